//! Takes out an assignment whose value is replaced, or left behind, before anything can see it.

use super::liveness::rewrite_backward;
use super::places::is_same;
use crate::code::*;
use crate::ir::{Place, Root};

/// More stores ahead are not kept in mind.
const MOST_PENDING: usize = 32;

/// Within a run of assignments that cannot fault, a global need only be given its last value.
fn drop_repeated_stores(list: &mut Vec<Instruction>) {
    let mut pending: Vec<Place> = Vec::new();
    list.reverse();
    list.retain_mut(|instruction| {
        instruction.inner_mut().into_iter().for_each(drop_repeated_stores);
        let (Op::Assign(place, _), false) = (&instruction.op, instruction.may_fault()) else {
            pending.clear();
            return true;
        };
        if pending.iter().any(|later| is_same(later, place)) {
            return false;
        }
        if matches!(place.root, Root::Variable(_)) && place.fixed_offset().is_some() && pending.len() < MOST_PENDING {
            pending.push(place.clone());
        }
        instruction.for_each_place(&mut |read, usage| match read.root {
            Root::Variable(_) if usage == Use::Read => pending.retain(|later| later.root != read.root),
            _ => {}
        });
        true
    });
    list.reverse();
}

pub fn run(_: &Code, routine: &mut Routine) {
    let locals = &routine.frame.locals;
    // Any other reference may be a way to read a global.
    if routine.is_entry || locals.values().all(|local| !local.is_reference) {
        drop_repeated_stores(&mut routine.body);
    }
    rewrite_backward(&mut routine.body, locals.len(), &mut |instruction, live| {
        let Op::Assign(place, _) = &instruction.op else { return None };
        let is_dead = place.as_local().is_some_and(|id| !locals[id].is_reference && !live.has(id));
        (is_dead && !instruction.may_fault()).then(Vec::new)
    });
}

#[cfg(test)]
mod tests {
    use super::super::assert_becomes;

    #[test]
    fn only_the_last_value_of_a_global_and_the_live_values_of_a_local_stay() {
        assert_becomes(
            "overwritten",
            "global g: int  entry f(n: int, m: int) { n := 1  g := n  n := 2  m := n  g := n  n := 3 }",
            "entry f(n: int, m: int) { n := 2  g := n }",
        );
    }

    #[test]
    fn a_value_stays_if_a_read_a_fault_or_the_next_round_can_see_it() {
        for body in [
            "entry f(n: int) { g := 1  h := g  g := 2 }",
            "entry f(n: int) { g := 1  h := n +! 1  g := 2 }",
            "entry f(n: int) { while 1 { log n ()  n := 2 } }",
            "entry f(n: int) { region { part 1: jump 2 part 2: log n ()  n := 2  jump 2 } }",
        ] {
            assert_becomes("overwritten", &format!("global g: int  global h: int  {body}"), body);
        }
    }
}
