//! Walks a routine backward, and knows at each point which locals may still be read.

use crate::base::index::EntityRef;
use crate::code::*;
use crate::ir::{LocalId, Root};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

#[derive(Clone)]
pub struct Live(FixedBitSet);

impl Live {
    /// A local that was added during the walk counts as dead.
    pub fn has(&self, local: LocalId) -> bool {
        self.0.contains(local.index())
    }
}

/// It is given an instruction whose inner lists are done, and what is live after it. It may give others for it.
type Rewrite<'r> = &'r mut dyn FnMut(&Instruction, &Live) -> Option<Vec<Instruction>>;

fn reborrow<'r>(rewrite: &'r mut Option<Rewrite>) -> Option<Rewrite<'r>> {
    rewrite.as_mut().map(|rewrite| &mut **rewrite as Rewrite)
}

struct Walker {
    none: Live,
    all: Live,
    at_labels: FxHashMap<Label, Live>,
}

impl Walker {
    fn add_own(instruction: &Instruction, live: &mut Live) {
        let assigned = if let Op::Assign(place, _) = &instruction.op { place.as_local() } else { None };
        if let Some(local) = assigned {
            live.0.remove(local.index());
        }
        instruction.for_each_place(&mut |place, usage| match place.root {
            Root::Local(id) if usage != Use::Written => live.0.insert(id.index()),
            _ => {}
        });
    }

    /// Gives what is live before the list.
    fn list(&mut self, list: &mut Vec<Instruction>, mut live: Live, mut rewrite: Option<Rewrite>) -> Live {
        let mut reversed = Vec::with_capacity(list.len());
        while let Some(mut instruction) = list.pop() {
            let mut before = None;
            if instruction.inner().next().is_some() {
                before = Some(self.inner(&mut instruction, &live, reborrow(&mut rewrite)));
            }
            let new = rewrite.as_mut().and_then(|rewrite| rewrite(&instruction, &live));
            if new.as_ref().is_some_and(Vec::is_empty) {
                continue;
            }
            live = match instruction.op {
                // Nothing is known yet of a part that is jumped back to.
                Op::Jump(label) => self.at_labels.get(&label).unwrap_or(&self.all).clone(),
                Op::Return(_) | Op::Fail(..) => self.none.clone(),
                _ => before.unwrap_or(live),
            };
            Self::add_own(&instruction, &mut live);
            match new {
                Some(new) => reversed.extend(new.into_iter().rev()),
                None => reversed.push(instruction),
            }
        }
        list.extend(reversed.into_iter().rev());
        live
    }

    /// Gives what is live where an instruction goes on to its inner lists.
    fn inner(&mut self, instruction: &mut Instruction, after: &Live, mut rewrite: Option<Rewrite>) -> Live {
        let mut live = self.none.clone();
        if let Op::While(..) = instruction.op {
            live = after.clone();
            Self::add_own(instruction, &mut live);
        }

        match &mut instruction.op {
            Op::While(_, body) => {
                let first_round = self.list(body, live.clone(), None);
                live.0.union_with(&first_round.0);
                if rewrite.is_some() {
                    self.list(body, live.clone(), rewrite);
                }
            }
            Op::Region(parts) => {
                parts.iter().for_each(|part| _ = self.at_labels.remove(&part.label));
                for part in parts.iter_mut().rev() {
                    live = self.list(&mut part.body, after.clone(), reborrow(&mut rewrite));
                    self.at_labels.insert(part.label, live.clone());
                }
            }
            _ => {
                for list in instruction.inner_mut() {
                    live.0.union_with(&self.list(list, after.clone(), reborrow(&mut rewrite)).0);
                }
            }
        }
        live
    }
}

/// Offers `rewrite` each instruction, from the last to the first. The routine has so many locals.
pub fn rewrite_backward(body: &mut Vec<Instruction>, locals: usize, rewrite: Rewrite) {
    let none = Live(FixedBitSet::with_capacity(locals));
    let mut all = none.clone();
    all.0.insert_range(..);
    Walker { none: none.clone(), all, at_labels: FxHashMap::default() }.list(body, none, Some(rewrite));
}
