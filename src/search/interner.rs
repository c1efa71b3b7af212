//! Gives equal values one number, on any thread. The numbers depend on timing, so nothing may be ordered by them.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::hash::{BuildHasher, Hash};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

const SHARDS: usize = 64;
/// What an entry takes beside its value.
const OVERHEAD: usize = 72;

/// Aligned so that no two locks share a cache line.
#[repr(align(128))]
struct Shard<T: ?Sized>(Mutex<IndexSet<Arc<T>, FxBuildHasher>>);

pub struct Interner<T: ?Sized> {
    shards: Vec<Shard<T>>,
    bytes: AtomicUsize,
}

impl<T: ?Sized> Default for Interner<T> {
    fn default() -> Self {
        Interner { shards: (0..SHARDS).map(|_| Shard(Mutex::default())).collect(), bytes: AtomicUsize::new(0) }
    }
}

impl<T: ?Sized + Hash + Eq> Interner<T> {
    fn shard(&self, number: usize) -> MutexGuard<'_, IndexSet<Arc<T>, FxBuildHasher>> {
        self.shards[number % SHARDS].0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// If the value is new, `keep` gives a copy, and the bytes that it takes.
    pub fn number(&self, value: &T, keep: impl FnOnce(&T) -> (Arc<T>, usize)) -> u32 {
        // The set uses the lowest and the highest bits of the same hash.
        let place = (FxBuildHasher.hash_one(value) >> 32) as usize % SHARDS;
        let mut shard = self.shard(place);
        let index = shard.get_index_of(value).unwrap_or_else(|| {
            let (copy, bytes) = keep(value);
            self.bytes.fetch_add(bytes + OVERHEAD, Ordering::Relaxed);
            shard.insert_full(copy).0
        });
        (index * SHARDS + place) as u32
    }

    pub fn with<R>(&self, number: u32, read: impl FnOnce(&Arc<T>) -> R) -> R {
        read(&self.shard(number as usize)[number as usize / SHARDS])
    }

    /// So many that the numbers would run out count as more than any memory.
    pub fn bytes(&self) -> usize {
        let bytes = self.bytes.load(Ordering::Relaxed);
        if bytes / OVERHEAD < 1 << 31 { bytes } else { usize::MAX / 2 }
    }
}
