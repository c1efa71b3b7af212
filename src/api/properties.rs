//! What a verification is asked.

use super::setters::setters;
use super::shard::Shard;
use super::taste::Taste;
use crate::sema::widening;
use crate::verify::{Queues, Reduction};
use std::time::Duration;

/// What [`Control::verify`](super::Control::verify) is to establish, and of which runs. A condition is a Boolean SDL
/// expression, such as `client.state = idle and n < 3`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Properties {
    /// Conditions that no state may meet.
    pub never: Vec<String>,
    /// A condition that must stay within reach.
    pub mark: Option<String>,
    /// Where it is no deadlock that nothing can move.
    pub end: Option<String>,
    /// Formulas of temporal logic that every run must meet, such as `always (sent(put) => eventually sent(get))`.
    pub ltl: Vec<String>,
    /// Whether those speak only of the runs in which an instance that can move from some point on does move.
    pub fair: bool,
    /// Whether timers fire when they are due, and time passes only while no process can move.
    pub timed: bool,
    /// Whether to go on after a violation, and find one of each kind at each place.
    pub all: bool,
    /// Whether the environment waits until all is at rest, and offers only what can be taken.
    pub patient: bool,
    /// When channels deliver.
    pub channels: Channels,
    /// Whether queues can overflow.
    pub queues: Queues,
    /// Whether to keep states apart that differ only in what cannot matter, for an exact count.
    pub no_reduce: bool,
    #[doc(hidden)]
    pub reduce_only: Option<Reduction>,
    /// Many partial searches in the place of a whole one.
    pub swarm: Option<Swarm>,
    /// Stop conditions, observers and the like.
    pub taste: Taste,
}

setters!(Properties {
    never: push String,
    mark: some_into String,
    end: some_into String,
    ltl: push String,
    fair: set bool,
    timed: set bool,
    all: set bool,
    patient: set bool,
    channels: set Channels,
    queues: set Queues,
    no_reduce: set bool,
    swarm: some Swarm,
    taste: set Taste,
});

/// When the channels between blocks deliver, in a search.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Channels {
    /// A channel may delay its signals, unless it says `nodelay`.
    #[default]
    Delaying,
    /// Every channel delivers at once.
    Prompt,
}

impl Channels {
    pub(super) fn widened(self) -> widening::Channels {
        match self {
            Channels::Delaying => widening::Channels::Delaying,
            Channels::Prompt => widening::Channels::Prompt,
        }
    }
}

/// Searches that find deep violations in bounded memory, and prove nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Swarm {
    /// How long they go on.
    pub time: Duration,
    /// What their orders are drawn from.
    pub seed: u64,
    /// The part of them to make.
    pub shard: Shard,
}

setters!(Swarm { time: set Duration, seed: set u64, shard: set Shard });
