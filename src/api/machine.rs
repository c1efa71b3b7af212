//! A running model.

use super::{Control, Error, ErrorKind};
use crate::base::limits::RunLimits;
use crate::base::source::same_name;
use crate::project::Compiled;
use crate::sim::{Settings, Simulation, Sink, Stop, Strategy};
use crate::trace::{Alphabet, AnyTrace, Batch, Input, Source};
use std::io::Read;

/// A model running as compiled code. It starts on first use. After a run-time error, every step gives that error.
///
/// Signals and values are text, spelt as in traces. A line that `writeln` prints comes out behind `# `.
pub struct Machine<'a> {
    compiled: &'a Compiled,
    simulation: Simulation<'a>,
    alphabet: Alphabet,
    has_started: bool,
    failure: Option<Error>,
}

impl<'a> Machine<'a> {
    pub(super) fn new(control: &'a Control<'a>, seed: u64) -> Result<Self, Error> {
        let (compiled, settings) = (
            control.compiled,
            Settings { strategy: Strategy::Jit, seed, limits: RunLimits::DEFAULT, narrates: false, expected_steps: 0 },
        );
        let simulation = Simulation::new(&control.models, settings, Sink::new(&compiled.program, true, None))
            .map_err(|error| Error::new(ErrorKind::Limit, error))?;
        Ok(Machine {
            compiled,
            simulation,
            alphabet: Alphabet::new(compiled.program.clone()),
            has_started: false,
            failure: None,
        })
    }

    /// Supplies an external procedure. It is given the `in` arguments, and gives the others and then the result.
    pub fn supply(&mut self, procedure: &str, body: impl FnMut(&[String]) -> Vec<String> + 'a) -> Result<(), Error> {
        let signal = self
            .compiled
            .program
            .signals
            .entries()
            .find(|(_, signal)| signal.is_external && same_name(&signal.name, procedure));
        let (signal, _) = signal.ok_or_else(|| {
            Error::new(ErrorKind::BadInput, format!("the model calls no external procedure `{procedure}`"))
        })?;
        self.simulation.supply(signal, Box::new(body));
        Ok(())
    }

    fn attempt(&mut self, work: impl FnOnce(&mut Simulation<'a>) -> Result<(), Stop>) -> Result<(), Error> {
        self.failure.clone().map_or(Ok(()), Err)?;
        let started = if std::mem::replace(&mut self.has_started, true) { Ok(()) } else { self.simulation.start() };
        let outcome = started.and_then(|()| work(&mut self.simulation)).map_err(|stop| match stop {
            Stop::Fault { step, fault } => Error::fault(&format!("step {step}: "), fault, &self.compiled.sources),
            Stop::Damaged { step } => Error::new(ErrorKind::BadInput, format!("the trace is damaged at step {step}")),
            Stop::Jit(error) => Error::new(ErrorKind::Limit, error),
        });
        outcome.inspect_err(|error| self.failure = Some(error.clone()))
    }

    /// The lines that have come out and have not yet been given, such as those just before an error.
    pub fn take_outputs(&mut self) -> Vec<String> {
        String::from_utf8_lossy(&std::mem::take(&mut self.simulation.sink().text)).lines().map(str::to_owned).collect()
    }

    /// Runs the start transitions, if that has not happened, and gives their outputs.
    pub fn start(&mut self) -> Result<Vec<String>, Error> {
        self.step("")
    }

    /// Runs one line of a trace, such as `data(3, true)` or `+500`, and gives the outputs.
    pub fn step(&mut self, line: &str) -> Result<Vec<String>, Error> {
        let mut arguments = Vec::new();
        let code = self
            .alphabet
            .read_line(line.trim_end().as_bytes(), &mut arguments)
            .map_err(|message| Error::new(ErrorKind::BadInput, message))?;
        self.attempt(|simulation| code.map_or(Ok(()), |code| simulation.step(code, &arguments)))?;
        Ok(self.take_outputs())
    }

    /// Runs a whole trace, text or packed, and hands each output to `on_output`.
    pub fn run(&mut self, trace: impl Read + Send + 'static, mut on_output: impl FnMut(&str)) -> Result<(), Error> {
        let (mut source, mut batch) = (
            AnyTrace::new(
                Input { reader: Box::new(trace), name: "the trace".to_owned(), is_file: false, threads: 1 },
                self.compiled.program.clone(),
            ),
            Batch::default(),
        );
        loop {
            let (filled, outcome) = (source.fill(&mut batch), self.attempt(|simulation| simulation.feed(&mut batch)));
            self.take_outputs().iter().for_each(|line| on_output(line));
            if !outcome.and(filled.map_err(|error| Error::new(ErrorKind::BadInput, error)))? {
                return Ok(());
            }
        }
    }

    fn instance(&self, name: &str) -> Option<(&'a crate::ir::Process, &[crate::ir::Word])> {
        let program = &*self.compiled.program;
        let (slot, id) =
            program.slots().into_iter().enumerate().find(|(slot, _)| same_name(&program.slot_name(*slot), name))?;
        Some((&program.processes[id], &self.simulation.memories()[slot]))
    }

    /// The state of a process, or of one of its instances such as `worker(2)`.
    pub fn state(&self, instance: &str) -> Option<&str> {
        self.instance(instance).map(|(process, memory)| process.state_name(memory[0]))
    }

    pub fn value(&self, instance: &str, variable: &str) -> Option<String> {
        let ((process, memory), program) = (self.instance(instance)?, &self.compiled.program);
        let variable = process
            .variables
            .iter()
            .find(|each| each.role == crate::ir::Role::Declared && same_name(&each.name, variable))?;
        Some(program.types.value_text(variable.ty, program.variable_value(variable, memory)))
    }
}
