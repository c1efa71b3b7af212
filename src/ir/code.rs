//! A generated program: routines over one flat configuration. This is all that an engine or the C writer sees.
//!
//! Its statements never `Call`, `Create` or `Tick`, and read neither `now` nor a signal's arguments: those are rules of
//! SDL, and have become plain code. An `Output` always goes to the host.

use super::{
    Constant, ConstantId, FaultKind, Frame, LocalId, RoutineId, SignalId, Stmt, TypeId, Types, VariableId, Word,
};
use crate::base::index::PrimaryMap;

#[derive(Debug, Default)]
pub struct Code {
    pub types: Types,
    pub constants: PrimaryMap<ConstantId, Constant>,
    /// What [`Root::Variable`](super::Root) names.
    pub globals: PrimaryMap<VariableId, Global>,
    /// The size of the configuration.
    pub bytes: usize,
    pub routines: PrimaryMap<RoutineId, Routine>,
    /// The most bytes that one statement logs.
    pub longest_record: usize,
    /// The most words that the frames of recursive routines take together.
    pub recursion_words: usize,
}

#[derive(Clone, Debug)]
pub struct Global {
    pub name: String,
    pub ty: TypeId,
    /// For a reader of C, where the name does not say it.
    pub purpose: Option<&'static str>,
    /// Its first byte in the configuration.
    pub at: usize,
}

impl Code {
    /// Whether anything in it is left to chance.
    pub fn draws(&self) -> bool {
        let mut found = false;
        for routine in self.routines.values() {
            super::walk(&routine.body, &mut |stmt| {
                found |= matches!(stmt.as_generated(), Some(super::Generated::Draw(..)))
            });
        }
        found
    }
}

#[derive(Debug, Default)]
pub struct Routine {
    pub name: String,
    /// The first so many locals.
    pub parameters: usize,
    /// Those of them that C does without. No call has arguments for them.
    pub dropped: Vec<LocalId>,
    pub frame: Frame,
    pub body: Vec<Stmt>,
    pub result: Option<TypeId>,
    pub is_recursive: bool,
    /// What it does, for a reader of C.
    pub remarks: Vec<String>,
    /// Whether the host calls it. It then has at most [`ENTRY_WORDS`] values and one reference, which it only reads.
    pub is_entry: bool,
}

impl Routine {
    /// The parameters that a call has arguments for.
    pub fn given(&self) -> impl Iterator<Item = LocalId> {
        self.frame.locals.keys().take(self.parameters).filter(|id| !self.dropped.contains(id))
    }
}

pub const ENTRY_WORDS: usize = 3;
/// Each record in the log starts with its number.
pub const TAG_BYTES: usize = 4;

/// A draw of this size is none. It lets the host stop a run between two transitions, and look at it.
pub const CHECKPOINT: u32 = 0;

/// What a running program needs from outside. By default nothing is kept, and every draw is true.
pub trait Host {
    /// Whole records, when the log is full and before [`Host::output`].
    fn logged(&mut self, _records: &[u8]) {}

    /// The host may store an external procedure's results in the payload.
    fn output(&mut self, _signal: SignalId, _payload: &mut [u8]) -> Result<(), FaultKind> {
        Ok(())
    }

    /// True once in so many times.
    fn draw(&mut self, _one_in: u32) -> Result<bool, FaultKind> {
        Ok(true)
    }
}

pub struct Unobserved;

impl Host for Unobserved {}

/// A call of an entry.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub routine: RoutineId,
    pub words: [Word; ENTRY_WORDS],
    pub reference: &'a [u8],
}

/// The memory in which one thread runs a program.
#[derive(Default)]
pub struct Machine {
    /// From `first`, which starts a cache line: [`Machine::HEAD`] bytes for the engine, the configuration, and whatever
    /// more the engine needs.
    cells: Vec<u64>,
    first: usize,
    bytes: usize,
    pub stack: Vec<u8>,
    /// Up to `logged`, records that the host has not seen.
    pub log: Vec<u8>,
    pub logged: usize,
}

impl Machine {
    pub const LINE: usize = 64;
    pub const HEAD: usize = 2 * Machine::LINE;
    /// The log is handed over once it is this long, so that it stays in the first-level cache.
    pub const LOG_BYTES: usize = 1 << 14;

    /// All zeros, or `None` if the system has no memory for it. Pages that are never touched cost nothing.
    pub fn new(code: &Code, more_bytes: usize) -> Option<Machine> {
        // The spare cache lines keep the machines of two threads apart.
        let size = code.bytes.checked_add(more_bytes + 2 * Machine::HEAD + Machine::LINE)?;
        let log = vec![0; if code.longest_record > 0 { Machine::LOG_BYTES + code.longest_record } else { 0 }];
        let cells: Vec<u64> = bytemuck::try_zeroed_vec(size.div_ceil(8)).ok()?;
        let first = cells.as_ptr().addr().wrapping_neg() % Machine::LINE / 8;
        Some(Machine { cells, first, bytes: code.bytes, log, ..Machine::default() })
    }

    #[inline]
    pub fn configuration(&self) -> &[u8] {
        &bytemuck::cast_slice(&self.cells[self.first + Machine::HEAD / 8..])[..self.bytes]
    }

    #[inline]
    pub fn configuration_mut(&mut self) -> &mut [u8] {
        let bytes = self.bytes;
        &mut bytemuck::cast_slice_mut(self.words())[..bytes]
    }

    /// The configuration, and more, as whole words.
    #[inline]
    pub fn words(&mut self) -> &mut [u64] {
        &mut self.cells[self.first + Machine::HEAD / 8..]
    }

    /// The head, and all after it.
    #[inline]
    pub fn cells(&mut self) -> &mut [u64] {
        &mut self.cells[self.first..]
    }

    pub fn take_log(&mut self) -> &[u8] {
        &self.log[..std::mem::take(&mut self.logged)]
    }
}
