//! The reference interpreter: the plainest reading of the IR, which every other engine must match.

use super::*;
use crate::base::limits::RunLimits;

#[derive(Clone, Copy)]
enum Space {
    Memory,
    Stack,
    Arguments,
    Constant(ConstantId),
}

#[derive(Clone, Copy)]
struct Address(Space, usize);

impl Address {
    /// A reference parameter is always writable, so it points into memory or the stack.
    fn to_word(self) -> Word {
        if matches!(self.0, Space::Memory) { self.1 as Word } else { !(self.1 as Word) }
    }

    fn from_word(word: Word) -> Address {
        if word >= 0 { Address(Space::Memory, word as usize) } else { Address(Space::Stack, !word as usize) }
    }
}

/// Buffers that are kept from one transition to the next.
#[derive(Debug, Default)]
pub struct Scratch {
    stack: Vec<Word>,
    copy: Vec<Word>,
}

/// One transition, or one evaluation, in progress.
pub struct Run<'a, 'b> {
    program: &'a Program,
    process: &'a Process,
    pub on: Activation<'b>,
    scratch: &'a mut Scratch,
    frame: &'a Frame,
    base: usize,
    loops_left: u64,
    depth: usize,
    max_depth: usize,
}

impl<'a, 'b> Run<'a, 'b> {
    pub fn new(
        program: &'a Program,
        process: &'a Process,
        on: Activation<'b>,
        scratch: &'a mut Scratch,
        limits: &RunLimits,
    ) -> Self {
        let (frame, loops_left, max_depth) = (&process.scratch, limits.loops, limits.depth);
        Run { program, process, on, scratch, frame, base: 0, loops_left, depth: 0, max_depth }.in_frame(frame)
    }

    /// Takes locals from another frame than the process's own.
    pub fn in_frame(self, frame: &'a Frame) -> Self {
        if self.scratch.stack.len() < frame.words {
            self.scratch.stack.resize(frame.words, 0);
        }
        Run { frame, ..self }
    }

    fn address(&mut self, place: &Place) -> Result<Address, Fault> {
        let mut address = match place.root {
            Root::Variable(id) => Address(Space::Memory, self.process.offset(id)),
            Root::Constant(id) => Address(Space::Constant(id), 0),
            Root::Arguments(_) => Address(Space::Arguments, 0),
            Root::Local(id) => {
                let (local, at) = (&self.frame.locals[id], self.base + self.frame.locals[id].offset);
                if local.is_reference { Address::from_word(self.scratch.stack[at]) } else { Address(Space::Stack, at) }
            }
        };
        for step in &place.steps {
            address.1 += match step {
                Step::Member { offset, .. } => *offset,
                Step::Item { position, offset, stride } => offset + self.value(position)? as usize * stride,
            };
        }
        Ok(address)
    }

    fn words(&self, Address(space, at): Address, ty: TypeId) -> &[Word] {
        let all = match space {
            Space::Memory => &*self.on.memory,
            Space::Stack => &self.scratch.stack,
            Space::Arguments => self.on.arguments,
            Space::Constant(id) => &self.program.constants[id].words,
        };
        &all[at..at + self.program.types[ty].words]
    }

    fn words_mut(&mut self, Address(space, at): Address, ty: TypeId) -> &mut [Word] {
        let all = if matches!(space, Space::Memory) { &mut *self.on.memory } else { &mut self.scratch.stack[..] };
        &mut all[at..at + self.program.types[ty].words]
    }

    /// A copy of a value, in a buffer that the caller hands back.
    pub fn copy_of(&mut self, place: &Place) -> Result<Vec<Word>, Fault> {
        let (address, mut copy) = (self.address(place)?, std::mem::take(&mut self.scratch.copy));
        copy.clear();
        copy.extend_from_slice(self.words(address, place.ty));
        Ok(copy)
    }

