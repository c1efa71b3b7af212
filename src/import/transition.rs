//! What a process does at an event, with no names yet.
//!
//! In CIF all guards and updates of an event read the state before it. In SDL they come one after another, so a value that
//! may have changed by then is read from a copy.

use super::Checked;
use super::expr::{Expr, TRUE};
use super::plan::{Plan, Route, are_idle};
use super::plant::{Edge, Update};
use crate::base::source::Span;

/// The part of one process in one event.
#[derive(Default)]
pub struct Part {
    /// Each location in which it has an input, with its edges. Their expressions have no defined names.
    pub inputs: Vec<(usize, Vec<Edge>)>,
    /// What it reads of the other processes that the event changes. The owner sends these along.
    pub received: Vec<Expr>,
    /// The variables and locations of other processes that it reads.
    pub foreign: Vec<Expr>,
}

pub fn part(plan: &Plan, process: usize, event: usize, route: &Route) -> Checked<Part> {
    let span = plan.plant.automata[process].span;
    let mut part = Part::default();
    for (&location, written) in &plan.moves[process][&event] {
        if process != route.owner && are_idle(location, written) {
            continue;
        }
        let place = Place { plan, process, location, span };
        let mut edges = Vec::new();
        for edge in written {
            // The requirements say where the event can happen at all, so a sole edge needs no test.
            let guard = if written.len() == 1 { TRUE } else { place.expr(&edge.guard)? };
            edges.push(Edge { event, guard, updates: place.updates(&edge.updates)?, target: edge.target });
        }
        for leaf in edges.iter().flat_map(Edge::expressions).flat_map(Expr::leaves) {
            let Some(holder) = plan.plant.holder(leaf).filter(|&holder| holder != process) else { continue };
            if part.foreign.contains(leaf) {
                continue;
            }
            part.foreign.push(leaf.clone());
            if process != route.owner && plan.changes(holder, event) {
                part.received.push(leaf.clone());
            }
        }
        part.inputs.push((location, edges));
    }
    Ok(part)
}

/// The variables that these updates read after they may have assigned them.
pub fn overwritten(updates: &[Update]) -> Vec<Expr> {
    let mut found = Vec::new();
    find_overwritten(updates, Vec::new(), &mut found);
    found
}

fn find_overwritten(updates: &[Update], mut assigned: Vec<Expr>, found: &mut Vec<Expr>) {
    for update in updates {
        let (Update::Assign(_, read) | Update::If(read, ..)) = update;
        for leaf in read.leaves() {
            if assigned.contains(leaf) && !found.contains(leaf) {
                found.push(leaf.clone());
            }
        }
        if let Update::If(_, then, otherwise) = update {
            find_overwritten(then, assigned.clone(), found);
            find_overwritten(otherwise, assigned.clone(), found);
        }
        assigned.extend(update.assigned().into_iter().map(Expr::Variable));
    }
}

/// A location of a process, where expressions are written out.
struct Place<'p> {
    plan: &'p Plan,
    process: usize,
    location: usize,
    span: Span,
}

impl Place<'_> {
    fn expr(&self, expr: &Expr) -> Checked<Expr> {
        Ok(self.plan.plant.written_out(expr, self.span)?.given_location(self.process, self.location))
    }

    fn updates(&self, updates: &[Update]) -> Checked<Vec<Update>> {
        let mut all = Vec::new();
        for update in updates {
            match update {
                Update::Assign(variable, value) => all.push(Update::Assign(*variable, self.expr(value)?)),
                Update::If(condition, then, otherwise) => match self.expr(condition)? {
                    Expr::Boolean(true) => all.extend(self.updates(then)?),
                    Expr::Boolean(false) => all.extend(self.updates(otherwise)?),
                    condition => all.push(Update::If(condition, self.updates(then)?, self.updates(otherwise)?)),
                },
            }
        }
        Ok(all)
    }
}
