//! What some runs have done of the source.

use crate::project::Compiled;
use crate::system::{Counts, System};
use crate::testing::coverage;
use std::collections::BTreeMap;

/// What some runs have done of the source.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Coverage {
    /// Those that have code.
    pub files: Vec<FileCoverage>,
    /// How many transitions of the plants have been taken.
    pub taken: usize,
    /// How many there are.
    pub transitions: usize,
}

/// What they have done of one file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FileCoverage {
    /// As messages call it.
    pub name: String,
    /// How often each line with code has run.
    pub lines: BTreeMap<usize, u64>,
    /// In the order of the text.
    pub branches: Vec<BranchCoverage>,
}

/// What they have done of one test of a decision.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BranchCoverage {
    /// Where it stands.
    pub line: usize,
    /// How often each side that it has was taken, the true one first.
    pub sides: Vec<u64>,
}

impl Coverage {
    pub(in crate::api) fn new(compiled: &Compiled, system: &System, counts: &Counts) -> Coverage {
        let found = coverage::Coverage::new(compiled, &system.plan.sites, counts);
        let mut files = Vec::new();
        for (number, file) in found.files {
            let branches = file
                .branches
                .into_iter()
                .map(|((line, _), sides)| BranchCoverage { line, sides: sides.into_iter().flatten().collect() });
            let name = compiled.sources.files[number].name.clone();
            files.push(FileCoverage { name, lines: file.lines, branches: branches.collect() });
        }
        let taken = found.transitions.iter().filter(|&&count| count > 0).count();
        Coverage { files, taken, transitions: found.transitions.len() }
    }
}
