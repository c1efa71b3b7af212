//! Renumbers PIds, so that states which differ only in how many instances have come and gone are one.
//!
//! A living instance gets the first PId of its place. Those of stopped instances are numbered after all places, in the
//! order in which the state holds them, so they stay distinct and reach nobody.

use crate::ir::*;
use crate::system::{Instance, Scalar, System};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

#[derive(Default)]
pub struct Renumbering {
    /// For each slot that may hold one instance after another, its PId.
    slots: Vec<Option<Scalar>>,
    in_variables: Vec<Scalar>,
    queues: Vec<Instance>,
    pub last_pid: Word,
}

fn pids_in(types: &Types, (at, ty): (usize, TypeId), mut visit: impl FnMut(Scalar)) {
    types.for_each_scalar(ty, (0, at), &mut |_, at, scalar| {
        if types[scalar].sort() == Some(Sort::Pid) {
            visit(Scalar { at, storage: Storage::I64 });
        }
    });
}

impl Renumbering {
    pub fn new(system: &System) -> Renumbering {
        let (types, set) = (&system.code.types, |each: Instance| &system.plan.sets[each.process]);
        let slots: Vec<_> =
            system.instances().map(|each| Some(system.scalar(system.locate(set(each).pids?.0, each.index)))).collect();
        let takes_pids = |signal: SignalId| {
            types[system.program.signals[signal].payload]
                .members
                .iter()
                .any(|member| types[member.ty].sort() == Some(Sort::Pid))
        };
        let strangers = if system.program.stimuli.iter().filter_map(|stimulus| stimulus.signal).any(takes_pids) {
            crate::moves::outside::STRANGERS
        } else {
            0
        };
        let mut this =
            Renumbering { last_pid: ENVIRONMENT_PID + slots.len() as Word + strangers, ..Renumbering::default() };
        if slots.iter().all(Option::is_none) {
            return this;
        }
        for instance in system.instances() {
            let variables = set(instance).variables.values().flatten();
            variables.for_each(|&each| {
                pids_in(types, system.locate(each, instance.index), |scalar| this.in_variables.push(scalar))
            });
            let mut count = 0;
            set(instance)
                .queue
                .iter()
                .for_each(|queue| pids_in(types, (0, queue.message), |_| count += system.plan.queue_limit as Word));
            this.queues.extend((count > 0).then_some(instance));
            this.last_pid += count;
        }
        Renumbering { slots, last_pid: this.last_pid + this.in_variables.len() as Word, ..this }
    }

    /// Whether no PId ever needs a new number.
    pub fn is_idle(&self) -> bool {
        self.slots.is_empty()
    }

    #[inline]
    pub fn apply(&self, system: &System, configuration: &mut [u8]) {
        if !self.is_idle() {
            self.renumber(system, configuration);
        }
    }

    fn renumber(&self, system: &System, configuration: &mut [u8]) {
        let (mut in_queues, mut stopped, count) =
            (Vec::new(), IndexSet::<Word, FxBuildHasher>::default(), self.slots.len() as Word);
        for &instance in &self.queues {
            let Some(queue) = &system.plan.sets[instance.process].queue else { continue };
            for (signal, at) in system.signals(configuration, instance) {
                let parameters = (system.member(queue, at, queue.parameters).0, system.program.signals[signal].payload);
                let parts = queue.sender.map(|sender| system.member(queue, at, sender)).into_iter().chain([parameters]);
                parts.for_each(|part| pids_in(&system.code.types, part, |scalar| in_queues.push(scalar)));
            }
        }
        for scalar in self.in_variables.iter().chain(&in_queues) {
            let pid = scalar.get(configuration);
            let slot = (pid - FIRST_PID).rem_euclid(count);
            let new = match self.slots[slot as usize].map_or(FIRST_PID + slot, |living| living.get(configuration)) {
                _ if pid < FIRST_PID => pid,
                living if living == pid => FIRST_PID + slot,
                _ => FIRST_PID + count + stopped.insert_full(pid).0 as Word,
            };
            scalar.put(configuration, new);
        }
        for (first, living) in (FIRST_PID..).zip(&self.slots).filter_map(|(first, living)| Some((first, (*living)?))) {
            living.put(configuration, if living.get(configuration) == NULL_PID { NULL_PID } else { first });
        }
    }
}
