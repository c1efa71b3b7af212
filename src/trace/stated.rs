//! Whether an output is the one that a scenario states, in any spelling or as a pattern.

use crate::base::diagnostic::hint;
use crate::base::source::same_name;
use crate::ir::{Program, Signal, SignalId, Word};
use crate::values::read::Reader;
use crate::values::read_pattern::read_patterns;
use crate::values::value_pattern::ValuePattern;

/// The name of the signal in an output.
pub fn name(program: &Program, output: &[u8]) -> String {
    String::from_utf8_lossy(Reader::new(&program.types, output).word()).replace('-', "_")
}

fn named<'p>(program: &'p Program, name: &'p str) -> impl Iterator<Item = (SignalId, &'p Signal)> {
    program.signals.iter().filter(move |(_, signal)| same_name(&signal.name, name))
}

fn payload(program: &Program, signal: &Signal, output: &[u8]) -> Result<Vec<Word>, String> {
    let mut reader = Reader::new(&program.types, output);
    let mut words = program.types.default_value(signal.payload);
    reader.word();
    reader.arguments(signal, &mut words)?;
    reader.finish()?;
    program.types.sort_collections(signal.payload, &mut words);
    Ok(words)
}

fn may_be_pattern(signal: &Signal, stated: &[u8]) -> bool {
    signal.arity > 0 && memchr::memchr3(b'*', b'|', b':', stated).is_some()
}

fn patterns(program: &Program, signal: &Signal, stated: &[u8]) -> Result<Vec<ValuePattern>, String> {
    let members = &program.types[signal.payload].members[..signal.arity];
    read_patterns(&program.types, members, &String::from_utf8_lossy(stated))
}

fn fits_pattern(program: &Program, signal: &Signal, stated: &[u8], printed: &[u8]) -> bool {
    let Ok(patterns) = patterns(program, signal, stated) else { return false };
    let Ok(words) = payload(program, signal, printed) else { return false };
    let types = &program.types;
    let mut pairs = types[signal.payload].members.iter().zip(patterns);
    pairs.all(|(member, pattern)| pattern.matches(types, member.ty, &words[member.offset..]))
}

/// Both are lines without their ends.
pub fn fits(program: &Program, stated: &[u8], printed: &[u8]) -> bool {
    if stated == printed {
        return true;
    }
    let name = name(program, stated);
    named(program, &name).any(|(id, signal)| {
        if !matches!(printed.strip_prefix(signal.name.as_bytes()), Some([] | [b'(', ..])) {
            return false;
        }
        match payload(program, signal, stated) {
            Ok(words) => program.signal_text(id, &words).as_bytes() == printed,
            Err(_) => may_be_pattern(signal, stated) && fits_pattern(program, signal, stated, printed),
        }
    })
}

/// Fails with the reason if no output could fit.
pub fn check(program: &Program, stated: &[u8]) -> Result<(), String> {
    let name = name(program, stated);
    let read = |(_, signal)| match payload(program, signal, stated) {
        Err(_) if may_be_pattern(signal, stated) => patterns(program, signal, stated).map(drop),
        read => read.map(drop),
    };
    named(program, &name).map(read).reduce(Result::or).unwrap_or_else(|| {
        let outputs = program.outputs.iter().map(|&id| program.signals[id].name.as_str());
        Err(format!("`{name}` is no output of {}{}", program.name, hint(&name, outputs)))
    })
}
