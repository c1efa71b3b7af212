//! Random values as a running program holds them, at a cost that follows what a value uses and not its capacity.

use super::domain::Random;
use crate::ir::*;

/// Draws one value of a type after another.
pub struct Drawer {
    ty: TypeId,
    default: Vec<u8>,
    /// Where a value is drawn. Between two draws it holds the default.
    words: Vec<Word>,
}

/// Moves a value from words to bytes that hold the default, and leaves the default in the words.
struct Transfer<'t> {
    types: &'t Types,
    words: &'t mut [Word],
    bytes: &'t mut [u8],
}

impl Drawer {
    pub fn new(types: &Types, ty: TypeId) -> Drawer {
        let words = types.default_value(ty);
        Drawer { ty, default: types.to_bytes(ty, &words), words }
    }

    pub fn push_default(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.default);
    }

    /// Appends the value that [`Types::draw`] gives.
    pub fn push_random(&mut self, types: &Types, random: &mut Random, out: &mut Vec<u8>) {
        let start = out.len();
        self.push_default(out);
        types.draw(self.ty, random, &mut self.words);
        Transfer { types, words: &mut self.words, bytes: &mut out[start..] }.used(self.ty, 0, 0);
    }
}

impl Transfer<'_> {
    #[inline(always)]
    fn scalar(&mut self, storage: Storage, offset: usize, at: usize) {
        let default = storage.get(&self.bytes[at..]);
        storage.put(&mut self.bytes[at..], self.words[offset]);
        self.words[offset] = default;
    }

    fn whole(&mut self, ty: TypeId, offset: usize, at: usize) {
        let types = self.types;
        types.for_each_scalar(ty, (offset, at), &mut |offset, at, ty| self.scalar(types[ty].storage(), offset, at));
    }

    /// Passes over the parts that a value does not use, since they are at their defaults on both sides.
    fn used(&mut self, ty: TypeId, offset: usize, at: usize) {
        let types = self.types;
        let this = &types[ty];
        let member = |index: usize| {
            let member = &this.members[index];
            (member.ty, offset + member.offset, at + member.at)
        };
        match &this.kind {
            Kind::Discrete(..) | Kind::Real { .. } => self.scalar(this.storage(), offset, at),
            // A default that the model states may use parts that this value does not.
            _ if this.initial.is_some() => self.whole(ty, offset, at),
            Kind::Null | Kind::Union => {}
            Kind::Record(fields) => {
                for field in fields {
                    let is_there = field.presence.is_none_or(|flag| self.words[member(flag).1] != 0);
                    if let Some((ty, offset, at)) = field.presence.map(member) {
                        self.used(ty, offset, at);
                    }
                    let (ty, offset, at) = member(field.member);
                    if field.default.is_some() {
                        self.whole(ty, offset, at);
                    } else if is_there {
                        self.used(ty, offset, at);
                    }
                }
            }
            Kind::Choice => {
                for (ty, offset, at) in [0, self.words[offset] as usize + 1].map(member) {
                    self.used(ty, offset, at);
                }
            }
            Kind::List(list) => {
                let length = list.length(&self.words[offset..]);
                if list.varies() {
                    self.used(this.members[0].ty, offset, at);
                }
                let (head, stride) = types.items_at(ty);
                let items = (0..length).map(|item| (offset + types.item_offset(list, item), at + head + item * stride));
                if types[list.item].is_scalar() {
                    let storage = types[list.item].storage();
                    items.for_each(|(offset, at)| self.scalar(storage, offset, at));
                } else {
                    items.for_each(|(offset, at)| self.used(list.item, offset, at));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A list of records, with an optional field, a field with a default, and a choice of a list that has a default.
    fn nested(types: &mut Types) -> TypeId {
        let list = |item, max| List { item, min: 0, max, first: 0, index: TypeId::INTEGER, style: ListStyle::Items };
        let number = types.add_range("Number", 5, 1000);
        let numbers = types.add_list("Numbers", list(number, 3));
        let preset = types.add_list("Preset", list(number, 3));
        types.all[preset].initial = Some(vec![3, 7, 8, 9]);
        let tag = types.add_range("Tag", 0, 1);
        let members = |all: &[TypeId]| all.iter().map(|&ty| (String::new(), ty)).collect();
        let choice = types.add("Choice", Kind::Choice, members(&[tag, preset, TypeId::REAL]));
        let fields = vec![
            Field { member: 1, presence: Some(0), ..Field::default() },
            Field { member: 2, default: Some(vec![2, 6, 6, 5]), ..Field::default() },
            Field { member: 3, ..Field::default() },
        ];
        let record = types.add("Record", Kind::Record(fields), members(&[TypeId::BOOLEAN, numbers, numbers, choice]));
        types.add_list("Records", list(record, 12))
    }

    #[test]
    fn no_value_leaves_anything_behind_for_the_next() {
        let mut types = Types::default();
        let ty = nested(&mut types);
        let mut drawer = Drawer::new(&types, ty);
        for seed in 0..200 {
            let mut words = types.default_value(ty);
            types.draw(ty, &mut Random(seed), &mut words);
            let mut bytes = Vec::new();
            drawer.push_random(&types, &mut Random(seed), &mut bytes);
            assert_eq!(bytes, types.to_bytes(ty, &words), "seed {seed}");
        }
    }
}
