//! Instructions for expressions and places. Every value is a 64-bit word; a Real is cast where it is computed on.

use super::code::signature;
use super::context::{self, Context, FIRST_SITE, Site};
use crate::base::source::Span;
use crate::ir::{
    self, BinaryOp, Expr, ExprKind, FaultKind, Frame, Place, Process, Program, Root, Step, UnaryOp, VariableId,
};
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};
use cranelift_frontend::FunctionBuilder;
use cranelift_jit::JITModule;
use cranelift_module::FuncId;
use std::mem::offset_of;

pub const WORD: usize = 8;
/// Values up to this size are moved and compared word by word, with no call.
pub const INLINE_WORDS: usize = 8;

/// A base register and a displacement in bytes.
#[derive(Clone, Copy)]
pub struct Address(pub Value, pub i32);

/// What every function of one process shares.
pub struct Unit<'a> {
    pub program: &'a Program,
    pub process: &'a Process,
    pub procedures: Vec<FuncId>,
    pub sites: Vec<Site>,
    /// Whether the host hears of each transition of a pair.
    pub narrates: bool,
}

/// One function being written.
pub struct Writer<'a, 'b, 'f> {
    pub b: &'b mut FunctionBuilder<'f>,
    pub module: &'b mut JITModule,
    pub unit: &'b mut Unit<'a>,
    pub frame: &'a Frame,
    pub context: Value,
    pub memory: Value,
    pub locals: Value,
    pub arguments: Value,
    /// Takes the status, and returns it.
    pub leave: Block,
    /// Whether outputs with no parameters go to the log.
    pub logs: bool,
    /// Variables whose newest values are not in memory yet.
    pub unstored: Vec<(VariableId, Value)>,
}

