//! What a synthesis has found, in words, in JSON and as SDL that compiles.

use super::control::Control;
use super::error::{Error, ErrorKind, Outcome};
use crate::base::diagnostic::Diagnostic;
use crate::project::{Compiled, Request};
use crate::synth::guards::Site;
use num_bigint::BigUint;
use serde_json::json;

pub(super) const AT_REST: &str = "each input comes while all is at rest, every channel delivers at once, \
    the oldest signal is taken first as in a run, and conditions are judged at rest";

/// The result of [`Control::synthesise`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Synthesis {
    /// Whether there is a supervisor.
    pub is_possible: bool,
    /// The stable states of the closed loop, or the greatest `usize` if there are more.
    pub states: usize,
    /// The same in decimal digits, however many they are.
    pub exact_states: String,
    /// The guards, or the reason that there is no supervisor, for a person to read.
    pub text: String,
    /// As `sdlc synth --json` prints it.
    pub json: String,
    /// The SDL with the guards in it, if that was asked for and there is a supervisor.
    pub sdl: Option<Result<String, Error>>,
    /// The same for the supervisor as a file of its own.
    pub supervisor: Option<Result<String, Error>>,
}

/// One guard, as it is told.
pub(super) struct Finding {
    pub site: Site,
    /// Where several share that place.
    pub instance: Option<String>,
    pub test: Option<String>,
    pub prevents: Vec<String>,
}

pub(super) enum Verdict {
    /// With the reason.
    None(String),
    Found {
        /// The states, the transitions and those that are disabled.
        counts: [BigUint; 3],
        findings: Vec<Finding>,
        /// The names that the guards use, each with what it stands for.
        definitions: Vec<(String, String)>,
    },
}

/// What a guard controls, and where.
fn subject(site: Site, compiled: &Compiled) -> (String, usize) {
    let sources = &compiled.sources;
    match site {
        Site::Input { part, owner, signal } => (
            format!("state {}, input {}", sources.text(owner), compiled.program.signals[signal].name),
            sources.line(part),
        ),
        Site::Answer { heading, index, is_passed: false } => {
            (format!("decision any, answer {}", index + 1), sources.line(heading))
        }
        Site::Answer { heading, index, .. } => {
            (format!("decision any, the answers after {}", index + 1), sources.line(heading))
        }
    }
}

impl Finding {
    fn told(self, compiled: &Compiled, text: &mut String) -> serde_json::Value {
        let Finding { site, instance, test, prevents } = self;
        let (mut subject, line) = subject(site, compiled);
        if let Some(instance) = instance {
            subject = format!("{instance}, {subject}");
        }
        let condition = match test.as_deref() {
            Some("false") => "never".to_owned(),
            Some(test) => format!("only if {test}"),
            None => "depends on more than the variables that can be named there".to_owned(),
        };
        *text += &format!("  line {line}, {subject}: {condition}\n");
        text.extend(prevents.iter().map(|trouble| format!("    prevents {trouble}\n")));
        json!({"line": line, "controls": subject, "guard": test, "prevents": prevents})
    }
}

/// `fields` are the rest of the JSON.
fn synthesis([states, transitions, disabled]: [BigUint; 3], text: String, fields: &str) -> Synthesis {
    Synthesis {
        is_possible: true,
        exact_states: states.to_string(),
        // The counts may be larger than any number that the JSON crate holds.
        json: format!(
            "{{\"format\":1,\"states\":{states},\"transitions\":{transitions},\"disabled\":{disabled},{fields}}}\n"
        ),
        states: states.try_into().unwrap_or(usize::MAX),
        text,
        sdl: None,
        supervisor: None,
    }
}

impl Verdict {
    pub fn told(self, compiled: &Compiled) -> Synthesis {
        let (counts, findings, definitions) = match self {
            Verdict::Found { counts, findings, definitions } => (counts, findings, definitions),
            Verdict::None(reason) => {
                let fields = format!("\"reason\":{}", json!(reason));
                return Synthesis {
                    is_possible: false,
                    ..synthesis(Default::default(), format!("no supervisor: {reason}\n"), &fields)
                };
            }
        };
        let [states, transitions, disabled] = &counts;
        let mut text = format!("supervisor found: {states} states, {transitions} transitions, {disabled} disabled\n");
        let guards = Vec::from_iter(findings.into_iter().map(|finding| finding.told(compiled, &mut text)));
        let mut fields = format!("\"guards\":{},", json!(guards));
        if !definitions.is_empty() {
            text += "where\n";
            text.extend(definitions.iter().map(|(name, meaning)| format!("  {name} = {meaning}\n")));
            let named = definitions.iter().map(|(name, meaning)| json!({"name": name, "value": meaning}));
            fields += &format!("\"definitions\":{},", json!(Vec::from_iter(named)));
        }
        text += &format!("assuming: {AT_REST}\n");
        fields += &format!("\"assumptions\":{}", json!({"inputs": AT_REST}));
        synthesis(counts, text, &fields)
    }
}

pub(super) fn way_from_start(inputs: &[String]) -> String {
    let runs = inputs
        .chunk_by(|a, b| a == b)
        .map(|run| if run.len() == 1 { run[0].clone() } else { format!("{}^{}", run[0], run.len()) });
    if inputs.is_empty() {
        "the start leads".to_owned()
    } else {
        format!("from the start, the uncontrollable inputs `{}` lead", Vec::from_iter(runs).join(" "))
    }
}

pub(super) fn unwritable(why: &str) -> Error {
    Error::bad_input(format!("the supervisor cannot be written as SDL for this model: with the guards put in, {why}"))
}

/// The model with the new text of one file, and that text.
pub(super) fn recompiled(
    control: &Control,
    rewritten: Result<(usize, String), Diagnostic>,
) -> Outcome<(Compiled, String)> {
    let (compiled, reading) = (control.compiled, control.compiled.request.reading.clone());
    let replaced = [rewritten.map_err(|problem| Error::placed(ErrorKind::BadInput, &[problem], &compiled.sources))?];
    let setup = crate::project::Setup { widening: compiled.request.setup.widening.clone(), ..Default::default() };
    let again = compiled.recompile(&replaced, &Request { reading, setup, ..Request::default() });
    let [(_, text)] = replaced;
    Ok((again.map_err(|rejected| unwritable(rejected.diagnostics.first().map_or("", |first| &first.message)))?, text))
}
