//! One C function being written: its statements, and its locals.

use super::File;
use super::names::{Names, comment, string};
use crate::base::index::{Id, IdVec};
use crate::base::source::Span;
use crate::ir::*;
use std::collections::BTreeMap;
use std::fmt::Write;

/// Deeper code is reached by `goto`.
pub const DEEPEST: usize = 24;

pub struct Function<'f, 'a> {
    pub file: &'f mut File<'a>,
    pub id: ProcessId,
    pub process: &'a Process,
    /// With none, the locals are the process's scratch values.
    procedure: Option<&'a Procedure>,
    locals: BTreeMap<LocalId, String>,
    pub scope: Names,
    body: String,
    pub depth: usize,
    /// What ends the function once a fault is on record.
    pub bail: &'static str,
    uses_instance: bool,
    tests: usize,
}

impl<'f, 'a> Function<'f, 'a> {
    pub fn new(file: &'f mut File<'a>, id: ProcessId) -> Self {
        let (process, (locals, scope, body)) = (&file.program.processes[id], Default::default());
        Function {
            file,
            id,
            process,
            procedure: None,
            locals,
            scope,
            body,
            depth: 1,
            bail: "return sdl_status;",
            uses_instance: false,
            tests: 0,
        }
    }

    pub fn line(&mut self, text: impl AsRef<str>) {
        let _ = writeln!(self.body, "{:indent$}{}", "", text.as_ref(), indent = 4 * self.depth);
    }

    pub fn indented(&mut self, inner: impl FnOnce(&mut Self)) {
        self.depth += 1;
        inner(self);
        self.depth -= 1;
    }

    pub fn block(&mut self, head: String, inner: impl FnOnce(&mut Self)) {
        self.line(head + " {");
        self.indented(inner);
        self.line("}");
    }

    pub fn either(&mut self, test: &str, mut side: impl FnMut(&mut Self, bool)) {
        self.line(format!("if ({test}) {{"));
        self.indented(|this| side(this, true));
        self.line("} else {");
        self.indented(|this| side(this, false));
        self.line("}");
    }

    pub fn label(&mut self, name: &str) {
        let _ = writeln!(self.body, "{name}:");
    }