    fn store(&mut self, place: &Place, words: &[Word]) -> Result<(), Fault> {
        let address = self.address(place)?;
        self.words_mut(address, place.ty).copy_from_slice(words);
        Ok(())
    }

    pub fn value(&mut self, expr: &Expr) -> Result<Word, Fault> {
        let fault = |kind| Fault::new(kind, expr.span);
        match &expr.kind {
            ExprKind::Constant(word) => Ok(*word),
            ExprKind::Now => Ok(real_word(self.on.now)),
            ExprKind::Load(place) => self.address(place).map(|address| self.words(address, place.ty)[0]),
            ExprKind::Unary(op, operand) => {
                arithmetic::unary(*op, operand.is_real, self.value(operand)?).map_err(fault)
            }
            ExprKind::Binary(op, operands) => {
                let (left, right) = (self.value(&operands[0])?, self.value(&operands[1])?);
                arithmetic::binary(*op, operands[0].is_real, left, right).map_err(fault)
            }
            ExprKind::If(operands) => {
                let side = if self.value(&operands[0])? != 0 { 1 } else { 2 };
                self.value(&operands[side])
            }
            ExprKind::Check(bound, operands) => {
                let facts @ [value, low, high] =
                    [self.value(&operands[0])?, self.value(&operands[1])?, self.value(&operands[2])?];
                let holds = if expr.is_real {
                    (real(low)..=real(high)).contains(&real(value))
                } else {
                    (low..=high).contains(&value)
                };
                if holds { Ok(value) } else { Err(Fault { facts, ..fault(FaultKind::Range(*bound)) }) }
            }
            ExprKind::Same(places) => {
                let (left, right) = (self.address(&places[0])?, self.address(&places[1])?);
                Ok(Word::from(self.words(left, places[0].ty) == self.words(right, places[1].ty)))
            }
        }
    }

    pub fn holds(&mut self, predicate: &Predicate) -> Result<bool, Fault> {
        self.execute(&predicate.setup)?;
        Ok(self.value(&predicate.test)? != 0)
    }

    pub fn execute(&mut self, stmts: &[Stmt]) -> Result<(), Fault> {
        stmts.iter().try_for_each(|stmt| self.statement(stmt))
    }

    pub fn statement(&mut self, stmt: &Stmt) -> Result<(), Fault> {
        let fault = |kind| Fault::new(kind, stmt.span);
        match &stmt.kind {
            StmtKind::Assign(place, value) => {
                let word = self.value(value)?;
                self.store(place, &[word])?;
            }
            StmtKind::Copy { to, from } => {
                let words = self.copy_of(from)?;
                self.store(to, &words)?;
                self.scratch.copy = words;
            }
            StmtKind::Clear(place) => {
                let address = self.address(place)?;
                self.words_mut(address, place.ty).fill(0);
            }
            StmtKind::If(test, yes, no) => {
                let side = if self.value(test)? != 0 { yes } else { no };
                self.execute(side)?;
            }
            StmtKind::While(test, body) => {
                while self.value(test)? != 0 {
                    self.execute(body)?;
                }
            }
            StmtKind::Call(procedure, arguments) => {
                self.call(&self.process.procedures[*procedure], arguments, stmt.span)?
            }
            StmtKind::Output(output) => {
                let to = output.to.as_ref().map(|to| self.value(to)).transpose()?;
                let mut payload = self.copy_of(&output.payload)?;
                self.on.host.output(output, to, &mut payload).map_err(fault)?;
                self.store(&output.payload, &payload)?;
                self.scratch.copy = payload;
            }
            StmtKind::Write(place) => {
                let words = self.copy_of(place)?;
                self.on.host.write(place.ty, &words);
                self.scratch.copy = words;
            }
            StmtKind::EndLine => self.on.host.end_line(),
            StmtKind::Create { process, payload, offspring } => {
                let words = self.copy_of(payload)?;
                let pid = self.on.host.create(*process, &words).map_err(fault)?;
                self.scratch.copy = words;
                self.store(offspring, &[pid])?;
            }
            StmtKind::Tick(cost) => {
                self.loops_left = self.loops_left.checked_sub((*cost).into()).ok_or(fault(FaultKind::Loops))?
            }
            StmtKind::Fail(kind) => return Err(fault(*kind)),
        }
        Ok(())
    }

