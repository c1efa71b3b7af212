//! Follows a counterexample, choice by choice.

use super::counterexample::{Action, Counterexample, Move};
use super::simulation::{Settings, Simulation, Stop};
use super::stepper::{Act, Stepper};
use super::world::Choices;
use crate::code::*;
use crate::ir::*;
use crate::system::{Schedule, Time};

impl Settings {
    pub fn replaying(mut self, counterexample: &Counterexample) -> Settings {
        self.options.schedule =
            Schedule::Replay(if counterexample.tick.is_some() { Time::Kept } else { Time::Ignored });
        self.options.limits.queue = counterexample.queue;
        self.options.limits.tick = counterexample.tick;
        self
    }
}

/// Makes a move. Gives false, having done nothing, if it is not possible.
fn perform(
    stepper: Stepper,
    machine: &mut Machine,
    host: &mut dyn Host,
    Move { slot, action, .. }: &Move,
) -> Result<bool, Fault> {
    let (system, at) = (stepper.system, stepper.system.instance(*slot));
    let (process, parameters) =
        (&system.program.processes[at.process], |signal, words| system.parameters(signal, words));
    if let Action::Task(task, sent) = action {
        let given = sent.as_ref().map_or(stepper.nothing.to_vec(), |(signal, words)| parameters(*signal, words));
        let is_movable = stepper.movable(machine).iter().any(|each| each.0 == *task);
        return if is_movable {
            stepper.perform(machine, host, at, Act::Task(*task, &given)).map(|()| true)
        } else {
            Ok(false)
        };
    }
    if process.stopped.is_some_and(|stopped| system.memory(machine.configuration(), at)[0] == Word::from(stopped.0)) {
        return Ok(false);
    }
    let queue: Vec<SignalId> = system.signals(machine.configuration(), at).map(|each| each.0).collect();
    let pending = |signal, machine: &Machine| {
        process
            .timers
            .iter()
            .position(|timer| timer.signal == signal && stepper.is_pending(machine.configuration(), at, timer))
    };
    let is_offered =
        |signal| system.program.stimuli.iter().any(|each| (each.process, each.signal) == (at.process, Some(signal)));
    let given = if let Action::Input(signal, words) = action { parameters(*signal, words) } else { Vec::new() };
    let act = match (action, stepper.next(machine, at, queue.len())?) {
        (Action::Take(signal), Some(position)) => (queue[position] == *signal).then_some(Act::Take(position)),
        (Action::Continuous(index), None) => stepper.unprompted(machine, at, false, *index)?.map(Act::Fire),
        (Action::Spontaneous(index), _) => stepper.unprompted(machine, at, true, *index)?.map(Act::Fire),
        (Action::Input(signal, _), None) => is_offered(*signal).then_some(Act::Arrive(*signal, &given)),
        (Action::Timer(signal), None) => pending(*signal, machine).map(|_| Act::Arrive(*signal, stepper.nothing)),
        (Action::Timer(signal) | Action::Expire(signal), _) if system.entries.steps[at.process].expire.is_some() => {
            pending(*signal, machine).map(Act::Expire)
        }
        _ => None,
    };
    act.map_or(Ok(false), |act| stepper.perform(machine, host, at, act).map(|()| true))
}

impl Simulation<'_> {
    fn scripted(
        &mut self,
        step: u64,
        choices: &[bool],
        work: impl FnOnce(Stepper, &mut Machine, &mut dyn Host) -> Result<bool, Fault>,
    ) -> Result<(), Stop> {
        self.world.choices = Choices::scripted(choices);
        self.announce_program();
        let (nothing, mut is_possible) = (vec![0; self.system.parameter_bytes()], false);
        let outcome = self.attempt(|this| {
            this.machine.configuration_mut()[this.system.bytes_of(this.system.plan.transitions)].fill(0);
            let stepper = Stepper { system: &this.system, engine: &this.engine, nothing: &nothing };
            work(stepper, &mut this.machine, &mut this.world).map(|outcome| is_possible = outcome)
        });
        outcome.map_err(|fault| Stop::Fault { step, fault })?;
        match &self.world.choices {
            Choices::Scripted { left, ran_out: false, .. } if left.is_empty() && is_possible => {
                self.steps = step;
                Ok(())
            }
            _ => Err(Stop::Damaged { step }),
        }
    }

    pub fn replay_start(&mut self, counterexample: &Counterexample) -> Result<(), Stop> {
        self.scripted(0, &counterexample.start, |stepper, machine, host| {
            stepper.populate(machine)?;
            let mut order = counterexample.order.iter().map(|&slot| stepper.system.instance(slot));
            order.try_for_each(|at| stepper.perform(machine, host, at, Act::Begin)).map(|()| true)
        })
    }

    pub fn replay_move(&mut self, next: &Move) -> Result<(), Stop> {
        self.system.wait(self.machine.configuration_mut(), next.wait);
        self.scripted(self.steps + 1, &next.choices, |stepper, machine, host| perform(stepper, machine, host, next))
    }
}
