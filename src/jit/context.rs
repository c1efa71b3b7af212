//! What compiled code shares with Rust while it runs, and the helpers that it calls.

use super::batch::Log;
use crate::base::limits::RunLimits;
use crate::base::source::Span;
use crate::ir::*;

/// What a compiled function returns when it ends well. Larger values number the place of a fault.
pub const FALSE: i64 = 0;
pub const TRUE: i64 = 1;
pub const FIRST_SITE: i64 = 4;

/// A place where code can fault. With no kind, a helper has left one in the context.
#[derive(Clone, Copy, Debug)]
pub struct Site(pub Option<FaultKind>, pub Span);

#[repr(C)]
pub struct Context<'a> {
    pub stack: *mut Word,
    pub now: f64,
    pub loops_left: i64,
    pub loop_limit: i64,
    pub depth_left: i64,
    /// The value and bounds of a failed range check, or a helper's result.
    pub facts: [Word; 3],
    /// In a batch: the next event, the end of the events, and the next event's arguments.
    pub cursor: *const u16,
    pub end: *const u16,
    pub arguments: *const Word,
    pub discarded: u64,
    /// In a batch's step of time: its end, and one more than the timers fired in it. Outside one, `round` is zero.
    pub until: f64,
    pub round: u64,
    /// In a batch: outputs with no parameters, which the host has not yet seen.
    pub log: *mut u16,
    pub log_limit: *mut u16,
    pub log_start: *mut u16,
    pub host: Hosting<'a>,
    pub helper_fault: FaultKind,
}

pub enum Hosting<'a> {
    Step(&'a mut dyn Host),
    Batch(&'a mut dyn Log),
}

/// `(context, memory, arguments, selector)`
pub type Entry = unsafe extern "C" fn(*mut Context, *mut Word, *const Word, u64) -> i64;

/// The stack and the limits under which one thread runs compiled code.
pub struct Runner {
    pub(super) limits: RunLimits,
    stack: Vec<Word>,
    pub(super) log: Vec<u16>,
}

/// What a process's code needs of its caller.
#[derive(Clone, Copy, Debug)]
pub struct Needs {
    pub memory: usize,
    pub stack: usize,
    pub depth: usize,
}

impl Needs {
    pub fn of(process: &Process, limits: &RunLimits) -> Needs {
        let depth = process.call_depth(limits.depth);
        let frames = |is_recursive| {
            process.procedures.iter().filter(move |each| each.is_recursive == is_recursive).map(|each| each.frame.words)
        };
        // A caller stores the arguments before the depth is checked, so one more frame must fit.
        let stack =
            process.scratch.words + frames(false).sum::<usize>() + (depth + 1) * frames(true).max().unwrap_or(0);
        Needs { memory: process.initial.len(), stack, depth }
    }
}

impl Runner {
    pub fn new(limits: RunLimits) -> Runner {
        Runner { limits, stack: Vec::new(), log: Vec::new() }
    }

    #[inline]
    pub(super) fn context<'a>(&mut self, needs: Needs, memory: &[Word], now: f64, host: Hosting<'a>) -> Context<'a> {
        assert_eq!(memory.len(), needs.memory, "the memory of another process");
        if self.stack.len() < needs.stack {
            self.stack = vec![0; needs.stack];
        }
        let loop_limit = self.limits.loops.min(i64::MAX as u64) as i64;
        Context {
            stack: self.stack.as_mut_ptr(),
            now,
            loops_left: loop_limit,
            loop_limit,
            depth_left: needs.depth as i64,
            facts: [0; 3],
            cursor: std::ptr::null(),
            end: std::ptr::null(),
            arguments: std::ptr::null(),
            discarded: 0,
            until: now,
            round: 0,
            log: std::ptr::null_mut(),
            log_limit: std::ptr::null_mut(),
            log_start: std::ptr::null_mut(),
            host,
            helper_fault: FaultKind::Overflow,
        }
    }
}

