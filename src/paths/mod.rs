//! The paths that a trace's events usually take through a generated program, as a program of their own.
//!
//! A path is followed through every call and loop, and comes out as tests of the configuration before the event and
//! stores after them. So an event that takes no known path has changed nothing, and is left to the whole program. The
//! sample decides only what is fast, and never what is right.

mod facts;
mod follow;
mod merge;
mod plan;
mod sample;
mod values;
mod write;

pub use follow::Conventions;
pub use sample::Sample;
pub use values::Event;
