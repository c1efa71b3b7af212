//! The searches that answer a question, and the counterexample that they end in.

use super::attempt::{Tried, Worker};
use super::lasso::Lasso;
use super::question::{Report, Violation};
use super::space::{Approach, GlobalSpace, MARKED, TimedStep};
use super::start::Opening;
use super::verifier::Verifier;
use super::zone::{Change, schedule};
use crate::base::index::EntityRef;
use crate::base::source::Span;
use crate::ir::*;
use crate::moves::Move;
use crate::search::{Limit, Progress, Search, Space, StateIndex};
use crate::sim::counterexample::{Counterexample, Step};
use crate::system::may_expire_at_once;

/// How often a timed search looks further back, after a counterexample that no delays fit.
const MOST_REFINEMENTS: usize = 6;

/// The way to a violation.
pub(super) struct Way {
    violation: Violation,
    opening: Opening,
    steps: Vec<TimedStep>,
    /// For a formula, the first step of the loop.
    round: Option<usize>,
    /// Whether other groups would have to move for it to be a whole run.
    lacks_others: bool,
}

impl Way {
    pub(super) fn new(violation: Violation, opening: Opening, steps: Vec<TimedStep>) -> Way {
        Way { violation, opening, steps, round: None, lacks_others: false }
    }
}

/// The first state from which no marked one can be reached. While other groups move, the mark stays as it is.
fn blocking(space: &GlobalSpace, search: &Search<GlobalSpace>) -> Option<StateIndex> {
    let (graph, is_own) = (&search.graph, |state| space.turn(search.store.state(state)).group == 0);
    let marked = graph.states().filter(|&state| graph.flags[state as usize] & MARKED != 0 && is_own(state));
    let reaches = graph.predecessors().can_reach(marked, |_, _| true);
    graph.states().find(|&state| !reaches[state as usize] && is_own(state))
}

impl Verifier<'_, '_> {
    /// It has the earliest format that can say it, so that programs which read only that one go on working.
    fn counterexample(&self, Way { violation, opening, steps, round, .. }: Way, times: &[Word]) -> Counterexample {
        let (program, clock) = (self.compiled.system.program, self.compiled.system.plan.clock);
        let scale = clock.map_or(1.0, |clock| clock.ticks_in_a_unit);
        let timed =
            |((step, _), times): (TimedStep, &[Word])| Step { wait: (times[1] - times[0]) as f64 / scale, ..step };
        let moves: Vec<Step> = steps.into_iter().zip(times.windows(2)).map(timed).collect();
        let is_second = opening.order != program.initial_slots()
            || moves.iter().any(|each| matches!(each.action, Move::Expire(_)))
            || matches!(violation, Violation::Fault(fault) if fault.kind == FaultKind::NullReceiver)
            || program.processes.values().any(|process| process.has_stmt(|kind| may_expire_at_once(process, kind)));
        let (tick, Opening { order, choices: start, .. }) = (clock.map(|_| 1.0 / scale), opening);
        let format = if tick.is_some() { 3 } else { 1 + u64::from(is_second) };
        Counterexample {
            kind: violation.kind().to_owned(),
            queue: self.question.limits.queue,
            format,
            order,
            start,
            moves,
            tick,
            round,
        }
    }

    pub fn verify(&self, progress: Progress) -> Report {
        let (mut found, mut has_groups, mut horizon, mut refinements) = (Vec::new(), self.question.reduces, 0, 0);
        loop {
            let known: Vec<Violation> = found.iter().map(|each: &(Violation, Counterexample)| each.0).collect();
            let approach = Approach { only_explores: false, has_groups, known: &known, horizon };
            let (mut report, way) = match self.question.swarm {
                Some(swarm) => self.swarm(approach, swarm, progress),
                None => self.search(approach, progress),
            };
            let Some(way) = way else { return Report { violations: found, ..report } };
            let changes: Vec<_> =
                [&way.opening.changes].into_iter().chain(way.steps.iter().map(|step| &step.1)).cloned().collect();
            let size = |change: &Change| {
                if let Change::Assign(.., amount) | Change::AtMost(.., amount) = change { amount.abs() } else { 0 }
            };
            let farthest = changes.iter().flatten().map(size).max().unwrap_or(0);
            // A loop that fits once may not fit for ever, unless the zones told apart all that it compares.
            let is_rough = way.round.is_some() && farthest > horizon && self.stores_times();
            match schedule(&changes).filter(|_| !is_rough) {
                _ if way.lacks_others => has_groups = false,
                Some(times) => {
                    let is_last = !self.question.finds_all || way.violation.is_ours();
                    found.push((way.violation, self.counterexample(way, &times)));
                    if is_last {
                        return Report { violations: found, limit: None, ..report };
                    }
                }
                None if refinements < MOST_REFINEMENTS => {
                    (horizon, refinements) = (farthest.max(horizon.saturating_mul(4)), refinements + 1)
                }
                None => {
                    report.limit = Some(Limit::Precision);
                    return Report { violations: found, ..report };
                }
            }
        }
    }

    fn stores_times(&self) -> bool {
        self.compiled.system.uses_origin || self.compiled.system.plan.sets.values().any(|set| set.moments.clocks() > 0)
    }

