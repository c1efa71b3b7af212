//! Random plants in CIF, and their controlled systems by CIF's own rules, state by state.

use crate::helper::Random;
use std::collections::{BTreeMap, BTreeSet};

const EVENTS: usize = 4;
/// Each variable is an `int[0..2]`.
const GREATEST: i32 = 2;

/// For each automaton, its location and its two variables.
type State = Vec<(usize, [i32; 2])>;

#[derive(Clone)]
enum Value {
    Number(i32),
    Variable(usize, usize),
    Next(usize, usize),
}

#[derive(Clone)]
enum Test {
    True,
    At(usize, usize),
    Less(Value, Value),
    Not(Box<Test>),
    Joined(&'static str, Box<Test>, Box<Test>),
}

struct Edge {
    source: usize,
    event: usize,
    guard: Test,
    /// For each variable, a condition and what it then becomes.
    updates: [Option<(Test, Value)>; 2],
    target: usize,
}

struct Automaton {
    is_plant: bool,
    is_monitor: bool,
    initial: usize,
    marked: Vec<bool>,
    edges: Vec<Edge>,
}

struct Invariant {
    is_plant: bool,
    event: Option<usize>,
    test: Test,
}

pub struct Plant {
    /// For each automaton, how many locations it has, and whether it has variables.
    shapes: Vec<(usize, bool)>,
    controllable: Vec<bool>,
    automata: Vec<Automaton>,
    invariants: Vec<Invariant>,
}

impl Value {
    fn text(&self) -> String {
        match self {
            Value::Number(number) => number.to_string(),
            Value::Variable(automaton, variable) => format!("a{automaton}.v{variable}"),
            Value::Next(automaton, variable) => format!("a{automaton}.v{variable} + 1"),
        }
    }

    fn at(&self, state: &State) -> i32 {
        match *self {
            Value::Number(number) => number,
            Value::Variable(automaton, variable) => state[automaton].1[variable],
            Value::Next(automaton, variable) => state[automaton].1[variable] + 1,
        }
    }
}

impl Test {
    fn text(&self) -> String {
        match self {
            Test::True => "true".to_owned(),
            Test::At(automaton, location) => format!("a{automaton}.l{location}"),
            Test::Less(left, right) => format!("({} < {})", left.text(), right.text()),
            Test::Not(test) => format!("not {}", test.text()),
            Test::Joined(word, left, right) => format!("({} {word} {})", left.text(), right.text()),
        }
    }

    fn holds(&self, state: &State) -> bool {
        match self {
            Test::True => true,
            Test::At(automaton, location) => state[*automaton].0 == *location,
            Test::Less(left, right) => left.at(state) < right.at(state),
            Test::Not(test) => !test.holds(state),
            Test::Joined("and", left, right) => left.holds(state) && right.holds(state),
            Test::Joined("or", left, right) => left.holds(state) || right.holds(state),
            Test::Joined("=>", left, right) => !left.holds(state) || right.holds(state),
            Test::Joined(_, left, right) => left.holds(state) == right.holds(state),
        }
    }
}

fn kind(is_plant: bool) -> &'static str {
    if is_plant { "plant" } else { "requirement" }
}

impl Plant {
    pub fn new(random: &mut Random) -> Plant {
        let shapes = Vec::from_iter((0..1 + random.below(4)).map(|_| (1 + random.below(3), random.draw(2))));
        let controllable = (0..EVENTS).map(|_| !random.draw(3)).collect();
        let mut plant = Plant { shapes, controllable, automata: Vec::new(), invariants: Vec::new() };
        plant.automata = (0..plant.shapes.len()).map(|index| plant.automaton(index, random)).collect();
        for _ in 0..random.below(3) {
            let event = random.draw(2).then(|| random.below(EVENTS));
            let mut test = plant.test(2, random);
            if event.is_none() && !test.holds(&plant.start()) {
                test = Test::Not(Box::new(test));
            }
            plant.invariants.push(Invariant { is_plant: random.draw(2), event, test });
        }
        plant
    }

