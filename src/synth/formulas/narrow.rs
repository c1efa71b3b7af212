//! The few components that suffice to tell two sets of states apart.

use crate::synth::bdd::{Bdd, Diagrams, FALSE};
use fixedbitset::FixedBitSet;
use std::ops::Range;

/// After so many components have been taken in one by one, they are taken in several at a time.
const ONE_BY_ONE: usize = 12;

fn forgotten(diagrams: &mut Diagrams, sides: [Bdd; 2], fields: &[Range<u32>]) -> [Bdd; 2] {
    let bits = diagrams.bits(fields.iter().cloned().flatten());
    sides.map(|side| diagrams.forget(side, bits))
}

/// Takes in the fields in which two like states of the two sets differ, until no such states are left. Gives the sets
/// without all other fields, and those that it has taken in. A set that has lost nearly all is quick to work out.
fn enough(diagrams: &mut Diagrams, sides: [Bdd; 2], fields: &[Range<u32>]) -> ([Bdd; 2], Vec<Range<u32>>) {
    let mut left_out = fields.to_vec();
    loop {
        let wider = forgotten(diagrams, sides, &left_out);
        let overlap = diagrams.and(wider[0], wider[1]);
        if overlap == FALSE || diagrams.is_full() {
            return (wider, fields.iter().filter(|field| !left_out.contains(field)).cloned().collect());
        }
        let free = FixedBitSet::from_iter(left_out.iter().cloned().flatten().map(|bit| bit as usize));
        let is_free = |bit: usize| free.contains(bit);
        let shared = diagrams.member_like(overlap, FixedBitSet::new(), &|_| true);
        let one = diagrams.member_like(sides[1], shared, &is_free);
        let other = diagrams.member_like(sides[0], one.clone(), &is_free);
        let differs =
            |field: &Range<u32>| field.clone().any(|bit| one.contains(bit as usize) != other.contains(bit as usize));
        match left_out.iter().rposition(differs) {
            Some(last) if fields.len() - left_out.len() < ONE_BY_ONE => _ = left_out.remove(last),
            Some(_) => left_out.retain(|field| !differs(field)),
            None => return (sides, fields.to_vec()),
        }
    }
}

/// Leaves out as many fields as it can, the first before the later ones.
fn fewest(diagrams: &mut Diagrams, sides: [Bdd; 2], fields: &[Range<u32>]) -> [Bdd; 2] {
    let wider = forgotten(diagrams, sides, fields);
    if !diagrams.meets(wider[0], wider[1]) {
        return wider;
    } else if fields.len() <= 1 {
        return sides;
    }
    let (first, second) = fields.split_at(fields.len() / 2);
    let sides = fewest(diagrams, sides, first);
    fewest(diagrams, sides, second)
}

/// Two sets that are apart, with any values in as many of some fields as leaves them so. The last are kept most readily.
pub fn narrowed(diagrams: &mut Diagrams, sides: [Bdd; 2], fields: &[Range<u32>]) -> [Bdd; 2] {
    diagrams.scratch(|diagrams| {
        let (sides, kept) = enough(diagrams, sides, fields);
        fewest(diagrams, sides, &kept)
    })
}
