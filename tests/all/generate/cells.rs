//! Random plants of a few machines with counters, with requirements of each kind, and what they mean state by state.

use crate::helper::Random;
use std::collections::BTreeMap;

const PLACES: usize = 3;
const TOP: usize = 3;

/// For each machine its place and its count, and last the state of the requirement automaton.
pub type State = Vec<usize>;

#[derive(Clone)]
enum Test {
    At(usize, usize),
    Below(usize, usize),
    SumAbove(usize),
    Not(Box<Test>),
    Both(Box<[Test; 2]>),
}

impl Test {
    fn draw(random: &mut Random, machines: usize, depth: usize) -> Test {
        match random.below(if depth == 0 { 3 } else { 5 }) {
            0 => Test::At(random.below(machines), random.below(PLACES)),
            1 => Test::Below(random.below(machines), 1 + random.below(TOP)),
            2 => Test::SumAbove(random.below(2 * machines)),
            3 => Test::Not(Test::draw(random, machines, depth - 1).into()),
            _ => Test::Both([0, 1].map(|_| Test::draw(random, machines, depth - 1)).into()),
        }
    }

    fn holds(&self, state: &State) -> bool {
        match self {
            Test::At(machine, place) => state[2 * machine] == *place,
            Test::Below(machine, bound) => state[2 * machine + 1] < *bound,
            Test::SumAbove(bound) => state.iter().skip(1).step_by(2).sum::<usize>() > *bound,
            Test::Not(inner) => !inner.holds(state),
            Test::Both(sides) => sides.iter().all(|side| side.holds(state)),
        }
    }

