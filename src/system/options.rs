//! What a generated program is for.

use super::instrument::{Instruments, Outputs};
use super::schedule::Schedule;
use super::target::Target;
use crate::base::limits::RunLimits;

/// The rules look at the limits alone. Each other part has a module of its own, which is all that acts on it.
#[derive(Clone, Copy, Debug)]
pub struct Options<'a> {
    pub target: Target<'a>,
    pub schedule: Schedule<'a>,
    pub instruments: Instruments<'a>,
    pub limits: RunLimits,
}

impl<'a> Options<'a> {
    /// For an engine, with no instrument but the outputs.
    pub fn new(schedule: Schedule<'a>, outputs: Outputs, limits: RunLimits) -> Self {
        let instruments = Instruments { outputs, ..Instruments::default() };
        Options { target: Target::Engine, schedule, instruments, limits }
    }
}
