//! Which automata become processes, and which process takes each event and passes it on to the others.

use super::Checked;
use super::expr::{Expr, FALSE, TRUE};
use super::overlap::may_overlap;
use super::plant::{Automaton, Edge, Location, Plant, Role};
use super::start::{Start, start};
use std::collections::{BTreeMap, BTreeSet};

pub struct Plan {
    pub plant: Plant,
    pub start: Start,
    /// For each automaton, what it does at each event of its alphabet.
    pub moves: Vec<BTreeMap<usize, Moves>>,
    /// For each automaton. The others become an `automaton` of the requirements.
    pub is_process: Vec<bool>,
    /// For each event, unless the plant has no edge that could take it.
    pub routes: Vec<Option<Route>>,
}

/// For each location that takes an event, its edges, no two of which have the same effect.
pub type Moves = BTreeMap<usize, Vec<Edge>>;

pub struct Route {
    /// The process whose input the event is.
    pub owner: usize,
    /// The other processes that it can change.
    pub followers: Vec<usize>,
    /// The automata that have it in their alphabets.
    pub sharers: Vec<usize>,
}

/// Whether these edges of a location change nothing.
pub fn are_idle(location: usize, edges: &[Edge]) -> bool {
    edges.iter().all(|edge| edge.target == location && edge.updates.is_empty())
}

pub fn any_guard(edges: &[Edge]) -> Expr {
    Expr::any(edges.iter().map(|edge| edge.guard.clone()))
}

fn moves_of(automaton: &Automaton) -> BTreeMap<usize, Moves> {
    let mut all = BTreeMap::from_iter(automaton.alphabet.iter().map(|&event| (event, Moves::new())));
    for (source, location) in automaton.locations.iter().enumerate() {
        for edge in &location.edges {
            add(all.entry(edge.event).or_default().entry(source).or_default(), edge.clone());
        }
        // A monitor stays where it is whenever it has no edge to take.
        for &event in &automaton.monitored {
            let edges = all.entry(event).or_default().entry(source).or_default();
            let guard = any_guard(edges).negated();
            if guard != FALSE {
                add(edges, Edge { event, guard, updates: Vec::new(), target: source });
            }
        }
    }
    all
}

fn add(edges: &mut Vec<Edge>, edge: Edge) {
    match edges.iter_mut().find(|known| known.target == edge.target && known.updates == edge.updates) {
        Some(alike) => alike.guard = Expr::any([std::mem::replace(&mut alike.guard, FALSE), edge.guard]),
        None => edges.push(edge),
    }
}

impl Plan {
    pub fn new(plant: Plant) -> Checked<Plan> {
        let start = start(&plant)?;
        let moves = plant.automata.iter().map(moves_of).collect();
        let mut plan = Plan { plant, start, moves, is_process: Vec::new(), routes: Vec::new() };
        plan.choose_processes();
        let mut sharers = vec![Vec::new(); plan.plant.events.len()];
        for (index, automaton) in plan.plant.automata.iter().enumerate() {
            automaton.alphabet.iter().for_each(|&event| sharers[event].push(index));
        }
        plan.routes = sharers.into_iter().enumerate().map(|(event, sharers)| plan.route(event, sharers)).collect();
        plan.add_environment();
        Ok(plan)
    }

    /// An `automaton` of the requirements has no variables and no choices, and no process can read its state.
    fn choose_processes(&mut self) {
        let mut needed = BTreeSet::from_iter(self.plant.variables.iter().map(|variable| variable.automaton));
        for (index, automaton) in self.plant.automata.iter().enumerate() {
            let edges = automaton.locations.iter().flat_map(|location| &location.edges);
            let read = edges.flat_map(Edge::expressions).flat_map(|expr| self.plant.reads(expr));
            needed.extend(read.filter(|&other| other != index));
            if automaton.role == Role::Plant || self.has_choice(index) {
                needed.insert(index);
            }
        }
        self.is_process = (0..self.plant.automata.len()).map(|index| needed.contains(&index)).collect();
    }

