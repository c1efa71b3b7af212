//! Sets of states as multi-valued decision diagrams, with Ciardo's saturation.
//!
//! A level is a component, and a value the number of one of its local states. Those are found as the search goes, so
//! a node grows as wide as it must. No level is skipped.

use indexmap::IndexSet;
use num_bigint::BigUint;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Set(u32);

/// Pairs of values at some levels. It leaves all other levels as they are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Relation(u32);

/// A value for each of some levels.
pub type Tuple = Vec<u32>;

/// For each level, the values that are let through. With none, all are.
pub type Masks = Vec<Option<Vec<bool>>>;

/// Sorted: a value, the next, and what goes with them below.
type Edges = Rc<[(u32, u32, Relation)]>;

pub const EMPTY: Set = Set(0);
/// Below the last level.
const END: Set = Set(1);
/// Only as a bound for [`Diagram::closure`].
pub const ANY: Set = Set(u32::MAX);
const IDENTITY: Relation = Relation(u32::MAX);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Operation {
    Union,
    Meet,
    Minus,
    Image,
}

pub struct Diagram {
    nodes: IndexSet<Rc<[Set]>, FxBuildHasher>,
    relations: IndexSet<(usize, Edges), FxBuildHasher>,
    results: FxHashMap<(Operation, u32, u32), Set>,
    counts: FxHashMap<Set, BigUint>,
    /// In bytes. Once there is none, every new set is empty, so that all work ends.
    room: usize,
}

/// The relations of one saturation, by their first levels.
struct Firing {
    by_level: FxHashMap<usize, Vec<Relation>>,
    results: FxHashMap<(Set, Set), Set>,
}

impl Diagram {
    pub fn new(bytes: usize) -> Diagram {
        let (relations, results, counts) = Default::default();
        Diagram { nodes: [[].into(), [EMPTY].into()].into_iter().collect(), relations, results, counts, room: bytes }
    }

    pub fn is_full(&self) -> bool {
        self.room == 0
    }

    pub fn spend(&mut self, bytes: usize) {
        self.room = self.room.saturating_sub(bytes);
    }

    fn node(&mut self, mut children: Vec<Set>) -> Set {
        while children.pop_if(|last| *last == EMPTY).is_some() {}
        let (bytes, (at, is_new)) = (4 * children.len() + 80, self.nodes.insert_full(children.into()));
        self.spend(if is_new { bytes } else { 0 });
        if self.is_full() { EMPTY } else { Set(at as u32) }
    }

    fn children(&self, set: Set) -> Rc<[Set]> {
        self.nodes[set.0 as usize].clone()
    }

    fn child(&self, set: Set, value: usize) -> Set {
        if set == ANY { ANY } else { self.nodes[set.0 as usize].get(value).copied().unwrap_or(EMPTY) }
    }

    fn remembered(&mut self, key: (Operation, u32, u32), work: impl FnOnce(&mut Self) -> Vec<Set>) -> Set {
        if let Some(&known) = self.results.get(&key).or(self.is_full().then_some(&EMPTY)) {
            return known;
        }
        let children = work(self);
        let result = self.node(children);
        self.spend(48);
        self.results.insert(key, result);
        result
    }

    fn combine(&mut self, operation: Operation, a: Set, b: Set) -> Set {
        match operation {
            Operation::Union if a == EMPTY || a == b => b,
            Operation::Union | Operation::Minus if b == EMPTY => a,
            Operation::Meet if a == b || b == ANY => a,
            Operation::Meet | Operation::Minus if a == EMPTY || b == EMPTY || a == b => EMPTY,
            _ => self.remembered((operation, a.0, b.0), |this| {
                let width = this.children(a).len().max(this.children(b).len());
                (0..width).map(|value| this.combine(operation, this.child(a, value), this.child(b, value))).collect()
            }),
        }
    }

    pub fn union(&mut self, a: Set, b: Set) -> Set {
        self.combine(Operation::Union, a, b)
    }

