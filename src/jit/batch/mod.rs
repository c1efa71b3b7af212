//! The loop over a buffer of inputs, for a lone process whose queue is empty. Whatever needs a queue is handed back to
//! the scheduler, one event at a time.

mod body;
mod time;

use super::code::{Assembly, Effort, Executable, JitError};
use super::context::{Entry, Hosting, Needs, Runner, Site};
use super::expr::{Unit, WORD};
use crate::base::limits::RunLimits;
use crate::control::ControlModel;
use crate::ir::{Fault, Host, Word};
use body::Loop;

/// The loop is one function, so its size is bounded.
const MOST_PAIRS: usize = 40_000;
const MOST_CASES: usize = 1 << 20;
/// Events in one call. Their log then stays in the first-level cache.
const STRETCH: usize = 4096;

const DONE: i64 = 0;
const NEEDS_QUEUE: i64 = 1;
const UNSETTLED: i64 = 2;

/// A host that also takes outputs with no parameters many at a time.
pub trait Log: Host {
    fn outputs(&mut self, signals: &[u16]);
}

/// What is left of a batch. A code numbers a stimulus, or is the one after the last for a step of time.
#[derive(Clone, Copy)]
pub struct Events<'a> {
    pub codes: &'a [u16],
    pub arguments: &'a [Word],
}

/// Where the scheduler takes over an event.
#[derive(Debug, PartialEq)]
pub struct Unfinished {
    /// Since the event, or the last timer.
    pub transitions: u64,
    /// For a step of time: its end, and how many timers have fallen due in it.
    pub passing: Option<(f64, u64)>,
}

#[derive(Debug, PartialEq)]
pub enum BatchEnd {
    Done,
    /// The next event is for the scheduler.
    NeedsQueue,
    /// The last event taken has left more to do.
    Unsettled(Unfinished),
    /// At the next event.
    Fault(Fault),
}

pub struct BatchCode<'a> {
    entry: Entry,
    sites: Vec<Site>,
    needs: Needs,
    model: &'a ControlModel<'a>,
    _code: Executable,
}

impl<'a> BatchCode<'a> {
    pub fn suits(model: &ControlModel) -> bool {
        let efsm = &model.efsm;
        efsm.program.lone_process().is_some()
            && efsm.pairs.len() <= MOST_PAIRS
            && efsm.process.states.len() * (efsm.program.stimuli.len() + 1) <= MOST_CASES
    }

    pub fn new(model: &'a ControlModel<'a>, limits: &RunLimits) -> Result<Self, JitError> {
        let (program, process) = (model.efsm.program, model.efsm.process);
        let mut assembly = Assembly::new(Effort::Full)?;
        let (mut unit, id) = (Unit::new(&mut assembly, program, process)?, assembly.declare(4)?);
        unit.function(&mut assembly, id, &process.scratch, |writer, _| Loop::write(model, writer))?;
        let code = assembly.finish()?;
        // SAFETY: the function was declared with the four parameters and the result of `Entry`.
        let entry = unsafe { std::mem::transmute::<*const u8, Entry>(code.address(id)) };
        Ok(BatchCode { entry, sites: unit.sites, needs: Needs::of(process, limits), model, _code: code })
    }

    /// Takes events until they end or the scheduler is needed. Gives how it ended, and how many inputs it discarded.
    pub fn run(
        &self,
        runner: &mut Runner,
        memory: &mut [Word],
        now: &mut f64,
        events: &mut Events,
        host: &mut dyn Log,
    ) -> (BatchEnd, u64) {
        assert!((memory[0] as usize) < self.model.efsm.process.states.len(), "an instance that has not started");
        // Selected outputs are logged unchecked, at most one an event, and never where timers can fire between events.
        // The others stop at the limit.
        runner.log.resize(2 * STRETCH + 1, 0);
        let mut context = runner.context(self.needs, memory, *now, Hosting::Batch(host));
        let log = runner.log.as_mut_ptr();
        (context.log, context.log_start, context.log_limit) = (log, log, log.wrapping_add(STRETCH));
        let mut end = BatchEnd::Done;
        while end == BatchEnd::Done && !events.codes.is_empty() {
            let (codes, arguments) =
                (events.codes[..events.codes.len().min(STRETCH)].as_ptr_range(), events.arguments.as_ptr_range());
            (context.cursor, context.end, context.arguments) = (codes.start, codes.end, arguments.start);
            // SAFETY: the sizes of the memory and the stack were just checked, and the log has room as said above.
            // The code reads no event past `end`, and hands back any whose code is unknown or whose arguments would
            // pass the end that it is given. What it points into is borrowed for as long as `self` lives.
            let status =
                unsafe { (self.entry)(&mut context, memory.as_mut_ptr(), arguments.start, arguments.end as u64) };
            context.host();
            events.codes = &events.codes[(context.cursor as usize - codes.start as usize) / 2..];
            events.arguments = &events.arguments[(context.arguments as usize - arguments.start as usize) / WORD..];
            let passing = context.round.checked_sub(1).map(|expiries| (context.until, expiries));
            end = match context.outcome(status, &self.sites) {
                Ok(DONE) => BatchEnd::Done,
                Ok(NEEDS_QUEUE) if passing.is_none() => BatchEnd::NeedsQueue,
                Ok(NEEDS_QUEUE) => {
                    events.codes = &events.codes[1..];
                    BatchEnd::Unsettled(Unfinished { transitions: 0, passing })
                }
                Ok(_) => BatchEnd::Unsettled(Unfinished { transitions: 1, passing }),
                Err(fault) => BatchEnd::Fault(fault),
            };
        }
        *now = context.now;
        (end, context.discarded)
    }
}
