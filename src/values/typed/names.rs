//! Matches Rust's names with the model's, and remembers each match so that a step compares no text.

use crate::base::diagnostic::hint;
use std::cell::Cell;

type RustNames = &'static [&'static str];

/// A Rust enum may have variants that the model lacks, as when it serves several models.
const SPARE_PLACES: usize = 32;
const NO_NAME: &str = "no name of a Rust type";

/// Those of the literals, the fields or the alternatives of one type.
pub struct Names {
    own: Vec<String>,
    /// By its place in a Rust type: the name that was last seen there, and which of ours it is.
    positions: Vec<Cell<(&'static str, usize)>>,
    /// For each of ours: the names of the Rust type that last asked, and the one among them that matches.
    spellings: Vec<Cell<(RustNames, Option<&'static str>)>>,
}

/// `SafeMode`, `safe_mode` and `safe-mode` are the same.
fn letters(name: &str) -> impl Iterator<Item = char> {
    name.chars().filter(|each| each.is_alphanumeric()).flat_map(char::to_lowercase)
}

/// The name that is spelt like another, or else the only one that has its letters.
fn closest<'n>(wanted: &str, among: impl Iterator<Item = &'n str> + Clone) -> Option<usize> {
    if let Some(same) = among.clone().position(|name| name.eq_ignore_ascii_case(wanted)) {
        return Some(same);
    }
    let mut alike = among.enumerate().filter(|(_, name)| letters(name).eq(letters(wanted)));
    let (first, _) = alike.next()?;
    alike.next().is_none().then_some(first)
}

impl Names {
    pub fn new(own: Vec<String>) -> Names {
        let positions = vec![Cell::new((NO_NAME, 0)); own.len() + SPARE_PLACES];
        let spellings = vec![Cell::new((&[][..], None)); own.len()];
        Names { own, positions, spellings }
    }

    pub fn get(&self, position: usize) -> &str {
        &self.own[position]
    }

    fn all(&self) -> impl Iterator<Item = &str> + Clone {
        self.own.iter().map(String::as_str)
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        closest(name, self.all())
    }

    /// What to add to the message for a name that is not found.
    pub fn hint(&self, name: &str) -> String {
        hint(name, self.all())
    }

    /// The position of the name at some place of a Rust type, if it has been found before.
    #[inline(always)]
    pub fn recall(&self, place: usize, name: &'static str) -> Option<usize> {
        let (known, position) = self.positions.get(place)?.get();
        std::ptr::eq(known, name).then_some(position)
    }

    pub fn remember(&self, place: usize, name: &'static str, position: usize) {
        if let Some(slot) = self.positions.get(place) {
            slot.set((name, position));
        }
    }

    #[cold]
    fn learn_spelling(&self, position: usize, among: RustNames) {
        let found = closest(self.get(position), among.iter().copied()).map(|at| among[at]);
        // `a_b` must not pass for `Ab` where the model has `ab` too.
        let is_mutual =
            |name: &&str| closest(name, self.all()).is_some_and(|back| self.get(back) == self.get(position));
        self.spellings[position].set((among, found.filter(is_mutual)));
    }

    /// One of ours as a Rust type spells it. It stays as it is where that type has no such name.
    #[inline(always)]
    pub fn spelt(&self, position: usize, among: RustNames) -> &str {
        if !std::ptr::eq(self.spellings[position].get().0, among) {
            self.learn_spelling(position, among);
        }
        self.spellings[position].get().1.unwrap_or_else(|| self.get(position))
    }
}
