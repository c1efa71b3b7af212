//! Exhaustive verification of a system, or of a lone process.

mod automaton;
mod layout;
mod liveness;
mod memo;
mod space;
mod step;

use crate::base::index::{Id, IdVec};
use crate::base::limits::RunLimits;
use crate::base::source::Span;
use crate::control::ControlModel;
use crate::ir::*;
use crate::jit::{JitError, StepCode};
use crate::search::environment::{Environment, EnvironmentError, Narrowing};
use crate::search::{Bounds, Limit, Progress, Search, Space, StateIndex};
use crate::sim::replay::{Counterexample, Move};
use layout::GlobalLayout;
use space::{GlobalSpace, MARKED};
use std::collections::BTreeSet;
use step::System;

pub struct Question<'a> {
    pub queue: usize,
    pub never: &'a [Condition],
    pub mark: Option<&'a Condition>,
    pub end: Option<&'a Condition>,
    pub reduces: bool,
    /// Whether the environment holds back an input that would be saved.
    pub patient: bool,
    pub limits: RunLimits,
    pub bounds: Bounds,
}

#[derive(Clone, Copy, Debug)]
pub enum Violation {
    Deadlock,
    /// Which of the conditions.
    Never(usize),
    Blocking,
    /// A run-time error, a full queue, or a limit of ours.
    Fault(Fault),
    /// A condition itself could not be evaluated.
    BadCondition(Fault),
}

impl Violation {
    pub fn kind(&self) -> &'static str {
        match self {
            Violation::Deadlock => "deadlock",
            Violation::Never(_) => "never",
            Violation::Blocking => "blocking",
            Violation::Fault(fault) if fault.kind == FaultKind::QueueFull => "overflow",
            Violation::Fault(_) | Violation::BadCondition(_) => "error",
        }
    }
}

#[derive(Debug, Default)]
pub struct Report {
    pub states: usize,
    pub transitions: u64,
    pub violation: Option<(Violation, Counterexample)>,
    pub limit: Option<Limit>,
    /// After a whole search: each transition of the source that never fires.
    pub unfired: Vec<(ProcessId, Span)>,
    pub discarded: BTreeSet<(ProcessId, StateId, SignalId)>,
    /// Signals that were sent to an instance that had stopped, or to null.
    pub lost: BTreeSet<SignalId>,
}

/// What the environment sends to a whole model. One payload stands for all of a signal whose parameters nobody reads.
pub fn environment(program: &Program, narrowing: &Narrowing) -> Result<Environment, EnvironmentError> {
    let (inputs, mut read): (BTreeSet<SignalId>, _) =
        (program.stimuli.iter().filter_map(|stimulus| stimulus.signal).collect(), BTreeSet::new());
    for process in program.processes.iter() {
        for reaction in process.reactions.iter() {
            process.blocks[reaction.body].for_each_access(&mut |root, _| {
                if let (Root::Arguments(_), Trigger::Signal(signal)) = (root, reaction.trigger) {
                    read.insert(signal);
                }
            });
        }
    }
    Environment::new(program, &Vec::from_iter(inputs), narrowing, |signal| read.contains(&signal))
}

pub struct Verifier<'s, 'a> {
    system: System<'a>,
    question: &'s Question<'a>,
    environment: &'s Environment,
}

/// The initial states, each with the choices that lead to it, or the first start that fails.
type Starts = Result<Vec<(Vec<u64>, Vec<bool>)>, (Fault, Vec<bool>)>;

