//! Ramadge and Wonham's fixed point for a plant of many components, on sets of states.

use super::diagram::{ANY, Diagram, EMPTY, Relation, Set, Tuple};
use super::plant::{Outcomes, Plant};
use super::requirements::{Formula, Requirements};
use crate::automata::TableError;
use crate::ir::Fault;
use crate::search::{Bounds, Limit, Progress};
use indexmap::IndexMap;
use num_bigint::BigUint;
use rustc_hash::FxBuildHasher;

type Outcome<T = ()> = Result<T, TableError>;

/// Why a state, or an event in it, must be avoided.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trouble<'a> {
    Never(&'a str),
    Need(&'a str),
    Error(Fault),
    Blocking,
}

/// What is known of one event.
pub struct Known {
    pub outcomes: IndexMap<Tuple, Outcomes, FxBuildHasher>,
    /// Of the states that have been reached, as projected to its levels.
    seen: Set,
    /// Where it does not fail.
    pub forward: Relation,
    backward: Relation,
    pub is_controllable: bool,
}

pub struct Solver<'r, 'a> {
    pub plant: Plant<'a>,
    pub requirements: &'r Requirements<'a>,
    pub diagram: Diagram,
    pub known: Vec<Known>,
    pub initial: Set,
    /// All that can be reached through states which are not forbidden, and the forbidden ones next to those.
    pub reached: Set,
    /// Each set of states that are bad in themselves, with the event that makes them so if there is one.
    troubles: Vec<(Set, Option<usize>, Trouble<'a>)>,
    most_tuples: usize,
}

/// The system under its supervisor.
pub struct Loop {
    pub states: Set,
    /// For each event, the states among those in which it is possible, and in which it is allowed.
    pub events: Vec<[Set; 2]>,
}

impl<'r, 'a> Solver<'r, 'a> {
    pub fn new(plant: Plant<'a>, requirements: &'r Requirements<'a>, bounds: Bounds) -> Self {
        let mut diagram = Diagram::new(bounds.bytes);
        let known = plant.events.iter().map(|event| {
            let (none, signal) =
                (diagram.relation(&event.levels, Vec::new()), plant.program().stimuli[event.stimulus].signal);
            let is_controllable = signal.is_some_and(|signal| requirements.controllable.contains(&signal));
            Known { outcomes: IndexMap::default(), seen: EMPTY, forward: none, backward: none, is_controllable }
        });
        Solver {
            known: known.collect(),
            plant,
            requirements,
            diagram,
            initial: EMPTY,
            reached: EMPTY,
            troubles: Vec::new(),
            most_tuples: bounds.states.min(bounds.bytes / 256),
        }
    }

    fn listed(&mut self, set: Set) -> Outcome<Vec<Tuple>> {
        match self.diagram.count(set) > self.most_tuples.into() {
            true => Err(TableError::Limit(Limit::States)),
            false => Ok(self.diagram.members(set, usize::MAX)),
        }
    }

    fn those_with(&mut self, set: Set, levels: &[usize], tuples: &[Tuple]) -> Set {
        let relation = self.diagram.relation(levels, tuples.iter().map(|tuple| (&tuple[..], &tuple[..])).collect());
        self.diagram.image(set, relation)
    }

    /// The members of a set that meet a formula.
    pub fn meeting(&mut self, set: Set, formula: &Formula) -> Outcome<Set> {
        Ok(match formula {
            Formula::Constant(holds) => {
                if *holds {
                    set
                } else {
                    EMPTY
                }
            }
            Formula::Not(inner) => self.meeting(set, inner).map(|others| self.diagram.minus(set, others))?,
            Formula::And(sides) => self.meeting(set, &sides[0]).and_then(|first| self.meeting(first, &sides[1]))?,
            Formula::Or(sides) => {
                let first = self.meeting(set, &sides[0])?;
                let rest = self.diagram.minus(set, first);
                self.meeting(rest, &sides[1]).map(|second| self.diagram.union(first, second))?
            }
            Formula::Test(test) => {
                let (levels, mut holding) = (self.plant.levels_of(&self.requirements.read[*test]), Vec::new());
                let projection = self.diagram.projection(set, &levels);
                for tuple in self.listed(projection)? {
                    holding
                        .extend(self.plant.holds(*test, &levels, &tuple).map_err(TableError::Fault)?.then_some(tuple));
                }
                self.those_with(set, &levels, &holding)
            }
        })
    }

    /// Tries an event on what is new to it in some states. Gives whether anything was.
    fn learn(&mut self, event: usize, states: Set) -> Outcome<bool> {
        let levels = self.plant.events[event].levels.clone();
        let seen = self.diagram.projection(states, &levels);
        let new = self.diagram.minus(seen, self.known[event].seen);
        let (mut todo, known) = (self.listed(new)?, &mut self.known[event]);
        let (needed, before) = (todo.len(), known.outcomes.len());
        // It also looks ahead, as far again as it has come, so that a long count takes few rounds.
        for at in 0..needed + before {
            let Some(from) = todo.get(at).cloned() else { break };
            let outcomes = known.outcomes.get(&from).cloned().unwrap_or_else(|| self.plant.offer(event, &from));
            match outcomes.fault.filter(|fault| fault.kind.is_limit()) {
                Some(fault) if at < needed => return Err(TableError::Fault(fault)),
                Some(_) => continue,
                None => todo.extend(outcomes.next.iter().filter(|next| !known.outcomes.contains_key(*next)).cloned()),
            }
            known.outcomes.insert(from, outcomes);
        }
        known.seen = self.diagram.union(known.seen, seen);
        if known.outcomes.len() > before {
            self.diagram.spend((known.outcomes.len() - before) * 256);
            let sound = known.outcomes.iter().filter(|(_, outcomes)| outcomes.fault.is_none());
            let pairs: Vec<(&[u32], &[u32])> =
                sound.flat_map(|(from, outcomes)| outcomes.next.iter().map(move |to| (&from[..], &to[..]))).collect();
            known.backward = self.diagram.relation(&levels, pairs.iter().map(|&(from, to)| (to, from)).collect());
            known.forward = self.diagram.relation(&levels, pairs);
        }
        Ok(known.outcomes.len() > before)
    }

    fn forwards(&self) -> Vec<Relation> {
        self.known.iter().map(|known| known.forward).collect()
    }

    fn require_room(&self) -> Outcome {
        match self.known.iter().map(|known| known.outcomes.len()).sum::<usize>() {
            _ if self.diagram.is_full() => Err(TableError::Limit(Limit::Memory)),
            count if count > self.most_tuples => Err(TableError::Limit(Limit::States)),
            _ => Ok(()),
        }
    }

    /// Finds what can be reached. Gives the fault if a start transition can fail.
    pub fn explore(&mut self, progress: Progress) -> Outcome<Option<Fault>> {
        let Outcomes { next, fault } = self.plant.start();
        if let Some(fault) = fault {
            return if fault.kind.is_limit() { Err(TableError::Fault(fault)) } else { Ok(Some(fault)) };
        }
        for tuple in next {
            let one = self.diagram.single(&tuple);
            self.initial = self.diagram.union(self.initial, one);
        }
        for round in 1.. {
            self.reached = self.diagram.closure(self.initial, ANY, self.forwards());
            self.troubles.clear();
            let mut safe = self.reached;
            for (formula, text) in &self.requirements.never {
                let forbidden = self.meeting(safe, formula)?;
                self.troubles.push((forbidden, None, Trouble::Never(text)));
                safe = self.diagram.minus(safe, forbidden);
            }
            if safe != self.reached {
                let first = self.diagram.meet(self.initial, safe);
                safe = self.diagram.closure(first, safe, self.forwards());
            }
            let learnt =
                (0..self.known.len()).try_fold(false, |any, event| self.learn(event, safe).map(|more| any | more))?;
            self.require_room()?;
            progress(self.known.iter().map(|known| known.outcomes.len()).sum(), round);
            if !learnt {
                self.reached = self.diagram.union(safe, self.initial);
                for relation in self.forwards() {
                    let next = self.diagram.image(safe, relation);
                    self.reached = self.diagram.union(self.reached, next);
                }
                break;
            }
        }
        Ok(None)
    }

    /// The states that have been reached in which an event's outcomes are of some kind.
    pub fn where_it(&mut self, event: usize, is_wanted: impl Fn(&Outcomes) -> bool) -> Set {
        let tuples = Vec::from_iter(
            self.known[event].outcomes.iter().filter(|each| is_wanted(each.1)).map(|each| each.0.clone()),
        );
        self.those_with(self.reached, &self.plant.events[event].levels.clone(), &tuples)
    }

    /// Notes where an event fails or goes against what it needs. Gives where it is possible, and where it is sound.
    fn judge(&mut self, event: usize) -> Outcome<[Set; 2]> {
        let possible = self.where_it(event, |outcomes| *outcomes != Outcomes::default());
        let (mut faults, mut sound) =
            (Vec::from_iter(self.known[event].outcomes.values().filter_map(|each| each.fault)), possible);
        faults.sort_by_key(|fault| fault.span);
        faults.dedup_by_key(|fault| fault.span);
        let mut found = Vec::from_iter(faults.into_iter().map(|fault| {
            (
                self.where_it(event, |outcomes| outcomes.fault.is_some_and(|own| own.span == fault.span)),
                Trouble::Error(fault),
            )
        }));
        let stimulus = self.plant.events[event].stimulus;
        for (_, formula, text) in self.requirements.needs.iter().filter(|need| need.0.contains(&stimulus)) {
            let met = self.meeting(possible, formula)?;
            found.push((self.diagram.minus(possible, met), Trouble::Need(text)));
        }
        for (states, trouble) in found {
            sound = self.diagram.minus(sound, states);
            self.troubles.push((states, Some(event), trouble));
        }
        Ok([possible, sound])
    }

    /// What can be reached from some states, or can reach them, among `good` and by events where they are `allowed`.
    fn spread(&mut self, mut states: Set, good: Set, allowed: &[Set], is_forward: bool) -> Set {
        // Saturation takes the events that are allowed wherever they stay among the good states.
        let is_plain = |event: &usize| {
            let (known, stimulus) = (&self.known[*event], self.plant.events[*event].stimulus);
            !known.is_controllable
                || (known.outcomes.values().all(|each| each.next.len() < 2)
                    && self.requirements.needs.iter().all(|need| !need.0.contains(&stimulus)))
        };
        let (plain, others): (Vec<usize>, Vec<usize>) = (0..self.known.len()).partition(is_plain);
        let relations = Vec::from_iter(
            plain
                .into_iter()
                .map(|event| if is_forward { self.known[event].forward } else { self.known[event].backward }),
        );
        loop {
            states = self.diagram.closure(states, good, relations.iter().copied());
            let before = states;
            for &event in &others {
                let from = if is_forward {
                    self.diagram.meet(states, allowed[event])
                } else {
                    self.diagram.image(states, self.known[event].backward)
                };
                let more = if is_forward {
                    self.diagram.image(from, self.known[event].forward)
                } else {
                    self.diagram.meet(from, allowed[event])
                };
                states = self.diagram.union(states, more);
            }
            if states == before || self.diagram.is_full() {
                return states;
            }
        }
    }

    pub fn marked(&mut self, states: Set) -> Outcome<Set> {
        self.requirements.marks.iter().try_fold(states, |states, mark| self.meeting(states, mark))
    }

    /// The closed loop. It has no states if there is no supervisor.
    pub fn solve(&mut self) -> Outcome<Loop> {
        let events = (0..self.known.len()).map(|event| self.judge(event)).collect::<Outcome<Vec<_>>>()?;
        let forced = self.troubles.iter().filter(|each| each.1.is_none_or(|event| !self.known[event].is_controllable));
        let bad = forced.fold(EMPTY, |all, each| self.diagram.union(all, each.0));
        let (mut bad, marked) = (self.diagram.meet(bad, self.reached), self.marked(self.reached)?);
        loop {
            bad = self.diagram.closure(
                bad,
                self.reached,
                self.known.iter().filter(|known| !known.is_controllable).map(|known| known.backward),
            );
            let good = self.diagram.minus(self.reached, bad);
            let allow = |(known, [_, sound]): (&Known, &[Set; 2])| {
                let (risky, own) = (self.diagram.image(bad, known.backward), self.diagram.meet(*sound, good));
                self.diagram.minus(own, risky)
            };
            let allowed: Vec<Set> = self.known.iter().zip(&events).map(allow).collect();
            let goals = self.diagram.meet(marked, good);
            let alive = self.spread(goals, good, &allowed, false);
            let (blocking, is_lost) = (self.diagram.minus(good, alive), self.diagram.meet(self.initial, bad) != EMPTY);
            if blocking == EMPTY || is_lost {
                let states = if is_lost { EMPTY } else { self.spread(self.initial, good, &allowed, true) };
                let events = events
                    .iter()
                    .zip(allowed)
                    .map(|(own, allowed)| [own[0], allowed].map(|set| self.diagram.meet(set, states)))
                    .collect();
                return self.require_room().map(|()| Loop { states, events });
            }
            self.troubles.push((blocking, None, Trouble::Blocking));
            bad = self.diagram.union(bad, blocking);
        }
    }

    /// The states of the closed loop, its transitions, and those that are disabled.
    pub fn counts(&mut self, closed: &Loop) -> [BigUint; 3] {
        let [possible, allowed]: [BigUint; 2] =
            [0, 1].map(|side| closed.events.iter().map(|each| self.diagram.count(each[side])).sum());
        [self.diagram.count(closed.states), allowed.clone(), possible - allowed]
    }

    /// The shortest way from some states to trouble that no supervisor can prevent: its events, and what it is.
    pub fn way_to_trouble(&mut self, from: Set) -> (Vec<usize>, Trouble<'a>) {
        let (free, mut layers, mut seen) = (
            Vec::from_iter((0..self.known.len()).filter(|&event| !self.known[event].is_controllable)),
            vec![from],
            from,
        );
        while let Some(&last) = layers.last().filter(|&&last| last != EMPTY) {
            for (states, event, trouble) in
                self.troubles.clone().into_iter().filter(|each| each.1.is_none_or(|event| free.contains(&event)))
            {
                let (mut here, mut way) = (self.diagram.meet(last, states), Vec::from_iter(event));
                if here == EMPTY {
                    continue;
                }
                for &layer in layers.iter().rev().skip(1) {
                    way.extend(free.iter().find(|&&event| {
                        let before = self.diagram.image(here, self.known[event].backward);
                        Some(self.diagram.meet(before, layer))
                            .filter(|&found| found != EMPTY)
                            .inspect(|&found| here = found)
                            .is_some()
                    }));
                }
                return (way.into_iter().rev().collect(), trouble);
            }
            let next = free.iter().fold(EMPTY, |all, &event| {
                let image = self.diagram.image(last, self.known[event].forward);
                self.diagram.union(all, image)
            });
            layers.push(self.diagram.minus(next, seen));
            seen = self.diagram.union(seen, next);
        }
        (Vec::new(), Trouble::Blocking)
    }

    /// What would come of an event in a state where it is disabled.
    pub fn prevented(&mut self, event: usize, state: &[u32]) -> Trouble<'a> {
        let at_once = self
            .troubles
            .iter()
            .find(|each| each.1 == Some(event) && self.diagram.contains(each.0, state))
            .map(|each| each.2);
        at_once.unwrap_or_else(|| {
            let one = self.diagram.single(state);
            let next = self.diagram.image(one, self.known[event].forward);
            self.way_to_trouble(next).1
        })
    }
}
