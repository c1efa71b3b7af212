//! A plant's state invariant as a condition on each event: that it holds afterwards.

use super::Checked;
use super::expr::{Expr, TRUE};
use super::plan::Plan;
use super::plant::{Edge, Invariant, Update, too_large};
use crate::base::diagnostic::Diagnostic;
use crate::base::limits;

/// What must hold before an event for the invariant, which holds then, to hold after it.
pub fn kept_by(plan: &Plan, invariant: &Invariant, event: usize) -> Checked<Expr> {
    let mut changed = plan.plant.reads(&invariant.condition);
    changed.retain(|&automaton| plan.changes(automaton, event));
    if changed.is_empty() {
        return Ok(TRUE);
    }
    if changed.iter().flat_map(|&automaton| plan.moves[automaton][&event].values()).any(|edges| plan.is_choice(edges)) {
        let name = &plan.plant.events[event].name;
        let construct = format!("a plant's state invariant on an automaton that has a choice of edges for `{name}`");
        return Err(Diagnostic::unsupported(invariant.span, &construct));
    }
    let before = plan.plant.written_out(&invariant.condition, invariant.span)?;
    let after = before.replaced(&mut |leaf| {
        let automaton = plan.plant.holder(leaf).filter(|automaton| changed.contains(automaton))?;
        // Where no edge is enabled the event cannot happen, so the last case needs no test.
        let by_location = plan.moves[automaton][&event].iter().map(|(&location, edges)| {
            let by_edge = edges.iter().map(|edge| (edge.guard.clone(), after_edge(leaf, edge)));
            (Expr::At(automaton, location), first_case(by_edge.collect()))
        });
        Some(first_case(by_location.collect()))
    });
    if after.leaves().len() > limits::CIF_OPERATORS {
        return Err(too_large(invariant.span));
    }
    Ok(if after == before { TRUE } else { after })
}

/// The value of the first case whose condition holds, or else of the last.
fn first_case(mut cases: Vec<(Expr, Expr)>) -> Expr {
    let last = cases.pop().map_or(TRUE, |(_, value)| value);
    cases.into_iter().rfold(last, |rest, (condition, value)| match value {
        Expr::Boolean(true) => Expr::any([condition, rest]),
        Expr::Boolean(false) => Expr::all([condition.negated(), rest]),
        value => Expr::conditional(condition, value, rest),
    })
}

fn after_edge(leaf: &Expr, edge: &Edge) -> Expr {
    match *leaf {
        Expr::At(_, location) => Expr::Boolean(edge.target == location),
        Expr::Variable(variable) => after_updates(variable, &edge.updates),
        _ => leaf.clone(),
    }
}

fn after_updates(variable: usize, updates: &[Update]) -> Expr {
    match updates.iter().find(|update| update.assigned().contains(&variable)) {
        None => Expr::Variable(variable),
        Some(Update::Assign(_, value)) => value.clone(),
        Some(Update::If(condition, then, otherwise)) => {
            Expr::conditional(condition.clone(), after_updates(variable, then), after_updates(variable, otherwise))
        }
    }
}
