//! What one line of a text trace means, and the line for an event.

use super::names::ShortNames;
use crate::base::diagnostic::hint;
use crate::base::source::decode_8_bit;
use crate::ir::{Program, Stimulus, Word, real, real_word};
use crate::values::read::Reader;
use crate::values::show::real_text;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The events that a model's traces can hold.
pub struct Alphabet {
    pub program: Arc<Program>,
    /// For each stimulus, the defaults of its parameters.
    pub defaults: Vec<Vec<Word>>,
    names: FxHashMap<String, u16>,
    pub short: Box<ShortNames>,
}

/// What to add to the message for a bad line, if it seems to come from another kind of file.
fn other_format(line: &[u8]) -> &'static str {
    let head = line.split(|&byte| byte == b'(').next().unwrap_or_default();
    let cells = head.trim_ascii().split(|byte| b";\t".contains(byte)).filter(|cell| !cell.is_empty());
    if line.contains(&0x1B) {
        ". It holds a terminal's colour codes; save the trace without colours"
    } else if head.iter().any(|byte| b",\"".contains(byte)) || cells.count() > 1 {
        ". This looks like CSV; a trace has no header and no columns, but one signal a line, as in `data(3, true)`"
    } else {
        ""
    }
}

impl Alphabet {
    pub fn new(program: Arc<Program>) -> Alphabet {
        let payload = |signal| program.types.default_value(program.signals[signal].payload);
        let defaults: Vec<Vec<Word>> =
            program.stimuli.iter().map(|stimulus| stimulus.signal.map(payload).unwrap_or_default()).collect();
        let mut names = FxHashMap::default();
        for (code, stimulus) in program.stimuli.iter().enumerate() {
            let plain = stimulus.signal.map_or("none", |signal| &program.signals[signal].name);
            for name in [stimulus.name.clone(), format!("{}.{plain}", program.processes[stimulus.process].name)] {
                names.entry(name.to_lowercase()).or_insert(code as u16);
            }
        }
        let is_bare = |stimulus: &Stimulus| stimulus.signal.is_none_or(|signal| program.signals[signal].arity == 0);
        let short = ShortNames::new(program.stimuli.iter().map(|stimulus| (stimulus.name.as_str(), is_bare(stimulus))));
        Alphabet { program, defaults, names, short }
    }

    pub fn time_code(&self) -> u16 {
        self.defaults.len() as u16
    }

    fn code(&self, name: &[u8]) -> Result<u16, String> {
        if let Some(code) = self.short.code(name) {
            return Ok(code);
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
            message + other_format(line)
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
