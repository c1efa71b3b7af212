//! Running a whole trace, and packing one.

use super::control::Control;
use super::error::{Error, ErrorKind, Outcome};
use super::on_deep_stack;
use super::options::{Notice, Observer};
use super::scenarios::Coverage;
use crate::ir::FaultKind;
use crate::sim::counterexample::Counterexample;
use crate::sim::{Settings, Simulation, Stop, Strategy};
use crate::system::{Outputs, constant_delays};
use crate::trace::packed::Packer;
use crate::trace::{Alphabet, AnyTrace, Batch, Input, RandomTrace, ReadAhead, Source};
use std::io::{IsTerminal, Read, Write};
use std::path::{Path, PathBuf};

/// A line of a text trace is rarely longer, so a file holds at least its size over this many events.
const LONG_LINE_BYTES: u64 = 16;
/// A shorter trace is over before a second thread would help.
const READ_AHEAD_STEPS: u64 = 1 << 15;

/// What a model is run on.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trace {
    /// Text or packed.
    File(PathBuf),
    /// The same from standard input. At a terminal each line is answered at once, and a mistyped one can be tried again.
    StandardInput,
    /// So many inputs, drawn from the seed.
    Random(u64),
    /// The same with delays of the order of the model's own, and no timer fired before it is due.
    RandomTimed(u64),
    /// The file of a counterexample.
    Counterexample(PathBuf),
}

/// How [`Control::run`] runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RunOptions {
    /// What random inputs and `decision any` are drawn from.
    pub seed: u64,
    /// What runs the model.
    pub engine: Strategy,
    /// Whether to write counts and the last state as JSON, in the place of the outputs.
    pub summary: bool,
    /// Whether to tell the engine, and each step's events, states and values.
    pub verbose: bool,
    /// Whether to write the inputs too, so that the result is a scenario.
    pub scenario: bool,
}

/// A trace, and its text if it is a counterexample.
pub(super) type Given = (Trace, String);

enum Events {
    Stream { source: Box<dyn Source>, total: Option<u64>, is_typed: bool },
    Replay(Counterexample),
}

/// Leads a simulation through a trace.
pub(super) struct Player<'a, 'o> {
    control: &'a Control<'a>,
    events: Events,
    name: String,
    observer: Observer<'o>,
}

fn threads_for(steps: u64) -> usize {
    if steps > READ_AHEAD_STEPS { rayon::current_num_threads() } else { 1 }
}

pub(super) fn least_events(bytes: Option<u64>) -> u64 {
    bytes.unwrap_or(0) / LONG_LINE_BYTES
}

/// A file, or else standard input, and its size if that is known.
pub(super) fn open(path: Option<&Path>) -> Outcome<(Input, Option<u64>)> {
    let name = path.map_or("<stdin>".to_owned(), |path| path.display().to_string());
    let file = path.map(std::fs::File::open).transpose();
    let file = file.map_err(|error| Error::bad_input(format!("cannot read {name}: {error}")))?;
    let size =
        file.as_ref().and_then(|file| file.metadata().ok()).filter(|found| found.is_file()).map(|found| found.len());
    let is_typed = path.is_none() && std::io::stdin().is_terminal();
    let threads = threads_for(if size.is_some() || is_typed { least_events(size) } else { u64::MAX });
    let reader = file.map_or(Box::new(std::io::stdin()) as Box<dyn Read + Send>, |file| Box::new(file));
    Ok((Input { reader, name, is_file: size.is_some(), threads, is_scenario: false }, size))
}

pub(super) fn tell_refusal(engine: &crate::jit::Engine, observer: Observer) {
    engine.refusal.iter().for_each(|refusal| {
        observer(Notice::Said(&format!("note: {refusal}; the model is interpreted, which is slower")))
    });
}

