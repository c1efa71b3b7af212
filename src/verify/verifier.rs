//! The search for a violation, and the way back from one to its counterexample.

use super::liveness::dead_variables;
use super::pids::Renumbering;
use super::question::Question;
use crate::base::source::Span;
use crate::control::ControlModel;
use crate::ir::*;
use crate::jit::NoMemory;
use crate::search::environment::Environment;
use crate::search::workbench::Compiled;
use crate::system::{Dead, Options, Outputs, Schedule, System, Time, TimeError};

pub struct Verifier<'s, 'a> {
    pub(super) models: &'a [ControlModel<'a>],
    pub(super) compiled: Compiled<'a>,
    pub(super) pids: Renumbering,
    pub(super) question: &'s Question<'a>,
    pub(super) environment: &'s Environment,
    pub(super) dead: Dead,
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
        let conditions: Vec<&Condition> = question
            .never
            .iter()
            .chain(question.mark)
            .chain(question.end)
            .chain(question.cut)
            .chain(question.atoms)
            .collect();
        let probes: Vec<Probe> = conditions.iter().flat_map(|condition| condition.probes.iter().copied()).collect();
        let (reduces, is_timed, watches) = (question.reduces, question.is_timed, question.watches);
        let dead: Dead = program
            .processes
            .keys()
            .filter(|_| reduces || is_timed)
            .map(|id| dead_variables(program, id, &probes))
            .collect();
        let time = if is_timed { Time::Kept } else { Time::Ignored };
        let mut options = Options::new(Schedule::Search(time, reduces.then_some(&dead)), outputs, question.limits);
        options.instruments.conditions = &conditions;
        options.instruments.watches = watches;
        let system = System::new(models, &options);
        let pids = Renumbering::new(&system);
        Ok(Verifier { models, compiled: Compiled::new(system, pids.last_pid)?, pids, question, environment, dead })
    }

    pub fn engine(&self) -> &crate::jit::Engine {
        &self.compiled.engine
    }

    /// Where the model uses a time in a way that a timed search cannot follow.
    pub fn untimable(&self) -> Option<Span> {
        self.compiled
            .system
            .time_errors
            .iter()
            .find_map(|error| if let TimeError::Time(span) = error { Some(*span) } else { None })
    }
}
