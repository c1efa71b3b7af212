//! `run` and `pack`.

use super::failure::{self, Failure, Outcome};
use super::files::Output;
use super::machine::Progress;
use super::{Context, args};
use crate::control::ControlModel;
use crate::ir::Program;
use crate::project::Compiled;
use crate::sim::replay::Counterexample;
use crate::sim::{Settings, Simulation, Sink, Stop};
use crate::trace::packed::Packer;
use crate::trace::{Alphabet, AnyTrace, Batch, Input, RandomTrace, ReadAhead, Source};
use std::io::{IsTerminal, Read, Write};
use std::path::Path;

/// A line of a text trace is rarely longer, so a file holds at least its size over this many events.
const LONG_LINE_BYTES: u64 = 16;
/// A shorter trace is over before a second thread would help.
const READ_AHEAD_STEPS: u64 = 1 << 15;

pub struct Trace {
    pub source: Box<dyn Source>,
    pub name: String,
    /// In the unit of [`Batch::position`].
    total: Option<u64>,
    expected_steps: u64,
    is_typed: bool,
}

pub fn open_trace(context: &mut Context, events: &args::Events, compiled: &Compiled) -> Outcome<Trace> {
    let (program, path) = (compiled.program.clone(), events.trace.as_ref().filter(|path| *path != Path::new("-")));
    let (name, is_typed) = (
        path.map_or("<stdin>".to_owned(), |path| path.display().to_string()),
        path.is_none() && events.random.is_none() && std::io::stdin().is_terminal(),
    );
    context.files.note_inputs(path);
    let threads = |steps: Option<u64>| match steps.map_or(!is_typed, |steps| steps > READ_AHEAD_STEPS) {
        true => rayon::current_num_threads(),
        false => 1,
    };
    let (source, total, expected_steps): (Box<dyn Source>, _, _) = match events.random {
        Some(count) => (
            ReadAhead::if_shared(Box::new(RandomTrace::new(program, count, events.seed)), threads(Some(count))),
            Some(count),
            count,
        ),
        None => {
            let file = path
                .map(std::fs::File::open)
                .transpose()
                .map_err(|error| Failure::bad_input(format!("cannot read {name}: {error}")))?;
            let size = file
                .as_ref()
                .and_then(|file| file.metadata().ok())
                .filter(|found| found.is_file())
                .map(|found| found.len());
            let reader = file.map_or(Box::new(std::io::stdin()) as Box<dyn Read + Send>, |file| Box::new(file));
            let steps = size.map(|size| size / LONG_LINE_BYTES);
            let input = Input { reader, name: name.clone(), is_file: size.is_some(), threads: threads(steps) };
            (Box::new(AnyTrace::new(input, program)), size, steps.unwrap_or(0))
        }
    };
    Ok(Trace { source, name, total, expected_steps, is_typed })
}

impl Trace {
    /// Gives `each` every batch, also the one that a bad line cut short.
    pub fn for_each(&mut self, shows_progress: bool, mut each: impl FnMut(&mut Batch) -> Outcome) -> Outcome {
        let (mut batch, mut count, progress) =
            (Batch::default(), 0, Progress::new(shows_progress && !self.is_typed, self.total));
        loop {
            let filled = self.source.fill(&mut batch);
            each(&mut batch)?;
            count += batch.count;
            progress.show(batch.position, || format!("{count} steps"));
            match filled {
                // Someone at a terminal can try again.
                Err(error) if self.is_typed && error.is_one_line => failure::say(&format!("error: {error}")),
                Ok(true) => {}
                _ => return filled.map(drop).map_err(Failure::from),
            }
        }
    }
}

pub fn read_counterexample(
    context: &mut Context,
    path: &std::path::PathBuf,
    program: &Program,
) -> Outcome<Counterexample> {
    context.files.note_inputs([path]);
    let bytes = crate::project::load::read_limited(path)
        .map_err(|error| Failure::bad_input(format!("cannot read {}: {error}", path.display())))?;
    Counterexample::parse(&crate::base::source::decode(&bytes), program)
        .map_err(|message| Failure::bad_input(format!("{}: {message}", path.display())))
}

/// Why a run ended early, not yet said: the outputs before it come first.
pub fn explain(stop: Stop, name: &str, compiled: &Compiled, is_replay: bool) -> Failure {
    match stop {
        Stop::Jit(error) => error.into(),
        Stop::Damaged { step } => {
            Failure::bad_input(format!("{name}: step {step} is not possible in {}", compiled.program.name))
        }
        Stop::Fault { step, fault } => {
            let context = if step == 0 { "at the start: ".to_owned() } else { format!("step {step}: ") };
            let failure = Failure::fault(&context, fault, &compiled.sources);
            // To `verify`, a full queue is a fault of the model.
            if is_replay && fault.kind == crate::ir::FaultKind::QueueFull {
                Failure::said(failure::Status::Misbehaves)
            } else {
                failure
            }
        }
    }
}

/// Calls `each` with every event of a batch. One that is damaged ends them.
pub fn for_each_event(
    program: &Program,
    batch: &mut Batch,
    mut each: impl FnMut(u16, &[crate::ir::Word]) -> Result<(), Stop>,
) -> Result<(), Stop> {
    batch.unpack();
    let mut rest = &batch.arguments[..];
    batch.codes.iter().zip(1..).try_for_each(|(&code, step)| {
        each(code, Alphabet::split(program, code, &mut rest).ok_or(Stop::Damaged { step })?)
    })
}

struct Session<'a> {
    simulation: Simulation<'a>,
    models: &'a [ControlModel<'a>],
    is_verbose: bool,
    output_name: String,
    stop: Option<Stop>,
}

