//! A counterexample told step by step, from a real replay of it.

use crate::base::index::EntityRef;
use crate::base::limits::RunLimits;
use crate::base::source::Sources;
use crate::control::ControlModel;
use crate::control::efsm::Choice;
use crate::ir::*;
use crate::jit::NoMemory;
use crate::sim::counterexample::Counterexample;
use crate::sim::journal::Entry;
use crate::sim::{Settings, Simulation, Strategy};
use crate::system::Outputs;
use crate::values::show::real_text;
use indexmap::IndexSet;
use std::fmt::Write;

/// A longer story keeps this many steps at each end.
const STEPS_AT_EACH_END: usize = 50;

/// What one instance did: its opening words, and then the details.
struct Act {
    slot: usize,
    opening: String,
    details: Vec<String>,
}

/// A line for each transition in a journal. `before` holds the memories from before the step, and is brought up to date.
fn acts(models: &[ControlModel], sources: &Sources, journal: &[Entry], before: &mut [Vec<Word>]) -> Vec<String> {
    let (program, slots, mut acts) = (models[0].efsm.program, models[0].efsm.program.slots(), Vec::<Act>::new());
    let mut after = before.to_vec();
    for entry in journal {
        let mut open = |slot: usize, opening: String| acts.push(Act { slot, opening, details: Vec::new() });
        let detail = match entry {
            Entry::Set { .. } | Entry::Reset { .. } | Entry::Time(_) => continue,
            Entry::Began { slot, reaction, message } => {
                let reaction = &program.processes[slots[*slot]].reactions[*reaction];
                let verb = match (message, reaction.trigger) {
                    (Some(message), _) => format!(
                        "{} {}",
                        if reaction.discards { "discards" } else { "takes" },
                        program.signal_text(message.signal, &message.payload)
                    ),
                    (_, Trigger::Start) => "starts".to_owned(),
                    (_, Trigger::Spontaneous) => "takes none".to_owned(),
                    _ => format!(
                        "finds `{}`",
                        reaction.guard.as_ref().map_or(String::new(), |guard| sources.snippet(guard.test.span))
                    ),
                };
                open(*slot, format!("{verb} ({})", sources.place(reaction.span)));
                continue;
            }
            Entry::Discarded { slot, message } | Entry::Queued { slot, message } => {
                let verb = if let Entry::Queued { .. } = entry { "has in its queue" } else { "discards" };
                open(*slot, format!("{verb} {}", program.signal_text(message.signal, &message.payload)));
                continue;
            }
            Entry::Passed { slot, pair, branch, memory } => {
                let efsm = &models[slots[*slot].index()].efsm;
                after[*slot].copy_from_slice(memory);
                efsm.pairs[*pair]
                    .arm(*branch)
                    .and_then(|arm| arm.target.ok())
                    .inspect(|target| after[*slot][0] = target.0.into());
                continue;
            }
            Entry::Chose { slot, pair, branch } => {
                let efsm = &models[slots[*slot].index()].efsm;
                // Each answer but the last is asked about in turn.
                let Choice::Free { one_in, answer: (_, number), answers } = efsm.pairs[*pair].choice else { continue };
                if !*branch && one_in > 2 {
                    continue;
                }
                let (number, span) = (number + 1 + usize::from(!*branch), answers[usize::from(*branch)]);
                let words = sources.snippet(span);
                let words = words.split_once("):").map_or(&*words, |parts| parts.0).trim_matches([':', ' ']);
                let words = if words.starts_with('(') { words.trim_matches(['(', ')', ' ']) } else { words };
                let answer = if words.is_empty() { format!("answer {number}") } else { words.to_owned() };
                format!("chooses {answer} (line {})", sources.line(span))
            }
            Entry::Held { slot, words, begins: true } => {
                open(*slot, (*words).to_owned());
                continue;
            }
            Entry::Held { words, .. } => (*words).to_owned(),
            // A counterexample has no step that is disabled.
            Entry::Arrived { .. } | Entry::Disabled { .. } => continue,
            Entry::Moved { slot, state } => {
                after[*slot][0] = state.0.into();
                open(*slot, "follows the input".to_owned());
                continue;
            }
            Entry::Sent { to, message, .. } => format!(
                "sends {} to {}",
                program.signal_text(message.signal, &message.payload),
                to.map_or("nobody".to_owned(), |to| program.slot_name(to))
            ),
            Entry::Left { signal, payload, .. } => format!("outputs {}", program.signal_text(*signal, payload)),
            Entry::Created { slot, .. } => format!("creates {}", program.slot_name(*slot)),
        };
        // An observer may have run in the middle of the transition.
        let doer = match *entry {
            Entry::Sent { from, .. } | Entry::Left { from, .. } => Some(from),
            Entry::Chose { slot, .. } | Entry::Created { by: slot, .. } => Some(slot),
            _ => None,
        };
        let own = acts.iter().rposition(|act| Some(act.slot) == doer).or(acts.len().checked_sub(1));
        let Some(details) = own.map(|at| &mut acts[at].details) else { continue };
        // A value is drawn a bit at a time.
        if !(matches!(entry, Entry::Chose { .. }) && details.last() == Some(&detail)) {
            details.push(detail);
        }
    }
    let last_of = |slot: usize| acts.iter().rposition(|act| act.slot == slot);
    let line = |(index, act): (usize, &Act)| {
        let (process, old, new, mut details) =
            (&program.processes[slots[act.slot]], &before[act.slot], &after[act.slot], act.details.clone());
        if last_of(act.slot) == Some(index) {
            details.extend(program.values_text(process, new, |variable| {
                variable.role != Role::Temporary
                    && program.variable_value(variable, old) != program.variable_value(variable, new)
            }));
            details.extend(
                process
                    .states
                    .get(StateId(new[0] as u32))
                    .filter(|_| old[0] != new[0])
                    .map(|state| format!("now in {}", state.name)),
            );
        }
        format!(
            "{} {}{}{}",
            program.slot_name(act.slot),
            act.opening,
            if details.is_empty() { "" } else { ": " },
            details.join("; ")
        )
    };
    let lines = acts.iter().enumerate().map(line).collect();
    before.clone_from_slice(&after);
    lines
}

