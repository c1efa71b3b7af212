//! Text traces. Line ends are found 64 bytes at a time, and a line that is just a name costs one hash look-up.

use super::lines::{Alphabet, WINDOW};
use super::{ARGUMENT_WORDS, Batch, Source, TraceError};
use crate::ir::Program;
use crate::jit::system::line_ends;
use crate::limits;
use std::io::{self, Read};
use std::sync::Arc;

const CHUNK: usize = 1 << 18;
/// Line ends are listed for this many bytes at a time, so that the list stays in the first-level cache.
const PAGE: usize = 1 << 13;
/// Room after the text, for whole blocks and for the window of the last line.
const PADDING: usize = 64 + WINDOW;

/// UTF-16, read as UTF-8.
struct Transcoder {
    input: Box<dyn Read + Send>,
    decoder: Option<encoding_rs::Decoder>,
}

impl Read for Transcoder {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mut raw = vec![0; out.len() / 4];
        while let Some(decoder) = &mut self.decoder {
            let count = self.input.read(&mut raw)?;
            let written = decoder.decode_to_utf8(&raw[..count], out, count == 0).2;
            self.decoder.take_if(|_| count == 0);
            if written > 0 {
                return Ok(written);
            }
        }
        Ok(0)
    }
}

pub struct TextTrace {
    input: Box<dyn Read + Send>,
    name: String,
    alphabet: Alphabet,
    buffer: Vec<u8>,
    /// The bytes of the buffer that are read but not parsed.
    pending: std::ops::Range<usize>,
    /// Whether they may hold whole lines.
    has_lines: bool,
    has_ended: bool,
    masks: Vec<u64>,
    ends: Vec<u32>,
    lines: u64,
    /// Whether the last line ended with a CR, whose LF may follow.
    after_return: bool,
    position: u64,
}

/// The positions of the set bits. Twelve are written for each mask whatever it holds, which spares a branch that
/// cannot be predicted; the surplus is overwritten.
fn list_ends<'e>(masks: &[u64], first: u32, ends: &'e mut [u32]) -> &'e [u32] {
    let mut count = 0;
    for (&(mut mask), base) in masks.iter().zip((first..).step_by(64)) {
        let (mut at, ones) = (count, mask.count_ones() as usize);
        loop {
            for end in &mut ends[at..at + 12] {
                (*end, mask) = (base + mask.trailing_zeros(), mask & mask.wrapping_sub(1));
            }
            at += 12;
            if mask == 0 {
                break;
            }
        }
        count += ones;
    }
    &ends[..count]
}

impl TextTrace {
    pub fn new(
        input: Box<dyn Read + Send>,
        utf16: Option<&'static encoding_rs::Encoding>,
        name: String,
        program: Arc<Program>,
    ) -> Self {
        let input = match utf16 {
            Some(encoding) => Box::new(Transcoder { input, decoder: Some(encoding.new_decoder_with_bom_removal()) }),
            None => input,
        };
        let (alphabet, (buffer, masks)) = (Alphabet::new(program), Default::default());
        TextTrace {
            input,
            name,
            alphabet,
            buffer,
            pending: 0..0,
            has_lines: false,
            has_ended: false,
            masks,
            ends: vec![0; PAGE + 16],
            lines: 0,
            after_return: false,
            position: 0,
        }
    }

    /// One read, so that a line typed at a terminal is answered at once.
    fn read_more(&mut self) -> Result<(), TraceError> {
        let kept = self.pending.len();
        if kept > limits::TRACE_LINE_BYTES {
            return Err(TraceError::new(format!(
                "{}:{}: this line is longer than {} MiB",
                self.name,
                self.lines + 1,
                limits::TRACE_LINE_BYTES >> 20
            )));
        }
        self.buffer.copy_within(self.pending.clone(), 0);
        self.buffer.resize(self.buffer.len().max(kept + CHUNK + PADDING), 0);
        let count = loop {
            match self.input.read(&mut self.buffer[kept..kept + CHUNK]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                result => {
                    break result.map_err(|error| TraceError::new(format!("cannot read {}: {error}", self.name)))?;
                }
            }
        };
        (self.pending, self.has_ended, self.position) = (0..kept + count, count == 0, self.position + count as u64);
        if self.has_ended && kept > 0 {
            (self.buffer[kept], self.pending.end) = (b'\n', kept + 1);
        }
        self.has_lines = memchr::memchr2(b'\n', b'\r', &self.buffer[kept..self.pending.end]).is_some();
        self.buffer[self.pending.end..][..PADDING].fill(0);
        Ok(())
    }

    fn parse(&mut self, batch: &mut Batch) -> Result<(), TraceError> {
        let (text, alphabet) = (&self.buffer[self.pending.start..], &self.alphabet);
        // Lines are the events, and those that gave none.
        let (mut start, mut count, mut others, mut outcome) = (0, 0, 0, Ok(()));
        self.has_lines = false;
        'pages: for (page, bytes) in text[..self.pending.len().next_multiple_of(64)].chunks(PAGE).enumerate() {
            line_ends(bytes, &mut self.masks);
            let mut ends = list_ends(&self.masks, (page * PAGE) as u32, &mut self.ends);
            batch.codes.resize(count + ends.len(), 0);
            loop {
                let taken = alphabet.bare_lines(text, start, ends, &mut batch.codes[count..]);
                (start, count) = (taken.checked_sub(1).map_or(start, |last| ends[last] as usize + 1), count + taken);
                let Some((&end, rest)) = ends[taken..].split_first() else { break };
                let line = std::mem::replace(&mut start, end as usize + 1)..end as usize;
                ends = rest;
                if line.is_empty() {
                    let follows_return =
                        line.start.checked_sub(1).map_or(self.after_return, |last| text[last] == b'\r');
                    others += u64::from(!follows_return || text[line.end] == b'\r');
                    continue;
                }
                match alphabet.read_line(&text[line], &mut batch.arguments) {
                    Ok(Some(code)) => (batch.codes[count], count) = (code, count + 1),
                    Ok(None) => others += 1,
                    Err(message) => {
                        others += 1;
                        let message = format!("{}:{}: {message}", self.name, self.lines + others + count as u64);
                        outcome = Err(TraceError { message, is_one_line: true });
                    }
                }
                if outcome.is_err() || batch.arguments.len() > ARGUMENT_WORDS {
                    self.has_lines = true;
                    break 'pages;
                }
            }
        }
        batch.codes.truncate(count);
        self.after_return = start.checked_sub(1).map_or(self.after_return, |last| text[last] == b'\r');
        self.lines += others + batch.codes.len() as u64;
        self.pending.start += start;
        outcome
    }
}

impl Source for TextTrace {
    fn fill(&mut self, batch: &mut Batch) -> Result<bool, TraceError> {
        batch.clear();
        while !self.has_lines && !self.has_ended {
            self.read_more()?;
        }
        let outcome = if self.has_lines { self.parse(batch) } else { Ok(()) };
        (batch.count, batch.position) = (batch.codes.len(), self.position);
        outcome.map(|()| self.has_lines || !self.has_ended)
    }
}
