//! Sentences that name settings, and are put into words only for a reader.

use super::setting::Setting;
use super::vocabulary::Vocabulary;
use std::fmt;

/// A sentence in which each [`Setting`] stays a value. `Display` calls them by the library's names.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Message(Vec<Part>);

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Part {
    Text(String),
    Setting(Setting),
    /// Left out for a reader who lacks one of the settings that stand directly in it.
    Advice(Message),
}

/// Joins texts, settings and other messages.
macro_rules! message {
    ($($part:expr),+ $(,)?) => { $crate::base::message::Message::default()$(.then($part))+ };
}

/// The same for a clause that is of use only to a reader who can change its settings.
macro_rules! advice {
    ($($part:expr),+ $(,)?) => { $crate::base::message::message![$($part),+].into_advice() };
}

pub(crate) use {advice, message};

impl Message {
    pub(crate) fn then(mut self, next: impl Into<Message>) -> Message {
        self.0.extend(next.into().0);
        self
    }

    pub(crate) fn into_advice(self) -> Message {
        Message(vec![Part::Advice(self)])
    }

    /// Without its settings and its advice.
    pub(crate) fn own_words(&self) -> String {
        self.0.iter().filter_map(|part| if let Part::Text(text) = part { Some(text.as_str()) } else { None }).collect()
    }

    /// Those that it names, in order: the one that is wrong, or those that would help.
    pub fn settings(&self) -> Vec<Setting> {
        let of_part = |part: &Part| match part {
            Part::Text(_) => Vec::new(),
            Part::Setting(setting) => vec![*setting],
            Part::Advice(advice) => advice.settings(),
        };
        self.0.iter().flat_map(of_part).collect()
    }

    /// With a caller's names for the settings.
    pub fn to_text(&self, vocabulary: &Vocabulary) -> String {
        let is_lacking = |part: &Part| matches!(part, Part::Setting(setting) if !vocabulary.offers(*setting));
        let mut text = String::new();
        for part in &self.0 {
            match part {
                Part::Text(words) => text += words,
                Part::Setting(setting) => text += vocabulary.name(*setting),
                Part::Advice(advice) if advice.0.iter().any(is_lacking) => {}
                Part::Advice(advice) => text += &advice.to_text(vocabulary),
            }
        }
        text
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.to_text(&Vocabulary::default()))
    }
}

impl From<String> for Message {
    fn from(text: String) -> Message {
        Message(vec![Part::Text(text)])
    }
}

impl From<&str> for Message {
    fn from(text: &str) -> Message {
        text.to_owned().into()
    }
}

impl From<&String> for Message {
    fn from(text: &String) -> Message {
        text.clone().into()
    }
}

impl From<Setting> for Message {
    fn from(setting: Setting) -> Message {
        Message(vec![Part::Setting(setting)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn advice_is_left_out_as_far_as_its_settings_are_lacking() {
        let full = message!["full", advice!["; raise ", Setting::Queue, advice![" or ", Setting::Tick]]];
        let all = Vocabulary::default().with_name(Setting::Queue, "Q");
        assert_eq!(full.to_text(&all), "full; raise Q or Limits::tick");
        assert_eq!(full.to_text(&all.clone().without(Setting::Tick)), "full; raise Q");
        assert_eq!(full.to_text(&all.without(Setting::Queue)), "full");
    }
}
