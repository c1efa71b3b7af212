//! Runs a model on a trace, and picks the way to do it as the trace turns out to be long.

pub mod journal;
mod pause;
mod post;
pub mod replay;
mod sink;
mod stretches;
mod tabled;
mod world;

pub use post::Message;
pub use sink::Sink;

use crate::base::limits::RunLimits;
use crate::control::ControlModel;
use crate::ir::interpret::Interpreter;
use crate::ir::*;
use crate::jit::{BatchCode, BatchEnd, Events, Jit, JitError, Runner, StepCode};
use crate::trace::{Alphabet, Batch};
use journal::{Entry, Narrator};
use post::{Choices, Link};
use serde_json::{Value as Json, json};
use stretches::Stretches;
use tabled::Tabled;
use world::{Scheduler, World};

/// Compiling one pair takes about as long as this many steps without compiled code.
const STEPS_TO_COMPILE_A_PAIR: u64 = 600;
const STEPS_TO_START_COMPILING: u64 = 10_000;
/// Filling one entry of a table takes about as long as this many compiled steps, with room for a table given up.
const STEPS_TO_FILL_AN_ENTRY: u64 = 100;
const MOST_TABLE_ENTRIES: u64 = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Strategy {
    /// Interpret a short trace, and compile for a long one
    Auto,
    /// Always run code made by Cranelift
    Jit,
    /// Always use the reference interpreter
    Interp,
    /// The compiled step, called once for each transition.
    #[value(hide = true)]
    Step,
    /// The compiled loop from the first event, on several threads where it can be.
    #[value(hide = true)]
    Loop,
    /// A table from the first event, where there can be one.
    #[value(hide = true)]
    Table,
}

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub strategy: Strategy,
    pub seed: u64,
    pub limits: RunLimits,
    /// Whether to keep a journal.
    pub narrates: bool,
    /// The least number of events that the trace is known to hold.
    pub expected_steps: u64,
}

#[derive(Debug)]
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
    Jit(JitError),
}

impl From<JitError> for Stop {
    fn from(error: JitError) -> Stop {
        Stop::Jit(error)
    }
}

pub struct Simulation<'a> {
    models: &'a [ControlModel<'a>],
    program: &'a Program,
    settings: Settings,
    scheduler: Scheduler<'a>,
    pub steps: u64,
    /// Events that the scheduler has run on the interpreter, while it may still switch to compiled code.
    interpreted: Option<u64>,
    steps_to_compile: u64,
    batch_code: Option<(BatchCode<'a>, Runner)>,
    suits_loop: bool,
    stretches: Option<Stretches<'a>>,
    table: Option<Tabled>,
    /// The least budget with which a table is worth trying, or trying again.
    least_table_budget: u64,
}

