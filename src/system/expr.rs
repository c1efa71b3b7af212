//! Short ways to write the expressions of the rules.

use crate::base::source::Span;
use crate::ir::*;

pub fn int(value: impl TryInto<Word>) -> Expr {
    Expr::integer(value.try_into().unwrap_or(Word::MAX), Span::default())
}

pub fn truth(value: bool) -> Expr {
    Expr::truth(value, Span::default())
}

pub fn pick(test: Expr, yes: Expr, no: Expr) -> Expr {
    Expr::choose(test, yes, no, Span::default())
}

/// An operation of the scheduler's own, which is known not to fault.
pub fn sure(node: Expr) -> Expr {
    Expr { is_checked: false, may_fault: node.parts_may_fault(), ..node }
}

/// The same, or a constant if the ranges of a comparison's sides settle it.
pub fn settled(node: Expr) -> Expr {
    let outcome = match (&node.kind, node.operands()) {
        (ExprKind::Binary(op, _), [a, b]) if op.is_comparison() && !a.is_real && !node.may_fault => {
            arithmetic::settled(*op, a.range, b.range)
        }
        _ => None,
    };
    outcome.map_or(node, truth)
}

macro_rules! operators {
    ($($trait:ident $method:ident $op:ident $neutral:expr),*) => {$(
        impl std::ops::$trait for Expr {
            type Output = Expr;

            fn $method(self, right: Expr) -> Expr {
                if !right.is_real && right.as_constant() == $neutral && $neutral.is_some() {
                    return self;
                }
                sure(self.apply(BinaryOp::$op, right))
            }
        }
    )*};
}
operators!(Add add Add Some(0), Sub sub Subtract Some(0), Mul mul Multiply Some(1), Div div Divide Some(1), Rem rem Mod None::<Word>);

impl Expr {
    pub fn equals(self, other: Expr) -> Expr {
        settled(self.apply(BinaryOp::Equal, other))
    }

    pub fn differs_from(self, other: Expr) -> Expr {
        settled(self.apply(BinaryOp::NotEqual, other))
    }

    pub fn below(self, other: Expr) -> Expr {
        settled(self.apply(BinaryOp::Less, other))
    }

    pub fn at_least(self, other: Expr) -> Expr {
        settled(self.apply(BinaryOp::GreaterOrEqual, other))
    }

    /// The second is evaluated only if the first holds.
    pub fn and(self, other: Expr) -> Expr {
        if other.as_constant() == Some(1) { self } else { pick(self, other, truth(false)) }
    }

    pub fn or(self, other: Expr) -> Expr {
        if other.as_constant() == Some(0) { self } else { pick(self, truth(true), other) }
    }

    /// With what the writer knows of its value.
    pub fn between(self, low: usize, high: usize) -> Expr {
        if low == high { int(low) } else { Expr { range: Interval::new(low as Word, high as Word), ..self } }
    }
}
