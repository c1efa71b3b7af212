//! A synthesis and a check of requirements, in words and as JSON.
//!
//! The JSON is joined by hand, since a count may be larger than any number that the JSON crate holds.

use crate::{Breach, Compliance, Controlled, Guard, Hazard, Setting, Supervisor, Synthesis, Vocabulary};
use indexmap::IndexSet;
use serde_json::json;

const AT_REST: &str = "each input comes while all is at rest, every channel delivers at once, \
    the oldest signal is taken first as in a run, and conditions are judged at rest";

fn assumptions_field() -> String {
    format!("\"assumptions\":{}", json!({"inputs": AT_REST}))
}

impl Hazard {
    /// As the object of "these inputs lead to".
    pub fn to_text(&self, vocabulary: &Vocabulary) -> String {
        match self {
            Hazard::Requirement(requirement) => format!("a breach of {requirement}"),
            Hazard::Forbidden(description) => format!("a state where {description}"),
            Hazard::Need(need) => format!("a breach of `{need}`"),
            Hazard::Error(Some(error)) => format!("a run-time error: {}", error.to_text(vocabulary)),
            Hazard::Error(None) => "a run-time error".to_owned(),
            Hazard::Blocking => "a state from which no marked state can be reached safely".to_owned(),
            Hazard::ForbiddenState(state) => format!("({state}), where {} holds", vocabulary.name(Setting::Never)),
            Hazard::BlockingState(state) => format!("({state}), from which no marked state can be reached safely"),
            Hazard::Uncontrollable { guard, place } => {
                format!("an uncontrollable input that `{guard}` ({place}) disables")
            }
        }
    }
}

fn subject(guard: &Guard) -> String {
    let what = match &guard.controls {
        Controlled::Input { state, signal } => format!("state {state}, input {signal}"),
        Controlled::Answer(number) => format!("decision any, answer {number}"),
        Controlled::AnswersAfter(number) => format!("decision any, the answers after {number}"),
    };
    guard.instance.as_ref().map_or(what.clone(), |instance| format!("{instance}, {what}"))
}

/// Two errors in one line may read alike.
fn prevented(guard: &Guard, vocabulary: &Vocabulary) -> Vec<String> {
    IndexSet::<String>::from_iter(guard.prevents.iter().map(|each| each.to_text(vocabulary))).into_iter().collect()
}

fn supervisor_text(supervisor: &Supervisor, vocabulary: &Vocabulary) -> String {
    let Supervisor { states, transitions, disabled, guards, definitions } = supervisor;
    let mut text = format!("supervisor found: {states} states, {transitions} transitions, {disabled} disabled\n");
    for guard in guards {
        let condition = match guard.condition.as_deref() {
            Some("false") => "never".to_owned(),
            Some(test) => format!("only if {test}"),
            None => "depends on more than the variables that can be named there".to_owned(),
        };
        text += &format!("  line {}, {}: {condition}\n", guard.place.line, subject(guard));
        text.extend(prevented(guard, vocabulary).iter().map(|hazard| format!("    prevents {hazard}\n")));
    }
    if !definitions.is_empty() {
        text += "where\n";
        text.extend(definitions.iter().map(|(name, meaning)| format!("  {name} = {meaning}\n")));
    }
    format!("{text}assuming: {AT_REST}\n")
}

fn supervisor_fields(supervisor: &Supervisor, vocabulary: &Vocabulary) -> String {
    let Supervisor { states, transitions, disabled, guards, definitions } = supervisor;
    let guards = guards.iter().map(|guard| {
        let prevents = prevented(guard, vocabulary);
        json!({"line": guard.place.line, "controls": subject(guard), "guard": guard.condition, "prevents": prevents})
    });
    let mut fields = format!("\"states\":{states},\"transitions\":{transitions},\"disabled\":{disabled},");
    fields += &format!("\"guards\":{},", json!(Vec::from_iter(guards)));
    if !definitions.is_empty() {
        let named = definitions.iter().map(|(name, meaning)| json!({"name": name, "value": meaning}));
        fields += &format!("\"definitions\":{},", json!(Vec::from_iter(named)));
    }
    fields + &assumptions_field()
}

