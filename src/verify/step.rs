//! One step of the whole system, on a packed state and the compiled transitions.

use super::layout::GlobalLayout;
use crate::base::index::{Id, IdVec};
use crate::ir::*;
use crate::jit::{Jit, StepCode};
use crate::search::{Script, apart};

/// What does not change during a search.
pub struct System<'a> {
    pub program: &'a Program,
    pub layout: GlobalLayout,
    pub code: StepCode<'a>,
    /// For each slot whose transitions can be remembered, all of its memory.
    pub self_contained: Vec<Option<crate::search::layout::Field>>,
    pub first_slots: IdVec<ProcessId, usize>,
    pub dead: IdVec<ProcessId, IdVec<StateId, Vec<std::ops::Range<usize>>>>,
}

/// The state being made, as a transition sees it.
pub struct Draft<'s, 'a> {
    pub system: &'s System<'a>,
    pub state: Vec<u64>,
    pub script: Script,
    /// What left for the environment, if that is wanted.
    pub outputs: Option<Vec<String>>,
    /// Signals that found no living receiver.
    pub lost: std::collections::BTreeSet<SignalId>,
    pub scratch: Vec<u64>,
    /// The receiver and the first cell of each message sent.
    pub sent: Vec<(usize, u64)>,
    slot: usize,
    /// Instances that are alive but have not run their start transition, with their parents and arguments.
    unborn: std::collections::VecDeque<(usize, Word, Vec<Word>)>,
    created: usize,
}

pub struct Stepper<'s, 'a> {
    pub draft: Draft<'s, 'a>,
    pub engine: Jit<&'s StepCode<'a>>,
    /// For each process, a buffer for an instance's memory.
    memories: IdVec<ProcessId, Vec<Word>>,
}

fn pid_of(slot: usize) -> Word {
    FIRST_PID + slot as Word
}

impl System<'_> {
    #[inline]
    pub fn process(&self, slot: usize) -> &Process {
        &self.program.processes[self.layout.slots[slot].process]
    }

    #[inline]
    pub fn is_stopped(&self, state: &[u64], slot: usize) -> bool {
        self.process(slot).stopped.is_some_and(|stopped| stopped == self.layout.control(state, slot))
    }

    pub fn position_of(&self, state: &[u64], slot: usize, signal: SignalId) -> Option<usize> {
        (0..self.layout.length(state, slot)).find(|&position| self.layout.signal(state, slot, position) == signal)
    }
}

impl Draft<'_, '_> {
    #[inline]
    fn is_alive(&self, slot: usize) -> bool {
        slot == self.slot
            || !self.system.is_stopped(&self.state, slot)
            || self.unborn.iter().any(|unborn| unborn.0 == slot)
    }

    #[inline]
    pub fn enqueue(&mut self, slot: usize, message: (SignalId, Word, &[Word])) -> Result<(), FaultKind> {
        if self.system.layout.append(&mut self.state, slot, message, &mut self.scratch) {
            self.sent.push((slot, self.scratch[0]));
            Ok(())
        } else {
            Err(FaultKind::QueueFull)
        }
    }

    /// Every instance that could receive is tried, in the order that a replay follows.
    fn receiver(&mut self, processes: &[ProcessId]) -> Result<Option<usize>, FaultKind> {
        let mut chosen = None;
        for &process in processes {
            let first = self.system.first_slots[process];
            for slot in first..first + self.system.program.processes[process].max_instances {
                if self.is_alive(slot) {
                    if chosen.is_some() && self.script.draw()? {
                        return Ok(chosen);
                    }
                    chosen = Some(slot);
                }
            }
        }
        Ok(chosen)
    }
}

