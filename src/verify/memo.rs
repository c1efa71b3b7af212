//! Remembers what the moves of an instance do, since a system has far more states than any of its parts.
//!
//! The moves of an instance read and change only some bits of a state, which the generated routines show. Wherever
//! those bits are the same, its moves flip the same bits.

use crate::code::Footprint;
use crate::moves::Moves;
use crate::search::packing::Packing;
use crate::search::{Store, hash};
use crate::system::System;

/// For one instance on one thread. More would miss the cache, and cost as much as the moves.
const MOST_BYTES: usize = 1 << 20;

/// The bits of a packed state that lie in a footprint.
fn mask(system: &System, packing: &Packing, footprint: Footprint) -> Vec<u64> {
    let size = system.plan.ends[0];
    let mut bytes = vec![0u8; size];
    for range in footprint.reads.into_iter().chain(footprint.writes) {
        bytes[range.start.min(size)..range.end.min(size)].fill(u8::MAX);
    }
    let mut cells = vec![0; packing.width];
    packing.pack(&bytemuck::pod_collect_to_vec(&bytes), &mut cells);
    cells
}

/// For each actor, the bits that its moves can depend on or change. One that has all that any has would never find
/// them again, and gets none.
pub fn masks(system: &System, packing: &Packing, moves: &Moves) -> Vec<Option<Vec<u64>>> {
    let masks = Vec::from_iter((0..moves.actors()).map(|actor| mask(system, packing, moves.footprint(system, actor))));
    let all = Vec::from_iter((0..packing.width).map(|cell| masks.iter().fold(0, |all, mask| all | mask[cell])));
    masks.into_iter().map(|mask| (mask != all).then_some(mask)).collect()
}

pub struct Memo<T> {
    mask: Vec<u64>,
    key: Vec<u64>,
    keys: Store,
    /// For each key, where its items start, and then where the last end.
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Memo<T> {
    pub fn new(mask: &[u64]) -> Self {
        let key = crate::search::apart(mask);
        Memo { mask: mask.to_vec(), key, keys: Store::new(mask.len()), starts: vec![0], items: Vec::new() }
    }

    #[inline]
    pub fn recall(&mut self, state: &[u64]) -> Option<&[T]> {
        self.key.iter_mut().zip(state.iter().zip(&self.mask)).for_each(|(key, (cell, mask))| *key = cell & mask);
        let index = self.keys.find(hash(&self.key), &self.key).ok()? as usize;
        Some(&self.items[self.starts[index] as usize..self.starts[index + 1] as usize])
    }

    /// For the state that was last not recalled.
    pub fn learn(&mut self, items: impl ExactSizeIterator<Item = T>) {
        if self.keys.reserve(1, MOST_BYTES.saturating_sub(size_of::<T>() * (self.items.len() + items.len()))) {
            self.keys.insert(hash(&self.key), &self.key);
            self.items.extend(items);
            self.starts.push(self.items.len() as u32);
        }
    }
}
