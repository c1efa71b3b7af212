//! The library's places, problems, symbols and colours, in the protocol's types.

use crate::{Colour, Place, Position, Problem, Role, Symbol};
use lsp_types::{
    CompletionItem, CompletionItemKind as Item, Diagnostic, DiagnosticSeverity, DocumentSymbol, Range, SemanticToken,
    SemanticTokenType as Token, SemanticTokens, SemanticTokensLegend, SymbolKind as Kind,
};
use std::iter::Peekable;

static ROLES: [(Role, Token, Kind, Item); 13] = [
    (Role::Package, Token::NAMESPACE, Kind::PACKAGE, Item::MODULE),
    (Role::Agent, Token::CLASS, Kind::CLASS, Item::CLASS),
    (Role::Procedure, Token::FUNCTION, Kind::FUNCTION, Item::FUNCTION),
    (Role::State, Token::ENUM, Kind::OBJECT, Item::ENUM),
    (Role::Signal, Token::EVENT, Kind::EVENT, Item::EVENT),
    (Role::Timer, Token::MACRO, Kind::EVENT, Item::EVENT),
    (Role::Type, Token::TYPE, Kind::STRUCT, Item::STRUCT),
    (Role::Variable, Token::VARIABLE, Kind::VARIABLE, Item::VARIABLE),
    (Role::Constant, Token::PARAMETER, Kind::CONSTANT, Item::CONSTANT),
    (Role::Literal, Token::ENUM_MEMBER, Kind::ENUM_MEMBER, Item::ENUM_MEMBER),
    (Role::Field, Token::PROPERTY, Kind::FIELD, Item::FIELD),
    (Role::Label, Token::METHOD, Kind::KEY, Item::REFERENCE),
    (Role::Route, Token::INTERFACE, Kind::INTERFACE, Item::INTERFACE),
];
/// The types of token after those.
static COLOURS: [(Colour, Token); 4] = [
    (Colour::Keyword, Token::KEYWORD),
    (Colour::Number, Token::NUMBER),
    (Colour::Text, Token::STRING),
    (Colour::Comment, Token::COMMENT),
];

fn row(role: Role) -> usize {
    ROLES.iter().position(|row| row.0 == role).unwrap_or(0)
}

pub fn range(place: &Place) -> Range {
    let position = |(line, column): Position| lsp_types::Position::new(line as u32, column as u32);
    Range::new(position(place.start), position(place.end))
}

pub fn diagnostic(problem: &Problem) -> Diagnostic {
    let severity = if problem.is_error { DiagnosticSeverity::ERROR } else { DiagnosticSeverity::WARNING };
    Diagnostic {
        range: range(&problem.place),
        severity: Some(severity),
        source: Some("sdlc".to_owned()),
        message: problem.message.clone(),
        ..Default::default()
    }
}

pub fn completion(symbol: &Symbol) -> CompletionItem {
    CompletionItem {
        label: symbol.name.clone(),
        kind: Some(ROLES[row(symbol.role)].3),
        detail: Some(symbol.text.clone()),
        ..Default::default()
    }
}

pub fn keyword_completion(word: &str) -> CompletionItem {
    CompletionItem { label: word.to_owned(), kind: Some(Item::KEYWORD), ..Default::default() }
}

pub fn outline(symbols: Vec<Symbol>) -> Vec<DocumentSymbol> {
    outline_before(&mut symbols.into_iter().peekable(), (usize::MAX, 0))
}

/// Takes the symbols that start before `end`, each with those that it holds.
fn outline_before(symbols: &mut Peekable<std::vec::IntoIter<Symbol>>, end: Position) -> Vec<DocumentSymbol> {
    let mut all = Vec::new();
    while let Some(Symbol { name, role, place, whole, .. }) = symbols.next_if(|next| next.place.start < end) {
        let holds_others = matches!(role, Role::Package | Role::Agent | Role::Procedure | Role::Type | Role::State);
        // Several states may share one text.
        let is_shared = symbols.peek().is_some_and(|next| next.role == role && next.whole == whole);
        let children = if holds_others && !is_shared { outline_before(symbols, whole.end) } else { Vec::new() };
        #[expect(deprecated, reason = "the type has no default, so each field must be named")]
        all.push(DocumentSymbol {
            name,
            detail: None,
            kind: ROLES[row(role)].2,
            tags: None,
            deprecated: None,
            range: range(if holds_others { &whole } else { &place }),
            selection_range: range(&place),
            children: Some(children),
        });
    }
    all
}

pub fn legend() -> SemanticTokensLegend {
    let types = ROLES.iter().map(|row| &row.1).chain(COLOURS.iter().map(|row| &row.1));
    SemanticTokensLegend { token_types: types.cloned().collect(), token_modifiers: Vec::new() }
}

/// The start of each is counted from that of the one before.
pub fn tokens(colours: Vec<(Place, Colour)>) -> SemanticTokens {
    let mut last = lsp_types::Position::default();
    let token = |(place, colour): (Place, Colour)| {
        let kind = match colour {
            Colour::Name(role) => row(role),
            other => ROLES.len() + COLOURS.iter().position(|row| row.0 == other).unwrap_or(0),
        };
        let Range { start, end } = range(&place);
        let before = std::mem::replace(&mut last, start);
        let column = if start.line == before.line { before.character } else { 0 };
        SemanticToken {
            delta_line: start.line - before.line,
            delta_start: start.character - column,
            length: end.character - start.character,
            token_type: kind as u32,
            token_modifiers_bitset: 0,
        }
    };
    SemanticTokens { result_id: None, data: colours.into_iter().map(token).collect() }
}
