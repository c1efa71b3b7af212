//! What one line of a text trace means, and the line for an event.

use crate::diagnostic::hint;
use crate::ir::read::Reader;
use crate::ir::show::real_text;
use crate::ir::{Program, Word, real, real_word};
use crate::source::decode_8_bit;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Names shorter than this are found with one load and one multiplication.
pub const WINDOW: usize = 16;
const SLOTS: usize = 1024;

/// For each length, the bytes of a name. The last entry serves every longer name, and matches none.
const MASKS: [u128; WINDOW + 1] = {
    let (mut masks, mut length) = ([0; WINDOW + 1], 1);
    while length < WINDOW {
        masks[length] = u128::MAX >> (8 * (WINDOW - length));
        length += 1;
    }
    masks
};

#[derive(Clone, Copy, Default)]
struct Slot {
    /// Its bytes, with zeros after them.
    name: u128,
    /// Zero in an empty slot.
    length: u32,
    /// The length again if the signal has no parameters, and otherwise one that no line has.
    bare_length: u32,
    code: u16,
}

/// The events that a model's traces can hold.
pub struct Alphabet {
    pub program: Arc<Program>,
    /// For each stimulus, the defaults of its parameters.
    pub defaults: Vec<Vec<Word>>,
    names: FxHashMap<String, u16>,
    /// A hash table with no probing. A name that lost its slot is found in `names`.
    slots: Box<[Slot; SLOTS]>,
    multiplier: u64,
}

#[inline]
fn hash(name: u128, multiplier: u64) -> usize {
    ((name as u64).wrapping_add((name >> 64) as u64).wrapping_mul(multiplier) >> (64 - SLOTS.trailing_zeros())) as usize
}

fn key(name: &[u8]) -> u128 {
    name.iter().rfold(0, |key, &byte| key << 8 | u128::from(byte))
}

impl Alphabet {
    pub fn new(program: Arc<Program>) -> Alphabet {
        let payload = |signal| program.types.default_value(program.signals[signal].payload);
        let defaults: Vec<Vec<Word>> =
            program.stimuli.iter().map(|stimulus| stimulus.signal.map(payload).unwrap_or_default()).collect();
        let (mut names, mut short) = (FxHashMap::default(), Vec::new());
        for (code, stimulus) in program.stimuli.iter().enumerate() {
            let plain = stimulus.signal.map_or("none", |signal| &program.signals[signal].name);
            for name in [stimulus.name.clone(), format!("{}.{plain}", program.processes[stimulus.process].name)] {
                names.entry(name.to_lowercase()).or_insert(code as u16);
            }
            let is_bare = stimulus.signal.is_none_or(|signal| program.signals[signal].arity == 0);
            let spellings =
                [stimulus.name.clone(), stimulus.name.to_ascii_lowercase(), stimulus.name.to_ascii_uppercase()];
            for (name, length) in
                spellings.iter().map(|name| (name, name.len() as u32)).filter(|(name, _)| name.len() < WINDOW)
            {
                short.push(Slot {
                    name: key(name.as_bytes()),
                    length,
                    bare_length: if is_bare { length } else { u32::MAX },
                    code: code as u16,
                });
            }
        }
        let mut random = crate::ir::domain::Random(0);
        let spread = |multiplier: &u64| {
            short
                .iter()
                .take(SLOTS)
                .map(|slot| hash(slot.name, *multiplier))
                .collect::<rustc_hash::FxHashSet<_>>()
                .len()
        };
        let multiplier = (0..64).map(|_| random.word() | 1).max_by_key(spread).unwrap_or(1);
        let mut slots = Box::new([Slot { bare_length: u32::MAX, ..Slot::default() }; SLOTS]);
        short.iter().rev().for_each(|slot| slots[hash(slot.name, multiplier)] = *slot);
        Alphabet { program, defaults, names, slots, multiplier }
    }

    pub fn time_code(&self) -> u16 {
        self.defaults.len() as u16
    }

    /// Reads lines for as long as each is just a short name with no parameters, and gives their number.
    ///
    /// The first starts at `start`, each runs to one of `ends`, and `text` goes on for a window past the last.
    #[inline(never)]
    pub fn bare_lines(&self, text: &[u8], mut start: usize, ends: &[u32], codes: &mut [u16]) -> usize {
        let (slots, multiplier) = (&*self.slots, self.multiplier);
        for (count, (&end, code)) in ends.iter().zip(codes.iter_mut()).enumerate() {
            let (Some(window), length) = (text[start..].first_chunk(), end - start as u32) else { return count };
            let name = u128::from_le_bytes(*window) & MASKS[(length as usize).min(WINDOW)];
            let slot = &slots[hash(name, multiplier)];
            if slot.name != name || slot.bare_length != length {
                return count;
            }
            (*code, start) = (slot.code, end as usize + 1);
        }
        ends.len().min(codes.len())
    }

