//! What a whole search has shown beside its verdict, and what that takes for granted.

use super::control::Control;
use super::location::Location;
use super::properties::{Channels, Properties};
use super::results::findings::{Assumption, Discard, Findings, Pace, Unfired, Vacuous};
use crate::ir::wiring::Moment;
use crate::project::Compiled;
use crate::sema::widening::{self, Unknowns};
use crate::syntax::taste::Purpose;
use crate::verify::{Queues, Report};
use indexmap::IndexSet;

/// Those of every search.
fn assumptions(control: &Control, properties: &Properties) -> Vec<Assumption> {
    let taste = &properties.taste;
    let queues = match properties.queues {
        _ if taste.tmc && taste.drop_when_full => Assumption::DroppingInterfaces,
        _ if taste.tmc => Assumption::BlockingInterfaces,
        Queues::Bounded => Assumption::BoundedQueues(control.limits.of_search().queue),
        Queues::Unbounded => Assumption::UnboundedQueues,
    };
    let time = match properties.timed {
        _ if taste.tmc => Assumption::TmcTimers,
        true => Assumption::Timed,
        false => Assumption::Untimed,
    };
    let pace = match properties.patient {
        _ if taste.tmc => Pace::AnyStep,
        true => Pace::Patient,
        false => Pace::Eager,
    };
    let environment = Assumption::Environment {
        pace,
        narrowing: control.environment.clone(),
        has_subtypes: !taste.subtypes.is_empty(),
        has_input_limits: !taste.input_limits.is_empty(),
    };
    let fairness = match properties.fair {
        true if taste.tmc => Assumption::FairTasks,
        true => Assumption::FairInstances,
        false => Assumption::Unfair,
    };
    vec![queues, time, environment, fairness]
}

/// Those that only some models and properties bring.
fn further_assumptions(compiled: &Compiled, properties: &Properties) -> Vec<Assumption> {
    let Compiled { program, request, .. } = compiled;
    let mut all = Vec::new();
    if let Some((_, name, _)) = request.setup.supervisor() {
        all.push(Assumption::Supervisor(name.clone()));
    }
    if program.has_delays {
        all.push(Assumption::Channels(match request.setup.widening.channels {
            widening::Channels::Prompt => Channels::Prompt,
            widening::Channels::Delaying => Channels::Delaying,
        }));
    }
    if let Unknowns::Tried(patterns) = &request.setup.widening.unknowns {
        all.push(Assumption::Unknowns(patterns.clone()));
    }
    let holders = program.wiring.taps.iter().filter(|tap| tap.moment == Moment::Sent { is_held: true });
    let holders = IndexSet::<_>::from_iter(holders.map(|tap| program.processes[tap.observer].name.clone()));
    if !holders.is_empty() {
        all.push(Assumption::HeldOutputs(holders.into_iter().collect()));
    }
    if !compiled.conditions(Purpose::Cut, Purpose::Cut).is_empty() {
        all.push(Assumption::Filters);
    }
    all.extend(properties.end.clone().map(Assumption::End));
    all
}

pub(super) fn findings(control: &Control, properties: &Properties, report: &Report) -> Findings {
    let Compiled { program, sources, .. } = control.compiled;
    let name = |process| program.processes[process].name.clone();
    let vacuous = report
        .vacuous
        .iter()
        .map(|(index, premise)| Vacuous { formula: properties.ltl[*index].clone(), premise: premise.clone() });
    let unfired =
        report.unfired.iter().filter(|each| !program.processes[each.0].is_channel).map(|&(process, span)| Unfired {
            process: name(process),
            heading: sources.snippet(span).trim_end_matches(';').to_owned(),
            place: Location::new(span, sources),
        });
    let discarded = report.discarded.iter().map(|&(process, state, signal)| Discard {
        signal: program.signals[signal].name.clone(),
        process: name(process),
        state: program.processes[process].states[state].name.clone(),
    });
    // With no bound to keep, a search lets no queue get longer than it must.
    let deepest = if properties.queues == Queues::Bounded { &report.deepest[..] } else { &[] };
    // A trace or a host may send what a patient environment holds back.
    let needed_queue = (!deepest.is_empty() && !properties.patient).then_some(report.needed_queue);
    Findings {
        vacuous: vacuous.collect(),
        never_fired: unfired.collect(),
        discarded: discarded.collect(),
        lost: report.lost.iter().map(|&signal| program.signals[signal].name.clone()).collect(),
        queue_depths: deepest.iter().map(|&(process, depth)| (name(process), depth)).collect(),
        needed_queue,
        assumptions: [assumptions(control, properties), further_assumptions(control.compiled, properties)].concat(),
    }
}
