//! The result of a verification.

use super::counterexample::{Counterexample, Variable, Waiting};
use super::findings::{Findings, LargePart, ReductionNote};
use crate::api::error::Error;
use crate::api::location::{Location, RunTimeError};
use crate::api::properties::Properties;
use crate::base::setting::Setting;

/// What a verification concludes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// No run can break the properties, deadlock, overflow a queue or meet a run-time error.
    Holds,
    /// One can.
    Violated,
    /// A limit ended the search first.
    Incomplete,
}

/// The result of [`Control::verify`](crate::Control::verify).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verification {
    /// What was asked. Under a supervisor the environment is always patient.
    pub properties: Properties,
    /// The conclusion.
    pub verdict: Verdict,
    /// The states that were found.
    pub states: usize,
    /// The steps that were tried.
    pub transitions: u64,
    /// The first that was found, or where all were asked for, one of each kind at each place.
    pub violations: Vec<Violation>,
    /// Where the properties hold, what else the search has shown.
    pub findings: Option<Findings>,
    /// The limit that ended the search before it had found all that was asked for.
    pub limit: Option<Error>,
    /// Where that stopped a transition, the way there, as the file of a counterexample.
    pub way_to_limit: Option<String>,
    /// Where the search grew too large, the parts of a state with the most values, the largest first.
    pub largest: Option<Vec<LargePart>>,
    /// What each reduction could do with the model, and what kept one from being used.
    pub reductions: Vec<ReductionNote>,
    /// Of a swarm: what tells its shards from those of any other.
    pub fingerprint: Option<String>,
    /// Of a swarm: which of its searches found the last violation.
    pub search: Option<u64>,
}

/// Something that a run can do and must not.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Violation {
    /// What goes wrong.
    pub kind: ViolationKind,
    /// The run.
    pub counterexample: Counterexample,
}

/// What goes wrong at the end of a counterexample.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ViolationKind {
    /// No step is possible.
    #[non_exhaustive]
    Deadlock {
        /// The living instances.
        waiting: Vec<Waiting>,
        /// Whether a supervisor is in the loop.
        is_supervised: bool,
    },
    /// A condition holds that never may: one of `never`, a stop condition, or the error state of an observer or a chart.
    #[non_exhaustive]
    Never {
        /// Its place in [`Properties::never`](field@Properties::never), if it is one of those.
        index: Option<usize>,
        /// A sentence that names it, such as "`n > 3` holds".
        description: String,
        /// Where it is stated.
        place: Location,
        /// What it reads.
        values: Vec<Variable>,
    },
    /// The marked states can no longer be reached.
    #[non_exhaustive]
    Blocking {
        /// Their condition.
        mark: String,
        /// What that reads.
        values: Vec<Variable>,
    },
    /// A formula does not hold of an endless run.
    #[non_exhaustive]
    Formula {
        /// Its place in [`Properties::ltl`](field@Properties::ltl).
        index: usize,
        /// Its text.
        formula: String,
    },
    /// An endless run never comes to an `eventually` of the stop conditions, or to the success of an observer or a chart.
    #[non_exhaustive]
    Goal {
        /// A sentence that names it.
        description: String,
        /// Where it is stated.
        place: Location,
    },
    /// A queue has no room for a signal.
    #[non_exhaustive]
    Overflow {
        /// The limit of the search. Under tmc's rules each queue has the size of its interface instead.
        queue: usize,
        /// Of what sends the signal.
        place: Location,
        /// The whole line there.
        source_line: String,
        /// What may get a search past it, judging by the steps that led to it.
        remedies: Vec<Setting>,
    },
    /// A run-time error.
    #[non_exhaustive]
    Error {
        /// Its message and its place.
        error: RunTimeError,
        /// The whole line there.
        source_line: String,
    },
}

impl ViolationKind {
    /// Of the property or the statement, where the violation has one in a source.
    pub fn place(&self) -> Option<&Location> {
        match self {
            Self::Never { place, .. } | Self::Goal { place, .. } | Self::Overflow { place, .. } => Some(place),
            Self::Error { error, .. } => Some(&error.place),
            Self::Deadlock { .. } | Self::Blocking { .. } | Self::Formula { .. } => None,
        }
    }
}
