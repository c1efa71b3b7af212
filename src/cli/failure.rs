//! Why a command did not end with 0, and how that is said.

use crate::{Diagnostic, Error, ErrorKind, Vocabulary};
use codespan_reporting::term::termcolor::{ColorChoice, StandardStream, WriteColor};
use std::io::{self, IsTerminal, Write};

pub struct Failure {
    pub status: u8,
    /// Empty if the result says it.
    pub diagnostics: Vec<Diagnostic>,
}

pub type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    pub fn said(kind: ErrorKind) -> Failure {
        let status = match kind {
            ErrorKind::Misbehaves => 1,
            ErrorKind::BadInput => 2,
            ErrorKind::Limit => 3,
        };
        Failure { status, diagnostics: Vec::new() }
    }

    pub fn new(kind: ErrorKind, message: &str) -> Failure {
        Failure { diagnostics: vec![Diagnostic::error(message)], ..Failure::said(kind) }
    }

    pub fn bad_input(message: &str) -> Failure {
        Failure::new(ErrorKind::BadInput, message)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        match error.write_error() {
            Some(io::ErrorKind::BrokenPipe) => Failure { status: 0, diagnostics: Vec::new() },
            _ => Failure { diagnostics: error.diagnostics(), ..Failure::said(error.kind()) },
        }
    }
}

/// Writes to standard error, in colour on a terminal unless NO_COLOR is set.
pub fn print<'d>(diagnostics: impl IntoIterator<Item = &'d Diagnostic>, vocabulary: &Vocabulary) {
    let in_colour = io::stderr().is_terminal() && StandardStream::stderr(ColorChoice::Auto).supports_color();
    let text = if in_colour { Diagnostic::to_coloured_text } else { Diagnostic::to_text };
    // There is nowhere to report that standard error is closed.
    let _ = io::stderr()
        .write_all(diagnostics.into_iter().map(|each| text(each, vocabulary)).collect::<String>().as_bytes());
}