    pub fn meet(&mut self, a: Set, b: Set) -> Set {
        self.combine(Operation::Meet, a, b)
    }

    pub fn minus(&mut self, a: Set, b: Set) -> Set {
        self.combine(Operation::Minus, a, b)
    }

    pub fn single(&mut self, tuple: &[u32]) -> Set {
        tuple.iter().rfold(END, |below, &value| self.node([vec![EMPTY; value as usize], vec![below]].concat()))
    }

    /// Of pairs of tuples at some ascending levels.
    pub fn relation(&mut self, levels: &[usize], mut pairs: Vec<(&[u32], &[u32])>) -> Relation {
        let Some((&level, below)) = levels.split_first() else { return IDENTITY };
        pairs.sort_unstable_by_key(|(from, to)| (from[0], to[0]));
        let groups = pairs.chunk_by(|a, b| (a.0[0], a.1[0]) == (b.0[0], b.1[0]));
        let edges = groups.map(|group| {
            (
                group[0].0[0],
                group[0].1[0],
                self.relation(below, group.iter().map(|(from, to)| (&from[1..], &to[1..])).collect()),
            )
        });
        let edges: Edges = edges.collect();
        let (bytes, (at, is_new)) = (12 * edges.len() + 80, self.relations.insert_full((level, edges)));
        self.spend(if is_new { bytes } else { 0 });
        Relation(at as u32)
    }

    pub fn image(&mut self, set: Set, relation: Relation) -> Set {
        self.image_at(0, set, relation)
    }

    fn image_at(&mut self, level: usize, set: Set, relation: Relation) -> Set {
        if set == EMPTY || relation == IDENTITY {
            return set;
        }
        self.remembered((Operation::Image, set.0, relation.0), |this| {
            let (first, edges) = this.relations[relation.0 as usize].clone();
            if level < first {
                return this.children(set).iter().map(|&child| this.image_at(level + 1, child, relation)).collect();
            }
            let mut children = vec![EMPTY; edges.iter().map(|edge| edge.1 as usize + 1).max().unwrap_or(0)];
            for &(from, to, below) in edges.iter() {
                let more = this.image_at(level + 1, this.child(set, from as usize), below);
                children[to as usize] = this.union(children[to as usize], more);
            }
            children
        })
    }

    /// All that some relations lead to from a set, without leaving another that holds it.
    pub fn closure(&mut self, set: Set, within: Set, relations: impl IntoIterator<Item = Relation>) -> Set {
        let mut firing = Firing { by_level: FxHashMap::default(), results: FxHashMap::default() };
        relations
            .into_iter()
            .for_each(|each| firing.by_level.entry(self.relations[each.0 as usize].0).or_default().push(each));
        self.saturate(0, set, within, &mut firing)
    }

    fn saturate(&mut self, level: usize, set: Set, within: Set, firing: &mut Firing) -> Set {
        if let Some(known) = firing.results.get(&(set, within)).copied().or((set.0 <= END.0).then_some(set)) {
            return known;
        }
        let mut children = self.children(set).to_vec();
        children
            .iter_mut()
            .enumerate()
            .for_each(|(value, child)| *child = self.saturate(level + 1, *child, self.child(within, value), firing));
        let own = Vec::from_iter(
            firing.by_level.get(&level).into_iter().flatten().map(|each| self.relations[each.0 as usize].1.clone()),
        );
        let mut changed: IndexSet<usize, FxBuildHasher> = (0..children.len()).collect();
        while let Some(value) = changed.pop().filter(|_| !self.is_full()) {
            let from = |edges: &Edges| edges.partition_point(|edge| (edge.0 as usize) < value);
            for &(_, to, below) in
                own.iter().flat_map(|edges| edges[from(edges)..].iter().take_while(|edge| edge.0 as usize == value))
            {
                let (to, image) = (to as usize, self.image_at(level + 1, children[value], below));
                let (bound, allowed) = (self.child(within, to), self.meet(image, self.child(within, to)));
                let more = self.saturate(level + 1, allowed, bound, firing);
                children.resize(children.len().max(to + 1), EMPTY);
                let joined = self.union(children[to], more);
                changed.extend((std::mem::replace(&mut children[to], joined) != joined).then_some(to));
            }
        }
        let result = self.node(children);
        firing.results.extend([((set, within), result), ((result, within), result)]);
        result
    }

