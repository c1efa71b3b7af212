//! Which moves are enabled. This is the inner loop of every search, so it allocates nothing.

use super::instance::InstanceReader;
use super::repertoire::{Arrival, Queueing, Repertoire};
use super::{Enabled, Entry, Move, Moves, Visitor};
use crate::code::{Machine, RoutineId};
use crate::ir::Word;
use crate::ir::wiring::Job;
use crate::system::{Readiness, TaskEntries};

/// Whether an instance has a signal to take.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Activity {
    Idle,
    Busy,
}

/// One instance, whose moves are being listed.
struct Listing<'l, V> {
    moves: &'l Moves<'l>,
    instance: &'l InstanceReader,
    repertoire: &'l Repertoire,
    visitor: &'l mut V,
}

impl Moves<'_> {
    /// Lists the moves that an actor has in the visitor's machine, always in the same order.
    #[inline(always)]
    pub fn enabled(&self, actor: usize, visitor: &mut impl Visitor) {
        if let Some(entries) = self.tasks {
            return self.enabled_task(entries, actor, visitor);
        }
        let instance = &self.instances[actor];
        let length = instance.queue_length(visitor.machine().configuration());
        if length == 0 && !instance.does_more_than_take {
            return;
        }
        let mut listing =
            Listing { moves: self, instance, repertoire: &self.repertoires[instance.at.process], visitor };
        if let Some(activity) = listing.take(length)
            && instance.does_more_than_take
        {
            listing.others(activity);
        }
    }

    /// A task moves if it is ready, and none of a higher priority is.
    #[inline(never)]
    fn enabled_task(&self, entries: TaskEntries, number: usize, visitor: &mut impl Visitor) {
        let tasks = self.wiring.tasks.as_deref().unwrap_or_default();
        let readiness = |machine: &mut Machine, task: usize| {
            self.ask(machine, task, entries.readiness, 0).map_or(Readiness::Blocked, Readiness::from_word)
        };
        let signal = match (readiness(visitor.machine(), number), tasks[number].job) {
            (Readiness::Blocked, _) => return,
            (Readiness::CanBegin, Job::Send(source)) => Some(self.wiring.sources[source].signals[0]),
            _ => None,
        };
        let mut higher = (0..tasks.len()).filter(|&other| tasks[other].priority > tasks[number].priority);
        if higher.all(|other| readiness(visitor.machine(), other) == Readiness::Blocked) {
            let entry = Entry { routine: entries.step, word: 0 };
            visitor.visit(Enabled { action: Move::Task(number, signal), index: number, entry });
        }
    }
}

impl<V: Visitor> Listing<'_, V> {
    /// A process has no move for which it has no entry.
    #[inline(always)]
    fn list(&mut self, action: Move, routine: Option<RoutineId>, word: Word) {
        if let Some(routine) = routine {
            self.visitor.visit(Enabled { action, index: self.instance.at.index, entry: Entry { routine, word } });
        }
    }

    fn holds(&mut self, test: Option<RoutineId>, word: Word) -> bool {
        self.moves.holds(self.visitor.machine(), self.instance.at.index, test, word)
    }

    /// Asks an entry that evaluates the guards of a move. If one faults, the visitor is told and there is no answer.
    #[inline(always)]
    fn consult(&mut self, action: Move, routine: RoutineId, word: Word) -> Option<Word> {
        match self.moves.ask(self.visitor.machine(), self.instance.at.index, routine, word) {
            Ok(answer) => Some(answer),
            Err(fault) => {
                self.visitor.fail(action, fault);
                None
            }
        }
    }

    /// Whether the state is known not to save a signal.
    fn accepts(&mut self, action: Move, arrival: Arrival) -> bool {
        self.repertoire.entries.saves.is_none_or(|saves| self.consult(action, saves, arrival.selector) == Some(0))
    }

    #[inline(always)]
    fn take_at(&mut self, position: usize) -> Move {
        let selector = self.instance.selector(self.visitor.machine().configuration(), position);
        Move::Take(self.repertoire.queued[selector as usize])
    }

    /// Lists the taking of the next signal. Gives nothing if a guard faults, since all else depends on the answer.
    #[inline(always)]
    fn take(&mut self, length: usize) -> Option<Activity> {
        if length == 0 {
            return Some(Activity::Idle);
        }
        let mut action = self.take_at(0);
        let position = match self.repertoire.entries.next {
            Some(next) => self.consult(action, next, 0)? as usize,
            None => 0,
        };
        if position == length {
            return Some(Activity::Idle);
        }
        if position > 0 {
            action = self.take_at(position);
        }
        self.list(action, self.repertoire.entries.take, position as Word);
        Some(Activity::Busy)
    }

    fn others(&mut self, activity: Activity) {
        let repertoire = self.repertoire;
        let state = self.instance.state(self.visitor.machine().configuration());
        if repertoire.stopped == Some(state) {
            return;
        }
        let triggers = &repertoire.states[state];
        if activity == Activity::Idle && triggers.continuous > 0 {
            self.unprompted(Move::Continuous, repertoire.entries.continuous, triggers.continuous);
        }
        if triggers.spontaneous > 0 {
            self.unprompted(Move::Spontaneous, repertoire.entries.spontaneous, triggers.spontaneous);
        }
        for &(number, arrival) in &repertoire.timers {
            if self.instance.is_active(self.visitor.machine().configuration(), number) {
                self.timer(number, arrival, activity);
            }
        }
        if activity == Activity::Idle {
            for &input in &*triggers.inputs {
                self.input(input);
            }
        }
    }

    /// `find` gives the selector of each that is enabled, of at most `count`.
    fn unprompted(&mut self, action: fn(usize) -> Move, find: Option<RoutineId>, count: usize) {
        let Some(find) = find else { return };
        for index in 0..count {
            if !self.visitor.wants(action(index)) {
                continue;
            }
            match self.consult(action(index), find, index as Word) {
                Some(selector) if selector != self.repertoire.no_selector => {
                    self.list(action(index), self.repertoire.entries.fire, selector)
                }
                _ => return,
            }
        }
    }

    fn timer(&mut self, number: usize, arrival: Arrival, activity: Activity) {
        let entries = &self.repertoire.entries;
        let fires = Move::Timer(arrival.signal);
        if !self.holds(entries.is_pending, number as Word) || !self.visitor.wants(fires) {
            return;
        }
        match activity {
            Activity::Idle => self.list(fires, entries.arrive, arrival.selector),
            Activity::Busy => self.list(fires, entries.expire, number as Word),
        }
        let may_queue = match self.repertoire.queueing {
            Queueing::Never => false,
            Queueing::WithOtherTimers => {
                activity == Activity::Idle && self.holds(entries.has_several_timers, 0) && self.accepts(fires, arrival)
            }
            Queueing::Always => true,
        };
        if may_queue {
            self.list(Move::Expire(arrival.signal), entries.expire, number as Word);
        }
    }

    #[inline(always)]
    fn input(&mut self, input: Arrival) {
        let entries = &self.repertoire.entries;
        let action = Move::Input(input.signal);
        if !self.visitor.wants(action) || self.holds(entries.is_spent, input.selector) {
            return;
        }
        if !self.repertoire.omits_saved_inputs || self.accepts(action, input) {
            self.list(action, entries.arrive, input.selector);
        }
    }
}
