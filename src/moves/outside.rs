//! What the environment and the clock can do to a system. Verification, synthesis and the proof that a transition
//! cannot be reached all ask here.

use crate::ir::*;
use crate::search::environment::{Environment, EnvironmentError, Narrowing};
use crate::system::{System, Watch};
use std::collections::BTreeSet;

/// The PIds of nobody that the environment sends. Two can be told apart.
pub const STRANGERS: Word = 2;
/// Every set of so many timers is tried as falling due together.
pub const MOST_RACING_TIMERS: usize = 10;

/// The most PIds of stopped instances that one state can hold.
fn stopped_pids(program: &Program, queue: usize) -> usize {
    let count = |ty: TypeId| {
        let mut count = 0;
        program.types.for_each_scalar(ty, (0, 0), &mut |_, _, scalar| {
            count += usize::from(program.types[scalar].sort() == Some(Sort::Pid));
        });
        count
    };
    let held = |process: &Process| {
        let in_variables: usize = process.variables.values().map(|variable| count(variable.ty)).sum();
        let in_a_signal = process.inputs.iter().map(|&signal| count(program.signals[signal].payload)).max();
        let in_a_message = in_a_signal.unwrap_or(0) + usize::from(process.pids.sender.is_some());
        process.max_instances * (in_variables + queue * in_a_message)
    };
    let is_replaced = program.processes.values().any(|process| process.is_created && process.can_stop());
    if is_replaced { program.processes.values().map(held).sum() } else { 0 }
}

/// What the environment sends to a whole model. One payload stands for all of a signal whose parameters nobody reads.
pub fn environment(program: &Program, narrowing: &Narrowing, queue: usize) -> Result<Environment, EnvironmentError> {
    watched_environment(program, narrowing, queue, &[])
}

/// The same where formulas may read parameters too.
pub fn watched_environment(
    program: &Program,
    narrowing: &Narrowing,
    queue: usize,
    watches: &[Watch],
) -> Result<Environment, EnvironmentError> {
    let is_watched = |&signal: &SignalId| watches.iter().any(|watch| watch.reads_values_of(program, signal));
    let mut read = BTreeSet::from_iter(program.signals.keys().filter(is_watched));
    for process in program.processes.values() {
        for reaction in process.reactions.values() {
            process.blocks[reaction.body].for_each_access(&mut |root, _| {
                if let (Root::Arguments(_), Trigger::Signal(signal)) = (root, reaction.trigger) {
                    read.insert(signal);
                }
            });
        }
    }
    let is_read = |signal: &SignalId| {
        read.contains(signal) || program.supervisor_reads(*signal) || program.wiring.is_watched(*signal)
    };
    sliced_environment(program, narrowing, queue, |signal| {
        let is_read = program.wiring.multicast(signal).unwrap_or(&[signal]).iter().any(is_read);
        if is_read { Kept::All } else { Kept::Nothing }
    })
}

/// The same where only some parts of each payload matter.
pub fn sliced_environment(
    program: &Program,
    narrowing: &Narrowing,
    queue: usize,
    kept: impl Fn(SignalId) -> Kept,
) -> Result<Environment, EnvironmentError> {
    // A trace can name null, the environment, any instance, or nobody. So it can one that has stopped, which a state renumbers.
    let known = program.slots().len() + stopped_pids(program, queue);
    let pids = Ranges::between(NULL_PID, ENVIRONMENT_PID + known as Word + STRANGERS);
    Environment::new(program, &inputs(program), narrowing, &pids, kept)
}

/// The same with one payload for each signal, where it only matters which are sent.
pub fn signals_alone(program: &Program, narrowing: &Narrowing) -> Result<Environment, EnvironmentError> {
    Environment::new(program, &inputs(program), narrowing, &Ranges::default(), |_| Kept::Nothing)
}

fn inputs(program: &Program) -> Vec<SignalId> {
    Vec::from_iter(BTreeSet::from_iter(program.stimuli.iter().filter_map(|stimulus| stimulus.signal)))
}

/// Each line of a trace but a delay: the number of a stimulus, with values. A timer's name fires it.
pub fn offers<'e>(program: &'e Program, environment: &'e Environment) -> impl Iterator<Item = (usize, &'e [Word])> {
    const NO_VALUES: &[Vec<Word>] = &[Vec::new()];
    program.stimuli.iter().enumerate().flat_map(|(number, stimulus)| {
        let tuples = stimulus.signal.map_or(NO_VALUES, |signal| environment.tuples(signal));
        tuples.iter().map(move |values| (number, &values[..]))
    })
}

/// The sets of some timers that can fall due together, unless they are too many.
pub fn due_together(timers: &[usize]) -> Option<Vec<Vec<usize>>> {
    if timers.len() > MOST_RACING_TIMERS {
        return None;
    }
    let members = |set: u32| (0..timers.len()).filter(|bit| set >> bit & 1 == 1).map(|bit| timers[bit]).collect();
    Some((1..1 << timers.len()).map(members).collect())
}

/// Has the timers with these numbers fall due first, in a run at rest. One tick then fires just those.
pub fn make_due(system: &System, configuration: &mut [u8], due: &[usize]) {
    let mut countdowns = system.countdowns(configuration);
    for (number, left) in countdowns.iter_mut().enumerate() {
        *left = left.map(|_| if due.contains(&number) { 1 } else { 2 });
    }
    system.set_countdowns(configuration, &countdowns);
}
