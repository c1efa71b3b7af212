//! Tries each move that an actor has in a state: with each of the environment's values, and each sequence of choices.

use super::memo::Memo;
use super::space::GlobalSpace;
use super::zone::{Change, Zone};
use crate::code::Machine;
use crate::ir::*;
use crate::moves::{Enabled, Move, Visitor};
use crate::search::workbench::Workbench;
use std::collections::BTreeSet;

pub struct Tried<'t> {
    pub actor: usize,
    pub action: Move,
    /// For an input, the number of its values among the environment's.
    pub tuple: usize,
    /// It holds the state before the move, the choices, and unless the move failed the state after it.
    pub bench: &'t mut Workbench,
    pub outcome: Result<(), Fault>,
    pub timing: &'t Timing,
}

/// What a move does in a timed search.
#[derive(Default)]
pub struct Timing {
    pub changes: Vec<Change>,
    /// Whether the state that it leads to is known with a larger zone, and so is not stored.
    pub is_covered: bool,
    /// A bit for each timer that it leaves running.
    pub waiting: u64,
}

pub struct Worker {
    pub bench: Workbench,
    pub discarded: BTreeSet<(ProcessId, StateId, SignalId)>,
    /// For each actor.
    pub memos: Vec<Option<Memo>>,
    /// A move did not end. That is slow to find and ends the search, so no other is tried.
    pub has_run_away: bool,
    /// Of the state that is loaded: its last cell, and where that matters, its zone and whether it is at rest.
    pub extra: u64,
    pub zone: Zone,
    pub is_at_rest: bool,
    pub timing: Timing,
}

/// One instance in one state, whose moves are being tried.
pub struct Mover<'t, 's, 'a, Report> {
    pub space: &'t GlobalSpace<'s, 'a>,
    pub worker: &'t mut Worker,
    pub actor: usize,
    pub report: &'t mut Report,
}

pub fn discards(process: &Process, state: &State, signal: SignalId) -> bool {
    state.reactions_to(signal).is_none_or(|reactions| reactions.iter().any(|&id| process.reactions[id].discards))
}

impl<Report: FnMut(Tried)> Mover<'_, '_, '_, Report> {
    /// Does something once for each sequence of choices.
    #[inline(always)]
    fn attempt(&mut self, enabled: Enabled, tuple: usize) {
        let space = self.space;
        let action = enabled.action;
        let parameters = action.input().map(|signal| space.environment.parameters(signal, tuple));
        self.worker.bench.trial.script.restart();
        while !self.worker.has_run_away {
            let bench = &mut self.worker.bench;
            let outcome = space.moves.apply(enabled, parameters, &mut bench.machine, &mut bench.trial);
            if outcome.is_ok() {
                space.pids.apply(&space.compiled.system, bench.machine.configuration_mut());
                bench.finish(&space.compiled.packing);
                bench.cells[space.compiled.packing.width..].fill(self.worker.extra);
            }
            let fits_time = space.time.is_none() || self.keep_time(action, outcome.is_ok());
            let bench = &mut self.worker.bench;
            if fits_time {
                self.worker.has_run_away = outcome.is_err_and(|fault| fault.kind == FaultKind::Loops);
                let timing = &self.worker.timing;
                (self.report)(Tried { actor: self.actor, action, tuple, bench, outcome, timing });
            }
            bench.restore();
            if !bench.trial.script.advance() {
                return;
            }
        }
    }

    /// That a timer is due, if the move is its firing in a timed search.
    fn firing(&self, action: Move) -> Option<Change> {
        let (Move::Timer(signal) | Move::Expire(signal)) = action else { return None };
        self.space.time.as_ref()?.firing(&self.space.compiled.system, self.space.moves.instance(self.actor), signal)
    }

    /// Gives the move that was just made its zone. Gives false if there is no time at which it can go that way.
    #[inline(never)]
    fn keep_time(&mut self, action: Move, has_ended: bool) -> bool {
        let space = self.space;
        let Some(time) = &space.time else { return true };
        let firing = self.firing(action);
        let mut zone = self.worker.zone.clone();
        let Worker { bench, timing, .. } = &mut *self.worker;
        timing.changes.clear();
        timing.changes.extend(firing);
        if !(firing.is_none_or(|due| zone.apply(due))
            && time.follow(&space.compiled.system, bench.log(), &mut zone, &mut timing.changes))
        {
            return false;
        } else if has_ended {
            time.settle(&space.compiled.system, &space.moves, &mut bench.machine, &mut zone, &mut timing.changes);
            let is_set = |clock: &usize| {
                timing.changes.iter().any(|change| matches!(change, Change::Assign(to, ..) if to == clock))
            };
            timing.waiting = time.timer_bits(zone.clocks.iter().copied().filter(|clock| !is_set(clock)));
            let (cells, extra) = bench.cells.split_at_mut(space.compiled.packing.width);
            timing.is_covered = time.admit(cells, zone).map(|number| extra.fill(number)).is_none();
        }
        true
    }

    /// Notes a signal that the present state discards, for the report.
    #[inline(always)]
    fn note_discard(&mut self, signal: SignalId) {
        let space = self.space;
        let id = space.moves.instance(self.actor).process;
        let state = space.moves.state(self.actor, self.worker.bench.source_bytes());
        if space.may_discard[id][state] {
            let process = &space.compiled.system.program.processes[id];
            if discards(process, &process.states[state], signal) {
                self.worker.discarded.insert((id, state, signal));
            }
        }
    }
}

impl<Report: FnMut(Tried)> Visitor for Mover<'_, '_, '_, Report> {
    #[inline(always)]
    fn machine(&mut self) -> &mut Machine {
        &mut self.worker.bench.machine
    }

    #[inline(always)]
    fn wants(&mut self, action: Move) -> bool {
        match action {
            Move::Input(_) => !self.space.question.patient || self.worker.is_at_rest,
            Move::Timer(_) => self.firing(action).is_none_or(|due| self.worker.zone.clone().apply(due)),
            _ => true,
        }
    }

    #[inline(always)]
    fn visit(&mut self, enabled: Enabled) {
        if let Move::Take(signal) = enabled.action {
            self.note_discard(signal);
        }
        let tuples = enabled.action.input().map_or(1, |signal| self.space.environment.tuples(signal).len());
        for tuple in 0..tuples {
            self.attempt(enabled, tuple);
        }
    }

    #[cold]
    fn fail(&mut self, action: Move, fault: Fault) {
        let bench = &mut self.worker.bench;
        bench.trial.script.restart();
        self.worker.has_run_away |= fault.kind == FaultKind::Loops;
        let timing = &Timing::default();
        (self.report)(Tried { actor: self.actor, action, tuple: 0, bench, outcome: Err(fault), timing });
        bench.restore();
    }
}
