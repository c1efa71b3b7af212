//! Counterexamples: lists of choices, their file format, and following them. `docs/formats.md` describes the file.

use super::post::Choices;
use super::world::Scheduler;
use super::{Simulation, Stop};
use crate::base::source::same_name;
use crate::ir::queue::Handling;
use crate::ir::*;
use crate::values::read::Reader;
use serde_json::{Value as Json, json};

const FORMAT: u64 = 1;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    /// Takes or discards the next signal of the queue.
    Take(SignalId),
    /// The environment hands over a signal.
    Input(SignalId, Vec<Word>),
    Timer(SignalId),
    /// The reaction's place among the continuous ones that are enabled.
    Continuous(usize),
    Spontaneous(usize),
}

#[derive(Clone, Debug)]
pub struct Move {
    pub slot: usize,
    pub action: Action,
    /// The answers to its draws, in order.
    pub choices: Vec<bool>,
}

#[derive(Clone, Debug)]
pub struct Counterexample {
    /// The kind of violation.
    pub kind: String,
    pub queue: usize,
    /// The choices of the start transitions.
    pub start: Vec<bool>,
    pub moves: Vec<Move>,
}

impl Counterexample {
    pub fn to_json(&self, program: &Program) -> Json {
        let name = |signal: &SignalId| json!(program.signals[*signal].name);
        let step = |each: &Move| {
            let (key, value) = match &each.action {
                Action::Take(signal) => ("take", name(signal)),
                Action::Input(signal, payload) => ("input", json!(program.signal_text(*signal, payload))),
                Action::Timer(signal) => ("timer", name(signal)),
                Action::Continuous(index) => ("continuous", json!(index)),
                Action::Spontaneous(index) => ("none", json!(index)),
            };
            json!({"process": program.slot_name(each.slot), key: value, "choices": each.choices})
        };
        let steps: Vec<Json> = self.moves.iter().map(step).collect();
        json!({"format": FORMAT, "kind": "counterexample", "model": program.name, "violation": self.kind, "queue": self.queue, "start": self.start, "steps": steps})
    }

    pub fn parse(text: &str, program: &Program) -> Result<Counterexample, String> {
        let json: Json = serde_json::from_str(text).map_err(|error| format!("this is no counterexample: {error}"))?;
        match (json["kind"].as_str(), json["format"].as_u64()) {
            (Some("counterexample"), Some(FORMAT)) => {}
            (Some("counterexample"), Some(other)) => {
                return Err(format!("this counterexample has format {other}, and this sdlc reads format {FORMAT}"));
            }
            _ => return Err("this is no counterexample; `verify --counterexample` writes them".to_owned()),
        }
        let choices = |list: &Json| {
            list.as_array().and_then(|list| list.iter().map(Json::as_bool).collect::<Option<Vec<bool>>>())
        };
        let slots = program.slots();
        let step = |step: &Json| {
            let slot = (0..slots.len())
                .find(|&slot| step["process"].as_str().is_some_and(|name| same_name(name, &program.slot_name(slot))))?;
            let inputs = &program.processes[slots[slot]].inputs;
            let signal =
                |name: &str| inputs.iter().copied().find(|&signal| same_name(name, &program.signals[signal].name));
            let action =
                match step.as_object()?.iter().find(|(key, _)| !["process", "choices"].contains(&key.as_str()))? {
                    (key, Json::String(name)) if key == "take" => Action::Take(signal(name)?),
                    (key, Json::String(name)) if key == "timer" => Action::Timer(signal(name)?),
                    (key, Json::String(line)) if key == "input" => {
                        let mut reader = Reader::new(&program.types, line.as_bytes());
                        let id = signal(&String::from_utf8_lossy(reader.word()))
                            .filter(|&id| !program.signals[id].is_timer)?;
                        let mut payload = program.types.default_value(program.signals[id].payload);
                        reader.arguments(&program.signals[id], &mut payload).and_then(|()| reader.finish()).ok()?;
                        Action::Input(id, payload)
                    }
                    (key, index) if key == "continuous" => Action::Continuous(index.as_u64()? as usize),
                    (key, index) if key == "none" => Action::Spontaneous(index.as_u64()? as usize),
                    _ => return None,
                };
            Some(Move { slot, action, choices: choices(&step["choices"])? })
        };
        let (Some(steps), Some(start), Some(queue)) =
            (json["steps"].as_array(), choices(&json["start"]), json["queue"].as_u64())
        else {
            return Err("this counterexample lacks `steps`, `start` or `queue`".to_owned());
        };
        let moves = steps.iter().enumerate().map(|(index, each)| {
            step(each).ok_or_else(|| format!("step {} names what {} does not have", index + 1, program.name))
        });
        Ok(Counterexample {
            kind: json["violation"].as_str().unwrap_or_default().to_owned(),
            queue: queue as usize,
            start,
            moves: moves.collect::<Result<_, _>>()?,
        })
    }
}

