//! The partial-order reduction: instances that never meet do not take turns.
//!
//! Their steps commute, so whatever one group can do, it can do while the others stay at their starts. Each group is
//! searched so. A deadlock needs them all, so they also move one after another, each from where the last is stuck.
//! The first group holds all that the conditions and formulas can see.

use super::question::Question;
use crate::ir::*;
use crate::system::{Instance, System, neighbourhoods};
use indexmap::IndexMap;

/// Which group moves. It is part of a state, where there are several.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Turn {
    pub group: usize,
    /// Whether those before it are stuck. If not, they are at their starts.
    pub follows: bool,
}

impl Turn {
    pub const FIRST: Turn = Turn { group: 0, follows: true };

    pub fn of(cell: u64) -> Turn {
        Turn { group: cell as usize / 2, follows: cell.is_multiple_of(2) }
    }

    pub fn cell(self) -> u64 {
        2 * self.group as u64 + u64::from(!self.follows)
    }
}

/// For each slot, a name of those that it can meet.
fn circles(system: &System) -> Vec<Instance> {
    let firsts = neighbourhoods(system.program);
    system.instances().map(|at| firsts[at.process].map_or(at, |process| Instance { process, index: 0 })).collect()
}

/// The slots of each group.
pub fn groups(system: &System, question: &Question) -> Vec<Vec<usize>> {
    let (program, circles) = (system.program, circles(system));
    let is_watched =
        |signal: SignalId| question.watches.iter().any(|watch| watch.sees(program, signal, watch.is_taken));
    let is_seen = |at: Instance| {
        let process = &program.processes[at.process];
        let mut probes =
            question.never.iter().chain(question.mark).chain(question.atoms).flat_map(|condition| &condition.probes);
        probes.any(|probe| (probe.process, probe.instance) == (at.process, at.index))
            || process.inputs.iter().copied().any(is_watched)
            || process.has_stmt(|kind| matches!(kind, StmtKind::Output(output) if is_watched(output.signal)))
    };
    let seen: Vec<Instance> =
        system.instances().zip(&circles).filter(|each| is_seen(each.0)).map(|each| *each.1).collect();
    let mut groups: IndexMap<Option<Instance>, Vec<usize>> = IndexMap::from([(None, Vec::new())]);
    for (slot, circle) in circles.iter().enumerate() {
        groups.entry((!seen.contains(circle)).then_some(*circle)).or_default().push(slot);
    }
    groups.into_values().filter(|group| !group.is_empty()).collect()
}
