//! Synthesis.

use super::control::{Conditions, Control};
use super::error::{Error, ErrorKind, Outcome};
use super::options::{Notice, Observer, Properties, searching};
use super::tables::Builder;
use super::verify::refuse_clock;
use crate::automata::Supervised;
use crate::base::diagnostic::Diagnostic;
use crate::project::{Compiled, Request};
use crate::search::environment::find_signals;
use crate::search::{Space, StateIndex};
use crate::syntax::taste::Purpose;
use crate::synth::guards::{self, Guard, Site};
use crate::synth::{self, Cause, ClosedLoop, Problem, rewrite};
use num_bigint::BigUint;
use serde_json::json;

/// The result of [`Control::synthesise`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Synthesis {
    /// Whether there is a supervisor.
    pub is_possible: bool,
    /// The stable states of the closed loop, or the greatest `usize` if there are more.
    pub states: usize,
    /// The same in decimal digits, however many they are.
    pub exact_states: String,
    /// The guards, or the reason that there is no supervisor, for a person to read.
    pub text: String,
    /// As `sdlc synth --json` prints it.
    pub json: String,
    /// The SDL with the guards in it, if that was asked for and there is a supervisor.
    pub sdl: Option<Result<String, Error>>,
}

/// One guard, as it is told.
pub(super) struct Finding {
    pub site: Site,
    pub test: Option<String>,
    pub prevents: Vec<String>,
}

pub(super) enum Verdict {
    /// With the reason.
    None(String),
    /// The states, the transitions and those that are disabled.
    Found([BigUint; 3], Vec<Finding>),
}

impl Verdict {
    pub fn told(self, compiled: &Compiled, sdl: Option<Outcome<String>>) -> Synthesis {
        let (is_possible, [states, transitions, disabled], text, rest) = match self {
            Verdict::None(reason) => (
                false,
                Default::default(),
                format!("no supervisor: {reason}\n"),
                format!("\"reason\":{}", json!(reason)),
            ),
            Verdict::Found(counts, findings) => {
                let (mut text, mut all) = (
                    format!(
                        "supervisor found: {} states, {} transitions, {} disabled\n",
                        counts[0], counts[1], counts[2]
                    ),
                    Vec::new(),
                );
                for Finding { site, test, prevents } in findings {
                    let (subject, line) = subject(site, compiled);
                    text += &match test.as_deref() {
                        Some("false") => format!("  line {line}, {subject}: never\n"),
                        Some(test) => format!("  line {line}, {subject}: only if {test}\n"),
                        None => format!(
                            "  line {line}, {subject}: depends on more than the variables that can be named there\n"
                        ),
                    };
                    text.extend(prevents.iter().map(|trouble| format!("    prevents {trouble}\n")));
                    all.push(json!({"line": line, "controls": subject, "guard": test, "prevents": prevents}));
                }
                (true, counts, text, format!("\"guards\":{}", json!(all)))
            }
        };
        // The counts may be larger than any number that the JSON crate holds.
        let json = format!(
            "{{\"format\":1,\"states\":{states},\"transitions\":{transitions},\"disabled\":{disabled},{rest}}}\n"
        );
        Synthesis {
            is_possible,
            exact_states: states.to_string(),
            states: states.try_into().unwrap_or(usize::MAX),
            text,
            json,
            sdl,
        }
    }
}

pub(super) fn way_from_start(inputs: &[String]) -> String {
    let runs = inputs
        .chunk_by(|a, b| a == b)
        .map(|run| if run.len() == 1 { run[0].clone() } else { format!("{}^{}", run[0], run.len()) });
    if inputs.is_empty() {
        "the start leads".to_owned()
    } else {
        format!("from the start, the uncontrollable inputs `{}` lead", Vec::from_iter(runs).join(" "))
    }
}

/// The inputs that nothing can prevent after a disabled edge, or from the start, and the trouble that they lead to.
fn reason(
    problem: &Problem,
    closed: &ClosedLoop,
    first: Option<(StateIndex, usize)>,
    compiled: &Compiled,
) -> (Vec<String>, String) {
    let (space, (edges, end)) = (problem.open.space, problem.reason(closed, first));
    let events = edges
        .iter()
        .map(|&(_, edge)| space.event_name(problem.label(edge)))
        .filter(|event| event.signal.is_some() || !event.is_free);
    let names: Vec<String> = events
        .filter(|event| event.signal.is_some() || !event.input.starts_with("at_"))
        .map(|event| event.input + &event.arguments)
        .collect();
    let trouble = match (end, edges.last()) {
        (Some((state, cause)), _) => {
            let why = if cause == Cause::Forbidden {
                "where --never holds"
            } else {
                "from which no marked state can be reached safely"
            };
            format!("({}), {why}", space.node(&problem.open.memory(state), 0).title())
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
            format!("a run-time error{what}")
        }
    };
    (names, trouble)
}

