//! The runs that are worth going on from, as a tree, with a run for each goal and each fault that has been met.

use super::goals::{Goal, GoalSet, Target};
use super::offers::Timers;
use super::runner::Runner;
use super::state::State;
use super::step::Step;
use crate::base::source::Span;
use crate::ir::{Fault, FaultKind};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

/// Before the start.
pub const ROOT: usize = 0;

/// A run: that of a node, and some steps more.
#[derive(Clone)]
pub struct Trail {
    pub base: usize,
    pub steps: Vec<Step>,
    /// At its end.
    pub state: State,
    /// Of the whole run.
    pub length: usize,
    pub timers: Timers,
}

pub struct Corpus {
    nodes: Vec<Trail>,
    pub bytes: usize,
    pub found: GoalSet,
    /// For each goal, a node whose last step reaches it.
    pub witnesses: IndexMap<Goal, usize, FxBuildHasher>,
    /// With the shortest run that has ended so.
    pub faults: IndexMap<(Span, FaultKind), (Fault, Vec<Step>)>,
}

impl Corpus {
    pub fn new(blank: State) -> Corpus {
        let root = Trail { base: ROOT, steps: Vec::new(), state: blank, length: 0, timers: Timers::Due };
        Corpus {
            nodes: vec![root],
            bytes: 0,
            found: GoalSet::default(),
            witnesses: IndexMap::default(),
            faults: IndexMap::default(),
        }
    }

    pub fn add(&mut self, trail: Trail) -> usize {
        let values = trail.steps.iter().flat_map(Step::values).map(|values| size_of_val(&values.words[..]));
        self.bytes += size_of::<Trail>() + trail.state.size() + size_of_val(&trail.steps[..]) + values.sum::<usize>();
        self.nodes.push(trail);
        self.nodes.len() - 1
    }

    /// The number that the next node will have.
    pub fn next_node(&self) -> usize {
        self.nodes.len()
    }

    pub fn length(&self, node: usize) -> usize {
        self.nodes[node].length
    }

    /// A trail that goes on from a node.
    pub fn trail(&self, node: usize) -> Trail {
        let Trail { ref state, length, timers, .. } = self.nodes[node];
        Trail { base: node, steps: Vec::new(), state: state.clone(), length, timers }
    }

    /// At least so many of the last steps to a node, if it has them, and the node before those.
    pub fn ending(&self, mut node: usize, least: usize) -> (usize, Vec<Step>) {
        let mut steps = Vec::new();
        while node != ROOT && steps.len() < least {
            steps.extend(self.nodes[node].steps.iter().rev().cloned());
            node = self.nodes[node].base;
        }
        steps.reverse();
        (node, steps)
    }

    /// The first is the start.
    pub fn path(&self, node: usize) -> Vec<Step> {
        self.ending(node, usize::MAX).1
    }

    /// Whether coming nearer to a target may reach a goal.
    pub fn is_open(&self, runner: &Runner, target: usize) -> bool {
        match runner.targets()[target] {
            Target::Comparison(all) => self.found.at(target) != all,
            Target::Agreement => true,
            Target::Site(_) | Target::Output | Target::Waiting => false,
        }
    }
}
