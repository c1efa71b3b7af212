//! The packed trace. `docs/formats.md` describes its bytes.

use super::{Alphabet, Batch, Source, TraceError, read_up_to};
use crate::base::limits;
use crate::ir::{Kind, Program, Sort, Storage, TypeId, Types, Word, real, real_word};
use crate::values::pattern::{Pattern, Piece, What};
use std::io::{self, Read, Write};
use std::sync::Arc;

pub const MAGIC: [u8; 8] = *b"\x89SDLT\r\n\x1A";
const VERSION: u32 = 1;
/// Spare bytes after a block's arguments, so that the last number too is read with one load.
const SLACK: usize = 4;
const BLOCK_EVENTS: usize = 1 << 21;
/// A block ends once its arguments pass this many scalars.
const ARGUMENT_WORDS: usize = 1 << 16;
/// The most that a block's arguments can reach: the limit, and the one event that passed it.
const BLOCK_WORDS: usize = ARGUMENT_WORDS + limits::VALUE_WORDS;

/// Everything about a type that its packed values depend on.
fn describe(types: &Types, ty: TypeId, out: &mut crc32fast::Hasher) {
    let this = &types[ty];
    let text = match &this.kind {
        Kind::Discrete(sort, values) => {
            let sort = match sort {
                Sort::Boolean => "boolean".to_owned(),
                Sort::Integer => "integer".to_owned(),
                Sort::Character => "character".to_owned(),
                Sort::Pid => "pid".to_owned(),
                Sort::Enumeration(_) => types.literals(ty).join("|"),
            };
            values.parts().iter().fold(sort, |text, part| format!("{text} {}:{}", part.low, part.high))
        }
        Kind::Real { low, high } => format!("real {}:{}", real_word(*low), real_word(*high)),
        Kind::Null | Kind::Union => "null".to_owned(),
        Kind::Record(fields) => fields.iter().map(|field| if field.presence.is_some() { '?' } else { '!' }).collect(),
        Kind::Choice => "choice".to_owned(),
        Kind::List(list) => format!("list {}:{}", list.min, list.max),
    };
    out.update(format!("({}", text.to_lowercase()).as_bytes());
    this.members
        .iter()
        .map(|member| member.ty)
        .chain(this.list().map(|list| list.item))
        .for_each(|part| describe(types, part, out));
    out.update(b")");
}

/// The names and parameter types of the model's inputs, in order.
fn fingerprint(program: &Program) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    for stimulus in &program.stimuli {
        hasher.update(stimulus.name.to_lowercase().as_bytes());
        describe(
            &program.types,
            stimulus.signal.map_or(TypeId::EMPTY, |signal| program.signals[signal].payload),
            &mut hasher,
        );
    }
    hasher.finalize()
}

fn push_number(out: &mut Vec<u8>, word: Word, is_real: bool) {
    // A round Real has its zeros at the low end, and a small integer of either sign at the high end.
    let mut rest = if is_real { word.swap_bytes() } else { word << 1 ^ word >> 63 } as u64;
    while rest >= 0x80 {
        out.push(rest as u8 | 0x80);
        rest >>= 7;
    }
    out.push(rest as u8);
}

/// The bytes of a block's arguments, with [`SLACK`] after them.
struct Numbers<'b> {
    bytes: &'b [u8],
    at: usize,
}

impl Numbers<'_> {
    /// One of up to four bytes takes no branch.
    #[inline(always)]
    fn unsigned(&mut self) -> Option<u64> {
        let window = u32::from_le_bytes(*self.bytes.get(self.at..)?.first_chunk()?);
        let ends = !window & 0x8080_8080;
        if ends == 0 {
            return self.long();
        }
        let own = window & (ends ^ (ends - 1));
        self.at += ends.trailing_zeros() as usize / 8 + 1;
        let pairs = own & 0x007F_007F | (own & 0x7F00_7F00) >> 1;
        Some(u64::from(pairs & 0x3FFF | pairs >> 16 << 14))
    }

    fn long(&mut self) -> Option<u64> {
        let bytes =
            &self.bytes[self.at..][..1 + self.bytes[self.at..].iter().take(10).position(|&byte| byte < 0x80)?];
        self.at += bytes.len();
        Some(bytes.iter().rfold(0, |number, byte| number << 7 | u64::from(byte & 0x7F)))
    }

    #[inline(always)]
    fn integer(&mut self) -> Option<Word> {
        self.unsigned().map(|number| (number >> 1 ^ (number & 1).wrapping_neg()) as Word)
    }

    /// Reads a value over its default. Each scalar is checked, since compiled code relies on its range.
    #[inline(always)]
    fn unpack(&mut self, types: &Types, pattern: &Pattern, out: &mut [u8]) -> Option<()> {
        for piece in &pattern.pieces {
            match &piece.what {
                What::Integer(scalar) | What::Name(scalar, ..) | What::Rare(scalar) => {
                    scalar.put(types, &mut out[piece.at..], self.integer()?)?
                }
                What::Real(low, high) => {
                    let value = Some(real(self.unsigned()?.swap_bytes() as Word))
                        .filter(|value| (low..=high).contains(&value))?;
                    Storage::I64.put(&mut out[piece.at..], real_word(value));
                }
                _ => self.unpack_parts(types, piece, out)?,
            }
        }
        Some(())
    }

    fn unpack_parts(&mut self, types: &Types, piece: &Piece, out: &mut [u8]) -> Option<()> {
        match &piece.what {
            What::Optional(field) => {
                out[piece.at] = u8::try_from(self.integer()?).ok().filter(|&flag| flag <= 1)?;
                if out[piece.at] == 0 { Some(()) } else { self.unpack(types, field, out) }
            }
            What::Choice(scalar, alternatives) => {
                let number = self.integer()?;
                scalar.put(types, &mut out[piece.at..], number)?;
                self.unpack(types, &alternatives[number as usize], out)
            }
            What::List(items) => {
                let out = &mut out[piece.at..];
                items.length.as_ref().map_or(Some(()), |length| length.put(types, out, self.integer()?))?;
                (0..items.length(out))
                    .try_for_each(|at| self.unpack(types, &items.item, &mut out[items.head + at * items.stride..]))
            }
            _ => Some(()),
        }
    }
}