impl<'a, 'o> Player<'a, 'o> {
    /// It completes the settings with what the trace tells.
    pub fn new(
        control: &'a Control<'a>,
        (trace, text): Given,
        settings: &mut Settings,
        observer: Observer<'o>,
    ) -> Outcome<Self> {
        let program = control.compiled.program.clone();
        let name = if let Trace::File(path) | Trace::Counterexample(path) = &trace {
            path.display().to_string()
        } else {
            "<stdin>".to_owned()
        };
        let is_typed = trace == Trace::StandardInput && std::io::stdin().is_terminal();
        let (input, size) = match trace {
            Trace::Counterexample(_) => {
                let counterexample = Counterexample::parse(&text, &program)
                    .map_err(|message| Error::bad_input(format!("{name}: {message}")))?;
                *settings = settings.replaying(&counterexample);
                return Ok(Player { control, events: Events::Replay(counterexample), name, observer });
            }
            Trace::Random(count) | Trace::RandomTimed(count) => {
                let delays = matches!(trace, Trace::RandomTimed(_)).then(|| constant_delays(&program));
                let source = ReadAhead::if_shared(
                    Box::new(RandomTrace::new(program, count, settings.seed, delays)),
                    threads_for(count),
                );
                settings.expected_steps = count;
                return Ok(Player {
                    control,
                    events: Events::Stream { source, total: Some(count), is_typed },
                    name,
                    observer,
                });
            }
            Trace::StandardInput => open(None)?,
            Trace::File(path) => open(Some(&path))?,
        };
        let source = Box::new(AnyTrace::new(input, program));
        settings.expected_steps = least_events(size);
        Ok(Player { control, events: Events::Stream { source, total: size, is_typed }, name, observer })
    }

    /// The kind of violation that a counterexample leads to.
    pub fn violation(&self) -> Option<&str> {
        if let Events::Replay(counterexample) = &self.events { Some(&counterexample.kind) } else { None }
    }

    pub fn explain(&self, stop: Stop) -> Error {
        let error =
            Error::of_stop(stop, &self.name, &self.control.compiled.program.name, &self.control.compiled.sources);
        match stop {
            // To `verify`, a full queue is a fault of the model.
            Stop::Fault { fault, .. } if fault.kind == FaultKind::QueueFull && self.violation().is_some() => {
                error.with_kind(ErrorKind::Misbehaves)
            }
            _ => error,
        }
    }

    /// Gives `each` every batch, also the one that a bad line cut short, until it gives a reason to stop.
    pub fn batches(&mut self, mut each: impl FnMut(&mut Batch) -> Outcome<Option<Stop>>) -> Outcome<Option<Stop>> {
        let Events::Stream { source, total, is_typed } = &mut self.events else {
            return Err(Error::bad_input("a counterexample is no trace of inputs"));
        };
        let (mut batch, mut steps) = (Batch::default(), 0);
        loop {
            let (filled, stop) = (source.fill(&mut batch), each(&mut batch));
            steps += batch.count as u64;
            match (stop, filled) {
                (Ok(Some(stop)), _) => return Ok(Some(stop)),
                (Ok(None), Err(error)) if *is_typed && error.is_one_line => {
                    (self.observer)(Notice::Said(&format!("error: {error}")))
                }
                (_, Err(error)) => return Err(error.into()),
                (Ok(None), Ok(true)) if !*is_typed => (self.observer)(Notice::Read {
                    steps,
                    part: total.map(|total| batch.position as f64 / total as f64),
                }),
                (Ok(None), Ok(true)) => {}
                (last, _) => return last,
            }
        }
    }

    /// Runs one event at a time, and calls `after` with its number and title, even if it stops the run.
    pub fn step_by_step(
        &mut self,
        simulation: &mut Simulation,
        see: &mut dyn FnMut(&mut Batch) -> Outcome,
        after: &mut dyn FnMut(&mut Simulation, u64, String) -> Outcome,
    ) -> Outcome<Option<Stop>> {
        let mut step = |simulation: &mut Simulation, number, title: String, outcome: Result<(), Stop>| {
            let told = after(simulation, number, title);
            outcome.err().map_or(told.map(|()| None), |stop| Ok(Some(stop)))
        };
        let started = if let Events::Replay(counterexample) = &self.events {
            simulation.replay_start(counterexample)
        } else {
            simulation.start()
        };
        let stop = step(simulation, 0, "start".to_owned(), started)?;
        let (program, alphabet) =
            (&*self.control.compiled.program, Alphabet::new(self.control.compiled.program.clone()));
        match &self.events {
            _ if stop.is_some() => Ok(stop),
            Events::Replay(counterexample) => {
                let mut each = |(next, number)| {
                    let outcome = simulation.replay_move(next);
                    step(simulation, number, format!("step {number}"), outcome).transpose()
                };
                counterexample.moves.iter().zip(1..).find_map(&mut each).transpose()
            }
            Events::Stream { .. } => self.batches(|batch| {
                see(batch)?;
                batch.unpack();
                let mut each = |(code, arguments)| {
                    let (number, outcome) = (simulation.steps + 1, simulation.step(code, arguments));
                    step(simulation, number, format!("step {number}: {}", alphabet.line(code, arguments)), outcome)
                        .transpose()
                };
                let stop = batch.events(program).find_map(&mut each).transpose()?;
                Ok(stop
                    .or((batch.sound_codes(program) < batch.count)
                        .then_some(Stop::Damaged { step: simulation.steps + 1 })))
            }),
        }
    }

