//! Puts the parsers' errors into words.

use super::token::{Spanned, Token};
use super::{slips, words};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::{File, Span};
use lalrpop_util::ParseError;

pub fn explain_sdl(file: &File, tokens: &[Spanned], mistake: ParseError<usize, Token, ()>) -> Diagnostic {
    if let ParseError::UnrecognizedToken { token: (start, found, _), expected } = &mistake {
        let expects = |text: &str| expected.iter().any(|name| name.trim_matches('"') == text);
        let at = tokens.partition_point(|token| token.0 < *start);
        if let Some(known) = slips::recognise(file, tokens, at, &expects) {
            return known;
        }
        let before = at.checked_sub(1).map(|index| tokens[index]);
        if let Some((last_start, _, last_end)) = before
            && expects(";")
            && file.text[file.range(Span::new(last_end, *start))].contains('\n')
        {
            return Diagnostic::error(Span::new(last_start, last_end), "expected `;` after this")
                .fix(Span::new(last_end, last_end), ";");
        }
        if let Token::Name(word) = *found {
            // No semicolon need stand before the end of a type.
            let fits = |keyword: &&str| {
                expects(keyword) || (expects(";") && keyword.ends_with("type") && keyword.starts_with("end"))
            };
            let keywords: Vec<_> = words::STATEMENTS.iter().copied().filter(fits).collect();
            return explain(file, mistake).suggest(word, keywords);
        }
    }
    explain(file, mistake)
}

pub fn explain<T>(file: &File, mistake: ParseError<usize, T, ()>) -> Diagnostic {
    let end = file.base + file.text.trim_end().len();
    let (span, expected) = match mistake {
        ParseError::UnrecognizedToken { token, expected } => (Span::new(token.0, token.2), expected),
        ParseError::ExtraToken { token } => (Span::new(token.0, token.2), Vec::new()),
        ParseError::UnrecognizedEof { location, expected } if location < end && file.base < location => {
            (Span::new(location, location), expected)
        }
        ParseError::UnrecognizedEof { expected, .. } => (Span::new(end, end), expected),
        ParseError::InvalidToken { .. } | ParseError::User { .. } => (Span::new(end, end), Vec::new()),
    };
    let found = match file.text[file.range(span)].lines().next() {
        None if span.start as usize == end => "the end of the text".to_owned(),
        None => "the end of the statement".to_owned(),
        Some(text) => format!("`{}`", text.chars().take(40).collect::<String>()),
    };
    let expected: Vec<&str> = expected.iter().map(|name| name.trim_matches('"')).collect();
    Diagnostic::error(span, format!("expected {}, found {found}", describe(&expected)))
}

/// A long list of tokens, as the kinds of thing that they start.
fn describe(expected: &[&str]) -> String {
    let expected = &Vec::from_iter(
        expected.iter().copied().filter(|token| !matches!(*token, "qualifier" | "virtual" | "redefined" | "finalized")),
    );
    let has = |token: &str| expected.contains(&token);
    let groups = [("integer", "if", "an expression"), ("task", "join", "an action"), ("dcl", "signal", "a definition")];
    let mut parts: Vec<String> = groups.iter().filter(|g| has(g.0) && has(g.1)).map(|g| g.2.to_owned()).collect();
    let is_short = parts.is_empty() && expected.len() <= 8;
    if has("*") && has("mod") {
        parts.push("an operator".to_owned());
    }
    for &token in expected {
        match token {
            "name" | "type name" | "integer" | "string" if is_short => {
                parts.push(format!("a {token}").replace("a i", "an i"))
            }
            "tag" | "field name" | "object identifier" => {}
            _ if is_short || token.starts_with("end") || matches!(token, ";" | ")" | "}" | "END") => {
                parts.push(format!("`{token}`"));
            }
            _ => {}
        }
    }
    match parts.split_last() {
        None => "something else".to_owned(),
        Some((last, [])) => last.clone(),
        Some((last, rest)) => format!("{} or {last}", rest.join(", ")),
    }
}
