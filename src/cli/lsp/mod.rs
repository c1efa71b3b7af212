//! The language server: the open documents, and when their models are checked again.

mod answers;
mod shapes;

use super::failure::{Failure, Outcome};
use crate::Analysis;
use answers::Question;
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification::{
    DidChangeTextDocument, DidChangeWatchedFiles, DidCloseTextDocument, DidOpenTextDocument, DidSaveTextDocument, Exit,
    Notification as _, PublishDiagnostics,
};
use lsp_types::request::{RegisterCapability, Request as _, Shutdown};
use lsp_types::{
    Diagnostic, DidChangeWatchedFilesRegistrationOptions, FileSystemWatcher, GlobPattern, PublishDiagnosticsParams,
    Registration, RegistrationParams, Uri,
};
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::Value as Json;
use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

const GONE: &str = "the editor has gone";

struct Document {
    /// As the editor spells it, if that is a valid URI.
    uri: Option<Uri>,
    text: String,
    /// The file from which its model is read.
    root: PathBuf,
}

#[derive(Default)]
struct Server {
    documents: BTreeMap<PathBuf, Document>,
    /// By their roots. That of an open document is missing if it is to be made again.
    models: BTreeMap<PathBuf, Analysis>,
    /// The files whose problems the editor shows.
    shown: BTreeSet<PathBuf>,
    /// Those that have changed since.
    changed: BTreeSet<PathBuf>,
}

fn path_of(uri: &str) -> PathBuf {
    let text = percent_decode_str(uri.strip_prefix("file://").unwrap_or(uri)).decode_utf8_lossy();
    let path = Path::new(if cfg!(windows) { text.trim_start_matches('/') } else { &text });
    path.canonicalize().unwrap_or(path.to_owned())
}

/// A fault of ours in one answer must not take the editor's server away.
fn shielded<T>(work: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or(Err("sdlc has failed on this text".to_owned()))
}

impl Server {
    fn uri(&self, path: &Path) -> Option<Uri> {
        const KEPT: &percent_encoding::AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');
        let made = || format!("file://{}", utf8_percent_encode(&path.to_string_lossy(), KEPT)).parse().ok();
        self.documents.get(path).and_then(|open| open.uri.clone()).or_else(made)
    }

    /// Drops each model that was read from a file which has since changed on disk. Not every editor tells of that.
    fn drop_stale(&mut self) {
        let is_open = |path: &Path| self.documents.contains_key(path);
        self.changed.extend(self.models.values().flat_map(|model| model.changed_files(&is_open)));
        self.models.retain(|_, model| !model.files().iter().any(|path| self.changed.contains(path)));
    }

    fn note(&mut self, Notification { method, params }: Notification) {
        if method == DidChangeWatchedFiles::METHOD {
            // A new file may be one that a model has missed.
            self.models.clear();
            self.changed.extend(self.documents.keys().cloned());
        }
        let Some(uri) = params["textDocument"]["uri"].as_str() else { return };
        let (path, changes) = (path_of(uri), params["contentChanges"].as_array());
        let text = changes.and_then(|all| all.last()).unwrap_or(&params["textDocument"])["text"].as_str();
        let root = || shielded(|| Analysis::root_of(&path).map_err(|error| error.to_string())).unwrap_or(path.clone());
        match (method.as_str(), self.documents.get_mut(&path), text) {
            (DidOpenTextDocument::METHOD, _, Some(text)) => {
                self.documents
                    .insert(path.clone(), Document { uri: uri.parse().ok(), text: text.to_owned(), root: root() });
            }
            (DidChangeTextDocument::METHOD, Some(open), Some(text)) => text.clone_into(&mut open.text),
            (DidSaveTextDocument::METHOD, Some(open), _) => open.root = root(),
            (DidCloseTextDocument::METHOD, ..) => _ = self.documents.remove(&path),
            _ => return,
        }
        let is_open = |root: &PathBuf| self.documents.values().any(|open| open.root == *root);
        self.models.retain(|root, model| is_open(root) && !model.files().contains(&path));
        self.changed.insert(path);
    }

    /// Checks what has changed, and gives the problems of each file that has or had some.
    fn refresh(&mut self) -> Vec<Message> {
        self.drop_stale();
        if self.changed.is_empty() {
            return Vec::new();
        }
        let unsaved = Vec::from_iter(self.documents.iter().map(|(path, open)| (path.clone(), open.text.clone())));
        for (path, open) in &mut self.documents {
            // A file that its model no longer reads is one of its own.
            for root in [open.root.clone(), path.clone()] {
                if !self.models.contains_key(&root) {
                    let model = shielded(|| Analysis::new(&root, &unsaved).map_err(|error| error.to_string()));
                    self.models.extend(model.map(|model| (root.clone(), model)));
                }
                open.root = root;
                if self.models.get(&open.root).is_some_and(|model| model.files().contains(path)) {
                    break;
                }
            }
        }
        let files = std::mem::take(&mut self.changed).into_iter().chain(std::mem::take(&mut self.shown));
        let mut problems: BTreeMap<PathBuf, Vec<Diagnostic>> = files.map(|path| (path, Vec::new())).collect();
        for problem in self.models.values().flat_map(Analysis::problems) {
            let (all, shown) = (problems.entry(problem.place.path.clone()).or_default(), shapes::diagnostic(&problem));
            all.extend((!all.contains(&shown)).then_some(shown));
            self.shown.insert(problem.place.path);
        }
        let publish = |(path, all): (PathBuf, Vec<Diagnostic>)| {
            let params = PublishDiagnosticsParams::new(self.uri(&path)?, all, None);
            Some(Notification::new(PublishDiagnostics::METHOD.to_owned(), params).into())
        };
        problems.into_iter().filter_map(publish).collect()
    }

