//! Walks of a table in several lanes at once, each of which is a stretch of the trace.

use super::guess::{Attempt, Stretched};
use crate::jit::{LANES, STEP_LANES, StepTable, StrideTable, Walkers};

pub const WARM_UP_STEPS: usize = 512;
pub const WARM_UP_BYTES: usize = 256;

/// One code a look-up. The effect of each is left in the log.
pub struct StepLanes<'l> {
    pub walkers: &'l Walkers,
    pub table: &'l StepTable,
    pub codes: &'l [u16],
    pub log: &'l mut [u16],
}

impl StepLanes<'_> {
    /// Of each lane. A few codes may be left after the last.
    pub fn length(&self) -> usize {
        self.codes.len() / STEP_LANES
    }

    fn walk_lanes(&mut self, states: &mut [usize], start: usize, count: usize) {
        let stride = self.length();
        self.walkers.steps(self.table, states, &self.codes[start..], &mut self.log[start..], stride, count)
    }

    /// Walks so many codes in one lane.
    pub fn walk(&mut self, state: usize, start: usize, count: usize) -> usize {
        let mut states = [state];
        self.walk_lanes(&mut states, start, count);
        states[0]
    }
}

impl Stretched for StepLanes<'_> {
    type State = usize;
    type States = [usize; STEP_LANES];
    const TOLERATED: usize = 1;

    fn longest_warm_up(&self) -> usize {
        WARM_UP_STEPS
    }

    fn attempt(&mut self, &first: &usize, warm_up: usize) -> Attempt<Self::States> {
        // The end of each lane is the warm-up of the next.
        let mut guesses = [first; STEP_LANES];
        self.walk_lanes(&mut guesses, self.length() - warm_up, warm_up);
        guesses.rotate_right(1);
        guesses[0] = first;
        let mut ends = guesses;
        self.walk_lanes(&mut ends, 0, self.length());
        Attempt { guesses, ends }
    }

    fn redo(&mut self, lane: usize, _: &usize, &start: &usize) -> usize {
        self.walk(start, lane * self.length(), self.length())
    }
}

/// One byte of packed codes a look-up. The table counts how often each entry is used.
pub struct ByteLanes<'l> {
    pub walkers: &'l Walkers,
    pub table: &'l mut StrideTable,
    /// [`ByteLanes::BYTES`] of them.
    pub bytes: &'l [u8],
}

impl<'l> ByteLanes<'l> {
    pub const BYTES: usize = LANES * Walkers::LANE_BYTES;

    fn lane(&self, lane: usize) -> &'l [u8] {
        &self.bytes[lane * Walkers::LANE_BYTES..][..Walkers::LANE_BYTES]
    }
}

impl Stretched for ByteLanes<'_> {
    type State = usize;
    type States = [usize; LANES];
    const TOLERATED: usize = 1;

    fn longest_warm_up(&self) -> usize {
        WARM_UP_BYTES
    }

    fn attempt(&mut self, &first: &usize, warm_up: usize) -> Attempt<Self::States> {
        let guesses = std::array::from_fn(|lane| match lane {
            0 => first,
            _ => self.table.walk(first, &self.lane(lane - 1)[Walkers::LANE_BYTES - warm_up..], 0),
        });
        Attempt { guesses, ends: self.walkers.strides(self.table, guesses, self.bytes) }
    }

    fn redo(&mut self, lane: usize, &guess: &usize, &start: &usize) -> usize {
        let bytes = self.lane(lane);
        self.table.walk(guess, bytes, -1);
        self.table.walk(start, bytes, 1)
    }
}
