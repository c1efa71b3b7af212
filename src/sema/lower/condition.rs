//! Conditions from the command line, in which `state` and the variables of processes can be named.

use super::routine::{Routine, RoutineKind};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::base::source::same_name;
use crate::ir::*;
use crate::sema::elaborate::process::Draft;
use crate::sema::resolve::routes::SYSTEM;
use crate::sema::value::Value;
use crate::sema::{Checker, Outcome, carry_on};
use crate::syntax::ast::{self, ExprKind as Syntax, Name, Operator};

#[derive(Default)]
pub struct Probing {
    probes: Vec<Probe>,
    /// For each set of instances that is named with no number, the one that it stands for at present.
    meant: Vec<(ProcessId, usize)>,
}

/// Of instances, for the sets that one condition names with no number.
const MOST_COMBINATIONS: usize = 4096;

/// `a.b.c` as its names, with the number in `process(2).x`.
fn path(expr: &ast::Expr) -> Option<(Vec<&Name>, Option<i128>)> {
    match &expr.kind {
        Syntax::Name(name) => Some((vec![name], None)),
        Syntax::Field(base, name) => path(base).map(|(names, instance)| ([names, vec![name]].concat(), instance)),
        Syntax::Apply(base, arguments) => match (base.as_name(), &arguments[..]) {
            (Some(name), [ast::Expr { kind: Syntax::Int(instance), .. }]) => Some((vec![name], Some(*instance))),
            _ => None,
        },
        _ => None,
    }
}

fn dotted(names: &[&Name]) -> String {
    names.iter().map(|name| name.text.as_str()).collect::<Vec<_>>().join(".")
}

/// Whether `wanted` is all of a dotted name, or its end.
fn ends_with(full: &str, wanted: &str) -> bool {
    same_name(full, wanted) || full.match_indices('.').any(|(at, _)| same_name(&full[at + 1..], wanted))
}