    fn value(&self, random: &mut Random) -> Value {
        let automaton = random.below(self.shapes.len());
        match random.below(4) {
            0 | 1 if self.shapes[automaton].1 => Value::Variable(automaton, random.below(2)),
            2 if self.shapes[automaton].1 => Value::Next(automaton, random.below(2)),
            _ => Value::Number(random.below(3) as i32),
        }
    }

    fn test(&self, depth: usize, random: &mut Random) -> Test {
        let automaton = random.below(self.shapes.len());
        match random.below(if depth == 0 { 2 } else { 5 }) {
            0 => Test::At(automaton, random.below(self.shapes[automaton].0)),
            1 => Test::Less(self.value(random), self.value(random)),
            2 => Test::Not(Box::new(self.test(depth - 1, random))),
            _ => {
                let word = random.pick(&["and", "or", "or", "=>", "<=>"]);
                Test::Joined(word, Box::new(self.test(depth - 1, random)), Box::new(self.test(depth - 1, random)))
            }
        }
    }

    fn guard(&self, random: &mut Random) -> Test {
        if random.draw(3) { self.test(1, random) } else { Test::True }
    }

    fn automaton(&self, index: usize, random: &mut Random) -> Automaton {
        let (locations, has_variables) = self.shapes[index];
        let mut edges = Vec::new();
        for number in 0..locations + 1 + random.below(5) {
            edges.push(Edge {
                source: number % locations,
                event: random.below(EVENTS),
                guard: self.guard(random),
                updates: [(); 2]
                    .map(|()| (has_variables && random.draw(2)).then(|| (self.guard(random), self.value(random)))),
                target: random.below(locations),
            });
        }
        let initial = random.below(locations);
        Automaton {
            is_plant: index == 0 || !random.draw(3),
            is_monitor: random.draw(3),
            initial,
            marked: (0..locations).map(|location| location == initial || !random.draw(3)).collect(),
            edges,
        }
    }

    pub fn text(&self) -> String {
        let mut text = String::new();
        for (event, &is_controllable) in self.controllable.iter().enumerate() {
            text += &format!("{}controllable e{event};\n", if is_controllable { "" } else { "un" });
        }
        for (index, automaton) in self.automata.iter().enumerate() {
            text += &format!("{} a{index}:\n", kind(automaton.is_plant));
            text += if automaton.is_monitor { "  monitor;\n" } else { "" };
            text += if self.shapes[index].1 { "  disc int[0..2] v0, v1 = 1;\n" } else { "" };
            for (location, is_marked) in automaton.marked.iter().enumerate() {
                text += &format!(
                    "  location l{location}: initial {}; marked {is_marked};\n",
                    location == automaton.initial
                );
                text.extend(automaton.edges.iter().filter(|edge| edge.source == location).map(Edge::text));
            }
            text += "end\n";
        }
        for (number, invariant) in self.invariants.iter().enumerate() {
            let needs = invariant.event.map(|event| format!("e{event} needs ")).unwrap_or_default();
            text += &format!(
                "{} {needs}c{number};\nalg bool c{number} = {};\n",
                kind(invariant.is_plant),
                invariant.test.text()
            );
        }
        text
    }

    fn start(&self) -> State {
        self.automata.iter().map(|automaton| (automaton.initial, [0, 1])).collect()
    }

    /// Whether the invariants of one kind hold, for an event or for the state itself.
    fn meets(&self, state: &State, kind_meant: &str, event: Option<usize>) -> bool {
        let mut meant = self.invariants.iter().filter(|each| kind(each.is_plant) == kind_meant && each.event == event);
        meant.all(|each| each.test.holds(state))
    }

