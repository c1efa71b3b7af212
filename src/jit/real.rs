//! Instructions for Reals.
//!
//! Infinity and NaN pass through sums and products, so a tree of them is tested once, at its root. Only after that test
//! has failed are the results inside it looked at, to find the operation at fault. A register may hold negative zero,
//! which no operation tells from zero. Memory never does.

use super::context;
use super::writer::Writer;
use crate::ir::{BinaryOp, Expr, ExprKind, FaultKind, UnaryOp};
use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, InstructionData, MemFlagsData, Opcode, Value};

/// Results that wait for their test stay in registers.
const MOST_UNTESTED: usize = 6;
/// How far back the making of a value is looked at.
const DEEPEST: usize = 4;

impl<'a> Writer<'a, '_, '_> {
    pub fn float(&mut self, word: Value) -> Value {
        self.b.ins().bitcast(F64, MemFlagsData::new(), word)
    }

    pub fn bits(&mut self, float: Value) -> Value {
        self.b.ins().bitcast(I64, MemFlagsData::new(), float)
    }

    /// Whether a value is surely not negative zero. A sum is that only if both its sides are.
    fn is_canonical(&self, value: Value, depth: usize) -> bool {
        let is = |operand| depth < DEEPEST && self.is_canonical(operand, depth + 1);
        match self.definition(value) {
            _ if let Some((_, sides)) = self.selections.get(&value) => sides.iter().all(|&side| is(side)),
            Some(InstructionData::Load { .. } | InstructionData::UnaryIeee64 { .. }) => true,
            Some(InstructionData::Unary { opcode: Opcode::FcvtFromSint | Opcode::Fabs, .. }) => true,
            Some(InstructionData::Unary { opcode: Opcode::Sqrt, arg }) => is(arg),
            Some(InstructionData::Binary { opcode: Opcode::Fadd, args }) => is(args[0]) || is(args[1]),
            Some(InstructionData::Binary { opcode: Opcode::Fsub, args }) => is(args[0]),
            _ => false,
        }
    }

    /// A Real as memory holds it.
    pub fn without_negative_zero(&mut self, value: Value) -> Value {
        if self.is_canonical(value, 0) {
            return value;
        }
        let zero = self.b.ins().f64const(0.0);
        self.b.ins().fadd(value, zero)
    }

    pub fn is_not_finite(&mut self, value: Value) -> Value {
        let difference = self.b.ins().fsub(value, value);
        self.b.ins().fcmp(FloatCC::Unordered, difference, difference)
    }

    /// A value that is finite if all of the untested results from `first` on are.
    fn test_finite(&mut self, value: Value, first: usize) {
        if self.untested.len() > first
            && let Some((_, span)) = self.untested.pop()
        {
            let overflows = self.is_not_finite(value);
            self.fail_if(overflows, FaultKind::Overflow, span);
            self.untested.truncate(first);
        }
    }

    pub fn real_arithmetic(&mut self, expr: &'a Expr) -> Value {
        let first = self.untested.len();
        let value = self.untested_real(expr);
        self.test_finite(value, first);
        value
    }

    /// A Real whose results are left in `untested`. The caller must test the value, or one that it passes through to.
    pub fn untested_real(&mut self, expr: &'a Expr) -> Value {
        use BinaryOp::*;
        let ExprKind::Binary(op @ (Add | Subtract | Multiply | Divide), sides) = &expr.kind else {
            return self.value(expr);
        };
        let first = self.untested.len();
        let left = self.untested_real(&sides[0]);
        let right = if *op == Divide { self.value(&sides[1]) } else { self.untested_real(&sides[1]) };
        let result = match op {
            Add => self.b.ins().fadd(left, right),
            Subtract => self.b.ins().fsub(left, right),
            Multiply => self.b.ins().fmul(left, right),
            _ => self.quotient(expr, left, right),
        };
        if expr.is_checked {
            self.untested.push((result, expr.span));
        }
        if self.untested.len() > MOST_UNTESTED {
            self.test_finite(result, first);
        }
        result
    }

    fn quotient(&mut self, node: &Expr, dividend: Value, divisor: Value) -> Value {
        if node.is_checked && node.operands()[1].as_constant().is_none_or(|word| word == 0) {
            let zero = self.b.ins().f64const(0.0);
            let is_zero = self.b.ins().fcmp(FloatCC::Equal, divisor, zero);
            self.fail_if(is_zero, FaultKind::DivisionByZero, node.span);
        }
        self.b.ins().fdiv(dividend, divisor)
    }

