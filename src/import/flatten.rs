//! From scopes to one flat plant.

use super::Checked;
use super::expr::{Expr, FALSE};
use super::plant::{Automaton, Edge, Event, Invariant, Location, Plant, Role, Type, Update, Variable};
use super::scopes::{Scopes, Symbol, is_no};
use super::typing::Typing;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::syntax::cif::ast::{self, Control, Item, Kind, Parameter};
use std::collections::BTreeSet;

struct Flattener<'s, 'a> {
    scopes: &'s Scopes<'a>,
    typing: Typing<'s, 'a>,
    warnings: &'s mut Vec<Diagnostic>,
}

pub fn flatten(scopes: &Scopes, warnings: &mut Vec<Diagnostic>) -> Checked<Plant> {
    let mut this = Flattener { scopes, typing: Typing::new(scopes), warnings };
    this.check_arguments()?;
    this.events();
    this.variables()?;
    for value in 0..scopes.values.len() {
        this.typing.value(value)?;
    }
    for automaton in 0..scopes.automata.len() {
        this.automaton(automaton)?;
    }
    for &(scope, item) in &scopes.conditions {
        this.condition(scope, item)?;
    }
    Ok(this.typing.plant)
}

impl Flattener<'_, '_> {
    fn check_arguments(&self) -> Checked {
        for declared in &self.scopes.arguments {
            let (parameter, span) = declared.what;
            let fits = match (parameter, self.scopes.member(declared.scope, declared.name)?) {
                (Parameter::Event(_, control), Symbol::Event(event)) => {
                    [Control::Unstated, self.scopes.events[event].what].contains(control)
                }
                (Parameter::Location(_), Symbol::Location { .. }) => true,
                (Parameter::Component(_, of), Symbol::Component(given)) => {
                    match self.scopes.find(declared.scope, of)? {
                        Symbol::Definition { body, .. } => {
                            self.scopes.all[given].instance_of.is_some_and(|own| std::ptr::eq(own, body))
                        }
                        _ => return Err(is_no(of, "definition")),
                    }
                }
                _ => false,
            };
            if !fits {
                return Err(Diagnostic::error(
                    span,
                    format!("this does not fit the parameter `{}`", declared.name.text),
                ));
            }
        }
        Ok(())
    }

    fn events(&mut self) {
        for declared in &self.scopes.events {
            if declared.what == Control::Unstated {
                self.warnings.push(Diagnostic::warning(declared.name.span, "this event is taken to be uncontrollable"));
            }
            let name = self.scopes.absolute(declared.scope, declared.name);
            self.typing.plant.events.push(Event { name, is_controllable: declared.what == Control::Controllable });
        }
    }

    /// All are listed before any initial value is read, since that can name a later one.
    fn variables(&mut self) -> Checked {
        for declared in &self.scopes.variables {
            let span = declared.name.span;
            let Some(automaton) = self.scopes.all[declared.scope].automaton else { continue };
            let variable =
                Variable { name: declared.name.text.clone(), span, automaton, of: Type::Boolean, initial: FALSE };
            self.typing.plant.variables.push(variable);
        }
        for (index, declared) in self.scopes.variables.iter().enumerate() {
            let (written_type, written_value) = declared.what;
            let of = self.typing.data_type(declared.scope, written_type)?;
            let default = match of {
                Type::Boolean => FALSE,
                Type::Enumeration(enumeration) => Expr::Literal(enumeration, 0),
                Type::Integer(Some((low, high))) => Expr::Number(0.clamp(low, high)),
                Type::Integer(None) => {
                    let problem = Diagnostic::unsupported(declared.name.span, "an `int` variable with no range");
                    return Err(problem.help("give it one, as in `int[0..9]`"));
                }
            };
            let initial = written_value.map_or(Ok(default), |value| self.typing.of_type(declared.scope, value, of))?;
            self.typing.plant.variables[index].of = of;
            self.typing.plant.variables[index].initial = initial;
        }
        Ok(())
    }

    fn role(&mut self, kind: Option<Kind>, span: Span) -> Role {
        match kind {
            Some(Kind::Plant) => Role::Plant,
            Some(Kind::Requirement) => Role::Requirement,
            Some(Kind::Supervisor) => {
                self.warnings.push(Diagnostic::warning(span, "this `supervisor` is taken as a requirement"));
                Role::Requirement
            }
            None => {
                self.warnings.push(Diagnostic::warning(span, "this has no kind, and is taken as part of the plant"));
                Role::Plant
            }
        }
    }

    fn event(&self, scope: usize, path: &ast::Path) -> Checked<usize> {
        match self.scopes.find(scope, path)? {
            Symbol::Event(event) => Ok(event),
            _ => Err(is_no(path, "event")),
        }
    }

    /// The events of a list, which must be in the `alphabet` if there is one.
    fn events_within(
        &self,
        scope: usize,
        paths: &[ast::Path],
        alphabet: Option<&BTreeSet<usize>>,
    ) -> Checked<Vec<usize>> {
        let mut events = Vec::new();
        for path in paths {
            let event = self.event(scope, path)?;
            if alphabet.is_some_and(|alphabet| !alphabet.contains(&event)) {
                return Err(is_no(path, "event of this automaton's alphabet"));
            }
            events.push(event);
        }
        Ok(events)
    }

