//! The generated program of a system, moved from any state at rest.

use super::events::{Event, Input};
use crate::base::limits::RunLimits;
use crate::code::*;
use crate::control::ControlModel;
use crate::ir::*;
use crate::jit::{Effort, Engine, NoMemory};
use crate::moves::outside;
use crate::search::workbench::Trial;
use crate::system::{Moments, Options, Outputs, Schedule, System};

/// Puts the components that matter into a configuration.
pub type Load<'l> = &'l dyn Fn(&System, &mut [u8]);
/// Is given the configuration after each way that an event can go.
pub type Visit<'v> = &'v mut dyn FnMut(&System, &[u8]);

pub struct Runner<'a> {
    pub system: System<'a>,
    engine: Engine,
    machine: Machine,
    /// The configuration after the start, but for the signals.
    base: Vec<u8>,
    parameters: Vec<u8>,
    trial: Trial,
}

impl<'a> Runner<'a> {
    /// `conditions` are those that [`Runner::holds`] can be asked.
    pub fn new(
        models: &'a [ControlModel<'a>],
        conditions: &[&'a Condition],
        limits: RunLimits,
    ) -> Result<Self, NoMemory> {
        let mut options = Options::new(Schedule::Run, Outputs::Dropped, limits);
        options.instruments.conditions = conditions;
        options.instruments.settable_timers = true;
        options.instruments.addressed_inputs = true;
        options.moments = Moments::Drawn;
        let system = System::new(models, &options);
        let engine = Engine::compiled(&system.code, Effort::Quick);
        Ok(Runner {
            machine: engine.machine()?,
            base: vec![0; system.plan.ends[2]],
            parameters: vec![0; system.parameter_bytes().max(size_of::<f64>())],
            trial: Trial::default(),
            system,
            engine,
        })
    }

    /// Gives the configuration.
    pub fn load(&mut self, load: Load) -> &mut [u8] {
        let configuration = self.machine.configuration_mut();
        configuration[..self.base.len()].copy_from_slice(&self.base);
        load(&self.system, configuration);
        configuration
    }

    /// Makes a call once for each way that its draws can go. Gives a fault if any has one, and a limit before all others.
    fn attempt(&mut self, routine: RoutineId, code: usize, load: Load, visit: Visit) -> Option<Fault> {
        let mut first_fault = None;
        self.trial.script.restart();
        loop {
            self.load(load);
            let call = Call { routine, words: [code as Word, 0, 0], reference: &self.parameters };
            match self.engine.call(&mut self.machine, call, &mut self.trial) {
                Ok(_) => visit(&self.system, self.machine.configuration()),
                Err(fault) if fault.kind.is_limit() => return Some(fault),
                Err(fault) => first_fault = first_fault.or(Some(fault)),
            }
            if !self.trial.script.advance() {
                return first_fault;
            }
        }
    }

    pub fn start(&mut self, visit: Visit) -> Option<Fault> {
        let fault = self.attempt(self.system.entries.run.start, 0, &|_, _| {}, visit);
        self.base = self.machine.configuration()[..self.base.len()].to_vec();
        fault
    }

    fn is_pending(&self, timer: Input) -> bool {
        let number = timer.timer(self.system.program);
        let leaf = number.and_then(|number| self.system.timer_leaf(timer.instance, number));
        leaf.is_some_and(|leaf| leaf.get(self.machine.configuration()) != 0)
    }

    /// Lets one tick pass, at which some timers fall due.
    fn expire_together(&mut self, timers: &[Input], load: Load, visit: Visit) -> Option<Fault> {
        let program = self.system.program;
        let number = |timer: &Input| Some(self.system.timer_number(timer.instance, timer.timer(program)?));
        let due = Vec::from_iter(timers.iter().filter_map(number));
        Storage::I64.put(&mut self.parameters, real_word(1.0 / self.system.plan.clock?.ticks_in_a_unit));
        let load_due = |system: &System, configuration: &mut [u8]| {
            load(system, configuration);
            outside::make_due(system, configuration, &due);
        };
        self.attempt(self.system.entries.run.offer, program.stimuli.len(), &load_due, visit)
    }

    /// An input that would be discarded or saved, and a timer that is not set, are no events, and have no outcome.
    pub fn offer(&mut self, event: &Event, load: Load, visit: Visit) -> Option<Fault> {
        let program = self.system.program;
        let Input { stimulus, instance } = event.input;
        self.load(load);
        let configuration = self.machine.configuration();
        let state =
            self.system.scalar(self.system.locate(self.system.plan.sets[instance.process].state, instance.index));
        if !event.input.is_taken(program, StateId(state.get(configuration) as u32)) {
            return None;
        }
        if event.input.timer(program).is_some() {
            let timers = [&[event.input], &event.with[..]].concat();
            if !timers.iter().all(|&timer| self.is_pending(timer)) {
                return None;
            }
            if timers.len() > 1 {
                return self.expire_together(&timers, load, visit);
            }
        }

        let signal = program.stimuli[stimulus].signal;
        if let Some(signal) = signal {
            program.types.store(program.signals[signal].payload, &event.arguments, &mut self.parameters);
        }
        let may_wait = signal.filter(|&signal| {
            !program.signals[signal].is_timer && self.system.plan.sets[instance.process].needs.scans()
        });
        let standing = |system: &System, configuration: &[u8], signal: SignalId| {
            let waiting = system.signals(configuration, instance).filter(|each| each.0 == signal).count();
            (system.memory(configuration, instance), waiting)
        };
        let before = may_wait.map(|signal| (signal, standing(&self.system, configuration, signal)));
        let addressed = |system: &System, configuration: &mut [u8]| {
            load(system, configuration);
            system.address(configuration, instance);
        };
        self.attempt(self.system.entries.run.offer, stimulus, &addressed, &mut |system, configuration| {
            let only_waits = before.as_ref().is_some_and(|(signal, (memory, waiting))| {
                let after = standing(system, configuration, *signal);
                after.0 == *memory && after.1 > *waiting
            });
            if !only_waits {
                visit(system, configuration);
            }
        })
    }

    pub fn holds(&mut self, condition: usize, load: Load) -> Result<bool, Fault> {
        self.load(load);
        let call = Call { routine: self.system.entries.conditions[condition], words: [0; 3], reference: &[] };
        self.engine.call(&mut self.machine, call, &mut Unobserved).map(|word| word != 0)
    }
}
