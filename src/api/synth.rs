//! Synthesis.

use super::builder::Builder;
use super::control::{Conditions, Control};
use super::error::{Error, ErrorKind, Outcome};
use super::options::{Notice, Observer, Properties, searching};
use super::supervisor::{Finding, Synthesis, Verdict, recompiled, unwritable, way_from_start};
use super::verify::refuse_clock;
use crate::automata::Supervised;
use crate::base::diagnostic::Diagnostic;
use crate::ir::ProcessId;
use crate::project::Compiled;
use crate::search::environment::find_signals;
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
    // A supervisor of one process may settle a draw, and none can settle what is unknown.
    let is_simple = program.unknown.is_none()
        && compiled.conditions(Purpose::Need, Purpose::Need).is_empty()
        && compiled.conditions(Purpose::Mark, Purpose::Mark).len() < 2;
    // The automaton of one process has no queue for what it sends to itself.
    let has_no_queue = || !synth::plant::sends_inside(program, ProcessId(0));
    let Some(process) = program.lone_process().filter(|_| is_simple && has_no_queue()) else {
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
        let (control, widening) =
            super::on_deep_stack(|| Ok(self.for_search(crate::sema::widening::Channels::Prompt)))?;
        control.widened_job(properties, widening, |control, conditions| {
            synthesise(control, conditions, (controllable, writes_sdl), observer)
        })
    }
}
