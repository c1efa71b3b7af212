//! The states of a search, by how far into the scenario they are, and which of them to try next.
//!
//! The search dives: it works at the furthest place, and the longer it is stuck there, the further back it tries other
//! ways. So a fit is found even where hidden inputs lead to states without end. Places far behind are searched to their
//! end and then forgotten, which keeps memory flat and still proves a mismatch.

use super::zone::{Moment, Ticks, Zone};
use crate::search::Bounds;
use rustc_hash::FxHashMap;
use std::cell::Cell;
use std::collections::VecDeque;
use std::rc::Rc;

/// The places that are kept behind the furthest.
pub const MOST_PLACES: usize = 2048;
/// The steps that are tried from one place, for each state that it may have.
const STEPS_FOR_A_STATE: usize = 100;
/// The same since the search last got further, once it can no longer try everything.
const LAST_STEPS_FOR_A_STATE: usize = 4;
/// Finishing the places far behind must not hold up a long log that fits. For each state that a place may have, it gets
/// so many steps at first, and one more for every so many places.
const FIRST_FINISHING_STEPS: usize = 10;
const PLACES_FOR_A_FINISHING_STEP: usize = 100;
/// Each place adds at least so many.
const FEWEST_FINISHING_STEPS: usize = 100;
/// A place with fewer states is not looked through for those that time has left behind.
const FEWEST_SWEPT: usize = 128;
const BYTES_FOR_A_STATE: usize = 256;

/// How much of a scenario a way has been through.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Progress {
    pub outputs: u64,
    pub events: u64,
}

#[derive(Clone)]
pub struct State {
    pub progress: Progress,
    /// The model at rest. Its timers are set or not, and `zone` says when they are due.
    pub rest: Rc<[u8]>,
    pub zone: Zone,
    /// No hidden input can come earlier.
    pub since: Ticks,
    /// The counts of one way to it.
    pub tallies: Rc<[u8]>,
}

impl State {
    fn bytes(&self) -> usize {
        BYTES_FOR_A_STATE + self.rest.len() + self.tallies.len() + self.zone.bytes()
    }

    fn time(&self) -> Ticks {
        self.zone.earliest(Moment::NOW)
    }
}

pub struct Entry {
    pub state: State,
    /// Whether a later one can do all that it can.
    is_covered: Cell<bool>,
}

pub enum Work {
    /// The next event of the scenario, and the timers.
    Stated(Rc<Entry>),
    /// A hidden input, by its number.
    Offer(Rc<Entry>, usize),
}

type Key = (u64, Rc<[u8]>);

/// The states whose outputs and events have one sum.
#[derive(Default)]
struct Place {
    known: FxHashMap<Key, Vec<Rc<Entry>>>,
    fresh: VecDeque<Rc<Entry>>,
    /// Those that wait for hidden inputs, and the next input for the first. So the fewest are tried first.
    offering: VecDeque<Rc<Entry>>,
    next_offer: usize,
    states: usize,
    bytes: usize,
    steps: usize,
    states_after_sweep: usize,
}

impl Place {
    fn next_work(&mut self, offers: usize) -> Option<Work> {
        while let Some(entry) = self.fresh.pop_front() {
            if !entry.is_covered.get() {
                self.offering.extend((offers > 0).then(|| entry.clone()));
                return Some(Work::Stated(entry));
            }
        }
        while self.offering.pop_front_if(|entry| entry.is_covered.get() || self.next_offer == offers).is_some() {
            self.next_offer = 0;
        }
        let entry = self.offering.front()?.clone();
        self.next_offer += 1;
        Some(Work::Offer(entry, self.next_offer - 1))
    }

    fn add(&mut self, state: State) {
        let alike = self.known.entry((state.progress.outputs, state.rest.clone())).or_default();
        if alike.iter().any(|entry| entry.state.zone.includes(&state.zone)) {
            return;
        }
        for covered in alike.extract_if(.., |entry| state.zone.includes(&entry.state.zone)) {
            covered.is_covered.set(true);
            self.states -= 1;
            self.bytes -= covered.state.bytes();
        }
        self.states += 1;
        self.bytes += state.bytes();
        let entry = Rc::new(Entry { state, is_covered: Cell::new(false) });
        alike.push(entry.clone());
        self.fresh.push_back(entry);
    }

    /// Forgets the states that are earlier than all that wait, as a timer leaves them behind in a long delay.
    fn sweep(&mut self) {
        let waiting = self.fresh.iter().chain(&self.offering);
        let Some(time) = waiting.map(|entry| entry.state.time()).min() else { return };
        self.known.values_mut().for_each(|alike| alike.retain(|entry| entry.state.time() >= time));
        self.known.retain(|_, alike| !alike.is_empty());
        self.states = self.known.values().map(Vec::len).sum();
        self.bytes = self.known.values().flatten().map(|entry| entry.state.bytes()).sum();
        self.states_after_sweep = self.states;
    }
}

