//! An account of what happened in a step, for `--verbose`, counterexamples and reports.

use super::post::Message;
use crate::base::index::Id;
use crate::control::ControlModel;
use crate::control::efsm::{Choice, PairId};
use crate::ir::interpret::Interpreter;
use crate::ir::*;

/// The account of one step stops here, so that an endless loop does not fill the memory.
pub const ENTRIES_IN_A_STEP: usize = 10_000;

#[derive(Clone, Debug)]
pub enum Entry {
    /// A signal came from the environment, or from a timer.
    Arrived {
        slot: usize,
        message: Message,
    },
    /// An instance starts a transition of the source.
    Began {
        slot: usize,
        reaction: ReactionId,
        message: Option<Message>,
    },
    /// It took one transition of a pair, which left this memory, its state aside.
    Passed {
        slot: usize,
        pair: PairId,
        branch: bool,
        memory: Vec<Word>,
    },
    /// `to` is `None` if nobody could receive it.
    Sent {
        from: usize,
        to: Option<usize>,
        message: Message,
    },
    /// A signal left for the environment.
    Left {
        from: usize,
        signal: SignalId,
        payload: Vec<Word>,
    },
    Discarded {
        slot: usize,
        message: Message,
    },
    /// A timer or an input of a counterexample went into the queue.
    Queued {
        slot: usize,
        message: Message,
    },
    Created {
        by: usize,
        slot: usize,
    },
}

/// The interpreter, led along the EFSM's pairs so that it can name each event.
pub struct Narrator<'a> {
    pub models: &'a [ControlModel<'a>],
    pub interpreter: Interpreter<'a>,
}

impl Engine for Narrator<'_> {
    fn fire(&mut self, process: ProcessId, reaction: ReactionId, on: Activation) -> Result<(), Fault> {
        let (efsm, mut id, mut run) =
            (&self.models[process.index()].efsm, PairId(reaction.0), self.interpreter.run(process, on));
        loop {
            let pair = &efsm.pairs[id];
            pair.shared.iter().try_for_each(|stmt| run.statement(stmt))?;
            let branch = match pair.choice {
                Choice::Always => true,
                Choice::Test { written, .. } => run.holds(written)?,
                Choice::Free { one_in, .. } => run.on.host.draw(one_in).map_err(|kind| Fault::new(kind, pair.span))?,
            };
            let arm = pair.arm(branch).unwrap_or(&pair.on_true);
            arm.update.iter().try_for_each(|stmt| run.statement(stmt))?;
            let target = arm.target?;
            run.on.host.passed(id.0, branch, run.on.memory);
            if !efsm.states[target].is_transient {
                run.on.memory[0] = target.0.into();
                return Ok(());
            }
            id = efsm.states[target].pairs[0];
        }
    }

    fn guard(&mut self, process: ProcessId, reaction: ReactionId, on: Activation) -> Result<bool, Fault> {
        self.interpreter.guard(process, reaction, on)
    }
}

impl Entry {
    /// One line for `--verbose`, if this entry has one.
    pub fn describe(&self, models: &[ControlModel]) -> Option<String> {
        let program = models[0].efsm.program;
        let who = |slot: usize| {
            if program.lone_process().is_some() { String::new() } else { format!("{}: ", program.slot_name(slot)) }
        };
        match self {
            Entry::Passed { slot, pair, branch, memory } => {
                let efsm = &models[program.slots()[*slot].index()].efsm;
                let (input, target) =
                    (&efsm.input_of(&efsm.pairs[*pair]).name, efsm.pairs[*pair].arm(*branch)?.target.ok()?);
                let is_folded_start = efsm.pairs[*pair].input.is_none();
                let event = if is_folded_start { "start".to_owned() } else { format!("<{input}, {branch}>") };
                let values = program.values_text(efsm.process, memory, |_| true).join(", ");
                Some(format!("{}{event} -> {}  {values}", who(*slot), efsm.states[target].name).trim_end().to_owned())
            }
            Entry::Discarded { slot, message } => {
                Some(format!("{}{} is discarded", who(*slot), program.signal_text(message.signal, &message.payload)))
            }
            Entry::Queued { slot, message } => {
                Some(format!("{}{} is queued", who(*slot), program.signal_text(message.signal, &message.payload)))
            }
            Entry::Sent { from, to, message } => {
                let to = to.map_or("nobody".to_owned(), |to| program.slot_name(to));
                Some(format!("{}sends {} to {to}", who(*from), program.signal_text(message.signal, &message.payload)))
            }
            Entry::Created { by, slot } => Some(format!("{}creates {}", who(*by), program.slot_name(*slot))),
            Entry::Arrived { .. } | Entry::Began { .. } | Entry::Left { .. } => None,
        }
    }
}
