//! Verification.

use super::control::{Conditions, Control};
use super::error::{Error, ErrorKind, Outcome, limit_text};
use super::options::{Notice, Properties, searching};
use crate::base::diagnostic::Diagnostic;
use crate::emit::{json::layout, story};
use crate::project::Compiled;
use crate::system::Outputs;
use crate::verify::{self, Question, Report, Verifier, Violation};
use serde_json::json;
use std::fmt::Write;

/// What a verification concludes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// No run can break the properties, deadlock, overflow a queue or meet a run-time error.
    Holds,
    /// One can.
    Violated,
    /// A limit ended the search first.
    Incomplete,
}

/// The result of [`Control::verify`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verification {
    /// The conclusion.
    pub verdict: Verdict,
    /// The states that were found.
    pub states: usize,
    /// The steps that were tried.
    pub transitions: u64,
    /// For a person to read, with the story of any counterexample.
    pub text: String,
    /// As `sdlc verify --json` prints it.
    pub json: String,
    /// The way to a violation, or to the transition that a limit stopped, as a file for [`Trace::Counterexample`](super::Trace).
    pub counterexample: Option<String>,
    /// The limit, where the search is incomplete.
    pub limit: Option<Error>,
}

/// A search has no clock, so it would be wrong about a model that reads one.
pub(super) fn refuse_clock(compiled: &Compiled) -> Outcome {
    compiled.program.processes.iter().find_map(|process| process.reads_time).map_or(Ok(()), |span| {
        let problem = Diagnostic::unsupported(span, "`now` in a search, other than in `set`")
            .help("a search lets any set timer fire at any step, and keeps no time");
        Err(Error::placed(ErrorKind::BadInput, &[problem], &compiled.sources))
    })
}

fn headline(violation: &Violation, properties: &Properties, queue: usize, compiled: &Compiled) -> String {
    match violation {
        Violation::Deadlock => "deadlock: no step is possible".to_owned(),
        Violation::Never(index) => format!("`{}` holds", properties.never[*index]),
        Violation::Blocking => {
            format!("blocking: `{}` can no longer be reached", properties.mark.as_deref().unwrap_or_default())
        }
        Violation::Fault(fault) if violation.kind() == "overflow" => {
            format!("overflow: a queue passes --queue {}, at {}", queue, compiled.sources.place(fault.span))
        }
        Violation::Fault(fault) | Violation::BadCondition(fault) => {
            format!("run-time error: {}, at {}", fault.message(), compiled.sources.place(fault.span))
        }
    }
}

/// What a whole search found never to happen, or to be lost.
fn remarks(report: &Report, compiled: &Compiled) -> [Vec<String>; 2] {
    let (program, sources) = (&*compiled.program, &compiled.sources);
    let unfired = report.unfired.iter().map(|&(process, span)| {
        format!(
            "{}: {} ({})",
            program.processes[process].name,
            sources.snippet(span).trim_end_matches(';'),
            sources.place(span)
        )
    });
    let discarded = report.discarded.iter().map(|&(process, state, signal)| {
        format!(
            "{}, by {} in state {}",
            program.signals[signal].name,
            program.processes[process].name,
            program.processes[process].states[state].name
        )
    });
    let lost =
        report.lost.iter().map(|&signal| format!("{}, for want of a living receiver", program.signals[signal].name));
    [unfired.collect(), discarded.chain(lost).collect()]
}

fn conclude(control: &Control, properties: &Properties, report: &Report) -> Outcome<Verification> {
    let (compiled, limits, &Report { states, transitions, .. }) =
        (control.compiled, control.limits.of_search(), report);
    let (counts, mut json) = (
        format!("{states} states, {transitions} transitions"),
        json!({"format": 1, "verdict": "", "states": states, "transitions": transitions}),
    );
    let (verdict, text, limit) = match (&report.violation, report.limit) {
        (Some((Violation::BadCondition(fault), _)), _) => return Err(Error::in_search(*fault, &compiled.sources)),
        (Some((violation @ Violation::Fault(fault), _)), _) if fault.kind.is_limit() && violation.kind() == "error" => {
            (Verdict::Incomplete, format!("incomplete: {counts}\n"), Some(Error::in_search(*fault, &compiled.sources)))
        }
        (Some((violation, counterexample)), _) => {
            let (headline, story) = (
                headline(violation, properties, limits.queue, compiled),
                story::tell(&control.models, &compiled.sources, counterexample, limits)?,
            );
            json["violation"] =
                json!({"kind": violation.kind(), "steps": counterexample.moves.len(), "message": headline});
            (Verdict::Violated, format!("violated: {headline}\n\n{story}\nfound after {counts}\n"), None)
        }
        (None, Some(limit)) => {
            let cause = Error::limit(format!("the search is incomplete: {}", limit_text(limit)));
            (Verdict::Incomplete, format!("incomplete: {counts}, and no violation among them\n"), Some(cause))
        }
        (None, None) => {
            let mut text = format!("holds: {counts}\n");
            for ((key, title), lines) in [("never_fired", "never fires"), ("discarded", "can be discarded")]
                .into_iter()
                .zip(remarks(report, compiled))
            {
                lines.iter().for_each(|line| _ = writeln!(text, "  {title}: {line}"));
                json[key] = json!(lines);
            }
            let name = |id| &compiled.program.processes[id].name;
            let depths: Vec<String> =
                report.deepest.iter().map(|&(id, depth)| format!("{} {depth}", name(id))).collect();
            if !depths.is_empty() {
                let condition = if properties.patient { " while the environment is patient" } else { "" };
                let _ = writeln!(
                    text,
                    "  deepest queues: {}; --queue {} is enough{condition}",
                    depths.join(", "),
                    report.needed_queue
                );
                json["queues"] = report.deepest.iter().map(|&(id, depth)| (name(id).clone(), json!(depth))).collect();
                json["needed_queue"] = json!(report.needed_queue);
            }
            (Verdict::Holds, text, None)
        }
    };
    json["verdict"] = json!(format!("{verdict:?}").to_lowercase());
    let counterexample =
        report.violation.as_ref().map(|(_, counterexample)| layout(&counterexample.to_json(&compiled.program)));
    Ok(Verification { verdict, states, transitions, text, json: format!("{json}\n"), counterexample, limit })
}

impl Control<'_> {
    /// Tries every order in which the processes, their timers and the environment can move.
    ///
    /// ```
    /// let model = sdlc::Model::load(["examples/abp_faulty.sdl"])?;
    /// let mut properties = sdlc::Properties::default();
    /// properties.never.push("receiver.is_out_of_order".to_owned());
    /// assert_eq!(model.control().verify(&properties, &|_| {})?.verdict, sdlc::Verdict::Violated);
    /// # Ok::<(), sdlc::Error>(())
    /// ```
    pub fn verify(&self, properties: &Properties, observer: &(dyn Fn(Notice) + Sync)) -> Result<Verification, Error> {
        self.job(properties, |control, Conditions { never, mark, end }| {
            refuse_clock(control.compiled)?;
            let (limits, bounds, &Properties { no_reduce, patient, .. }) =
                (control.limits.of_search(), control.limits.bounds(usize::MAX), properties);
            let question =
                Question { queue: limits.queue, never, mark, end, reduces: !no_reduce, patient, limits, bounds };
            let environment = verify::environment(&control.compiled.program, &control.environment)?;
            let verifier = Verifier::new(&control.models, &question, &environment, Outputs::Dropped)?;
            super::run::tell_refusal(verifier.engine(), observer);
            conclude(control, properties, &verifier.verify(&searching(observer)))
        })
    }
}
