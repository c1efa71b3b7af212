//! What a plant is to meet, and what a synthesis may do about it.

use super::additions::Additions;
use super::error::Outcome;
use super::setters::setters;
use super::taste::read_file;
use crate::base::setting::Setting;
use crate::base::vocabulary::Vocabulary;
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
    pub(super) fn additions(&self, vocabulary: &Vocabulary) -> Outcome<Additions> {
        let mut setup = Setup::default();
        for path in &self.files {
            setup.files.push(read_file(FileKind::Requirements, path)?);
        }
        for need in &self.needs {
            setup.files.push((FileKind::Need, vocabulary.name(Setting::Needs).to_owned(), need.clone()));
        }
        Ok(Additions { never: self.never.clone(), mark: self.mark.clone(), setup, ..Additions::default() })
    }
}

/// What [`Control::synthesise_with`](crate::Control::synthesise_with) may disable, and what it writes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SynthesisOptions {
    /// Inputs, beside those that the requirements name.
    pub controllable: Vec<String>,
    /// Whether to give [`Synthesis::sdl`](crate::Synthesis::sdl).
    pub writes_sdl: bool,
    /// Whether to give [`Synthesis::supervisor_file`](crate::Synthesis::supervisor_file).
    /// Such a file only disables inputs, so it settles no `decision any`.
    pub writes_supervisor: bool,
}

setters!(SynthesisOptions { controllable: push String, writes_sdl: set bool, writes_supervisor: set bool });
