//! Which parts of a value a search keeps. The others cannot affect its verdict, and are put back to their defaults.

use super::*;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Kept {
    All,
    Nothing,
    /// For each of [`Types::parts`]. What tells whether a kept part is there is kept too.
    Parts(Vec<Kept>),
}

impl Kept {
    pub fn of_parts(parts: Vec<Kept>) -> Kept {
        if parts.iter().all(|part| *part == Kept::Nothing) {
            Kept::Nothing
        } else if parts.iter().all(|part| *part == Kept::All) {
            Kept::All
        } else {
            Kept::Parts(parts)
        }
    }

    pub fn part(&self, index: usize) -> &Kept {
        if let Kept::Parts(parts) = self { &parts[index] } else { self }
    }
}

impl Types {
    /// The members of a type, and then the item if it is a list.
    pub fn parts(&self, ty: TypeId) -> impl Iterator<Item = TypeId> {
        self[ty].members.iter().map(|member| member.ty).chain(self[ty].list().map(|list| list.item))
    }

    pub fn holds_pid(&self, ty: TypeId) -> bool {
        self[ty].sort() == Some(Sort::Pid) || self.parts(ty).any(|part| self.holds_pid(part))
    }

    /// Puts the parts of a value that are not kept back to their defaults.
    pub fn forget(&self, ty: TypeId, kept: &Kept, value: &mut [Word]) {
        let parts = match kept {
            Kept::All => return,
            Kept::Nothing => return value[..self[ty].words].copy_from_slice(&self.default_value(ty)),
            Kept::Parts(parts) => parts,
        };
        for (member, kept) in self[ty].members.iter().zip(parts) {
            self.forget(member.ty, kept, &mut value[member.offset..]);
        }
        if let (Some(list), Some(kept)) = (self[ty].list(), parts.last()) {
            for position in 0..list.length(value) {
                self.forget(list.item, kept, &mut value[self.item_offset(&list, position)..]);
            }
        }
    }
}
