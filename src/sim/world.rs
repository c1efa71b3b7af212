//! The scheduler of a run: which instance moves next, and when timers fire.

use super::journal::Entry;
use super::post::{Choices, Link, Message, Post};
use super::sink::Sink;
use crate::base::limits::{EXPIRIES, RunLimits};
use crate::base::source::Span;
use crate::ir::queue::Handling;
use crate::ir::*;
use crate::jit::Unfinished;

/// All that a run must remember.
#[derive(Clone, Debug)]
pub struct World<'a> {
    pub memories: Vec<Vec<Word>>,
    pub post: Post<'a>,
    pub now: f64,
}

pub struct Scheduler<'a> {
    pub world: World<'a>,
    pub sink: Sink<'a>,
    pub engine: Box<dyn Engine + 'a>,
    pub limits: RunLimits,
    /// Transitions since the last line of the trace, or the last timer.
    pub transitions: u64,
    enabled: Vec<ReactionId>,
}

impl<'a> Scheduler<'a> {
    pub fn new(
        program: &'a Program,
        engine: Box<dyn Engine + 'a>,
        sink: Sink<'a>,
        choices: Choices,
        limits: RunLimits,
    ) -> Self {
        let post = Post::new(program, choices, limits.queue);
        let memories = post.slots.iter().map(|slot| {
            let process = &program.processes[slot.process];
            let mut memory = process.initial.clone();
            memory[0] =
                process.stopped.filter(|_| !slot.is_alive).map_or(Process::STARTING, |stopped| stopped.0.into());
            memory
        });
        Scheduler {
            world: World { memories: memories.collect(), post, now: 0.0 },
            sink,
            engine,
            limits,
            transitions: 0,
            enabled: Vec::new(),
        }
    }

