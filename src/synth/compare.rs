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

/// Whether a condition of a process can read the `sender` that its last transition has left.
pub fn tests_sender(process: &Process, guard: &Predicate) -> bool {
    let Some(sender) = process.pids.sender else { return false };
    let mut is_read = false;
    let mut note = |root, _| is_read |= root == Root::Variable(sender);
    guard.for_each_access(&mut note);
    // A call is among what sets the test up.
    if !guard.setup.is_empty() {
        let blocks = process.procedures.values().flat_map(|procedure| procedure.blocks.values());
        blocks.for_each(|block| block.for_each_access(&mut note));
    }
    is_read
}

/// Where a process has a `sender` that nothing reads at rest. A disabled input sets it, which then does no harm.
fn idle_sender(solver: &Solver, id: ProcessId, process: &Process) -> Option<usize> {
    let original = &solver.plant.program().processes[id];
    let offset = original.variables[original.pids.sender?].offset;
    let mut guards = original.reactions.values().filter_map(|reaction| reaction.guard.as_ref());
    let mut probes = solver.requirements.tests.iter().flat_map(|test| &test.0.probes);
    let is_tested = guards.any(|guard| tests_sender(original, guard));
    let is_probed = probes.any(|probe| probe.process == id && probe.offset == offset);
    if is_tested || is_probed {
        return None;
    }
    Some(process.variables[process.pids.sender?].offset)
}

struct Comparison<'c, 'r, 'a, 'w> {
    solver: &'c Solver<'r, 'a>,
    closed: &'c Loop,
    written: &'c mut Runner<'w>,
    /// The solver's local states, as the written system has them.
    locals: Vec<Vec<Rest>>,
    /// For each level, the word of the written system that a disabled input may change.
    idle_senders: Vec<Option<usize>>,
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
        let mut found =
            self.written.offer(&plant.events[event], &Vec::from_iter(plant.order.iter().copied().zip(locals(state))));
        if !diagram.contains(allowed, state) {
            let before = locals(state);
            for after in &mut found.next {
                for (level, sender) in self.idle_senders.iter().enumerate() {
                    if let Some(at) = *sender {
                        after[level].memory[at] = before[level].memory[at];
                    }
                }
            }
        }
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
    let idle_senders = plant.order.iter().map(|&id| idle_sender(solver, id, &new.processes[id])).collect();
    let mut comparison = Comparison { solver, closed, written, locals, idle_senders };
    let mut random = Random(0);
    let members = |set, most| solver.diagram.members(set, most);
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
