//! Gathers the supervisor of a compiled model, and refuses one that no gate could carry out.

use crate::base::diagnostic::Diagnostic;
use crate::ir::*;
use crate::syntax::requirements::{Author, Statements};
use crate::syntax::taste::Purpose;
use rustc_hash::FxHashSet;
use std::sync::Arc;

fn obstacle(program: &Program, supervisor: &Supervisor, stimulus: usize) -> Option<Diagnostic> {
    let Stimulus { name, signal, .. } = &program.stimuli[stimulus];
    let signal = (*signal)?;
    let (_, guard) = supervisor.guards(stimulus).next()?;
    let construct = format!("a supervisor of `{name}`, which goes to several functions");
    program.wiring.multicast(signal).map(|_| Diagnostic::unsupported(guard.span, &construct))
}

pub fn gather(
    program: &Program,
    conditions: &Arc<[Condition]>,
    purposes: &[Purpose],
    statements: &Statements,
) -> Result<Supervisor, Diagnostic> {
    let automata = statements.automata.iter().filter(|each| each.author == Author::Supervisor);
    let names = FxHashSet::from_iter(automata.map(|each| each.name.key()));
    let is_own = |id: ProcessId| names.contains(&program.processes[id].name.to_lowercase());
    let belongs = |&number: &usize| {
        purposes[number] == Purpose::Guard || conditions[number].next.is_some_and(|(automaton, _)| is_own(automaton))
    };
    let mut supervisor = Supervisor::new(program, conditions.clone(), (0..purposes.len()).filter(belongs).collect());
    supervisor.automata = program.processes.keys().filter(|&id| is_own(id)).collect();
    let definitions = statements.definitions.iter().filter(|each| each.author == Author::Supervisor);
    supervisor.definitions = definitions.map(|each| each.text.clone()).collect();
    match (0..program.stimuli.len()).find_map(|stimulus| obstacle(program, &supervisor, stimulus)) {
        Some(problem) => Err(problem),
        None => Ok(supervisor),
    }
}
