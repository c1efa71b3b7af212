//! Synthesis for a system, and its export as components.

use super::control::Control;
use super::error::{Error, ErrorKind, Outcome};
use super::options::{Observer, searching};
use super::supervisor::{Finding, Synthesis, Verdict, unwritable, way_from_start};
use crate::automata::Automaton;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Sources;
use crate::ir::SignalId;
use crate::syntax::taste::Purpose;
use crate::synth::cubes::{self, SystemGuard};
use crate::synth::plant::{Plant, Runner};
use crate::synth::requirements::Requirements;
use crate::synth::symbolic::{Loop, Solver, Trouble};
use crate::synth::{EMPTY, compare, components, rewrite};

fn requirements<'a>(control: &'a Control<'a>, controllable: Vec<SignalId>) -> Outcome<Requirements<'a>> {
    let of = |purpose| control.compiled.conditions(purpose, purpose).iter();
    let mut all = Requirements { controllable, ..Requirements::default() };
    all.never = of(Purpose::Never).map(|condition| (all.formula(condition), condition.complaint.as_str())).collect();
    all.marks = of(Purpose::Mark).map(|condition| all.formula(condition)).collect();
    for condition in of(Purpose::Need) {
        let stimuli = Vec::from_iter(condition.inputs.iter().map(|input| input.stimulus));
        let formula = all.formula(condition);
        all.needs.push((stimuli, formula, &condition.complaint));
    }
    Ok(all)
}

fn solver<'r, 'a>(control: &'a Control<'a>, requirements: &'r Requirements<'a>) -> Outcome<Solver<'r, 'a>> {
    let (program, sources) = (&control.compiled.program, &control.compiled.sources);
    let many = program
        .processes
        .values()
        .find(|process| process.max_instances > 1 || process.is_created)
        .map(|process| (process.span, "a process that is created, or has several instances"));
    let project = program.wiring.ports.values().next().map(|port| (port.span, "a TASTE project"));

    if let Some((span, construct)) = many.or(project).or_else(|| crate::synth::plant::obstacle(program)) {
        return Err(Error::placed(
            ErrorKind::BadInput,
            &[Diagnostic::unsupported(span, &format!("as a plant, {construct}"))],
            sources,
        ));
    }
    super::verify::refuse_clock(control.compiled)?;
    let (runner, environment) = (
        Runner::new(&control.models, &requirements.tests, control.limits.of_search(), true)?,
        crate::moves::outside::environment(program, &control.environment, control.limits.of_search().queue)?,
    );
    Ok(Solver::new(Plant::new(runner, &environment, &requirements.read), requirements, control.limits.bounds(1 << 22)))
}

fn refuse_waiting_input(solver: &Solver, sources: &Sources) -> Outcome {
    let Some((signal, state)) = solver.plant.waiting_input() else { return Ok(()) };
    let name = &solver.plant.program().signals[signal].name;
    let problem =
        Diagnostic::unsupported(state.span, "as a plant, an input that waits in a process which exchanges signals")
            .help(format!(
                "`{name}` can wait in state {}, and then be taken in the middle of another event",
                state.name
            ));
    Err(Error::placed(ErrorKind::BadInput, &[problem], sources))
}

fn described(trouble: Trouble, sources: &Sources) -> String {
    match trouble {
        Trouble::Never(complaint) => match complaint.strip_suffix(" is broken") {
            Some(requirement) => format!("a breach of {requirement}"),
            None => format!("a state where {complaint}"),
        },
        Trouble::Need(text) => format!("a breach of `{text}`"),
        Trouble::Error(fault) => format!("a run-time error: {}, at {}", fault.message(), sources.place(fault.span)),
        Trouble::Blocking => "a state from which no marked state can be reached safely".to_owned(),
    }
}

