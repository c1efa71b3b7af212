//! Supervisory control: the least restrictive supervisor, its guards, and the SDL that carries them.
//!
//! A lone process is listed state by state, in `supremal`. A system is searched as sets of states, in `symbolic`.

mod check;
pub mod compare;
pub mod components;
mod cover;
pub mod cubes;
mod diagram;
mod features;
pub mod guards;
pub mod plant;
pub mod requirements;
pub mod rewrite;
mod supremal;
pub mod symbolic;

pub use check::is_closed_loop;
pub use diagram::EMPTY;
pub use supremal::{Cause, ClosedLoop, Problem};
