//! What every part uses, and what knows nothing of SDL.

pub mod diagnostic;
pub mod index;
pub mod limits;
#[allow(unsafe_code)]
pub mod processor;
pub mod source;
