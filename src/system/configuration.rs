//! The one flat block that holds a system: where each state, variable, queue and timer lies in it.

use super::holders::{Moments, ORIGIN};
use super::needs::{Needs, longest_delay, needs, ticks_in_a_unit};
use super::options::{Options, Outputs, Policy};
use super::sites::{Counts, Sites};
use crate::base::index::{EntityRef, PrimaryMap};
use crate::base::limits::USUAL_INSTANCES;
use crate::control::ControlModel;
use crate::control::efsm::InputId;
use crate::ir::*;
use indexmap::IndexMap;

/// Later than any timer of a run.
pub const LATEST: Word = (1 << 62) + 1;
/// More than firmware has of instances, timers or signals in queues.
pub const MOST_IN_FIRMWARE: usize = 1 << 24;
/// A shorter queue is shifted when a signal is taken.
const SHORTEST_RING: usize = 17;
/// What the queues of a process that states no maximum may reserve, unless the user asks for more.
const OPEN_BYTES: usize = 1 << 28;

/// What the scheduler's data is for, by how its name ends.
const PURPOSES: [(&str, &str); 11] = [
    (" seen", "signals at the front of the queue that have had their turn, and wait"),
    (" given", "PIds that each place has given out"),
    (" used", "places that have held an instance"),
    (" vacancy", "no place before it is free"),
    (" tickets", "the receiver of each signal that has not had its turn, oldest first"),
    (" births", "instances whose start transitions have yet to run"),
    (" timers", "a tree of keys: greater for a timer that is due sooner, and 0 for one that is not set"),
    (" restless", "a tree of the instances whose continuous signals must be tried"),
    (" now", "in ticks"),
    (" transitions", "since the last input"),
    (" loops", "rounds left to this transition"),
];

/// The parts of a configuration. In a run the signals come last, since little of their room is ever touched.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Part {
    /// What a search stores.
    State,
    /// Right when all zero at the start of any step of a search.
    Passing,
    /// Counts and flags that only the host reads.
    Tally,
    Signals,
}

/// Something that each instance of a process has.
#[derive(Clone, Copy, Debug)]
pub struct Each {
    pub global: VariableId,
    pub is_array: bool,
    pub member: Option<usize>,
}

/// What sets a transition off. Of several unprompted reactions with one input in a state, each has its own number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Prompt {
    Signal(SignalId),
    Unprompted(InputId, usize),
}

#[derive(Debug)]
pub struct Queue {
    pub length: Each,
    /// Where it is a ring.
    pub first: Option<Each>,
    /// How many signals at its front have had their turn, and wait.
    pub seen: Option<Each>,
    /// By position and then by instance, so that the fronts of all queues lie together.
    pub cells: VariableId,
    pub message: TypeId,
    /// The members that a message has.
    pub selector: Option<usize>,
    pub sender: Option<usize>,
    pub age: Option<usize>,
    pub parameters: usize,
}

/// The instances of one process.
#[derive(Debug)]
pub struct Set {
    pub needs: Needs,
    pub capacity: usize,
    pub first_slot: usize,
    /// A state, or one more than the last before the start transition has ended.
    pub state: Each,
    pub variables: PrimaryMap<VariableId, Option<Each>>,
    /// The number by which generated code knows each prompt.
    pub selectors: IndexMap<Prompt, Word>,
    pub selector_type: TypeId,
    pub queue: Option<Queue>,
    /// Where an instance's place does not give its PId: that, and how many each place has given out.
    pub pids: Option<(Each, VariableId)>,
    pub nursery: Option<Nursery>,
    pub first_timer: usize,
    pub first_restless: usize,
    pub moments: Moments,
    /// In a timed search.
    pub first_clock: usize,
}

/// What `create` needs.
#[derive(Debug)]
pub struct Nursery {
    /// The places that have held an instance.
    pub used: VariableId,
    /// No place before it is free.
    pub vacancy: VariableId,
    pub parent: Each,
    pub arguments: Each,
}

