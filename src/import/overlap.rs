//! Whether two guards can hold together.

use super::expr::{Expr, FALSE, TRUE};
use super::plant::{Plant, Type};

/// Cases that are tried before the answer is "perhaps".
const CASES: usize = 2000;

/// False only if it is certain. Which states can be reached plays no part.
pub fn may_overlap(plant: &Plant, first: &Expr, second: &Expr) -> bool {
    let both = Expr::all([first.clone(), second.clone()]);
    let mut cases = CASES;
    plant.written_out(&both, Default::default()).map_or(true, |both| may_hold(plant, &both, &mut cases))
}

fn may_hold(plant: &Plant, condition: &Expr, cases: &mut usize) -> bool {
    if *cases == 0 {
        return true;
    }
    *cases -= 1;
    match condition.leaves().first() {
        Some(&&Expr::At(automaton, _)) => (0..plant.automata[automaton].locations.len())
            .any(|location| may_hold(plant, &condition.given_location(automaton, location), cases)),
        Some(&leaf @ &Expr::Variable(variable)) => values(plant, plant.variables[variable].of).any(|value| {
            let rest = condition.replaced(&mut |other| (other == leaf).then(|| value.clone()));
            may_hold(plant, &rest, cases)
        }),
        _ => *condition != FALSE,
    }
}

fn values(plant: &Plant, of: Type) -> Box<dyn Iterator<Item = Expr>> {
    match of {
        Type::Boolean => Box::new([FALSE, TRUE].into_iter()),
        Type::Integer(bounds) => {
            let (low, high) = bounds.unwrap_or((i64::MIN, i64::MAX));
            Box::new((low..=high).map(Expr::Number))
        }
        Type::Enumeration(enumeration) => {
            let count = plant.enumerations[enumeration].literals.len();
            Box::new((0..count).map(move |literal| Expr::Literal(enumeration, literal)))
        }
    }
}
