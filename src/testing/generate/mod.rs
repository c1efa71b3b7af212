//! Generates scenarios by feedback from the compiled step.
//!
//! `explore` finds a run to each goal, and `tour` makes short scenarios that reach them all and show their effects.

mod corpus;
mod detours;
mod domains;
mod effects;
mod explore;
mod given;
mod goals;
mod listener;
mod near;
mod offers;
mod patch;
mod runner;
mod script;
mod solve;
mod stages;
mod state;
mod step;
mod tour;

pub use domains::Domains;
pub use stages::{Budget, Failing, Generated, Generator, Progress};