fn pack(pattern: &Pattern, whole: &[u8], out: &mut Vec<u8>) {
    for (piece, value) in pattern.pieces.iter().map(|piece| (piece, &whole[piece.at..])) {
        match &piece.what {
            What::Nothing | What::Comma => {}
            What::Integer(scalar) | What::Name(scalar, ..) | What::Rare(scalar) => {
                push_number(out, scalar.storage.get(value), false)
            }
            What::Real(..) => push_number(out, Storage::I64.get(value), true),
            What::Optional(field) => {
                push_number(out, value[0].into(), false);
                (value[0] != 0).then(|| pack(field, whole, out));
            }
            What::Choice(scalar, alternatives) => {
                push_number(out, scalar.storage.get(value), false);
                pack(&alternatives[scalar.storage.get(value) as usize], whole, out);
            }
            What::List(items) => {
                items.length.as_ref().inspect(|length| push_number(out, length.storage.get(value), false));
                (0..items.length(value))
                    .for_each(|at| pack(&items.item, &value[items.head + at * items.stride..], out));
            }
        }
    }
}

/// The checksum of a block. Counting the events before it catches blocks that are lost or out of order.
fn checksum(events_before: u64, parts: &[&[u8]]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&events_before.to_le_bytes());
    parts.iter().for_each(|part| hasher.update(part));
    hasher.finalize()
}

pub struct Packer<'a, W: Write> {
    out: W,
    alphabet: &'a Alphabet,
    codes: Vec<u16>,
    arguments: Vec<u8>,
    words: usize,
    written: u64,
}

impl<'a, W: Write> Packer<'a, W> {
    pub fn new(mut out: W, alphabet: &'a Alphabet) -> io::Result<Self> {
        out.write_all(&[&MAGIC[..], &VERSION.to_le_bytes(), &fingerprint(&alphabet.program).to_le_bytes()].concat())?;
        Ok(Packer { out, alphabet, codes: Vec::new(), arguments: Vec::new(), words: 0, written: 0 })
    }

    /// Adds a batch whose codes are unpacked.
    pub fn add(&mut self, batch: &Batch) -> io::Result<()> {
        let program = &*self.alphabet.program;
        if batch.sound_codes(program) < batch.count {
            return Err(io::Error::other("the trace is damaged"));
        }
        for (code, arguments) in batch.events(program) {
            pack(&self.alphabet.forms[usize::from(code)].pattern, arguments, &mut self.arguments);
            self.words += program.types[Alphabet::payload(program, code)].words;
            self.codes.push(code);
            if self.codes.len() == BLOCK_EVENTS || self.words > ARGUMENT_WORDS {
                self.block()?;
            }
        }
        Ok(())
    }

    fn block(&mut self) -> io::Result<()> {
        let width =
            (16 - self.codes.iter().fold(1, |all, code| all | code).leading_zeros() as usize).next_power_of_two();
        let packed: Vec<u8> = match width {
            16 => self.codes.iter().flat_map(|code| code.to_le_bytes()).collect(),
            _ => self
                .codes
                .chunks(8 / width)
                .map(|codes| codes.iter().rfold(0, |byte, code| byte << width | code) as u8)
                .collect(),
        };
        let head = [self.codes.len(), width, self.arguments.len()].map(|number| (number as u32).to_le_bytes()).concat();
        let check = checksum(self.written, &[&head, &packed, &self.arguments]).to_le_bytes();
        [&head[..], &packed, &self.arguments, &check].iter().try_for_each(|part| self.out.write_all(part))?;
        (self.written, self.words) = (self.written + self.codes.len() as u64, 0);
        self.codes.clear();
        self.arguments.clear();
        Ok(())
    }

