//! SDL names for everything. SDL ignores case and has other keywords, so a name that is taken gets a number.

use super::plan::Plan;
use super::plant::Type;
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

/// The words of requirement files, the names that SDL predefines, and its words that are keywords only in places.
const TAKEN: &str = "always automaton controllable define endautomaton inputs mark needs never occurs when \
    boolean character charstring duration integer natural pid real time array string powerset bag bit octet \
    active all any endmacro env export false import macro macrodefinition macroid none now null offspring parent \
    revealed self sender this true type unhandled view";

/// Names in lower case.
#[derive(Clone, Default)]
pub struct Namespace(FxHashSet<String>);

impl Namespace {
    /// A name like `wanted` that is neither here nor in `outer`.
    pub fn claim_within(&mut self, outer: &Namespace, wanted: &str) -> String {
        let mut base = wanted.replace(|each: char| !each.is_ascii_alphanumeric(), "_");
        if !base.starts_with(|first: char| first.is_ascii_alphabetic()) {
            base.insert(0, 'x');
        }
        // At the end of a line, an underscore would join the name to the next.
        if base.ends_with('_') {
            base.push('1');
        }
        let mut is_free = |name: &String| {
            let folded = name.to_ascii_lowercase();
            let is_word = crate::syntax::is_keyword(name) || TAKEN.split(' ').any(|word| word == folded);
            !is_word && !outer.0.contains(&folded) && self.0.insert(folded)
        };
        let mut spellings = std::iter::once(base.clone()).chain((2..).map(|copy| format!("{base}_{copy}")));
        spellings.find(&mut is_free).unwrap_or_default()
    }

    fn claim(&mut self, wanted: &str) -> String {
        self.claim_within(&Namespace::default(), wanted)
    }
}

#[derive(Default)]
pub struct Names {
    pub system: String,
    pub block: String,
    pub events: Vec<String>,
    pub automata: Vec<String>,
    pub locations: Vec<Vec<String>>,
    pub variables: Vec<String>,
    pub enumerations: Vec<String>,
    pub literals: Vec<Vec<String>>,
    pub ranges: BTreeMap<(i64, i64), String>,
    pub definitions: Vec<String>,
    /// By event and follower, the signal that passes the event on.
    pub relays: BTreeMap<(usize, usize), String>,
    /// All of the above.
    pub all: Namespace,
}

impl Names {
    pub fn new(plan: &Plan, title: &str) -> Names {
        let plant = &plan.plant;
        let mut names = Names::default();
        let mut all = Namespace::default();
        names.events = plant.events.iter().map(|event| all.claim(&event.name)).collect();
        names.automata = plant.automata.iter().map(|automaton| all.claim(&automaton.name)).collect();
        for enumeration in &plant.enumerations {
            names.enumerations.push(all.claim(&enumeration.name));
            names.literals.push(enumeration.literals.iter().map(|literal| all.claim(literal)).collect());
        }
        // States and variables need only differ within their process, and from what an expression can name there.
        let literals = Namespace(names.literals.iter().flatten().map(|name| name.to_ascii_lowercase()).collect());
        let mut inner = vec![Namespace::default(); plant.automata.len()];
        for (automaton, own) in plant.automata.iter().zip(&mut inner) {
            names
                .locations
                .push(automaton.locations.iter().map(|each| own.claim_within(&literals, &each.name)).collect());
        }
        for variable in &plant.variables {
            names.variables.push(inner[variable.automaton].claim_within(&all, &variable.name));
        }
        all.0.extend(inner.into_iter().flat_map(|own| own.0));
        names.definitions = plant.definitions.iter().map(|definition| all.claim(&definition.name)).collect();
        for variable in &plant.variables {
            if let Type::Integer(Some((low, high))) = variable.of {
                let wanted = format!("From_{low}_to_{high}").replace('-', "minus_");
                names.ranges.entry((low, high)).or_insert_with(|| all.claim(&wanted));
            }
        }
        for (event, route) in plan.live_events() {
            for &follower in &route.followers {
                let relay = all.claim(&format!("{}_to_{}", names.events[event], names.automata[follower]));
                names.relays.insert((event, follower), relay);
            }
        }
        names.system = all.claim(title);
        names.block = all.claim("plant");
        Names { all, ..names }
    }

    pub fn of_type(&self, of: Type) -> &str {
        match of {
            Type::Boolean => "Boolean",
            Type::Integer(None) => "Integer",
            Type::Integer(Some(bounds)) => &self.ranges[&bounds],
            Type::Enumeration(enumeration) => &self.enumerations[enumeration],
        }
    }
}
