//! The states `X` of one process and the events between them, on the compiled `ψ` and `ξ`.

use super::automaton::{Arc, Automaton, EventName, Kind, Node, event_name};
use crate::base::limits::RunLimits;
use crate::base::source::Span;
use crate::control::ControlModel;
use crate::control::efsm::{Choice, ControlId, PairId};
use crate::ir::interpret::Interpreter;
use crate::ir::*;
use crate::jit::{JitError, PairCode, Runner};
use crate::search::environment::Environment;
use crate::search::layout::{Layout, Packing};
use crate::search::{Bounds, Expansion, Found, Limit, Script, Space, Successors, apart};

pub const MARKED: u8 = 1;
pub const FORBIDDEN: u8 = 2;
pub const TRANSIENT: u8 = 4;

/// An event with its pair and its parameters' values. Those of one pair and tuple differ only in their last bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label(pub u64);

impl Label {
    fn new(pair: PairId, tuple: usize, branch: bool) -> Label {
        Label(u64::from(pair.0) << 32 | (tuple as u64) << 1 | u64::from(branch))
    }

    pub fn pair(self) -> PairId {
        PairId((self.0 >> 32) as u32)
    }

    pub fn tuple(self) -> usize {
        (self.0 as u32 >> 1) as usize
    }

    pub fn branch(self) -> bool {
        self.0 & 1 == 1
    }
}

pub struct Step<'s> {
    pub label: Label,
    /// Whether `ψ` enables it.
    pub is_enabled: bool,
    pub outputs: &'s [(SignalId, Vec<Word>)],
    pub result: Result<&'s [Word], Fault>,
}

pub struct EventSpace<'a> {
    pub model: &'a ControlModel<'a>,
    pub environment: Environment,
    /// With none, every stable state is marked.
    pub mark: Option<&'a Condition>,
    pub never: &'a [Condition],
    code: PairCode<'a>,
    limits: RunLimits,
    packing: Packing,
    width: usize,
    /// The one tuple of a pair with no signal: the process's own parameters.
    start: [Vec<Word>; 1],
    draws: bool,
}

#[derive(Default)]
struct Recorder {
    script: Script,
    outputs: Vec<(SignalId, Vec<Word>)>,
    is_deaf: bool,
}

impl Host for Recorder {
    fn output(&mut self, output: &Output, _: Option<Word>, payload: &mut [Word]) -> Result<(), FaultKind> {
        if !self.is_deaf {
            self.outputs.push((output.signal, payload.to_vec()));
        }
        Ok(())
    }

    fn draw(&mut self, _: u32) -> Result<bool, FaultKind> {
        self.script.draw()
    }
}

pub struct Worker<'a> {
    runner: Runner,
    interpreter: Interpreter<'a>,
    recorder: Recorder,
    memory: Vec<Word>,
    next: Vec<Word>,
    cells: Vec<u64>,
}

/// An input with its values, offered to one pair in one state.
#[derive(Clone, Copy)]
struct Input<'i> {
    memory: &'i [Word],
    pair: PairId,
    tuple: usize,
    arguments: &'i [Word],
}

impl Worker<'_> {
    /// On a fresh copy of the state, in `next`.
    #[inline]
    fn activate<'w>(&'w mut self, input: Input<'w>) -> (&'w mut Runner, Activation<'w>) {
        self.next.clear();
        self.next.extend_from_slice(input.memory);
        let activation =
            Activation { memory: &mut self.next, arguments: input.arguments, now: 0.0, host: &mut self.recorder };
        (&mut self.runner, activation)
    }
}

impl<'a> EventSpace<'a> {
    pub fn new(model: &'a ControlModel<'a>, environment: Environment, limits: RunLimits) -> Result<Self, JitError> {
        let mut layout = Layout::default();
        let packing = layout.instance(model.efsm.program, model.efsm.process, model.efsm.states.len());
        Ok(EventSpace {
            model,
            environment,
            mark: None,
            never: &[],
            code: PairCode::new(model, &limits)?,
            limits,
            packing,
            width: layout.taken.len(),
            start: [model.efsm.program.types.default_value(model.efsm.process.parameters)],
            draws: model.efsm.process.draws(),
        })
    }

    pub fn packed(&self, memory: &[Word]) -> Vec<u64> {
        let mut cells = vec![0; self.width];
        self.packing.pack(memory, &mut cells);
        cells
    }

    pub fn unpacked(&self, cells: &[u64]) -> Vec<Word> {
        let mut memory = self.model.efsm.initial_values.clone();
        self.packing.unpack(cells, &mut memory);
        memory
    }

    /// Reads one word of a packed state.
    pub fn reader(&self, offset: usize) -> impl Fn(&[u64]) -> Word + use<> {
        let field = self.packing.fields.iter().find(|field| field.0 == offset).map(|field| field.1).unwrap_or_default();
        move |cells| field.get(cells)
    }

