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

impl<'a> Writer<'a, '_, '_> {
    pub fn float(&mut self, word: Value) -> Value {
        self.b.ins().bitcast(F64, MemFlagsData::new(), word)
    }

    pub fn bits(&mut self, float: Value) -> Value {
        self.b.ins().bitcast(I64, MemFlagsData::new(), float)
    }

    /// A Real as memory holds it.
    pub fn without_negative_zero(&mut self, value: Value) -> Value {
        if let Some(InstructionData::Load { .. }) = self.definition(value) {
            return value;
        }
        let zero = self.b.ins().f64const(0.0);
        self.b.ins().fadd(value, zero)
    }

    pub fn is_not_finite(&mut self, value: Value) -> Value {
        let size = self.b.ins().fabs(value);
        let largest = self.b.ins().f64const(f64::MAX);
        self.b.ins().fcmp(FloatCC::UnorderedOrLessThan, largest, size)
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
        let left = if expr.is_checked { self.untested_real(&sides[0]) } else { self.value(&sides[0]) };
        let right =
            if expr.is_checked && *op != Divide { self.untested_real(&sides[1]) } else { self.value(&sides[1]) };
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
        // Only the scheduler leaves it unchecked, and never for a negative number.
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
                let zero = self.b.ins().f64const(0.0);
                let is_negative = self.b.ins().fcmp(FloatCC::LessThan, value, zero);
                self.fail_if(is_negative, FaultKind::Undefined, node.span);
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

    /// Cranelift selects a Real by a branch, unless that is a minimum or a maximum.
    pub fn select_real(&mut self, condition: Value, yes: Value, no: Value) -> Value {
        if let Some(InstructionData::FloatCompare { opcode: Opcode::Fcmp, args, cond: FloatCC::LessThan }) =
            self.definition(condition)
        {
            let compared = args.map(|value| self.identity(value));
            if compared == [yes, no].map(|value| self.identity(value)) {
                return self.b.ins().select(condition, args[0], args[1]);
            } else if compared == [no, yes].map(|value| self.identity(value)) {
                return self.b.ins().select(condition, args[1], args[0]);
            }
        }
        let mask = self.b.ins().bmask(I64, condition);
        let mask = self.float(mask);
        self.b.ins().bitselect(mask, yes, no)
    }
}
