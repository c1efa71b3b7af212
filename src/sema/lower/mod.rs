//! Transitions and expressions as IR, with their sugar gone.

pub mod action;
pub mod builtin;
pub mod call;
pub mod condition;
pub mod convert;
pub mod decision;
pub mod expr;
pub mod literal;
pub mod loops;
pub mod operator;
pub mod procedure;
pub mod routine;
mod rules;
pub mod target;
pub mod timers;
mod unsigned;
