//! Each word of a file with what its place allows it to be, for an editor. It needs no tree, so it serves half-typed text.

use super::asn1;
use super::context::resolve;
use super::slips::statement;
use super::token::Token::{self, FieldName, Keyword, Label, Mark, Name, Tag};
use super::token::{Spanned, joined, scan};
use super::words::{AGENTS, SCOPES, STATEMENTS, find};
use crate::base::diagnostic::HOLE;
use crate::base::source::{File, Span};

/// What a name stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Role {
    /// A package or an ASN.1 module.
    Package,
    /// A system, block, process or service, or a type of them.
    Agent,
    /// A procedure or an operator.
    Procedure,
    /// A state.
    State,
    /// A signal, or a list of them.
    Signal,
    /// A timer.
    Timer,
    /// A type of data.
    Type,
    /// A variable or a parameter.
    Variable,
    /// A synonym.
    Constant,
    /// A literal of a type.
    Literal,
    /// A field or an alternative.
    Field,
    /// What `join` goes to.
    Label,
    /// A channel, signal route or gate, or a way into or out of a state.
    Route,
}

/// What a piece of text is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Keyword,
    Number,
    Text,
    Mark,
    /// With what it may stand for, the likeliest first.
    Name(&'static [Role]),
}

const VALUES: &[Role] = &[Role::Variable, Role::Constant, Role::Literal, Role::Procedure, Role::Timer];
/// A value, or what some operators and clauses take in the place of one.
const OPERANDS: &[Role] = &[
    Role::Variable,
    Role::Constant,
    Role::Literal,
    Role::Procedure,
    Role::Timer,
    Role::Field,
    Role::Type,
    Role::Agent,
    Role::State,
    Role::Route,
];
const SIGNALS: &[Role] = &[Role::Signal, Role::Timer, Role::Procedure];
const CLOSED: &[Role] = &[Role::Agent, Role::Procedure, Role::State, Role::Type, Role::Package, Role::Route];

/// The key under which a name is found, in SDL and ASN.1 alike.
pub fn key(text: &str) -> String {
    joined(text).replace('-', "_").to_lowercase()
}

/// What the name at `at` may stand for. It is nothing where a statement starts.
fn roles(tokens: &[Spanned], at: usize) -> &'static [Role] {
    let before = &tokens[statement(tokens, at).0..at];
    let Some(&(_, last, _)) = before.last() else { return &[] };
    let word = |token: &Spanned| if let Keyword(word) = token.1 { Some(word) } else { None };
    let count =
        |marks: &[&str]| before.iter().filter(|token| matches!(token.1, Mark(mark) if marks.contains(&mark))).count();
    let is_inside = count(&["(", "{", "(."]) > count(&[")", "}", ".)"]);
    let head = before
        .iter()
        .filter_map(word)
        .find(|word| !matches!(*word, "exported" | "virtual" | "redefined" | "finalized"));
    // In a list of declarations, only the last counts.
    let has_value = before
        .iter()
        .rev()
        .take_while(|token| is_inside || token.1 != Mark(","))
        .any(|token| matches!(token.1, Mark(":=" | "=") | Keyword("renames")));
    let is_listed = before.iter().any(|token| token.1 == Keyword("with"));
    match (head.unwrap_or(""), last) {
        (_, Mark("." | "!")) => &[Role::Field],
        (_, Keyword("via" | "via all")) | ("connect" | "connect .. and" | "gate", _) if !is_listed => &[Role::Route],
        (_, Keyword("call")) => &[Role::Procedure, Role::Signal],
        ("output", Keyword("to")) => &[Role::Variable, Role::Agent, Role::Procedure],
        ("nextstate" | "state" | "state aggregation" | "errorstates" | "ignorestates" | "successstates", _) => {
            &[Role::State]
        }
        ("join", _) => &[Role::Label],
        ("use", Keyword(_)) => &[Role::Package],
        ("use", _) => &[Role::Type, Role::Signal, Role::Constant, Role::Procedure, Role::Agent],
        ("signallist" | "signalset" | "save", _) => SIGNALS,
        _ if is_listed => SIGNALS,
        ("input" | "priority input" | "output" | "priority output" | "signal", _) if !is_inside => SIGNALS,
        ("create", _) if !is_inside => &[Role::Agent],
        ("from" | "channel" | "signalroute", _) => &[Role::Agent, Role::Route],
        ("reset", _) => &[Role::Timer, Role::Variable, Role::Constant],
        ("signal" | "syntype" | "newtype" | "returns" | "remote fpar" | "remote returns", _)
            if !before.iter().any(|token| token.1 == Keyword("struct")) =>
        {
            &[Role::Type]
        }
        ("inherits" | "atleast", _) => &[Role::Agent, Role::Type, Role::Procedure],
        ("timer", _) if !has_value => &[Role::Type],
        ("dcl" | "fpar" | "synonym" | "viewed" | "remote" | "monitor" | "newtype", _) if !has_value => {
            if matches!(last, Name(_)) { &[Role::Type] } else { &[Role::Variable, Role::Type] }
        }
        ("procedure" | "operator" | "remote procedure", _) => &[Role::Procedure],
        (head, _) if AGENTS.contains(&head) && !is_inside => &[Role::Agent],
        ("", _) if before[0].1 != Mark("(") => &[Role::Type],
        _ => OPERANDS,
    }
}

