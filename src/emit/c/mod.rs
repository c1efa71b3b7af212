//! C99 for a model: one file that builds by itself, with no heap.

mod expr;
mod function;
mod harness;
mod machine;
mod names;
mod prune;
mod types;

use crate::base::index::IdVec;
use crate::base::limits::RunLimits;
use crate::base::source::{Sources, Span};
use crate::control::ControlModel;
use crate::control::efsm::{InputId, PairId};
use crate::ir::*;
use function::Function;
use indexmap::IndexMap;
use names::{Names, comment};
use std::fmt::Write;
use types::Declarations;

/// Static data past this size does not link on common systems.
const MOST_QUEUE_BYTES: usize = 3 << 29;

pub struct Options<'a> {
    /// Whether to add the trace driver.
    pub main: bool,
    /// Put before every name that a host can see.
    pub prefix: &'a str,
    pub limits: RunLimits,
}

pub struct Emitted {
    pub source: String,
    pub header: String,
}

/// The queues would not fit in a program's static data.
#[derive(Debug)]
pub struct QueuesTooLarge;

#[derive(Default)]
struct ProcessNames {
    /// Its place in the scheduler's table.
    number: String,
    instances: String,
    states: IdVec<StateId, String>,
    variables: IdVec<VariableId, String>,
    procedures: IdVec<ProcedureId, String>,
    /// Continuous signals and `input none`.
    unprompted: IndexMap<InputId, String>,
    called: Vec<ProcedureId>,
}

struct File<'a> {
    program: &'a Program,
    sources: &'a Sources,
    options: &'a Options<'a>,
    declarations: Declarations<'a>,
    processes: IdVec<ProcessId, ProcessNames>,
    /// The members of `enum Input` that stand for the stimuli.
    stimuli: Vec<String>,
    /// The member of `enum Input` for each signal that a process receives.
    signals: IndexMap<SignalId, String>,
    outputs: IndexMap<SignalId, String>,
    /// Whether the variables are plain statics, as they are for a lone process.
    has_statics: bool,
    is_scheduled: bool,
    /// The last statement quoted in a comment.
    quoted: Span,
}

/// `enum tag { .. }`, in lines of readable length.
fn enumeration<'m>(tag: &str, members: impl IntoIterator<Item = &'m String>) -> String {
    let mut lines = vec![String::new()];
    for member in members {
        lines.extend((lines[lines.len() - 1].len() + member.len() > 100).then(String::new));
        lines.last_mut().into_iter().for_each(|line| *line += &format!(" {member},"));
    }
    let (head, body) = (format!("enum {tag}").trim_end().to_owned(), lines.join("\n   "));
    if lines.len() == 1 {
        format!("{head} {{{} }}", body.trim_end_matches(','))
    } else {
        format!("{head} {{\n   {}\n}}", body.trim_end_matches(','))
    }
}

