//! The results of a synthesis, and of a check of requirements.

use super::verification::Verdict;
use crate::api::error::Error;
use crate::api::location::{Location, RunTimeError};
use num_bigint::BigUint;
use std::fmt;

/// A number of states or transitions, which may pass every type of integer. `Display` gives all its digits.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Count(pub(in crate::api) BigUint);

impl Count {
    /// `None` if it is too large.
    pub fn to_u64(&self) -> Option<u64> {
        u64::try_from(&self.0).ok()
    }
}

impl fmt::Display for Count {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The result of [`Control::synthesise`](crate::Control::synthesise).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Synthesis {
    /// Whether there is a supervisor.
    pub is_possible: bool,
    /// The supervisor, or else the uncontrollable inputs that leave none.
    pub supervisor: Result<Supervisor, Breach>,
    /// The SDL with the guards in it, if that was asked for and there is a supervisor.
    pub sdl: Option<Result<String, Error>>,
    /// The same for the supervisor as a file of its own.
    pub supervisor_file: Option<Result<String, Error>>,
}

impl Synthesis {
    pub(in crate::api) fn new(supervisor: Result<Supervisor, Breach>) -> Synthesis {
        Synthesis { is_possible: supervisor.is_ok(), supervisor, sdl: None, supervisor_file: None }
    }
}

/// The least restrictive supervisor.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Supervisor {
    /// The stable states of the closed loop.
    pub states: Count,
    /// Its transitions.
    pub transitions: Count,
    /// The transitions from its states that are disabled.
    pub disabled: Count,
    /// Together they disable those.
    pub guards: Vec<Guard>,
    /// The names that the guards use, each with the SDL that it stands for.
    pub definitions: Vec<(String, String)>,
}

/// The condition on which a supervisor lets something happen.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Guard {
    /// What it lets happen.
    pub controls: Controlled,
    /// Of that.
    pub place: Location,
    /// Whose it is, where several instances share the place.
    pub instance: Option<String>,
    /// As SDL. `None` if it depends on more than the variables that can be named there.
    pub condition: Option<String>,
    /// What could happen without it.
    pub prevents: Vec<Hazard>,
}

/// What a [`Guard`] controls.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Controlled {
    /// An input.
    Input {
        /// As the source names it.
        state: String,
        /// Its name.
        signal: String,
    },
    /// The answer of a `decision any` with this number, from 1.
    Answer(usize),
    /// All its answers after that one.
    AnswersAfter(usize),
}

/// What a supervisor must keep a plant from.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Hazard {
    /// A breach of the requirement that these words name.
    Requirement(String),
    /// A state of which this is true, as in "`n > 3` holds".
    Forbidden(String),
    /// An input that comes against this `needs`.
    Need(String),
    /// A run-time error, with its message and its place where those are known.
    Error(Option<RunTimeError>),
    /// A state from which no marked state can be reached safely.
    Blocking,
    /// This forbidden state of a process that makes choices.
    ForbiddenState(String),
    /// This blocking state of such a process.
    BlockingState(String),
    /// An uncontrollable input that a given supervisor disables.
    Uncontrollable {
        /// The text of the guard that does.
        guard: String,
        /// Of that.
        place: Location,
    },
}

/// A way from the start to a hazard.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Breach {
    /// The lines of a trace.
    pub inputs: Vec<String>,
    /// What they lead to.
    pub hazard: Hazard,
}

/// The result of [`Control::check_requirements`](crate::Control::check_requirements).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Compliance {
    /// The stable states that can be reached.
    pub states: Count,
    /// The transitions between them.
    pub transitions: Count,
    /// `None` if the plant is safe, nonblocking and controllable.
    pub breach: Option<Breach>,
}

impl Compliance {
    /// The conclusion.
    pub fn verdict(&self) -> Verdict {
        if self.breach.is_none() { Verdict::Holds } else { Verdict::Violated }
    }
}
