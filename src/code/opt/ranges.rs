//! Follows an interval for each local. With them it folds constants, settles tests and drops the checks that cannot fail.
//!
//! Memory is not looked at: `forward` has put what matters of it into locals.

use super::flow::{Analysis, rewrite};
use super::places::unchecked;
use crate::code::*;
use crate::ir::*;
use std::cmp::Ordering;

/// The facts are copied at each branch, so the oldest are given up.
const MOST_FACTS: usize = 96;

/// Of a Real, only a single value means anything.
#[derive(Clone, Default)]
struct Facts(Vec<(LocalId, Interval)>);

impl Facts {
    fn get(&self, local: LocalId) -> Option<Interval> {
        self.0.iter().rfind(|fact| fact.0 == local).map(|fact| fact.1)
    }

    fn set(&mut self, local: LocalId, range: Option<Interval>) {
        self.0.retain(|fact| fact.0 != local);
        if self.0.len() == MOST_FACTS {
            self.0.remove(0);
        }
        self.0.extend(range.map(|range| (local, range)));
    }
}

struct Ranges<'a> {
    code: &'a Code,
    frame: &'a Frame,
}

fn point(word: Word) -> Interval {
    Interval::new(word, word)
}

/// The values of `own` for which `own op other` can hold.
fn satisfying(op: BinaryOp, own: Interval, other: Interval) -> Interval {
    match op {
        BinaryOp::Equal => other,
        BinaryOp::Less => Interval::new(own.low, other.high.saturating_sub(1)),
        BinaryOp::LessOrEqual => Interval::new(own.low, other.high),
        BinaryOp::Greater => Interval::new(other.low.saturating_add(1), own.high),
        BinaryOp::GreaterOrEqual => Interval::new(other.low, own.high),
        _ if other == point(own.low) => Interval::new(own.low.saturating_add(1), own.high),
        _ if other == point(own.high) => Interval::new(own.low, own.high.saturating_sub(1)),
        _ => own,
    }
}

/// Whether a value is never less than a local, or never greater.
fn direction(value: &Expr, local: LocalId) -> Option<Ordering> {
    let ExprKind::Binary(op, sides) = &unchecked(value).kind else { return None };
    if value.is_real || unchecked(&sides[0]).as_local() != Some(local) || sides[1].range.low < 0 {
        return None;
    }
    match op {
        BinaryOp::Add => Some(Ordering::Greater),
        BinaryOp::Subtract => Some(Ordering::Less),
        _ => None,
    }
}

/// The operand that an operation on integers only hands on.
fn identity(op: BinaryOp, [left, right]: &[Expr; 2]) -> Option<usize> {
    use BinaryOp::*;
    let is_truth = |side: &Expr| Interval::new(0, 1).covers(side.range);
    match (op, left.as_constant(), right.as_constant()) {
        (Add | Subtract | Or | Xor | ShiftLeft | ShiftRight, _, Some(0)) | (Multiply | Divide, _, Some(1)) => Some(0),
        (Add | Or | Xor, Some(0), _) | (Multiply, Some(1), _) => Some(1),
        (And, _, Some(1)) if is_truth(left) => Some(0),
        (And, Some(1), _) if is_truth(right) => Some(1),
        (Mod | Rem, _, Some(modulus)) if left.range.low >= 0 && left.range.high < modulus => Some(0),
        _ => None,
    }
}

/// The value of an operation on constants, unless it faults.
fn evaluate(expr: &Expr) -> Option<Word> {
    match &expr.kind {
        ExprKind::Unary(op, operand) => arithmetic::unary(*op, operand.is_real, operand.as_constant()?).ok(),
        ExprKind::Binary(op, sides) => {
            arithmetic::binary(*op, sides[0].is_real, sides[0].as_constant()?, sides[1].as_constant()?).ok()
        }
        ExprKind::Wide(op, signs, sides) => {
            arithmetic::wide(*op, *signs, sides[0].as_constant()?, sides[1].as_constant()?).ok()
        }
        _ => None,
    }
}

