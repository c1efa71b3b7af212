//! Puts into words what the reductions of a search could do, and what made one too large.

use crate::ir::*;
use crate::project::Compiled;
use crate::system::Forgetting;
use crate::verify::{Holder, Question, Verifier};

/// How many of the largest parts of a state are named.
const LARGEST: usize = 4;

fn variable_name(program: &Program, process: ProcessId, variable: VariableId) -> String {
    let process = &program.processes[process];
    let name = &process.variables[variable].name;
    if program.lone_process().is_some() { name.clone() } else { format!("{}.{name}", process.name) }
}

fn sliced(program: &Program, forgetting: &Forgetting) -> Vec<String> {
    let worded = |name: String, kept: &Kept| match kept {
        Kept::All => None,
        Kept::Nothing => Some(name),
        Kept::Parts(_) => Some(format!("part of {name}")),
    };
    let mut all = Vec::new();
    for (id, process) in program.processes.iter() {
        for (variable, _) in process.variables.iter().filter(|each| each.1.role == Role::Declared) {
            all.extend(worded(variable_name(program, id, variable), &forgetting.variables[id][variable]));
        }
    }
    let is_taken = |signal: SignalId| program.processes.values().any(|process| process.inputs.contains(&signal));
    for (id, signal) in program.signals.iter().filter(|&(id, _)| program.payload_words(id) > 0 && is_taken(id)) {
        all.extend(worded(format!("the parameters of {}", signal.name), &forgetting.payloads[id]));
    }
    all
}

/// A line for each reduction.
pub(super) fn described(
    compiled: &Compiled,
    question: &Question,
    verifier: &Verifier,
    forgetting: Option<&Forgetting>,
) -> Vec<String> {
    let Compiled { program, sources, .. } = compiled;
    let Some(forgetting) = forgetting else { return Vec::new() };
    let sliced = sliced(program, forgetting);
    let mut lines = vec![match sliced.is_empty() {
        true => "slicing: all data can affect the verdict".to_owned(),
        false => format!("slicing: leaves out {}", sliced.join(", ")),
    }];
    if question.swarm.is_some() {
        return lines;
    }
    if program.slots().len() > 1 {
        lines.push(match verifier.reduces_order() {
            true => "partial order: independent steps are taken in one order".to_owned(),
            false => "partial order: not used with observers, filters, properties of queues, calls between TASTE \
                      functions, multicast from the environment, --tmc, or formulas under --timed"
                .to_owned(),
        });
    }
    if question.has_labels() && program.processes.values().any(|process| process.max_instances > 1) {
        lines.push("symmetry: not used with formulas under --fair or --timed".to_owned());
    }
    for &(id, asymmetry) in &verifier.asymmetries {
        let name = &program.processes[id].name;
        lines.push(match asymmetry {
            None => format!("symmetry: the instances of {name} are interchangeable"),
            Some(why) => format!("symmetry: {name} is not symmetric: {}, at {}", why.reason, sources.place(why.span)),
        });
    }
    lines
}

/// The parts of a state that have had the most values, each by its name.
pub(super) fn largest(program: &Program, census: &[(Holder, usize)]) -> Vec<(String, usize)> {
    let name = |holder: Holder| match holder {
        Holder::Variable(process, variable) => variable_name(program, process, variable),
        Holder::Queue(process) => format!("the queue of {}", program.processes[process].name),
        Holder::Zone => "the timers and times".to_owned(),
    };
    census.iter().filter(|each| each.1 > 1).take(LARGEST).map(|&(holder, count)| (name(holder), count)).collect()
}

/// What may make a search smaller, by the kinds of its largest parts.
pub(super) fn advice(census: &[(Holder, usize)], question: &Question) -> Vec<&'static str> {
    let most = census.first().map_or(0, |each| each.1);
    let is_large = |each: &&(Holder, usize)| each.1 > 2 && each.1 * 16 > most;
    let mut all = indexmap::IndexSet::<&str>::new();
    for (holder, _) in census.iter().take(LARGEST).filter(is_large) {
        all.insert(match holder {
            Holder::Variable(..) => {
                "give a variable a smaller type (-D sets a constant), or narrow what fills it with --values; a counter \
                 that only wraps, as in `(n + 1) mod 65536`, is left out, but one that can overflow is not"
            }
            Holder::Queue(_) if question.patient => "a smaller --queue, or fewer --values, makes queues vary less",
            Holder::Queue(_) => "--patient, --timed, a smaller --queue or fewer --values make queues vary less",
            Holder::Zone => "delays with a larger common divisor, or fewer timers (--without), make fewer zones",
        });
    }
    if !question.reduces {
        all.insert("without --no-reduce the search may be far smaller");
    }
    all.insert("--swarm looks for a violation in a model of any size");
    all.into_iter().collect()
}
