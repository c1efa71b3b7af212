//! Remembers what taking a message does to one instance.
//!
//! A system has far more global states than any instance has local ones, so the same transition is run on the same
//! variables over and over. Where nothing else can bear on it, its outcomes are kept as bits and applied again.

use super::layout::GlobalLayout;
use super::step::System;
use crate::ir::{StmtKind, Word};
use crate::search::layout::Field;
use crate::search::{Successors, apart};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// Past this many outcomes nothing more is learnt.
const MOST_OUTCOMES: usize = 1 << 13;

/// A slot, the bits of its memory and the bits of the message.
type Key = (usize, Word, u64);

/// The slot that a message went to, and the message's bits.
type Sent = (usize, u64);

#[derive(Default)]
pub struct Memo {
    /// For each slot whose transitions depend on nothing but its memory and the message: all of its memory.
    memories: Vec<Option<Field>>,
    known: FxHashMap<Key, Range<usize>>,
    /// The memory after a transition, and its part of `sent`.
    outcomes: Vec<(Word, Range<usize>)>,
    sent: Vec<Sent>,
    /// What is being run for the first time, and where its outcomes start.
    lesson: Option<(Key, usize)>,
    state: Vec<u64>,
}

impl Memo {
    pub fn new(system: &System) -> Memo {
        Memo { memories: system.self_contained.clone(), state: apart(&vec![0; system.layout.width]), ..Memo::default() }
    }

    /// For each slot whose transitions can be remembered, all of its memory.
    pub fn self_contained(program: &crate::ir::Program, layout: &GlobalLayout) -> Vec<Option<Field>> {
        let is_steady = |id| {
            program.processes[id].stopped.is_none()
                && layout.slots.iter().all(|slot| slot.process != id || slot.short.is_some())
        };
        let suits = program.processes.entries().map(|(id, process)| {
            let depends_on_others = process.has_stmt(|kind| match kind {
                StmtKind::Output(output) => {
                    output.to.is_some() || !output.receivers.iter().all(|&receiver| is_steady(receiver))
                }
                other => matches!(other, StmtKind::Create { .. }),
            });
            is_steady(id) && process.timers.is_empty() && !depends_on_others
        });
        let suits: Vec<bool> = suits.collect();
        layout.slots.iter().map(|slot| slot.memory.as_one().filter(|_| suits[slot.process.0 as usize])).collect()
    }

    /// Adds the successors from taking a message, or gives false if the transition must be run.
    #[inline]
    pub fn recall(
        &mut self,
        layout: &GlobalLayout,
        state: &[u64],
        (slot, position): (usize, usize),
        out: &mut Successors,
    ) -> bool {
        let (Some(memory), Some(queue)) = (self.memories[slot], &layout.slots[slot].short) else { return false };
        let key = (slot, memory.get(state), queue.message(state, position));
        let Some(known) = self.known.get(&key) else {
            self.lesson = (self.outcomes.len() < MOST_OUTCOMES).then_some((key, self.outcomes.len()));
            return false;
        };
        let before = out.count();
        for (bits, sent) in &self.outcomes[known.clone()] {
            self.state.iter_mut().zip(state).for_each(|(mine, theirs)| *mine = *theirs);
            queue.remove(&mut self.state, position);
            memory.set(&mut self.state, *bits);
            let mut sent = self.sent[sent.clone()].iter();
            if !sent.all(|&(to, message)| {
                layout.slots[to].short.as_ref().is_some_and(|queue| queue.append(&mut self.state, message))
            }) {
                out.truncate(before, state.len());
                return false;
            }
            out.push(&self.state);
        }
        true
    }

    /// Notes one outcome of the lesson, if there is one: the state reached and what was sent. A fault ends it.
    #[inline]
    pub fn learn(&mut self, outcome: Option<(&[u64], &[Sent])>) {
        match (self.lesson.and_then(|((slot, ..), _)| self.memories[slot]), outcome) {
            (Some(memory), Some((state, sent))) => {
                self.outcomes.push((memory.get(state), self.sent.len()..self.sent.len() + sent.len()));
                self.sent.extend(sent);
            }
            _ => self.lesson = None,
        }
    }

    pub fn end_lesson(&mut self) {
        self.known.extend(self.lesson.take().map(|(key, first)| (key, first..self.outcomes.len())));
    }
}
