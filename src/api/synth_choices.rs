//! Synthesis for a lone process whose supervisor also acts between states at rest: it picks at each `decision any`.

use super::builder::Builder;
use super::control::{Conditions, Control};
use super::error::{Error, ErrorKind, Outcome};
use super::options::{Observer, searching};
use super::supervisor::{Finding, Synthesis, Verdict, recompiled, unwritable, way_from_start};
use super::verify::refuse_clock;
use crate::automata::Supervised;
use crate::base::diagnostic::Diagnostic;
use crate::ir::{Block, Exit, Process, ProcessId, SignalId};
use crate::project::Compiled;

use crate::search::{Space, StateIndex};
use crate::syntax::taste::Purpose;
use crate::synth::guards::{self, Guard};
use crate::synth::{self, Cause, ClosedLoop, Problem, rewrite};
use num_bigint::BigUint;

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

/// Whether a model is such a process, and its requirements need no more than its own states.
pub(super) fn applies(compiled: &Compiled) -> bool {
    let program = &compiled.program;
    let count = |purpose| compiled.conditions(purpose, purpose).len();
    let moves_itself = |process: &Process| process.draws() || process.states.values().any(|state| state.has_continuous);
    // The halves by which `any(T)` draws a value are no decisions of the source.
    let is_of_value = |block: &Block| match &block.exit {
        Exit::Branch(branch) if block.predicate().is_none() => {
            !compiled.sources.text(branch.answer.0).to_lowercase().starts_with("decision")
        }
        _ => false,
    };
    // No supervisor can settle what is unknown, and the automaton of one process has no queue for what it sends to itself.
    program.lone_process().is_some_and(|process| moves_itself(process) && !process.all_blocks().any(is_of_value))
        && program.unknown.is_none()
        && count(Purpose::Need) + count(Purpose::Occur) == 0
        && count(Purpose::Mark) < 2
        && !synth::plant::sends_inside(program, ProcessId(0))
}

pub(super) fn synthesise<'a>(
    control: &'a Control<'a>,
    conditions: Conditions<'a>,
    (controllable, writes_sdl): (&[SignalId], bool),
    observer: Observer,
) -> Outcome<Synthesis> {
    let compiled = control.compiled;
    let process = &compiled.program.processes[ProcessId(0)];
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
    let problem = Problem::new(&open, controllable);
    let closed = problem.solve();

    if closed.states.is_empty() {
        let (inputs, trouble) = reason(&problem, &closed, None, compiled);
        return Ok(Verdict::None(format!("{} to {trouble}", way_from_start(&inputs))).told(compiled));
    }
    let guards = guards::guards(&problem, &closed, &compiled.sources);
    let finding = |guard: &Guard| {
        let prevents = guard.example.map(|edge| reason(&problem, &closed, Some(edge), compiled).1);
        Finding { site: guard.site, instance: None, test: guard.text.clone(), prevents: Vec::from_iter(prevents) }
    };
    let counts = [closed.stable_states, closed.transitions, closed.disabled].map(BigUint::from);
    let verdict = Verdict::Found { counts, findings: guards.iter().map(finding).collect(), definitions: Vec::new() };
    Ok(Synthesis { sdl: writes_sdl.then(|| written(&problem, &closed, &guards, control)), ..verdict.told(compiled) })
}
