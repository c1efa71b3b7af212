//! A generated suite of scenarios.

use crate::api::location::{Location, RunTimeError};

/// The result of [`Control::generate`](crate::Control::generate).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Suite {
    /// The text of each.
    pub scenarios: Vec<String>,
    /// Of them all.
    pub inputs: usize,
    /// How many transitions of the plants they take.
    pub taken: usize,
    /// How many there are, without those that no input can reach.
    pub reachable: usize,
    /// How many there are in all.
    pub transitions: usize,
    /// How many branches in procedures they take.
    pub branches_taken: usize,
    /// How many there are.
    pub branches: usize,
    /// How many values at the boundaries of comparisons they have.
    pub boundaries_met: usize,
    /// How many the search has found.
    pub boundaries: usize,
    /// That of the search.
    pub seed: u64,
    /// The [`Budget::Steps`](crate::Budget::Steps) that gives the same suite again.
    pub steps: u64,
    /// Of an informal decision, if the model has one. No scenario covers the answers of those.
    pub informal_decision: Option<Location>,
    /// The transitions and branches that they do not take.
    pub left_out: Vec<LeftOut>,
    /// One for each place and kind of error.
    pub failures: Vec<FailingTrace>,
}

/// A transition or a branch that a suite does not take.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LeftOut {
    /// `None` for a branch in a procedure.
    pub process: Option<String>,
    /// The state and the input, unless it is at the start or in a procedure.
    pub reaction: Option<(String, String)>,
    /// The test, and its side, if it is one side of a test.
    pub branch: Option<(String, bool)>,
    /// Where it stands.
    pub place: Location,
    /// Why it is not taken.
    pub reason: Omission,
}

/// Why a suite does not take a transition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Omission {
    /// No input can reach it.
    Unreachable,
    /// No input within [`Generation::values`](field@crate::Generation::values) can.
    OutsideValues,
    /// It is reached only on the way to a run-time error.
    Faulty,
    /// The search has not reached it, and a longer one might.
    GivenUp,
    /// The same, and an informal decision or an external result rules out a proof.
    BehindUnknowns,
    /// The same, and an input with the PId of a later instance might reach it.
    BehindLaterPids,
}

/// A run-time error that was met on the way to a suite.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FailingTrace {
    /// Its message and its place.
    pub error: RunTimeError,
    /// A short trace that ends in it.
    pub trace: String,
    /// The seed for running that, unless none was found under which each `decision any` answers as it must.
    pub seed: Option<u64>,
}
