//! Copies the other side of a comparison into the field that one side came from.
//!
//! Nothing says where a side came from. Any field that has the same value is tried, as in Aschermann and others' RedQueen.

use super::domains::Domains;
use super::goals::REAL_STEP;
use super::listener::Compared;
use super::step::{Step, Values};
use crate::ir::*;
use crate::system::Scale;
use crate::values::domain::Random;

/// Small numbers stand in many fields, of which so many are picked.
const MOST_FIELDS: usize = 3;

/// Without what rounding has added, so that it reads well in a scenario.
pub fn rounded(value: f64) -> f64 {
    format!("{value:.11e}").parse().unwrap_or(value)
}

/// A value, and its neighbours.
fn around(scale: Scale, word: Word) -> Vec<Word> {
    match scale {
        Scale::Names => vec![word],
        Scale::Whole => vec![word, word.wrapping_sub(1), word.wrapping_add(1)],
        Scale::Real => {
            // A large number has no digit left for the usual step.
            let step = REAL_STEP.max(real(word).abs() * 1e-9);
            let beside = |step: f64| real_word(rounded(real(word) + step));
            vec![word, beside(-step), beside(step)]
        }
    }
}

fn with_scalars(
    domains: &Domains,
    values: &Values,
    scale: Scale,
    words: [Word; 2],
    random: &mut Random,
) -> Vec<Values> {
    let mut fields = Vec::new();
    for part in domains.parts(values) {
        let Some(word) = domains.word(values, part) else { continue };
        let ty = &domains.types[part.ty];
        let is_pid = ty.sort() == Some(Sort::Pid);
        if ty.is_real() != (scale == Scale::Real) || (is_pid && scale != Scale::Names) {
            continue;
        }
        if let Some(side) = words.iter().position(|&side| side == word) {
            fields.push((part, word, words[1 - side]));
        }
    }
    while fields.len() > MOST_FIELDS {
        fields.swap_remove(random.below(fields.len()));
    }
    let mut patched = Vec::new();
    for (part, old, other) in fields {
        for word in around(scale, other).into_iter().filter(|&word| word != old) {
            patched.extend(domains.with_word(values, part, word, random));
        }
    }
    patched
}

/// They are matched as text, since a field may have been converted to another type for the comparison.
fn with_values(domains: &Domains, values: &Values, ty: TypeId, sides: &[Vec<u8>; 2]) -> Vec<Values> {
    let types = &domains.types;
    let texts = sides.each_ref().map(|bytes| types.value_text(ty, &types.to_words(ty, bytes)));
    let mut patched = Vec::new();
    for part in domains.parts(values) {
        if std::mem::discriminant(&types[part.ty].kind) != std::mem::discriminant(&types[ty].kind) {
            continue;
        }
        let text = domains.text(values, part);
        if let Some(side) = texts.iter().position(|side| *side == text) {
            patched.extend(domains.with_text(values, part, &texts[1 - side]));
        }
    }
    patched
}

/// Steps like this one that may give a comparison another outcome, or meet its boundary.
pub fn patches(domains: &Domains, step: &Step, compared: &Compared, random: &mut Random) -> Vec<Step> {
    let mut steps = Vec::new();
    for (position, values) in step.values().enumerate() {
        let patched = match compared {
            &Compared::Scalars { scale, words, .. } => with_scalars(domains, values, scale, words, random),
            Compared::Values(ty, sides) => with_values(domains, values, *ty, sides),
        };
        steps.extend(patched.into_iter().map(|values| step.with_values(position, values)));
    }
    steps
}
