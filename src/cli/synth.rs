//! `synth`.

use super::compile::Builder;
use super::failure::{Failure, Outcome, Status};
use super::machine::{self, Progress};
use super::{Context, args, conditions, verify::refuse_clock};
use crate::automata::Supervised;
use crate::project::{Compiled, Request};
use crate::search::Space;
use crate::search::environment::find_signals;
use crate::synth::guards::{self, Guard, Site};
use crate::synth::{self, Cause, ClosedLoop, Problem, rewrite};
use serde_json::json;

/// The way from the start to a fault that no supervisor can prevent.
fn reason(problem: &Problem, closed: &ClosedLoop, compiled: &Compiled) -> String {
    let (space, (edges, end)) = (problem.open.space, problem.reason(closed));
    let events = edges
        .iter()
        .map(|&(_, edge)| space.event_name(problem.label(edge)))
        .filter(|event| event.signal.is_some() || !event.is_free);
    let names: Vec<String> = events
        .filter(|event| event.signal.is_some() || !event.input.starts_with("at_"))
        .map(|event| event.input + &event.arguments)
        .collect();
    let runs: Vec<String> = names
        .chunk_by(|a, b| a == b)
        .map(|run| if run.len() == 1 { run[0].clone() } else { format!("{}^{}", run[0], run.len()) })
        .collect();
    let way = if runs.is_empty() {
        "the start leads".to_owned()
    } else {
        format!("from the start, the uncontrollable inputs `{}` lead", runs.join(" "))
    };
    match (end, edges.last()) {
        (Some((state, cause)), _) => {
            let why = if cause == Cause::Forbidden {
                "where --never holds"
            } else {
                "from which no marked state can be reached safely"
            };
            format!("{way} to ({}), {why}", space.node(&problem.open.memory(state), 0).title())
        }
        (None, last) => {
            let mut what = String::new();
            if let Some(&(state, edge)) = last {
                space.moves(&mut space.worker(), &problem.open.memory(state), false, &mut |step| match step.result {
                    Err(fault) if step.label == problem.label(edge) => {
                        what = format!(": {}, at {}", fault.message(), compiled.sources.place(fault.span))
                    }
                    _ => {}
                });
            }
            format!("{way} to a run-time error{what}")
        }
    }
}

/// What a guard controls, and where.
fn subject(guard: &Guard, compiled: &Compiled) -> (String, usize) {
    let sources = &compiled.sources;
    match guard.site {
        Site::Input { part, owner, signal } => (
            format!("state {}, input {}", sources.text(owner), compiled.program.signals[signal].name),
            sources.line(part),
        ),
        Site::Answer { heading, index, is_passed: false } => {
            (format!("decision any, answer {}", index + 1), sources.line(heading))
        }
        Site::Answer { heading, index, .. } => {
            (format!("decision any, the answers after {}", index + 1), sources.line(heading))
        }
    }
}

/// The SDL with the guards in it, once it has been compiled and found to be the closed loop.
fn written(
    problem: &Problem,
    closed: &ClosedLoop,
    guards: &[Guard],
    builder: &Builder,
    args: &args::Synth,
) -> Outcome<String> {
    let (compiled, sources) = (builder.compiled, &builder.compiled.sources);
    let (file, text) = rewrite::rewrite(problem, closed, guards, sources)
        .map_err(|problem| Failure::placed(Status::BadInput, problem, sources))?;
    let refuse = |why: String| {
        Failure::bad_input(format!(
            "the supervisor cannot be written as SDL for this model: with the guards put in, {why}"
        ))
    };
    let again = compiled
        .recompile(Some((file, &text)), &Request { conditions: Vec::new(), process: args.model.process.clone() });
    let again = again.map_err(|rejected| {
        refuse(rejected.diagnostics.first().map(|first| first.message.clone()).unwrap_or_default())
    })?;
    let models = again.control_models();
    let space = Builder { compiled: &again, mark: None, ..*builder }.space(&models[0])?;
    let first = &problem.open.search;
    let bounds = machine::bounds(&args.search, usize::MAX).beside(first.graph.bytes() + first.store.bytes());
    let system = Supervised::new(&space, bounds, &|_, _| {})
        .map_err(|error| Failure::of_table(error, "the written model", &again.sources))?;
    if synth::is_closed_loop(problem, closed, &system) {
        Ok(text)
    } else {
        Err(refuse("it does not behave as the closed loop does".to_owned()))
    }
}

