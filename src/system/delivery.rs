//! Where an output goes, and what follows a transition.
//!
//! A tuned run skips the queue where it can: if no signal is waiting for its turn, then the first that a transition
//! sends is the next to be taken, so its receiver's code follows the sender's directly.

use super::configuration::Prompt;
use super::expr::{int, truth};
use super::needs::{is_to_self, receivers};
use super::pass::{Hand, Me, Pass};
use super::record::Note;
use super::statement::Scope;
use super::transition::Arrival;
use crate::base::index::EntityRef;
use crate::ir::*;

/// Signals are handed on only until a program has this many pairs, since each hand copies its receiver's code.
const ROOM_FOR_HANDS: usize = 400;
const LONGEST_CHAIN: usize = 8;
const SMALL_PAYLOAD: usize = 16;

impl<'a> Pass<'a> {
    /// `is_last` says of a process whether the rest of the transition cannot put anything in its queues.
    pub fn output(&mut self, scope: &Scope<'a>, output: &'a Output, is_last: &dyn Fn(ProcessId) -> bool) {
        let (from, signal, span) = (&scope.me, output.signal, self.span);
        let (to, payload) = (output.to.as_ref().map(|to| self.expr(scope, to)), self.place(scope, &output.payload));
        if !scope.is_muted {
            self.happen(signal, false);
        }
        if !scope.is_muted && self.options.has_queues() && scope.process.is_observer {
            return self.pass_on(from, signal, &payload);
        }
        if scope.is_muted || output.always_leaves() || !self.options.has_queues() {
            self.evaluate(&to);
            return if scope.is_muted {
            } else {
                self.go_out(from, signal, &payload)
            };
        }
        let candidates: Vec<ProcessId> = receivers(self.program, from.process, output).collect();
        let mut deliver = |this: &mut Self, to: Option<Me>| {
            this.span = span;
            match to {
                Some(to) => this.deliver(from, &to, signal, &payload, is_last(to.process)),
                None => this.lose(from, signal, &payload),
            }
        };
        match to {
            Some(_) if is_to_self(scope.process, output) => deliver(self, candidates.first().map(|_| from.clone())),
            Some(pid) => {
                let pid = self.pin("to", pid);
                self.with_pid(&pid, &candidates, &mut |this, to| {
                    if to.is_some() {
                        return deliver(this, to);
                    }
                    this.fail_if(
                        truth(!this.options.is_lenient()).and(pid.clone().equals(int(NULL_PID))),
                        FaultKind::NullReceiver,
                        span,
                    );
                    this.if_else(
                        pid.clone().equals(int(ENVIRONMENT_PID)),
                        |this| this.go_out(from, signal, &payload),
                        |this| deliver(this, None),
                    );
                })
            }
            None if self.options.runs()
                || candidates.iter().map(|&id| self.plan.sets[id].capacity).sum::<usize>() < 2 =>
            {
                self.with_first_living(&candidates, &mut deliver)
            }
            None => self.with_any_living(&candidates, &mut deliver),
        }
    }

    fn go_out(&mut self, from: &Me, signal: SignalId, payload: &Place) {
        match self.options.has_queues() && self.is_wired(signal, None) {
            true => self.hand_over(from, (signal, None), (self.pid(from), payload)),
            false => self.leave(from, signal, payload),
        }
    }

    fn deliver(&mut self, from: &Me, to: &Me, signal: SignalId, payload: &Place, is_last: bool) {
        self.note(Note::Sent, from, self.slot(to), Some((signal, payload)));
        if self.is_wired(signal, Some(to.process)) {
            return self.hand_over(from, (signal, Some(to.process)), (self.pid(from), payload));
        }
        let needs = &self.set_of(to).needs;
        // A routine that catches up must not come to call one, which might be itself.
        let is_tangled = (needs.scans() && self.here.is_catching_up) || self.here.chain.contains(&(to.process, signal));
        let suits = !needs.has_priority && !is_tangled;
        let (Some((which, _)), Some(tickets), true) = (&self.here.hands, self.plan.tickets, is_last && suits) else {
            return self.post(to, signal, (self.pid(from), payload), false);
        };
        let which = which.clone();
        let is_next = self
            .read(tickets.length)
            .equals(int(0))
            .and(self.get(&which).equals(int(0)))
            .and(self.seen(from).equals(int(0)));
        self.either(is_next, |this, is_next| {
            if !is_next {
                return this.post(to, signal, (this.pid(from), payload), false);
            }
            if needs.scans() {
                this.require_room(to, this.span);
            }
            let (which, mut hands) = this.here.hands.take().unwrap_or((which.clone(), Vec::new()));
            let number =
                hands.iter().position(|hand| (hand.to, hand.signal) == (to.process, signal)).unwrap_or_else(|| {
                    hands.push(Hand {
                        to: to.process,
                        signal,
                        index: this.local("receiver", TypeId::NATURAL),
                        payload: this.local("handed", payload.ty),
                    });
                    hands.len() - 1
                });
            this.set(&which, int(number + 1));
            this.set(&hands[number].index, to.index.clone());
            this.copy(&hands[number].payload, payload);
            this.here.hands = Some((which, hands));
        });
    }

