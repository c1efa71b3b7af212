//! Supervisory control: the least restrictive supervisor, its guards, and the SDL that carries them.

mod check;
mod cover;
mod features;
pub mod guards;
pub mod rewrite;
mod supremal;

pub use check::is_closed_loop;
pub use supremal::{Cause, ClosedLoop, Problem};