impl<'a> File<'a> {
    /// Names are claimed in the order in which a reader cares about them.
    fn new(models: &'a [ControlModel<'a>], sources: &'a Sources, options: &'a Options<'a>) -> Self {
        let program = models[0].efsm.program;
        let (mut declarations, lone) = (Declarations::new(program, options.prefix), program.lone_process());
        let stimuli: Vec<String> =
            program.stimuli.iter().map(|stimulus| declarations.public(&stimulus.name, "in")).collect();
        let mut signals = IndexMap::new();
        program.stimuli.iter().zip(&stimuli).for_each(|(stimulus, name)| {
            _ = stimulus.signal.map(|signal| signals.entry(signal).or_insert(name.clone()))
        });
        for &signal in program.processes.iter().flat_map(|process| &process.inputs) {
            signals.entry(signal).or_insert_with(|| declarations.public(&program.signals[signal].name, "in"));
        }
        let mut leaving = std::collections::BTreeSet::new();
        program.processes.iter().for_each(|process| _ = process.has_stmt(|kind| matches!(kind, StmtKind::Output(output) if output.receivers.is_empty() && leaving.insert(output.signal))));
        let outputs = leaving
            .into_iter()
            .map(|signal| (signal, declarations.public(&program.signals[signal].name, "out")))
            .collect();
        let process_names = |ControlModel { efsm, .. }: &ControlModel| {
            let (process, mut fields) = (efsm.process, Names::with_fixed(""));
            let own = |name: &str| if lone.is_some() { name.to_owned() } else { format!("{}_{name}", process.name) };
            let states = process.states.iter().map(|state| declarations.public(&own(&state.name), "state")).collect();
            let variables = process
                .variables
                .iter()
                .map(|variable| {
                    if lone.is_some() { &mut declarations.names } else { &mut fields }.claim(&variable.name, "value")
                })
                .collect();
            let names = &mut declarations.names;
            let procedures =
                process.procedures.iter().map(|procedure| names.claim(&own(&procedure.name), "procedure")).collect();
            let mut unprompted = IndexMap::new();
            for input in process
                .reactions
                .ids()
                .skip(1)
                .filter_map(|reaction| efsm.pairs[PairId(reaction.0)].input)
                .filter(|&input| efsm.inputs[input].signal.is_none())
            {
                unprompted.entry(input).or_insert_with(|| names.claim(&own(&efsm.inputs[input].name), "in"));
            }
            let [number, instances] =
                ["process", "instances"].map(|role| names.claim(&format!("{}_{role}", process.name), "table"));
            ProcessNames { number, instances, states, variables, procedures, unprompted, called: Vec::new() }
        };
        let processes = models.iter().map(process_names).collect();
        let is_scheduled = !lone.is_some_and(|process| process.needs_no_queue() && process.pids.parent.is_none());
        let mut file = File {
            program,
            sources,
            options,
            declarations,
            processes,
            stimuli,
            signals,
            outputs,
            has_statics: lone.is_some(),
            is_scheduled,
            quoted: Span::default(),
        };
        // Locals are named last, around these.
        for ty in
            file.crossing().into_iter().map(|signal| program.signals[signal].payload).filter(|&ty| ty != TypeId::EMPTY)
        {
            file.declarations.name(ty);
        }
        file
    }

    /// The signals of the two enums.
    fn crossing(&self) -> Vec<SignalId> {
        self.signals.keys().chain(self.outputs.keys()).copied().collect()
    }

    fn header(&mut self) -> String {
        let prefix = self.options.prefix;
        let guard =
            format!("SDL_{}", Names::default().claim(&format!("{prefix}{}_H", self.program.name), "h").to_uppercase());
        let mut text = format!(
            "#ifndef {guard}\n#define {guard}\n\n#include <stdbool.h>\n#include <stddef.h>\n#include <stdint.h>\n\n"
        );
        let others = self.signals.values().filter(|name| !self.stimuli.contains(name));
        let (inputs, outputs): (Vec<String>, Vec<String>) =
            (self.stimuli.iter().chain(others).cloned().collect(), self.outputs.values().cloned().collect());
        let mut enums: Vec<(String, Vec<String>)> =
            vec![(format!("{prefix}Input"), inputs), (format!("{prefix}Output"), outputs)];
        let state_tag = |process: &Process| {
            if self.has_statics {
                format!("{prefix}State")
            } else {
                Names::default().claim(&format!("{prefix}{}_State", process.name), "tag")
            }
        };
        enums.splice(
            0..0,
            self.program
                .processes
                .iter()
                .zip(self.processes.iter())
                .map(|(process, names)| (state_tag(process), names.states.to_vec())),
        );
        for (tag, mut members) in enums {
            members.extend(members.is_empty().then(|| self.declarations.names.claim(&format!("{tag}_none"), "at_all")));
            let _ = writeln!(text, "{};", enumeration(&tag, &members));
        }
        format!(
            "{text}\n{}{}\n#endif\n",
            std::mem::take(&mut self.declarations.types),
            self.runtime(include_str!("../../../runtime/interface.h"))
        )
    }

    fn runtime(&self, text: &str) -> String {
        text.replace("SDL_PREFIX", self.options.prefix)
    }

    fn variables(&mut self, id: ProcessId) -> String {
        let (process, prefix) = (&self.program.processes[id], self.options.prefix);
        let start = if self.has_statics { "static " } else { "    " };
        let declare = |(variable, name): (&Variable, &String)| {
            format!(
                "{start}{} {name};{}\n",
                self.declarations.name(variable.ty),
                self.declarations.range_note(variable.ty)
            )
        };
        let lines: String = process.variables.iter().zip(self.processes[id].variables.iter()).map(declare).collect();
        if self.has_statics {
            return format!("static enum {prefix}State s; /* the state */\n{lines}\n");
        }
        let (instances, tag) =
            (&self.processes[id].instances, Names::default().claim(&format!("{prefix}{}_State", process.name), "tag"));
        format!(
            "static struct {instances} {{\n    enum {tag} s;\n{lines}}} {instances}[{}];\n\n",
            process.max_instances
        )
    }

    /// The prototypes and the definitions of the procedures that the code so far calls.
    fn procedures(&mut self, id: ProcessId) -> (String, String) {
        let (mut prototypes, mut definitions) = (String::new(), String::new());
        for index in 0.. {
            let Some(&procedure) = self.processes[id].called.get(index) else { break };
            let (prototype, definition) = Function::new(self, id).procedure(procedure);
            (prototypes, definitions) = (prototypes + &prototype, definitions + &definition);
        }
        (prototypes, definitions)
    }

    /// Names every type and constant before any local is named, so that no local hides one.
    fn claim_data_names(&mut self) {
        let frames =
            self.program.processes.iter().flat_map(|process| {
                process.procedures.iter().map(|procedure| &procedure.frame).chain([&process.scratch])
            });
        let variables =
            self.program.processes.iter().flat_map(|process| process.variables.iter().map(|variable| variable.ty));
        for ty in variables
            .chain(frames.flat_map(|frame| frame.locals.iter().map(|local| local.ty)))
            .filter(|&ty| ty != TypeId::EMPTY)
        {
            self.declarations.name(ty);
        }
    }
}

