//! Counterexamples: lists of choices, and their file format, which `docs/formats.md` describes.

use crate::base::limits::LONGEST_QUEUE;
use crate::base::source::same_name;
use crate::ir::*;
use crate::values::read::Reader;
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};

const KIND: &str = "counterexample";
const NEWEST_FORMAT: u64 = 4;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    /// Takes or discards the next signal of the queue.
    Take(SignalId),
    /// The environment hands over a signal.
    Input(SignalId, Vec<Word>),
    /// A timer fires. Its signal is taken at once if nothing else can be.
    Timer(SignalId),
    /// A timer fires, and its signal goes into the queue whatever is there.
    Expire(SignalId),
    /// The reaction's place among the continuous ones that are enabled.
    Continuous(usize),
    Spontaneous(usize),
    /// Under tmc's rules, a step of a task, with what it sends if it is the environment's.
    Task(usize, Option<(SignalId, Vec<Word>)>),
}

#[derive(Clone, Debug)]
pub struct Move {
    pub slot: usize,
    pub action: Action,
    /// The answers to its draws, in order.
    pub choices: Vec<bool>,
    /// The time that passes before it.
    pub wait: f64,
}

#[derive(Clone, Debug)]
pub struct Counterexample {
    /// The kind of violation.
    pub kind: String,
    pub queue: usize,
    pub format: u64,
    /// The slots in the order of their start transitions.
    pub order: Vec<usize>,
    /// The choices of the start transitions.
    pub start: Vec<bool>,
    pub moves: Vec<Move>,
    /// Where it keeps time, the length of a tick.
    pub tick: Option<f64>,
    /// Where it never ends, how many moves come before those that repeat.
    pub round: Option<usize>,
}

/// The file, in which all has its name.
#[derive(Serialize, Deserialize)]
struct Stored {
    format: u64,
    kind: String,
    #[serde(default)]
    model: String,
    #[serde(default)]
    violation: String,
    queue: usize,
    order: Option<Vec<String>>,
    start: Vec<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tick: Option<f64>,
    #[serde(rename = "loop", skip_serializing_if = "Option::is_none")]
    round: Option<usize>,
    steps: Vec<StoredMove>,
    #[serde(skip_serializing_if = "Option::is_none")]
    setup: Option<Json>,
}

#[derive(Serialize, Deserialize)]
struct StoredMove {
    #[serde(skip_serializing_if = "Option::is_none")]
    process: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    task: Option<String>,
    #[serde(flatten)]
    action: Option<StoredAction>,
    choices: Vec<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    wait: Option<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum StoredAction {
    Take(String),
    Input(String),
    Timer(String),
    Expire(String),
    Continuous(usize),
    None(usize),
}

fn slot_named(program: &Program, slots: &[ProcessId], name: &str) -> Option<usize> {
    (0..slots.len()).find(|&slot| same_name(name, &program.slot_name(slot)))
}

fn read_input(program: &Program, line: &str, among: &[SignalId]) -> Option<(SignalId, Vec<Word>)> {
    let mut reader = Reader::new(&program.types, line.as_bytes());
    let name = String::from_utf8_lossy(reader.word());
    let id = *among.iter().find(|&&id| same_name(&name, &program.signals[id].name) && !program.signals[id].is_timer)?;
    let mut payload = program.types.default_value(program.signals[id].payload);
    reader.arguments(&program.signals[id], &mut payload).and_then(|()| reader.finish()).ok().map(|()| (id, payload))
}

impl StoredMove {
    fn new(program: &Program, each: &Move, is_timed: bool) -> StoredMove {
        let name = |signal: &SignalId| program.signals[*signal].name.clone();
        let input = |signal: &SignalId, payload: &[Word]| StoredAction::Input(program.signal_text(*signal, payload));
        let action = match &each.action {
            Action::Take(signal) => Some(StoredAction::Take(name(signal))),
            Action::Input(signal, payload) => Some(input(signal, payload)),
            Action::Timer(signal) => Some(StoredAction::Timer(name(signal))),
            Action::Expire(signal) => Some(StoredAction::Expire(name(signal))),
            Action::Continuous(index) => Some(StoredAction::Continuous(*index)),
            Action::Spontaneous(index) => Some(StoredAction::None(*index)),
            Action::Task(_, sent) => sent.as_ref().map(|(signal, payload)| input(signal, payload)),
        };
        let (process, task) = match (&each.action, &program.wiring.tasks) {
            (Action::Task(task, _), Some(tasks)) => (None, Some(tasks[*task].name.clone())),
            _ => (Some(program.slot_name(each.slot)), None),
        };
        StoredMove { process, task, action, choices: each.choices.clone(), wait: is_timed.then_some(each.wait) }
    }