/// What is wrong at the end of a counterexample.
pub enum Cause<'c> {
    /// A condition, and what is to be said of it.
    Condition(&'c Condition, String),
    Fault(Fault),
    Deadlock,
    Formula(&'c str),
}

/// In the words of the model, with the values that bear on it.
fn explain(program: &Program, sources: &Sources, cause: &Cause, memories: &[Vec<Word>]) -> String {
    let (slots, list) = (program.slots(), |parts: IndexSet<String>| Vec::from_iter(parts).join(", "));
    match cause {
        Cause::Condition(condition, verdict) => {
            let value = |probe: &Probe| {
                let (slot, process) =
                    (program.first_slot(probe.process) + probe.instance, &program.processes[probe.process]);
                let text =
                    program.values_text(process, &memories[slot], |variable| variable.offset == probe.offset).pop();
                if process.variables.values().any(|each| each.offset == probe.offset && each.role == Role::Temporary) {
                    return None;
                }
                let name = if program.lone_process().is_some() { String::new() } else { program.slot_name(slot) + "." };
                Some(name + &text.unwrap_or_else(|| format!("state = {}", process.state_name(memories[slot][0]))))
            };
            let values = list(condition.probes.iter().filter_map(value).collect());
            // A condition that is one Boolean variable says it all.
            if values.is_empty()
                || values.strip_suffix(" = true").is_some_and(|name| verdict.contains(&format!("`{name}`")))
            {
                verdict.clone()
            } else {
                format!("{verdict}, with {values}")
            }
        }
        Cause::Fault(fault) => {
            let (file, line) = (sources.file(fault.span), sources.line(fault.span));
            let problem = if fault.kind == FaultKind::QueueFull {
                "the queue has no room for one more signal".to_owned()
            } else {
                fault.message()
            };
            format!(
                "{problem}, at `{}` ({})",
                file.text.lines().nth(line - 1).unwrap_or_default().trim(),
                sources.place(fault.span)
            )
        }
        Cause::Deadlock => {
            let wish = |(slot, &id): (usize, &ProcessId)| {
                let (process, state) = (&program.processes[id], StateId::new(memories[slot][0] as usize));
                let taken = process.states[state].claims.iter().filter(|claim| {
                    process.states[state].reactions[claim.1.clone()]
                        .iter()
                        .any(|&each| !process.reactions[each].discards)
                });
                let signals: Vec<&str> = taken.map(|claim| program.signals[claim.0].name.as_str()).collect();
                let wish = if signals.is_empty() {
                    "takes nothing".to_owned()
                } else {
                    format!("waits for {}", signals.join(" or "))
                };
                (process.stopped != Some(state) && !process.is_observer && !process.is_channel && !process.is_automaton)
                    .then(|| format!("{} {wish} in {}", program.slot_name(slot), process.states[state].name))
            };
            let under = if program.supervisor.is_some() { " under the supervisor" } else { "" };
            format!("nothing can move{under}: {}", list(slots.iter().enumerate().filter_map(wish).collect()))
        }
        Cause::Formula(text) => format!("{text} {} this endless run", if text.ends_with("hold") { "of" } else { "in" }),
    }
}

pub fn tell(
    models: &[ControlModel],
    sources: &Sources,
    (counterexample, cause): (&Counterexample, &Cause),
    limits: RunLimits,
) -> Result<String, NoMemory> {
    let (program, mut settings) =
        (models[0].efsm.program, Settings::new(Strategy::Interp, Outputs::Dropped, limits).replaying(counterexample));
    settings.options.instruments.journal = true;
    let mut simulation = Simulation::new(models, settings, None)?;
    let (mut memories, mut text, count) = (simulation.memories(), String::new(), counterexample.moves.len());
    let moves = simulation.moves();
    let mut before_loop = None;
    for step in 0..=count {
        if step > 0 && counterexample.round == Some(step - 1) {
            before_loop = Some(simulation.memories());
        }
        let outcome = match step {
            0 => simulation.replay_start(&moves, counterexample),
            _ => simulation.replay_step(&moves, &counterexample.moves[step - 1]),
        };
        let has_failed = outcome.is_err();
        let lines = acts(models, sources, &simulation.take_journal(), &mut memories);
        let wait = step.checked_sub(1).map_or(0.0, |index| counterexample.moves[index].wait);
        if step > 0 && counterexample.round == Some(step - 1) {
            text += "\nand then, again and again:\n";
        }
        if step <= STEPS_AT_EACH_END || count - step < STEPS_AT_EACH_END {
            text.extend(
                (wait > 0.0).then(|| format!("      time passes by {}\n", real_text(wait).trim_end_matches(".0"))),
            );
            for (index, line) in lines.iter().enumerate() {
                let number = if index == 0 && step > 0 { format!("{step}.") } else { String::new() };
                let _ = writeln!(
                    text,
                    "{number:>5} {line}{}",
                    if has_failed && index + 1 == lines.len() { "  <- fails" } else { "" }
                );
            }
        } else if step == STEPS_AT_EACH_END + 1 {
            let _ = writeln!(
                text,
                "      .. {} steps left out; `run --replay --verbose` shows them all",
                count - 2 * STEPS_AT_EACH_END
            );
        }
    }
    if before_loop.is_some_and(|memories| memories != simulation.memories()) {
        text += "      (values that cannot affect these steps differ from round to round)\n";
    }
    text += if counterexample.round == Some(count) {
        "\nand then it stays in its last state:\n"
    } else {
        "\nin the last state:\n"
    };
    let queues = simulation.queues();
    for (slot, (process, memory)) in
        program.slots().into_iter().map(|id| &program.processes[id]).zip(&simulation.memories()).enumerate()
    {
        let queue =
            Some(&queues[slot]).filter(|queue| !queue.is_empty()).map(|queue| format!("queue: {}", queue.join(" ")));
        let parts: Vec<String> = program
            .values_text(process, memory, |variable| variable.role != Role::Temporary)
            .into_iter()
            .chain(queue)
            .collect();
        if process.max_instances == 1 || process.stopped.is_none_or(|stopped| memory[0] != Word::from(stopped.0)) {
            let _ = writeln!(
                text,
                "      {} is in {}{}{}",
                program.slot_name(slot),
                process.state_name(memory[0]),
                if parts.is_empty() { "" } else { ", with " },
                parts.join(", ")
            );
        }
    }
    Ok(format!("{text}\ncause: {}\n", explain(program, sources, cause, &simulation.memories())))
}
