//! What a caller calls the settings.

use super::setting::Setting;
use std::collections::{BTreeMap, BTreeSet};

/// The names under which a program offers the library's settings to its own users. At first they are the library's.
///
/// ```
/// use sdlc::{Kind, Model, Setting, Vocabulary};
///
/// let model = Model::load(["examples/paper.sdl"])?;
/// let error = model.control().with_max_states(3).automaton("example", Kind::Supervised).unwrap_err();
/// assert_eq!(error.settings(), [Setting::MaxStates]);
/// let vocabulary = Vocabulary::default().with_name(Setting::MaxStates, "the slider");
/// assert!(error.to_text(&vocabulary).ends_with("more states than the slider allows"));
/// # Ok::<(), sdlc::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Vocabulary {
    names: BTreeMap<Setting, String>,
    lacking: BTreeSet<Setting>,
}

impl Vocabulary {
    /// Gives a setting another name.
    #[must_use]
    pub fn with_name(mut self, setting: Setting, name: impl Into<String>) -> Self {
        self.names.insert(setting, name.into());
        self
    }

    /// Has messages leave out their advice to change a setting, since the user cannot.
    #[must_use]
    pub fn without(mut self, setting: Setting) -> Self {
        self.lacking.insert(setting);
        self
    }

    /// What messages call a setting.
    pub fn name(&self, setting: Setting) -> &str {
        self.names.get(&setting).map_or(setting.name(), String::as_str)
    }

    /// Whether the user can change a setting.
    pub fn offers(&self, setting: Setting) -> bool {
        !self.lacking.contains(&setting)
    }
}
