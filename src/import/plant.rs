//! A CIF specification with its definitions instantiated and its names resolved.

use super::Checked;
use super::expr::{Expr, FALSE, TRUE};
use crate::base::diagnostic::Diagnostic;
use crate::base::limits;
use crate::base::source::Span;
use std::collections::BTreeSet;

/// The names of events, automata, enumerations and definitions are absolute, with dots.
#[derive(Default)]
pub struct Plant {
    pub events: Vec<Event>,
    pub automata: Vec<Automaton>,
    pub variables: Vec<Variable>,
    pub enumerations: Vec<Enumeration>,
    /// Each uses only earlier ones.
    pub definitions: Vec<Definition>,
    pub invariants: Vec<Invariant>,
    /// What the initial state must meet.
    pub initial: Vec<(Expr, Span)>,
    /// What a marked state must meet, besides what its locations ask.
    pub marked: Vec<Expr>,
}

pub struct Event {
    pub name: String,
    pub is_controllable: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Plant,
    Requirement,
}

pub struct Automaton {
    pub name: String,
    pub span: Span,
    pub role: Role,
    pub alphabet: BTreeSet<usize>,
    /// The events that it follows, and never blocks.
    pub monitored: BTreeSet<usize>,
    pub locations: Vec<Location>,
}

pub struct Location {
    pub name: String,
    pub initial: Expr,
    pub marked: Expr,
    pub edges: Vec<Edge>,
}

#[derive(Clone)]
pub struct Edge {
    pub event: usize,
    pub guard: Expr,
    pub updates: Vec<Update>,
    pub target: usize,
}

#[derive(Clone, PartialEq)]
pub enum Update {
    Assign(usize, Expr),
    If(Expr, Vec<Update>, Vec<Update>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Type {
    Boolean,
    /// With its bounds, if it has any.
    Integer(Option<(i64, i64)>),
    Enumeration(usize),
}

pub struct Variable {
    pub name: String,
    pub span: Span,
    pub automaton: usize,
    pub of: Type,
    pub initial: Expr,
}

pub struct Enumeration {
    pub name: String,
    pub literals: Vec<String>,
}

/// An algebraic variable.
pub struct Definition {
    pub name: String,
    pub value: Expr,
    pub extent: Extent,
    /// The automata whose state it reads.
    pub reads: BTreeSet<usize>,
}

/// How large an expression is once its defined names are written out.
#[derive(Clone, Copy)]
pub struct Extent {
    pub size: usize,
    pub depth: usize,
}

pub struct Invariant {
    pub role: Role,
    pub name: Option<String>,
    pub span: Span,
    /// The events that need the condition. With none, every state does.
    pub events: Vec<usize>,
    pub condition: Expr,
}

impl Update {
    /// The conditions and values in it.
    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            Update::Assign(_, value) => vec![value],
            Update::If(condition, then, otherwise) => {
                let inner = then.iter().chain(otherwise).flat_map(Update::expressions);
                std::iter::once(condition).chain(inner).collect()
            }
        }
    }

    pub fn assigned(&self) -> Vec<usize> {
        match self {
            Update::Assign(variable, _) => vec![*variable],
            Update::If(_, then, otherwise) => then.iter().chain(otherwise).flat_map(Update::assigned).collect(),
        }
    }
}

impl Edge {
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        std::iter::once(&self.guard).chain(self.updates.iter().flat_map(Update::expressions))
    }
}

impl Plant {
    pub fn extent(&self, expr: &Expr) -> Extent {
        if let Expr::Defined(definition) = *expr {
            return self.definitions[definition].extent;
        }
        let mut whole = Extent { size: 1, depth: 1 };
        for operand in expr.operands() {
            let part = self.extent(operand);
            whole.size = whole.size.saturating_add(part.size);
            whole.depth = whole.depth.max(part.depth + 1);
        }
        whole
    }

    /// The automata whose state an expression reads.
    pub fn reads(&self, expr: &Expr) -> BTreeSet<usize> {
        let mut automata = BTreeSet::new();
        for leaf in expr.leaves() {
            match *leaf {
                Expr::Defined(definition) => automata.extend(&self.definitions[definition].reads),
                _ => automata.extend(self.holder(leaf)),
            }
        }
        automata
    }

    /// The automaton of a variable or a location.
    pub fn holder(&self, leaf: &Expr) -> Option<usize> {
        match *leaf {
            Expr::Variable(variable) => Some(self.variables[variable].automaton),
            Expr::At(automaton, _) => Some(automaton),
            _ => None,
        }
    }

    /// With no defined names.
    pub fn written_out(&self, expr: &Expr, span: Span) -> Checked<Expr> {
        if self.extent(expr).size > limits::CIF_OPERATORS {
            return Err(too_large(span));
        }
        Ok(self.expanded(expr))
    }

    fn expanded(&self, expr: &Expr) -> Expr {
        expr.replaced(&mut |leaf| match *leaf {
            Expr::Defined(definition) => Some(self.expanded(&self.definitions[definition].value)),
            _ => None,
        })
    }

    /// That an automaton meets the condition of the location that it is in. There is one for each location.
    pub fn by_location(&self, automaton: usize, conditions: Vec<Expr>) -> Expr {
        if conditions.iter().all(|condition| *condition == conditions[0]) {
            return conditions.into_iter().next().unwrap_or(FALSE);
        }
        let holding = conditions.iter().filter(|condition| **condition == TRUE).count();
        let cases = conditions.into_iter().enumerate();
        if 2 * holding > cases.len() {
            Expr::all(
                cases.map(|(location, condition)| Expr::any([Expr::At(automaton, location).negated(), condition])),
            )
        } else {
            Expr::any(cases.map(|(location, condition)| Expr::all([Expr::At(automaton, location), condition])))
        }
    }
}

pub fn too_large(span: Span) -> Diagnostic {
    let most = limits::CIF_OPERATORS;
    Diagnostic::error(span, format!("with its algebraic variables written out, this has more than {most} operators"))
}
