//! The one initial state.

use super::Checked;
use super::expr::{Expr, TRUE};
use super::plant::{Plant, Role, Type};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;

pub struct Start {
    /// For each automaton.
    pub locations: Vec<usize>,
    /// For each variable, a constant.
    pub values: Vec<Expr>,
}

/// What is known of the initial state so far.
struct Known {
    locations: Vec<Option<usize>>,
    values: Vec<Option<Expr>>,
    definitions: Vec<Option<Expr>>,
}

impl Known {
    fn constant(&self, expr: &Expr) -> Option<Expr> {
        let value = expr.replaced(&mut |leaf| match *leaf {
            Expr::At(automaton, location) => self.locations[automaton].map(|own| Expr::Boolean(own == location)),
            Expr::Variable(variable) => self.values[variable].clone(),
            Expr::Defined(definition) => self.definitions[definition].clone(),
            _ => None,
        });
        value.is_constant().then_some(value)
    }

    fn count(&self) -> usize {
        self.locations.iter().flatten().count() + self.values.iter().chain(&self.definitions).flatten().count()
    }

    /// Settles each thing that depends only on what is known.
    fn learn(&mut self, plant: &Plant) -> Checked {
        for (index, variable) in plant.variables.iter().enumerate() {
            self.values[index] = self.constant(&variable.initial);
        }
        for (index, definition) in plant.definitions.iter().enumerate() {
            self.definitions[index] = self.constant(&definition.value);
        }
        for (index, automaton) in plant.automata.iter().enumerate() {
            let each = automaton.locations.iter().map(|location| self.constant(&location.initial));
            let Some(are_initial) = each.collect::<Option<Vec<_>>>() else { continue };
            let mut initial = (0..are_initial.len()).filter(|&location| are_initial[location] == TRUE);
            self.locations[index] = initial.next();
            if self.locations[index].is_none() {
                return Err(Diagnostic::error(automaton.span, "this automaton has no initial location"));
            }
            if initial.next().is_some() {
                return Err(Diagnostic::unsupported(automaton.span, "an automaton with several initial locations"));
            }
        }
        Ok(())
    }
}

pub fn start(plant: &Plant) -> Checked<Start> {
    let mut known = Known {
        locations: vec![None; plant.automata.len()],
        values: vec![None; plant.variables.len()],
        definitions: vec![None; plant.definitions.len()],
    };
    loop {
        let before = known.count();
        known.learn(plant)?;
        if known.count() == before {
            break;
        }
    }
    let unsettled = |span: Span| Diagnostic::unsupported(span, "an initial state that depends on itself");
    let mut start = Start { locations: Vec::new(), values: Vec::new() };
    for (automaton, location) in plant.automata.iter().zip(&known.locations) {
        start.locations.push(location.ok_or_else(|| unsettled(automaton.span))?);
    }
    for (variable, value) in plant.variables.iter().zip(&known.values) {
        if let (Type::Integer(Some((low, high))), Some(Expr::Number(number))) = (variable.of, value)
            && !(low..=high).contains(number)
        {
            return Err(Diagnostic::error(
                variable.span,
                format!("this starts at {number}, which is out of its range"),
            ));
        }
        start.values.push(value.clone().ok_or_else(|| unsettled(variable.span))?);
    }
    let facts = plant.invariants.iter().filter(|each| each.role == Role::Plant && each.events.is_empty());
    let stated = plant.initial.iter().map(|(condition, span)| (condition, *span));
    for (condition, span) in stated.chain(facts.map(|each| (&each.condition, each.span))) {
        if known.constant(condition) != Some(TRUE) {
            return Err(Diagnostic::error(
                span,
                "the plant has no initial state, since this does not hold at the start",
            ));
        }
    }
    Ok(start)
}