/// Makes a move. Gives false, having done nothing, if it is not possible.
fn perform(scheduler: &mut Scheduler, Move { slot, action, .. }: &Move) -> Result<bool, Fault> {
    let slot = *slot;
    if !scheduler.world.post.slots[slot].is_alive {
        return Ok(false);
    }
    let next = scheduler.next_signal(slot)?;
    let message = match (action, next) {
        (Action::Take(signal), Some(next)) if scheduler.world.post.slots[slot].queue[next.0].signal == *signal => {
            return scheduler.take(slot, next).map(|()| true);
        }
        (Action::Continuous(index), None) | (Action::Spontaneous(index), _) => {
            let reaction = scheduler.enabled(slot, matches!(action, Action::Spontaneous(_)))?.get(*index).copied();
            return reaction.map_or(Ok(false), |reaction| scheduler.fire(slot, reaction).map(|()| true));
        }
        (Action::Input(signal, payload), None) => scheduler.arrival(slot, *signal, ENVIRONMENT_PID, payload),
        (Action::Timer(signal), _) => {
            match scheduler.process(slot).timer(*signal).filter(|timer| scheduler.deadline(slot, timer).is_some()) {
                Some(timer) => scheduler.expire(slot, timer),
                None => return Ok(false),
            }
        }
        _ => return Ok(false),
    };
    let handling = if next.is_some() {
        Handling::Save
    } else {
        scheduler.consult(slot, |process, state, _, mut holds| process.handling(state, message.signal, &mut holds))?
    };
    if handling == Handling::Save {
        scheduler.world.post.note(|| super::journal::Entry::Queued { slot, message: message.clone() });
        scheduler.enqueue(slot, message).map(|()| true)
    } else {
        scheduler.consume(slot, message, handling).map(|()| true)
    }
}

impl Simulation<'_> {
    fn scripted(
        &mut self,
        step: u64,
        choices: &[bool],
        work: impl FnOnce(&mut Scheduler) -> Result<bool, Fault>,
    ) -> Result<(), Stop> {
        self.scheduler.world.post.choices =
            Choices::Scripted { left: choices.iter().copied().collect(), ran_out: false };
        self.scheduler.transitions = 0;
        let mut is_possible = false;
        self.attempt(step, |scheduler| work(scheduler).map(|outcome| is_possible = outcome))?;
        match &self.scheduler.world.post.choices {
            Choices::Scripted { left, ran_out: false } if left.is_empty() && is_possible => {
                self.steps = step;
                Ok(())
            }
            _ => Err(Stop::Damaged { step }),
        }
    }

    pub fn replay_start(&mut self, counterexample: &Counterexample) -> Result<(), Stop> {
        self.scheduler.world.post.queue_limit = counterexample.queue;
        self.scripted(0, &counterexample.start, |scheduler| scheduler.start().map(|()| true))
    }

    pub fn replay_move(&mut self, next: &Move) -> Result<(), Stop> {
        self.scripted(self.steps + 1, &next.choices, |scheduler| perform(scheduler, next))
    }

    /// The signals in an instance's queue, as text.
    pub fn queue(&self, slot: usize) -> Vec<String> {
        self.scheduler.world.post.slots[slot]
            .queue
            .iter()
            .map(|message| self.program.signal_text(message.signal, &message.payload))
            .collect()
    }
}
