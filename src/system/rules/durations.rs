//! Durations and Times where they are held as Reals. Each that is computed is rounded to a whole number of ticks, so
//! it has the value that firmware counts, however many steps have led to it.

use super::time::{apply, number};
use crate::ir::*;
use crate::system::builder::Builder;
use crate::system::expr::sure;
use crate::system::layout::needs::ticks_in_a_unit;

fn is_time(program: &Program, expr: &Expr) -> bool {
    match (&expr.kind, expr.operands()) {
        _ if !expr.is_real => false,
        (ExprKind::Now, _) => true,
        (ExprKind::Load(place), _) => program.types[place.ty].is_time || !program.names_real,
        (ExprKind::Binary(BinaryOp::Add | BinaryOp::Subtract, _), sides) => {
            sides.iter().any(|side| is_time(program, side))
        }
        (ExprKind::Binary(BinaryOp::Multiply, _), [left, right]) => is_time(program, left) != is_time(program, right),
        (ExprKind::Binary(BinaryOp::Divide, _), [left, right]) => is_time(program, left) && !is_time(program, right),
        (ExprKind::Unary(UnaryOp::Negate | UnaryOp::Abs, _) | ExprKind::If(_) | ExprKind::Check(..), parts) => {
            parts.iter().any(|part| is_time(program, part))
        }
        _ => false,
    }
}

impl Builder<'_> {
    /// `value` is what an operation of the model gives.
    pub fn rounded_to_ticks(&mut self, operation: &Expr, value: Expr) -> Expr {
        if !is_time(self.program, operation) {
            return value;
        }
        let scale = *self.ticks_in_a_unit.get_or_insert_with(|| ticks_in_a_unit(self.program, self.limits));
        let exact = Expr::binary(BinaryOp::Multiply, value, number(scale), operation.span);
        sure(Expr::binary(BinaryOp::Divide, apply(UnaryOp::Round, exact), number(scale), operation.span))
    }
}
