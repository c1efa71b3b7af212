//! Requirements as Boolean combinations of small tests, each of which reads only a few components.

use crate::ir::*;
use std::collections::BTreeSet;

pub enum Formula {
    Constant(bool),
    /// By its place among the tests.
    Test(usize),
    Not(Box<Formula>),
    And(Box<[Formula; 2]>),
    Or(Box<[Formula; 2]>),
}

#[derive(Default)]
pub struct Requirements<'a> {
    /// Each is a part of a condition.
    pub tests: Vec<(&'a Condition, &'a Expr)>,
    /// For each, the processes that it reads.
    pub read: Vec<BTreeSet<ProcessId>>,
    pub never: Vec<(Formula, &'a str)>,
    /// A marked state meets them all.
    pub marks: Vec<Formula>,
    /// The stimuli that may happen only where a formula holds.
    pub needs: Vec<(Vec<usize>, Formula, &'a str)>,
    pub controllable: Vec<SignalId>,
}

impl<'a> Requirements<'a> {
    pub fn formula(&mut self, condition: &'a Condition) -> Formula {
        self.split(condition, &condition.predicate.test)
    }

    fn split(&mut self, condition: &'a Condition, test: &'a Expr) -> Formula {
        let is_whole = !condition.predicate.setup.is_empty();
        let mut both = |one, other| Box::new([self.split(condition, one), self.split(condition, other)]);
        match &test.kind {
            _ if is_whole => {}
            ExprKind::Constant(word) => return Formula::Constant(*word != 0),
            ExprKind::Binary(BinaryOp::And, sides) => return Formula::And(both(&sides[0], &sides[1])),
            ExprKind::Binary(BinaryOp::Or, sides) => return Formula::Or(both(&sides[0], &sides[1])),
            ExprKind::If(parts) if parts[2].as_constant() == Some(0) => {
                return Formula::And(both(&parts[0], &parts[1]));
            }
            ExprKind::If(parts) if parts[1].as_constant() == Some(1) => return Formula::Or(both(&parts[0], &parts[2])),
            ExprKind::Unary(UnaryOp::Not, inner) => return Formula::Not(self.split(condition, inner).into()),
            _ => {}
        }
        let mut read = BTreeSet::from_iter(condition.probes.iter().filter(|_| is_whole).map(|probe| probe.process));
        test.for_each_read(&mut |place| {
            if let Root::Variable(id) = place.root {
                read.insert(condition.probes[id.0 as usize].process);
            }
        });
        read.extend(read.is_empty().then_some(ProcessId(0)));
        self.tests.push((condition, test));
        self.read.push(read);
        Formula::Test(self.tests.len() - 1)
    }
}
