//! Runs a small process from a table of its supervised system.
//!
//! A batch is walked in several lanes at once. A lane's first state is guessed by walking the events just before it;
//! each guess is then checked, and a wrong one is undone. When only counts are wanted, a packed trace is walked a
//! byte at a time.

use super::pause::Pause;
use super::sink::{Phrases, Sink, tally};
use crate::ir::queue::Handling;
use crate::ir::*;
use crate::jit::{JitError, LANES, STEP_LANES, StepTable, StrideTable, Walkers};
use crate::trace::Batch;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// The state after a fault. It leads only to itself, and a batch that reaches it is run again another way.
const FAULT: usize = 0;
/// A byte table has 2 KiB a state, and only pays while it stays near the processor.
const MOST_STRIDE_STATES: usize = 2048;
const WARM_UP_BYTES: usize = 256;
const WARM_UP_STEPS: usize = 512;
/// Counts are 32 bits wide.
const FOLD_BYTES: usize = 1 << 30;

/// What a step does, its new state aside.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Effect {
    is_discard: bool,
    outputs: Vec<(SignalId, Vec<Word>)>,
}

impl Host for Effect {
    fn output(&mut self, output: &Output, _: Option<Word>, payload: &mut [Word]) -> Result<(), FaultKind> {
        self.outputs.push((output.signal, payload.to_vec()));
        // A flood of outputs is no entry for a table.
        if self.outputs.len() > 64 { Err(FaultKind::QueueFull) } else { Ok(()) }
    }
}

pub struct Tabled {
    /// The memory of each state.
    states: IndexSet<Vec<Word>, FxBuildHasher>,
    effects: IndexSet<Effect, FxBuildHasher>,
    phrases: Phrases,
    /// How often each effect has happened since the counts were handed over.
    uses: Vec<u64>,
    steps: StepTable,
    /// For one width of code, with the bytes walked since its counts were folded.
    strides: Option<(usize, StrideTable, usize)>,
    walkers: Walkers,
    pause: Pause,
    log: Vec<u16>,
}

impl Tabled {
    pub fn suits(program: &Program) -> bool {
        let is_bare = |stimulus: &Stimulus| stimulus.signal.is_some_and(|signal| program.payload_words(signal) == 0);
        program.stimuli.iter().all(is_bare)
            && program.lone_process().is_some_and(|process| {
                process.follows_inputs_alone() && !process.writes() && process.initial.len() <= 256
            })
    }

    /// The table of what can be reached from `memory`, or `None` if it has more than `budget` entries.
    pub fn build(
        program: &Program,
        engine: &mut dyn Engine,
        memory: &[Word],
        budget: usize,
    ) -> Result<Option<Tabled>, JitError> {
        let (process, inputs) = (&program.processes[ProcessId(0)], program.stimuli.len());
        let mut states: IndexSet<Vec<Word>, FxBuildHasher> = [Vec::new(), memory.to_vec()].into_iter().collect();
        let mut effects: IndexSet<Effect, FxBuildHasher> = [Effect::default()].into_iter().collect();
        let (mut moves, mut next) = (vec![(FAULT, 0); inputs], 1);
        while next < states.len() {
            if states.len() * inputs > budget || effects.len() + inputs > usize::from(u16::MAX) {
                return Ok(None);
            }
            for signal in program.stimuli.iter().filter_map(|stimulus| stimulus.signal) {
                let (mut memory, mut effect) = (states[next].clone(), Effect::default());
                let outcome =
                    match process.handling(&process.states[StateId(memory[0] as u32)], signal, &mut |_| Ok(true)) {
                        Ok(Handling::Take(reaction)) => engine.fire(
                            ProcessId(0),
                            reaction,
                            Activation { memory: &mut memory, arguments: &[], now: 0.0, host: &mut effect },
                        ),
                        _ => {
                            effect.is_discard = true;
                            Ok(())
                        }
                    };
                match outcome {
                    Ok(()) => moves.push((states.insert_full(memory).0, effects.insert_full(effect).0 as u16)),
                    Err(fault) if fault.kind.is_limit() => return Ok(None),
                    Err(_) => moves.push((FAULT, 0)),
                }
            }
            next += 1;
        }
        let mut phrases = Phrases::default();
        for effect in &effects {
            phrases.add(
                effect
                    .outputs
                    .iter()
                    .flat_map(|(signal, payload)| (program.signal_text(*signal, payload) + "\n").into_bytes())
                    .collect(),
            );
        }
        let steps = StepTable::new(states.len(), inputs + 1, |state, code| {
            if code < inputs { moves[state * inputs + code] } else { (FAULT, 0) }
        });
        Ok(Some(Tabled {
            uses: vec![0; effects.len()],
            states,
            effects,
            phrases,
            steps,
            strides: None,
            walkers: Walkers::new()?,
            pause: Pause::NONE,
            log: Vec::new(),
        }))
    }

