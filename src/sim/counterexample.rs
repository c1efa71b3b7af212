//! Counterexamples: lists of choices, and their file format, which `docs/formats.md` describes.

use crate::base::source::same_name;
use crate::ir::*;
use crate::values::read::Reader;
use serde_json::{Value as Json, json};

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

impl Counterexample {
    /// `setup` is what the model needs beyond its files.
    pub fn to_json(&self, program: &Program, setup: Option<&Json>) -> Json {
        let name = |signal: &SignalId| json!(program.signals[*signal].name);
        let step = |each: &Move| {
            let (key, value) = match &each.action {
                Action::Take(signal) => ("take", name(signal)),
                Action::Input(signal, payload) => ("input", json!(program.signal_text(*signal, payload))),
                Action::Timer(signal) => ("timer", name(signal)),
                Action::Expire(signal) => ("expire", name(signal)),
                Action::Continuous(index) => ("continuous", json!(index)),
                Action::Spontaneous(index) => ("none", json!(index)),
                Action::Task(task, sent) => {
                    let mut step = json!({"task": program.wiring.tasks.as_ref().map(|tasks| &tasks[*task].name), "choices": each.choices});
                    sent.iter()
                        .for_each(|(signal, payload)| step["input"] = json!(program.signal_text(*signal, payload)));
                    return step;
                }
            };
            let mut step = json!({"process": program.slot_name(each.slot), key: value, "choices": each.choices});
            self.tick.inspect(|_| step["wait"] = json!(each.wait));
            step
        };
        let steps: Vec<Json> = self.moves.iter().map(step).collect();
        let order: Vec<String> = self.order.iter().map(|&slot| program.slot_name(slot)).collect();
        let mut json = json!({"format": self.format, "kind": "counterexample", "model": program.name, "violation": self.kind, "queue": self.queue, "order": order, "start": self.start});
        self.tick.inspect(|tick| json["tick"] = json!(tick));
        self.round.inspect(|round| json["loop"] = json!(round));
        json["steps"] = json!(steps);
        setup.inspect(|&setup| (json["format"], json["setup"]) = (json!(NEWEST_FORMAT), setup.clone()));
        json
    }

    pub fn parse(text: &str, program: &Program) -> Result<Counterexample, String> {
        let json: Json = serde_json::from_str(text).map_err(|error| format!("this is no counterexample: {error}"))?;
        let format = match (json["kind"].as_str(), json["format"].as_u64()) {
            (Some("counterexample"), Some(format @ 1..=NEWEST_FORMAT)) => format,
            (Some("counterexample"), Some(other)) => {
                return Err(format!(
                    "this counterexample has format {other}, and this sdlc reads formats 1 to {NEWEST_FORMAT}"
                ));
            }
            _ => return Err("this is no counterexample; `verify --counterexample` writes them".to_owned()),
        };
        let choices = |list: &Json| {
            list.as_array().and_then(|list| list.iter().map(Json::as_bool).collect::<Option<Vec<bool>>>())
        };
        let slots = program.slots();
        let slot_named = |name: &Json| {
            (0..slots.len()).find(|&slot| name.as_str().is_some_and(|name| same_name(name, &program.slot_name(slot))))
        };
        let mut order = program.initial_slots();
        if let Some(names) = json["order"].as_array() {
            let given: Vec<usize> = names.iter().filter_map(slot_named).collect();
            if given.len() != order.len() || !order.iter().all(|slot| given.contains(slot)) {
                return Err(format!("`order` must name each first instance of {} once", program.name));
            }
            order = given;
        }
        let input = |line: &str, among: &[SignalId]| {
            let mut reader = Reader::new(&program.types, line.as_bytes());
            let name = String::from_utf8_lossy(reader.word());
            let id = *among
                .iter()
                .find(|&&id| same_name(&name, &program.signals[id].name) && !program.signals[id].is_timer)?;
            let mut payload = program.types.default_value(program.signals[id].payload);
            reader
                .arguments(&program.signals[id], &mut payload)
                .and_then(|()| reader.finish())
                .ok()
                .map(|()| (id, payload))
        };
        let step = |step: &Json| {
            if let Some(tasks) = &program.wiring.tasks {
                let task = tasks
                    .iter()
                    .position(|task| step["task"].as_str().is_some_and(|name| same_name(name, &task.name)))?;
                let sent = match (tasks[task].job, step["input"].as_str()) {
                    (wiring::Job::Send(source), Some(line)) => {
                        Some(input(line, &program.wiring.sources[source].signals[..1])?)
                    }
                    _ => None,
                };
                return Some(Move {
                    slot: 0,
                    action: Action::Task(task, sent),
                    choices: choices(&step["choices"])?,
                    wait: 0.0,
                });
            }
            let slot = slot_named(&step["process"])?;
            let inputs = &program.processes[slots[slot]].inputs;
            let signal =
                |name: &str| inputs.iter().copied().find(|&signal| same_name(name, &program.signals[signal].name));
            let action = match step
                .as_object()?
                .iter()
                .find(|(key, _)| !["process", "choices", "wait"].contains(&key.as_str()))?
            {
                (key, Json::String(name)) if key == "take" => Action::Take(signal(name)?),
                (key, Json::String(name)) if key == "timer" => Action::Timer(signal(name)?),
                (key, Json::String(name)) if key == "expire" => Action::Expire(signal(name)?),
                (key, Json::String(line)) if key == "input" => {
                    input(line, inputs).map(|(id, payload)| Action::Input(id, payload))?
                }
                (key, index) if key == "continuous" => Action::Continuous(index.as_u64()? as usize),
                (key, index) if key == "none" => Action::Spontaneous(index.as_u64()? as usize),
                _ => return None,
            };
            let wait = step.get("wait").map_or(Some(0.0), Json::as_f64).filter(|wait| *wait >= 0.0)?;
            Some(Move { slot, action, choices: choices(&step["choices"])?, wait })
        };
        let (Some(steps), Some(start), Some(queue)) = (
            json["steps"].as_array(),
            choices(&json["start"]),
            json["queue"].as_u64().filter(|queue| (1..=1 << 20).contains(queue)),
        ) else {
            return Err("this counterexample lacks `steps`, `start` or `queue`".to_owned());
        };
        let moves = steps.iter().enumerate().map(|(index, each)| {
            step(each).ok_or_else(|| format!("step {} names what {} does not have", index + 1, program.name))
        });
        Ok(Counterexample {
            kind: json["violation"].as_str().unwrap_or_default().to_owned(),
            queue: queue as usize,
            format,
            order,
            start,
            moves: moves.collect::<Result<_, _>>()?,
            tick: json["tick"].as_f64().filter(|tick| (1e-15..=1e15).contains(tick)),
            round: json["loop"].as_u64().map(|round| round as usize),
        })
    }
}
