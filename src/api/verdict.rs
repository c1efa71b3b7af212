//! Puts what a verification has found into words, and into JSON.

use super::control::Control;
use super::error::{Error, ErrorKind, Outcome, limit_text};
use super::judge::Property;
use super::properties::Properties;
use crate::emit::json::layout;
use crate::emit::story::{self, Cause};

use crate::ir::wiring::Moment;
use crate::moves::Move;
use crate::project::{Compiled, StoredSetup};
use crate::search::environment::Narrowing;
use crate::sema::widening::{Channels, Unknowns};
use crate::sim::counterexample::Counterexample;
use crate::syntax::taste::Purpose;
use crate::verify::{Question, Queues, Report, Violation};
use indexmap::IndexSet;
use serde_json::{Value as Json, json};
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
    /// Where requirements were checked: the inputs that lead to the violation, as a trace.
    pub trace: Option<String>,
    /// Those to the other violations, where all were asked for.
    pub more_counterexamples: Vec<String>,
    /// The limit, where the search is incomplete.
    pub limit: Option<Error>,
    /// What each reduction could do with the model, and what kept one from being used.
    pub reductions: Vec<String>,
}

fn headline(violation: &Violation, (properties, question): (&Properties, &Question), compiled: &Compiled) -> String {
    match violation {
        Violation::Deadlock => "deadlock: no step is possible".to_owned(),
        Violation::Never(index) => question.never[*index].complaint.clone(),
        Violation::Blocking => {
            format!("blocking: `{}` can no longer be reached", properties.mark.as_deref().unwrap_or_default())
        }
        Violation::Formula(index) => match properties.ltl.get(*index) {
            Some(text) => format!("`{text}` does not hold"),
            None => question.atoms[question.atoms.len() + index - question.formulas.len()].complaint.clone(),
        },
        Violation::Fault(fault) if violation.kind() == "overflow" && properties.taste.tmc => {
            format!("overflow: a start transition finds a queue full, at {}", compiled.sources.place(fault.span))
        }
        Violation::Fault(fault) if violation.kind() == "overflow" => {
            format!(
                "overflow: a queue passes --queue {}, at {}",
                question.limits.queue,
                compiled.sources.place(fault.span)
            )
        }
        Violation::Fault(fault) | Violation::BadCondition(fault) => {
            format!("run-time error: {}, at {}", fault.message(), compiled.sources.place(fault.span))
        }
    }
}

