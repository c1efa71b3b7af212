//! A run-time error in words.

use crate::{RunTimeError, Vocabulary};

impl RunTimeError {
    /// Its message and then its place.
    pub fn to_text(&self, vocabulary: &Vocabulary) -> String {
        format!("{}, at {}", self.message.to_text(vocabulary), self.place)
    }
}
