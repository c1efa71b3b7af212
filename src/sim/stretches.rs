//! Runs one batch on several threads.
//!
//! Most machines forget where they started. So each stretch's first state is guessed by running the events just before
//! it, and its work is kept only if the stretch before it really ends in that state.

use super::pause::Pause;
use super::printer::Printer;
use super::sink::Sink;
use crate::code::{Host, Machine};
use crate::ir::*;
use crate::jit::Engine;
use crate::system::System;
use crate::trace::Batch;
use rayon::prelude::*;
use std::ops::Range;

const LEAST_STRETCH: usize = 1 << 15;
/// Enough that starting the threads and guessing cost little.
const WANTED_EVENTS: usize = 1 << 20;
/// A thread that shares its core with the trace's reader then takes fewer.
const STRETCHES_A_THREAD: usize = 4;
const FIRST_WARM_UP: usize = 1 << 12;
/// Outputs wait in memory until the batch is done, so a machine that prints more than this runs on one thread.
const MOST_BYTES_A_STEP: usize = 32;

/// Holds back the lines of a stretch, for as long as they fit.
struct Holder<'t> {
    printer: Printer,
    text: Option<&'t mut Vec<u8>>,
    most_bytes: usize,
}

impl Holder<'_> {
    fn has_room(&self) -> bool {
        self.text.as_ref().is_none_or(|text| text.len() <= self.most_bytes)
    }
}

impl Host for Holder<'_> {
    fn logged(&mut self, records: &[u8]) {
        if let (true, Some(text)) = (self.has_room(), &mut self.text) {
            self.printer.print(records, text);
        }
    }
}

pub struct Stretches {
    warm_up: usize,
    /// Whether the last guesses were all right. Until they are, one small guess is tried first.
    has_guessed: bool,
    pause: Pause,
    /// What each stretch printed. The buffers are kept, since fresh memory is slow.
    texts: Vec<Vec<u8>>,
}

/// The machine after some events from a state, with its counts from zero, unless they fault or print too much.
fn stretch(
    (system, engine, printer): (&System, &Engine, &Printer),
    state: &[u8],
    batch: &Batch,
    events: Range<usize>,
    mut text: Option<&mut Vec<u8>>,
) -> Option<Machine> {
    text.iter_mut().for_each(|text| text.clear());
    let mut holder = Holder { printer: printer.clone(), text, most_bytes: MOST_BYTES_A_STEP * events.len() };
    let (mut machine, mut piece, nothing) =
        (engine.machine().ok()?, Batch::default(), vec![0; system.parameter_bytes()]);
    machine.configuration_mut()[..state.len()].copy_from_slice(state);
    for first in events.clone().step_by(Batch::PIECE) {
        batch.copy_piece(first..events.end, &mut piece);
        (piece.sound_codes(system.program) == piece.codes.len()).then_some(())?;
        let halt = engine.feed(&mut machine, system.entries.run.offer, (&piece.codes, &nothing), &mut holder);
        holder.logged(machine.take_log());
        (halt.fault.is_none() && holder.has_room()).then_some(())?;
    }
    Some(machine)
}

/// Whether so many events lead to the same state as they do after as many others.
fn forgets(with: (&System, &Engine, &Printer), state: &[u8], batch: &Batch, events: usize) -> bool {
    let end =
        |first| Some(stretch(with, state, batch, first..2 * events, None)?.configuration()[..state.len()].to_vec());
    end(0) == end(events)
}

impl Stretches {
    /// If it is forced, the first batch is shared out with no small guess before it.
    pub fn new(is_forced: bool) -> Self {
        Stretches { warm_up: FIRST_WARM_UP, has_guessed: is_forced, pause: Pause::NONE, texts: Vec::new() }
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

    /// After wrong guesses the warm-up grows, and once it cannot, guessing pauses.
    fn note(&mut self, has_guessed: bool, warm_up: usize) {
        self.has_guessed = has_guessed;
        if !has_guessed && warm_up == self.warm_up { self.warm_up *= 4 } else { self.pause.note(has_guessed) }
    }

    /// Runs a whole batch, or does nothing and gives false if that is not worth it or the batch holds a fault.
    pub fn run(
        &mut self,
        system: &System,
        engine: &Engine,
        machine: &mut Machine,
        batch: &Batch,
        sink: &mut Sink,
    ) -> bool {
        let (threads, size, printer) = (rayon::current_num_threads(), system.plan.ends[0], sink.printer());
        let count = (STRETCHES_A_THREAD * threads).min(batch.count / LEAST_STRETCH.max(8 * self.warm_up)).max(2);
        if !self.pause.may_guess() || threads < 2 || batch.count < 2 * LEAST_STRETCH || !batch.arguments.is_empty() {
            return false;
        }
        let (length, with) = (batch.count.div_ceil(count).next_multiple_of(8), (system, engine, &printer));
        let range = |index: usize| index * length..batch.count.min((index + 1) * length);
        let (warm_up, first) = (self.warm_up.min(length / 32 * 8), &machine.configuration()[..size]);
        if !self.has_guessed && !forgets(with, first, batch, warm_up) {
            self.note(false, warm_up);
            return false;
        }
        let mut texts = std::mem::take(&mut self.texts);
        texts.resize(count, Vec::new());
        let attempt = |(index, text): (usize, &mut Vec<u8>)| {
            let guess =
                stretch(with, first, batch, range(index).start.saturating_sub(warm_up)..range(index).start, None)?;
            stretch(with, &guess.configuration()[..size], batch, range(index), Some(text)).map(|end| (guess, end))
        };
        let attempts: Vec<Option<(Machine, Machine)>> = texts.par_iter_mut().enumerate().map(attempt).collect();
        let (mut kept, mut wrong): (Vec<Machine>, usize) = (Vec::new(), 0);
        for (index, (attempt, text)) in attempts.into_iter().zip(&mut texts).enumerate() {
            let start = kept.last().map_or(first, |last| &last.configuration()[..size]);
            let right = attempt.filter(|(guess, _)| guess.configuration()[..size] == *start).map(|(_, end)| end);
            wrong += usize::from(right.is_none());
            let Some(end) = right.or_else(|| stretch(with, start, batch, range(index), Some(text))) else {
                self.pause.note(false);
                return false;
            };
            kept.push(end);
        }
        self.note(wrong == 0, warm_up);
        for (end, text) in kept.iter().zip(&texts) {
            let totals = system
                .counts(machine.configuration())
                .zip(system.counts(end.configuration()))
                .flat_map(|(old, more)| (old + more).to_le_bytes());
            let totals: Vec<u8> = totals.collect();
            machine.configuration_mut()[system.bytes_of(system.plan.counts)].copy_from_slice(&totals);
            machine.configuration_mut()[..size].copy_from_slice(&end.configuration()[..size]);
            sink.whole_lines(text);
        }
        self.texts = texts;
        true
    }
}
