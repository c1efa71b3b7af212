//! The front end as a whole: from files and conditions to a checked program.

pub mod load;

use crate::base::diagnostic::Diagnostic;
use crate::base::source::Sources;
use crate::control::ControlModel;
use crate::control::efsm::Efsm;
use crate::ir::{Condition, Program};
use crate::project::load::Loader;
use crate::sema;
use crate::syntax;
use std::path::Path;
use std::sync::Arc;

/// The passes recurse as deep as the limits on nesting allow, which is more than a default stack holds.
pub const STACK_BYTES: usize = 256 << 20;

#[derive(Clone, Debug, Default)]
pub struct Request {
    /// Each condition, with the flag that gave it.
    pub conditions: Vec<(&'static str, String)>,
    pub reading: Reading,
}

/// What is asked of a model beyond its files.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Reading {
    /// The one process to take out of a system. The rest becomes its environment.
    pub process: Option<String>,
    /// The name of each external synonym, and its value as SDL.
    pub values: Vec<(String, String)>,
    /// Whether the model will not be run. An external synonym with no value is then only a warning.
    pub only_checks: bool,
}

#[derive(Debug)]
pub struct Compiled {
    pub sources: Sources,
    pub program: Arc<Program>,
    /// In the order of the request.
    pub conditions: Vec<Condition>,
    pub warnings: Vec<Diagnostic>,
    reading: Reading,
    /// For each file of the model, whether it is ASN.1.
    is_data: Vec<bool>,
}

#[derive(Debug)]
pub struct Rejected {
    pub sources: Sources,
    /// Errors, then warnings.
    pub diagnostics: Vec<Diagnostic>,
}

pub fn compile(mut loader: Loader, request: &Request) -> Result<Compiled, Rejected> {
    let Reading { process, values, only_checks } = &request.reading;
    let mut parse = |flag: &str, text: &String| {
        let parsed = syntax::parse_expression(loader.sources.add(flag.to_owned(), text.clone()));
        parsed.map_err(|problem| loader.diagnostics.push(problem)).ok()
    };
    let asked = sema::Request {
        conditions: request.conditions.iter().filter_map(|(flag, text)| parse(flag, text)).collect(),
        values: values.iter().filter_map(|(name, text)| Some((name.clone(), parse("--define", text)?))).collect(),
        only: process.clone(),
        only_checks: *only_checks,
    };
    let Loader { sources, trees, mut diagnostics, is_data, .. } = loader;
    // A tree with holes would give errors that only echo the syntax errors.
    let analysed = (diagnostics.errors() == 0).then(|| sema::analyse(&trees, &asked, &mut diagnostics));
    match analysed.filter(|_| diagnostics.errors() == 0) {
        Some((program, conditions)) => Ok(Compiled {
            sources,
            program: Arc::new(program),
            conditions,
            warnings: diagnostics.sorted(),
            reading: request.reading.clone(),
            is_data,
        }),
        None => Err(Rejected { sources, diagnostics: diagnostics.sorted() }),
    }
}

impl Compiled {
    pub fn control_models(&self) -> Vec<ControlModel<'_>> {
        self.program.processes.ids().map(|id| ControlModel::new(Efsm::new(&self.program, id, &self.sources))).collect()
    }

    /// Compiles the same files again, with the text of one replaced if that is given.
    pub fn recompile(
        &self,
        replaced: Option<(usize, &str)>,
        conditions: Vec<(&'static str, String)>,
    ) -> Result<Compiled, Rejected> {
        let mut loader = Loader::default();
        for (index, (file, &is_data)) in self.sources.files.iter().zip(&self.is_data).enumerate() {
            let text = replaced.filter(|replaced| replaced.0 == index).map_or(&file.text[..], |replaced| replaced.1);
            loader.add_text(Path::new(&file.name), text.to_owned(), is_data);
        }
        compile(loader, &Request { conditions, reading: self.reading.clone() })
    }

    /// The SDL files, by their numbers among the sources.
    pub fn sdl_files(&self) -> impl Iterator<Item = usize> {
        (0..self.is_data.len()).filter(|&index| !self.is_data[index])
    }
}

/// Runs `work` on a stack that is deep enough for any model within the limits.
pub fn with_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> std::io::Result<T> {
    thread_local!(static IS_DEEP: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });
    if IS_DEEP.get() {
        return Ok(work());
    }
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || {
            IS_DEEP.set(true);
            work()
        })?;
        Ok(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}
