//! Instructions for expressions. Every value is a 64-bit word; a Real is cast where it is computed on.

use super::context::{self, Context};
use super::writer::Writer;
use crate::ir::{BinaryOp, Expr, ExprKind, FaultKind, Interval, Place, UnaryOp};
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{Block, InstBuilder, InstructionData, MemFlagsData, Opcode, Value};
use std::mem::offset_of;

fn comparison(op: BinaryOp) -> (IntCC, FloatCC) {
    match op {
        BinaryOp::Equal => (IntCC::Equal, FloatCC::Equal),
        BinaryOp::NotEqual => (IntCC::NotEqual, FloatCC::NotEqual),
        BinaryOp::Less => (IntCC::SignedLessThan, FloatCC::LessThan),
        BinaryOp::LessOrEqual => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
        BinaryOp::Greater => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
        _ => (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual),
    }
}

impl<'a> Writer<'a, '_, '_> {
    pub fn float(&mut self, word: Value) -> Value {
        let dfg = &self.b.func.dfg;
        // A way through an integer register and back costs as much as a multiplication.
        match dfg.value_def(word).inst().map(|inst| &dfg.insts[inst]) {
            Some(&InstructionData::LoadNoOffset { opcode: Opcode::Bitcast, arg, .. }) => arg,
            _ => self.b.ins().bitcast(F64, MemFlagsData::new(), word),
        }
    }

    pub fn bits(&mut self, float: Value) -> Value {
        self.b.ins().bitcast(I64, MemFlagsData::new(), float)
    }

    /// A Boolean, in whatever width is cheapest to branch on.
    fn condition(&mut self, expr: &'a Expr) -> Value {
        let (ExprKind::Binary(op, _), [left, right]) = (&expr.kind, expr.operands()) else { return self.value(expr) };
        if matches!(op, BinaryOp::And | BinaryOp::Or)
            && [left, right].iter().all(|side| matches!(side.kind, ExprKind::Binary(op, _) if op.is_comparison()))
        {
            let (left, right) = (self.condition(left), self.condition(right));
            return if *op == BinaryOp::And { self.b.ins().band(left, right) } else { self.b.ins().bor(left, right) };
        }
        if !op.is_comparison() {
            return self.value(expr);
        }
        if let (BinaryOp::Equal, Some(0)) = (op, right.as_constant())
            && let Some(test) = self.is_multiple(left)
        {
            return test;
        }
        let (is_real, left, right) = (left.is_real, self.value(left), self.value(right));
        if !is_real {
            return self.b.ins().icmp(comparison(*op).0, left, right);
        }
        let (left, right) = (self.float(left), self.float(right));
        self.b.ins().fcmp(comparison(*op).1, left, right)
    }

    /// Whether a remainder by a constant is zero, with one product: Lemire, Kaser and Kurz's test for 32 bits.
    fn is_multiple(&mut self, remainder: &'a Expr) -> Option<Value> {
        let (ExprKind::Binary(BinaryOp::Mod | BinaryOp::Rem, _), [dividend, divisor]) =
            (&remainder.kind, remainder.operands())
        else {
            return None;
        };
        let by = u32::try_from(divisor.as_constant()?).ok().filter(|by| by.count_ones() > 1)?;
        (!remainder.is_real && Interval::new(0, u32::MAX.into()).covers(dividend.range)).then_some(())?;
        let reciprocal = (u64::MAX / u64::from(by) + 1) as i64;
        let (value, factor) = (self.value(dividend), self.word(reciprocal));
        let fraction = self.b.ins().imul(value, factor);
        Some(self.compare(IntCC::UnsignedLessThan, fraction, reciprocal))
    }