fn sdl(file: &File) -> Vec<(Span, Class)> {
    let scanned = scan(file, &mut Vec::new()).0;
    let read = resolve(&scanned).unwrap_or_else(|_| scanned.clone());
    let classify = |(index, &(start, token, end)): (usize, &Spanned)| {
        let at = read.partition_point(|each| each.0 <= start).checked_sub(1).filter(|&at| read[at].0 == start);
        let follows = |test: &dyn Fn(&str) -> bool| matches!(scanned[index.saturating_sub(1)].1, Name(word) if index > 0 && test(word));
        let class = match (token, at.map(|at| (at, read[at].1))) {
            (Name(_), Some((at, Name(_)))) => Class::Name(roles(&read, at)),
            (Name(_), Some((_, FieldName(_)))) => Class::Name(&[Role::Field]),
            (Name(_), Some((_, Tag(_)))) => Class::Name(&[Role::Field, Role::Literal]),
            (Name(_), Some((_, Label(_)))) => Class::Name(&[Role::Label, Role::Procedure]),
            (Name(_), None)
                if follows(&|word| word.to_lowercase().starts_with("end") || find(SCOPES, word).is_some()) =>
            {
                Class::Name(CLOSED)
            }
            (Name(_), _) => Class::Keyword,
            (Token::Int(_) | Token::Real(_), _) => Class::Number,
            (Mark(_), _) => Class::Mark,
            _ => Class::Text,
        };
        (Span::new(start, end), class)
    };
    scanned.iter().enumerate().map(classify).collect()
}

fn data(file: &File) -> Vec<(Span, Class)> {
    use asn1::Token as Data;
    let classify = |(start, token, end): (usize, Data, usize)| match token {
        Data::TypeName(_) => (Span::new(start, end), Class::Name(&[Role::Type, Role::Package])),
        Data::Name(word) | Data::Tag(word) => {
            (Span::new(start, start + word.len()), Class::Name(&[Role::Constant, Role::Literal, Role::Field]))
        }
        Data::Int(_) | Data::Real(_) => (Span::new(start, end), Class::Number),
        Data::Text(_) | Data::Digits(_) => (Span::new(start, end), Class::Text),
        Data::Mark(_) | Data::ObjectIdentifier => (Span::new(start, end), Class::Mark),
        _ => (Span::new(start, end), Class::Keyword),
    };
    asn1::scan(file, asn1::Comments::Lax).map(|found| found.0).unwrap_or_default().into_iter().map(classify).collect()
}

/// In order. What lies between them is space or comment.
pub fn pieces(file: &File, is_asn1: bool) -> Vec<(Span, Class)> {
    if is_asn1 { data(file) } else { sdl(file) }
}

/// What may be written at an offset of an SDL file: names of some roles, and some keywords.
pub fn wanted(file: &File, offset: usize) -> (&'static [Role], &'static [&'static str]) {
    let mut scanned = scan(file, &mut Vec::new()).0;
    scanned.retain(|token| token.2 < offset || (token.2 == offset && !matches!(token.1, Name(_))));
    scanned.push((offset, Name(HOLE), offset));
    let read = resolve(&scanned).unwrap_or(scanned);
    match read.iter().rposition(|token| token.1 == Name(HOLE)).map_or(&[][..], |at| roles(&read, at)) {
        [] => (&[], STATEMENTS),
        OPERANDS => (VALUES, &["true", "false", "not", "and", "or", "now", "self", "sender"]),
        [Role::Type] => {
            (&[Role::Type], &["Boolean", "Integer", "Natural", "Real", "Charstring", "PId", "Duration", "Time"])
        }
        others => (others, &[]),
    }
}
