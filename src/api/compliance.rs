//! Whether a plant, with or without a supervisor, meets a file of requirements.

use super::control::Control;
use super::error::{Error, Outcome};
use super::options::{Notice, Observer};
use super::plants::{self, described, halted};
use super::supervisor::AT_REST;
use super::verdict::{Verdict, Verification};
use crate::sema::widening::Channels;
use crate::synth::plant::Grain;
use crate::synth::requirements::Requirements;
use crate::synth::solver::{Phase, Trouble};
use num_bigint::BigUint;
use serde_json::json;

/// The inputs from the start, and what they lead to.
type Violation<'a> = (Vec<String>, Trouble<'a>);

/// The kind in JSON, and the word for what is lacking.
fn kind(trouble: Trouble) -> (&'static str, &'static str) {
    match trouble {
        Trouble::Never(_) => ("never", "safe"),
        Trouble::Need(_) => ("need", "safe"),
        Trouble::Error(_) => ("error", "safe"),
        Trouble::Blocking => ("blocking", "nonblocking"),
        Trouble::Uncontrollable(_) => ("uncontrollable", "controllable"),
    }
}

fn verification(control: &Control, [states, transitions]: [BigUint; 2], violation: Option<Violation>) -> Verification {
    let mut verdict = Verdict::Holds;
    let mut text =
        format!("holds: {states} states, {transitions} transitions\nit is safe, nonblocking and controllable\n");
    let mut fields = String::new();
    let mut trace = None;
    if let Some((inputs, trouble)) = violation {
        let (kind, lacking) = kind(trouble);
        let what = described(trouble, &control.compiled.sources);
        verdict = Verdict::Violated;
        text = match inputs.len() {
            0 => format!("violated: it is not {lacking}, since the start leads to {what}\n"),
            _ => {
                format!("violated: it is not {lacking}, since these inputs lead to {what}\n  {}\n", inputs.join("\n  "))
            }
        };
        fields = format!(
            "\"violation\":{},",
            json!({"kind": kind, "steps": inputs.len(), "message": what, "inputs": inputs})
        );
        trace = Some(inputs.iter().map(|input| format!("{input}\n")).collect());
    }
    let word = if verdict == Verdict::Holds { "holds" } else { "violated" };
    let assumptions = json!({"inputs": AT_REST});
    Verification {
        verdict,
        text: format!("{text}assuming: {AT_REST}\n"),
        // The counts may be larger than any number that the JSON crate holds.
        json: format!(
            "{{\"format\":1,\"verdict\":\"{word}\",\"states\":{states},\"transitions\":{transitions},{fields}\"assumptions\":{assumptions}}}\n"
        ),
        states: states.try_into().unwrap_or(usize::MAX),
        transitions: transitions.try_into().unwrap_or(u64::MAX),
        trace,
        counterexample: None,
        more_counterexamples: Vec::new(),
        limit: None,
        reductions: Vec::new(),
    }
}

fn search<'a>(control: &'a Control<'a>, observer: Observer) -> Outcome<Verification> {
    let sources = &control.compiled.sources;
    let requirements = Requirements::new(control.compiled, plants::controllable(control, &[])?);
    let mut solver = match plants::explore(control, &requirements, Grain::Variable, observer)? {
        Ok(solver) => solver,
        Err(fault) => return Ok(verification(control, Default::default(), Some((Vec::new(), Trouble::Error(fault))))),
    };
    let counts = [solver.count(&[solver.reached]), solver.transitions()];
    solver.require_room(Phase::Reaching).map_err(|halt| halted(halt, sources))?;
    let way = solver.violation().map_err(|halt| halted(halt, sources))?;
    Ok(verification(control, counts, way.map(|way| (solver.names(&way.events), way.trouble))))
}

impl Control<'_> {
    /// Whether the model, under its supervisor if it has one, is safe, nonblocking and controllable. It sees the plant
    /// as [`Control::synthesise`] does.
    pub fn check_requirements(
        &self,
        requirements: &super::Requirements,
        observer: &(dyn Fn(Notice) + Sync),
    ) -> Result<Verification, Error> {
        let (control, widening) = super::on_deep_stack(|| Ok(self.for_search(Channels::Prompt)))?;
        control.widened_job(&requirements.additions()?, widening, |control, _| search(control, observer))
    }
}