    fn answer(&self, Request { id, method, params }: Request) -> Response {
        let path = path_of(params["textDocument"]["uri"].as_str().unwrap_or_default());
        let Some(model) = self.documents.get(&path).and_then(|open| self.models.get(&open.root)) else {
            return Response::new_ok(id, Json::Null);
        };
        let question = Question { model, path: &path, params: &params, uri: &|path| self.uri(path) };
        match shielded(|| question.answer(&method)) {
            Ok(Some(result)) => Response::new_ok(id, result),
            Ok(None) => Response::new_err(id, ErrorCode::MethodNotFound as i32, format!("{method} is not served")),
            Err(message) => Response::new_err(id, ErrorCode::RequestFailed as i32, message),
        }
    }
}

/// Asks the editor to tell of changes to the files that a model can have.
fn watch_files(connection: &Connection, initialisation: &Json) -> Result<(), &'static str> {
    if initialisation["capabilities"]["workspace"]["didChangeWatchedFiles"]["dynamicRegistration"] != true {
        return Ok(());
    }
    let glob_pattern = GlobPattern::String("**/*.{sdl,pr,asn,asn1,xml}".to_owned());
    let watchers = vec![FileSystemWatcher { glob_pattern, kind: None }];
    let registration = Registration {
        id: "files".to_owned(),
        method: DidChangeWatchedFiles::METHOD.to_owned(),
        register_options: serde_json::to_value(DidChangeWatchedFilesRegistrationOptions { watchers }).ok(),
    };
    let all = RegistrationParams { registrations: vec![registration] };
    let request = Request::new("watch".to_owned().into(), RegisterCapability::METHOD.to_owned(), all);
    connection.sender.send(request.into()).map_err(|_| GONE)
}

/// Refuses each request until the editor says `exit`.
fn wind_down(connection: &Connection) -> Result<Ending, &'static str> {
    for message in &connection.receiver {
        match message {
            Message::Request(Request { id, .. }) => {
                let refusal =
                    Response::new_err(id, ErrorCode::InvalidRequest as i32, "the server is shut down".to_owned());
                connection.sender.send(refusal.into()).map_err(|_| GONE)?;
            }
            Message::Notification(notification) if notification.method == Exit::METHOD => break,
            _ => {}
        }
    }
    Ok(Ending::Orderly)
}

enum Ending {
    Orderly,
    WithoutShutdown,
}

fn serve(connection: &Connection) -> Result<Ending, Box<dyn std::error::Error>> {
    let initialisation = connection.initialize(serde_json::to_value(answers::capabilities())?)?;
    watch_files(connection, &initialisation)?;
    let mut server = Server::default();
    for message in &connection.receiver {
        let request = match message {
            Message::Request(request) if request.method == Shutdown::METHOD => {
                connection.sender.send(Response::new_ok(request.id, Json::Null).into()).map_err(|_| GONE)?;
                return Ok(wind_down(connection)?);
            }
            Message::Notification(notification) if notification.method == Exit::METHOD => {
                return Ok(Ending::WithoutShutdown);
            }
            Message::Request(request) => Some(request),
            Message::Notification(notification) => {
                server.note(notification);
                None
            }
            Message::Response(_) => None,
        };
        // While keys are still coming in, only the last text is worth checking.
        if request.is_some() || connection.receiver.is_empty() {
            let messages = server.refresh().into_iter().chain(request.map(|request| server.answer(request).into()));
            messages.into_iter().try_for_each(|message| connection.sender.send(message).map_err(|_| GONE))?;
        }
    }
    Ok(Ending::Orderly)
}

pub fn main() -> Outcome {
    let (connection, threads) = Connection::stdio();
    let failure =
        |error: &dyn std::fmt::Display| Failure::bad_input(&format!("the editor's messages cannot be read: {error}"));
    let ending = serve(&connection).map_err(|error| failure(&error))?;
    drop(connection);
    threads.join().map_err(|error| failure(&error))?;
    match ending {
        Ending::Orderly => Ok(()),
        // The protocol asks for the exit code 1.
        Ending::WithoutShutdown => Err(Failure::said(crate::ErrorKind::Misbehaves)),
    }
}
