//! Which tests of a tree of paths become branches, and in which order.

use super::facts::Ask;
use super::follow::{Conventions, Effects};
use super::values::{BELOW, Node, Operation, Operator, Value, Values};
use crate::ir::{BinaryOp, Word};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

/// A mispredicted branch costs as much as so many instructions.
const MISPREDICTION: f64 = 70.0;
/// So many answers are told apart by tests, and more by a jump through a table.
const FEW_ANSWERS: usize = 3;
/// A side that fewer than one event in so many take is not worth merging.
const RARE: usize = 100;

#[derive(Default)]
pub enum Shape {
    /// With the answers that have been seen.
    Fork(Ask, Value, BTreeMap<Word, Tree>),
    /// With no effects, the path could not be followed further.
    End(usize, Option<Effects>),
    /// Too few events have come here for it to be followed.
    #[default]
    Rare,
}

/// Paths from some test on, with the number of the sample's events that came there.
#[derive(Default)]
pub struct Tree {
    pub events: usize,
    pub shape: Shape,
}

/// Some of a routine, with the number of the sample's events that reach it.
#[derive(Clone)]
pub struct Plan(pub usize, pub Action);

#[derive(Clone)]
pub enum Action {
    Miss,
    End(Effects),
    Evaluate(Value, Box<Plan>),
    /// Where it holds, and where not.
    Test(Value, Box<[Plan; 2]>),
    Switch(Value, Vec<(Word, Plan)>),
    /// It computes values of paths that may not be the event's.
    Merged(Box<Plan>),
}

impl Action {
    fn arms(&self) -> Vec<&Plan> {
        match self {
            Action::Miss | Action::End(_) => Vec::new(),
            Action::Evaluate(_, rest) | Action::Merged(rest) => vec![rest],
            Action::Test(_, sides) => sides.iter().collect(),
            Action::Switch(_, arms) => arms.iter().map(|arm| &arm.1).collect(),
        }
    }

    pub fn size(&self) -> usize {
        1 + self.arms().iter().map(|arm| arm.1.size()).sum::<usize>()
    }
}

pub const MISS: Plan = Plan(0, Action::Miss);

pub struct Planner<'a> {
    pub values: &'a mut Values,
    pub conventions: &'a Conventions,
    /// Of the whole sample.
    pub events: usize,
    /// From 0, where the processor predicts every branch, to 1, where it can only guess the likelier side.
    pub disorder: f64,
}

