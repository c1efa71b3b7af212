//! The edges of a search, and walking them backwards.

use super::StateIndex;
use std::ops::Range;

/// The target of a move that ends in a run-time error.
pub const NOWHERE: StateIndex = StateIndex::MAX;

#[derive(Debug, Default)]
pub struct Graph {
    pub flags: Vec<u8>,
    /// For each state, the end of its edges.
    ends: Vec<u32>,
    pub targets: Vec<StateIndex>,
    /// Empty if the space gives none.
    pub labels: Vec<u64>,
}

/// For each state, the edges that lead to it, each with its source.
pub struct Predecessors {
    starts: Vec<u32>,
    edges: Vec<(StateIndex, u32)>,
}

impl Graph {
    /// With what [`Graph::predecessors`] will take.
    pub fn bytes(&self) -> usize {
        12 * self.ends.len() + 12 * self.targets.len() + 8 * self.labels.len()
    }

    /// Adds states, each with its flags and the end of its edges. Gives false if there is no memory for them.
    pub fn extend(&mut self, states: &[(u8, u32)], targets: &[StateIndex], labels: &[u64]) -> bool {
        let first = self.targets.len();
        if first + targets.len() > u32::MAX as usize
            || self.targets.try_reserve(targets.len()).is_err()
            || self.labels.try_reserve(labels.len()).is_err()
        {
            return false;
        }
        self.flags.extend(states.iter().map(|state| state.0));
        self.ends.extend(states.iter().map(|state| first as u32 + state.1));
        self.targets.extend_from_slice(targets);
        self.labels.extend_from_slice(labels);
        true
    }

    pub fn states(&self) -> Range<StateIndex> {
        0..self.ends.len() as StateIndex
    }

    #[inline]
    pub fn edges(&self, state: StateIndex) -> Range<usize> {
        state.checked_sub(1).map_or(0, |before| self.ends[before as usize] as usize)..self.ends[state as usize] as usize
    }

    pub fn predecessors(&self) -> Predecessors {
        let mut starts = vec![0u32; self.ends.len() + 1];
        self.targets.iter().filter(|&&target| target != NOWHERE).for_each(|&target| starts[target as usize] += 1);
        (1..starts.len()).for_each(|state| starts[state] += starts[state - 1]);
        let mut edges = vec![(0, 0); starts[self.ends.len()] as usize];
        for source in self.states().rev() {
            for edge in self.edges(source).filter(|&edge| self.targets[edge] != NOWHERE) {
                let start = &mut starts[self.targets[edge] as usize];
                *start -= 1;
                edges[*start as usize] = (source, edge as u32);
            }
        }
        Predecessors { starts, edges }
    }
}

impl Predecessors {
    #[inline]
    pub fn of(&self, state: StateIndex) -> impl Iterator<Item = (StateIndex, usize)> {
        self.edges[self.starts[state as usize] as usize..self.starts[state as usize + 1] as usize]
            .iter()
            .map(|&(source, edge)| (source, edge as usize))
    }

    /// Whether each state can reach one of the goals, along edges that `is_usable` accepts.
    pub fn can_reach(
        &self,
        goals: impl Iterator<Item = StateIndex>,
        is_usable: impl Fn(StateIndex, usize) -> bool,
    ) -> Vec<bool> {
        let (mut reaches, mut found, mut next) = (vec![false; self.starts.len() - 1], goals.collect::<Vec<_>>(), 0);
        found.iter().for_each(|&goal| reaches[goal as usize] = true);
        while let Some(&state) = found.get(next) {
            for (source, edge) in self.of(state) {
                if !reaches[source as usize] && is_usable(source, edge) {
                    reaches[source as usize] = true;
                    found.push(source);
                }
            }
            next += 1;
        }
        reaches
    }
}
