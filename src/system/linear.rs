//! Transitions whose test and updates are sums of multiples of the variables. They differ only in their numbers.

use crate::base::index::EntityRef;
use crate::control::efsm::PairId;
use crate::control::{ControlModel, Move, Psi};
use crate::ir::arithmetic::greatest_divisor;
use crate::ir::*;

/// While variables, factors and constants are no larger than these, no sum can overflow.
pub const SAFE_VALUES: Interval = Interval { low: -1 << 40, high: 1 << 40 };
const LARGEST_FACTOR: Word = 1 << 16;
const LARGEST_CONSTANT: Word = 1 << 56;
pub const MOST_VARIABLES: usize = 16;

#[derive(Clone)]
pub struct Sum {
    /// One for each variable, and then the constant.
    pub factors: Vec<Word>,
    /// The value differs from the sum by a multiple of this. With 0, they are equal.
    pub modulus: Word,
}

/// The values of the variables after some assignments, from those before.
#[derive(Clone)]
pub struct Update {
    pub values: Vec<Sum>,
    /// Which of them may be out of their type, and have then faulted.
    pub is_checked: Vec<bool>,
    pub sent: Option<SignalId>,
}

pub struct LinearPair {
    /// With none, the input is discarded.
    pub pair: Option<PairId>,
    /// The test holds where this has no bit of `mask`: it is zero, or it is not negative.
    pub test: Sum,
    pub mask: Word,
    /// The event, the update and the next state: where the test fails, and where it holds.
    pub moves: [(bool, Update, StateId); 2],
}

impl Sum {
    /// `times` this, and the other.
    fn scaled_and_added(&self, times: Word, other: &Sum) -> Option<Sum> {
        let factors = self.factors.iter().zip(&other.factors).enumerate().map(|(at, (own, more))| {
            let largest = if at + 1 < self.factors.len() { LARGEST_FACTOR } else { LARGEST_CONSTANT };
            own.checked_mul(times)?.checked_add(*more).filter(|factor| (-largest..=largest).contains(factor))
        });
        Some(Sum { factors: factors.collect::<Option<_>>()?, modulus: greatest_divisor(self.modulus, other.modulus) })
    }
}

impl Update {
    fn nothing(variables: usize) -> Update {
        let only = |own| Sum { factors: (0..=variables).map(|at| Word::from(at == own)).collect(), modulus: 0 };
        Update { values: (0..variables).map(only).collect(), is_checked: vec![false; variables], sent: None }
    }

    fn constant(&self, value: Word) -> Sum {
        Sum { factors: self.values.iter().map(|_| 0).chain([value]).collect(), modulus: 0 }
    }

    fn sum(&self, expr: &Expr) -> Option<Sum> {
        let times = |sum: Sum, factor| sum.scaled_and_added(factor, &self.constant(0));
        let sum = match (&expr.kind, expr.operands()) {
            _ if expr.is_real => return None,
            (ExprKind::Constant(value), _) => times(self.constant(*value), 1)?,
            (ExprKind::Load(place), _) => self.values[place.as_variable()?.index()].clone(),
            (ExprKind::Unary(UnaryOp::Negate, _), [a]) => times(self.sum(a)?, -1)?,
            (ExprKind::Binary(op, _), [a, b]) => match (op, a.as_constant(), b.as_constant()) {
                (BinaryOp::Add, ..) => self.sum(b)?.scaled_and_added(1, &self.sum(a)?)?,
                (BinaryOp::Subtract, ..) => self.sum(b)?.scaled_and_added(-1, &self.sum(a)?)?,
                (BinaryOp::Multiply, Some(factor), _) => times(self.sum(b)?, factor)?,
                (BinaryOp::Multiply, _, Some(factor)) => times(self.sum(a)?, factor)?,
                (BinaryOp::Mod, _, Some(modulus @ 1..)) => {
                    let sum = self.sum(a)?;
                    Sum { modulus: greatest_divisor(sum.modulus, modulus), ..sum }
                }
                _ => return None,
            },
            _ => return None,
        };
        (sum.modulus == 0 || !expr.is_checked).then_some(sum)
    }

