//! The bytes of a search's configuration that belong to one instance, and where PIds lie among them.

use super::view::{Instance, Scalar, System};
use crate::ir::*;
use crate::system::Prompt;
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone)]
pub struct Extent {
    /// The state, and then the variables.
    pub memory: Range<usize>,
    /// From the start of `memory`.
    pids: Arc<[usize]>,
    /// Its own PId, where its place may hold one instance after another.
    pub own_pid: Option<Scalar>,
    pub queue: Option<QueueExtent>,
}

#[derive(Clone)]
pub struct QueueExtent {
    pub length: Scalar,
    first: usize,
    stride: usize,
    message_bytes: usize,
    /// These are from the start of a message. The PIds are by selector.
    selector: Option<Scalar>,
    pids: Arc<[Vec<usize>]>,
}

fn pid_offsets(types: &Types, (at, ty): (usize, TypeId)) -> Vec<usize> {
    let mut offsets = Vec::new();
    types.for_each_scalar(ty, (0, at), &mut |_, at, scalar| {
        if types[scalar].sort() == Some(Sort::Pid) {
            offsets.push(at);
        }
    });
    offsets
}

fn pid_at(at: usize) -> Scalar {
    Scalar { at, storage: Storage::I64 }
}

impl QueueExtent {
    #[inline]
    pub fn length(&self, configuration: &[u8]) -> usize {
        self.length.get(configuration) as usize
    }

    #[inline]
    pub fn message(&self, position: usize) -> Range<usize> {
        let start = self.first + position * self.stride;
        start..start + self.message_bytes
    }

    /// Those in use.
    #[inline]
    pub fn messages(&self, configuration: &[u8]) -> impl Iterator<Item = Range<usize>> + use<'_> {
        let count = if self.message_bytes == 0 { 0 } else { self.length(configuration) };
        (0..count).map(|position| self.message(position))
    }

    fn pids_in(&self, message: &[u8]) -> &[usize] {
        &self.pids[self.selector.map_or(0, |selector| selector.get(message) as usize)]
    }
}

impl Extent {
    /// The most PIds that it can hold, beside its own.
    pub fn most_pids(&self, queue_limit: usize) -> usize {
        let in_a_message = self.queue.iter().flat_map(|queue| queue.pids.iter().map(Vec::len)).max();
        self.pids.len() + queue_limit * in_a_message.unwrap_or(0)
    }

    /// Adds where it holds PIds, beside its own, in ascending order within its memory and within each message.
    #[inline]
    pub fn find_pids(&self, configuration: &[u8], found: &mut Vec<Scalar>) {
        found.extend(self.pids.iter().map(|offset| pid_at(self.memory.start + offset)));
        let Some(queue) = &self.queue else { return };
        for message in queue.messages(configuration) {
            let offsets = queue.pids_in(&configuration[message.clone()]);
            found.extend(offsets.iter().map(|offset| pid_at(message.start + offset)));
        }
    }
}

impl System<'_> {
    fn queue_extent(&self, process: ProcessId) -> Option<QueueExtent> {
        let set = &self.plan.sets[process];
        let queue = set.queue.as_ref()?;
        let mut pids = vec![Vec::new(); set.selectors.len()];
        for &signal in &set.needs.queued {
            let selector = if queue.selector.is_some() { set.selectors[&Prompt::Signal(signal)] as usize } else { 0 };
            let parameters = (self.member(queue, 0, queue.parameters).0, self.program.signals[signal].payload);
            pids[selector].extend(queue.sender.map(|sender| self.member(queue, 0, sender).0));
            pids[selector].extend(pid_offsets(&self.code.types, parameters));
        }
        let first = Instance { process, index: 0 };
        Some(QueueExtent {
            length: self.scalar(self.locate(queue.length, 0)),
            first: self.cell(queue, first, 0),
            stride: self.cell(queue, first, 1) - self.cell(queue, first, 0),
            message_bytes: self.code.types[queue.message].bytes,
            selector: queue.selector.map(|member| self.scalar(self.member(queue, 0, member))),
            pids: pids.into(),
        })
    }

    /// By slot.
    pub fn extents(&self) -> Vec<Extent> {
        let types = &self.code.types;
        let mut all = Vec::new();
        for (process, set) in self.plan.sets.iter() {
            let start = |index: usize| self.locate(set.state, index).0;
            let places = set.variables.values().flatten().chain([&set.state]).map(|&each| self.locate(each, 0));
            let size = places.clone().map(|(at, ty)| at + types[ty].bytes - start(0)).max().unwrap_or(0);
            let pids: Arc<[usize]> = places.flat_map(|(at, ty)| pid_offsets(types, (at - start(0), ty))).collect();
            let first_queue = self.queue_extent(process);
            for index in 0..set.capacity {
                let queue = first_queue.clone().zip(set.queue.as_ref()).map(|(first, queue)| QueueExtent {
                    length: self.scalar(self.locate(queue.length, index)),
                    first: self.cell(queue, Instance { process, index }, 0),
                    ..first
                });
                all.push(Extent {
                    memory: start(index)..start(index) + size,
                    pids: pids.clone(),
                    own_pid: set.pids.map(|(pid, _)| self.scalar(self.locate(pid, index))),
                    queue,
                });
            }
        }
        all
    }
}