fn narrow(expr: &mut Expr, range: Interval) {
    // Where the two have nothing in common, the code is never reached.
    expr.range = expr.range.meet(range).unwrap_or(expr.range);
}

fn become_constant(expr: &mut Expr, word: Word) {
    *expr = Expr { is_real: expr.is_real, ..Expr::constant(word, expr.ty, expr.span) };
}

fn become_operand(expr: &mut Expr, index: usize) {
    let placeholder = Expr::integer(0, expr.span);
    let claimed = expr.range;
    *expr = std::mem::replace(&mut expr.operands_mut()[index], placeholder);
    if !expr.is_real && expr.as_constant().is_none() {
        narrow(expr, claimed);
    }
}

/// Arithmetic that allows for unsigned words is the usual kind where no word has its top bit set.
fn fold_wide(expr: &mut Expr) {
    let ExprKind::Wide(op, signs, sides) = &expr.kind else { return };
    let is_plain = sides.iter().zip(signs.operands).all(|(side, is_unsigned)| !is_unsigned || side.range.low >= 0);
    let (range, may_fault) = arithmetic::bounds(*op, sides[0].range, sides[1].range);
    if is_plain && (op.is_comparison() || (!may_fault && (range.low >= 0 || !signs.result))) {
        expr.kind = ExprKind::Binary(*op, sides.clone());
    }
}

fn fold_binary(expr: &mut Expr) {
    let ExprKind::Binary(op, sides) = &expr.kind else { return };
    if sides[0].is_real {
        return;
    }
    if op.is_comparison() {
        if let Some(outcome) = arithmetic::settled(*op, sides[0].range, sides[1].range) {
            narrow(expr, point(outcome.into()));
        }
    } else if let Some(index) = identity(*op, sides) {
        become_operand(expr, index);
    } else {
        let (range, may_fault) = arithmetic::bounds(*op, sides[0].range, sides[1].range);
        expr.is_checked &= may_fault;
        narrow(expr, range);
    }
}

impl Ranges<'_> {
    fn own_local(&self, place: &Place) -> Option<LocalId> {
        place.as_local().filter(|&id| !self.frame.locals[id].is_reference && self.frame.locals[id].ty == place.ty)
    }

    /// Notes that an integer lies in a range.
    fn refine(&self, facts: &mut Facts, expr: &Expr, range: Interval) {
        if let Some(local) = expr.as_place().and_then(|place| self.own_local(place)).filter(|_| !expr.is_real) {
            let known = facts.get(local).and_then(|known| known.meet(expr.range)).unwrap_or(expr.range);
            facts.set(local, known.meet(range));
        }
    }

    fn constant_at(&self, place: &Place) -> Option<Word> {
        let Root::Constant(id) = place.root else { return None };
        let is_inside = speculation::is_always_there(&self.code.types, place);
        self.code.constants[id].words.get(place.fixed_offset().filter(|_| is_inside)?).copied()
    }

    fn fold_place(&self, place: &mut Place, facts: &mut Facts) {
        place.positions_mut().for_each(|position| self.fold(position, facts));
    }

    fn fold_load(&self, expr: &mut Expr, facts: &Facts) {
        let Some(place) = expr.as_place() else { return };
        let known = self.own_local(place).and_then(|local| facts.get(local));
        match known.or(self.constant_at(place).map(point)) {
            Some(range) if range.low == range.high => become_constant(expr, range.low),
            Some(range) if !expr.is_real => narrow(expr, range),
            _ => {}
        }
    }

    fn fold_choice(&self, expr: &mut Expr, facts: &mut Facts) {
        let [test, yes, no] = expr.operands_mut() else { return };
        self.fold(test, facts);
        for (side, outcome) in [(&mut *yes, 1), (&mut *no, 0)] {
            let mut own = facts.clone();
            self.learn(&mut own, test, outcome);
            self.fold(side, &mut own);
        }
        match test.as_constant() {
            Some(word) => become_operand(expr, if word != 0 { 1 } else { 2 }),
            None if yes.is_real => {}
            None => {
                let either = yes.range.hull(no.range);
                narrow(expr, either);
            }
        }
    }

    fn fold_check(&self, expr: &mut Expr, facts: &mut Facts) {
        let [value, low, high] = expr.operands() else { return };
        if value.is_real {
            return;
        }
        let allowed = Interval::new(low.range.low, high.range.high);
        self.refine(facts, value, allowed);
        if Interval::new(low.range.high, high.range.low).covers(value.range) && !low.may_fault && !high.may_fault {
            become_operand(expr, 0);
        } else if let Some(passing) = value.range.meet(allowed) {
            narrow(expr, passing);
        }
    }

    /// Simplifies an expression, in the order of its evaluation. A check that is passed adds to the facts.
    fn fold(&self, expr: &mut Expr, facts: &mut Facts) {
        if let ExprKind::If(_) = expr.kind {
            self.fold_choice(expr, facts);
        } else {
            expr.operands_mut().iter_mut().for_each(|operand| self.fold(operand, facts));
            expr.places_mut().iter_mut().for_each(|place| self.fold_place(place, facts));
            if let Some(word) = evaluate(expr) {
                return become_constant(expr, word);
            }
            fold_wide(expr);
            match expr.kind {
                ExprKind::Load(_) => self.fold_load(expr, facts),
                ExprKind::Binary(..) => fold_binary(expr),
                ExprKind::Check(..) => self.fold_check(expr, facts),
                _ => {}
            }
        }
        expr.may_fault = expr.is_checked || expr.parts_may_fault();
        if !expr.may_fault && !expr.is_real && expr.range.low == expr.range.high {
            become_constant(expr, expr.range.low);
        }
    }

    fn forget_written(&self, instruction: &Instruction, facts: &mut Facts) {
        instruction.for_each_operand(|operand| {
            if let Operand::Place(Place { root: Root::Local(id), .. }, Use::Written | Use::Lent) = operand {
                facts.set(*id, None);
            }
        });
    }
}

