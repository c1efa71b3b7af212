//! How large a search, or a table made from one, may grow.

use crate::base::limits::{TABLE_STATES, TRANSITIONS_FOR_A_STATE};

/// What a transition, a state, and each word of a state take once they are spelt out, as JSON at worst.
const TRANSITION_BYTES: usize = 1500;
const STATE_BYTES: usize = 1500;
const WORD_BYTES: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    States,
    Transitions,
    Memory,
    /// Only ways that no times fit were found.
    Precision,
    /// A queue that has no bound has outgrown the room for it.
    Queue,
    /// A swarm has had its time.
    Swarm,
}

#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub states: usize,
    pub bytes: usize,
    table: Option<Table>,
}

#[derive(Clone, Copy, Debug)]
struct Table {
    transitions: usize,
    state_bytes: usize,
}

impl Bounds {
    pub fn new(states: usize, bytes: usize) -> Bounds {
        Bounds { states, bytes, table: None }
    }

    /// For a result that is spelt out, whose states have so many words.
    pub fn for_table(self, words: usize) -> Bounds {
        let transitions = self.states.max(TABLE_STATES).saturating_mul(TRANSITIONS_FOR_A_STATE);
        Bounds { table: Some(Table { transitions, state_bytes: STATE_BYTES + words * WORD_BYTES }), ..self }
    }

    /// For a table of which a small part is enough.
    pub fn cut_to(self, states: usize, transitions: usize) -> Bounds {
        let table = self.table.map(|table| Table { transitions, ..table });
        Bounds { states: states.min(self.states), table, ..self }
    }

    /// For a search that follows others, which have stored so many states.
    pub fn after(self, states: usize) -> Bounds {
        Bounds { states: self.states.saturating_sub(states), ..self }
    }

    pub fn at_most(self, states: usize) -> Bounds {
        Bounds { states: self.states.min(states), ..self }
    }

    /// For a second search, while the first is kept.
    pub fn beside(self, bytes: usize) -> Bounds {
        Bounds { bytes: self.bytes.saturating_sub(bytes), ..self }
    }

    pub fn is_for_table(&self) -> bool {
        self.table.is_some()
    }

    pub fn holds(&self, states: usize, bytes: usize) -> bool {
        states <= self.states && bytes <= self.bytes
    }

    pub fn admit(&self, states: usize, transitions: usize) -> Result<(), Limit> {
        let bytes = |table: Table| {
            states.saturating_mul(table.state_bytes).saturating_add(transitions.saturating_mul(TRANSITION_BYTES))
        };
        match self.table {
            _ if states > self.states => Err(Limit::States),
            Some(table) if transitions > table.transitions => Err(Limit::Transitions),
            Some(table) if bytes(table) > self.bytes => Err(Limit::Memory),
            _ => Ok(()),
        }
    }
}
