//! Whether the SDL that was written behaves as the closed loop does: the same whole transitions between the same states.

use super::{ClosedLoop, Problem};
use crate::efsm::ControlId;
use crate::ir::{Role, Trigger, Word};
use crate::search::{NOWHERE, StateIndex};
use crate::tables::{Label, Supervised, TRANSIENT};
use rustc_hash::FxHashMap;

/// What sets a whole transition off: a signal's name and the number of its values, or a reaction with no signal.
type Cause<'a> = (&'a str, usize);

/// Every whole transition from `states`, as its source, its cause and its end. A transient start is [`NOWHERE`].
fn transitions<'a>(
    system: &Supervised<'_, 'a>,
    states: impl Iterator<Item = StateIndex>,
    is_allowed: impl Fn(usize) -> bool,
    name: impl Fn(StateIndex) -> StateIndex,
) -> Vec<(StateIndex, Cause<'a>, StateIndex)> {
    let (graph, efsm, mut all) = (&system.search.graph, &system.space.model.efsm, Vec::new());
    let is_transient = |state: StateIndex| state != NOWHERE && graph.flags[state as usize] & TRANSIENT != 0;
    for state in states.filter(|&state| state == 0 || !is_transient(state)) {
        for edge in graph.edges(state).filter(|&edge| is_allowed(edge)) {
            let (label, source) = (Label(graph.labels[edge]), if is_transient(state) { NOWHERE } else { name(state) });
            let cause = match efsm.pairs[label.pair()].reaction.map(|reaction| reaction.trigger) {
                Some(Trigger::Signal(signal)) => (efsm.program.signals[signal].name.as_str(), label.tuple()),
                _ => ("", 0),
            };
            let (mut todo, mut seen) = (vec![graph.targets[edge]], rustc_hash::FxHashSet::default());
            while let Some(next) = todo.pop() {
                if !is_transient(next) {
                    all.push((source, cause, if next == NOWHERE { NOWHERE } else { name(next) }));
                } else if seen.insert(next) {
                    todo.extend(graph.edges(next).filter(|&edge| is_allowed(edge)).map(|edge| graph.targets[edge]));
                }
            }
        }
    }
    all.sort_unstable();
    all.dedup();
    all
}

pub fn is_closed_loop(problem: &Problem, closed: &ClosedLoop, written: &Supervised) -> bool {
    let (open, old, new) = (problem.open, &problem.open.space.model.efsm, &written.space.model.efsm);
    let states: FxHashMap<&str, Word> =
        old.states.iter().zip(0..).map(|(state, number)| (state.name.as_str(), number)).collect();
    let kept = old.process.variables.iter().filter(|variable| variable.role != Role::Deadline);
    let Some(variables) = kept
        .map(|mine| Some((mine, new.process.variables.iter().find(|theirs| theirs.name == mine.name)?)))
        .collect::<Option<Vec<_>>>()
    else {
        return false;
    };
    let original = |state: StateIndex| {
        let (theirs, mut mine) = (written.memory(state), old.initial_values.clone());
        mine[0] = *states.get(new.states[ControlId(theirs[0] as u32)].name.as_str())?;
        for (variable, other) in &variables {
            let value = new.program.variable_value(other, &theirs);
            mine[variable.offset..][..value.len()].copy_from_slice(value);
        }
        open.find(&mine)
    };
    let names: Vec<StateIndex> =
        written.search.graph.states().map(|state| original(state).unwrap_or(NOWHERE - 1)).collect();
    let mut wanted = transitions(open, closed.states.iter().copied(), |edge| closed.allowed[edge], |state| state);
    // A disabled input is consumed with no effect.
    for &state in &closed.states {
        for edges in problem.inputs(state).filter(|edges| !closed.allowed[edges.clone()].contains(&true)) {
            let label = problem.label(edges.start);
            wanted.push((state, (&old.input_of(&old.pairs[label.pair()]).name, label.tuple()), state));
        }
    }
    wanted.sort_unstable();
    wanted.dedup();
    let starts_alike = open.search.graph.flags[0] & TRANSIENT != 0 || names[0] == 0;
    starts_alike
        && wanted == transitions(written, written.search.graph.states(), |_| true, |state| names[state as usize])
}
