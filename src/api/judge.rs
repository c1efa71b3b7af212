//! The property that a counterexample holds, and whether its steps still break it.

use super::additions::Additions;
use super::control::{Conditions, Control};
use super::error::{Error, Outcome};
use super::properties::Properties;
use crate::moves::outside;
use crate::project::Request;
use crate::project::files::FileKind;
use crate::search::environment::Narrowing;
use crate::sim::counterexample::Counterexample;
use crate::verify::{Question, recheck};
use serde::{Deserialize, Serialize};

/// Observers and charts are in the counterexample's setup.
#[derive(Serialize, Deserialize)]
pub(super) struct Property {
    never: Vec<String>,
    /// The name and the text of each file.
    stop_conditions: Vec<(String, String)>,
    mark: Option<String>,
    end: Option<String>,
    ltl: Vec<String>,
    /// These three say which moves the environment has, and so what is a deadlock.
    only: Vec<String>,
    without: Vec<String>,
    patient: bool,
}

impl Property {
    pub fn new(control: &Control, properties: &Properties) -> Property {
        let Properties { never, mark, end, ltl, patient, .. } = properties.clone();
        let Narrowing { only, without, .. } = control.environment.clone();
        let files = control.compiled.request.setup.files.iter().filter(|file| file.0 == FileKind::StopConditions);
        let stop_conditions = files.map(|(_, name, text)| (name.clone(), text.clone())).collect();
        Property { never, stop_conditions, mark, end, ltl, only, without, patient }
    }
}

/// Whether a counterexample still breaks its property. `None` if the file does not hold that, or only a search can tell.
pub(super) fn still_violates(control: &Control, text: &str) -> Outcome<Option<bool>> {
    let json: serde_json::Value = serde_json::from_str(text).unwrap_or_default();
    let Ok(property) = Property::deserialize(&json["property"]) else { return Ok(None) };
    if !["never", "deadlock", "ltl"].iter().any(|kind| json["violation"] == *kind) {
        return Ok(None);
    }
    // Whether a supervisor leaves any move depends on all values of the inputs, which the file does not list.
    if control.compiled.program.supervisor.is_some() && json["violation"] != "never" {
        return Ok(None);
    }
    let Property { never, stop_conditions, end, ltl, only, without, patient, .. } = property;
    let mut request = Request { conditions: Vec::new(), ..control.compiled.request.clone() };
    request.setup.files.extend(stop_conditions.into_iter().map(|(name, text)| (FileKind::StopConditions, name, text)));
    let compiled = control.compiled.recompile(&[], &request).map_err(Error::rejected)?;
    let end = end.or(Some("false".to_owned()));
    let additions = Additions { never, end, ltl, ..Additions::default() };
    control.of(&compiled).job(&additions, |control, Conditions { never, end, formulas, atoms, watches, .. }| {
        let program = &control.compiled.program;
        let counterexample = Counterexample::parse(text, program).map_err(Error::bad_input)?;
        let environment = outside::signals_alone(program, &Narrowing { only, without, values: Vec::new() })?;
        let plain = Question::plain(control.limits.of_search(), control.limits.bounds(usize::MAX));
        let question = Question { never, end, formulas, atoms, watches, patient, ..plain };
        Ok(Some(recheck::violates(&control.models, &question, &environment, &counterexample)?))
    })
}
