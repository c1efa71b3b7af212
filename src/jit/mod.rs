//! Machine code for the supervised system, made by Cranelift.
//!
//! Compiled code trusts two things, which the checker and the trace readers establish: every word in memory lies in
//! its type's range, and every index that could miss its list is checked. The entry points here check the rest, which
//! is that each buffer has the size that the code was compiled for.

mod batch;
mod code;
mod context;
mod expr;
mod step;
mod stmt;
mod table;

pub use batch::{BatchCode, BatchEnd, Events, Log, Unfinished};
pub use code::JitError;
pub use context::Runner;
pub use step::{Jit, PairCode, StepCode};
pub use table::{LANES, STEP_LANES, StepTable, StrideTable, Walkers};
