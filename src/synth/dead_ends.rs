//! The values of single components from which no marked state can be reached, whatever the others do.
//!
//! A search stops at those as it does at an error. It would otherwise go through each combination of dead components.

use super::bdd::{Bdd, TRUE};
use super::encoding::Encoding;
use super::plant::{Plant, Use};
use super::predicates::{evaluate, is_plain};
use crate::ir::*;
use crate::system::Instance;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

fn conjuncts<'a>(test: &'a Expr, all: &mut Vec<&'a Expr>) {
    match &test.kind {
        ExprKind::Binary(BinaryOp::And, sides) => sides.iter().for_each(|side| conjuncts(side, all)),
        ExprKind::If(parts) if parts[2].as_constant() == Some(0) => {
            parts[..2].iter().for_each(|side| conjuncts(side, all))
        }
        _ => all.push(test),
    }
}

/// The component that a part of a condition reads, if it reads nothing else.
fn only_component(plant: &Plant, condition: &Condition, test: &Expr) -> Option<usize> {
    let mut read = IndexSet::<Option<usize>>::new();
    test.for_each_read(&mut |place| {
        let Root::Variable(id) = place.root else {
            read.insert(None);
            return;
        };
        let probe = condition.probes[id.0 as usize];
        let first = probe.offset + place.fixed_offset().unwrap_or(0);
        let words = first..first + plant.program().types[place.ty].words;
        let instance = Instance { process: probe.process, index: probe.instance };
        read.extend(plant.components.holding(instance, words).into_iter().map(Some));
    });
    read.first().copied().flatten().filter(|_| read.len() == 1)
}

/// What the marks ask of single components.
fn local_marks<'a>(plant: &Plant<'a>, encoding: &mut Encoding, marks: &'a [Condition]) -> IndexMap<usize, Bdd> {
    let mut local = IndexMap::new();
    for mark in marks.iter().filter(|mark| is_plain(mark)) {
        let mut tests = Vec::new();
        conjuncts(&mark.predicate.test, &mut tests);
        for test in tests.into_iter().filter(|test| !test.may_fault) {
            if let Some(component) = only_component(plant, mark, test)
                && let Ok(predicate) = evaluate(plant, encoding, (mark, test), &[])
            {
                let known = local.entry(component).or_insert(TRUE);
                *known = encoding.diagrams.and(*known, predicate.holds);
            }
        }
    }
    local
}

/// For each component, whether all its values and all its moves are in the tables.
fn closed(plant: &Plant) -> Vec<bool> {
    let mut is_closed = vec![true; plant.components.all.len()];
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for table in &plant.tables {
            if table.is_complete() && table.columns.iter().all(|column| is_closed[column.component]) {
                continue;
            }
            for column in table.columns.iter().filter(|column| column.usage == Use::Written) {
                has_changed |= std::mem::replace(&mut is_closed[column.component], false);
            }
        }
    }
    is_closed
}

/// Of a closed component: for each value, those that lead to it.
fn learnt_sources(plant: &Plant, component: usize) -> FxHashMap<u32, Vec<u32>> {
    let mut sources = FxHashMap::<u32, Vec<u32>>::default();
    for table in &plant.tables {
        let Some(column) = table.columns.iter().position(|column| column.component == component) else { continue };
        for (row, before) in table.rows.iter().enumerate() {
            for after in table.outcomes(row).filter(|after| after[column] != before[column]) {
                sources.entry(after[column]).or_default().push(before[column]);
            }
        }
    }
    sources
}

/// The states of a process that its source has any transition out of.
fn can_be_left(process: &Process, state: StateId) -> bool {
    let mut blocks =
        IndexSet::<BlockId>::from_iter(process.states[state].reactions.iter().map(|&id| process.reactions[id].body));
    let mut next = 0;
    while let Some(&id) = blocks.get_index(next) {
        if matches!(process.blocks[id].exit, Exit::Next(target) if target != state) {
            return true;
        }
        blocks.extend(process.blocks[id].successors());
        next += 1;
    }
    false
}

/// The states in which some component is at a dead end, as a set for each such component.
pub fn dead_ends<'a>(plant: &Plant<'a>, encoding: &mut Encoding, marks: &'a [Condition]) -> Vec<Bdd> {
    let is_closed = closed(plant);
    let mut all = Vec::new();
    for (number, marked) in local_marks(plant, encoding, marks) {
        let component = &plant.components.all[number];
        let process = &plant.program().processes[component.instance.process];
        let mut alive = IndexSet::<u32>::from_iter(encoding.cases(marked, number).into_iter().map(|case| case.0));
        let values = 0..component.values.len() as u32;
        if process.is_automaton {
            continue;
        } else if is_closed[number] {
            let sources = learnt_sources(plant, number);
            let mut next = 0;
            while let Some(value) = alive.get_index(next).copied() {
                alive.extend(sources.get(&value).into_iter().flatten());
                next += 1;
            }
        } else if component.is_scalar() && plant.components.control(component.instance) == number {
            let state = |value: u32| StateId(component.values[value as usize][0] as u32);
            alive.extend(values.clone().filter(|&value| can_be_left(process, state(value))));
        } else {
            continue;
        }
        all.push(encoding.among(number, values.filter(|value| !alive.contains(value))));
    }
    all
}
