//! The global states of a system, and every move that each allows.

use super::memo::Memo;
use super::step::{Stepper, System};
use super::{Question, Violation};
use crate::base::index::{Id, IdVec};
use crate::ir::interpret::Interpreter;
use crate::ir::queue::Handling;
use crate::ir::*;
use crate::jit::{Jit, Runner};
use crate::search::environment::Environment;
use crate::search::{Expansion, Found, Space, Successors, apart};
use crate::sim::replay::{Action, Move};
use std::cell::RefCell;
use std::collections::BTreeSet;

pub const MARKED: u8 = 1;

pub struct GlobalSpace<'s, 'a> {
    pub system: &'s System<'a>,
    pub question: &'s Question<'a>,
    pub environment: &'s Environment,
    /// For each process and state, the signals that it would take or save from the environment.
    pub offers: IdVec<ProcessId, IdVec<StateId, Vec<SignalId>>>,
    /// Whether faults are passed over, as when the system's automaton is drawn.
    pub only_explores: bool,
}

/// A move, without the allocations of a [`Move`].
#[derive(Clone, Copy)]
pub enum Kind<'k> {
    Take(SignalId),
    Input(SignalId, &'k [Word]),
    Timer(SignalId),
    Continuous(usize),
    Spontaneous(usize),
}

pub struct Tried<'t> {
    pub slot: usize,
    pub kind: Kind<'t>,
    pub reaction: Option<ReactionId>,
    pub choices: &'t [bool],
    pub outputs: &'t [String],
    pub result: Result<&'t [u64], Fault>,
}

impl Tried<'_> {
    pub fn to_move(&self) -> Move {
        let action = match self.kind {
            Kind::Take(signal) => Action::Take(signal),
            Kind::Input(signal, payload) => Action::Input(signal, payload.to_vec()),
            Kind::Timer(signal) => Action::Timer(signal),
            Kind::Continuous(index) => Action::Continuous(index),
            Kind::Spontaneous(index) => Action::Spontaneous(index),
        };
        Move { slot: self.slot, action, choices: self.choices.to_vec() }
    }
}

pub struct Worker<'s, 'a> {
    pub stepper: Stepper<'s, 'a>,
    interpreter: Interpreter<'a>,
    pub fired: IdVec<ProcessId, Vec<bool>>,
    pub discarded: BTreeSet<(ProcessId, StateId, SignalId)>,
    payload: Vec<Word>,
    probed: Vec<Word>,
    enabled: Vec<ReactionId>,
    memo: Memo,
    /// A move did not end. That is slow to find and ends the search, so no other is tried.
    has_run_away: bool,
}

/// One instance in one state, whose moves are being tried.
struct Turn<'t, 'r, 's, 'a, Visit> {
    worker: &'t mut Worker<'s, 'a>,
    state: &'t [u64],
    slot: usize,
    visit: &'t mut Visit,
    /// Where remembered successors go. With none, every move is run and visited.
    recalled: Option<&'t RefCell<&'r mut Successors>>,
}

impl<'s, 'a, Visit: FnMut(Tried)> Turn<'_, '_, 's, 'a, Visit> {
    /// Runs `step` once for each sequence of choices.
    #[inline]
    fn attempt(&mut self, kind: Kind, reaction: Option<ReactionId>, step: impl Fn(&mut Stepper) -> Result<(), Fault>) {
        let stepper = &mut self.worker.stepper;
        reaction.inspect(|reaction| {
            self.worker.fired[stepper.draft.system.layout.slots[self.slot].process][reaction.index()] = true
        });
        stepper.draft.script.restart();
        while !self.worker.has_run_away {
            stepper.begin(self.state);
            let (outcome, draft) = (step(stepper), &stepper.draft);
            self.worker.has_run_away = outcome.is_err_and(|fault| fault.kind == FaultKind::Loops);
            self.worker.memo.learn(outcome.is_ok().then_some((&draft.state, &draft.sent)));
            let (outputs, result) = (draft.outputs.as_deref().unwrap_or_default(), outcome.map(|()| &draft.state[..]));
            (self.visit)(Tried { slot: self.slot, kind, reaction, choices: &draft.script.answers, outputs, result });
            if !stepper.draft.script.advance() {
                return;
            }
        }
    }

    /// Asks something that evaluates guards. If one faults, that is a move of the given kind.
    #[inline]
    fn consult<T>(
        &mut self,
        kind: impl FnOnce() -> Kind<'s>,
        ask: impl FnOnce(&mut dyn FnMut(ReactionId) -> Result<bool, Fault>) -> Result<T, Fault>,
    ) -> Option<T> {
        let (stepper, state, slot) = (&mut self.worker.stepper, self.state, self.slot);
        let answer = ask(&mut |reaction| {
            stepper.begin(state);
            stepper.guard(slot, reaction)
        });
        answer.map_err(|fault| self.attempt(kind(), None, |_| Err(fault))).ok()
    }