    pub fn process(&self, slot: usize) -> &'a Process {
        &self.world.post.program.processes[self.world.post.slots[slot].process]
    }

    fn state(&self, slot: usize) -> &'a State {
        &self.process(slot).states[StateId(self.world.memories[slot][0] as u32)]
    }

    /// Runs the start transitions, in the order of declaration.
    pub fn start(&mut self) -> Result<(), Fault> {
        let initial: Vec<usize> =
            (0..self.world.memories.len()).filter(|&slot| self.world.post.slots[slot].is_alive).collect();
        initial.into_iter().try_for_each(|slot| {
            self.begin(slot, NULL_PID, &self.world.post.program.types.default_value(self.process(slot).parameters))?;
            self.start_newborn()
        })
    }

    fn begin(&mut self, slot: usize, parent: Word, arguments: &[Word]) -> Result<(), Fault> {
        let (process, memory) = (self.process(slot), &mut self.world.memories[slot]);
        memory.copy_from_slice(&process.initial);
        for (variable, pid) in [(process.pids.own, self.world.post.slots[slot].pid), (process.pids.parent, parent)] {
            variable.inspect(|&variable| memory[process.offset(variable)] = pid);
        }
        self.world.post.note(|| Entry::Began { slot, reaction: Process::START, message: None });
        self.run(slot, Process::START, arguments)
    }

    fn start_newborn(&mut self) -> Result<(), Fault> {
        while let Some(birth) = self.world.post.births.pop_front() {
            self.begin(birth.slot, birth.parent, &birth.payload)?;
            self.world.post.spare.push(birth.payload);
        }
        Ok(())
    }

    fn run(&mut self, slot: usize, reaction: ReactionId, arguments: &[Word]) -> Result<(), Fault> {
        self.transitions += 1;
        if self.transitions > self.limits.transitions {
            return Err(Fault::new(FaultKind::Transitions, self.process(slot).reactions[reaction].span));
        }
        let World { memories, post, now } = &mut self.world;
        let process = post.slots[slot].process;
        let host = &mut Link { post, sink: &mut self.sink, slot };
        self.engine.fire(process, reaction, Activation { memory: &mut memories[slot], arguments, now: *now, host })?;
        self.tidy(slot);
        Ok(())
    }

    /// After a transition: frees an instance that stopped, and takes timers that were set or reset out of the queue.
    pub fn tidy(&mut self, slot: usize) {
        let (process, memory, post) = (self.process(slot), &self.world.memories[slot], &mut self.world.post);
        if process.stopped == Some(StateId(memory[0] as u32)) {
            post.discarded +=
                post.slots[slot].queue.drain(..).filter(|message| process.timer(message.signal).is_none()).count()
                    as u64;
            post.slots[slot].is_alive = false;
        } else if !process.timers.is_empty() {
            let has_expired = |timer: &Timer| {
                memory[process.offset(timer.active)] != 0 && real(memory[process.offset(timer.deadline)]) == EXPIRED
            };
            post.slots[slot].queue.retain(|message| process.timer(message.signal).is_none_or(has_expired));
        }
    }

    /// Runs a reaction that needs no signal.
    pub fn fire(&mut self, slot: usize, reaction: ReactionId) -> Result<(), Fault> {
        self.world.post.note(|| Entry::Began { slot, reaction, message: None });
        self.run(slot, reaction, &[])?;
        self.start_newborn()
    }

    pub fn consume(&mut self, slot: usize, message: Message, handling: Handling) -> Result<(), Fault> {
        let (process, post) = (self.process(slot), &mut self.world.post);
        if let Handling::Take(reaction) = handling {
            post.discarded += u64::from(process.reactions[reaction].discards);
            post.note(|| Entry::Began { slot, reaction, message: Some(message.clone()) });
            process.pids.sender.inspect(|&sender| self.world.memories[slot][process.offset(sender)] = message.sender);
            self.run(slot, reaction, &message.payload)?;
        } else {
            post.discarded += 1;
            post.note(|| Entry::Discarded { slot, message: message.clone() });
        }
        self.world.post.spare.push(message.payload);
        self.start_newborn()
    }

    /// Gives `ask` the instance's process, state and queue, and a way to evaluate its guards.
    pub fn consult<T>(
        &mut self,
        slot: usize,
        ask: impl FnOnce(
            &Process,
            &State,
            &std::collections::VecDeque<Message>,
            &mut dyn FnMut(ReactionId) -> Result<bool, Fault>,
        ) -> T,
    ) -> T {
        let (process, state, id) = (self.process(slot), self.state(slot), self.world.post.slots[slot].process);
        let World { memories, post, now } = &mut self.world;
        let mut holds = |reaction| {
            self.engine.guard(
                id,
                reaction,
                Activation { memory: &mut memories[slot], arguments: &[], now: *now, host: &mut Unobserved },
            )
        };
        ask(process, state, &post.slots[slot].queue, &mut holds)
    }

    pub fn next_signal(&mut self, slot: usize) -> Result<Option<(usize, Handling)>, Fault> {
        if self.world.post.slots[slot].queue.is_empty() {
            return Ok(None);
        }
        self.consult(slot, |process, state, queue, mut holds| {
            process.next_signal(state, queue.iter().map(|message| message.signal), &mut holds)
        })
    }

    pub fn take(&mut self, slot: usize, (position, handling): (usize, Handling)) -> Result<(), Fault> {
        self.world.post.slots[slot]
            .queue
            .remove(position)
            .map_or(Ok(()), |message| self.consume(slot, message, handling))
    }

    /// The `input none`s, or the best continuous signals, whose conditions hold.
    pub fn enabled(&mut self, slot: usize, is_spontaneous: bool) -> Result<&[ReactionId], Fault> {
        let mut enabled = std::mem::take(&mut self.enabled);
        enabled.clear();
        if self.world.post.slots[slot].is_alive && (is_spontaneous || self.state(slot).has_continuous) {
            self.consult(slot, |process, state, _, mut holds| match is_spontaneous {
                true => process.enabled_spontaneous(state, &mut holds, &mut enabled),
                false => process.enabled_continuous(state, &mut holds, &mut enabled),
            })?;
        }
        self.enabled = enabled;
        Ok(&self.enabled)
    }

    /// When a timer is due, if it is set and its signal is not yet in the queue.
    pub fn deadline(&self, slot: usize, timer: &Timer) -> Option<f64> {
        let (process, memory) = (self.process(slot), &self.world.memories[slot]);
        let is_set = self.world.post.slots[slot].is_alive && memory[process.offset(timer.active)] != 0;
        Some(real(memory[process.offset(timer.deadline)])).filter(|&deadline| is_set && deadline != EXPIRED)
    }

    /// The timer that is due first, of those due by `time`.
    fn first_due(&self, time: f64) -> Option<(f64, usize, &'a Timer)> {
        let timers = (0..self.world.memories.len())
            .flat_map(|slot| self.process(slot).timers.iter().map(move |timer| (slot, timer)));
        let due = timers.filter_map(|(slot, timer)| {
            Some((self.deadline(slot, timer).filter(|&deadline| deadline <= time)?, slot, timer))
        });
        due.reduce(|first, next| if next.0 < first.0 { next } else { first })
    }

    pub fn expire(&mut self, slot: usize, timer: &Timer) -> Message {
        let offset = self.process(slot).offset(timer.deadline);
        self.world.memories[slot][offset] = real_word(EXPIRED);
        self.arrival(slot, timer.signal, self.world.post.slots[slot].pid, &[])
    }

    pub fn arrival(&mut self, slot: usize, signal: SignalId, sender: Word, payload: &[Word]) -> Message {
        let message = self.world.post.message(signal, sender, payload);
        self.world.post.note(|| Entry::Arrived { slot, message: message.clone() });
        message
    }

    pub fn enqueue(&mut self, slot: usize, message: Message) -> Result<(), Fault> {
        let span: Span = self.state(slot).span;
        self.world.post.enqueue(slot, message).map_err(|kind| Fault::new(kind, span))
    }

    /// Runs the processes, oldest signal first, until none can move.
    pub fn settle(&mut self) -> Result<(), Fault> {
        'moves: loop {
            while let Some((_, slot, timer)) = self.first_due(self.world.now) {
                let message = self.expire(slot, timer);
                self.enqueue(slot, message)?;
            }
            let mut oldest = None;
            for slot in 0..self.world.memories.len() {
                if let Some(next) = self.next_signal(slot)? {
                    let age = self.world.post.slots[slot].queue[next.0].age;
                    oldest = oldest.filter(|&(earlier, _, _)| earlier < age).or(Some((age, slot, next)));
                }
            }
            if let Some((_, slot, next)) = oldest {
                self.take(slot, next)?;
                continue;
            }
            for slot in 0..self.world.memories.len() {
                if let Some(&reaction) = self.enabled(slot, false)?.first() {
                    self.fire(slot, reaction)?;
                    continue 'moves;
                }
            }
            return Ok(());
        }
    }

    /// Goes on with an event that the compiled loop began for a lone process.
    pub fn finish(&mut self, Unfinished { transitions, passing }: Unfinished) -> Result<(), Fault> {
        self.transitions = transitions;
        self.tidy(0);
        self.settle()?;
        passing.map_or(Ok(()), |(end, expiries)| self.pass_time(end, expiries))
    }

    /// `total` is what this step of time has set off so far.
    fn pass_time(&mut self, end: f64, mut total: u64) -> Result<(), Fault> {
        while let Some((deadline, slot, timer)) = self.first_due(end) {
            total += std::mem::take(&mut self.transitions).max(1);
            if total > self.limits.transitions.saturating_mul(EXPIRIES) {
                return Err(Fault::new(FaultKind::Transitions, self.process(slot).variables[timer.active].span));
            }
            self.world.now = self.world.now.max(deadline);
            self.settle()?;
        }
        self.world.now = end;
        self.settle()
    }

    /// One line of a trace.
    pub fn deliver(&mut self, code: u16, arguments: &[Word]) -> Result<(), Fault> {
        self.transitions = 0;
        let Some(stimulus) = self.world.post.program.stimuli.get(usize::from(code)) else {
            return self.pass_time((self.world.now + real(arguments[0])).min(f64::MAX), 0);
        };
        let (process, mut from) = (&self.world.post.program.processes[stimulus.process], 0);
        // Of several instances, the first that can do something with it gets it.
        while let Some(slot) = self.world.post.living(&[stimulus.process], from) {
            from = slot + 1;
            let message = match (stimulus.signal, stimulus.signal.and_then(|signal| process.timer(signal))) {
                (_, Some(timer)) if self.deadline(slot, timer).is_none() => continue,
                (_, Some(timer)) => self.expire(slot, timer),
                (Some(signal), None) => self.arrival(slot, signal, ENVIRONMENT_PID, arguments),
                (None, _) => {
                    let count = self.enabled(slot, true)?.len();
                    let Some(index) =
                        (0..count).find(|index| index + 1 == count || self.world.post.draw((count - index) as u32))
                    else {
                        continue;
                    };
                    self.fire(slot, self.enabled[index])?;
                    return self.settle();
                }
            };
            self.enqueue(slot, message)?;
            return self.settle();
        }
        self.world.post.discarded += u64::from(stimulus.signal.is_some_and(|signal| process.timer(signal).is_none()));
        Ok(())
    }

    /// Whether a lone process is alive with nothing in its queue.
    pub fn is_idle(&self) -> bool {
        self.world.post.slots[0].is_alive && self.world.post.slots[0].queue.is_empty()
    }
}
