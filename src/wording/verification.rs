//! A verification in words and as JSON.

use super::findings;
use crate::counterexample::{Variable, Waiting};
use crate::{Setting, Verdict, Verification, Violation, ViolationKind, Vocabulary};
use serde_json::{Value as Json, json};

fn kind_word(kind: &ViolationKind) -> &'static str {
    match kind {
        ViolationKind::Deadlock { .. } => "deadlock",
        ViolationKind::Never { .. } => "never",
        ViolationKind::Blocking { .. } => "blocking",
        ViolationKind::Formula { .. } | ViolationKind::Goal { .. } => "ltl",
        ViolationKind::Overflow { .. } => "overflow",
        ViolationKind::Error { .. } => "error",
    }
}

fn with_values(statement: &str, values: &[Variable]) -> String {
    match values {
        [] => statement.to_owned(),
        // A condition that is one Boolean variable says it all.
        [only] if only.value == "true" && statement.contains(&format!("`{}`", only.name)) => statement.to_owned(),
        _ => format!("{statement}, with {}", Vec::from_iter(values.iter().map(Variable::to_string)).join(", ")),
    }
}

fn waiting_text(waiting: &Waiting) -> String {
    let Waiting { instance, state, signals } = waiting;
    if signals.is_empty() {
        format!("{instance} takes nothing in {state}")
    } else {
        format!("{instance} waits for {} in {state}", signals.join(" or "))
    }
}

/// What is wrong in the last state, in the words of the model.
fn cause(kind: &ViolationKind, headline: &str, vocabulary: &Vocabulary) -> String {
    match kind {
        ViolationKind::Deadlock { waiting, is_supervised } => {
            let under = if *is_supervised { " under the supervisor" } else { "" };
            format!("nothing can move{under}: {}", Vec::from_iter(waiting.iter().map(waiting_text)).join(", "))
        }
        ViolationKind::Never { values, .. } => with_values(headline, values),
        ViolationKind::Blocking { mark, values } => {
            with_values(&format!("no steps lead from here to `{mark}`"), values)
        }
        ViolationKind::Formula { .. } | ViolationKind::Goal { .. } => {
            format!("{headline} {} this endless run", if headline.ends_with("hold") { "of" } else { "in" })
        }
        ViolationKind::Overflow { place, source_line, .. } => {
            format!("the queue has no room for one more signal, at `{source_line}` ({place})")
        }
        ViolationKind::Error { error, source_line } => {
            format!("{}, at `{source_line}` ({})", error.message.to_text(vocabulary), error.place)
        }
    }
}

fn remedy(setting: Setting, vocabulary: &Vocabulary) -> String {
    let effect = match setting {
        Setting::Timed => "keeps timers from firing early".to_owned(),
        Setting::Patient => "has the environment wait until all is at rest".to_owned(),
        Setting::All => "looks for other violations too".to_owned(),
        _ => format!("makes more room, and {} sets no bound", vocabulary.name(Setting::UnboundedQueues)),
    };
    format!("help: {} {effect}\n", vocabulary.name(setting))
}

impl Verification {
    fn headline(&self, kind: &ViolationKind, vocabulary: &Vocabulary) -> String {
        match kind {
            ViolationKind::Deadlock { .. } => "deadlock: no step is possible".to_owned(),
            ViolationKind::Never { description, .. } | ViolationKind::Goal { description, .. } => description.clone(),
            ViolationKind::Blocking { mark, .. } => format!("blocking: `{mark}` can no longer be reached"),
            ViolationKind::Formula { formula, .. } => format!("`{formula}` does not hold"),
            ViolationKind::Overflow { place, .. } if self.properties.taste.tmc => {
                format!("overflow: a start transition finds a queue full, at {place}")
            }
            ViolationKind::Overflow { queue, place, .. } => {
                format!("overflow: a queue passes {} {queue}, at {place}", vocabulary.name(Setting::Queue))
            }
            ViolationKind::Error { error, .. } => format!("run-time error: {}", error.to_text(vocabulary)),
        }
    }

    fn violation_text(&self, violation: &Violation, vocabulary: &Vocabulary) -> String {
        let headline = self.headline(&violation.kind, vocabulary);
        let mut text = format!("violated: {headline}\n\n{}", violation.counterexample.to_text(vocabulary));
        text += &format!("\ncause: {}\n", cause(&violation.kind, &headline, vocabulary));
        if let ViolationKind::Overflow { remedies, .. } = &violation.kind {
            let offered = remedies.iter().filter(|&&setting| vocabulary.offers(setting));
            text.extend(offered.map(|&setting| remedy(setting, vocabulary)));
        }
        text + "\n"
    }

    /// The verdict, with the story of each counterexample or with the findings.
    pub fn to_text(&self, vocabulary: &Vocabulary) -> String {
        let counts = format!("{} states, {} transitions", self.states, self.transitions);
        let mut text = String::from_iter(self.violations.iter().map(|each| self.violation_text(each, vocabulary)));
        match self.verdict {
            Verdict::Violated if self.properties.all => {
                text += &format!("{} found in {counts}\n", self.violations.len());
                text.extend(
                    self.limit.iter().map(|limit| format!("there may be more: {}\n", limit.to_text(vocabulary))),
                );
            }
            Verdict::Violated => text += &format!("found after {counts}\n"),
            Verdict::Incomplete if self.way_to_limit.is_some() => text += &format!("incomplete: {counts}\n"),
            Verdict::Incomplete => text += &format!("incomplete: {counts}, and no violation among them\n"),
            Verdict::Holds => text += &format!("holds: {counts}\n"),
        }
        for large in self.largest.iter().flatten() {
            text += &format!("  {}: at least {} values\n", large.part, large.values);
        }
        text.extend(self.findings.iter().map(|found| findings::text(found, vocabulary)));
        text
    }

    fn violation_json(&self, violation: &Violation, vocabulary: &Vocabulary) -> Json {
        let Violation { kind, counterexample } = violation;
        let message = self.headline(kind, vocabulary);
        let mut json = json!({"kind": kind_word(kind), "steps": counterexample.steps.len(), "message": message});
        if let Some(start) = counterexample.loop_start {
            json["loop"] = json!(start);
        }
        json
    }

    /// The same as one line of JSON, without the steps. That of a swarm is as [`merge`](crate::merge) takes it.
    pub fn to_json(&self, vocabulary: &Vocabulary) -> String {
        let verdict = match self.verdict {
            Verdict::Holds => "holds",
            Verdict::Violated => "violated",
            Verdict::Incomplete => "incomplete",
        };
        let mut json = json!({"format": 1, "verdict": verdict, "states": self.states, "transitions": self.transitions});
        let violations = Vec::from_iter(self.violations.iter().map(|each| self.violation_json(each, vocabulary)));
        if let Some(first) = violations.first() {
            json["violation"] = first.clone();
            if self.properties.all {
                json["violations"] = json!(violations);
                json["is_whole"] = json!(self.limit.is_none());
            }
        }
        if let Some(largest) = &self.largest {
            json["largest"] =
                largest.iter().map(|each| json!({"name": each.part.to_string(), "values": each.values})).collect();
        }
        if let Some(found) = &self.findings {
            findings::add_to_json(found, vocabulary, &mut json);
        }
        if let Some(swarm) = self.properties.swarm {
            json["kind"] = json!("swarm");
            json["fingerprint"] = json!(self.fingerprint);
            if let Some(shard) = swarm.shard.part() {
                json["shard"] = json!(shard);
            }
            json["search"] = json!(self.search);
        }
        format!("{json}\n")
    }
}
