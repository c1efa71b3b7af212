//! The paths of some events as one tree, with how often each was taken.

use super::facts::{Ask, Facts};
use super::follow::{Conventions, Effects, follow};
use super::plan::{Planner, Shape, Tree};
use super::values::{Event, Values};
use super::write::write;
use crate::ir::{Code, Global, VariableId};
use rustc_hash::FxHashMap;

/// The tests and stores of all paths. More take long to compile, and then run no faster than the whole program.
const MOST_SIZE: usize = 3000;
/// The bytes of one variable.
const MOST_WATCHED: usize = 1 << 12;

pub struct Sample<'a> {
    code: &'a Code,
    /// The variables in which nothing but zeros has been seen between events, such as the lengths of most queues.
    zeros: Vec<VariableId>,
    conventions: Conventions,
    values: Values,
    root: Tree,
    paths: usize,
    size: usize,
    /// The number of each event's path.
    taken: Vec<usize>,
}

impl<'a> Sample<'a> {
    pub fn new(code: &'a Code, conventions: Conventions) -> Self {
        let zeros = code.globals.keys().filter(|&id| code.types[code.globals[id].ty].bytes <= MOST_WATCHED).collect();
        Sample {
            code,
            zeros,
            conventions,
            values: Values::default(),
            root: Tree::default(),
            paths: 0,
            size: 0,
            taken: Vec::new(),
        }
    }

    /// Before any event is added.
    pub fn watch(&mut self, configuration: &[u8]) {
        let bytes = |Global { at, ty, .. }: &Global| &configuration[*at..][..self.code.types[*ty].bytes];
        self.zeros.retain(|&id| bytes(&self.code.globals[id]).iter().fold(0, |all, byte| all | byte) == 0);
    }

    /// A path is followed when `least` events have left the known ones at the same test. Gives `None` once the
    /// paths are too many.
    pub fn add(&mut self, event: Event, least: usize) -> Option<()> {
        self.values.next_event();
        let (mut tree, mut depth) = (&mut self.root, 0);
        loop {
            tree.events += 1;
            let (ask, on, arms) = match tree.shape {
                Shape::Fork(ask, on, ref mut arms) => (ask, on, arms),
                Shape::End(number, _) => {
                    self.taken.push(number);
                    return Some(());
                }
                Shape::Rare => break,
            };
            let answer = if ask == Ask::Evaluate { 0 } else { self.values.evaluate(self.code, &event, on) };
            (tree, depth) = (arms.entry(answer).or_default(), depth + 1);
        }
        self.taken.push(self.paths);
        if tree.events >= least {
            let (code, values) = (self.code, &mut self.values);
            let mut facts = Facts { code, event, values, questions: Vec::new(), ranges: FxHashMap::default() };
            let effects = follow(&mut facts, &self.conventions, &self.zeros);
            self.size += 1 + facts.questions.len() - depth + effects.iter().flat_map(Effects::values).count() / 2;
            let end = Shape::End(self.paths, effects);
            let fork = |shape, (ask, on, answer)| Shape::Fork(ask, on, [(answer, Tree { events: 1, shape })].into());
            tree.shape = facts.questions.drain(depth..).rfold(end, fork);
            self.paths += 1;
        }
        (self.size <= MOST_SIZE).then_some(())
    }

    /// How often the three paths before an event fail to foretell its own, over how often they would by chance.
    fn disorder(&self) -> f64 {
        let mut followers = FxHashMap::default();
        let surprises = self.taken.windows(4).filter(|run| followers.insert(&run[..3], run[3]) != Some(run[3])).count();
        let strangers = self.taken.iter().zip(self.taken.iter().rev()).filter(|pair| pair.0 != pair.1).count();
        (surprises as f64 / strangers.max(1) as f64).min(1.0)
    }

    /// The program of the paths, unless more than one event in `tolerance` took none of them. Its first routine takes
    /// an event as the whole program's does, and for such a one fails with nothing changed.
    pub fn program(mut self, tolerance: usize) -> Option<Code> {
        let (disorder, conventions, events) = (self.disorder(), &self.conventions, self.root.events);
        let plan = Planner { values: &mut self.values, conventions, events, disorder }.plan(&self.root);
        let is_enough = plan.0 > 0 && (events - plan.0) * tolerance <= events;
        is_enough.then(|| write(self.code, conventions, &self.values, &plan))
    }
}
