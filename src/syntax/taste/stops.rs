//! Stop conditions: `always`, `never`, `eventually` or `filter_out`, and then an expression.

use crate::base::diagnostic::{Diagnostic, Diagnostics};
use crate::base::source::{File, Span};
use crate::syntax::ast::{Expr, ExprKind};
use crate::syntax::token::{self, Token};

/// What a search does with a condition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Purpose {
    Never,
    Mark,
    End,
    /// It goes no further from a state that meets it.
    Cut,
    /// It is part of a formula.
    Atom,
    /// Every run must come to it.
    Goal,
}

#[derive(Clone, Debug)]
pub struct Demand {
    pub purpose: Purpose,
    pub condition: Expr,
    /// What to say of a run that goes against it.
    pub complaint: String,
}

pub fn parse_stop_conditions(file: &File, diagnostics: &mut Diagnostics) -> Vec<Demand> {
    const WORDS: [(&str, Purpose); 4] = [
        ("always", Purpose::Never),
        ("never", Purpose::Never),
        ("eventually", Purpose::Goal),
        ("filter_out", Purpose::Cut),
    ];
    let mut problems = Vec::new();
    let tokens = token::scan(file, &mut problems).0;
    let clause = |tokens: &[token::Spanned]| {
        let (first, span) = (Span::new(tokens[0].0, tokens[0].2), Span::new(tokens[0].0, tokens[tokens.len() - 1].2));
        let &(word, purpose) =
            WORDS.iter().find(|known| token::is_word(Ok(tokens[0].1), known.0)).ok_or_else(|| {
                Diagnostic::error(first, "expected `always`, `never`, `eventually` or `filter_out`")
                    .suggest(&file.text[file.range(first)], WORDS.map(|known| known.0))
            })?;
        let written = crate::syntax::expression(file, first.end as usize, &tokens[1..])?;
        let condition = if word == "always" { Expr::new(ExprKind::Not(written.into()), span) } else { written };
        let (text, line) = (
            Vec::from_iter(file.text[file.range(span)].split_whitespace()).join(" "),
            file.position(file.range(span).start).0,
        );
        Ok(Demand { purpose, condition, complaint: format!("`{text}` ({}:{line}) is broken", file.name) })
    };
    let clauses = tokens.split(|each| each.1 == Token::Mark(";")).filter(|each| !each.is_empty());
    let demands: Vec<Demand> =
        clauses.filter_map(|each| clause(each).map_err(|problem| problems.push(problem)).ok()).collect();
    if demands.is_empty() && problems.is_empty() {
        problems.push(Diagnostic::warning(Span::new(file.base, file.base), "this file holds no stop condition"));
    }
    problems.into_iter().for_each(|problem| diagnostics.push(problem));
    demands
}
