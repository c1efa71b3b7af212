//! Makes one switch of a switch whose cases each begin with another on the same value.
//!
//! One jump on both values is mispredicted once, where two may be twice.

use super::places::{is_same, load_anywhere};
use crate::code::*;
use crate::ir::*;

/// Fewer are told apart by comparisons.
const FEWEST_CASES: usize = 3;
/// What stands before an inner switch is copied into each of its cases.
const LONGEST_PREFIX: usize = 6;
/// Of the table of jumps.
const MOST_ENTRIES: u128 = 1 << 20;

/// What a list switches on after only a few assignments, if that can be read before them. `prefix` has those so far.
fn first_switch<'l>(list: &'l [Instruction], prefix: &mut Vec<&'l Instruction>) -> Option<&'l Expr> {
    let at = list.iter().position(|instruction| !matches!(instruction.op, Op::Assign(..)))?;
    prefix.extend(&list[..at]);
    match &list[at].op {
        _ if prefix.len() > LONGEST_PREFIX => None,
        Op::Region(parts) => first_switch(&parts[0].body, prefix),
        Op::Switch(on, cases, _) if cases.len() + 1 >= FEWEST_CASES => Some(on),
        _ => None,
    }
}

/// The fixed place from which a list's first switch takes its value.
fn source<'l>(frame: &Frame, list: &'l [Instruction]) -> Option<&'l Place> {
    let mut prefix = Vec::new();
    let mut place = first_switch(list, &mut prefix)?.as_place()?;
    let is_reference = |root| matches!(root, Root::Local(id) if frame.locals[id].is_reference);
    for instruction in prefix.into_iter().rev() {
        match &instruction.op {
            Op::Assign(to, value) if to.root == place.root => {
                place = value.as_place().filter(|_| to.as_local().is_some())?
            }
            Op::Assign(to, _) if is_reference(to.root) => return None,
            _ => {}
        }
    }
    Some(place).filter(|place| place.fixed_offset().is_some() && !is_reference(place.root))
}

struct Fuser<'a> {
    routine: &'a mut Routine,
    /// The values of the inner switches are from 0 to less than this.
    width: Word,
    cases: Vec<(Word, Vec<Instruction>)>,
    /// What was around and after the inner switches.
    parts: Vec<Part>,
}

impl Fuser<'_> {
    fn ending(mut list: Vec<Instruction>, next: Option<Label>) -> Vec<Instruction> {
        if let Some(next) = next {
            end_with_jump(&mut list, next);
        }
        list
    }

    /// Makes cases from `first` on of a list that [`first_switch`] accepts. Its end goes to `next`.
    fn open(&mut self, first: Word, mut list: Vec<Instruction>, mut prefix: Vec<Instruction>, mut next: Option<Label>) {
        let at = list.iter().take_while(|instruction| matches!(instruction.op, Op::Assign(..))).count();
        let rest = list.split_off(at + 1);
        let inner = list.pop().map(|instruction| instruction.op);
        prefix.extend(list);
        let mut suffix = None;
        if !rest.is_empty() {
            let label = self.routine.new_label();
            suffix = Some(Part::new(label, Self::ending(rest, next)));
            next = Some(label);
        }
        match inner {
            Some(Op::Region(mut parts)) => {
                self.open(first, parts.remove(0).body, prefix, next);
                self.parts.extend(parts.into_iter().map(|part| Part { body: Self::ending(part.body, next), ..part }));
            }
            Some(Op::Switch(_, cases, other)) => {
                let default = self.routine.new_label();
                self.parts.push(Part::new(default, Self::ending(other, next)));
                let mut cases = cases.into_iter().peekable();
                for value in 0..self.width {
                    let body = match cases.next_if(|case| case.0 == value) {
                        Some(case) => Self::ending(case.1, next),
                        None => vec![Op::Jump(default).into()],
                    };
                    self.cases.push((first + value, prefix.iter().cloned().chain(body).collect()));
                }
            }
            _ => unreachable!("`first_switch` accepts nothing else"),
        }
        self.parts.extend(suffix);
    }
}

fn fuse(types: &Types, routine: &mut Routine, instruction: &mut Instruction) -> Option<()> {
    let Op::Switch(on, cases, other) = &mut instruction.op else { return None };
    let inner = cases.iter().find_map(|case| source(&routine.frame, &case.1))?.clone();
    let shares = |list: &[Instruction]| source(&routine.frame, list).is_some_and(|place| is_same(place, &inner));
    let is_shared: Vec<bool> = cases.iter().map(|case| shares(&case.1)).collect();
    let values = types[inner.ty].interval();
    let entries = on.range.count().checked_mul(values.count()).filter(|&entries| entries <= MOST_ENTRIES)?;
    let instructions: usize = cases.iter().map(|case| size(&case.1)).sum();
    let is_dense =
        2 * is_shared.iter().filter(|&&each| each).count() > cases.len() && entries <= 4 * instructions as u128;
    if !is_dense || values.low != 0 || on.range.low < 0 || on.as_local().is_none() {
        return None;
    }
    let mut fuser = Fuser { routine, width: values.high + 1, cases: Vec::new(), parts: Vec::new() };
    let mut unshared = Vec::new();
    for ((value, body), is_shared) in std::mem::take(cases).into_iter().zip(is_shared) {
        if is_shared { fuser.open(value * fuser.width, body, Vec::new(), None) } else { unshared.push((value, body)) }
    }
    let rest = if unshared.is_empty() {
        std::mem::take(other)
    } else {
        vec![Op::Switch(on.clone(), unshared, std::mem::take(other)).into()]
    };
    // The inner value is known last, so it is only added.
    let row = on.clone().apply(BinaryOp::Multiply, Expr::integer(fuser.width, on.span));
    let both = row.apply(BinaryOp::Add, Expr { range: values, ..load_anywhere(types, &inner) });
    let first = Part::new(fuser.routine.new_label(), vec![Op::Switch(both, fuser.cases, rest).into()]);
    fuser.parts.insert(0, first);
    instruction.op = Op::Region(fuser.parts);
    Some(())
}

pub fn run(code: &Code, routine: &mut Routine) {
    let mut body = std::mem::take(&mut routine.body);
    rewrite_each(&mut body, &mut |mut instruction, out| {
        fuse(&code.types, routine, &mut instruction);
        out.push(instruction);
    });
    routine.body = body;
}

#[cfg(test)]
mod tests {
    use super::super::assert_becomes;

    #[test]
    fn two_switches_become_one() {
        assert_becomes(
            "fuse",
            "global s: 0..2
             entry f(i: 0..2, n: int) { switch i {
               case 0: n := 1 switch s { case 0: log 1 () case 1: log 2 () }
               case 1: switch s { case 0: log 3 () case 2: log 4 () default: log 5 () } log 6 ()
               default: log 7 ()
             } }",
            "entry f(i: 0..2, n: int) { region {
               part 1: switch (i * 3) + s {
                 case 0: n := 1 log 1 () case 1: n := 1 log 2 () case 2: n := 1 jump 2
                 case 3: log 3 () jump 4 case 4: jump 3 case 5: log 4 () jump 4
                 default: log 7 ()
               }
               part 2:
               part 3: log 5 () jump 4
               part 4: log 6 ()
             } }",
        );
    }

    #[test]
    fn a_value_that_a_case_changes_first_is_not_read_earlier() {
        let body = "entry f(i: 0..1) { switch i { case 0: s := 1 switch s { case 0: log 1 () case 1: log 2 () } } }";
        assert_becomes("fuse", &format!("global s: 0..2 {body}"), body);
    }
}