    /// Runs a batch at a time.
    fn at_speed(
        &mut self,
        simulation: &mut Simulation,
        see: &mut dyn FnMut(&mut Batch) -> Outcome,
        after: &dyn Fn(&mut Simulation) -> Outcome,
    ) -> Outcome<Option<Stop>> {
        let told = |simulation: &mut Simulation, outcome: Result<(), Stop>| {
            let told = after(simulation);
            outcome.err().map_or(told.map(|()| None), |stop| Ok(Some(stop)))
        };
        let started = simulation.start();
        if let Some(stop) = told(simulation, started)? {
            return Ok(Some(stop));
        }
        // Whoever writes to a pipe may be waiting for the answer.
        simulation.sink().may_share =
            matches!(self.events, Events::Stream { total: Some(_), .. }) && rayon::current_num_threads() > 1;
        self.batches(|batch| {
            see(batch)?;
            let outcome = simulation.feed(batch);
            told(simulation, outcome)
        })
    }
}

fn run<'a>(
    control: &'a Control<'a>,
    trace: Given,
    options: RunOptions,
    (out, mut record): (&mut dyn Write, Option<&mut (dyn Write + Send)>),
    coverage: Option<&mut Coverage>,
    observer: Observer,
) -> Outcome {
    if options.scenario {
        return super::scenarios::write(control, trace, options, out, observer);
    }
    let outputs = if options.summary { Outputs::Counted } else { Outputs::Logged };
    let mut settings =
        Settings { seed: options.seed, ..Settings::new(options.engine, outputs, control.limits.of_run()) };
    settings.options.covers = coverage.is_some();
    // The hidden engines are there to be tested, and would not run if they had to narrate.
    settings.options.narrates =
        options.verbose && matches!(options.engine, Strategy::Auto | Strategy::Jit | Strategy::Interp);
    let (mut player, alphabet) =
        (Player::new(control, trace, &mut settings, observer)?, Alphabet::new(control.compiled.program.clone()));
    let mut simulation = Simulation::new(&control.models, settings, Some(&mut *out))?;
    if let Some(refusal) = simulation.engine.refusal.as_ref() {
        return Err(Error::limit(format!("{refusal}; `--engine interp` needs no compiler")));
    }
    let mut see = |batch: &mut Batch| {
        let (Some(record), mut text) = (&mut record, Vec::new()) else { return Ok(()) };
        batch.unpack();
        for (code, arguments) in batch.events(&alphabet.program) {
            alphabet.push_line(code, arguments, &mut text);
            text.push(b'\n');
        }
        record.write_all(&text).map_err(Error::of_writing)
    };
    let after = |simulation: &mut Simulation| {
        simulation
            .ways
            .drain(..)
            .filter(|_| options.verbose)
            .for_each(|way| observer(Notice::Said(&format!("engine: {way}"))));
        simulation.sink().flush().map_err(Error::of_writing)
    };
    let outcome = match settings.options.narrates || player.violation().is_some() {
        false => player.at_speed(&mut simulation, &mut see, &after),
        true => player.step_by_step(&mut simulation, &mut see, &mut |simulation, _, title| {
            simulation
                .ways
                .drain(..)
                .filter(|_| options.verbose)
                .for_each(|way| observer(Notice::Said(&format!("engine: {way}"))));
            let lines = simulation
                .take_journal()
                .into_iter()
                .filter_map(|entry| entry.describe(&control.models, &simulation.system));
            options
                .verbose
                .then(|| observer(Notice::Said(&lines.fold(title, |text, line| format!("{text}\n    {line}")))));
            after(simulation)
        }),
    };
    tell_refusal(&simulation.engine, observer);
    let mut written = simulation.sink().finish();
    let summary =
        (options.summary && matches!(outcome, Ok(None | Some(Stop::Fault { .. })))).then(|| simulation.summary());
    if let Some(coverage) = coverage {
        let counts = simulation.counts();
        *coverage = Coverage::new(control, &simulation.system, &counts);
    }
    drop(simulation);
    written = written.and_then(|()| summary.map_or(Ok(()), |summary| out.write_all(format!("{summary}\n").as_bytes())));
    // A failure that is known counts for more than a reader who has gone.
    match (outcome?, written) {
        (Some(stop), written)
            if written.as_ref().err().is_none_or(|error| error.kind() == std::io::ErrorKind::BrokenPipe) =>
        {
            Err(player.explain(stop))
        }
        (_, written) => written.map_err(Error::of_writing),
    }
}