    fn automaton(&mut self, index: usize) -> Checked {
        let declared = &self.scopes.automata[index];
        let scope = declared.scope;
        let stated = declared.what.alphabet.as_ref().map(|paths| self.events_within(scope, paths, None));
        let stated = stated.transpose()?.map(BTreeSet::from_iter);
        let mut used = BTreeSet::new();
        let mut locations = Vec::new();
        for (source, written) in declared.what.locations.iter().enumerate() {
            let mut edges = Vec::new();
            for edge in &written.edges {
                let events = self.events_within(scope, &edge.events, stated.as_ref())?;
                used.extend(&events);
                let guard = Expr::all(self.typing.conditions(scope, &edge.guards)?).given_location(index, source);
                let updates = self.updates(scope, &edge.updates, &mut Vec::new())?;
                let target = edge.target.as_ref().map_or(Ok(source), |name| self.target(index, name))?;
                if guard != FALSE {
                    let edge = |event| Edge { event, guard: guard.clone(), updates: updates.clone(), target };
                    edges.extend(events.into_iter().map(edge));
                }
            }
            for invariant in &written.invariants {
                let elsewhere = self.typing.at(index, source).negated();
                self.invariant(scope, invariant, elsewhere)?;
            }
            locations.push(Location {
                name: written.name.as_ref().map_or("idle".to_owned(), |name| name.text.clone()),
                initial: self.if_stated(scope, &written.initial)?.given_location(index, source),
                marked: self.if_stated(scope, &written.marked)?.given_location(index, source),
                edges,
            });
        }
        let alphabet = stated.unwrap_or(used);
        let monitored = match declared.what.monitor.as_deref() {
            None => BTreeSet::new(),
            Some([]) => alphabet.clone(),
            Some(paths) => BTreeSet::from_iter(self.events_within(scope, paths, Some(&alphabet))?),
        };
        let span = declared.name.span;
        if locations.iter().all(|location| location.marked == FALSE) {
            self.warnings
                .push(Diagnostic::warning(span, "this automaton has no marked location, so there is no supervisor"));
        }
        let role = self.role(declared.what.kind, span);
        let name = self.scopes.all[scope].name.clone();
        self.typing.plant.automata.push(Automaton { name, span, role, alphabet, monitored, locations });
        Ok(())
    }

    fn if_stated(&mut self, scope: usize, conditions: &[ast::Expr]) -> Checked<Expr> {
        if conditions.is_empty() { Ok(FALSE) } else { self.typing.conditions(scope, conditions).map(Expr::all) }
    }

    fn target(&self, own: usize, name: &ast::Name) -> Checked<usize> {
        match self.scopes.member(self.scopes.automata[own].scope, name)? {
            Symbol::Location { automaton, location } if automaton == own => Ok(location),
            _ => Err(Diagnostic::error(name.span, format!("`{}` is no location of this automaton", name.text))),
        }
    }

    /// `assigned` has the variables that the edge may have assigned so far.
    fn updates(&mut self, scope: usize, written: &[ast::Update], assigned: &mut Vec<usize>) -> Checked<Vec<Update>> {
        let mut updates = Vec::new();
        for update in written {
            match update {
                ast::Update::Assign(path, value) => {
                    let variable = match self.scopes.find(scope, path)? {
                        Symbol::Variable(variable) if self.scopes.variables[variable].scope == scope => variable,
                        _ => return Err(is_no(path, "discrete variable of this automaton")),
                    };
                    if assigned.contains(&variable) {
                        return Err(Diagnostic::error(path.span, "the edge assigns this variable twice"));
                    }
                    assigned.push(variable);
                    let of = self.typing.plant.variables[variable].of;
                    updates.push(Update::Assign(variable, self.typing.of_type(scope, value, of)?));
                }
                ast::Update::If(condition, then, otherwise) => {
                    let condition = self.typing.condition(scope, condition)?;
                    let mut assigned_otherwise = assigned.clone();
                    let then = self.updates(scope, then, assigned)?;
                    let otherwise = self.updates(scope, otherwise, &mut assigned_otherwise)?;
                    assigned.extend(otherwise.iter().flat_map(Update::assigned));
                    updates.push(Update::If(condition, then, otherwise));
                }
            }
        }
        Ok(updates)
    }

    fn condition(&mut self, scope: usize, item: &Item) -> Checked {
        match item {
            Item::Initial(written) => {
                let condition = self.typing.condition(scope, written)?;
                self.typing.plant.initial.push((condition, written.span));
            }
            Item::Marked(written) => {
                let condition = self.typing.condition(scope, written)?;
                self.typing.plant.marked.push(condition);
            }
            Item::Invariant(invariant) => self.invariant(scope, invariant, FALSE)?,
            _ => {}
        }
        Ok(())
    }

    /// It asks nothing where `exempt` holds.
    fn invariant(&mut self, scope: usize, written: &ast::Invariant, exempt: Expr) -> Checked {
        let span = written.condition.span;
        let around = self.scopes.all[scope].automaton.and_then(|automaton| self.scopes.automata[automaton].what.kind);
        let invariant = Invariant {
            role: self.role(written.kind.or(around), span),
            name: written.name.as_ref().map(|name| self.scopes.absolute(scope, name)),
            span,
            events: self.events_within(scope, &written.events, None)?,
            condition: Expr::any([exempt, self.typing.condition(scope, &written.condition)?]),
        };
        self.typing.plant.invariants.push(invariant);
        Ok(())
    }
}
