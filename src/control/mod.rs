//! The paper's control model: a plant that could go either way at each decision, and a supervisor that picks the way.

pub mod efsm;
mod plant;

pub use plant::*;
