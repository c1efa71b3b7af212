//! Takes out of a program what has no effect, so that its C has no dead code: stores that nothing reads, parameters
//! that nothing uses, and tests and calls that then do nothing.

use crate::base::index::{EntityRef, PrimaryMap};
use crate::ir::*;
use rustc_hash::FxHashMap;

/// The place that a statement only writes, if it does nothing else.
fn store(stmt: &Stmt) -> Option<&Place> {
    match &stmt.kind {
        StmtKind::Assign(place, _) | StmtKind::Copy { to: place, .. } | StmtKind::Clear(place) => Some(place),
        _ => None,
    }
    .filter(|_| !stmt.may_fault())
}

/// Adds how often each root is named, other than in statements that only write it.
fn count_uses(routine: &Routine, uses: &mut FxHashMap<Root, isize>) {
    for_each_place(&routine.body, &mut |place, _| *uses.entry(place.root).or_default() += 1);
    walk(&routine.body, &mut |stmt| {
        let is_lent = |root| matches!(root, Root::Local(id) if routine.frame.locals[id].is_reference);
        if let Some(root) = store(stmt).map(|place| place.root).filter(|&root| !is_lent(root)) {
            stmt.for_each_place(&mut |place, _| *uses.entry(root).or_default() -= isize::from(place.root == root));
        }
    });
}

/// Has `keeps` change or reject each statement, inner ones first. Gives whether it rejected any.
fn retain(stmts: &mut Vec<Stmt>, keeps: &mut impl FnMut(&mut Stmt) -> bool) -> bool {
    let (count, mut has_changed) = (stmts.len(), false);
    stmts.retain_mut(|stmt| {
        stmt.inner_mut().into_iter().for_each(|stmts| has_changed |= retain(stmts, keeps));
        keeps(stmt)
    });
    has_changed || stmts.len() < count
}

/// Whether a statement has any effect, once those inside it have been judged.
fn acts(stmt: &Stmt, is_unread: impl Fn(Root) -> bool, is_empty: &PrimaryMap<RoutineId, bool>) -> bool {
    match &stmt.kind {
        _ if stmt.may_fault() => true,
        StmtKind::If(_, yes, no) => !yes.is_empty() || !no.is_empty(),
        StmtKind::Generated(generated) => match &**generated {
            Generated::Invoke(callee, _, None) => !is_empty[*callee],
            Generated::Switch(_, cases, other) => !other.is_empty() || cases.iter().any(|case| !case.1.is_empty()),
            _ => true,
        },
        _ => store(stmt).is_none_or(|place| !is_unread(place.root)),
    }
}

/// Drops the parameters of a routine that it never names, unless an argument for them may fault.
fn drop_parameters(code: &mut Code) -> bool {
    let named = |routine: &Routine| {
        let mut is_named = vec![routine.is_entry; routine.frame.locals.len()];
        for_each_place(&routine.body, &mut |place, _| {
            if let Root::Local(id) = place.root {
                is_named[id.index()] = true
            }
        });
        routine.given().map(|id| is_named[id.index()]).collect()
    };
    let mut is_needed: PrimaryMap<RoutineId, Vec<bool>> = code.routines.values().map(named).collect();
    for routine in code.routines.values() {
        walk(&routine.body, &mut |stmt| {
            stmt.callee().filter(|_| stmt.may_fault()).into_iter().for_each(|callee| is_needed[callee].fill(true))
        });
    }
    for (routine, own) in code.routines.values_mut().zip(is_needed.values()) {
        let dropped: Vec<LocalId> = routine.given().zip(own).filter(|each| !each.1).map(|each| each.0).collect();
        routine.dropped.extend(dropped);
        retain(&mut routine.body, &mut |stmt| {
            if let StmtKind::Generated(generated) = &mut stmt.kind
                && let Generated::Invoke(callee, arguments, _) = &mut **generated
            {
                let mut is_needed = is_needed[*callee].iter();
                arguments.retain(|_| is_needed.next() == Some(&true));
            }
            true
        });
    }
    is_needed.values().flatten().any(|is_needed| !is_needed)
}

/// The globals that `is_kept` accepts are there for the host to read.
pub fn tidy(code: &mut Code, is_kept: impl Fn(VariableId) -> bool) {
    let mut has_changed = true;
    while has_changed {
        has_changed = drop_parameters(code);
        let is_empty = code.routines.values().map(|routine| routine.body.is_empty()).collect();
        let mut globals = FxHashMap::default();
        code.routines.values().for_each(|routine| count_uses(routine, &mut globals));
        for routine in code.routines.values_mut() {
            let mut locals = FxHashMap::default();
            count_uses(routine, &mut locals);
            let is_unread = |root: Root| match root {
                Root::Variable(id) => globals[&root] == 0 && !is_kept(id),
                _ => locals[&root] == 0,
            };
            has_changed |= retain(&mut routine.body, &mut |stmt| acts(stmt, is_unread, &is_empty));
        }
    }
}

/// For Cranelift, which keeps each load, though nothing may use what it gives.
pub fn drop_unread_locals(routine: &mut Routine) {
    let mut uses = FxHashMap::default();
    count_uses(routine, &mut uses);
    let is_unread = |place: &Place| matches!(place.root, Root::Local(_)) && uses[&place.root] == 0;
    retain(&mut routine.body, &mut |stmt| !store(stmt).is_some_and(is_unread));
}
