//! Random traces.

use super::{ARGUMENT_WORDS, Batch, Source, TraceError};
use crate::ir::{Program, real_word};
use crate::values::domain::Random;
use std::sync::Arc;

const EVENTS: u64 = 1 << 16;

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
        batch.clear();
        while batch.codes.len() < wanted && batch.arguments.len() <= ARGUMENT_WORDS {
            let code = random.below(self.kinds);
            batch.codes.push(code as u16);
            match program.stimuli.get(code).map(|stimulus| stimulus.signal) {
                None => batch
                    .arguments
                    .push(real_word(((1 + random.below(9)) * [1, 10, 100, 1000][random.below(4)]) as f64)),
                Some(Some(signal)) if program.payload_words(signal) > 0 => {
                    let (signal, first) = (&program.signals[signal], batch.arguments.len());
                    program.types.push_default(signal.payload, &mut batch.arguments);
                    for member in &program.types[signal.payload].members[..signal.arity] {
                        program.types.draw(member.ty, random, &mut batch.arguments[first + member.offset..]);
                    }
                }
                Some(_) => {}
            }
        }
        self.drawn += batch.codes.len() as u64;
        (batch.count, batch.position) = (batch.codes.len(), self.drawn);
        Ok(self.drawn < self.total)
    }
}