    /// A sum and a mask as in [`LinearPair`], and whether they give the opposite of the test.
    fn test(&self, test: &Expr) -> Option<(Sum, Word, bool)> {
        let difference = |a, b| self.sum(b)?.scaled_and_added(-1, &self.sum(a)?);
        let found = match (&test.kind, test.operands()) {
            (ExprKind::Unary(UnaryOp::Not, _), [inner]) => {
                self.test(inner).map(|(sum, mask, not)| (sum, mask, !not))?
            }
            (ExprKind::Binary(op, _), [a, b]) => match op {
                BinaryOp::Equal | BinaryOp::NotEqual => (difference(a, b)?, -1, *op == BinaryOp::NotEqual),
                BinaryOp::GreaterOrEqual | BinaryOp::Less => (difference(a, b)?, Word::MIN, *op == BinaryOp::Less),
                BinaryOp::LessOrEqual | BinaryOp::Greater => (difference(b, a)?, Word::MIN, *op == BinaryOp::Greater),
                _ => return None,
            },
            _ => (self.sum(test)?, -1, true),
        };
        (found.0.modulus == 0).then_some(found)
    }

    fn then(mut self, types: &Types, stmts: &[&Stmt]) -> Option<Update> {
        for stmt in stmts {
            match &stmt.kind {
                StmtKind::Assign(place, value) => {
                    // The check of a value that is overwritten would be lost.
                    let target =
                        place.as_variable().map(VariableId::index).filter(|&target| !self.is_checked[target])?;
                    let allows = |low: &Expr, high: &Expr| {
                        Some(Interval::new(low.as_constant()?, high.as_constant()?).covers(types[place.ty].interval()))
                    };
                    (self.values[target], self.is_checked[target]) = match (&value.kind, value.operands()) {
                        (ExprKind::Check(..), [value, low, high]) if allows(low, high)? => (self.sum(value)?, true),
                        _ => (self.sum(value)?, false),
                    };
                }
                StmtKind::Output(output)
                    if output.always_leaves() && output.payload.ty == TypeId::EMPTY && self.sent.is_none() =>
                {
                    self.sent = Some(output.signal)
                }
                _ => return None,
            }
        }
        Some(self)
    }
}

impl LinearPair {
    /// What a state of a process that needs no queue does with a signal, if that is linear.
    pub fn new(model: &ControlModel, process: &Process, state: StateId, signal: SignalId) -> Option<LinearPair> {
        let (types, nothing) = (&model.efsm.program.types, Update::nothing(process.variables.len()));
        let Some(&[reaction, ..]) = process.states[state].reactions_to(signal) else {
            let stay = (true, nothing.clone(), state);
            return Some(LinearPair {
                pair: None,
                test: nothing.constant(0),
                mask: Word::MIN,
                moves: [stay.clone(), stay],
            });
        };
        let pair = (!process.reactions[reaction].discards).then_some(PairId(reaction.0))?;
        let step = model.step(pair);
        let shared = nothing.then(types, step.shared)?;
        let ((test, mask, is_opposite), has_two_events) = match step.psi {
            Psi::True => ((shared.constant(0), Word::MIN, false), false),
            Psi::Where(predicate) if predicate.setup.is_empty() => (shared.test(&predicate.test)?, true),
            _ => return None,
        };
        let on = |holds: bool| {
            let event = holds != is_opposite || !has_two_events;
            let Move { xi, delta } = step.moves[usize::from(event)]?;
            let target = delta.ok().filter(|&target| !model.efsm.states[target].is_transient)?;
            Some((event, shared.clone().then(types, xi)?, StateId(target.0)))
        };
        Some(LinearPair { pair: Some(pair), test, mask, moves: [on(false)?, on(true)?] })
    }
}
