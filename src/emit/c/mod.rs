//! C99 for a model, as one file that builds by itself and has no heap.
//!
//! The default and the embedded style translate the generated program. The paper's listing has no scheduler, and is
//! written from the plant and the supervisor.

mod checks;
mod describe;
mod embedded;
mod expr;
mod file;
mod function;
mod harness;
mod names;
pub mod paper;
mod prune;
mod scopes;
mod statement;
mod types;
mod uper;

pub use file::Options;

use crate::base::diagnostic::Diagnostic;
use crate::base::limits::{INSTANCES_IN_C, OPEN_INSTANCES, RunLimits};
use crate::base::message::message;
use crate::base::setting::Setting;
use crate::base::source::Sources;
use crate::code::Routine;
use crate::control::ControlModel;
use crate::ir::ProcessId;
use crate::system::{self, Gate, MOST_IN_FIRMWARE, Outputs, Schedule, System, Target, TimeError, TimeUnit};
use file::File;
use function::Function;
use names::paragraph;

/// Static data past this size does not link on common systems.
const MOST_STATIC_BYTES: usize = 3 << 29;

pub struct Emitted {
    pub source: String,
    pub header: String,
}

#[derive(Debug)]
pub enum Refusal {
    /// The queues would not fit in a program's data.
    QueuesTooLarge,
    Unfit(Diagnostic),
}

fn translate(system: &System, sources: &Sources, options: &Options) -> Result<Emitted, Refusal> {
    let (mut file, program) = (File::new(system, sources, options), system.program);
    if file.machine_bytes(8) > if options.is_embedded { MOST_IN_FIRMWARE / 4 } else { MOST_STATIC_BYTES } {
        return Err(Refusal::QueuesTooLarge);
    }
    let mut title = vec![format!(
        "{}, made by sdlc from its SDL source.{}",
        program.name,
        if options.is_embedded { "" } else { " Link with -lm." }
    )];
    title.extend_from_slice(options.remarks.opening(sources.file(program.processes[ProcessId(0)].span)));
    let codec = options.has_uper.then(|| uper::write(&mut file.declarations, program));
    let codec = codec.transpose().map_err(Refusal::Unfit)?.unwrap_or_default();
    let (header, data) = if options.is_embedded {
        title.extend([String::new()].into_iter().chain(file.manual()));
        (file.embedded_header(), String::new())
    } else {
        let interface = file.public_types() + &file.runtime(include_str!("../../../runtime/interface.h"), "");
        (
            file.guarded(&interface),
            file.used.clone().into_iter().map(|id| format!("static {}", file.declaration(id))).collect(),
        )
    };
    file.claim_data_names();
    let (mut prototypes, mut definitions) = (String::new(), String::new());
    // The functions of each process, then the scheduler's, and then the host's.
    let mut order = Vec::from_iter(file.called.iter().copied());
    order.sort_by_cached_key(|&id| {
        let Routine { name, is_entry, .. } = &system.code.routines[id];
        let owner = program
            .processes
            .values()
            .rposition(|process| name.strip_prefix(&process.name).is_some_and(|rest| rest.starts_with('_')));
        (*is_entry, owner.unwrap_or(usize::MAX))
    });
    for id in order {
        let (prototype, definition) = Function::write(&mut file, id);
        prototypes.extend(prototype);
        definitions += &definition;
    }
    if options.is_embedded && file.draws() {
        definitions += &file.runtime("void SDL_PREFIXSeed(SDL_MACHINE uint64_t seed) { m->sdl_random = seed; }\n", "");
    }
    let code = [data, prototypes, definitions]
        .map(|part| if part.is_empty() { part } else { part.trim_end().to_owned() + "\n\n" })
        .concat();
    let rest = file.assemble(&code) + &codec;
    // C lets a program take this name back from <complex.h>, and the paper's first state has it.
    let has_i = prune::identifiers(&header).chain(prune::identifiers(&rest)).any(|name| name == "I");
    let header = if has_i { header.replacen("<stdint.h>\n", "<stdint.h>\n#undef I\n", 1) } else { header };
    let header = format!("{}\n{header}", paragraph(&title));
    Ok(Emitted { source: format!("{header}\n{rest}"), header })
}

fn emit_within(
    models: &[ControlModel],
    sources: &Sources,
    options: &Options,
    instances: usize,
) -> Result<Emitted, Refusal> {
    let limits = RunLimits { instances: Some(instances), ..options.limits };
    let generate = |target| {
        System::new(
            models,
            &system::Options {
                target,
                gate: Gate::Built,
                ..system::Options::new(Schedule::Run, Outputs::Kept, limits)
            },
        )
    };
    let unit = if models[0].efsm.program.names_real { TimeUnit::Reals } else { TimeUnit::Ticks };
    let mut system = generate(if options.is_embedded {
        Target::Firmware(options.remarks, unit)
    } else {
        Target::Hosted(options.remarks)
    });
    if system.time_errors.iter().any(|error| matches!(error, TimeError::Real)) {
        system = generate(Target::Firmware(options.remarks, TimeUnit::Reals));
    }
    if let Some(&TimeError::Fraction(value, span)) = system.time_errors.first() {
        let message =
            format!("a duration of {value} is no whole number of ticks, which are {} long", limits.tick.unwrap_or(1.0));
        let fitting = (0..15).map(|digits| 10f64.powi(-digits)).find(|tick| system::whole(value / tick).is_some());
        let tick = fitting.unwrap_or(value.abs());
        let help = message!["give the model's time in one tick, such as `", Setting::Tick, format!(" {tick}`")];
        return Err(Refusal::Unfit(Diagnostic::error(span, message).help(help)));
    }
    translate(&system, sources, options)
}

pub fn emit(models: &[ControlModel], sources: &Sources, options: &Options) -> Result<Emitted, Refusal> {
    let within = |instances| emit_within(models, sources, options, instances);
    if options.is_embedded {
        embedded::check(models[0].efsm.program).map_err(Refusal::Unfit)?;
        return within(options.limits.instances.unwrap_or(OPEN_INSTANCES));
    }
    options.limits.instances.map_or_else(|| within(INSTANCES_IN_C).or_else(|_| within(OPEN_INSTANCES)), within)
}
