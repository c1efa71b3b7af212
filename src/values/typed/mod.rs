//! Values as a Rust program's own types, through serde. They go straight into and out of the bytes of a running model.

mod deserialize;
mod names;
mod serialize;
mod shape;

pub use shape::Shape;

use super::read::Reader;
use crate::ir::{Member, Types, Word};
use std::fmt;

/// Why a Rust value and a value of the model do not fit each other. It is boxed to keep results in registers.
#[derive(Debug)]
pub struct Mismatch(Box<Details>);

#[derive(Debug)]
struct Details {
    cause: String,
    /// The names that lead to the value, once they are known.
    path: Option<String>,
}

impl Mismatch {
    #[cold]
    pub fn new(cause: impl fmt::Display) -> Mismatch {
        Mismatch(Box::new(Details { cause: cause.to_string(), path: None }))
    }

    /// The innermost place counts.
    #[cold]
    pub fn at(mut self, path: &str) -> Mismatch {
        self.0.path.get_or_insert_with(|| path.to_owned());
        self
    }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if let Some(path) = self.0.path.as_ref().filter(|path| !path.is_empty()) {
            write!(out, "{path}: ")?;
        }
        out.write_str(&self.0.cause)
    }
}

impl std::error::Error for Mismatch {}

impl serde::ser::Error for Mismatch {
    fn custom<T: fmt::Display>(cause: T) -> Mismatch {
        Mismatch::new(cause)
    }
}

impl serde::de::Error for Mismatch {
    fn custom<T: fmt::Display>(cause: T) -> Mismatch {
        Mismatch::new(cause)
    }
}

/// Holds some members of a payload to what [`Shape::write`] leaves unchecked. `words` is room for the whole payload.
pub fn check(types: &Types, members: &[Member], payload: &[u8], words: &mut [Word]) -> Result<(), Mismatch> {
    for member in members {
        let value = &mut words[member.offset..];
        types.load(member.ty, &payload[member.at..], value);
        if !types.admits_used(member.ty, value) {
            // The reader of traces has the words for each kind of constraint.
            let text = types.value_text(member.ty, value);
            let refusal = Reader::new(types, text.as_bytes()).value(member.ty, &mut types.default_value(member.ty));
            return Err(Mismatch::new(refusal.err().unwrap_or_else(|| format!("{text} is out of range"))));
        }
    }
    Ok(())
}
