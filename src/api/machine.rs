//! A running model.

use super::control::Control;
use super::error::{Error, ErrorKind};
use crate::base::source::same_name;
use crate::project::Compiled;
use crate::sim::{Settings, Simulation, Stop, Strategy};
use crate::system::Outputs;
use crate::trace::{Alphabet, AnyTrace, Input, Line, Source, results};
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

impl Control<'_> {
    /// Compiles the model for running. `seed` is what `decision any` draws from.
    pub fn machine(&self, seed: u64) -> Result<Machine<'_>, Error> {
        self.machine_on(Strategy::Jit, seed)
    }

    /// The same on another engine. Where no machine code can be made, it interprets.
    pub fn machine_on(&self, engine: Strategy, seed: u64) -> Result<Machine<'_>, Error> {
        let (compiled, mut settings) =
            (self.compiled, Settings { seed, ..Settings::new(engine, Outputs::Logged, self.limits.of_run()) });
        settings.options.instruments.external_calls = true;
        let (simulation, alphabet) =
            (Simulation::new(&self.models, settings, None)?, Alphabet::new(compiled.program.clone()));
        Ok(Machine { compiled, simulation, alphabet, has_started: false, failure: None })
    }
}

impl<'a> Machine<'a> {
    /// Supplies an external procedure. It is given the `in` arguments, and gives the others and then the result.
    ///
    /// If it panics, the panic goes on from the call that ran the model, and the machine can run no further.
    pub fn supply(&mut self, procedure: &str, body: impl FnMut(&[String]) -> Vec<String> + 'a) -> Result<(), Error> {
        let signal = self
            .compiled
            .program
            .signals
            .iter()
            .find(|(_, signal)| signal.is_external && same_name(&signal.name, procedure));
        let (signal, _) = signal.ok_or_else(|| {
            Error::new(ErrorKind::BadInput, format!("the model calls no external procedure `{procedure}`"))
        })?;
        self.simulation.supply(signal, Box::new(body));
        Ok(())
    }

    fn explain(&self, stop: Stop) -> Error {
        Error::of_stop(stop, "the trace", &self.compiled.program.name, &self.compiled.sources)
    }

    fn attempt(&mut self, work: impl FnOnce(&mut Simulation<'a>) -> Result<(), Stop>) -> Result<(), Error> {
        self.failure.clone().map_or(Ok(()), Err)?;
        // It stays if a supplied procedure panics.
        self.failure = Some(Error::new(ErrorKind::Misbehaves, "a supplied procedure has panicked"));
        let started = if std::mem::replace(&mut self.has_started, true) { Ok(()) } else { self.simulation.start() };
        let outcome = started.and_then(|()| work(&mut self.simulation));
        self.failure = outcome.err().map(|stop| self.explain(stop));
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// The lines that have come out and have not yet been given, such as those just before an error.
    pub fn take_outputs(&mut self) -> Vec<String> {
        String::from_utf8_lossy(&std::mem::take(&mut self.simulation.sink().text)).lines().map(str::to_owned).collect()
    }

    /// Runs the start transitions, if that has not happened, and gives their outputs.
    pub fn start(&mut self) -> Result<Vec<String>, Error> {
        self.step("")
    }

    /// Runs one line of a trace, such as `data(3, true)`, `+500` or `<- sense(true)`, and gives the outputs.
    ///
    /// A `<-` line does not start the machine, so its results can serve a start transition.
    pub fn step(&mut self, line: &str) -> Result<Vec<String>, Error> {
        let mut arguments = Vec::new();
        let line = self
            .alphabet
            .read_line(line.trim_end().as_bytes(), &mut arguments)
            .map_err(|message| Error::new(ErrorKind::BadInput, message))?;
        match line {
            Line::Blank => self.attempt(|_| Ok(()))?,
            Line::Event(code) => self.attempt(|simulation| simulation.step(code, &arguments))?,
            Line::Results(results) => {
                self.failure.clone().map_or(Ok(()), Err)?;
                self.simulation.give(&results).map_err(|stop| self.explain(stop))?;
            }
        }
        Ok(self.take_outputs())
    }

    /// Runs a whole trace, text or packed, and hands each output to `on_output`.
    pub fn run(&mut self, trace: impl Read + Send + 'static, mut on_output: impl FnMut(&str)) -> Result<(), Error> {
        let name = "the trace".to_owned();
        let input = Input { reader: Box::new(trace), name, is_scenario: false, is_file: false, threads: 1 };
        let mut source: Box<dyn Source> = Box::new(AnyTrace::new(input, self.compiled.program.clone()));
        let mut batch = results::take_leading(&mut source);
        self.simulation.feed(&mut batch).map_err(|stop| self.explain(stop))?;
        loop {
            let (filled, outcome) = (source.fill(&mut batch), self.attempt(|simulation| simulation.feed(&mut batch)));
            self.take_outputs().iter().for_each(|line| on_output(line));
            if !outcome.and(filled.map_err(|error| Error::new(ErrorKind::BadInput, error)))? {
                return Ok(());
            }
        }
    }

    fn instance(&self, name: &str) -> Option<(&'a crate::ir::Process, Vec<crate::ir::Word>)> {
        let system = &self.simulation.system;
        let instance = system.instances().find(|&each| same_name(&system.name(each), name))?;
        Some((&system.program.processes[instance.process], self.simulation.memory(instance)))
    }

    /// The state of a process, or of one of its instances such as `worker(2)`.
    pub fn state(&self, instance: &str) -> Option<&str> {
        self.instance(instance).map(|(process, memory)| process.state_name(memory[0]))
    }

    /// The value of one of its variables.
    pub fn value(&self, instance: &str, variable: &str) -> Option<String> {
        let ((process, memory), program) = (self.instance(instance)?, &self.compiled.program);
        let variable = process
            .variables
            .values()
            .find(|each| each.role == crate::ir::Role::Declared && same_name(&each.name, variable))?;
        Some(program.types.value_text(variable.ty, program.variable_value(variable, &memory)))
    }
}
