//! The findings of a whole search, in words and as JSON.

use crate::findings::{Assumption, Findings, Pace, StatePart};
use crate::{Channels, Environment, Setting, Vocabulary};
use serde_json::{Value as Json, json};
use std::fmt;

impl fmt::Display for StatePart {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            StatePart::Variable(name) => write!(f, "{name}"),
            StatePart::Queue(process) => write!(f, "the queue of {process}"),
            StatePart::Times => write!(f, "the timers and times"),
        }
    }
}

fn pace_text(pace: Pace) -> &'static str {
    match pace {
        Pace::Eager => "sends any input to a process that has nothing to take",
        Pace::Patient => "waits until all is at rest, and sends only what can be taken",
        Pace::AnyStep => "sends at any step",
    }
}

fn narrowing_text(narrowing: &Environment, vocabulary: &Vocabulary) -> String {
    let mut text = String::new();
    if !narrowing.values.is_empty() {
        text += ", within";
        text.extend(narrowing.values.iter().map(|pattern| format!(" {} {pattern}", vocabulary.name(Setting::Values))));
    }
    for (setting, signals) in [(Setting::Only, &narrowing.only), (Setting::Without, &narrowing.without)] {
        if !signals.is_empty() {
            text += &format!(", within {} {}", vocabulary.name(setting), signals.join(","));
        }
    }
    text
}

impl Assumption {
    /// What it is about, which is also its key in JSON.
    pub fn topic(&self) -> &'static str {
        match self {
            Self::BoundedQueues(_) | Self::UnboundedQueues | Self::BlockingInterfaces | Self::DroppingInterfaces => {
                "queues"
            }
            Self::Untimed | Self::Timed | Self::TmcTimers => "time",
            Self::Environment { .. } => "environment",
            Self::Unfair | Self::FairInstances | Self::FairTasks => "fairness",
            Self::Supervisor(_) => "supervisor",
            Self::Channels(_) => "channels",
            Self::Unknowns(_) => "unknowns",
            Self::HeldOutputs(_) => "observers",
            Self::Filters => "filters",
            Self::End(_) => "end",
        }
    }

    /// What is said of its topic.
    pub fn to_text(&self, vocabulary: &Vocabulary) -> String {
        match self {
            Self::BoundedQueues(length) => format!("each holds up to {length} signals"),
            Self::UnboundedQueues => "have no bound".to_owned(),
            Self::BlockingInterfaces => "each interface has its own, and a full one blocks its sender".to_owned(),
            Self::DroppingInterfaces => "each interface has its own, and a signal to a full one is lost".to_owned(),
            Self::Untimed => "none is kept, so a set timer may fire at any step".to_owned(),
            Self::Timed => "passes only while no process can move, and timers fire when due".to_owned(),
            Self::TmcTimers => {
                "none is kept: the timers that are set fire at any step, and no cyclic interface does".to_owned()
            }
            Self::Environment { pace, narrowing, has_subtypes, has_input_limits } => {
                let subtypes = if *has_subtypes { ", within the subtypes" } else { "" };
                let limits = if *has_input_limits { ", up to the input limits" } else { "" };
                format!("{}{}{subtypes}{limits}", pace_text(*pace), narrowing_text(narrowing, vocabulary))
            }
            Self::Unfair => "none".to_owned(),
            Self::FairInstances => "an instance that can move from some point on does move".to_owned(),
            Self::FairTasks => "a task that can move from some point on does move".to_owned(),
            Self::Supervisor(name) => format!("an input comes only where {name} allows it"),
            Self::Channels(Channels::Prompt) => "deliver at once".to_owned(),
            Self::Channels(Channels::Delaying) => {
                "keep their signals in order, and delay them as a queue does".to_owned()
            }
            Self::Unknowns(patterns) => {
                let values = vocabulary.name(Setting::Values);
                let within = String::from_iter(patterns.iter().map(|pattern| format!(", within {values} {pattern}")));
                format!(
                    "an informal decision takes any answer or none, and an external procedure gives any result{within}"
                )
            }
            Self::HeldOutputs(observers) => {
                format!("an output that is watched by {} goes on only as the observer sends it", observers.join(", "))
            }
            Self::Filters => "no run is followed past a state that is filtered out or ignored".to_owned(),
            Self::End(end) => format!("it is no deadlock where `{end}` holds"),
        }
    }
}

fn vacuous(findings: &Findings) -> Vec<String> {
    let all = findings.vacuous.iter();
    all.map(|each| format!("`{}` holds only because `{}` never does", each.formula, each.premise)).collect()
}

fn never_fired(findings: &Findings) -> Vec<String> {
    findings.never_fired.iter().map(|each| format!("{}: {} ({})", each.process, each.heading, each.place)).collect()
}

fn discarded(findings: &Findings) -> Vec<String> {
    let by_states =
        findings.discarded.iter().map(|each| format!("{}, by {} in state {}", each.signal, each.process, each.state));
    by_states.chain(findings.lost.iter().map(|signal| format!("{signal}, for want of a living receiver"))).collect()
}

pub(super) fn text(findings: &Findings, vocabulary: &Vocabulary) -> String {
    let mut text = String::new();
    text.extend(vacuous(findings).iter().map(|line| format!("  warning: {line}\n")));
    text.extend(never_fired(findings).iter().map(|line| format!("  never fires: {line}\n")));
    text.extend(discarded(findings).iter().map(|line| format!("  can be discarded: {line}\n")));
    if !findings.queue_depths.is_empty() {
        let depths = findings.queue_depths.iter().map(|(process, depth)| format!("{process} {depth}"));
        text += &format!("  deepest queues: {}", Vec::from_iter(depths).join(", "));
        if let Some(needed) = findings.needed_queue {
            text += &format!("; {} {needed} is enough for `run` and C", vocabulary.name(Setting::Queue));
        }
        text.push('\n');
    }
    text += "assuming:\n";
    text.extend(findings.assumptions.iter().map(|each| format!("  {}: {}\n", each.topic(), each.to_text(vocabulary))));
    text
}

pub(super) fn add_to_json(findings: &Findings, vocabulary: &Vocabulary, json: &mut Json) {
    json["vacuous"] = json!(vacuous(findings));
    json["never_fired"] = json!(never_fired(findings));
    json["discarded"] = json!(discarded(findings));
    if !findings.queue_depths.is_empty() {
        json["queues"] = findings.queue_depths.iter().cloned().collect();
    }
    if let Some(needed) = findings.needed_queue {
        json["needed_queue"] = json!(needed);
    }
    json["assumptions"] = findings.assumptions.iter().map(|each| (each.topic(), each.to_text(vocabulary))).collect();
}