    /// Halves go away from zero.
    fn round(&mut self, value: Value) -> Value {
        let nearly_half = self.b.ins().f64const(0.5f64.next_down());
        let signed = self.b.ins().fcopysign(nearly_half, value);
        let sum = self.b.ins().fadd(value, signed);
        self.b.ins().trunc(sum)
    }

    fn fix(&mut self, node: &Expr, value: Value) -> Value {
        // It is unchecked only for a number that is not negative.
        if !node.is_checked {
            return self.b.ins().fcvt_to_sint_sat(I64, value);
        }
        let [least, past_most] = [1.0, -1.0].map(|sign| self.b.ins().f64const(sign * i64::MIN as f64));
        let is_below = self.b.ins().fcmp(FloatCC::LessThan, value, least);
        let is_above = self.b.ins().fcmp(FloatCC::GreaterThanOrEqual, value, past_most);
        for is_outside in [is_below, is_above] {
            self.fail_if(is_outside, FaultKind::Overflow, node.span);
        }
        let whole = self.b.ins().floor(value);
        self.b.ins().fcvt_to_sint_sat(I64, whole)
    }

    pub fn real_unary(&mut self, node: &'a Expr, op: UnaryOp, value: Value) -> Value {
        match op {
            UnaryOp::Negate => self.b.ins().fneg(value),
            UnaryOp::Abs => self.b.ins().fabs(value),
            UnaryOp::Ceil => self.b.ins().ceil(value),
            UnaryOp::Floor => self.b.ins().floor(value),
            UnaryOp::Trunc => self.b.ins().trunc(value),
            UnaryOp::Round => self.round(value),
            UnaryOp::Fix => self.fix(node, value),
            UnaryOp::Sqrt => {
                if node.is_checked {
                    let zero = self.b.ins().f64const(0.0);
                    let is_negative = self.b.ins().fcmp(FloatCC::LessThan, value, zero);
                    self.fail_if(is_negative, FaultKind::Undefined, node.span);
                }
                self.b.ins().sqrt(value)
            }
            UnaryOp::Sin => self.call_on_real(context::sin, value),
            UnaryOp::Cos => self.call_on_real(context::cos, value),
            _ => self.calculate(node, value, value),
        }
    }

    /// The bits of a constant, and else the value itself, so that two values can be seen to be the same.
    fn identity(&self, value: Value) -> Result<u64, Value> {
        match self.definition(value) {
            Some(InstructionData::UnaryIeee64 { imm, .. }) => Ok(imm.bits()),
            _ => Err(self.b.func.dfg.resolve_aliases(value)),
        }
    }

    /// The two sides of `<`, if a condition is that.
    fn less_than(&self, condition: Value) -> Option<[Value; 2]> {
        match self.definition(condition)? {
            InstructionData::FloatCompare { opcode: Opcode::Fcmp, args, cond: FloatCC::LessThan } => Some(args),
            _ => None,
        }
    }

    /// The same comparison of a value with a bound, made on `inner` instead, if `inner` is that value clamped on its
    /// other side. A clamp on both sides is then a minimum and a maximum.
    fn through_clamp(&self, [low, high]: [Value; 2], inner: Value) -> Option<[Value; 2]> {
        let &(condition, [unclamped, other_bound]) = self.selections.get(&inner)?;
        let same = |one, other| self.identity(one) == self.identity(other);
        let constant = |value| self.identity(value).ok().map(f64::from_bits);
        let [less, greater] = self.less_than(condition)?;
        if same(low, unclamped) && same(less, other_bound) && same(greater, unclamped) {
            (constant(high)? <= constant(other_bound)?).then_some([inner, high])
        } else if same(high, unclamped) && same(less, unclamped) && same(greater, other_bound) {
            (constant(other_bound)? <= constant(low)?).then_some([low, inner])
        } else {
            None
        }
    }

    /// Cranelift selects a Real by a branch, unless that is a minimum or a maximum.
    pub fn select_real(&mut self, condition: Value, yes: Value, no: Value) -> Value {
        if let Some(sides) = self.less_than(condition) {
            let [left, right] = self.through_clamp(sides, no).unwrap_or(sides);
            for order in [[left, right], [right, left]] {
                if order.map(|value| self.identity(value)) == [yes, no].map(|value| self.identity(value)) {
                    let is_less = self.b.ins().fcmp(FloatCC::LessThan, left, right);
                    return self.b.ins().select(is_less, order[0], order[1]);
                }
            }
        }
        let [yes, no] = [yes, no].map(|side| self.bits(side));
        let selected = self.b.ins().select(condition, yes, no);
        self.float(selected)
    }
}
