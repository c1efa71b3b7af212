//! Every move that one instance has in one state.

use super::memo::Memo;
use super::space::{GlobalSpace, Slot};
use super::zone::{Change, Zone};
use crate::code::*;
use crate::ir::*;
use crate::search::workbench::Workbench;
use crate::sim::stepper::{Act, Stepper};
use crate::system::Instance;
use std::collections::BTreeSet;

/// A move, without the allocations of a [`Move`].
#[derive(Clone, Copy)]
pub enum Kind {
    /// The position in the queue.
    Take(usize),
    /// With the number of its values.
    Input(SignalId, usize),
    Timer(SignalId),
    Expire(SignalId),
    Continuous(usize),
    Spontaneous(usize),
    /// With the signal and the number of its values, if it begins a step of the environment.
    Task(Option<(SignalId, usize)>),
}

pub struct Tried<'t> {
    pub slot: usize,
    pub kind: Kind,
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
    /// For each slot.
    pub memos: Vec<Option<Memo>>,
    /// A move did not end. That is slow to find and ends the search, so no other is tried.
    pub has_run_away: bool,
    /// Of the state that is loaded: its last cell, and where that matters, its zone and whether it is at rest.
    pub extra: u64,
    pub zone: Zone,
    pub is_at_rest: bool,
    /// Under tmc's rules, the tasks that may move in it.
    pub movable: Vec<(usize, bool)>,
    pub timing: Timing,
}

/// One instance in one state, whose moves are being tried. Under tmc's rules, `slot` is the number of a task.
pub struct Mover<'t, 's, 'a, Visit> {
    pub space: &'t GlobalSpace<'s, 'a>,
    pub worker: &'t mut Worker,
    pub slot: usize,
    pub visit: &'t mut Visit,
}

pub fn discards(process: &Process, state: &State, signal: SignalId) -> bool {
    state.reactions_to(signal).is_none_or(|reactions| reactions.iter().any(|&id| process.reactions[id].discards))
}

