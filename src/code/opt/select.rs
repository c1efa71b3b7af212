//! If-conversion: a short `if` whose sides only assign becomes assignments that select their values.
//!
//! A mispredicted branch costs as much as some dozens of instructions. An engine computes both values of a selection
//! where [`speculation`] allows it, which is all that this pass makes.

use super::places::{is_same, load, load_anywhere};
use crate::code::*;
use crate::ir::*;

/// Of both sides together, in machine instructions.
const MOST_COST: usize = 28;
/// A store in memory loads the old value, selects, and stores.
const STORE_COST: usize = 3;

/// The test of an `if` that only fails.
fn failure(instruction: &Instruction) -> Option<&Expr> {
    let Op::If(test, yes, no) = &instruction.op else { return None };
    (matches!(yes[..], [Instruction { op: Op::Fail(_), .. }]) && no.is_empty()).then_some(test)
}

fn cost(types: &Types, instruction: &Instruction) -> Option<usize> {
    match &instruction.op {
        Op::Assign(place, value) if place.as_local().is_some() => speculation::cost(types, value),
        Op::Assign(place, value) if speculation::is_always_there(types, place) => {
            Some(STORE_COST + speculation::cost(types, value)?)
        }
        Op::Log(tag, parts) if parts.is_empty() => Some(STORE_COST + speculation::cost(types, tag)?),
        _ => Some(2 + speculation::cost(types, failure(instruction)?)?),
    }
}

/// Whether one instruction can do for both.
fn can_merge(yes: &Instruction, no: &Instruction) -> bool {
    match (&yes.op, &no.op) {
        (Op::Assign(one, _), Op::Assign(other, _)) => is_same(one, other),
        (Op::Log(..), Op::Log(..)) => true,
        _ => false,
    }
}

/// Both lists in one, each in its own order. Only one of them acts, so any such order does the same.
fn interleave<'l>(yes: &'l [Instruction], mut no: &'l [Instruction]) -> Vec<[Option<&'l Instruction>; 2]> {
    let mut pairs = Vec::new();
    for mine in yes {
        let Some(at) = no.iter().position(|theirs| can_merge(mine, theirs)) else {
            pairs.push([Some(mine), None]);
            continue;
        };
        pairs.extend(no[..at].iter().map(|theirs| [None, Some(theirs)]));
        pairs.push([Some(mine), Some(&no[at])]);
        no = &no[at + 1..];
    }
    pairs.extend(no.iter().map(|theirs| [None, Some(theirs)]));
    pairs
}

/// The one instruction that does what either of a pair does, as `holds` says.
fn selecting(types: &Types, holds: &Expr, pair: [Option<&Instruction>; 2]) -> Option<Instruction> {
    let model = pair[0].or(pair[1])?;
    let select = |idle: Expr| {
        let [yes, no] = pair.map(|side| match side.map(|instruction| &instruction.op) {
            Some(Op::Assign(_, value) | Op::Log(value, _) | Op::If(value, ..)) => value.clone(),
            _ => idle.clone(),
        });
        Expr::choose(holds.clone(), yes, no, model.span)
    };
    let op = match &model.op {
        Op::Assign(place, _) => {
            let old = load_anywhere(types, place);
            Op::Assign(old.as_place()?.clone(), select(old))
        }
        Op::If(_, fail, _) => {
            // The `and` keeps an engine from branching on `holds`.
            let test = select(Expr::truth(false, model.span)).apply(BinaryOp::And, Expr::truth(true, model.span));
            Op::If(test, fail.clone(), Vec::new())
        }
        _ => Op::Log(select(Expr::integer(EMPTY_RECORD, model.span)), Vec::new()),
    };
    Some(Instruction { op, span: model.span })
}

pub fn run(code: &Code, routine: &mut Routine) {
    // The locals of a recursive routine start with what other frames have left, which is no safe position.
    if routine.is_recursive {
        return;
    }
    let types = &code.types;
    rewrite_each(&mut routine.body, &mut |instruction, out| {
        let Op::If(test, yes, no) = &instruction.op else { return out.push(instruction) };
        let total: Option<usize> = yes.iter().chain(no).map(|inner| cost(types, inner)).sum();
        if total.is_none_or(|total| total > MOST_COST) || yes.len() + no.len() > 2 * MOST_COST {
            return out.push(instruction);
        }
        let holds = routine.frame.add(types, "holds", TypeId::BOOLEAN, false);
        out.push(Op::Assign(holds.clone(), test.clone()).into());
        out.extend(interleave(yes, no).into_iter().filter_map(|pair| selecting(types, &load(types, &holds), pair)));
    });
}

#[cfg(test)]
mod tests {
    use super::super::assert_becomes;

    #[test]
    fn what_both_sides_do_is_merged_and_the_rest_keeps_its_old_value() {
        assert_becomes(
            "select",
            "global s: 0..9  global n: int
             entry f(a: 0..9) { if a < 3 { n := n + 1  s := 1  log 4 () } else { s := a } }",
            "entry f(a: 0..9) {
               holds := a < 3
               n := select(holds, n +! 1, n)
               s := select(holds, 1, a)
               log select(holds, 4, 0) ()
             }",
        );
    }

    #[test]
    fn a_failure_inside_happens_only_on_its_side() {
        assert_becomes(
            "select",
            "entry f(a: 0..9) { if a < 3 { a := 0 } else { if a = 9 { fail NoAnswer } } }",
            "entry f(a: 0..9) { holds := a < 3  a := select(holds, 0, a)  if select(holds, 0, a = 9) and 1 { fail NoAnswer } }",
        );
    }

    #[test]
    fn what_is_safe_only_on_its_own_side_stays_a_branch() {
        for body in [
            "entry f(k: 0..9) { if k < 4 { row[k] := 1 } }",
            "entry f(k: 0..9) { if k < 4 { k := row[k] } }",
            "entry f(k: 0..9) { if k > 0 { k := 9 /! k } }",
        ] {
            assert_becomes("select", &format!("global row: [4]0..9 {body}"), body);
        }
    }
}
