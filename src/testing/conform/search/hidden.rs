//! What a log leaves out: which signals it has, and what the others may be.

use crate::analysis::relevant_payloads;
use crate::base::diagnostic::hint;
use crate::base::index::PrimaryMap;
use crate::base::message::message;
use crate::base::setting::Setting;
use crate::base::source::same_name;
use crate::ir::*;
use crate::moves::outside;
use crate::search::environment::{EnvironmentError, Narrowing};
use crate::sim::follow::Event;
use crate::system::{Record, System};
use crate::trace::TraceError;
use crate::trace::results::procedures;
use crate::values::domain::Random;
use crate::values::drawer::Drawer;
use crate::values::listing::{all_values, listed_tuples, product};
use crate::values::read_pattern::pattern_name;
use indexmap::IndexSet;

/// Of a signal whose values are too many, the default and so many others are tried.
const SAMPLES: usize = 15;

/// By default nothing is hidden.
#[derive(Default)]
pub struct Hidden {
    /// The names of the signals that the log has. With none, it has all.
    observed: Vec<String>,
    /// The inputs that may come at any moment, in the order of their codes.
    pub offers: Vec<Event>,
    /// For each external procedure that is not observed, payloads with the results that it may give.
    pub results: Vec<(SignalId, Vec<Vec<Word>>)>,
    /// A signal of whose values only samples are tried.
    pub sampled: Option<String>,
}

/// Payloads as a running program holds them. They are the same on every run.
fn samples(types: &Types, payload: TypeId) -> IndexSet<Vec<u8>> {
    let members = &types[payload].members;
    let mut drawers = Vec::from_iter(members.iter().map(|member| Drawer::new(types, member.ty)));
    let mut random = Random(0);
    let mut all = IndexSet::from([types.to_bytes(payload, &types.default_value(payload))]);
    for _ in 0..SAMPLES {
        let mut bytes = Vec::new();
        drawers.iter_mut().for_each(|drawer| drawer.push_random(types, &mut random, &mut bytes));
        all.insert(bytes);
    }
    all
}

/// The names by which a flag or a line can mean a stimulus.
fn names_of<'p>(program: &'p Program, stimulus: &'p Stimulus) -> [&'p str; 2] {
    [&stimulus.name, stimulus.signal.map_or("none", |signal| &program.signals[signal].name)]
}

/// The signals that can leave the model.
fn outputs(system: &System) -> impl Iterator<Item = SignalId> {
    system
        .records
        .0
        .iter()
        .filter_map(|(record, _)| if let Record::Output(signal) = record { Some(*signal) } else { None })
}

fn check_names(system: &System, observed: &[String]) -> Result<(), EnvironmentError> {
    let program = system.program;
    let mut known = Vec::from_iter(program.stimuli.iter().flat_map(|stimulus| names_of(program, stimulus)));
    known.extend(outputs(system).map(|signal| program.signals[signal].name.as_str()));
    let Some(name) = observed.iter().find(|name| !known.iter().any(|each| same_name(each, name))) else {
        return Ok(());
    };
    let hint = hint(name, known);
    let problem = format!(": `{name}` is no input or output of {}{hint}", program.name);
    Err(EnvironmentError::Wrong(message![Setting::Observe, problem]))
}

impl Hidden {
    /// `values` are patterns that narrow the hidden inputs and results.
    pub fn new(system: &System, observed: &[String], values: &[String]) -> Result<Hidden, EnvironmentError> {
        let observed = Vec::from_iter(observed.iter().map(|name| name.trim().replace('-', "_")));
        check_names(system, &observed)?;
        let mut hidden = Hidden { observed, ..Hidden::default() };
        if hidden.observed.is_empty() {
            return Ok(hidden);
        }
        let program = system.program;
        let is_of_results = |pattern: &String| program.has_results(&pattern_name(&program.types, pattern));
        let (of_results, of_inputs): (Vec<String>, Vec<String>) = values.iter().cloned().partition(is_of_results);
        let narrowing = Narrowing { values: of_inputs, ..Narrowing::default() };
        // A wrong pattern is told even where no input is hidden.
        outside::signals_alone(program, &narrowing)?;
        let shown = outputs(system).filter(|&signal| hidden.shows(&program.signals[signal].name));
        let kept = relevant_payloads(program, shown);
        for code in 0..program.stimuli.len() {
            if !hidden.shows_input(program, code) {
                hidden.add_offers(program, code, &narrowing, &kept)?;
            }
        }
        for procedure in procedures(program) {
            if !hidden.shows(&program.signals[procedure].name) {
                hidden.add_results(program, procedure, &of_results)?;
            }
        }
        Ok(hidden)
    }

