//! The control models of a model, for inspection.

use super::error::{Error, Outcome};
use super::formulas::Formulas;
use super::on_deep_stack;
use super::options::{Limits, Properties};
use crate::control::ControlModel;
use crate::ir::Condition;
use crate::project::Compiled;
use crate::search::environment::Narrowing;
use crate::system::Watch;
use crate::verify::Formula;

/// One of the automata that a process has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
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
    /// States, predicates and updates.
    Efsm,
}

/// An automaton with its names spelt out.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Automaton {
    /// In the order of their numbers.
    pub states: Vec<State>,
    /// The number of the state in which it starts.
    pub initial: usize,
    /// Those of all states.
    pub transitions: Vec<Transition>,
}

/// A state of an [`Automaton`].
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

/// A transition of an [`Automaton`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transition {
    /// The number of its source.
    pub from: usize,
    /// The number of its target.
    pub to: usize,
    /// With its parameters, except in a plant.
    pub input: String,
    /// Which of the input's two events it is.
    pub branch: bool,
    /// In order, as a trace spells them.
    pub outputs: Vec<String>,
    /// False where `ψ` disables it, which only a supervisor shows.
    pub is_enabled: bool,
}

/// Regular expressions, as `sdlc language` prints them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Languages {
    /// Over the inputs.
    pub input: String,
    /// Over the outputs.
    pub output: String,
    /// Over each input with its outputs.
    pub combined: String,
}

/// The EFSM, the plant and the supervisor of each process of a [`Model`](super::Model).
#[derive(Debug)]
pub struct Control<'a> {
    pub(super) compiled: &'a Compiled,
    pub(super) models: Vec<ControlModel<'a>>,
    pub(super) limits: Limits,
    pub(super) environment: Narrowing,
}

/// The conditions of some [`Properties`], checked.
#[derive(Clone, Copy, Default)]
pub(super) struct Conditions<'a> {
    pub never: &'a [Condition],
    pub mark: Option<&'a Condition>,
    pub end: Option<&'a Condition>,
    pub formulas: &'a [Formula],
    pub atoms: &'a [Condition],
    pub watches: &'a [Watch],
}

impl<'a> Control<'a> {
    pub(super) fn new(compiled: &'a Compiled) -> Self {
        Control {
            compiled,
            models: compiled.control_models(),
            limits: Limits::default(),
            environment: Narrowing::default(),
        }
    }

    /// Sets how many states a table may have. At first that is 100,000. It may have 20 times as many transitions.
    pub fn with_max_states(self, max_states: usize) -> Self {
        Control { limits: Limits { max_states: Some(max_states), ..self.limits }, ..self }
    }

    /// Sets every limit.
    pub fn with_limits(self, limits: Limits) -> Self {
        Control { limits, ..self }
    }

    /// Narrows what the environment sends in tables and searches.
    pub fn with_environment(self, environment: Narrowing) -> Self {
        Control { environment, ..self }
    }

    /// The same for another compilation of the model.
    pub(super) fn of<'b>(&self, compiled: &'b Compiled) -> Control<'b> {
        Control { limits: self.limits, environment: self.environment.clone(), ..Control::new(compiled) }
    }

    /// Does a job on the model together with some conditions, which may add types and constants to it.
    pub(super) fn job<T: Send>(
        &self,
        properties: &Properties,
        work: impl for<'b> FnOnce(&'b Control<'b>, Conditions<'b>) -> Outcome<T> + Send,
    ) -> Outcome<T> {
        let flags = [
            ("--never", &properties.never[..]),
            ("--mark", properties.mark.as_slice()),
            ("--end", properties.end.as_slice()),
        ];
        on_deep_stack(|| {
            let Formulas { all: formulas, conditions, watches } =
                &Formulas::new(&properties.ltl, &self.compiled.program)?;
            let texts = flags.iter().flat_map(|(flag, texts)| texts.iter().map(|text| (*flag, text.clone())));
            let texts: Vec<_> = texts.chain(conditions.iter().map(|text| ("--ltl", text.clone()))).collect();
            let plain = Conditions { formulas, watches, ..Conditions::default() };
            if texts.is_empty() {
                return work(self, plain);
            }
            let compiled = self.compiled.recompile(None, texts).map_err(Error::rejected)?;
            let (own, atoms) = compiled.conditions.split_at(compiled.conditions.len() - conditions.len());
            let (never, rest) = own.split_at(properties.never.len());
            let (mark, end) = (properties.mark.as_ref().and(rest.first()), properties.end.as_ref().and(rest.last()));
            work(&self.of(&compiled), Conditions { never, mark, end, atoms, ..plain })
        })
    }
}
