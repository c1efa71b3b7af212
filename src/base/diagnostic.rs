//! Errors and warnings about source text.

use crate::base::source::{Sources, Span};
use codespan_reporting::{diagnostic as report, files, term};
use rustc_hash::FxHashSet;
use serde_json::{Value as Json, json};
use std::ops::Range;

/// Longer lines are not quoted: a message should fit on a screen.
const LONGEST_QUOTED_LINE: usize = 1000;

/// The name that stands in a tree for what could not be read.
pub const HOLE: &str = "?";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub span: Option<Span>,
    pub help: Option<String>,
    /// Some text, and what to write in its place.
    pub fix: Option<(Span, String)>,
}

impl Diagnostic {
    pub fn error(span: Span, message: impl Into<String>) -> Self {
        Diagnostic { span: Some(span), ..Diagnostic::unplaced(message) }
    }

    pub fn unplaced(message: impl Into<String>) -> Self {
        Diagnostic { severity: Severity::Error, message: message.into(), span: None, help: None, fix: None }
    }

    pub fn warning(span: Span, message: impl Into<String>) -> Self {
        Diagnostic { severity: Severity::Warning, ..Diagnostic::error(span, message) }
    }

    pub fn unsupported(span: Span, construct: &str) -> Self {
        Diagnostic::error(span, format!("unsupported construct: {construct}"))
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    pub fn suggest<'a>(mut self, wrong: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        if let Some(name) = closest(wrong, known) {
            self.help = Some(format!("did you mean `{name}`?"));
            self.fix =
                self.span.filter(|span| (span.end - span.start) as usize == wrong.len()).zip(Some(name.to_owned()));
        }
        self
    }

    pub fn fix(self, span: Span, text: impl Into<String>) -> Self {
        Diagnostic { fix: Some((span, text.into())), ..self }
    }

    pub fn render(&self, sources: &Sources, out: &mut dyn term::termcolor::WriteColor) {
        let mut shown = match self.severity {
            Severity::Error => report::Diagnostic::error(),
            Severity::Warning => report::Diagnostic::warning(),
        };
        let mut config = term::Config::default();
        shown.message.clone_from(&self.message);
        shown.notes.extend(self.help.iter().map(|help| format!("help: {help}")));
        if let Some(span) = self.span {
            let file = sources.file(span);
            let mut range = file.range(span);
            let line = files::Files::line_range(sources, sources.index_of(span), sources.line(span) - 1);
            let line = line.unwrap_or_default();
            range.end = range.end.min(line.start + file.text[line.clone()].trim_end().len()).max(range.start);
            if line.len() > LONGEST_QUOTED_LINE {
                config.display_style = term::DisplayStyle::Medium;
            }
            shown.labels.push(report::Label::primary(sources.index_of(span), range));
            if let Some((number, line)) = file.origin(span) {
                let whole = files::Files::line_range(sources, number, line - 1).unwrap_or_default();
                let text = &sources.files[number].text[whole.clone()];
                let start = whole.end - text.trim_start().len();
                let label = report::Label::secondary(number, start..start + text.trim().len());
                shown.labels.push(label.with_message("from this line of the macro"));
            }
        }
        // There is nowhere to report that a report could not be written.
        let _ = term::emit(out, &config, sources, &shown);
    }

    pub fn to_text(&self, sources: &Sources) -> String {
        let mut out = term::termcolor::NoColor::new(Vec::new());
        self.render(sources, &mut out);
        String::from_utf8_lossy(&out.into_inner()).into_owned()
    }

    pub fn to_json(&self, sources: &Sources) -> Json {
        let severity = if self.severity == Severity::Error { "error" } else { "warning" };
        let mut json = json!({"severity": severity, "message": self.message, "help": self.help});
        if let Some(span) = self.span {
            let file = sources.file(span);
            let (start, end) = (file.position(file.range(span).start), file.position(file.range(span).end));
            json["file"] = json!(file.name);
            for (key, value) in [("line", start.0), ("column", start.1), ("end_line", end.0), ("end_column", end.1)] {
                json[key] = json!(value);
            }
        }
        json
    }
}

