//! The plant as SDL.

use super::Checked;
use super::expr::{Expr, FALSE, TRUE};
use super::names::{Names, Namespace};
use super::overlap::may_overlap;
use super::plan::{Plan, Route, any_guard};
use super::plant::{Edge, Type, Update};
use super::print::{Printer, line};
use super::transition::{Part, overwritten, part};
use std::collections::BTreeMap;

/// By process and event.
type Parts = BTreeMap<(usize, usize), Part>;

pub fn write(plan: &Plan, names: &Names) -> Checked<String> {
    let mut parts = Parts::new();
    for (event, route) in plan.live_events() {
        for &process in std::iter::once(&route.owner).chain(&route.followers) {
            parts.insert((process, event), part(plan, process, event, route)?);
        }
    }
    let mut text = "-- Imported from CIF. The file of requirements says where else an input cannot occur.\n".to_owned();
    text += &format!("system {};\n", names.system);
    for ((low, high), name) in &names.ranges {
        text += &line(1, &format!("syntype {name} = Integer constants {low}:{high} endsyntype;"));
    }
    for (name, literals) in names.enumerations.iter().zip(&names.literals) {
        text += &line(1, &format!("newtype {name} literals {}; endnewtype;", literals.join(", ")));
    }
    text += &signals(plan, names, &parts);
    text += &format!("\n  block {};\n", names.block);
    let processes = plan.processes().map(|index| {
        Process { plan, names, parts: &parts, index, copies: Vec::new(), own_names: Namespace::default() }.text()
    });
    text += &Vec::from_iter(processes).join("\n");
    Ok(text + "  endblock;\nendsystem;\n")
}

fn type_of(plan: &Plan, leaf: &Expr) -> Type {
    if let Expr::Variable(variable) = *leaf { plan.plant.variables[variable].of } else { Type::Boolean }
}

/// `name`, or `name(a, b)`.
fn applied(name: &str, arguments: impl Iterator<Item = String>) -> String {
    let arguments = Vec::from_iter(arguments);
    if arguments.is_empty() { name.to_owned() } else { format!("{name}({})", arguments.join(", ")) }
}

fn signals(plan: &Plan, names: &Names, parts: &Parts) -> String {
    let mut inputs = BTreeMap::<usize, Vec<String>>::new();
    let mut relays = BTreeMap::<usize, Vec<String>>::new();
    for (event, route) in plan.live_events() {
        inputs.entry(route.owner).or_default().push(names.events[event].clone());
        for &follower in &route.followers {
            let types =
                parts[&(follower, event)].received.iter().map(|leaf| names.of_type(type_of(plan, leaf)).to_owned());
            relays.entry(follower).or_default().push(applied(&names.relays[&(event, follower)], types));
        }
    }
    let declared = |signals: &Vec<String>| line(1, &format!("signal {};", signals.join(", ")));
    let mut text = String::from_iter(inputs.values().map(declared));
    if !relays.is_empty() {
        text += "\n  -- These pass an event on to the other processes that it moves.\n";
        text.extend(relays.values().map(declared));
    }
    text
}

/// The statements of a transition.
enum Step {
    Plain(String),
    /// A question, and each answer with its steps.
    Decision(String, Vec<(String, Vec<Step>)>),
}

impl Step {
    fn test(question: String, then: Vec<Step>, otherwise: Vec<Step>) -> Step {
        Step::Decision(question, vec![("true".to_owned(), then), ("false".to_owned(), otherwise)])
    }

    fn choice(ways: Vec<Vec<Step>>) -> Step {
        let answers = ways.into_iter().zip(1..).map(|(steps, number)| (format!("'edge {number}'"), steps));
        Step::Decision("any".to_owned(), answers.collect())
    }
}

