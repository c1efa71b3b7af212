//! Machine code for a generated program, made by Cranelift. It knows no rule of SDL.
//!
//! Compiled code trusts what the checker, the generated program and the trace readers establish: every scalar in memory lies
//! in its type's range, every index that could miss its list is checked, an entry is given an instance and a position
//! that exist, and a batch holds the arguments of each of its codes, and spare bytes after them. The calls here
//! check the rest, which is that each buffer has the size that the code was compiled for.

mod assembly;
mod bytes;
mod carried;
pub mod codec;
mod context;
mod engine;
mod expr;
mod instruction;

mod integer;
mod native;
mod real;
mod table;
mod writer;

pub use assembly::Effort;
pub use engine::{Engine, NoMemory};
pub use native::Halt;
pub use table::{LANES, STEP_LANES, StepTable, StrideTable, Walkers};
