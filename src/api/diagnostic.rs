//! Errors and warnings about a source, as a client of the library gets them.

use super::location::Location;
use crate::base::diagnostic::{self, Severity};
use crate::base::message::Message;
use crate::base::quote::Quote;
use crate::base::source::Sources;
use crate::base::vocabulary::Vocabulary;
use codespan_reporting::diagnostic as report;
use codespan_reporting::term::termcolor::{Ansi, NoColor, WriteColor};
use std::fmt;

/// An error or a warning. `Display` lays it out with its source line.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diagnostic {
    /// Which of the two.
    pub severity: Severity,
    /// What is wrong.
    pub message: Message,
    /// How to mend it.
    pub help: Option<Message>,
    /// `None` if it is of the model as a whole, or of a setting.
    pub place: Option<Location>,
    quote: Quote,
}

impl Diagnostic {
    pub(super) fn new(inner: &diagnostic::Diagnostic, sources: &Sources) -> Diagnostic {
        Diagnostic {
            severity: inner.severity,
            message: inner.message.clone(),
            help: inner.help.clone(),
            place: inner.span.map(|span| Location::new(span, sources)),
            quote: inner.span.map(|span| Quote::new(span, sources)).unwrap_or_default(),
        }
    }

    /// An error that has no place in a source.
    pub fn error(message: impl Into<Message>) -> Diagnostic {
        Diagnostic::new(&diagnostic::Diagnostic::unplaced(message), &Sources::default())
    }

    /// False for a warning.
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    fn render(&self, vocabulary: &Vocabulary, out: &mut dyn WriteColor) {
        let mut shown = if self.is_error() { report::Diagnostic::error() } else { report::Diagnostic::warning() };
        shown.message = self.message.to_text(vocabulary);
        shown.notes.extend(self.help.iter().map(|help| format!("help: {}", help.to_text(vocabulary))));
        self.quote.render(shown, out);
    }

    /// Whole lines, with a caller's names for the settings.
    pub fn to_text(&self, vocabulary: &Vocabulary) -> String {
        let mut out = NoColor::new(Vec::new());
        self.render(vocabulary, &mut out);
        String::from_utf8_lossy(&out.into_inner()).into_owned()
    }

    /// The same with a terminal's colour codes.
    pub fn to_coloured_text(&self, vocabulary: &Vocabulary) -> String {
        let mut out = Ansi::new(Vec::new());
        self.render(vocabulary, &mut out);
        String::from_utf8_lossy(&out.into_inner()).into_owned()
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.to_text(&Vocabulary::default()))
    }
}
