//! Places in the sources, as results give them.

use crate::base::message::Message;
use crate::base::source::{Sources, Span};
use crate::ir::Fault;
use std::fmt;

/// A stretch of a source. Lines and columns count from 1, and `Display` gives `file:line`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Location {
    /// Its name. For a condition that is given as a setting, the name of the setting.
    pub file: String,
    /// Of its first character.
    pub line: usize,
    /// Of the same, in characters.
    pub column: usize,
    /// Of what follows its last.
    pub end_line: usize,
    /// Of the same.
    pub end_column: usize,
}

impl Location {
    pub(super) fn new(span: Span, sources: &Sources) -> Location {
        let file = sources.file(span);
        let range = file.range(span);
        let (line, column) = file.position(range.start);
        let (end_line, end_column) = file.position(range.end);
        Location { file: file.name.clone(), line, column, end_line, end_column }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

/// A run-time error of a model, as a part of a result.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct RunTimeError {
    /// Such as `division by zero`.
    pub message: Message,
    /// Of the expression or the statement.
    pub place: Location,
}

impl RunTimeError {
    pub(super) fn new(fault: Fault, sources: &Sources) -> RunTimeError {
        RunTimeError { message: fault.message(), place: Location::new(fault.span, sources) }
    }
}
