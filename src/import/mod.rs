//! From CIF to a plant in SDL and a file of requirements.
//!
//! `files`, `scopes`, `flatten` and `start` give one flat plant, `plan` says which process takes each event, and `sdl` and
//! `requirements` write the two texts.

mod expr;
mod files;
mod flatten;
mod names;
mod overlap;
mod plan;
mod plant;
mod print;
mod requirements;
mod scopes;
mod sdl;
mod start;
mod successor;
mod transition;
mod typing;

pub use files::Files;

use crate::base::diagnostic::Diagnostic;
use std::path::Path;

type Checked<T = ()> = Result<T, Diagnostic>;

pub struct Texts {
    pub sdl: String,
    pub requirements: String,
}

pub fn translate(path: &Path, files: &mut Files, warnings: &mut Vec<Diagnostic>) -> Checked<Texts> {
    let items = files.read(path, None)?;
    let scopes = scopes::Scopes::new(&items)?;
    let plant = flatten::flatten(&scopes, warnings)?;
    if plant.automata.is_empty() {
        return Err(Diagnostic::unplaced(format!("{} has no automaton", path.display())));
    }
    let plan = plan::Plan::new(plant)?;
    let names = names::Names::new(&plan, &path.file_stem().unwrap_or_default().to_string_lossy());
    Ok(Texts { sdl: sdl::write(&plan, &names)?, requirements: requirements::write(&plan, &names)? })
}
