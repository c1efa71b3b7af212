//! One routine as a C function: its statements, and its locals.

use super::file::File;
use super::names::{Names, PARAMETERS, comment, string};
use crate::base::index::Id;
use crate::base::source::Span;
use crate::ir::*;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

pub struct Function<'f, 'a> {
    pub file: &'f mut File<'a>,
    routine: &'a Routine,
    locals: BTreeMap<LocalId, String>,
    pub read: BTreeSet<LocalId>,
    labels: BTreeMap<usize, String>,
    scope: Names,
    body: String,
    depth: usize,
    /// What ends the function once a fault is on record.
    bail: &'static str,
    /// The types of the values that are computed before they are branched on.
    tests: BTreeSet<&'static str>,
}

impl<'f, 'a> Function<'f, 'a> {
    /// The prototype, unless the header has it, and the definition.
    pub fn write(file: &'f mut File<'a>, id: RoutineId) -> (Option<String>, String) {
        let (routine, entries) = (&file.code.routines[id], file.system.entries.run);
        let bail = match routine {
            Routine { is_entry: true, .. } => "return sdl_status;",
            Routine { result: Some(_), .. } => "return 0;",
            _ => "return;",
        };
        let (locals, read, labels, scope, body, tests) = Default::default();
        let mut this = Function { file, routine, locals, read, labels, scope, body, depth: 1, bail, tests };
        let parameters: Vec<String> =
            routine.frame.locals.ids().take(routine.parameters).map(|id| this.parameter(id)).collect();
        this.statements(&routine.body, true);
        let mut first = Vec::new();
        if id == entries.start {
            first.push("sdl_status = 0;".to_owned());
            first.extend(this.file.scheduler_data().iter().map(|name| format!("memset(&{name}, 0, sizeof {name});")));
        } else if routine.is_entry {
            first.push("if (sdl_status) return sdl_status;".to_owned());
            let delay = this.locals.get(&LocalId(0)).filter(|_| Some(id) == entries.elapse && !this.read.is_empty());
            first.extend(delay.map(|delay| format!("if (!({delay} > 0)) {delay} = 0;")));
        }
        if routine.is_entry {
            this.line(bail);
        }
        let result = match routine.result {
            _ if routine.is_entry => "int".to_owned(),
            Some(ty) => format!("static {}", this.file.declarations.name(ty)),
            None => "static void".to_owned(),
        };
        let heading = format!(
            "{result} {}({})",
            this.file.routines[id],
            if parameters.is_empty() { "void".to_owned() } else { parameters.join(", ") }
        );
        ((!routine.is_entry).then(|| format!("{heading};\n")), this.finish(&heading, &first))
    }

