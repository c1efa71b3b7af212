//! What is asked of a plant.

use super::predicates::is_plain;
use crate::ir::{Condition, Probe, SignalId};
use crate::project::Compiled;
use crate::syntax::taste::Purpose;

pub struct Requirements<'a> {
    pub never: &'a [Condition],
    /// A marked state meets them all.
    pub marks: &'a [Condition],
    pub needs: &'a [Condition],
    /// Where inputs can come at all.
    pub occurs: &'a [Condition],
    /// Those of a supervisor that is given.
    pub guards: &'a [Condition],
    /// Of the automata of both.
    pub edges: &'a [Condition],
    pub controllable: Vec<SignalId>,
}

impl<'a> Requirements<'a> {
    pub fn new(compiled: &'a Compiled, controllable: Vec<SignalId>) -> Self {
        let of = |purpose| compiled.conditions(purpose, purpose);
        Requirements {
            never: of(Purpose::Never),
            marks: of(Purpose::Mark),
            needs: of(Purpose::Need),
            occurs: of(Purpose::Occur),
            guards: of(Purpose::Guard),
            edges: of(Purpose::Edge),
            controllable,
        }
    }

    fn all(&self) -> impl Iterator<Item = &'a Condition> {
        [self.never, self.marks, self.needs, self.occurs, self.guards, self.edges].into_iter().flatten()
    }

    /// Those that must be run to be judged.
    pub fn compiled(&self) -> Vec<&'a Condition> {
        self.all().filter(|condition| !is_plain(condition)).collect()
    }

    /// All that they read.
    pub fn probes(&self) -> Vec<Probe> {
        self.all().flat_map(|condition| condition.probes.iter().copied()).collect()
    }
}
