//! `synth` on random plants, held to a plain fixed point and to libFAUDES.

use crate::generate::cells::{Cell, Outcome, State};
use crate::generate::seeds;
use crate::helper::*;
use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

type Graph = BTreeMap<State, Vec<Outcome>>;

fn graph(cell: &Cell) -> Graph {
    let mut graph = Graph::new();
    let mut todo = vec![cell.start()];
    while let Some(state) = todo.pop() {
        if let Entry::Vacant(entry) = graph.entry(state) {
            let outcomes = Vec::from_iter(cell.events.iter().map(|event| cell.outcome(entry.key(), event)));
            todo.extend(outcomes.iter().filter_map(target).cloned());
            entry.insert(outcomes);
        }
    }
    graph
}

fn target(outcome: &Outcome) -> Option<&State> {
    if let Outcome::To(state) = outcome { Some(state) } else { None }
}

/// The least set that holds `first` and each state of `among` that `joins` it.
fn grown<'g>(
    first: BTreeSet<&'g State>,
    among: &BTreeSet<&'g State>,
    joins: impl Fn(&State, &BTreeSet<&State>) -> bool,
) -> BTreeSet<&'g State> {
    let mut set = first;
    loop {
        let more = Vec::from_iter(among.iter().copied().filter(|state| !set.contains(state) && joins(state, &set)));
        if more.is_empty() {
            return set;
        }
        set.extend(more);
    }
}

/// The states and the transitions of the closed loop.
fn closed_loop(cell: &Cell) -> [usize; 2] {
    let graph = graph(cell);
    let mut good = BTreeSet::from_iter(graph.keys().filter(|state| !cell.is_forbidden(state)));
    loop {
        let is_harmless =
            |outcome: &Outcome| *outcome == Outcome::Impossible || target(outcome).is_some_and(|to| good.contains(to));
        let is_safe = |state: &&State| {
            graph[*state].iter().zip(&cell.events).all(|(outcome, event)| event.is_controllable || is_harmless(outcome))
        };
        let safe = BTreeSet::from_iter(good.iter().copied().filter(is_safe));
        let marked = safe.iter().copied().filter(|state| cell.is_marked(state)).collect();
        let alive =
            grown(marked, &safe, |state, set| graph[state].iter().filter_map(target).any(|to| set.contains(to)));
        if alive == good {
            break;
        }
        good = alive;
    }
    let mut reached = BTreeSet::new();
    let mut todo = Vec::from_iter(good.get(&cell.start()).copied());
    let mut transitions = 0;
    while let Some(state) = todo.pop() {
        if reached.insert(state) {
            let next = Vec::from_iter(graph[state].iter().filter_map(target).filter(|to| good.contains(to)));
            transitions += next.len();
            todo.extend(next);
        }
    }
    [reached.len(), transitions]
}

const PLANT: &str = "m.sdl -q --requirements m.req";

/// Lays a plant out, and has its supervisor written.
fn synthesised(cell: &Cell) -> (Scratch, [usize; 2]) {
    let scratch = Scratch::with(&cell.sdl());
    scratch.write("m.req", cell.requirements());
    let ran = scratch.shell(&format!("sdlc synth {PLANT} --supervisor found.req --json"));
    assert!(ran.status <= 1, "{ran:?}\n{}{}", cell.sdl(), cell.requirements());
    let found = ran.json();
    (scratch, ["states", "transitions"].map(|key| found[key].as_u64().unwrap() as usize))
}

#[test]
fn the_closed_loop_is_that_of_a_plain_fixed_point() {
    let mut supervised = 0;
    for mut random in seeds(40) {
        let cell = Cell::draw(&mut random);
        let (scratch, sizes) = synthesised(&cell);
        let told = format!("{}{}", cell.sdl(), cell.requirements());
        assert_eq!(sizes, closed_loop(&cell), "{told}");
        if sizes[0] == 0 {
            scratch.shell(&format!("sdlc verify {PLANT}")).says(1, "violated");
            continue;
        }
        let verified = scratch.shell(&format!("sdlc verify {PLANT} --supervisor found.req --json")).exits(0).json();
        assert_eq!(verified["states"], sizes[0], "{told}");
        if !told.contains("automaton") {
            // Without its last guard, the supervisor allows more than the greatest one does.
            let laxer =
                scratch.shell(&format!("sed '$d' found.req > lax.req && sdlc verify {PLANT} --supervisor lax.req"));
            assert!(laxer.status == 1 || !scratch.read("found.req").contains(" needs "), "{laxer:?}\n{told}");
            scratch.shell(&format!("sdlc synth {PLANT} -o safe.sdl")).ok();
        }
        supervised += usize::from(sizes[0] > 5);
    }
    assert!(supervised >= 8, "only {supervised} plants had a supervisor worth the name");
}

/// The plant, and the part of it that the requirements allow, as libFAUDES reads them.
fn generators(cell: &Cell) -> [String; 2] {
    let graph = graph(cell);
    let name = |state: &State| format!("\"s{}\"", String::from_iter(state.iter().map(usize::to_string)));
    let events = cell.events.iter().enumerate();
    let alphabet: String =
        events.map(|(at, event)| format!("\"e{at}\" {}", if event.is_controllable { "+C+ " } else { "" })).collect();
    [true, false].map(|is_plant| {
        let is_kept = |state: &&State| is_plant || !cell.is_forbidden(state);
        let mut arcs = String::new();
        for (state, outcomes) in graph.iter().filter(|each| is_kept(&each.0)) {
            for (at, outcome) in outcomes.iter().enumerate() {
                let wrong = (is_plant && *outcome == Outcome::Wrong).then(|| "\"wrong\"".to_owned());
                let to = target(outcome).filter(is_kept).map(name).or(wrong);
                arcs.extend(to.map(|to| format!("{} \"e{at}\" {to}\n", name(state))));
            }
        }
        let states = Vec::from_iter(graph.keys().map(name)).join(" ");
        let marked = Vec::from_iter(graph.keys().filter(|state| cell.is_marked(state)).map(name)).join(" ");
        format!(
            "<Generator name=\"g\" ftype=\"System\">\n<Alphabet> {alphabet}</Alphabet>\n<States> {states} \"wrong\" </States>\n\
             <TransRel>\n{arcs}</TransRel>\n<InitStates> {} </InitStates>\n<MarkedStates> {marked} </MarkedStates>\n</Generator>\n",
            name(&cell.start())
        )
    })
}

#[test]
#[ignore = "needs libFAUDES for python3"]
fn the_closed_loop_is_that_of_libfaudes() {
    let script = "import faudes as f
found = f.System(); f.SupCon(f.System('plant.gen'), f.System('spec.gen'), found)
print(found.Size(), found.TransRelSize())";
    for mut random in seeds(40) {
        let cell = Cell::draw(&mut random);
        let (scratch, [states, transitions]) = synthesised(&cell);
        for (name, text) in ["plant.gen", "spec.gen"].into_iter().zip(generators(&cell)) {
            scratch.write(name, text);
        }
        let theirs = scratch.feed("python3 -", script).ok();
        assert_eq!(
            theirs.lines().last(),
            Some(&*format!("{states} {transitions}")),
            "{}{}",
            cell.sdl(),
            cell.requirements()
        );
    }
}