pub struct Frontier {
    bounds: Bounds,
    offers: usize,
    places: VecDeque<Place>,
    /// The number of the first of them.
    pub first: u64,
    states: usize,
    bytes: usize,
    /// A round goes through the places up to the furthest, and gives each this many steps over its distance from there.
    effort: usize,
    distance: usize,
    steps_left: usize,
    /// Whether this round has found any work.
    has_worked: bool,
    steps_stuck: usize,
    finishing_steps: usize,
    /// Whether some states were too many to try.
    pub has_overflowed: bool,
}

impl Frontier {
    pub fn new(bounds: Bounds, offers: usize) -> Frontier {
        Frontier {
            bounds,
            offers,
            places: VecDeque::new(),
            first: 0,
            states: 0,
            bytes: 0,
            effort: 1,
            distance: 1,
            steps_left: 1,
            has_worked: false,
            steps_stuck: 0,
            finishing_steps: bounds.states.saturating_mul(FIRST_FINISHING_STEPS),
            has_overflowed: false,
        }
    }

    fn place_of(&self, state: &State) -> usize {
        (state.progress.outputs + state.progress.events - self.first) as usize
    }

    /// Passes over some hidden inputs for the state that has just been given with one.
    pub fn skip_to_offer(&mut self, state: &State, number: usize) {
        let at = self.place_of(state);
        self.places[at].next_offer = number;
    }

    pub fn add(&mut self, state: State) {
        let at = self.place_of(&state);
        if at >= self.places.len() {
            self.places.resize_with(at + 1, Place::default);
            self.steps_stuck = 0;
            self.begin_round(1);
        }
        let place = &mut self.places[at];
        if !self.bounds.holds(place.states, self.bytes) {
            self.has_overflowed = true;
            return;
        }
        self.states -= place.states;
        self.bytes -= place.bytes;
        place.add(state);
        if place.states >= FEWEST_SWEPT.min(self.bounds.states).max(2 * place.states_after_sweep) {
            place.sweep();
        }
        self.states += place.states;
        self.bytes += place.bytes;
    }

    fn begin_round(&mut self, effort: usize) {
        self.effort = effort;
        self.distance = effort.min(self.places.len());
        self.steps_left = effort / self.distance;
        self.has_worked = false;
    }

    fn work_at(&mut self, at: usize) -> Option<Work> {
        let place = &mut self.places[at];
        let work = place.next_work(self.offers)?;
        place.steps += 1;
        self.steps_stuck += 1;
        if place.steps > self.bounds.states.saturating_mul(STEPS_FOR_A_STATE) {
            self.has_overflowed = true;
            return None;
        }
        Some(work)
    }

    fn is_crowded(&self) -> bool {
        self.places.len() > MOST_PLACES || !self.bounds.holds(self.states, 2 * self.bytes)
    }

    /// With `None`, all has been tried that can be.
    pub fn next_work(&mut self) -> Option<Work> {
        while self.places.len() > 1 && self.is_crowded() {
            // After an overflow no mismatch can be proved, so there is no need to finish.
            if !self.has_overflowed
                && let Some(work) = self.work_at(0)
            {
                if self.places.len() > MOST_PLACES {
                    self.has_overflowed |= self.finishing_steps == 0;
                    self.finishing_steps = self.finishing_steps.saturating_sub(1);
                }
                return Some(work);
            }
            let earned = FEWEST_FINISHING_STEPS.max(self.bounds.states / PLACES_FOR_A_FINISHING_STEP);
            self.finishing_steps = self.finishing_steps.saturating_add(earned);
            let place = self.places.pop_front()?;
            self.first += 1;
            self.states -= place.states;
            self.bytes -= place.bytes;
            self.distance = self.distance.min(self.places.len());
        }
        let last_steps = self.bounds.states.saturating_mul(LAST_STEPS_FOR_A_STATE);
        while !(self.places.is_empty() || (self.has_overflowed && self.steps_stuck > last_steps)) {
            if self.steps_left > 0
                && let Some(work) = self.work_at(self.places.len() - self.distance)
            {
                self.steps_left -= 1;
                self.has_worked = true;
                return Some(work);
            }
            if self.distance > 1 {
                self.distance -= 1;
                self.steps_left = self.effort / self.distance;
            } else if self.has_worked || self.effort < self.places.len() {
                self.begin_round(self.effort.saturating_mul(2));
            } else {
                break;
            }
        }
        None
    }

    /// The fewest outputs and the fewest events of any state that is kept.
    pub fn least_progress(&self) -> Progress {
        let mut least = Progress { outputs: u64::MAX, events: u64::MAX };
        for (place, sum) in self.places.iter().zip(self.first..) {
            for &(outputs, _) in place.known.keys() {
                least.outputs = least.outputs.min(outputs);
                least.events = least.events.min(sum - outputs);
            }
        }
        least
    }
}
