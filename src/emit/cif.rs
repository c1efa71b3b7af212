//! A plant with its requirements, for the synthesis of Eclipse ESCET.

use super::des::Identifiers;
use crate::syntax::cif::is_keyword;
use crate::synth::specification::{Component, Guard, Specification, Test};

/// A longer condition gets a name, so that the text grows no faster than the diagram.
const LONGEST_UNNAMED: usize = 200;

struct Writer<'s> {
    whole: &'s Specification,
    events: Vec<String>,
    components: Vec<String>,
    locations: Vec<Vec<String>>,
    /// For each test, a text that can stand after `and`.
    tests: Vec<String>,
}

fn escaped(name: String) -> String {
    if is_keyword(&name) { format!("${name}") } else { name }
}

/// Some alternatives, so that they can stand beside an `and`.
fn any(alternatives: Vec<String>) -> String {
    if alternatives.len() == 1 { alternatives.concat() } else { format!("({})", alternatives.join(" or ")) }
}

pub fn write(whole: &Specification) -> String {
    let mut taken = Identifiers::default();
    let events = whole.events.iter().map(|event| escaped(taken.claim(&event.name))).collect();
    let components = whole.components.iter().map(|component| escaped(taken.claim(&component.name))).collect();
    let test_names = Vec::from_iter((1..=whole.tests.len()).map(|number| taken.claim(&format!("holds_{number}"))));
    // A location would hide whatever else has its name.
    let locations_of = |component: &Component| {
        let mut taken = taken.clone();
        component.locations.iter().map(|location| escaped(taken.claim(&location.name))).collect()
    };
    let locations = whole.components.iter().map(locations_of).collect();
    let mut writer = Writer { whole, events, components, locations, tests: Vec::new() };

    let mut named = String::new();
    for (test, name) in whole.tests.iter().zip(test_names) {
        let mut text = writer.test(test);
        if text.len() > LONGEST_UNNAMED {
            named += &format!("alg bool {name} = {text};\n");
            text = name;
        }
        writer.tests.push(text);
    }
    let mut sections = vec![writer.declarations(), named];
    sections.extend((0..whole.components.len()).map(|index| writer.automaton(index)));
    sections.push(writer.conditions());
    sections.retain(|section| !section.is_empty());
    sections.join("\n")
}

impl Writer<'_> {
    fn guard(&self, guard: Guard) -> &str {
        match guard {
            Guard::True => "true",
            Guard::False => "false",
            Guard::Test(test) => &self.tests[test],
        }
    }

    fn test(&self, test: &Test) -> String {
        let component = &self.components[test.component];
        let at = |&location: &u32| format!("{component}.{}", self.locations[test.component][location as usize]);
        let case = |(locations, rest): &(Vec<u32>, Guard)| {
            let there = any(locations.iter().map(at).collect());
            if *rest == Guard::True { there } else { format!("{there} and {}", self.guard(*rest)) }
        };
        any(test.cases.iter().map(case).collect())
    }

    fn declarations(&self) -> String {
        let named = self.whole.events.iter().zip(&self.events);
        named
            .map(|(event, name)| format!("{}controllable {name};\n", if event.is_controllable { "" } else { "un" }))
            .collect()
    }

    fn automaton(&self, index: usize) -> String {
        let component = &self.whole.components[index];
        let names = &self.locations[index];
        let kind = if component.is_requirement { "requirement" } else { "plant" };
        let mut text = format!("{kind} automaton {}:\n", self.components[index]);
        for (number, location) in component.locations.iter().enumerate() {
            let mut body = String::new();
            if number == component.initial {
                body += "    initial;\n";
            }
            if location.is_marked {
                body += "    marked;\n";
            }
            for edge in &location.edges {
                let when =
                    if edge.guard == Guard::True { String::new() } else { format!(" when {}", self.guard(edge.guard)) };
                body += &format!("    edge {}{when} goto {};\n", self.events[edge.event], names[edge.target as usize]);
            }
            text += &format!("  location {}{}\n{body}", names[number], if body.is_empty() { ';' } else { ':' });
        }
        text + "end\n"
    }

    fn conditions(&self) -> String {
        let mut all = Vec::new();
        for (event, name) in self.whole.events.iter().zip(&self.events) {
            all.push((format!("plant invariant {name} needs"), event.occurs));
            all.extend(event.needs.iter().map(|&need| (format!("requirement invariant {name} needs"), need)));
        }
        all.extend(self.whole.always.iter().map(|&guard| ("requirement invariant".to_owned(), guard)));
        all.push(("marked".to_owned(), self.whole.marked));
        all.retain(|(_, guard)| *guard != Guard::True);
        all.into_iter().map(|(head, guard)| format!("{head} {};\n", self.guard(guard))).collect()
    }
}
