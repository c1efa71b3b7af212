//! Renumbers PIds, so that states which differ only in how many instances have come and gone are one.
//!
//! A living instance gets the first PId of its place. Those of stopped instances are numbered after all places, in the
//! order in which the state holds them, so they stay distinct and reach nobody.

use crate::ir::*;
use crate::moves::outside::STRANGERS;
use crate::system::{Extent, System};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

pub struct Renumbering {
    /// Whether some place may hold one instance after another.
    is_needed: bool,
    pub last_pid: Word,
}

impl Renumbering {
    pub fn new(system: &System, extents: &[Extent]) -> Renumbering {
        let program = system.program;
        let takes_pids = |signal: SignalId| program.types.holds_pid(program.signals[signal].payload);
        let mut inputs = program.stimuli.iter().filter_map(|stimulus| stimulus.signal);
        let strangers = if inputs.any(takes_pids) { STRANGERS } else { 0 };
        let is_needed = extents.iter().any(|extent| extent.own_pid.is_some());
        let held: usize = extents.iter().map(|extent| extent.most_pids(system.plan.queue_limit)).sum();
        let stopped = if is_needed { held } else { 0 };
        Renumbering { is_needed, last_pid: ENVIRONMENT_PID + (extents.len() + stopped) as Word + strangers }
    }

    /// Whether no PId ever needs a new number.
    pub fn is_idle(&self) -> bool {
        !self.is_needed
    }

    #[inline]
    pub fn apply(&self, extents: &[Extent], configuration: &mut [u8]) {
        if self.is_needed {
            renumber(extents, configuration);
        }
    }
}

fn renumber(extents: &[Extent], configuration: &mut [u8]) {
    let count = extents.len() as Word;
    let mut held = Vec::new();
    extents.iter().for_each(|extent| extent.find_pids(configuration, &mut held));
    let mut stopped = IndexSet::<Word, FxBuildHasher>::default();
    for scalar in held {
        let pid = scalar.get(configuration);
        let slot = (pid - FIRST_PID).rem_euclid(count);
        let new = match extents[slot as usize].own_pid.map_or(FIRST_PID + slot, |living| living.get(configuration)) {
            _ if pid < FIRST_PID => pid,
            living if living == pid => FIRST_PID + slot,
            _ => FIRST_PID + count + stopped.insert_full(pid).0 as Word,
        };
        scalar.put(configuration, new);
    }
    for (first, extent) in (FIRST_PID..).zip(extents) {
        if let Some(living) = extent.own_pid.filter(|living| living.get(configuration) != NULL_PID) {
            living.put(configuration, first);
        }
    }
}
