//! The requests of the Language Server Protocol, as calls of the library.

use crate::{Analysis, Colour, Place, Position, Problem, Role, Symbol};
use serde_json::{Value as Json, json};
use std::path::Path;

/// For each role: the protocol's type of token, kind of symbol and kind of completion.
const ROLES: [(Role, &str, u8, u8); 13] = [
    (Role::Package, "namespace", 4, 9),
    (Role::Agent, "class", 5, 7),
    (Role::Procedure, "function", 12, 3),
    (Role::State, "enum", 19, 13),
    (Role::Signal, "event", 24, 23),
    (Role::Timer, "macro", 24, 23),
    (Role::Type, "type", 23, 22),
    (Role::Variable, "variable", 13, 6),
    (Role::Constant, "parameter", 14, 21),
    (Role::Literal, "enumMember", 22, 20),
    (Role::Field, "property", 8, 5),
    (Role::Label, "method", 20, 18),
    (Role::Route, "interface", 11, 8),
];
/// The types of token after those.
const COLOURS: [(Colour, &str); 4] =
    [(Colour::Keyword, "keyword"), (Colour::Number, "number"), (Colour::Text, "string"), (Colour::Comment, "comment")];
const KEYWORD_COMPLETION: u8 = 14;

pub fn capabilities() -> Json {
    let types = Vec::from_iter(ROLES.iter().map(|row| row.1).chain(COLOURS.map(|row| row.1)));
    json!({
        "textDocumentSync": {"openClose": true, "change": 1, "save": true},
        "definitionProvider": true, "referencesProvider": true, "hoverProvider": true, "renameProvider": true,
        "documentSymbolProvider": true, "completionProvider": {"triggerCharacters": [".", "!"]},
        "codeActionProvider": {"codeActionKinds": ["quickfix"]},
        "semanticTokensProvider": {"legend": {"tokenTypes": types, "tokenModifiers": []}, "full": true},
    })
}

fn row(role: Role) -> usize {
    ROLES.iter().position(|row| row.0 == role).unwrap_or(0)
}

fn position(json: &Json) -> Position {
    let number = |key: &str| json[key].as_u64().unwrap_or(0) as usize;
    (number("line"), number("character"))
}

fn range(&Place { start, end, .. }: &Place) -> Json {
    json!({"start": {"line": start.0, "character": start.1}, "end": {"line": end.0, "character": end.1}})
}

pub fn diagnostic(Problem { place, is_error, message, .. }: &Problem) -> Json {
    json!({"range": range(place), "severity": if *is_error { 1 } else { 2 }, "source": "sdlc", "message": message})
}

/// Takes the symbols that start before `end`, each with those that it holds.
fn outline(symbols: &mut std::iter::Peekable<std::vec::IntoIter<Symbol>>, end: Position) -> Vec<Json> {
    let mut all = Vec::new();
    while let Some(Symbol { name, role, place, whole, .. }) = symbols.next_if(|next| next.place.start < end) {
        let holds_others = matches!(role, Role::Package | Role::Agent | Role::Procedure | Role::Type | Role::State);
        // Several states may share one text.
        let is_shared = symbols.peek().is_some_and(|next| next.role == role && next.whole == whole);
        let children = if holds_others && !is_shared { outline(symbols, whole.end) } else { Vec::new() };
        let whole = if holds_others { &whole } else { &place };
        all.push(json!({"name": name, "kind": ROLES[row(role)].2, "range": range(whole), "selectionRange": range(&place), "children": children}));
    }
    all
}

/// Five numbers for each, of which the first two are counted from the one before.
fn tokens(colours: Vec<(Place, Colour)>) -> Vec<usize> {
    let mut last = (0, 0);
    let numbers = |(Place { start, end, .. }, colour): (Place, Colour)| {
        let kind = match colour {
            Colour::Name(role) => row(role),
            other => ROLES.len() + COLOURS.iter().position(|row| row.0 == other).unwrap_or(0),
        };
        let (line, column) = std::mem::replace(&mut last, start);
        [start.0 - line, start.1 - if start.0 == line { column } else { 0 }, end.1 - start.1, kind, 0]
    };
    colours.into_iter().flat_map(numbers).collect()
}

/// `None` for a method that is not served.
pub fn answer(
    model: &Analysis,
    (method, params): (&str, &Json),
    path: &Path,
    uri: &dyn Fn(&Path) -> String,
) -> Result<Option<Json>, String> {
    let (at, location) =
        (position(&params["position"]), |place: &Place| json!({"uri": uri(&place.path), "range": range(place)}));
    let edit = |all: &[(Place, String)]| {
        let of_file = |own: &[(Place, String)]| {
            (
                uri(&own[0].0.path),
                Json::from_iter(own.iter().map(|(place, text)| json!({"range": range(place), "newText": text}))),
            )
        };
        json!({"changes": Json::from_iter(all.chunk_by(|a, b| a.0.path == b.0.path).map(of_file))})
    };
    Ok(Some(match method.strip_prefix("textDocument/").unwrap_or_default() {
        "definition" => model.definition(path, at).map(|found| location(&found.place)).into(),
        "hover" => {
            let text = |found: Symbol| json!({"contents": {"kind": "markdown", "value": format!("```sdl\n{}\n```", found.text)}});
            model.definition(path, at).map(text).into()
        }
        "references" => {
            let left_out = model.definition(path, at).filter(|_| params["context"]["includeDeclaration"] == false);
            let is_wanted = |place: &&Place| left_out.as_ref().is_none_or(|found| found.place != **place);
            model.references(path, at).iter().filter(is_wanted).map(location).collect()
        }
        "rename" => edit(
            &model
                .rename(path, at, params["newName"].as_str().unwrap_or_default())
                .map_err(|error| error.to_string())?,
        ),
        "documentSymbol" => outline(&mut model.symbols(path).into_iter().peekable(), (usize::MAX, 0)).into(),
        "completion" => {
            let (symbols, words) = model.completions(path, at);
            let symbols = symbols
                .iter()
                .map(|each| json!({"label": each.name, "kind": ROLES[row(each.role)].3, "detail": each.text}));
            symbols.chain(words.iter().map(|word| json!({"label": word, "kind": KEYWORD_COMPLETION}))).collect()
        }
        "semanticTokens/full" => json!({"data": tokens(model.colours(path))}),
        "codeAction" => {
            let lines = position(&params["range"]["start"]).0..=position(&params["range"]["end"]).0;
            let action = |problem: &Problem| {
                let fix = problem
                    .fix
                    .clone()
                    .filter(|_| problem.place.path == path && lines.contains(&problem.place.start.0))?;
                let title =
                    if fix.1.trim().is_empty() { "Remove it".to_owned() } else { format!("Write `{}`", fix.1.trim()) };
                Some(
                    json!({"title": title, "kind": "quickfix", "diagnostics": [diagnostic(problem)], "edit": edit(&[fix])}),
                )
            };
            model.problems().iter().filter_map(action).collect()
        }
        _ => return Ok(None),
    }))
}
