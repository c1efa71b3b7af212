//! Small questions about places and values that several passes ask.

use crate::ir::*;

pub fn load(types: &Types, place: &Place) -> Expr {
    Expr::load(types, place.clone(), Default::default())
}

/// A load of a place, with no claim that holds only where the place was found.
pub fn load_anywhere(types: &Types, place: &Place) -> Expr {
    let mut place = place.clone();
    for position in place.positions_mut() {
        if let Some(from) = position.as_place() {
            *position = load_anywhere(types, from);
        }
    }
    Expr { range: Interval::ALL, ..load(types, &place) }
}

fn is_same_position(one: &Expr, other: &Expr) -> bool {
    match (&one.kind, &other.kind) {
        (ExprKind::Constant(at), ExprKind::Constant(theirs)) => at == theirs,
        (ExprKind::Load(from), ExprKind::Load(theirs)) => is_same(from, theirs),
        (ExprKind::If(parts), ExprKind::If(theirs)) => {
            parts.iter().zip(theirs.iter()).all(|(part, their_part)| is_same_position(part, their_part))
        }
        _ => false,
    }
}

/// Whether two places are surely the same, if they are found at the same moment.
pub fn is_same(one: &Place, other: &Place) -> bool {
    let is_same_step = |(one, other): (&Step, &Step)| match (one, other) {
        (Step::Member { index, .. }, Step::Member { index: theirs, .. }) => index == theirs,
        (Step::Item { position, .. }, Step::Item { position: theirs, .. }) => is_same_position(position, theirs),
        _ => false,
    };
    let is_alike = one.root == other.root && one.ty == other.ty && one.steps.len() == other.steps.len();
    is_alike && one.steps.iter().zip(&other.steps).all(is_same_step)
}

/// The value without the checks around it.
pub fn unchecked(value: &Expr) -> &Expr {
    if let ExprKind::Check(_, parts) = &value.kind { unchecked(&parts[0]) } else { value }
}
