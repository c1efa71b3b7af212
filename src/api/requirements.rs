//! What a plant is to meet.

use super::additions::Additions;
use super::error::Outcome;
use super::setters::setters;
use super::taste::read_file;
use crate::project::Setup;
use crate::project::files::FileKind;
use std::path::PathBuf;

/// What [`Control::synthesise`](super::Control::synthesise) makes a plant meet, and what
/// [`Control::check_requirements`](super::Control::check_requirements) holds it to.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Requirements {
    /// Conditions that no state may meet, such as `buffer.held > 3`.
    pub never: Vec<String>,
    /// A condition that must stay within reach.
    pub mark: Option<String>,
    /// Inputs that may happen only on a condition, as in `start needs buffer.held < 3`.
    pub needs: Vec<String>,
    /// Files of `controllable`, `never`, `always`, `mark` and `needs`.
    pub files: Vec<PathBuf>,
}

setters!(Requirements { never: push String, mark: some_into String, needs: push String, files: push PathBuf });

impl Requirements {
    pub(super) fn additions(&self) -> Outcome<Additions> {
        let mut setup = Setup::default();
        for path in &self.files {
            setup.files.push(read_file(FileKind::Requirements, path)?);
        }
        for need in &self.needs {
            setup.files.push((FileKind::Requirements, "--need".to_owned(), need.clone()));
        }
        Ok(Additions { never: self.never.clone(), mark: self.mark.clone(), setup, ..Additions::default() })
    }
}