    /// Ends the block with a jump to one of two others.
    pub fn branch(&mut self, test: &'a Expr, yes: Block, no: Block) {
        match &test.kind {
            ExprKind::Constant(word) => _ = self.b.ins().jump(if *word != 0 { yes } else { no }, &[]),
            ExprKind::Unary(UnaryOp::Not, inner) => self.branch(inner, no, yes),
            ExprKind::If(parts) => {
                let sides = [1, 2].map(|side| {
                    parts[side]
                        .as_constant()
                        .map_or_else(|| self.b.create_block(), |word| if word != 0 { yes } else { no })
                });
                self.branch(&parts[0], sides[0], sides[1]);
                for (side, block) in parts[1..].iter().zip(sides).filter(|(side, _)| side.as_constant().is_none()) {
                    self.b.switch_to_block(block);
                    self.aside(|this| this.branch(side, yes, no));
                }
            }
            _ => {
                let condition = self.condition(test);
                self.b.ins().brif(condition, yes, &[], no, &[]);
            }
        }
    }

    pub fn value(&mut self, expr: &'a Expr) -> Value {
        match &expr.kind {
            ExprKind::Constant(word) => self.word(*word),
            ExprKind::Now => unreachable!("a generated program keeps its own clock"),
            ExprKind::Load(place) => {
                let address = self.address(place);
                self.load(address, self.code.types[place.ty].storage())
            }
            ExprKind::Unary(op, operand) => self.unary(expr, *op, operand),
            ExprKind::Binary(op, _) if op.is_comparison() => {
                let condition = self.condition(expr);
                self.b.ins().uextend(I64, condition)
            }
            ExprKind::Binary(op, operands) => {
                let (left, right) = (self.value(&operands[0]), self.value(&operands[1]));
                if expr.is_real {
                    self.real_binary(expr, *op, left, right)
                } else {
                    self.integer_binary(expr, *op, left, right)
                }
            }

            ExprKind::Wide(_, _, operands) => {
                let (left, right) = (self.value(&operands[0]), self.value(&operands[1]));
                self.calculate(expr, left, right)
            }
            ExprKind::If(parts) => self.choose(parts),
            ExprKind::Check(bound, parts) => self.check(expr, parts, FaultKind::Range(*bound)),
            ExprKind::Same(places) => self.same(places),
        }
    }

    fn check(&mut self, node: &'a Expr, parts: &'a [Expr; 3], kind: FaultKind) -> Value {
        let facts = [0, 1, 2].map(|index| self.value(&parts[index]));
        let is_outside = match (parts[1].as_constant(), parts[2].as_constant()) {
            _ if node.is_real => {
                let [value, low, high] = facts.map(|word| self.float(word));
                let (below, above) = (
                    self.b.ins().fcmp(FloatCC::LessThan, value, low),
                    self.b.ins().fcmp(FloatCC::GreaterThan, value, high),
                );
                self.b.ins().bor(below, above)
            }
            (Some(low), Some(high)) if low <= high => {
                let past_low = self.add(facts[0], low.wrapping_neg());
                self.compare(IntCC::UnsignedGreaterThan, past_low, high.wrapping_sub(low))
            }
            _ => {
                let below = self.b.ins().icmp(IntCC::SignedLessThan, facts[0], facts[1]);
                let above = self.b.ins().icmp(IntCC::SignedGreaterThan, facts[0], facts[2]);
                self.b.ins().bor(below, above)
            }
        };
        self.seldom(is_outside, |this| {
            (0..3).for_each(|index| this.set_field(offset_of!(Context, facts) + 8 * index, facts[index]));
            this.fail(Some(kind), node.span);
        });
        facts[0]
    }

    fn choose(&mut self, [test, yes, no]: &'a [Expr; 3]) -> Value {
        if yes.is_harmless(&self.code.types) && no.is_harmless(&self.code.types) {
            let (condition, yes, no) = (self.condition(test), self.value(yes), self.value(no));
            return self.b.ins().select(condition, yes, no);
        }
        let [on_yes, on_no, after] = [(); 3].map(|()| self.b.create_block());
        let result = self.b.append_block_param(after, I64);
        self.branch(test, on_yes, on_no);
        for (block, side) in [(on_yes, yes), (on_no, no)] {
            self.b.switch_to_block(block);
            let value = self.aside(|this| this.value(side));
            self.b.ins().jump(after, &[value.into()]);
        }
        self.b.switch_to_block(after);
        result
    }

