//! Who has sent a signal.

use crate::base::index::EntityRef;
use crate::ir::*;
use crate::system::builder::{Builder, Me};
use crate::system::expr::int;

#[derive(Clone)]
pub struct Sender {
    pub pid: Expr,
    /// The number of its process. A search renumbers the PId of an instance that has stopped, which then tells nothing.
    pub origin: Expr,
}

impl Sender {
    /// From 1. The environment has 0.
    pub fn origin_of(process: Option<ProcessId>) -> Expr {
        int(process.map_or(0, |process| process.index() + 1))
    }

    pub fn environment() -> Sender {
        Sender { pid: int(ENVIRONMENT_PID), origin: Sender::origin_of(None) }
    }

    /// Where there is none, or nothing asks.
    pub fn nobody() -> Sender {
        Sender { pid: int(NULL_PID), ..Sender::environment() }
    }
}

impl Builder<'_> {
    pub fn as_sender(&self, me: &Me) -> Sender {
        Sender { pid: self.pid(me), origin: Sender::origin_of(Some(me.process)) }
    }

    /// Notes the origin of the signal that an observer or a channel is about to pass on.
    pub fn keep_origin(&mut self, me: &Me, sender: &Sender) {
        if let Some(origins) = self.plan.wired.origins {
            self.set(&self.item(&self.global(origins), int(me.process.0)), sender.origin.clone());
        }
    }

    pub fn kept_origin(&self, me: &Me) -> Expr {
        match self.plan.wired.origins {
            Some(origins) => self.get(&self.item(&self.global(origins), int(me.process.0))),
            None => Sender::origin_of(None),
        }
    }

    /// The arguments that pass a sender to a routine.
    pub fn sender_arguments(&self, sender: Sender) -> Vec<(&'static str, TypeId, Argument)> {
        let mut all = vec![("sender_pid", TypeId::PID, Argument::Value(sender.pid))];
        if self.program.wiring.asks_origins() {
            all.push(("origin", TypeId::NATURAL, Argument::Value(sender.origin)));
        }
        all
    }

    /// The sender that the first of these parameters have been passed.
    pub fn sender_given(&self, given: &[Place]) -> Sender {
        let mut sender = Sender { pid: self.get(&given[0]), ..Sender::nobody() };
        if self.program.wiring.asks_origins() {
            sender.origin = self.get(&given[1]).between(0, self.program.processes.len());
        }
        sender
    }
}