/// What a guard controls, and where.
fn subject(site: Site, compiled: &Compiled) -> (String, usize) {
    let sources = &compiled.sources;
    match site {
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

pub(super) fn unwritable(why: &str) -> Error {
    Error::bad_input(format!("the supervisor cannot be written as SDL for this model: with the guards put in, {why}"))
}

/// The model with the new text of one file, and that text.
pub(super) fn recompiled(
    control: &Control,
    rewritten: Result<(usize, String), Diagnostic>,
) -> Outcome<(Compiled, String)> {
    let (compiled, reading) = (control.compiled, control.compiled.request.reading.clone());
    let replaced = [rewritten.map_err(|problem| Error::placed(ErrorKind::BadInput, &[problem], &compiled.sources))?];
    let again = compiled.recompile(&replaced, &Request { reading, ..Request::default() });
    let [(_, text)] = replaced;
    Ok((again.map_err(|rejected| unwritable(rejected.diagnostics.first().map_or("", |first| &first.message)))?, text))
}

/// The SDL with the guards in it, once it has been compiled and found to be the closed loop.
fn written(problem: &Problem, closed: &ClosedLoop, guards: &[Guard], control: &Control) -> Outcome<String> {
    let (efsm, leaves_both) = (&problem.open.space.model.efsm, |answer| guards::leaves_both(problem, closed, answer));
    let (again, text) = recompiled(
        control,
        rewrite::rewrite(efsm.program, &[(efsm.process, guards)], &[], &leaves_both, &control.compiled.sources),
    )?;
    let again = control.of(&again);
    let space = Builder::new(&again, Conditions::default()).space(&again.models[0])?;
    let first = &problem.open.search;
    let bounds = control.limits.bounds(usize::MAX).beside(first.graph.bytes() + first.store.bytes());
    let system = Supervised::new(&space, bounds, &|_, _| {})
        .map_err(|error| Error::of_table(error, "the written model", &again.compiled.sources))?;
    if synth::is_closed_loop(problem, closed, &system) {
        Ok(text)
    } else {
        Err(unwritable("it does not behave as the closed loop does"))
    }
}

fn synthesise<'a>(
    control: &'a Control<'a>,
    conditions: Conditions<'a>,
    (names, writes_sdl): (&[String], bool),
    observer: Observer,
) -> Outcome<Synthesis> {
    let (compiled, program) = (control.compiled, &*control.compiled.program);
    let inputs = Vec::from_iter(program.stimuli.iter().filter_map(|stimulus| stimulus.signal));
    let listed = compiled.conditions(Purpose::Control, Purpose::Control).iter().map(|each| &each.complaint);
    let named = names
        .iter()
        .chain(listed)
        .filter(|name| !name.is_empty())
        .map(|name| find_signals(program, &inputs, name, "--controllable"));
    let controllable = named.collect::<Result<Vec<_>, _>>().map_err(Error::bad_input)?.concat();
    if let Some(timer) = controllable.iter().map(|&signal| &program.signals[signal]).find(|signal| signal.is_timer) {
        return Err(Error::bad_input(format!(
            "--controllable: `{}` is a timer, and nothing can hold time back",
            timer.name
        )));
    }
    let is_simple = compiled.conditions(Purpose::Need, Purpose::Need).is_empty()
        && compiled.conditions(Purpose::Mark, Purpose::Mark).len() < 2;
    let sends = |kind: &crate::ir::StmtKind| matches!(kind, crate::ir::StmtKind::Output(output) if !output.receivers.is_empty());
    let Some(process) = program.lone_process().filter(|process| is_simple && !process.has_stmt(sends)) else {
        return super::plants::synthesise(control, controllable, writes_sdl, observer);
    };
    refuse_clock(compiled)?;
    if let Some(span) = process.hidden_draw() {
        let problem = Diagnostic::unsupported(
            span,
            "in synth, `decision any` in a procedure that is recursive or is called in one side of an `if`",
        );
        return Err(Error::placed(ErrorKind::BadInput, &[problem], &compiled.sources));
    }
    let space = Builder::new(control, conditions).space(&control.models[0])?;
    let open = Supervised::new(&space, control.limits.bounds(usize::MAX), &searching(observer));
    let open = open.map_err(|error| Error::of_table(error, "the process", &compiled.sources))?;
    let problem = Problem::new(&open, &controllable);
    let closed = problem.solve();

    if closed.states.is_empty() {
        let (inputs, trouble) = reason(&problem, &closed, None, compiled);
        return Ok(Verdict::None(format!("{} to {trouble}", way_from_start(&inputs))).told(compiled, None));
    }
    let guards = guards::guards(&problem, &closed, &compiled.sources);
    let finding = |guard: &Guard| {
        let prevents = guard.example.map(|edge| reason(&problem, &closed, Some(edge), compiled).1);
        Finding { site: guard.site, test: guard.text.clone(), prevents: Vec::from_iter(prevents) }
    };
    let counts = [closed.stable_states, closed.transitions, closed.disabled].map(BigUint::from);
    Ok(Verdict::Found(counts, guards.iter().map(finding).collect())
        .told(compiled, writes_sdl.then(|| written(&problem, &closed, &guards, control))))
}

impl Control<'_> {
    /// The supervisor that keeps a model away from `never` and from run-time errors, and keeps `mark` within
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
        if properties.taste != Default::default() {
            return Err(Error::bad_input("the properties of TASTE are for a verification"));
        }
        self.job(properties, |control, conditions| {
            synthesise(control, conditions, (controllable, writes_sdl), observer)
        })
    }
}