    pub fn arguments(&self, label: Label) -> &[Word] {
        let efsm = &self.model.efsm;
        efsm.input_of(&efsm.pairs[label.pair()])
            .signal
            .map_or(&[], |signal| &self.environment.tuples(signal)[label.tuple()])
    }

    pub fn event_name(&self, label: Label) -> EventName {
        let (efsm, mut text) = (&self.model.efsm, Vec::new());
        efsm.input_of(&efsm.pairs[label.pair()])
            .signal
            .inspect(|&signal| efsm.program.push_arguments(&mut text, signal, self.arguments(label)));
        event_name(efsm, label.pair(), label.branch(), String::from_utf8_lossy(&text).into_owned())
    }

    pub fn blank(&self, kind: Kind) -> Automaton {
        Automaton { has_marking: self.mark.is_some(), ..Automaton::new(kind, &self.model.efsm) }
    }

    /// The plant with an event for each tuple of parameters, so that its alphabet is the supervisor's.
    pub fn with_each_tuple(&self, mut plant: Automaton, bounds: Bounds) -> Result<Automaton, Limit> {
        let count = |arc: &Arc| arc.event.signal.map_or(1, |signal| self.environment.tuples(signal).len());
        bounds.admit(0, plant.arcs.iter().map(count).sum())?;
        let spread = |arc: Arc| {
            let Some(signal) = arc.event.signal else { return vec![arc] };
            let with = |tuple: &Vec<Word>| {
                let arguments = self.model.efsm.program.signal_text(signal, tuple).split_off(arc.event.input.len());
                Arc { event: EventName { arguments, ..arc.event.clone() }, ..arc.clone() }
            };
            self.environment.tuples(signal).iter().map(with).collect()
        };
        plant.arcs = plant.arcs.into_iter().flat_map(spread).collect();
        Ok(plant)
    }

    pub fn span(&self, label: Label) -> Span {
        self.model.efsm.span_of(label.pair(), label.branch())
    }

    pub fn node(&self, memory: &[Word], flags: u8) -> Node {
        let efsm = &self.model.efsm;
        Node {
            state: efsm.states[ControlId(memory[0] as u32)].name.clone(),
            values: efsm.program.values_json(efsm.process, memory, |role| role != Role::Deadline),
            value_texts: efsm.program.values_text(efsm.process, memory, |_| true),
            is_transient: flags & TRANSIENT != 0,
            is_marked: flags & MARKED != 0,
            ..Node::default()
        }
    }

    pub fn flags(&self, worker: &mut Worker, cells: &[u64]) -> Result<u8, Fault> {
        if self.model.efsm.states[ControlId(self.packing.fields[0].1.get(cells) as u32)].is_transient {
            return Ok(TRANSIENT);
        }
        let mut holds = |condition| {
            worker.interpreter.condition(condition, &mut worker.next, |probe, out| {
                self.packing.copy(cells, probe.offset..probe.offset + probe.words, out)
            })
        };
        let is_forbidden = self.never.iter().try_fold(false, |found, never| Ok(found || holds(never)?))?;
        Ok(if self.mark.map_or(Ok(true), holds)? { MARKED } else { 0 } | if is_forbidden { FORBIDDEN } else { 0 })
    }

    /// Calls `visit` with each event that `ψ` enables, and if asked with those that it disables too.
    /// A move that does not end is slow to find, so it is the last to be tried, and its fault is given.
    pub fn moves(
        &self,
        worker: &mut Worker,
        memory: &[Word],
        with_disabled: bool,
        visit: &mut impl FnMut(Step),
    ) -> Option<Fault> {
        // Of the pairs on one input, and of the continuous ones, the first to be enabled shuts out those after it.
        let (efsm, mut taken) = (&self.model.efsm, None);
        for &id in &efsm.states[ControlId(memory[0] as u32)].pairs {
            let (pair, trigger) = (&efsm.pairs[id], efsm.pairs[id].reaction.map(|reaction| reaction.trigger));
            let is_shut_out = match (taken, trigger) {
                (Some(Trigger::Continuous { rank: best }), Some(Trigger::Continuous { rank })) => best < rank,
                (Some(Trigger::Signal(_)), _) => taken == trigger,
                _ => false,
            };
            let is_unset = efsm.timer_of(pair).is_some_and(|timer| memory[efsm.process.offset(timer.active)] == 0);
            let is_open = match pair.reaction.is_some_and(|reaction| reaction.guard.is_some()) {
                _ if is_shut_out || is_unset => Ok(false),
                true => {
                    worker.next.clear();
                    worker.next.extend_from_slice(memory);
                    self.code.guard(&mut worker.runner, id, &mut worker.next)
                }
                false => Ok(true),
            };
            taken = if matches!(is_open, Ok(true)) { trigger } else { taken };
            let tuples = efsm.input_of(pair).signal.map_or(&self.start[..], |signal| self.environment.tuples(signal));
            for (tuple, arguments) in tuples.iter().enumerate() {
                let (input, mut endless) = (Input { memory, pair: id, tuple, arguments }, None);
                let visit = &mut |step: Step| {
                    endless = endless.or(step.result.err().filter(|fault| fault.kind == FaultKind::Loops));
                    visit(step)
                };
                match (&is_open, with_disabled) {
                    (Ok(false), false) => break,
                    (Ok(true), false) if !self.draws => self.only_event(worker, input, visit),
                    _ => self.each_event(worker, input, is_open, with_disabled, visit),
                }
                if endless.is_some() {
                    return endless;
                }
            }
        }
        None
    }

