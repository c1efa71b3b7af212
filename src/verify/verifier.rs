//! The search for a violation, and the way back from one to its counterexample.

use super::liveness::dead_variables;
use super::pids::Renumbering;
use super::question::{Question, Report, Violation};
use super::space::{GlobalSpace, MARKED, Worker};
use super::start::Opening;
use crate::base::index::Id;
use crate::base::source::Span;
use crate::control::ControlModel;
use crate::ir::*;
use crate::jit::NoMemory;
use crate::search::environment::Environment;
use crate::search::workbench::Compiled;
use crate::search::{Progress, Search, Space, StateIndex};
use crate::sim::counterexample::{Action, Counterexample, Move, NEWEST_FORMAT};
use crate::system::{Dead, Options, Outputs, Policy, System, is_quick_to_tune, may_expire_at_once};

pub struct Verifier<'s, 'a> {
    pub(super) models: &'a [ControlModel<'a>],
    pub(super) compiled: Compiled<'a>,
    pids: Renumbering,
    pub(super) question: &'s Question<'a>,
    environment: &'s Environment,
}

impl<'s, 'a> Verifier<'s, 'a> {
    /// `outputs` says whether the moves of an automaton will be wanted with theirs.
    pub fn new(
        models: &'a [ControlModel<'a>],
        question: &'s Question<'a>,
        environment: &'s Environment,
        outputs: Outputs,
    ) -> Result<Self, NoMemory> {
        let program = models[0].efsm.program;
        let conditions: Vec<&Condition> = question.never.iter().chain(question.mark).chain(question.end).collect();
        let probes: Vec<Probe> = conditions.iter().flat_map(|condition| condition.probes.iter().copied()).collect();
        let dead: Option<Dead> =
            question.reduces.then(|| program.processes.ids().map(|id| dead_variables(program, id, &probes)).collect());
        let (is_tuned, plain) = (is_quick_to_tune(models), Options::new(Policy::Search, outputs, question.limits));
        let system = System::new(models, &Options { is_tuned, conditions: &conditions, dead: dead.as_ref(), ..plain });
        let pids = Renumbering::new(&system);
        Ok(Verifier { models, compiled: Compiled::new(system, is_tuned, pids.last_pid)?, pids, question, environment })
    }

    pub fn engine(&self) -> &crate::jit::Engine {
        &self.compiled.engine
    }

    pub(super) fn space(&self, only_explores: bool) -> GlobalSpace<'_, 'a> {
        GlobalSpace::new(&self.compiled, &self.pids, self.question, self.environment, only_explores)
    }

    /// It has the first format wherever that can say it, so that programs which read only that one go on working.
    fn counterexample(
        &self,
        violation: Violation,
        Opening { order, choices }: Opening,
        moves: Vec<Move>,
    ) -> Option<(Violation, Counterexample)> {
        let program = self.compiled.system.program;
        let is_new = order != program.initial_slots()
            || moves.iter().any(|each| matches!(each.action, Action::Expire(_)))
            || matches!(violation, Violation::Fault(fault) if fault.kind == FaultKind::NullReceiver)
            || program.processes.iter().any(|process| process.has_stmt(|kind| may_expire_at_once(process, kind)));
        let (kind, format) = (violation.kind().to_owned(), if is_new { NEWEST_FORMAT } else { 1 });
        Some((violation, Counterexample { kind, queue: self.question.queue, format, order, start: choices, moves }))
    }

    pub fn verify(&self, progress: Progress) -> Report {
        let space = self.space(false);
        let mut starter = space.worker();
        let mut starts = match space.starts(self.models, &mut starter.bench) {
            Ok(starts) => starts,
            Err((fault, opening)) => {
                return Report {
                    violation: self.counterexample(Violation::Fault(fault), opening, Vec::new()),
                    ..Report::default()
                };
            }
        };
        let initial: Vec<u64> = starts.keys().flatten().copied().collect();
        let mut search = Search::run(&space, &initial, self.question.bounds, self.question.mark.is_some(), progress);
        let mut report = Report { states: search.store.count(), transitions: search.transitions, ..Report::default() };
        if search.finding.is_none() && search.limit.is_none() && self.question.mark.is_some() {
            let graph = &search.graph;
            let reaches = graph
                .predecessors()
                .can_reach(graph.states().filter(|&state| graph.flags[state as usize] & MARKED != 0), |_, _| true);
            search.finding = reaches
                .iter()
                .position(|reaches| !reaches)
                .map(|state| (state as StateIndex, (Violation::Blocking, None)));
        }
        let Some((last, (violation, failing))) = search.finding.take() else {
            report.limit = search.limit;
            if search.limit.is_none() {
                search.workers.push(starter);
                self.add_coverage(&search.workers, &mut report);
            }
            return report;
        };
        let (path, mut worker, mut moves) = (search.path_to(&space, last), space.worker(), Vec::new());
        for pair in path.windows(2) {
            let mut found = None;
            space.moves(&mut worker, search.store.state(pair[0]), &mut |tried| {
                if found.is_none() && tried.outcome.is_ok() && tried.bench.cells == search.store.state(pair[1]) {
                    found = Some(space.to_move(&tried));
                }
            });
            moves.extend(found);
        }
        moves.extend(failing);
        let opening = starts.swap_remove(search.store.state(path[0])).unwrap_or_default();
        Report { violation: self.counterexample(violation, opening, moves), ..report }
    }

    fn add_coverage(&self, workers: &[Worker], report: &mut Report) {
        let system = &self.compiled.system;
        let is_set = |flags, at: usize| {
            workers.iter().any(|worker| worker.bench.machine.configuration()[system.bytes_of(flags)][at] != 0)
        };
        for (id, process) in system.program.processes.entries() {
            // One transition of the source may stand in many states, and counts as fired if it fires in any.
            let mut by_span = std::collections::BTreeMap::<Span, bool>::new();
            for (reaction, each) in
                process.reactions.entries().skip(1).filter(|(_, each)| each.span != process.states[each.state].span)
            {
                *by_span.entry(each.span).or_default() |= is_set(system.plan.fired[id], reaction.index());
            }
            report.unfired.extend(by_span.into_iter().filter(|(_, has_fired)| !has_fired).map(|(span, _)| (id, span)));
        }
        for (id, set) in system.plan.sets.entries().filter(|(_, set)| set.queue.is_some()) {
            let held = |worker: &Worker| system.deepest(worker.bench.machine.configuration(), id);
            let deepest = workers.iter().map(held).max().unwrap_or(0);
            // In a run, what comes from outside passes through the queue even where it is taken at once.
            let passes = set.needs.scans() && system.program.stimuli.iter().any(|stimulus| stimulus.process == id);
            report.deepest.push((id, deepest));
            report.needed_queue = report.needed_queue.max(deepest + usize::from(passes)).max(1);
        }
        report.discarded = workers.iter().flat_map(|worker| worker.discarded.iter().copied()).collect();
        report.lost = system.program.signals.ids().filter(|signal| is_set(system.plan.lost, signal.index())).collect();
    }
}