    #[inline]
    fn take(&mut self, system: &System, position: usize, handling: Handling) {
        let (slot, layout) = (self.slot, &system.layout);
        if self
            .recalled
            .is_some_and(|out| self.worker.memo.recall(layout, self.state, (slot, position), &mut out.borrow_mut()))
        {
            return;
        }
        let (signal, mut payload) =
            (layout.signal(self.state, slot, position), std::mem::take(&mut self.worker.payload));
        let sender = layout.read(self.state, (slot, position), &mut payload, &mut self.worker.stepper.draft.scratch);
        let reaction = if let Handling::Take(reaction) = handling { Some(reaction) } else { None };
        if reaction.is_none_or(|reaction| system.process(slot).reactions[reaction].discards) {
            self.worker.discarded.insert((layout.slots[slot].process, layout.control(self.state, slot), signal));
        }
        self.attempt(Kind::Take(signal), reaction, |stepper| {
            layout.remove(&mut stepper.draft.state, slot, position);
            reaction.map_or(Ok(()), |reaction| stepper.fire(slot, reaction, Some(sender), &payload))
        });
        self.worker.memo.end_lesson();
        self.worker.payload = payload;
    }

    /// A timer's signal, or the environment's, is taken at once or put in the queue.
    fn arrive(
        &mut self,
        kind: Kind,
        handling: Handling,
        message: (SignalId, Word, &[Word]),
        span: crate::base::source::Span,
    ) {
        let slot = self.slot;
        match handling {
            Handling::Take(reaction) => {
                self.attempt(kind, Some(reaction), |stepper| stepper.fire(slot, reaction, Some(message.1), message.2))
            }
            Handling::Save => self.attempt(kind, None, |stepper| {
                stepper.draft.enqueue(slot, message).map_err(|kind| Fault::new(kind, span))
            }),
            Handling::Discard => {}
        }
    }

    fn unprompted(&mut self, process: &Process, control: &State, kind: fn(usize) -> Kind<'s>) {
        let (mut enabled, slot) = (std::mem::take(&mut self.worker.enabled), self.slot);
        enabled.clear();
        let ask = |mut holds: &mut dyn FnMut(ReactionId) -> Result<bool, Fault>| match kind(0) {
            Kind::Spontaneous(_) => process.enabled_spontaneous(control, &mut holds, &mut enabled),
            _ => process.enabled_continuous(control, &mut holds, &mut enabled),
        };
        if self.consult(|| kind(0), ask).is_some() {
            for (index, &reaction) in enabled.iter().enumerate() {
                self.attempt(kind(index), Some(reaction), |stepper| stepper.fire(slot, reaction, None, &[]));
            }
        }
        self.worker.enabled = enabled;
    }

    #[inline]
    fn all(&mut self, space: &GlobalSpace<'s, 'a>) {
        let (system, state, slot) = (space.system, self.state, self.slot);
        let (layout, process, id) = (&system.layout, system.process(slot), system.layout.control(state, slot));
        let (control, length, mut next) = (&process.states[id], layout.length(state, slot), None);
        if length > 0 {
            let queue = (0..length).map(|position| layout.signal(state, slot, position));
            let Some(found) = self.consult(
                || Kind::Take(layout.signal(state, slot, 0)),
                |mut holds| process.next_signal(control, queue, &mut holds),
            ) else {
                return;
            };
            next = found.inspect(|&(position, handling)| self.take(system, position, handling));
        }
        if next.is_none() && control.has_continuous {
            self.unprompted(process, control, Kind::Continuous);
        }
        if control.reactions.last().is_some_and(|&last| process.reactions[last].trigger == Trigger::Spontaneous) {
            self.unprompted(process, control, Kind::Spontaneous);
        }
        for timer in process
            .timers
            .iter()
            .filter(|timer| process.stopped != Some(id) && !space.environment.tuples(timer.signal).is_empty())
        {
            let (kind, offset) = (Kind::Timer(timer.signal), process.offset(timer.active));
            self.worker.probed.clear();
            layout.slots[slot].memory.copy(state, offset..offset + 1, &mut self.worker.probed);
            if self.worker.probed[0] != 0 && system.position_of(state, slot, timer.signal).is_none() {
                let handling = if next.is_some() {
                    Some(Handling::Save)
                } else {
                    self.consult(|| kind, |mut holds| process.handling(control, timer.signal, &mut holds))
                };
                handling.inspect(|&handling| {
                    self.arrive(kind, handling, (timer.signal, FIRST_PID + slot as Word, &[]), control.span)
                });
            }
        }
        for &signal in space.offers[layout.slots[slot].process][id].iter().filter(|_| next.is_none()) {
            let tuples = space.environment.tuples(signal);
            let handling = self
                .consult(|| Kind::Input(signal, &tuples[0]), |mut holds| process.handling(control, signal, &mut holds));
            // Behind an enabling condition that is false, the input waits in the environment.
            let is_saved_by_name =
                control.reactions_to(signal).is_some_and(<[ReactionId]>::is_empty) && !space.question.patient;
            for (payload, handling) in tuples.iter().filter_map(|payload| {
                Some((payload, handling.filter(|&handling| handling != Handling::Save || is_saved_by_name)?))
            }) {
                self.arrive(Kind::Input(signal, payload), handling, (signal, ENVIRONMENT_PID, payload), control.span);
            }
        }
    }
}

