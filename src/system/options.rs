//! What a generated program is for.

use crate::base::index::PrimaryMap;
use crate::base::limits::RunLimits;
use crate::base::source::same_name;
use crate::ir::{Condition, ProcessId, Program, SignalId, StateId, VariableId};
use crate::syntax::Remarks;

/// Who decides what moves next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Policy {
    /// The program does: after each input, the oldest signal goes first until all is at rest.
    Run,
    /// A search, one step at a time. There is no clock.
    Search,
    /// A counterexample of this format, one step at a time.
    Replay(u64),
    /// The tables of one process, which apply `ψ` and `ξ` apart. There is no queue, and no other process.
    Events(ProcessId),
}

/// What becomes of signals to the environment, and of `write`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outputs {
    Dropped,
    Counted,
    Logged,
    /// They stay statements, for the C writer.
    Kept,
}

/// `sent(signal)` or `taken(signal)`, which holds just after a step that did so.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Watch {
    pub signal: String,
    pub is_taken: bool,
}

impl Watch {
    pub fn sees(&self, program: &Program, signal: SignalId, is_taken: bool) -> bool {
        self.is_taken == is_taken && same_name(&self.signal, program.signals[signal].own_name())
    }
}

/// For each process and state, the variables whose values cannot matter there.
pub type Dead = PrimaryMap<ProcessId, PrimaryMap<StateId, Vec<VariableId>>>;

#[derive(Clone, Copy, Debug)]
pub struct Options<'a> {
    pub policy: Policy,
    pub outputs: Outputs,
    pub limits: RunLimits,
    /// Whether to make larger code that runs faster. It changes neither the configuration nor the records.
    pub is_tuned: bool,
    /// Whether to tune for inputs that the processor cannot predict.
    pub is_erratic: bool,
    /// Whether to log a note of all that happens.
    pub narrates: bool,
    /// Whether to count how often each piece of the source runs.
    pub covers: bool,
    /// Whether to log where each line of a trace begins.
    pub marks_steps: bool,
    /// Whether the host answers external procedures.
    pub asks: bool,
    pub conditions: &'a [&'a Condition],
    /// If there are any, each is the part of its condition's test that is wanted.
    pub parts: &'a [&'a crate::ir::Expr],
    pub dead: Option<&'a Dead>,
    /// Whether it is for a small controller: its numbers are narrow, and its host counts time in ticks.
    pub is_firmware: bool,
    /// Whether Durations and Times are whole numbers of ticks, and not Reals.
    pub counts_ticks: bool,
    /// Whether a search or a replay keeps time.
    pub is_timed: bool,
    pub watches: &'a [Watch],
    /// The comments to carry into C.
    pub remarks: Option<&'a Remarks>,
}

impl Options<'_> {
    pub fn new(policy: Policy, outputs: Outputs, limits: RunLimits) -> Self {
        let (is_tuned, narrates, asks, conditions, dead, is_firmware, counts_ticks, remarks, is_timed, watches) =
            Default::default();
        Options {
            policy,
            outputs,
            limits,
            is_tuned,
            narrates,
            asks,
            conditions,
            is_erratic: false,
            covers: false,
            marks_steps: false,
            parts: &[],
            dead,
            is_firmware,
            counts_ticks,
            remarks,
            is_timed,
            watches,
        }
    }

    pub fn runs(&self) -> bool {
        self.policy == Policy::Run
    }

    pub fn is_c(&self) -> bool {
        self.outputs == Outputs::Kept
    }

    /// Whether tmc's rules hold.
    pub fn has_tasks(&self, program: &Program) -> bool {
        program.wiring.tasks.is_some() && matches!(self.policy, Policy::Search | Policy::Replay(_))
    }

    pub fn has_queues(&self) -> bool {
        !matches!(self.policy, Policy::Events(_))
    }

    /// Counterexamples of format 1 were found with no error for a signal to null, and no timer that expires as it is set.
    pub fn is_lenient(&self) -> bool {
        self.policy == Policy::Replay(1)
    }
}
