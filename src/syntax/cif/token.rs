//! CIF's tokens.

use crate::base::diagnostic::Diagnostic;
use crate::base::source::{File, Span};
use logos::{Lexer, Logos};

/// The reserved words that give a file its structure.
const KEYWORDS: &str = "alg alphabet and any automaton bool const cont controllable def der dict disables disc dist div \
    do edge elif else end enum equation event false func goto group if import in initial input int invariant list \
    location marked mod monitor namespace needs not now or plant print printfile real requirement sample self set string \
    sub supervisor svgcopy svgfile svgin svgmove svgout switch tau time true tuple type uncontrollable urgent void when";

/// The other reserved words, which are read as names.
const RESERVED: &str = "abs acos acosh asin asinh atan atanh attr bernoulli beta binomial break case cbrt ceil constant \
    continue cos cosh del empty erlang exp exponential file final floor fmt for gamma geometric id ln log lognormal max \
    min normal poisson pop post pow pre random return round scale sign sin sinh size sqrt tan tanh text to triangle \
    uniform value weibull while";

/// Whether ESCET needs a `$` before this name.
pub fn is_keyword(word: &str) -> bool {
    KEYWORDS.split(' ').chain(RESERVED.split(' ')).any(|keyword| keyword == word)
}

#[derive(Clone, Copy, Debug, PartialEq, Logos)]
#[logos(skip r"[ \t\n\x0C\x1A\u{A0}\u{FEFF}]+|//[^\n]*")]
pub enum Token<'a> {
    /// Without its `$`.
    #[regex(r"\$?[A-Za-z_][0-9A-Za-z_]*")]
    Name(&'a str),
    #[regex("[0-9]+")]
    Number(&'a str),
    /// With its quotes.
    #[regex(r#""([^"\\\n]|\\.)*""#)]
    Text(&'a str),
    #[token("/*", comment)]
    Comment,
    /// A keyword or a sign.
    #[regex(r"[-+*/=<>(){}\[\],;:!?~.^@|]|:=|!=|<=|>=|=>|<=>|\.\.")]
    Fixed(&'a str),
    End,
}

fn comment<'a>(lexer: &mut Lexer<'a, Token<'a>>) -> bool {
    let end = lexer.remainder().find("*/");
    lexer.bump(end.map_or(0, |end| end + 2));
    end.is_some()
}

/// The last token is always [`Token::End`].
pub fn scan(file: &File) -> Result<Vec<(Token<'_>, Span)>, Diagnostic> {
    let keywords = rustc_hash::FxHashSet::from_iter(KEYWORDS.split(' '));
    let mut tokens = Vec::new();
    for (token, range) in Token::lexer(&file.text).spanned() {
        let span = Span::new(file.base + range.start, file.base + range.end);
        match token {
            Ok(Token::Comment) => {}
            Ok(Token::Name(word)) if keywords.contains(word) => tokens.push((Token::Fixed(word), span)),
            Ok(Token::Name(word)) => tokens.push((Token::Name(word.trim_start_matches('$')), span)),
            Ok(token) => tokens.push((token, span)),
            Err(()) => {
                let rest = file.text.get(range.start..).unwrap_or_default();
                return Err(crate::syntax::token::stray(rest, file.base + range.start));
            }
        }
    }
    let end = file.base + file.text.trim_end().len();
    tokens.push((Token::End, Span::new(end, end)));
    Ok(tokens)
}