    fn same(&mut self, [left, right]: &'a [Place; 2]) -> Value {
        let (ty, left, right) = (left.ty, self.address(left), self.address(right));
        let Some(pieces) = self.pieces(ty) else {
            let arguments = [self.pointer(left), self.pointer(right), self.word(self.code.types[ty].bytes as i64)];
            return self.call(context::same as *const (), &arguments);
        };
        let mut difference = self.word(0);
        for (at, storage) in pieces {
            let (one, other) = (self.load(left.plus(at), storage), self.load(right.plus(at), storage));
            let here = self.b.ins().bxor(one, other);
            difference = self.b.ins().bor(difference, here);
        }
        let is_same = self.compare(IntCC::Equal, difference, 0);
        self.b.ins().uextend(I64, is_same)
    }

    fn calculate(&mut self, node: &'a Expr, left: Value, right: Value) -> Value {
        let arguments = [self.machine, self.word(std::ptr::from_ref(node) as i64), left, right];
        self.call_checked(context::calculate as *const (), &arguments, node.span)
    }

    fn unary(&mut self, node: &'a Expr, op: UnaryOp, operand: &'a Expr) -> Value {
        let value = self.value(operand);
        match op {
            UnaryOp::Not => {
                let one = self.word(1);
                self.b.ins().bxor(value, one)
            }
            UnaryOp::Float => {
                let float = self.b.ins().fcvt_from_sint(F64, value);
                self.bits(float)
            }
            UnaryOp::Negate | UnaryOp::Abs if !operand.is_real => {
                if node.is_checked {
                    let is_least = self.compare(IntCC::Equal, value, i64::MIN);
                    self.fail_if(is_least, FaultKind::Overflow, node.span);
                }
                if op == UnaryOp::Abs { self.b.ins().iabs(value) } else { self.b.ins().ineg(value) }
            }
            UnaryOp::Abs => {
                let mask = self.word(i64::MAX);
                self.b.ins().band(value, mask)
            }
            // Only the scheduler leaves it unchecked, and never for a negative number.
            UnaryOp::Fix if !node.is_checked => {
                let float = self.float(value);
                self.b.ins().fcvt_to_sint(I64, float)
            }
            _ => self.calculate(node, value, value),
        }
    }

    fn real_binary(&mut self, node: &'a Expr, op: BinaryOp, left: Value, right: Value) -> Value {
        let (a, b) = (self.float(left), self.float(right));
        let result = match op {
            BinaryOp::Add => self.b.ins().fadd(a, b),
            BinaryOp::Subtract => self.b.ins().fsub(a, b),
            BinaryOp::Multiply => self.b.ins().fmul(a, b),
            BinaryOp::Divide => {
                let is_zero = self.compare(IntCC::Equal, right, 0);
                self.fail_if(is_zero, FaultKind::DivisionByZero, node.span);
                self.b.ins().fdiv(a, b)
            }
            _ => return self.calculate(node, left, right),
        };
        if !node.is_checked {
            return self.bits(result);
        }
        let (size, largest) = (self.b.ins().fabs(result), self.b.ins().f64const(f64::MAX));
        let overflows = self.b.ins().fcmp(FloatCC::GreaterThan, size, largest);
        self.fail_if(overflows, FaultKind::Overflow, node.span);
        let (word, zero) = (self.bits(result), self.word(0));
        let is_negative_zero = self.compare(IntCC::Equal, word, i64::MIN);
        self.b.ins().select(is_negative_zero, zero, word)
    }

