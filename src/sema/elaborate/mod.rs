//! What definitions mean: types, the structure of a system, and processes with their states made flat.

pub mod flatten;
pub mod graph;
pub mod process;
pub mod structure;
pub mod types;