impl Control<'_> {
    /// Runs a trace, and writes the outputs as lines. Its inputs are saved to `record`, as text.
    ///
    /// ```
    /// let (model, mut lines) = (sdlc::Model::load(["examples/paper.sdl"])?, Vec::new());
    /// model.control().run(sdlc::Trace::Random(3), Default::default(), &mut lines, None, &|_| {})?;
    /// assert_eq!(lines, b"m\nm\nm\n");
    /// # Ok::<(), sdlc::Error>(())
    /// ```
    pub fn run(
        &self,
        trace: Trace,
        options: RunOptions,
        out: &mut (dyn Write + Send),
        record: Option<&mut (dyn Write + Send)>,
        observer: &(dyn Fn(Notice) + Sync),
    ) -> Result<(), Error> {
        on_deep_stack(|| {
            self.as_traced(trace, |control, trace| run(control, trace, options, (out, record), None, observer))
        })
    }

    /// The same, and what the run has covered. A run-time error is given beside that.
    ///
    /// ```
    /// let model = sdlc::Model::load(["examples/paper.sdl"])?;
    /// let (coverage, error) = model.control().cover(sdlc::Trace::Random(20), Default::default(), &mut Vec::new(), None, &|_| {})?;
    /// assert!(error.is_none() && coverage.text.contains("4 of 4 branches"));
    /// # Ok::<(), sdlc::Error>(())
    /// ```
    pub fn cover(
        &self,
        trace: Trace,
        options: RunOptions,
        out: &mut (dyn Write + Send),
        record: Option<&mut (dyn Write + Send)>,
        observer: &(dyn Fn(Notice) + Sync),
    ) -> Result<(Coverage, Option<Error>), Error> {
        let (mut coverage, options) = (Coverage::default(), RunOptions { scenario: false, ..options });
        let work =
            |control: &Control, trace| run(control, trace, options, (out, record), Some(&mut coverage), observer);
        match on_deep_stack(|| self.as_traced(trace, work)) {
            Err(error) if error.kind() == ErrorKind::BadInput || coverage.text.is_empty() => Err(error),
            outcome => Ok((coverage, outcome.err())),
        }
    }

    /// Writes a trace in the packed form, which runs faster.
    pub fn pack(
        &self,
        trace: Trace,
        seed: u64,
        out: &mut (dyn Write + Send),
        observer: &(dyn Fn(Notice) + Sync),
    ) -> Result<(), Error> {
        on_deep_stack(|| {
            let mut settings =
                Settings { seed, ..Settings::new(Strategy::Auto, Outputs::Dropped, self.limits.of_run()) };
            let (mut player, alphabet) = (
                Player::new(self, (trace, String::new()), &mut settings, observer)?,
                Alphabet::new(self.compiled.program.clone()),
            );
            let mut packer = Packer::new(out, &alphabet).map_err(Error::of_writing)?;
            player.batches(|batch| {
                batch.unpack();
                packer.add(batch).map(|()| None).map_err(Error::of_writing)
            })?;
            packer.finish().map(drop).map_err(Error::of_writing)
        })
    }
}