/// Plain steps share the line of their `head`.
fn laid_out(depth: usize, head: &str, steps: &[Step]) -> String {
    let mut first = head.to_owned();
    let mut rest = steps;
    while let [Step::Plain(statement), later @ ..] = rest {
        first = format!("{first} {statement}");
        rest = later;
    }
    let mut text = line(depth, &first);
    for step in rest {
        match step {
            Step::Plain(statement) => text += &line(depth + 1, statement),
            Step::Decision(question, answers) => {
                text += &line(depth + 1, &format!("decision {question};"));
                text.extend(answers.iter().map(|(answer, steps)| laid_out(depth + 2, &format!("({answer}):"), steps)));
                text += &line(depth + 1, "enddecision;");
            }
        }
    }
    text
}

struct Process<'p> {
    plan: &'p Plan,
    names: &'p Names,
    parts: &'p Parts,
    index: usize,
    /// The variables that hold what something was before the event. At rest each is cleared, so it adds no state.
    copies: Vec<(Expr, String)>,
    own_names: Namespace,
}

impl Process<'_> {
    fn text(mut self) -> String {
        let states = &self.names.locations[self.index];
        let mut inputs = vec![String::new(); states.len()];
        for (&(_, event), part) in self.parts.range((self.index, 0)..(self.index + 1, 0)) {
            let Some(route) = &self.plan.routes[event] else { continue };
            for (location, edges) in &part.inputs {
                inputs[*location] += &self.input(event, route, *location, edges);
            }
        }
        let mut text = line(2, &format!("process {};", self.names.automata[self.index]));
        for (index, variable) in self.plan.plant.variables.iter().enumerate() {
            if variable.automaton == self.index {
                let is_viewed = self.parts.values().any(|part| part.foreign.contains(&Expr::Variable(index)));
                let revealed = if is_viewed { "revealed " } else { "" };
                let of = self.names.of_type(variable.of);
                let value = self.expr(&self.plan.start.values[index], &[]);
                text += &line(3, &format!("dcl {revealed}{} {of} := {value};", self.names.variables[index]));
            }
        }
        for (leaf, name) in &self.copies {
            let of = self.names.of_type(type_of(self.plan, leaf));
            text += &line(3, &format!("dcl {name} {of} := {};", self.cleared(leaf)));
        }
        text += &line(3, &format!("start; nextstate {};", states[self.plan.start.locations[self.index]]));
        for (state, inputs) in states.iter().zip(inputs) {
            text += &line(3, &format!("state {state};"));
            text += &inputs;
        }
        text + &line(2, "endprocess;")
    }

    fn input(&mut self, event: usize, route: &Route, location: usize, edges: &[Edge]) -> String {
        let received = &self.parts[&(self.index, event)].received;
        let mut steps = Vec::new();
        let signal = if self.index == route.owner {
            for &follower in &route.followers {
                let wanted = self.parts[&(follower, event)].received.iter();
                let values = wanted.map(|leaf| self.expr(&leaf.given_location(self.index, location), &[]));
                steps.push(Step::Plain(format!("output {};", applied(&self.names.relays[&(event, follower)], values))));
            }
            self.names.events[event].clone()
        } else {
            applied(&self.names.relays[&(event, self.index)], received.iter().map(|leaf| self.copy(leaf)))
        };
        steps.extend(self.choose(location, edges, received));
        laid_out(4, &format!("input {signal};"), &steps)
    }

    /// Takes one of the edges whose guards hold. Some guard does, so the last needs no test.
    fn choose(&mut self, location: usize, edges: &[Edge], received: &[Expr]) -> Vec<Step> {
        if edges.len() > 1 && edges.iter().all(|edge| edge.guard == TRUE) {
            return vec![Step::choice(edges.iter().map(|edge| self.take(location, edge, received)).collect())];
        }
        let mut steps = Vec::new();
        for (index, edge) in edges.iter().enumerate().filter(|(_, edge)| edge.guard != FALSE) {
            let later = any_guard(&edges[index + 1..]);
            let mut taken = self.take(location, edge, received);
            let is_contested = may_overlap(&self.plan.plant, &edge.guard, &later);
            if later == FALSE || (edge.guard == TRUE && !is_contested) {
                steps.extend(taken);
                return steps;
            }
            if is_contested {
                taken = vec![Step::choice(vec![taken, Vec::new()])];
                if later != TRUE {
                    taken = vec![Step::test(self.expr(&later, received), taken, self.take(location, edge, received))];
                }
            }
            if edge.guard == TRUE {
                steps.extend(taken);
            } else {
                steps.push(Step::test(self.expr(&edge.guard, received), taken, Vec::new()));
            }
        }
        // No guard can hold here.
        steps.extend(self.finish(location, location, received));
        steps
    }

    fn take(&mut self, location: usize, edge: &Edge, received: &[Expr]) -> Vec<Step> {
        let mut copied = overwritten(&edge.updates);
        let mut steps = Vec::new();
        for leaf in &copied {
            let copy = self.copy(leaf);
            steps.push(Step::Plain(format!("task {copy} := {};", self.expr(leaf, &[]))));
        }
        copied.extend_from_slice(received);
        steps.extend(self.updates(&edge.updates, &copied));
        steps.extend(self.finish(location, edge.target, &copied));
        steps
    }

    fn finish(&mut self, location: usize, target: usize, copied: &[Expr]) -> Vec<Step> {
        let mut steps = Vec::new();
        for leaf in copied {
            let copy = self.copy(leaf);
            steps.push(Step::Plain(format!("task {copy} := {};", self.cleared(leaf))));
        }
        let state = if target == location { "-" } else { &self.names.locations[self.index][target] };
        steps.push(Step::Plain(format!("nextstate {state};")));
        steps
    }

    fn updates(&self, updates: &[Update], copied: &[Expr]) -> Vec<Step> {
        let step = |update: &Update| match update {
            Update::Assign(variable, value) => {
                Step::Plain(format!("task {} := {};", self.names.variables[*variable], self.expr(value, copied)))
            }
            Update::If(condition, then, otherwise) => {
                Step::test(self.expr(condition, copied), self.updates(then, copied), self.updates(otherwise, copied))
            }
        };
        updates.iter().map(step).collect()
    }

    /// The name of the variable that holds a copy of a variable, or of whether a location is the current one.
    fn copy(&mut self, leaf: &Expr) -> String {
        if let Some((_, name)) = self.copies.iter().find(|(known, _)| known == leaf) {
            return name.clone();
        }
        let wanted = match *leaf {
            Expr::At(automaton, location) => {
                format!("{}_was_{}", self.names.automata[automaton], self.names.locations[automaton][location])
            }
            Expr::Variable(variable) => format!("old_{}", self.names.variables[variable]),
            _ => "old".to_owned(),
        };
        let name = self.own_names.claim_within(&self.names.all, &wanted);
        self.copies.push((leaf.clone(), name.clone()));
        name
    }

    fn cleared(&self, leaf: &Expr) -> String {
        self.expr(if let Expr::Variable(variable) = *leaf { &self.plan.start.values[variable] } else { &FALSE }, &[])
    }

    /// What is `copied` is read from its copy.
    fn expr(&self, expr: &Expr, copied: &[Expr]) -> String {
        let read = |leaf: &Expr| {
            if let Some((_, name)) = self.copies.iter().find(|(known, _)| known == leaf && copied.contains(leaf)) {
                return name.clone();
            }
            let name = if let Expr::Variable(variable) = *leaf { &self.names.variables[variable] } else { "state" };
            match self.plan.plant.holder(leaf).filter(|&holder| holder != self.index) {
                Some(holder) => format!("view(<<process {}>> {name})", self.names.automata[holder]),
                None => name.to_owned(),
            }
        };
        Printer { names: self.names, read: &read, is_copied: &|leaf| copied.contains(leaf) }.text(expr)
    }
}
