//! Synthesis.

use super::control::{Conditions, Control};
use super::error::{Error, ErrorKind, Outcome};
use super::options::{Notice, Observer, Properties, searching};
use super::tables::Builder;
use super::verify::refuse_clock;
use crate::automata::Supervised;
use crate::base::diagnostic::Diagnostic;
use crate::project::Compiled;
use crate::search::Space;
use crate::search::environment::find_signals;
use crate::synth::guards::{self, Guard, Site};
use crate::synth::{self, Cause, ClosedLoop, Problem, rewrite};
use serde_json::json;

/// The result of [`Control::synthesise`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Synthesis {
    /// Whether there is a supervisor.
    pub is_possible: bool,
    /// The stable states of the closed loop.
    pub states: usize,
    /// The guards, or the reason that there is no supervisor, for a person to read.
    pub text: String,
    /// As `sdlc synth --json` prints it.
    pub json: String,
    /// The SDL with the guards in it, if that was asked for and there is a supervisor.
    pub sdl: Option<Result<String, Error>>,
}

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
                space.moves(&mut space.worker(), problem.open.search.store.state(state), false, &mut |step| match step
                    .result
                {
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
fn written(problem: &Problem, closed: &ClosedLoop, guards: &[Guard], control: &Control) -> Outcome<String> {
    let (compiled, sources) = (control.compiled, &control.compiled.sources);
    let (file, text) = rewrite::rewrite(problem, closed, guards, sources)
        .map_err(|problem| Error::placed(ErrorKind::BadInput, &[problem], sources))?;
    let refuse = |why: String| {
        Error::bad_input(format!(
            "the supervisor cannot be written as SDL for this model: with the guards put in, {why}"
        ))
    };
    let again = compiled.recompile(
        &[(file, text.clone())],
        &crate::project::Request { conditions: Vec::new(), ..compiled.request.clone() },
    );
    let again = again.map_err(|rejected| {
        refuse(rejected.diagnostics.first().map(|first| first.message.clone()).unwrap_or_default())
    })?;
    let again = control.of(&again);
    let space = Builder::new(&again, Conditions::default()).space(&again.models[0])?;
    let first = &problem.open.search;
    let bounds = control.limits.bounds(usize::MAX).beside(first.graph.bytes() + first.store.bytes());
    let system = Supervised::new(&space, bounds, &|_, _| {})
        .map_err(|error| Error::of_table(error, "the written model", &again.compiled.sources))?;
    if synth::is_closed_loop(problem, closed, &system) {
        Ok(text)
    } else {
        Err(refuse("it does not behave as the closed loop does".to_owned()))
    }
}

fn synthesise<'a>(
    control: &'a Control<'a>,
    conditions: Conditions<'a>,
    (names, writes_sdl): (&[String], bool),
    observer: Observer,
) -> Outcome<Synthesis> {
    let (compiled, program) = (control.compiled, &*control.compiled.program);
    refuse_clock(compiled)?;
    let Some(process) = program.lone_process() else {
        return Err(Error::bad_input("synth controls one process with one instance; pick one with --process"));
    };
    if process.has_stmt(|kind| matches!(kind, crate::ir::StmtKind::Output(output) if !output.receivers.is_empty())) {
        return Err(Error::bad_input(
            "synth does not model a queue, so it cannot control a process that sends to itself",
        ));
    }
    if let Some(span) = process.hidden_draw() {
        let problem = Diagnostic::unsupported(
            span,
            "in synth, `decision any` in a procedure that is recursive or is called in one side of an `if`",
        );
        return Err(Error::placed(ErrorKind::BadInput, &[problem], &compiled.sources));
    }
    let named = names
        .iter()
        .filter(|name| !name.is_empty())
        .map(|name| find_signals(program, &process.inputs, name, "--controllable"));
    let controllable = named.collect::<Result<Vec<_>, _>>().map_err(Error::bad_input)?.concat();
    if let Some(timer) = controllable.iter().map(|&signal| &program.signals[signal]).find(|signal| signal.is_timer) {
        return Err(Error::bad_input(format!(
            "--controllable: `{}` is a timer, and nothing can hold time back",
            timer.name
        )));
    }
    let space = Builder::new(control, conditions).space(&control.models[0])?;
    let open = Supervised::new(&space, control.limits.bounds(usize::MAX), &searching(observer));
    let open = open.map_err(|error| Error::of_table(error, "the process", &compiled.sources))?;
    let problem = Problem::new(&open, &controllable);
    let closed = problem.solve();

    let mut json = json!({"format": 1, "states": closed.stable_states, "transitions": closed.transitions, "disabled": closed.disabled});
    if closed.states.is_empty() {
        let reason = reason(&problem, &closed, compiled);
        json["reason"] = json!(reason);
        return Ok(Synthesis {
            is_possible: false,
            states: 0,
            text: format!("no supervisor: {reason}\n"),
            json: format!("{json}\n"),
            sdl: None,
        });
    }
    let guards = guards::guards(&problem, &closed, &compiled.sources);
    let mut text = format!(
        "supervisor found: {} states, {} transitions, {} disabled\n",
        closed.stable_states, closed.transitions, closed.disabled
    );
    json["guards"] = json!([]);
    for (guard, (subject, line)) in guards.iter().map(|guard| (guard, subject(guard, compiled))) {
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
    let sdl = writes_sdl.then(|| written(&problem, &closed, &guards, control));
    Ok(Synthesis { is_possible: true, states: closed.stable_states, text, json: format!("{json}\n"), sdl })
}

impl Control<'_> {
    /// The supervisor that keeps a lone process away from `never` and from run-time errors, and keeps `mark` within
    /// reach, by disabling as few of the `controllable` inputs as it can.
    ///
    /// ```
    /// let model = sdlc::Model::load(["examples/factory.sdl"])?;
    /// let controllable = ["start1".to_owned(), "start2".to_owned()];
    /// let found = model.control().synthesise(&controllable, &Default::default(), true, &|_| {})?;
    /// assert!(found.is_possible && found.sdl.is_some_and(|text| text.is_ok()));
    /// # Ok::<(), sdlc::Error>(())
    /// ```
    pub fn synthesise(
        &self,
        controllable: &[String],
        properties: &Properties,
        writes_sdl: bool,
        observer: &(dyn Fn(Notice) + Sync),
    ) -> Result<Synthesis, Error> {
        self.job(properties, |control, conditions| {
            synthesise(control, conditions, (controllable, writes_sdl), observer)
        })
    }
}
