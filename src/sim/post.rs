//! Queues, PIds and choices: the world as a running transition sees it.

use super::journal::Entry;
use super::sink::Sink;
use crate::control::efsm::PairId;
use crate::ir::*;
use crate::jit::Log;
use crate::values::domain::Random;
use std::collections::VecDeque;

#[derive(Clone, Debug)]
pub struct Message {
    pub signal: SignalId,
    pub sender: Word,
    /// How many signals were sent before it.
    pub age: u64,
    pub payload: Vec<Word>,
}

/// The place of one instance.
#[derive(Clone, Debug)]
pub struct Slot {
    pub process: ProcessId,
    /// Each instance that uses a slot has a PId of its own, so a stale one reaches nobody.
    pub pid: Word,
    pub is_alive: bool,
    pub has_lived: bool,
    pub queue: VecDeque<Message>,
}

#[derive(Clone, Debug)]
pub enum Choices {
    Seeded(Random),
    /// Those of a counterexample. They also pick among receivers.
    Scripted {
        left: VecDeque<bool>,
        ran_out: bool,
    },
}

/// An instance whose start transition waits for its creator's transition to end.
#[derive(Clone, Debug)]
pub struct Birth {
    pub slot: usize,
    pub parent: Word,
    pub payload: Vec<Word>,
}

#[derive(Clone, Debug)]
pub struct Post<'a> {
    pub program: &'a Program,
    pub slots: Vec<Slot>,
    pub choices: Choices,
    pub queue_limit: usize,
    pub births: VecDeque<Birth>,
    pub discarded: u64,
    pub journal: Option<Vec<Entry>>,
    sent: u64,
    /// Payloads are reused, so that a step allocates nothing.
    pub spare: Vec<Vec<Word>>,
}

impl<'a> Post<'a> {
    pub fn new(program: &'a Program, choices: Choices, queue_limit: usize) -> Self {
        let slot = |(index, process): (usize, ProcessId)| {
            let is_alive = index - program.first_slot(process) < program.processes[process].initial_instances;
            Slot { process, pid: FIRST_PID + index as Word, is_alive, has_lived: is_alive, queue: VecDeque::new() }
        };
        let slots = program.slots().into_iter().enumerate().map(slot).collect();
        Post {
            program,
            slots,
            choices,
            queue_limit,
            births: VecDeque::new(),
            discarded: 0,
            journal: None,
            sent: 0,
            spare: Vec::new(),
        }
    }

    #[inline]
    pub fn note(&mut self, entry: impl FnOnce() -> Entry) {
        if let Some(journal) = self.journal.as_mut().filter(|journal| journal.len() < super::journal::ENTRIES_IN_A_STEP)
        {
            journal.push(entry());
        }
    }

    pub fn message(&mut self, signal: SignalId, sender: Word, words: &[Word]) -> Message {
        let mut payload = self.spare.pop().unwrap_or_default();
        payload.clear();
        payload.extend_from_slice(words);
        self.sent += 1;
        Message { signal, sender, age: self.sent, payload }
    }

    pub fn enqueue(&mut self, slot: usize, message: Message) -> Result<(), FaultKind> {
        if self.slots[slot].queue.len() >= self.queue_limit {
            return Err(FaultKind::QueueFull);
        }
        self.slots[slot].queue.push_back(message);
        Ok(())
    }

    /// The next living instance of any of some processes, from a slot on.
    pub fn living(&self, processes: &[ProcessId], from: usize) -> Option<usize> {
        (from..self.slots.len())
            .find(|&slot| self.slots[slot].is_alive && processes.contains(&self.slots[slot].process))
    }

    pub fn draw(&mut self, one_in: u32) -> bool {
        match &mut self.choices {
            Choices::Seeded(random) => random.below(one_in as usize) == 0,
            Choices::Scripted { left, ran_out } => {
                *ran_out |= left.is_empty();
                left.pop_front().unwrap_or(false)
            }
        }
    }

    /// A run sends to the first instance that can receive. A counterexample says, of each but the last, whether it does.
    fn receiver(&mut self, processes: &[ProcessId]) -> Option<usize> {
        let mut slot = self.living(processes, 0)?;
        while let (Choices::Scripted { .. }, Some(next)) = (&self.choices, self.living(processes, slot + 1)) {
            if self.draw(2) {
                break;
            }
            slot = next;
        }
        Some(slot)
    }
}

/// The host of one instance.
pub struct Link<'l, 'a> {
    pub post: &'l mut Post<'a>,
    pub sink: &'l mut Sink<'a>,
    pub slot: usize,
}

impl Host for Link<'_, '_> {
    fn output(&mut self, output: &Output, to: Option<Word>, payload: &mut [Word]) -> Result<(), FaultKind> {
        let (post, from, signal) = (&mut *self.post, self.slot, output.signal);
        if output.always_leaves() || to == Some(ENVIRONMENT_PID) {
            post.note(|| Entry::Left { from, signal, payload: payload.to_vec() });
            return self.sink.output(signal, payload);
        }
        let can_receive =
            |slot: &Slot| slot.is_alive && post.program.processes[slot.process].inputs.binary_search(&signal).is_ok();
        let receiver = match to {
            Some(pid) => Some((pid.wrapping_sub(FIRST_PID)).rem_euclid(post.slots.len() as Word) as usize)
                .filter(|&slot| post.slots[slot].pid == pid && can_receive(&post.slots[slot])),
            None => post.receiver(&output.receivers),
        };
        let message = post.message(signal, post.slots[from].pid, payload);
        post.note(|| Entry::Sent { from, to: receiver, message: message.clone() });
        match receiver {
            Some(slot) => return post.enqueue(slot, message),
            None => post.spare.push(message.payload),
        }
        post.discarded += 1;
        Ok(())
    }

    fn write(&mut self, ty: TypeId, value: &[Word]) {
        self.sink.write(ty, value);
    }

    fn end_line(&mut self) {
        self.sink.end_line();
    }

    fn create(&mut self, process: ProcessId, payload: &[Word]) -> Result<Word, FaultKind> {
        let (count, post, by) = (self.post.slots.len() as Word, &mut *self.post, self.slot);
        let Some(slot) = post.slots.iter().position(|slot| slot.process == process && !slot.is_alive) else {
            return if post.program.processes[process].is_unbounded { Err(FaultKind::Instances) } else { Ok(NULL_PID) };
        };
        let place = &mut post.slots[slot];
        (place.pid, place.is_alive, place.has_lived) = (place.pid + Word::from(place.has_lived) * count, true, true);
        let birth =
            Birth { slot, parent: post.slots[by].pid, payload: post.message(SignalId(0), NULL_PID, payload).payload };
        post.births.push_back(birth);
        post.note(|| Entry::Created { by, slot });
        Ok(post.slots[slot].pid)
    }

    fn draw(&mut self, one_in: u32) -> Result<bool, FaultKind> {
        Ok(self.post.draw(one_in))
    }

    fn passed(&mut self, pair: u32, branch: bool, memory: &[Word]) {
        let slot = self.slot;
        self.post.note(|| Entry::Passed { slot, pair: PairId(pair), branch, memory: memory.to_vec() });
    }
}

impl Log for Link<'_, '_> {
    fn outputs(&mut self, signals: &[u16]) {
        self.sink.outputs(signals);
    }
}
