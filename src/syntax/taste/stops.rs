//! Files of conditions: the stop conditions of TASTE, and the requirements of a synthesis.

use crate::base::diagnostic::{Diagnostic, Diagnostics};
use crate::base::source::{File, Span};
use crate::syntax::ast::{Expr, ExprKind, Name};
use crate::syntax::token::{self, Spanned, Token};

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
    /// The input that its complaint starts with may happen only where it holds.
    Need,
    /// Its complaint is the name of an input that a supervisor may disable.
    Control,
}

#[derive(Clone, Debug)]
pub struct Demand {
    pub purpose: Purpose,
    pub condition: Expr,
    /// What to say of a run that goes against it.
    pub complaint: String,
}

pub(super) fn span_of(tokens: &[Spanned]) -> Span {
    Span::new(tokens[0].0, tokens[tokens.len() - 1].2)
}

fn text_of(file: &File, tokens: &[Spanned]) -> String {
    Vec::from_iter(file.text[file.range(span_of(tokens))].split_whitespace()).join(" ")
}

/// A word and then a condition. `verb` ends its complaint.
fn clause(file: &File, tokens: &[Spanned], words: &[(&str, Purpose)], verb: &str) -> Result<Vec<Demand>, Diagnostic> {
    let (first, span) = (span_of(&tokens[..1]), span_of(tokens));
    let &(word, purpose) = words.iter().find(|known| token::is_word(Ok(tokens[0].1), known.0)).ok_or_else(|| {
        let all = Vec::from_iter(words.iter().map(|known| known.0));
        Diagnostic::error(
            first,
            format!("expected `{}` or `{}`", all[..all.len() - 1].join("`, `"), all[all.len() - 1]),
        )
        .suggest(&file.text[file.range(first)], all)
    })?;
    if purpose == Purpose::Control {
        let names = tokens[1..].split(|each| each.1 == Token::Mark(",")).filter(|name| !name.is_empty());
        return Ok(names
            .map(|name| Demand {
                purpose,
                condition: Expr::named(Name::new("true", span_of(name))),
                complaint: text_of(file, name),
            })
            .collect());
    }
    let written = crate::syntax::expression(file, first.end as usize, &tokens[1..])?;
    let condition = if word == "always" { Expr::new(ExprKind::Not(written.into()), span) } else { written };
    let line = file.position(file.range(span).start).0;
    Ok(vec![Demand {
        purpose,
        condition,
        complaint: format!("`{}` ({}:{line}) {verb}", text_of(file, tokens), file.name),
    }])
}

fn clauses(
    file: &File,
    diagnostics: &mut Diagnostics,
    read: impl Fn(&[Spanned]) -> Result<Vec<Demand>, Diagnostic>,
) -> Vec<Demand> {
    let mut problems = Vec::new();
    let tokens = token::scan(file, &mut problems).0;
    let all = tokens.split(|each| each.1 == Token::Mark(";")).filter(|each| !each.is_empty());
    let demands: Vec<Demand> =
        all.filter_map(|each| read(each).map_err(|problem| problems.push(problem)).ok()).flatten().collect();
    if demands.is_empty() && problems.is_empty() {
        problems.push(Diagnostic::warning(Span::new(file.base, file.base), "this file holds no condition"));
    }
    problems.into_iter().for_each(|problem| diagnostics.push(problem));
    demands
}

pub fn parse_stop_conditions(file: &File, diagnostics: &mut Diagnostics) -> Vec<Demand> {
    let words = [
        ("always", Purpose::Never),
        ("never", Purpose::Never),
        ("eventually", Purpose::Goal),
        ("filter_out", Purpose::Cut),
    ];
    clauses(file, diagnostics, |tokens| clause(file, tokens, &words, "is broken"))
}

pub fn parse_requirements(file: &File, diagnostics: &mut Diagnostics) -> Vec<Demand> {
    let words = [
        ("controllable", Purpose::Control),
        ("always", Purpose::Never),
        ("never", Purpose::Never),
        ("mark", Purpose::Mark),
    ];
    clauses(file, diagnostics, |tokens| {
        match tokens.iter().take(4).position(|each| token::is_word(Ok(each.1), "needs")) {
            Some(at @ (1 | 3))
                if tokens[..at].iter().step_by(2).all(|each| matches!(each.1, Token::Name(_)))
                    && (at == 1 || tokens[1].1 == Token::Mark(".")) =>
            {
                let condition = crate::syntax::expression(file, tokens[at].2, &tokens[at + 1..])?;
                Ok(vec![Demand { purpose: Purpose::Need, condition, complaint: text_of(file, tokens) }])
            }
            _ => clause(file, tokens, &words, "is broken").map_err(|problem| match problem.help {
                None if problem.message.contains("`mark`") => problem.help("a need is written `input needs condition`"),
                _ => problem,
            }),
        }
    })
}