    fn has_choice(&self, automaton: usize) -> bool {
        self.moves[automaton].values().flat_map(Moves::values).any(|edges| self.is_choice(edges))
    }

    /// Whether two of these edges may be enabled at once.
    pub fn is_choice(&self, edges: &[Edge]) -> bool {
        (1..edges.len()).any(|next| may_overlap(&self.plant, &edges[next - 1].guard, &any_guard(&edges[next..])))
    }

    pub fn changes(&self, automaton: usize, event: usize) -> bool {
        let moves = self.moves[automaton].get(&event);
        moves.into_iter().flatten().any(|(&location, edges)| !are_idle(location, edges))
    }

    /// An event that only requirements have goes to the process after the last, which is added later.
    fn route(&self, event: usize, sharers: Vec<usize>) -> Option<Route> {
        let plants =
            Vec::from_iter(sharers.iter().copied().filter(|&each| self.plant.automata[each].role == Role::Plant));
        if sharers.is_empty() || plants.iter().any(|&each| self.moves[each][&event].is_empty()) {
            return None;
        }
        let home = self.plant.events[event].name.rsplit_once('.').map(|(scope, _)| scope);
        let unfitness = |&each: &usize| {
            let automaton = &self.plant.automata[each];
            (automaton.monitored.contains(&event), !self.changes(each, event), home != Some(&automaton.name))
        };
        let owner = plants.into_iter().min_by_key(unfitness).unwrap_or(self.plant.automata.len());
        let follows = |&each: &usize| each != owner && self.is_process[each] && self.changes(each, event);
        Some(Route { owner, followers: sharers.iter().copied().filter(follows).collect(), sharers })
    }

    /// A process of one state for the events that no plant has. A lone process gets it too, since a supervisor would
    /// otherwise settle its choices.
    fn add_environment(&mut self) {
        let index = self.plant.automata.len();
        let is_own = |&event: &usize| self.routes[event].as_ref().is_some_and(|route| route.owner == index);
        let alphabet = BTreeSet::from_iter((0..self.routes.len()).filter(is_own));
        if alphabet.is_empty() && self.processes().count() > 1 {
            return;
        }
        let edges = alphabet.iter().map(|&event| Edge { event, guard: TRUE, updates: Vec::new(), target: 0 }).collect();
        let automaton = Automaton {
            name: "environment".to_owned(),
            span: self.plant.automata[0].span,
            role: Role::Plant,
            alphabet,
            monitored: BTreeSet::new(),
            locations: vec![Location { name: "idle".to_owned(), initial: TRUE, marked: TRUE, edges }],
        };
        self.moves.push(moves_of(&automaton));
        self.plant.automata.push(automaton);
        self.start.locations.push(0);
        self.is_process.push(true);
    }

    pub fn processes(&self) -> impl Iterator<Item = usize> {
        (0..self.is_process.len()).filter(|&automaton| self.is_process[automaton])
    }

    pub fn live_events(&self) -> impl Iterator<Item = (usize, &Route)> {
        self.routes.iter().enumerate().filter_map(|(event, route)| Some((event, route.as_ref()?)))
    }

    /// Where an automaton lets an event of its alphabet happen, beyond what its own SDL says.
    pub fn allows(&self, automaton: usize, event: usize, route: &Route) -> Expr {
        let moves = &self.moves[automaton][&event];
        let is_plain = automaton == route.owner && moves.values().all(|edges| any_guard(edges) == TRUE);
        if is_plain || self.plant.automata[automaton].monitored.contains(&event) {
            return TRUE;
        }
        let locations = 0..self.plant.automata[automaton].locations.len();
        let guards = locations.map(|location| moves.get(&location).map_or(FALSE, |edges| any_guard(edges)));
        self.plant.by_location(automaton, guards.collect())
    }
}
