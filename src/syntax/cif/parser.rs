//! The parser's place among the tokens, and its messages.

use super::ast::{Anchor, Name, Path};
use super::token::Token;
use crate::base::diagnostic::Diagnostic;
use crate::base::limits;
use crate::base::source::Span;

pub type Parsed<T> = Result<T, Diagnostic>;

pub struct Parser<'a> {
    tokens: Vec<(Token<'a>, Span)>,
    at: usize,
    depth: usize,
}

/// The construct that a token starts, if it is one that is never taken.
fn refused(word: &str) -> Option<String> {
    let construct = match word {
        "cont" => "a continuous variable",
        "der" | "equation" => "an equation",
        "time" => "the time",
        "input" => "an input variable",
        "func" => "a function",
        "tau" => "the silent event",
        "urgent" | "now" => "urgency",
        "real" | "string" | "list" | "set" | "dict" | "tuple" | "dist" => "this type",
        "void" | "!" | "?" | "~" => "a channel",
        "print" | "printfile" => "a print declaration",
        "svgcopy" | "svgfile" | "svgin" | "svgmove" | "svgout" => "an SVG declaration",
        "switch" | "self" | "sample" | "sub" | "in" => "this expression",
        "/" => "real division",
        "[" => "a list or an index",
        "@" => "an annotation",
        _ => return None,
    };
    Some(format!("{construct} (`{word}`)"))
}

impl<'a> Parser<'a> {
    pub fn new(tokens: Vec<(Token<'a>, Span)>) -> Self {
        Parser { tokens, at: 0, depth: 0 }
    }

    pub fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens.get(self.at + ahead).map_or(Token::End, |token| token.0)
    }

    pub fn span(&self) -> Span {
        self.tokens[self.at].1
    }

    /// From `start` to the last token that was taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at.saturating_sub(1)].1)
    }

    pub fn advance(&mut self) {
        self.at = (self.at + 1).min(self.tokens.len() - 1);
    }

    pub fn is(&self, word: &str) -> bool {
        self.peek(0) == Token::Fixed(word)
    }

    /// Whether `name :` comes next.
    pub fn is_label(&self) -> bool {
        matches!(self.peek(0), Token::Name(_)) && self.peek(1) == Token::Fixed(":")
    }

    pub fn take(&mut self, word: &str) -> bool {
        let is_there = self.is(word);
        if is_there {
            self.advance();
        }
        is_there
    }

    pub fn expect(&mut self, word: &str) -> Parsed<()> {
        if self.take(word) { Ok(()) } else { Err(self.unexpected(&format!("`{word}`"))) }
    }

    pub fn unexpected(&self, wanted: &str) -> Diagnostic {
        if let Token::Fixed(word) = self.peek(0)
            && let Some(construct) = refused(word)
        {
            return Diagnostic::unsupported(self.span(), &construct);
        }
        self.mismatch(wanted)
    }

    fn mismatch(&self, wanted: &str) -> Diagnostic {
        let found = match self.peek(0) {
            Token::Name(text) | Token::Number(text) | Token::Text(text) | Token::Fixed(text) => format!("`{text}`"),
            Token::Comment | Token::End => "the end of the file".to_owned(),
        };
        Diagnostic::error(self.span(), format!("expected {wanted}, found {found}"))
    }

    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == limits::NESTING {
            return Err(Diagnostic::error(self.span(), format!("this is nested more than {} deep", limits::NESTING)));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    /// One or more, with commas between them.
    pub fn list<T>(&mut self, mut parse: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut all = vec![parse(self)?];
        while self.take(",") {
            all.push(parse(self)?);
        }
        Ok(all)
    }

    /// Any number, and then `closer`.
    pub fn list_until<T>(&mut self, closer: &str, parse: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let all = if self.is(closer) { Vec::new() } else { self.list(parse)? };
        self.expect(closer)?;
        Ok(all)
    }

    pub fn name(&mut self) -> Parsed<Name> {
        match self.peek(0) {
            Token::Name(text) => {
                let name = Name { text: text.to_owned(), span: self.span() };
                self.advance();
                Ok(name)
            }
            Token::Fixed(word) if super::is_keyword(word) => {
                Err(self.unexpected("a name").help(format!("as a name, this keyword is written `${word}`")))
            }
            _ => Err(self.mismatch("a name")),
        }
    }

    pub fn is_path(&self) -> bool {
        matches!(self.peek(0), Token::Name(_) | Token::Fixed("." | "^"))
    }

    pub fn path(&mut self) -> Parsed<Path> {
        let start = self.span();
        let anchor = if self.take(".") {
            Anchor::Definition
        } else if self.take("^") {
            Anchor::Top
        } else {
            Anchor::Nearest
        };
        let mut names = vec![self.name()?];
        // A path has no spaces, so the dot in `Sensor .other` starts another.
        while self.is(".") && self.since(start).end == self.span().start {
            self.advance();
            names.push(self.name()?);
        }
        Ok(Path { anchor, names, span: self.since(start) })
    }
}