/// A queue of slots.
#[derive(Clone, Copy, Debug)]
pub struct Ring {
    pub items: VariableId,
    pub first: VariableId,
    pub length: VariableId,
    pub size: usize,
}

/// A binary tree in an array, in which each node holds the greatest key below it.
#[derive(Clone, Copy, Debug)]
pub struct Tree {
    pub nodes: VariableId,
    pub leaves: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct Clock {
    pub ticks_in_a_unit: f64,
    /// A timer's key is this less its due time, so that zero is a timer that is not set. Firmware counts due times
    /// from the present, and so needs no more than its longest delay.
    pub latest: Word,
    /// In ticks since `epoch`, which is in units.
    pub now: VariableId,
    pub epoch: VariableId,
    /// What delays that are no whole ticks have left over.
    pub fraction: VariableId,
}

#[derive(Debug, Default)]
pub struct Configuration {
    pub sets: PrimaryMap<ProcessId, Set>,
    /// The receiver of each signal that has not had its turn, oldest first.
    pub tickets: Option<Ring>,
    pub births: Option<Ring>,
    pub timers: Option<Tree>,
    /// The instances whose continuous signals have not been tried since they last moved.
    pub restless: Option<Tree>,
    pub clock: Option<Clock>,
    /// The type of a place in any array of the scheduler.
    pub index: TypeId,
    pub transitions: VariableId,
    pub loops: VariableId,
    pub depth: VariableId,
    pub sent: VariableId,
    /// For each signal how often it left, and then the discards, a count that nobody reads, and one for each site.
    pub counts: VariableId,
    pub sites: Sites,
    /// In a search: whether each signal has found no receiver, and whether each reaction has fired.
    pub lost: VariableId,
    /// In a search: for each process, the most signals that one of its queues has held.
    pub deepest: VariableId,
    /// For each watch, whether the last step did it.
    pub happened: VariableId,
    pub fired: PrimaryMap<ProcessId, VariableId>,
    /// Room for the parameters of any signal, with a member for each in the order of `parameter_types`.
    pub parameters: TypeId,
    pub parameter_types: Vec<TypeId>,
    pub queue_limit: usize,
    /// Where what a search stores ends, then what it clears, and then the tallies.
    pub ends: [usize; 3],
    pub wired: super::wired::Wired,
    /// Of each global.
    parts: Vec<Part>,
    /// In a run, where a value that lies across two cache lines would be slow to store. A search wants no gaps.
    is_aligned: bool,
}

pub(super) struct Planner<'p> {
    code: &'p mut Code,
    parts: Vec<Part>,
    pub options: &'p Options<'p>,
}

