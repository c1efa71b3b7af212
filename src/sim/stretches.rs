//! Counts the outputs of one batch on several threads.
//!
//! Most machines forget where they started. So each thread guesses its first state by running the events just before
//! its stretch, and its work is kept only if the stretch before it really ends in that state.

use super::pause::Pause;
use super::sink::{Sink, tally};
use crate::ir::*;
use crate::jit::{BatchCode, BatchEnd, Events, Log, Runner};
use crate::limits::RunLimits;
use crate::trace::Batch;
use rayon::prelude::*;

const LEAST_STRETCH: usize = 1 << 15;
const FIRST_WARM_UP: usize = 1 << 12;
const PIECE: usize = 1 << 13;

struct Counts(Vec<u64>);

impl Host for Counts {
    fn output(&mut self, output: &Output, _: Option<Word>, _: &mut [Word]) -> Result<(), FaultKind> {
        self.0[output.signal.0 as usize] += 1;
        Ok(())
    }
}

impl Log for Counts {
    fn outputs(&mut self, signals: &[u16]) {
        tally(signals, &mut self.0);
    }
}

/// A stretch that ran to its end.
struct Stretch {
    memory: Vec<Word>,
    counts: Counts,
    discarded: u64,
}

pub struct Stretches {
    limits: RunLimits,
    warm_up: usize,
    pause: Pause,
}

impl Stretches {
    pub fn new(limits: RunLimits) -> Stretches {
        Stretches { limits, warm_up: FIRST_WARM_UP, pause: Pause::NONE }
    }

    pub fn suits(program: &Program) -> bool {
        program
            .lone_process()
            .is_some_and(|process| process.needs_no_queue() && !process.draws() && process.stopped.is_none())
    }

    fn stretch(
        &self,
        code: &BatchCode,
        memory: &[Word],
        batch: &Batch,
        events: std::ops::Range<usize>,
        signals: usize,
    ) -> Option<Stretch> {
        let mut stretch = Stretch { memory: memory.to_vec(), counts: Counts(vec![0; signals]), discarded: 0 };
        let (mut runner, mut codes) = (Runner::new(self.limits), Vec::new());
        for first in events.clone().step_by(PIECE) {
            codes.clear();
            batch.copy_codes(first..events.end.min(first + PIECE), &mut codes);
            let (end, discarded) = code.run(
                &mut runner,
                &mut stretch.memory,
                &mut 0.0,
                &mut Events { codes: &codes, arguments: &[] },
                &mut stretch.counts,
            );
            stretch.discarded += (end == BatchEnd::Done).then_some(discarded)?;
        }
        Some(stretch)
    }

    /// Runs a whole batch and gives its discards, or does nothing if that is not worth it or the batch holds a fault.
    pub fn run(&mut self, code: &BatchCode, memory: &mut [Word], batch: &Batch, sink: &mut Sink) -> Option<u64> {
        let (threads, signals) = (rayon::current_num_threads().min(batch.count / LEAST_STRETCH), sink.counts.len());
        if threads < 2 || !batch.arguments.is_empty() || !self.pause.may_guess() {
            return None;
        }
        let length = batch.count.div_ceil(threads).next_multiple_of(8);
        let (range, warm_up) =
            (|index: usize| index * length..batch.count.min((index + 1) * length), self.warm_up.min(length / 32 * 8));
        let attempt = |index: usize| {
            let guess = self
                .stretch(code, memory, batch, range(index).start.saturating_sub(warm_up)..range(index).start, signals)?
                .memory;
            self.stretch(code, &guess, batch, range(index), signals).map(|stretch| (guess, stretch))
        };
        let attempts: Vec<Option<(Vec<Word>, Stretch)>> = (0..threads).into_par_iter().map(attempt).collect();
        let (mut kept, mut wrong): (Vec<Stretch>, usize) = (Vec::new(), 0);
        for (index, attempt) in attempts.into_iter().enumerate() {
            let start = kept.last().map_or(&*memory, |last| &last.memory);
            let right = attempt.filter(|(guess, _)| guess == start).map(|(_, stretch)| stretch);
            wrong += usize::from(right.is_none());
            kept.push(right.or_else(|| self.stretch(code, start, batch, range(index), signals))?);
        }
        if wrong > 0 && warm_up == self.warm_up {
            self.warm_up *= 4;
        } else {
            self.pause.note(wrong == 0);
        }
        memory.copy_from_slice(&kept.last()?.memory);
        kept.iter().for_each(|stretch| {
            sink.counts.iter_mut().zip(&stretch.counts.0).for_each(|(total, count)| *total += count)
        });
        Some(kept.iter().map(|stretch| stretch.discarded).sum())
    }
}
