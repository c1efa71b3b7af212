//! What lies outside a running program: its outputs, its journal, its draws, and the host's own procedures.

use super::journal::Journal;
use super::script::Script;
use super::sink::Sink;
use super::waiting::Waiting;
use crate::code::*;
use crate::ir::*;
use crate::values::domain::Random;
use crate::values::read::Reader;
use std::any::Any;
use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// A host program's own external procedure. It maps arguments to results, both as a trace spells them.
pub type Supplied<'a> = Box<dyn FnMut(&[String]) -> Vec<String> + 'a>;

#[derive(Clone, Debug)]
pub enum Choices {
    Seeded(Random),
    /// Those of a counterexample.
    Scripted {
        left: VecDeque<bool>,
        ran_out: bool,
        /// Each draw so far: true once in how many, and the answer.
        given: Vec<(u32, bool)>,
    },
    /// Each in turn. A run halts at the first checkpoint after more than `checked` draws.
    Every {
        script: Script,
        checked: usize,
        has_halted: bool,
    },
}

impl Choices {
    pub fn scripted(answers: &[bool]) -> Choices {
        Choices::Scripted { left: answers.iter().copied().collect(), ran_out: false, given: Vec::new() }
    }

    /// Whether the draws so far have been those of the script, no more and no fewer.
    pub fn has_followed_script(&self) -> bool {
        matches!(self, Choices::Scripted { left, ran_out: false, .. } if left.is_empty())
    }
}

pub struct World<'a> {
    pub program: &'a Program,
    pub sink: Sink<'a>,
    pub journal: Option<Journal<'a>>,
    pub choices: Choices,
    pub supplied: Vec<(SignalId, Supplied<'a>)>,
    pub waiting: Waiting,
    /// Payloads with the results that are drawn for a procedure, where none wait.
    pub drawn_results: Vec<(SignalId, Vec<Vec<Word>>)>,
    /// Whether the program leaves it to the host to print a call.
    pub prints_calls: bool,
    /// Whether a call has found no results waiting.
    pub has_lacked_results: bool,
    /// A panic in a supplied procedure. It cannot unwind through machine code, so it waits here until that has returned.
    pub panic: Option<Box<dyn Any + Send>>,
}

impl World<'_> {
    /// One of a procedure's drawn results, or none.
    fn draw_results(&mut self, procedure: SignalId) -> Result<Option<Vec<Word>>, FaultKind> {
        let Some(at) = self.drawn_results.iter().position(|each| each.0 == procedure) else { return Ok(None) };
        let mut among = 0..self.drawn_results[at].1.len() + 1;
        while among.len() > 1 {
            let middle = among.start.midpoint(among.end);
            among = if self.draw(2)? { among.start..middle } else { middle..among.end };
        }
        Ok(self.drawn_results[at].1.get(among.start).cloned())
    }

    fn give_results(&mut self, procedure: SignalId, payload: &mut [u8]) -> Result<(), FaultKind> {
        let given = match self.waiting.take(self.program, procedure) {
            None => self.draw_results(procedure)?,
            given => given,
        };
        let Some(given) = given else {
            self.has_lacked_results = true;
            return Ok(());
        };
        let types = &self.program.types;
        let signal = &self.program.signals[procedure];
        for member in &types[signal.payload].members[signal.arity..] {
            types.store(member.ty, &given[member.offset..], &mut payload[member.at..]);
        }
        Ok(())
    }
}

impl Host for World<'_> {
    fn logged(&mut self, records: &[u8]) {
        self.journal.iter_mut().for_each(|journal| journal.read(records));
        self.sink.records(records);
    }

    fn output(&mut self, id: SignalId, payload: &mut [u8]) -> Result<(), FaultKind> {
        let (types, signal) = (&self.program.types, &self.program.signals[id]);
        let words = types.to_words(signal.payload, payload);
        let Some((_, procedure)) = self.supplied.iter_mut().rfind(|supplied| supplied.0 == id) else {
            if self.prints_calls {
                self.sink.lines(|text| text.extend((self.program.signal_text(id, &words) + "\n").bytes()));
            }
            return self.give_results(id, payload);
        };
        let (given, wanted) = types[signal.payload].members.split_at(signal.arity);
        let given: Vec<String> =
            given.iter().map(|member| types.value_text(member.ty, &words[member.offset..])).collect();
        let results = catch_unwind(AssertUnwindSafe(|| procedure(&given))).map_err(|panic| self.panic = Some(panic));
        let results = results.ok().filter(|results| results.len() == wanted.len()).ok_or(FaultKind::BadResult)?;
        for (member, text) in wanted.iter().zip(results) {
            let (mut reader, mut value) = (Reader::new(types, text.as_bytes()), types.default_value(member.ty));
            reader.value(member.ty, &mut value).and_then(|()| reader.finish()).map_err(|_| FaultKind::BadResult)?;
            types.store(member.ty, &value, &mut payload[member.at..]);
        }
        Ok(())
    }

    fn draw(&mut self, one_in: u32) -> Result<bool, FaultKind> {
        Ok(match &mut self.choices {
            Choices::Every { script, checked, has_halted } if one_in == CHECKPOINT && script.used() > *checked => {
                *has_halted = true;
                return Err(FaultKind::Draws);
            }
            _ if one_in == CHECKPOINT => false,
            Choices::Every { script, .. } => script.draw()?,
            Choices::Seeded(random) => random.below(one_in as usize) == 0,
            Choices::Scripted { left, ran_out, given } => {
                *ran_out |= left.is_empty();
                given.extend(left.front().map(|&answer| (one_in, answer)));
                left.pop_front().unwrap_or(false)
            }
        })
    }
}