/// Drops the cases that cannot be, and makes an `if` of a switch with two ways.
fn prune_cases(instruction: &mut Instruction) {
    let Op::Switch(on, cases, other) = &mut instruction.op else { return };
    cases.retain(|case| on.range.contains(case.0));
    if on.range.count() == cases.len() as u128 {
        *other = cases.pop().map_or(Vec::new(), |last| last.1);
    }
    if let [(value, body)] = &mut cases[..] {
        let test = on.clone().apply(BinaryOp::Equal, Expr::constant(*value, on.ty, on.span));
        instruction.op = Op::If(test, std::mem::take(body), std::mem::take(other));
    }
}

impl Analysis for Ranges<'_> {
    type Facts = Facts;

    fn meet(facts: &mut Facts, other: &Facts) {
        facts.0.retain_mut(|(local, range)| match other.get(*local) {
            Some(theirs) => {
                *range = range.hull(theirs);
                true
            }
            None => false,
        });
    }

    fn visit(&mut self, instruction: &mut Instruction, facts: &mut Facts, _: &mut Vec<Instruction>) {
        instruction.for_each_operand_mut(|operand| match operand {
            Operand::Value(value) => self.fold(value, facts),
            Operand::Place(place, _) => self.fold_place(place, facts),
        });
        prune_cases(instruction);
        match &instruction.op {
            Op::Assume(test) => self.learn(facts, test, 1),
            Op::Assign(place, value) if let Some(local) = self.own_local(place) => {
                facts.set(local, if value.is_real { value.as_constant().map(point) } else { Some(value.range) });
            }
            _ => self.forget_written(instruction, facts),
        }
    }

    /// A local that only grows keeps its lower bound, and one that only shrinks its upper.
    fn enter_loop(&mut self, repeated: &[&Instruction], facts: &mut Facts, _: &mut Vec<Instruction>) {
        for instruction in repeated {
            if let Op::Assign(place, value) = &instruction.op
                && let Some(local) = self.own_local(place)
                && let Some(known) = facts.get(local)
                && let Some(direction) = direction(value, local)
            {
                let widened = match direction {
                    Ordering::Greater => Interval { high: Word::MAX, ..known },
                    _ => Interval { low: Word::MIN, ..known },
                };
                facts.set(local, Some(widened));
            } else {
                self.forget_written(instruction, facts);
            }
        }
    }

    fn learn(&self, facts: &mut Facts, expr: &Expr, value: Word) {
        match (&expr.kind, expr.operands()) {
            (ExprKind::Unary(UnaryOp::Not, inner), _) => self.learn(facts, inner, value ^ 1),
            (ExprKind::Binary(op, _), [left, right]) if op.is_comparison() && !left.is_real => {
                let op = if value != 0 { *op } else { op.negated() };
                self.refine(facts, left, satisfying(op, left.range, right.range));
                self.refine(facts, right, satisfying(op.mirrored(), right.range, left.range));
            }
            (ExprKind::Binary(op, _), sides) if expr.ty == TypeId::BOOLEAN => {
                if let (BinaryOp::And, 1) | (BinaryOp::Or, 0) = (op, value) {
                    sides.iter().for_each(|side| self.learn(facts, side, value));
                }
            }
            (ExprKind::If(_), [test, yes, no]) if !yes.range.contains(value) || !no.range.contains(value) => {
                let is_yes = yes.range.contains(value);
                self.learn(facts, test, is_yes.into());
                self.learn(facts, if is_yes { yes } else { no }, value);
            }
            _ => self.refine(facts, expr, point(value)),
        }
    }
}

