//! Values as other programs exchange them.

pub mod jer;
mod refusal;

pub use refusal::Refusal;
