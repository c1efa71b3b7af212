//! The states `X` of one process and the events between them, on the compiled `ψ` and `ξ`.

use super::automaton::{Arc, Automaton, EventName, Kind, Node, event_name};
use crate::control::ControlModel;
use crate::efsm::{Choice, ControlId, PairId};
use crate::ir::interpret::Interpreter;
use crate::ir::*;
use crate::jit::{JitError, PairCode, Runner};
use crate::limits::RunLimits;
use crate::search::environment::Environment;
use crate::search::layout::{Layout, Packing};
use crate::search::{Expansion, Found, Script, Space, Successors};
use crate::source::Span;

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
        efsm.inputs[efsm.pairs[label.pair()].input]
            .signal
            .map_or(&[], |signal| &self.environment.tuples(signal)[label.tuple()])
    }

    pub fn event_name(&self, label: Label) -> EventName {
        let (efsm, mut text) = (&self.model.efsm, Vec::new());
        efsm.inputs[efsm.pairs[label.pair()].input]
            .signal
            .inspect(|&signal| efsm.program.push_arguments(&mut text, signal, self.arguments(label)));
        event_name(efsm, label.pair(), label.branch(), String::from_utf8_lossy(&text).into_owned())
    }

    pub fn blank(&self, kind: Kind) -> Automaton {
        Automaton { has_marking: self.mark.is_some(), ..Automaton::new(kind, &self.model.efsm) }
    }

    /// The plant with an event for each tuple of parameters, so that its alphabet is the supervisor's.
    pub fn with_each_tuple(&self, mut plant: Automaton) -> Automaton {
        let spread = |arc: Arc| {
            let Some(signal) = arc.event.signal else { return vec![arc] };
            let with = |tuple: &Vec<Word>| {
                let arguments = self.model.efsm.program.signal_text(signal, tuple).split_off(arc.event.input.len());
                Arc { event: EventName { arguments, ..arc.event.clone() }, ..arc.clone() }
            };
            self.environment.tuples(signal).iter().map(with).collect()
        };
        plant.arcs = plant.arcs.into_iter().flat_map(spread).collect();
        plant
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
            enables: Vec::new(),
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
    pub fn moves(&self, worker: &mut Worker, memory: &[Word], with_disabled: bool, visit: &mut impl FnMut(Step)) {
        let (efsm, Worker { runner, recorder, next, .. }) = (&self.model.efsm, worker);
        let reload = |next: &mut Vec<Word>| {
            next.clear();
            next.extend_from_slice(memory);
        };
        // Of the pairs on one input, and of the continuous ones, the first to be enabled shuts out those after it.
        let (mut taken, start) = (None, [efsm.program.types.default_value(efsm.process.parameters)]);
        for &id in &efsm.states[ControlId(memory[0] as u32)].pairs {
            let (pair, trigger) = (&efsm.pairs[id], efsm.pairs[id].reaction.map(|reaction| reaction.trigger));
            let is_shut_out = match (taken, trigger) {
                (Some(Trigger::Continuous { rank: best }), Some(Trigger::Continuous { rank })) => best < rank,
                (Some(Trigger::Signal(_)), _) => taken == trigger,
                _ => false,
            };
            let is_open = match pair.reaction.is_some_and(|reaction| reaction.guard.is_some()) {
                _ if is_shut_out
                    || efsm.timer_of(pair).is_some_and(|timer| memory[efsm.process.offset(timer.active)] == 0) =>
                {
                    Ok(false)
                }
                true => {
                    reload(next);
                    self.code.guard(runner, id, next)
                }
                false => Ok(true),
            };
            taken = if is_open == Ok(true) { trigger } else { taken };
            let tuples = efsm.inputs[pair.input].signal.map_or(&start[..], |signal| self.environment.tuples(signal));
            for (tuple, arguments) in tuples.iter().enumerate().filter(|_| with_disabled || is_open != Ok(false)) {
                // A procedure in the predicate may draw, and then `ψ` depends on the same draws as `ξ`.
                let mut settled = None;
                for branch in [true, false].into_iter().filter(|&branch| pair.arm(branch).is_some()) {
                    let label = Label::new(id, tuple, branch);
                    recorder.script.restart();
                    loop {
                        let is_enabled = match (is_open, &pair.choice) {
                            (Ok(true), Choice::Test { .. }) => {
                                let picked = settled.unwrap_or_else(|| {
                                    reload(next);
                                    self.code.psi(
                                        runner,
                                        id,
                                        Activation { memory: next, arguments, now: 0.0, host: recorder },
                                    )
                                });
                                settled = recorder.script.answers.is_empty().then_some(picked);
                                picked.map(|picked| picked == branch)
                            }
                            _ => is_open,
                        };
                        recorder.outputs.clear();
                        if is_enabled == Ok(true) || with_disabled {
                            reload(next);
                            recorder.script.rewind();
                            let done = self.code.xi(
                                runner,
                                id,
                                branch,
                                Activation { memory: next, arguments, now: 0.0, host: recorder },
                            );
                            visit(Step {
                                label,
                                is_enabled: is_enabled == Ok(true),
                                outputs: &recorder.outputs,
                                result: done.map(|()| &next[..]),
                            });
                        } else if let (Err(fault), true) = (is_enabled, branch) {
                            visit(Step { label, is_enabled: true, outputs: &[], result: Err(fault) });
                        }
                        if !recorder.script.advance() {
                            break;
                        }
                    }
                }
            }
        }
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
            memory: self.model.efsm.initial_values.clone(),
            next: Vec::new(),
            cells: vec![0; self.width],
        }
    }

    fn expand(&self, worker: &mut Worker<'a>, state: &[u64], successors: &mut Successors) -> Expansion<Fault> {
        let (mut memory, mut cells, flags) =
            (std::mem::take(&mut worker.memory), std::mem::take(&mut worker.cells), self.flags(worker, state));
        let mut found = flags.err();
        self.packing.unpack(state, &mut memory);
        worker.recorder.is_deaf = true;
        self.moves(worker, &memory, false, &mut |step| {
            found = found.or(step.result.err().filter(|fault| fault.kind.is_limit()));
            step.result.iter().for_each(|next| self.packing.pack(next, &mut cells));
            successors.push_labelled(step.result.is_ok().then_some(&cells), step.label.0);
        });
        (worker.memory, worker.cells, worker.recorder.is_deaf) = (memory, cells, false);
        Expansion { flags: flags.unwrap_or(0), found: found.map(Found::InState) }
    }
}
