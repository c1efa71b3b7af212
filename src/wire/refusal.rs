//! Why a value or a message is not taken, and where.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Refusal {
    /// The way down from the whole value, as in `.items[2].name`.
    path: String,
    pub cause: String,
}

impl Refusal {
    pub fn new(cause: impl Into<String>) -> Refusal {
        Refusal { path: String::new(), cause: cause.into() }
    }

    /// As the record or CHOICE around the refused part sees it.
    pub fn in_field(mut self, name: &str) -> Refusal {
        self.path = format!(".{name}{}", self.path);
        self
    }

    pub fn in_item(mut self, position: usize) -> Refusal {
        self.path = format!("[{position}]{}", self.path);
        self
    }

    /// Such as `items[2].name`. It is empty for the whole value.
    pub fn field(&self) -> &str {
        self.path.strip_prefix('.').unwrap_or(&self.path)
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if !self.path.is_empty() {
            write!(out, "in `{}`: ", self.field())?;
        }
        out.write_str(&self.cause)
    }
}

impl std::error::Error for Refusal {}
