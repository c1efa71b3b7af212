//! The global states of a system, and every move that each allows.

use super::memo::{Memo, footprint};
use super::pids::Renumbering;
use super::question::{Question, Violation};
use crate::base::index::{Id, IdVec};
use crate::ir::*;
use crate::search::environment::Environment;
use crate::search::workbench::{Compiled, Workbench};
use crate::search::{Expansion, Found, Space, Successors};
use crate::sim::counterexample::{Action, Move};
use crate::sim::stepper::{Act, Stepper};
use crate::system::{Instance, Scalar};
use std::collections::BTreeSet;

pub const MARKED: u8 = 1;
/// Each takes up to a mebibyte on each thread.
const MOST_MEMOS: usize = 32;

/// Where one instance's parts lie, found once.
struct Slot<'a> {
    at: Instance,
    process: &'a Process,
    state: Scalar,
    length: Option<Scalar>,
    /// Whether it ever does more than take from its queue.
    is_prompted_otherwise: bool,
}

pub struct GlobalSpace<'s, 'a> {
    pub compiled: &'s Compiled<'a>,
    pub pids: &'s Renumbering,
    question: &'s Question<'a>,
    environment: &'s Environment,
    slots: Vec<Slot<'a>>,
    /// For each process and state, the signals that it would take or save from the environment.
    offers: IdVec<ProcessId, IdVec<StateId, Vec<SignalId>>>,
    /// For each process and state, whether it would discard anything that its queue can hold.
    may_discard: IdVec<ProcessId, IdVec<StateId, bool>>,
    /// Whether each timer is active.
    timers: Vec<Scalar>,
    footprints: IdVec<ProcessId, Option<Vec<u64>>>,
    /// Whether faults are passed over, as when the system's automaton is drawn.
    only_explores: bool,
}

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
}

pub struct Tried<'t> {
    pub slot: usize,
    pub kind: Kind,
    /// It holds the state before the move, the choices, and unless the move failed the state after it.
    pub bench: &'t mut Workbench,
    pub outcome: Result<(), Fault>,
}

pub struct Worker {
    pub bench: Workbench,
    pub discarded: BTreeSet<(ProcessId, StateId, SignalId)>,
    /// For each slot.
    memos: Vec<Option<Memo>>,
    /// A move did not end. That is slow to find and ends the search, so no other is tried.
    has_run_away: bool,
}

/// One instance in one state, whose moves are being tried.
struct Turn<'t, 's, 'a, Visit> {
    space: &'t GlobalSpace<'s, 'a>,
    worker: &'t mut Worker,
    slot: usize,
    visit: &'t mut Visit,
}

fn discards(process: &Process, state: &State, signal: SignalId) -> bool {
    state.reactions_to(signal).is_none_or(|reactions| reactions.iter().any(|&id| process.reactions[id].discards))
}