    fn text(&self) -> String {
        match self {
            Test::At(machine, place) => format!("m{machine}.state = p{place}"),
            Test::Below(machine, bound) => format!("m{machine}.n < {bound}"),
            Test::SumAbove(bound) => format!("total > {bound}"),
            Test::Not(inner) => format!("not ({})", inner.text()),
            Test::Both(sides) => format!("({} and {})", sides[0].text(), sides[1].text()),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Change {
    None,
    /// Both fail at the end of the range.
    Up,
    Down,
    Wrap,
    Clear,
}

impl Change {
    const ALL: [Change; 5] = [Change::None, Change::Up, Change::Down, Change::Wrap, Change::Clear];

    fn apply(self, count: usize) -> Option<usize> {
        match self {
            Change::None => Some(count),
            Change::Up => (count < TOP).then_some(count + 1),
            Change::Down => count.checked_sub(1),
            Change::Wrap => Some((count + 1) % (TOP + 1)),
            Change::Clear => Some(0),
        }
    }

    fn text(self) -> &'static str {
        ["", "task n := n + 1;", "task n := n - 1;", "task n := (n + 1) mod 4;", "task n := 0;"][self as usize]
    }
}

pub struct Event {
    machine: usize,
    /// For each place where it is taken: the next, and the next where the count is 0.
    moves: BTreeMap<usize, [usize; 2]>,
    own: Change,
    /// What a signal to another machine does there.
    relayed: Option<(usize, Change)>,
    pub is_controllable: bool,
    occurs: Option<Test>,
    needs: Option<Test>,
    /// For each state of the automaton, the next if the event is allowed there.
    edges: Option<[Option<usize>; 2]>,
}

/// What comes of an event in a state.
#[derive(PartialEq)]
pub enum Outcome {
    Impossible,
    /// An error, or a breach of a need.
    Wrong,
    To(State),
}

pub struct Cell {
    machines: usize,
    pub events: Vec<Event>,
    never: Test,
    /// The machines that must be able to come home.
    marked: usize,
}

impl Cell {
    pub fn draw(random: &mut Random) -> Cell {
        let machines = 2 + random.below(2);
        let mut events = Vec::new();
        for machine in (0..machines).flat_map(|machine| [machine; 4]) {
            let is_controllable = !random.draw(5);
            let places = Vec::from_iter((0..PLACES).filter(|_| !random.draw(3)));
            let change = |random: &mut Random| {
                if is_controllable {
                    random.pick(&Change::ALL)
                } else {
                    random.pick(&[Change::None, Change::Wrap, Change::Up])
                }
            };
            let test = |random: &mut Random, one_in| random.draw(one_in).then(|| Test::draw(random, machines, 1));
            events.push(Event {
                machine,
                moves: BTreeMap::from_iter(
                    places.into_iter().chain([0]).map(|place| (place, [0, 1].map(|_| random.below(PLACES)))),
                ),
                own: change(random),
                relayed: random.draw(3).then(|| ((machine + 1) % machines, change(random))),
                is_controllable,
                occurs: test(random, if is_controllable { 6 } else { 2 }),
                needs: test(random, if is_controllable { 4 } else { 20 }),
                edges: (is_controllable && random.draw(4))
                    .then(|| [0, 1].map(|_| (!random.draw(3)).then(|| random.below(2)))),
            });
        }
        let never = Test::Both([Test::SumAbove(1 + random.below(4)), Test::draw(random, machines, 1)].into());
        Cell { machines, events, never, marked: random.below(machines + 1) }
    }

    fn process(&self, machine: usize) -> String {
        let mut text = format!("process m{machine}; dcl n Count := 0; start; nextstate p0;\n");
        for place in 0..PLACES {
            text += &format!("  state p{place};\n");
            for (number, event) in self.events.iter().enumerate() {
                if let Some([next, at_zero]) = event.moves.get(&place).filter(|_| event.machine == machine) {
                    let relay = event.relayed.map_or(String::new(), |_| format!("output r{number};"));
                    let own = event.own.text();
                    text +=
                        &format!("    input e{number}; {relay} decision n = 0; (true): {own} nextstate p{at_zero};");
                    text += &format!(" (false): {own} nextstate p{next}; enddecision;\n");
                }
                if let Some((_, change)) = event.relayed.filter(|relayed| relayed.0 == machine) {
                    text += &format!("    input r{number}; {} nextstate -;\n", change.text());
                }
            }
        }
        text + "endprocess;\n"
    }

    pub fn sdl(&self) -> String {
        let relays =
            self.events.iter().enumerate().filter(|each| each.1.relayed.is_some()).map(|each| format!("r{}", each.0));
        let signals =
            Vec::from_iter((0..self.events.len()).map(|number| format!("e{number}")).chain(relays)).join(", ");
        let processes: String = (0..self.machines).map(|machine| self.process(machine)).collect();
        format!(
            "system cell; syntype Count = Integer constants 0:{TOP} endsyntype; signal {signals};\nblock b;\n{processes}endblock; endsystem;\n"
        )
    }

    pub fn requirements(&self) -> String {
        let counts = Vec::from_iter((0..self.machines).map(|machine| format!("m{machine}.n")));
        let mut text = format!("define total = {};\nnever {};\n", counts.join(" + "), self.never.text());
        text.extend((0..self.marked).map(|machine| format!("mark m{machine}.state = p0 and m{machine}.n = 0;\n")));
        let mut states = [String::new(), String::new()];
        let mut never_allowed = String::new();
        for (number, event) in self.events.iter().enumerate() {
            text.extend(event.is_controllable.then(|| format!("controllable e{number};\n")));
            text.extend(event.occurs.iter().map(|test| format!("e{number} occurs when {};\n", test.text())));
            text.extend(event.needs.iter().map(|test| format!("e{number} needs {};\n", test.text())));
            for (state, next) in states.iter_mut().zip(event.edges.unwrap_or_default()) {
                state.extend(next.map(|next| format!(" input e{number}; nextstate q{next};")));
            }
            never_allowed.extend((event.edges == Some([None; 2])).then(|| format!(" inputs e{number};")));
        }
        if self.events.iter().any(|event| event.edges.is_some()) {
            text += &format!(
                "automaton turns;{never_allowed}\n  state q0;{}\n  state q1;{}\nendautomaton;\n",
                states[0], states[1]
            );
        }
        text
    }

    pub fn start(&self) -> State {
        vec![0; 2 * self.machines + 1]
    }

    pub fn is_forbidden(&self, state: &State) -> bool {
        self.never.holds(state)
    }

    pub fn is_marked(&self, state: &State) -> bool {
        state[..2 * self.marked].iter().all(|&value| value == 0)
    }

    pub fn outcome(&self, state: &State, event: &Event) -> Outcome {
        let [place, count] = [2 * event.machine, 2 * event.machine + 1];
        let moves =
            event.moves.get(&state[place]).filter(|_| event.occurs.as_ref().is_none_or(|test| test.holds(state)));
        let Some(places) = moves else { return Outcome::Impossible };
        let moved = || {
            let mut next = state.clone();
            next[place] = places[usize::from(state[count] == 0)];
            next[count] = event.own.apply(state[count])?;
            if let Some((other, change)) = event.relayed {
                next[2 * other + 1] = change.apply(state[2 * other + 1])?;
            }
            if let Some(edges) = event.edges {
                next[2 * self.machines] = edges[state[2 * self.machines]]?;
            }
            event.needs.as_ref().is_none_or(|test| test.holds(state)).then_some(next)
        };
        moved().map_or(Outcome::Wrong, Outcome::To)
    }
}
