//! What definitions mean: types, the structure of a system, and processes with their states made flat.

pub mod constraints;
pub mod flatten;
pub mod graph;
mod inline;
pub mod process;
pub mod structure;
pub mod types;