impl Context<'_> {
    #[inline]
    pub fn outcome(&self, status: i64, sites: &[Site]) -> Result<i64, Fault> {
        if status < FIRST_SITE {
            return Ok(status);
        }
        let Site(kind, span) = sites[(status - FIRST_SITE) as usize];
        let facts = if let Some(FaultKind::Range(_)) = kind { self.facts } else { [0; 3] };
        Err(Fault { kind: kind.unwrap_or(self.helper_fault), span, facts })
    }

    /// The host, once it has seen the logged outputs, which came before whatever it is asked now.
    #[inline]
    pub fn host(&mut self) -> &mut dyn Host {
        match &mut self.host {
            Hosting::Step(host) => *host,
            Hosting::Batch(host) => {
                if self.log != self.log_start {
                    // SAFETY: compiled code has written every entry from `log_start` up to `log`, within one buffer.
                    host.outputs(unsafe {
                        std::slice::from_raw_parts(self.log_start, self.log.offset_from_unsigned(self.log_start))
                    });
                    self.log = self.log_start;
                }
                *host
            }
        }
    }

    /// A helper's status: nonzero after a fault. Its value is left in the first fact.
    fn finish(&mut self, result: Result<Word, FaultKind>) -> i64 {
        match result {
            Ok(word) => self.facts[0] = word,
            Err(kind) => self.helper_fault = kind,
        }
        result.is_err().into()
    }
}

pub unsafe extern "C" fn output(
    context: &mut Context,
    output: &Output,
    to: Word,
    payload: *mut Word,
    words: usize,
) -> i64 {
    // SAFETY: compiled code passes the address and size of the payload, a local that nothing else refers to meanwhile.
    let payload = unsafe { std::slice::from_raw_parts_mut(payload, words) };
    let result = context.host().output(output, output.to.is_some().then_some(to), payload);
    context.finish(result.map(|()| 0))
}

pub unsafe extern "C" fn write(context: &mut Context, ty: u64, value: *const Word, words: usize) -> i64 {
    // SAFETY: compiled code passes the address and size of a value, which stays as it is during the call.
    context.host().write(TypeId(ty as u32), unsafe { std::slice::from_raw_parts(value, words) });
    0
}

pub extern "C" fn end_line(context: &mut Context) -> i64 {
    context.host().end_line();
    0
}

pub unsafe extern "C" fn create(context: &mut Context, process: u64, payload: *const Word, words: usize) -> i64 {
    // SAFETY: as in `write`.
    let result =
        context.host().create(ProcessId(process as u32), unsafe { std::slice::from_raw_parts(payload, words) });
    context.finish(result)
}

pub extern "C" fn draw(context: &mut Context, one_in: u64) -> i64 {
    let result = context.host().draw(one_in as u32);
    context.finish(result.map(Word::from))
}

/// The operation of `node`, for those that are not worth instructions of their own.
pub extern "C" fn calculate(context: &mut Context, node: &Expr, left: Word, right: Word) -> i64 {
    context.finish(match &node.kind {
        ExprKind::Unary(op, operand) => arithmetic::unary(*op, operand.is_real, left),
        ExprKind::Binary(op, operands) => arithmetic::binary(*op, operands[0].is_real, left, right),
        _ => Ok(left),
    })
}

pub unsafe extern "C" fn copy(to: *mut Word, from: *const Word, words: usize) -> i64 {
    // SAFETY: compiled code passes two values of this size. They may overlap, which `copy` allows.
    unsafe { std::ptr::copy(from, to, words) };
    0
}

pub unsafe extern "C" fn clear(to: *mut Word, words: usize) -> i64 {
    // SAFETY: compiled code passes a writable value of this size.
    unsafe { std::ptr::write_bytes(to, 0, words) };
    0
}

pub unsafe extern "C" fn same(left: *const Word, right: *const Word, words: usize) -> i64 {
    // SAFETY: compiled code passes two values of this size.
    unsafe { std::slice::from_raw_parts(left, words) == std::slice::from_raw_parts(right, words) }.into()
}

pub unsafe extern "C" fn passed(
    context: &mut Context,
    pair: u64,
    branch: u64,
    memory: *const Word,
    words: usize,
) -> i64 {
    // SAFETY: compiled code passes the instance's memory and its size, and waits while it is read.
    context.host().passed(pair as u32, branch != 0, unsafe { std::slice::from_raw_parts(memory, words) });
    0
}
