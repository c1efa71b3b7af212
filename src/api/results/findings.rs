//! What a [`Verification`](crate::Verification) tells beside its verdict.

use crate::api::location::Location;
use crate::api::properties::Channels;
use crate::base::message::Message;
use crate::search::environment::Narrowing;

/// What a whole search has shown.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Findings {
    /// The formulas that hold for want of a premise.
    pub vacuous: Vec<Vacuous>,
    /// The transitions of the source that no run takes.
    pub never_fired: Vec<Unfired>,
    /// The signals that a state can discard.
    pub discarded: Vec<Discard>,
    /// The names of the signals that can be sent to an instance that has stopped.
    pub lost: Vec<String>,
    /// For each process with a queue, the most signals that ever wait in it. It is empty where queues have no bound.
    pub queue_depths: Vec<(String, usize)>,
    /// The least [`Limits::queue`](field@crate::Limits::queue) with which no run overflows. A patient search cannot tell.
    pub needed_queue: Option<usize>,
    /// What the verdict takes for granted.
    pub assumptions: Vec<Assumption>,
}

/// A formula that holds only because its premise never does.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Vacuous {
    /// As it was given.
    pub formula: String,
    /// The part of it.
    pub premise: String,
}

/// A transition that never fires.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unfired {
    /// Whose it is.
    pub process: String,
    /// Its start in the source, such as `input coin`.
    pub heading: String,
    /// Of that.
    pub place: Location,
}

/// A signal that can be discarded.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Discard {
    /// Its name.
    pub signal: String,
    /// Who discards it.
    pub process: String,
    /// In which state.
    pub state: String,
}

/// Something that a verdict takes for granted.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Assumption {
    /// Each queue holds up to so many signals.
    BoundedQueues(usize),
    /// Queues have no bound.
    UnboundedQueues,
    /// Each interface has a queue, and a full one blocks its sender.
    BlockingInterfaces,
    /// Each interface has a queue, and a signal to a full one is lost.
    DroppingInterfaces,
    /// A timer that is set may fire at any step.
    Untimed,
    /// Timers fire when they are due, and time passes only while no process can move.
    Timed,
    /// Timers fire at any step, and cyclic interfaces never.
    TmcTimers,
    /// What the environment does.
    #[non_exhaustive]
    Environment {
        /// When it sends.
        pace: Pace,
        /// What it sends.
        narrowing: Narrowing,
        /// Whether it keeps within subtypes.
        has_subtypes: bool,
        /// Whether it sends only so often.
        has_input_limits: bool,
    },
    /// No fairness.
    Unfair,
    /// An instance that can move from some point on does move.
    FairInstances,
    /// The same for a task, under tmc's rules.
    FairTasks,
    /// An input comes only where the supervisor of this name allows it.
    Supervisor(String),
    /// When channels deliver.
    Channels(Channels),
    /// An informal decision takes any answer, and an external procedure gives any result within these patterns.
    Unknowns(Vec<String>),
    /// An output that one of these observers watches goes on only as the observer sends it.
    HeldOutputs(Vec<String>),
    /// No run is followed past a state that is filtered out or ignored.
    Filters,
    /// It is no deadlock where this condition holds.
    End(String),
}

/// When the environment sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pace {
    /// To any process that has nothing to take.
    Eager,
    /// When all is at rest, and only what can be taken.
    Patient,
    /// At any step, under tmc's rules.
    AnyStep,
}

/// A part of the state that has made a search large.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LargePart {
    /// Which.
    pub part: StatePart,
    /// It has had at least so many.
    pub values: usize,
}

/// A part of the state of a search.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StatePart {
    /// The variable of this name.
    Variable(String),
    /// The queue of this process.
    Queue(String),
    /// The timers and the times.
    Times,
}

/// What a reduction could do with a model.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReductionNote {
    /// This data cannot affect the verdict, and is left out.
    Sliced(Vec<String>),
    /// Independent steps are taken in one order.
    OneOrder,
    /// The model or the properties rule that out.
    AllOrders,
    /// The formulas rule symmetry out.
    NoSymmetry,
    /// The instances of this process are interchangeable.
    Symmetric(String),
    /// Those of another are not.
    #[non_exhaustive]
    Asymmetric {
        /// Its name.
        process: String,
        /// What tells them apart.
        reason: Message,
        /// Where.
        place: Location,
    },
}
