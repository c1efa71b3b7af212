//! The property that a counterexample holds, and whether its last state still breaks it.

use super::control::Control;
use super::error::{Error, Outcome};
use super::options::Properties;
use crate::code::{Call, Unobserved};
use crate::ir::Word;
use crate::jit::Engine;
use crate::project::files::FileKind;
use crate::project::{Request, Setup};
use crate::sim::counterexample::Counterexample;
use crate::sim::{Settings, Simulation, Strategy};
use crate::syntax::taste::Purpose;
use crate::system::{Instruments, Options, Outputs, System};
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
}

impl Property {
    pub fn new(properties: &Properties, setup: &Setup) -> Property {
        let Properties { never, mark, end, ltl, .. } = properties.clone();
        let files = setup.files.iter().filter(|file| file.0 == FileKind::StopConditions);
        let stop_conditions = files.map(|(_, name, text)| (name.clone(), text.clone())).collect();
        Property { never, stop_conditions, mark, end, ltl }
    }
}

/// Whether the last state of a counterexample meets a forbidden condition. `None` if the file does not hold those.
pub(super) fn ends_forbidden(control: &Control, text: &str) -> Outcome<Option<bool>> {
    let json: serde_json::Value = serde_json::from_str(text).unwrap_or_default();
    let Ok(property) = Property::deserialize(&json["property"]) else { return Ok(None) };
    let conditions = property.never.into_iter().map(|text| (Purpose::Never, text)).collect();
    let mut request = Request { conditions, ..control.compiled.request.clone() };
    let files = property.stop_conditions.into_iter().map(|(name, text)| (FileKind::StopConditions, name, text));
    request.setup.files.extend(files);
    let compiled = control.compiled.recompile(&[], &request).map_err(Error::rejected)?;
    let control = control.of(&compiled);
    let counterexample = Counterexample::parse(text, &compiled.program).map_err(Error::bad_input)?;

    let settings =
        Settings::new(Strategy::Interp, Outputs::Dropped, control.limits.of_search()).replaying(&counterexample);
    let never = Vec::from_iter(compiled.conditions(Purpose::Never, Purpose::Never));
    let instruments = Instruments { conditions: &never, ..settings.options.instruments };
    let mut simulation = Simulation::new(&control.models, settings, None)?;
    let moves = simulation.moves();
    let started = simulation.replay_start(&moves, &counterexample);
    if started
        .and_then(|()| counterexample.moves.iter().try_for_each(|step| simulation.replay_step(&moves, step)))
        .is_err()
    {
        return Ok(Some(false));
    }

    // Conditions add entries to a program, and nothing to its configuration.
    let system = System::new(&control.models, &Options { instruments, ..settings.options });
    let engine = Engine::interpreter(&system.code);
    let mut machine = engine.machine()?;
    machine.configuration_mut().copy_from_slice(simulation.configuration());
    let mut answer = |routine| -> Result<Word, _> {
        engine.call(&mut machine, Call { routine, words: [0; 3], reference: &[] }, &mut Unobserved)
    };
    Ok(Some(system.entries.conditions.iter().any(|&condition| answer(condition) == Ok(1))))
}
