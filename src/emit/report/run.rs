//! A recorded run as the page steps through it: a frame for each event, and the rows of its chart.

use crate::automata::{EventName, event_name};
use crate::base::index::Id;
use crate::base::source::{Sources, Span};
use crate::control::ControlModel;
use crate::emit::picture::chart::{Mark, Row};
use crate::emit::picture::{Outline, event_key, state_key};
use crate::ir::{Trigger, Word};
use crate::sim::journal::Entry;
use serde_json::{Value as Json, json};
use std::collections::VecDeque;

/// The steps that a report keeps: the last ones, so that any error is among them.
pub const WINDOW: usize = 200;
const FRAMES_IN_A_STEP: usize = 60;

pub struct Step {
    pub number: u64,
    pub title: String,
    pub journal: Vec<Entry>,
    /// The instances' memories before it.
    pub before: Vec<Vec<Word>>,
}

#[derive(Default)]
pub struct Recording {
    pub steps: VecDeque<Step>,
    /// What went wrong at the end, and where.
    pub alarm: Option<(String, Option<Span>)>,
    /// For each instance, the signals left in its queue.
    pub queues: Vec<Vec<String>>,
}

impl Recording {
    pub fn add(&mut self, step: Step) {
        self.steps.pop_front_if(|first| step.number - first.number > WINDOW as u64);
        self.steps.push_back(step);
    }
}

/// Frames and rows, built in step. The environment's lifeline is 0, and an instance's is its slot plus one.
pub struct Playback<'a> {
    models: &'a [ControlModel<'a>],
    sources: &'a Sources,
    pub frames: Vec<Json>,
    pub rows: Vec<Row>,
    /// The memories as of the last frame. Word 0 may be a transient state.
    memories: Vec<Vec<Word>>,
    arguments: String,
}

