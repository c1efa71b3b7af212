//! The paper's control model, with a file for each of its definitions.

pub mod efsm;
mod modified;
mod plant;
mod supervised;
mod supervisor;

pub use plant::PlantTransition;
pub use supervised::{ControlModel, Move};
pub use supervisor::Psi;
