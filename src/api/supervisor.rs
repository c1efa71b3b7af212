//! What a synthesis has found, in words, in JSON and as SDL that compiles.

use super::control::Control;
use super::error::{Error, ErrorKind, Outcome};
use crate::base::diagnostic::Diagnostic;
use crate::project::{Compiled, Request};
use crate::synth::guards::Site;
use num_bigint::BigUint;
use serde_json::json;

const AT_REST: &str =
    "each input comes while all is at rest, every channel delivers at once, and conditions are judged at rest";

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
}

/// One guard, as it is told.
pub(super) struct Finding {
    pub site: Site,
    pub test: Option<String>,
    pub prevents: Vec<String>,
}

pub(super) enum Verdict {
    /// With the reason.
    None(String),
    /// The states, the transitions and those that are disabled.
    Found([BigUint; 3], Vec<Finding>),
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

impl Verdict {
    pub fn told(self, compiled: &Compiled, sdl: Option<Outcome<String>>) -> Synthesis {
        let (is_possible, [states, transitions, disabled], text, rest) = match self {
            Verdict::None(reason) => (
                false,
                Default::default(),
                format!("no supervisor: {reason}\n"),
                format!("\"reason\":{}", json!(reason)),
            ),
            Verdict::Found(counts, findings) => {
                let (mut text, mut all) = (
                    format!(
                        "supervisor found: {} states, {} transitions, {} disabled\n",
                        counts[0], counts[1], counts[2]
                    ),
                    Vec::new(),
                );
                for Finding { site, test, prevents } in findings {
                    let (subject, line) = subject(site, compiled);
                    text += &match test.as_deref() {
                        Some("false") => format!("  line {line}, {subject}: never\n"),
                        Some(test) => format!("  line {line}, {subject}: only if {test}\n"),
                        None => format!(
                            "  line {line}, {subject}: depends on more than the variables that can be named there\n"
                        ),
                    };
                    text.extend(prevents.iter().map(|trouble| format!("    prevents {trouble}\n")));
                    all.push(json!({"line": line, "controls": subject, "guard": test, "prevents": prevents}));
                }
                text += &format!("assuming: {AT_REST}\n");
                (
                    true,
                    counts,
                    text,
                    format!("\"guards\":{},\"assumptions\":{}", json!(all), json!({"inputs": AT_REST})),
                )
            }
        };
        // The counts may be larger than any number that the JSON crate holds.
        let json = format!(
            "{{\"format\":1,\"states\":{states},\"transitions\":{transitions},\"disabled\":{disabled},{rest}}}\n"
        );
        Synthesis {
            is_possible,
            exact_states: states.to_string(),
            states: states.try_into().unwrap_or(usize::MAX),
            text,
            json,
            sdl,
        }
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
