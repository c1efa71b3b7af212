//! Takes from a formula what only speaks of the loop of a run: `always eventually` and `eventually always` of formulas
//! about one state. Each would multiply the states of a tableau, and costs a search next to nothing as a mark.

use super::acceptance::{Acceptance, Marks};
use super::question::Formula;

/// Each case is a search of its own.
const MOST_CASES: usize = 64;
/// Marks count down from here, and a tableau's bits count up. They cannot meet, as a mark stands for two temporal words.
const FIRST_MARK: Marks = 1 << 62;

/// One way for a run to meet the formula.
#[derive(Clone)]
pub struct Case {
    /// What is left for a tableau.
    pub rest: Option<Formula>,
    pub acceptance: Acceptance,
}

pub struct Split {
    pub cases: Vec<Case>,
    /// Each mark, and the formula of the states that have it.
    pub marks: Vec<(Marks, Formula)>,
}

/// A formula, or with `holds` false its negation.
#[derive(Clone, Copy)]
struct Signed<'f> {
    formula: &'f Formula,
    holds: bool,
}

/// The outermost operator, once negations have been moved inside.
enum Shape<'f> {
    And([Signed<'f>; 2]),
    Or([Signed<'f>; 2]),
    Always(Signed<'f>),
    Eventually(Signed<'f>),
    Other,
}

fn is_about_one_state(formula: &Formula) -> bool {
    let is_temporal = matches!(formula, Formula::Always(_) | Formula::Eventually(_) | Formula::Until(_));
    !is_temporal && formula.operands().iter().all(is_about_one_state)
}

impl<'f> Signed<'f> {
    fn negated(self) -> Self {
        Signed { holds: !self.holds, ..self }
    }

    fn written(self) -> Formula {
        let formula = self.formula.clone();
        if self.holds { formula } else { Formula::Not(formula.into()) }
    }

    fn shape(self) -> Shape<'f> {
        let operand = |at: usize| Signed { formula: &self.formula.operands()[at], ..self };
        match (self.formula, self.holds) {
            (Formula::Not(_), _) => operand(0).negated().shape(),
            (Formula::And(_), true) | (Formula::Or(_), false) => Shape::And([operand(0), operand(1)]),
            (Formula::And(_), false) | (Formula::Or(_), true) => Shape::Or([operand(0), operand(1)]),
            (Formula::Implies(..), true) => Shape::Or([operand(0).negated(), operand(1)]),
            (Formula::Implies(..), false) => Shape::And([operand(0).negated(), operand(1)]),
            (Formula::Always(_), true) | (Formula::Eventually(_), false) => Shape::Always(operand(0)),
            (Formula::Always(_), false) | (Formula::Eventually(_), true) => Shape::Eventually(operand(0)),
            (Formula::Atom(_) | Formula::Until(_), _) => Shape::Other,
        }
    }
}

impl Case {
    fn and(&self, other: &Case) -> Case {
        let rests = self.rest.iter().chain(&other.rest).cloned();
        Case {
            rest: rests.reduce(|first, second| Formula::And([first, second].into())),
            acceptance: Acceptance::all([self.acceptance.clone(), other.acceptance.clone()]),
        }
    }

    /// The loop of a run is the same from whichever step on.
    fn eventually(self) -> Case {
        Case { rest: self.rest.map(|rest| Formula::Eventually(rest.into())), ..self }
    }
}

impl Split {
    /// Of a formula, or with `holds` false of its negation. Gives `None` for too many cases.
    pub fn new(formula: &Formula, holds: bool) -> Option<Split> {
        let mut this = Split { cases: Vec::new(), marks: Vec::new() };
        this.cases = this.cases_of(Signed { formula, holds })?;
        Some(this)
    }

    fn mark(&mut self, state: Signed) -> Marks {
        let mark = FIRST_MARK >> self.marks.len();
        self.marks.push((mark, state.written()));
        mark
    }

    /// If the formula speaks of the loop alone.
    fn acceptance_of(&mut self, formula: Signed) -> Option<Acceptance> {
        Some(match formula.shape() {
            Shape::And([first, second]) => Acceptance::all([self.acceptance_of(first)?, self.acceptance_of(second)?]),
            Shape::Or([first, second]) => Acceptance::any([self.acceptance_of(first)?, self.acceptance_of(second)?]),
            Shape::Always(inner) => match inner.shape() {
                Shape::Eventually(state) if is_about_one_state(state.formula) => Acceptance::Visits(self.mark(state)),
                _ => self.acceptance_of(inner)?,
            },
            Shape::Eventually(inner) => match inner.shape() {
                Shape::Always(state) if is_about_one_state(state.formula) => {
                    Acceptance::Avoids(self.mark(state.negated()))
                }
                _ => self.acceptance_of(inner)?,
            },
            Shape::Other => return None,
        })
    }

    fn cases_of(&mut self, formula: Signed) -> Option<Vec<Case>> {
        let marks_before = self.marks.len();
        if let Some(acceptance) = self.acceptance_of(formula) {
            return Some(vec![Case { rest: None, acceptance }]);
        }
        self.marks.truncate(marks_before);
        let cases = match formula.shape() {
            Shape::And([first, second]) => {
                let firsts = self.cases_of(first)?;
                let seconds = self.cases_of(second)?;
                firsts.iter().flat_map(|first| seconds.iter().map(|second| first.and(second))).collect()
            }
            Shape::Or([first, second]) => [self.cases_of(first)?, self.cases_of(second)?].concat(),
            Shape::Eventually(inner) => self.cases_of(inner)?.into_iter().map(Case::eventually).collect(),
            Shape::Always(_) | Shape::Other => Vec::new(),
        };
        if self.marks.len() == marks_before {
            return Some(vec![Case { rest: Some(formula.written()), acceptance: Acceptance::ALWAYS }]);
        }
        (cases.len() <= MOST_CASES).then_some(cases)
    }
}

#[cfg(test)]
mod tests;
