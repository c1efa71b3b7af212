//! A program with what runs it: machine code where that is wanted and can be had, and else the interpreter.

use super::assembly::{Effort, JitError};
use super::native::{Halt, Native};
use crate::code::{Call, Code, Host, Machine, RoutineId, interpret, opt};
use crate::ir::{Fault, Word};
use std::sync::Arc;

pub struct Engine {
    /// What is interpreted.
    code: Arc<Code>,
    native: Option<Native>,
    /// Why it interprets, if it was to compile.
    pub refusal: Option<JitError>,
}

/// The system has no memory for a configuration.
#[derive(Debug, thiserror::Error)]
#[error("there is no memory for the model's variables and queues")]
pub struct NoMemory;

impl Engine {
    pub fn interpreter(code: &Arc<Code>) -> Engine {
        Engine { code: code.clone(), native: None, refusal: None }
    }

    pub fn compiled(code: &Arc<Code>, effort: Effort) -> Engine {
        Engine::compiled_entries(code, effort, &Vec::from_iter(code.entries()), None)
    }

    /// Any other entry is interpreted. `looped` can only be run by [`Engine::feed`].
    pub fn compiled_entries(
        code: &Arc<Code>,
        effort: Effort,
        entries: &[RoutineId],
        looped: Option<RoutineId>,
    ) -> Engine {
        let program = match effort {
            Effort::Quick => code.clone(),
            Effort::Full => opt::optimise(code, entries, &mut |_, _| {}).into(),
        };
        match Native::new(program, effort, entries, looped) {
            Ok(native) => Engine { native: Some(native), ..Engine::interpreter(code) },
            Err(refusal) => Engine { refusal: Some(refusal), ..Engine::interpreter(code) },
        }
    }

    pub fn machine(&self) -> Result<Machine, NoMemory> {
        self.native.as_ref().map_or_else(|| Machine::new(&self.code, 0), Native::machine).ok_or(NoMemory)
    }

    #[inline(always)]
    pub fn call(&self, machine: &mut Machine, call: Call, host: &mut dyn Host) -> Result<Word, Fault> {
        match &self.native {
            Some(native) if native.has(call.routine) => native.call(machine, call, host),
            _ => interpret::call(&self.code, machine, call, host),
        }
    }

    /// Runs a routine on each code with its arguments, whose size it gives. As many spare bytes as its reference has
    /// follow the last.
    pub fn feed(
        &self,
        machine: &mut Machine,
        routine: RoutineId,
        (codes, arguments): (&[u16], &[u8]),
        host: &mut dyn Host,
    ) -> Halt {
        if let Some(native) = &self.native {
            return native.feed(machine, routine, (codes, arguments), host);
        }
        let mut halt = Halt::default();
        for &code in codes {
            let call = Call { routine, words: [code.into(), 0, 0], reference: &arguments[halt.bytes..] };
            match interpret::call(&self.code, machine, call, host) {
                Ok(size) => halt.bytes += size as usize,
                Err(fault) => return Halt { fault: Some(fault), ..halt },
            }
            halt.events += 1;
        }
        halt
    }
}