/// The SDL with the guards in it, once it has been compiled and found to move as the closed loop does.
fn written(control: &Control, solver: &mut Solver, closed: &Loop, guards: Vec<SystemGuard>) -> Outcome<String> {
    let (program, mut by_process, mut viewed) =
        (&*control.compiled.program, indexmap::IndexMap::<_, Vec<_>>::new(), Vec::new());
    for SystemGuard { process, guard, viewed: own, .. } in guards {
        viewed.extend(
            own.iter()
                .flat_map(|(id, name)| program.processes[*id].variables.values().find(|each| each.name == *name))
                .map(|variable| variable.span),
        );
        by_process.entry(process).or_default().push(guard);
    }
    by_process.extend(by_process.is_empty().then(Default::default));
    let all = Vec::from_iter(by_process.iter().map(|(&id, guards)| (&program.processes[id], &guards[..])));
    let (again, text) = super::supervisor::recompiled(
        control,
        rewrite::rewrite(program, &all, &viewed, &|_| false, &control.compiled.sources),
    )?;
    let again = control.of(&again);
    let mut runner = Runner::new(&again.models, &[], control.limits.of_search(), false)?;
    if compare::behaves_alike(solver, closed, &mut runner).is_some() {
        return Ok(text);
    }
    for (process, _) in all {
        for reaction in process.reactions.values() {
            if reaction.guard.as_ref().is_some_and(|guard| compare::tests_sender(process, guard)) {
                let problem =
                    rewrite::cannot(reaction.span, "this tests `sender`, which a disabled input would change");
                return Err(Error::placed(ErrorKind::BadInput, &[problem], &control.compiled.sources));
            }
        }
    }
    Err(unwritable("it does not behave as the closed loop does"))
}

pub(super) fn synthesise<'a>(
    control: &'a Control<'a>,
    controllable: Vec<SignalId>,
    writes_sdl: bool,
    observer: Observer,
) -> Outcome<Synthesis> {
    let (sources, requirements) = (&control.compiled.sources, requirements(control, controllable)?);
    let (mut solver, too_large) =
        (solver(control, &requirements)?, |error| Error::of_table(error, "the plant", sources));
    if let Some(fault) = solver.explore(&searching(observer)).map_err(too_large)? {
        return Ok(Verdict::None(format!("{} to {}", way_from_start(&[]), described(Trouble::Error(fault), sources)))
            .told(control.compiled, None));
    }
    refuse_waiting_input(&solver, sources)?;
    let closed = solver.solve().map_err(too_large)?;
    if closed.states == EMPTY {
        let (events, trouble) = solver.way_to_trouble(solver.initial);
        let way =
            way_from_start(&Vec::from_iter(events.into_iter().map(|event| solver.plant.events[event].name.clone())));
        return Ok(Verdict::None(format!("{way} to {}", described(trouble, sources))).told(control.compiled, None));
    }
    let (counts, guards) = (solver.counts(&closed), cubes::guards(&mut solver, &closed, sources));
    if solver.diagram.is_full() {
        return Err(too_large(crate::automata::TableError::Limit(crate::search::Limit::Memory)));
    }
    let finding = |each: &SystemGuard| Finding {
        site: each.guard.site,
        test: each.shown.clone(),
        prevents: each.prevents.iter().map(|&trouble| described(trouble, sources)).collect(),
    };
    let verdict = Verdict::Found(counts, guards.iter().map(finding).collect());
    Ok(verdict.told(control.compiled, writes_sdl.then(|| written(control, &mut solver, &closed, guards))))
}

/// An automaton for each process.
pub(super) fn components<'a>(control: &'a Control<'a>, controllable: Vec<SignalId>) -> Outcome<Vec<Automaton>> {
    let (sources, requirements) = (&control.compiled.sources, requirements(control, controllable)?);
    let (mut solver, too_large) =
        (solver(control, &requirements)?, |error| Error::of_table(error, "the plant", sources));
    solver
        .explore(&|_, _| {})
        .map_err(too_large)?
        .map_or(Ok(()), |fault| Err(Error::fault("at the start: ", fault, sources)))?;
    refuse_waiting_input(&solver, sources)?;
    let found = components::components(&mut solver, &control.models).map_err(too_large)?;
    found.map_err(|why| {
        Error::bad_input(format!("to keep the components apart, {why}; --show supervised gives one automaton"))
    })
}
