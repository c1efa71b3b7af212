//! Binary decision diagrams, reduced and ordered.
//!
//! Bit `b` of a state is variable `2b`, and the same bit of the next state is variable `2b + 1`.

mod reach;

pub use reach::{Direction, Relation};

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use num_bigint::BigUint;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bdd(u32);

pub const FALSE: Bdd = Bdd(0);
pub const TRUE: Bdd = Bdd(1);

/// A set of bits that has been made known to the diagrams.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bits(u32);

/// The variable of the two leaves, which comes after all others.
const LEAF: u32 = u32::MAX - 1;
const FIRST_TABLE: usize = 1 << 12;
const LARGEST_CACHE: usize = 1 << 22;
/// For each place in the table of nodes: itself, half a node, and half an entry of the cache. While the table grows,
/// the old one is there too.
const BYTES_A_PLACE: usize = 24;
/// Less garbage is not worth a collection.
const LEAST_GARBAGE: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Node {
    variable: u32,
    low: Bdd,
    high: Bdd,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Operation {
    And = 1,
    Or,
    Minus,
    Meets,
    Simplify,
    Forget,
    Image,
    Preimage,
}

/// An operation with its set of bits, and its operands.
type Key = [u32; 3];

fn key(operation: Operation, bits: Bits, a: Bdd, b: Bdd) -> Key {
    [bits.0 << 4 | operation as u32, a.0, b.0]
}

fn hash([a, b, c]: [u32; 3]) -> usize {
    let mixed = (u64::from(a) << 32 | u64::from(b)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    ((mixed ^ mixed >> 29 ^ u64::from(c)).wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 32) as usize
}

pub struct Diagrams {
    nodes: Vec<Node>,
    /// Open addressing, with 0 for a free place.
    table: Vec<u32>,
    /// A later result takes the place of an earlier one.
    cache: Vec<(Key, Bdd)>,
    /// Each with the bit after its last.
    sets: IndexSet<(FixedBitSet, u32), FxBuildHasher>,
    /// In bytes.
    room: usize,
    /// Once it is set, every result is false, so that all work ends.
    is_full: bool,
}

impl Diagrams {
    pub fn new(room: usize) -> Diagrams {
        let leaf = |value| Node { variable: LEAF, low: value, high: value };
        Diagrams {
            nodes: vec![leaf(FALSE), leaf(TRUE)],
            table: vec![0; FIRST_TABLE],
            cache: vec![([0; 3], FALSE); FIRST_TABLE / 2],
            sets: IndexSet::default(),
            room,
            is_full: false,
        }
    }

    pub fn is_full(&self) -> bool {
        self.is_full
    }

    /// Notes whether there is no room for so many bytes beside a table of some size.
    fn require(&mut self, places: usize, bytes: usize) {
        self.is_full |= places * BYTES_A_PLACE + bytes > self.room || places > u32::MAX as usize;
    }

    /// For each bit, how many nodes test it.
    pub fn nodes_by_bit(&self) -> FxHashMap<u32, usize> {
        let mut counts = FxHashMap::default();
        self.nodes[2..].iter().for_each(|node| *counts.entry(node.variable / 2).or_default() += 1);
        counts
    }

    fn place_of(&self, node: Node) -> usize {
        let mask = self.table.len() - 1;
        let mut place = hash([node.low.0, node.high.0, node.variable]) & mask;
        while self.table[place] != 0 && self.nodes[self.table[place] as usize] != node {
            place = (place + 1) & mask;
        }
        place
    }

    fn rebuild_table(&mut self, places: usize) {
        self.table = vec![0; places];
        for index in 2..self.nodes.len() {
            let place = self.place_of(self.nodes[index]);
            self.table[place] = index as u32;
        }
    }

    fn grow(&mut self) {
        let places = 2 * self.table.len();
        self.require(places, 0);
        if self.is_full {
            return;
        }
        self.rebuild_table(places);
        if self.cache.len() < LARGEST_CACHE {
            // Each entry is then in both places that its key may now have.
            self.cache.extend_from_within(..);
        }
    }

    /// The variable comes before those of both sides.
    pub fn node(&mut self, variable: u32, low: Bdd, high: Bdd) -> Bdd {
        if low == high {
            return low;
        }
        let node = Node { variable, low, high };
        let place = self.place_of(node);
        if self.table[place] != 0 || self.is_full {
            return Bdd(self.table[place]);
        }
        let index = self.nodes.len() as u32;
        self.table[place] = index;
        self.nodes.push(node);
        if 2 * self.nodes.len() >= self.table.len() {
            self.grow();
        }
        Bdd(index)
    }

    pub fn variable(&self, set: Bdd) -> u32 {
        self.nodes[set.0 as usize].variable
    }

    /// Where a variable that is not after the first is false, and where it is true.
    #[inline]
    pub fn sides(&self, set: Bdd, variable: u32) -> [Bdd; 2] {
        let node = self.nodes[set.0 as usize];
        if node.variable == variable { [node.low, node.high] } else { [set, set] }
    }

    #[inline]
    fn cached(&mut self, key: Key, work: impl FnOnce(&mut Self) -> Bdd) -> Bdd {
        let (known, result) = self.cache[hash(key) & (self.cache.len() - 1)];
        if known == key {
            return result;
        }
        if self.is_full {
            return FALSE;
        }
        let result = work(self);
        let place = hash(key) & (self.cache.len() - 1);
        self.cache[place] = (key, result);
        result
    }

    fn combine(&mut self, operation: Operation, a: Bdd, b: Bdd) -> Bdd {
        match operation {
            Operation::And if a == FALSE || b == TRUE || a == b => return a,
            Operation::And if b == FALSE || a == TRUE => return b,
            Operation::Or if a == TRUE || b == FALSE || a == b => return a,
            Operation::Or if b == TRUE || a == FALSE => return b,
            Operation::Minus if a == FALSE || b == TRUE || a == b => return FALSE,
            Operation::Minus if b == FALSE => return a,
            Operation::And | Operation::Or if a.0 > b.0 => return self.combine(operation, b, a),
            _ => {}
        }
        self.cached(key(operation, Bits(0), a, b), |this| {
            let variable = this.variable(a).min(this.variable(b));
            let [a0, a1] = this.sides(a, variable);
            let [b0, b1] = this.sides(b, variable);
            let low = this.combine(operation, a0, b0);
            let high = this.combine(operation, a1, b1);
            this.node(variable, low, high)
        })
    }

    pub fn and(&mut self, a: Bdd, b: Bdd) -> Bdd {
        self.combine(Operation::And, a, b)
    }

    pub fn or(&mut self, a: Bdd, b: Bdd) -> Bdd {
        self.combine(Operation::Or, a, b)
    }

    pub fn minus(&mut self, a: Bdd, b: Bdd) -> Bdd {
        self.combine(Operation::Minus, a, b)
    }

    pub fn not(&mut self, set: Bdd) -> Bdd {
        self.minus(TRUE, set)
    }

    /// Neighbours in the order are joined first, which keeps what comes between small.
    fn join(&mut self, operation: Operation, mut sets: Vec<Bdd>) -> Option<Bdd> {
        sets.sort_by_key(|&set| self.variable(set));
        while sets.len() > 1 {
            sets = sets.chunks(2).map(|two| self.combine(operation, two[0], two[two.len() - 1])).collect();
        }
        sets.pop()
    }

    pub fn all(&mut self, sets: Vec<Bdd>) -> Bdd {
        self.join(Operation::And, sets).unwrap_or(TRUE)
    }

    pub fn any(&mut self, sets: Vec<Bdd>) -> Bdd {
        self.join(Operation::Or, sets).unwrap_or(FALSE)
    }

    /// Whether two sets have a member in common.
    pub fn meets(&mut self, a: Bdd, b: Bdd) -> bool {
        if a == FALSE || b == FALSE || a == TRUE || b == TRUE || a == b {
            return a != FALSE && b != FALSE;
        }
        let found = self.cached(key(Operation::Meets, Bits(0), a, b), |this| {
            let variable = this.variable(a).min(this.variable(b));
            let [a0, a1] = this.sides(a, variable);
            let [b0, b1] = this.sides(b, variable);
            if this.meets(a0, b0) || this.meets(a1, b1) { TRUE } else { FALSE }
        });
        found == TRUE
    }

    /// A set that agrees with `set` within `care`, and is mostly smaller: Coudert and Madre's restriction.
    pub fn simplify(&mut self, set: Bdd, care: Bdd) -> Bdd {
        if self.variable(set) == LEAF || self.variable(care) == LEAF {
            return set;
        }
        self.cached(key(Operation::Simplify, Bits(0), set, care), |this| {
            let variable = this.variable(set).min(this.variable(care));
            let [low, high] = this.sides(set, variable);
            match this.sides(care, variable) {
                [FALSE, only] => this.simplify(high, only),
                [only, FALSE] => this.simplify(low, only),
                [care0, care1] if low == high => {
                    let either = this.or(care0, care1);
                    this.simplify(set, either)
                }
                [care0, care1] => {
                    let low = this.simplify(low, care0);
                    let high = this.simplify(high, care1);
                    this.node(variable, low, high)
                }
            }
        })
    }

    pub fn bits(&mut self, bits: impl IntoIterator<Item = u32>) -> Bits {
        let set = FixedBitSet::from_iter(bits.into_iter().map(|bit| bit as usize));
        let end = set.maximum().map_or(0, |last| last as u32 + 1);
        Bits(self.sets.insert_full((set, end)).0 as u32)
    }

    fn has_bit(&self, bits: Bits, bit: u32) -> bool {
        self.sets[bits.0 as usize].0.contains(bit as usize)
    }

    fn is_past(&self, bits: Bits, bit: u32) -> bool {
        bit >= self.sets[bits.0 as usize].1
    }

    /// The members of a set, with any values in some bits.
    pub fn forget(&mut self, set: Bdd, bits: Bits) -> Bdd {
        let Node { variable, low, high } = self.nodes[set.0 as usize];
        if self.is_past(bits, variable / 2) {
            return set;
        }
        self.cached(key(Operation::Forget, bits, set, FALSE), |this| {
            let is_forgotten = this.has_bit(bits, variable / 2);
            let low = this.forget(low, bits);
            if is_forgotten && low == TRUE {
                return TRUE;
            }
            let high = this.forget(high, bits);
            if is_forgotten { this.or(low, high) } else { this.node(variable, low, high) }
        })
    }

    /// Each node of a set but the leaves.
    fn inner(&self, set: Bdd) -> IndexSet<Bdd, FxBuildHasher> {
        let mut found = IndexSet::default();
        let mut todo = vec![set];
        while let Some(next) = todo.pop() {
            if self.variable(next) != LEAF && found.insert(next) {
                todo.extend(self.sides(next, self.variable(next)));
            }
        }
        found
    }

    pub fn size_of(&self, set: Bdd) -> usize {
        self.inner(set).len()
    }

    /// The bits that a set depends on.
    pub fn support(&self, set: Bdd) -> FixedBitSet {
        self.inner(set).into_iter().map(|node| self.variable(node) as usize / 2).collect()
    }

    pub fn contains(&self, mut set: Bdd, bit: impl Fn(u32) -> bool) -> bool {
        while self.variable(set) != LEAF {
            let Node { variable, low, high } = self.nodes[set.0 as usize];
            set = if bit(variable / 2) { high } else { low };
        }
        set == TRUE
    }

    /// A member of a set that has the bits of `model`, but for a few of those that are free. With none, it is the model.
    pub fn member_like(&self, set: Bdd, mut model: FixedBitSet, is_free: &dyn Fn(usize) -> bool) -> FixedBitSet {
        self.descend(set, &mut model, is_free, &mut FxHashSet::default());
        model
    }

    fn descend(
        &self,
        set: Bdd,
        model: &mut FixedBitSet,
        is_free: &dyn Fn(usize) -> bool,
        tried: &mut FxHashSet<Bdd>,
    ) -> bool {
        let Node { variable, low, high } = self.nodes[set.0 as usize];
        if variable == LEAF || !tried.insert(set) {
            return set == TRUE;
        }
        let bit = variable as usize / 2;
        let [same, other] = if model.contains(bit) { [high, low] } else { [low, high] };
        if self.descend(same, model, is_free, tried) {
            return true;
        }
        let is_found = is_free(bit) && self.descend(other, model, is_free, tried);
        if is_found {
            model.grow(bit + 1);
            model.toggle(bit);
        }
        is_found
    }

    /// The members of some sets of states, which have these bits, all told.
    pub fn count(&self, sets: &[Bdd], bits: std::ops::Range<u32>) -> BigUint {
        let mut known = FxHashMap::from_iter([(FALSE, BigUint::ZERO), (TRUE, BigUint::from(1_u8))]);
        sets.iter().map(|&set| self.count_from(set, bits.clone(), &mut known)).sum()
    }

    fn count_from(&self, set: Bdd, bits: std::ops::Range<u32>, known: &mut FxHashMap<Bdd, BigUint>) -> BigUint {
        let Node { variable, low, high } = self.nodes[set.0 as usize];
        let own = bits.end.min(variable / 2);
        if !known.contains_key(&set) {
            let count =
                self.count_from(low, own + 1..bits.end, known) + self.count_from(high, own + 1..bits.end, known);
            known.insert(set, count);
        }
        &known[&set] << (own - bits.start)
    }

    /// Does some work whose only lasting diagrams are those that it gives, and frees the rest if that is much.
    pub fn scratch<const N: usize>(&mut self, work: impl FnOnce(&mut Self) -> [Bdd; N]) -> [Bdd; N] {
        let first = self.nodes.len();
        let results = work(self);
        self.free_since(first, results)
    }

    fn free_since<const N: usize>(&mut self, first: usize, kept: [Bdd; N]) -> [Bdd; N] {
        if self.nodes.len() - first < LEAST_GARBAGE.max(first) || self.is_full {
            return kept;
        }
        // A node comes after its children, so one pass from the end marks all that are in use.
        let mut is_used = FixedBitSet::with_capacity(self.nodes.len());
        kept.iter().for_each(|set| is_used.insert(set.0 as usize));
        for index in (first..self.nodes.len()).rev() {
            if is_used.contains(index) {
                is_used.insert(self.nodes[index].low.0 as usize);
                is_used.insert(self.nodes[index].high.0 as usize);
            }
        }
        let mut moved = vec![FALSE; self.nodes.len() - first];
        let new = |set: Bdd, moved: &[Bdd]| (set.0 as usize).checked_sub(first).map_or(set, |index| moved[index]);
        let mut next = first;
        for index in is_used.ones().filter(|&index| index >= first) {
            let Node { variable, low, high } = self.nodes[index];
            self.nodes[next] = Node { variable, low: new(low, &moved), high: new(high, &moved) };
            moved[index - first] = Bdd(next as u32);
            next += 1;
        }
        self.nodes.truncate(next);
        self.rebuild_table(self.table.len());
        self.cache.fill(([0; 3], FALSE));
        kept.map(|set| new(set, &moved))
    }
}
