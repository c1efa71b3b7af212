//! Steps as the lines of a scenario or a trace.

use super::runner::{Outcome, Runner};
use super::state::State;
use super::step::{Event, Step, Values};
use crate::ir::*;
use crate::trace::Alphabet;

#[derive(Default)]
pub struct Script {
    pub text: String,
    /// The lines that are inputs or delays.
    pub inputs: usize,
}

/// As in `(3, true)`.
fn arguments(runner: &Runner, values: &Values) -> String {
    let types = &runner.domains.types;
    let each = |member: &Member| types.value_text(member.ty, &values.words[member.offset..]);
    format!("({})", Vec::from_iter(types[values.ty].members.iter().map(each)).join(", "))
}

impl Script {
    fn push_line(&mut self, line: &str) {
        self.text.push_str(line);
        self.text.push('\n');
    }

    pub fn push_delay(&mut self, delay: f64) {
        self.push_line(&Alphabet::delay_line(delay));
        self.inputs += 1;
    }

    /// What the environment does: the results of the calls, and then the event.
    pub fn push_step(&mut self, runner: &Runner, from: &State, step: &Step) {
        let program = runner.system.program;
        for values in &step.results {
            self.push_line(&format!("<- {}{}", program.signals[values.signal].name, arguments(runner, values)));
        }
        match &step.event {
            Event::Start => {}
            Event::Input(code, values) => {
                let values = values.as_ref().map(|values| arguments(runner, values)).unwrap_or_default();
                self.push_line(&format!("{}{values}", program.stimuli[*code].name));
                self.inputs += 1;
            }
            Event::Delay(_) | Event::Expiry | Event::Pause => self.push_delay(runner.delay(from, &step.event)),
        }
    }

    pub fn push_outputs(&mut self, runner: &Runner, outcome: &Outcome) {
        let program = runner.system.program;
        for (signal, shown) in &outcome.heard.outputs {
            let ty = program.signals[*signal].payload;
            let mut bytes = shown.clone();
            bytes.resize(program.types[ty].bytes, 0);
            self.push_line(&format!("-> {}", program.signal_text(*signal, &program.types.to_words(ty, &bytes))));
        }
    }
}
