//! What a verification is asked, and what it answers.

use crate::base::limits::RunLimits;
use crate::base::source::Span;
use crate::ir::*;
use crate::search::environment::{Environment, EnvironmentError, Narrowing};
use crate::search::{Bounds, Limit};
use crate::sim::counterexample::Counterexample;
use std::collections::BTreeSet;

/// The PIds of nobody that the environment sends. Two can be told apart.
pub const STRANGERS: Word = 2;

pub struct Question<'a> {
    pub queue: usize,
    pub never: &'a [Condition],
    pub mark: Option<&'a Condition>,
    pub end: Option<&'a Condition>,
    pub reduces: bool,
    /// Whether the environment holds back an input that would be saved.
    pub patient: bool,
    pub limits: RunLimits,
    pub bounds: Bounds,
}

#[derive(Clone, Copy, Debug)]
pub enum Violation {
    Deadlock,
    /// Which of the conditions.
    Never(usize),
    Blocking,
    /// A run-time error, a full queue, or a limit of ours.
    Fault(Fault),
    /// A condition itself could not be evaluated.
    BadCondition(Fault),
}

impl Violation {
    pub fn kind(&self) -> &'static str {
        match self {
            Violation::Deadlock => "deadlock",
            Violation::Never(_) => "never",
            Violation::Blocking => "blocking",
            Violation::Fault(fault) if fault.kind == FaultKind::QueueFull => "overflow",
            Violation::Fault(_) | Violation::BadCondition(_) => "error",
        }
    }
}

#[derive(Debug, Default)]
pub struct Report {
    pub states: usize,
    pub transitions: u64,
    pub violation: Option<(Violation, Counterexample)>,
    pub limit: Option<Limit>,
    /// After a whole search: each transition of the source that never fires.
    pub unfired: Vec<(ProcessId, Span)>,
    pub discarded: BTreeSet<(ProcessId, StateId, SignalId)>,
    /// Signals that were sent to an instance that had stopped.
    pub lost: BTreeSet<SignalId>,
    /// For each process that has a queue, the most signals that one of its instances ever has waiting.
    pub deepest: Vec<(ProcessId, usize)>,
    /// The least `--queue` with which no run overflows.
    pub needed_queue: usize,
}

/// What the environment sends to a whole model. One payload stands for all of a signal whose parameters nobody reads.
pub fn environment(program: &Program, narrowing: &Narrowing) -> Result<Environment, EnvironmentError> {
    let (inputs, mut read): (BTreeSet<SignalId>, _) =
        (program.stimuli.iter().filter_map(|stimulus| stimulus.signal).collect(), BTreeSet::new());
    for process in program.processes.iter() {
        for reaction in process.reactions.iter() {
            process.blocks[reaction.body].for_each_access(&mut |root, _| {
                if let (Root::Arguments(_), Trigger::Signal(signal)) = (root, reaction.trigger) {
                    read.insert(signal);
                }
            });
        }
    }
    // A trace can name null, the environment, any instance, or nobody.
    let pids = Ranges::between(NULL_PID, ENVIRONMENT_PID + program.slots().len() as Word + STRANGERS);
    Environment::new(program, &Vec::from_iter(inputs), narrowing, &pids, |signal| read.contains(&signal))
}
