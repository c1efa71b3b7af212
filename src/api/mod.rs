//! The public interface. It holds no type from inside the crate, so that those can change.

mod control;
mod machine;

pub use control::{Automaton, Control, Kind, Languages, State, Transition};
pub use machine::Machine;

use crate::base::diagnostic::{Diagnostic, Severity};
use crate::base::source::{Sources, decode};
use crate::ir::Fault;
use crate::project::load::Loader;
use crate::project::{self, Compiled, Rejected, Request};
use std::path::Path;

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

/// An error. Its text names the cause and the place, and may run over several lines.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

impl Error {
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    fn new(kind: ErrorKind, message: impl ToString) -> Error {
        Error { kind, message: message.to_string() }
    }

    fn rejected(Rejected { sources, diagnostics }: Rejected) -> Error {
        let errors = diagnostics.iter().filter(|diagnostic| diagnostic.severity == Severity::Error);
        Error::new(ErrorKind::BadInput, errors.map(|error| error.to_text(&sources)).collect::<String>().trim_end())
    }

    fn fault(context: &str, fault: Fault, sources: &Sources) -> Error {
        let kind = if fault.kind.is_limit() { ErrorKind::Limit } else { ErrorKind::Misbehaves };
        Error::new(
            kind,
            Diagnostic::error(fault.span, format!("{context}{}", fault.message())).to_text(sources).trim_end(),
        )
    }
}

fn on_deep_stack<T: Send>(work: impl FnOnce() -> Result<T, Error> + Send) -> Result<T, Error> {
    project::with_deep_stack(work)
        .map_err(|error| Error::new(ErrorKind::Limit, format!("cannot start a thread: {error}")))?
}

/// SDL and its ASN.1, read and checked.
#[derive(Debug)]
pub struct Model(Compiled);

impl Model {
    fn compile(add: impl FnOnce(&mut Loader) + Send) -> Result<Model, Error> {
        on_deep_stack(|| {
            let mut loader = Loader::default();
            add(&mut loader);
            project::compile(loader, &Request::default()).map(Model).map_err(Error::rejected)
        })
    }

    /// Reads files or a folder, and the files that belong with them, as the program does.
    pub fn load(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Model, Error> {
        let paths: Vec<_> = paths.into_iter().map(|path| path.as_ref().to_owned()).collect();
        Model::compile(|loader| loader.add_paths(&paths))
    }

    /// Checks one SDL text. `name` is what messages call it.
    pub fn parse(name: &str, text: &str) -> Result<Model, Error> {
        Model::from_files(&[(name, text.as_bytes())])
    }

    /// Checks files that are given as names and contents, and reads nothing else. Those named `.asn` are ASN.1.
    pub fn from_files(files: &[(&str, &[u8])]) -> Result<Model, Error> {
        Model::compile(|loader| {
            files.iter().for_each(|(name, bytes)| {
                loader.add_text(Path::new(name), decode(bytes), crate::project::load::is_asn1(Path::new(name)))
            })
        })
    }

    /// Each with its source line, as `sdlc check` prints it.
    pub fn warnings(&self) -> Vec<String> {
        self.0.warnings.iter().map(|warning| warning.to_text(&self.0.sources)).collect()
    }

    pub fn processes(&self) -> Vec<&str> {
        self.0.program.processes.iter().map(|process| process.name.as_str()).collect()
    }

    /// The names that can start a line of a trace.
    pub fn inputs(&self) -> Vec<&str> {
        self.0.program.stimuli.iter().map(|stimulus| stimulus.name.as_str()).collect()
    }

    /// Lowers each process to an EFSM, and splits that into a plant and a supervisor.
    pub fn control(&self) -> Control<'_> {
        Control::new(&self.0)
    }
}
