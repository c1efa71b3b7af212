//! A plant as one automaton for each component, whose synchronous product it is.
//!
//! An input stays one event where what it does to each component depends on that component alone. Otherwise it becomes an
//! event for each tuple of local states. One that fails leads a last automaton to a state that is not marked.

use super::diagram::{Masks, Tuple};
use super::plant::Outcomes;
use super::symbolic::Solver;
use crate::automata::{Arc, Automaton, EventName, Kind, Node, TableError};
use crate::base::index::EntityRef;
use crate::control::ControlModel;
use std::collections::BTreeSet;

/// For each component of an event, its moves.
type Moves = Vec<BTreeSet<(u32, u32)>>;

fn moves(pairs: &[(&Tuple, &Tuple)]) -> Moves {
    (0..pairs[0].0.len()).map(|at| pairs.iter().map(|(from, to)| (from[at], to[at])).collect()).collect()
}

/// The events that stand for the moves of an input, or for its failures.
fn events<'k>(
    known: &'k super::symbolic::Known,
    targets: impl Fn(&'k Tuple, &'k Outcomes) -> &'k [Tuple],
) -> Vec<Moves> {
    let pairs = Vec::from_iter(
        known.outcomes.iter().flat_map(|(from, outcomes)| targets(from, outcomes).iter().map(move |to| (from, to))),
    );
    if pairs.is_empty() {
        return Vec::new();
    }
    let whole = moves(&pairs);
    let ways = |from: &Tuple| {
        whole.iter().zip(from).map(|(own, &value)| own.range((value, 0)..=(value, u32::MAX)).count()).product::<usize>()
    };
    match known.outcomes.iter().all(|(from, outcomes)| ways(from) == targets(from, outcomes).len()) {
        true => vec![whole],
        false => pairs.chunks(1).map(moves).collect(),
    }
}

/// It gives the reason where the plant has no such form.
pub fn components(
    solver: &mut Solver,
    models: &[ControlModel],
) -> Result<Result<Vec<Automaton>, &'static str>, TableError> {
    let (marked, count) = (solver.marked(solver.reached)?, solver.plant.order.len());
    let mask = |level: usize| {
        let values = solver.diagram.projection(marked, &[level]);
        Some(
            (0..solver.plant.locals[level].len() as u32)
                .map(|value| solver.diagram.contains(values, &[value]))
                .collect(),
        )
    };
    let masks: Masks = (0..count).map(mask).collect();
    let (initial, program) = (solver.diagram.members(solver.initial, 2), solver.plant.program());
    if solver.diagram.masked(solver.reached, &masks) != marked {
        return Ok(Err("--mark must be a conjunction of conditions on one process each"));
    } else if initial.len() != 1
        || solver
            .known
            .iter()
            .any(|known| known.is_controllable && known.outcomes.values().any(|each| each.next.len() > 1))
    {
        return Ok(Err("the start, and each controllable input, must have no `decision any`"));
    }
    let automaton = |level: usize| {
        let efsm = &models[solver.plant.order[level].index()].efsm;
        let node = |(local, &is_marked): (&crate::system::Rest, &bool)| {
            let saved = local.saved.iter().map(|each| program.signals[each.0].name.clone());
            let value_texts =
                program.values_text(efsm.process, &local.memory, |_| true).into_iter().chain(saved).collect();
            Node {
                state: efsm.process.state_name(local.memory[0]).to_owned(),
                value_texts,
                is_marked,
                ..Node::default()
            }
        };
        let nodes = solver.plant.locals[level].iter().zip(masks[level].iter().flatten()).map(node).collect();
        Automaton { nodes, initial: initial[0][level] as usize, ..Automaton::new(Kind::Plant, efsm) }
    };
    let mut all: Vec<Automaton> = (0..count).map(automaton).collect();
    let nodes = [("sound", true), ("failed", false)].map(|(state, is_marked)| Node {
        state: state.to_owned(),
        is_marked,
        ..Node::default()
    });
    all.push(Automaton {
        process: "errors".to_owned(),
        nodes: nodes.into(),
        initial: 0,
        ..Automaton::new(Kind::Plant, &models[0].efsm)
    });
    for (event, known) in solver.plant.events.iter().zip(&solver.known) {
        let sound = events(known, |_, outcomes| if outcomes.fault.is_none() { &outcomes.next } else { &[] });
        let failing =
            events(known, |from, outcomes| if outcomes.fault.is_some() { std::slice::from_ref(from) } else { &[] });
        for (branch, (rank, moves)) in [(true, sound), (false, failing)]
            .into_iter()
            .flat_map(|(branch, all)| all.into_iter().enumerate().map(move |each| (branch, each)))
        {
            let name = EventName {
                input: event.name.clone(),
                arguments: String::new(),
                branch,
                signal: program.stimuli[event.stimulus].signal,
                is_free: false,
                is_discard: false,
                rank,
            };
            let failure = (!branch).then(|| (count, BTreeSet::from([(0, 1)])));
            for (level, own) in event.levels.iter().copied().zip(moves).chain(failure) {
                let arc = |(from, to): (u32, u32)| Arc {
                    from: from as usize,
                    to: to as usize,
                    event: name.clone(),
                    outputs: Vec::new(),
                    is_enabled: true,
                    span: Default::default(),
                };
                all[level].arcs.extend(own.into_iter().map(arc));
            }
        }
    }
    all.pop_if(|errors| errors.arcs.is_empty());
    Ok(Ok(all))
}
