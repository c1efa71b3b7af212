//! Packs words into as few bits as their types need.

use crate::ir::{FIRST_PID, Interval, Process, Program, Role, Sort, TypeId, Word};

/// The PId of any instance that has stopped. A search forgets which, so that slots can be used again.
pub const STOPPED_PID: Word = -1;

/// Where one word lies in a packed state. No field straddles two cells.
#[derive(Clone, Copy, Debug, Default)]
pub struct Field {
    cell: u32,
    shift: u32,
    mask: u64,
    low: Word,
}

impl Field {
    #[inline]
    pub fn get(self, cells: &[u64]) -> Word {
        ((cells[self.cell as usize] >> self.shift & self.mask) as Word).wrapping_add(self.low)
    }

    #[inline]
    pub fn set(self, cells: &mut [u64], word: Word) {
        let cell = &mut cells[self.cell as usize];
        *cell = *cell & !(self.mask << self.shift) | (word.wrapping_sub(self.low) as u64 & self.mask) << self.shift;
    }
}

/// Hands out fields.
#[derive(Clone, Debug)]
pub struct Layout {
    /// The bits taken in each cell.
    pub taken: Vec<u32>,
}

impl Default for Layout {
    fn default() -> Self {
        Layout { taken: vec![0] }
    }
}

impl Layout {
    pub fn bits(&mut self, bits: u32, low: Word) -> Field {
        if bits == 0 {
            return Field { low, ..Field::default() };
        }
        let mut recent = self.taken.len().saturating_sub(8)..self.taken.len();
        let cell = recent.find(|&cell| self.taken[cell] + bits <= 64).unwrap_or_else(|| {
            self.taken.push(0);
            self.taken.len() - 1
        });
        self.taken[cell] += bits;
        Field { cell: cell as u32, shift: self.taken[cell] - bits, mask: u64::MAX >> (64 - bits), low }
    }

    pub fn field(&mut self, range: Interval) -> Field {
        self.bits(range.bits(), range.low)
    }

    pub fn pid(&mut self, slots: usize) -> Field {
        self.field(Interval::new(STOPPED_PID, FIRST_PID + slots as Word - 1))
    }

    /// Adds the fields of a value that lies at `offset`.
    pub fn value(&mut self, program: &Program, ty: TypeId, offset: usize, packing: &mut Packing) {
        program.types.for_each_scalar(ty, offset, &mut |offset, scalar| {
            let is_pid = program.types[scalar].sort() == Some(Sort::Pid);
            let field =
                if is_pid { self.pid(program.slots().len()) } else { self.field(program.types[scalar].interval()) };
            packing.pids.extend(is_pid.then_some(field));
            packing.fields.push((offset, field));
        });
    }

    /// The fields of an instance with so many control states. The state's field comes first.
    pub fn instance(&mut self, program: &Program, process: &Process, states: usize) -> Packing {
        let mut packing =
            Packing { fields: vec![(0, self.field(Interval::new(0, states.max(1) as Word - 1)))], pids: Vec::new() };
        for variable in process.variables.iter().filter(|variable| variable.role != Role::Deadline) {
            self.value(program, variable.ty, variable.offset, &mut packing);
        }
        packing
    }
}

/// The fields of some words, by their offsets.
#[derive(Clone, Debug, Default)]
pub struct Packing {
    pub fields: Vec<(usize, Field)>,
    pub pids: Vec<Field>,
}

impl Packing {
    /// One field that spans all of these, if they lie side by side.
    pub fn as_one(&self) -> Option<Field> {
        let mut fields = self.fields.iter().map(|field| field.1).filter(|field| field.mask != 0);
        let first = Field { low: 0, ..fields.next().unwrap_or_default() };
        fields.try_fold(first, |so_far, next| {
            let bits = so_far.mask.count_ones();
            (next.cell == so_far.cell && next.shift == so_far.shift + bits)
                .then(|| Field { mask: so_far.mask | next.mask << bits, ..so_far })
        })
    }

    #[inline]
    pub fn pack(&self, words: &[Word], cells: &mut [u64]) {
        self.fields.iter().for_each(|&(offset, field)| field.set(cells, words[offset]));
    }

    #[inline]
    pub fn unpack(&self, cells: &[u64], words: &mut [Word]) {
        self.fields.iter().for_each(|&(offset, field)| words[offset] = field.get(cells));
    }

    /// Appends the words of a range of offsets.
    pub fn copy(&self, cells: &[u64], offsets: std::ops::Range<usize>, out: &mut Vec<Word>) {
        let start = out.len();
        out.resize(start + offsets.len(), 0);
        let first = self.fields.partition_point(|field| field.0 < offsets.start);
        for &(offset, field) in self.fields[first..].iter().take_while(|field| field.0 < offsets.end) {
            out[start + offset - offsets.start] = field.get(cells);
        }
    }
}
