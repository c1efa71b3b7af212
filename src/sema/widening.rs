//! What a search tries where a run takes one way.

use serde::{Deserialize, Serialize};

/// By default a model is read as `run` reads it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Widening {
    pub unknowns: Unknowns,
    pub channels: Channels,
    /// It changes only conditions, which a replay does not need.
    #[serde(skip)]
    pub sets: Sets,
}

/// The results of external procedures, and the answers of informal decisions.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Unknowns {
    /// Results keep their values, and such a decision is skipped.
    #[default]
    Fixed,
    /// With the patterns that narrow the results.
    Tried(Vec<String>),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Channels {
    #[default]
    Prompt,
    Delaying,
}

/// What the bare name of a set of instances means on both sides of an `and`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sets {
    #[default]
    OneInstance,
    AnyOnEachSide,
}
