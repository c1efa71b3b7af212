//! Instructions for statements.

use super::context::{self, Context};
use super::known::Known;
use super::writer::{Address, Writer};
use crate::base::index::EntityRef;
use crate::base::source::Span;
use crate::ir::{
    Argument, ENTRY_WORDS, Expr, Generated, Place, RoutineId, Stmt, StmtKind, Storage, TAG_BYTES, TypeId, Word, walk,
};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{Block, InstBuilder, JumpTableData, Value};
use cranelift_module::Module;
use std::mem::offset_of;

/// So many cases are told apart by comparisons, which are predicted better than a jump through a table.
const FEW_CASES: usize = 3;

impl<'a> Writer<'a, '_, '_> {
    /// Writes statements and then a jump, unless they leave. What follows one that leaves is never reached.
    pub fn body(&mut self, stmts: &'a [Stmt], then: impl FnOnce(&mut Self)) {
        if stmts.iter().all(|stmt| self.statement(stmt)) {
            then(self);
        }
    }

    /// Writes some blocks that all end in the same one, and says whether any gets there.
    fn paths(&mut self, paths: impl IntoIterator<Item = (Block, &'a [Stmt])>, after: Block) -> bool {
        let (before, mut common) = (std::mem::take(&mut self.known), None::<Known>);
        for (block, stmts) in paths {
            self.b.switch_to_block(block);
            if matches!(stmts.last(), Some(Stmt { kind: StmtKind::Fail(_), .. })) {
                self.b.set_cold_block(block);
            }
            self.known =
                self.joins.get_mut(&block).map_or_else(|| before.clone(), |known| known.take().unwrap_or_default());
            self.body(stmts, |this| {
                this.b.ins().jump(after, &[]);
                common.get_or_insert_with(|| this.known.clone()).meet(&this.known);
            });
        }
        common.map(|common| self.known = common).is_some()
    }

    fn copy(&mut self, to: Address, from: Address, ty: TypeId) {
        let Some(pieces) = self.pieces(ty) else {
            let arguments = [self.pointer(to), self.pointer(from), self.word(self.code.types[ty].bytes as i64)];
            self.call(context::copy as *const (), &arguments);
            return;
        };
        let values: Vec<Value> = pieces.iter().map(|&(at, storage)| self.load(from.plus(at), storage)).collect();
        pieces.into_iter().zip(values).for_each(|((at, storage), value)| self.store(to.plus(at), storage, value));
    }

    fn assign(&mut self, place: &'a Place, value: Value) {
        let address = self.address(place);
        self.store(address, self.code.types[place.ty].storage(), value);
    }

    /// Says whether the next statement can be reached.
    fn statement(&mut self, stmt: &'a Stmt) -> bool {
        match &stmt.kind {
            StmtKind::Assign(place, value) => {
                let value = self.value(value);
                self.assign(place, value);
            }
            StmtKind::Copy { to, from } => {
                let (source, target) = (self.address(from), self.address(to));
                self.copy(target, source, to.ty);
            }
            StmtKind::Clear(place) => match (self.address(place), self.pieces(place.ty), self.word(0)) {
                (address, Some(pieces), zero) => {
                    pieces.into_iter().for_each(|(at, storage)| self.store(address.plus(at), storage, zero))
                }
                (address, None, _) => {
                    let arguments = [self.pointer(address), self.word(self.code.types[place.ty].bytes as i64)];
                    self.call(context::clear as *const (), &arguments);
                }
            },
            StmtKind::If(test, yes, no) => {
                let [on_yes, on_no, after] = [(); 3].map(|()| self.b.create_block());
                self.branch(test, on_yes, on_no);
                return self.paths([(on_yes, &yes[..]), (on_no, no)], after) && self.go_on(after);
            }
            StmtKind::While(test, body) => {
                let [head, round, after] = [(); 3].map(|()| self.b.create_block());
                self.b.ins().jump(head, &[]);
                self.b.switch_to_block(head);
                self.known.forget_values();
                self.branch(test, round, after);
                self.aside(|this| this.paths([(round, &body[..])], head));
                self.go_on(after);
            }
            StmtKind::Output(output) => {
                let (signal, payload) = (self.word(output.signal.0.into()), self.address(&output.payload));
                let arguments = [
                    self.machine,
                    signal,
                    self.pointer(payload),
                    self.word(self.code.types[output.payload.ty].bytes as i64),
                ];
                self.call_checked(context::output as *const (), &arguments, stmt.span);
            }
            StmtKind::Fail(kind) => {
                self.fail(Some(*kind), stmt.span);
                return false;
            }
            StmtKind::Generated(generated) => return self.generated(generated, stmt.span),
            _ => unreachable!("a program for an engine has no such statement"),
        }
        true
    }

    fn go_on(&mut self, block: Block) -> bool {
        self.b.switch_to_block(block);
        true
    }

    fn generated(&mut self, stmt: &'a Generated, span: Span) -> bool {
        match stmt {
            Generated::Switch(on, cases, other) => {
                let (blocks, [otherwise, after]): (Vec<(Word, Block)>, _) = (
                    cases.iter().map(|case| (case.0, self.b.create_block())).collect(),
                    [(); 2].map(|()| self.b.create_block()),
                );
                let on = self.value(on);
                self.dispatch(on, &blocks, otherwise);
                let paths = blocks.iter().zip(cases).map(|(block, case)| (block.1, &case.1[..]));
                return self.paths(paths.chain([(otherwise, &other[..])]), after) && self.go_on(after);
            }
            Generated::Region(parts) => {
                let (paths, after): (Vec<_>, _) = (
                    parts.iter().map(|part| (self.b.create_block(), &part.stmts[..])).collect(),
                    self.b.create_block(),
                );
                self.labels.extend(parts.iter().zip(&paths).map(|(part, path)| (part.label, path.0)));
                self.joins.extend(paths[1..].iter().map(|path| (path.0, None)));
                for part in &parts[1..] {
                    // What a jump back will know cannot be told yet.
                    walk(&part.stmts, &mut |stmt| match stmt.as_generated() {
                        Some(Generated::Jump(label)) if (parts[1].label..=part.label).contains(label) => {
                            self.joins.extend(self.labels.get(label).map(|&block| (block, Some(Known::default()))));
                        }
                        _ => {}
                    });
                }
                self.b.ins().jump(paths[0].0, &[]);
                return self.paths(paths, after) && self.go_on(after);
            }
            Generated::Jump(label) => {
                let block = self.labels[label];
                self.joins.entry(block).or_default().get_or_insert_with(|| self.known.clone()).meet(&self.known);
                self.b.ins().jump(block, &[]);
            }
            Generated::Return(value) => self.finish(value.as_ref()),
            Generated::Invoke(callee, arguments, result) => {
                let word = self.invoke(*callee, arguments);
                result.iter().for_each(|place| self.assign(place, word));
            }
            Generated::Draw(one_in, answer) => {
                let arguments = [self.machine, self.value(one_in)];
                let word = self.call_checked(context::draw as *const (), &arguments, span);
                self.assign(answer, word);
            }
            Generated::Log(tag, parts) => self.log(tag, parts),
            Generated::Remark(_) => {}
        }
        !matches!(stmt, Generated::Jump(_) | Generated::Return(_))
    }

    pub fn finish(&mut self, result: Option<&'a Expr>) {
        let result = result.map(|result| self.value(result)).unwrap_or_else(|| self.word(0));
        self.b.ins().jump(self.on_return, &[result.into()]);
    }

    /// The values of the cases ascend from zero or more.
    pub fn dispatch(&mut self, on: Value, cases: &[(Word, Block)], otherwise: Block) {
        let size = cases.last().map_or(0, |last| last.0 as usize + 1);
        if cases.len() > FEW_CASES && size <= 8 * cases.len() + 64 {
            let mut blocks = vec![otherwise; size];
            cases.iter().for_each(|&(value, block)| blocks[value as usize] = block);
            let calls: Vec<_> =
                [otherwise].into_iter().chain(blocks).map(|block| self.b.func.dfg.block_call(block, &[])).collect();
            let (table, index) =
                (self.b.create_jump_table(JumpTableData::new(calls[0], &calls[1..])), self.b.ins().ireduce(I32, on));
            self.b.ins().br_table(index, table);
            return;
        }
        let Some(&(value, block)) = cases.get(if cases.len() > FEW_CASES { cases.len() / 2 } else { 0 }) else {
            self.b.ins().jump(otherwise, &[]);
            return;
        };
        let (is_split, rest) = (cases.len() > FEW_CASES, self.b.create_block());
        let (test, first) = match is_split {
            true => (self.compare(IntCC::SignedLessThan, on, value), self.b.create_block()),
            false => (self.compare(IntCC::Equal, on, value), block),
        };
        self.b.ins().brif(test, first, &[], rest, &[]);
        let (low, high) = cases.split_at(if is_split { cases.len() / 2 } else { 1 });
        for (block, cases) in [(first, low), (rest, high)].into_iter().skip(usize::from(!is_split)) {
            self.b.switch_to_block(block);
            self.dispatch(on, cases, otherwise);
        }
    }

    fn invoke(&mut self, callee: RoutineId, arguments: &'a [Argument]) -> Value {
        let mut values = vec![self.machine];
        for argument in arguments {
            values.push(match argument {
                Argument::Value(value) => self.value(value),
                Argument::Reference(place) => {
                    let address = self.address(place);
                    self.pointer(address)
                }
            });
        }
        if self.code.routines[callee].is_entry {
            // Its reference comes after all the words that an entry can have.
            let reference = values[values.len() - 1];
            values.resize(2 + ENTRY_WORDS, reference);
        }
        let function = self.module.declare_func_in_func(self.unit.functions[callee.index()], self.b.func);
        let call = self.b.ins().call(function, &values);
        self.known.forget_values();
        let status = self.b.inst_results(call)[0];
        let has_failed = self.compare(IntCC::SignedLessThan, status, 0);
        self.seldom(has_failed, |this| _ = this.b.ins().jump(this.on_fault, &[status.into()]));
        status
    }

    /// The log has room for one more record whenever it is short of its limit.
    fn log(&mut self, tag: &'a Expr, parts: &'a [Argument]) {
        let (tag, log, mut size) = (self.value(tag), self.field(offset_of!(Context, log)), TAG_BYTES);
        self.store(Address::Outside(log, 0), Storage::U32, tag);
        for part in parts {
            size += match part {
                Argument::Value(value) => {
                    let value = self.value(value);
                    self.store(Address::Outside(log, size), Storage::I64, value);
                    size_of::<Word>()
                }
                Argument::Reference(place) => {
                    let from = self.address(place);
                    self.copy(Address::Outside(log, size), from, place.ty);
                    self.code.types[place.ty].bytes
                }
            };
        }
        let (end, limit, after) =
            (self.add(log, size as i64), self.field(offset_of!(Context, log_limit)), self.b.create_block());
        self.set_field(offset_of!(Context, log), end);
        let is_full = self.b.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, end, limit);
        self.seldom(is_full, |this| {
            this.call(context::hand_log_over as *const (), &[this.machine]);
            this.b.ins().jump(after, &[]);
        });
        self.b.ins().jump(after, &[]);
        self.go_on(after);
    }
}
