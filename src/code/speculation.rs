//! Which expressions can be computed on a path that the program does not take, and at what cost.
//!
//! What an expression claims of its range may be false there. Its value is then thrown away, and its checks do not
//! count, so all that matters is that it stays within its memory and does not trap. An engine
//! clamps each position that its type does not keep within its list.

use crate::ir::*;

/// Whether a variable's type alone keeps a position within a list.
pub fn is_always_within(types: &Types, position: &Expr, list: TypeId) -> bool {
    let all = Interval::new(0, types[list].list().map_or(0, |list| list.max as Word) - 1);
    match &position.kind {
        ExprKind::Constant(at) => all.contains(*at),
        ExprKind::If(parts) => {
            parts[0].as_local().is_some() && parts[1..].iter().all(|side| is_always_within(types, side, list))
        }
        ExprKind::Load(place) => {
            let is_in_union = place.steps.iter().any(|step| matches!(types[step.whole()].kind, Kind::Union));
            !is_in_union && all.covers(types[place.ty].interval()) && is_always_there(types, place)
        }
        _ => false,
    }
}

/// Whether a place lies within its variable on every path.
pub fn is_always_there(types: &Types, place: &Place) -> bool {
    place.steps.iter().all(|step| match step {
        Step::Member { .. } => true,
        Step::Item { of, position, .. } => is_always_within(types, position, *of),
    })
}

/// About how many machine instructions an expression takes, or `None` if it must not be computed ahead.
pub fn cost(types: &Types, expr: &Expr) -> Option<usize> {
    let own = match &expr.kind {
        ExprKind::Constant(_) => 0,
        ExprKind::Load(place) if place.as_local().is_some() => 0,
        ExprKind::Load(place) if place.steps.iter().any(|step| types[step.whole()].bytes == 0) => return None,
        ExprKind::Load(place) => {
            let position = |step: &Step| match step {
                Step::Item { of, position, .. } if !is_always_within(types, position, *of) => {
                    Some(2 + cost(types, position)?)
                }
                _ => Some(0),
            };
            1 + place.steps.iter().map(position).sum::<Option<usize>>()?
        }
        ExprKind::Unary(UnaryOp::Sqrt | UnaryOp::Sin | UnaryOp::Cos, _) | ExprKind::Binary(BinaryOp::Power, _) => {
            return None;
        }
        ExprKind::Binary(BinaryOp::ShiftLeft, _) if expr.is_checked => return None,
        ExprKind::Binary(BinaryOp::Divide, _) if expr.is_real => 8,
        ExprKind::Binary(BinaryOp::Divide | BinaryOp::Mod | BinaryOp::Rem, sides) => {
            let divisor = sides[1].as_constant().filter(|&divisor| divisor > 0)?;
            if divisor.count_ones() == 1 { 1 } else { 3 }
        }
        ExprKind::If(_) if expr.is_real => 3,
        ExprKind::Unary(..) | ExprKind::Binary(..) | ExprKind::If(_) | ExprKind::Check(..) => 1,
        ExprKind::Wide(..) | ExprKind::Same(_) | ExprKind::Now => return None,
    };
    let operands: Option<usize> = expr.operands().iter().map(|operand| cost(types, operand)).sum();
    Some(own + 2 * usize::from(expr.is_checked) + operands?)
}