impl<'s, 'a> GlobalSpace<'s, 'a> {
    #[inline]
    pub fn moves(&self, worker: &mut Worker<'s, 'a>, state: &[u64], visit: &mut impl FnMut(Tried)) {
        (0..self.system.layout.slots.len())
            .for_each(|slot| Turn { worker, state, slot, visit, recalled: None }.all(self));
    }

    pub fn holds(&self, worker: &mut Worker, condition: &Condition, state: &[u64]) -> Result<bool, Violation> {
        let copy = |probe: Probe, out: &mut Vec<Word>| {
            let slot = &self.system.layout.slots[self.system.first_slots[probe.process] + probe.instance];
            slot.memory.copy(state, probe.offset..probe.offset + probe.words, out);
        };
        worker.interpreter.condition(condition, &mut worker.probed, copy).map_err(Violation::BadCondition)
    }

    /// Whether the state is marked, unless it is itself a violation.
    fn judge(&self, worker: &mut Worker, state: &[u64], is_stuck: bool) -> Result<bool, Violation> {
        for (index, never) in self.question.never.iter().enumerate() {
            if self.holds(worker, never, state)? {
                return Err(Violation::Never(index));
            }
        }
        let is_running = || (0..self.system.layout.slots.len()).any(|slot| !self.system.is_stopped(state, slot));
        if is_stuck
            && !self.only_explores
            && is_running()
            && !self.question.end.map_or(Ok(false), |end| self.holds(worker, end, state))?
        {
            return Err(Violation::Deadlock);
        }
        self.question.mark.map_or(Ok(true), |mark| self.holds(worker, mark, state))
    }
}

impl<'s, 'a> Space for GlobalSpace<'s, 'a> {
    type Worker = Worker<'s, 'a>;
    /// With the move, where one is at fault.
    type Finding = (Violation, Option<Move>);

    fn width(&self) -> usize {
        self.system.layout.width
    }

    fn worker(&self) -> Self::Worker {
        let (program, limits) = (self.system.program, self.question.limits);
        Worker {
            stepper: Stepper::new(self.system, Jit { code: &self.system.code, runner: Runner::new(limits) }),
            interpreter: Interpreter::new(program, limits),
            fired: program.processes.iter().map(|process| apart(&vec![false; process.reactions.len()])).collect(),
            discarded: BTreeSet::new(),
            payload: apart(&vec![
                0;
                program.signals.ids().map(|signal| program.payload_words(signal)).max().unwrap_or(0)
            ]),
            probed: Vec::new(),
            enabled: apart(&[]),
            memo: Memo::new(self.system),
            has_run_away: false,
        }
    }

    fn expand(
        &self,
        worker: &mut Self::Worker,
        state: &[u64],
        successors: &mut Successors,
    ) -> Expansion<Self::Finding> {
        let (before, successors, mut has_failed, mut failed) =
            (successors.count(), RefCell::new(successors), false, None);
        let visit = &mut |tried: Tried| match tried.result {
            Ok(next) => successors.borrow_mut().push(next),
            Err(fault) => {
                has_failed = true;
                if failed.is_none() && (!self.only_explores || fault.kind.is_limit()) {
                    failed = Some((Violation::Fault(fault), Some(tried.to_move())));
                }
            }
        };
        let recalled = (!self.only_explores).then_some(&successors);
        (0..self.system.layout.slots.len()).for_each(|slot| Turn { worker, state, slot, visit, recalled }.all(self));
        let is_stuck = !has_failed && successors.borrow().count() == before;
        match self.judge(worker, state, is_stuck) {
            Ok(is_marked) => Expansion {
                flags: if is_marked { MARKED } else { 0 },
                found: failed.map(if worker.has_run_away { Found::AfterLongWork } else { Found::InMove }),
            },
            Err(violation) => Expansion { flags: 0, found: Some(Found::InState((violation, None))) },
        }
    }
}