/// What a whole search found never to happen, or to be lost.
fn remarks(report: &Report, compiled: &Compiled) -> [Vec<String>; 2] {
    let (program, sources) = (&*compiled.program, &compiled.sources);
    let unfired = report.unfired.iter().filter(|each| !program.processes[each.0].is_channel).map(|&(process, span)| {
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

/// What a verdict takes for granted.
fn assumptions(control: &Control, properties: &Properties) -> [(&'static str, String); 4] {
    let Narrowing { values, only, without } = &control.environment;
    let narrowed = [("--values", values, " --values "), ("--only", only, ","), ("--without", without, ",")];
    let narrowed: String = narrowed
        .iter()
        .filter(|each| !each.1.is_empty())
        .map(|(flag, all, joint)| format!(", within {flag} {}", all.join(joint)))
        .collect();
    let pick = |test: bool, yes: &str, no: &str| if test { yes } else { no }.to_owned();
    let (taste, mut narrowed) = (&properties.taste, narrowed);
    narrowed += &pick(taste.subtypes.is_empty(), "", ", within the subtypes");
    narrowed += &pick(taste.input_limits.is_empty(), "", ", up to the input limits");
    let fairness = |who: &str| {
        ("fairness", pick(properties.fair, &format!("{who} that can move from some point on does move"), "none"))
    };
    if taste.tmc {
        let queues = pick(taste.drop_when_full, "a signal to a full one is lost", "a full one blocks its sender");
        return [
            ("queues", format!("each interface has its own, and {queues}")),
            ("time", "none is kept: the timers that are set fire at any step, and no cyclic interface does".to_owned()),
            ("environment", format!("sends at any step{narrowed}")),
            fairness("a task"),
        ];
    }
    let bound = format!("each holds up to {} signals", control.limits.of_search().queue);
    let environment = pick(
        properties.patient,
        "waits until all is at rest, and sends only what can be taken",
        "sends any input to a process that has nothing to take",
    );
    [
        ("queues", pick(properties.queues == Queues::Unbounded, "have no bound", &bound)),
        (
            "time",
            pick(
                properties.timed,
                "passes only while no process can move, and timers fire when due",
                "none is kept, so a set timer may fire at any step",
            ),
        ),
        ("environment", environment + &narrowed),
        fairness("an instance"),
    ]
}

/// Those that only some models and properties bring.
fn further_assumptions(control: &Control, properties: &Properties) -> Vec<(&'static str, String)> {
    let Compiled { program, request, .. } = control.compiled;
    let mut all = Vec::new();
    if let Some((_, name, _)) = request.setup.supervisor() {
        all.push(("supervisor", format!("an input comes only where {name} allows it")));
    }
    if program.has_delays {
        let text = match request.setup.widening.channels {
            Channels::Prompt => "deliver at once",
            Channels::Delaying => "keep their signals in order, and delay them as a queue does",
        };
        all.push(("channels", text.to_owned()));
    }
    if let Unknowns::Tried(patterns) = &request.setup.widening.unknowns {
        let within = patterns.iter().map(|pattern| format!(", within --values {pattern}"));
        let text = "an informal decision takes any answer or none, and an external procedure gives any result";
        all.push(("unknowns", text.to_owned() + &String::from_iter(within)));
    }
    let holders = program.wiring.taps.iter().filter(|tap| tap.moment == Moment::Sent { is_held: true });
    let holders = IndexSet::<_>::from_iter(holders.map(|tap| program.processes[tap.observer].name.as_str()));
    if !holders.is_empty() {
        let names = Vec::from_iter(holders).join(", ");
        all.push(("observers", format!("an output that is watched by {names} goes on only as the observer sends it")));
    }
    if !control.compiled.conditions(Purpose::Cut, Purpose::Cut).is_empty() {
        all.push(("filters", "no run is followed past a state that is filtered out or ignored".to_owned()));
    }
    all.extend(properties.end.iter().map(|end| ("end", format!("it is no deadlock where `{end}` holds"))));
    all
}

/// Adds what a whole search has shown to a text and to JSON.
fn add_findings(control: &Control, properties: &Properties, report: &Report, text: &mut String, json: &mut Json) {
    let vacuous = report
        .vacuous
        .iter()
        .map(|(index, premise)| format!("`{}` holds only because `{premise}` never does", properties.ltl[*index]));
    let [unfired, discarded] = remarks(report, control.compiled);
    for (key, title, lines) in [
        ("vacuous", "warning", vacuous.collect()),
        ("never_fired", "never fires", unfired),
        ("discarded", "can be discarded", discarded),
    ] {
        lines.iter().for_each(|line| _ = writeln!(text, "  {title}: {line}"));
        json[key] = json!(lines);
    }
    let name = |id| &control.compiled.program.processes[id].name;
    let depths: Vec<String> = report.deepest.iter().map(|&(id, depth)| format!("{} {depth}", name(id))).collect();
    // With no bound to keep, a search lets no queue get longer than it must.
    if !depths.is_empty() && properties.queues == Queues::Bounded {
        *text += &format!("  deepest queues: {}", depths.join(", "));
        json["queues"] = report.deepest.iter().map(|&(id, depth)| (name(id).clone(), json!(depth))).collect();
        // A trace or a host may send what a patient environment holds back.
        if !properties.patient {
            *text += &format!("; --queue {} is enough for `run` and C", report.needed_queue);
            json["needed_queue"] = json!(report.needed_queue);
        }
        text.push('\n');
    }

    *text += "assuming:\n";
    for (topic, assumption) in
        assumptions(control, properties).into_iter().chain(further_assumptions(control, properties))
    {
        let _ = writeln!(text, "  {topic}: {assumption}");
        json["assumptions"][topic] = json!(assumption);
    }
}

/// Adds what has made a search too large to a text and to JSON.
fn add_census(compiled: &Compiled, question: &Question, report: &Report, text: &mut String, json: &mut Json) {
    if report.census.is_empty() {
        return;
    }
    let largest = super::reductions::largest(&compiled.program, &report.census);
    for (name, count) in &largest {
        let _ = writeln!(text, "  {name}: at least {count} values");
    }
    json["largest"] = largest.iter().map(|(name, count)| json!({"name": name, "values": count})).collect();
    for help in super::reductions::advice(&report.census, question) {
        let _ = writeln!(text, "help: {help}");
    }
}

/// The flags that may get a search past an overflow, by what led to it.
fn remedies(properties: &Properties, counterexample: &Counterexample) -> String {
    let has = |test: fn(Move) -> bool| counterexample.moves.iter().any(|each| test(each.action));
    let all = [
        (
            !properties.timed && has(|action| matches!(action, Move::Timer(_) | Move::Expire(_))),
            "--timed keeps timers from firing early",
        ),
        (
            !properties.patient && has(|action| matches!(action, Move::Input(_))),
            "--patient has the environment wait until all is at rest",
        ),
        (true, "--queue makes more room, and --queue any sets no bound"),
        (!properties.all, "--all looks for other violations too"),
    ];
    all.iter().filter(|each| each.0).map(|each| format!("help: {}\n", each.1)).collect()
}

/// A violation as text and as JSON.
fn account(
    control: &Control,
    (properties, question): (&Properties, &Question),
    (violation, counterexample): &(Violation, Counterexample),
) -> Outcome<(String, Json)> {
    let headline = headline(violation, (properties, question), control.compiled);
    let cause = match (*violation, question.mark) {
        (Violation::Never(index), _) => Cause::Condition(&question.never[index], headline.clone()),
        (Violation::Blocking, Some(mark)) => Cause::Condition(
            mark,
            format!("no steps lead from here to `{}`", properties.mark.as_deref().unwrap_or_default()),
        ),
        (Violation::Fault(fault) | Violation::BadCondition(fault), _) => Cause::Fault(fault),
        (Violation::Formula(_), _) => Cause::Formula(&headline),
        _ => Cause::Deadlock,
    };
    let story = story::tell(&control.models, &control.compiled.sources, (counterexample, &cause), question.limits)?;
    let help = if violation.kind() == "overflow" && !properties.taste.tmc {
        remedies(properties, counterexample)
    } else {
        String::new()
    };
    let mut json = json!({"kind": violation.kind(), "steps": counterexample.moves.len(), "message": headline});
    counterexample.round.inspect(|round| json["loop"] = json!(round));
    Ok((format!("violated: {headline}\n\n{story}{help}\n"), json))
}

pub(super) fn conclude(
    control: &Control,
    asked @ (properties, _): (&Properties, &Question),
    report: &Report,
) -> Outcome<Verification> {
    let (compiled, &Report { states, transitions, .. }) = (control.compiled, report);
    let counts = format!("{states} states, {transitions} transitions");
    let mut json = json!({"format": 1, "verdict": "", "states": states, "transitions": transitions});
    let limit = match report.violations.last().map(|each| each.0).filter(Violation::is_ours) {
        Some(Violation::Fault(fault)) => Some(Error::in_search(fault, &compiled.sources)),
        Some(Violation::BadCondition(fault)) => {
            return Err(Error::fault("in some state that can be reached: ", fault, &compiled.sources)
                .with_kind(ErrorKind::BadInput));
        }
        _ => report.limit.map(|limit| Error::limit(format!("the search is incomplete: {}", limit_text(limit)))),
    };
    let found = report.violations.iter().filter(|each| !each.0.is_ours()).map(|each| account(control, asked, each));
    let (stories, violations): (Vec<String>, Vec<Json>) = found.collect::<Outcome<Vec<_>>>()?.into_iter().unzip();
    let (verdict, text, limit) = match (violations.first(), limit) {
        (Some(first), limit) => {
            json["violation"] = first.clone();
            let mut ending = format!("found after {counts}\n");
            if properties.all {
                json["violations"] = json!(violations);
                json["is_whole"] = json!(limit.is_none());
                let more = limit.map_or(String::new(), |limit| format!("there may be more: {limit}\n"));
                ending = format!("{} found in {counts}\n{more}", violations.len());
            }
            (Verdict::Violated, stories.concat() + &ending, None)
        }
        (None, Some(limit)) if report.violations.is_empty() => {
            let mut text = format!("incomplete: {counts}, and no violation among them\n");
            add_census(compiled, asked.1, report, &mut text, &mut json);
            (Verdict::Incomplete, text, Some(limit))
        }
        (None, Some(limit)) => (Verdict::Incomplete, format!("incomplete: {counts}\n"), Some(limit)),
        (None, None) => {
            let mut text = format!("holds: {counts}\n");
            add_findings(control, properties, report, &mut text, &mut json);
            (Verdict::Holds, text, None)
        }
    };
    json["verdict"] = json!(format!("{verdict:?}").to_lowercase());
    if let Some(swarm) = properties.swarm {
        json["kind"] = json!("swarm");
        json["fingerprint"] = json!(super::fingerprint::of_swarm(control, properties, swarm.seed));
        if let Some(shard) = swarm.shard.part() {
            json["shard"] = json!(shard);
        }
        json["search"] = json!(report.search);
    }
    let setup = StoredSetup::new(&compiled.request.setup, &compiled.request.reading).map(|setup| json!(setup));
    let property = json!(Property::new(control, properties));
    let mut files = report
        .violations
        .iter()
        .map(|(_, counterexample)| layout(&counterexample.to_json(&compiled.program, setup.as_ref(), &property)));
    let (counterexample, more_counterexamples) =
        (files.next(), files.take(violations.len().saturating_sub(1)).collect());
    Ok(Verification {
        trace: None,
        verdict,
        states,
        transitions,
        text,
        json: format!("{json}\n"),
        counterexample,
        more_counterexamples,
        limit,
        reductions: Vec::new(),
    })
}
