//! Runs put to work: checking scenarios, generating them, coverage, and many seeds.

pub mod against;
pub mod campaign;
pub mod conform;
pub mod coverage;
pub mod merge;

pub mod generate;
pub mod proof;
pub mod results;
mod shrink;
