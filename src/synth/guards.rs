//! The supervisor as guards: one for each place in the source where it has something to forbid.

use super::cover::{Points, separate};
use super::features::{self, Feature};
use super::{ClosedLoop, Problem};
use crate::efsm::Choice;
use crate::index::Id;
use crate::ir::{SignalId, Trigger};
use crate::search::StateIndex;
use crate::source::{Sources, Span};
use crate::tables::Label;
use rayon::prelude::*;
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Site {
    /// An input of one state. `part` is the heading of its transition, and `owner` the state's name.
    Input { part: Span, owner: Span, signal: SignalId },
    /// Whether an answer of a `decision any` may be taken, or else whether those after it may.
    Answer { heading: Span, index: usize, is_taken: bool },
}

#[derive(Debug)]
pub struct Guard {
    pub site: Site,
    /// `None` where the choice depends on something that SDL cannot name there.
    pub text: Option<String>,
    /// For an input with parameters: the variables that hold them while the guard is tested.
    pub holders: Vec<String>,
}

/// The states where a site's event is allowed and those where it is not, each with its label.
#[derive(Default)]
struct Samples([Vec<(StateIndex, Label)>; 2]);

/// A name that no file of the model uses.
pub fn fresh_name(sources: &Sources, wanted: &str) -> String {
    let texts: Vec<String> = sources.files.iter().map(|file| file.text.to_lowercase()).collect();
    let mut spellings = (0..).map(|copy| wanted.to_owned() + &"_".repeat(copy));
    spellings.find(|name| texts.iter().all(|text| !text.contains(&name.to_lowercase()))).unwrap_or_default()
}

fn samples(problem: &Problem, closed: &ClosedLoop) -> BTreeMap<Site, Samples> {
    let efsm = &problem.open.space.model.efsm;
    // By pair first, which needs no look-up for each edge.
    let mut by_pair: Vec<[Samples; 3]> = efsm.pairs.iter().map(|_| Default::default()).collect();
    for &state in &closed.states {
        for edges in problem.inputs(state) {
            let (label, is_open) = (problem.label(edges.start), closed.allowed[edges.clone()].contains(&true));
            let [input, rest, taken] = &mut by_pair[label.pair().index()];
            if problem.is_controllable(edges.start) {
                input.0[usize::from(is_open)].push((state, label));
            }
            if is_open && matches!(efsm.pairs[label.pair()].choice, Choice::Free { .. }) {
                for (samples, branch) in [(rest, false), (taken, true)] {
                    samples.0[usize::from(
                        edges.clone().any(|edge| closed.allowed[edge] && problem.label(edge).branch() == branch),
                    )]
                    .push((state, label));
                }
            }
        }
    }
    let mut sites: BTreeMap<Site, Samples> = BTreeMap::new();
    for (pair, all) in efsm.pairs.iter().zip(by_pair) {
        for (kind, samples) in all.into_iter().enumerate() {
            let site = match (kind, pair.reaction, &pair.choice) {
                (0, Some(reaction), _) if let Trigger::Signal(signal) = reaction.trigger => {
                    Site::Input { part: reaction.span, owner: reaction.owner, signal }
                }
                (1 | 2, _, Choice::Free { answer, .. }) => {
                    Site::Answer { heading: answer.0, index: answer.1, is_taken: kind == 2 }
                }
                _ => continue,
            };
            sites
                .entry(site)
                .or_default()
                .0
                .iter_mut()
                .zip(samples.0)
                .for_each(|(kept, more)| if kept.is_empty() { *kept = more } else { kept.extend(more) });
        }
    }
    sites.retain(|_, samples| !samples.0[0].is_empty());
    sites
}

/// Whether the supervisor leaves both sides of an answer open in some state.
pub fn leaves_both(problem: &Problem, closed: &ClosedLoop, answer: (Span, usize)) -> bool {
    let is_there = |edge: usize| matches!(problem.open.space.model.efsm.pairs[problem.label(edge).pair()].choice, Choice::Free { answer: other, .. } if other == answer);
    let has = |edges: &std::ops::Range<usize>, branch: bool| {
        edges.clone().any(|edge| closed.allowed[edge] && problem.label(edge).branch() == branch)
    };
    closed
        .states
        .iter()
        .flat_map(|&state| problem.inputs(state))
        .any(|edges| is_there(edges.start) && has(&edges, true) && has(&edges, false))
}

pub fn guards(problem: &Problem, closed: &ClosedLoop, sources: &Sources) -> Vec<Guard> {
    let (space, store) = (problem.open.space, &problem.open.search.store);
    let (efsm, types) = (&space.model.efsm, &space.model.efsm.program.types);
    let guard = |(site, samples): (Site, Samples)| {
        let pair = samples.0[0][0].1.pair();
        // A nested state's variables can be named only by the transitions inside it.
        let parts = efsm.pairs[pair].reaction.and_then(|reaction| {
            let (parts, owner) =
                (&efsm.process.states.get(reaction.state.index())?.parts, sources.text(reaction.owner));
            parts
                .iter()
                .find(|part| part.rsplit('.').next().is_some_and(|last| crate::syntax::ast::same_name(last, owner)))
                .map(std::slice::from_ref)
        });
        let (mut features, mut holders) =
            (features::of_variables(efsm.program, efsm.process, parts.unwrap_or_default()), Vec::new());
        let readers: Vec<_> = features.iter().map(|feature| space.reader(feature.offset)).collect();
        let mut parameters: Vec<Feature> = Vec::new();
        if let Site::Input { signal, .. } = site {
            for member in &types[efsm.program.signals[signal].payload].members {
                holders.push(fresh_name(sources, &format!("{}_{}", efsm.program.signals[signal].name, member.name)));
                features::collect(types, holders[holders.len() - 1].clone(), member.ty, member.offset, &mut parameters);
            }
        }
        let [no, yes] = samples.0.map(|samples| {
            let mut points = Points {
                words: Vec::with_capacity(samples.len() * (readers.len() + parameters.len())),
                count: samples.len(),
            };
            for (state, label) in samples {
                points.words.extend(readers.iter().map(|read| read(store.state(state))));
                points.words.extend(parameters.iter().map(|feature| space.arguments(label)[feature.offset]));
            }
            points
        });
        features.extend(parameters);
        Guard { site, text: separate(types, &features, &yes, &no), holders }
    };
    Vec::from_iter(samples(problem, closed)).into_par_iter().map(guard).collect()
}
