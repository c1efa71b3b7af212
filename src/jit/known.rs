//! What a function has just loaded or stored, so that it need not load it again.
//!
//! Cranelift cannot know that a store into an array leaves every other variable alone, and a load that must wait for
//! an earlier store is the longest step on the way to most branches.

use crate::ir::{Root, Storage};
use cranelift_codegen::ir::Value;

/// More would only be spilled.
const MOST_VALUES: usize = 24;

/// Some bytes of a variable, at a distance from an address.
#[derive(Clone, Copy, PartialEq)]
pub struct Cell {
    pub root: Root,
    pub base: Value,
    pub at: usize,
    pub storage: Storage,
}

#[derive(Clone, Default)]
pub struct Known {
    values: Vec<(Cell, Value)>,
    /// An address, a position and a stride, with the address of that item.
    pub items: Vec<((Value, Value, usize), Value)>,
}

impl Known {
    pub fn value(&self, cell: Cell) -> Option<Value> {
        self.values.iter().find(|known| known.0 == cell).map(|known| known.1)
    }

    pub fn note(&mut self, cell: Cell, value: Value) {
        self.values.drain(..usize::from(self.values.len() == MOST_VALUES));
        self.values.push((cell, value));
    }

    pub fn forget(&mut self, changed: Cell) {
        let end = |cell: &Cell| cell.at + cell.storage.bytes();
        let is_apart = |cell: &Cell| cell.base == changed.base && (end(cell) <= changed.at || end(&changed) <= cell.at);
        self.values.retain(|(cell, _)| cell.root != changed.root || is_apart(cell));
    }

    pub fn forget_values(&mut self) {
        self.values.clear();
    }

    /// Keeps what another path knows too.
    pub fn meet(&mut self, other: &Known) {
        self.values.retain(|known| other.values.contains(known));
        self.items.retain(|known| other.items.contains(known));
    }
}
