//! Expressions over a plant's state. The constructors fold constants, so that what is written stays short.

pub use crate::syntax::cif::ast::Operator;

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Boolean(bool),
    Number(i64),
    /// An enumeration, and the place of one of its literals.
    Literal(usize, usize),
    Variable(usize),
    /// An automaton, and one of its locations.
    At(usize, usize),
    Defined(usize),
    Not(Box<Expr>),
    All(Vec<Expr>),
    Any(Vec<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    If(Box<Expr>, Box<Expr>, Box<Expr>),
}

pub const TRUE: Expr = Expr::Boolean(true);
pub const FALSE: Expr = Expr::Boolean(false);

impl Expr {
    pub fn is_constant(&self) -> bool {
        matches!(self, Expr::Boolean(_) | Expr::Number(_) | Expr::Literal(..))
    }

    pub fn negated(self) -> Expr {
        match self {
            Expr::Boolean(value) => Expr::Boolean(!value),
            Expr::Not(operand) => *operand,
            other => Expr::Not(Box::new(other)),
        }
    }

    pub fn all(operands: impl IntoIterator<Item = Expr>) -> Expr {
        let mut kept = Vec::new();
        for operand in operands {
            match operand {
                Expr::Boolean(true) => {}
                Expr::Boolean(false) => return FALSE,
                Expr::All(inner) => kept.extend(inner),
                other => kept.push(other),
            }
        }
        if kept.len() > 1 { Expr::All(kept) } else { kept.pop().unwrap_or(TRUE) }
    }

    pub fn any(operands: impl IntoIterator<Item = Expr>) -> Expr {
        let mut kept = Vec::new();
        for operand in operands {
            match operand {
                Expr::Boolean(false) => {}
                Expr::Boolean(true) => return TRUE,
                Expr::Any(inner) => kept.extend(inner),
                other => kept.push(other),
            }
        }
        if kept.len() > 1 { Expr::Any(kept) } else { kept.pop().unwrap_or(FALSE) }
    }

    pub fn binary(operator: Operator, left: Expr, right: Expr) -> Expr {
        let folded = match (operator, &left, &right) {
            (_, &Expr::Number(left), &Expr::Number(right)) => computed(operator, left, right),
            (Operator::Equal, ..) if left.is_constant() && right.is_constant() => Some(Expr::Boolean(left == right)),
            (Operator::Unequal, ..) if left.is_constant() && right.is_constant() => Some(Expr::Boolean(left != right)),
            _ => None,
        };
        folded.unwrap_or_else(|| Expr::Binary(operator, Box::new(left), Box::new(right)))
    }

    pub fn conditional(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
        match condition {
            Expr::Boolean(false) => otherwise,
            Expr::Boolean(true) => then,
            _ if then == otherwise => then,
            _ => Expr::If(Box::new(condition), Box::new(then), Box::new(otherwise)),
        }
    }

    pub fn operands(&self) -> Vec<&Expr> {
        match self {
            Expr::Not(operand) => vec![operand],
            Expr::All(operands) | Expr::Any(operands) => operands.iter().collect(),
            Expr::Binary(_, left, right) => vec![left, right],
            Expr::If(condition, then, otherwise) => vec![condition, then, otherwise],
            _ => Vec::new(),
        }
    }

    /// Its variables, locations and defined names, from left to right.
    pub fn leaves(&self) -> Vec<&Expr> {
        let mut leaves = Vec::new();
        let mut waiting = vec![self];
        while let Some(next) = waiting.pop() {
            match next {
                Expr::Variable(_) | Expr::At(..) | Expr::Defined(_) => leaves.push(next),
                _ => waiting.extend(next.operands().into_iter().rev()),
            }
        }
        leaves
    }

    /// With something in the place of each leaf for which `replace` has it.
    pub fn replaced(&self, replace: &mut dyn FnMut(&Expr) -> Option<Expr>) -> Expr {
        match self {
            Expr::Not(operand) => operand.replaced(replace).negated(),
            Expr::All(operands) => Expr::all(operands.iter().map(|each| each.replaced(replace))),
            Expr::Any(operands) => Expr::any(operands.iter().map(|each| each.replaced(replace))),
            Expr::Binary(operator, left, right) => {
                Expr::binary(*operator, left.replaced(replace), right.replaced(replace))
            }
            Expr::If(condition, then, otherwise) => {
                Expr::conditional(condition.replaced(replace), then.replaced(replace), otherwise.replaced(replace))
            }
            leaf => replace(leaf).unwrap_or_else(|| leaf.clone()),
        }
    }

    /// As it is while `automaton` is in `location`.
    pub fn given_location(&self, automaton: usize, location: usize) -> Expr {
        self.replaced(&mut |leaf| match *leaf {
            Expr::At(owner, other) if owner == automaton => Some(Expr::Boolean(other == location)),
            _ => None,
        })
    }
}

/// Nothing if it overflows.
fn computed(operator: Operator, left: i64, right: i64) -> Option<Expr> {
    Some(match operator {
        Operator::Equal => Expr::Boolean(left == right),
        Operator::Unequal => Expr::Boolean(left != right),
        Operator::Less => Expr::Boolean(left < right),
        Operator::AtMost => Expr::Boolean(left <= right),
        Operator::Greater => Expr::Boolean(left > right),
        Operator::AtLeast => Expr::Boolean(left >= right),
        Operator::Add => Expr::Number(left.checked_add(right)?),
        Operator::Subtract => Expr::Number(left.checked_sub(right)?),
        Operator::Multiply => Expr::Number(left.checked_mul(right)?),
        Operator::Divide => Expr::Number(left.checked_div(right)?),
        Operator::Remainder => Expr::Number(left.checked_rem(right)?),
    })
}