    /// The values that the members of a set have at some ascending levels.
    pub fn projection(&mut self, set: Set, levels: &[usize]) -> Set {
        self.project(0, set, levels, &mut FxHashMap::default())
    }

    fn project(&mut self, level: usize, set: Set, levels: &[usize], results: &mut FxHashMap<Set, Set>) -> Set {
        let (Some(&next), None) = (levels.first().filter(|_| set != EMPTY), results.get(&set)) else {
            return results.get(&set).copied().unwrap_or(if set == EMPTY { EMPTY } else { END });
        };
        let rest = &levels[usize::from(next == level)..];
        let children: Vec<Set> =
            self.children(set).iter().map(|&child| self.project(level + 1, child, rest, results)).collect();
        let result = if next == level {
            self.node(children)
        } else {
            children.into_iter().fold(EMPTY, |all, child| self.union(all, child))
        };
        results.insert(set, result);
        result
    }

    /// The first so many members of a set.
    pub fn members(&self, set: Set, most: usize) -> Vec<Tuple> {
        let (mut all, mut todo) = (Vec::new(), vec![(set, Tuple::new())]);
        while let Some((set, head)) = todo.pop().filter(|_| all.len() < most) {
            let children = self.nodes[set.0 as usize]
                .iter()
                .zip(0..self.nodes[set.0 as usize].len() as u32)
                .filter(|each| *each.0 != EMPTY);
            todo.extend(children.rev().map(|(&child, value)| (child, [&head[..], &[value]].concat())));
            all.extend((set == END).then_some(head));
        }
        all
    }

    pub fn contains(&self, set: Set, tuple: &[u32]) -> bool {
        tuple.iter().fold(set, |set, &value| self.child(set, value as usize)) == END
    }

    pub fn count(&mut self, set: Set) -> BigUint {
        if let Some(known) = self.counts.get(&set).cloned().or((set.0 <= END.0).then(|| set.0.into())) {
            return known;
        }
        let sum: BigUint = self.children(set).iter().map(|&child| self.count(child)).sum();
        self.counts.entry(set).or_insert(sum).clone()
    }

    /// Whether some masks let any member of a set through.
    pub fn passes(&self, set: Set, masks: &[Option<Vec<bool>>]) -> bool {
        let (mut todo, mut seen, depth) =
            (vec![(set, 0)], FxHashSet::default(), masks.iter().rposition(Option::is_some).map_or(0, |last| last + 1));
        while let Some((set, level)) = todo.pop() {
            if set != EMPTY && level == depth {
                return true;
            }
            let children = self.nodes[set.0 as usize]
                .iter()
                .enumerate()
                .filter(|(value, _)| masks[level].as_ref().is_none_or(|mask| mask[*value]));
            todo.extend(
                children
                    .filter(|(_, child)| **child != EMPTY && seen.insert(**child))
                    .map(|(_, &child)| (child, level + 1)),
            );
        }
        false
    }

    pub fn masked(&mut self, set: Set, masks: &[Option<Vec<bool>>]) -> Set {
        let levels = masks.iter().enumerate().filter_map(|(level, mask)| Some((level, mask.as_ref()?)));
        let relation = levels.rev().fold(IDENTITY, |below, (level, mask)| {
            let edges = (0..).zip(mask).filter(|each| *each.1).map(|(value, _)| (value, value, below));
            Relation(self.relations.insert_full((level, edges.collect())).0 as u32)
        });
        self.image(set, relation)
    }
}