impl Host for Draft<'_, '_> {
    fn output(&mut self, output: &Output, to: Option<Word>, payload: &mut [Word]) -> Result<(), FaultKind> {
        let system = self.system;
        if output.always_leaves() || to == Some(ENVIRONMENT_PID) {
            self.outputs
                .iter_mut()
                .for_each(|outputs| outputs.push(system.program.signal_text(output.signal, payload)));
            return Ok(());
        }
        let can_receive = |slot: &usize| {
            *slot < system.layout.slots.len()
                && self.is_alive(*slot)
                && system.process(*slot).inputs.binary_search(&output.signal).is_ok()
        };
        let receiver = match to {
            Some(pid) => usize::try_from(pid - FIRST_PID).ok().filter(can_receive),
            None => self.receiver(&output.receivers)?,
        };
        match receiver {
            Some(slot) => self.enqueue(slot, (output.signal, pid_of(self.slot), payload)),
            None => Ok(_ = self.lost.insert(output.signal)),
        }
    }

    fn create(&mut self, process: ProcessId, payload: &[Word]) -> Result<Word, FaultKind> {
        let (first, kind) = (self.system.first_slots[process], &self.system.program.processes[process]);
        self.created += 1;
        match (first..first + kind.max_instances).find(|&slot| !self.is_alive(slot)) {
            Some(_) if self.created > crate::base::limits::RunLimits::DEFAULT.transitions as usize => {
                Err(FaultKind::Transitions)
            }
            Some(slot) => {
                self.unborn.push_back((slot, pid_of(self.slot), payload.to_vec()));
                Ok(pid_of(slot))
            }
            None if kind.is_unbounded => Err(FaultKind::Instances),
            None => Ok(NULL_PID),
        }
    }

    #[inline]
    fn draw(&mut self, _: u32) -> Result<bool, FaultKind> {
        self.script.draw()
    }
}

impl<'s, 'a> Stepper<'s, 'a> {
    pub fn new(system: &'s System<'a>, engine: Jit<&'s StepCode<'a>>) -> Self {
        let (script, lost, scratch, unborn) = Default::default();
        let draft = Draft {
            system,
            state: apart(&vec![0; system.layout.width]),
            script,
            outputs: None,
            lost,
            scratch,
            sent: Vec::new(),
            slot: 0,
            unborn,
            created: 0,
        };
        Stepper {
            draft,
            engine,
            memories: system.program.processes.iter().map(|process| apart(&process.initial)).collect(),
        }
    }

    /// Starts a successor of a state.
    #[inline]
    pub fn begin(&mut self, state: &[u64]) {
        self.draft.state.iter_mut().zip(state).for_each(|(mine, theirs)| *mine = *theirs);
        self.draft.outputs.iter_mut().for_each(Vec::clear);
        self.draft.unborn.clear();
        self.draft.sent.clear();
        self.draft.created = 0;
    }

    /// The memory of an instance in the draft. A timer's deadline says only whether its signal is in the queue.
    #[inline]
    fn load(&mut self, slot: usize) {
        let system = self.draft.system;
        let (layout, process) = (&system.layout.slots[slot], system.process(slot));
        let memory = &mut self.memories[layout.process];
        layout.memory.unpack(&self.draft.state, memory);
        process.timers.iter().for_each(|timer| memory[process.offset(timer.deadline)] = real_word(EXPIRED));
    }

    pub fn guard(&mut self, slot: usize, reaction: ReactionId) -> Result<bool, Fault> {
        self.load(slot);
        let process = self.draft.system.layout.slots[slot].process;
        self.engine.guard(
            process,
            reaction,
            Activation { memory: &mut self.memories[process], arguments: &[], now: 0.0, host: &mut Unobserved },
        )
    }

    /// Runs a reaction on the draft, and then the start of each instance that it creates.
    #[inline]
    pub fn fire(
        &mut self,
        slot: usize,
        reaction: ReactionId,
        sender: Option<Word>,
        arguments: &[Word],
    ) -> Result<(), Fault> {
        self.load(slot);
        let (process, id) = (self.draft.system.process(slot), self.draft.system.layout.slots[slot].process);
        if let (Some(variable), Some(sender)) = (process.pids.sender, sender) {
            self.memories[id][process.offset(variable)] = sender;
        }
        self.run(slot, reaction, arguments)?;
        self.start_unborn(0)
    }

