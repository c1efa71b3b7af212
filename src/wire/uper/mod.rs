//! Unaligned PER, by X.691. A [`Plan`] says how a type is encoded; the encoder, the decoder and the C writer walk it.

mod contents;
mod decode;
mod derive;
mod encode;
pub mod plan;
mod reader;
mod writer;

pub use decode::decode;
pub use encode::encode;
pub use plan::Plan;

use crate::base::diagnostic::Diagnostic;
use crate::ir::notation::DataType;

/// The error for a type that has no encoding.
pub fn unfit(data: &DataType, refusal: &super::Refusal) -> Diagnostic {
    let message = format!("`{}` cannot be encoded in uPER: {refusal}", data.name);
    Diagnostic::error(data.span, message)
}

/// A length of this many items or more is sent in fragments, each of one to four times as many.
const FRAGMENT: usize = 16 * 1024;
