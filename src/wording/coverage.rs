//! Coverage as a summary and as LCOV.

use crate::{Coverage, FileCoverage};
use std::fmt;

const MOST_RANGES: usize = 12;

/// How many are not 0, and how many there are.
fn ratio<'c>(counts: impl Iterator<Item = &'c u64>) -> (usize, usize) {
    counts.fold((0, 0), |(hit, all), &count| (hit + usize::from(count > 0), all + 1))
}

fn sides(file: &FileCoverage) -> impl Iterator<Item = &u64> {
    file.branches.iter().flat_map(|branch| &branch.sides)
}

/// The lines that never ran, as in `4-7, 12`.
fn missed(file: &FileCoverage) -> String {
    let lines = Vec::from_iter(file.lines.iter());
    let runs = lines.chunk_by(|a, b| (*a.1 == 0) == (*b.1 == 0)).filter(|run| *run[0].1 == 0);
    let text = |(at, run): (usize, &[(&usize, &u64)])| match run {
        _ if at == MOST_RANGES => "and more".to_owned(),
        [first, .., last] => format!("{}-{}", first.0, last.0),
        _ => run[0].0.to_string(),
    };
    Vec::from_iter(runs.take(MOST_RANGES + 1).enumerate().map(text)).join(", ")
}

fn record(file: &FileCoverage) -> String {
    let path = std::path::absolute(&file.name).unwrap_or(file.name.clone().into());
    let mut text = format!("TN:\nSF:{}\n", path.display());
    for (block, branch) in file.branches.iter().enumerate() {
        let is_reached = branch.sides.iter().any(|&count| count > 0);
        for (side, count) in branch.sides.iter().enumerate() {
            let taken = if is_reached { count.to_string() } else { "-".to_owned() };
            text += &format!("BRDA:{},{block},{side},{taken}\n", branch.line);
        }
    }
    let (hit, all) = ratio(sides(file));
    text += &format!("BRF:{all}\nBRH:{hit}\n");
    text.extend(file.lines.iter().map(|(line, count)| format!("DA:{line},{count}\n")));
    let (hit, all) = ratio(file.lines.values());
    text + &format!("LF:{all}\nLH:{hit}\nend_of_record\n")
}

impl Coverage {
    /// A tracefile for `genhtml`, with lines and branches.
    pub fn to_lcov(&self) -> String {
        self.files.iter().map(record).collect()
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (hit, all) = ratio(self.files.iter().flat_map(|file| file.lines.values()));
        write!(f, "covered: {hit} of {all} lines, ")?;
        let (hit, all) = ratio(self.files.iter().flat_map(sides));
        writeln!(f, "{hit} of {all} branches, {} of {} transitions of the plant", self.taken, self.transitions)?;
        for file in self.files.iter().filter(|file| file.lines.values().any(|&count| count == 0)) {
            writeln!(f, "  never run in {}: {}", file.name, missed(file))?;
        }
        Ok(())
    }
}
