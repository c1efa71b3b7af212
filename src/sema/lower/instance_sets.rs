//! What a condition means where it names a set of instances with no number.

use crate::ir::*;
use crate::sema::widening::Sets;
use crate::sema::{Checker, Outcome};
use crate::syntax::ast::{self, ExprKind as Syntax, Operator};
use crate::syntax::taste::Purpose;
use std::collections::BTreeSet;

/// Of instances, for the sets that one condition names with no number.
const MOST_COMBINATIONS: usize = 4096;

impl Checker<'_> {
    fn bare_sets(&self, expr: &ast::Expr) -> BTreeSet<ProcessId> {
        match self.subject(expr) {
            Some((id, None, _)) if self.program.processes[id].max_instances > 1 => BTreeSet::from([id]),
            Some(_) => BTreeSet::new(),
            None => expr.kind.children().into_iter().flat_map(|child| self.bare_sets(child)).collect(),
        }
    }

    fn share_a_set(&self, one: &ast::Expr, other: &ast::Expr) -> bool {
        !self.bare_sets(one).is_disjoint(&self.bare_sets(other))
    }

    /// Whether it may matter if two mentions of a set are one instance.
    pub fn has_two_readings(&self, expr: &ast::Expr) -> bool {
        match &expr.kind {
            Syntax::Parenthesised(inner) => self.has_two_readings(inner),
            Syntax::Not(inner) => self.has_two_readings(inner) || self.negates_a_choice(inner),
            Syntax::Binary(Operator::And, left, right) if self.share_a_set(left, right) => true,
            Syntax::Binary(Operator::And | Operator::Or, left, right) => {
                self.has_two_readings(left) || self.has_two_readings(right)
            }
            _ => false,
        }
    }

    fn negates_a_choice(&self, negated: &ast::Expr) -> bool {
        match &negated.kind {
            Syntax::Parenthesised(inner) => self.negates_a_choice(inner),
            Syntax::Binary(Operator::Or, left, right) => self.share_a_set(left, right),
            _ => false,
        }
    }

    /// In a formula, `not` means the same inside a condition as outside one: no instance meets what follows it.
    pub fn over_instances(&mut self, expr: &ast::Expr, purpose: Purpose) -> Outcome<Predicate> {
        let is_apart =
            self.request.widening.sets == Sets::AnyOnEachSide && matches!(purpose, Purpose::Never | Purpose::Atom);
        if self.bare_sets(expr).is_empty() || !(is_apart || purpose == Purpose::Atom) {
            return self.for_any_instance(expr);
        }
        let (op, left, right) = match &expr.kind {
            Syntax::Parenthesised(inner) => return self.over_instances(inner, purpose),
            Syntax::Not(inner) => {
                let Predicate { setup, test } = self.over_instances(inner, purpose)?;
                return Ok(Predicate { setup, test: Expr { span: expr.span, ..test.negated() } });
            }
            Syntax::Binary(Operator::Or, left, right) => (BinaryOp::Or, left, right),
            Syntax::Binary(Operator::And, left, right) if is_apart || !self.share_a_set(left, right) => {
                (BinaryOp::And, left, right)
            }
            _ => return self.for_any_instance(expr),
        };
        let left = self.over_instances(left, purpose).map(|left| self.kept_apart(left))?;
        let right = self.over_instances(right, purpose).map(|right| self.kept_apart(right))?;
        let test = Expr::binary(op, left.test, right.test, expr.span);
        Ok(Predicate { setup: [left.setup, right.setup].concat(), test })
    }

    /// The bare name of a set of instances means any one of them, and the same one wherever it stands.
    fn for_any_instance(&mut self, expr: &ast::Expr) -> Outcome<Predicate> {
        self.probing.get_or_insert_default().meant.clear();
        let (mut all, mut tests) = (self.whole_test(expr)?, Vec::new());
        loop {
            let (processes, meant) = (&self.program.processes, &mut self.probing.get_or_insert_default().meant);
            let Some(next) = meant.iter().position(|(id, number)| *number < processes[*id].max_instances) else {
                break;
            };
            meant[..next].iter_mut().for_each(|each| each.1 = 1);
            meant[next].1 += 1;
            if tests.len() == MOST_COMBINATIONS {
                return self.error(
                    expr.span,
                    "the sets named here have too many combinations of instances; give some a number, as in `p(1)`",
                );
            }
            // The temporaries of one test are used again by the next.
            if !all.setup.is_empty() && tests.is_empty() {
                all = self.kept_apart(all);
            }
            let other = self.whole_test(expr)?;
            let other = if other.setup.is_empty() { other } else { self.kept_apart(other) };
            all.setup.extend(other.setup);
            tests.push(other.test);
        }
        tests.insert(0, all.test);
        Ok(Predicate { setup: all.setup, test: Expr::join(BinaryOp::Or, tests, expr.span) })
    }

    fn whole_test(&mut self, expr: &ast::Expr) -> Outcome<Predicate> {
        self.predicate(expr).and_then(|predicate| self.once_taken(expr, predicate))
    }

    fn kept_apart(&mut self, Predicate { mut setup, test }: Predicate) -> Predicate {
        let (holds, span) = (self.local("holds", TypeId::BOOLEAN, false), test.span);
        setup.push(Stmt { kind: StmtKind::Assign(holds.clone(), test), span });
        Predicate { setup, test: self.load(&holds) }
    }
}
