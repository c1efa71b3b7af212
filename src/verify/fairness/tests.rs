//! Holds the search with marks to the plain tableau, on random graphs and formulas.

use super::Split;
use crate::search::Graph;
use crate::values::domain::Random;
use crate::verify::lasso::{Lasso, Runs};
use crate::verify::question::{Atom, Formula};
use crate::verify::tableau::{Letter, Tableau};

const ATOMS: usize = 4;

fn bit(atom: Atom) -> usize {
    let (Atom::Condition(at) | Atom::Event(at)) = atom;
    at
}

fn random_graph(random: &mut Random) -> Graph {
    let count = 2 + random.below(8);
    let mut graph = Graph::default();
    for _ in 0..count {
        let targets = Vec::from_iter((0..1 + random.below(3)).map(|_| random.below(count) as u32));
        let labels = Vec::from_iter(targets.iter().map(|_| u64::from(random.below(4) == 0)));
        assert!(graph.extend(crate::search::Edges::All, &[(0, targets.len() as u32)], &targets, &labels));
    }
    graph
}

fn random_runs<'g>(graph: &'g Graph, random: &mut Random) -> Runs<'g> {
    Runs {
        graph,
        letter_of: graph.states().map(|_| random.below(1 << ATOMS) as u32).collect(),
        letters: (0..1 << ATOMS).collect(),
        first_states: vec![0],
        timers: 0,

        bytes: 1 << 30,
    }
}

fn random_formula(random: &mut Random, depth: usize) -> Formula {
    if depth == 0 {
        let atom = Formula::Atom(Atom::Condition(random.below(ATOMS)));
        return match random.below(5) {
            0 => atom,
            1 | 2 => Formula::Always(Formula::Eventually(atom.into()).into()),
            _ => Formula::Eventually(Formula::Always(atom.into()).into()),
        };
    }
    let kind = random.below(12);
    let mut part = || random_formula(random, depth - 1);
    match kind {
        0 => Formula::Not(part().into()),
        1 => Formula::Always(part().into()),
        2 => Formula::Eventually(part().into()),
        3 => Formula::Until([part(), part()].into()),
        4 | 5 => Formula::Or([part(), part()].into()),
        6..=8 => Formula::Implies([part(), part()].into(), String::new()),
        _ => Formula::And([part(), part()].into()),
    }
}

/// Whether a formula holds at a place of a word, which goes on at `again` after its end.
fn holds_at(formula: &Formula, word: &[Letter], again: usize, at: usize) -> bool {
    let part = |index: usize, at: usize| holds_at(&formula.operands()[index], word, again, at);
    let mut later = (at..word.len()).chain(again..at);
    match formula {
        Formula::Atom(atom) => word[at] >> bit(*atom) & 1 == 1,
        Formula::Not(_) => !part(0, at),
        Formula::And(_) => part(0, at) && part(1, at),
        Formula::Or(_) => part(0, at) || part(1, at),
        Formula::Implies(..) => !part(0, at) || part(1, at),
        Formula::Always(_) => later.all(|at| part(0, at)),
        Formula::Eventually(_) => later.any(|at| part(0, at)),
        Formula::Until(_) => later.find(|&at| part(1, at) || !part(0, at)).is_some_and(|at| part(1, at)),
    }
}

fn is_fair_run_of(formula: &Formula, runs: &Runs, lasso: &Lasso) -> bool {
    let steps = [&lasso.path[..], &lasso.round].concat();
    let word = Vec::from_iter(steps.iter().map(|step| Letter::from(runs.letter_of[step.0 as usize])));
    let next_states = steps[1..].iter().chain(&lasso.round[..1]).map(|step| step.0);
    let is_joined = steps.iter().map(|step| runs.graph.targets[step.1]).eq(next_states);
    let is_fair = lasso.round.iter().any(|step| runs.graph.labels[step.1] == 0);
    is_joined && is_fair && holds_at(formula, &word, lasso.path.len(), 0)
}

#[test]
fn marks_agree_with_the_plain_tableau() {
    let mut verdicts = [0, 0];
    for seed in 0..3000 {
        let random = &mut Random(seed);
        let graph = random_graph(random);
        let runs = random_runs(&graph, random);
        let formula = random_formula(random, 1 + seed as usize % 3);
        let negated = Formula::Not(formula.clone().into());
        for (holds, wanted) in [(true, &formula), (false, &negated)] {
            let plain = runs.has_one(&Tableau::new(&formula, holds, &bit)).unwrap();
            let tableaux = Tableau::with_marks(&Split::new(&formula, holds).unwrap(), &bit);
            let found = tableaux.iter().find_map(|tableau| runs.find(tableau).unwrap());
            assert_eq!(found.is_some(), plain, "seed {seed}: {wanted:?}");
            assert!(found.is_none_or(|lasso| is_fair_run_of(wanted, &runs, &lasso)), "seed {seed}: {wanted:?}");
            verdicts[usize::from(plain)] += 1;
        }
    }
    assert!(verdicts.iter().all(|&count| count > 1000), "{verdicts:?}");
}
