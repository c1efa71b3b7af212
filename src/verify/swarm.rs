//! Many small searches, each depth first in an order of its own, which remember a state by two bits.

use super::decide::Way;
use super::question::{Report, Violation};
use super::space::{Approach, GlobalSpace, TimedStep};
use super::verifier::Verifier;
use crate::search::{Found, Limit, Progress, Space, Successors, hash};
use crate::values::domain::Random;
use fixedbitset::FixedBitSet;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::time::Instant;

/// The first searches visit 2 to the least power of states, and each eighth one twice as many, up to the greatest.
const POWERS: [u64; 2] = [10, 20];
const BITS_A_STATE: usize = 32;

#[derive(Clone, Copy, Debug)]
pub struct Swarm {
    pub deadline: Instant,
    pub seed: u64,
    /// The number of its first search, and the distance to the next.
    pub share: (u64, u64),
}

#[derive(Default)]
struct Flight {
    states: usize,
    transitions: u64,
    /// The states from a start on, one after another.
    path: Vec<u64>,
    found: Option<(Violation, Option<Box<TimedStep>>)>,
}

fn fly(space: &GlobalSpace, starts: &[&Vec<u64>], swarm: Swarm, number: u64, most_bytes: usize) -> Flight {
    let (mut random, width) = (Random(Random(swarm.seed).word() ^ Random(!number).word()), space.width());
    let power = (POWERS[0] + number / 8).min(POWERS[1]) as usize;
    let deepest = (1usize << (5 + random.below(power - 4))).min(most_bytes / (8 * width)).max(2);
    let (salt, style, mut habit) = (random.word(), random.below(4), random.word());
    let mut seen = FixedBitSet::with_capacity(BITS_A_STATE << power);
    let mut is_new = |state: &[u64]| {
        let (mixed, size) = (Random(hash(state) ^ salt).word(), seen.len());
        !(seen.put(mixed as usize % size) & seen.put((mixed >> 32) as usize % size))
    };
    let (mut worker, mut successors) = (space.worker(), Successors::default());
    let mut flight = Flight { path: starts[random.below(starts.len())].clone(), states: 1, ..Flight::default() };
    for round in 0..1usize << power {
        if flight.path.is_empty() || (round % 64 == 63 && Instant::now() >= swarm.deadline) {
            break;
        }
        successors.clear();
        let last = flight.path.len() - width;
        if let Some(Found::InState(found) | Found::InMove(found) | Found::AfterLongWork(found)) =
            space.expand(&mut worker, &flight.path[last..], &mut successors).found
        {
            return Flight { found: Some(found), ..flight };
        }
        let count = if last / width + 1 < deepest { successors.cells().len() / width } else { 0 };
        // It picks evenly, leans to the first processes or to the last, or keeps to one part of the system for a while.
        habit = if random.below(64) == 0 { random.word() } else { habit };
        let (one, other) = (random.below(count), random.below(count));
        let first = [one, one.min(other), one.max(other), Random(habit).below(count)][style];
        let mut order = (first..first + count).map(|at| &successors.cells()[at % count * width..][..width]);
        match order.find(|state| is_new(state)) {
            Some(next) => {
                flight.path.extend_from_slice(next);
                (flight.states, flight.transitions) = (flight.states + 1, flight.transitions + count as u64);
            }
            None => flight.path.truncate(last),
        }
    }
    Flight { path: Vec::new(), ..flight }
}

/// The steps along a path, each of which leaps as far ahead on it as one can.
fn steps_along(space: &GlobalSpace, path: &[u64]) -> Vec<TimedStep> {
    let states = Vec::from_iter(path.chunks(space.width()));
    let places: FxHashMap<&[u64], usize> = states.iter().copied().zip(0..).collect();
    let (mut worker, mut at, mut steps) = (space.worker(), places[states[0]], Vec::new());
    while at + 1 < states.len() {
        let mut best = None;
        space.try_moves(&mut worker, states[at], &mut |tried| {
            if let Some(&place) =
                places.get(&tried.bench.cells[..]).filter(|&&place| tried.outcome.is_ok() && place > at)
            {
                (at, best) = (place, Some(space.to_step(&tried)));
            }
        });
        steps.push(best.expect("each state of a path follows from the one before"));
    }
    steps
}

impl Verifier<'_, '_> {
    pub(super) fn swarm(&self, approach: Approach, swarm: Swarm, progress: Progress) -> (Report, Option<Way>) {
        let space = GlobalSpace::new(self, Approach { has_groups: false, ..approach });
        let mut report = Report { limit: Some(Limit::Swarm), ..Report::default() };
        let mut starts = match space.starts(self.models, &mut space.worker().bench) {
            Ok(starts) => starts,
            Err((fault, opening)) => return (report, Some(Way::new(Violation::Fault(fault), opening, Vec::new()))),
        };
        let (threads, mut numbers) = (rayon::current_num_threads(), (swarm.share.0..).step_by(swarm.share.1 as usize));
        let most_bytes = self.question.bounds.bytes.min(1 << 30) / (4 * threads);
        while report.states == 0 || Instant::now() < swarm.deadline {
            let (round, first) = (Vec::from_iter(numbers.by_ref().take(4 * threads)), Vec::from_iter(starts.keys()));
            let flights: Vec<Flight> = round
                .par_iter()
                .with_max_len(1)
                .map(|&number| fly(&space, &first, swarm, number, most_bytes))
                .collect();
            for (Flight { states, transitions, path, found }, number) in flights.into_iter().zip(round) {
                (report.states, report.transitions) = (report.states + states, report.transitions + transitions);
                let Some((violation, failing)) = found else { continue };
                let steps = steps_along(&space, &path).into_iter().chain(failing.map(|step| *step)).collect();
                let opening = starts.swap_remove(&path[..space.width()]).unwrap_or_default();
                return (Report { search: Some(number), ..report }, Some(Way::new(violation, opening, steps)));
            }
            progress(report.states, 0);
        }
        (report, None)
    }
}
