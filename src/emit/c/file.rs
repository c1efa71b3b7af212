//! What the functions of one C file share: their names, the header, and the data.

use super::names::{Names, enumeration, string};
use super::types::Declarations;
use crate::base::index::PrimaryMap;
use crate::base::limits::RunLimits;
use crate::base::setting::Setting;
use crate::base::source::Sources;
use crate::base::vocabulary::Vocabulary;
use crate::code::*;
use crate::ir::*;
use crate::syntax::Remarks;
use crate::system::System;
use indexmap::IndexMap;
use std::collections::BTreeSet;
use std::fmt::Write;

pub struct Options<'a> {
    /// Whether to add the trace driver.
    pub main: bool,
    /// Put before every name that a host can see.
    pub prefix: &'a str,
    /// For the comments and the texts of faults.
    pub vocabulary: &'a Vocabulary,
    pub limits: RunLimits,
    pub is_embedded: bool,
    /// Whether to add encoders and decoders.
    pub has_uper: bool,
    pub remarks: &'a Remarks,
}

pub struct File<'a> {
    pub system: &'a System<'a>,
    pub program: &'a Program,
    pub code: &'a Code,
    pub sources: &'a Sources,
    pub options: &'a Options<'a>,
    pub declarations: Declarations<'a>,
    /// The type that stands for the parameters of any signal. In C it is `void`.
    pub parameters: TypeId,
    /// The members of `enum Input`: the stimuli and, in the default style, the other signals that a process receives.
    pub inputs: Vec<String>,
    /// In the embedded style, the name of the pointer to the machine.
    pub machine: Option<String>,
    /// The routines that an entry can reach.
    pub called: BTreeSet<RoutineId>,
    faults: IndexMap<String, String>,
    pub outputs: IndexMap<SignalId, String>,
    /// The tag and the members of each process's states.
    states: Vec<(String, Vec<String>)>,
    pub globals: PrimaryMap<VariableId, String>,
    pub used: BTreeSet<VariableId>,
    pub routines: PrimaryMap<RoutineId, String>,
    pub may_fail: PrimaryMap<RoutineId, bool>,
}

/// Whether each routine can stop the model.
fn may_fail(code: &Code) -> PrimaryMap<RoutineId, bool> {
    let (mut fails, mut has_grown) = (PrimaryMap::from(vec![false; code.routines.len()]), true);
    while std::mem::take(&mut has_grown) {
        for id in code.routines.keys().rev() {
            let mut found = false;
            for_each_instruction(&code.routines[id].body, &mut |stmt| {
                found |= stmt.may_fault() || stmt.callee().is_some_and(|callee| fails[callee]);
            });
            has_grown |= found && !std::mem::replace(&mut fails[id], true);
        }
    }
    fails
}

/// Whether a host can call a routine.
pub fn is_public(system: &System, id: RoutineId) -> bool {
    system.code.routines[id].is_entry && system.entries.run.gate.is_none_or(|gate| gate.disables != id)
}

