//! Instructions for statements, and the functions for procedures.

use super::code::{Assembly, JitError};
use super::context::{self, Context, FALSE};
use super::expr::{Address, INLINE_WORDS, Unit, WORD, Writer, flags};
use crate::base::index::Id;
use crate::base::source::Span;
use crate::ir::{
    self, Argument, Exit, FaultKind, Frame, Output, Predicate, ProcedureId, Process, Program, Question, Stmt, StmtKind,
};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use cranelift_module::{FuncId, Module};
use std::mem::offset_of;

impl<'a> Unit<'a> {
    /// Compiles the procedures of a process, each as `(context, memory, frame)`.
    pub fn new(assembly: &mut Assembly, program: &'a Program, process: &'a Process) -> Result<Self, JitError> {
        let procedures = process.procedures.iter().map(|_| assembly.declare(3)).collect::<Result<_, _>>()?;
        let mut unit = Unit { program, process, procedures, sites: Vec::new(), narrates: false };
        for (procedure, id) in process.procedures.iter().zip(unit.procedures.clone()) {
            unit.function(assembly, id, &procedure.frame, |writer, parameters| {
                writer.locals = parameters[2];
                writer.flow_graph(&procedure.blocks);
            })?;
        }
        Ok(unit)
    }

    /// Compiles a function whose parameters start with the context, the memory and the arguments.
    pub fn function(
        &mut self,
        assembly: &mut Assembly,
        id: FuncId,
        frame: &'a Frame,
        body: impl FnOnce(&mut Writer<'a, '_, '_>, &[Value]),
    ) -> Result<(), JitError> {
        assembly.define(id, |b, module, parameters| {
            let (context, leave) = (parameters[0], b.create_block());
            let status = b.append_block_param(leave, I64);
            let locals = b.ins().load(I64, flags(), context, offset_of!(Context, stack) as i32);
            let (memory, arguments) = (parameters[1], parameters[2]);
            body(
                &mut Writer {
                    b,
                    module,
                    unit: self,
                    frame,
                    context,
                    memory,
                    locals,
                    arguments,
                    leave,
                    logs: false,
                    unstored: Vec::new(),
                },
                parameters,
            );
            b.switch_to_block(leave);
            b.ins().return_(&[status]);
        })
    }
}

impl<'a> Writer<'a, '_, '_> {
    fn flow_graph(&mut self, blocks: &'a [ir::Block]) {
        let labels: Vec<Block> = blocks.iter().map(|_| self.b.create_block()).collect();
        self.b.ins().jump(labels[0], &[]);
        for (block, &label) in blocks.iter().zip(&labels) {
            self.b.switch_to_block(label);
            self.statements(&block.stmts);
            match &block.exit {
                Exit::Goto(next) => _ = self.b.ins().jump(labels[next.index()], &[]),
                Exit::Branch(branch) => {
                    let condition = match &branch.question {
                        Question::Test(predicate) => self.predicate(predicate),
                        Question::Free { one_in } => self.draw(*one_in, branch.span),
                    };
                    self.b.ins().brif(condition, labels[branch.yes.index()], &[], labels[branch.no.index()], &[]);
                }
                Exit::Fail(kind) => self.fail(Some(*kind), block.span),
                Exit::Return | Exit::Next(_) => self.finish(FALSE),
            }
        }
    }

    pub fn predicate(&mut self, predicate: &'a Predicate) -> Value {
        self.statements(&predicate.setup);
        self.condition(&predicate.test)
    }

    pub fn draw(&mut self, one_in: u32, span: Span) -> Value {
        let arguments = [self.context, self.word(one_in.into())];
        self.call_checked(context::draw as *const (), &arguments, span)
    }

    pub fn statements(&mut self, stmts: impl IntoIterator<Item = &'a Stmt>) {
        stmts.into_iter().for_each(|stmt| self.statement(stmt));
    }

    /// The address and the size of a value, as a helper takes them.
    fn slice(&mut self, place: &'a ir::Place) -> [Value; 2] {
        let address = self.address(place);
        [self.pointer(address), self.word(self.unit.program.types[place.ty].words as i64)]
    }

    /// Adds to a counter in the context, and gives the sum.
    pub fn count(&mut self, field: usize, amount: i64) -> Value {
        let old = self.load(self.field(field));
        let new = self.add(old, amount);
        self.store(self.field(field), new);
        new
    }

    fn spend(&mut self, field: usize, cost: u32, kind: FaultKind, span: Span) {
        let left = self.count(field, -i64::from(cost));
        let is_spent = self.compare(IntCC::SignedLessThan, left, 0);
        self.fail_if(is_spent, kind, span);
    }