impl<Visit: FnMut(Tried)> Mover<'_, '_, '_, Visit> {
    /// Does something once for each sequence of choices.
    #[inline(always)]
    fn attempt(&mut self, kind: Kind, act: Act) {
        let (space, at) = (self.space, self.space.slots[if let Act::Task(..) = act { 0 } else { self.slot }].at);
        self.worker.bench.trial.script.restart();
        while !self.worker.has_run_away {
            let bench = &mut self.worker.bench;
            let outcome = space.stepper().perform(&mut bench.machine, &mut bench.trial, at, act);
            if outcome.is_ok() {
                space.pids.apply(&space.compiled.system, bench.machine.configuration_mut());
                bench.finish(&space.compiled.packing);
                bench.cells[space.compiled.packing.width..].fill(self.worker.extra);
            }
            let fits_time = space.time.is_none() || self.keep_time(kind, outcome.is_ok());
            let bench = &mut self.worker.bench;
            if fits_time {
                self.worker.has_run_away = outcome.is_err_and(|fault| fault.kind == FaultKind::Loops);
                (self.visit)(Tried { slot: self.slot, kind, bench, outcome, timing: &self.worker.timing });
            }
            bench.restore();
            if !bench.trial.script.advance() {
                return;
            }
        }
    }

    /// That a timer is due, if the move is its firing in a timed search.
    fn firing(&self, kind: Kind) -> Option<Change> {
        let (Kind::Timer(signal) | Kind::Expire(signal)) = kind else { return None };
        self.space.time.as_ref()?.firing(&self.space.compiled.system, self.space.slots[self.slot].at, signal)
    }

    /// Gives the move that was just made its zone. Gives false if there is no time at which it can go that way.
    #[inline(never)]
    fn keep_time(&mut self, kind: Kind, has_ended: bool) -> bool {
        let (space, firing, Worker { bench, zone: before, timing, .. }) =
            (self.space, self.firing(kind), &mut *self.worker);
        let (Some(time), mut zone) = (&space.time, before.clone()) else { return true };
        timing.changes.clear();
        timing.changes.extend(firing);
        if !(firing.is_none_or(|due| zone.apply(due))
            && time.follow(&space.compiled.system, bench.log(), &mut zone, &mut timing.changes))
        {
            return false;
        } else if has_ended {
            let is_at_rest = space.is_at_rest(&mut bench.machine);
            time.settle(space.stepper(), bench.machine.configuration(), is_at_rest, &mut zone, &mut timing.changes);
            let is_set = |clock: &usize| {
                timing.changes.iter().any(|change| matches!(change, Change::Assign(to, ..) if to == clock))
            };
            timing.waiting = time.timer_bits(zone.clocks.iter().copied().filter(|clock| !is_set(clock)));
            let (cells, extra) = bench.cells.split_at_mut(space.compiled.packing.width);
            timing.is_covered = time.admit(cells, zone).map(|number| extra.fill(number)).is_none();
        }
        true
    }

    /// Asks something that evaluates guards. If one faults, that is a move of the given kind.
    #[inline(always)]
    fn consult<T>(
        &mut self,
        kind: Kind,
        ask: impl FnOnce(Stepper, &mut Machine, Instance) -> Result<T, Fault>,
    ) -> Option<T> {
        let (bench, slot) = (&mut self.worker.bench, self.slot);
        let answer = ask(self.space.stepper(), &mut bench.machine, self.space.slots[slot].at);
        let failed = |fault: Fault| {
            bench.trial.script.restart();
            self.worker.has_run_away |= fault.kind == FaultKind::Loops;
            (self.visit)(Tried { slot, kind, bench, outcome: Err(fault), timing: &Timing::default() });
            bench.restore();
        };
        answer.map_err(failed).ok()
    }

    fn unprompted(&mut self, kind: fn(usize) -> Kind) {
        let is_spontaneous = matches!(kind(0), Kind::Spontaneous(_));
        for index in 0.. {
            let Some(Some(selector)) = self
                .consult(kind(index), |stepper, machine, at| stepper.unprompted(machine, at, is_spontaneous, index))
            else {
                return;
            };
            self.attempt(kind(index), Act::Fire(selector));
        }
    }

    #[inline(never)]
    fn task(&mut self, job: wiring::Job) {
        let (space, task) = (self.space, self.slot);
        match (self.worker.movable.iter().find(|each| each.0 == task), job) {
            (None, _) => {}
            (Some((_, false)), wiring::Job::Send(source)) => {
                let signal = space.compiled.system.program.wiring.sources[source].signals[0];
                for tuple in 0..space.environment.tuples(signal).len() {
                    self.attempt(
                        Kind::Task(Some((signal, tuple))),
                        Act::Task(task, space.environment.parameters(signal, tuple)),
                    );
                }
            }
            _ => self.attempt(Kind::Task(None), Act::Task(task, &space.compiled.nothing)),
        }
    }

    #[inline(always)]
    pub fn all(&mut self) {
        if let Some(tasks) = self.space.tasks {
            return self.task(tasks[self.slot].job);
        }
        let (space, slot) = (self.space, &self.space.slots[self.slot]);
        let length = slot.length.map_or(0, |length| length.get(self.worker.bench.source_bytes()) as usize);
        if length == 0 && !slot.is_prompted_otherwise {
            return;
        }
        let state = StateId(slot.state.get(self.worker.bench.source_bytes()) as u32);
        let Some(next) = self.consult(Kind::Take(0), |stepper, machine, at| stepper.next(machine, at, length)) else {
            return;
        };
        if let Some(position) = next {
            if space.may_discard[slot.at.process][state] {
                let signal = space.signal_at(&self.worker.bench, self.slot, position);
                self.worker.discarded.extend(discards(slot.process, &slot.process.states[state], signal).then_some((
                    slot.at.process,
                    state,
                    signal,
                )));
            }
            self.attempt(Kind::Take(position), Act::Take(position));
        }
        if slot.is_prompted_otherwise && slot.process.stopped != Some(state) {
            self.others(state, next.is_some());
        }
    }

    fn others(&mut self, state: StateId, is_busy: bool) {
        let (space, Slot { at, process, .. }) = (self.space, &self.space.slots[self.slot]);
        if !is_busy && process.states[state].has_continuous {
            self.unprompted(Kind::Continuous);
        }
        if process.states[state]
            .reactions
            .last()
            .is_some_and(|&last| process.reactions[last].trigger == Trigger::Spontaneous)
        {
            self.unprompted(Kind::Spontaneous);
        }
        for (number, timer) in
            process.timers.iter().enumerate().filter(|(_, timer)| !space.environment.tuples(timer.signal).is_empty())
        {
            let (source, signal) = (self.worker.bench.source_bytes(), timer.signal);
            if !space.stepper().is_pending(source, *at, timer)
                || self.firing(Kind::Timer(signal)).is_some_and(|due| !self.worker.zone.clone().apply(due))
            {
                continue;
            }
            // Timers that fall due together are all in their queues before any is taken, and a signal may then come
            // in behind this one.
            let has_company = space.compiled.system.plan.sets[at.process].needs.queued.len() > 1
                && space.slots[self.slot].timers.iter().filter(|active| active.get(source) != 0).count() > 1;
            self.attempt(
                Kind::Timer(signal),
                if is_busy { Act::Expire(number) } else { Act::Arrive(signal, &space.compiled.nothing) },
            );
            if has_company
                && !is_busy
                && self.consult(Kind::Timer(signal), |stepper, machine, at| stepper.saves(machine, at, signal))
                    == Some(false)
            {
                self.attempt(Kind::Expire(signal), Act::Expire(number));
            }
        }
        let is_open = !is_busy && (!space.question.patient || self.worker.is_at_rest);
        for &signal in space.offers[at.process][state].iter().filter(|_| is_open) {
            if space.compiled.system.is_spent(self.worker.bench.source_bytes(), signal) {
                continue;
            }
            if space.question.patient
                && self.consult(Kind::Input(signal, 0), |stepper, machine, at| stepper.saves(machine, at, signal))
                    != Some(false)
            {
                continue;
            }
            for tuple in 0..space.environment.tuples(signal).len() {
                self.attempt(
                    Kind::Input(signal, tuple),
                    Act::Arrive(signal, space.environment.parameters(signal, tuple)),
                );
            }
        }
    }
}
