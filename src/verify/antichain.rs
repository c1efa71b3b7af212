//! The zones with which one configuration has been found, less those that lie within another.
//!
//! They are kept in trees whose nodes have the least and the greatest of each bound below them, so a question looks at
//! few. Each tree is at least twice as large as the next, and is built anew when it is not (Bentley and Saxe).

use super::zone::Zone;
use crate::ir::Word;
use std::sync::Arc;

const LEAF: usize = 16;

/// A zone with its number.
type Entry = (Arc<Zone>, u64);

enum Below {
    Entries(Vec<Entry>),
    Halves(Box<[Node; 2]>),
}

struct Node {
    least: Vec<Word>,
    greatest: Vec<Word>,
    /// When it was built.
    count: usize,
    below: Below,
}

/// All its zones have the same clocks.
#[derive(Default)]
pub struct Antichain {
    recent: Vec<Entry>,
    trees: Vec<Node>,
}

fn is_within(inner: &[Word], outer: &[Word]) -> bool {
    inner.iter().zip(outer).all(|(inner, outer)| inner <= outer)
}

fn any_covers(entries: &[Entry], bounds: &[Word]) -> bool {
    entries.iter().any(|entry| is_within(bounds, entry.0.bounds()))
}

fn remove_within(entries: &mut Vec<Entry>, bounds: &[Word], removed: &mut Vec<u64>) {
    removed.extend(entries.extract_if(.., |entry| is_within(entry.0.bounds(), bounds)).map(|entry| entry.1));
}

impl Node {
    /// There is at least one entry.
    fn new(mut entries: Vec<Entry>) -> Node {
        let mut least = entries[0].0.bounds().to_vec();
        let mut greatest = least.clone();
        for (at, &bound) in entries.iter().flat_map(|entry| entry.0.bounds().iter().enumerate()) {
            least[at] = least[at].min(bound);
            greatest[at] = greatest[at].max(bound);
        }
        let count = entries.len();
        if count <= LEAF {
            return Node { least, greatest, count, below: Below::Entries(entries) };
        }
        let widest = (0..least.len()).max_by_key(|&at| greatest[at].abs_diff(least[at])).unwrap_or(0);
        entries.sort_by_key(|entry| entry.0.bounds()[widest]);
        let upper = entries.split_off(count / 2);
        Node { least, greatest, count, below: Below::Halves(Box::new([Node::new(entries), Node::new(upper)])) }
    }

    fn covers(&self, bounds: &[Word]) -> bool {
        is_within(bounds, &self.greatest)
            && match &self.below {
                Below::Entries(entries) => any_covers(entries, bounds),
                Below::Halves(halves) => halves.iter().any(|half| half.covers(bounds)),
            }
    }

    fn remove_within(&mut self, bounds: &[Word], removed: &mut Vec<u64>) {
        match &mut self.below {
            _ if !is_within(&self.least, bounds) => {}
            Below::Entries(entries) => remove_within(entries, bounds, removed),
            Below::Halves(halves) => halves.iter_mut().for_each(|half| half.remove_within(bounds, removed)),
        }
    }

    fn take_apart(self, all: &mut Vec<Entry>) {
        match self.below {
            Below::Entries(entries) => all.extend(entries),
            Below::Halves(halves) => (*halves).into_iter().for_each(|half| half.take_apart(all)),
        }
    }
}

impl Antichain {
    pub fn covers(&self, zone: &Zone) -> bool {
        any_covers(&self.recent, zone.bounds()) || self.trees.iter().any(|tree| tree.covers(zone.bounds()))
    }

    /// Adds a zone that none covers. Gives the numbers of those that lie within it, which are removed.
    pub fn insert(&mut self, zone: Arc<Zone>, number: u64) -> Vec<u64> {
        let mut removed = Vec::new();
        remove_within(&mut self.recent, zone.bounds(), &mut removed);
        self.trees.iter_mut().for_each(|tree| tree.remove_within(zone.bounds(), &mut removed));
        self.recent.push((zone, number));
        if self.recent.len() == LEAF {
            let mut entries = std::mem::take(&mut self.recent);
            while let Some(tree) = self.trees.pop_if(|tree| tree.count < 2 * entries.len()) {
                tree.take_apart(&mut entries);
            }
            self.trees.push(Node::new(entries));
        }
        removed
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::system::NOW;
    use crate::values::domain::Random;
    use crate::verify::zone::Change;

    #[test]
    fn it_keeps_what_a_plain_list_does() {
        let mut random = Random(1);
        let mut antichain = Antichain::default();
        let mut plain: Vec<Entry> = Vec::new();
        for number in 0..3000 {
            let mut zone = Zone::default();
            zone.apply(Change::Assign(2, NOW, random.below(400) as Word));
            zone.apply(Change::Elapse);
            zone.apply(Change::AtMost(NOW, 1, random.below(number as usize / 50 + 1) as Word));
            assert_eq!(antichain.covers(&zone), any_covers(&plain, zone.bounds()));
            if !antichain.covers(&zone) {
                let mut expected = Vec::new();
                remove_within(&mut plain, zone.bounds(), &mut expected);
                plain.push((zone.clone().into(), number));
                let mut removed = antichain.insert(zone.into(), number);
                removed.sort();
                assert_eq!(removed, expected);
            }
        }
        assert!(plain.len() > 4 * LEAF);
    }
}
