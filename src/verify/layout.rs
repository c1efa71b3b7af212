//! A global state as bits: the control state, the variables and the queue of each instance.

use crate::base::index::IdVec;
use crate::ir::*;
use crate::search::layout::{Field, Layout, Packing, STOPPED_PID};

/// How the signals in one process's queue are packed, each into a few cells of its own.
pub struct MessageLayout {
    signal: Field,
    sender: Option<Field>,
    /// The signals that can be in the queue.
    kinds: Vec<(SignalId, Packing)>,
    /// The bits that any of them uses in each cell.
    bits: Vec<u32>,
}

pub struct SlotLayout {
    pub process: ProcessId,
    pub memory: Packing,
    length: Field,
    /// The cells of the first message, then of the second, and so on. Those past the length are zero.
    cells: Vec<Field>,
    pub short: Option<ShortQueue>,
}

/// A queue whose messages all lie in one cell, and so move together in a shift or two.
#[derive(Clone, Copy)]
pub struct ShortQueue {
    messages: Field,
    length: Field,
    bits: usize,
    capacity: usize,
}

impl ShortQueue {
    #[inline]
    pub fn message(&self, state: &[u64], position: usize) -> u64 {
        self.messages.get(state) as u64 >> (position * self.bits) & ((1 << self.bits) - 1)
    }

    /// Gives false if the queue is full.
    #[inline]
    pub fn append(&self, state: &mut [u64], message: u64) -> bool {
        let length = self.length.get(state) as usize;
        if length < self.capacity {
            self.messages.set(state, self.messages.get(state) | (message << (length * self.bits)) as Word);
            self.length.set(state, length as Word + 1);
        }
        length < self.capacity
    }

    #[inline]
    pub fn remove(&self, state: &mut [u64], position: usize) {
        let (all, before) = (self.messages.get(state) as u64, (1 << (position * self.bits)) - 1);
        self.messages.set(state, (all & before | all >> self.bits & !before) as Word);
        self.length.set(state, self.length.get(state) - 1);
    }
}

pub struct GlobalLayout {
    pub slots: Vec<SlotLayout>,
    messages: IdVec<ProcessId, MessageLayout>,
    pub width: usize,
}

/// The signals that can ever wait in a process's queue.
fn queued_signals(program: &Program, id: ProcessId) -> Vec<SignalId> {
    let (process, mut sent) = (&program.processes[id], std::collections::BTreeSet::new());
    for sender in program.processes.iter() {
        sender.has_stmt(|kind| matches!(kind, StmtKind::Output(output) if (output.to.is_some() || output.receivers.contains(&id)) && sent.insert(output.signal)));
    }
    sent.retain(|signal| process.inputs.contains(signal));
    for state in process.states.iter() {
        let is_saved = |claim: &&(SignalId, std::ops::Range<usize>)| {
            claim.1.is_empty()
                || process.timer(claim.0).is_some() && process.reactions[state.reactions[claim.1.start]].guard.is_some()
        };
        sent.extend(state.claims.iter().filter(is_saved).map(|claim| claim.0));
    }
    if !sent.is_empty() {
        sent.extend(process.timers.iter().map(|timer| timer.signal));
    }
    sent.into_iter().collect()
}

impl MessageLayout {
    fn new(program: &Program, id: ProcessId) -> MessageLayout {
        let (signals, mut head) = (queued_signals(program, id), Layout::default());
        let signal = head.field(Interval::new(0, signals.len().max(1) as Word - 1));
        let (sender, mut bits) = (program.processes[id].pids.sender.map(|_| head.pid(program.slots().len())), vec![0]);
        let kind = |each: SignalId| {
            let (mut layout, mut packing) =
                (head.clone(), Packing { fields: Vec::new(), pids: sender.into_iter().collect() });
            layout.value(program, program.signals[each].payload, 0, &mut packing);
            bits.resize(bits.len().max(layout.taken.len()), 0);
            bits.iter_mut().zip(layout.taken).for_each(|(most, taken)| *most = taken.max(*most));
            (each, packing)
        };
        MessageLayout { signal, sender, kinds: signals.into_iter().map(kind).collect(), bits }
    }
}