    pub fn state_variable(&mut self) -> &'static str {
        self.uses_instance = true;
        if self.file.has_statics { "s" } else { "me->s" }
    }

    pub fn variable(&mut self, id: VariableId) -> String {
        self.uses_instance = true;
        format!("{}{}", if self.file.has_statics { "" } else { "me->" }, self.file.processes[self.id].variables[id])
    }

    fn frame(&self) -> &'a Frame {
        self.procedure.map_or(&self.process.scratch, |procedure| &procedure.frame)
    }

    /// A local's name, and whether it is a pointer.
    pub fn local(&mut self, id: LocalId) -> (String, bool) {
        let local = &self.frame().locals[id];
        let name = self
            .locals
            .entry(id)
            .or_insert_with(|| self.scope.claim_within(&self.file.declarations.names, &local.name, "local"));
        (name.clone(), local.is_reference)
    }

    pub fn bail_if(&mut self, may_fault: bool) {
        if may_fault {
            self.line(format!("if (sdl_status) {}", self.bail));
        }
    }

    pub fn fail(&mut self, kind: FaultKind, span: Span) {
        self.line(format!(
            "sdl_stop({}, {}, {});",
            if kind.is_limit() { 3 } else { 1 },
            string(kind.text().as_bytes()),
            self.at(span)
        ));
        self.line(self.bail);
    }

    /// The text of a test. One that can fault is evaluated first, so that no branch is taken on a bad value.
    pub fn test(&mut self, test: &Expr) -> String {
        let text = self.expr(test);
        if !test.may_fault {
            return text;
        }
        self.tests += 1;
        self.line(format!("sdl_holds = {text};"));
        self.bail_if(true);
        "sdl_holds".to_owned()
    }

    pub fn predicate(&mut self, predicate: &'a Predicate) -> String {
        self.statements(&predicate.setup);
        self.test(&predicate.test)
    }

    pub fn statements(&mut self, stmts: impl IntoIterator<Item = &'a Stmt>) {
        let stmts: Vec<&Stmt> = stmts.into_iter().collect();
        for group in stmts.chunk_by(|a, b| a.span == b.span) {
            if group.len() > 2 && self.file.quoted != group[0].span {
                self.file.quoted = group[0].span;
                self.line(comment(&self.file.sources.snippet(group[0].span)));
            }
            group.iter().for_each(|stmt| self.statement(stmt));
        }
    }

    fn statement(&mut self, stmt: &'a Stmt) {
        match &stmt.kind {
            StmtKind::Assign(place, value) => {
                let (to, from) = (self.place(place), self.expr(value));
                self.line(if to == from { format!("(void){from};") } else { format!("{to} = {from};") });
                self.bail_if(value.may_fault || place.may_fault());
            }
            StmtKind::Copy { to, from } => {
                let (target, source) = (self.place(to), self.place(from));
                self.line(if target == source { format!("(void){source};") } else { format!("{target} = {source};") });
                self.bail_if(to.may_fault() || from.may_fault());
            }
            StmtKind::Clear(place) => {
                let (address, ty) = (self.address(place), self.file.declarations.name(place.ty));
                self.line(format!("memset({address}, 0, sizeof({ty}));"));
                self.bail_if(place.may_fault());
            }
            StmtKind::If(test, yes, no) => match (self.test(test), no.is_empty()) {
                (test, true) => self.block(format!("if ({test})"), |this| this.statements(yes)),
                (test, false) => self.either(&test, |this, side| this.statements(if side { yes } else { no })),
            },
            StmtKind::While(test, body) => {
                let test = self.expr(test);
                self.block(format!("while ({test})"), |this| this.statements(body));
            }
            StmtKind::Call(callee, arguments) => self.call(*callee, arguments, stmt.span),
            StmtKind::Output(output) => self.output(output, stmt.span),
            StmtKind::Write(place) => self.write(place),
            StmtKind::EndLine => self.line("sdl_end_line();"),
            StmtKind::Create { process, payload, offspring } => {
                let (payload, offspring) = (self.payload(payload).0, self.place(offspring));
                self.line(format!(
                    "{offspring} = sdl_create({}, {payload}, {});",
                    self.file.processes[*process].number,
                    self.at(stmt.span)
                ));
                self.bail_if(true);
            }
            StmtKind::Tick(cost) => self.line(format!("if (sdl_tick({cost}, {})) {}", self.at(stmt.span), self.bail)),
            StmtKind::Fail(kind) => self.fail(*kind, stmt.span),
        }
    }

    fn write(&mut self, place: &Place) {
        let is_text = self.file.program.types[place.ty].list().is_some_and(|list| {
            !list.varies() && list.max < 2000 && matches!(list.style, ListStyle::Characters | ListStyle::Octets)
        });
        if let (Root::Constant(id), [], true) = (place.root, &place.steps[..], is_text) {
            let bytes: Vec<u8> = self.file.program.constants[id].words.iter().map(|&word| word as u8).collect();
            return self.line(format!("sdl_write_text({}, {});", string(&bytes), bytes.len()));
        }
        let (description, address) = (self.file.declarations.description(place.ty), self.address(place));
        self.line(format!("sdl_write({description}, {address});"));
        self.bail_if(place.may_fault());
    }

    /// The address and the size of some parameters.
    fn payload(&mut self, place: &Place) -> (String, String) {
        match place.ty {
            TypeId::EMPTY => ("NULL".to_owned(), "0".to_owned()),
            ty => (self.address(place), format!("sizeof({})", self.file.declarations.name(ty))),
        }
    }

    fn output(&mut self, output: &Output, span: Span) {
        let (payload, size) = self.payload(&output.payload);
        let leave = self
            .file
            .outputs
            .get(&output.signal)
            .map(|name| format!("sdl_emit({name}, {payload});"))
            .unwrap_or_default();
        let rest =
            self.file.signals.get(&output.signal).map(|name| format!("{name}, {payload}, {size}, {}", self.at(span)));
        match (&output.to, rest) {
            _ if output.always_leaves() => return self.line(leave),
            (Some(to), rest) => {
                let pid = self.expr(to);
                self.line(format!("if (sdl_value({pid}) == SDL_ENVIRONMENT) {leave}"));
                rest.inspect(|rest| self.line(format!("else sdl_send_to({pid}, {rest});")));
            }
            (None, Some(rest)) => {
                let receivers = output
                    .receivers
                    .iter()
                    .filter(|&&receiver| self.file.program.processes[receiver].inputs.contains(&output.signal));
                let tries: Vec<String> = receivers
                    .map(|&receiver| format!("sdl_send({}, {rest})", self.file.processes[receiver].number))
                    .collect();
                self.line(if tries.len() == 1 {
                    format!("{};", tries[0])
                } else {
                    format!("(void)({});", tries.join(" || "))
                });
            }
            (None, None) => {}
        }
        self.bail_if(true);
    }

    fn call(&mut self, callee: ProcedureId, arguments: &[Argument], span: Span) {
        let spell = |argument: &Argument| match argument {
            Argument::Value(value) => self.expr(value),
            Argument::Reference(place) => self.address(place),
        };
        let (arguments, names) =
            (arguments.iter().map(spell).collect::<Vec<_>>().join(", "), &mut self.file.processes[self.id]);
        if !names.called.contains(&callee) {
            names.called.push(callee);
        }
        let call = format!("{}({arguments})", names.procedures[callee]);
        if !self.process.procedures[callee].is_recursive {
            return self.line(format!("if ({call}) {}", self.bail));
        }
        self.block(format!("if (sdl_depth == {})", self.process.call_depth(self.file.options.limits.depth)), |this| {
            this.fail(FaultKind::Depth, span)
        });
        self.line(format!("sdl_depth++, {call}, sdl_depth--;"));
        self.bail_if(true);
    }

    /// The whole function, with the declarations that its body turned out to need.
    pub fn finish(self, heading: &str) -> String {
        let (mut text, frame) = (format!("{heading} {{\n"), self.frame());
        if self.uses_instance && !self.file.has_statics {
            let names = &self.file.processes[self.id];
            let _ = writeln!(text, "    struct {0} *me = &{0}[sdl_self->number];", names.instances);
        }
        text += if self.tests > 0 { "    bool sdl_holds;\n" } else { "" };
        let parameters = self.procedure.map_or(0, |procedure| procedure.parameters);
        for (&id, name) in self.locals.iter().filter(|(id, _)| id.index() >= parameters) {
            let (ty, is_recursive) =
                (frame.locals[id].ty, self.procedure.is_some_and(|procedure| procedure.is_recursive));
            let type_name = self.file.declarations.name(ty);
            // Static, so that the stack stays small however large the values are.
            let _ = match (self.file.program.types[ty].is_scalar(), is_recursive) {
                (true, _) => writeln!(text, "    {type_name} {name} = 0;"),
                (false, true) => writeln!(text, "    {type_name} {name} = {{0}};"),
                (false, false) => writeln!(text, "    static {type_name} {name};"),
            };
        }
        if !self.locals.is_empty() {
            let _ = writeln!(
                text,
                "    {};",
                self.locals.values().map(|name| format!("(void){name}")).collect::<Vec<_>>().join(", ")
            );
        }
        text + &self.body + "}\n\n"
    }

    /// A procedure's prototype and definition.
    pub fn procedure(mut self, id: ProcedureId) -> (String, String) {
        let procedure = &self.process.procedures[id];
        self.procedure = Some(procedure);
        let parameter = |(id, local): (LocalId, &Local)| {
            format!(
                "{} {}{}",
                self.file.declarations.name(local.ty),
                if local.is_reference { "*" } else { "" },
                self.local(id).0
            )
        };
        let parameters: Vec<String> =
            procedure.frame.locals.entries().take(procedure.parameters).map(parameter).collect();
        let heading = format!(
            "static int {}({})",
            self.file.processes[self.id].procedures[id],
            if parameters.is_empty() { "void".to_owned() } else { parameters.join(", ") }
        );
        let mut flow = Flow {
            blocks: &procedure.blocks,
            entries: IdVec::filled(0, procedure.blocks.len()),
            labels: indexmap::IndexMap::new(),
        };
        let mut todo = vec![BlockId(0)];
        while let Some(next) = todo.pop() {
            flow.entries[next] += 1;
            todo.extend(procedure.blocks[next].successors().filter(|_| flow.entries[next] == 1));
        }
        flow.write(&mut self, BlockId(0));
        for index in 0.. {
            let Some((&block, label)) = flow.labels.get_index(index) else { break };
            self.label(label);
            flow.write(&mut self, block);
        }
        (format!("{heading};\n"), self.finish(&heading))
    }
}

