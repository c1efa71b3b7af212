//! C for statements.

use super::function::Function;
use super::names::{comment, string};
use crate::base::index::EntityRef;
use crate::base::source::Span;
use crate::code::*;
use crate::ir::*;
use std::fmt::Write;

fn is_remark(stmt: &Instruction) -> bool {
    matches!(stmt.op, Op::Remark(_))
}

/// The local that a statement gives its first value, without reading it.
fn initialised(stmt: &Instruction) -> Option<LocalId> {
    let place = match &stmt.op {
        Op::Assign(place, _) | Op::Copy { to: place, .. } => place,
        Op::Invoke(_, _, Some(place)) | Op::Draw(_, place) => place,
        _ => return None,
    };
    let mut mentions = 0;
    stmt.for_each_place(&mut |other, _| mentions += usize::from(other.root == place.root));
    if let (Root::Local(id), true, 1) = (place.root, place.steps.is_empty(), mentions) { Some(id) } else { None }
}

impl<'a> Function<'_, 'a> {
    pub fn line(&mut self, text: impl AsRef<str>) {
        let _ = writeln!(self.body, "{:indent$}{}", "", text.as_ref(), indent = 4 * self.depth);
    }

    fn indented(&mut self, stmts: &'a [Instruction], is_last: bool) {
        self.depth += 1;
        self.statements(stmts, is_last);
        self.depth -= 1;
    }

    fn bail_if(&mut self, may_fault: bool) {
        if may_fault {
            self.line(format!("if ({}) {}", self.file.own("sdl_status"), self.bail));
        }
    }

    /// The statements that stop the model.
    fn stop(&mut self, kind: FaultKind, span: Span) -> String {
        format!(
            "sdl_stop({}, {}, {}); {}",
            if kind.is_limit() { 3 } else { 1 },
            self.file.fault_text(kind),
            self.at(span),
            self.bail
        )
    }

    /// The text of a value to branch on. One that can fault is evaluated first, so that no branch is taken on a bad value.
    fn test(&mut self, test: &Expr) -> String {
        let text = self.expr(test);
        if !test.may_fault {
            return text;
        }
        self.computes_tests = true;
        self.line(format!("sdl_holds = {text};"));
        self.bail_if(true);
        "sdl_holds".to_owned()
    }

    /// In the default style large values are static, so that the stack stays small.
    fn is_static(&self, id: LocalId) -> bool {
        let is_scalar = self.file.code.types[self.routine.frame.locals[id].ty].is_scalar();
        !is_scalar && !self.routine.is_recursive && self.file.machine.is_none()
    }

    /// The local that a statement declares as it gives it a value.
    fn declared_by(&self, stmt: &Instruction) -> Option<LocalId> {
        initialised(stmt).filter(|id| {
            self.scopes.declared_before(stmt).contains(id) && !self.is_static(*id) && self.read.contains(id)
        })
    }

    fn declare_before(&mut self, stmt: &Instruction) {
        for id in self.scopes.declared_before(stmt).to_vec() {
            let (ty, name) = (self.routine.frame.locals[id].ty, self.local(id).0);
            if Some(id) == self.declared_by(stmt)
                || ty == TypeId::EMPTY
                || self.is_unread(&Place::new(Root::Local(id), ty))
            {
                continue;
            }
            let declaration = self.file.declarations.declare(ty, &name);
            self.line(match self.file.code.types[ty].is_scalar() {
                true => format!("{declaration} = 0;"),
                false => format!("{}{declaration};", if self.is_static(id) { "static " } else { "" }),
            });
            if !self.read.contains(&id) {
                self.line(format!("(void){name};"));
            }
        }
    }

    /// Whether a place is a scalar that is only stored in, for the sake of what may fault on the way.
    fn is_unread(&self, place: &Place) -> bool {
        let is_scalar = place.steps.is_empty() && self.file.code.types[place.ty].is_scalar();
        matches!(place.root, Root::Local(id) if is_scalar && !self.read.contains(&id) && id.index() >= self.routine.parameters)
    }

    /// The left side of a statement that stores in a place.
    fn target(&mut self, stmt: &Instruction, place: &Place) -> String {
        let text = self.place(place);
        if self.declared_by(stmt).is_some() { self.file.declarations.declare(place.ty, &text) } else { text }
    }

    /// What goes before a call whose result is for a place.
    fn receiver(&mut self, stmt: &Instruction, place: Option<&Place>) -> String {
        place.filter(|place| !self.is_unread(place)).map_or(String::new(), |place| self.target(stmt, place) + " = ")
    }

    /// Without its semicolon.
    fn assignment(&mut self, stmt: &Instruction, place: &Place, value: &Expr) -> String {
        if self.is_unread(place) {
            return format!("(void)({})", self.expr(value));
        }
        let (to, from) = (self.target(stmt, place), self.expr(value));
        let is_sum = matches!(value.kind, ExprKind::Binary(BinaryOp::Add | BinaryOp::Subtract, _));
        match from.strip_prefix(&to).filter(|rest| rest.is_empty() || is_sum) {
            Some("") => format!("(void){from}"),
            Some(" + 1") => format!("{}++", if to.starts_with('*') { format!("({to})") } else { to }),
            Some(" - 1") => format!("{}--", if to.starts_with('*') { format!("({to})") } else { to }),
            Some(rest) if rest.starts_with(' ') => format!("{to}{}= {}", &rest[..2], self.expr(&value.operands()[1])),
            _ => format!("{to} = {from}"),
        }
    }

    /// `is_last` says that the function ends after them.
    pub fn statements(&mut self, mut stmts: &'a [Instruction], is_last: bool) {
        while let [stmt, rest @ ..] = stmts {
            self.declare_before(stmt);
            stmts = rest;
            match rest.first().and_then(|next| Some((next, self.step_of(stmt, next)?))) {
                Some((next, step)) => {
                    self.repeat(next, Some([stmt, step]));
                    stmts = &rest[1..];
                }
                None => self.statement(stmt, is_last && rest.is_empty()),
            }
        }
    }

    /// The last statement of a loop, if it only steps the counter that `first` declares for it.
    fn step_of(&self, first: &Instruction, next: &'a Instruction) -> Option<&'a Instruction> {
        let is_plain = |stmt: &Instruction| matches!(stmt.op, Op::Assign(..)) && !stmt.may_fault();
        let Op::While(_, body) = &next.op else { return None };
        let (counter, step) =
            (self.declared_by(first).filter(|&counter| self.scopes.ends_with(counter, next))?, body.last()?);
        let mut is_alone = is_plain(first) && is_plain(step) && self.scopes.declared_before(next).is_empty();
        step.for_each_place(&mut |place, _| is_alone &= place.root == Root::Local(counter));
        is_alone.then_some(step)
    }

    /// With its first statement and its step, it is a `for`.
    fn repeat(&mut self, stmt: &'a Instruction, counting: Option<[&Instruction; 2]>) {
        let Op::While(test, body) = &stmt.op else { return };
        let mut clause = |stmt: &Instruction| {
            if let Op::Assign(place, value) = &stmt.op { self.assignment(stmt, place, value) } else { String::new() }
        };
        let (clauses, test) = (counting.map(|both| both.map(&mut clause)), self.expr(test));
        self.line(
            clauses.map_or(format!("while ({test}) {{"), |[first, step]| format!("for ({first}; {test}; {step}) {{")),
        );
        self.indented(&body[..body.len() - usize::from(counting.is_some())], false);
        self.line("}");
    }

    fn statement(&mut self, stmt: &'a Instruction, is_last: bool) {
        let line = match &stmt.op {
            Op::Assign(place, value) => self.assignment(stmt, place, value) + ";",
            Op::Copy { to, from } if self.is_unread(to) => format!("(void){};", self.place(from)),
            Op::Copy { to, from } => match (self.target(stmt, to), self.place(from)) {
                (to, from) if to == from => format!("(void){from};"),
                (to, from) => format!("{to} = {from};"),
            },
            Op::Clear(place) => {
                format!("memset({}, 0, sizeof({}));", self.address(place), self.file.declarations.name(place.ty))
            }
            Op::If(test, yes, no) => return self.choice(test, yes, no, is_last),
            Op::While(..) => return self.repeat(stmt, None),
            Op::Output(signal, payload) => self.output(*signal, payload, stmt.span),
            Op::Write(place) => self.write_value(place),
            Op::EndLine if self.file.machine.is_some() => {
                format!("sdl_say({});", self.file.with_machine("\"\\n\", 1"))
            }
            Op::EndLine => "sdl_end_line();".to_owned(),
            Op::Fail(kind, _) => {
                let line = self.stop(*kind, stmt.span);
                return self.line(line);
            }
            _ => return self.control(stmt, is_last),
        };
        self.line(line);
        self.bail_if(stmt.may_fault() && !is_last);
    }

    fn output(&mut self, signal: SignalId, payload: &Place, span: Span) -> String {
        let arguments = format!("{}, {}", self.file.outputs[&signal].clone(), self.address(payload));
        let call = format!("sdl_emit({});", self.file.with_machine(&arguments));
        let has_results = self.file.machine.is_some() && self.file.program.signals[signal].is_external;
        let place = has_results.then(|| format!("({})", self.place(payload))).filter(|_| payload.ty != TypeId::EMPTY);
        let Some(test) = place.and_then(|place| self.file.declarations.admission(payload.ty, &place)) else {
            return call;
        };
        self.line(call);
        format!("if (!({test})) {{ {} }}", self.stop(FaultKind::BadResult, span))
    }

    fn choice(&mut self, test: &Expr, yes: &'a [Instruction], mut no: &'a [Instruction], is_last: bool) {
        if yes.is_empty() && !no.is_empty() {
            return self.choice(&test.clone().negated(), no, yes, is_last);
        }
        let test = self.test(test);
        if let ([Instruction { op: Op::Fail(kind, _), span }], []) = (yes, no) {
            let line = format!("if ({test}) {{ {} }}", self.stop(*kind, *span));
            return self.line(line);
        }
        self.line(format!("if ({test}) {{"));
        self.indented(yes, is_last);
        while let [only @ Instruction { op: Op::If(test, yes, rest), .. }] = no
            && !test.may_fault
            && !yes.is_empty()
            && self.scopes.declared_before(only).is_empty()
        {
            let test = self.expr(test);
            self.line(format!("}} else if ({test}) {{"));
            self.indented(yes, is_last);
            no = rest;
        }
        if !no.is_empty() {
            self.line("} else {");
            self.indented(no, is_last);
        }
        self.line("}");
    }

    fn control(&mut self, stmt: &'a Instruction, is_last: bool) {
        match &stmt.op {
            Op::Switch(on, cases, other) => {
                let text = self.expr(on);
                self.line(format!("switch ({text}) {{"));
                let is_enum = self.file.machine.is_none() || self.routine.is_entry;
                let other = (is_enum || !other.is_empty()).then_some((None, other));
                for (value, body) in cases.iter().map(|case| (Some(case.0), &case.1)).chain(other) {
                    let head = value.map_or("default:".to_owned(), |value| {
                        format!("case {}:", self.file.declarations.scalar(on.ty, value))
                    });
                    let declares = body.iter().any(|stmt| !self.scopes.declared_before(stmt).is_empty());
                    self.line(head + if declares { " {" } else { "" });
                    self.indented(body, is_last);
                    if !body.last().is_some_and(Instruction::leaves) {
                        self.line("    break;");
                    }
                    if declares {
                        self.line("}");
                    }
                }
                self.line("}");
            }
            Op::Region(parts) => self.region(parts, is_last),
            Op::Jump(label) => self.line(format!("goto {};", self.labels[label])),
            Op::Return(None) => self.line(self.bail.clone()),
            Op::Return(Some(value)) => {
                let value = self.expr(value);
                self.line(format!("return {value};"));
            }
            Op::Invoke(callee, arguments, result) => {
                let mut spell = |argument: &Argument| match argument {
                    Argument::Value(value) => self.expr(value),
                    Argument::Reference(place) => self.address(place),
                };
                let arguments = arguments.iter().map(&mut spell).collect::<Vec<_>>().join(", ");
                let target = self.receiver(stmt, result.as_ref());
                self.line(format!("{target}{}({});", self.file.routines[*callee], self.file.with_machine(&arguments)));
                self.bail_if(!is_last && (stmt.may_fault() || self.file.may_fail[*callee]));
            }
            Op::Draw(one_in, answer) => {
                let (target, one_in) = (self.receiver(stmt, Some(answer)), self.expr(one_in));
                self.line(format!("{target}sdl_draw({});", self.file.with_machine(&one_in)));
            }
            Op::Remark(text) => self.line(comment(text)),
            _ => unreachable!("a program for C has no log and no assumptions"),
        }
    }

    fn region(&mut self, parts: &'a [Part], is_last: bool) {
        for part in &parts[1..] {
            self.labels.insert(part.label, self.scope.claim(&part.name, "label"));
        }
        let mut end = None;
        for (number, part) in parts.iter().enumerate() {
            if let Some(label) = self.labels.get(&part.label) {
                let _ = writeln!(self.body, "{label}:{}", if part.body.iter().all(is_remark) { ";" } else { "" });
            }
            self.statements(&part.body, is_last);
            if number + 1 < parts.len() && !part.body.last().is_some_and(Instruction::leaves) {
                let line = if is_last && !self.routine.is_entry {
                    self.bail.clone()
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
                let name = if self.file.machine.is_some() { "sdl_say" } else { "sdl_write_text" };
                format!("{name}({});", self.file.with_machine(&format!("{}, {}", string(bytes), bytes.len())))
            }
            _ if self.file.machine.is_some() => {
                let text = self.place(place);
                self.file.say(place.ty, &text)
            }
            _ => format!("sdl_write({}, {});", self.file.declarations.description(place.ty), self.address(place)),
        }
    }
}
