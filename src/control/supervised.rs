//! The supervised system `Φ/G`: it moves on an event where `ψ` enables it and both `ξ` and `δ` are defined.

use super::efsm::{ControlId, Efsm, PairId};
use super::plant::Plant;
use super::supervisor::{Psi, Supervisor};
use crate::ir::{Fault, Stmt};

/// A process as a plant under a supervisor. The EFSM that they were made from gives their names.
#[derive(Debug)]
pub struct ControlModel<'a> {
    pub efsm: Efsm<'a>,
    pub plant: Plant,
    pub supervisor: Supervisor<'a>,
}

/// One step of `Φ/G`: after `shared`, `psi` picks one of the moves.
pub struct Step<'m, 'a> {
    pub shared: &'m [&'a Stmt],
    pub psi: Psi<'a>,
    /// On the false and the true event.
    pub moves: [Option<Move<'m, 'a>>; 2],
}

#[derive(Clone, Copy)]
pub struct Move<'m, 'a> {
    pub xi: &'m [&'a Stmt],
    /// A fault where the plant has no move.
    pub delta: Result<ControlId, Fault>,
}

impl<'a> ControlModel<'a> {
    pub fn new(efsm: Efsm<'a>) -> Self {
        ControlModel { plant: Plant::new(&efsm), supervisor: Supervisor::new(&efsm), efsm }
    }

    pub fn step(&self, pair: PairId) -> Step<'_, 'a> {
        let rule = &self.supervisor.rules[pair];
        let on = |branch| Some(Move { xi: &rule.xi[usize::from(branch)], delta: self.plant.delta(pair, branch)? });
        Step { shared: &rule.shared, psi: rule.psi, moves: [false, true].map(on) }
    }
}
