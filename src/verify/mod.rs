//! Exhaustive verification of a system, or of a lone process.

mod acceptance;
mod attempt;
mod automaton;
mod decide;
mod fairness;
mod groups;
mod lasso;
mod liveness;
mod memo;
mod pids;
mod question;
pub mod recheck;
mod refine;
mod space;
mod start;
mod swarm;
mod tableau;
mod temporal;
mod timing;
mod verifier;
mod zone;

pub use question::{Atom, Formula, Question, Report, Violation};
pub use swarm::Swarm;
pub use verifier::Verifier;
