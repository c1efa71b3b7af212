//! Remembers what the moves of an instance do, since a system has far more states than any of its parts.
//!
//! The moves of an instance read and change only some bits of a state, which the generated routines show. Wherever
//! those bits are the same, its moves flip the same bits.

use crate::code::Footprint;
use crate::ir::*;
use crate::search::packing::Packing;
use crate::search::{Store, Successors, hash};
use crate::system::System;
use std::ops::Range;

/// For one instance on one thread. More would miss the cache, and cost as much as the moves.
const MOST_BYTES: usize = 1 << 20;

/// The bits of a packed state that the moves of a process can depend on or change, unless those are all.
pub fn footprint(system: &System, packing: &Packing, process: ProcessId) -> Option<Vec<u64>> {
    let (code, set, mut bytes) = (&*system.code, &system.plan.sets[process], vec![0u8; system.plan.ends[0]]);
    let mut mark =
        |range: Range<usize>| bytes.iter_mut().take(range.end).skip(range.start).for_each(|byte| *byte = u8::MAX);
    let Footprint { reads, writes } = Footprint::new(code, system.entries.steps[process].moves());
    reads.into_iter().chain(writes).for_each(&mut mark);
    // The search itself reads the instance's state and queue, and whether timers are set beside its own.
    let queue = set.queue.iter().flat_map(|queue| [queue.length.global, queue.cells]);
    queue.chain([set.state.global]).for_each(|global| mark(system.bytes_of(global)));
    system
        .instances()
        .flat_map(|at| system.timer_flags(at))
        .filter(|_| !system.program.processes[process].timers.is_empty())
        .for_each(|flag| mark(flag.at..flag.at + 1));
    let [mask, all] = [bytes, vec![u8::MAX; system.plan.ends[0]]].map(|bytes| {
        let mut cells = vec![0; packing.width];
        packing.pack(&bytemuck::pod_collect_to_vec(&bytes), &mut cells);
        cells
    });
    (mask != all).then_some(mask)
}

pub struct Memo {
    mask: Vec<u64>,
    key: Vec<u64>,
    keys: Store,
    /// For each key, where its flips start, and then where the last end.
    starts: Vec<u32>,
    flips: Vec<u64>,
}

impl Memo {
    pub fn new(mask: &[u64]) -> Memo {
        let key = crate::search::apart(mask);
        Memo { mask: mask.to_vec(), key, keys: Store::new(mask.len()), starts: vec![0], flips: Vec::new() }
    }

    /// Adds the successors of a state, if they are known.
    #[inline]
    pub fn recall(&mut self, state: &[u64], successors: &mut Successors) -> bool {
        self.key.iter_mut().zip(state.iter().zip(&self.mask)).for_each(|(key, (cell, mask))| *key = cell & mask);
        let Ok(index) = self.keys.find(hash(&self.key), &self.key).map(|index| index as usize) else { return false };
        successors.push_flipped(state, &self.flips[self.starts[index] as usize..self.starts[index + 1] as usize]);
        true
    }

    /// Notes the successors of the state that was last not recalled.
    pub fn learn(&mut self, state: &[u64], successors: &[u64]) {
        if self.keys.reserve(1, MOST_BYTES.saturating_sub(8 * (self.flips.len() + successors.len()))) {
            self.keys.insert(hash(&self.key), &self.key);
            self.flips.extend(successors.iter().zip(state.iter().cycle()).map(|(after, before)| after ^ before));
            self.starts.push(self.flips.len() as u32);
        }
    }
}
