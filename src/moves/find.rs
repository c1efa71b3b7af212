//! Asks after one move, or after any, where speed does not matter.

use super::{Enabled, Move, Moves, Visitor};
use crate::code::Machine;
use crate::ir::Fault;

/// Looks for one move among those that are enabled.
struct Finder<'m> {
    machine: &'m mut Machine,
    /// With none, any will do.
    wanted: Option<Move>,
    found: Result<Option<Enabled>, Fault>,
}

impl Visitor for Finder<'_> {
    fn machine(&mut self) -> &mut Machine {
        self.machine
    }

    /// The guards of another move could fault, and would count as covered.
    fn wants(&mut self, action: Move) -> bool {
        match self.wanted {
            None => true,
            Some(Move::Expire(signal)) => action == Move::Timer(signal),
            Some(wanted) => action == wanted,
        }
    }

    fn visit(&mut self, enabled: Enabled) {
        if self.wanted.is_none_or(|wanted| enabled.action == wanted) {
            self.found = Ok(Some(enabled));
        }
    }

    fn fail(&mut self, _: Move, fault: Fault) {
        self.found = Err(fault);
    }
}

impl Moves<'_> {
    /// An actor's move, if it is enabled.
    pub fn find(&self, actor: usize, wanted: Move, machine: &mut Machine) -> Result<Option<Enabled>, Fault> {
        let mut finder = Finder { machine, wanted: Some(wanted), found: Ok(None) };
        self.enabled(actor, &mut finder);
        finder.found
    }

    /// Whether no actor has a move. A guard that faults counts as one.
    pub fn is_stuck(&self, machine: &mut Machine) -> bool {
        let mut finder = Finder { machine, wanted: None, found: Ok(None) };
        (0..self.actors()).for_each(|actor| self.enabled(actor, &mut finder));
        matches!(finder.found, Ok(None))
    }
}
