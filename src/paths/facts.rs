//! The tests that one path has made, and the ranges that they give its values.

use super::values::{BELOW, Event, Node, Operation, Operator, Value, Values};
use crate::ir::*;
use rustc_hash::FxHashMap;

const TRUTH: Interval = Interval { low: 0, high: 1 };

/// Why a path needs a value before it goes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ask {
    Whether,
    Which,
    /// It may fault. The answer is always zero.
    Evaluate,
}

pub struct Facts<'a> {
    pub code: &'a Code,
    pub event: Event<'a>,
    pub values: &'a mut Values,
    /// Each with its answer.
    pub questions: Vec<(Ask, Value, Word)>,
    pub ranges: FxHashMap<Value, Interval>,
}

impl Facts<'_> {
    pub fn range(&self, value: Value) -> Interval {
        match self.values[value] {
            Node::Constant(word) => Interval::new(word, word),
            _ => self.ranges.get(&value).copied().unwrap_or(Interval::ALL),
        }
    }

    /// Notes that a value lies in a range. Gives it, or the constant that it must be.
    pub fn narrow(&mut self, value: Value, range: Interval) -> Value {
        let Some(range) = self.range(value).meet(range) else { return value };
        self.ranges.insert(value, range);
        if let (inner, amount) = self.values.as_sum(value)
            && amount != 0
            && let [Some(low), Some(high)] = [range.low, range.high].map(|end| end.checked_sub(amount))
        {
            self.narrow(inner, Interval::new(low, high));
        }
        if range.low == range.high { self.values.constant(range.low) } else { value }
    }

    pub fn current(&mut self, value: Value) -> Value {
        self.narrow(value, Interval::ALL)
    }

    pub fn binary(&mut self, op: BinaryOp, a: Value, b: Value) -> Value {
        self.apply(Operation::plain(Operator::Binary(op)), [a, b])
    }

    /// Comparisons become `=` and `<`, so that one fact serves every way to ask for it.
    pub fn apply(&mut self, mut operation: Operation, operands @ [a, b]: [Value; 2]) -> Value {
        use BinaryOp::*;
        let ([of_a, of_b], mut range) = (operands.map(|each| self.range(each)), Interval::ALL);
        let mut compare = |op, operands, is_opposite: bool| {
            let value = self.apply(Operation { operator: Operator::Binary(op), ..operation }, operands);
            if is_opposite { self.not(value) } else { value }
        };
        match operation.operator {
            Operator::Unary(UnaryOp::Not) => return self.not(a),
            Operator::Binary(NotEqual) => return compare(Equal, [a, b], true),
            Operator::Binary(Greater) => return compare(Less, [b, a], false),
            Operator::Binary(LessOrEqual) => return compare(Less, [b, a], true),
            Operator::Binary(GreaterOrEqual) => return compare(Less, [a, b], true),
            Operator::Binary(op @ (Equal | Less)) if !operation.on_reals => {
                range =
                    arithmetic::settled(op, of_a, of_b).map_or(TRUTH, |holds| Interval::new(holds.into(), holds.into()))
            }
            _ if operation.is_comparison() => range = TRUTH,
            Operator::Binary(op) if !operation.on_reals => {
                let may_fault;
                (range, may_fault) = arithmetic::bounds(op, of_a, of_b);
                operation.is_checked &= may_fault;
                if matches!(op, Divide | Mod | Rem) {
                    operation.ranges = [of_a, of_b];
                }
                if op == Mod && of_a.low >= 0 && of_a.high < of_b.low {
                    return a;
                }
            }
            _ => {}
        }
        let value = self.values.apply(operation, operands);
        if operation.is_checked && self.values.as_constant(value).is_none() {
            self.questions.push((Ask::Evaluate, value, 0));
        }
        self.narrow(value, range)
    }

    fn not(&mut self, value: Value) -> Value {
        let value = self.current(value);
        let opposite = self.values.not(value);
        self.narrow(opposite, TRUTH)
    }

    /// The number that a value has for this event, which the path from now on relies on.
    pub fn ask(&mut self, ask: Ask, value: Value) -> Word {
        let value = self.current(value);
        self.values.as_constant(value).unwrap_or_else(|| {
            let word = self.values.evaluate(self.code, &self.event, value);
            self.questions.push((ask, value, word));
            self.narrow(value, Interval::new(word, word));
            word
        })
    }

    pub fn decide(&mut self, test: Value) -> bool {
        if let Some(inner) = self.values.as_negation(test) {
            return !self.decide(inner);
        }
        let holds = self.ask(Ask::Whether, test) != 0;
        let Node::Apply(Operation { operator: Operator::Binary(op), on_reals: false, .. }, [a, b]) = self.values[test]
        else {
            return holds;
        };
        let (mut of_a, mut of_b) = (self.range(a), self.range(b));
        match (op, holds) {
            (BinaryOp::Equal, true) => (of_a, of_b) = (of_b, of_a),
            (BinaryOp::Equal, false) if of_b.count() == 1 && of_a.count() > 1 => {
                of_a = Interval::new(
                    of_a.low + Word::from(of_a.low == of_b.low),
                    of_a.high - Word::from(of_a.high == of_b.low),
                )
            }
            (BinaryOp::Less, true) => (of_a.high, of_b.low) = (of_b.high.saturating_sub(1), of_a.low.saturating_add(1)),
            (BinaryOp::Less, false) => (of_a.low, of_b.high) = (of_b.low, of_a.high),
            _ => {}
        }
        self.narrow(a, of_a);
        self.narrow(b, of_b);
        holds
    }

    /// Whether a value lies between two others, with one comparison where that can be.
    pub fn lies_in(&mut self, on_reals: bool, [value, low, high]: [Value; 3]) -> bool {
        let own = self.range(value);
        if let (Some(low), Some(high)) = (self.values.as_constant(low), self.values.as_constant(high))
            && let Some(count @ 1..) = high.checked_sub(low).and_then(|width| width.checked_add(1))
            && !on_reals
            && own.low < low
            && high < own.high
        {
            let operands = [self.values.plus(value, low.wrapping_neg()), self.values.constant(count)];
            let test = self.apply(Operation::plain(BELOW), operands);
            let holds = self.decide(test);
            holds.then(|| self.narrow(value, Interval::new(low, high)));
            return holds;
        }
        [[value, low], [high, value]].into_iter().all(|operands| {
            let test =
                self.apply(Operation { on_reals, ..Operation::plain(Operator::Binary(BinaryOp::Less)) }, operands);
            !self.decide(test)
        })
    }
}
