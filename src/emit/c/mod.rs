//! C99 for a model's generated program: one file that builds by itself, with no heap.

mod expr;
mod file;
mod function;
mod harness;
mod names;
mod prune;
mod types;

pub use file::Options;

use crate::base::limits::{INSTANCES_IN_C, OPEN_INSTANCES, RunLimits};
use crate::base::source::Sources;
use crate::control::ControlModel;
use crate::system::{self, Outputs, Policy, System};
use file::File;
use function::Function;
use names::comment;

/// Static data past this size does not link on common systems.
const MOST_STATIC_BYTES: usize = 3 << 29;

pub struct Emitted {
    pub source: String,
    pub header: String,
}

/// The queues would not fit in a program's static data.
#[derive(Debug)]
pub struct QueuesTooLarge;

fn emit_within(
    models: &[ControlModel],
    sources: &Sources,
    options: &Options,
    instances: usize,
) -> Result<Emitted, QueuesTooLarge> {
    let limits = RunLimits { instances: Some(instances), ..options.limits };
    let system = System::new(models, &system::Options::new(Policy::Run, Outputs::Kept, limits));
    let mut file = File::new(&system, sources, options);
    let header = file.header();
    file.claim_data_names();
    let (start, mut prototypes, mut definitions) = (system.entries.run.start, String::new(), String::new());
    // The start comes last, since it clears the data that the others turn out to use.
    for id in system.code.routines.ids().filter(|&id| id != start).chain([start]) {
        let (prototype, definition) = Function::write(&mut file, id);
        prototypes.extend(prototype);
        definitions += &definition;
    }
    let (data, bytes) = file.data();
    if bytes > MOST_STATIC_BYTES {
        return Err(QueuesTooLarge);
    }
    let title = comment(&format!("{}, made by sdlc from its SDL source. Link with -lm.", system.program.name));
    let code = [data, prototypes, definitions]
        .map(|part| if part.is_empty() { part } else { part.trim_end().to_owned() + "\n\n" })
        .concat();
    let rest = file.assemble(&code);
    // C lets a program take this name back from <complex.h>, and the paper's first state has it.
    let has_i = prune::identifiers(&header).chain(prune::identifiers(&rest)).any(|name| name == "I");
    let header = if has_i { header.replacen("<stdint.h>\n", "<stdint.h>\n#undef I\n", 1) } else { header };
    Ok(Emitted { source: format!("{title}\n\n{header}\n{rest}"), header: format!("{title}\n\n{header}") })
}

pub fn emit(models: &[ControlModel], sources: &Sources, options: &Options) -> Result<Emitted, QueuesTooLarge> {
    let within = |instances| emit_within(models, sources, options, instances);
    options.limits.instances.map_or_else(|| within(INSTANCES_IN_C).or_else(|_| within(OPEN_INSTANCES)), within)
}
