//! Scenarios that take every transition of the plants.
//!
//! Each search goes from the end of the last scenario, or from a new start, to the nearest step that takes a new one.

use super::offers;
use crate::ir::*;
use crate::search::Bounds;
use crate::search::environment::Environment;
use crate::sim::follow::Event;
use crate::sim::{Simulation, Stop};
use crate::system::Counts;
use crate::system::set_to_a_moment;
use crate::trace::{Alphabet, scenario};
use rustc_hash::FxHashSet;

/// Steps that one search may try for each state that it may keep.
pub(super) const STEPS_A_STATE: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Taken,
    /// Each step that was seen to take it ended in a run-time error.
    Faulty,
    Unreachable,
    GivenUp,
}

pub struct Suite {
    pub scenarios: Vec<Vec<u8>>,
    pub inputs: usize,
    /// For each site.
    pub standings: Vec<Standing>,
    /// Whether a search of all runs is likely to end, and has transitions to settle.
    pub may_prove: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Way {
    /// Breadth first, and time passes until the next timer is due.
    Timed,
    /// The same through states that hold some new value alone, which goes much deeper.
    Novel,
    /// Timers may also be fired early, by their names.
    Untimed,
}

struct Node {
    rest: Vec<u8>,
    parent: usize,
    /// Those of the step to it.
    lines: Vec<u8>,
}

enum Ending {
    /// The steps, of which the first may be a start, and the sites of the last.
    Found(Vec<Node>, Vec<usize>),
    Whole,
    Cut,
}

struct Generator<'s, 'a> {
    simulation: &'s mut Simulation<'a>,
    alphabet: &'s Alphabet,
    bounds: Bounds,
    /// Before the start.
    blank: Vec<u8>,
    is_wanted: Vec<bool>,
    suite: Suite,
}

fn depends_on_time(program: &Program) -> bool {
    program.processes.values().any(|process| process.reads_time.is_some()) || set_to_a_moment(program).is_some()
}

/// The parent of a start.
const BLANK: usize = 0;

impl Generator<'_, '_> {
    /// The delay after which the next timer is due, if one is set.
    fn wait(&self, rest: &[u8]) -> Option<Event> {
        let ticks = self.simulation.system.countdowns(rest).into_iter().flatten().min()?;
        Some(offers::delay(&self.simulation.system, ticks))
    }

    fn search(&mut self, from: Option<&[u8]>, inputs: &[Event], way: Way) -> Ending {
        let (system, first_site) = (self.simulation.system.clone(), Counts::first_site(&self.alphabet.program));
        let root = |rest: &[u8]| Node { rest: rest.to_vec(), parent: usize::MAX, lines: Vec::new() };
        let mut nodes = Vec::from_iter([&self.blank[..]].into_iter().chain(from).map(root));
        let (mut seen, mut values) = (FxHashSet::default(), FxHashSet::default());
        let (mut steps, mut bytes, mut is_exact, mut found) = (0, 0, true, None);
        let reads_time = depends_on_time(system.program);
        let mut is_new = |rest: &[u8]| {
            let (mut key, mut countdowns) = (rest.to_vec(), system.countdowns(rest));
            countdowns.iter_mut().flatten().filter(|_| way == Way::Untimed).for_each(|left| *left = 1);
            if !reads_time {
                system.set_countdowns(&mut key, &countdowns);
            }
            match way {
                Way::Novel => {
                    key.windows(2).enumerate().filter(|(at, two)| values.insert((*at as u32, two[0], two[1]))).count()
                        > 0
                }
                _ => seen.insert(key),
            }
        };
        from.inspect(|rest| _ = is_new(rest));
        // The scenario that is under way goes first, since a new one costs a start.
        for at in (0..nodes.len()).rev().chain(nodes.len()..) {
            let Some(rest) = nodes.get(at).map(|node| node.rest.clone()) else { break };
            if !self.bounds.holds(nodes.len().max(steps / STEPS_A_STATE), bytes) {
                return Ending::Cut;
            }
            let wait = self.wait(&rest);
            let events = inputs.iter().chain(&wait).map(Some).filter(|_| at != BLANK);
            for event in events.chain((at == BLANK).then_some(None)) {
                self.simulation.each_outcome((&rest, &[]), event, &mut |simulation, outcome| {
                    let counts = simulation.tallies().as_chunks::<8>().0[first_site..].iter().zip(&self.is_wanted);
                    let hits = Vec::from_iter(
                        counts.enumerate().filter(|each| *each.1.1 && *each.1.0 != [0; 8]).map(|each| each.0),
                    );
                    steps += 1;
                    is_exact &= !matches!(outcome, Err(Stop::Fault { fault, .. }) if fault.kind.is_limit());
                    for &site in hits.iter().filter(|_| outcome.is_err()) {
                        self.suite.standings[site] = Standing::Faulty;
                    }
                    let (rest, is_goal) = (simulation.rest(), !hits.is_empty());
                    if outcome.is_ok() && found.is_none() && (is_goal || is_new(&rest)) {
                        let (mut lines, input) =
                            (Vec::new(), event.map(|(code, given)| self.alphabet.line(*code, given)));
                        scenario::push_lines(&simulation.sink().text, &mut input.into_iter(), &mut lines);
                        bytes += 2 * rest.len() + lines.len() + 100;
                        nodes.push(Node { rest, parent: at, lines });
                        found = is_goal.then_some(hits);
                    }
                });
                if let Some(hits) = found {
                    let (mut path, mut at) = (Vec::new(), nodes.len() - 1);
                    while nodes[at].parent != usize::MAX {
                        path.extend(nodes.drain(at..).next());
                        at = path[path.len() - 1].parent;
                    }
                    path.reverse();
                    return Ending::Found(path, hits);
                }
            }
        }
        if is_exact && !reads_time { Ending::Whole } else { Ending::Cut }
    }

