//! The control models of a model, for inspection.

use super::{Error, ErrorKind, Machine, on_deep_stack};
use crate::automata::{self, EventSpace, Modified, Supervised, SupervisorTable, TableError, language};
use crate::base::limits::{self, RunLimits};
use crate::base::source::same_name;
use crate::control::ControlModel;
use crate::emit::c;
use crate::ir::Condition;
use crate::project::{Compiled, Request};
use crate::search::Bounds;
use crate::search::environment::{Environment, EnvironmentError, Narrowing};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// The EFSM with predicates and updates erased.
    Plant,
    /// `S` and `ψ`, over every state and value.
    Supervisor,
    /// `S` less what `ψ` disables and what cannot be reached.
    Modified,
    /// The plant under the supervisor.
    Supervised,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Automaton {
    pub states: Vec<State>,
    pub initial: usize,
    pub transitions: Vec<Transition>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct State {
    /// The control state.
    pub name: String,
    /// `name = value` for each variable. A plant has none.
    pub values: Vec<String>,
    /// Whether it lies inside a transition of the source.
    pub is_transient: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transition {
    pub from: usize,
    pub to: usize,
    /// With its parameters, except in a plant.
    pub input: String,
    pub branch: bool,
    pub outputs: Vec<String>,
    /// False where `ψ` disables it, which only a supervisor shows.
    pub is_enabled: bool,
}

/// Regular expressions, as `sdlc language` prints them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Languages {
    pub input: String,
    pub output: String,
    pub combined: String,
}

/// The EFSM, the plant and the supervisor of each process of a [`Model`](super::Model).
#[derive(Debug)]
pub struct Control<'a> {
    pub(super) compiled: &'a Compiled,
    pub(super) models: Vec<ControlModel<'a>>,
    max_states: usize,
}

impl<'a> Control<'a> {
    pub(super) fn new(compiled: &'a Compiled) -> Self {
        Control { compiled, models: compiled.control_models(), max_states: limits::TABLE_STATES }
    }

    /// Sets how many states a table may have. At first that is 100,000. It may have 20 times as many transitions.
    pub fn with_max_states(self, max_states: usize) -> Self {
        Control { max_states, ..self }
    }

    fn table(&self, model: &ControlModel, kind: Kind, mark: Option<&Condition>) -> Result<automata::Automaton, Error> {
        let (efsm, bounds) =
            (&model.efsm, Bounds::new(self.max_states, usize::MAX).for_table(model.efsm.initial_values.len()));
        let failed = |error| match error {
            TableError::Fault(fault) => Error::fault("", fault, &self.compiled.sources),
            TableError::Limit(_) => Error::new(ErrorKind::Limit, "the table is larger than `with_max_states` allows"),
        };
        if kind == Kind::Plant {
            return automata::Automaton::of_plant(model, None).map_err(TableError::Fault).map_err(failed);
        }
        let environment = Environment::new(efsm.program, &efsm.process.inputs, &Narrowing::default(), |signal| {
            efsm.process.takes(signal)
        });
        let environment =
            environment.map_err(|(EnvironmentError::Wrong(message) | EnvironmentError::TooWide(message))| {
                Error::new(ErrorKind::Limit, message)
            })?;
        let mut space = EventSpace::new(model, environment, RunLimits::DEFAULT)
            .map_err(|error| Error::new(ErrorKind::Limit, error))?;
        space.mark = mark;
        if kind == Kind::Supervisor {
            return SupervisorTable::new(&space, bounds).and_then(|table| table.automaton()).map_err(failed);
        }
        let supervised = Supervised::new(&space, bounds, &|_, _| {}).map_err(failed)?;
        Ok(if kind == Kind::Modified { Modified(&supervised).automaton() } else { supervised.automaton() })
    }

    pub fn automaton(&self, process: &str, kind: Kind) -> Result<Automaton, Error> {
        let model = self.models.iter().find(|model| same_name(&model.efsm.process.name, process));
        let model = model.ok_or_else(|| Error::new(ErrorKind::BadInput, format!("there is no process `{process}`")))?;
        let automata::Automaton { nodes, arcs, initial, .. } = on_deep_stack(|| self.table(model, kind, None))?;
        let state = |node: automata::Node| State {
            name: node.state,
            values: node.value_texts,
            is_transient: node.is_transient,
        };
        let transition = |automata::Arc { from, to, event, outputs, is_enabled, .. }| Transition {
            from,
            to,
            input: event.input + &event.arguments,
            branch: event.branch,
            outputs,
            is_enabled,
        };
        Ok(Automaton {
            states: nodes.into_iter().map(state).collect(),
            initial,
            transitions: arcs.into_iter().map(transition).collect(),
        })
    }

    /// The languages of a lone process up to the states where `mark` holds, or up to any state.
    pub fn languages(&self, mark: Option<&str>) -> Result<Languages, Error> {
        self.compiled
            .program
            .lone_process()
            .ok_or_else(|| Error::new(ErrorKind::BadInput, "this model has several instances"))?;
        on_deep_stack(|| {
            let request = Request {
                conditions: mark.map(|mark| ("--mark", mark.to_owned())).into_iter().collect(),
                process: None,
            };
            let marked = self.compiled.recompile(None, &request).map_err(Error::rejected)?;
            let control = Control::new(&marked).with_max_states(self.max_states);
            let found = language::languages(
                &control.table(&control.models[0], Kind::Supervised, marked.conditions.first())?,
                limits::LANGUAGE_SYMBOLS,
            );
            let language::Languages { input, output, combined } =
                found.map_err(|language::TooLarge| Error::new(ErrorKind::Limit, "an expression grows too large"))?;
            Ok(Languages { input, output, combined })
        })
    }

    /// One C99 file, as `sdlc emit c` writes it.
    pub fn emit_c(&self, with_main: bool) -> Result<String, Error> {
        let emitted = || {
            c::emit(
                &self.models,
                &self.compiled.sources,
                &c::Options { main: with_main, prefix: "", limits: RunLimits::DEFAULT },
            )
        };
        on_deep_stack(|| {
            emitted()
                .map(|emitted| emitted.source)
                .map_err(|c::QueuesTooLarge| Error::new(ErrorKind::Limit, "the queues are too large for a C program"))
        })
    }

    /// Compiles the model for running. `seed` is what `decision any` draws from.
    pub fn machine(&self, seed: u64) -> Result<Machine<'_>, Error> {
        Machine::new(self, seed)
    }
}