    /// Writes the last events and the empty block that marks the end. Gives the number of events.
    pub fn finish(mut self) -> io::Result<u64> {
        if !self.codes.is_empty() {
            self.block()?;
        }
        self.block().map(|()| self.written)
    }
}

pub struct PackedTrace {
    input: Box<dyn Read + Send>,
    name: String,
    alphabet: Alphabet,
    arguments: Vec<u8>,
    events: u64,
    position: u64,
}

impl PackedTrace {
    pub fn open(input: Box<dyn Read + Send>, name: String, program: Arc<Program>) -> Result<Self, TraceError> {
        let mut trace = PackedTrace {
            input,
            name,
            alphabet: Alphabet::new(program),
            arguments: Vec::new(),
            events: 0,
            position: 0,
        };
        let mut magic = [0; 8];
        trace.read(&mut magic)?;
        if magic != MAGIC {
            return Err(trace.error("is neither a text trace nor a packed one"));
        }
        match trace.numbers()? {
            [VERSION, found] if found == fingerprint(&trace.alphabet.program) => Ok(trace),
            [VERSION, _] => Err(trace.error("was packed for a model with other inputs; pack its text again")),
            [version, _] => {
                Err(trace
                    .error(&format!("is a packed trace of format {version}, and this sdlc reads format {VERSION}")))
            }
        }
    }

    fn error(&self, what: &str) -> TraceError {
        TraceError::new(format!("{} {what}", self.name))
    }

    fn read(&mut self, buffer: &mut [u8]) -> Result<(), TraceError> {
        let count =
            read_up_to(&mut self.input, buffer).map_err(|error| self.error(&format!("cannot be read: {error}")))?;
        self.position += count as u64;
        if count == buffer.len() {
            Ok(())
        } else {
            Err(self.error(&format!("is cut short after {} events", self.events)))
        }
    }

    fn numbers<const N: usize>(&mut self) -> Result<[u32; N], TraceError> {
        let mut bytes = [[0; 4]; N];
        self.read(bytes.as_flattened_mut())?;
        Ok(bytes.map(u32::from_le_bytes))
    }

    fn unpack_arguments(&self, batch: &mut Batch) -> Option<()> {
        let (forms, types, mut numbers) =
            (&self.alphabet.forms[..], &self.alphabet.program.types, Numbers { bytes: &self.arguments, at: 0 });
        batch.unpack();
        let size = batch.codes.iter().try_fold(0, |size, &code| Some(size + forms.get(usize::from(code))?.bytes));
        batch.arguments.resize(size.filter(|&size| size <= 8 * BLOCK_WORDS)?, 0);
        let mut zeros = &mut batch.arguments[..];
        for form in batch.codes.iter().map(|&code| &forms[usize::from(code)]) {
            numbers.unpack(types, &form.pattern, form.prepare(zeros))?;
            zeros = &mut zeros[form.bytes..];
        }
        (numbers.at + SLACK == numbers.bytes.len()).then_some(())
    }

    fn block(&mut self, batch: &mut Batch) -> Result<bool, TraceError> {
        let head = self.numbers::<3>()?;
        let [count, width, argument_bytes] = head.map(|number| number as usize);
        let damaged = self.error(&format!("is damaged after {} events", self.events));
        if count > BLOCK_EVENTS || ![1, 2, 4, 8, 16].contains(&width) || argument_bytes > 10 * BLOCK_WORDS {
            return Err(damaged);
        }
        let mut arguments = std::mem::take(&mut self.arguments);
        batch.packed.resize((count * width).div_ceil(8), 0);
        arguments.resize(argument_bytes, 0);
        self.read(&mut batch.packed)?;
        self.read(&mut arguments)?;
        let is_sound = self.numbers()?
            == [checksum(self.events, &[head.map(u32::to_le_bytes).as_flattened(), &batch.packed, &arguments])];
        (self.arguments, batch.count, batch.width, batch.position) = (arguments, count, width, self.position);
        let has_arguments = argument_bytes > 0 || self.alphabet.forms.iter().rev().skip(1).any(|form| form.bytes > 0);
        self.arguments.extend([0; SLACK]);
        if !is_sound
            || (has_arguments && self.unpack_arguments(batch).is_none())
            || (count == 0 && self.read(&mut [0]).is_ok())
        {
            return Err(damaged);
        }
        self.events += count as u64;
        Ok(count > 0)
    }
}

impl Source for PackedTrace {
    fn fill(&mut self, batch: &mut Batch) -> Result<bool, TraceError> {
        batch.clear();
        self.block(batch).inspect_err(|_| batch.clear())
    }
}