fn why_there_is_none(breach: &Breach, vocabulary: &Vocabulary) -> String {
    let hazard = breach.hazard.to_text(vocabulary);
    if breach.inputs.is_empty() {
        return format!("the start leads to {hazard}");
    }
    let runs = breach.inputs.chunk_by(|a, b| a == b);
    let runs = runs.map(|run| if run.len() == 1 { run[0].clone() } else { format!("{}^{}", run[0], run.len()) });
    format!("from the start, the uncontrollable inputs `{}` lead to {hazard}", Vec::from_iter(runs).join(" "))
}

impl Synthesis {
    /// The guards, or the reason that there is no supervisor.
    pub fn to_text(&self, vocabulary: &Vocabulary) -> String {
        match &self.supervisor {
            Ok(supervisor) => supervisor_text(supervisor, vocabulary),
            Err(breach) => format!("no supervisor: {}\n", why_there_is_none(breach, vocabulary)),
        }
    }

    /// The same as one line of JSON.
    pub fn to_json(&self, vocabulary: &Vocabulary) -> String {
        let fields = match &self.supervisor {
            Ok(supervisor) => supervisor_fields(supervisor, vocabulary),
            Err(breach) => {
                let reason = json!(why_there_is_none(breach, vocabulary));
                format!("\"states\":0,\"transitions\":0,\"disabled\":0,\"reason\":{reason}")
            }
        };
        format!("{{\"format\":1,{fields}}}\n")
    }
}

fn kind(hazard: &Hazard) -> &'static str {
    match hazard {
        Hazard::Requirement(_) | Hazard::Forbidden(_) | Hazard::ForbiddenState(_) => "never",
        Hazard::Need(_) => "need",
        Hazard::Error(_) => "error",
        Hazard::Blocking | Hazard::BlockingState(_) => "blocking",
        Hazard::Uncontrollable { .. } => "uncontrollable",
    }
}

fn breach_text(breach: &Breach, vocabulary: &Vocabulary) -> String {
    let lacking = match breach.hazard {
        Hazard::Blocking | Hazard::BlockingState(_) => "nonblocking",
        Hazard::Uncontrollable { .. } => "controllable",
        _ => "safe",
    };
    let way = if breach.inputs.is_empty() { "the start leads" } else { "these inputs lead" };
    let mut text = format!("violated: it is not {lacking}, since {way} to {}\n", breach.hazard.to_text(vocabulary));
    text.extend(breach.inputs.iter().map(|input| format!("  {input}\n")));
    text
}

impl Compliance {
    /// The verdict, with the inputs of any breach.
    pub fn to_text(&self, vocabulary: &Vocabulary) -> String {
        let Compliance { states, transitions, .. } = self;
        let verdict = match &self.breach {
            Some(breach) => breach_text(breach, vocabulary),
            None => {
                format!("holds: {states} states, {transitions} transitions\nit is safe, nonblocking and controllable\n")
            }
        };
        format!("{verdict}assuming: {AT_REST}\n")
    }

    /// The same as one line of JSON.
    pub fn to_json(&self, vocabulary: &Vocabulary) -> String {
        let verdict = if self.breach.is_none() { "holds" } else { "violated" };
        let mut fields =
            format!("\"verdict\":\"{verdict}\",\"states\":{},\"transitions\":{},", self.states, self.transitions);
        if let Some(Breach { inputs, hazard }) = &self.breach {
            let message = hazard.to_text(vocabulary);
            let violation = json!({"kind": kind(hazard), "steps": inputs.len(), "message": message, "inputs": inputs});
            fields += &format!("\"violation\":{violation},");
        }
        format!("{{\"format\":1,{fields}{}}}\n", assumptions_field())
    }
}
