//! Values outside a running program: their spelling, and the values that a type has.

mod constrained;
pub mod domain;
pub mod drawer;
pub mod listing;
mod order;
pub mod packed;
pub mod pattern;
pub mod read;
pub mod read_pattern;
pub mod representatives;
pub mod show;
pub mod typed;
pub mod value_pattern;
