//! Exhaustive verification of a system, or of a lone process.

mod automaton;
mod liveness;
mod memo;
mod pids;
mod question;
mod space;
mod start;
mod verifier;

pub use question::{Question, Report, Violation, environment};
pub use verifier::Verifier;
