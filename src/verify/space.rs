//! The global states of a system, their successors, and what is wrong in them.

use super::attempt::{Mover, Timing, Tried, Worker, discards};
use super::groups::{Turn, groups};
use super::memo::{Memo, masks};
use super::pids::Renumbering;
use super::question::{Question, Violation};
use super::timing::Time;
use super::verifier::Verifier;
use super::zone::{Change, Zone};
use crate::base::index::PrimaryMap;
use crate::ir::*;
use crate::moves::{Move, Moves};
use crate::search::environment::Environment;
use crate::search::workbench::{Compiled, Workbench};
use crate::search::{Expansion, Found, Space, Successors};
use crate::sim::counterexample::Step;
use std::collections::BTreeSet;

/// The flags of a state.
pub const MARKED: u8 = 1;
/// Its last edge is no move, but stands for a step in which nothing that a formula sees takes part.
pub const IDLES: u8 = 2;
pub const STUCK: u8 = 4;
pub const RESTS: u8 = 8;
/// Each takes up to a mebibyte on each thread.
const MOST_MEMOS: usize = 32;

/// How one search goes about a question.
#[derive(Clone, Copy, Default)]
pub struct Approach<'s> {
    /// Whether faults are passed over, as when the system's automaton is drawn.
    pub only_explores: bool,
    pub has_groups: bool,
    /// Those that have been found, and are passed over.
    pub known: &'s [Violation],
    /// In ticks, how far back a timed search tells stored times apart.
    pub horizon: Word,
}

type ByState<T> = PrimaryMap<ProcessId, PrimaryMap<StateId, T>>;

/// A move with what it does to the clocks.
pub type TimedStep = (Step, Vec<Change>);

/// A state is a packed configuration, and then a cell for its zone or its turn if there are such.
pub struct GlobalSpace<'s, 'a> {
    pub compiled: &'s Compiled<'a>,
    pub pids: &'s Renumbering,
    pub question: &'s Question<'a>,
    pub environment: &'s Environment,
    approach: Approach<'s>,
    pub moves: Moves<'a>,
    /// For each process and state, whether it would discard anything that its queue can hold.
    pub may_discard: ByState<bool>,
    /// For each actor that has a memo, the bits that are its key.
    masks: Vec<Option<Vec<u64>>>,
    pub groups: Vec<Vec<usize>>,
    pub time: Option<Time<'s>>,
    /// Under tmc's rules, these move in the place of the slots.
    pub tasks: Option<&'a [wiring::Task]>,
    /// Whether a move can depend on all being at rest.
    waits_for_rest: bool,
    /// Whether each edge says which timers and which instances it passes over.
    has_labels: bool,
}

impl<'s, 'a> GlobalSpace<'s, 'a> {
    pub fn new(verifier: &'s Verifier<'s, 'a>, approach: Approach<'s>) -> Self {
        let Verifier { compiled, pids, question, environment, dead, .. } = verifier;
        let (system, program) = (&compiled.system, compiled.system.program);
        let selection = question.selection(environment);
        let moves = Moves::new(system, &compiled.engine, selection);
        let actors = moves.actors();
        let may_discard = program.processes.values().zip(system.plan.sets.values()).map(|(process, set)| {
            process
                .states
                .values()
                .map(|state| set.needs.queued.iter().any(|&signal| discards(process, state, signal)))
                .collect()
        });
        let waits_for_rest = question.is_timed || (question.patient && moves.has_inputs());
        let has_formulas = !question.formulas.is_empty();
        let has_labels = has_formulas && (question.is_timed || question.is_fair);
        let tasks = program.wiring.tasks.as_deref();
        let is_whole = tasks.is_some()
            || program.wiring.nests_steps()
            || !question.cut.is_empty()
            || program.processes.values().any(|each| each.is_observer);
        let remembers = tasks.is_none() && pids.is_idle() && !waits_for_rest && !has_labels && actors <= MOST_MEMOS;
        GlobalSpace {
            compiled,
            pids,
            question,
            environment,
            approach,
            may_discard: may_discard.collect(),
            masks: if remembers { masks(system, &compiled.packing, &moves) } else { vec![None; actors] },
            // Time and a patient environment wait for all, so then every instance meets every other.
            groups: if approach.has_groups && !waits_for_rest && !is_whole && actors > 0 {
                groups(system, question)
            } else {
                vec![(0..actors).collect()]
            },
            time: question
                .is_timed
                .then(|| Time::new(system, environment, dead, approach.horizon, question.reduces && !has_formulas)),
            moves,
            tasks,
            waits_for_rest,
            has_labels,
        }
    }

    /// Those that the environment sent in a move.
    pub fn values(&self, tried: &Tried) -> &[Word] {
        tried.action.input().map_or(&[], |signal| &self.environment.tuples(signal)[tried.tuple])
    }

