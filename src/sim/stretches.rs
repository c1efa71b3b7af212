//! Runs one batch on several threads.
//!
//! Most machines forget where they started. So each stretch's first state is guessed by running the events just before
//! it, and its work is kept only if the stretch before it really ends in that state.

use super::pause::Pause;
use super::sink::Sink;
use crate::base::limits::RunLimits;
use crate::ir::*;
use crate::jit::{BatchCode, BatchEnd, Events, Log, Runner};
use crate::trace::Batch;
use rayon::prelude::*;
use std::ops::Range;

const LEAST_STRETCH: usize = 1 << 15;
/// Enough that starting the threads and guessing cost little.
const WANTED_EVENTS: usize = 1 << 20;
/// A thread that shares its core with the trace's reader then takes fewer.
const STRETCHES_A_THREAD: usize = 4;
const FIRST_WARM_UP: usize = 1 << 12;
const PIECE: usize = 1 << 13;
/// Outputs wait in memory until the batch is done, so a machine that prints more than this runs on one thread.
const MOST_BYTES_A_STEP: usize = 32;

/// Holds back the outputs of a stretch.
struct Holder<'a> {
    sink: Sink<'a>,
    most_bytes: usize,
}

impl Holder<'_> {
    fn has_room(&self) -> bool {
        self.sink.text.len() <= self.most_bytes
    }
}

impl Host for Holder<'_> {
    fn output(&mut self, output: &Output, _: Option<Word>, payload: &mut [Word]) -> Result<(), FaultKind> {
        if self.has_room() { self.sink.output(output.signal, payload) } else { Err(FaultKind::QueueFull) }
    }
}

impl Log for Holder<'_> {
    fn outputs(&mut self, signals: &[u16]) {
        if self.has_room() {
            self.sink.outputs(signals);
        }
    }
}

/// A stretch that ran to its end.
struct Stretch {
    memory: Vec<Word>,
    counts: Vec<u64>,
    discarded: u64,
}

pub struct Stretches<'a> {
    program: &'a Program,
    limits: RunLimits,
    warm_up: usize,
    pause: Pause,
    /// What each stretch printed. The buffers are kept, since fresh memory is slow.
    texts: Vec<Vec<u8>>,
}

impl<'a> Stretches<'a> {
    pub fn new(program: &'a Program, limits: RunLimits) -> Self {
        Stretches { program, limits, warm_up: FIRST_WARM_UP, pause: Pause::NONE, texts: Vec::new() }
    }

    pub fn suits(program: &Program, prints: bool) -> bool {
        program.lone_process().is_some_and(|process| {
            // A line of `write` may be open at a stretch's end.
            process.follows_inputs_alone() && process.stopped.is_none() && !(prints && process.writes())
        })
    }

    /// How many events the next batch should have, if it matters.
    pub fn wanted(&self) -> usize {
        if self.pause.is_over() && rayon::current_num_threads() > 1 { WANTED_EVENTS } else { 0 }
    }

    /// With no `text`, outputs are counted.
    fn stretch(
        &self,
        code: &BatchCode,
        memory: &[Word],
        batch: &Batch,
        events: Range<usize>,
        mut text: Option<&mut Vec<u8>>,
    ) -> Option<Stretch> {
        let mut sink = Sink::new(self.program, text.is_some(), None);
        sink.text = text.as_deref_mut().map(std::mem::take).unwrap_or_default();
        sink.text.clear();
        let mut holder = Holder { sink, most_bytes: MOST_BYTES_A_STEP * events.len() };
        let (mut runner, mut memory, mut codes, mut discarded) = (Runner::new(self.limits), memory.to_vec(), vec![], 0);
        for first in events.clone().step_by(PIECE) {
            codes.clear();
            batch.copy_codes(first..events.end.min(first + PIECE), &mut codes);
            let events = &mut Events { codes: &codes, arguments: &[] };
            let (end, more) = code.run(&mut runner, &mut memory, &mut 0.0, events, &mut holder);
            discarded += (end == BatchEnd::Done && holder.has_room()).then_some(more)?;
        }
        if let Some(text) = text {
            *text = holder.sink.text;
        }
        Some(Stretch { memory, counts: holder.sink.counts.to_vec(), discarded })
    }

    /// Runs a whole batch and gives its discards, or does nothing if that is not worth it or the batch holds a fault.
    pub fn run(&mut self, code: &BatchCode, memory: &mut [Word], batch: &Batch, sink: &mut Sink) -> Option<u64> {
        let (threads, prints) = (rayon::current_num_threads(), sink.prints);
        let count = (STRETCHES_A_THREAD * threads).min(batch.count / LEAST_STRETCH.max(8 * self.warm_up)).max(2);
        if !self.pause.may_guess() || threads < 2 || batch.count < 2 * LEAST_STRETCH || !batch.arguments.is_empty() {
            return None;
        }
        let length = batch.count.div_ceil(count).next_multiple_of(8);
        let range = |index: usize| index * length..batch.count.min((index + 1) * length);
        let (warm_up, mut texts) = (self.warm_up.min(length / 32 * 8), std::mem::take(&mut self.texts));
        texts.resize(count, Vec::new());
        let attempt = |(index, text): (usize, &mut Vec<u8>)| {
            let before = range(index).start.saturating_sub(warm_up)..range(index).start;
            let guess = self.stretch(code, memory, batch, before, None)?.memory;
            self.stretch(code, &guess, batch, range(index), prints.then_some(text)).map(|stretch| (guess, stretch))
        };
        let attempts: Vec<Option<(Vec<Word>, Stretch)>> = texts.par_iter_mut().enumerate().map(attempt).collect();
        let (mut kept, mut wrong): (Vec<Stretch>, usize) = (Vec::new(), 0);
        for (index, (attempt, text)) in attempts.into_iter().zip(&mut texts).enumerate() {
            let start = kept.last().map_or(&*memory, |last| &last.memory);
            let right = attempt.filter(|(guess, _)| guess == start).map(|(_, stretch)| stretch);
            wrong += usize::from(right.is_none());
            let Some(stretch) =
                right.or_else(|| self.stretch(code, start, batch, range(index), prints.then_some(text)))
            else {
                self.pause.note(false);
                return None;
            };
            kept.push(stretch);
        }
        if wrong > 0 && warm_up == self.warm_up {
            self.warm_up *= 4;
        } else {
            self.pause.note(wrong == 0);
        }
        memory.copy_from_slice(&kept.last()?.memory);
        for (stretch, text) in kept.iter().zip(&texts) {
            sink.counts.iter_mut().zip(&stretch.counts).for_each(|(total, count)| *total += count);
            sink.lines(text);
        }
        self.texts = texts;
        Some(kept.iter().map(|stretch| stretch.discarded).sum())
    }
}
