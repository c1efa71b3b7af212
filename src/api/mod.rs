//! The public interface, with a file for each job. The program is a client of it like any other.

mod additions;
mod analysis;
mod builder;
mod campaign;
mod compliance;
mod control;
mod emit;
mod error;
mod fingerprint;
mod formulas;
mod generate;
mod import;
mod invariants;
mod judge;
mod limits;
mod live;
mod machine;
mod model;
mod options;
mod outputs;
mod plants;
mod player;
mod project;
mod properties;
mod reductions;
mod report;
mod requirements;
mod run;
mod scenarios;
mod setters;
mod shard;
mod supervisor;
mod synth;
mod synth_choices;
mod tables;
mod taste;
mod tree;
mod unpack;
mod verdict;
mod verify;

pub use crate::search::environment::Narrowing as Environment;
pub use crate::sim::Strategy as Engine;
pub use crate::syntax::mentions::Role;
pub use crate::testing::against::Implementation;
pub use crate::testing::generate::Budget;
pub use crate::verify::Queues;
pub use analysis::{Analysis, Colour, Place, Position, Problem, Symbol};
pub use campaign::{Campaign, Campaigned, merge};
pub use control::{Automaton, Control, Kind, Languages, State, Transition};
pub use emit::{CFiles, COptions, PromelaOptions, Style};
pub use error::{Diagnostic, Error, ErrorKind};
pub use generate::{FailingTrace, Generation, Suite};
pub use import::{Imported, import_cif};
pub use invariants::Invariants;
pub use limits::Limits;
pub use live::{LineFormat, LiveOptions};
pub use machine::Machine;
pub use model::{Checked, Model, Reading};
pub use options::{Listing, Notice, RunOptions, TestOptions, Trace};
pub use outputs::{Output, Outputs};
pub use project::{Check, CheckOutcome, Project};
pub use properties::{Channels, Properties, Swarm};
pub use requirements::Requirements;
pub use scenarios::{Coverage, Tested};
pub use shard::Shard;
pub use supervisor::Synthesis;
pub use synth::SynthesisOptions;
pub use tables::{Format, View};
pub use taste::Taste;
pub use tree::syntax_tree;
pub use verdict::{Verdict, Verification};

/// Runs `work` on a stack that is deep enough for any model. Jobs that are called from it start no thread of their own for that.
pub fn on_deep_stack<T: Send>(work: impl FnOnce() -> Result<T, Error> + Send) -> Result<T, Error> {
    crate::project::with_deep_stack(work).map_err(|error| Error::limit(format!("cannot start a thread: {error}")))?
}