impl<'a> File<'a> {
    /// Names are claimed in the order in which a reader cares about them.
    pub fn new(system: &'a System<'a>, sources: &'a Sources, options: &'a Options<'a>) -> Self {
        let (program, code, prefix, is_lone) =
            (system.program, &*system.code, options.prefix, system.program.lone_process().is_some());
        let mut declarations = Declarations::new(code, &program.types, prefix, options.is_embedded);
        if system.entries.run.gate.is_some() {
            declarations.names.reserve(&format!("{prefix}Enabled"));
        }
        let (called, mut used) = (BTreeSet::from_iter(code.reachable(code.entries())), BTreeSet::new());
        for &id in &called {
            for_each_place(&code.routines[id].body, &mut |place, _| {
                if let Root::Variable(id) = place.root {
                    used.insert(id);
                }
            });
        }
        for (process, set) in program.processes.values().zip(system.plan.sets.values()) {
            for (variable, each) in process.variables.values().zip(set.variables.values()) {
                let Some((global, Some(member))) = each.map(|each| (code.globals[each.global].ty, each.member)) else {
                    continue;
                };
                let record = code.types[global].list().map_or(global, |list| list.item);
                declarations.notes.insert((record, member), options.remarks.of(variable.span));
            }
        }
        let signals: BTreeSet<SignalId> =
            program.processes.values().flat_map(|process| process.inputs.iter().copied()).collect();
        let others =
            signals.iter().filter(|&&signal| !program.stimuli.iter().any(|stimulus| stimulus.signal == Some(signal)));
        let selector = system.plan.sets[ProcessId(0)].selector_type;
        let (public, private) = code
            .types
            .literals(selector)
            .split_at(program.stimuli.len() + if options.is_embedded { 0 } else { others.count() });
        let inputs: Vec<String> = public.iter().map(|name| declarations.public(name, "in")).collect();
        let mut leaving = BTreeSet::new();
        for process in program.processes.values() {
            process.for_each_stmt(|kind| {
                leaving.extend(if let StmtKind::Output(output) = kind {
                    output.receivers.is_empty().then_some(output.signal)
                } else {
                    None
                })
            });
        }
        let outputs = leaving
            .into_iter()
            .map(|signal| (signal, declarations.public(&program.signals[signal].name, "out")))
            .collect();
        let name_literals = |declarations: &mut Declarations, ty: TypeId, name: String, literals: Vec<String>| {
            if let Some(Sort::Enumeration(id)) = code.types[ty].sort() {
                declarations.literals[id] = Some((name, literals));
            }
        };
        let mut states = Vec::new();
        for (process, set) in program.processes.values().zip(system.plan.sets.values()) {
            let own = |name: &str| if is_lone { name.to_owned() } else { format!("{}_{name}", process.name) };
            let members: Vec<String> =
                process.states.values().map(|state| declarations.public(&own(&state.name), "state")).collect();
            let (tag, ty) = (format!("{prefix}{}", own("State")), system.locate(set.state, 0).1);
            let tag = if options.is_embedded && !is_lone {
                declarations.names.claim(&tag, "tag")
            } else {
                Names::default().claim(&tag, "tag")
            };
            let (name, starting) = match options.is_embedded {
                true => (declarations.storage(ty).name.to_owned(), format!("{} /* starting */", members.len())),
                false => (format!("enum {tag}"), format!("(enum {tag}){} /* starting */", members.len())),
            };
            name_literals(&mut declarations, ty, name, members.iter().cloned().chain([starting]).collect());
            states.push((tag, members));
        }
        let mut file = File {
            system,
            program,
            code,
            sources,
            options,
            parameters: system.plan.parameters,
            declarations,
            inputs,
            outputs,
            states,
            globals: PrimaryMap::default(),
            used,
            called,
            machine: None,
            faults: IndexMap::new(),
            routines: PrimaryMap::default(),
            may_fail: may_fail(code),
        };
        let (state, names) = (system.plan.sets[ProcessId(0)].state.global, &mut file.declarations.names);
        let is_variable =
            |id| is_lone && system.plan.sets[ProcessId(0)].variables.values().flatten().any(|each| each.global == id);
        let claim = |(id, global): (VariableId, &Global)| {
            if is_variable(id) { names.claim(&global.name, "value") } else { String::new() }
        };
        file.globals = code.globals.iter().map(claim).collect();
        // A host sees these, so nothing of the scheduler's may take their names.
        let is_seen = |signal: &&SignalId| {
            !options.is_embedded || program.stimuli.iter().any(|each| each.signal == Some(**signal))
        };
        for signal in signals
            .iter()
            .filter(is_seen)
            .chain(file.outputs.keys())
            .map(|&signal| &program.signals[signal])
            .filter(|signal| signal.payload != TypeId::EMPTY)
        {
            file.declarations.name(signal.payload);
        }
        let names = &mut file.declarations.names;
        file.machine = options.is_embedded.then(|| names.claim(if names.has("m") { "machine" } else { "m" }, "self"));
        for (id, global) in code.globals.iter().filter(|(id, _)| !is_variable(*id)) {
            file.globals[id] = if is_lone && id == state { "s".to_owned() } else { names.claim(&global.name, "data") };
        }
        file.routines = code
            .routines
            .iter()
            .map(|(id, routine)| {
                if is_public(system, id) {
                    format!("{prefix}{}", routine.name)
                } else {
                    names.claim(&routine.name, "function")
                }
            })
            .collect();
        let private: Vec<String> = private.iter().map(|name| names.claim(name, "in")).collect();
        if private.len() > 1 {
            let numbered: Vec<String> = private
                .iter()
                .enumerate()
                .map(|(at, name)| if at == 0 { format!("{name} = {}", public.len()) } else { name.clone() })
                .collect();
            let _ = writeln!(file.declarations.constants, "{};", enumeration("", &numbered));
        }
        let selector_name =
            if options.is_embedded { file.declarations.storage(selector).name } else { "int" }.to_owned();
        name_literals(
            &mut file.declarations,
            selector,
            selector_name,
            file.inputs.iter().cloned().chain(private).collect(),
        );
        file
    }

    /// The start of the header: its guard, what it includes, and then `inner`.
    pub fn guarded(&self, inner: &str) -> String {
        let name =
            Names::default().claim(&format!("{}{}_H", self.options.prefix, self.program.name), "h").to_uppercase();
        format!(
            "#ifndef SDL_{name}\n#define SDL_{name}\n\n#include <stdbool.h>\n#include <stddef.h>\n#include <stdint.h>\n\n{inner}\n#endif\n"
        )
    }

