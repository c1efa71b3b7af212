//! Procedures: their signatures, their bodies and calls of them.

use super::expr::Value;
use super::graph::{GraphId, GraphKind};
use super::routine::{Flow, Routine, RoutineKind};
use super::scope::{DefinitionId, Meaning, Namespace, ScopeId, Source};
use super::{Checker, Outcome, Reported, carry_on, count_of};
use crate::index::Id;
use crate::ir::*;
use crate::source::Span;
use crate::syntax::ast::{self, ActionKind, Body, ItemKind, Mode, Name};

#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    /// `None` for a result with no name.
    pub variable: Option<DefinitionId>,
    pub mode: Mode,
    pub ty: TypeId,
}

#[derive(Clone, Debug)]
pub enum Target {
    /// It also takes, by reference, the variables of the procedures around it.
    Plain {
        id: ProcedureId,
        captures: Vec<DefinitionId>,
    },
    /// It has states, so its variables belong to the process.
    Stateful {
        graph: GraphId,
        places: Vec<Place>,
    },
    External(SignalId),
}

#[derive(Clone, Debug)]
pub struct Callee {
    /// The result, if there is one, comes last.
    pub parameters: Vec<Parameter>,
    pub has_result: bool,
    pub target: Target,
}

impl<'a> Checker<'a> {
    pub fn unit_of(&self, id: DefinitionId) -> Outcome<&'a ast::Unit> {
        if let Source::Procedure { unit, .. } = self.definitions[id].source { Ok(unit) } else { Err(Reported) }
    }

    pub fn scope_of(&self, id: DefinitionId) -> Option<ScopeId> {
        if let Meaning::Scope(scope) = self.definitions[id].meaning { Some(scope) } else { None }
    }

    fn procedure_scope(&mut self, id: DefinitionId) -> Outcome<ScopeId> {
        let unit = self.unit_of(id)?;
        let meaning = self.meaning(id, |this| {
            let scope = this.declare(this.scope, &unit.items);
            this.scopes[scope].procedure = Some(id);
            Ok(Meaning::Scope(scope))
        })?;
        if let Meaning::Scope(scope) = meaning { Ok(scope) } else { Err(Reported) }
    }

    /// The `fpar`s and the result among some items, whose names are in `scope`.
    pub fn parameters(&mut self, items: &[&ast::Item], scope: ScopeId) -> Outcome<(Vec<Parameter>, bool)> {
        let (mut all, mut result) = (Vec::new(), None);
        for item in items {
            let mut parameter = |name: Option<&Name>, mode, ty: &Name| {
                let variable = name.and_then(|name| self.find_in(scope, Namespace::Value, name));
                let ty = self.inside(scope, |this| this.named_type(ty))?;
                Ok(Parameter { name: name.map_or("result".to_owned(), |name| name.text.clone()), variable, mode, ty })
            };
            match &item.kind {
                ItemKind::Parameters(groups) => {
                    for (group, name) in
                        groups.iter().flat_map(|group| group.names.iter().map(move |name| (group, name)))
                    {
                        all.push(parameter(Some(name), group.mode, &group.ty)?);
                    }
                }
                ItemKind::Returns(name, ty) => result = Some(parameter(name.as_ref(), Mode::Out, ty)?),
                _ => {}
            }
        }
        let has_result = result.is_some();
        all.extend(result);
        Ok((all, has_result))
    }

    pub fn signature(&mut self, id: DefinitionId) -> Outcome<(Vec<Parameter>, bool)> {
        let (unit, scope) = (self.unit_of(id)?, self.procedure_scope(id)?);
        self.parameters(&unit.items.iter().collect::<Vec<_>>(), scope)
    }

    /// Whether a procedure can wait in a state: one of its own, or of a procedure that it holds or calls.
    pub fn is_stateful(&mut self, id: DefinitionId) -> bool {
        let (mut seen, mut todo) = (rustc_hash::FxHashSet::from_iter([id]), vec![id]);
        while let Some(next) = todo.pop() {
            if self.process.stateless.contains(&next) {
                continue;
            }
            let (Ok(unit), Ok(scope)) = (self.unit_of(next), self.procedure_scope(next)) else { continue };
            if unit.items.iter().any(|item| matches!(item.kind, ItemKind::State(..))) {
                return true;
            }
            let mut names: Vec<&Name> = Vec::new();
            ast::for_each_action(&unit.items, &mut |action| match &action.kind {
                ActionKind::Call(call) => names.push(&call.name),
                ActionKind::Task(tasks) => names.extend(tasks.iter().filter_map(|task| called_name(task.1.as_ref()?))),
                _ => {}
            });
            names.extend(
                unit.items
                    .iter()
                    .filter_map(|item| if let ItemKind::Unit(inner) = &item.kind { Some(&inner.name) } else { None }),
            );
            let callees = self.inside(scope, |this| {
                names.iter().filter_map(|name| this.find(Namespace::Procedure, name)).collect::<Vec<_>>()
            });
            todo.extend(callees.into_iter().filter(|callee| seen.insert(*callee)));
        }
        self.process.stateless.extend(seen);
        false
    }

    pub fn variables_in(&self, scope: ScopeId) -> Vec<DefinitionId> {
        self.definitions_in(scope)
            .into_iter()
            .filter(|&id| matches!(self.definitions[id].source, Source::Variable(_)))
            .collect()
    }

    /// How a procedure is called. Its body is queued to be lowered.
    pub fn callee(&mut self, id: DefinitionId) -> Outcome<Callee> {
        if let Some(known) = self.process.callees.get(&id) {
            return Ok(known.clone());
        }
        let (unit, scope, (parameters, has_result)) =
            (self.unit_of(id)?, self.procedure_scope(id)?, self.signature(id)?);
        let name = &unit.name;
        let target = match unit.body {
            Body::External => Target::External(self.procedure_signal(id, &parameters)),
            Body::Referenced => return self.missing_definition(unit),
            _ if self.is_stateful(id) => {
                let mut places = Vec::new();
                for parameter in &parameters {
                    let place = self.variable(
                        &format!("{}.{}", name.text, parameter.name),
                        parameter.ty,
                        Role::Implied,
                        name.span,
                    );
                    self.process.places.extend(parameter.variable.map(|variable| (variable, place.clone())));
                    places.push(place);
                }
                Target::Stateful { graph: self.new_graph(GraphKind::Procedure, name, None), places }
            }
            _ => {
                let outer = self
                    .enclosing(scope)
                    .skip(1)
                    .filter(|&outer| self.scopes[outer].procedure.is_some())
                    .collect::<Vec<_>>();
                let mut captures = Vec::new();
                for outer in outer {
                    if self.scopes[outer].procedure.is_some_and(|owner| !self.is_stateful(owner)) {
                        captures.extend(self.variables_in(outer));
                    }
                }
                Target::Plain { id: self.process.ir.procedures.add(Procedure::default()), captures }
            }
        };
        let callee = Callee { parameters, has_result, target };
        self.process.callees.insert(id, callee.clone());
        self.process.pending.push_back(id);
        Ok(callee)
    }

    /// Lowers the body of a procedure that [`Checker::callee`] has queued.
    pub fn procedure_body(&mut self, id: DefinitionId) -> Outcome {
        let (unit, scope, callee) = (self.unit_of(id)?, self.procedure_scope(id)?, self.callee(id)?);
        self.check_definitions(scope);
        match callee.target {
            Target::External(_) => {}
            Target::Stateful { graph, places } => {
                self.routine.result = places.last().filter(|_| callee.has_result).cloned();
                self.inside(scope, |this| this.graph(graph, &unit.items));
                self.routine.result = None;
            }
            Target::Plain { id, captures } => {
                let outer = std::mem::replace(&mut self.routine, Routine::new(RoutineKind::Procedure, unit.name.span));
                for parameter in &callee.parameters {
                    let place = self.local(
                        &parameter.name,
                        parameter.ty,
                        parameter.mode != Mode::In || !self.ty(parameter.ty).is_scalar(),
                    );
                    self.routine.places.extend(parameter.variable.map(|variable| (variable, place.clone())));
                    self.routine.result = Some(place).filter(|_| callee.has_result);
                }
                for &variable in &captures {
                    let (name, ty) =
                        (self.definitions[variable].name.clone(), self.type_of(variable).unwrap_or(TypeId::EMPTY));
                    let place = self.local(&name, ty, true);
                    self.routine.places.insert(variable, place);
                }
                let needs_value =
                    callee.has_result && callee.parameters.last().is_some_and(|result| result.variable.is_none());
                self.inside(scope, |this| this.plain_body(unit));
                let routine = std::mem::replace(&mut self.routine, outer);
                let blocks = routine.nodes.iter().cloned().map(|node| {
                    let exit = match node.flow {
                        Flow::Plain(exit) => exit,
                        Flow::Open if needs_value => Exit::Fail(FaultKind::NoResult),
                        _ => Exit::Return,
                    };
                    Block { stmts: node.stmts, exit, label: node.label, span: node.span }
                });
                let mut blocks = blocks.collect();
                super::flatten::meter_loops(&mut blocks, [BlockId(0)]);
                let (name, span, parameters) =
                    (unit.name.text.clone(), unit.name.span, callee.parameters.len() + captures.len());
                self.process.ir.procedures[id] =
                    Procedure { name, parameters, frame: routine.frame, blocks, is_recursive: false, span };
            }
        }
        Ok(())
    }

    fn plain_body(&mut self, unit: &'a ast::Unit) {
        let entry = self.node(unit.name.span);
        self.continue_in(entry);
        self.emit(StmtKind::Tick(1));
        self.check_placement(&unit.items, "a procedure");
        self.bind_scope(&unit.items, "");
        let mut starts = unit.items.iter().filter_map(|item| {
            if let ItemKind::Start(_, actions) = &item.kind { Some((item.span, actions)) } else { None }
        });
        starts.next().inspect(|(_, actions)| self.actions(actions));
        if let Some((span, _)) = starts.next() {
            carry_on::<()>(self.error(span, "a procedure has one start"));
        }
        self.close(Flow::Open);
        self.connections(&unit.items);
    }

    /// Marks the procedures that can call themselves, or that stand deep in a chain of calls.
    pub fn find_recursion(&mut self) {
        let procedures = &mut self.process.ir.procedures;
        let (mut callers, mut waiting) = (vec![Vec::new(); procedures.len()], vec![0usize; procedures.len()]);
        for (caller, procedure) in procedures.iter().enumerate() {
            for block in procedure.blocks.iter() {
                block.walk(&mut |stmt| {
                    if let StmtKind::Call(callee, _) = stmt.kind {
                        callers[callee.index()].push(caller);
                        waiting[caller] += 1;
                    }
                });
            }
        }
        let (mut ready, mut height): (Vec<usize>, _) =
            ((0..waiting.len()).filter(|&at| waiting[at] == 0).collect(), vec![0; waiting.len()]);
        while let Some(callee) = ready.pop() {
            for &caller in &callers[callee] {
                (waiting[caller], height[caller]) = (waiting[caller] - 1, height[caller].max(height[callee] + 1));
                ready.extend((waiting[caller] == 0).then_some(caller));
            }
        }
        for (at, procedure) in procedures.iter_mut().enumerate() {
            procedure.is_recursive = waiting[at] > 0 || height[at] > crate::limits::NESTING;
        }
    }

    pub fn call_for_result(
        &mut self,
        id: DefinitionId,
        name: &Name,
        arguments: &[ast::Expr],
        span: Span,
    ) -> Outcome<Value> {
        if self.routine.kind == RoutineKind::Constant || self.probing.is_some() {
            return self.not_constant(name);
        }
        if let Target::Stateful { .. } = self.callee(id)?.target {
            return self
                .unsupported(span, "a procedure with states inside an expression; call it in a task of its own");
        }
        match self.call(id, arguments, span)? {
            Some(result) => Ok(self.value_at(result, span)),
            None => self.error(span, format!("`{}` returns no value", name.text)),
        }
    }

    /// Calls a procedure, and gives the place of its result.
    pub fn call(&mut self, id: DefinitionId, arguments: &[ast::Expr], span: Span) -> Outcome<Option<Place>> {
        let (callee, name) = (self.callee(id)?, self.definitions[id].name.clone());
        let formals = &callee.parameters[..callee.parameters.len() - usize::from(callee.has_result)];
        if formals.len() != arguments.len() {
            return self.error(
                span,
                format!("`{name}` takes {}, not {}", count_of(formals.len(), "argument"), arguments.len()),
            );
        }
        match &callee.target {
            Target::Plain { id, captures } => self.call_plain(&callee, *id, captures, arguments, span),
            Target::Stateful { graph, places } => {
                self.pass_copies(&callee, places, arguments)?;
                let resume = self.node(span);
                self.close(Flow::Call { callee: *graph, resume });
                self.continue_in(resume);
                let result =
                    self.take_back(&callee, places, arguments)?.map(|result| self.pinned_copy(&result)).transpose()?;
                places.iter().try_for_each(|place| self.reset(place)).map(|()| result)
            }
            Target::External(signal) => {
                if callee.parameters.iter().any(|parameter| parameter.mode != Mode::In) {
                    let message = format!(
                        "`{name}` is external: its results keep their values unless the host program supplies it"
                    );
                    self.warn(self.definitions[id].span, message);
                }
                let payload = self.temporary(self.program.signals[*signal].payload);
                let places: Vec<Place> =
                    payload_order(&callee.parameters).into_iter().map(|index| self.member(&payload, index)).collect();
                self.pass_copies(&callee, &places, arguments)?;
                self.send(Output { signal: *signal, payload, to: None, receivers: Vec::new() });
                self.take_back(&callee, &places, arguments)
            }
        }
    }

    fn pinned_copy(&mut self, from: &Place) -> Outcome<Place> {
        let (to, span) = (self.temporary(from.ty), self.routine.span);
        self.store(&to, self.value_at(from.clone(), span), span).map(|()| to)
    }

    /// Stores every argument in the place of its parameter.
    fn pass_copies(&mut self, callee: &Callee, places: &[Place], arguments: &[ast::Expr]) -> Outcome {
        let mut outcome = Ok(());
        for (index, (place, parameter)) in places.iter().zip(&callee.parameters).enumerate() {
            outcome = outcome.and(match arguments.get(index) {
                None => self.reset(place),
                Some(argument) if parameter.mode == Mode::In => self.assign_from(place, argument),
                Some(argument) => {
                    self.target(argument).and_then(|actual| self.pass_in(place, &actual, parameter.mode, argument.span))
                }
            });
        }
        outcome
    }

    /// An `out` parameter starts from its argument's value too, where that fits.
    fn pass_in(&mut self, formal: &Place, actual: &Place, mode: Mode, span: Span) -> Outcome {
        let fits = formal.ty == actual.ty
            || (self.ty(formal.ty).sort().is_some()
                && self.ty(formal.ty).interval().covers(self.ty(actual.ty).interval()));
        if mode == Mode::InOut || fits {
            self.store(formal, self.value_at(actual.clone(), span), span)
        } else {
            self.reset(formal)
        }
    }

    fn take_back(&mut self, callee: &Callee, places: &[Place], arguments: &[ast::Expr]) -> Outcome<Option<Place>> {
        for ((place, parameter), argument) in places.iter().zip(&callee.parameters).zip(arguments) {
            if parameter.mode != Mode::In {
                let actual = self.target(argument)?;
                self.store(&actual, self.value_at(place.clone(), argument.span), argument.span)?;
            }
        }
        Ok(places.last().filter(|_| callee.has_result).cloned())
    }

    fn call_plain(
        &mut self,
        callee: &Callee,
        id: ProcedureId,
        captures: &[DefinitionId],
        arguments: &[ast::Expr],
        span: Span,
    ) -> Outcome<Option<Place>> {
        let has_call = arguments.iter().any(|argument| self.has_call(argument));
        let (mut passed, mut stand_ins) = (Vec::new(), Vec::new());
        for (parameter, argument) in callee.parameters.iter().zip(arguments) {
            if parameter.mode == Mode::In && self.ty(parameter.ty).is_scalar() {
                let value = self.scalar_as(argument, parameter.ty)?;
                passed.push(Argument::Value(if has_call { self.pinned(value) } else { value }));
                continue;
            }
            let actual = if parameter.mode == Mode::In {
                None
            } else {
                Some(self.target(argument).map(|place| self.pinned_place(place))?)
            };
            // A reference into a CHOICE, an optional field or a list could be left dangling by the callee.
            let place = actual.clone().filter(|actual| actual.ty == parameter.ty && self.is_always_there(actual));
            let is_direct = place.is_some();
            let place = place.unwrap_or_else(|| self.temporary(parameter.ty));
            match actual {
                None => self.assign_from(&place, argument)?,
                Some(_) if is_direct => {}
                Some(actual) => {
                    self.pass_in(&place, &actual, parameter.mode, argument.span)?;
                    stand_ins.push((argument, place.clone()));
                }
            }
            passed.push(Argument::Reference(place));
        }
        let result = callee.parameters.last().filter(|_| callee.has_result).map(|result| self.temporary(result.ty));
        result.iter().try_for_each(|result| self.reset(result))?;
        passed.extend(result.clone().map(Argument::Reference));
        for capture in captures {
            passed.push(Argument::Reference(self.routine.places.get(capture).cloned().ok_or(Reported)?));
        }
        self.emit(StmtKind::Call(id, passed));
        for (argument, stand_in) in stand_ins {
            let actual = self.target(argument)?;
            self.store(&actual, self.value_at(stand_in, span), span)?;
        }
        Ok(result)
    }

    fn is_always_there(&self, place: &Place) -> bool {
        place.steps.iter().all(|step| match step {
            Step::Item { offset, .. } => *offset == 0,
            Step::Member { of, index, .. } => {
                self.ty(*of).fields().iter().any(|field| field.member == *index && field.presence.is_none())
            }
        })
    }

    /// The call that consuming an exported procedure's signal makes.
    pub fn exported_call(&mut self, id: DefinitionId, signal: SignalId) -> Outcome {
        let (callee, span) = (self.callee(id)?, self.definitions[id].span);
        let Target::Plain { id, .. } = callee.target else {
            return self.unsupported(span, "an exported procedure with states");
        };
        let payload = self.program.signals[signal].payload;
        let mut passed = Vec::new();
        for (parameter, index) in callee.parameters.iter().zip(payload_order(&callee.parameters)) {
            let place = match parameter.mode {
                Mode::In => self.pinned_copy(&self.member(&Place::new(Root::Arguments(payload), payload), index))?,
                _ => self.temporary(parameter.ty),
            };
            if parameter.mode != Mode::In {
                self.reset(&place)?;
            }
            let is_value = parameter.mode == Mode::In && self.ty(parameter.ty).is_scalar();
            passed.push(if is_value { Argument::Value(self.load(&place)) } else { Argument::Reference(place) });
        }
        self.emit(StmtKind::Call(id, passed));
        Ok(())
    }
}

/// For each parameter, its field in the procedure's signal: the `in` parameters come first.
fn payload_order(parameters: &[Parameter]) -> Vec<usize> {
    let mut next = [0, parameters.iter().filter(|parameter| parameter.mode == Mode::In).count()];
    let mut take = |side: usize| {
        next[side] += 1;
        next[side] - 1
    };
    parameters.iter().map(|parameter| take(usize::from(parameter.mode != Mode::In))).collect()
}

/// The name in an expression that may be nothing but a call.
pub fn called_name(expr: &ast::Expr) -> Option<&Name> {
    match &expr.kind {
        ast::ExprKind::Call(name, _) => Some(name),
        ast::ExprKind::Apply(base, _) => base.as_name(),
        _ => None,
    }
}