    fn parameter(&mut self, id: LocalId) -> String {
        let (local, name, mut is_changed) = (&self.routine.frame.locals[id], self.local(id).0, false);
        for_each_place(&self.routine.body, &mut |place, is_lent| {
            is_changed |= is_lent && place.root == Root::Local(id)
        });
        walk(&self.routine.body, &mut |stmt| {
            stmt.for_each_access(&mut |root, access| is_changed |= root == Root::Local(id) && access != Access::Read)
        });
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

    /// The whole function, with the declarations that its body turned out to need.
    fn finish(self, heading: &str, first: &[String]) -> String {
        let mut text = format!("{heading} {{\n");
        for (&id, name) in self.locals.iter().filter(|(id, _)| id.index() >= self.routine.parameters) {
            let ty = self.routine.frame.locals[id].ty;
            let declaration = self.file.declarations.declare(ty, name);
            // Static, so that the stack stays small however large the values are.
            let _ = match (self.file.code.types[ty].is_scalar(), self.routine.is_recursive) {
                (true, _) => writeln!(text, "    {declaration} = 0;"),
                (false, true) => writeln!(text, "    {declaration} = {{0}};"),
                (false, false) => writeln!(text, "    static {declaration};"),
            };
        }
        self.tests.iter().for_each(|test| _ = writeln!(text, "    {test};"));
        let unread: Vec<String> = self
            .locals
            .iter()
            .filter(|(id, _)| !self.read.contains(id))
            .map(|(_, name)| format!("(void){name}"))
            .collect();
        (!unread.is_empty())
            .then(|| unread.join(", ") + ";")
            .iter()
            .chain(first)
            .for_each(|line| _ = writeln!(text, "    {line}"));
        text + &self.body + "}\n\n"
    }

    fn line(&mut self, text: impl AsRef<str>) {
        let _ = writeln!(self.body, "{:indent$}{}", "", text.as_ref(), indent = 4 * self.depth);
    }

    fn indented(&mut self, stmts: &'a [Stmt]) {
        self.depth += 1;
        self.statements(stmts, false);
        self.depth -= 1;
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

    fn bail_if(&mut self, may_fault: bool) {
        if may_fault {
            self.line(format!("if (sdl_status) {}", self.bail));
        }
    }

    fn stop(&self, kind: FaultKind, span: Span) -> String {
        format!(
            "sdl_stop({}, {}, {})",
            if kind.is_limit() { 3 } else { 1 },
            string(kind.text().as_bytes()),
            self.at(span)
        )
    }

    /// The text of a value to branch on. One that can fault is evaluated first, so that no branch is taken on a bad value.
    fn test(&mut self, test: &Expr) -> String {
        let text = self.expr(test);
        if !test.may_fault {
            return text;
        }
        self.tests.insert("bool sdl_holds");
        self.line(format!("sdl_holds = {text};"));
        self.bail_if(true);
        "sdl_holds".to_owned()
    }

    /// `is_last` says that the function ends after them.
    fn statements(&mut self, stmts: &'a [Stmt], is_last: bool) {
        let is_simple = |stmt: &Stmt| !matches!(stmt.kind, StmtKind::Generated(_) | StmtKind::If(..));
        for group in stmts.chunk_by(|a, b| a.span == b.span) {
            let is_from_source = group
                .iter()
                .any(|stmt| matches!(stmt.kind, StmtKind::Output(_) | StmtKind::Write(_)) || stmt.may_fault());
            if group.len() > 2 && is_from_source && is_simple(&group[0]) && self.file.quoted != group[0].span {
                self.file.quoted = group[0].span;
                self.line(comment(&self.file.sources.snippet(group[0].span)));
            }
            group.iter().for_each(|stmt| {
                self.statement(stmt, is_last && stmts.last().is_some_and(|last| std::ptr::eq(last, stmt)))
            });
        }
    }

    fn statement(&mut self, stmt: &'a Stmt, is_last: bool) {
        let assignment =
            |to: String, from: String| if to == from { format!("(void){from};") } else { format!("{to} = {from};") };
        let line = match &stmt.kind {
            StmtKind::Assign(place, value) => assignment(self.target(place), self.expr(value)),
            StmtKind::Copy { to, from } => assignment(self.target(to), self.place(from)),
            StmtKind::Clear(place) => {
                format!("memset({}, 0, sizeof({}));", self.address(place), self.file.declarations.name(place.ty))
            }
            StmtKind::If(test, yes, no) => return self.choice(test, yes, no),
            StmtKind::While(test, body) => {
                let test = self.expr(test);
                self.line(format!("while ({test}) {{"));
                self.indented(body);
                "}".to_owned()
            }
            StmtKind::Output(output) => {
                format!("sdl_emit({}, {});", self.file.outputs[&output.signal].clone(), self.address(&output.payload))
            }
            StmtKind::Write(place) => self.write_value(place),
            StmtKind::EndLine => "sdl_end_line();".to_owned(),
            StmtKind::Fail(kind) => {
                self.line(self.stop(*kind, stmt.span) + ";");
                return self.line(self.bail);
            }
            StmtKind::Generated(generated) => return self.generated(generated, stmt.may_fault(), is_last),
            StmtKind::Call(..) | StmtKind::Create { .. } | StmtKind::Tick(_) => {
                unreachable!("a generated program has none")
            }
        };
        self.line(line);
        self.bail_if(stmt.may_fault());
    }

    fn choice(&mut self, test: &Expr, yes: &'a [Stmt], mut no: &'a [Stmt]) {
        if yes.is_empty() && !no.is_empty() {
            return self.choice(&test.clone().negated(), no, yes);
        }
        let test = self.test(test);
        self.line(format!("if ({test}) {{"));
        self.indented(yes);
        while let [Stmt { kind: StmtKind::If(test, yes, rest), .. }] = no
            && !test.may_fault
            && !yes.is_empty()
        {
            let test = self.expr(test);
            self.line(format!("}} else if ({test}) {{"));
            self.indented(yes);
            no = rest;
        }
        if !no.is_empty() {
            self.line("} else {");
            self.indented(no);
        }
        self.line("}");
    }

    fn generated(&mut self, stmt: &'a Generated, may_fault: bool, is_last: bool) {
        match stmt {
            Generated::Switch(on, cases, other) => {
                let text = self.expr(on);
                self.line(format!("switch ({text}) {{"));
                for (value, body) in cases.iter().map(|case| (Some(case.0), &case.1)).chain([(None, other)]) {
                    let head = value.map_or("default:".to_owned(), |value| {
                        format!("case {}:", self.file.declarations.scalar(on.ty, value))
                    });
                    self.line(head);
                    self.indented(body);
                    if !body.last().is_some_and(Stmt::leaves) {
                        self.line("    break;");
                    }
                }
                self.line("}");
            }
            Generated::Region(parts) => self.region(parts, is_last),
            Generated::Jump(label) => self.line(format!("goto {};", self.labels[label])),
            Generated::Return(None) => self.line(self.bail),
            Generated::Return(Some(value)) => {
                let value = self.expr(value);
                self.line(format!("return {value};"));
            }
            Generated::Invoke(callee, arguments, result) => {
                let mut spell = |argument: &Argument| match argument {
                    Argument::Value(value) => self.expr(value),
                    Argument::Reference(place) => self.address(place),
                };
                let arguments = arguments.iter().map(&mut spell).collect::<Vec<_>>().join(", ");
                let target = result.as_ref().map_or(String::new(), |place| self.target(place) + " = ");
                self.line(format!("{target}{}({arguments});", self.file.routines[*callee]));
                self.bail_if(!is_last && (may_fault || self.file.may_fail[*callee]));
            }
            Generated::Draw(one_in, answer) => {
                let line = format!("{} = sdl_draw({});", self.target(answer), self.expr(one_in));
                self.line(line);
            }
            Generated::Log(..) => unreachable!("a program for C logs nothing"),
        }
    }

    fn region(&mut self, parts: &'a [Part], is_last: bool) {
        for part in &parts[1..] {
            self.labels.insert(part.label, self.scope.claim(&part.name, "label"));
        }
        let mut end = None;
        for (number, part) in parts.iter().enumerate() {
            self.labels
                .get(&part.label)
                .inspect(|label| _ = writeln!(self.body, "{label}:{}", if part.stmts.is_empty() { ";" } else { "" }));
            self.statements(&part.stmts, false);
            if number + 1 < parts.len() && !part.stmts.last().is_some_and(Stmt::leaves) {
                let line = if is_last {
                    self.bail.to_owned()
                } else {
                    format!("goto {};", end.get_or_insert_with(|| self.scope.claim("done", "label")))
                };
                self.line(line);
            }
        }
        end.inspect(|end| _ = writeln!(self.body, "{end}:;"));
    }

    fn write_value(&mut self, place: &Place) -> String {
        let is_text = self.file.code.types[place.ty].list().is_some_and(|list| {
            !list.varies() && list.max < 2000 && matches!(list.style, ListStyle::Characters | ListStyle::Octets)
        });
        match place.root {
            Root::Constant(id) if is_text && place.steps.is_empty() => {
                let bytes = &self.file.code.constants[id].bytes;
                format!("sdl_write_text({}, {});", string(bytes), bytes.len())
            }
            _ => format!("sdl_write({}, {});", self.file.declarations.description(place.ty), self.address(place)),
        }
    }
}