pub fn emit(models: &[ControlModel], sources: &Sources, options: &Options) -> Result<Emitted, QueuesTooLarge> {
    let mut file = File::new(models, sources, options);
    let (program, header) = (file.program, file.header());
    file.claim_data_names();
    let (mut code, mut rows) = (String::new(), Vec::new());
    for ControlModel { efsm, .. } in models {
        let (variables, functions) = (
            file.variables(efsm.id),
            if file.is_scheduled { file.scheduled(efsm, &mut rows) } else { file.direct(efsm) },
        );
        let (prototypes, procedures) = file.procedures(efsm.id);
        let _ = write!(
            code,
            "{}\n\n{variables}{prototypes}{}{procedures}{functions}",
            comment(&format!("Process {}", efsm.process.name)),
            if prototypes.is_empty() { "" } else { "\n" }
        );
    }
    let largest = file
        .crossing()
        .iter()
        .map(|&signal| file.declarations.bytes(program.signals[signal].payload))
        .max()
        .unwrap_or(0);
    if file.is_scheduled
        && (largest + 32).saturating_mul(options.limits.queue).saturating_mul(program.slots().len()) > MOST_QUEUE_BYTES
    {
        return Err(QueuesTooLarge);
    }
    let title = comment(&format!("{}, made by sdlc from its SDL source. Link with -lm.", program.name));
    Ok(Emitted {
        source: format!("{title}\n\n{header}\n{}", file.assemble(&code, &rows)),
        header: format!("{title}\n\n{header}"),
    })
}