    /// Goes on for as long as one way finds more. Gives whether it then saw all that it can.
    fn extend(&mut self, last: &mut Option<Vec<u8>>, inputs: &[Event], way: Way, progress: &dyn Fn(u64)) -> bool {
        while self.is_wanted.contains(&true) {
            let (path, hits) = match self.search(last.as_deref(), inputs, way) {
                Ending::Found(path, hits) => (path, hits),
                other => return matches!(other, Ending::Whole),
            };
            hits.into_iter()
                .for_each(|site| (self.is_wanted[site], self.suite.standings[site]) = (false, Standing::Taken));
            for Node { rest, parent, lines } in path {
                match self.suite.scenarios.last_mut().filter(|_| parent != BLANK) {
                    Some(scenario) => scenario.extend(lines),
                    None => self.suite.scenarios.push([scenario::HEADING.as_bytes(), &lines].concat()),
                }
                (*last, self.suite.inputs) = (Some(rest), self.suite.inputs + usize::from(parent != BLANK));
            }
            progress(self.suite.inputs as u64);
        }
        true
    }
}

/// The simulation covers, marks its steps, keeps its lines and has not started. `everything` has all values, if they can
/// be listed. `progress` is told the inputs so far.
pub fn generate(
    simulation: &mut Simulation,
    alphabet: &Alphabet,
    everything: Option<&Environment>,
    bounds: Bounds,
    progress: &dyn Fn(u64),
) -> Suite {
    let (program, blank) = (&*alphabet.program, simulation.rest());
    let is_wanted = Vec::from_iter(simulation.system.plan.sites.all().map(|site| site.transition.is_some()));
    let suite = Suite {
        scenarios: Vec::new(),
        inputs: 0,
        standings: vec![Standing::GivenUp; is_wanted.len()],
        may_prove: false,
    };
    let (mut generator, mut last) = (Generator { simulation, alphabet, bounds, blank, is_wanted, suite }, None);
    let mut usual = offers::at_bounds(program);
    if depends_on_time(program) {
        let delays = crate::system::constant_delays(program).into_iter().chain([1.0, 10.0, 100.0, 1000.0]);
        usual.extend(
            delays
                .filter(|&delay| delay > 0.0)
                .map(|delay| (program.stimuli.len() as u16, delay.to_le_bytes().to_vec())),
        );
    }
    if !generator.extend(&mut last, &usual, Way::Timed, progress) {
        generator.extend(&mut last, &usual, Way::Novel, progress);
    }
    let is_timer =
        |code: &u16| program.stimuli[usize::from(*code)].signal.is_some_and(|id| program.signals[id].is_timer);
    let timers = (0..program.stimuli.len() as u16).filter(is_timer).map(|code| (code, Vec::new()));
    let all = match everything {
        Some(environment) => offers::every_line(program, environment),
        None => offers::at_bounds(program).into_iter().chain(timers).collect(),
    };
    let is_whole = generator.extend(&mut last, &all, Way::Untimed, progress);
    // A search that kept the clock in its states may have been cut for that alone.
    let may_prove = is_whole || set_to_a_moment(program).is_some();
    Suite { may_prove: may_prove && generator.is_wanted.contains(&true), ..generator.suite }
}
