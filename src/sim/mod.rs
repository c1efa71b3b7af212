//! Feeds a trace to a model's program, and picks the way to do it as the trace turns out to be long.

pub mod counterexample;
pub mod follow;
pub mod journal;
mod pause;
mod phrases;
mod printer;
mod replay;
mod simulation;
mod sink;
pub mod stepper;
mod stretches;
mod tabled;
mod world;

pub use simulation::{Settings, Simulation, Stop, Strategy};