pub fn flags() -> MemFlagsData {
    MemFlagsData::trusted()
}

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
    pub fn word(&mut self, value: i64) -> Value {
        self.b.ins().iconst(I64, value)
    }

    pub fn load(&mut self, Address(base, offset): Address) -> Value {
        self.b.ins().load(I64, flags(), base, offset)
    }

    pub fn store(&mut self, Address(base, offset): Address, value: Value) {
        self.b.ins().store(flags(), value, base, offset);
    }

    pub fn pointer(&mut self, Address(base, offset): Address) -> Value {
        self.add(base, offset.into())
    }

    pub fn add(&mut self, value: Value, amount: i64) -> Value {
        let amount = self.word(amount);
        self.b.ins().iadd(value, amount)
    }

    pub fn compare(&mut self, condition: IntCC, value: Value, constant: i64) -> Value {
        let constant = self.word(constant);
        self.b.ins().icmp(condition, value, constant)
    }

    pub fn field(&self, offset: usize) -> Address {
        Address(self.context, offset as i32)
    }

    pub fn variable(&self, id: VariableId) -> Address {
        Address(self.memory, (self.unit.process.offset(id) * WORD) as i32)
    }

    pub fn float(&mut self, word: Value) -> Value {
        self.b.ins().bitcast(F64, MemFlagsData::new(), word)
    }

    pub fn bits(&mut self, float: Value) -> Value {
        self.b.ins().bitcast(I64, MemFlagsData::new(), float)
    }

    pub fn finish(&mut self, status: i64) {
        let status = self.word(status);
        self.b.ins().jump(self.leave, &[status.into()]);
    }

    pub fn fail(&mut self, kind: Option<FaultKind>, span: Span) {
        self.unit.sites.push(Site(kind, span));
        self.finish(FIRST_SITE + self.unit.sites.len() as i64 - 1);
    }

    /// Where `condition` holds, runs `rare` out of line; it must end its block.
    pub fn seldom(&mut self, condition: Value, rare: impl FnOnce(&mut Self)) {
        let (cold, onward) = (self.b.create_block(), self.b.create_block());
        self.b.set_cold_block(cold);
        self.b.ins().brif(condition, cold, &[], onward, &[]);
        self.b.switch_to_block(cold);
        rare(self);
        self.b.switch_to_block(onward);
    }

    pub fn fail_if(&mut self, condition: Value, kind: FaultKind, span: Span) {
        self.seldom(condition, |this| this.fail(Some(kind), span));
    }

    pub fn call(&mut self, helper: *const (), arguments: &[Value]) -> Value {
        let (signature, address) =
            (self.b.import_signature(signature(self.module, arguments.len())), self.word(helper as i64));
        let call = self.b.ins().call_indirect(signature, address, arguments);
        self.b.inst_results(call)[0]
    }

    /// Calls a helper that can fault, and gives its result.
    pub fn call_checked(&mut self, helper: *const (), arguments: &[Value], span: Span) -> Value {
        let status = self.call(helper, arguments);
        self.seldom(status, |this| this.fail(None, span));
        self.load(self.field(offset_of!(Context, facts)))
    }

    pub fn address(&mut self, place: &'a Place) -> Address {
        let Address(mut base, offset) = match place.root {
            Root::Variable(id) => self.variable(id),
            Root::Arguments(_) => Address(self.arguments, 0),
            Root::Constant(id) => Address(self.word(self.unit.program.constants[id].words.as_ptr() as i64), 0),
            Root::Local(id) => {
                let slot = Address(self.locals, (self.frame.locals[id].offset * WORD) as i32);
                if self.frame.locals[id].is_reference { Address(self.load(slot), 0) } else { slot }
            }
        };
        let mut words = 0;
        for step in &place.steps {
            words += match step {
                Step::Member { offset, .. } => *offset,
                Step::Item { position, offset, stride } => match position.as_constant() {
                    Some(position) => offset + position as usize * stride,
                    None => {
                        let (position, stride) = (self.value(position), self.word((stride * WORD) as i64));
                        let distance = self.b.ins().imul(position, stride);
                        base = self.b.ins().iadd(base, distance);
                        *offset
                    }
                },
            };
        }
        Address(base, offset + (words * WORD) as i32)
    }

    /// A Boolean, in whatever width is cheapest to branch on.
    pub fn condition(&mut self, expr: &'a Expr) -> Value {
        let ExprKind::Binary(op, operands) = &expr.kind else { return self.value(expr) };
        if !op.is_comparison() {
            return self.value(expr);
        }
        let (left, right) = (self.value(&operands[0]), self.value(&operands[1]));
        if !operands[0].is_real {
            return self.b.ins().icmp(comparison(*op).0, left, right);
        }
        let (left, right) = (self.float(left), self.float(right));
        self.b.ins().fcmp(comparison(*op).1, left, right)
    }

    pub fn value(&mut self, expr: &'a Expr) -> Value {
        match &expr.kind {
            ExprKind::Constant(word) => self.word(*word),
            ExprKind::Now => self.load(self.field(offset_of!(Context, now))),
            ExprKind::Load(place) => match self.unstored.iter().rfind(|(id, _)| place.root == Root::Variable(*id)) {
                Some(&(_, value)) => value,
                None => {
                    let address = self.address(place);
                    self.load(address)
                }
            },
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
            ExprKind::If(parts) => self.choose(parts),
            ExprKind::Check(bound, parts) => {
                let facts = [0, 1, 2].map(|index| self.value(&parts[index]));
                self.check(facts, expr.is_real, FaultKind::Range(*bound), expr.span);
                facts[0]
            }
            ExprKind::Same(places) => self.same(places),
        }
    }

    fn check(&mut self, facts: [Value; 3], is_real: bool, kind: FaultKind, span: Span) {
        let (below, above) = if is_real {
            let [value, low, high] = facts.map(|word| self.float(word));
            (self.b.ins().fcmp(FloatCC::LessThan, value, low), self.b.ins().fcmp(FloatCC::GreaterThan, value, high))
        } else {
            (
                self.b.ins().icmp(IntCC::SignedLessThan, facts[0], facts[1]),
                self.b.ins().icmp(IntCC::SignedGreaterThan, facts[0], facts[2]),
            )
        };
        let is_outside = self.b.ins().bor(below, above);
        self.seldom(is_outside, |this| {
            facts
                .iter()
                .enumerate()
                .for_each(|(index, &fact)| this.store(this.field(offset_of!(Context, facts) + index * WORD), fact));
            this.fail(Some(kind), span);
        });
    }

    fn choose(&mut self, [test, yes, no]: &'a [Expr; 3]) -> Value {
        let condition = self.condition(test);
        if is_harmless(yes) && is_harmless(no) {
            let (yes, no) = (self.value(yes), self.value(no));
            return self.b.ins().select(condition, yes, no);
        }
        let [on_yes, on_no, after] = [(); 3].map(|()| self.b.create_block());
        let result = self.b.append_block_param(after, I64);
        self.b.ins().brif(condition, on_yes, &[], on_no, &[]);
        for (block, side) in [(on_yes, yes), (on_no, no)] {
            self.b.switch_to_block(block);
            let value = self.value(side);
            self.b.ins().jump(after, &[value.into()]);
        }
        self.b.switch_to_block(after);
        result
    }

    fn same(&mut self, [left, right]: &'a [Place; 2]) -> Value {
        let (words, left, right) = (self.unit.program.types[left.ty].words, self.address(left), self.address(right));
        if words > INLINE_WORDS {
            let arguments = [self.pointer(left), self.pointer(right), self.word(words as i64)];
            return self.call(context::same as *const (), &arguments);
        }
        let mut difference = self.word(0);
        for at in (0..words).map(|index| (index * WORD) as i32) {
            let (one, other) = (self.load(Address(left.0, left.1 + at)), self.load(Address(right.0, right.1 + at)));
            let here = self.b.ins().bxor(one, other);
            difference = self.b.ins().bor(difference, here);
        }
        let is_same = self.compare(IntCC::Equal, difference, 0);
        self.b.ins().uextend(I64, is_same)
    }

    fn calculate(&mut self, node: &'a Expr, left: Value, right: Value) -> Value {
        let arguments = [self.context, self.word(std::ptr::from_ref(node) as i64), left, right];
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

/// Whether an expression is cheap, and safe to evaluate on a path that the source does not take.
pub fn is_harmless(expr: &Expr) -> bool {
    let mut is_fixed = true;
    expr.for_each_read(&mut |place: &ir::Place| is_fixed &= place.fixed_offset().is_some());
    is_fixed && !expr.may_fault && !expr.is_real && expr.size() <= 16
}