pub fn run(code: &Code, routine: &mut Routine) {
    rewrite(&mut Ranges { code, frame: &routine.frame }, &mut routine.body);
}

#[cfg(test)]
mod tests {
    use super::super::assert_becomes;

    #[test]
    fn a_test_drops_the_checks_that_it_makes_needless() {
        assert_becomes(
            "ranges",
            "entry f(n: 0..9) { if n < 9 { n := check(n + 1, 0, 9) } else { n := check(n + 1, 0, 9) } }",
            "entry f(n: 0..9) { if n < 9 { n := n + 1 } else { n := check(10, 0, 9) } }",
        );
        assert_becomes(
            "ranges",
            "entry f(n: int) { n := select(n < 5, n + 1, n + 1) }",
            "entry f(n: int) { n := select(n < 5, n + 1, n +! 1) }",
        );
    }

    #[test]
    fn constants_settle_branches_and_meet_as_an_interval() {
        assert_becomes(
            "ranges",
            "entry f(b: bool, n: int) {
               if b { n := 1 } else { n := 2 }
               switch n { case 0: log 0 () case 1: log n () case 2: log n () default: log 3 () }
               if n > 2 { log 4 () }
             }",
            "entry f(b: bool, n: int) { if b { n := 1 } else { n := 2 } if n = 1 { log 1 () } else { log 2 () } }",
        );
    }

    #[test]
    fn a_loop_keeps_only_the_bound_that_its_counter_moves_away_from() {
        assert_becomes(
            "ranges",
            "global row: [8]int
             entry f(k: int, n: int) { k := 0 n := 0 while k < 8 { row[check(k, 0, 7)] := n n := 5 k := k + 1 } }",
            "entry f(k: int, n: int) { k := 0 n := 0 while k < 8 { row[k] := n n := 5 k := k + 1 } }",
        );
    }

    #[test]
    fn nothing_is_known_after_a_jump_back_or_of_what_was_lent() {
        let program = "entry f(n: int) { n := 0 region { part 1: jump 2 part 2: log n () n := 1 jump 2 } }";
        assert_becomes("ranges", program, program);
        let program = "entry f(n: int) { n := 0 call g(&n) log n () } routine g(&m: int) { m := 1 log m () }";
        assert_becomes("ranges", program, program);
    }

    #[test]
    fn a_value_that_is_known_is_still_computed_if_that_can_fault() {
        let program = "entry f(n: int) { if check(n, 3, 3) = 3 { log 1 () } }";
        assert_becomes("ranges", program, program);
    }
}
