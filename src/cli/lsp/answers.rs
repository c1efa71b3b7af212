//! The requests of the Language Server Protocol, as calls of the library.

use super::shapes::{self, diagnostic, range};
use crate::{Analysis, Place, Position, Problem};
use lsp_types::request::{
    CodeActionRequest, Completion, DocumentSymbolRequest, GotoDefinition, HoverRequest, References, Rename, Request,
    SemanticTokensFullRequest,
};
use lsp_types::{
    CodeAction, CodeActionKind, CodeActionOptions, CompletionItem, CompletionOptions, Hover, HoverContents, Location,
    MarkupContent, MarkupKind, OneOf, SemanticTokensFullOptions, SemanticTokensOptions, ServerCapabilities,
    TextDocumentSyncKind, TextDocumentSyncOptions, TextEdit, Uri, WorkspaceEdit,
};
use serde_json::Value as Json;
use std::path::Path;

pub fn capabilities() -> ServerCapabilities {
    let synchronisation = TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(TextDocumentSyncKind::FULL),
        save: Some(true.into()),
        ..Default::default()
    };
    let completion =
        CompletionOptions { trigger_characters: Some(vec![".".to_owned(), "!".to_owned()]), ..Default::default() };
    let actions = CodeActionOptions { code_action_kinds: Some(vec![CodeActionKind::QUICKFIX]), ..Default::default() };
    let tokens = SemanticTokensOptions {
        legend: shapes::legend(),
        full: Some(SemanticTokensFullOptions::Bool(true)),
        ..Default::default()
    };
    ServerCapabilities {
        text_document_sync: Some(synchronisation.into()),
        definition_provider: Some(OneOf::Left(true)),
        references_provider: Some(OneOf::Left(true)),
        hover_provider: Some(true.into()),
        rename_provider: Some(OneOf::Left(true)),
        document_symbol_provider: Some(OneOf::Left(true)),
        completion_provider: Some(completion),
        code_action_provider: Some(actions.into()),
        semantic_tokens_provider: Some(tokens.into()),
        ..Default::default()
    }
}

/// A request about one file of a model.
pub struct Question<'a> {
    pub model: &'a Analysis,
    pub path: &'a Path,
    /// They are read a member at a time, so that one which is missing and not needed does no harm.
    pub params: &'a Json,
    pub uri: &'a dyn Fn(&Path) -> Option<Uri>,
}

fn position(json: &Json) -> Position {
    let number = |key: &str| json[key].as_u64().unwrap_or(0) as usize;
    (number("line"), number("character"))
}

/// The result of a request, in the type that the protocol gives it.
fn reply<R: Request>(result: R::Result) -> Result<Option<Json>, String> {
    let mut json = serde_json::to_value(result).map_err(|error| error.to_string())?;
    // The files of an edit are in a hash map.
    json.sort_all_objects();
    Ok(Some(json))
}

impl Question<'_> {
    fn at(&self) -> Position {
        position(&self.params["position"])
    }

    fn location(&self, place: &Place) -> Option<Location> {
        Some(Location::new((self.uri)(&place.path)?, range(place)))
    }

    fn edit(&self, all: &[(Place, String)]) -> Option<WorkspaceEdit> {
        let of_file = |own: &[(Place, String)]| {
            let edits = own.iter().map(|(place, text)| TextEdit::new(range(place), text.clone()));
            Some(((self.uri)(&own[0].0.path)?, edits.collect()))
        };
        let files = all.chunk_by(|one, other| one.0.path == other.0.path);
        files.map(of_file).collect::<Option<_>>().map(WorkspaceEdit::new)
    }

    fn definition(&self) -> Option<Location> {
        self.location(&self.model.definition(self.path, self.at())?.place)
    }

    fn hover(&self) -> Option<Hover> {
        let found = self.model.definition(self.path, self.at())?;
        let text = MarkupContent { kind: MarkupKind::Markdown, value: format!("```sdl\n{}\n```", found.text) };
        Some(Hover { contents: HoverContents::Markup(text), range: None })
    }

    fn references(&self) -> Vec<Location> {
        let mut places = self.model.references(self.path, self.at());
        if self.params["context"]["includeDeclaration"] == false
            && let Some(declared) = self.model.definition(self.path, self.at())
        {
            places.retain(|place| *place != declared.place);
        }
        places.iter().filter_map(|place| self.location(place)).collect()
    }

    fn rename(&self) -> Result<Option<WorkspaceEdit>, String> {
        let name = self.params["newName"].as_str().unwrap_or_default();
        let edits = self.model.rename(self.path, self.at(), name).map_err(|error| error.to_string())?;
        Ok(self.edit(&edits))
    }

    fn completions(&self) -> Vec<CompletionItem> {
        let (symbols, words) = self.model.completions(self.path, self.at());
        let words = words.iter().map(|word| shapes::keyword_completion(word));
        symbols.iter().map(shapes::completion).chain(words).collect()
    }

    fn quick_fix(&self, problem: &Problem) -> Option<CodeAction> {
        let fix = problem.fix.as_ref()?;
        let title = match fix.1.trim() {
            "" => "Remove it".to_owned(),
            text => format!("Write `{text}`"),
        };
        Some(CodeAction {
            title,
            kind: Some(CodeActionKind::QUICKFIX),
            diagnostics: Some(vec![diagnostic(problem)]),
            edit: self.edit(std::slice::from_ref(fix)),
            ..Default::default()
        })
    }

    fn quick_fixes(&self) -> Vec<CodeAction> {
        let lines = position(&self.params["range"]["start"]).0..=position(&self.params["range"]["end"]).0;
        let mut problems = self.model.problems();
        problems.retain(|problem| problem.place.path == self.path && lines.contains(&problem.place.start.0));
        problems.iter().filter_map(|problem| self.quick_fix(problem)).collect()
    }

    /// `None` for a method that is not served.
    pub fn answer(&self, method: &str) -> Result<Option<Json>, String> {
        match method {
            GotoDefinition::METHOD => reply::<GotoDefinition>(self.definition().map(Into::into)),
            HoverRequest::METHOD => reply::<HoverRequest>(self.hover()),
            References::METHOD => reply::<References>(Some(self.references())),
            Rename::METHOD => reply::<Rename>(self.rename()?),
            DocumentSymbolRequest::METHOD => {
                reply::<DocumentSymbolRequest>(Some(shapes::outline(self.model.symbols(self.path)).into()))
            }
            Completion::METHOD => reply::<Completion>(Some(self.completions().into())),
            SemanticTokensFullRequest::METHOD => {
                reply::<SemanticTokensFullRequest>(Some(shapes::tokens(self.model.colours(self.path)).into()))
            }
            CodeActionRequest::METHOD => {
                reply::<CodeActionRequest>(Some(self.quick_fixes().into_iter().map(Into::into).collect()))
            }
            _ => Ok(None),
        }
    }
}
