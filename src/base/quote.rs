//! The lines of source that a message shows, kept apart from their files.

use super::source::{File, Sources, Span};
use codespan_reporting::{diagnostic as report, files, term};
use std::ops::Range;

/// Longer lines are not quoted: a message should fit on a screen.
const LONGEST_QUOTED_LINE: usize = 1000;

/// Some whole lines of a file.
#[derive(Clone, Debug)]
struct Passage {
    lines: files::SimpleFile<String, String>,
    /// How many lines of the file come before them.
    skipped: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Quote {
    passages: Vec<Passage>,
    labels: Vec<report::Label<usize>>,
    is_too_long: bool,
}

/// `line` counts from 1.
fn line_range(file: &File, line: usize) -> Range<usize> {
    let start = |index: usize| file.line_starts().get(index).copied().unwrap_or(file.text.len());
    start(line - 1)..start(line)
}

impl Quote {
    /// The first line of a span, and the line of the macro that wrote it.
    pub fn new(span: Span, sources: &Sources) -> Quote {
        let file = sources.file(span);
        let line = line_range(file, sources.line(span));
        let mut range = file.range(span);
        range.end = range.end.min(line.start + file.text[line.clone()].trim_end().len()).max(range.start);
        let mut labels = vec![report::Label::primary(sources.index_of(span), range)];
        if let Some((number, line)) = file.origin(span) {
            let whole = line_range(&sources.files[number], line);
            let text = &sources.files[number].text[whole.clone()];
            let start = whole.end - text.trim_start().len();
            let label = report::Label::secondary(number, start..start + text.trim().len());
            labels.push(label.with_message("from this line of the macro"));
        }
        let mut quote = Quote { is_too_long: line.len() > LONGEST_QUOTED_LINE, ..Quote::default() };
        for together in labels.chunk_by(|a, b| a.file_id == b.file_id) {
            quote.add(&sources.files[together[0].file_id], together);
        }
        quote
    }

    fn add(&mut self, file: &File, labels: &[report::Label<usize>]) {
        let lines = labels.iter().map(|label| file.position(label.range.start).0);
        let first = lines.clone().min().unwrap_or(1);
        let start = line_range(file, first).start;
        let end = line_range(file, lines.max().unwrap_or(first)).end;
        for label in labels {
            let range = label.range.start - start..label.range.end - start;
            self.labels.push(report::Label { file_id: self.passages.len(), range, ..label.clone() });
        }
        let lines = files::SimpleFile::new(file.name.clone(), file.text[start..end].to_owned());
        self.passages.push(Passage { lines, skipped: first - 1 });
    }

    /// Writes a message with these lines under it.
    pub fn render(&self, message: report::Diagnostic<usize>, out: &mut dyn term::termcolor::WriteColor) {
        let mut config = term::Config::default();
        if self.is_too_long {
            config.display_style = term::DisplayStyle::Medium;
        }
        // There is nowhere to report that a report could not be written.
        let _ = term::emit(out, &config, self, &message.with_labels(self.labels.clone()));
    }
}

impl<'a> files::Files<'a> for Quote {
    type FileId = usize;
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, id: usize) -> Result<&'a str, files::Error> {
        Ok(self.passages[id].lines.name())
    }

    fn source(&'a self, id: usize) -> Result<&'a str, files::Error> {
        Ok(self.passages[id].lines.source())
    }

    fn line_index(&'a self, id: usize, offset: usize) -> Result<usize, files::Error> {
        self.passages[id].lines.line_index((), offset)
    }

    fn line_number(&'a self, id: usize, line: usize) -> Result<usize, files::Error> {
        Ok(self.passages[id].skipped + line + 1)
    }

    fn line_range(&'a self, id: usize, line: usize) -> Result<Range<usize>, files::Error> {
        self.passages[id].lines.line_range((), line)
    }
}
