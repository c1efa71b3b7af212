//! The file of requirements, which also has the plant's guards.

use super::Checked;
use super::expr::{Expr, FALSE, TRUE};
use super::names::Names;
use super::plan::Plan;
use super::plant::{Invariant, Role};
use super::print::{Printer, line};
use super::successor::kept_by;
use indexmap::IndexMap;

struct Writer<'p> {
    plan: &'p Plan,
    names: &'p Names,
}

pub fn write(plan: &Plan, names: &Names) -> Checked<String> {
    let writer = Writer { plan, names };
    let sections = [
        ("", writer.controllable()),
        ("The algebraic variables.", writer.definitions()),
        ("What the plant can do.", writer.guards(Role::Plant) + &writer.invariants(Role::Plant)?),
        ("What is required.", writer.guards(Role::Requirement) + &writer.invariants(Role::Requirement)?),
        ("The requirement automata.", writer.automata()),
        ("The marked states.", writer.marks()),
        ("These events can never happen, and are left out.", writer.dead_events()),
    ];
    let mut text = "-- Imported from CIF.\n".to_owned();
    for (heading, body) in sections.iter().filter(|(_, body)| !body.is_empty()) {
        if !heading.is_empty() {
            text += &format!("\n-- {heading}\n");
        }
        text += body;
    }
    Ok(text)
}

fn verb(role: Role) -> &'static str {
    if role == Role::Plant { "occurs when" } else { "needs" }
}

impl Writer<'_> {
    fn expr(&self, expr: &Expr) -> String {
        let read = |leaf: &Expr| {
            let holder = self.plan.plant.holder(leaf).map_or("", |automaton| &self.names.automata[automaton]);
            let name = if let Expr::Variable(variable) = *leaf { &self.names.variables[variable] } else { "state" };
            format!("{holder}.{name}")
        };
        Printer { names: self.names, read: &read, is_copied: &|_| false }.text(expr)
    }

    /// Those of the events that can happen, with commas. Nothing if there are none.
    fn listed(&self, events: impl IntoIterator<Item = usize>) -> Option<String> {
        let live = events.into_iter().filter(|&event| self.plan.routes[event].is_some());
        let names = indexmap::IndexSet::<_>::from_iter(live.map(|event| self.names.events[event].as_str()));
        (!names.is_empty()).then(|| Vec::from_iter(names).join(", "))
    }

    fn controllable(&self) -> String {
        let events = &self.plan.plant.events;
        let listed = self.listed((0..events.len()).filter(|&event| events[event].is_controllable));
        listed.map(|list| line(0, &format!("controllable {list};"))).unwrap_or_default()
    }

    fn definitions(&self) -> String {
        let named = self.names.definitions.iter().zip(&self.plan.plant.definitions);
        named.map(|(name, each)| line(0, &format!("define {name} = {};", self.expr(&each.value)))).collect()
    }

    /// One line for all the events that have the same condition.
    fn restrictions(&self, role: Role, conditions: Vec<(usize, Expr)>) -> String {
        let mut by_text = IndexMap::<String, Vec<usize>>::new();
        for (event, condition) in conditions.iter().filter(|(_, condition)| *condition != TRUE) {
            by_text.entry(self.expr(condition)).or_default().push(*event);
        }
        let statement = |(text, events)| Some(line(0, &format!("{} {} {text};", self.listed(events)?, verb(role))));
        by_text.into_iter().filter_map(statement).collect()
    }

    /// What the processes of a role demand of their events.
    fn guards(&self, role: Role) -> String {
        let mut conditions = Vec::new();
        for (event, route) in self.plan.live_events() {
            for &automaton in &route.sharers {
                if self.plan.is_process[automaton] && self.plan.plant.automata[automaton].role == role {
                    conditions.push((event, self.plan.allows(automaton, event, route)));
                }
            }
        }
        self.restrictions(role, conditions)
    }

    fn invariants(&self, role: Role) -> Checked<String> {
        let mut text = String::new();
        for invariant in self.plan.plant.invariants.iter().filter(|each| each.role == role) {
            let statements = self.invariant(invariant)?;
            if let Some(name) = invariant.name.as_ref().filter(|_| !statements.is_empty()) {
                text += &format!("-- {name}\n");
            }
            text += &statements;
        }
        Ok(text)
    }

    fn invariant(&self, invariant: &Invariant) -> Checked<String> {
        let condition = &invariant.condition;
        if !invariant.events.is_empty() {
            let conditions = invariant.events.iter().map(|&event| (event, condition.clone()));
            return Ok(self.restrictions(invariant.role, conditions.collect()));
        }
        if invariant.role == Role::Requirement {
            return Ok(line(0, &format!("always {};", self.expr(condition))));
        }
        let mut conditions = Vec::new();
        for (event, _) in self.plan.live_events() {
            conditions.push((event, kept_by(self.plan, invariant, event)?));
        }
        Ok(self.restrictions(Role::Plant, conditions))
    }

    fn automata(&self) -> String {
        let indexes = (0..self.plan.is_process.len()).filter(|&index| !self.plan.is_process[index]);
        indexes.map(|index| self.automaton(index)).collect()
    }

    fn automaton(&self, index: usize) -> String {
        let states = &self.names.locations[index];
        let mut inputs = vec![String::new(); states.len()];
        let mut blocked = Vec::new();
        for (&event, moves) in &self.plan.moves[index] {
            let Some(name) = self.listed([event]) else { continue };
            if moves.is_empty() {
                blocked.push(event);
            }
            for (&location, edges) in moves {
                for edge in edges {
                    let test = if edge.guard == TRUE {
                        String::new()
                    } else {
                        format!(" provided {};", self.expr(&edge.guard))
                    };
                    let target = if edge.target == location { "-" } else { &states[edge.target] };
                    inputs[location] += &line(2, &format!("input {name};{test} nextstate {target};"));
                }
            }
        }
        let mut text = format!("automaton {};\n", self.names.automata[index]);
        text.extend(self.listed(blocked).map(|list| line(1, &format!("inputs {list};"))));
        // The first state is the initial one.
        let initial = self.plan.start.locations[index];
        for location in std::iter::once(initial).chain((0..states.len()).filter(|&other| other != initial)) {
            text += &line(1, &format!("state {};", states[location]));
            text += &inputs[location];
        }
        text + "endautomaton;\n"
    }

    fn marks(&self) -> String {
        let plant = &self.plan.plant;
        let of_locations = plant.automata.iter().enumerate().map(|(index, automaton)| {
            plant.by_location(index, automaton.locations.iter().map(|location| location.marked.clone()).collect())
        });
        let mut conditions =
            Vec::from_iter(of_locations.chain(plant.marked.iter().cloned()).filter(|each| *each != TRUE));
        if conditions.contains(&FALSE) {
            conditions = vec![FALSE];
        }
        conditions.iter().map(|condition| line(0, &format!("mark {};", self.expr(condition)))).collect()
    }

    fn dead_events(&self) -> String {
        let dead = self.names.events.iter().zip(&self.plan.routes).filter(|(_, route)| route.is_none());
        dead.map(|(name, _)| format!("--   {name}\n")).collect()
    }
}
