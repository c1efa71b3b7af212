//! What the grammars' actions call to make nodes.

use super::ast::*;
use crate::base::diagnostic::Diagnostic;
use crate::base::limits;
use crate::base::source::Span;

pub type Problems = Vec<Diagnostic>;

impl ExprKind {
    pub fn children(&self) -> Vec<&Expr> {
        match self {
            ExprKind::Field(inner, _)
            | ExprKind::Not(inner)
            | ExprKind::Negate(inner)
            | ExprKind::Choice(_, inner)
            | ExprKind::Parenthesised(inner) => vec![inner],
            ExprKind::Apply(head, rest) => std::iter::once(&**head).chain(rest).collect(),
            ExprKind::Call(_, items) | ExprKind::Positional(items) => items.iter().collect(),
            ExprKind::Binary(_, left, right) => vec![left, right],
            ExprKind::If(test, yes, no) => vec![test, yes, no],
            ExprKind::Braces(items) => items.iter().map(|(_, item)| item).collect(),
            _ => Vec::new(),
        }
    }
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Expr {
        let depth = kind.children().iter().map(|child| child.depth + 1).max().unwrap_or(0);
        Expr { kind, span, depth }
    }

    pub fn as_name(&self) -> Option<&Name> {
        if let ExprKind::Name(name) = &self.kind { Some(name) } else { None }
    }
}

/// A node, cut off where it grows too deep for the passes that recurse over it.
pub fn expr(problems: &mut Problems, start: usize, kind: ExprKind, end: usize) -> Expr {
    let node = Expr::new(kind, Span::new(start, end));
    if node.depth <= limits::EXPRESSION_DEPTH {
        return node;
    }
    if problems.is_empty() {
        let message = format!("this expression is more than {} operators deep", limits::EXPRESSION_DEPTH);
        problems.push(Diagnostic::error(node.span, message).help("split it over several tasks"));
    }
    Expr::new(ExprKind::Invalid, node.span)
}

pub fn binary(problems: &mut Problems, left: Expr, operator: Operator, right: Expr) -> Expr {
    use Operator::*;
    let (start, end) = (left.span.start as usize, right.span.end as usize);
    let kind = match left.kind {
        // No arithmetic applies to a CHOICE, so `tag : a + b` tags the sum.
        ExprKind::Choice(tag, value) if matches!(operator, Add | Subtract | Concat | Multiply | Divide | Mod | Rem) => {
            ExprKind::Choice(tag, Box::new(binary(problems, *value, operator, right)))
        }
        _ => ExprKind::Binary(operator, Box::new(left), Box::new(right)),
    };
    expr(problems, start, kind, end)
}

pub fn unit(kind: UnitKind, name: Name, body: Body, items: Vec<Item>) -> Unit {
    Unit { kind, name, qualifier: None, instances: (None, None), body, items }
}

/// Joins each input that has no actions with a `provided` right after it, which is its enabling condition.
pub fn attach_conditions(parts: Vec<Part>) -> Vec<Part> {
    let mut joined: Vec<Part> = Vec::with_capacity(parts.len());
    for part in parts {
        match (joined.last_mut(), &part.trigger) {
            (Some(last), Trigger::Continuous { priority: None })
                if matches!(last.trigger, Trigger::Input { .. })
                    && last.actions.is_empty()
                    && last.provided.is_none() =>
            {
                last.span = last.span.to(part.span);
                (last.provided, last.actions) = (part.provided, part.actions);
            }
            _ => joined.push(part),
        }
    }
    joined
}

/// An ASN.1 constraint, before it is applied to its type.
pub enum Constraint {
    Values(Vec<Range>),
    Size(Vec<Range>),
    /// The values of another type. A string that holds an encoding stands for those too, as it does in TASTE.
    Like(Type),
    All(Vec<Constraint>),
    /// One that is not checked, such as WITH COMPONENTS.
    Descriptive,
}

impl Constraint {
    pub fn union(self, other: Constraint) -> Constraint {
        match (self, other) {
            (Constraint::Values(a), Constraint::Values(b)) => Constraint::Values([a, b].concat()),
            (Constraint::Size(a), Constraint::Size(b)) => Constraint::Size([a, b].concat()),
            _ => Constraint::Descriptive,
        }
    }

    pub fn except(self, gone: Constraint) -> Constraint {
        let outside = |range: Range| match range {
            Range::Compare(Operator::Equal, value) => {
                Constraint::Values(vec![Range::Compare(Operator::NotEqual, value)])
            }
            Range::Between(low, high) => {
                let sides = [(Operator::Less, low), (Operator::Greater, high)].into_iter();
                Constraint::Values(sides.filter_map(|(operator, end)| Some(Range::Compare(operator, end?))).collect())
            }
            Range::Compare(..) => Constraint::Descriptive,
        };
        match gone {
            Constraint::Values(ranges) => {
                Constraint::All([self].into_iter().chain(ranges.into_iter().map(outside)).collect())
            }
            _ => Constraint::All(vec![self, Constraint::Descriptive]),
        }
    }
}

fn flatten(constraints: Vec<Constraint>) -> Vec<Constraint> {
    let parts = |constraint| if let Constraint::All(inner) = constraint { flatten(inner) } else { vec![constraint] };
    constraints.into_iter().flat_map(parts).collect()
}

pub fn constrain(ty: Type, constraints: Vec<Constraint>) -> Type {
    let (constraints, span) = (flatten(constraints), ty.span);
    if constraints.len() > limits::NESTING {
        return Type { span, kind: TypeKind::Unsupported("a type with hundreds of constraints") };
    }
    let is_unchecked = constraints.iter().any(|constraint| matches!(constraint, Constraint::Descriptive));
    let ty = constraints.into_iter().fold(ty, |ty, constraint| match constraint {
        Constraint::Values(ranges) => Type { span, kind: TypeKind::Values(Box::new(ty), ranges) },
        Constraint::Size(ranges) => Type { span, kind: TypeKind::Size(Box::new(ty), ranges) },
        Constraint::Like(other) => other,
        Constraint::All(_) | Constraint::Descriptive => ty,
    });
    if is_unchecked { Type { span, kind: TypeKind::Unchecked(Box::new(ty)) } } else { ty }
}

/// An ASN.1 range. Each end comes with whether it is left out.
pub fn between(low: (Option<Expr>, bool), high: (Option<Expr>, bool)) -> Constraint {
    let ends = [(Operator::Greater, &low), (Operator::Less, &high)].into_iter().filter(|(_, end)| end.1);
    let mut all: Vec<Constraint> = ends
        .filter_map(|(operator, end)| Some(Constraint::Values(vec![Range::Compare(operator, end.0.clone()?)])))
        .collect();
    let closed = Constraint::Values(vec![Range::Between(low.0, high.0)]);
    if all.is_empty() {
        return closed;
    }
    all.insert(0, closed);
    Constraint::All(all)
}

/// A size is one interval, so several ranges that all apply to it are one constraint each.
pub fn size(constraints: Vec<Constraint>) -> Constraint {
    let of_size = |constraint| {
        if let Constraint::Values(ranges) = constraint { Constraint::Size(ranges) } else { Constraint::Descriptive }
    };
    let mut all: Vec<Constraint> = flatten(constraints).into_iter().map(of_size).collect();
    if all.len() == 1 { all.remove(0) } else { Constraint::All(all) }
}
