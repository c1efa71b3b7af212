//! What a [`Machine`](super::Machine) has sent in one step.

use super::error::Error;
use crate::code::TAG_BYTES;
use crate::ir::{SignalId, Storage, Word};
use crate::system::{Record, System};
use crate::values::typed::Shape;
use serde::Deserialize;
use std::fmt;

/// That of a record in a log, as one of all the signals.
pub(super) fn record_shape(system: &System) -> Shape {
    let program = system.program;
    let signal = |(record, _): &(Record, usize)| match record {
        Record::Output(id) => {
            let signal = &program.signals[*id];
            (signal.name.as_str(), &program.types[signal.payload].members[..signal.arity])
        }
        _ => ("", &[][..]),
    };
    Shape::of_signals(&program.types, &program.name, Storage::U32, &Vec::from_iter(system.records.0.iter().map(signal)))
}

/// The signals that one step has sent, in order. They borrow from the machine until its next step.
#[derive(Clone)]
pub struct Outputs<'m> {
    pub(super) system: &'m System<'m>,
    pub(super) shape: &'m Shape,
    pub(super) log: &'m [u8],
}

/// A signal to the environment, or a call of an external procedure that is not supplied. It displays as a line of a trace.
#[derive(Clone)]
pub struct Output<'m> {
    /// Its log is this one record.
    source: Outputs<'m>,
    tag: usize,
    pub(super) signal: SignalId,
}

impl<'m> Iterator for Outputs<'m> {
    type Item = Output<'m>;

    #[inline(always)]
    fn next(&mut self) -> Option<Output<'m>> {
        loop {
            let tag = u32::from_le_bytes(*self.log.first_chunk()?) as usize;
            let (record, bytes) = &self.system.records.0[tag];
            let log = self.log.split_off(..TAG_BYTES + bytes)?;
            if let &Record::Output(signal) = record {
                return Some(Output { source: Outputs { log, ..*self }, tag, signal });
            }
        }
    }
}

impl<'m> Output<'m> {
    /// As the model spells it.
    #[inline]
    pub fn name(&self) -> &'m str {
        &self.source.system.program.signals[self.signal].name
    }

    /// The signal as a variant of your enum, which holds its parameters.
    #[inline]
    pub fn read<T: Deserialize<'m>>(&self) -> Result<T, Error> {
        self.source.shape.read(self.source.log).map_err(Error::bad_input)
    }

    /// Its parameters alone: `()` if it has none, the value of its only one, or a tuple.
    #[inline]
    pub fn arguments<T: Deserialize<'m>>(&self) -> Result<T, Error> {
        let shape = self.source.shape.alternative(self.tag).expect("each record has a shape");
        shape.read(self.source.log).map_err(Error::bad_input)
    }

    pub(super) fn payload(&self) -> Vec<Word> {
        let program = self.source.system.program;
        program.types.to_words(program.signals[self.signal].payload, &self.source.log[TAG_BYTES..])
    }
}

impl fmt::Display for Output<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.source.system.program.signal_text(self.signal, &self.payload()))
    }
}

impl fmt::Debug for Output<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl fmt::Debug for Outputs<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_list().entries(self.clone()).finish()
    }
}
