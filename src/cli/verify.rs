//! `verify`.

use super::failure::{Failure, Outcome, Status, limit_text};
use super::machine::{self, Progress};
use super::{Context, args, conditions};
use crate::base::diagnostic::Diagnostic;
use crate::emit::{json::layout, story};
use crate::project::Compiled;
use crate::verify::{self, Question, Report, Verifier, Violation};
use serde_json::json;
use std::fmt::Write;

/// A search has no clock, so it would be wrong about a model that reads one.
pub fn refuse_clock(compiled: &Compiled) -> Outcome {
    compiled.program.processes.iter().find_map(|process| process.reads_time).map_or(Ok(()), |span| {
        let problem = Diagnostic::unsupported(span, "`now` in a search, other than in `set`")
            .help("a search lets any set timer fire at any step, and keeps no time");
        Err(Failure::placed(Status::BadInput, problem, &compiled.sources))
    })
}

fn headline(violation: &Violation, args: &args::Verify, compiled: &Compiled) -> String {
    match violation {
        Violation::Deadlock => "deadlock: no step is possible".to_owned(),
        Violation::Never(index) => format!("`{}` holds", args.goals.never[*index]),
        Violation::Blocking => {
            format!("blocking: `{}` can no longer be reached", args.goals.mark.as_deref().unwrap_or_default())
        }
        Violation::Fault(fault) if violation.kind() == "overflow" => {
            format!("overflow: a queue passes --queue {}, at {}", args.queue, compiled.sources.place(fault.span))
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

pub fn verify(context: &mut Context, args: &args::Verify) -> Outcome {
    let goals = &args.goals;
    let compiled = context.load(
        &args.model,
        conditions(&[("--never", &goals.never), ("--mark", goals.mark.as_slice()), ("--end", args.end.as_slice())]),
    )?;
    refuse_clock(&compiled)?;
    let (program, models, (never, rest)) =
        (&*compiled.program, compiled.control_models(), compiled.conditions.split_at(goals.never.len()));
    let (mark, end) = (goals.mark.as_ref().and(rest.first()), args.end.as_ref().and(rest.last()));
    let (limits, bounds) = (args.search.work.limits(args.queue), machine::bounds(&args.search, usize::MAX));
    let question = Question {
        queue: limits.queue,
        never,
        mark,
        end,
        reduces: !args.no_reduce,
        patient: args.patient,
        limits,
        bounds,
    };
    let environment = verify::environment(program, &args.search.environment.narrowing())?;
    let (output, saved) = (
        context.files.create(args.model.output.as_deref())?,
        args.counterexample.as_ref().map(|path| context.files.create(Some(path))).transpose()?,
    );
    let report =
        Verifier::new(&models, &question, &environment)?.verify(&Progress::new(!context.is_quiet, None).searching());

    let counts = format!("{} states, {} transitions", report.states, report.transitions);
    let (mut json, mut text) = (
        json!({"format": 1, "verdict": "holds", "states": report.states, "transitions": report.transitions}),
        format!("holds: {counts}\n"),
    );
    let mut outcome = Ok(());
    match (&report.violation, report.limit) {
        (Some((Violation::BadCondition(fault), _)), _) => return Err(Failure::in_search(*fault, &compiled.sources)),
        (Some((violation, counterexample)), _) => {
            let (steps, headline) = (counterexample.moves.len(), headline(violation, args, &compiled));
            if let (Violation::Fault(fault), "error") = (violation, violation.kind())
                && fault.kind.is_limit()
            {
                (json["verdict"], text, outcome) = (
                    json!("incomplete"),
                    format!("incomplete: {counts}\n"),
                    Err(Failure::in_search(*fault, &compiled.sources)),
                );
            } else {
                (json["verdict"], json["violation"]) =
                    (json!("violated"), json!({"kind": violation.kind(), "steps": steps, "message": headline}));
                let story = if goals.json {
                    String::new()
                } else {
                    story::tell(&models, &compiled.sources, counterexample, limits)?
                };
                (text, outcome) = (
                    format!("violated: {headline}\n\n{story}\nfound after {counts}\n"),
                    Err(Failure::said(Status::Misbehaves)),
                );
            }
            saved.into_iter().try_for_each(|file| file.finish_with(layout(&counterexample.to_json(program))))?;
        }
        (None, Some(limit)) => {
            (json["verdict"], text) =
                (json!("incomplete"), format!("incomplete: {counts}, and no violation among them\n"));
            outcome = Err(Failure::limit(format!("the search is incomplete: {}", limit_text(limit))));
        }
        (None, None) => {
            for (key, title, lines) in [("never_fired", "never fires"), ("discarded", "can be discarded")]
                .into_iter()
                .zip(remarks(&report, &compiled))
                .map(|((key, title), lines)| (key, title, lines))
            {
                lines.iter().for_each(|line| _ = writeln!(text, "  {title}: {line}"));
                json[key] = json!(lines);
            }
        }
    }
    output.finish_with(if goals.json { format!("{json}\n") } else { text })?;
    outcome
}
