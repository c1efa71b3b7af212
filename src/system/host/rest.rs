//! What one process is when a run has come to rest, taken out of a configuration and put back.

use super::view::{Instance, Scalar, System};
use crate::ir::*;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rest {
    pub memory: Vec<Word>,
    /// For each timer, whether it has yet to fire. When it is due is left out.
    pub pending: Vec<bool>,
    /// Each signal that is saved, with its message.
    pub saved: Vec<(SignalId, Vec<u8>)>,
}

impl System<'_> {
    /// A node of the tree of timers, where its first leaf is `leaves - 1`.
    fn timer_node(&self, node: usize) -> Option<Scalar> {
        let global = self.plan.timers?.nodes;
        Some(self.scalar(
            self.locate(crate::system::layout::configuration::Each { global, is_array: true, member: None }, node),
        ))
    }

    fn timer_leaves(&self, process: ProcessId) -> impl Iterator<Item = usize> + use<> {
        let first = self.plan.timers.map_or(0, |tree| tree.leaves - 1) + self.plan.sets[process].first_timer;
        first..first + self.program.processes[process].timers.len()
    }

    /// Of a process with one instance, whose queue is no ring.
    pub fn rest(&self, configuration: &[u8], process: ProcessId) -> Rest {
        let (instance, types) = (Instance { process, index: 0 }, &self.code.types);
        let message = |(signal, at): (SignalId, usize)| {
            let queue = self.plan.sets[process].queue.as_ref()?;
            let end = self.member(queue, at, queue.parameters).0 + types[self.program.signals[signal].payload].bytes;
            Some((signal, configuration[at..end].to_vec()))
        };
        Rest {
            memory: self.memory(configuration, instance),
            pending: self
                .timer_leaves(process)
                .map(|leaf| self.timer_node(leaf).is_some_and(|node| node.get(configuration) != 0))
                .collect(),
            saved: self.signals(configuration, instance).filter_map(message).collect(),
        }
    }

    pub fn set_rest(&self, configuration: &mut [u8], process: ProcessId, Rest { memory, pending, saved }: &Rest) {
        let instance = Instance { process, index: 0 };
        self.set_memory(configuration, instance, memory);
        // While no time passes, only the leaves are read.
        for (node, &is_pending) in self.timer_leaves(process).filter_map(|leaf| self.timer_node(leaf)).zip(pending) {
            node.put(configuration, is_pending.into());
        }
        let Some(queue) = &self.plan.sets[process].queue else { return };
        queue
            .seen
            .into_iter()
            .chain([queue.length])
            .for_each(|count| self.scalar(self.locate(count, 0)).put(configuration, saved.len() as Word));
        for (row, (_, message)) in saved.iter().enumerate() {
            configuration[self.cell(queue, instance, row)..][..message.len()].copy_from_slice(message);
        }
    }
}
