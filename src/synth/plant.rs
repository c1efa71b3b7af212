//! A system as a plant: its processes are components, and an event is one input followed by a run to rest.
//!
//! What an event does is learnt by calling the generated program on the few components that it can touch.

use super::diagram::Tuple;
use crate::base::index::{EntityRef, PrimaryMap};
use crate::base::limits::RunLimits;
use crate::base::source::Span;
use crate::code::*;
use crate::control::ControlModel;
use crate::ir::*;
use crate::jit::{Effort, Engine, NoMemory};
use crate::moves::outside::{self, MOST_RACING_TIMERS};
use crate::search::environment::Environment;
use crate::search::workbench::Trial;
use crate::system::{Instruments, Moments, Options, Outputs, Rest, Schedule, System, receivers};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::collections::BTreeSet;

/// The longest queue that is no ring.
const QUEUE: usize = 16;

pub struct Event {
    /// As a line of a trace.
    pub name: String,
    pub stimulus: usize,
    pub arguments: Vec<Word>,
    /// The other stimuli, if it is several timers that fall due together.
    pub with: Vec<usize>,
    /// Of the components that it can read or change, ascending.
    pub levels: Vec<usize>,
}

/// With neither, the input is not taken.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outcomes<State = Tuple> {
    pub next: Vec<State>,
    pub fault: Option<Fault>,
}

/// The generated program of a system, moved from any state at rest.
pub struct Runner<'a> {
    pub system: System<'a>,
    engine: Engine,
    machine: Machine,
    /// The configuration after the start, but for the signals.
    base: Vec<u8>,
}

pub struct Plant<'a> {
    pub runner: Runner<'a>,
    /// The process at each level.
    pub order: Vec<ProcessId>,
    pub levels: PrimaryMap<ProcessId, usize>,
    /// For each level, the local states that have been met.
    pub locals: Vec<IndexSet<Rest, FxBuildHasher>>,
    pub events: Vec<Event>,
}

/// The processes that an input can come to touch.
fn touched(program: &Program, stimulus: &Stimulus) -> BTreeSet<ProcessId> {
    let mut taken = IndexSet::<(ProcessId, Option<SignalId>)>::from([(stimulus.process, stimulus.signal)]);
    let mut all = BTreeSet::new();
    for next in 0.. {
        let Some(&(id, signal)) = taken.get_index(next) else { break };
        let process = &program.processes[id];
        // Any step may free what is saved or what waits for a condition, and may set a timer that is due at once.
        let follows = |reaction: &Reaction| match reaction.trigger {
            Trigger::Signal(own) => Some(own) == signal || process.timer(own).is_some() || process.may_save(own),
            Trigger::Spontaneous => signal.is_none(),
            other => other != Trigger::Start,
        };
        all.extend(process.views.iter().map(|view| view.owner).chain([id]));
        process.walk_transitions(follows, &mut |stmt| {
            if let StmtKind::Output(output) = &stmt.kind {
                taken.extend(receivers(program, id, output).map(|to| (to, Some(output.signal))));
            }
        });
    }
    all
}

/// The stimuli of the timers, in sets whose transitions can send signals among the same processes. For any others it
/// makes no difference whether they fall due together or one after another.
fn racing_timers(program: &Program) -> Vec<Vec<usize>> {
    let mut sets: Vec<(BTreeSet<ProcessId>, Vec<usize>)> = Vec::new();
    for (at, stimulus) in program.stimuli.iter().enumerate() {
        if !stimulus.signal.is_some_and(|signal| program.signals[signal].is_timer) {
            continue;
        }
        let own = touched(program, stimulus);
        let mut merged = (own.clone(), vec![at]);
        for (processes, timers) in sets.extract_if(.., |set| !set.0.is_disjoint(&own)) {
            merged.0.extend(processes);
            merged.1.extend(timers);
        }
        merged.1.sort();
        sets.push(merged);
    }
    let has_signals = |processes: &BTreeSet<ProcessId>| processes.iter().any(|&id| sends_inside(program, id));
    sets.into_iter().filter(|set| has_signals(&set.0)).map(|set| set.1).collect()
}

pub fn sends_inside(program: &Program, id: ProcessId) -> bool {
    let is_inside = |output: &Output| receivers(program, id, output).next().is_some();
    program.processes[id].has_stmt(|kind| matches!(kind, StmtKind::Output(output) if is_inside(output)))
}

