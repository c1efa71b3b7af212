//! Runs events on the paths that a sample of them took, and the others on the whole program.

use crate::base::index::EntityRef;
use crate::ir::{Host, Machine, RoutineId, Unobserved};
use crate::jit::{Effort, Engine, Halt};
use crate::paths::{Conventions, Event, Sample};
use crate::project::STACK_BYTES;
use crate::system::System;
use std::sync::{Arc, mpsc};
use std::time::Instant;

/// When a run takes a sample, and what it makes of it. The numbers are of events.
#[derive(Clone, Copy)]
pub struct Schedule {
    /// Before the first sample, so that the system has settled in. Each later wait is 32 times as long.
    wait: usize,
    /// At most. It is the first half of a batch.
    sample: usize,
    /// A path is followed once so many have taken it.
    least: usize,
    /// The paths are given up when more than one in so many miss them.
    tolerance: usize,
    /// Whether the run goes on while the paths are made.
    is_concurrent: bool,
    /// The paths are given up for good if, after so many, they have never been as fast as the whole program was.
    trial: usize,
}

impl Schedule {
    /// For tests, whose traces are short.
    pub const EAGER: Schedule =
        Schedule { wait: 0, sample: 200, least: 1, tolerance: 0, is_concurrent: false, trial: usize::MAX };

    pub fn usual() -> Schedule {
        let is_concurrent = rayon::current_num_threads() > 1;
        Schedule { wait: 1 << 14, sample: 1 << 12, least: 2, tolerance: 16, is_concurrent, trial: 1 << 19 }
    }
}

enum Stage {
    /// For so many events more.
    Waiting(usize),
    Compiling(mpsc::Receiver<Box<Engine>>),
    /// With the events that the misses have not yet used up.
    Running(Box<Engine>, usize),
}

pub struct Express {
    schedule: Schedule,
    stage: Stage,
    /// The most events a second in one batch, on the whole program and on the paths. A mean would count the times
    /// when the thread was kept waiting.
    best_speeds: [f64; 2],
}

/// Some events, and a machine of their own to run on.
struct Rehearsal {
    whole: Arc<Engine>,
    machine: Machine,
    codes: Vec<u16>,
    arguments: Vec<u8>,
}

impl Rehearsal {
    /// The first eighth only shows which variables stay zero.
    fn paths(mut self, conventions: Conventions, Schedule { least, tolerance, .. }: Schedule) -> Option<Engine> {
        let (routine, mut arguments) = (conventions.routine, &self.arguments[..]);
        let mut sample = Sample::new(&self.whole.code, conventions);
        for (done, &code) in self.codes.iter().enumerate() {
            let configuration = self.machine.configuration();
            if done < self.codes.len() / 8 {
                sample.watch(configuration);
            } else {
                sample.add(Event { code, arguments, configuration }, least)?;
            }
            let halt = self.whole.feed(&mut self.machine, routine, (&[code], arguments), &mut Unobserved);
            if halt.fault.is_some() {
                break;
            }
            arguments = &arguments[halt.bytes..];
        }
        let code = sample.program(tolerance)?;
        Some(Engine::compiled(&code.into(), Effort::Full, Some(RoutineId::new(0)))).filter(Engine::is_compiled)
    }
}

impl Express {
    pub fn new(schedule: Schedule) -> Express {
        Express { schedule, stage: Stage::Waiting(schedule.wait), best_speeds: [0.0; 2] }
    }

    pub fn is_running(&self) -> bool {
        matches!(self.stage, Stage::Running(..))
    }

    fn give_up(&mut self) {
        self.schedule.wait = self.schedule.wait.saturating_mul(32);
        self.stage = Stage::Waiting(self.schedule.wait);
    }

