//! Whether the SDL that was written for a system moves as its closed loop does.
//!
//! A guard may read every component, so the written system cannot be learnt piece by piece. It is run instead: in every
//! state of a small closed loop, and in a large one along a random walk and wherever each guard is first seen to matter.

use super::plant::{Plant, Runner, State};
use super::solver::{Loop, Solver};
use super::world::World;
use crate::ir::*;
use crate::system::{Instance, Rest, System};
use crate::values::domain::Random;
use std::ops::Range;

/// Of a state and an event, times the components.
const WORK: usize = 2_000_000;

/// A local state of one process as that of the same process in another compilation.
fn carried(rest: Rest, (program, from): (&Program, &Process), to: &Process) -> Option<Rest> {
    let mut memory = to.initial.clone();
    memory[0] = to.states.values().position(|state| state.name == from.state_name(rest.memory[0]))? as Word;
    for variable in from.variables.values().filter(|variable| variable.role != Role::Deadline) {
        if let Some(other) = to.variables.values().find(|other| other.name == variable.name) {
            let value = program.variable_value(variable, &rest.memory);
            memory[other.offset..][..value.len()].copy_from_slice(value);
        }
    }
    Some(Rest { memory, ..rest })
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
fn idle_sender(original: &Process, process: &Process, is_probed: impl Fn(usize) -> bool) -> Option<usize> {
    let offset = original.variables[original.pids.sender?].offset;
    let mut guards = original.reactions.values().filter_map(|reaction| reaction.guard.as_ref());
    if guards.any(|guard| tests_sender(original, guard)) || is_probed(offset) {
        return None;
    }
    Some(process.variables[process.pids.sender?].offset)
}

struct Comparison<'c, 'a, 'w> {
    solver: &'c mut Solver<'a>,
    closed: &'c Loop,
    written: &'c mut Runner<'w>,
    /// Those of the written system, each with the word that a disabled input may change.
    instances: Vec<(Instance, Option<usize>)>,
}

impl Comparison<'_, '_, '_> {
    /// A state of the plant, as the written system has it.
    fn carried(&mut self, state: &[u32]) -> Option<Vec<Rest>> {
        let Plant { runner, components, .. } = &mut self.solver.plant;
        let configuration = runner.load(&Plant::loader(components, state.iter().copied().enumerate())).to_vec();
        let old = runner.system.program;
        let one = |&(instance, _): &(Instance, _)| {
            let rest = runner.system.rest(&configuration, instance);
            carried(
                rest,
                (old, &old.processes[instance.process]),
                &self.written.system.program.processes[instance.process],
            )
        };
        self.instances.iter().map(one).collect()
    }

    /// The states that an event leads to where it is allowed.
    fn successors(&self, event: usize, state: &[u32]) -> Vec<State> {
        let plant = &self.solver.plant;
        let mut next = Vec::new();
        for table in &plant.tables[plant.tables_of[event].clone()] {
            if let Some(row) = table.row_of(state).and_then(|row| table.rows.get_index_of(&row[..])) {
                next.extend(table.outcomes(row).map(|outcome| table.moved(state, outcome)));
            }
        }
        next
    }

    /// The states that the closed loop goes to, if the written system goes to just those. `before` is that state in it.
    fn step(&mut self, event: usize, state: &State, before: &[Rest]) -> Option<Vec<State>> {
        let World { encoding, actions, .. } = &self.solver.world;
        let [is_possible, is_allowed] = self.closed.events[event].map(|set| encoding.contains(set, state));
        if !encoding.contains(actions[event].occurs, state) {
            return Some(Vec::new());
        }
        let next =
            if is_allowed { self.successors(event, state) } else { Vec::from_iter(is_possible.then(|| state.clone())) };
        let wanted = next.iter().map(|state| self.carried(state)).collect::<Option<Vec<_>>>()?;

        let instances = &self.instances;
        let load = |system: &System, configuration: &mut [u8]| {
            instances.iter().zip(before).for_each(|(each, rest)| system.set_rest(configuration, each.0, rest));
        };
        let mut found = Vec::new();
        let fault = self.written.offer(&self.solver.plant.events[event], &load, &mut |system, configuration| {
            let one = |(&(instance, sender), before): (&(Instance, Option<usize>), &Rest)| {
                let mut rest = system.rest(configuration, instance);
                if let Some(at) = sender.filter(|_| !is_allowed) {
                    rest.memory[at] = before.memory[at];
                }
                rest
            };
            found.push(Vec::from_iter(instances.iter().zip(before).map(one)));
        });
        let agree = found.iter().all(|one| wanted.contains(one)) && wanted.iter().all(|one| found.contains(one));
        (agree && fault.is_none()).then_some(next)
    }

    fn try_events(&mut self, state: &State, events: Range<usize>) -> Option<()> {
        let before = self.carried(state)?;
        events.into_iter().try_for_each(|event| self.step(event, state, &before).map(drop))
    }

    fn sample(&mut self, tries: usize) -> Option<()> {
        for (event, &[possible, allowed]) in self.closed.events.iter().enumerate() {
            let encoding = &mut self.solver.world.encoding;
            let disabled = encoding.diagrams.minus(possible, allowed);
            for state in [allowed, disabled].map(|set| encoding.members(set, 2)).concat() {
                self.try_events(&state, event..event + 1)?;
            }
        }
        let mut random = Random(0);
        let mut state = self.solver.world.encoding.members(self.solver.world.initial, 1).pop()?;
        let mut before = self.carried(&state)?;
        for _ in 0..tries {
            let next = self.step(random.below(self.closed.events.len()), &state, &before)?;
            if let Some(next) = random.pick(&next) {
                state.clone_from(next);
                before = self.carried(&state)?;
            }
        }
        Some(())
    }
}

/// `probes` are what the requirements read.
pub fn behaves_alike(solver: &mut Solver, closed: &Loop, written: &mut Runner, probes: &[Probe]) -> bool {
    let old = solver.plant.program();
    let new = written.system.program;
    let names =
        |program: &Program| Vec::from_iter(program.stimuli.iter().map(|each| (each.name.clone(), each.process)));
    if names(old) != names(new) || written.start(&mut |_, _| {}).is_some() {
        return false;
    }
    let with_sender = |instance: Instance| {
        let is_probed = |offset| probes.iter().any(|probe| probe.process == instance.process && probe.offset == offset);
        (instance, idle_sender(&old.processes[instance.process], &new.processes[instance.process], is_probed))
    };
    let instances = Vec::from_iter(written.system.instances().map(with_sender));
    let events = closed.events.len();
    let tries = WORK / instances.len().pow(2).max(16);
    let states = solver.world.encoding.members(closed.states, tries / events.max(1) + 1);
    let mut comparison = Comparison { solver, closed, written, instances };
    if states.len() * events <= tries {
        states.iter().all(|state| comparison.try_events(state, 0..events).is_some())
    } else {
        comparison.sample(tries).is_some()
    }
}