/// What would make a run do more than the events of the plant do.
pub fn obstacle(program: &Program) -> Option<(Span, &'static str)> {
    let crowd = racing_timers(program).into_iter().find(|timers| timers.len() > MOST_RACING_TIMERS);
    let crowd = crowd.and_then(|timers| program.stimuli[timers[0]].signal);
    crowd.map(|timer| (program.signals[timer].span, "more than 10 timers that can race with one another"))
}

fn meets_others(program: &Program, id: ProcessId) -> bool {
    let sends_to_it = |(from, process): (ProcessId, &Process)| {
        let reaches_it = |output: &Output| receivers(program, from, output).any(|to| to == id);
        process.has_stmt(|kind| matches!(kind, StmtKind::Output(output) if reaches_it(output)))
    };
    sends_inside(program, id) || program.processes.iter().any(sends_to_it)
}

/// An order in which the members of each group lie near each other: the best of some breadth-first ones.
fn near_order(count: usize, groups: &[BTreeSet<ProcessId>]) -> Vec<ProcessId> {
    let mut neighbours = vec![BTreeSet::new(); count];
    groups
        .iter()
        .for_each(|group| group.iter().for_each(|member| neighbours[member.index()].extend(group.iter().copied())));
    let from = |first: usize| {
        let mut order = IndexSet::<ProcessId>::new();
        for (at, other) in (first..count).chain(0..first).enumerate() {
            if order.len() == at {
                order.extend((other..count).chain(0..count).map(ProcessId::new).find(|id| !order.contains(id)));
            }
            let mut next = Vec::from_iter(neighbours[order[at].index()].iter().copied());
            next.sort_by_key(|id| neighbours[id.index()].len());
            order.extend(next);
        }
        order
    };
    let spread = |order: &IndexSet<ProcessId>| {
        let places = |group: &BTreeSet<ProcessId>| Vec::from_iter(group.iter().filter_map(|id| order.get_index_of(id)));
        groups
            .iter()
            .map(places)
            .map(|all| all.iter().max().unwrap_or(&0) - all.iter().min().unwrap_or(&0))
            .sum::<usize>()
    };
    let mut firsts = Vec::from_iter(0..count);
    firsts.sort_by_key(|&first| neighbours[first].len());
    let declared = (0..count).map(ProcessId::new).collect();
    Vec::from_iter(
        [declared].into_iter().chain(firsts.into_iter().take(8).map(from)).min_by_key(spread).unwrap_or_default(),
    )
}

