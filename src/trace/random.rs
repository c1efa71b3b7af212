//! Random traces.

use super::{Batch, Source, TraceError};
use crate::ir::{Program, real_word};
use crate::values::domain::Random;
use std::sync::Arc;

const EVENTS: u64 = 1 << 16;
/// A batch ends once its arguments pass this many bytes.
const ARGUMENT_BYTES: usize = 1 << 18;

pub struct RandomTrace {
    program: Arc<Program>,
    random: Random,
    drawn: u64,
    total: u64,
    /// The stimuli, and a step of time if the model can tell.
    kinds: usize,
}

impl RandomTrace {
    pub fn new(program: Arc<Program>, total: u64, seed: u64) -> Self {
        let has_time =
            program.processes.iter().any(|process| !process.timers.is_empty() || process.reads_time.is_some());
        let kinds = program.stimuli.len() + usize::from(has_time);
        // `decision any` draws from the seed itself, so a recorded trace makes the same choices.
        RandomTrace { random: Random(!seed), drawn: 0, total: if kinds == 0 { 0 } else { total }, kinds, program }
    }
}

impl Source for RandomTrace {
    fn fill(&mut self, batch: &mut Batch) -> Result<bool, TraceError> {
        let (program, random, wanted) =
            (&*self.program, &mut self.random, (self.total - self.drawn).min(EVENTS) as usize);
        let mut words = Vec::new();
        batch.clear();
        while batch.codes.len() < wanted && batch.arguments.len() <= ARGUMENT_BYTES {
            let code = random.below(self.kinds);
            batch.codes.push(code as u16);
            match program.stimuli.get(code).map(|stimulus| stimulus.signal) {
                None => batch.arguments.extend(
                    real_word(((1 + random.below(9)) * [1, 10, 100, 1000][random.below(4)]) as f64).to_le_bytes(),
                ),
                Some(Some(signal)) if program.payload_words(signal) > 0 => {
                    let (signal, first) = (&program.signals[signal], batch.arguments.len());
                    words.clear();
                    program.types.push_default(signal.payload, &mut words);
                    for member in &program.types[signal.payload].members[..signal.arity] {
                        program.types.draw(member.ty, random, &mut words[member.offset..]);
                    }
                    batch.arguments.resize(first + program.types[signal.payload].bytes, 0);
                    program.types.store(signal.payload, &words, &mut batch.arguments[first..]);
                }
                Some(_) => {}
            }
        }
        self.drawn += batch.codes.len() as u64;
        (batch.count, batch.position) = (batch.codes.len(), self.drawn);
        Ok(self.drawn < self.total)
    }
}
