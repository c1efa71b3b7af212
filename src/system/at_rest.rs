//! What a host may know of, and do to, the configuration of a run between two lines of a trace.

use super::configuration::LATEST;
use super::view::{Instance, System};
use crate::ir::*;
use std::ops::Range;

impl System<'_> {
    fn in_use(&self, configuration: &[u8], process: ProcessId) -> impl Iterator<Item = Instance> + use<> {
        (0..self.used(configuration, process)).map(move |index| Instance { process, index })
    }

    /// The bytes of the signals that wait. Most of the room for signals is not among them.
    pub fn waiting_bytes(&self, configuration: &[u8]) -> Vec<Range<usize>> {
        let saving = self.plan.sets.entries().filter(|(_, set)| set.needs.scans());
        let instances = saving.flat_map(|(process, _)| self.in_use(configuration, process));
        let messages = instances.flat_map(|instance| self.messages(configuration, instance));
        messages.map(|(queue, at)| at..at + self.code.types[queue.message].bytes).collect()
    }

    /// Clears what tells only how a state was reached: counters of work, and where empty rings begin.
    pub fn forget_the_way(&self, configuration: &mut [u8]) {
        let plan = &self.plan;
        let rings = plan.tickets.iter().chain(&plan.births).map(|ring| ring.first);
        rings.chain([plan.transitions, plan.loops]).for_each(|global| configuration[self.bytes_of(global)].fill(0));
        for (process, queue) in plan.sets.entries().filter_map(|(id, set)| Some((id, set.queue.as_ref()?))) {
            for (first, at) in queue.first.into_iter().cycle().zip(self.in_use(configuration, process)) {
                if self.scalar(self.locate(queue.length, at.index)).get(configuration) == 0 {
                    self.scalar(self.locate(first, at.index)).put(configuration, 0);
                }
            }
        }
    }

    /// The tree of timers, which has its leaves last. A key is 0 for a timer that is not set.
    fn timer_keys(&self, configuration: &[u8]) -> Vec<Word> {
        let bytes = self.plan.timers.map_or(0..0, |tree| self.bytes_of(tree.nodes));
        configuration[bytes].as_chunks().0.iter().map(|key| Word::from_le_bytes(*key)).collect()
    }

    /// In ticks, what each timer has left, if it is set.
    pub fn countdowns(&self, configuration: &[u8]) -> Vec<Option<Word>> {
        let now = self.plan.clock.map_or(0, |clock| self.counter(configuration, clock.now) as Word);
        let keys = self.timer_keys(configuration);
        keys[keys.len() / 2..].iter().map(|&key| (key != 0).then(|| LATEST - key - now)).collect()
    }

    /// Puts the clock back to 0, and gives each timer so many ticks.
    pub fn set_countdowns(&self, configuration: &mut [u8], countdowns: &[Option<Word>]) {
        let (Some(clock), Some(tree)) = (self.plan.clock, self.plan.timers) else { return };
        let mut keys = vec![0; countdowns.len() - 1];
        keys.extend(countdowns.iter().map(|left| left.map_or(0, |left| LATEST - left)));
        (0..countdowns.len() - 1).rev().for_each(|at| keys[at] = keys[2 * at + 1].max(keys[2 * at + 2]));
        configuration[self.bytes_of(tree.nodes)].copy_from_slice(bytemuck::cast_slice(&keys));
        configuration[self.bytes_of(clock.now)].fill(0);
    }
}
