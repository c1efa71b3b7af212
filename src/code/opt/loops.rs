//! Turns each cycle of jumps that has one way in into a `while`, and orders the parts so that other jumps lead forward.

use crate::code::*;
use crate::ir::Expr;
use rustc_hash::FxHashMap;

/// Appends the nodes that can be reached from one and are not yet seen, each after those that it leads to.
fn postorder(edges: &[Vec<usize>], first: usize, is_seen: &mut [bool], order: &mut Vec<usize>) {
    let mut path = vec![(first, 0)];
    is_seen[first] = true;
    while let Some((node, done)) = path.pop() {
        let Some(&next) = edges[node].iter().rev().nth(done) else {
            order.push(node);
            continue;
        };
        path.push((node, done + 1));
        if !std::mem::replace(&mut is_seen[next], true) {
            path.push((next, 0));
        }
    }
}

/// The strongly connected components that node 0 reaches, each before those that it leads to, by Kosaraju's method.
/// The first node of each is one by which it is entered.
fn components(edges: &[Vec<usize>], backward: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut order = Vec::new();
    let mut is_reached = vec![false; edges.len()];
    postorder(edges, 0, &mut is_reached, &mut order);
    let mut is_taken: Vec<bool> = is_reached.iter().map(|is_reached| !is_reached).collect();
    let mut all = Vec::new();
    for node in order.into_iter().rev() {
        if !is_taken[node] {
            let mut component = Vec::new();
            postorder(backward, node, &mut is_taken, &mut component);
            component.reverse();
            all.push(component);
        }
    }
    all
}

/// Makes a part of each side of a branch that leads to no other round, so that a loop holds only what it repeats.
fn move_exits(routine: &mut Routine, list: &mut [Instruction], cycle: &[Label], exits: &mut Vec<Part>) {
    let Some(last) = list.last_mut().filter(|last| matches!(last.op, Op::If(..) | Op::Switch(..))) else { return };
    for side in last.inner_mut() {
        if jumps(side).iter().any(|label| cycle.contains(label)) {
            move_exits(routine, side, cycle, exits);
        } else if !matches!(side[..], [Instruction { op: Op::Jump(_) | Op::Fail(..), .. }]) {
            let label = routine.new_label();
            exits.push(Part::new(label, std::mem::replace(side, vec![Op::Jump(label).into()])));
        }
    }
}

/// The part that runs a cycle, whose head is its first part, and then the parts by which that is left.
fn as_loop(routine: &mut Routine, mut parts: Vec<Part>) -> Vec<Part> {
    let cycle: Vec<Label> = parts.iter().map(|part| part.label).collect();
    let next_round = routine.new_label();
    let end = routine.new_label();
    let mut exits = Vec::new();
    parts[0].label = routine.new_label();
    for part in &mut parts {
        move_exits(routine, &mut part.body, &cycle, &mut exits);
        end_with_jump(&mut part.body, end);
        relabel(&mut part.body, |label| if label == cycle[0] { next_round } else { label });
    }
    parts.push(Part::new(next_round, Vec::new()));
    let round = Op::Region(arrange(routine, parts));
    let whole = Op::While(Expr::truth(true, Default::default()), vec![round.into()]);
    [Part::new(cycle[0], vec![whole.into()])].into_iter().chain(exits).chain([Part::new(end, Vec::new())]).collect()
}

fn arrange(routine: &mut Routine, parts: Vec<Part>) -> Vec<Part> {
    let numbers: FxHashMap<Label, usize> = parts.iter().map(|part| part.label).zip(0..).collect();
    let targets = |part: &Part| jumps(&part.body).iter().filter_map(|label| numbers.get(label).copied()).collect();
    let edges: Vec<Vec<usize>> = parts.iter().map(targets).collect();
    let mut backward = vec![Vec::new(); parts.len()];
    for (from, targets) in edges.iter().enumerate() {
        targets.iter().for_each(|&to| backward[to].push(from));
    }
    let mut old: Vec<Option<Part>> = parts.into_iter().map(Some).collect();
    let mut new = Vec::new();

    for component in components(&edges, &backward) {
        let own: Vec<Part> = component.iter().filter_map(|&node| old[node].take()).collect();
        let is_inside = |node: &usize| component.contains(node);
        let is_cycle = backward[component[0]].iter().any(is_inside);
        let has_one_way_in = component[1..].iter().all(|&node| backward[node].iter().all(is_inside));
        if is_cycle && has_one_way_in {
            new.extend(as_loop(routine, own));
        } else {
            new.extend(own);
        }
    }

    new
}

pub fn run(_: &Code, routine: &mut Routine) {
    let mut body = std::mem::take(&mut routine.body);
    rewrite_each(&mut body, &mut |mut instruction, out| {
        if let Op::Region(parts) = &mut instruction.op {
            *parts = arrange(routine, std::mem::take(parts));
        }
        out.push(instruction);
    });
    routine.body = body;
}

#[cfg(test)]
mod tests {
    use super::super::assert_becomes;

    #[test]
    fn a_cycle_becomes_a_loop_that_is_left_by_a_jump() {
        assert_becomes(
            "loops",
            "entry f(n: int) { region { part 1: jump 2 part 2: if n = 0 { n := 1 } else { jump 3 } part 3: n := 0 jump 2 } }",
            "entry f(n: int) { region {
               part 1: jump 2
               part 2: while 1 { region { part 5: if n = 0 { jump 3 } else { jump 6 } part 6: n := 0 jump 7 part 7: } }
               part 3: n := 1
               part 4:
             } }",
        );
    }

    #[test]
    fn parts_are_ordered_and_a_cycle_with_two_ways_in_stays() {
        assert_becomes(
            "loops",
            "entry f(n: int) { region { part 1: jump 3 part 2: n := 2 part 3: n := 3 jump 2 part 4: n := 4 } }",
            "entry f(n: int) { region { part 1: jump 2 part 2: n := 3 jump 3 part 3: n := 2 } }",
        );
        let tangled =
            "entry f(b: bool) { region { part 1: if b { jump 3 } else { jump 2 } part 2: jump 3 part 3: jump 2 } }";
        assert_becomes("loops", tangled, tangled);
    }
}
