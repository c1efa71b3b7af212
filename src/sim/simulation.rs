//! One run of a model.

use super::journal::{Entry, Journal};
use super::printer::Printer;
use super::sink::Sink;
use super::stretches::Stretches;
use super::tabled::Tabled;
use super::world::{Choices, Supplied, World};
use crate::base::limits::RunLimits;
use crate::control::ControlModel;
use crate::ir::*;
use crate::jit::{Effort, Engine, Halt, NoMemory};
use crate::system::{Counts, Options, Outputs, Policy, System, is_quick_to_tune};
use crate::trace::Batch;
use crate::values::domain::Random;
use std::io::Write;
use std::ops::Range;
use std::sync::Arc;

/// Compiling takes about as long as this many steps on the interpreter: to begin with, and for each pair.
const STEPS_TO_COMPILE: (u64, u64) = (2000, 150);
/// Tuning code that is compiled already takes ten times as many to repay.
const TUNING: u64 = 10;
/// More would make too large a function.
const MOST_TUNED_PAIRS: usize = 40_000;
/// Filling one entry of a table takes about as long as this many compiled steps, with room for a table given up.
const STEPS_TO_FILL_AN_ENTRY: u64 = 100;
const MOST_TABLE_ENTRIES: u64 = 1 << 16;

/// How a model is run. Every way gives the same result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Strategy {
    /// Interpret a short trace, and compile for a long one
    #[default]
    Auto,
    /// Always run code made by Cranelift
    Jit,
    /// Always use the interpreter
    Interp,
    /// The plain program, compiled.
    #[doc(hidden)]
    #[value(hide = true)]
    Step,
    /// The tuned program from the first event, on several threads where it can be.
    #[doc(hidden)]
    #[value(hide = true)]
    Loop,
    /// A table from the first event, where there can be one.
    #[doc(hidden)]
    #[value(hide = true)]
    Table,
}

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub strategy: Strategy,
    pub seed: u64,
    pub options: Options<'static>,
    /// How many events the trace seems to hold, or fewer.
    pub expected_steps: u64,
    /// Whether the other cores have runs of their own.
    pub is_one_of_many: bool,
}

impl Settings {
    pub fn new(strategy: Strategy, outputs: Outputs, limits: RunLimits) -> Settings {
        let options = Options::new(Policy::Run, outputs, limits);
        Settings { strategy, seed: 0, options, expected_steps: 0, is_one_of_many: false }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Stop {
    /// Step 0 is the start.
    Fault {
        step: u64,
        fault: Fault,
    },
    /// The trace holds what is no event of this model.
    Damaged {
        step: u64,
    },
    NoMemory,
}

impl From<NoMemory> for Stop {
    fn from(_: NoMemory) -> Stop {
        Stop::NoMemory
    }
}

/// The bytes that matter in a configuration at rest.
pub struct Snapshot(Vec<(Range<usize>, Vec<u8>)>, Choices);

impl Snapshot {
    fn applied_to(&self, mut machine: Machine) -> Machine {
        self.0.iter().for_each(|(bytes, part)| machine.configuration_mut()[bytes.clone()].copy_from_slice(part));
        machine
    }
}

/// A generated program with its engine, which any number of runs can share.
#[derive(Clone)]
pub struct Prepared<'a> {
    models: &'a [ControlModel<'a>],
    settings: Settings,
    pub system: Arc<System<'a>>,
    engine: Arc<Engine>,
    printer: Printer,
}

pub struct Simulation<'a> {
    models: &'a [ControlModel<'a>],
    settings: Settings,
    pub system: Arc<System<'a>>,
    pub engine: Arc<Engine>,
    pub(super) machine: Machine,
    pub(super) world: World<'a>,
    pub steps: u64,
    pub(super) has_started: bool,
    stretches: Option<Stretches>,
    table: Option<Tabled>,

    /// The least budget with which a table is worth trying, or trying again.
    least_table_budget: u64,
    /// Each way in which events have been run since this was last emptied, in order.
    pub ways: Vec<&'static str>,
    way: &'static str,
}

