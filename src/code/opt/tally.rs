//! Additions to a counter in a list. A processor makes one in a single instruction, and can select its position.

use super::places::{is_same, load_anywhere};
use crate::code::*;
use crate::ir::*;

/// `list[position] := list[position] + amount`, which cannot fault. The position is one of some constants.
pub struct Tally<'i> {
    pub place: &'i Place,
    pub position: &'i Expr,
    pub amount: &'i Expr,
    sum: &'i Expr,
}

impl<'i> Tally<'i> {
    pub fn of(types: &Types, instruction: &'i Instruction) -> Option<Tally<'i>> {
        let Op::Assign(place, sum) = &instruction.op else { return None };
        let ExprKind::Binary(BinaryOp::Add, sides) = &sum.kind else { return None };
        let [Step::Item { position, .. }] = &place.steps[..] else { return None };
        let is_tally = is_same(place, sides[0].as_place()?)
            && !sum.is_real
            && !instruction.may_fault()
            && position.as_place().is_none()
            && speculation::is_always_there(types, place);
        is_tally.then_some(Tally { place, position, amount: &sides[1], sum })
    }

    /// Another on the same list.
    pub fn with(&self, types: &Types, position: Expr, amount: Expr) -> Op {
        let mut place = self.place.clone();
        place.positions_mut().for_each(|old| *old = position.clone());
        let kind = ExprKind::Binary(BinaryOp::Add, Box::new([load_anywhere(types, &place), amount]));
        let sum = Expr { kind, range: types[place.ty].interval(), ..self.sum.clone() };
        Op::Assign(place, sum)
    }
}
