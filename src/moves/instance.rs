//! The few scalars of an instance that are read without a call, so that an idle one costs next to nothing.

use crate::ir::{StateId, TypeId, Word};
use crate::system::{Instance, Scalar, System};
use std::ops::Range;

pub struct InstanceReader {
    pub at: Instance,
    /// Whether it ever does more than take from its queue.
    pub does_more_than_take: bool,
    state: Scalar,
    length: Option<Scalar>,
    /// Unless its queue holds one kind of signal: the selector of the first, and the bytes from each to the next.
    selectors: Option<(Scalar, usize)>,
    /// For each timer.
    active: Vec<Scalar>,
    reads: Vec<Range<usize>>,
}

impl InstanceReader {
    pub fn new(system: &System, at: Instance) -> Self {
        let set = &system.plan.sets[at.process];
        let entries = &system.entries.steps[at.process];
        // Each scalar is found through this, so none can be missing from the footprint.
        let mut reads = Vec::new();
        let mut column = |(first, ty): (usize, TypeId), count: usize, stride: usize| {
            reads.push(first..first + (count - 1) * stride + system.code.types[ty].bytes);
            system.scalar((first, ty))
        };
        let selectors = set.queue.as_ref().and_then(|queue| {
            debug_assert!(queue.first.is_none(), "only a run has rings");
            let front = system.cell(queue, at, 0);
            let stride = system.cell(queue, at, 1) - front;
            Some((column(system.member(queue, front, queue.selector?), system.plan.queue_limit, stride), stride))
        });
        let mut scalar = |each| column(system.locate(each, at.index), 1, 0);
        let timers = &system.program.processes[at.process].timers;
        InstanceReader {
            at,
            does_more_than_take: entries.arrive.is_some() || entries.fire.is_some(),
            state: scalar(set.state),
            length: set.queue.as_ref().map(|queue| scalar(queue.length)),
            selectors,
            active: timers.iter().map(|timer| scalar(set.variables[timer.active].expect("a flag is kept"))).collect(),
            reads,
        }
    }

    /// The bytes that it looks at.
    pub fn reads(&self) -> &[Range<usize>] {
        &self.reads
    }

    #[inline(always)]
    pub fn state(&self, configuration: &[u8]) -> StateId {
        StateId(self.state.get(configuration) as u32)
    }

    #[inline(always)]
    pub fn queue_length(&self, configuration: &[u8]) -> usize {
        self.length.map_or(0, |length| length.get(configuration) as usize)
    }

    /// That of the signal at a position in the queue, or 0 if it holds one kind.
    #[inline(always)]
    pub fn selector(&self, configuration: &[u8], position: usize) -> Word {
        self.selectors.map_or(0, |(first, stride)| first.get(&configuration[position * stride..]))
    }

    pub fn timers(&self) -> usize {
        self.active.len()
    }

    /// SDL's `active`. A timer that is not active is not pending.
    #[inline(always)]
    pub fn is_active(&self, configuration: &[u8], timer: usize) -> bool {
        self.active[timer].get(configuration) != 0
    }
}