/// The known name that `wrong` is most likely a slip for.
pub fn closest<'a>(wrong: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let wrong = wrong.to_lowercase();
    let allowed = (wrong.chars().count() / 3).clamp(1, 4);
    let near = known.into_iter().filter(|name| name.len().abs_diff(wrong.len()) <= 2 * allowed && name.len() < 200);
    let scored = near.map(|name| (strsim::osa_distance(&wrong, &name.to_lowercase()), name));
    scored.filter(|&(distance, _)| distance <= allowed).min().map(|(_, name)| name)
}

/// `; did you mean ...?`, or nothing.
pub fn hint<'a>(wrong: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    closest(wrong, known).map(|name| format!("; did you mean `{name}`?")).unwrap_or_default()
}

pub fn count_of(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// What one run has to say, each thing once.
#[derive(Debug, Default)]
pub struct Diagnostics {
    pub list: Vec<Diagnostic>,
    seen: FxHashSet<(Option<Span>, bool, String)>,
    errors: usize,
    /// The errors after which the rest of a file could still be read.
    pub mended: usize,
    pub holes: Holes,
}

/// The text that had to be changed or left out for the rest to be read.
#[derive(Clone, Debug, Default)]
pub struct Holes {
    pub spans: Vec<Span>,
    /// Whether some of it was more than an action, so that little but a wrong name can be told for sure.
    pub is_upset: bool,
}

impl Diagnostics {
    pub fn push(&mut self, diagnostic: Diagnostic) {
        if self.seen.insert((diagnostic.span, diagnostic.severity == Severity::Error, diagnostic.message.clone())) {
            self.errors += usize::from(diagnostic.severity == Severity::Error);
            self.list.push(diagnostic);
        }
    }

    pub fn errors(&self) -> usize {
        self.errors
    }

    /// Whether the trees are whole enough to be checked.
    pub fn has_trees(&self) -> bool {
        self.errors == self.mended
    }

    /// Adds what was found in trees that may have been mended, without what could be an echo of that.
    pub fn add_later(&mut self, later: Diagnostics, sources: &Sources) {
        let words =
            |span: Span| sources.text(span).split(|c: char| !c.is_alphanumeric() && c != '_').map(str::to_lowercase);
        let (is_mended, Holes { spans, is_upset }) = (self.mended > 0, self.holes.clone());
        let lost: FxHashSet<String> = spans.iter().flat_map(|&hole| words(hole)).chain([HOLE.to_owned()]).collect();
        let mut unknown = FxHashSet::default();
        for found in later.list {
            let mut names = found.message.split('`').skip(1).step_by(2).map(str::to_lowercase);
            let is_unknown = found.message.starts_with("unknown ") && found.severity == Severity::Error;
            // One missing declaration is one mistake, however often the name is used.
            let is_told = is_unknown && !unknown.insert(names.clone().collect::<Vec<_>>());
            let is_near = |span: Span| spans.iter().any(|hole| hole.start <= span.end && span.start <= hole.end);
            let is_echo = found.severity == Severity::Warning
                || (is_upset && !is_unknown)
                || found.span.is_none_or(is_near)
                || names.any(|name| lost.contains(&name));
            if !(is_told || (is_mended && is_echo)) {
                self.push(found);
            }
        }
    }

    /// Errors before warnings, each in the order of the source.
    pub fn sorted(mut self) -> Vec<Diagnostic> {
        self.list.sort_by_key(|found| (found.severity == Severity::Warning, found.span));
        self.list
    }
}

impl<'a> files::Files<'a> for Sources {
    type FileId = usize;
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, id: usize) -> Result<&'a str, files::Error> {
        Ok(&self.files[id].name)
    }

    fn source(&'a self, id: usize) -> Result<&'a str, files::Error> {
        Ok(&self.files[id].text)
    }

    fn line_index(&'a self, id: usize, offset: usize) -> Result<usize, files::Error> {
        Ok(self.files[id].line_starts().partition_point(|&start| start <= offset) - 1)
    }

    fn line_range(&'a self, id: usize, line: usize) -> Result<Range<usize>, files::Error> {
        let file = &self.files[id];
        let start = |line: usize| file.line_starts().get(line).copied().unwrap_or(file.text.len());
        Ok(start(line)..start(line + 1))
    }
}
