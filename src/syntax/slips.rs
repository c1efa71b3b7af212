//! What the writer meant where the parser stopped: a construct outside the subset, or another language's spelling.
//!
//! Only text that has already failed to parse comes here, so no word needs to be reserved.

use super::token::Token::{Keyword, Mark, Name, Tag};
use super::token::{Spanned, Token};
use super::words::{LATER_EDITIONS, STATEMENTS, find};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::{File, Span};

/// The place where the parser stopped.
struct Stop<'a, 'b> {
    /// The keyword that began the statement, if the parser got past one.
    head: &'static str,
    before: Token<'a>,
    found: Token<'a>,
    /// The token before `before`.
    earlier: Token<'a>,
    /// The text between `before` and `found`.
    gap: &'b str,
}

/// The error for `tokens[at]`, if the mistake is a known one.
pub fn recognise(file: &File, tokens: &[Spanned], at: usize) -> Option<Diagnostic> {
    let (&(start, found, end), passed) = (tokens.get(at)?, &tokens[..at]);
    let back = |count: usize| at.checked_sub(count).map_or(Mark(";"), |index| tokens[index].1);
    let first = passed.iter().rposition(|token| token.1 == Mark(";")).map_or(0, |index| index + 1);
    let stop = Stop {
        head: passed[first..]
            .iter()
            .find_map(|token| if let Keyword(word) = token.1 { Some(word) } else { None })
            .unwrap_or(""),
        before: back(1),
        found,
        earlier: back(2),
        gap: &file.text[file.range(Span::new(passed.last().map_or(start, |token| token.2).min(start), start))],
    };
    let span = Span::new(start, end);
    let unsupported = stop.construct().map(|construct| Diagnostic::unsupported(span, &construct));
    unsupported.or_else(|| stop.spelling().map(|message| Diagnostic::error(span, message)))
}

impl Stop<'_, '_> {
    fn construct(&self) -> Option<String> {
        let names_a_signal_or_state = ["signal", "input", "output", "save", "state", "nextstate"].contains(&self.head);
        let construct = match (self.earlier, self.before, self.found) {
            (_, Mark(";"), Name(word)) => return find(LATER_EDITIONS, word).map(|word| format!("SDL-2000's `{word}`")),
            (Keyword("type" | "procedure" | "signal" | "newtype" | "inherits") | Mark(":"), Name(_), Mark("<")) => {
                "context parameters"
            }
            (Name(word), Mark("!"), found) if word.eq_ignore_ascii_case("error") && found != Mark("=") => {
                "axioms (`error!`)"
            }
            (_, Name(_), Mark("=")) if self.head == "literals" => "the renaming of literals",
            (Name(_), Mark("!"), Mark("(")) => "axioms (operators such as `Make!`)",
            (_, Name(_), Mark(".")) if names_a_signal_or_state && self.gap.is_empty() => "a full stop in a name",
            (Keyword("state" | "nextstate"), Name(_), Name(word))
                if !self.gap.contains('\n') && matches!(find(STATEMENTS, word), None | Some("for")) =>
            {
                "a space in a name"
            }
            (_, Name(_), Name(word)) if self.head == "connect .. and" && word.eq_ignore_ascii_case("via") => {
                "connecting the entry and exit points of an aggregation to those of its parts"
            }
            _ => return None,
        };
        Some(construct.to_owned())
    }

    fn spelling(&self) -> Option<&'static str> {
        match (self.before, self.found) {
            (Mark("!"), Mark("=")) | (Mark("<"), Mark(">")) => Some("SDL writes \"not equal\" as `/=`"),
            (Mark(";" | ":"), Name(word)) if word.eq_ignore_ascii_case("macro") => {
                Some("this macro is not defined in this file or an earlier one")
            }
            (Mark("="), Mark("=")) => Some("SDL compares with a single `=`"),
            (Mark("*"), Mark("*")) => Some("SDL writes a power as `power(a, b)`"),
            (Name(_) | Mark(")"), Mark("=")) if matches!(self.head, "task" | "dcl") => Some("SDL assigns with `:=`"),
            (_, Tag(_)) if matches!(self.head, "dcl" | "fpar") => Some("SDL puts no colon between a name and its type"),
            _ => None,
        }
    }
}
