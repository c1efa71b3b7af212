//! A plant as one automaton for each component, whose synchronous product it is.
//!
//! An input stays one event where what it does to each component depends on that component alone. Otherwise it becomes an
//! event for each tuple of local states. One that fails leads a last automaton to a state that is not marked.

use super::plant::{Plant, State, Table};
use super::solver::Solver;
use crate::automata::{Arc, Automaton, EventName, Kind, Node};
use crate::base::index::EntityRef;
use crate::base::message::{Message, message};
use crate::base::setting::Setting;
use crate::control::ControlModel;
use std::collections::BTreeSet;

/// For each component of an event, its moves.
type Moves = Vec<BTreeSet<(u32, u32)>>;

fn moves(pairs: &[(&[u32], &[u32])]) -> Moves {
    (0..pairs[0].0.len()).map(|at| pairs.iter().map(|(from, to)| (from[at], to[at])).collect()).collect()
}

/// The events that stand for the moves of an input, or for its failures. `targets` gives those of a row.
fn events<'t>(table: &'t Table, targets: impl Fn(usize) -> Vec<&'t [u32]>) -> Vec<Moves> {
    let rows = || table.rows.iter().enumerate().map(|(row, from)| (&from[..], targets(row)));
    let pairs = Vec::from_iter(rows().flat_map(|(from, targets)| targets.into_iter().map(move |to| (from, to))));
    if pairs.is_empty() {
        return Vec::new();
    }
    let whole = moves(&pairs);
    let ways = |from: &[u32]| {
        whole.iter().zip(from).map(|(own, &value)| own.range((value, 0)..=(value, u32::MAX)).count()).product::<usize>()
    };
    if rows().all(|(from, targets)| ways(from) == targets.len()) {
        vec![whole]
    } else {
        pairs.chunks(1).map(moves).collect()
    }
}

/// For each component, its values in marked states, if those decide alone whether a state is marked.
fn marked_values(solver: &mut Solver) -> Option<Vec<Vec<u32>>> {
    let encoding = &mut solver.world.encoding;
    let marked = encoding.diagrams.and(solver.reached, solver.world.marked);
    let values = Vec::from_iter((0..solver.plant.components.all.len()).map(|field| encoding.values_in(marked, field)));
    let mut parts = vec![solver.reached];
    parts.extend(values.iter().enumerate().map(|(field, values)| encoding.among(field, values.iter().copied())));
    (encoding.diagrams.all(parts) == marked).then_some(values)
}

/// With no arcs.
pub(super) fn automaton(plant: &mut Plant, models: &[ControlModel], component: usize, marked: &[u32]) -> Automaton {
    let Plant { runner, components, .. } = plant;
    let own = &components.all[component];
    let efsm = &models[own.instance.process.index()].efsm;
    let node = |value: u32| {
        let configuration = runner.load(&Plant::loader(components, std::iter::once((component, value)))).to_vec();
        let memory = runner.system.memory(&configuration, own.instance);
        let mut value_texts = efsm.program.values_text(efsm.process, &memory, |_| true);
        value_texts.extend(
            runner.system.signals(&configuration, own.instance).map(|each| efsm.program.signals[each.0].name.clone()),
        );
        let state = efsm.process.state_name(memory[0]).to_owned();
        Node { state, value_texts, is_marked: marked.contains(&value), ..Node::default() }
    };
    let nodes = (0..own.values.len() as u32).map(node).collect();
    Automaton { process: own.name.clone(), nodes, ..Automaton::new(Kind::Plant, efsm) }
}

/// Adds the arcs of one input. The last automaton is that of the errors.
fn add_arcs(plant: &Plant, table: &Table, all: &mut [Automaton]) {
    let event = &plant.events[table.event];
    let fails = |row: usize| table.faults.contains_key(&row);
    let sound = events(table, |row| if fails(row) { Vec::new() } else { table.outcomes(row).collect() });
    let failing = events(table, |row| Vec::from_iter(fails(row).then(|| &table.rows[row][..])));
    for (branch, events) in [(true, sound), (false, failing)] {
        for (rank, moves) in events.into_iter().enumerate() {
            let name = EventName {
                input: event.name.clone(),
                arguments: String::new(),
                branch,
                signal: plant.program().stimuli[event.input.stimulus].signal,
                is_free: false,
                is_discard: false,
                rank,
            };
            let failure = (!branch).then(|| (all.len() - 1, BTreeSet::from([(0, 1)])));
            for (component, own) in table.columns.iter().map(|column| column.component).zip(moves).chain(failure) {
                all[component].arcs.extend(own.into_iter().map(|(from, to)| Arc {
                    from: from as usize,
                    to: to as usize,
                    event: name.clone(),
                    outputs: Vec::new(),
                    is_enabled: true,
                    span: Default::default(),
                }));
            }
        }
    }
}

/// The initial state, if neither the start nor a controllable input leaves a choice.
pub(super) fn only_start(solver: &Solver) -> Result<State, &'static str> {
    let mut initial = solver.world.encoding.members(solver.world.initial, 2);
    if initial.len() != 1 || solver.world.actions.iter().any(|action| action.is_controllable && action.has_choice) {
        return Err("the start, and each controllable input, must have no `decision any`");
    }
    Ok(initial.remove(0))
}

/// Of a plant whose components are its instances. It gives the reason where the plant has no such form.
pub fn components(solver: &mut Solver, models: &[ControlModel]) -> Result<Vec<Automaton>, Message> {
    let marked = marked_values(solver)
        .ok_or_else(|| message![Setting::Mark, " must be a conjunction of conditions on one process each"])?;
    let initial = only_start(solver)?;
    let mut all = Vec::new();
    for (component, marked) in marked.iter().enumerate() {
        let own = automaton(&mut solver.plant, models, component, marked);
        all.push(Automaton { initial: initial[component] as usize, ..own });
    }
    let node = |state: &str, is_marked| Node { state: state.to_owned(), is_marked, ..Node::default() };
    all.push(Automaton {
        process: "errors".to_owned(),
        nodes: vec![node("sound", true), node("failed", false)],
        initial: 0,
        ..Automaton::new(Kind::Plant, &models[0].efsm)
    });
    for table in &solver.plant.tables {
        add_arcs(&solver.plant, table, &mut all);
    }
    all.pop_if(|errors| errors.arcs.is_empty());
    Ok(all)
}
