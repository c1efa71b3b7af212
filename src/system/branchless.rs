//! Mispredicted branches are the cost of a step, so a tuned run does without those that it can.

use super::expr::{int, pick};
use super::pass::{Me, Pass};
use super::statement::Scope;
use crate::base::index::EntityRef;
use crate::control::Move;
use crate::control::efsm::ControlId;
use crate::ir::*;

/// Both sides of a test are run if they change no more variables than this.
const FEW_STORES: usize = 4;

impl<'a> Pass<'a> {
    /// As [`Pass::either`]. Where the sides only assign, both run, and the one that is not taken stores what was there.
    pub fn either_or_both(&mut self, test: Expr, side: impl FnMut(&mut Self, bool)) {
        let (mut stmts, known) = self.path(self.here.known.clone(), |this| this.either(test, side));
        let is_scratch = |this: &Self, place: &Place| this.here.locals.values().any(|local| local.root == place.root);
        let stores = |stmt: &Stmt| {
            let (place, value) = match &stmt.kind {
                StmtKind::Assign(place, value) => (place, value),
                StmtKind::Copy { to, .. } => {
                    return (is_scratch(self, to)
                        && !stmt.may_fault()
                        && self.code.types[to.ty].words <= 4 * FEW_STORES)
                        .then_some(0);
                }
                _ => return None,
            };
            let is_safe = match &value.kind {
                ExprKind::Check(_, parts) => {
                    !parts[0].may_fault
                        && parts[1..].iter().all(|end| end.as_constant().is_some())
                        && !value.is_real
                        && parts[1].range.low <= parts[2].range.low
                }
                _ => !value.may_fault,
            };
            let is_global = matches!(place.root, Root::Variable(_));
            (is_safe && !place.may_fault() && (is_global || is_scratch(self, place))).then_some(usize::from(is_global))
        };
        let suits = |stmt: &mut Stmt| matches!(&stmt.kind, StmtKind::If(_, yes, no) if yes.len() + no.len() <= 4 * FEW_STORES && yes.iter().chain(no).map(stores).sum::<Option<usize>>().is_some_and(|count| count <= FEW_STORES));
        let is_alone = stmts.len() == 1 && self.options.is_tuned && self.options.runs();
        if let Some(Stmt { kind: StmtKind::If(test, yes, no), .. }) = stmts.pop_if(|stmt| is_alone && suits(stmt)) {
            let holds = self.pin("holds", test);
            for (stmt, is_taken) in yes
                .into_iter()
                .map(|stmt| (stmt, holds.clone()))
                .chain(no.into_iter().map(|stmt| (stmt, holds.clone().negated())))
            {
                let StmtKind::Assign(place, mut value) = stmt.kind else {
                    self.splice(vec![stmt]);
                    continue;
                };
                if place.root == Root::Variable(self.plan.counts) {
                    self.set(&place, self.get(&place) + is_taken.typed(TypeId::NATURAL));
                    continue;
                }
                if let ExprKind::Check(_, parts) = &mut value.kind {
                    let unchecked = self.pin("unchecked", parts[0].clone());
                    parts[0] = pick(is_taken.clone(), unchecked, parts[1].clone());
                }
                if !is_scratch(self, &place) {
                    value = pick(is_taken, self.pin("new", value), self.pin("old", self.get(&place)));
                }
                self.set(&place, value);
            }
        }
        self.splice(stmts);
        self.here.known = known;
    }

    /// Whether a move only assigns and sends one bare signal out, with no branch and no possible fault.
    pub fn is_simple(&self, me: &Me, side: &Move) -> bool {
        let (process, options, mut outputs) = (self.process(me), self.options, 0);
        let is_plain = |stmt: &&Stmt| match &stmt.kind {
            StmtKind::Assign(Place { root: Root::Variable(id), steps, .. }, value) => {
                steps.is_empty()
                    && value.is_harmless(&self.program.types)
                    && process.variables[*id].role == Role::Declared
            }
            StmtKind::Output(output) => {
                outputs += 1;
                output.always_leaves() && output.payload.ty == TypeId::EMPTY && outputs == 1 && !options.asks
            }
            _ => false,
        };
        let is_restful = |state: ControlId| {
            process.stopped != Some(StateId(state.0))
                && process.states.get(StateId(state.0)).is_some_and(|state| !state.has_continuous)
        };
        options.is_tuned
            && options.runs()
            && !options.narrates
            && side.xi.len() <= 6
            && side.delta.is_ok_and(is_restful)
            && side.xi.iter().all(is_plain)
    }

    /// Computes both moves of a simple pair, and selects one.
    pub fn select(&mut self, scope: &Scope<'a>, test: Expr, sides: [Move<'_, 'a>; 2], from: Option<StateId>) {
        let (me, mut outputs) = (&scope.me, Vec::new());
        let scopes = sides.map(|side| {
            let (mut scope, mut sent) = (scope.clone(), None);
            for stmt in side.xi {
                match &stmt.kind {
                    StmtKind::Assign(Place { root: Root::Variable(id), ty, .. }, value) => {
                        let value = self.expr(&scope, value);
                        scope.moved.push((*id, self.variable("next", *ty, value)));
                    }
                    StmtKind::Output(output) => sent = Some(output.signal),
                    _ => {}
                }
            }
            outputs.push(sent);
            scope
        });
        let among = |[yes, no]: [Expr; 2]| {
            if yes.as_constant().is_some() && yes.as_constant() == no.as_constant() {
                yes
            } else {
                pick(test.clone(), yes, no)
            }
        };
        let targets = sides.map(|side| side.delta.unwrap_or_default().index());
        if targets.iter().any(|&target| from != Some(StateId::new(target))) {
            self.set(&self.of(self.set_of(me).state, me), among(targets.map(int)));
        }
        for id in
            scopes.iter().flat_map(|scope| &scope.moved).map(|moved| moved.0).collect::<std::collections::BTreeSet<_>>()
        {
            let variable = Place::new(Root::Variable(id), scope.process.variables[id].ty);
            let places = scopes.each_ref().map(|scope| self.place(scope, &variable));
            self.set(&self.variable_of(me, id), among(places.map(|place| self.get(&place))));
        }
        if outputs != [None; 2] {
            let numbers = [0, 1].map(|side| int(self.number_of_output(outputs[side])));
            self.send_numbered(among(numbers));
        }
        self.here.known.loops = None;
    }
}
