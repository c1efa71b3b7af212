//! The files of a TASTE project, and of the properties that are checked on a model.

use super::Reading;
use super::load::{DATA_FILE, FileKind, Loader, STRUCTURE_FILE, locate, project_data};
use crate::base::diagnostic::{Diagnostic, hint};
use crate::base::source::Span;
use crate::syntax::ast::{self, Item, ItemKind};
use crate::syntax::taste::View;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

pub const VIEW_FILE: &str = "interfaceview.xml";

/// What a verification adds to a model.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Setup {
    /// The kind, the name and the text of each.
    pub files: Vec<(FileKind, String, String)>,
    pub input_limits: Vec<(Option<String>, usize)>,
    pub tmc: bool,
    pub drops: bool,
}

/// The part that changes what a model does, and so what a counterexample needs to be replayed.
#[derive(Serialize, Deserialize)]
pub struct StoredSetup {
    tmc: bool,
    drop_when_full: bool,
    environment: Vec<String>,
    keep: Vec<String>,
    files: Vec<StoredFile>,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum StoredFile {
    Observer { priority: u32, name: String, text: String },
    Msc { name: String, text: String },
    Data { name: String, text: String },
}

impl StoredSetup {
    pub fn new(setup: &Setup, reading: &Reading) -> Option<StoredSetup> {
        let file = |(kind, name, text)| match kind {
            FileKind::Observer(priority) => Some(StoredFile::Observer { priority, name, text }),
            FileKind::Chart => Some(StoredFile::Msc { name, text }),
            FileKind::ObserverData => Some(StoredFile::Data { name, text }),
            _ => None,
        };
        let files = Vec::from_iter(setup.files.iter().cloned().filter_map(file));
        let Reading { environment, keep, .. } = reading.clone();
        let is_plain = files.is_empty() && !setup.tmc && environment.is_empty() && keep.is_empty();
        (!is_plain).then_some(StoredSetup { tmc: setup.tmc, drop_when_full: setup.drops, environment, keep, files })
    }

    /// It changes the reading to the one that was stored.
    pub fn restore(self, reading: &mut Reading) -> Setup {
        let file = |file| match file {
            StoredFile::Observer { priority, name, text } => (FileKind::Observer(priority), name, text),
            StoredFile::Msc { name, text } => (FileKind::Chart, name, text),
            StoredFile::Data { name, text } => (FileKind::ObserverData, name, text),
        };
        (reading.environment, reading.keep) = (self.environment, self.keep);
        let files = self.files.into_iter().map(file).collect();
        Setup { files, input_limits: Vec::new(), tmc: self.tmc, drops: self.drop_when_full }
    }
}

impl Reading {
    /// The keys of the functions that become environment.
    pub(super) fn left_out(&self, view: Option<&View>) -> Result<Vec<String>, Diagnostic> {
        let Some(View { functions, .. }) = view else {
            let is_asked = !self.environment.is_empty() || !self.keep.is_empty();
            return if is_asked {
                Err(Diagnostic::unplaced(
                    "--environment and --keep are for a TASTE project; --process takes one process out of a system",
                ))
            } else {
                Ok(Vec::new())
            };
        };
        let kept = Vec::from_iter(self.keep.iter().chain(&self.process));
        if let Some(name) = self
            .environment
            .iter()
            .chain(kept.iter().copied())
            .find(|name| !functions.iter().any(|each| each.name.is(name)))
        {
            let hint = hint(name, functions.iter().map(|each| each.name.text.as_str()));
            return Err(Diagnostic::unplaced(format!("the project has no function `{name}`{hint}")));
        }
        let is_out = |own: &&ast::Name| {
            self.environment.iter().any(|name| own.is(name))
                || !(kept.is_empty() || kept.iter().any(|name| own.is(name)))
        };
        Ok(functions.iter().map(|each| &each.name).filter(is_out).map(ast::Name::key).collect())
    }
}

/// OpenGEODE once had each observer declare a procedure through which it was handed the system.
pub fn drop_observe(items: &mut Vec<Item>) {
    let takes_system = |item: &Item| matches!(&item.kind, ItemKind::Parameters(all) if all.iter().any(|each| each.ty.is("System_State")));
    items.retain(|item| !ast::units([item]).any(|unit| unit.name.is("observe") && unit.items.iter().any(takes_system)));
    for item in items {
        if let ItemKind::Unit(unit) = &mut item.kind {
            drop_observe(&mut unit.items);
        }
    }
}

impl Loader {
    /// Each function has its own copy of the ASN.1. A module that is known already is left out.
    pub(super) fn add_modules(&mut self, modules: Vec<ast::Module>, function: Option<&str>) {
        for mut module in modules {
            let text =
                |module: &ast::Module| Vec::from_iter(module.items.iter().map(|item| self.sources.snippet(item.span)));
            match (self.trees.modules.iter().find(|known| known.name.is(&module.name.text)), function) {
                (None, _) => {}
                (Some(known), Some(function)) if text(known) != text(&module) => {
                    if !module.name.key().starts_with("context") {
                        let message = format!(
                            "this module differs from the one in {}, whose types are taken",
                            self.sources.file(known.name.span).name
                        );
                        self.diagnostics.push(Diagnostic::warning(module.name.span, message));
                    }
                    module.name = module.name.with(&format!(" of {function}"));
                    self.trees.functions.entry(function.to_owned()).or_default().modules.push(module.name.key());
                }
                _ => continue,
            }
            self.trees.modules.push(module);
        }
    }

    fn add_wanted(&mut self, (folder, name): (&Path, &str), kind: FileKind, at: Span) {
        match locate(folder, name) {
            Some(path) => self.read(&path, kind, Some(at)),
            None => self.diagnostics.push(Diagnostic::error(at, format!("cannot find {}", folder.join(name).display())).help(
                "TASTE writes a function's files when it is first edited or built; --environment does without the function",
            )),
        }
    }

    pub(super) fn add_project(&mut self, view_file: &Path, reading: &Reading) {
        let folder = view_file.parent().unwrap_or(Path::new(""));
        self.read(view_file, FileKind::View, None);
        let (Some(view), Ok(left_out)) = (&self.trees.view, reading.left_out(self.trees.view.as_ref())) else { return };
        let running = view.functions.iter().filter(|each| each.is_sdl && !left_out.contains(&each.name.key()));
        let sources = |name: &ast::Name| -> PathBuf { folder.join("work").join(name.key()).join("SDL").join("src") };
        for (name, ty) in Vec::from_iter(
            running.map(|each| (each.name.clone(), each.instance_of.clone().unwrap_or(each.name.clone()))),
        ) {
            self.add_wanted((&sources(&name), STRUCTURE_FILE), FileKind::Function(name.key()), name.span);
            self.add_wanted((&sources(&ty), &format!("{}.pr", ty.key())), FileKind::Function(name.key()), ty.span);
            let data = [&name, &ty].map(|each| locate(&sources(each), DATA_FILE));
            data.iter()
                .flatten()
                .take(if name.is(&ty.text) { 1 } else { 2 })
                .for_each(|path| self.read(path, FileKind::FunctionData(name.key()), None));
        }
        if self.trees.modules.is_empty() {
            project_data(folder).iter().for_each(|path| self.read(path, FileKind::Data, None));
        }
    }
}