    pub fn may_hand(&self) -> bool {
        self.here.hands.is_some() && self.pairs_written < ROOM_FOR_HANDS
    }

    /// As [`Pass::react`], for whichever of some prompts the selector turns out to be.
    pub fn react_to_any(&mut self, me: &Me, prompts: &mut Vec<Prompt>, arrival: &Arrival, catches_up: bool) {
        let Some(last) = prompts.pop().filter(|_| self.options.is_tuned) else {
            return self.react(me, None, arrival, catches_up);
        };
        let cases: Vec<_> = prompts.iter().map(|prompt| (self.set_of(me).selectors[prompt], *prompt)).collect();
        self.switch(arrival.selector.clone(), cases, |this, prompt| {
            this.react(
                me,
                None,
                &Arrival { selector: this.selector(me, prompt.unwrap_or(last)), ..arrival.clone() },
                catches_up,
            )
        });
    }

    /// Runs a transition, and all that comes before the next signal's turn.
    pub fn react(&mut self, me: &Me, state: Option<StateId>, arrival: &Arrival, catches_up: bool) {
        let (needs, options) = (&self.set_of(me).needs, self.options);
        let hands_on = options.is_tuned
            && self.plan.tickets.is_some()
            && !needs.creates_later
            && !self.program.wiring.nests_steps()
            && self.here.chain.len() < LONGEST_CHAIN;
        // A stopped instance has lost its PId by the time that its signal would be taken.
        let hands_on = hands_on && !(needs.stops && self.set_of(me).pids.is_some());
        let Some(which) = hands_on.then(|| self.local("hand", TypeId::NATURAL)) else {
            self.here.hands = None;
            return self.react_and_hand(me, state, arrival, catches_up);
        };
        self.with_shortcuts(&which, |this| {
            this.set(&which, int(0));
            this.here.hands = Some((which.clone(), Vec::new()));
            this.react_and_hand(me, state, arrival, catches_up);
        });
    }

    fn react_and_hand(&mut self, me: &Me, state: Option<StateId>, arrival: &Arrival, catches_up: bool) {
        let (needs, options) = (&self.set_of(me).needs, self.options);
        let (transition, known) = self.path(self.here.known.clone(), |this| {
            this.watched(me, arrival, |this| match options.is_tuned {
                true => this.dispatch(me, state.map_or(this.state(me), |state| int(state.index())), arrival),
                false => this.dispatch_apart(me, 0..this.process(me).states.len(), arrival),
            })
        });
        let hands = self.here.hands.take();
        // What only some paths write would seem to be in use from the routine's start, and would take a register for good.
        for hand in hands.iter().flat_map(|hands| &hands.1) {
            self.clear(&hand.index);
            (self.code.types[hand.payload.ty].words <= SMALL_PAYLOAD).then(|| self.clear(&hand.payload));
        }
        self.splice(transition);
        self.here.known = known;
        if needs.creates_later {
            self.start_newborn();
        }
        if catches_up {
            self.catch_up(me);
        }
        let Some((which, hands)) = hands else { return };
        self.switch(self.get(&which).between(0, hands.len()), (1..).zip(hands), |this, hand| {
            let Some(Hand { to, signal, index, payload }) = hand else { return };
            this.here.chain.push((to, signal));
            this.arrive(&this.instance(to, this.get(&index)), None, signal, this.pid(me), &payload);
            this.here.chain.pop();
        });
    }
}
