//! Whether the SDL that was written for a system moves as its closed loop does.
//!
//! A guard may read every component, so the written system cannot be learnt piece by piece. It is run instead: in every
//! state of a small closed loop, and in a large one along a random walk and wherever each guard is first seen to matter.

use super::diagram::Tuple;
use super::plant::Runner;
use super::symbolic::{Loop, Solver};
use crate::ir::*;
use crate::system::Rest;
use crate::values::domain::Random;

/// Of a state and an event, times the components.
const WORK: usize = 2_000_000;

/// A local state of one process as that of the same process in another compilation.
fn carried(rest: &Rest, (program, from): (&Program, &Process), to: &Process) -> Option<Rest> {
    let mut memory = to.initial.clone();
    memory[0] = to.states.values().position(|state| state.name == from.state_name(rest.memory[0]))? as Word;
    for variable in from.variables.values().filter(|variable| variable.role != Role::Deadline) {
        if let Some(other) = to.variables.values().find(|other| other.name == variable.name) {
            let value = program.variable_value(variable, &rest.memory);
            memory[other.offset..][..value.len()].copy_from_slice(value);
        }
    }
    Some(Rest { memory, ..rest.clone() })
}

struct Comparison<'c, 'r, 'a, 'w> {
    solver: &'c Solver<'r, 'a>,
    closed: &'c Loop,
    written: &'c mut Runner<'w>,
    /// The solver's local states, as the written system has them.
    locals: Vec<Vec<Rest>>,
}

impl Comparison<'_, '_, '_, '_> {
    /// The states that the closed loop goes to, if the written system goes to just those.
    fn step(&mut self, event: usize, state: &Tuple) -> Option<Vec<Tuple>> {
        let (Solver { plant, diagram, known, .. }, [possible, allowed]) = (self.solver, self.closed.events[event]);
        let (levels, mut wanted) =
            (&plant.events[event].levels, Vec::from_iter(diagram.contains(possible, state).then(|| state.clone())));
        if diagram.contains(allowed, state) {
            let moved = |to: &Tuple| {
                let mut next = state.clone();
                levels.iter().zip(to).for_each(|(&level, &value)| next[level] = value);
                next
            };
            wanted = known[event]
                .outcomes
                .get(&Vec::from_iter(levels.iter().map(|&level| state[level])))?
                .next
                .iter()
                .map(moved)
                .collect();
        }
        let locals =
            |state: &Tuple| Vec::from_iter(self.locals.iter().zip(state).map(|(all, &value)| &all[value as usize]));
        let found =
            self.written.offer(&plant.events[event], &Vec::from_iter(plant.order.iter().copied().zip(locals(state))));
        let is_same = |one: &Vec<Rest>, other: &Tuple| one.iter().eq(locals(other));
        let agree = found.next.iter().all(|one| wanted.iter().any(|other| is_same(one, other)))
            && wanted.iter().all(|other| found.next.iter().any(|one| is_same(one, other)));
        (agree && found.fault.is_none()).then_some(wanted)
    }
}

pub fn behaves_alike(solver: &mut Solver, closed: &Loop, written: &mut Runner) -> Option<()> {
    let (count, tries) = (closed.events.len(), WORK / solver.plant.order.len().pow(2).max(16));
    let disabled =
        Vec::from_iter(closed.events.iter().map(|&[possible, allowed]| solver.diagram.minus(possible, allowed)));
    let (old, new, plant) = (solver.plant.program(), written.system.program, &solver.plant);
    let names =
        |program: &Program| Vec::from_iter(program.stimuli.iter().map(|each| (each.name.clone(), each.process)));
    (names(old) == names(new) && written.start(&[]).fault.is_none()).then_some(())?;
    let of_level = |(&id, locals): (&ProcessId, &indexmap::IndexSet<Rest, _>)| {
        locals.iter().map(|rest| carried(rest, (old, &old.processes[id]), &new.processes[id])).collect()
    };
    let locals = plant.order.iter().zip(&plant.locals).map(of_level).collect::<Option<_>>()?;
    let (mut comparison, mut random, members) =
        (Comparison { solver, closed, written, locals }, Random(0), |set, most| solver.diagram.members(set, most));
    let all = members(closed.states, tries / count.max(1) + 1);
    if all.len() * count <= tries {
        return all
            .iter()
            .try_for_each(|state| (0..count).try_for_each(|event| comparison.step(event, state).map(drop)));
    }
    for (event, (sides, disabled)) in closed.events.iter().zip(disabled).enumerate() {
        [members(sides[1], 2), members(disabled, 2)]
            .concat()
            .iter()
            .try_for_each(|state| comparison.step(event, state).map(drop))?;
    }
    let mut state = members(solver.initial, 1).pop()?;
    for _ in 0..tries {
        let next = comparison.step(random.below(count), &state)?;
        state = next.get(random.below(next.len())).cloned().unwrap_or(state);
    }
    Some(())
}
