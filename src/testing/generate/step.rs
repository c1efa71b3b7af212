//! One line of a trace, with all else that decides what it does.

use crate::ir::{SignalId, TypeId, Word};

/// The parameters of an input, or the results of one call of an external procedure.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Values {
    pub signal: SignalId,
    /// A record among the types of [`Domains`](super::domains::Domains).
    pub ty: TypeId,
    pub words: Vec<Word>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    Start,
    /// A stimulus, by its number.
    Input(usize, Option<Values>),
    Delay(f64),
    /// Time passes until the next timer is due.
    Expiry,
    /// It passes until just before that.
    Pause,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    pub event: Event,
    /// In the order of the calls. Running the step makes them just those that it needs.
    pub results: Vec<Values>,
    /// For `decision any`, and for results that are missing.
    pub seed: u64,
}

impl Event {
    pub fn is_time(&self) -> bool {
        matches!(self, Event::Delay(_) | Event::Expiry | Event::Pause)
    }
}

impl Step {
    pub fn new(event: Event, seed: u64) -> Step {
        Step { event, results: Vec::new(), seed }
    }

    /// The parameters, if there are any, and then the results.
    pub fn values(&self) -> impl Iterator<Item = &Values> {
        let parameters = if let Event::Input(_, values) = &self.event { values.as_ref() } else { None };
        parameters.into_iter().chain(&self.results)
    }

    /// The same step with other values at one position of [`Step::values`].
    pub fn with_values(&self, position: usize, values: Values) -> Step {
        let mut step = self.clone();
        let parameters = if let Event::Input(_, values) = &mut step.event { values.as_mut() } else { None };
        if let Some(old) = parameters.into_iter().chain(&mut step.results).nth(position) {
            *old = values;
        }
        step
    }
}