    /// The enums of the states, the inputs and the outputs, and the types of the signals' parameters.
    pub fn public_types(&mut self) -> String {
        let (prefix, mut text) = (self.options.prefix, String::new());
        let written = (self.options.is_embedded && self.writes()).then(|| format!("{prefix}Written"));
        let signals = [
            (format!("{prefix}Input"), self.inputs.clone()),
            (format!("{prefix}Output"), self.outputs.values().cloned().chain(written).collect()),
        ];
        for (tag, mut members) in self.states.iter().cloned().chain(signals) {
            members.extend(members.is_empty().then(|| self.declarations.names.claim(&format!("{tag}_none"), "at_all")));
            let _ = writeln!(text, "{};", self.declarations.public_enumeration(&tag, &members));
        }
        format!("{text}\n{}", std::mem::take(&mut self.declarations.types))
    }

    pub fn writes(&self) -> bool {
        self.program.processes.values().any(Process::writes)
    }

    /// A part of the runtime, for this style. `owner` goes before what is part of a machine in the embedded one.
    pub fn runtime(&self, text: &str, owner: &str) -> String {
        let tick = self.options.vocabulary.name(Setting::Tick).escape_default().to_string();
        let blanks = [
            ("SDL_TICK_SETTING", tick.as_str(), tick.as_str()),
            ("SDL_PLACE", "const char *where", "SDL_MACHINE const char *where"),
            ("SDL_HERE", "where", "m, where"),
            ("SDL_MACHINE ", "", "struct SDL_PREFIXMachine *m, "),
            ("SDL_IN_MACHINE", "", owner),
            ("SDL_HOST", "SDL_PREFIX", "sdl_host_"),
            ("SDL_PREFIX", self.options.prefix, self.options.prefix),
        ];
        let fill = |text: String, (blank, plain, embedded)| {
            text.replace(blank, if self.options.is_embedded { embedded } else { plain })
        };
        blanks.into_iter().fold(text.to_owned(), fill)
    }

    /// A variable, or the machine's member of that name.
    pub fn own(&self, name: &str) -> String {
        self.machine.as_ref().map_or(name.to_owned(), |machine| format!("{machine}->{name}"))
    }

    /// Some arguments, after the machine if that is passed.
    pub fn with_machine(&self, arguments: &str) -> String {
        let all: Vec<&str> =
            self.machine.as_deref().into_iter().chain([arguments]).filter(|each| !each.is_empty()).collect();
        all.join(", ")
    }

    pub fn global(&self, id: VariableId) -> String {
        self.own(&self.globals[id])
    }

    /// The name of a constant that says what a fault is.
    pub fn fault_text(&mut self, kind: FaultKind) -> String {
        let text = kind.message().to_text(self.options.vocabulary);
        let name = self.faults.entry(text.clone()).or_insert_with(|| {
            let name = format!("sdl_{kind:?}").replace('(', "").replace(')', "");
            let _ = writeln!(self.declarations.constants, "static const char {name}[] = {};", string(text.as_bytes()));
            name
        });
        name.clone()
    }

    /// The data that starts at zero: not the model's variables, and not the room for signals.
    pub fn scheduler_data(&self) -> Vec<String> {
        let plan = &self.system.plan;
        let starts_at_zero = |&&id: &&VariableId| !plan.is_of_model(id) && self.code.globals[id].at < plan.ends[2];
        self.used.iter().filter(starts_at_zero).map(|&id| self.globals[id].clone()).collect()
    }

    /// The declaration of a global, with its comment.
    pub fn declaration(&mut self, id: VariableId) -> String {
        let (ty, name, set) = (self.code.globals[id].ty, &self.globals[id], &self.system.plan.sets[ProcessId(0)]);
        let mut variables = self.program.processes[ProcessId(0)].variables.values().zip(set.variables.values());
        let variable = variables.find(|(_, each)| each.is_some_and(|each| each.global == id && each.member.is_none()));
        let note = match variable {
            _ if name == "s" => " /* the state */".to_owned(),
            Some((variable, _)) => self.declarations.note(ty, self.options.remarks.of(variable.span)),
            None => self.code.globals[id].purpose.map_or(String::new(), |text| format!(" /* {text} */")),
        };
        format!("{};{note}\n", self.declarations.declare(ty, name))
    }

    /// Names every type before any local is named, so that no local hides one.
    pub fn claim_data_names(&mut self) {
        let mut types = BTreeSet::new();
        for &id in &self.called {
            for_each_place(&self.code.routines[id].body, &mut |place, _| {
                types.extend(
                    [place.ty]
                        .into_iter()
                        .chain(place.steps.iter().map(|(Step::Member { of, .. } | Step::Item { of, .. })| *of)),
                );
            });
        }
        for ty in types.into_iter().filter(|&ty| ty != TypeId::EMPTY && ty != self.parameters) {
            self.declarations.declare(ty, "");
        }
    }
}
