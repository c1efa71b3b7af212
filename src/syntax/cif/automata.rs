//! Automata, with their locations, edges and updates.

use super::ast::{Automaton, Body, Edge, Expr, Form, Kind, Location, Update};
use super::parser::{Parsed, Parser};
use crate::base::diagnostic::Diagnostic;

impl Parser<'_> {
    pub fn automaton(&mut self, kind: Option<Kind>) -> Parsed<Body> {
        let mut automaton = Automaton { kind, ..Automaton::default() };
        let mut items = Vec::new();
        while !self.is("location") {
            let start = self.span();
            let events = if self.take("alphabet") {
                &mut automaton.alphabet
            } else if self.take("monitor") {
                &mut automaton.monitor
            } else if self.is("end") {
                return Err(Diagnostic::error(start, "an automaton needs a location"));
            } else {
                items.extend(self.declaration()?);
                continue;
            };
            if events.replace(self.list_until(";", Self::path)?).is_some() {
                return Err(Diagnostic::error(start, "the automaton has such a declaration already"));
            }
        }
        while self.is("location") {
            automaton.locations.push(self.location()?);
        }
        self.expect("end")?;
        Ok(Body { items, automaton: Some(automaton) })
    }

    fn location(&mut self) -> Parsed<Location> {
        let mut location = Location { span: self.span(), ..Location::default() };
        self.advance();
        if !self.is(":") && !self.is(";") {
            location.name = Some(self.name()?);
        }
        if self.take(";") {
            return Ok(location);
        }
        self.expect(":")?;
        while !self.is("location") && !self.is("end") {
            if self.take("initial") {
                location.initial.push(self.optional_conditions()?);
            } else if self.take("marked") {
                location.marked.push(self.optional_conditions()?);
            } else if self.take("edge") {
                location.edges.push(self.edge()?);
            } else {
                location.invariants.extend(self.invariants("`edge`, `location` or `end`")?);
            }
            self.expect(";")?;
        }
        Ok(location)
    }

    fn optional_conditions(&mut self) -> Parsed<Expr> {
        if self.is(";") { Ok(Expr { form: Form::Boolean(true), span: self.span() }) } else { self.conditions() }
    }

    fn edge(&mut self) -> Parsed<Edge> {
        if ["when", "do", "goto", "now", "tau", ";"].iter().any(|word| self.is(word)) {
            return Err(Diagnostic::unsupported(self.span(), "an edge with no event (`tau`)"));
        }
        let events = self.list(Self::path)?;
        let guards = if self.take("when") { self.list(Self::expression)? } else { Vec::new() };
        let updates = if self.take("do") { self.updates()? } else { Vec::new() };
        let target = if self.take("goto") { Some(self.name()?) } else { None };
        Ok(Edge { events, guards, updates, target })
    }

    fn updates(&mut self) -> Parsed<Vec<Update>> {
        let lists = self.nested(|this| this.list(Self::update))?;
        Ok(lists.into_iter().flatten().collect())
    }

    /// `(x, y) := (1, 2)` gives two.
    fn update(&mut self) -> Parsed<Vec<Update>> {
        let start = self.span();
        if self.take("if") {
            return Ok(vec![self.conditional_update()?]);
        }
        if !self.take("(") {
            let variable = self.path()?;
            self.expect(":=")?;
            return Ok(vec![Update::Assign(variable, self.expression()?)]);
        }
        let variables = self.list_until(")", Self::path)?;
        self.expect(":=")?;
        self.expect("(")?;
        let values = self.list_until(")", Self::expression)?;
        if values.len() != variables.len() {
            return Err(Diagnostic::error(self.since(start), "there must be one value for each variable"));
        }
        Ok(variables.into_iter().zip(values).map(|(variable, value)| Update::Assign(variable, value)).collect())
    }

    fn conditional_update(&mut self) -> Parsed<Update> {
        let condition = self.conditions()?;
        self.expect(":")?;
        let then = self.updates()?;
        if self.take("elif") {
            return Ok(Update::If(condition, then, vec![self.nested(Self::conditional_update)?]));
        }
        let otherwise = if self.take("else") { self.updates()? } else { Vec::new() };
        self.expect("end")?;
        Ok(Update::If(condition, then, otherwise))
    }
}
