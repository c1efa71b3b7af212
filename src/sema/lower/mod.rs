//! Transitions and expressions as IR, with their sugar gone.

pub mod action;
mod any;
pub mod builtin;
pub mod call;
mod collections;
mod concatenate;
pub mod condition;
mod constant;
pub mod convert;
pub mod decision;
mod defined;
pub mod expr;
pub mod gauge;
mod instance_sets;
mod link;
mod literal;
pub mod loops;
pub mod operator;
pub mod procedure;
pub mod remote;
pub mod routine;
mod rules;
pub mod target;
pub mod timers;
mod unknowns;
mod unsigned;
mod view;
