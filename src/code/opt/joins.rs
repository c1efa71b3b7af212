//! Moves a part to just after the one instruction that holds all jumps to it, which then need not be made.

use crate::code::*;
use rustc_hash::FxHashMap;

/// Each part is looked for in all before it, so a region with more is left as it is.
const MOST_PARTS: usize = 1024;

/// The jumps to a label that are the last thing that a list does.
fn count_last_jumps(list: &[Instruction], label: Label) -> usize {
    match list.last() {
        Some(last) if last.is_branching() => last.inner().map(|inner| count_last_jumps(inner, label)).sum(),
        Some(last) => usize::from(matches!(last.op, Op::Jump(to) if to == label)),
        None => 0,
    }
}

fn drop_last_jumps(list: &mut Vec<Instruction>, label: Label) {
    match list.last_mut() {
        Some(last) if last.is_branching() => {
            last.inner_mut().into_iter().for_each(|inner| drop_last_jumps(inner, label))
        }
        _ => _ = list.pop_if(|last| matches!(last.op, Op::Jump(to) if to == label)),
    }
}

/// Appends a part's body to the innermost list that ends with all `count` jumps to it, if that list has no other end.
fn absorb(list: &mut Vec<Instruction>, part: &mut Part, count: usize) -> bool {
    if count_last_jumps(list, part.label) < count {
        return false;
    }
    let inner = list.last_mut().map_or(Vec::new(), Instruction::inner_mut);
    if inner.into_iter().any(|inner| absorb(inner, part, count)) {
        return true;
    }
    let fits = leaves(list) || part.body.is_empty();
    if fits {
        drop_last_jumps(list, part.label);
        list.append(&mut part.body);
    }
    fits
}

fn merge(parts: Vec<Part>) -> Vec<Part> {
    let mut counts: FxHashMap<Label, usize> = FxHashMap::default();
    parts.iter().flat_map(|part| jumps(&part.body)).for_each(|label| *counts.entry(label).or_default() += 1);
    let mut kept: Vec<Part> = Vec::new();
    for mut part in parts {
        let count = counts.get(&part.label).copied().unwrap_or(0);
        if count == 0 && !kept.is_empty() {
            continue;
        }
        if !kept.iter_mut().any(|host| absorb(&mut host.body, &mut part, count)) {
            kept.push(part);
        }
    }
    kept
}

pub fn run(_: &Code, routine: &mut Routine) {
    rewrite_each(&mut routine.body, &mut |instruction, out| match instruction.op {
        Op::Region(parts) if parts.len() <= MOST_PARTS => match merge(parts) {
            mut parts if parts.len() == 1 => out.append(&mut parts[0].body),
            parts => out.push(Op::Region(parts).into()),
        },
        _ => out.push(instruction),
    });
}

#[cfg(test)]
mod tests {
    use super::super::assert_becomes;

    #[test]
    fn sides_that_meet_become_a_sequence() {
        assert_becomes(
            "joins",
            "entry f(a: bool, n: int) { region {
               part 1: if a { if n = 0 { n := 1 jump 2 } else { jump 2 } } else { n := 2 }
               part 2: n := 3
             } }",
            "entry f(a: bool, n: int) { if a { if n = 0 { n := 1 } n := 3 } else { n := 2 } }",
        );
    }

    #[test]
    fn a_path_that_ends_the_region_does_not_come_to_run_the_part() {
        let program =
            "entry f(n: int) { region { part 1: switch n { case 0: jump 2 case 1: jump 2 } part 2: n := 3 } }";
        assert_becomes("joins", program, program);
    }

    #[test]
    fn only_a_last_jump_is_dropped() {
        assert_becomes(
            "joins",
            "entry f(n: int) { region { part 1: if n = 0 { jump 2 } jump 2 part 2: n := 3 } }",
            "entry f(n: int) { region { part 1: if n = 0 { jump 2 } jump 2 part 2: n := 3 } }",
        );
    }
}
