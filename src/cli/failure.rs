//! Why a command did not end with 0, and how that is said.

use crate::automata::TableError;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Sources;
use crate::ir::Fault;
use crate::jit::JitError;
use crate::search::Limit;
use crate::search::environment::EnvironmentError;
use crate::trace::TraceError;
use codespan_reporting::term::termcolor::{BufferedStandardStream, ColorChoice};
use std::io::{self, IsTerminal, Write};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// Also when the reader of our output has gone.
    Done = 0,
    Misbehaves = 1,
    BadInput = 2,
    Limit = 3,
}

#[derive(Debug)]
pub struct Failure {
    pub status: Status,
    /// `None` if it has been said.
    pub message: Option<String>,
}

pub type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    pub fn bad_input(message: impl Into<String>) -> Failure {
        Failure { status: Status::BadInput, message: Some(message.into()) }
    }

    pub fn limit(message: impl Into<String>) -> Failure {
        Failure { status: Status::Limit, message: Some(message.into()) }
    }

    pub fn said(status: Status) -> Failure {
        Failure { status, message: None }
    }

    /// Says a diagnostic now, while its sources are at hand.
    pub fn placed(status: Status, diagnostic: Diagnostic, sources: &Sources) -> Failure {
        print(&[diagnostic], sources);
        Failure::said(status)
    }

    pub fn fault(context: &str, fault: Fault, sources: &Sources) -> Failure {
        let status = if fault.kind.is_limit() { Status::Limit } else { Status::Misbehaves };
        Failure::placed(status, Diagnostic::error(fault.span, format!("{context}{}", fault.message())), sources)
    }

    /// A fault in a search that is no finding: a limit, or a condition that cannot be evaluated.
    pub fn in_search(fault: Fault, sources: &Sources) -> Failure {
        let is_in_condition = sources.file(fault.span).name.starts_with("--");
        let failure =
            Failure::fault(if is_in_condition { "in some state that can be reached: " } else { "" }, fault, sources);
        if is_in_condition { Failure::said(Status::BadInput) } else { failure }
    }

    pub fn of_table(error: TableError, what: &str, sources: &Sources) -> Failure {
        match error {
            TableError::Fault(fault) => Failure::in_search(fault, sources),
            TableError::Limit(limit) => Failure::limit(format!("{what} is too large: {}", limit_text(limit))),
        }
    }

    pub fn of_writing(error: io::Error, name: &str) -> Failure {
        if error.kind() == io::ErrorKind::BrokenPipe {
            Failure::said(Status::Done)
        } else {
            Failure::bad_input(format!("cannot write {name}: {error}"))
        }
    }
}

pub fn limit_text(limit: Limit) -> &'static str {
    match limit {
        Limit::States => "it has more states than --max-states allows",
        Limit::Transitions => "it has more transitions than --max-states allows; --only and --values make them fewer",
        Limit::Memory => "it needs more memory than --max-memory allows",
    }
}

impl From<JitError> for Failure {
    fn from(error: JitError) -> Failure {
        Failure::limit(error.to_string())
    }
}

impl From<TraceError> for Failure {
    fn from(error: TraceError) -> Failure {
        Failure::bad_input(error.message)
    }
}

impl From<EnvironmentError> for Failure {
    fn from(error: EnvironmentError) -> Failure {
        match error {
            EnvironmentError::Wrong(message) => Failure::bad_input(message),
            EnvironmentError::TooWide(message) => Failure::limit(message),
        }
    }
}

/// Writes to standard error, in colour on a terminal unless NO_COLOR is set.
pub fn print(diagnostics: &[Diagnostic], sources: &Sources) {
    let mut stream =
        BufferedStandardStream::stderr(if io::stderr().is_terminal() { ColorChoice::Auto } else { ColorChoice::Never });
    diagnostics.iter().for_each(|diagnostic| diagnostic.render(sources, &mut stream));
    // There is nowhere to report that standard error is closed.
    let _ = stream.flush();
}

/// A plain line on standard error.
pub fn say(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}
