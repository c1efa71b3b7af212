//! Timers and steps of time in the loop over a buffer. A timer that is due alone fires there like any input.

use super::body::Loop;
use crate::base::limits::EXPIRIES;
use crate::ir::Timer;
use crate::jit::context::Context;
use crate::jit::expr::{Address, Writer};
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use std::mem::offset_of;

impl Loop<'_> {
    /// Infinity for a timer that is not set.
    fn deadline(&self, writer: &mut Writer, timer: &Timer) -> Value {
        let (is_set, deadline) =
            (writer.load(writer.variable(timer.active)), writer.load(writer.variable(timer.deadline)));
        let never = writer.word(f64::INFINITY.to_bits() as i64);
        let deadline = writer.b.ins().select(is_set, deadline, never);
        writer.float(deadline)
    }

    fn time(&self, writer: &mut Writer, field: usize) -> Value {
        let time = writer.load(writer.field(field));
        writer.float(time)
    }

    /// Goes to `target` if some timer is due now.
    pub(super) fn if_due(&self, writer: &mut Writer, target: Block) {
        for timer in &self.model.efsm.process.timers {
            let (deadline, now) = (self.deadline(writer, timer), self.time(writer, offset_of!(Context, now)));
            let is_due = writer.b.ins().fcmp(FloatCC::LessThanOrEqual, deadline, now);
            writer.seldom(is_due, |writer| _ = writer.b.ins().jump(target, &[]));
        }
    }

    /// Takes the delay of a step of time, and goes on at `passing`.
    pub(super) fn begin_passing(&self, writer: &mut Writer, arguments_end: Value) {
        if self.model.efsm.process.reads_time.is_some() {
            // Conditions may hang on the time, so the scheduler looks at them again.
            writer.b.ins().jump(self.needs_queue, &[]);
            return;
        }
        let after = self.take_arguments(writer, 1, arguments_end);
        let (now, delay) = (self.time(writer, offset_of!(Context, now)), writer.load(Address(writer.arguments, 0)));
        let (delay, latest) = (writer.float(delay), writer.b.ins().f64const(f64::MAX));
        let until = writer.b.ins().fadd(now, delay);
        let overflows = writer.b.ins().fcmp(FloatCC::GreaterThan, until, latest);
        self.hand_back_if(writer, overflows);
        let first_round = writer.word(1);
        writer.store(writer.field(offset_of!(Context, until)), until);
        writer.store(writer.field(offset_of!(Context, round)), first_round);
        writer.store(writer.field(offset_of!(Context, arguments)), after);
        writer.b.ins().jump(self.passing, &[]);
    }

    /// Fires the next timer by giving its code to `dispatch`, or ends the step of time and goes to `finished`.
    pub(super) fn pass_time(&self, writer: &mut Writer, dispatch: Block, finished: Block) {
        let (program, timers) = (self.model.efsm.program, &self.model.efsm.process.timers);
        let deadlines: Vec<Value> = timers.iter().map(|timer| self.deadline(writer, timer)).collect();
        let never = writer.b.ins().f64const(f64::INFINITY);
        let first = deadlines.iter().copied().reduce(|one, other| writer.b.ins().fmin(one, other)).unwrap_or(never);
        let (until, [fires, ends]) =
            (self.time(writer, offset_of!(Context, until)), [(); 2].map(|()| writer.b.create_block()));
        let is_due = writer.b.ins().fcmp(FloatCC::LessThanOrEqual, first, until);
        writer.b.ins().brif(is_due, fires, &[], ends, &[]);

        writer.b.switch_to_block(ends);
        let zero = writer.word(0);
        writer.store(writer.field(offset_of!(Context, now)), until);
        writer.store(writer.field(offset_of!(Context, round)), zero);
        writer.b.ins().jump(finished, &[]);

        writer.b.switch_to_block(fires);
        let (mut code, mut count) = (writer.word(0), writer.word(0));
        for (timer, deadline) in timers.iter().zip(deadlines) {
            let own = program.stimuli.iter().position(|stimulus| stimulus.signal == Some(timer.signal));
            let (is_first, own) =
                (writer.b.ins().fcmp(FloatCC::Equal, deadline, first), writer.word(own.unwrap_or(self.width) as i64));
            let more = writer.add(count, 1);
            (code, count) = (writer.b.ins().select(is_first, own, code), writer.b.ins().select(is_first, more, count));
        }
        // Several at once need the queue, and it is the scheduler that counts towards the limit.
        let round = writer.load(writer.field(offset_of!(Context, round)));
        let (is_tied, is_late) = (
            writer.compare(IntCC::NotEqual, count, 1),
            writer.compare(IntCC::UnsignedGreaterThan, round, EXPIRIES as i64),
        );
        let is_hard = writer.b.ins().bor(is_tied, is_late);
        self.hand_back_if(writer, is_hard);
        writer.count(offset_of!(Context, round), 1);
        writer.store(writer.field(offset_of!(Context, now)), first);
        writer.b.ins().jump(dispatch, &[code.into()]);
    }
}