fn compiled<'a>(models: &'a [ControlModel<'a>], settings: &Settings) -> Result<Box<dyn Engine + 'a>, JitError> {
    Ok(Box::new(Jit {
        code: StepCode::new(models, &settings.limits, settings.narrates)?,
        runner: Runner::new(settings.limits),
    }))
}

impl<'a> Simulation<'a> {
    pub fn new(models: &'a [ControlModel<'a>], settings: Settings, sink: Sink<'a>) -> Result<Self, JitError> {
        let (program, strategy) = (models[0].efsm.program, settings.strategy);
        let interpreter = Interpreter::new(program, settings.limits);
        let engine: Box<dyn Engine> = match strategy {
            Strategy::Auto | Strategy::Interp if settings.narrates => Box::new(Narrator { models, interpreter }),
            Strategy::Auto | Strategy::Interp => Box::new(interpreter),
            _ => compiled(models, &settings)?,
        };
        let mut scheduler = Scheduler::new(
            program,
            engine,
            sink,
            Choices::Seeded(crate::values::domain::Random(settings.seed)),
            settings.limits,
        );
        scheduler.world.post.journal = settings.narrates.then(Vec::new);
        let prints = scheduler.sink.prints;
        let is_tuned = !settings.narrates && !matches!(strategy, Strategy::Interp | Strategy::Step);
        let pairs: usize = models.iter().map(|model| model.efsm.pairs.len()).sum();
        Ok(Simulation {
            models,
            program,
            settings,
            scheduler,
            steps: 0,
            interpreted: (strategy == Strategy::Auto).then_some(0),
            steps_to_compile: STEPS_TO_START_COMPILING + STEPS_TO_COMPILE_A_PAIR * pairs as u64,
            batch_code: None,
            suits_loop: is_tuned && BatchCode::suits(&models[0]),
            stretches: (is_tuned && Stretches::suits(program, prints))
                .then(|| Stretches::new(program, settings.limits)),
            table: None,
            least_table_budget: if is_tuned && strategy != Strategy::Loop && Tabled::suits(program) {
                256
            } else {
                u64::MAX
            },
        })
    }

    pub fn sink(&mut self) -> &mut Sink<'a> {
        &mut self.scheduler.sink
    }

    /// Has the host answer an external procedure. The tuned paths take every call for a plain output, so they end here.
    pub fn supply(&mut self, procedure: SignalId, body: sink::Supplied<'a>) {
        self.scheduler.sink.supplied.insert(0, (procedure, body));
        (self.suits_loop, self.batch_code, self.table, self.least_table_budget) = (false, None, None, u64::MAX);
    }

    pub fn memories(&self) -> &[Vec<Word>] {
        &self.scheduler.world.memories
    }

    /// What has happened since this was last asked.
    pub fn take_journal(&mut self) -> Vec<Entry> {
        self.scheduler.world.post.journal.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// What a summary needs to show the state from before a step that fails.
    fn snapshot(&self) -> Option<(World<'a>, Vec<u64>)> {
        (!self.scheduler.sink.prints).then(|| (self.scheduler.world.clone(), self.scheduler.sink.counts.to_vec()))
    }

    fn restore(&mut self, (mut world, counts): (World<'a>, Vec<u64>)) {
        world.post.journal = self.scheduler.world.post.journal.take();
        self.scheduler.world = world;
        self.scheduler.sink.counts.copy_from_slice(&counts);
    }

    /// Runs one step, and undoes it if it fails while outputs are only counted.
    fn attempt(&mut self, step: u64, work: impl FnOnce(&mut Scheduler<'a>) -> Result<(), Fault>) -> Result<(), Stop> {
        let before = self.snapshot();
        work(&mut self.scheduler).map_err(|fault| {
            before.into_iter().for_each(|before| self.restore(before));
            Stop::Fault { step, fault }
        })
    }

    pub fn start(&mut self) -> Result<(), Stop> {
        self.attempt(0, |scheduler| scheduler.start().and_then(|()| scheduler.settle()))
    }

    /// Runs one event on the scheduler.
    pub fn step(&mut self, code: u16, arguments: &[Word]) -> Result<(), Stop> {
        self.attempt(self.steps + 1, |scheduler| scheduler.deliver(code, arguments)).map(|()| self.steps += 1)
    }

    /// Compiles, or builds a table, once the trace is known to be long enough to repay it.
    fn tune(&mut self, steps: u64) -> Result<(), JitError> {
        let budget = if self.settings.strategy == Strategy::Table {
            MOST_TABLE_ENTRIES
        } else {
            (steps / STEPS_TO_FILL_AN_ENTRY).min(MOST_TABLE_ENTRIES)
        };
        if self.table.is_none() && budget >= self.least_table_budget {
            self.table = Tabled::build(
                self.program,
                &mut *self.scheduler.engine,
                &self.scheduler.world.memories[0],
                budget as usize,
            )?;
            self.least_table_budget =
                if budget == MOST_TABLE_ENTRIES { u64::MAX } else { (8 * budget).min(MOST_TABLE_ENTRIES) };
        }
        Ok(())
    }

    pub fn feed(&mut self, batch: &mut Batch) -> Result<(), Stop> {
        let steps = self.settings.expected_steps.max(self.steps + batch.count as u64);
        let is_forced = matches!(self.settings.strategy, Strategy::Table | Strategy::Loop);
        self.tune(steps)?;
        batch.wanted = 0;
        let (World { memories, post, .. }, sink) = (&mut self.scheduler.world, &mut self.scheduler.sink);
        if self.table.as_mut().is_some_and(|table| {
            table.run(&mut memories[0], batch, sink, |entries| is_forced || steps > 20 * entries as u64)
        }) {
            self.steps += batch.count as u64;
            return Ok(());
        }
        if self.suits_loop && self.batch_code.is_none() && (is_forced || steps > self.steps_to_compile) {
            self.batch_code =
                Some((BatchCode::new(&self.models[0], &self.settings.limits)?, Runner::new(self.settings.limits)));
        }
        if let (Some(stretches), Some((code, _))) = (&mut self.stretches, &self.batch_code) {
            let discarded = stretches.run(code, &mut memories[0], batch, sink);
            batch.wanted = stretches.wanted();
            if let Some(discarded) = discarded {
                (post.discarded, self.steps) = (post.discarded + discarded, self.steps + batch.count as u64);
                return Ok(());
            }
        }
        batch.unpack();
        let (before, first) = (self.snapshot(), self.steps);
        let outcome = self.events(Events { codes: &batch.codes, arguments: &batch.arguments });
        // Undoing one step is running the batch again up to it, which costs nothing until there is a fault.
        if let (Err(Stop::Fault { step, .. }), Some(before)) = (&outcome, before) {
            self.restore(before);
            self.steps = first;
            self.events(Events { codes: &batch.codes[..(step - first - 1) as usize], arguments: &batch.arguments })?;
        }
        outcome
    }

    fn events(&mut self, mut events: Events) -> Result<(), Stop> {
        while !events.codes.is_empty() && !self.scheduler.sink.has_failed() {
            if let (Some((code, runner)), true) = (&mut self.batch_code, self.scheduler.is_idle()) {
                let (World { memories, post, now }, count) = (&mut self.scheduler.world, events.codes.len());
                let (end, discarded) = code.run(
                    runner,
                    &mut memories[0],
                    now,
                    &mut events,
                    &mut Link { post, sink: &mut self.scheduler.sink, slot: 0 },
                );
                (post.discarded, self.steps) =
                    (post.discarded + discarded, self.steps + (count - events.codes.len()) as u64);
                match end {
                    BatchEnd::Done => break,
                    BatchEnd::Fault(fault) => return Err(Stop::Fault { step: self.steps + 1, fault }),
                    BatchEnd::NeedsQueue => {}
                    BatchEnd::Unsettled(unfinished) => {
                        self.steps -= 1;
                        self.schedule(|scheduler| scheduler.finish(unfinished))?;
                        continue;
                    }
                }
            }
            let Some(&code) = events.codes.split_off_first() else { break };
            let arguments = Alphabet::split(self.program, code, &mut events.arguments)
                .ok_or(Stop::Damaged { step: self.steps + 1 })?;
            self.schedule(|scheduler| scheduler.deliver(code, arguments))?;
        }
        Ok(())
    }

    /// Has the scheduler finish a step.
    fn schedule(&mut self, work: impl FnOnce(&mut Scheduler<'a>) -> Result<(), Fault>) -> Result<(), Stop> {
        if let Some(interpreted) = &mut self.interpreted {
            *interpreted += 1;
            if *interpreted > self.steps_to_compile {
                (self.scheduler.engine, self.interpreted) = (compiled(self.models, &self.settings)?, None);
            }
        }
        work(&mut self.scheduler).map(|()| self.steps += 1).map_err(|fault| Stop::Fault { step: self.steps + 1, fault })
    }

    pub fn summary(&mut self) -> Json {
        let Scheduler { world, sink, .. } = &mut self.scheduler;
        world.post.discarded += self.table.as_mut().map_or(0, |table| table.hand_over(sink));
        let mut instances = serde_json::Map::new();
        for (index, (slot, memory)) in
            world.post.slots.iter().zip(&world.memories).enumerate().filter(|(_, (slot, _))| slot.has_lived)
        {
            let process = &self.program.processes[slot.process];
            let values = self.program.values_json(process, memory, |role| role == Role::Declared);
            instances.insert(
                self.program.slot_name(index),
                json!({"state": process.state_name(memory[0]), "values": values}),
            );
        }
        let outputs: Json = sink.totals().into_iter().collect();
        json!({"format": 1, "steps": self.steps, "discarded": world.post.discarded, "outputs": outputs, "final": instances})
    }
}
