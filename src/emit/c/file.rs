//! What the functions of one C file share: their names, the header, and the data.

use super::names::{Names, enumeration};
use super::types::Declarations;
use crate::base::index::IdVec;
use crate::base::limits::RunLimits;
use crate::base::source::{Sources, Span};
use crate::ir::*;
use crate::system::System;
use indexmap::IndexMap;
use std::collections::BTreeSet;
use std::fmt::Write;

pub struct Options<'a> {
    /// Whether to add the trace driver.
    pub main: bool,
    /// Put before every name that a host can see.
    pub prefix: &'a str,
    pub limits: RunLimits,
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
    /// The members of `enum Input`: the stimuli, and then the other signals that a process receives.
    inputs: Vec<String>,
    pub signals: BTreeSet<SignalId>,
    pub outputs: IndexMap<SignalId, String>,
    /// The tag and the members of each process's states.
    states: Vec<(String, Vec<String>)>,
    globals: IdVec<VariableId, String>,
    pub used: BTreeSet<VariableId>,
    pub routines: IdVec<RoutineId, String>,
    pub may_fail: IdVec<RoutineId, bool>,
    /// The last statement quoted in a comment.
    pub quoted: Span,
}

/// Whether each routine can stop the model.
fn may_fail(code: &Code) -> IdVec<RoutineId, bool> {
    let (mut fails, mut has_grown) = (IdVec::filled(false, code.routines.len()), true);
    while std::mem::take(&mut has_grown) {
        for id in code.routines.ids().rev() {
            let mut found = false;
            walk(&code.routines[id].body, &mut |stmt| {
                found |= stmt.may_fault() || stmt.callee().is_some_and(|callee| fails[callee]);
            });
            has_grown |= found && !std::mem::replace(&mut fails[id], true);
        }
    }
    fails
}

impl<'a> File<'a> {
    /// Names are claimed in the order in which a reader cares about them.
    pub fn new(system: &'a System<'a>, sources: &'a Sources, options: &'a Options<'a>) -> Self {
        let (program, code, prefix, is_lone) =
            (system.program, &*system.code, options.prefix, system.program.lone_process().is_some());
        let mut declarations = Declarations::new(code, program.types.all.len(), prefix);
        let signals: BTreeSet<SignalId> =
            program.processes.iter().flat_map(|process| process.inputs.iter().copied()).collect();
        let others =
            signals.iter().filter(|&&signal| !program.stimuli.iter().any(|stimulus| stimulus.signal == Some(signal)));
        let selector = system.plan.sets[ProcessId(0)].selector_type;
        let (public, private) = code.types.literals(selector).split_at(program.stimuli.len() + others.count());
        let inputs: Vec<String> = public.iter().map(|name| declarations.public(name, "in")).collect();
        let mut leaving = BTreeSet::new();
        for process in program.processes.iter() {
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
        for (process, set) in program.processes.iter().zip(system.plan.sets.iter()) {
            let own = |name: &str| if is_lone { name.to_owned() } else { format!("{}_{name}", process.name) };
            let members: Vec<String> =
                process.states.iter().map(|state| declarations.public(&own(&state.name), "state")).collect();
            let tag = Names::default().claim(&format!("{prefix}{}", own("State")), "tag");
            let starting = format!("(enum {tag}){} /* starting */", members.len());
            name_literals(
                &mut declarations,
                system.locate(set.state, 0).1,
                format!("enum {tag}"),
                members.iter().cloned().chain([starting]).collect(),
            );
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
            signals,
            outputs,
            states,
            globals: IdVec::default(),
            used: BTreeSet::new(),
            routines: IdVec::default(),
            may_fail: may_fail(code),
            quoted: Span::default(),
        };
        let (state, names) = (system.plan.sets[ProcessId(0)].state.global, &mut file.declarations.names);
        let is_variable =
            |id| is_lone && system.plan.sets[ProcessId(0)].variables.iter().flatten().any(|each| each.global == id);
        let claim = |(id, global): (VariableId, &Global)| {
            if is_variable(id) { names.claim(&global.name, "value") } else { String::new() }
        };
        file.globals = code.globals.entries().map(claim).collect();
        // A host sees these, so nothing of the scheduler's may take their names.
        for signal in file
            .signals
            .iter()
            .chain(file.outputs.keys())
            .map(|&signal| &program.signals[signal])
            .filter(|signal| signal.payload != TypeId::EMPTY)
        {
            file.declarations.name(signal.payload);
        }
        let names = &mut file.declarations.names;
        for (id, global) in code.globals.entries().filter(|(id, _)| !is_variable(*id)) {
            file.globals[id] = if is_lone && id == state { "s".to_owned() } else { names.claim(&global.name, "data") };
        }
        file.routines = code
            .routines
            .iter()
            .map(|routine| {
                if routine.is_entry {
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
        name_literals(
            &mut file.declarations,
            selector,
            "int".to_owned(),
            file.inputs.iter().cloned().chain(private).collect(),
        );
        file
    }

    pub fn header(&mut self) -> String {
        let prefix = self.options.prefix;
        let guard =
            format!("SDL_{}", Names::default().claim(&format!("{prefix}{}_H", self.program.name), "h").to_uppercase());
        let mut text = format!(
            "#ifndef {guard}\n#define {guard}\n\n#include <stdbool.h>\n#include <stddef.h>\n#include <stdint.h>\n\n"
        );
        let signals = [
            (format!("{prefix}Input"), self.inputs.clone()),
            (format!("{prefix}Output"), self.outputs.values().cloned().collect()),
        ];
        for (tag, mut members) in self.states.iter().cloned().chain(signals) {
            members.extend(members.is_empty().then(|| self.declarations.names.claim(&format!("{tag}_none"), "at_all")));
            let _ = writeln!(text, "{};", self.declarations.public_enumeration(&tag, &members));
        }
        format!(
            "{text}\n{}{}\n#endif\n",
            std::mem::take(&mut self.declarations.types),
            self.runtime(include_str!("../../../runtime/interface.h"))
        )
    }

    pub fn runtime(&self, text: &str) -> String {
        text.replace("SDL_PREFIX", self.options.prefix)
    }

    pub fn global(&mut self, id: VariableId) -> String {
        self.used.insert(id);
        self.globals[id].clone()
    }

    /// The data that starts at zero: not the model's variables, and not the room for signals.
    pub fn scheduler_data(&self) -> Vec<String> {
        let plan = &self.system.plan;
        let is_own = |id: VariableId| {
            plan.sets.iter().any(|set| set.variables.iter().flatten().chain([&set.state]).any(|each| each.global == id))
        };
        self.used
            .iter()
            .filter(|&&id| !is_own(id) && self.code.globals[id].at < plan.ends[2])
            .map(|&id| self.globals[id].clone())
            .collect()
    }

    /// The declarations of the data that is used, and about its size.
    pub fn data(&mut self) -> (String, usize) {
        let (mut text, mut bytes) = (String::new(), 0usize);
        for &id in &self.used {
            let (ty, name) = (self.code.globals[id].ty, &self.globals[id]);
            let note = if name == "s" { " /* the state */".to_owned() } else { self.declarations.range_note(ty) };
            let _ = writeln!(text, "static {};{note}", self.declarations.declare(ty, name));
            bytes = bytes.saturating_add(self.declarations.bytes(ty));
        }
        (text, bytes)
    }

    /// Names every type before any local is named, so that no local hides one.
    pub fn claim_data_names(&mut self) {
        let mut types = BTreeSet::new();
        for routine in self.code.routines.iter() {
            for_each_place(&routine.body, &mut |place, _| {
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
