//! From the counts of sites to those of lines and branches, and LCOV.

use crate::base::source::Span;
use crate::project::Compiled;
use crate::system::{Counts, Sites};
use std::collections::BTreeMap;
use std::fmt::Write;

const MOST_RANGES: usize = 12;

#[derive(Default)]
pub struct FileCoverage {
    pub lines: BTreeMap<usize, u64>,
    /// By line and test, for the true side and then the false one.
    pub branches: BTreeMap<(usize, Span), [Option<u64>; 2]>,
}

pub struct Coverage {
    /// By their numbers among the sources.
    pub files: BTreeMap<usize, FileCoverage>,
    /// For each transition of the plants.
    transitions: Vec<u64>,
}

/// How many are not 0, and how many there are.
fn ratio(counts: impl Iterator<Item = u64>) -> (usize, usize) {
    counts.fold((0, 0), |(hit, all), count| (hit + usize::from(count > 0), all + 1))
}

impl FileCoverage {
    fn sides(&self) -> impl Iterator<Item = u64> {
        self.branches.values().flatten().flatten().copied()
    }

    /// The lines that never ran, as in `4-7, 12`.
    fn missed(&self) -> String {
        let lines = Vec::from_iter(self.lines.iter());
        let runs = lines.chunk_by(|a, b| (*a.1 == 0) == (*b.1 == 0)).filter(|run| *run[0].1 == 0);
        let text = |(at, run): (usize, &[(&usize, &u64)])| match run {
            _ if at == MOST_RANGES => "and more".to_owned(),
            [first, .., last] => format!("{}-{}", first.0, last.0),
            _ => run[0].0.to_string(),
        };
        Vec::from_iter(runs.take(MOST_RANGES + 1).enumerate().map(text)).join(", ")
    }
}

impl Coverage {
    pub fn new(compiled: &Compiled, sites: &Sites, counts: &Counts) -> Coverage {
        let (sources, mut transitions) = (&compiled.sources, Vec::new());
        let mut files = BTreeMap::from_iter(compiled.sdl_files().map(|file| (file, FileCoverage::default())));
        // One piece of the source may have copies in many sites, and one line many pieces.
        let mut pieces = BTreeMap::<Span, u64>::new();
        for (number, site) in sites.all().enumerate() {
            let count = counts.of_site(&compiled.program, number);
            site.spans.iter().for_each(|&span| *pieces.entry(span).or_default() += count);
            transitions.extend(site.transition.map(|_| count));
            if let Some((test, side)) = site.branch
                && let Some(file) = files.get_mut(&sources.index_of(test))
            {
                let sides = file.branches.entry((sources.line(test), test)).or_default();
                *sides[usize::from(!side)].get_or_insert(0) += count;
            }
        }
        for (span, count) in pieces {
            let line =
                files.get_mut(&sources.index_of(span)).map(|file| file.lines.entry(sources.line(span)).or_default());
            line.into_iter().for_each(|line| *line = count.max(*line));
        }
        files.retain(|_, file| !file.lines.is_empty());
        Coverage { files, transitions }
    }

    /// How many transitions of the plants have been taken, and how many there are.
    pub fn transitions(&self) -> (usize, usize) {
        ratio(self.transitions.iter().copied())
    }

    pub fn lcov(&self, compiled: &Compiled) -> String {
        let mut text = String::new();
        for (&number, file) in &self.files {
            let name = &compiled.sources.files[number].name;
            let _ = writeln!(text, "TN:\nSF:{}", std::path::absolute(name).unwrap_or(name.into()).display());
            for (block, ((line, _), sides)) in file.branches.iter().enumerate() {
                let is_reached = sides.iter().flatten().any(|&count| count > 0);
                for (side, count) in sides.iter().flatten().enumerate() {
                    let taken = if is_reached { count.to_string() } else { "-".to_owned() };
                    let _ = writeln!(text, "BRDA:{line},{block},{side},{taken}");
                }
            }
            let (branches, lines) = (ratio(file.sides()), ratio(file.lines.values().copied()));
            let _ = writeln!(text, "BRF:{}\nBRH:{}", branches.1, branches.0);
            file.lines.iter().for_each(|(line, count)| _ = writeln!(text, "DA:{line},{count}"));
            let _ = writeln!(text, "LF:{}\nLH:{}\nend_of_record", lines.1, lines.0);
        }
        text
    }

    pub fn summary(&self, compiled: &Compiled) -> String {
        let parts = [
            ("lines", ratio(self.files.values().flat_map(|file| file.lines.values().copied()))),
            ("branches", ratio(self.files.values().flat_map(FileCoverage::sides))),
            ("transitions of the plant", self.transitions()),
        ];
        let mut text =
            format!("covered: {}\n", parts.map(|(what, (hit, all))| format!("{hit} of {all} {what}")).join(", "));
        for (&number, file) in self.files.iter().filter(|each| each.1.lines.values().any(|&count| count == 0)) {
            let _ = writeln!(text, "  never run in {}: {}", compiled.sources.files[number].name, file.missed());
        }
        text
    }
}