fn compile(system: &System, options: &Options) -> Engine {
    Engine::compiled(
        &system.code,
        if options.is_tuned { Effort::Full } else { Effort::Quick },
        options.runs().then_some(system.entries.run.offer),
    )
}

impl<'a> Prepared<'a> {
    pub fn new(models: &'a [ControlModel<'a>], mut settings: Settings) -> Self {
        let (options, strategy) = (&mut settings.options, settings.strategy);
        let is_forced = matches!(strategy, Strategy::Loop | Strategy::Table);
        options.is_tuned = options.runs()
            && !options.narrates
            && (is_forced || (strategy == Strategy::Jit && is_quick_to_tune(models)));
        options.is_erratic |= is_forced;
        let system = System::new(models, options);
        let engine = if matches!(strategy, Strategy::Auto | Strategy::Interp) {
            Engine::interpreter(&system.code)
        } else {
            compile(&system, options)
        };
        Prepared { models, settings, printer: Printer::new(&system), system: system.into(), engine: engine.into() }
    }

    /// As fast as repays for so many steps in all.
    pub fn for_steps(models: &'a [ControlModel<'a>], settings: Settings, steps: u64) -> Result<Self, NoMemory> {
        let mut first = Simulation::new(models, settings, None)?;
        first.speed_up(steps, None)?;
        let Simulation { settings, system, engine, world, .. } = first;
        Ok(Prepared { models, settings, system, engine, printer: world.sink.printer() })
    }

    /// With no writer, the lines are kept in the sink.
    pub fn simulation(&self, seed: u64, writer: Option<&'a mut dyn Write>) -> Result<Simulation<'a>, NoMemory> {
        let Prepared { models, settings, system, engine, printer } = self.clone();
        let (program, Settings { strategy, options, .. }) = (system.program, settings);
        let (sink, choices) = (Sink::new(printer, writer), Choices::Seeded(Random(seed)));
        let world = World {
            program,
            sink,
            journal: options.narrates.then(|| Journal::new(&system)),
            choices,
            supplied: Vec::new(),
            panic: None,
        };
        let is_asked = options.asks && program.signals.values().any(|signal| signal.is_external);
        let has_shortcuts =
            options.runs() && !options.narrates && !is_asked && !matches!(strategy, Strategy::Interp | Strategy::Step);
        Ok(Simulation {
            stretches: (has_shortcuts
                && !settings.is_one_of_many
                && Stretches::suits(program, options.outputs == Outputs::Logged))
            .then(|| Stretches::new(strategy == Strategy::Loop)),
            least_table_budget: if has_shortcuts && strategy != Strategy::Loop && Tabled::suits(program) {
                // Making a table compiles code, which holds up the runs on the other cores.
                if settings.is_one_of_many { MOST_TABLE_ENTRIES } else { 256 }
            } else {
                u64::MAX
            },
            machine: engine.machine()?,
            models,
            settings,
            system,
            engine,
            world,
            steps: 0,
            has_started: false,
            table: None,

            ways: Vec::new(),
            way: "",
        })
    }
}