impl Session<'_> {
    /// Shows what a step did, and ends the session if it stopped the run.
    fn after(&mut self, title: impl FnOnce() -> String, outcome: Result<(), Stop>) -> Outcome {
        if self.is_verbose {
            let lines = self.simulation.take_journal().into_iter().filter_map(|entry| entry.describe(self.models));
            failure::say(&lines.fold(title(), |text, line| format!("{text}\n    {line}")));
        }
        self.simulation.sink().flush().map_err(|error| Failure::of_writing(error, &self.output_name))?;
        self.stop = outcome.err();
        if self.stop.is_some() { Err(Failure::said(failure::Status::Misbehaves)) } else { Ok(()) }
    }

    fn replay(&mut self, counterexample: &Counterexample) -> Outcome {
        let outcome = self.simulation.replay_start(counterexample);
        self.after(|| "start".to_owned(), outcome)?;
        counterexample.moves.iter().zip(1..).try_for_each(|(next, step)| {
            let outcome = self.simulation.replay_move(next);
            self.after(|| format!("step {step}"), outcome)
        })
    }

    fn play(&mut self, trace: &mut Trace, record: &mut Option<Output>, shows_progress: bool) -> Outcome {
        let (program, outcome) = (self.models[0].efsm.program, self.simulation.start());
        self.after(|| "start".to_owned(), outcome)?;
        trace.for_each(shows_progress, |batch| {
            if let Some(record) = record {
                let mut text = Vec::new();
                // A damaged event is reported when the run reaches it.
                let _ = for_each_event(program, batch, |code, arguments| {
                    Alphabet::push_line(program, code, arguments, &mut text);
                    text.push(b'\n');
                    Ok(())
                });
                record.write_all(&text).map_err(|error| Failure::of_writing(error, &record.name))?;
            }
            if !self.is_verbose {
                let outcome = self.simulation.feed(batch);
                return self.after(String::new, outcome);
            }
            let mut result = Ok(());
            let read = for_each_event(program, batch, |code, arguments| {
                if result.is_ok() {
                    let (step, outcome) = (self.simulation.steps + 1, self.simulation.step(code, arguments));
                    result =
                        self.after(|| format!("step {step}: {}", Alphabet::line(program, code, arguments)), outcome);
                }
                Ok(())
            });
            result.and_then(|()| read.or_else(|stop| self.after(String::new, Err(stop))))
        })
    }
}

pub fn run(context: &mut Context, args: &args::Run) -> Outcome {
    let compiled = context.load(&args.model, Vec::new())?;
    let counterexample =
        args.replay.as_ref().map(|path| read_counterexample(context, path, &compiled.program)).transpose()?;
    let mut trace = args.replay.is_none().then(|| open_trace(context, &args.events, &compiled)).transpose()?;
    let mut output = context.files.create(args.model.output.as_deref())?;
    let mut record = args.record.as_ref().map(|path| context.files.create(Some(path))).transpose()?;
    let (models, output_name) = (compiled.control_models(), output.name.clone());
    let expected_steps = trace.as_ref().map_or(0, |trace| trace.expected_steps);
    let settings = Settings {
        strategy: args.engine,
        seed: args.events.seed,
        limits: args.work.limits(args.queue),
        narrates: args.verbose,
        expected_steps,
    };
    let simulation =
        Simulation::new(&models, settings, Sink::new(&compiled.program, !args.summary, Some(&mut output)))?;
    let mut session = Session { simulation, models: &models, is_verbose: args.verbose, output_name, stop: None };
    let is_screen_free = args.summary || args.model.output.is_some() || !std::io::stdout().is_terminal();
    let outcome = match (&counterexample, &mut trace) {
        (Some(counterexample), _) => session.replay(counterexample),
        (_, trace) => trace.iter_mut().try_for_each(|trace| {
            session.play(trace, &mut record, is_screen_free && !args.verbose && !context.is_quiet)
        }),
    };
    session.simulation.sink().finish().map_err(|error| Failure::of_writing(error, &session.output_name))?;
    let (summary, stop) =
        (if args.summary { format!("{}\n", session.simulation.summary()) } else { String::new() }, session.stop.take());
    drop(session);
    // After a fault of the model, what came before it is the result. After bad input there is none.
    if outcome.is_ok() || matches!(stop, Some(Stop::Fault { .. })) {
        record.into_iter().try_for_each(|record| record.finish_with(""))?;
        output.finish_with(summary)?;
    }
    let name = args
        .replay
        .as_ref()
        .map(|path| path.display().to_string())
        .or(trace.map(|trace| trace.name))
        .unwrap_or_default();
    stop.map_or(outcome, |stop| Err(explain(stop, &name, &compiled, counterexample.is_some())))
}

pub fn pack(context: &mut Context, args: &args::Pack) -> Outcome {
    let compiled = context.load(&args.model, Vec::new())?;
    if args.model.output.is_none() && std::io::stdout().is_terminal() {
        return Err(Failure::bad_input("a packed trace is binary; name a file for it with -o"));
    }
    let mut trace = open_trace(context, &args.events, &compiled)?;
    let mut output = context.files.create(args.model.output.as_deref())?;
    let name = output.name.clone();
    let cannot = |error| Failure::of_writing(error, &name);
    let mut packer = Packer::new(&mut output, &compiled.program).map_err(cannot)?;
    trace.for_each(!context.is_quiet, |batch| {
        batch.unpack();
        packer.add(batch).map_err(cannot)
    })?;
    packer.finish().map_err(cannot)?;
    output.finish_with("")
}