    /// Runs a whole batch, or does nothing and gives false if it holds a fault or a step of time.
    pub fn run(
        &mut self,
        memory: &mut [Word],
        batch: &mut Batch,
        sink: &mut Sink,
        repays_strides: impl Fn(usize) -> bool,
    ) -> bool {
        let Some(first) = self.states.get_index_of(&*memory).filter(|_| batch.arguments.is_empty()) else {
            return false;
        };
        let takes_strides = !sink.prints
            && (1..=4).contains(&batch.width)
            && self.states.len() <= MOST_STRIDE_STATES
            && repays_strides(self.states.len() * 256);
        let last = if takes_strides {
            self.run_packed(first, batch)
        } else {
            batch.unpack();
            let last = self.run_codes(first, &batch.codes);
            match (last, sink.prints) {
                (FAULT, _) => {}
                (_, true) => sink.phrases(&self.phrases, &self.log),
                (_, false) => tally(&self.log, &mut self.uses),
            }
            last
        };
        if last != FAULT {
            memory.copy_from_slice(&self.states[last]);
        }
        last != FAULT
    }

    /// Walks one code a look-up, and leaves the effect of each in the log.
    fn run_codes(&mut self, first: usize, codes: &[u16]) -> usize {
        self.log.resize(codes.len(), 0);
        let (stride, mut state, mut done) = (codes.len() / STEP_LANES, [first], 0);
        let mut walk = |states: &mut [usize], start: usize, length: usize| {
            self.walkers.steps(&self.steps, states, &codes[start..], &mut self.log[start..], stride, length)
        };
        if stride >= 4 * WARM_UP_STEPS && self.pause.may_guess() {
            let (mut guesses, mut wrong) = ([first; STEP_LANES], 0);
            walk(&mut guesses, stride - WARM_UP_STEPS, WARM_UP_STEPS);
            guesses.rotate_right(1);
            guesses[0] = first;
            let mut ends = guesses;
            walk(&mut ends, 0, stride);
            for lane in 0..STEP_LANES {
                if [guesses[lane]] == state {
                    state = [ends[lane]];
                } else {
                    walk(&mut state, lane * stride, stride);
                    wrong += 1;
                }
            }
            self.pause.note(wrong <= 1);
            done = STEP_LANES * stride;
        }
        walk(&mut state, done, codes.len() - done);
        state[0]
    }

    /// The steps that the first `count` codes of a byte make: each one's next state and effect.
    fn byte_steps(
        steps: &StepTable,
        state: usize,
        byte: u8,
        width: usize,
        count: usize,
    ) -> impl Iterator<Item = (usize, u16)> {
        (0..count).scan(state, move |state, index| {
            Some(steps.step(*state, usize::from(byte) >> (index * width) & ((1 << width) - 1)))
                .inspect(|step| *state = step.0)
        })
    }

    fn run_packed(&mut self, first: usize, batch: &Batch) -> usize {
        let (width, each) = (batch.width, 8 / batch.width);
        if self.strides.as_ref().is_some_and(|strides| strides.0 != width || strides.2 > FOLD_BYTES) {
            self.fold();
            self.strides.take_if(|strides| strides.0 != width);
        }
        let next =
            |state, byte| Self::byte_steps(&self.steps, state, byte, width, each).last().map_or(FAULT, |step| step.0);
        let (_, table, walked) =
            self.strides.get_or_insert_with(|| (width, StrideTable::new(self.states.len(), next), 0));
        let (bytes, ending) = batch.packed.split_at(batch.count / each);
        *walked += bytes.len();
        let (mut state, mut rounds) = (first, bytes.chunks_exact(LANES * Walkers::LANE_BYTES));
        for round in &mut rounds {
            if !self.pause.may_guess() {
                state = table.walk(state, round, 1);
                continue;
            }
            let lanes: Vec<&[u8]> = round.chunks(Walkers::LANE_BYTES).collect();
            let guesses: [usize; LANES] = std::array::from_fn(|lane| match lane {
                0 => state,
                _ => table.walk(state, &lanes[lane - 1][Walkers::LANE_BYTES - WARM_UP_BYTES..], 0),
            });
            let (mut ends, mut wrong) = (self.walkers.strides(table, guesses, round), 0);
            for lane in 0..LANES {
                if guesses[lane] != state {
                    table.walk(guesses[lane], lanes[lane], -1);
                    (ends[lane], wrong) = (table.walk(state, lanes[lane], 1), wrong + 1);
                }
                state = ends[lane];
            }
            self.pause.note(wrong <= 1);
        }
        state = table.walk(state, rounds.remainder(), 1);
        let last_steps: Vec<(usize, u16)> =
            Self::byte_steps(&self.steps, state, ending.first().copied().unwrap_or(0), width, batch.count % each)
                .collect();
        let last = last_steps.last().map_or(state, |step| step.0);
        if last == FAULT {
            table.walk(first, bytes, -1);
        } else {
            last_steps.iter().for_each(|step| self.uses[usize::from(step.1)] += 1);
        }
        last
    }

    fn fold(&mut self) {
        let Some((width, table, walked)) = &mut self.strides else { return };
        for (state, byte, count) in table.take_counts() {
            Self::byte_steps(&self.steps, state, byte, *width, 8 / *width)
                .for_each(|step| self.uses[usize::from(step.1)] += u64::from(count));
        }
        *walked = 0;
    }

    /// Adds the outputs that it has counted to the sink's, and gives the number of discards.
    pub fn hand_over(&mut self, sink: &mut Sink) -> u64 {
        self.fold();
        let mut discarded = 0;
        for (effect, uses) in self.effects.iter().zip(self.uses.iter_mut().map(std::mem::take)) {
            effect.outputs.iter().for_each(|output| sink.counts[output.0] += uses);
            discarded += if effect.is_discard { uses } else { 0 };
        }
        discarded
    }
}