impl<'a> Playback<'a> {
    pub fn new(models: &'a [ControlModel<'a>], sources: &'a Sources, recording: &Recording) -> Self {
        let mut playback = Playback {
            models,
            sources,
            frames: Vec::new(),
            rows: Vec::new(),
            memories: Vec::new(),
            arguments: String::new(),
        };
        for step in &recording.steps {
            playback.memories.clone_from(&step.before);
            let first = playback.frames.len();
            for entry in &step.journal {
                if playback.frames.len() < first + FRAMES_IN_A_STEP {
                    playback.entry(step, entry);
                }
            }
            if playback.frames.len() == first || playback.frames.len() >= first + FRAMES_IN_A_STEP {
                let event = if playback.frames.len() == first {
                    "no transition ends"
                } else {
                    "the rest of this long step is left out"
                };
                playback.frame(step, None, event.to_owned(), Vec::new(), None);
            }
        }
        for (slot, queue) in
            recording.queues.iter().enumerate().filter(|(_, queue)| recording.alarm.is_some() && !queue.is_empty())
        {
            playback.row(slot + 1, Mark::Symbol(Outline::Save), format!("queued: {}", queue.join(" ")), None);
        }
        if let (Some((message, span)), Some(last)) = (&recording.alarm, recording.steps.back()) {
            playback.row(1, Mark::Alarm, message.clone(), *span);
            playback.frame(last, None, message.clone(), Vec::new(), *span);
        }
        playback
    }

    fn model(&self, slot: usize) -> &'a ControlModel<'a> {
        &self.models[self.models[0].efsm.program.slots()[slot].index()]
    }

    /// The plant's state and the supervisor's.
    fn titles(&self, slot: usize) -> [String; 2] {
        let (efsm, memory) = (&self.model(slot).efsm, &self.memories[slot]);
        let state = efsm.states.get(memory[0] as usize).unwrap_or(&efsm.states[efsm.initial]).name.clone();
        [
            state.clone(),
            std::iter::once(state)
                .chain(efsm.program.values_text(efsm.process, memory, |_| true))
                .collect::<Vec<_>>()
                .join(", "),
        ]
    }

    fn row(&mut self, line: usize, mark: Mark, text: String, span: Option<Span>) {
        self.rows.push(Row { line, mark, text, key: format!("frame {}", self.frames.len()), span });
    }

    fn frame(&mut self, step: &Step, slot: Option<usize>, event: String, mut keys: Vec<String>, span: Option<Span>) {
        keys.extend(
            (0..self.memories.len())
                .flat_map(|slot| self.titles(slot).map(|title| state_key(&self.model(slot).efsm.process.name, &title))),
        );
        keys.push(format!("frame {}", self.frames.len()));
        let shown = slot.or((self.memories.len() == 1).then_some(0));
        let ([plant, supervisor], program) =
            (shown.map(|slot| self.titles(slot)).unwrap_or_default(), self.models[0].efsm.program);
        let who = slot.map(|slot| program.slot_name(slot));
        self.frames.push(json!({"step": step.title, "who": who, "event": event, "plant": plant, "supervisor": supervisor, "keys": keys, "at": span.map(|span| span.start)}));
    }

    fn entry(&mut self, step: &Step, entry: &Entry) {
        let (program, arrow) = (self.models[0].efsm.program, |to: usize| Mark::Arrow { to, is_dashed: false });
        let text = |message: &crate::sim::journal::Message| program.signal_text(message.signal, &message.payload);
        match entry {
            Entry::Arrived { slot, message } if !program.signals[message.signal].is_timer => {
                self.row(0, arrow(slot + 1), text(message), None)
            }
            Entry::Arrived { slot, message } => {
                self.row(slot + 1, arrow(slot + 1), format!("timer {}", text(message)), None)
            }
            Entry::Began { slot, reaction, message } => {
                let reaction = &self.model(*slot).efsm.process.reactions[*reaction];
                self.arguments = message.as_ref().map_or(String::new(), |message| {
                    text(message).split_off(program.signals[message.signal].name.len())
                });
                match (message, reaction.trigger) {
                    (Some(_), _) if program.lone_process().is_some_and(|process| process.needs_no_queue()) => {}
                    (Some(message), _) => {
                        self.row(slot + 1, Mark::Symbol(Outline::Input), text(message), Some(reaction.span))
                    }
                    (None, Trigger::Start) => self.memories[*slot][0] = -1,
                    _ => self.row(
                        slot + 1,
                        Mark::Symbol(Outline::Provided),
                        self.sources.snippet(reaction.span).trim_end_matches(';').to_owned(),
                        Some(reaction.span),
                    ),
                }
            }
            Entry::Sent { from, to: Some(to), message } => self.row(from + 1, arrow(to + 1), text(message), None),
            Entry::Sent { from, message, .. } => {
                self.row(from + 1, Mark::Symbol(Outline::Transient), format!("{} is lost", text(message)), None)
            }
            Entry::Left { from, signal, payload } => {
                self.row(from + 1, arrow(0), program.signal_text(*signal, payload), None)
            }
            Entry::Created { by, slot } => {
                self.row(by + 1, Mark::Arrow { to: slot + 1, is_dashed: true }, "create".to_owned(), None)
            }
            Entry::Held { slot, words, .. } => {
                self.row(slot + 1, Mark::Symbol(Outline::Transient), (*words).to_owned(), None)
            }
            Entry::Queued { .. } | Entry::Chose { .. } => {}
            Entry::Discarded { slot, message } => {
                self.row(slot + 1, Mark::Symbol(Outline::Transient), format!("discards {}", text(message)), None);
                self.frame(step, Some(*slot), format!("{} is discarded", text(message)), Vec::new(), None);
            }
            Entry::Passed { slot, pair, branch, memory } => {
                let (efsm, [plant, supervisor]) = (&self.model(*slot).efsm, self.titles(*slot));
                let Some(target) = efsm.pairs[*pair].arm(*branch).and_then(|arm| arm.target.ok()) else { return };
                let (event, name) =
                    (event_name(efsm, *pair, *branch, std::mem::take(&mut self.arguments)), &efsm.process.name);
                let is_folded_start = efsm.pairs[*pair].input.is_none();
                let keys = vec![
                    event_key(name, &plant, &EventName { arguments: String::new(), ..event.clone() }),
                    event_key(name, &supervisor, &event),
                ];
                self.memories[*slot].copy_from_slice(memory);
                self.memories[*slot][0] = target.0.into();
                if !efsm.states[target].is_transient {
                    self.row(
                        slot + 1,
                        Mark::Symbol(Outline::State),
                        efsm.states[target].name.clone(),
                        Some(efsm.states[target].span),
                    );
                }
                let (event, keys) =
                    if is_folded_start { ("start".to_owned(), Vec::new()) } else { (event.to_string(), keys) };
                self.frame(step, Some(*slot), event, keys, Some(efsm.span_of(*pair, *branch)));
            }
        }
    }
}
