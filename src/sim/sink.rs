//! Where a run's outputs go: counted, or written as lines.

use crate::base::index::IdVec;
use crate::base::limits;
use crate::ir::{FaultKind, Program, SignalId, TypeId, Word};
use crate::values::read::Reader;
use std::io::{self, Write};

const FLUSH_BYTES: usize = 1 << 16;
const SLOT: usize = 16;

/// A host program's own external procedure. It maps arguments to results, both as a trace spells them.
pub type Supplied<'a> = Box<dyn FnMut(&[String]) -> Vec<String> + 'a>;

/// Numbered pieces of text. A short one is printed by copying a whole slot and advancing by its length.
#[derive(Debug, Default)]
pub struct Phrases {
    texts: Vec<Vec<u8>>,
    slots: Vec<([u8; SLOT], usize)>,
    has_long: bool,
}

impl Phrases {
    pub fn add(&mut self, text: Vec<u8>) {
        self.has_long |= text.len() > SLOT;
        self.slots.push((std::array::from_fn(|at| text.get(at).copied().unwrap_or(0)), text.len()));
        self.texts.push(text);
    }

    fn print(&self, numbers: &[u16], out: &mut Vec<u8>) {
        if self.has_long || numbers.len() < 16 {
            return numbers.iter().for_each(|&number| out.extend_from_slice(&self.texts[usize::from(number)]));
        }
        const RUN: usize = 256;
        let mut page = [0; RUN * SLOT + SLOT];
        for run in numbers.chunks(RUN) {
            let mut filled = 0;
            for &number in run {
                let (slot, length) = &self.slots[usize::from(number)];
                page[filled % (RUN * SLOT)..][..SLOT].copy_from_slice(slot);
                filled += length;
            }
            out.extend_from_slice(&page[..filled]);
        }
    }
}

/// Adds to `counts` how often each number occurs.
pub fn tally(numbers: &[u16], counts: &mut [u64]) {
    if numbers.len() < 256 || counts.len() > 64 {
        return numbers.iter().for_each(|&number| counts[usize::from(number)] += 1);
    }
    // Neighbours use different counters, so that a run of one number does not wait on itself.
    let (mut lanes, (fours, rest)) = ([[0u32; 64]; 4], numbers.as_chunks::<4>());
    fours.iter().for_each(|four| (0..4).for_each(|lane| lanes[lane][usize::from(four[lane]) % 64] += 1));
    counts
        .iter_mut()
        .enumerate()
        .for_each(|(number, count)| *count += lanes.iter().map(|lane| u64::from(lane[number])).sum::<u64>());
    tally(rest, counts);
}

pub struct Sink<'a> {
    program: &'a Program,
    /// Kept only where nothing is printed.
    pub counts: IdVec<SignalId, u64>,
    pub prints: bool,
    /// Printed, but not yet written.
    pub text: Vec<u8>,
    /// With none, the text is kept for the caller.
    writer: Option<&'a mut dyn Write>,
    error: Option<io::Error>,
    /// The `write` line that has not ended.
    line: Option<Vec<u8>>,
    spare: Vec<u8>,
    names: Phrases,
    pub supplied: Vec<(SignalId, Supplied<'a>)>,
}

impl<'a> Sink<'a> {
    pub fn new(program: &'a Program, prints: bool, writer: Option<&'a mut dyn Write>) -> Self {
        let mut names = Phrases::default();
        let is_logged =
            |signal: SignalId| program.signals[signal].arity == 0 && program.outputs.binary_search(&signal).is_ok();
        program.signals.entries().for_each(|(id, signal)| {
            names.add(if is_logged(id) { format!("{}\n", signal.name).into_bytes() } else { Vec::new() })
        });
        let (counts, (text, spare, supplied)) = (IdVec::filled(0, program.signals.len()), Default::default());
        Sink { program, counts, prints, text, writer, error: None, line: None, spare, names, supplied }
    }

