//! From text to syntax trees. Nothing here knows of types.

mod asn1;
pub mod ast;
mod build;
mod context;
mod instances;
mod token;
mod words;

use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::source::{File, Span};
use ast::{Expr, Item};
use lalrpop_util::{ParseError, lalrpop_mod};
use token::Token;

lalrpop_mod!(
    #[allow(clippy::all)]
    sdl_grammar,
    "/sdl.rs"
);
lalrpop_mod!(
    #[allow(clippy::all)]
    asn1_grammar,
    "/asn1.rs"
);

#[derive(Debug, Default)]
pub struct SdlFile {
    pub items: Vec<Item>,
    /// The ASN.1 files that CIF comments name.
    pub data_files: Vec<(String, Span)>,
}

/// The tree of an SDL file. It has holes where errors were reported.
pub fn parse_sdl(file: &File, diagnostics: &mut Diagnostics) -> SdlFile {
    let (mut problems, mut mistakes, mut instances) = (Vec::new(), Vec::new(), Vec::new());
    let (scanned, data_files) = token::scan(file, &mut problems);
    let mut items = Vec::new();
    match context::resolve(&scanned) {
        Err(problem) => problems.push(problem),
        Ok(_) if !problems.is_empty() => {}
        Ok(tokens) => {
            match sdl_grammar::FileParser::new().parse(
                &mut problems,
                &mut mistakes,
                &mut instances,
                tokens.iter().copied(),
            ) {
                Ok(parsed) => items = parsed,
                Err(mistake) => mistakes.push(mistake),
            }
            for mistake in mistakes.into_iter().take(crate::limits::ERRORS) {
                problems.push(explain_sdl(file, &tokens, mistake));
            }
            instances::copy_state_types(&mut items, &instances, &mut problems);
        }
    }
    problems.into_iter().for_each(|problem| diagnostics.push(problem));
    SdlFile { items, data_files }
}

/// A file that holds one expression.
pub fn parse_expression(file: &File) -> Result<Expr, Diagnostic> {
    let mut problems = Vec::new();
    // After `provided`, no word is taken for the start of a statement.
    let mut scanned = vec![(file.base, Token::Name("provided"), file.base)];
    scanned.extend(token::scan(file, &mut problems).0);
    let tokens = context::resolve(&scanned)?;
    let parsed = sdl_grammar::ConditionParser::new().parse(
        &mut problems,
        &mut Vec::new(),
        &mut Vec::new(),
        tokens.into_iter().skip(1),
    );
    match problems.into_iter().next() {
        Some(problem) => Err(problem),
        None => parsed.map_err(|mistake| explain(file, mistake)),
    }
}

pub fn parse_asn1(file: &File, diagnostics: &mut Diagnostics) -> Vec<ast::Module> {
    let mut problems = Vec::new();
    let parsed = asn1::scan(file).and_then(|tokens| {
        asn1_grammar::FileParser::new().parse(&mut problems, tokens).map_err(|mistake| explain(file, mistake))
    });
    problems.into_iter().chain(parsed.as_ref().err().cloned()).for_each(|problem| diagnostics.push(problem));
    parsed.unwrap_or_default()
}

fn explain_sdl(file: &File, tokens: &[token::Spanned], mistake: ParseError<usize, Token, ()>) -> Diagnostic {
    if let ParseError::UnrecognizedToken { token: (start, found, _), expected } = &mistake {
        let expects = |text: &str| expected.iter().any(|name| name.trim_matches('"') == text);
        let before = tokens.partition_point(|token| token.0 < *start).checked_sub(1).map(|index| tokens[index]);
        if let Some((last_start, _, last_end)) = before
            && expects(";")
            && file.text[file.range(Span::new(last_end, *start))].contains('\n')
        {
            return Diagnostic::error(Span::new(last_start, last_end), "expected `;` after this");
        }
        if let Token::Name(word) = *found {
            let keywords: Vec<_> = words::STATEMENTS.iter().copied().filter(|keyword| expects(keyword)).collect();
            return explain(file, mistake).suggest(word, keywords);
        }
    }
    explain(file, mistake)
}

fn explain<T>(file: &File, mistake: ParseError<usize, T, ()>) -> Diagnostic {
    let end = file.base + file.text.trim_end().len();
    let (span, expected) = match mistake {
        ParseError::UnrecognizedToken { token, expected } => (Span::new(token.0, token.2), expected),
        ParseError::ExtraToken { token } => (Span::new(token.0, token.2), Vec::new()),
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
            "qualifier" | "tag" | "field name" => {}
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
