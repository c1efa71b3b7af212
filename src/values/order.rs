//! The one form of a Powerset or a Bag, for values that a model has not made.

use crate::ir::*;
use std::cmp::Ordering;

impl Types {
    /// By the first scalar in which two values differ.
    fn compare(&self, ty: TypeId, one: &[Word], other: &[Word]) -> Ordering {
        let mut order = Ordering::Equal;
        self.for_each_scalar(ty, (0, 0), &mut |offset, _, scalar| {
            order = order.then(match self[scalar].is_real() {
                true => real(one[offset]).total_cmp(&real(other[offset])),
                false => one[offset].cmp(&other[offset]),
            });
        });
        order
    }

    /// Puts the members of each Powerset and Bag in a value in the order in which a model holds them.
    pub fn sort_collections(&self, ty: TypeId, value: &mut [Word]) {
        for member in &self[ty].members {
            self.sort_collections(member.ty, &mut value[member.offset..]);
        }
        let Some(list) = self[ty].list() else { return };
        let length = list.length(value);
        for at in 0..length {
            self.sort_collections(list.item, &mut value[self.item_offset(&list, at)..]);
        }
        if matches!(self[ty].collection, Some(Collection::Powerset | Collection::Bag)) {
            let size = self[list.item].words;
            let used = &mut value[self.item_offset(&list, 0)..][..length * size];
            let mut items = Vec::from_iter(used.chunks(size.max(1)));
            items.sort_by(|one, other| self.compare(list.item, one, other));
            let sorted = items.concat();
            used.copy_from_slice(&sorted);
        }
    }
}
