//! Values as JSON, by X.697. A type of SDL's own is spelt as the nearest type of ASN.1.

mod read;
mod write;

pub use read::read;
pub use write::write;

/// The one key of the object that stands for a string whose bytes are no UTF-8.
const BYTES: &str = "hex";