pub fn synth(context: &mut Context, args: &args::Synth) -> Outcome {
    let compiled = context
        .load(&args.model, conditions(&[("--never", &args.goals.never), ("--mark", args.goals.mark.as_slice())]))?;
    refuse_clock(&compiled)?;
    let (program, models, (never, mark)) =
        (&*compiled.program, compiled.control_models(), compiled.conditions.split_at(args.goals.never.len()));
    let Some(process) = program.lone_process() else {
        return Err(Failure::bad_input("synth controls one process with one instance; pick one with --process"));
    };
    if process.has_stmt(|kind| matches!(kind, crate::ir::StmtKind::Output(output) if !output.receivers.is_empty())) {
        return Err(Failure::bad_input(
            "synth does not model a queue, so it cannot control a process that sends to itself",
        ));
    }
    let named = args
        .controllable
        .iter()
        .filter(|name| !name.is_empty())
        .map(|name| find_signals(program, &process.inputs, name, "--controllable"));
    let controllable = named.collect::<Result<Vec<_>, _>>().map_err(Failure::bad_input)?.concat();
    if let Some(timer) = controllable.iter().map(|&signal| &program.signals[signal]).find(|signal| signal.is_timer) {
        return Err(Failure::bad_input(format!(
            "--controllable: `{}` is a timer, and nothing can hold time back",
            timer.name
        )));
    }
    let saved = args.model.output.as_ref().map(|path| context.files.create(Some(path))).transpose()?;
    let builder = Builder {
        compiled: &compiled,
        search: &args.search,
        mark: mark.first(),
        queue: args::SEARCH_QUEUE,
        may_cut: false,
    };
    let mut space = builder.space(&models[0])?;
    space.never = never;
    let open = Supervised::new(
        &space,
        machine::bounds(&args.search, usize::MAX),
        &Progress::new(!context.is_quiet, None).searching(),
    );
    let open = open.map_err(|error| Failure::of_table(error, "the process", &compiled.sources))?;
    let problem = Problem::new(&open, &controllable);
    let closed = problem.solve();

    let mut json = json!({"format": 1, "states": closed.stable_states, "transitions": closed.transitions, "disabled": closed.disabled});
    if closed.states.is_empty() {
        let reason = reason(&problem, &closed, &compiled);
        json["reason"] = json!(reason);
        context
            .files
            .write(None, if args.goals.json { format!("{json}\n") } else { format!("no supervisor: {reason}\n") })?;
        return Err(Failure::said(Status::Misbehaves));
    }
    let guards = guards::guards(&problem, &closed, &compiled.sources);
    let mut text = format!(
        "supervisor found: {} states, {} transitions, {} disabled\n",
        closed.stable_states, closed.transitions, closed.disabled
    );
    json["guards"] = json!([]);
    for (guard, (subject, line)) in guards.iter().map(|guard| (guard, subject(guard, &compiled))) {
        text += &match guard.text.as_deref() {
            Some("false") => format!("  line {line}, {subject}: never\n"),
            Some(test) => format!("  line {line}, {subject}: only if {test}\n"),
            None => format!("  line {line}, {subject}: depends on more than the variables that can be named there\n"),
        };
        json["guards"]
            .as_array_mut()
            .into_iter()
            .for_each(|all| all.push(json!({"line": line, "controls": subject, "guard": guard.text})));
    }
    let saving =
        saved.into_iter().try_for_each(|file| file.finish_with(written(&problem, &closed, &guards, &builder, args)?));
    context.files.write(None, if args.goals.json { format!("{json}\n") } else { text })?;
    saving
}