impl Planner<'_> {
    pub fn global(&mut self, name: &str, ty: TypeId, part: Part) -> VariableId {
        self.parts.push(if part == Part::Signals && !self.options.runs() { Part::State } else { part });
        let purpose = PURPOSES.iter().find(|(ending, _)| name.ends_with(ending)).map(|each| each.1);
        self.code.globals.push(Global { name: name.to_owned(), ty, purpose, at: 0 })
    }

    pub fn up_to(&mut self, most: usize) -> TypeId {
        self.code.types.add_range("Integer", 0, most as Word)
    }

    /// Engines are fastest on whole words, and firmware is smallest on what it needs.
    fn natural(&mut self, most: u64) -> TypeId {
        if self.options.is_firmware { self.up_to(most.min(Word::MAX as u64) as usize) } else { TypeId::NATURAL }
    }

    pub fn counter(&mut self, name: &str, most: usize, part: Part) -> VariableId {
        let ty = self.up_to(most);
        self.global(name, ty, part)
    }

    pub fn table(&mut self, name: &str, item: TypeId, count: usize, part: Part) -> VariableId {
        let ty = self.code.types.add_array(item, count);
        self.global(name, ty, part)
    }

    fn each(&mut self, name: &str, ty: TypeId, capacity: usize, part: Part) -> Each {
        let global = if capacity > 1 { self.table(name, ty, capacity, part) } else { self.global(name, ty, part) };
        Each { global, is_array: capacity > 1, member: None }
    }

    pub fn record(&mut self, name: &str, parts: Vec<(String, TypeId)>) -> TypeId {
        let fields = (0..parts.len()).map(|member| Field { member, ..Field::default() });
        self.code.types.add(name, Kind::Record(fields.collect()), parts)
    }

    fn enumeration(&mut self, name: &str, literals: Vec<String>) -> TypeId {
        let (types, count) = (&mut self.code.types, literals.len() as Word);
        let kind = Kind::Discrete(Sort::Enumeration(types.enumerations.next_key()), Ranges::between(0, count - 1));
        let whole = types.add(name, kind, Vec::new());
        types.enumerations.push(Enumeration { name: name.to_owned(), literals, numbers: Vec::new(), whole });
        whole
    }

    fn ring(&mut self, name: &str, size: usize, slots: usize) -> Option<Ring> {
        let (size, item) = ((size > 0).then(|| size.next_power_of_two())?, self.up_to(slots - 1));
        let [first, length] = [("first", size - 1), ("length", size)]
            .map(|(what, most)| self.counter(&format!("{name} {what}"), most, Part::Passing));
        let part = if self.options.runs() { Part::Signals } else { Part::Passing };
        Some(Ring { items: self.table(name, item, size, part), first, length, size })
    }

    fn tree(&mut self, name: &str, leaves: usize, greatest: Word) -> Option<Tree> {
        let (leaves, key) =
            ((leaves > 0 && self.options.runs()).then(|| leaves.next_power_of_two())?, self.up_to(greatest as usize));
        Some(Tree { nodes: self.table(name, key, 2 * leaves - 1, Part::Passing), leaves })
    }

    /// The state and the variables. Those of a lone process stand alone, as in the paper.
    fn memory(&mut self, model: &ControlModel, capacity: usize) -> (Each, PrimaryMap<VariableId, Option<Each>>) {
        let (efsm, process) = (&model.efsm, model.efsm.process);
        let states = efsm.states.values().filter(|state| !state.is_transient || !self.options.has_queues());
        let state =
            self.enumeration("State", states.map(|state| state.name.clone()).chain(["starting".to_owned()]).collect());
        let kept = process.variables.values().filter(|variable| variable.role != Role::Deadline);
        let mut parts: Vec<(String, TypeId)> =
            [("s".to_owned(), state)].into_iter().chain(kept.map(|each| (each.name.clone(), each.ty))).collect();
        let places: Vec<Each> = if efsm.program.lone_process().is_some() {
            parts.iter().map(|(name, ty)| self.each(name, *ty, 1, Part::State)).collect()
        } else {
            let (count, bytes) = (parts.len(), parts.iter().map(|part| self.code.types[part.1].bytes).sum::<usize>());
            // A shift then finds an instance, sooner than a product would.
            if self.options.runs() && !self.options.is_c() && capacity > 1 && bytes < 64 && !bytes.is_power_of_two() {
                parts.push((
                    "padding".to_owned(),
                    self.code.types.add_array(TypeId::BOOLEAN, bytes.next_power_of_two() - bytes),
                ));
            }
            let record = self.record(&format!("{}_instance", process.name), parts);
            let is_there = self.options.has_queues() || self.options.policy == Policy::Events(efsm.id);
            let whole = self.each(&process.name, record, capacity, if is_there { Part::State } else { Part::Tally });
            (0..count).map(|member| Each { member: Some(member), ..whole }).collect()
        };
        let mut rest = places[1..].iter().copied();
        (
            places[0],
            process
                .variables
                .values()
                .map(|each| (each.role != Role::Deadline).then(|| rest.next()).flatten())
                .collect(),
        )
    }

    fn queue(&mut self, model: &ControlModel, set: &Set) -> Option<Queue> {
        let (program, process, needs, limit) =
            (model.efsm.program, model.efsm.process, &set.needs, self.options.limits.queue);
        let last = needs.queued.iter().map(|&signal| set.selectors[&Prompt::Signal(signal)]).max()?;
        let payloads =
            needs.queued.iter().map(|&signal| (program.signals[signal].name.clone(), program.signals[signal].payload));
        let parameters = self.code.types.add(
            &format!("{}_parameters", process.name),
            Kind::Union,
            payloads.filter(|each| each.1 != TypeId::EMPTY).collect(),
        );
        let sort = self.code.types[set.selector_type].sort()?;
        let selector = self.code.types.add("Input", Kind::Discrete(sort, Ranges::between(0, last)), Vec::new());
        let mut parts = Vec::new();
        let [selector, sender, age, parameters] = [
            (needs.queued.len() > 1, "signal", selector),
            (
                process.pids.sender.is_some() || program.wiring.taps.iter().any(|tap| tap.from.is_some()),
                "sender",
                TypeId::PID,
            ),
            (needs.watches_clock && needs.scans(), "age", TypeId::NATURAL),
            (true, "parameters", parameters),
        ]
        .map(|(is_needed, name, ty)| is_needed.then(|| push(&mut parts, (name.to_owned(), ty))));
        let (message, count) = (self.record(&format!("{}_message", process.name), parts), self.up_to(limit));
        let (name, runs) = (|what| format!("{} {what}", process.name), self.options.runs());
        let row = if set.capacity > 1 { self.code.types.add_array(message, set.capacity) } else { message };
        Some(Queue {
            length: self.each(&name("length"), count, set.capacity, Part::State),
            first: (runs && limit >= SHORTEST_RING)
                .then(|| self.each(&name("first"), count, set.capacity, Part::State)),
            seen: (runs && needs.scans()).then(|| self.each(&name("seen"), count, set.capacity, Part::State)),
            cells: self.table(&name("queue"), row, limit, Part::Signals),
            message,
            selector,
            sender,
            age,
            parameters: parameters?,
        })
    }

    fn capacity(&self, program: &Program, process: &Process, needs: &Needs) -> usize {
        let (limits, largest) = (
            &self.options.limits,
            needs.queued.iter().map(|&id| program.types[program.signals[id].payload].bytes).max(),
        );
        let bytes = largest.map_or(0, |bytes| (bytes + 16) * limits.queue) + 8 * process.initial.len();
        match self.options.policy {
            Policy::Events(_) => 1,
            Policy::Run if process.is_unbounded && process.is_created => {
                limits.instances.unwrap_or(USUAL_INSTANCES.min(OPEN_BYTES / bytes)).max(process.max_instances)
            }
            _ => process.max_instances,
        }
    }
}