    pub fn code(&self, name: &[u8]) -> Result<u16, String> {
        let short = key(&name[..name.len().min(WINDOW)]);
        let slot = &self.slots[hash(short, self.multiplier)];
        if slot.name == short && slot.length as usize == name.len() {
            return Ok(slot.code);
        }
        let (name, program) = (String::from_utf8_lossy(name), &self.program);
        self.names.get(&name.to_lowercase().replace('-', "_")).copied().ok_or_else(|| {
            let name: String = name.chars().take(80).collect();
            let is_sent = program.signals.iter().any(|signal| signal.name.eq_ignore_ascii_case(&name));
            let reason = if is_sent {
                "; the model sends it itself".to_owned()
            } else {
                hint(&name, program.stimuli.iter().map(|stimulus| stimulus.name.as_str()))
            };
            format!("`{name}` is no input of {}{reason}", program.name)
        })
    }

    /// The code of a line, if it is no comment and not blank. Its arguments are appended.
    pub fn read_line(&self, line: &[u8], arguments: &mut Vec<Word>) -> Result<Option<u16>, String> {
        let (decoded, first) = ((!line.is_ascii()).then(|| decode_8_bit(line)), arguments.len());
        let line = decoded.as_ref().map_or(line, |text| text.trim_start_matches('\u{FEFF}').as_bytes());
        self.event(line, arguments).map_err(|message| {
            arguments.truncate(first);
            let outside_brackets = line.split(|&byte| byte == b'(').next().unwrap_or_default();
            match outside_brackets.iter().any(|byte| b",\"".contains(byte)) || outside_brackets.trim_ascii().split(|byte| b";\t".contains(byte)).filter(|cell| !cell.is_empty()).count() > 1 {
                true => format!("{message}. This looks like CSV; a trace has no header and no columns, but one signal a line, as in `data(3, true)`"),
                false => message,
            }
        })
    }

    fn event(&self, line: &[u8], arguments: &mut Vec<Word>) -> Result<Option<u16>, String> {
        let mut reader = Reader::new(&self.program.types, line);
        if reader.eat(b'+') {
            let delay = reader.real()?;
            arguments.push(real_word(delay));
            return if delay < 0.0 {
                Err("time does not go back".to_owned())
            } else {
                reader.finish().map(|()| Some(self.time_code()))
            };
        }
        let name = reader.word();
        if name.is_empty() {
            return reader
                .finish()
                .map(|()| None)
                .map_err(|message| message.replace("the end of the line,", "a signal,"));
        }
        let (code, first) = (self.code(name)?, arguments.len());
        if let Some(signal) = self.program.stimuli[usize::from(code)].signal {
            arguments.extend_from_slice(&self.defaults[usize::from(code)]);
            reader.arguments(&self.program.signals[signal], &mut arguments[first..])?;
        }
        reader.finish().map(|()| Some(code))
    }

    /// Splits one event's arguments off the rest, or gives `None` if the code or the arguments are not there.
    pub fn split<'w>(program: &Program, code: u16, arguments: &mut &'w [Word]) -> Option<&'w [Word]> {
        let words = match program.stimuli.get(usize::from(code)) {
            Some(stimulus) => stimulus.signal.map_or(0, |signal| program.payload_words(signal)),
            None => (usize::from(code) == program.stimuli.len()).then_some(1)?,
        };
        arguments.split_off(..words)
    }

    pub fn line(program: &Program, code: u16, arguments: &[Word]) -> String {
        let mut line = Vec::new();
        Alphabet::push_line(program, code, arguments, &mut line);
        String::from_utf8_lossy(&line).into_owned()
    }

    /// An event as a line, without its end.
    pub fn push_line(program: &Program, code: u16, arguments: &[Word], out: &mut Vec<u8>) {
        match program.stimuli.get(usize::from(code)) {
            Some(stimulus) => {
                out.extend_from_slice(stimulus.name.as_bytes());
                stimulus.signal.inspect(|&signal| program.push_arguments(out, signal, arguments));
            }
            None => out.extend(format!("+{}", real_text(real(arguments[0])).trim_end_matches(".0")).bytes()),
        }
    }
}
