//! One routine as a C function: its heading, what an entry does first, and the names of its locals.

use super::file::{File, is_public};
use super::names::{Names, PARAMETERS, paragraph};
use super::scopes::Scopes;
use crate::base::index::EntityRef;
use crate::code::*;
use crate::ir::*;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

pub struct Function<'f, 'a> {
    pub file: &'f mut File<'a>,
    pub routine: &'a Routine,
    pub scopes: Scopes,
    locals: BTreeMap<LocalId, String>,
    pub labels: BTreeMap<usize, String>,
    pub scope: Names,
    pub body: String,
    pub depth: usize,
    /// What ends the function once a fault is on record.
    pub bail: String,
    /// The locals whose values or addresses are used.
    pub read: BTreeSet<LocalId>,
    /// Whether a test is computed before it is branched on.
    pub computes_tests: bool,
}

impl<'f, 'a> Function<'f, 'a> {
    /// The prototype, unless the header has it, and the definition.
    pub fn write(file: &'f mut File<'a>, id: RoutineId) -> (Option<String>, String) {
        let routine = &file.code.routines[id];
        let bail = match routine {
            Routine { result: Some(_), .. } => "return 0;".to_owned(),
            Routine { is_entry: true, .. } => format!("return {};", file.own("sdl_status")),
            _ => "return;".to_owned(),
        };
        let (locals, labels, scope, body, computes_tests) = Default::default();
        let (scopes, read) = (Scopes::new(routine), read_locals(routine));
        let mut this =
            Function { file, routine, scopes, locals, labels, scope, body, depth: 1, bail, read, computes_tests };
        let mut parameters: Vec<String> = routine.given().map(|id| this.parameter(id)).collect();
        this.statements(&routine.body, true);
        let (mut first, last) = this.entry_lines(id, &mut parameters);
        first.extend(this.computes_tests.then(|| "bool sdl_holds;".to_owned()));
        let body = first.iter().fold(String::new(), |text, line| format!("{text}    {line}\n")) + &this.body;
        let body = last.iter().fold(body, |text, line| format!("{text}    {line}\n"));

        let named: BTreeSet<&str> = super::prune::identifiers(&body).collect();
        let is_idle = |name: &&String| !named.contains(name.as_str());
        let given = routine.given().filter_map(|id| {
            this.locals.get(&id).filter(|name| is_idle(name) || (!routine.is_entry && !this.read.contains(&id)))
        });
        let unused: Vec<String> =
            this.file.machine.iter().filter(is_idle).chain(given).map(|name| format!("(void){name}")).collect();
        let result = match routine.result {
            Some(ty) => this.file.declarations.name(ty),
            None => if routine.is_entry { "int" } else { "void" }.to_owned(),
        };
        let constant = if Some(id) == this.file.system.entries.run.next_timeout { "const " } else { "" };
        let machine = this
            .file
            .machine
            .as_ref()
            .map(|name| format!("{constant}struct {}Machine *{name}", this.file.options.prefix));
        let parameters =
            machine.into_iter().chain(parameters).reduce(|a, b| format!("{a}, {b}")).unwrap_or("void".to_owned());
        let is_public = is_public(this.file.system, id);
        let heading =
            format!("{}{result} {}({parameters})", if is_public { "" } else { "static " }, this.file.routines[id]);
        let mut text = format!("{}{heading} {{\n", paragraph(&routine.remarks));
        if !unused.is_empty() {
            let _ = writeln!(text, "    {};", unused.join(", "));
        }
        ((!is_public).then(|| format!("{heading};\n")), text + &body + "}\n\n")
    }

    /// What an entry does before and after its routine.
    fn entry_lines(&mut self, id: RoutineId, parameters: &mut Vec<String>) -> (Vec<String>, Vec<String>) {
        let (entries, status) = (self.file.system.entries.run, self.file.own("sdl_status"));
        let (given, last) = (self.locals.get(&LocalId(0)).cloned().unwrap_or_default(), vec![self.bail.clone()]);
        if !is_public(self.file.system, id) {
            return Default::default();
        } else if self.file.machine.is_some() {
            return self.file.embedded_entry(id, &given, parameters, &mut self.scope);
        } else if id == entries.start {
            let clear = |name: &String| format!("memset(&{name}, 0, sizeof {name});");
            return (
                [format!("{status} = 0;")].into_iter().chain(self.file.scheduler_data().iter().map(clear)).collect(),
                last,
            );
        }
        let mends = (Some(id) == entries.elapse && self.read.contains(&LocalId(0)))
            .then(|| format!("if (!({given} > 0)) {given} = 0;"));
        ([format!("if ({status}) return {status};")].into_iter().chain(mends).collect(), last)
    }

    fn parameter(&mut self, id: LocalId) -> String {
        let local = &self.routine.frame.locals[id];
        let name = self.local(id).0;
        let is_changed = writes(&self.routine.body, Root::Local(id));
        match (local.is_reference, self.file.code.types[local.ty].sort()) {
            (true, _) if local.ty == self.file.parameters => format!("const void *{name}"),
            (true, _) => {
                format!("{}{} *{name}", if is_changed { "" } else { "const " }, self.file.declarations.name(local.ty))
            }
            (_, Some(Sort::Enumeration(_))) if self.routine.is_entry => {
                format!("enum {}Input {name}", self.file.options.prefix)
            }
            _ => self.file.declarations.declare(local.ty, &name),
        }
    }

    /// A local's name, and whether it is a pointer.
    pub fn local(&mut self, id: LocalId) -> (String, bool) {
        let (local, nothing) = (&self.routine.frame.locals[id], Names::default());
        let outer = if PARAMETERS.contains(&local.name.as_str()) && id.index() < self.routine.parameters {
            &nothing
        } else {
            &self.file.declarations.names
        };
        (
            self.locals.entry(id).or_insert_with(|| self.scope.claim_within(outer, &local.name, "local")).clone(),
            local.is_reference,
        )
    }
}

/// Compilers warn of the others.
fn read_locals(routine: &Routine) -> BTreeSet<LocalId> {
    let mut read = BTreeSet::new();
    for_each_instruction(&routine.body, &mut |stmt| {
        let written = match &stmt.op {
            Op::Assign(place, _) | Op::Copy { to: place, .. } => Some(place),
            Op::Invoke(_, _, Some(place)) | Op::Draw(_, place) => Some(place),
            _ => None,
        };
        stmt.for_each_place(&mut |place, _| {
            if let Root::Local(id) = place.root
                && place.ty != TypeId::EMPTY
                && (routine.frame.locals[id].is_reference
                    || !written.is_some_and(|written| std::ptr::eq(written, place)))
            {
                read.insert(id);
            }
        });
    });
    read
}