    /// Where the plant can go, and whether a requirement forbids it.
    fn step(&self, state: &State, event: usize) -> (Vec<State>, bool) {
        let sharers =
            self.automata.iter().enumerate().filter(|(_, each)| each.edges.iter().any(|edge| edge.event == event));
        let is_possible = sharers.clone().count() > 0 && self.meets(state, "plant", Some(event));
        let mut targets = Vec::from_iter(is_possible.then(|| state.clone()));
        let mut is_forbidden = !self.meets(state, "requirement", Some(event));
        for (index, automaton) in sharers {
            let is_enabled =
                |edge: &&Edge| edge.event == event && edge.source == state[index].0 && edge.guard.holds(state);
            let mut moves =
                Vec::from_iter(automaton.edges.iter().filter(is_enabled).map(|edge| edge.after(index, state)));
            if moves.is_empty() && (automaton.is_monitor || !automaton.is_plant) {
                is_forbidden |= !automaton.is_monitor;
                moves.push(state[index]);
            }
            let moved = |target: &State, own| [&target[..index], &[own], &target[index + 1..]].concat();
            targets = targets.iter().flat_map(|target| moves.iter().map(|&own| moved(target, own))).collect();
        }
        targets.retain(|target| self.meets(target, "plant", None));
        is_forbidden |= targets.iter().flatten().any(|(_, values)| values.iter().any(|&value| value > GREATEST));
        (targets, is_forbidden)
    }

    /// The number of states of the controlled system.
    pub fn controlled_states(&self) -> usize {
        let mut steps = BTreeMap::new();
        let mut waiting = vec![self.start()];
        while let Some(state) = waiting.pop() {
            steps.entry(state).or_insert_with_key(|state| {
                let own = Vec::from_iter((0..EVENTS).map(|event| self.step(state, event)));
                waiting.extend(own.iter().filter(|step| !step.1).flat_map(|step| step.0.clone()));
                own
            });
        }
        let mut good =
            BTreeSet::from_iter(steps.keys().filter(|state| self.meets(state, "requirement", None)).cloned());
        loop {
            let is_safe = |(targets, is_forbidden): &(Vec<State>, bool)| {
                targets.is_empty() || (!is_forbidden && targets.iter().all(|target| good.contains(target)))
            };
            let next = |state: &State| {
                Vec::from_iter(steps[state].iter().filter(|step| is_safe(step)).flat_map(|step| step.0.clone()))
            };
            let is_marked =
                |state: &State| self.automata.iter().zip(state).all(|(automaton, own)| automaton.marked[own.0]);
            let is_kept = |state: &&State| {
                let is_controllable =
                    (0..EVENTS).all(|event| self.controllable[event] || is_safe(&steps[*state][event]));
                is_controllable && reached(state, next).iter().any(is_marked)
            };
            let kept = BTreeSet::from_iter(good.iter().filter(is_kept).cloned());
            if kept == good {
                return if good.contains(&self.start()) { reached(&self.start(), next).len() } else { 0 };
            }
            good = kept;
        }
    }
}

impl Edge {
    fn text(&self) -> String {
        let update = |(variable, update): (usize, &Option<(Test, Value)>)| {
            let (test, value) = update.as_ref()?;
            Some(format!("if {}: v{variable} := {} end", test.text(), value.text()))
        };
        let updates = Vec::from_iter(self.updates.iter().enumerate().filter_map(update));
        let updates = if updates.is_empty() { String::new() } else { format!(" do {}", updates.join(", ")) };
        format!("    edge e{} when {}{updates} goto l{};\n", self.event, self.guard.text(), self.target)
    }

    fn after(&self, automaton: usize, state: &State) -> (usize, [i32; 2]) {
        let value = |variable: usize| match &self.updates[variable] {
            Some((test, value)) if test.holds(state) => value.at(state),
            _ => state[automaton].1[variable],
        };
        (self.target, [value(0), value(1)])
    }
}

fn reached(start: &State, next: impl Fn(&State) -> Vec<State>) -> BTreeSet<State> {
    let mut seen = BTreeSet::new();
    let mut waiting = vec![start.clone()];
    while let Some(state) = waiting.pop() {
        if seen.insert(state.clone()) {
            waiting.extend(next(&state));
        }
    }
    seen
}
