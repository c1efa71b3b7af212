//! What a program tells its host besides its results. None of it changes what the model does.

mod conditions;
mod invariants;
pub mod record;
mod report;
pub mod sites;

use crate::base::source::same_name;
use crate::ir::{Condition, Expr, Program, SignalId, StmtKind};

/// What an engine does with signals to the environment, and with `write`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Outputs {
    #[default]
    Dropped,
    Counted,
    Logged,
    /// They stay instructions, for the C writer.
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
        // The two ends of a connection may have different names for it.
        let mut links = program.wiring.ports.values().flat_map(|port| &port.links).filter(|link| link.signal == signal);
        let is_named = same_name(&self.signal, program.signals[signal].own_name())
            || links.any(|link| same_name(&self.signal, &link.required));
        self.is_taken == is_taken && is_named
    }

    /// Whether the model has a statement, an input or a timer that could make it hold.
    pub fn can_hold(&self, program: &Program) -> bool {
        let sees = |signal: SignalId| self.sees(program, signal, self.is_taken);
        if self.is_taken {
            return program
                .processes
                .values()
                .any(|process| process.inputs.iter().any(|&id| sees(id) && process.takes(id)));
        }
        let sends = |kind: &StmtKind| matches!(kind, StmtKind::Output(output) if sees(output.signal));
        program.stimuli.iter().filter_map(|stimulus| stimulus.signal).any(sees)
            || program.wiring.sources.iter().flat_map(|source| &source.signals).any(|&signal| sees(signal))
            || program.processes.values().any(|process| process.has_stmt(sends))
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Instruments<'a> {
    pub outputs: Outputs,
    /// Logs a note of all that happens.
    pub journal: bool,
    /// Counts how often each piece of the source runs.
    pub coverage: bool,
    /// Logs where each line of a trace begins.
    pub step_marks: bool,
    /// Has the host answer external procedures.
    pub external_calls: bool,
    /// Keeps the timers in a form that the host can set.
    pub settable_timers: bool,
    /// Each gets an entry that evaluates it.
    pub conditions: &'a [&'a Condition],
    /// If there are any, each is the part of its condition's test that is wanted.
    pub parts: &'a [&'a Expr],
    /// A run or a replay faults as soon as one of these holds.
    pub invariants: &'a [&'a Condition],
    pub watches: &'a [Watch],
}

impl Instruments<'_> {
    pub fn logs(&self) -> bool {
        self.outputs == Outputs::Logged || self.journal || self.step_marks
    }

    pub fn counts(&self) -> bool {
        self.outputs == Outputs::Counted || self.coverage
    }
}