    fn note_speed(&mut self, is_on_paths: bool, events: usize, seconds: f64) {
        let best = &mut self.best_speeds[usize::from(is_on_paths)];
        *best = best.max(events as f64 / seconds);
        self.schedule.trial = self.schedule.trial.saturating_sub(events * usize::from(is_on_paths));
        if self.schedule.trial == 0 && is_on_paths && self.best_speeds[1] < self.best_speeds[0] {
            self.stage = Stage::Waiting(usize::MAX);
        }
    }

    /// Moves on to the next stage, if it is time, before a batch.
    pub fn prepare(
        &mut self,
        (system, whole): (&System, &Arc<Engine>),
        (codes, arguments): (&[u16], &[u8]),
        copy: impl FnOnce() -> Option<Machine>,
    ) {
        let schedule = self.schedule;
        match &mut self.stage {
            Stage::Waiting(0) => {
                let Some(machine) = copy() else { return self.give_up() };
                let codes = codes[..schedule.sample.min(codes.len().div_ceil(2))].to_vec();
                let rehearsal = Rehearsal { whole: whole.clone(), machine, codes, arguments: arguments.to_vec() };
                let ((sender, receiver), conventions) = (mpsc::channel(), system.conventions());
                // The run may be over by then, and want no paths.
                let work = move || _ = rehearsal.paths(conventions, schedule).map(|paths| sender.send(paths.into()));
                if schedule.is_concurrent {
                    _ = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(work)
                } else {
                    work()
                }
                self.stage = Stage::Compiling(receiver);
            }
            Stage::Waiting(left) => *left = left.saturating_sub(codes.len()),
            _ => {}
        }
        if let Stage::Compiling(receiver) = &self.stage {
            match receiver.try_recv() {
                Ok(paths) => self.stage = Stage::Running(paths, schedule.sample),
                Err(mpsc::TryRecvError::Disconnected) => self.give_up(),
                Err(mpsc::TryRecvError::Empty) => {}
            }
        }
    }

    /// As [`Engine::feed`] on the whole program.
    pub fn feed(
        &mut self,
        (whole, routine): (&Engine, RoutineId),
        machine: &mut Machine,
        (codes, arguments): (&[u16], &[u8]),
        host: &mut dyn Host,
    ) -> Halt {
        let (mut all, Schedule { sample, tolerance, .. }) = (Halt::default(), self.schedule);
        let (start, is_on_paths) = (Instant::now(), self.is_running());
        while all.events < codes.len() && all.fault.is_none() {
            let mut end = codes.len();
            if let Stage::Running(paths, credit) = &mut self.stage {
                let rest = (&codes[all.events..], &arguments[all.bytes..]);
                let Halt { events, bytes, fault } = paths.feed(machine, RoutineId::new(0), rest, host);
                (all.events, all.bytes) = (all.events + events, all.bytes + bytes);
                let missed = usize::from(fault.is_some());
                (end, *credit) =
                    (all.events + missed, (*credit + events).min(8 * sample).saturating_sub(missed * tolerance));
                (*credit == 0).then(|| self.give_up());
            }
            let Halt { events, bytes, fault } =
                whole.feed(machine, routine, (&codes[all.events..end], &arguments[all.bytes..]), host);
            all = Halt { events: all.events + events, bytes: all.bytes + bytes, fault };
        }
        if all.events >= sample {
            self.note_speed(is_on_paths, all.events, start.elapsed().as_secs_f64());
        }
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_are_given_up_only_if_no_batch_of_their_trial_was_faster() {
        for (seconds, is_given_up) in [([3.0, 3.0], true), ([1.0, 3.0], false), ([3.0, 1.0], false)] {
            let mut express = Express::new(Schedule { trial: 200, ..Schedule::EAGER });
            [2.0, 9.0].into_iter().for_each(|seconds| express.note_speed(false, 100, seconds));
            seconds.into_iter().for_each(|seconds| express.note_speed(true, 100, seconds));
            assert_eq!(matches!(express.stage, Stage::Waiting(usize::MAX)), is_given_up, "{seconds:?}");
        }
    }
}
