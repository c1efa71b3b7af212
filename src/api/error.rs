//! Errors and warnings, as a client of the library gets them.

use crate::automata::TableError;
use crate::base::diagnostic::{self, Severity};
use crate::base::source::Sources;
use crate::ir::Fault;
use crate::jit::NoMemory;
use crate::project::Rejected;
use crate::search::Limit;
use crate::search::environment::EnvironmentError;
use crate::sim::Stop;
use crate::trace::TraceError;
use codespan_reporting::term::termcolor::Ansi;
use std::io;

/// What kind of thing went wrong. These are the program's exit codes 2, 1 and 3.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An error in the source, a trace or an argument.
    BadInput,
    /// A run-time error of the model.
    Misbehaves,
    /// One of the stated limits.
    Limit,
}

/// An error or a warning, laid out with its source line.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    is_error: bool,
    plain: String,
    coloured: String,
}

impl Diagnostic {
    pub(super) fn new(inner: &diagnostic::Diagnostic, sources: &Sources) -> Diagnostic {
        let mut coloured = Ansi::new(Vec::new());
        inner.render(sources, &mut coloured);
        let coloured = String::from_utf8_lossy(&coloured.into_inner()).into_owned();
        Diagnostic { is_error: inner.severity == Severity::Error, plain: inner.to_text(sources), coloured }
    }

    /// An error that has no place in a source.
    pub fn error(message: &str) -> Diagnostic {
        Diagnostic::new(&diagnostic::Diagnostic::unplaced(message), &Sources::default())
    }

    /// False for a warning.
    pub fn is_error(&self) -> bool {
        self.is_error
    }

    /// Whole lines, with a terminal's colour codes if asked.
    pub fn text(&self, in_colour: bool) -> &str {
        if in_colour { &self.coloured } else { &self.plain }
    }
}

/// An error. Its text names the cause and the place, and may run over several lines.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
    placed: Vec<Diagnostic>,
    writing: Option<io::ErrorKind>,
}

pub(super) type Outcome<T = ()> = Result<T, Error>;

impl Error {
    /// Whose fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The same error, laid out for a person.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        if self.placed.is_empty() { vec![Diagnostic::error(&self.message)] } else { self.placed.clone() }
    }

    /// Why an output could not be written, if that is the error.
    pub fn write_error(&self) -> Option<io::ErrorKind> {
        self.writing
    }

    pub(super) fn new(kind: ErrorKind, message: impl ToString) -> Error {
        Error { kind, message: message.to_string(), placed: Vec::new(), writing: None }
    }

    pub(super) fn bad_input(message: impl ToString) -> Error {
        Error::new(ErrorKind::BadInput, message)
    }

    pub(super) fn limit(message: impl ToString) -> Error {
        Error::new(ErrorKind::Limit, message)
    }

    pub(super) fn placed(kind: ErrorKind, all: &[diagnostic::Diagnostic], sources: &Sources) -> Error {
        let placed: Vec<Diagnostic> =
            all.iter().map(|each| Diagnostic::new(each, sources)).filter(Diagnostic::is_error).collect();
        Error {
            message: placed.iter().map(|each| each.text(false)).collect::<String>().trim_end().to_owned(),
            placed,
            ..Error::new(kind, "")
        }
    }

    pub(super) fn rejected(Rejected { sources, diagnostics }: Rejected) -> Error {
        Error::placed(ErrorKind::BadInput, &diagnostics, &sources)
    }

    pub(super) fn fault(context: &str, fault: Fault, sources: &Sources) -> Error {
        let kind = if fault.kind.is_limit() { ErrorKind::Limit } else { ErrorKind::Misbehaves };
        Error::placed(
            kind,
            &[diagnostic::Diagnostic::error(fault.span, format!("{context}{}", fault.message()))],
            sources,
        )
    }

    /// A fault in a search that is no finding: a limit, or a condition that cannot be evaluated.
    pub(super) fn in_search(fault: Fault, sources: &Sources) -> Error {
        match sources.file(fault.span).name.starts_with("--") {
            true => Error::fault("in some state that can be reached: ", fault, sources).with_kind(ErrorKind::BadInput),
            false => Error::fault("", fault, sources),
        }
    }

    pub(super) fn with_kind(self, kind: ErrorKind) -> Error {
        Error { kind, ..self }
    }

    pub(super) fn of_table(error: TableError, what: &str, sources: &Sources) -> Error {
        match error {
            TableError::Fault(fault) => Error::in_search(fault, sources),
            TableError::Limit(limit) => Error::limit(format!("{what} is too large: {}", limit_text(limit))),
        }
    }

    /// Why a run of the trace with this name ended early.
    pub(super) fn of_stop(stop: Stop, name: &str, model: &str, sources: &Sources) -> Error {
        match stop {
            Stop::NoMemory => NoMemory.into(),
            Stop::Damaged { step } => Error::bad_input(format!("{name}: step {step} is not possible in {model}")),
            Stop::TooManyResults { line } => Error::too_many_results(&format!("{name}:{line}")),
            Stop::Fault { step, fault } => Error::fault(&at_step(step), fault, sources),
        }
    }

    pub(super) fn too_many_results(place: &str) -> Error {
        let most = crate::base::limits::WAITING_RESULTS;
        Error::bad_input(format!("{place}: {most} earlier `<-` lines still wait for calls, and no more may"))
    }

    /// The message without its source line, to stand inside a result.
    pub(super) fn headline(&self) -> String {
        self.message.lines().next().unwrap_or_default().trim_start_matches("error: ").to_owned()
    }

    pub(super) fn of_writing(error: io::Error) -> Error {
        Error { writing: Some(error.kind()), ..Error::bad_input(error) }
    }
}

/// The start of a message about a step of a run.
pub(super) fn at_step(step: u64) -> String {
    if step == 0 { "at the start: ".to_owned() } else { format!("step {step}: ") }
}

pub(super) fn limit_text(limit: Limit) -> &'static str {
    match limit {
        Limit::States => "it has more states than --max-states allows",
        Limit::Transitions => "it has more transitions than --max-states allows; --only and --values make them fewer",
        Limit::Precision => "it found only counterexamples that no delays fit, since it keeps old stored times roughly",
        Limit::Queue => {
            "a queue passes 1,024 signals, and may grow without end; with --queue K that is an overflow, whose counterexample shows how"
        }
        Limit::Swarm => "a swarm tries only some runs; a longer --swarm tries more",
        Limit::Memory => "it needs more memory than --max-memory allows",
    }
}

impl From<NoMemory> for Error {
    fn from(error: NoMemory) -> Error {
        Error::limit(error)
    }
}

impl From<TraceError> for Error {
    fn from(error: TraceError) -> Error {
        Error::bad_input(error)
    }
}

impl From<EnvironmentError> for Error {
    fn from(error: EnvironmentError) -> Error {
        match error {
            EnvironmentError::Wrong(message) => Error::bad_input(message),
            EnvironmentError::TooWide(message) => Error::limit(message),
        }
    }
}