    pub fn to_step(&self, tried: &Tried) -> TimedStep {
        let step = Step {
            actor: tried.actor,
            action: tried.action,
            values: self.values(tried).to_vec(),
            choices: tried.bench.trial.script.choices(),
            wait: 0.0,
        };
        (step, tried.timing.changes.clone())
    }

    #[inline]
    pub fn turn(&self, state: &[u64]) -> Turn {
        if self.groups.len() > 1 { Turn::of(state[state.len() - 1]) } else { Turn::FIRST }
    }

    #[inline(always)]
    fn load(&self, worker: &mut Worker, state: &[u64]) {
        worker.bench.load(&self.compiled.packing, state);
        worker.extra = state[state.len() - 1];
        if self.waits_for_rest {
            worker.is_at_rest = self.moves.is_at_rest(&mut worker.bench.machine);
            self.time.iter().for_each(|time| worker.zone = time.zone(worker.extra));
        }
    }

    /// Tries every move of a state.
    #[inline(always)]
    pub fn try_moves(&self, worker: &mut Worker, state: &[u64], report: &mut impl FnMut(Tried)) {
        self.load(worker, state);
        for &actor in &self.groups[self.turn(state).group] {
            self.moves.enabled(actor, &mut Mover { space: self, worker, actor, report });
        }
    }

    pub fn is_known(&self, violation: Violation) -> bool {
        self.approach.known.iter().any(|known| known.is_like(&violation))
    }

    /// Whether the state on the bench is marked, unless it is itself a violation.
    fn judge(&self, bench: &mut Workbench, is_stuck: bool) -> Result<bool, Violation> {
        let (question, conditions) = (self.question, &self.compiled.system.entries.conditions);

        let is_suspect = is_stuck
            && !self.approach.only_explores
            && self.tasks.is_none()
            && !self.is_known(Violation::Deadlock)
            && !self.moves.has_ended(self.compiled.system.program, bench.source_bytes());
        let mut holds = |at: usize| self.compiled.holds(bench, conditions[at]).map_err(Violation::BadCondition);
        for index in 0..question.never.len() {
            if holds(index)? && !self.is_known(Violation::Never(index)) {
                return Err(Violation::Never(index));
            }
        }
        let (mark, end) = (question.never.len(), question.never.len() + usize::from(question.mark.is_some()));
        if is_suspect && !(question.end.is_some() && holds(end)?) {
            return Err(Violation::Deadlock);
        }
        Ok(question.mark.is_none() || holds(mark)?)
    }

    /// Whether the search goes no further from a state. Such a one is still judged.
    #[inline(never)]
    fn cut(&self, bench: &mut Workbench, state: &[u64]) -> Result<bool, Violation> {
        let (question, conditions) = (self.question, &self.compiled.system.entries.conditions);
        bench.load(&self.compiled.packing, state);
        for &condition in conditions.iter().rev().skip(question.atoms.len()).take(question.cut.len()) {
            if self.compiled.holds(bench, condition).map_err(Violation::BadCondition)? {
                return self.judge(bench, false).map(|_| true);
            }
        }
        Ok(false)
    }

    /// The bit of a label for an instance. Those of the timers come first.
    fn bit(&self, actor: usize) -> u64 {
        if self.question.is_fair { 1 << (actor as u32 + self.time.as_ref().map_or(0, |time| time.timers)) } else { 0 }
    }

    /// Adds the edges that are no moves, and gives the flags that formulas need. `owed` has the instances that can move.
    #[inline(never)]
    fn add_idling(
        &self,
        worker: &mut Worker,
        state: &[u64],
        (is_stuck, owed): (bool, u64),
        successors: &mut Successors,
    ) -> u8 {
        let (turn, Compiled { system, packing, .. }) = (self.turn(state), self.compiled);
        let mut push = |cells: &[u64]| {
            if self.has_labels { successors.push_labelled(Some(cells), owed) } else { successors.push(cells) }
        };
        if is_stuck && turn.follows && turn.group + 1 < self.groups.len() {
            push(&[&state[..packing.width], &[Turn { group: turn.group + 1, follows: true }.cell()]].concat());
        }
        let idles = !self.question.formulas.is_empty() && turn == Turn::FIRST && (is_stuck || self.groups.len() > 1);
        if idles {
            let bench = &mut worker.bench;
            bench.load(packing, state);
            bench.machine.configuration_mut()[system.bytes_of(system.plan.happened)].fill(0);
            bench.finish(packing);
            bench.cells[packing.width..].copy_from_slice(&state[packing.width..]);
            push(&bench.cells);
            bench.restore();
        }
        [(idles, IDLES), (is_stuck, STUCK), (worker.is_at_rest, RESTS)]
            .iter()
            .filter(|each| each.0)
            .map(|each| each.1)
            .sum()
    }
}

