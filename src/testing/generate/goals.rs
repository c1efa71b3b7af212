//! What a suite aims at.
//!
//! A target is a site, a comparison or an output, together with the transition during which it is met. So a procedure
//! is tested from each of its callers. Each target has a few goals, which are the bits of a word.

use crate::ir::{BinaryOp, Word, real};
use crate::system::Scale;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

/// The first goal of a site. Each further one is that a variable which the site writes has changed.
pub const TAKEN: u64 = 1;

/// The goals of a comparison.
pub const HOLDS: u64 = 1;
pub const FAILS: u64 = 1 << 1;
const JUST_BELOW: u64 = 1 << 2;
const EQUAL: u64 = 1 << 3;
const JUST_ABOVE: u64 = 1 << 4;
/// Both sides of an equality, where its neighbours cannot be reached.
const BELOW: u64 = 1 << 5;
const ABOVE: u64 = 1 << 6;
pub const BOUNDARIES: u64 = JUST_BELOW | EQUAL | JUST_ABOVE;

/// How far a real number is from its neighbour at a boundary.
pub const REAL_STEP: f64 = 0.001;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    Site(usize),
    /// With all its goals.
    Comparison(u64),
    /// Each goal is that one scalar of it has another value than its default, or that a Boolean has each.
    Output,
    /// A state has saved an input, or has waited until just before a timer is due. That is its one goal.
    Waiting,
    /// It has no goals. The more of the comparisons in a transition agree, the nearer a step is to it.
    Agreement,
}

/// The targets that have been met, by the number of their record and that of the transition's.
pub type Targets = IndexMap<(usize, usize), Target, FxBuildHasher>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Goal {
    pub target: usize,
    pub bit: u64,
}

/// What one step has done at one target.
#[derive(Clone, Copy, Debug)]
pub struct Mark {
    pub target: usize,
    pub goals: u64,
    /// The least that it was from the target's other goals.
    pub distance: f64,
}

/// Each of the goals that a word has the bits of.
pub fn each_goal(target: usize, mut bits: u64) -> impl Iterator<Item = Goal> {
    std::iter::from_fn(move || {
        let bit = bits & bits.wrapping_neg();
        bits ^= bit;
        (bit != 0).then_some(Goal { target, bit })
    })
}

#[derive(Clone, Debug, Default)]
pub struct GoalSet(Vec<u64>);

impl GoalSet {
    pub fn at(&self, target: usize) -> u64 {
        self.0.get(target).copied().unwrap_or(0)
    }

    pub fn contains(&self, goal: Goal) -> bool {
        self.at(goal.target) & goal.bit != 0
    }

    pub fn insert(&mut self, goal: Goal) {
        self.0.resize(self.0.len().max(goal.target + 1), 0);
        self.0[goal.target] |= goal.bit;
    }

    pub fn remove(&mut self, goal: Goal) {
        if let Some(bits) = self.0.get_mut(goal.target) {
            *bits &= !goal.bit;
        }
    }

    /// Those of its goals that some marks reach.
    pub fn among<'s>(&'s self, marks: &'s [Mark]) -> impl Iterator<Item = Goal> + 's {
        marks.iter().flat_map(|mark| each_goal(mark.target, mark.goals & self.at(mark.target)))
    }
}

/// Both outcomes, and the nearest values on both sides of where the outcome changes.
pub fn goals_of_comparison(op: BinaryOp, scale: Scale) -> u64 {
    let boundary = match op {
        _ if scale == Scale::Names => 0,
        BinaryOp::Less | BinaryOp::GreaterOrEqual => JUST_BELOW | EQUAL,
        BinaryOp::LessOrEqual | BinaryOp::Greater => EQUAL | JUST_ABOVE,
        _ => JUST_BELOW | JUST_ABOVE | BELOW | ABOVE,
    };
    HOLDS | FAILS | boundary
}

/// The left side less the right.
pub fn difference(scale: Scale, [left, right]: [Word; 2]) -> f64 {
    match scale {
        Scale::Whole => (i128::from(left) - i128::from(right)) as f64,
        Scale::Real => real(left) - real(right),
        Scale::Names => f64::from(left != right),
    }
}

/// The goals around a boundary that a difference reaches.
pub fn boundary(scale: Scale, difference: f64) -> u64 {
    // Rounding may have added to a real step.
    let step = if scale == Scale::Real { 1.5 * REAL_STEP } else { 1.0 };
    match difference {
        0.0 => EQUAL,
        _ if difference < -step => BELOW,
        _ if difference > step => ABOVE,
        ..0.0 => BELOW | JUST_BELOW,
        _ => ABOVE | JUST_ABOVE,
    }
}