impl<Visit: FnMut(Tried)> Turn<'_, '_, '_, Visit> {
    /// Does something once for each sequence of choices.
    #[inline(always)]
    fn attempt(&mut self, kind: Kind, act: Act) {
        let (space, bench, at) = (self.space, &mut self.worker.bench, self.space.slots[self.slot].at);
        bench.trial.script.restart();
        while !self.worker.has_run_away {
            let outcome = space.stepper().perform(&mut bench.machine, &mut bench.trial, at, act);
            if outcome.is_ok() {
                space.pids.apply(&space.compiled.system, bench.machine.configuration_mut());
                bench.finish(&space.compiled.packing);
            }
            self.worker.has_run_away = outcome.is_err_and(|fault| fault.kind == FaultKind::Loops);
            (self.visit)(Tried { slot: self.slot, kind, bench, outcome });
            bench.restore();
            if !bench.trial.script.advance() {
                return;
            }
        }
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
            (self.visit)(Tried { slot, kind, bench, outcome: Err(fault) });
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

    #[inline(always)]
    fn all(&mut self) {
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
            if !space.stepper().is_pending(source, *at, timer) {
                continue;
            }
            // Timers that fall due together are all in their queues before any is taken, and a signal may then come
            // in behind this one.
            let has_company = space.compiled.system.plan.sets[at.process].needs.queued.len() > 1
                && space.timers.iter().filter(|active| active.get(source) != 0).count() > 1;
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
        for &signal in space.offers[at.process][state].iter().filter(|_| !is_busy) {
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

impl<'s, 'a> GlobalSpace<'s, 'a> {
    pub fn new(
        compiled: &'s Compiled<'a>,
        pids: &'s Renumbering,
        question: &'s Question<'a>,
        environment: &'s Environment,
        only_explores: bool,
    ) -> Self {
        let (system, program) = (&compiled.system, compiled.system.program);
        let offers = program.processes.entries().map(|(id, process)| {
            let open: BTreeSet<SignalId> =
                program.stimuli.iter().filter(|each| each.process == id).filter_map(|each| each.signal).collect();
            let is_offered = |signal: &SignalId| {
                open.contains(signal) && !program.signals[*signal].is_timer && !environment.tuples(*signal).is_empty()
            };
            process
                .states
                .iter()
                .map(|state| state.claims.iter().map(|claim| claim.0).filter(is_offered).collect())
                .collect()
        });
        let may_discard = program.processes.iter().zip(system.plan.sets.iter()).map(|(process, set)| {
            process
                .states
                .iter()
                .map(|state| set.needs.queued.iter().any(|&signal| discards(process, state, signal)))
                .collect()
        });
        let slot = |at: Instance| {
            let (set, entries, scalar) = (&system.plan.sets[at.process], &system.entries.steps[at.process], |each| {
                system.scalar(system.locate(each, at.index))
            });
            let is_prompted_otherwise = entries.arrive.is_some() || entries.fire.is_some();
            Slot {
                at,
                process: &program.processes[at.process],
                state: scalar(set.state),
                length: set.queue.as_ref().map(|queue| scalar(queue.length)),
                is_prompted_otherwise,
            }
        };
        let footprints = program
            .processes
            .ids()
            .map(|id| footprint(system, &compiled.packing, id).filter(|_| pids.is_idle()))
            .collect();
        let (slots, offers, may_discard, timers) = (
            system.instances().map(slot).collect(),
            offers.collect(),
            may_discard.collect(),
            system.timer_flags().collect(),
        );
        GlobalSpace {
            compiled,
            pids,
            question,
            environment,
            slots,
            offers,
            may_discard,
            timers,
            footprints,
            only_explores,
        }
    }

    #[inline(always)]
    pub fn stepper(&self) -> Stepper<'s, 'a> {
        Stepper { system: &self.compiled.system, engine: &self.compiled.engine, nothing: &self.compiled.nothing }
    }

    fn signal_at(&self, bench: &Workbench, slot: usize, position: usize) -> SignalId {
        self.compiled.system.signals(bench.source_bytes(), self.slots[slot].at).nth(position).unwrap_or_default().0
    }

    pub fn to_move(&self, tried: &Tried) -> Move {
        let action = match tried.kind {
            Kind::Take(position) => Action::Take(self.signal_at(tried.bench, tried.slot, position)),
            Kind::Input(signal, tuple) => Action::Input(signal, self.environment.tuples(signal)[tuple].clone()),
            Kind::Timer(signal) => Action::Timer(signal),
            Kind::Expire(signal) => Action::Expire(signal),
            Kind::Continuous(index) => Action::Continuous(index),
            Kind::Spontaneous(index) => Action::Spontaneous(index),
        };
        Move { slot: tried.slot, action, choices: tried.bench.trial.script.answers.clone() }
    }

    #[inline(always)]
    pub fn moves(&self, worker: &mut Worker, state: &[u64], visit: &mut impl FnMut(Tried)) {
        worker.bench.load(&self.compiled.packing, state);
        (0..self.slots.len()).for_each(|slot| Turn { space: self, worker, slot, visit }.all());
    }

    /// Whether the state on the bench is marked, unless it is itself a violation.
    fn judge(&self, bench: &mut Workbench, is_stuck: bool) -> Result<bool, Violation> {
        let (never, rest) = self.compiled.system.entries.conditions.split_at(self.question.never.len());
        let has_stopped = |slot: &Slot| {
            slot.process.stopped.is_some_and(|stopped| stopped.index() as Word == slot.state.get(bench.source_bytes()))
        };
        let is_suspect = is_stuck && !self.only_explores && !self.slots.iter().all(has_stopped);
        let mut holds = |condition: &RoutineId| self.compiled.holds(bench, *condition).map_err(Violation::BadCondition);
        for (index, never) in never.iter().enumerate() {
            if holds(never)? {
                return Err(Violation::Never(index));
            }
        }
        if is_suspect && !self.question.end.and(rest.last()).map_or(Ok(false), &mut holds)? {
            return Err(Violation::Deadlock);
        }
        self.question.mark.and(rest.first()).map_or(Ok(true), holds)
    }
}

impl Space for GlobalSpace<'_, '_> {
    type Worker = Worker;
    /// With the move, where one is at fault.
    type Finding = (Violation, Option<Move>);

    fn width(&self) -> usize {
        self.compiled.packing.width
    }

    fn worker(&self) -> Worker {
        let memos = self
            .slots
            .iter()
            .map(|slot| {
                self.footprints[slot.at.process].as_deref().filter(|_| self.slots.len() <= MOST_MEMOS).map(Memo::new)
            })
            .collect();
        Worker { bench: self.compiled.workbench(), discarded: BTreeSet::new(), memos, has_run_away: false }
    }

    fn expand(&self, worker: &mut Worker, state: &[u64], successors: &mut Successors) -> Expansion<Self::Finding> {
        let (first, mut is_loaded, mut has_failed, mut failed) = (successors.cells().len(), false, false, None);
        worker.has_run_away = false;
        for slot in 0..self.slots.len() {
            let own = successors.cells().len();
            if worker.memos[slot].as_mut().is_some_and(|memo| memo.recall(state, successors)) {
                continue;
            }
            if !std::mem::replace(&mut is_loaded, true) {
                worker.bench.load(&self.compiled.packing, state);
            }
            let visit = &mut |tried: Tried| match tried.outcome {
                Ok(()) => successors.push(&tried.bench.cells),
                Err(fault) => {
                    has_failed = true;
                    if failed.is_none() && (!self.only_explores || fault.kind.is_limit()) {
                        failed = Some((Violation::Fault(fault), Some(self.to_move(&tried))));
                    }
                }
            };
            Turn { space: self, worker, slot, visit }.all();
            worker.memos[slot]
                .iter_mut()
                .filter(|_| !has_failed)
                .for_each(|memo| memo.learn(state, &successors.cells()[own..]));
        }
        let is_stuck = !has_failed && successors.cells().len() == first;
        if !is_loaded && (is_stuck || !self.compiled.system.entries.conditions.is_empty()) {
            worker.bench.load(&self.compiled.packing, state);
        }
        match self.judge(&mut worker.bench, is_stuck) {
            Ok(is_marked) => Expansion {
                flags: if is_marked { MARKED } else { 0 },
                found: failed.map(if worker.has_run_away { Found::AfterLongWork } else { Found::InMove }),
            },
            Err(violation) => Expansion { flags: 0, found: Some(Found::InState((violation, None))) },
        }
    }
}
