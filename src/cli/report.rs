//! `report`.

use super::compile::Builder;
use super::failure::{Failure, Outcome, Status};
use super::run::{explain, for_each_event, open_trace, read_counterexample};
use super::{Context, args, conditions};
use crate::automata::{Kind, language};
use crate::base::limits::RunLimits;
use crate::control::ControlModel;
use crate::emit::report::{Automata, Contents, Recording, Step};
use crate::project::Compiled;
use crate::sim::{Settings, Simulation, Sink, Stop, Strategy};
use crate::trace::Alphabet;

/// A longer expression is of no use on a page.
const LANGUAGE_SYMBOLS: usize = 2000;

struct Recorder<'a> {
    simulation: Simulation<'a>,
    recording: Recording,
}

impl<'a> Recorder<'a> {
    fn step(
        &mut self,
        number: u64,
        title: String,
        work: impl FnOnce(&mut Simulation<'a>) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let (before, outcome) = (self.simulation.memories().to_vec(), work(&mut self.simulation));
        self.recording.add(Step { number, title, journal: self.simulation.take_journal(), before });
        outcome
    }
}

fn record(
    context: &mut Context,
    args: &args::Report,
    compiled: &Compiled,
    models: &[ControlModel],
) -> Outcome<Recording> {
    let (program, limits) = (&*compiled.program, args.search.work.limits(RunLimits::DEFAULT.queue as u32));
    let settings =
        Settings { strategy: Strategy::Auto, seed: args.events.seed, limits, narrates: true, expected_steps: 0 };
    let mut recorder = Recorder {
        simulation: Simulation::new(models, settings, Sink::new(program, false, None))?,
        recording: Recording::default(),
    };
    let (name, outcome) = match &args.replay {
        Some(path) => {
            let counterexample = read_counterexample(context, path, program)?;
            let ending = match counterexample.kind.as_str() {
                "deadlock" => "a deadlock: no step is possible",
                "never" => "a state that --never forbids",
                _ => "a state from which no marked state can be reached",
            };
            recorder.recording.alarm = Some((ending.to_owned(), None));
            let started = recorder.step(0, "start".to_owned(), |simulation| simulation.replay_start(&counterexample));
            let mut moves = counterexample.moves.iter().zip(1..);
            (
                path.display().to_string(),
                started.and_then(|()| {
                    moves.try_for_each(|(next, number)| {
                        recorder.step(number, format!("step {number}"), |simulation| simulation.replay_move(next))
                    })
                }),
            )
        }
        None => {
            let (mut trace, mut outcome) =
                (open_trace(context, &args.events, compiled)?, recorder.step(0, "start".to_owned(), Simulation::start));
            let read = trace.for_each(!context.is_quiet, |batch| {
                outcome = std::mem::replace(&mut outcome, Ok(())).and_then(|()| {
                    for_each_event(program, batch, |code, arguments| {
                        let number = recorder.simulation.steps + 1;
                        recorder.step(
                            number,
                            format!("step {number}: {}", Alphabet::line(program, code, arguments)),
                            |simulation| simulation.step(code, arguments),
                        )
                    })
                });
                if outcome.is_ok() { Ok(()) } else { Err(Failure::said(Status::Misbehaves)) }
            });
            if outcome.is_ok() {
                read?;
            }
            (trace.name, outcome)
        }
    };
    match outcome {
        Err(Stop::Fault { fault, .. }) => {
            recorder.recording.alarm = Some((
                format!("an error at line {}: {}", compiled.sources.line(fault.span), fault.message()),
                Some(fault.span),
            ))
        }
        other => other.map_err(|stop| explain(stop, &name, compiled, false))?,
    }
    Ok(Recording {
        queues: (0..program.slots().len()).map(|slot| recorder.simulation.queue(slot)).collect(),
        ..recorder.recording
    })
}

/// A part of the report that a limit stops is left out, with the reason.
fn optional<T>(outcome: Outcome<T>) -> Outcome<Result<T, String>> {
    match outcome {
        Err(Failure { status: Status::Limit, message }) => {
            Ok(Err(message.unwrap_or("a transition does not end".to_owned())))
        }
        Err(Failure { status: Status::Misbehaves, .. }) => Ok(Err("a start transition fails".to_owned())),
        other => other.map(Ok),
    }
}

pub fn report(context: &mut Context, args: &args::Report) -> Outcome {
    let compiled = context.load(&args.model, conditions(&[("--mark", args.mark.as_slice())]))?;
    let (models, has_run) = (
        compiled.control_models(),
        args.replay.is_some() || args.events.trace.is_some() || args.events.random.is_some(),
    );
    let recording = has_run.then(|| record(context, args, &compiled, &models)).transpose()?;
    let builder = Builder {
        compiled: &compiled,
        search: &args.search,
        mark: compiled.conditions.first(),
        queue: args::SEARCH_QUEUE,
        may_cut: true,
    };
    let automata = |model| {
        let (supervisor, modified) = (
            optional(builder.automaton(model, Kind::Supervisor))?,
            optional(builder.automaton(model, Kind::Modified))?,
        );
        Ok(Automata { plant: builder.automaton(model, Kind::Plant)?, supervisor, modified })
    };
    let (automata, supervised) =
        (models.iter().map(automata).collect::<Outcome<_>>()?, optional(builder.whole(&models))?);
    let languages = supervised.as_ref().map_err(String::clone).and_then(|automaton| {
        let found = (!automaton.is_cut).then(|| language::languages(automaton, LANGUAGE_SYMBOLS).ok()).flatten();
        found
            .map(|languages| languages.to_string())
            .ok_or("they are too large for a page; `sdlc language` goes further".to_owned())
    });
    let contents = Contents {
        models: &models,
        sources: &compiled.sources,
        sdl_files: compiled.sdl_files().collect(),
        automata,
        supervised,
        languages,
        recording,
    };
    context.files.write(args.model.output.as_deref(), contents.html())
}
