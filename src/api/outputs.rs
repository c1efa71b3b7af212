//! What a [`Machine`](super::Machine) has sent in one step.

use super::error::Error;
use crate::code::TAG_BYTES;
use crate::ir::{SignalId, Storage, Word};
use crate::system::{Record, System};
use crate::values::typed::{Part, Shapes};
use serde::Deserialize;
use std::fmt;

/// How to read the records of a log as Rust values.
pub(super) struct OutputShapes {
    /// A record as one of all the signals.
    signal: Part,
    /// By the number of a record: its parameters alone.
    parameters: Vec<Part>,
}

impl OutputShapes {
    pub fn new(system: &System, shapes: &mut Shapes) -> OutputShapes {
        let types = &system.program.types;
        let mut signals = Vec::new();
        let mut parameters = Vec::new();
        for (record, _) in &system.records.0 {
            let signal = if let Record::Output(id) = record { Some(&system.program.signals[*id]) } else { None };
            let name = signal.map_or("", |signal| &signal.name);
            let members = signal.map_or(&[][..], |signal| &types[signal.payload].members[..signal.arity]);
            signals.push((name.to_owned(), shapes.parameters(types, name, members)));
            parameters.push(shapes.parameters(types, name, members));
        }
        OutputShapes { signal: shapes.signals(&system.program.name, Storage::U32, signals), parameters }
    }
}

/// The signals that one step has sent, in order. They borrow from the machine until its next step.
#[derive(Clone)]
pub struct Outputs<'m> {
    pub(super) system: &'m System<'m>,
    pub(super) shapes: &'m Shapes,
    pub(super) parts: &'m OutputShapes,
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
            let (record, bytes) = self.system.records.0[tag];
            let log = self.log.split_off(..TAG_BYTES + bytes)?;
            if let Record::Output(signal) = record {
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
        self.source.shapes.read(&self.source.parts.signal, self.source.log).map_err(Error::bad_input)
    }

    /// Its parameters alone: `()` if it has none, the value of its only one, or a tuple.
    #[inline]
    pub fn arguments<T: Deserialize<'m>>(&self) -> Result<T, Error> {
        let read = self.source.shapes.read(&self.source.parts.parameters[self.tag], &self.source.log[TAG_BYTES..]);
        read.map_err(|mismatch| Error::bad_input(mismatch.within(self.name())))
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