impl GlobalLayout {
    pub fn new(program: &Program, capacity: usize) -> GlobalLayout {
        let (messages, mut layout): (IdVec<ProcessId, MessageLayout>, _) =
            (program.processes.ids().map(|id| MessageLayout::new(program, id)).collect(), Layout::default());
        let slot = |process: ProcessId| {
            let memory = layout.instance(program, &program.processes[process], program.processes[process].states.len());
            let capacity = if messages[process].kinds.is_empty() { 0 } else { capacity };
            let length = layout.field(Interval::new(0, capacity as Word));
            let cells: Vec<Field> =
                (0..capacity).flat_map(|_| &messages[process].bits).map(|&bits| layout.bits(bits, 0)).collect();
            let whole = Packing { fields: cells.iter().map(|&cell| (0, cell)).collect(), pids: Vec::new() }.as_one();
            let short = match (whole, &messages[process].bits[..]) {
                (Some(messages), &[bits @ ..64]) if capacity > 0 => {
                    Some(ShortQueue { messages, length, bits: bits as usize, capacity })
                }
                _ => None,
            };
            SlotLayout { process, memory, length, cells, short }
        };
        GlobalLayout { slots: program.slots().into_iter().map(slot).collect(), messages, width: layout.taken.len() }
    }

    #[inline]
    pub fn control(&self, state: &[u64], slot: usize) -> StateId {
        StateId(self.slots[slot].memory.fields[0].1.get(state) as u32)
    }

    #[inline]
    pub fn length(&self, state: &[u64], slot: usize) -> usize {
        self.slots[slot].length.get(state) as usize
    }

    #[inline]
    fn parts(&self, slot: usize, position: usize) -> (&MessageLayout, &[Field]) {
        let (slot, message) = (&self.slots[slot], &self.messages[self.slots[slot].process]);
        (
            message,
            slot.cells.get(position * message.bits.len()..(position + 1) * message.bits.len()).unwrap_or_default(),
        )
    }

    #[inline]
    pub fn signal(&self, state: &[u64], slot: usize, position: usize) -> SignalId {
        if let [(only, _)] = self.messages[self.slots[slot].process].kinds[..] {
            return only;
        }
        let (message, cells) = self.parts(slot, position);
        message.kinds[message.signal.get(&[cells[0].get(state) as u64]) as usize].0
    }

    /// Reads a message's payload, and gives its sender. `scratch` is any buffer.
    #[inline]
    pub fn read(
        &self,
        state: &[u64],
        (slot, position): (usize, usize),
        payload: &mut [Word],
        scratch: &mut Vec<u64>,
    ) -> Word {
        let (message, cells) = self.parts(slot, position);
        scratch.clear();
        cells.iter().for_each(|cell| scratch.push(cell.get(state) as u64));
        message.kinds[message.signal.get(scratch) as usize].1.unpack(scratch, payload);
        message.sender.map_or(NULL_PID, |sender| sender.get(scratch))
    }

    /// Gives false if the queue is full.
    #[inline]
    pub fn append(
        &self,
        state: &mut [u64],
        slot: usize,
        (signal, sender, payload): (SignalId, Word, &[Word]),
        scratch: &mut Vec<u64>,
    ) -> bool {
        let length = self.length(state, slot);
        let (message, cells) = self.parts(slot, length);
        let (Ok(kind), false) = (message.kinds.binary_search_by_key(&signal, |kind| kind.0), cells.is_empty()) else {
            return false;
        };
        scratch.clear();
        cells.iter().for_each(|_| scratch.push(0));
        message.signal.set(scratch, kind as Word);
        message.sender.inspect(|field| field.set(scratch, sender));
        message.kinds[kind].1.pack(payload, scratch);
        cells.iter().zip(scratch).for_each(|(cell, bits)| cell.set(state, *bits as Word));
        self.slots[slot].length.set(state, length as Word + 1);
        true
    }

    #[inline]
    pub fn remove(&self, state: &mut [u64], slot: usize, position: usize) {
        let (length, each, slot) =
            (self.length(state, slot), self.messages[self.slots[slot].process].bits.len(), &self.slots[slot]);
        let used = &slot.cells[..length * each];
        (position * each..used.len())
            .for_each(|at| used[at].set(state, used.get(at + each).map_or(0, |later| later.get(state))));
        slot.length.set(state, length as Word - 1);
    }

    /// Replaces a PId wherever it is held, so that it cannot reach the next instance in its slot.
    pub fn forget(&self, state: &mut [u64], pid: Word, scratch: &mut Vec<u64>) {
        let replace = |fields: &[Field], cells: &mut [u64]| {
            for field in fields {
                if field.get(cells) == pid {
                    field.set(cells, STOPPED_PID);
                }
            }
        };
        for (index, slot) in self.slots.iter().enumerate() {
            replace(&slot.memory.pids, state);
            for position in 0..self.length(state, index) {
                let (message, cells) = self.parts(index, position);
                scratch.clear();
                scratch.extend(cells.iter().map(|cell| cell.get(state) as u64));
                replace(&message.kinds[message.signal.get(scratch) as usize].1.pids, scratch);
                cells.iter().zip(&*scratch).for_each(|(cell, bits)| cell.set(state, *bits as Word));
            }
        }
    }
}
