//! Carries facts forward through a routine, for the passes that rewrite it by what they know at each point.
//!
//! On the way, a test that has become constant is replaced by its side, and what cannot be reached is dropped.

use crate::code::*;
use crate::ir::{Expr, Word};
use rustc_hash::{FxHashMap, FxHashSet};

pub trait Analysis {
    /// By default nothing is known.
    type Facts: Clone + Default;

    /// Keeps what another path knows too.
    fn meet(facts: &mut Self::Facts, other: &Self::Facts);

    /// Rewrites an instruction's own operands, and notes its effects. New instructions can be put before it.
    fn visit(&mut self, instruction: &mut Instruction, facts: &mut Self::Facts, before: &mut Vec<Instruction>);

    /// Makes the facts before a loop hold at the start of every round. `repeated` has the loop itself, and then
    /// all in it that can lead to another round.
    fn enter_loop(&mut self, repeated: &[&Instruction], facts: &mut Self::Facts, before: &mut Vec<Instruction>);

    /// Notes what an expression has turned out to be.
    fn learn(&self, _facts: &mut Self::Facts, _expr: &Expr, _value: Word) {}
}

struct Walker<'a, A: Analysis> {
    analysis: &'a mut A,
    /// What all jumps to each label have known so far.
    jumps: FxHashMap<Label, A::Facts>,
}

fn add_repeated<'a>(list: &'a [Instruction], own_labels: &FxHashSet<Label>, all: &mut Vec<&'a Instruction>) {
    if leaves(list) && !jumps(list).iter().any(|label| own_labels.contains(label)) {
        return;
    }
    for instruction in list {
        all.push(instruction);
        instruction.inner().for_each(|inner| add_repeated(inner, own_labels, all));
    }
}

/// The instructions of a loop's body after which there can be another round.
pub fn repeated(body: &[Instruction]) -> Vec<&Instruction> {
    let mut all = Vec::new();
    add_repeated(body, &labels(body).into_iter().collect(), &mut all);
    all
}

impl<A: Analysis> Walker<'_, A> {
    fn join(ends: impl IntoIterator<Item = Option<A::Facts>>) -> Option<A::Facts> {
        ends.into_iter().flatten().reduce(|mut common, other| {
            A::meet(&mut common, &other);
            common
        })
    }

    fn given(&self, facts: &A::Facts, expr: &Expr, value: Word) -> A::Facts {
        let mut facts = facts.clone();
        self.analysis.learn(&mut facts, expr, value);
        facts
    }

    /// Gives the facts at the end, if that can be reached.
    fn list(&mut self, list: &mut Vec<Instruction>, facts: A::Facts) -> Option<A::Facts> {
        let old = std::mem::replace(list, Vec::with_capacity(list.len()));
        self.append(old, facts, list)
    }

    fn append(&mut self, list: Vec<Instruction>, facts: A::Facts, out: &mut Vec<Instruction>) -> Option<A::Facts> {
        list.into_iter().try_fold(facts, |facts, instruction| self.instruction(instruction, facts, out))
    }

    fn instruction(
        &mut self,
        mut this: Instruction,
        mut facts: A::Facts,
        out: &mut Vec<Instruction>,
    ) -> Option<A::Facts> {
        if let Op::While(_, body) = &this.op {
            self.analysis.enter_loop(&[vec![&this], repeated(body)].concat(), &mut facts, out);
        }
        self.analysis.visit(&mut this, &mut facts, out);
        let end = match &mut this.op {
            Op::If(test, yes, no) => {
                if let Some(word) = test.as_constant() {
                    return self.append(std::mem::take(if word != 0 { yes } else { no }), facts, out);
                }
                let after_yes = self.list(yes, self.given(&facts, test, 1));
                self.analysis.learn(&mut facts, test, 0);
                Self::join([after_yes, self.list(no, facts)])
            }
            Op::Switch(on, cases, other) => {
                if let Some(word) = on.as_constant() {
                    let case = cases.iter_mut().find(|case| case.0 == word).map_or(other, |case| &mut case.1);
                    return self.append(std::mem::take(case), facts, out);
                }
                let mut common = self.list(other, facts.clone());
                for (value, body) in cases {
                    common = Self::join([common, self.list(body, self.given(&facts, on, *value))]);
                }
                common
            }
            Op::While(test, _) if test.as_constant() == Some(0) => return Some(facts),
            Op::While(test, body) => {
                self.list(body, self.given(&facts, test, 1));
                test.as_constant().is_none().then(|| self.given(&facts, test, 0))
            }
            Op::Region(parts) => {
                let end = self.region(parts, facts);
                if let [only] = &mut parts[..] {
                    out.append(&mut only.body);
                    return end;
                }
                end
            }
            Op::Jump(label) => {
                let all = Self::join([self.jumps.remove(label), Some(facts)]);
                self.jumps.extend(all.map(|all| (*label, all)));
                None
            }
            Op::Return(_) | Op::Fail(..) => None,
            _ => Some(facts),
        };
        out.push(this);
        end
    }

    fn region(&mut self, parts: &mut Vec<Part>, facts: A::Facts) -> Option<A::Facts> {
        self.jumps.insert(parts[0].label, facts);
        // What a jump back will know cannot be told yet.
        let mut passed = FxHashSet::default();
        for part in parts.iter() {
            passed.insert(part.label);
            let back = jumps(&part.body).into_iter().filter(|label| passed.contains(label));
            self.jumps.extend(back.map(|label| (label, A::Facts::default())));
        }
        let mut common = None;
        parts.retain_mut(|part| {
            let Some(facts) = self.jumps.remove(&part.label) else { return false };
            common = Self::join([common.take(), self.list(&mut part.body, facts)]);
            true
        });
        common
    }
}

/// Gives the facts at the end of the list, if that can be reached.
pub fn rewrite_from<A: Analysis>(analysis: &mut A, list: &mut Vec<Instruction>, facts: A::Facts) -> Option<A::Facts> {
    Walker { analysis, jumps: FxHashMap::default() }.list(list, facts)
}

pub fn rewrite<A: Analysis>(analysis: &mut A, body: &mut Vec<Instruction>) {
    rewrite_from(analysis, body, A::Facts::default());
}