impl Space for GlobalSpace<'_, '_> {
    type Worker = Worker;
    /// With the move, where one is at fault.
    type Finding = (Violation, Option<Box<TimedStep>>);

    fn width(&self) -> usize {
        self.compiled.packing.width + usize::from(self.time.is_some() || self.groups.len() > 1)
    }

    fn own_bytes(&self) -> Option<usize> {
        self.time.as_ref().map(Time::bytes)
    }

    fn worker(&self) -> Worker {
        let widened = |mask: &Vec<u64>| Memo::new(&[mask, &[0][..self.width() - mask.len()]].concat());
        let memos = self.masks.iter().map(|mask| mask.as_ref().map(widened)).collect();
        let mut bench = self.compiled.workbench();
        bench.cells.resize(self.width(), 0);
        bench.trial.records = self.time.as_ref().map(|_| Vec::new());
        Worker {
            bench,
            discarded: BTreeSet::new(),
            memos,
            has_run_away: false,
            extra: 0,
            zone: Zone::default(),
            is_at_rest: false,
            timing: Timing::default(),
        }
    }

    fn expand(&self, worker: &mut Worker, state: &[u64], successors: &mut Successors) -> Expansion<Self::Finding> {
        let (turn, width) = (self.turn(state), self.compiled.packing.width);
        if self.time.as_ref().is_some_and(|time| time.is_outgrown(&state[..width], state[width])) {
            return Expansion { flags: 0, found: None };
        }
        match if self.question.cut.is_empty() { Ok(false) } else { self.cut(&mut worker.bench, state) } {
            Ok(false) => {}
            other => {
                return Expansion {
                    flags: MARKED,
                    found: other.err().map(|violation| Found::InState((violation, None))),
                };
            }
        }
        let (first, first_label) = (successors.cells().len(), successors.labels_mut().len());
        let (mut is_loaded, mut has_unstored, mut failed, mut owed) = (false, false, None, 0);
        worker.has_run_away = false;
        for &actor in &self.groups[turn.group] {
            let own = successors.cells().len();
            if worker.memos[actor].as_mut().is_some_and(|memo| memo.recall(state, successors)) {
                continue;
            }
            if !std::mem::replace(&mut is_loaded, true) {
                self.load(worker, state);
            }
            let report = &mut |tried: Tried| match tried.outcome {
                Ok(()) if tried.timing.is_covered => has_unstored = true,
                Ok(()) if self.has_labels => {
                    // Nothing obliges the environment. With time, a timer has a bit of its own.
                    let is_owed = !matches!(
                        (tried.action, &self.time),
                        (Move::Input(_), _) | (Move::Timer(_) | Move::Expire(_), Some(_))
                    );
                    owed |= if is_owed { self.bit(actor) } else { 0 };
                    successors.push_labelled(Some(&tried.bench.cells), tried.timing.waiting | self.bit(actor));
                }
                Ok(()) => successors.push(&tried.bench.cells),
                Err(fault) => {
                    has_unstored = true;
                    let violation = Violation::Fault(fault);
                    if failed.is_none()
                        && (!self.approach.only_explores || fault.kind.is_limit())
                        && !self.is_known(violation)
                    {
                        failed = Some((violation, Some(self.to_step(&tried).into())));
                    }
                }
            };
            self.moves.enabled(actor, &mut Mover { space: self, worker, actor, report });
            worker.memos[actor]
                .iter_mut()
                .filter(|_| !has_unstored)
                .for_each(|memo| memo.learn(state, &successors.cells()[own..]));
        }
        if self.has_labels && self.question.is_fair {
            // Each label has the instance that moves, and is to have the others that could.
            let timers = self.bit(0) - 1;
            successors.labels_mut()[first_label..]
                .iter_mut()
                .for_each(|label| *label = *label & timers | owed & !*label);
        }
        let is_stuck = !has_unstored && successors.cells().len() == first;
        let is_special = self.groups.len() > 1 || self.has_labels || (is_stuck && !self.question.formulas.is_empty());
        let flags = if is_special { self.add_idling(worker, state, (is_stuck, owed), successors) } else { 0 };
        if !is_loaded && (is_stuck || self.question.mark.is_some() || !self.question.never.is_empty()) {
            worker.bench.load(&self.compiled.packing, state);
        }
        match self.judge(&mut worker.bench, is_stuck && turn.follows && turn.group + 1 == self.groups.len()) {
            Ok(is_marked) => Expansion {
                flags: flags | if is_marked { MARKED } else { 0 },
                found: failed.map(if worker.has_run_away { Found::AfterLongWork } else { Found::InMove }),
            },
            Err(violation) => Expansion { flags: 0, found: Some(Found::InState((violation, None))) },
        }
    }
}