    fn search(&self, approach: Approach, progress: Progress) -> (Report, Option<Way>) {
        let (space, question) = (GlobalSpace::new(self, approach), self.question);
        let mut worker = space.worker();
        let mut starts = match space.starts(self.models, &mut worker.bench) {
            Ok(starts) => starts,
            Err((fault, opening)) => {
                return (Report::default(), Some(Way::new(Violation::Fault(fault), opening, Vec::new())));
            }
        };
        let initial: Vec<u64> = starts.keys().flatten().copied().collect();
        let mut search = Search::run(
            &space,
            &initial,
            question.bounds,
            question.mark.is_some() || !question.formulas.is_empty(),
            progress,
        );
        space.time.iter().for_each(|time| time.close());
        let (states, transitions, groups) = (search.store.count(), search.transitions, space.groups.len());
        let mut report = Report { states, transitions, groups, limit: search.limit, ..Report::default() };
        if search.finding.is_none()
            && search.limit.is_none()
            && question.mark.is_some()
            && !space.is_known(Violation::Blocking)
        {
            search.finding = blocking(&space, &search).map(|state| (state, (Violation::Blocking, None)));
        }
        // The step from a state along the first of its edges that `is_it` accepts. It is none if that edge is no move.
        let mut retrace = |state: StateIndex, is_it: &dyn Fn(usize, &Tried) -> bool| {
            let (mut found, mut numbers) = (None, 0..);
            space.try_moves(&mut worker, search.store.state(state), &mut |tried| {
                if found.is_none()
                    && tried.outcome.is_ok()
                    && !tried.timing.is_covered
                    && numbers.next().is_some_and(|number| is_it(number, &tried))
                {
                    found = Some(space.to_step(&tried));
                }
            });
            found
        };
        let count = starts.len();
        let mut opening = |state: StateIndex| starts.swap_remove(search.store.state(state)).unwrap_or_default();
        if let Some((last, (violation, failing))) = &search.finding {
            let path = search.path_to(&space, *last);
            let steps = path
                .windows(2)
                .filter_map(|pair| retrace(pair[0], &|_, tried| tried.bench.cells == search.store.state(pair[1])));
            let steps = steps.chain(failing.as_deref().cloned()).collect();
            return (report, Some(Way::new(*violation, opening(path[0]), steps)));
        }
        if !question.formulas.is_empty() {
            let runs = match space.runs(&search, count) {
                Ok(runs) => runs,
                Err(violation) => {
                    return (report, Some(Way::new(violation, opening(0), Vec::new())));
                }
            };
            match space.broken_formula(&runs) {
                Ok(Some((violation, Lasso { first, path, round }))) => {
                    let mut steps = |edges: &[(StateIndex, usize)]| -> Vec<TimedStep> {
                        edges
                            .iter()
                            .filter_map(|&(state, edge)| {
                                retrace(state, &|number, _| search.graph.edges(state).start + number == edge)
                            })
                            .collect()
                    };
                    let (before, again) = (steps(&path), steps(&round));
                    let lacks_others =
                        groups > 1 && (question.is_fair || before.len() + again.len() < path.len() + round.len());
                    let round = Some(before.len());
                    return (
                        report,
                        Some(Way {
                            violation,
                            opening: opening(first),
                            steps: [before, again].concat(),
                            round,
                            lacks_others,
                        }),
                    );
                }
                Ok(None) if report.limit.is_none() => report.vacuous = space.vacuous(&runs),
                other => report.limit = report.limit.or(other.err()),
            }
        }
        if report.limit.is_none() {
            search.workers.push(worker);
            self.add_coverage(&search.workers, &mut report);
        }
        (report, None)
    }

    fn add_coverage(&self, workers: &[Worker], report: &mut Report) {
        let system = &self.compiled.system;
        let is_set = |flags, at: usize| {
            workers.iter().any(|worker| worker.bench.machine.configuration()[system.bytes_of(flags)][at] != 0)
        };
        for (id, process) in system.program.processes.iter() {
            // One transition of the source may stand in many states, and counts as fired if it fires in any.
            let mut by_span = std::collections::BTreeMap::<Span, bool>::new();
            for (reaction, each) in
                process.reactions.iter().skip(1).filter(|(_, each)| each.span != process.states[each.state].span)
            {
                *by_span.entry(each.span).or_default() |= is_set(system.plan.fired[id], reaction.index());
            }
            report.unfired.extend(by_span.into_iter().filter(|(_, has_fired)| !has_fired).map(|(span, _)| (id, span)));
        }
        for (id, set) in system.plan.sets.iter().filter(|(_, set)| set.queue.is_some()) {
            let held = |worker: &Worker| system.deepest(worker.bench.machine.configuration(), id);
            let deepest = workers.iter().map(held).max().unwrap_or(0);
            // In a run, what comes from outside passes through the queue even where it is taken at once.
            let passes = set.needs.scans() && system.program.stimuli.iter().any(|stimulus| stimulus.process == id);
            report.deepest.push((id, deepest));
            report.needed_queue = report.needed_queue.max(deepest + usize::from(passes)).max(1);
        }
        report.discarded = workers.iter().flat_map(|worker| worker.discarded.iter().copied()).collect();
        report.lost = system.program.signals.keys().filter(|signal| is_set(system.plan.lost, signal.index())).collect();
    }
}