impl<'a> Simulation<'a> {
    pub fn new(
        models: &'a [ControlModel<'a>],
        settings: Settings,
        writer: Option<&'a mut dyn Write>,
    ) -> Result<Self, NoMemory> {
        Prepared::new(models, settings).simulation(settings.seed, writer)
    }

    pub fn sink(&mut self) -> &mut Sink<'a> {
        &mut self.world.sink
    }

    pub fn expect_steps(&mut self, steps: u64) {
        self.settings.expected_steps = steps;
    }

    /// Has the host answer an external procedure.
    pub fn supply(&mut self, procedure: SignalId, body: Supplied<'a>) {
        self.world.supplied.push((procedure, body));
    }

    /// What has happened since this was last asked.
    pub fn take_journal(&mut self) -> Vec<Entry> {
        self.world.journal.as_mut().map(|journal| std::mem::take(&mut journal.entries)).unwrap_or_default()
    }

    pub fn snapshot(&self) -> Snapshot {
        let configuration = self.machine.configuration();
        let parts = std::iter::once(0..self.system.plan.ends[2])
            .chain(self.system.waiting_bytes(configuration))
            .map(|bytes| (bytes.clone(), configuration[bytes].to_vec()));
        Snapshot(parts.collect(), self.world.choices.clone())
    }

    pub fn restore(&mut self, snapshot: Snapshot) {
        (self.machine, self.world.choices) = (snapshot.applied_to(std::mem::take(&mut self.machine)), snapshot.1);
    }

    /// Does some work on the machine. Where outputs are only counted, work that fails is undone, for the summary.
    pub(super) fn attempt<E>(&mut self, work: impl FnOnce(&mut Self) -> Result<(), E>) -> Result<(), E> {
        let before = (self.settings.options.outputs == Outputs::Counted).then(|| (self.snapshot(), self.has_started));
        self.has_started = true;
        let outcome = work(self);
        self.world.logged(self.machine.take_log());
        if let Some(panic) = self.world.panic.take() {
            std::panic::resume_unwind(panic);
        }
        if let (Err(_), Some((before, had_started))) = (&outcome, before) {
            self.restore(before);
            self.has_started = had_started;
        }
        outcome
    }

    pub(super) fn note_way(&mut self, way: Option<&'static str>) {
        let own = match self.settings.options.is_tuned {
            true => "the tuned program",
            false => "the plain program, compiled",
        };
        let way = way.unwrap_or(if self.engine.is_compiled() { own } else { "the interpreter" });
        if std::mem::replace(&mut self.way, way) != way && self.ways.len() < 100 {
            self.ways.push(way);
        }
    }

    pub fn start(&mut self) -> Result<(), Stop> {
        let call = Call { routine: self.system.entries.run.start, words: [0; 3], reference: &[] };
        self.note_way(None);
        self.attempt(|this| this.engine.call(&mut this.machine, call, &mut this.world).map(drop))
            .map_err(|fault| Stop::Fault { step: 0, fault })
    }

    /// Compiles, or tunes, once the trace seems long enough to repay it.
    fn speed_up(&mut self, steps: u64, sample: Option<&Batch>) -> Result<(), NoMemory> {
        let (mut options, is_compiled) = (self.settings.options, self.engine.is_compiled());
        if options.is_tuned {
            return Ok(());
        }
        let pairs: usize = self.models.iter().map(|model| model.efsm.pairs.len()).sum();
        let cost = (STEPS_TO_COMPILE.0 + STEPS_TO_COMPILE.1 * pairs as u64) * if is_compiled { TUNING } else { 1 };
        options.is_tuned = !options.narrates && pairs <= MOST_TUNED_PAIRS;
        let is_better = !is_compiled || options.is_tuned;
        if !matches!(self.settings.strategy, Strategy::Auto | Strategy::Jit)
            || steps <= cost
            || !is_better
            || self.engine.refusal.is_some()
        {
            return Ok(());
        }
        options.is_erratic = sample.is_some_and(Batch::is_erratic);
        let (system, before) = (System::new(self.models, &options), self.snapshot());
        self.engine = compile(&system, &options).into();
        (self.system, self.settings.options, self.machine) = (system.into(), options, self.engine.machine()?);
        self.restore(before);
        Ok(())
    }

    /// Runs a batch from a table, if one is worth having and can take it.
    fn try_table(&mut self, batch: &mut Batch, steps: u64) -> Result<bool, NoMemory> {
        let is_forced = self.settings.strategy == Strategy::Table;
        let budget =
            if is_forced { MOST_TABLE_ENTRIES } else { (steps / STEPS_TO_FILL_AN_ENTRY).min(MOST_TABLE_ENTRIES) };
        if self.table.is_none() && budget >= self.least_table_budget {
            if is_quick_to_tune(self.models) && budget > 8 * 1024 {
                self.speed_up(steps, Some(batch))?;
            }
            self.table =
                Tabled::build(&self.system, &self.engine, &self.machine, self.world.sink.printer(), budget as usize);
            self.least_table_budget =
                if budget == MOST_TABLE_ENTRIES { u64::MAX } else { (8 * budget).min(MOST_TABLE_ENTRIES) };
        }
        let sink = (self.settings.options.outputs == Outputs::Logged).then_some(&mut self.world.sink);
        let state = &mut self.machine.configuration_mut()[..self.system.plan.ends[0]];
        Ok(self
            .table
            .as_mut()
            .is_some_and(|table| table.run(state, batch, sink, |entries| is_forced || steps > 20 * entries as u64)))
    }

    pub fn feed(&mut self, batch: &mut Batch) -> Result<(), Stop> {
        let steps = self.settings.expected_steps.max(self.steps + batch.count as u64);
        batch.wanted = 0;
        if batch.count == 0 {
            return Ok(());
        }
        let mut way = self.try_table(batch, steps)?.then_some("a table");
        if way.is_none() {
            self.speed_up(steps, Some(batch))?;
        }
        if let (None, Some(stretches), true) = (way, &mut self.stretches, self.settings.options.is_tuned) {
            way = stretches
                .run(&self.system, &self.engine, &mut self.machine, batch, &mut self.world.sink)
                .then_some("the tuned program, on several threads");
            batch.wanted = stretches.wanted();
        }
        if way.is_some() {
            self.steps += batch.count as u64;
            self.note_way(way);
            return Ok(());
        }

        if batch.codes.len() == batch.count {
            return self.feed_unpacked(batch);
        }
        let mut piece = Batch::default();
        (0..batch.count).step_by(Batch::PIECE).try_for_each(|first| {
            batch.copy_piece(first..batch.count, &mut piece);
            self.feed_unpacked(&mut piece)
        })
    }

    fn feed_unpacked(&mut self, batch: &mut Batch) -> Result<(), Stop> {
        let sound = batch.sound_codes(self.system.program);
        let bytes = batch.arguments.len();
        batch.arguments.resize(bytes + self.system.parameter_bytes(), 0);
        let (codes, arguments) = (&batch.codes[..sound], &batch.arguments[..]);
        let outcome = self.events(codes, arguments);
        batch.arguments.truncate(bytes);
        outcome?;
        if sound < batch.count { Err(Stop::Damaged { step: self.steps + 1 }) } else { Ok(()) }
    }

    /// Runs one event, whose arguments are as a reader gave them.
    pub fn step(&mut self, code: u16, arguments: &[u8]) -> Result<(), Stop> {
        self.speed_up(self.steps, None)?;
        self.events(&[code], &[arguments, &vec![0; self.system.parameter_bytes()]].concat())
    }

    /// The arguments end with the spare bytes that [`Engine::feed`] asks for.
    fn events(&mut self, codes: &[u16], arguments: &[u8]) -> Result<(), Stop> {
        let offer = self.system.entries.run.offer;
        self.note_way(None);
        let outcome = self.attempt(|Self { engine, machine, world, .. }| {
            let Halt { events, fault, .. } = engine.feed(machine, offer, (codes, arguments), world);
            fault.map_or(Ok(()), |fault| Err((fault, events)))
        });
        let Err((fault, done)) = outcome else {
            self.steps += codes.len() as u64;
            return Ok(());
        };
        // Undoing one step is running the batch again up to it, which costs nothing until there is a fault.
        if self.settings.options.outputs == Outputs::Counted {
            self.events(&codes[..done], arguments)?;
        } else {
            self.steps += done as u64;
        }
        Err(Stop::Fault { step: self.steps + 1, fault })
    }

    pub fn counts(&mut self) -> Counts {
        let mut counts: Vec<u64> = self.system.counts(self.machine.configuration()).collect();
        self.table.iter_mut().for_each(|table| table.add_counts(&mut counts));
        Counts(counts)
    }
}
