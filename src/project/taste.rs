//! The files of a TASTE project, and of the properties that are checked on a model.

use super::Reading;
use super::load::{DATA_FILE, FileKind, Loader, STRUCTURE_FILE, locate, project_data};
use crate::base::diagnostic::{Diagnostic, hint};
use crate::base::source::Span;
use crate::syntax::ast::{self, Item, ItemKind};
use crate::syntax::taste::View;
use serde_json::{Value as Json, json};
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

impl Setup {
    /// The part that changes what a model does, and so what a counterexample needs to be replayed.
    pub fn to_json(&self, reading: &Reading) -> Option<Json> {
        let file = |(kind, name, text): &(FileKind, String, String)| match kind {
            FileKind::Observer(priority) => {
                Some(json!({"kind": "observer", "priority": priority, "name": name, "text": text}))
            }
            FileKind::Chart => Some(json!({"kind": "msc", "name": name, "text": text})),
            FileKind::ObserverData => Some(json!({"kind": "data", "name": name, "text": text})),
            _ => None,
        };
        let (files, Reading { environment, keep, .. }) = (Vec::from_iter(self.files.iter().filter_map(file)), reading);
        let is_plain = files.is_empty() && !self.tmc && environment.is_empty() && keep.is_empty();
        (!is_plain).then(|| json!({"tmc": self.tmc, "drop_when_full": self.drops, "environment": environment, "keep": keep, "files": files}))
    }

    /// It changes the reading to the one that was stored.
    pub fn from_json(json: &Json, reading: &mut Reading) -> Option<Setup> {
        let text = |json: &Json| json.as_str().map(str::to_owned);
        let file = |each: &Json| {
            let kind = match each["kind"].as_str()? {
                "observer" => FileKind::Observer(each["priority"].as_u64()?.try_into().ok()?),
                "msc" => FileKind::Chart,
                "data" => FileKind::ObserverData,
                _ => return None,
            };
            Some((kind, text(&each["name"])?, text(&each["text"])?))
        };
        let names = |key: &str| json[key].as_array()?.iter().map(text).collect::<Option<_>>();
        (reading.environment, reading.keep) = (names("environment")?, names("keep")?);
        let files = json["files"].as_array()?.iter().map(file).collect::<Option<_>>()?;
        Some(Setup {
            files,
            input_limits: Vec::new(),
            tmc: json["tmc"].as_bool()?,
            drops: json["drop_when_full"].as_bool()?,
        })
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