    /// Where nothing draws, `ψ` enables one event of a pair at most, and it has one outcome.
    #[inline]
    fn only_event(&self, worker: &mut Worker, input: Input, visit: &mut impl FnMut(Step)) {
        let (pair, mut branch) = (&self.model.efsm.pairs[input.pair], true);
        let label = |branch| Label::new(input.pair, input.tuple, branch);
        if let Choice::Test { .. } = pair.choice {
            let (runner, activation) = worker.activate(input);
            match self.code.psi(runner, input.pair, activation) {
                Ok(picked) => branch = picked,
                Err(fault) => {
                    return visit(Step { label: label(true), is_enabled: true, outputs: &[], result: Err(fault) });
                }
            }
        }
        if pair.arm(branch).is_some() {
            self.apply(worker, input, branch, true, visit);
        }
    }

    /// Both events of a pair, each with every sequence of draws.
    fn each_event(
        &self,
        worker: &mut Worker,
        input: Input,
        is_open: Result<bool, Fault>,
        with_disabled: bool,
        visit: &mut impl FnMut(Step),
    ) {
        let pair = &self.model.efsm.pairs[input.pair];
        for branch in [true, false].into_iter().filter(|&branch| pair.arm(branch).is_some()) {
            worker.recorder.script.restart();
            loop {
                let is_enabled = match (is_open, &pair.choice) {
                    (Ok(true), Choice::Test { .. }) => {
                        let (runner, activation) = worker.activate(input);
                        self.code.psi(runner, input.pair, activation).map(|picked| picked == branch)
                    }
                    _ => is_open,
                };
                if is_enabled == Ok(true) || with_disabled {
                    // A procedure in the predicate may draw, and then `ψ` depends on the same draws as `ξ`.
                    worker.recorder.script.rewind();
                    self.apply(worker, input, branch, is_enabled == Ok(true), visit);
                } else if let (Err(fault), true) = (is_enabled, branch) {
                    let label = Label::new(input.pair, input.tuple, branch);
                    visit(Step { label, is_enabled: true, outputs: &[], result: Err(fault) });
                }
                if !worker.recorder.script.advance() {
                    break;
                }
            }
        }
    }

    #[inline]
    fn apply(&self, worker: &mut Worker, input: Input, branch: bool, is_enabled: bool, visit: &mut impl FnMut(Step)) {
        worker.recorder.outputs.clear();
        let (runner, activation) = worker.activate(input);
        let done = self.code.xi(runner, input.pair, branch, activation);
        let (label, outputs) = (Label::new(input.pair, input.tuple, branch), &worker.recorder.outputs);
        visit(Step { label, is_enabled, outputs, result: done.map(|()| &worker.next[..]) });
    }
}

impl<'a> Space for EventSpace<'a> {
    type Worker = Worker<'a>;
    type Finding = Fault;

    fn width(&self) -> usize {
        self.width
    }

    fn worker(&self) -> Worker<'a> {
        let (runner, interpreter) = (Runner::new(self.limits), Interpreter::new(self.model.efsm.program, self.limits));
        Worker {
            runner,
            interpreter,
            recorder: Recorder::default(),
            memory: apart(&self.model.efsm.initial_values),
            next: apart(&self.model.efsm.initial_values),
            cells: apart(&vec![0; self.width]),
        }
    }

    fn expand(&self, worker: &mut Worker<'a>, state: &[u64], successors: &mut Successors) -> Expansion<Fault> {
        let (mut memory, mut cells, flags) =
            (std::mem::take(&mut worker.memory), std::mem::take(&mut worker.cells), self.flags(worker, state));
        let mut found = flags.err();
        self.packing.unpack(state, &mut memory);
        worker.recorder.is_deaf = true;
        self.moves(worker, &memory, false, &mut |step| {
            match &step.result {
                Ok(next) => self.packing.pack(next, &mut cells),
                Err(fault) => found = found.or(fault.kind.is_limit().then_some(*fault)),
            }
            successors.push_labelled(step.result.is_ok().then_some(&cells), step.label.0);
        });
        (worker.memory, worker.cells, worker.recorder.is_deaf) = (memory, cells, false);
        Expansion { flags: flags.unwrap_or(0), found: found.map(Found::InState) }
    }
}