    /// The initial state, with the choices of the script.
    pub fn start(&mut self) -> Result<(), Fault> {
        let system = self.draft.system;
        self.begin(&vec![0; system.layout.width]);
        for (slot, layout) in system.layout.slots.iter().enumerate() {
            let process = system.process(slot);
            layout.memory.pack(&process.initial, &mut self.draft.state);
            layout.memory.fields[0].1.set(&mut self.draft.state, process.stopped.map_or(0, |stopped| stopped.0.into()));
            if slot - system.first_slots[layout.process] < process.initial_instances {
                self.draft.unborn.push_back((slot, NULL_PID, system.program.types.default_value(process.parameters)));
            }
        }
        while let Some((slot, parent, arguments)) = self.draft.unborn.pop_front() {
            let waiting = self.draft.unborn.len();
            self.start_one(slot, parent, &arguments)?;
            self.start_unborn(waiting)?;
        }
        Ok(())
    }

    /// Starts the unborn instances after the first so many.
    #[inline]
    fn start_unborn(&mut self, waiting: usize) -> Result<(), Fault> {
        while let Some((slot, parent, arguments)) = self.draft.unborn.remove(waiting) {
            self.start_one(slot, parent, &arguments)?;
        }
        Ok(())
    }

    fn start_one(&mut self, slot: usize, parent: Word, arguments: &[Word]) -> Result<(), Fault> {
        let (process, memory) =
            (self.draft.system.process(slot), &mut self.memories[self.draft.system.layout.slots[slot].process]);
        memory.copy_from_slice(&process.initial);
        for (variable, pid) in [(process.pids.own, pid_of(slot)), (process.pids.parent, parent)] {
            variable.inspect(|&variable| memory[process.offset(variable)] = pid);
        }
        self.run(slot, Process::START, arguments)
    }

    #[inline]
    fn run(&mut self, slot: usize, reaction: ReactionId, arguments: &[Word]) -> Result<(), Fault> {
        let system = self.draft.system;
        let (layout, process) = (&system.layout.slots[slot], system.process(slot));
        let memory = &mut self.memories[layout.process];
        self.draft.slot = slot;
        self.engine.fire(
            layout.process,
            reaction,
            Activation { memory, arguments, now: 0.0, host: &mut self.draft },
        )?;
        let (control, state) = (StateId(memory[0] as u32), &mut self.draft.state);
        for timer in process.timers.iter().filter(|timer| {
            memory[process.offset(timer.active)] == 0 || real(memory[process.offset(timer.deadline)]) != EXPIRED
        }) {
            system
                .position_of(state, slot, timer.signal)
                .inspect(|&position| system.layout.remove(state, slot, position));
        }
        for words in system.dead[layout.process].get(control.index()).into_iter().flatten() {
            memory[words.clone()].copy_from_slice(&process.initial[words.clone()]);
        }
        let has_stopped = process.stopped == Some(control);
        if has_stopped && process.is_created {
            memory[1..].copy_from_slice(&process.initial[1..]);
        }
        layout.memory.pack(memory, state);
        if has_stopped {
            (0..system.layout.length(state, slot))
                .rev()
                .for_each(|position| system.layout.remove(state, slot, position));
            if process.is_created {
                system.layout.forget(state, pid_of(slot), &mut self.draft.scratch);
                self.draft.unborn.iter_mut().for_each(|unborn| system.forget_in_birth(unborn, pid_of(slot)));
            }
        }
        Ok(())
    }
}

impl System<'_> {
    fn forget_in_birth(&self, (slot, parent, arguments): &mut (usize, Word, Vec<Word>), pid: Word) {
        let forget = |word: &mut Word| *word = if *word == pid { crate::search::layout::STOPPED_PID } else { *word };
        forget(parent);
        self.program.types.for_each_scalar(self.process(*slot).parameters, 0, &mut |offset, ty| {
            if ty == TypeId::PID {
                forget(&mut arguments[offset]);
            }
        });
    }
}
