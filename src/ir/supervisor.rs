//! A supervisor that stands apart from its plant: guards on the inputs, and automata that follow them.

use super::*;
use std::collections::BTreeSet;
use std::sync::Arc;

/// Some conditions, by their numbers, for each stimulus that they bind.
type ByStimulus = Vec<Vec<usize>>;

#[derive(Debug)]
pub struct Supervisor {
    /// Those of the whole compilation. The ones here are known by their numbers among them.
    conditions: Arc<[Condition]>,
    own: Vec<usize>,
    guards: ByStimulus,
    edges: ByStimulus,
    /// The signals whose parameters some condition reads.
    inspected: BTreeSet<SignalId>,
    pub automata: Vec<ProcessId>,
    /// The whole statement of each `define`.
    pub definitions: Vec<String>,
}

fn reads_arguments(predicate: &Predicate) -> bool {
    let mut found = false;
    let mut look = |place: &mut Place| found |= matches!(place.root, Root::Arguments(_));
    let mut copy = predicate.clone();
    copy.setup.iter_mut().for_each(|stmt| stmt.change_places(&mut look));
    copy.test.change_places(&mut look);
    found
}

impl Supervisor {
    /// `own` are the numbers of its guards and its edges.
    pub fn new(program: &Program, conditions: Arc<[Condition]>, own: Vec<usize>) -> Supervisor {
        let mut guards = vec![Vec::new(); program.stimuli.len()];
        let mut edges = guards.clone();
        let mut inspected = BTreeSet::new();
        for &number in &own {
            let condition = &conditions[number];
            let stimuli = BTreeSet::from_iter(condition.inputs.iter().map(|input| input.stimulus));
            let signals = stimuli.iter().filter_map(|&stimulus| program.stimuli[stimulus].signal);
            let mut with_values = signals.filter(|&signal| program.payload_words(signal) > 0).peekable();
            if with_values.peek().is_some() && reads_arguments(&condition.predicate) {
                inspected.extend(with_values);
            }
            let lists = if condition.next.is_some() { &mut edges } else { &mut guards };
            stimuli.into_iter().for_each(|stimulus| lists[stimulus].push(number));
        }
        Supervisor { conditions, own, guards, edges, inspected, automata: Vec::new(), definitions: Vec::new() }
    }

    /// Its guards and its edges, each in the order of the source.
    pub fn conditions(&self) -> impl Iterator<Item = &Condition> {
        self.own.iter().map(|&number| &self.conditions[number])
    }

    fn numbered<'s>(&'s self, numbers: &'s [usize]) -> impl Iterator<Item = (usize, &'s Condition)> {
        numbers.iter().map(|&number| (number, &self.conditions[number]))
    }

    /// Each with a number that tells it from all others.
    pub fn guards(&self, stimulus: usize) -> impl Iterator<Item = (usize, &Condition)> {
        self.numbered(&self.guards[stimulus])
    }

    /// The same for the edges, of which the first that holds in each automaton is taken.
    pub fn edges(&self, stimulus: usize) -> impl Iterator<Item = (usize, &Condition)> {
        self.numbered(&self.edges[stimulus])
    }

    /// An automaton guards each input that it follows.
    pub fn binds(&self, stimulus: usize) -> bool {
        !self.guards[stimulus].is_empty()
    }

    pub fn reads_values_of(&self, signal: SignalId) -> bool {
        self.inspected.contains(&signal)
    }
}

impl Program {
    /// The conditions of its supervisor, if it has one.
    pub fn supervising_conditions(&self) -> impl Iterator<Item = &Condition> {
        self.supervisor.iter().flat_map(Supervisor::conditions)
    }

    pub fn supervisor_reads(&self, signal: SignalId) -> bool {
        self.supervisor.as_ref().is_some_and(|supervisor| supervisor.reads_values_of(signal))
    }
}