impl<'a> Runner<'a> {
    /// `tests` are conditions, each with the part of it that is to be asked.
    pub fn new(
        models: &'a [ControlModel<'a>],
        tests: &[(&'a Condition, &'a Expr)],
        limits: RunLimits,
        compiles: bool,
    ) -> Result<Self, NoMemory> {
        let (conditions, parts): (Vec<_>, Vec<_>) = tests.iter().copied().unzip();
        let mut options = Options::new(Schedule::Run, Outputs::Dropped, RunLimits { queue: QUEUE, ..limits });
        options.instruments =
            Instruments { conditions: &conditions, parts: &parts, settable_timers: true, ..options.instruments };
        options.moments = Moments::Drawn;
        let system = System::new(models, &options);
        let engine =
            if compiles { Engine::compiled(&system.code, Effort::Quick) } else { Engine::interpreter(&system.code) };
        Ok(Runner { machine: engine.machine()?, base: vec![0; system.plan.ends[2]], system, engine })
    }

    fn load(&mut self, states: &[(ProcessId, &Rest)]) {
        let configuration = self.machine.configuration_mut();
        configuration[..self.base.len()].copy_from_slice(&self.base);
        states.iter().for_each(|(process, rest)| self.system.set_rest(configuration, *process, rest));
    }

    /// Makes a call once for each way that its draws can go.
    fn attempt(
        &mut self,
        call: Call,
        before: &[(ProcessId, &Rest)],
        due: &[usize],
        wanted: &[ProcessId],
    ) -> Outcomes<Vec<Rest>> {
        let (mut outcomes, mut trial) = (Outcomes { next: Vec::new(), fault: None }, Trial::default());
        loop {
            self.load(before);
            if !due.is_empty() {
                outside::make_due(&self.system, self.machine.configuration_mut(), due);
            }
            match self.engine.call(&mut self.machine, call, &mut trial) {
                Ok(_) => outcomes.next.push(
                    wanted.iter().map(|&process| self.system.rest(self.machine.configuration(), process)).collect(),
                ),
                Err(fault) if fault.kind.is_limit() => return Outcomes { fault: Some(fault), ..outcomes },
                Err(fault) => outcomes.fault = outcomes.fault.or(Some(fault)),
            }
            if !trial.script.advance() {
                return outcomes;
            }
        }
    }

    pub fn start(&mut self, wanted: &[ProcessId]) -> Outcomes<Vec<Rest>> {
        let outcomes = self.attempt(
            Call { routine: self.system.entries.run.start, words: [0; 3], reference: &[] },
            &[],
            &[],
            wanted,
        );
        self.base = self.machine.configuration()[..self.base.len()].to_vec();
        outcomes
    }

    /// Lets one tick pass, at which the timers of an event fall due. They must all be pending.
    fn expire_together(&mut self, event: &Event, before: &[(ProcessId, &Rest)]) -> Option<Outcomes<Vec<Rest>>> {
        let program = self.system.program;
        let mut due = Vec::new();
        for &at in [event.stimulus].iter().chain(&event.with) {
            let Stimulus { process, signal, .. } = program.stimuli[at];
            let timer = program.processes[process].timers.iter().position(|timer| Some(timer.signal) == signal)?;
            before.iter().find(|each| each.0 == process && each.1.pending[timer])?;
            due.push(self.system.plan.sets[process].first_timer + timer);
        }
        let mut delay = (1.0 / self.system.plan.clock?.ticks_in_a_unit).to_le_bytes().to_vec();
        delay.resize(self.system.parameter_bytes(), 0);
        let words = [program.stimuli.len() as Word, 0, 0];
        let call = Call { routine: self.system.entries.run.offer, words, reference: &delay };
        Some(self.attempt(call, before, &due, &Vec::from_iter(before.iter().map(|each| each.0))))
    }

    /// An input that would be discarded, or saved, is no event.
    pub fn offer(&mut self, event: &Event, before: &[(ProcessId, &Rest)]) -> Outcomes<Vec<Rest>> {
        if !event.with.is_empty() {
            return self.expire_together(event, before).unwrap_or(Outcomes { next: Vec::new(), fault: None });
        }
        let (program, none) = (self.system.program, Outcomes { next: Vec::new(), fault: None });
        let Stimulus { process: id, signal, .. } = program.stimuli[event.stimulus];
        let Some(at) = before.iter().position(|each| each.0 == id) else { return none };
        let (process, own) = (&program.processes[id], before[at].1);
        let state = &process.states[StateId(own.memory[0] as u32)];
        let is_taken = match signal {
            Some(signal) if let Some(timer) = process.timers.iter().position(|timer| timer.signal == signal) => {
                own.pending[timer]
            }
            Some(signal) => state.reactions_to(signal).is_some_and(|reactions| !reactions.is_empty()),
            None => state.reactions.iter().any(|&each| process.reactions[each].trigger == Trigger::Spontaneous),
        };
        if !is_taken {
            return none;
        }
        let parameters = signal
            .map_or(vec![0; self.system.parameter_bytes()], |signal| self.system.parameters(signal, &event.arguments));
        let call = Call {
            routine: self.system.entries.run.offer,
            words: [event.stimulus as Word, 0, 0],
            reference: &parameters,
        };
        let mut outcomes = self.attempt(call, before, &[], &Vec::from_iter(before.iter().map(|each| each.0)));
        let waiting = |rest: &Rest| {
            rest.saved.iter().filter(|saved| Some(saved.0) == signal && !program.signals[saved.0].is_timer).count()
        };
        outcomes.next.retain(|after| after[at].memory != own.memory || waiting(&after[at]) <= waiting(own));
        outcomes
    }

    pub fn holds(&mut self, test: usize, states: &[(ProcessId, &Rest)]) -> Result<bool, Fault> {
        self.load(states);
        let call = Call { routine: self.system.entries.conditions[test], words: [0; 3], reference: &[] };
        self.engine.call(&mut self.machine, call, &mut Unobserved).map(|word| word != 0)
    }
}

