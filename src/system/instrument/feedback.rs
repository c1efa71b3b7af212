//! What a search for test inputs is told of a step: the sites that it passes, and both sides of each comparison.

use super::record::Record;
use crate::ir::*;
use crate::system::builder::{Builder, Me};
use crate::system::rules::statement::Scope;

/// Larger values are compared without being logged.
const MOST_COMPARED_BYTES: usize = 4096;

/// What can be said of two scalars that differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scale {
    Whole,
    Real,
    /// Literals, Booleans and PIds, which have no neighbours.
    Names,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sides {
    OneConstant,
    BothVary,
}

/// A piece of the model is known by its address. That only tells records apart, so their numbers never depend on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Feedback {
    /// A pair or a guard begins.
    Enter { piece: usize },
    /// One word: the index of the instance.
    Site(usize),
    /// Three words: whether it holds, and its sides.
    Scalars { piece: usize, op: BinaryOp, scale: Scale, sides: Sides },
    /// A word that says whether two values are the same, and then both.
    Values { piece: usize, ty: TypeId },
}

impl Feedback {
    pub fn bytes(self, types: &Types) -> usize {
        match self {
            Feedback::Enter { .. } => 0,
            Feedback::Site(_) => 8,
            Feedback::Scalars { .. } => 24,
            Feedback::Values { ty, .. } => 8 + 2 * types[ty].bytes,
        }
    }
}

fn address<T>(piece: &T) -> usize {
    std::ptr::from_ref(piece).addr()
}

impl<'a> Builder<'a> {
    pub fn log_entry<T>(&mut self, me: &Me, piece: &T) {
        if self.options.instruments.feedback {
            self.log(Record::Feedback(me.process, Feedback::Enter { piece: address(piece) }), [], []);
        }
    }

    pub fn log_site(&mut self, me: &Me, site: usize) {
        self.log(Record::Feedback(me.process, Feedback::Site(site)), [me.index.clone()], []);
    }

    /// Logs each comparison that an expression is about to make.
    pub fn log_comparisons(&mut self, scope: &Scope<'a>, expr: &Expr) {
        let is_of_property = scope.blamed.is_some();
        if !self.options.instruments.feedback || is_of_property || !expr.has(&is_comparison) {
            return;
        }
        // Any fault comes first, and so is the one that a plain run has.
        let whole = self.expr(scope, expr);
        self.evaluate([&whole]);
        self.log_parts(scope, expr);
    }

    fn log_parts(&mut self, scope: &Scope<'a>, expr: &Expr) {
        if !expr.has(&is_comparison) {
            return;
        }
        if let ExprKind::If(parts) = &expr.kind {
            let [test, yes, no] = &**parts;
            self.log_parts(scope, test);
            let test = self.expr(scope, test);
            return self.if_else(test, |this| this.log_parts(scope, yes), |this| this.log_parts(scope, no));
        }
        for operand in expr.operands() {
            self.log_parts(scope, operand);
        }
        match &expr.kind {
            ExprKind::Binary(op, sides) | ExprKind::Wide(op, _, sides) if op.is_comparison() => {
                self.log_scalars(scope, expr, *op, sides)
            }
            ExprKind::Same(places) => self.log_values(scope, expr, places),
            _ => {}
        }
    }

    fn log_scalars(&mut self, scope: &Scope<'a>, comparison: &Expr, op: BinaryOp, sides: &[Expr; 2]) {
        let scale = match self.program.types[sides[0].ty].sort() {
            _ if sides[0].is_real => Scale::Real,
            Some(Sort::Integer | Sort::Unsigned | Sort::Character) => Scale::Whole,
            _ => Scale::Names,
        };
        let ty = if scale == Scale::Real { TypeId::REAL } else { TypeId::INTEGER };
        let has_constant = sides.iter().any(|side| side.as_constant().is_some());
        let places = sides.each_ref().map(|side| {
            let value = self.expr(scope, side);
            self.variable("side", ty, value)
        });
        let holds = self.expr(scope, comparison);
        let sides = if has_constant { Sides::OneConstant } else { Sides::BothVary };
        let feedback = Feedback::Scalars { piece: address(comparison), op, scale, sides };
        self.log(Record::Feedback(scope.me.process, feedback), [holds], places);
    }

    fn log_values(&mut self, scope: &Scope<'a>, comparison: &Expr, places: &[Place; 2]) {
        let ty = places[0].ty;
        if self.code.types[ty].bytes > MOST_COMPARED_BYTES {
            return;
        }
        let places = places.each_ref().map(|place| self.place(scope, place));
        let holds = self.expr(scope, comparison);
        self.log(
            Record::Feedback(scope.me.process, Feedback::Values { piece: address(comparison), ty }),
            [holds],
            places,
        );
    }
}

fn is_comparison(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Binary(op, _) | ExprKind::Wide(op, ..) => op.is_comparison(),
        other => matches!(other, ExprKind::Same(_)),
    }
}