/// Gives the new item's position.
fn push<T>(items: &mut Vec<T>, item: T) -> usize {
    items.push(item);
    items.len() - 1
}

/// The prompt of each reaction of a state, in order.
pub fn prompts<'m>(model: &'m ControlModel, state: &'m State) -> impl Iterator<Item = (Prompt, ReactionId)> + 'm {
    let input = |id: &ReactionId| model.efsm.pairs[crate::control::efsm::PairId(id.0)].input.unwrap_or_default();
    state.reactions.iter().enumerate().map(move |(at, id)| match model.efsm.process.reactions[*id].trigger {
        Trigger::Signal(signal) => (Prompt::Signal(signal), *id),
        _ => (
            Prompt::Unprompted(
                input(id),
                state.reactions[..at].iter().filter(|other| input(other) == input(id)).count(),
            ),
            *id,
        ),
    })
}

impl Configuration {
    /// Whether a global holds the states or the variables of a process.
    pub fn is_of_model(&self, id: VariableId) -> bool {
        self.sets.values().any(|set| set.variables.values().flatten().chain([&set.state]).any(|each| each.global == id))
    }

    /// Declares the globals of `code`.
    pub fn new(models: &[ControlModel], options: &Options, code: &mut Code) -> Configuration {
        let (program, runs) = (models[0].efsm.program, options.runs());
        let mut plan = Planner { code, parts: Vec::new(), options };
        let mut this =
            Configuration { queue_limit: options.limits.queue, is_aligned: options.runs(), ..Configuration::default() };
        // A run has one numbering of inputs, which starts with the lines of a trace. A search numbers each process's
        // apart, to save bits.
        let mut names: Vec<String> = program.stimuli.iter().map(|stimulus| stimulus.name.clone()).collect();
        let mut numbers: IndexMap<SignalId, Word> = IndexMap::new();
        for (signal, code) in
            program.stimuli.iter().zip(0..).filter_map(|(stimulus, code)| Some((stimulus.signal?, code)))
        {
            numbers.entry(signal).or_insert(code);
        }
        for &signal in program.processes.values().flat_map(|process| &process.inputs) {
            numbers.entry(signal).or_insert_with(|| push(&mut names, program.signals[signal].name.clone()) as Word);
        }
        let mut all_selectors = Vec::new();
        let all_needs = needs(program, options);
        for (ControlModel { efsm, .. }, (model, needs)) in models.iter().zip(models.iter().zip(all_needs.values())) {
            let signals = needs.queued.iter().chain(&efsm.process.inputs).map(|&signal| Prompt::Signal(signal));
            let mut selectors = IndexMap::new();
            for prompt in
                signals.chain(efsm.process.states.values().flat_map(|state| prompts(model, state).map(|each| each.0)))
            {
                let own = selectors.len() as Word;
                selectors.entry(prompt).or_insert_with(|| match prompt {
                    _ if !runs => own,
                    Prompt::Signal(signal) => numbers[&signal],
                    Prompt::Unprompted(input, _) => {
                        push(&mut names, format!("{}_{}", efsm.process.name, efsm.inputs[input].name)) as Word
                    }
                });
            }
            all_selectors.push(selectors);
        }
        let most = all_selectors.iter().map(IndexMap::len).fold(names.len(), usize::max);
        names.resize(most + 1, "no_input".to_owned());
        let selector_type = plan.enumeration("Input", names);

        let (mut slots, mut timers, mut restless, mut signals, mut births) = (0, 0, 0, 0, 0);
        let mut clocks = ORIGIN + 1;
        for ((model, needs), selectors) in models.iter().zip(Vec::from(all_needs)).zip(all_selectors) {
            let (process, capacity) = (model.efsm.process, plan.capacity(program, model.efsm.process, &needs));
            let ((state, variables), name) = (plan.memory(model, capacity), |what| format!("{} {what}", process.name));
            let is_created = process.is_created && options.has_queues();
            let pids = (is_created && (needs.stops || capacity > process.max_instances)).then(|| {
                let given = plan.up_to(1 << 48);
                (
                    plan.each(&name("pid"), TypeId::PID, capacity, Part::State),
                    plan.table(&name("given"), given, process.max_instances, Part::Passing),
                )
            });
            let nursery = is_created.then(|| Nursery {
                used: plan.counter(&name("used"), capacity, Part::Passing),
                vacancy: plan.counter(&name("vacancy"), capacity, Part::Passing),
                parent: plan.each(&name("parent"), TypeId::PID, capacity, Part::Passing),
                arguments: plan.each(&name("arguments"), process.parameters, capacity, Part::Passing),
            });
            let (first_slot, first_timer, first_restless) = (slots, timers, restless);
            let mut set = Set {
                needs,
                capacity,
                first_slot,
                state,
                variables,
                selectors,
                selector_type,
                queue: None,
                pids,
                nursery,
                first_timer,
                first_restless,
                moments: Moments::new(process),
                first_clock: clocks,
            };
            clocks += capacity * (process.timers.len() + set.moments.clocks());
            set.queue = plan.queue(model, &set);
            (slots, timers) = (slots + capacity, timers + capacity * process.timers.len());
            restless += if set.needs.has_continuous { capacity } else { 0 };
            signals += if set.queue.is_some() && runs { capacity * this.queue_limit } else { 0 };
            births += if is_created { capacity } else { 0 };
            let reactions = if options.policy == Policy::Search { process.reactions.len() } else { 0 };
            this.fired.push(plan.table(&name("fired"), TypeId::BOOLEAN, reactions, Part::Tally));
            this.sets.push(set);
        }
        (this.tickets, this.births) =
            (plan.ring("sdl tickets", signals, slots), plan.ring("sdl births", births, slots));
        let scale = ticks_in_a_unit(program, options);
        let latest = if options.is_firmware { longest_delay(program, scale).min(LATEST / 2) + 1 } else { LATEST };
        (this.timers, this.restless) =
            (plan.tree("sdl timers", timers, latest), plan.tree("sdl restless", restless, 1));
        this.clock = ((runs || options.is_timed)
            && (timers > 0 || program.processes.values().any(|process| process.reads_time.is_some())))
        .then(|| Clock {
            ticks_in_a_unit: scale,
            latest,
            now: plan.counter("sdl now", LATEST as usize / 2, Part::Passing),
            epoch: plan.global("sdl epoch", TypeId::REAL, Part::Passing),
            fraction: plan.global("sdl fraction", TypeId::REAL, Part::Passing),
        });
        let limits = options.limits;
        let counters = [
            ("transitions", limits.transitions.saturating_add(1)),
            ("loops", limits.loops),
            ("depth", limits.depth as u64 + 1),
            ("sent", u64::MAX),
        ];
        [this.transitions, this.loops, this.depth, this.sent] = counters.map(|(name, most)| {
            let ty = plan.natural(most);
            plan.global(&format!("sdl {name}"), ty, Part::Passing)
        });
        this.index = plan.natural(MOST_IN_FIRMWARE as u64);
        if options.is_firmware && this.sets.values().all(|set| set.pids.is_none()) {
            plan.code.types.all[TypeId::PID].kind =
                Kind::Discrete(Sort::Pid, Ranges::between(NULL_PID, ENVIRONMENT_PID + slots as Word));
        }
        this.sites = if options.covers { Sites::new(models) } else { Sites::default() };
        let counted = match options.outputs == Outputs::Counted || options.covers {
            true => Counts::first_site(program) + this.sites.all().len(),
            false => 0,
        };
        this.counts = plan.table("sdl counts", TypeId::NATURAL, counted, Part::Tally);
        this.happened = plan.table("sdl happened", TypeId::BOOLEAN, options.watches.len(), Part::State);
        let searched = |count: usize| if options.policy == Policy::Search { count } else { 0 };
        this.lost = plan.table("sdl lost", TypeId::BOOLEAN, searched(program.signals.len()), Part::Tally);
        this.deepest = plan.table("sdl deepest", TypeId::NATURAL, searched(models.len()), Part::Tally);

        let payloads = numbers.keys().map(|&signal| program.signals[signal].payload);
        this.parameter_types = payloads
            .chain(program.processes.values().map(|process| process.parameters))
            .chain([TypeId::REAL])
            .collect();
        this.parameter_types.sort();
        this.parameter_types.dedup();
        let members = this.parameter_types.iter().map(|&ty| (format!("of_{}", ty.index()), ty)).collect();
        this.parameters = plan.code.types.add("Parameters", Kind::Union, members);

        this.wired = plan.wired(program);
        this.parts = plan.parts;
        this.lay_out(code);
        this
    }

    /// Gives each global its place. Those that came after the plan was made belong to the state.
    pub fn lay_out(&mut self, code: &mut Code) {
        self.parts.resize(code.globals.len(), Part::State);
        code.bytes = 0;
        for part in [Part::State, Part::Passing, Part::Tally, Part::Signals] {
            for (global, _) in code.globals.values_mut().zip(&self.parts).filter(|each| *each.1 == part) {
                let bytes = code.types[global.ty].bytes;
                let alignment = if self.is_aligned { bytes.min(Machine::LINE).next_power_of_two() } else { 1 };
                global.at = code.bytes.next_multiple_of(alignment);
                code.bytes = global.at.saturating_add(bytes).min(usize::MAX / 2);
            }
            code.bytes = code.bytes.next_multiple_of(8);
            self.ends.get_mut(part as usize).into_iter().for_each(|end| *end = code.bytes);
        }
    }
}
