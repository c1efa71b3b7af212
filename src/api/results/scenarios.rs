//! The result of checking scenarios.

use super::coverage::Coverage;
use crate::api::error::Error;
use crate::api::location::RunTimeError;
use std::time::Duration;

/// The result of [`Control::test`](crate::Control::test).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tested {
    /// Its name.
    pub model: String,
    /// In the order of their paths.
    pub scenarios: Vec<TestedScenario>,
    /// How many of them the model cannot follow.
    pub failed: usize,
    /// For each that could not be read, or that a limit stopped, the reason.
    pub errors: Vec<Error>,
    /// Of them all.
    pub inputs: u64,
    /// Of them all, if it was asked for.
    pub coverage: Option<Coverage>,
}

/// How one scenario has fared.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TestedScenario {
    /// Its path.
    pub name: String,
    /// How long the check took.
    pub time: Duration,
    /// How that ended.
    pub outcome: TestOutcome,
}

/// How the check of a scenario ended.
#[derive(Clone, Debug)]
pub enum TestOutcome {
    /// The model can do what it states.
    Passed,
    /// It cannot.
    Failed(Box<TestFailure>),
    /// It came to no verdict.
    NotChecked(Error),
}

/// Where a model cannot follow a scenario.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TestFailure {
    /// Of the scenario, from 1. `None` is the start.
    pub line: Option<u64>,
    /// What the model does there.
    pub deviation: Deviation,
    /// A line for each instance, with its state and its variables.
    pub state: Vec<String>,
}

/// What a model does in the place of what a scenario states.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Deviation {
    /// It gives other outputs.
    #[non_exhaustive]
    Mismatch {
        /// `None` where no more outputs are stated.
        expected: Option<String>,
        /// When it is stated, if that matters.
        moment: Option<String>,
        /// Why no run could give what is expected, if that is so.
        flaw: Option<String>,
        /// What came instead under each choice, and `None` for nothing.
        came: Vec<Option<String>>,
    },
    /// It meets a run-time error.
    Error(RunTimeError),
    /// The program that is tested in its place does not answer as it must, as this sentence says.
    Program(String),
}
