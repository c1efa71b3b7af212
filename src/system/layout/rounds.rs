//! How many loop rounds and calls a transition can take. Where that is within the limit, they need not be counted.

use crate::base::index::PrimaryMap;
use crate::ir::*;

const UNBOUNDED: u64 = u64::MAX;

/// Whether an expression is a local plus a number that is not zero, and has always the same sign.
fn advances(value: &Expr, counter: LocalId) -> bool {
    match (&value.kind, value.operands()) {
        (ExprKind::Check(..), [inner, ..]) => advances(inner, counter),
        (ExprKind::Binary(BinaryOp::Add, _), [old, step]) => {
            let old = if let ExprKind::Check(_, parts) = &old.kind { &parts[0] } else { old };
            old.as_local() == Some(counter) && !step.range.contains(0)
        }
        _ => false,
    }
}

/// A loop whose last statement alone moves its counter, always one way, has no more rounds than that has values.
fn most_rounds(types: &Types, body: &[Stmt]) -> Option<u64> {
    let (last, rest) = body.split_last()?;
    let StmtKind::Assign(place, value) = &last.kind else { return None };
    let counter = place.as_local().filter(|&counter| advances(value, counter))?;
    let mut is_changed = false;
    walk(rest, &mut |stmt| {
        stmt.for_each_access(&mut |root, access| is_changed |= root == Root::Local(counter) && access != Access::Read)
    });
    if is_changed { None } else { types[place.ty].interval().count().try_into().ok() }
}

struct Counter<'p> {
    types: &'p Types,
    process: &'p Process,
    /// The cost of each procedure, once it is known.
    calls: PrimaryMap<ProcedureId, Option<u64>>,
}

impl Counter<'_> {
    fn call(&mut self, id: ProcedureId) -> u64 {
        let procedure = &self.process.procedures[id];
        if procedure.is_recursive {
            return UNBOUNDED;
        }
        let cost = self.calls[id].unwrap_or_else(|| self.graph(&procedure.blocks));
        self.calls[id] = Some(cost);
        cost
    }

    fn statements(&mut self, stmts: &[Stmt]) -> u64 {
        let cost = |stmt: &Stmt| match &stmt.kind {
            StmtKind::Tick(cost) => u64::from(*cost),
            StmtKind::Call(callee, _) => self.call(*callee),
            StmtKind::If(_, yes, no) => self.statements(yes).max(self.statements(no)),
            StmtKind::While(_, body) => {
                self.statements(body).saturating_mul(most_rounds(self.types, body).unwrap_or(UNBOUNDED))
            }
            _ => 0,
        };
        stmts.iter().map(cost).fold(0, u64::saturating_add)
    }

    /// The cost of the dearest path.
    fn graph(&mut self, blocks: &PrimaryMap<BlockId, Block>) -> u64 {
        let mut ways_in = PrimaryMap::<BlockId, usize>::from(vec![0; blocks.len()]);
        blocks.values().flat_map(Block::successors).for_each(|next| ways_in[next] += 1);
        let mut costs = PrimaryMap::<BlockId, u64>::from(vec![0; blocks.len()]);
        let mut ready: Vec<BlockId> = blocks.keys().filter(|&id| ways_in[id] == 0).collect();
        while let Some(id) = ready.pop() {
            let setup = blocks[id].predicate().map_or(0, |predicate| self.statements(&predicate.setup));
            costs[id] = costs[id].saturating_add(self.statements(&blocks[id].stmts)).saturating_add(setup);
            for next in blocks[id].successors() {
                costs[next] = costs[next].max(costs[id]);
                ways_in[next] -= 1;
                ready.extend((ways_in[next] == 0).then_some(next));
            }
        }
        let has_cycle = ways_in.values().any(|&count| count > 0);
        if has_cycle { UNBOUNDED } else { costs.values().copied().max().unwrap_or(0) }
    }
}

/// Whether some transition or enabling condition of a process may pass a limit.
pub fn may_pass_limit(types: &Types, process: &Process, limit: u64) -> bool {
    let mut counter = Counter { types, process, calls: PrimaryMap::from(vec![None; process.procedures.len()]) };
    let mut guards = process.reactions.values().filter_map(|reaction| reaction.guard.as_ref());
    guards.any(|guard| counter.statements(&guard.setup) > limit) || counter.graph(&process.blocks) > limit
}
