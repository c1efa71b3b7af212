//! Whether a plant, with or without a supervisor, meets its requirements.

use super::control::Control;
use super::error::{Error, Outcome};
use super::on_deep_stack;
use super::options::{Notice, Observer};
use super::plants::{self, halted, hazard};
use super::requirements::Requirements;
use super::results::supervisor::{Breach, Compliance, Count};
use crate::sema::widening::Channels;
use crate::synth::plant::Grain;
use crate::synth::requirements;
use crate::synth::solver::{Phase, Trouble};

fn search<'a>(control: &'a Control<'a>, observer: Observer) -> Outcome<Compliance> {
    let sources = &control.compiled.sources;
    let compiled = requirements::Requirements::new(control.compiled, plants::controllable(control, &[])?);
    let mut solver = match plants::explore(control, &compiled, Grain::Variable, observer)? {
        Ok(solver) => solver,
        Err(fault) => {
            let breach = Breach { inputs: Vec::new(), hazard: hazard(Trouble::Error(fault), sources) };
            return Ok(Compliance { states: Count::default(), transitions: Count::default(), breach: Some(breach) });
        }
    };
    let states = Count(solver.count(&[solver.reached]));
    let transitions = Count(solver.transitions());
    solver.require_room(Phase::Reaching).map_err(|halt| halted(halt, sources))?;
    let way = solver.violation().map_err(|halt| halted(halt, sources))?;
    let breach = way.map(|way| Breach { inputs: solver.names(&way.events), hazard: hazard(way.trouble, sources) });
    Ok(Compliance { states, transitions, breach })
}

impl Control<'_> {
    /// Whether the model, under its supervisor if it has one, is safe, nonblocking and controllable. It sees the plant
    /// as [`Control::synthesise`] does.
    ///
    /// ```
    /// use sdlc::{Hazard, Model, Requirements};
    ///
    /// let model = Model::load(["examples/factory.sdl"])?;
    /// let breach = model.control().check_requirements(&Requirements::default(), &|_| {})?.breach.unwrap();
    /// assert_eq!(breach.inputs, ["start2"]);
    /// assert!(matches!(breach.hazard, Hazard::Error(_)));
    /// # Ok::<(), sdlc::Error>(())
    /// ```
    pub fn check_requirements(
        &self,
        requirements: &Requirements,
        observer: &(dyn Fn(Notice) + Sync),
    ) -> Result<Compliance, Error> {
        let (control, widening) = on_deep_stack(|| Ok(self.for_search(Channels::Prompt)))?;
        let additions = requirements.additions(self.compiled.vocabulary())?;
        control.widened_job(&additions, widening, |control, _| search(control, observer))
    }
}
