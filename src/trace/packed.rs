//! The packed trace. `docs/formats.md` describes its bytes.

use super::{ARGUMENT_WORDS, Alphabet, Batch, Source, TraceError, read_up_to};
use crate::base::limits;
use crate::ir::{Kind, Program, Sort, TypeId, Types, Word, real, real_word};
use std::io::{self, Read, Write};
use std::sync::Arc;

pub const MAGIC: [u8; 8] = *b"\x89SDLT\r\n\x1A";
const VERSION: u32 = 1;
const BLOCK_EVENTS: usize = 1 << 21;
/// The most words that a block's arguments can reach: the limit, and the one event that passed it.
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
        Kind::Null => "null".to_owned(),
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

/// The members that a value uses, given the scalars before each. Packing and unpacking both follow it.
fn is_used(types: &Types, ty: TypeId, index: usize, value: &[Word]) -> bool {
    match &types[ty].kind {
        Kind::Choice => index == 0 || value[0] == index as Word - 1,
        Kind::Record(fields) if fields.len() < types[ty].members.len() => {
            let flag = fields.iter().find(|field| field.member == index).and_then(|field| field.presence);
            flag.is_none_or(|flag| value[types[ty].members[flag].offset] != 0)
        }
        _ => true,
    }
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

#[inline]
fn take_number(bytes: &mut &[u8], is_real: bool) -> Option<Word> {
    let mut number = 0u64;
    for shift in (0..64).step_by(7) {
        let byte = *bytes.split_off_first()?;
        number |= u64::from(byte & 0x7F) << shift;
        if byte < 0x80 {
            return Some(if is_real { number.swap_bytes() } else { number >> 1 ^ (number & 1).wrapping_neg() } as Word);
        }
    }
    None
}

fn pack_value(types: &Types, ty: TypeId, value: &[Word], out: &mut Vec<u8>) {
    let this = &types[ty];
    if this.is_scalar() {
        return push_number(out, value[0], this.is_real());
    }
    for (_, member) in this.members.iter().enumerate().filter(|&(index, _)| is_used(types, ty, index, value)) {
        pack_value(types, member.ty, &value[member.offset..], out);
    }
    if let Some(list) = this.list() {
        (0..list.length(value))
            .for_each(|at| pack_value(types, list.item, &value[types.item_offset(&list, at)..], out));
    }
}

/// Reads a value over the default in `out`. Each scalar is checked, since compiled code relies on its range.
#[inline]
fn unpack_value(types: &Types, ty: TypeId, bytes: &mut &[u8], out: &mut [Word]) -> Option<()> {
    let word = match &types[ty].kind {
        Kind::Discrete(_, values) => take_number(bytes, false).filter(|&word| values.contains(word))?,
        Kind::Real { low, high } => {
            real_word(take_number(bytes, true).map(real).filter(|value| (low..=high).contains(&value))?)
        }
        _ => return unpack_parts(types, ty, bytes, out),
    };
    out[0] = word;
    Some(())
}

fn unpack_parts(types: &Types, ty: TypeId, bytes: &mut &[u8], out: &mut [Word]) -> Option<()> {
    for (index, member) in types[ty].members.iter().enumerate() {
        if is_used(types, ty, index, out) {
            unpack_value(types, member.ty, bytes, &mut out[member.offset..])?;
        }
    }
    match &types[ty].kind {
        Kind::List(list) => (0..list.length(out))
            .try_for_each(|at| unpack_value(types, list.item, bytes, &mut out[types.item_offset(list, at)..])),
        _ => Some(()),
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
    program: &'a Program,
    codes: Vec<u16>,
    arguments: Vec<u8>,
    words: usize,
    written: u64,
}

impl<'a, W: Write> Packer<'a, W> {
    pub fn new(mut out: W, program: &'a Program) -> io::Result<Self> {
        out.write_all(&[&MAGIC[..], &VERSION.to_le_bytes(), &fingerprint(program).to_le_bytes()].concat())?;
        Ok(Packer { out, program, codes: Vec::new(), arguments: Vec::new(), words: 0, written: 0 })
    }

    /// Adds a batch whose codes are unpacked.
    pub fn add(&mut self, batch: &Batch) -> io::Result<()> {
        let (program, mut rest) = (self.program, &batch.arguments[..]);
        for &code in &batch.codes {
            let arguments =
                Alphabet::split(program, code, &mut rest).ok_or_else(|| io::Error::other("the trace is damaged"))?;
            if !arguments.is_empty() {
                let signal = program.stimuli.get(usize::from(code)).and_then(|stimulus| stimulus.signal);
                pack_value(
                    &program.types,
                    signal.map_or(TypeId::REAL, |signal| program.signals[signal].payload),
                    arguments,
                    &mut self.arguments,
                );
                self.words += arguments.len();
            }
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
        let (program, mut bytes) = (&*self.alphabet.program, &self.arguments[..]);
        batch.unpack();
        for code in batch.codes.iter().map(|&code| usize::from(code)) {
            let first = batch.arguments.len();
            match self.alphabet.defaults.get(code) {
                Some(defaults) if defaults.is_empty() => {}
                Some(defaults) if first <= BLOCK_WORDS => {
                    batch.arguments.extend_from_slice(defaults);
                    unpack_parts(
                        &program.types,
                        program.signals[program.stimuli[code].signal?].payload,
                        &mut bytes,
                        &mut batch.arguments[first..],
                    )?;
                }
                None if code == program.stimuli.len() => {
                    batch.arguments.push(real_word(
                        take_number(&mut bytes, true).map(real).filter(|delay| (0.0..=f64::MAX).contains(delay))?,
                    ));
                }
                _ => return None,
            }
        }
        bytes.is_empty().then_some(())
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
        let has_arguments = argument_bytes > 0 || self.alphabet.defaults.iter().any(|defaults| !defaults.is_empty());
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