impl<'s, 'a> Verifier<'s, 'a> {
    pub fn new(
        models: &'a [ControlModel<'a>],
        question: &'s Question<'a>,
        environment: &'s Environment,
    ) -> Result<Self, JitError> {
        let program = models[0].efsm.program;
        let probes: Vec<Probe> = question
            .never
            .iter()
            .chain(question.mark)
            .chain(question.end)
            .flat_map(|condition| condition.probes.iter().copied())
            .collect();
        let dead = program
            .processes
            .ids()
            .map(|id| if question.reduces { liveness::dead_words(program, id, &probes) } else { IdVec::default() })
            .collect();
        let (layout, first_slots) = (
            GlobalLayout::new(program, question.queue),
            program.processes.ids().map(|id| program.first_slot(id)).collect(),
        );
        Ok(Verifier {
            system: System {
                program,
                self_contained: memo::Memo::self_contained(program, &layout),
                layout,
                code: StepCode::new(models, &question.limits, false)?,
                first_slots,
                dead,
            },
            question,
            environment,
        })
    }

    fn space(&self, only_explores: bool) -> GlobalSpace<'_, 'a> {
        let program = self.system.program;
        let offers = program.processes.entries().map(|(id, process)| {
            let open: BTreeSet<SignalId> = program
                .stimuli
                .iter()
                .filter(|stimulus| stimulus.process == id)
                .filter_map(|stimulus| stimulus.signal)
                .collect();
            let is_offered = |signal: &SignalId| {
                open.contains(signal)
                    && !program.signals[*signal].is_timer
                    && !self.environment.tuples(*signal).is_empty()
            };
            process
                .states
                .iter()
                .map(|state| state.claims.iter().map(|claim| claim.0).filter(is_offered).collect())
                .collect()
        });
        GlobalSpace {
            system: &self.system,
            question: self.question,
            environment: self.environment,
            offers: offers.collect(),
            only_explores,
        }
    }

    fn starts(space: &GlobalSpace) -> Starts {
        let (mut stepper, mut starts) = (space.worker().stepper, Vec::new());
        loop {
            stepper.start().map_err(|fault| (fault, stepper.draft.script.answers.clone()))?;
            starts.push((stepper.draft.state.clone(), stepper.draft.script.answers.clone()));
            if !stepper.draft.script.advance() {
                return Ok(starts);
            }
        }
    }

    fn counterexample(
        &self,
        violation: Violation,
        start: Vec<bool>,
        moves: Vec<Move>,
    ) -> Option<(Violation, Counterexample)> {
        Some((
            violation,
            Counterexample { kind: violation.kind().to_owned(), queue: self.question.queue, start, moves },
        ))
    }

    pub fn verify(&self, progress: Progress) -> Report {
        let space = self.space(false);
        let starts = match Self::starts(&space) {
            Ok(starts) => starts,
            Err((fault, choices)) => {
                return Report {
                    violation: self.counterexample(Violation::Fault(fault), choices, Vec::new()),
                    ..Report::default()
                };
            }
        };
        let initial: Vec<u64> = starts.iter().flat_map(|start| start.0.iter().copied()).collect();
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
                self.add_coverage(&search.workers, &mut report);
            }
            return report;
        };
        let (path, mut worker, mut moves) = (search.path_to(&space, last), space.worker(), Vec::new());
        for pair in path.windows(2) {
            let mut found = None;
            space.moves(&mut worker, search.store.state(pair[0]), &mut |tried| {
                if found.is_none() && tried.result.is_ok_and(|next| next == search.store.state(pair[1])) {
                    found = Some(tried.to_move());
                }
            });
            moves.extend(found);
        }
        moves.extend(failing);
        let start = starts
            .into_iter()
            .find(|start| start.0 == search.store.state(path[0]))
            .map(|start| start.1)
            .unwrap_or_default();
        Report { violation: self.counterexample(violation, start, moves), ..report }
    }

    fn add_coverage(&self, workers: &[space::Worker], report: &mut Report) {
        for (id, process) in self.system.program.processes.entries() {
            // One transition of the source may stand in many states, and counts as fired if it fires in any.
            let mut by_span = std::collections::BTreeMap::<Span, bool>::new();
            for (reaction, each) in
                process.reactions.entries().skip(1).filter(|(_, each)| each.span != process.states[each.state].span)
            {
                *by_span.entry(each.span).or_default() |=
                    workers.iter().any(|worker| worker.fired[id][reaction.index()]);
            }
            report.unfired.extend(by_span.into_iter().filter(|(_, has_fired)| !has_fired).map(|(span, _)| (id, span)));
        }
        report.discarded = workers.iter().flat_map(|worker| worker.discarded.iter().copied()).collect();
        report.lost = workers.iter().flat_map(|worker| worker.stepper.draft.lost.iter().copied()).collect();
    }
}