    pub fn is_empty(&self) -> bool {
        self.observed.is_empty()
    }

    pub fn shows(&self, name: &str) -> bool {
        self.is_empty() || self.observed.iter().any(|each| same_name(each, name))
    }

    /// Refuses a line of a scenario that names a hidden signal.
    pub fn admit(&self, signal: &str, file: &str, line: u64) -> Result<(), TraceError> {
        if self.shows(signal) {
            return Ok(());
        }
        let message = message![format!("{file}:{line}: `{signal}` is not among the signals of "), Setting::Observe];
        Err(TraceError { message, is_one_line: false })
    }

    /// A timer fires before it is due only where a line says so.
    pub fn shows_input(&self, program: &Program, code: usize) -> bool {
        let stimulus = &program.stimuli[code];
        stimulus.signal.is_some_and(|signal| program.signals[signal].is_timer)
            || names_of(program, stimulus).iter().any(|name| self.shows(name))
    }

    fn add_offers(
        &mut self,
        program: &Program,
        code: usize,
        narrowing: &Narrowing,
        kept: &PrimaryMap<SignalId, Kept>,
    ) -> Result<(), EnvironmentError> {
        let Some(id) = program.stimuli[code].signal else {
            self.offers.push((code as u16, Vec::new()));
            return Ok(());
        };
        let signal = &program.signals[id];
        // With one signal at a time, one that has too many values does not stop the others.
        let alone = Narrowing { only: vec![signal.name.clone()], ..narrowing.clone() };
        let payloads = match outside::sliced_environment(program, &alone, 0, |id| kept[id].clone()) {
            Ok(environment) => {
                environment.tuples(id).iter().map(|words| program.types.to_bytes(signal.payload, words)).collect()
            }
            Err(EnvironmentError::TooWide(_)) => {
                self.sampled.get_or_insert_with(|| signal.name.clone());
                samples(&program.types, signal.payload)
            }
            Err(wrong) => return Err(wrong),
        };
        self.offers.extend(payloads.into_iter().map(|payload| (code as u16, payload)));
        Ok(())
    }

    fn add_results(&mut self, program: &Program, id: SignalId, patterns: &[String]) -> Result<(), EnvironmentError> {
        let types = &program.types;
        let signal = &program.signals[id];
        let members = &types[signal.payload].members[signal.arity..];
        let pids = Ranges::between(NULL_PID, ENVIRONMENT_PID);
        let mut lists = Vec::new();
        for pattern in patterns.iter().filter(|pattern| same_name(&pattern_name(types, pattern), &signal.name)) {
            let listed = listed_tuples(types, members, &pids, pattern);
            lists.push(
                listed
                    .map_err(|why| EnvironmentError::Wrong(message![Setting::Values, format!(" {pattern}: {why}")]))?,
            );
        }
        if lists.is_empty() {
            lists.push(product(members.iter().map(|member| all_values(types, member.ty, &pids)).collect()));
        }
        let payloads = match lists.into_iter().collect::<Option<Vec<_>>>() {
            Some(lists) => {
                let arguments = &types.default_value(signal.payload)[..members[0].offset];
                lists.concat().iter().map(|results| [arguments, results].concat()).collect()
            }
            None => {
                self.sampled.get_or_insert_with(|| signal.name.clone());
                samples(types, signal.payload).iter().map(|bytes| types.to_words(signal.payload, bytes)).collect()
            }
        };
        self.results.push((id, payloads));
        Ok(())
    }
}