    #[inline]
    pub fn output(&mut self, signal: SignalId, payload: &mut [Word]) -> Result<(), FaultKind> {
        if let Some(index) = self.supplied.iter().position(|supplied| supplied.0 == signal) {
            return self.ask_host(index, payload);
        }
        if !self.prints {
            self.counts[signal] += 1;
            return Ok(());
        }
        self.text.extend_from_slice(self.program.signals[signal].name.as_bytes());
        self.program.push_arguments(&mut self.text, signal, payload);
        self.text.push(b'\n');
        self.spill();
        Ok(())
    }

    fn ask_host(&mut self, index: usize, payload: &mut [Word]) -> Result<(), FaultKind> {
        let (types, (signal, procedure)) = (&self.program.types, &mut self.supplied[index]);
        let signal = &self.program.signals[*signal];
        let (given, wanted) = types[signal.payload].members.split_at(signal.arity);
        let results = procedure(
            &given.iter().map(|member| types.value_text(member.ty, &payload[member.offset..])).collect::<Vec<_>>(),
        );
        if results.len() != wanted.len() {
            return Err(FaultKind::BadResult);
        }
        for (member, text) in wanted.iter().zip(results) {
            let (mut reader, mut value) = (Reader::new(types, text.as_bytes()), types.default_value(member.ty));
            reader.value(member.ty, &mut value).and_then(|()| reader.finish()).map_err(|_| FaultKind::BadResult)?;
            payload[member.offset..][..value.len()].copy_from_slice(&value);
        }
        Ok(())
    }

    /// Outputs with no parameters, by their numbers.
    pub fn outputs(&mut self, signals: &[u16]) {
        if self.prints {
            self.names.print(signals, &mut self.text);
            self.spill();
        } else {
            tally(signals, &mut self.counts);
        }
    }

    pub fn phrases(&mut self, phrases: &Phrases, numbers: &[u16]) {
        for run in numbers.chunks(4096) {
            phrases.print(run, &mut self.text);
            self.spill();
        }
    }

    /// Lines that were printed elsewhere.
    pub fn lines(&mut self, text: &[u8]) {
        for part in text.chunks(FLUSH_BYTES) {
            self.text.extend_from_slice(part);
            self.spill();
        }
    }

    pub fn write(&mut self, ty: TypeId, value: &[Word]) {
        if !self.prints {
            return;
        }
        let mut written = std::mem::take(&mut self.spare);
        self.program.types.push_written(&mut written, ty, value);
        for byte in written.drain(..) {
            let line = self.line.get_or_insert_default();
            line.extend((!matches!(byte, b'\n' | b'\r')).then_some(byte));
            if byte == b'\n' || line.len() >= limits::WRITE_LINE_BYTES {
                self.end_line();
            }
        }
        self.spare = written;
    }

    pub fn end_line(&mut self) {
        if self.prints {
            self.text.extend(b"# ");
            self.line.iter_mut().for_each(|line| self.text.append(line));
            self.text.push(b'\n');
            self.spill();
        }
    }

    #[inline]
    fn spill(&mut self) {
        if self.text.len() >= FLUSH_BYTES {
            self.write_out();
        }
    }

    fn write_out(&mut self) {
        if let Some(writer) = &mut self.writer {
            self.error = self.error.take().or_else(|| writer.write_all(&self.text).and_then(|()| writer.flush()).err());
            self.text.clear();
        }
    }

    pub fn has_failed(&self) -> bool {
        self.error.is_some()
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.write_out();
        self.error.take().map_or(Ok(()), Err)
    }

    /// Ends a `write` line that was left open.
    pub fn finish(&mut self) -> io::Result<()> {
        if self.line.as_ref().is_some_and(|line| !line.is_empty()) {
            self.end_line();
        }
        self.flush()
    }

    /// The count of each signal that left the model, or could have.
    pub fn totals(&self) -> indexmap::IndexMap<&'a str, u64> {
        let mut totals = indexmap::IndexMap::new();
        for (id, signal) in self
            .program
            .signals
            .entries()
            .filter(|(id, _)| self.counts[*id] > 0 || self.program.outputs.binary_search(id).is_ok())
        {
            *totals.entry(signal.name.as_str()).or_default() += self.counts[id];
        }
        totals
    }
}
