//! Moves one instance at a time through the entries of a generated program. Searches and replays both do it so.

use crate::code::*;
use crate::ir::*;
use crate::jit::Engine;
use crate::system::{Instance, Prompt, StepEntries, System};

#[derive(Clone, Copy)]
pub enum Act<'x> {
    Begin,
    /// The signal at this position of the queue.
    Take(usize),
    /// A signal comes while there is nothing to take. The parameters are as long as any can be.
    Arrive(SignalId, &'x [u8]),
    /// The timer with this number puts its signal in the queue.
    Expire(usize),
    /// The unprompted transition with this selector.
    Fire(Word),
    /// A step of the task with this number, with the parameters that it sends if it is the environment's.
    Task(usize, &'x [u8]),
}

#[derive(Clone, Copy)]
pub struct Stepper<'s, 'a> {
    pub system: &'s System<'a>,
    pub engine: &'s Engine,
    /// Zeros, as long as any parameters.
    pub nothing: &'s [u8],
}

impl Stepper<'_, '_> {
    #[inline(always)]
    fn call(
        &self,
        machine: &mut Machine,
        host: &mut dyn Host,
        routine: Option<RoutineId>,
        (at, word): (Instance, Word),
        reference: &[u8],
    ) -> Result<Word, Fault> {
        routine.map_or(Ok(0), |routine| {
            self.engine.call(machine, Call { routine, words: [at.index as Word, word, 0], reference }, host)
        })
    }

    #[inline(always)]
    fn entries(&self, at: Instance) -> &StepEntries {
        &self.system.entries.steps[at.process]
    }

    fn selector(&self, at: Instance, signal: SignalId) -> Word {
        self.system.plan.sets[at.process].selectors[&Prompt::Signal(signal)]
    }

    pub fn populate(&self, machine: &mut Machine) -> Result<(), Fault> {
        self.engine
            .call(
                machine,
                Call { routine: self.system.entries.populate, words: [0; 3], reference: &[] },
                &mut Unobserved,
            )
            .map(drop)
    }

    /// The position of the signal that is next in a queue of this length.
    #[inline(always)]
    pub fn next(&self, machine: &mut Machine, at: Instance, length: usize) -> Result<Option<usize>, Fault> {
        let position = if length == 0 {
            0
        } else {
            self.call(machine, &mut Unobserved, self.entries(at).next, (at, 0), self.nothing)?
        };
        Ok(Some(position as usize).filter(|&position| position < length))
    }

    pub fn saves(&self, machine: &mut Machine, at: Instance, signal: SignalId) -> Result<bool, Fault> {
        Ok(self.call(
            machine,
            &mut Unobserved,
            self.entries(at).saves,
            (at, self.selector(at, signal)),
            self.nothing,
        )? != 0)
    }

    /// The selector of the enabled `input none`, or continuous signal, that comes after so many others.
    pub fn unprompted(
        &self,
        machine: &mut Machine,
        at: Instance,
        is_spontaneous: bool,
        skipped: usize,
    ) -> Result<Option<Word>, Fault> {
        let (routine, ty) =
            (self.entries(at).unprompted[usize::from(is_spontaneous)], self.system.plan.sets[at.process].selector_type);
        let selector = self.call(machine, &mut Unobserved, routine, (at, skipped as Word), self.nothing)?;
        Ok((routine.is_some() && selector < self.system.code.types[ty].interval().high).then_some(selector))
    }

    /// Under tmc's rules: each task that may move, with whether it goes on with a step that it has begun.
    pub fn movable(&self, machine: &mut Machine) -> Vec<(usize, bool)> {
        let (tasks, routine) = (
            self.system.program.wiring.tasks.as_deref().unwrap_or_default(),
            self.system.entries.tasks.map(|tasks| tasks.readiness),
        );
        let ask = |index| match self.call(
            machine,
            &mut Unobserved,
            routine,
            (Instance { process: ProcessId(0), index }, 0),
            self.nothing,
        ) {
            Ok(readiness @ 1..) => Some((index, readiness == 2)),
            _ => None,
        };
        let mut all: Vec<(usize, bool)> = (0..tasks.len()).filter_map(ask).collect();
        let highest = all.iter().map(|each| tasks[each.0].priority).max();
        all.retain(|each| Some(tasks[each.0].priority) == highest);
        all
    }

    /// Whether a timer is set, and its signal not in the queue.
    pub fn is_pending(&self, configuration: &[u8], at: Instance, timer: &Timer) -> bool {
        let (system, set) = (self.system, &self.system.plan.sets[at.process]);
        let is_active = set.variables[timer.active]
            .is_some_and(|each| system.scalar(system.locate(each, at.index)).get(configuration) != 0);
        is_active && !system.signals(configuration, at).any(|(signal, _)| signal == timer.signal)
    }

    #[inline(always)]
    pub fn perform(&self, machine: &mut Machine, host: &mut dyn Host, at: Instance, act: Act) -> Result<(), Fault> {
        let entries = self.entries(at);
        let (routine, word, reference) = match act {
            Act::Begin => (entries.begin, 0, self.nothing),
            Act::Take(position) => (entries.take, position as Word, self.nothing),
            Act::Arrive(signal, parameters) => (entries.arrive, self.selector(at, signal), parameters),
            Act::Expire(timer) => (entries.expire, timer as Word, self.nothing),
            Act::Task(task, parameters) => {
                return self
                    .call(
                        machine,
                        host,
                        self.system.entries.tasks.map(|tasks| tasks.step),
                        (Instance { index: task, ..at }, 0),
                        parameters,
                    )
                    .map(drop);
            }
            Act::Fire(selector) => (entries.fire, selector, self.nothing),
        };
        self.call(machine, host, routine, (at, word), reference).map(drop)
    }
}