impl<'a> Plant<'a> {
    /// `read` has the processes that each test of a requirement reads.
    pub fn new(runner: Runner<'a>, environment: &Environment, read: &[BTreeSet<ProcessId>]) -> Self {
        let program = runner.system.program;
        let groups: Vec<_> = program.stimuli.iter().map(|stimulus| touched(program, stimulus)).collect();
        let order = near_order(program.processes.len(), &[&groups[..], read].concat());
        let mut levels = PrimaryMap::from(vec![0; order.len()]);
        order.iter().enumerate().for_each(|(level, &id)| levels[id] = level);
        let mut this =
            Plant { locals: vec![Default::default(); order.len()], runner, order, levels, events: Vec::new() };
        for (at, arguments) in outside::offers(program, environment) {
            let stimulus = &program.stimuli[at];
            let values = stimulus.signal.map_or(String::new(), |signal| {
                program.signal_text(signal, arguments).split_off(program.signals[signal].name.len())
            });
            this.events.push(Event {
                name: stimulus.name.clone() + &values,
                stimulus: at,
                arguments: arguments.to_vec(),
                with: Vec::new(),
                levels: this.levels_of(&groups[at]),
            });
        }
        let may_fire = |at: &usize| program.stimuli[*at].signal.is_some_and(|id| !environment.tuples(id).is_empty());
        for timers in racing_timers(program) {
            let timers = Vec::from_iter(timers.into_iter().filter(may_fire));
            for due in outside::due_together(&timers).into_iter().flatten().filter(|due| due.len() > 1) {
                let touched = due.iter().flat_map(|&at| groups[at].iter().copied()).collect();
                this.events.push(Event {
                    name: Vec::from_iter(due.iter().map(|&at| program.stimuli[at].name.as_str())).join("_with_"),
                    stimulus: due[0],
                    arguments: Vec::new(),
                    with: due[1..].to_vec(),
                    levels: this.levels_of(&touched),
                });
            }
        }
        this
    }

    pub fn program(&self) -> &'a Program {
        self.runner.system.program
    }

    /// An input that can wait in a state at rest that has been met, and then be taken among the signals of another event.
    /// In a process that neither sends nor receives, it is the same as one that comes later.
    pub fn waiting_input(&self) -> Option<(SignalId, &'a State)> {
        let program = self.program();
        program.stimuli.iter().find_map(|stimulus| {
            let signal = stimulus.signal.filter(|&signal| !program.signals[signal].is_timer)?;
            let process = &program.processes[stimulus.process];
            let may_wait = |state: &&State| {
                state
                    .reactions_to(signal)
                    .is_some_and(|all| all.iter().all(|&id| process.reactions[id].guard.is_some()))
            };
            let locals = self.locals[self.levels[stimulus.process]].iter();
            let state = locals.filter_map(|rest| process.states.get(StateId(rest.memory[0] as u32))).find(may_wait)?;
            meets_others(program, stimulus.process).then_some((signal, state))
        })
    }

    pub fn levels_of(&self, processes: &BTreeSet<ProcessId>) -> Vec<usize> {
        Vec::from_iter(processes.iter().map(|&id| self.levels[id]).collect::<BTreeSet<_>>())
    }

    fn numbered(&mut self, levels: &[usize], Outcomes { next, fault }: Outcomes<Vec<Rest>>) -> Outcomes {
        let number = |all: Vec<Rest>| {
            all.into_iter().zip(levels).map(|(rest, &level)| self.locals[level].insert_full(rest).0 as u32).collect()
        };
        Outcomes { next: Vec::from_iter(next.into_iter().map(number).collect::<BTreeSet<Tuple>>()), fault }
    }

    pub fn start(&mut self) -> Outcomes {
        let outcomes = self.runner.start(&self.order);
        self.numbered(&Vec::from_iter(0..self.order.len()), outcomes)
    }

    pub fn offer(&mut self, event: usize, from: &[u32]) -> Outcomes {
        let levels = self.events[event].levels.clone();
        let before = Vec::from_iter(
            levels.iter().zip(from).map(|(&level, &value)| (self.order[level], &self.locals[level][value as usize])),
        );
        let outcomes = self.runner.offer(&self.events[event], &before);
        self.numbered(&levels, outcomes)
    }

    pub fn holds(&mut self, test: usize, levels: &[usize], tuple: &[u32]) -> Result<bool, Fault> {
        let states = Vec::from_iter(
            levels.iter().zip(tuple).map(|(&level, &value)| (self.order[level], &self.locals[level][value as usize])),
        );
        self.runner.holds(test, &states)
    }
}
