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
