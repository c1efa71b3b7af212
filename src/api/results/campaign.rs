//! What a campaign runs, and its result.

use super::coverage::Coverage;
use crate::api::setters::setters;
use crate::api::shard::Shard;
use crate::base::message::Message;
use crate::sim::Strategy;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

/// What [`Control::campaign`](crate::Control::campaign) runs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Campaign {
    /// One run for each.
    pub seeds: RangeInclusive<u64>,
    /// Random inputs in each run.
    pub inputs: u64,
    /// Whether they are drawn as for [`Trace::RandomTimed`](crate::Trace::RandomTimed).
    pub timed: bool,
    /// The part to run.
    pub shard: Shard,
    /// What runs the model.
    pub engine: Strategy,
    /// Whether to measure coverage.
    pub covers: bool,
}

setters!(Campaign { timed: set bool, shard: set Shard, engine: set Strategy, covers: set bool });

impl Campaign {
    /// All of it, with no time and no coverage.
    pub fn new(seeds: RangeInclusive<u64>, inputs: u64) -> Campaign {
        Campaign { seeds, inputs, timed: false, shard: Shard::default(), engine: Strategy::Auto, covers: false }
    }
}

/// The result of [`Control::campaign`](crate::Control::campaign).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Campaigned {
    /// Its name.
    pub model: String,
    /// What was asked.
    pub campaign: Campaign,
    /// How many this shard has made.
    pub runs: u64,
    /// Of them all.
    pub steps: u64,
    /// The signals that were discarded.
    pub discarded: u64,
    /// Under a supervisor, the inputs that it disabled.
    pub disabled: Option<u64>,
    /// How often each was sent.
    pub outputs: BTreeMap<String, u64>,
    /// The runs that ended in a run-time error, at a broken invariant or at a limit, in the order of their seeds.
    pub failures: Vec<FailedRun>,
    /// One for each place of those.
    pub distinct: Vec<DistinctFailure>,
    /// What tells its shards from those of any other campaign.
    pub fingerprint: String,
    /// Of all the runs, if it was asked for.
    pub coverage: Option<Coverage>,
}

/// A run that has failed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FailedRun {
    /// Of its inputs and its choices.
    pub seed: u64,
    /// The input that failed, from 1, or 0 for the start.
    pub step: u64,
    /// `file:line:column`, or for a condition the name of its setting and its number.
    pub place: String,
}

/// The failures at one place.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DistinctFailure {
    /// That with the lowest seed.
    pub first: FailedRun,
    /// What went wrong in it.
    pub message: Message,
    /// How many there are.
    pub count: usize,
    /// The lines of a short trace that fails there too, under the same seed.
    pub shrunk: Option<Vec<String>>,
}