impl Checker<'_> {
    pub fn condition(&mut self, expr: &ast::Expr) -> Outcome<Condition> {
        self.process = Draft::default();
        self.process.ir.initial.push(0);
        self.routine = Routine::new(RoutineKind::Process, expr.span);
        self.probing = Some(Probing::default());
        let mentioned = self
            .network
            .members
            .iter()
            .find(|member| self.network.members.len() == 1 || self.mentions(expr, &|name| name.is(&member.name)));
        self.scope = mentioned.map_or(self.network.levels[SYSTEM].scope, |member| member.scope);
        let predicate = self.for_any_instance(expr);
        while let Some(operator) = self.process.pending.pop_front() {
            let probing = self.probing.take();
            carry_on(self.procedure_body(operator));
            self.probing = probing;
        }
        self.find_recursion();
        let (probes, scratch) =
            (self.probing.take().unwrap_or_default().probes, std::mem::take(&mut self.routine.frame));
        Ok(Condition {
            scope: Process { scratch, ..std::mem::take(&mut self.process.ir) },
            probes,
            predicate: predicate?,
        })
    }

    /// The bare name of a set of instances means any one of them, and the same one wherever it stands.
    fn for_any_instance(&mut self, expr: &ast::Expr) -> Outcome<Predicate> {
        let (mut all, mut tests) = (self.predicate(expr)?, Vec::new());
        loop {
            let (processes, meant) = (&self.program.processes, &mut self.probing.get_or_insert_default().meant);
            let Some(next) = meant.iter().position(|(id, number)| *number < processes[*id].max_instances) else {
                break;
            };
            meant[..next].iter_mut().for_each(|each| each.1 = 1);
            meant[next].1 += 1;
            if tests.len() == MOST_COMBINATIONS {
                return self.error(
                    expr.span,
                    "the sets named here have too many combinations of instances; give some a number, as in `p(1)`",
                );
            }
            // The temporaries of one test are used again by the next.
            if !all.setup.is_empty() && tests.is_empty() {
                all = self.kept_apart(all);
            }
            let other = self.predicate(expr)?;
            let other = if other.setup.is_empty() { other } else { self.kept_apart(other) };
            all.setup.extend(other.setup);
            tests.push(other.test);
        }
        tests.insert(0, all.test);
        Ok(Predicate { setup: all.setup, test: Expr::join(BinaryOp::Or, tests, expr.span) })
    }

    fn kept_apart(&mut self, Predicate { mut setup, test }: Predicate) -> Predicate {
        let (holds, span) = (self.local("holds", TypeId::BOOLEAN, false), test.span);
        setup.push(Stmt { kind: StmtKind::Assign(holds.clone(), test), span });
        Predicate { setup, test: self.load(&holds) }
    }

    /// The names that a condition has beyond those in scope.
    pub fn probed_names(&self) -> Vec<String> {
        match (&self.probing, &*self.program.processes) {
            (None, _) => Vec::new(),
            (_, [only]) => {
                only.variables.iter().map(|variable| variable.name.clone()).chain(["state".to_owned()]).collect()
            }
            (_, all) => all.iter().map(|process| process.name.clone()).collect(),
        }
    }

    /// The instance that a path starts at, and the rest of the path.
    fn subject(&self, expr: &ast::Expr) -> Option<(ProcessId, Option<usize>, String)> {
        let (names, instance) = path(expr).filter(|_| self.probing.is_some())?;
        let named = self.program.processes.entries().find(|(_, process)| names.len() > 1 && names[0].is(&process.name));
        match (named, instance) {
            (Some((id, _)), _) => {
                Some((id, instance.map(|number| number.clamp(0, 1 << 20) as usize), dotted(&names[1..])))
            }
            (None, None) if self.program.processes.len() == 1 => Some((ProcessId(0), None, dotted(&names))),
            _ => None,
        }
    }

    fn probe(
        &mut self,
        process: ProcessId,
        number: Option<usize>,
        offset: usize,
        ty: TypeId,
        span: Span,
    ) -> Outcome<Value> {
        let meant = &mut self.probing.get_or_insert_default().meant;
        let number = number.or(meant.iter().find(|each| each.0 == process).map(|each| each.1)).unwrap_or_else(|| {
            meant.push((process, 1));
            1
        });
        let owner = &self.program.processes[process];
        if !(1..=owner.max_instances).contains(&number) {
            return self.error(
                span,
                format!("the instances of `{}` are numbered from 1 to {}", owner.name, owner.max_instances),
            );
        }
        let probe = Probe { process, instance: number - 1, offset, words: self.ty(ty).words };
        self.probing.get_or_insert_default().probes.push(probe);
        let place = self.variable("probe", ty, Role::Declared, span);
        Ok(self.value_at(place, span))
    }

    /// The value of an expression that names a variable of a process.
    pub fn probed(&mut self, expr: &ast::Expr) -> Option<Outcome<Value>> {
        let (id, number, name) = self.subject(expr)?;
        let (process, span) = (&self.program.processes[id], expr.span);
        let visible = || process.variables.iter().filter(|variable| variable.role != Role::Deadline);
        let is_field =
            |variable: &Variable| name.split_once('.').is_some_and(|(head, _)| ends_with(&variable.name, head));
        match visible()
            .find(|each| same_name(&each.name, &name))
            .or(visible().find(|each| ends_with(&each.name, &name)))
        {
            Some(variable) => Some(self.probe(id, number, variable.offset, variable.ty, span)),
            None if same_name(&name, "state") => {
                Some(self.error(span, "`state` can only be compared with the name of a state"))
            }
            None if self.program.processes.len() == 1 || visible().any(is_field) => None,
            None => {
                let problem = Diagnostic::error(span, format!("`{}` has no variable `{name}`", process.name));
                Some(
                    Err(self.report(problem.suggest(&name, visible().map(|each| each.name.as_str()).chain(["state"])))),
                )
            }
        }
    }

    /// Whether a timer of a process is active.
    pub fn probed_timer(&mut self, expr: &ast::Expr) -> Outcome<Value> {
        let found = self.subject(expr).and_then(|(id, number, name)| {
            let process = &self.program.processes[id];
            let mut flags = process.timers.iter().map(|timer| &process.variables[timer.active]);
            flags.find(|flag| ends_with(&flag.name, &name)).map(|flag| (id, number, flag.offset))
        });
        match found {
            Some((id, number, offset)) => self.probe(id, number, offset, TypeId::BOOLEAN, expr.span),
            None => self.error(expr.span, "expected a timer, as in `t`, `process.t`, or `t_1` for `t(1)`"),
        }
    }

    /// `state = s`, `state /= s` and `state in {s, t}`. A nested state is active along with those inside it.
    pub fn state_test(
        &mut self,
        operator: Operator,
        left: &ast::Expr,
        right: &ast::Expr,
        span: Span,
    ) -> Option<Outcome<Expr>> {
        let is_state = |side: &ast::Expr| self.subject(side).filter(|subject| same_name(&subject.2, "state"));
        let ((id, number, _), other) =
            is_state(left).map(|subject| (subject, right)).or_else(|| Some((is_state(right)?, left)))?;
        let wanted: Vec<&ast::Expr> = match (operator, &other.kind) {
            (Operator::In, Syntax::Braces(items)) => items.iter().map(|item| &item.1).collect(),
            (Operator::Equal | Operator::NotEqual, _) => vec![other],
            _ => return None,
        };
        let (process, mut matching) = (&self.program.processes[id], Vec::new());
        for each in wanted {
            let (name, before) = (path(each).map(|(names, _)| dotted(&names)).unwrap_or_default(), matching.len());
            for is_match in [same_name, ends_with] {
                let states =
                    process.states.entries().filter(|(_, state)| state.parts.iter().any(|part| is_match(part, &name)));
                if matching.len() == before {
                    matching.extend(states.map(|(state, _)| Interval::new(state.0.into(), state.0.into())));
                }
            }
            if matching.len() == before {
                let problem = Diagnostic::error(each.span, format!("`{}` has no state `{name}`", process.name));
                return Some(Err(self.report(problem.suggest(
                    &name,
                    process.states.iter().flat_map(|state| &state.parts).flat_map(|part| part.rsplit('.').next()),
                ))));
            }
        }
        Some(self.probe(id, number, 0, TypeId::INTEGER, span).and_then(|state| self.as_number(state, span)).map(
            |state| {
                let test = self.is_among(&state, &Ranges::new(matching));
                if operator == Operator::NotEqual { test.negated() } else { test }
            },
        ))
    }
}