    fn call(&mut self, callee: &'a Procedure, arguments: &[Argument], span: Span) -> Result<(), Fault> {
        let (caller, base) = ((self.frame, self.base, self.depth), self.base + self.frame.words);
        if self.scratch.stack.len() < base + callee.frame.words {
            self.scratch.stack.resize(base + callee.frame.words, 0);
        }
        for (argument, local) in arguments.iter().zip(callee.frame.locals.iter()) {
            self.scratch.stack[base + local.offset] = match argument {
                Argument::Value(value) => self.value(value)?,
                Argument::Reference(place) => self.address(place)?.to_word(),
            };
        }
        if callee.is_recursive {
            self.depth += 1;
            if self.depth > self.process.call_depth(self.max_depth) {
                return Err(Fault::new(FaultKind::Depth, span));
            }
        }
        (self.frame, self.base) = (&callee.frame, base);
        self.follow(&callee.blocks, BlockId(0))?;
        (self.frame, self.base, self.depth) = caller;
        Ok(())
    }

    fn follow(&mut self, blocks: &IdVec<BlockId, Block>, mut at: BlockId) -> Result<(), Fault> {
        loop {
            let block = &blocks[at];
            self.execute(&block.stmts)?;
            at = match &block.exit {
                Exit::Goto(next) => *next,
                Exit::Branch(branch) => {
                    let is_true = match &branch.question {
                        Question::Test(predicate) => self.holds(predicate)?,
                        Question::Free { one_in } => {
                            self.on.host.draw(*one_in).map_err(|kind| Fault::new(kind, branch.span))?
                        }
                    };
                    if is_true { branch.yes } else { branch.no }
                }
                Exit::Next(state) => {
                    self.on.memory[0] = state.0.into();
                    return Ok(());
                }
                Exit::Return => return Ok(()),
                Exit::Fail(kind) => return Err(Fault::new(*kind, block.span)),
            };
        }
    }
}

pub struct Interpreter<'a> {
    program: &'a Program,
    limits: RunLimits,
    scratch: Scratch,
}

impl<'a> Interpreter<'a> {
    pub fn new(program: &'a Program, limits: RunLimits) -> Self {
        Interpreter { program, limits, scratch: Scratch::default() }
    }

    pub fn run<'s, 'b>(&'s mut self, process: ProcessId, on: Activation<'b>) -> Run<'s, 'b> {
        Run::new(self.program, &self.program.processes[process], on, &mut self.scratch, &self.limits)
    }

    /// Whether a condition holds, where `copy` appends the words that a probe names.
    pub fn condition(
        &mut self,
        condition: &Condition,
        memory: &mut Vec<Word>,
        mut copy: impl FnMut(Probe, &mut Vec<Word>),
    ) -> Result<bool, Fault> {
        memory.clear();
        memory.push(0);
        condition.probes.iter().for_each(|probe| copy(*probe, memory));
        let on = Activation { memory, arguments: &[], now: 0.0, host: &mut Unobserved };
        Run::new(self.program, &condition.scope, on, &mut self.scratch, &self.limits).holds(&condition.predicate)
    }
}

impl Engine for Interpreter<'_> {
    fn fire(&mut self, process: ProcessId, reaction: ReactionId, on: Activation) -> Result<(), Fault> {
        let mut run = self.run(process, on);
        run.follow(&run.process.blocks, run.process.reactions[reaction].body)
    }

    fn guard(&mut self, process: ProcessId, reaction: ReactionId, on: Activation) -> Result<bool, Fault> {
        let mut run = self.run(process, on);
        run.process.reactions[reaction].guard.as_ref().map_or(Ok(true), |guard| run.holds(guard))
    }
}
