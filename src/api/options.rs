//! What a run is given, and what jobs tell while they work.

use super::diagnostic::Diagnostic;
use super::setters::setters;
use crate::base::vocabulary::Vocabulary;
use crate::sim::Strategy;
use std::path::PathBuf;

/// What a long job tells as it goes.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Notice<'a> {
    /// A search has got this far.
    Searched {
        /// Found so far.
        states: usize,
        /// Steps from the start.
        depth: usize,
    },
    /// A trace has been read this far.
    Read {
        /// Events so far.
        steps: u64,
        /// The part that is done, from 0 to 1, where the length is known.
        part: Option<f64>,
    },
    /// A search for tests has got this far.
    Generating {
        /// Steps of the model so far.
        steps: u64,
        /// Transitions that it has found a way to.
        taken: usize,
        /// All transitions.
        all: usize,
    },
    /// Something to show to the user: what a verbose run did, a mistyped line, or why nothing was compiled.
    Said(&'a str),
}

pub(super) type Observer<'o> = &'o (dyn Fn(Notice) + Sync);

pub(super) fn warn(warning: &Diagnostic, vocabulary: &Vocabulary, observer: Observer) {
    observer(Notice::Said(warning.to_text(vocabulary).trim_end()));
}

pub(super) fn searching(observer: Observer) -> impl Fn(usize, usize) {
    |states, depth| observer(Notice::Searched { states, depth })
}

/// What a model is run on.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trace {
    /// Text or packed.
    File(PathBuf),
    /// The same from standard input. At a terminal each line is answered at once, and a mistyped one can be tried again.
    StandardInput,
    /// So many inputs, drawn from the seed.
    Random(u64),
    /// The same with delays of the order of the model's own, and no timer fired before it is due.
    RandomTimed(u64),
    /// The file of a counterexample.
    Counterexample(PathBuf),
}

/// How [`Control::run`](super::Control::run) runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RunOptions {
    /// What random inputs and `decision any` are drawn from.
    pub seed: u64,
    /// What runs the model.
    pub engine: Strategy,
    /// What is written.
    pub listing: Listing,
    /// Whether to tell the engine, and each step's events, states and values.
    pub verbose: bool,
}

setters!(RunOptions { seed: set u64, engine: set Strategy, listing: set Listing, verbose: set bool });

/// What a run writes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Listing {
    /// A line for each output.
    #[default]
    Outputs,
    /// Counts and the last state, as JSON.
    Summary,
    /// The inputs too, so that the result is a scenario.
    Scenario,
}

/// How [`Control::test_with`](super::Control::test_with) judges scenarios.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TestOptions {
    /// Whether to count what they cover.
    pub covers: bool,
    /// How much earlier or later than the model sends it an output may be stated, in the model's unit of time.
    pub tolerance: Option<f64>,
    /// If there are any, scenarios have only these signals. Other outputs are ignored, and other inputs may come at any moment.
    pub observe: Vec<String>,
    /// The values of one such input each, or the results of an external procedure, as in `data(0:3|9, *)`.
    pub values: Vec<String>,
    /// A program that must follow the scenarios in the place of the model. It goes with none of the above.
    pub against: Option<super::Implementation>,
}

setters!(TestOptions { covers: set bool, tolerance: some f64, observe: push String, values: push String, against: some super::Implementation });
