//! What compiled code shares with Rust while it runs, and the helpers that it calls.

use crate::base::source::Span;
use crate::code::{Host, Machine};
use crate::ir::arithmetic::WideError;
use crate::ir::*;

/// A place where code can fault. With no kind, a helper has left one in the context.
///
/// A compiled function that faults returns the complement of its site's number, and else its result.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    pub kind: Option<FaultKind>,
    pub span: Span,
    /// The type of the value that the fault shows. The first fact holds a scalar, or the address of any other.
    pub culprit: Option<TypeId>,
}

/// It lies at the head of the machine, so that one register reaches it and the configuration.
#[repr(C)]
pub struct Context<'a> {
    /// The end of the records that the host has not seen, where they should be handed over, and their start.
    pub log: *mut u8,
    pub log_limit: *mut u8,
    pub log_start: *mut u8,
    /// The room for the next frame of a recursive routine.
    pub stack: *mut u8,
    /// The value and bounds of a failed range check, what else a fault shows, or a helper's result.
    pub facts: [Word; 3],
    /// The end of a batch while it runs, and after a fault the event that it stopped at.
    pub cursor: *const u16,
    /// After a batch, the arguments of the first event that was not done.
    pub arguments: *const u8,
    pub host: &'a mut dyn Host,
    pub helper_fault: FaultKind,
}

const _: () = assert!(size_of::<Context>() <= Machine::HEAD);

impl Context<'_> {
    /// A helper's status: nonzero after a fault. Its value is left in the first fact.
    #[inline]
    fn finish(&mut self, result: Result<Word, FaultKind>) -> i64 {
        match result {
            Ok(word) => self.facts[0] = word,
            Err(kind) => self.helper_fault = kind,
        }
        result.is_err().into()
    }

    /// The kind of an error. What it shows is left in the first fact.
    fn note(&mut self, error: WideError) -> FaultKind {
        match error {
            WideError::Negative(deficit) => {
                self.facts[0] = deficit as Word;
                FaultKind::Negative
            }
            WideError::Other(kind) => kind,
        }
    }

    /// The fault at which compiled code has returned.
    ///
    /// # Safety
    /// The code has just failed at this site, and the memory that it ran in is untouched.
    #[cold]
    pub unsafe fn fault(&self, types: &Types, Site { kind, span, culprit }: Site) -> Fault {
        let kind = kind.unwrap_or(self.helper_fault);
        let first = self.facts[0];
        match (kind, culprit) {
            (FaultKind::Range(bound), _) => Fault::out_of_range(types, bound, self.facts, span),
            (FaultKind::Negative, _) => Fault::negative(first as u64, span),
            (_, None) => Fault::new(kind, span),
            (_, Some(ty)) if types[ty].is_scalar() => Fault::new(kind, span).showing(types, ty, &[first]),
            (_, Some(ty)) => {
                let start = std::ptr::with_exposed_provenance(first as usize);
                // SAFETY: this is the address of a value of the type. No value lies on the processor's stack, so it
                // outlives the call.
                let bytes = unsafe { std::slice::from_raw_parts(start, types[ty].bytes) };
                Fault::new(kind, span).showing(types, ty, &types.to_words(ty, bytes))
            }
        }
    }
}

pub unsafe extern "C" fn hand_log_over(context: &mut Context) -> i64 {
    // SAFETY: compiled code has written every byte from `log_start` up to `log`, within one buffer.
    context.host.logged(unsafe {
        std::slice::from_raw_parts(context.log_start, context.log.offset_from_unsigned(context.log_start))
    });
    context.log = context.log_start;
    0
}

pub unsafe extern "C" fn output(context: &mut Context, signal: u64, payload: *mut u8, bytes: usize) -> i64 {
    // SAFETY: compiled code passes its own context, and the address and size of a local that nothing else refers to.
    let payload = unsafe {
        hand_log_over(context);
        std::slice::from_raw_parts_mut(payload, bytes)
    };
    let result = context.host.output(SignalId(signal as u32), payload);
    context.finish(result.map(|()| 0))
}

pub extern "C" fn draw(context: &mut Context, one_in: u64) -> i64 {
    let result = context.host.draw(one_in as u32);
    context.finish(result.map(Word::from))
}

/// The operation of `node`, for those that are not worth instructions of their own.
pub extern "C" fn calculate(context: &mut Context, node: &Expr, left: Word, right: Word) -> i64 {
    let result = match &node.kind {
        ExprKind::Unary(op, operand) => arithmetic::unary(*op, operand.is_real, left),
        ExprKind::Binary(op, operands) => arithmetic::binary(*op, operands[0].is_real, left, right),
        ExprKind::Wide(op, signs, _) => arithmetic::wide(*op, *signs, left, right).map_err(|error| context.note(error)),
        _ => Ok(left),
    };
    context.finish(result)
}

pub extern "C" fn sin(value: f64) -> f64 {
    value.sin()
}

pub extern "C" fn cos(value: f64) -> f64 {
    value.cos()
}

pub unsafe extern "C" fn copy(to: *mut u8, from: *const u8, bytes: usize) -> i64 {
    // SAFETY: compiled code passes two values of this size. They may overlap, which `copy` allows.
    unsafe { std::ptr::copy(from, to, bytes) };
    0
}

pub unsafe extern "C" fn clear(to: *mut u8, bytes: usize) -> i64 {
    // SAFETY: compiled code passes a writable value of this size.
    unsafe { std::ptr::write_bytes(to, 0, bytes) };
    0
}

pub unsafe extern "C" fn same(left: *const u8, right: *const u8, bytes: usize) -> i64 {
    // SAFETY: compiled code passes two values of this size.
    unsafe { std::slice::from_raw_parts(left, bytes) == std::slice::from_raw_parts(right, bytes) }.into()
}