    fn statement(&mut self, stmt: &'a Stmt) {
        let words = |this: &Self, place: &ir::Place| this.unit.program.types[place.ty].words;
        let at = |Address(base, offset): Address, index: usize| Address(base, offset + (index * WORD) as i32);
        match &stmt.kind {
            StmtKind::Assign(place, value) => {
                let (value, address) = (self.value(value), self.address(place));
                self.store(address, value);
            }
            StmtKind::Copy { to, from } if words(self, to) <= INLINE_WORDS => {
                let (source, target) = (self.address(from), self.address(to));
                let values: Vec<Value> = (0..words(self, to)).map(|index| self.load(at(source, index))).collect();
                values.into_iter().enumerate().for_each(|(index, value)| self.store(at(target, index), value));
            }
            StmtKind::Copy { to, from } => {
                let ([from, size], [to, _]) = (self.slice(from), self.slice(to));
                self.call(context::copy as *const (), &[to, from, size]);
            }
            StmtKind::Clear(place) if words(self, place) <= 2 * INLINE_WORDS => {
                let (address, zero) = (self.address(place), self.word(0));
                (0..words(self, place)).for_each(|index| self.store(at(address, index), zero));
            }
            StmtKind::Clear(place) => {
                let arguments = self.slice(place);
                self.call(context::clear as *const (), &arguments);
            }
            StmtKind::If(test, yes, no) => {
                let (condition, [on_yes, on_no, after]) =
                    (self.condition(test), [(); 3].map(|()| self.b.create_block()));
                self.b.ins().brif(condition, on_yes, &[], on_no, &[]);
                for (block, side) in [(on_yes, yes), (on_no, no)] {
                    self.b.switch_to_block(block);
                    self.statements(side);
                    self.b.ins().jump(after, &[]);
                }
                self.b.switch_to_block(after);
            }
            StmtKind::While(test, body) => {
                let [head, round, after] = [(); 3].map(|()| self.b.create_block());
                self.b.ins().jump(head, &[]);
                self.b.switch_to_block(head);
                let condition = self.condition(test);
                self.b.ins().brif(condition, round, &[], after, &[]);
                self.b.switch_to_block(round);
                self.statements(body);
                self.b.ins().jump(head, &[]);
                self.b.switch_to_block(after);
            }
            StmtKind::Call(callee, arguments) => self.call_procedure(*callee, arguments, stmt.span),
            StmtKind::Output(output) => self.output(output, stmt.span),
            StmtKind::Write(place) => {
                let (ty, [value, size]) = (self.word(place.ty.0.into()), self.slice(place));
                self.call(context::write as *const (), &[self.context, ty, value, size]);
            }
            StmtKind::EndLine => _ = self.call(context::end_line as *const (), &[self.context]),
            StmtKind::Create { process, payload, offspring } => {
                let (process, [payload, size]) = (self.word(process.0.into()), self.slice(payload));
                let pid =
                    self.call_checked(context::create as *const (), &[self.context, process, payload, size], stmt.span);
                let address = self.address(offspring);
                self.store(address, pid);
            }
            StmtKind::Tick(cost) => self.spend(offset_of!(Context, loops_left), *cost, FaultKind::Loops, stmt.span),
            StmtKind::Fail(kind) => {
                self.fail(Some(*kind), stmt.span);
                let unreached = self.b.create_block();
                self.b.switch_to_block(unreached);
            }
        }
    }

    fn call_procedure(&mut self, id: ProcedureId, arguments: &'a [Argument], span: Span) {
        let callee = &self.unit.process.procedures[id];
        let frame = self.add(self.locals, (self.frame.words * WORD) as i64);
        for (argument, local) in arguments.iter().zip(callee.frame.locals.iter()) {
            let value = match argument {
                Argument::Value(value) => self.value(value),
                Argument::Reference(place) => self.slice(place)[0],
            };
            self.store(Address(frame, (local.offset * WORD) as i32), value);
        }
        if callee.is_recursive {
            self.spend(offset_of!(Context, depth_left), 1, FaultKind::Depth, span);
        }
        let function = self.module.declare_func_in_func(self.unit.procedures[id.index()], self.b.func);
        let call = self.b.ins().call(function, &[self.context, self.memory, frame]);
        let status = self.b.inst_results(call)[0];
        self.seldom(status, |this| _ = this.b.ins().jump(this.leave, &[status.into()]));
        if callee.is_recursive {
            self.count(offset_of!(Context, depth_left), 1);
        }
    }

    pub fn is_logged(&self, output: &Output) -> bool {
        self.logs && output.always_leaves() && self.unit.program.signals[output.signal].payload == ir::TypeId::EMPTY
    }

    /// Writes a signal at `log`, and moves the log on by `bytes`.
    pub fn log(&mut self, log: Value, signal: Value, bytes: Value) {
        self.b.ins().istore16(flags(), signal, log, 0);
        let next = self.b.ins().iadd(log, bytes);
        self.store(self.field(offset_of!(Context, log)), next);
    }

    fn output(&mut self, output: &'a Output, span: Span) {
        let by_helper = |this: &mut Self| {
            let to = output.to.as_ref().map(|to| this.value(to)).unwrap_or_else(|| this.word(0));
            let (site, [payload, size]) = (this.word(std::ptr::from_ref(output) as i64), this.slice(&output.payload));
            this.call_checked(context::output as *const (), &[this.context, site, to, payload, size], span);
        };
        if !self.is_logged(output) {
            return by_helper(self);
        }
        let (log, limit) =
            (self.load(self.field(offset_of!(Context, log))), self.load(self.field(offset_of!(Context, log_limit))));
        let (is_full, after) =
            (self.b.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, log, limit), self.b.create_block());
        self.seldom(is_full, |this| {
            by_helper(this);
            this.b.ins().jump(after, &[]);
        });
        let (signal, bytes) = (self.word(output.signal.0.into()), self.word(2));
        self.log(log, signal, bytes);
        self.b.ins().jump(after, &[]);
        self.b.switch_to_block(after);
    }
}