    fn resolve(self, program: &Program, slots: &[ProcessId]) -> Option<Move> {
        let (slot, action) = match (&self.process, &self.task, &program.wiring.tasks) {
            (_, Some(name), Some(tasks)) => {
                let task = tasks.iter().position(|task| same_name(name, &task.name))?;
                let sent = match (tasks[task].job, self.action) {
                    (wiring::Job::Send(source), Some(StoredAction::Input(line))) => {
                        Some(read_input(program, &line, &program.wiring.sources[source].signals[..1])?)
                    }
                    _ => None,
                };
                (0, Action::Task(task, sent))
            }
            (Some(name), _, None) => {
                let slot = slot_named(program, slots, name)?;
                let inputs = &program.processes[slots[slot]].inputs;
                let signal =
                    |name: String| inputs.iter().copied().find(|&id| same_name(&name, &program.signals[id].name));
                let action = match self.action? {
                    StoredAction::Take(name) => Action::Take(signal(name)?),
                    StoredAction::Timer(name) => Action::Timer(signal(name)?),
                    StoredAction::Expire(name) => Action::Expire(signal(name)?),
                    StoredAction::Input(line) => {
                        read_input(program, &line, inputs).map(|(id, all)| Action::Input(id, all))?
                    }
                    StoredAction::Continuous(index) => Action::Continuous(index),
                    StoredAction::None(index) => Action::Spontaneous(index),
                };
                (slot, action)
            }
            _ => return None,
        };
        Some(Move {
            slot,
            action,
            choices: self.choices,
            wait: Some(self.wait.unwrap_or(0.0)).filter(|wait| *wait >= 0.0)?,
        })
    }
}

impl Counterexample {
    /// `setup` is what the model needs beyond its files.
    pub fn to_json(&self, program: &Program, setup: Option<&Json>) -> Json {
        json!(Stored {
            format: if setup.is_some() { NEWEST_FORMAT } else { self.format },
            kind: KIND.to_owned(),
            model: program.name.clone(),
            violation: self.kind.clone(),
            queue: self.queue,
            order: Some(self.order.iter().map(|&slot| program.slot_name(slot)).collect()),
            start: self.start.clone(),
            tick: self.tick,
            round: self.round,
            steps: self.moves.iter().map(|each| StoredMove::new(program, each, self.tick.is_some())).collect(),
            setup: setup.cloned(),
        })
    }

    pub fn parse(text: &str, program: &Program) -> Result<Counterexample, String> {
        let json: Json = serde_json::from_str(text).map_err(|error| format!("this is no counterexample: {error}"))?;
        match (json["kind"].as_str(), json["format"].as_u64()) {
            (Some(KIND), Some(1..=NEWEST_FORMAT)) => {}
            (Some(KIND), Some(other)) => {
                return Err(format!(
                    "this counterexample has format {other}, and this sdlc reads formats 1 to {NEWEST_FORMAT}"
                ));
            }
            _ => return Err("this is no counterexample; `verify --counterexample` writes them".to_owned()),
        }
        let Stored { format, violation: kind, queue, order, start, tick, round, steps, .. } =
            serde_json::from_str(text).map_err(|error| format!("this counterexample is damaged: {error}"))?;
        if !(1..=LONGEST_QUEUE).contains(&queue) {
            return Err(format!("`queue` must be from 1 to {LONGEST_QUEUE}"));
        }
        let (slots, first) = (&program.slots(), program.initial_slots());
        let order = order
            .map_or(first.clone(), |names| names.iter().filter_map(|name| slot_named(program, slots, name)).collect());
        if order.len() != first.len() || !first.iter().all(|slot| order.contains(slot)) {
            return Err(format!("`order` must name each first instance of {} once", program.name));
        }
        let moves = steps.into_iter().zip(1..).map(|(each, number): (_, usize)| {
            each.resolve(program, slots)
                .ok_or_else(|| format!("step {number} names what {} does not have", program.name))
        });
        let (moves, tick) = (moves.collect::<Result<_, _>>()?, tick.filter(|tick| (1e-15..=1e15).contains(tick)));
        Ok(Counterexample { kind, queue, format, order, start, moves, tick, round })
    }
}