/// A procedure's flow graph as nested `if`s, with a label wherever paths meet.
struct Flow<'a> {
    blocks: &'a IdVec<BlockId, Block>,
    entries: IdVec<BlockId, u32>,
    labels: indexmap::IndexMap<BlockId, String>,
}

impl<'a> Flow<'a> {
    fn jumps_to(&mut self, function: &mut Function<'_, 'a>, id: BlockId) -> bool {
        let block = &self.blocks[id];
        let is_bare_return = block.stmts.is_empty() && matches!(block.exit, Exit::Return);
        if is_bare_return || (self.entries[id] == 1 && function.depth < DEEPEST) {
            return false;
        }
        let name =
            block.label.clone().unwrap_or_else(|| format!("after_line_{}", function.file.sources.line(block.span)));
        let label = self.labels.entry(id).or_insert_with(|| function.scope.claim(&name, "label"));
        function.line(format!("goto {label};"));
        true
    }

    fn write(&mut self, function: &mut Function<'_, 'a>, mut id: BlockId) {
        loop {
            let block = &self.blocks[id];
            function.statements(&block.stmts);
            id = match &block.exit {
                Exit::Goto(next) => *next,
                Exit::Branch(branch) => {
                    let test = match &branch.question {
                        Question::Test(predicate) => function.predicate(predicate),
                        Question::Free { one_in } => format!("sdl_draw({one_in})"),
                    };
                    function.block(format!("if ({test})"), |function| {
                        if !self.jumps_to(function, branch.yes) {
                            self.write(function, branch.yes);
                        }
                    });
                    branch.no
                }
                Exit::Fail(kind) => return function.fail(*kind, block.span),
                Exit::Return | Exit::Next(_) => return function.line("return 0;"),
            };
            if self.jumps_to(function, id) {
                return;
            }
        }
    }
}