impl Planner<'_> {
    pub fn plan(&mut self, tree: &Tree) -> Plan {
        let (ask, on, arms) = match &tree.shape {
            Shape::Rare | Shape::End(_, None) => return MISS,
            Shape::End(_, Some(effects)) => return Plan(tree.events, Action::End(effects.clone())),
            Shape::Fork(ask, on, arms) => (*ask, *on, arms),
        };
        let mut arms: Vec<(Word, Plan)> = arms.iter().map(|arm| (*arm.0, self.plan(arm.1))).collect();
        arms.retain(|arm| arm.1.0 > 0);
        arms.sort_by_key(|arm| arm.1.0);
        let mut take = |answer| arms.iter().position(|arm| arm.0 == answer).map_or(MISS, |at| arms.swap_remove(at).1);
        match ask {
            Ask::Evaluate => {
                let rest = take(0);
                Plan(rest.0, Action::Evaluate(on, rest.into()))
            }
            Ask::Whether => self.test(on, [take(1), take(0)]),
            Ask::Which => self.switch(on, arms),
        }
    }

    /// The likeliest answer is last.
    fn switch(&mut self, on: Value, mut arms: Vec<(Word, Plan)>) -> Plan {
        let (events, is_few) = (arms.iter().map(|arm| arm.1.0).sum(), arms.len() <= FEW_ANSWERS);
        if let Some((answer, plan)) = arms.pop_if(|arm| is_few || 5 * arm.1.0 >= 2 * events || arm.0 < 0) {
            let (answer, rest) = (self.values.constant(answer), self.switch(on, arms));
            let is_it = self.values.binary(BinaryOp::Equal, on, answer);
            return self.test(is_it, [plan, rest]);
        }
        arms.sort_by_key(|arm| arm.0);
        arms.retain(|arm| arm.0 >= 0);
        if arms.is_empty() { MISS } else { Plan(events, Action::Switch(on, arms)) }
    }

    /// A lower bound and then an upper one, outside which no path is known.
    fn in_one_test(&mut self, plan: &Plan) -> Option<Plan> {
        let bound = |plan: &'_ Plan, side: usize| {
            let Action::Test(test, sides) = &plan.1 else { return None };
            let Node::Apply(operation, [value, end]) = self.values[*test] else { return None };
            let is_bound = operation == Operation::plain(Operator::Binary(BinaryOp::Less)) && sides[1 - side].0 == 0;
            is_bound.then_some((value, self.values.as_constant(end)?))
        };
        let (value, low) = bound(plan, 1)?;
        let inner = plan.1.arms()[1];
        let count = bound(inner, 0).filter(|high| high.0 == value && high.1 > low)?.1.checked_sub(low)?;
        let operands = [self.values.plus(value, low.wrapping_neg()), self.values.constant(count)];
        let test = self.values.apply(Operation::plain(BELOW), operands);
        Some(Plan(plan.0, Action::Test(test, [inner.1.arms()[0].clone(), MISS].into())))
    }

    /// A branch, or one piece of code for both sides, whichever is cheaper.
    fn test(&mut self, on: Value, sides: [Plan; 2]) -> Plan {
        let (events, rarer) = (sides[0].0 + sides[1].0, sides[0].0.min(sides[1].0));
        let branch = Plan(events, Action::Test(on, sides.into()));
        if rarer * RARE < self.events {
            return self.in_one_test(&branch).unwrap_or(branch);
        }
        let merged = [0, events / 10, events / 4].map(|least| self.merge(&branch, least));
        let costed = |plan: Plan| (self.cost(&plan, &mut FxHashSet::default()) as u64, plan);
        let cheapest = merged.into_iter().flatten().map(costed).min_by_key(|each| each.0);
        let branch = costed(branch);
        cheapest.filter(|merged| merged.0 < branch.0).unwrap_or(branch).1
    }

    /// The instructions that a value needs beyond those of the values in hand, which it joins.
    fn work(&self, value: Value, in_hand: &mut FxHashSet<Value>) -> usize {
        let own = match self.values[value] {
            Node::Constant(_) | Node::Code => return 0,
            _ if !in_hand.insert(value) => return 0,
            Node::Pick(_) => 3,
            Node::Apply(operation, _) if operation.ranges[1].count() == 1 => 4,
            _ => 1,
        };
        own + self.values[value].operands().iter().map(|&each| self.work(each, in_hand)).sum::<usize>()
    }

    /// In instructions, for all the events that reach the plan.
    fn cost(&self, Plan(events, action): &Plan, in_hand: &mut FxHashSet<Value>) -> f64 {
        let on = match action {
            Action::Miss => return 0.0,
            Action::Merged(inner) => return self.cost(inner, in_hand),
            Action::End(effects) => {
                let work: usize = effects.values().map(|value| self.work(value, in_hand) + 1).sum();
                return (events * (work + effects.counts.len() + 5 * effects.records.len())) as f64;
            }
            Action::Evaluate(on, _) | Action::Test(on, _) | Action::Switch(on, _) => *on,
        };
        let arms: Vec<&Plan> = action.arms().into_iter().filter(|arm| arm.0 > 0).collect();
        let own = (events * (1 + self.work(on, in_hand))) as f64;
        let surprises = events - arms.iter().map(|arm| arm.0).max().unwrap_or(0);
        let rest: f64 = match arms[..] {
            [only] => self.cost(only, in_hand),
            _ => arms.iter().map(|arm| self.cost(arm, &mut in_hand.clone())).sum(),
        };
        own + rest + surprises as f64 * self.disorder * MISPREDICTION
    }
}