    fn integer_binary(&mut self, node: &'a Expr, op: BinaryOp, a: Value, b: Value) -> Value {
        let (result, overflows) = match (op, node.is_checked) {
            (BinaryOp::Add, true) => self.b.ins().sadd_overflow(a, b),
            (BinaryOp::Subtract, true) => self.b.ins().ssub_overflow(a, b),
            (BinaryOp::Multiply, true) => self.b.ins().smul_overflow(a, b),
            (BinaryOp::Add, _) => return self.b.ins().iadd(a, b),
            (BinaryOp::Subtract, _) => return self.b.ins().isub(a, b),
            (BinaryOp::Multiply, _) => return self.b.ins().imul(a, b),
            (BinaryOp::And, _) => return self.b.ins().band(a, b),
            (BinaryOp::Or, _) => return self.b.ins().bor(a, b),
            (BinaryOp::Xor, _) => return self.b.ins().bxor(a, b),
            (BinaryOp::ShiftRight, _) => return self.b.ins().sshr(a, b),
            (BinaryOp::ShiftLeft, false) => return self.b.ins().ishl(a, b),
            (BinaryOp::Divide | BinaryOp::Mod | BinaryOp::Rem, _) => return self.division(node, op, a, b),
            _ => return self.calculate(node, a, b),
        };
        self.fail_if(overflows, FaultKind::Overflow, node.span);
        result
    }

    fn division(&mut self, node: &'a Expr, op: BinaryOp, a: Value, b: Value) -> Value {
        let [dividend, divisor] = [0, 1].map(|index| node.operands()[index].range);
        match node.operands()[1]
            .as_constant()
            .filter(|&modulus| modulus > 0 && (op == BinaryOp::Mod || (op == BinaryOp::Rem && dividend.low >= 0)))
        {
            Some(modulus) if (modulus as u64).is_power_of_two() => {
                let mask = self.word(modulus - 1);
                return self.b.ins().band(a, mask);
            }
            // A counter that wraps round passes its modulus at most once. Unsigned, the other difference is huge.
            Some(modulus) if dividend.low >= 0 && dividend.high - modulus < modulus => {
                let less = self.b.ins().isub(a, b);
                return self.b.ins().umin(a, less);
            }
            _ => {}
        }
        // A product with the rounded-up reciprocal is exact, and below 2^31 it fits a word. Cranelift would allow for a
        // dividend of 64 bits, which takes three steps more.
        if let Some(by) = node.operands()[1].as_constant().filter(|&by| by > 1 && dividend.low >= 0) {
            let (is_short, bits) = (dividend.high.max(by) < 1 << 31, (by as u64).next_power_of_two().trailing_zeros());
            let shift = bits + if is_short { 31 } else { 63 };
            let reciprocal = self.word((1u128 << shift).div_ceil(by as u128) as i64);
            let product = if is_short { self.b.ins().imul(a, reciprocal) } else { self.b.ins().umulhi(a, reciprocal) };
            let shift = self.word((shift % 64).into());
            let quotient = self.b.ins().ushr(product, shift);
            let whole = self.b.ins().imul(quotient, b);
            return if op == BinaryOp::Divide { quotient } else { self.b.ins().isub(a, whole) };
        }
        if divisor.contains(0) {
            let is_zero = self.compare(IntCC::Equal, b, 0);
            self.fail_if(is_zero, FaultKind::DivisionByZero, node.span);
        }
        if op == BinaryOp::Divide && divisor.contains(-1) && dividend.low == i64::MIN {
            let (is_least, flips) = (self.compare(IntCC::Equal, a, i64::MIN), self.compare(IntCC::Equal, b, -1));
            let overflows = self.b.ins().band(is_least, flips);
            self.fail_if(overflows, FaultKind::Overflow, node.span);
        }
        match (op, dividend.low >= 0 && divisor.low >= 0) {
            (BinaryOp::Divide, true) => self.b.ins().udiv(a, b),
            (BinaryOp::Divide, false) => self.b.ins().sdiv(a, b),
            (_, true) => self.b.ins().urem(a, b),
            (BinaryOp::Rem, false) => self.b.ins().srem(a, b),
            _ => {
                let (remainder, size) = (self.b.ins().srem(a, b), self.b.ins().iabs(b));
                let (is_negative, raised) =
                    (self.compare(IntCC::SignedLessThan, remainder, 0), self.b.ins().iadd(remainder, size));
                self.b.ins().select(is_negative, raised, remainder)
            }
        }
    }
}
