//! What several jobs are given, and what they tell while they work.

use crate::base::limits::{FIRMWARE_QUEUE, LANGUAGE_SYMBOLS, LONGEST_QUEUE, RunLimits, SEARCH_QUEUE};
use crate::search::Bounds;
use crate::sim::Strategy;
use std::path::PathBuf;

/// The limits of runs and searches. Each has the meaning of the program's flag of that name.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limits {
    /// Loop rounds and calls in one transition.
    pub max_loops: u64,
    /// Transitions that one line of a trace may set off.
    pub max_transitions: u64,
    /// Calls of recursive procedures inside one another, up to 20,000.
    pub max_depth: usize,
    /// Signals in one queue: unless given, 1,024 in a run, 8 in embedded C and 4 in a search.
    pub queue: Option<usize>,
    /// Instances, in a run, of a process that states no maximum.
    pub max_instances: Option<usize>,
    /// The model's time in one tick of the clock.
    pub tick: Option<f64>,
    /// States in a table or a search: unless given, 100,000 in a table.
    pub max_states: Option<usize>,
    /// Bytes for a table or a search: unless given, three quarters of what is free.
    pub max_memory: Option<usize>,
    /// Symbols in the expression for a language.
    pub max_symbols: usize,
}

impl Default for Limits {
    fn default() -> Limits {
        let RunLimits { loops, transitions, depth, .. } = RunLimits::DEFAULT;
        let (queue, max_instances, tick, max_states, max_memory) = Default::default();
        Limits {
            max_loops: loops,
            max_transitions: transitions,
            max_depth: depth,
            queue,
            max_instances,
            tick,
            max_states,
            max_memory,
            max_symbols: LANGUAGE_SYMBOLS,
        }
    }
}

/// What is assumed where the system does not say.
const USUAL_FREE_BYTES: usize = 8 << 30;

/// The files that can limit the memory of a process, given its `/proc/self/cgroup`: those of its groups, and of each
/// group above them.
fn memory_limit_files(groups: &str) -> Vec<String> {
    let mut files = Vec::new();
    for line in groups.lines() {
        let (root, name, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", group),
            [_, controllers, group] if controllers.split(',').any(|each| each == "memory") => {
                ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group)
            }
            _ => continue,
        };
        let above = std::path::Path::new(group.trim_start_matches('/')).ancestors();
        files.extend(above.map(|group| std::path::Path::new(root).join(group).join(name).display().to_string()));
    }
    files
}

/// The least of the free memory, the container's limit and the process's own.
fn free_bytes() -> usize {
    let number = |path: &str, label: &str| {
        let text = std::fs::read_to_string(path).ok()?;
        text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse::<usize>().ok()
    };
    let own = ["Max data size", "Max address space"].map(|label| {
        Some(number("/proc/self/limits", label)?.saturating_sub(2 * crate::project::STACK_BYTES).max(16 << 20))
    });
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let container = memory_limit_files(&groups).into_iter().map(|path| number(&path, ""));
    let free = number("/proc/meminfo", "MemAvailable:").map_or(USUAL_FREE_BYTES, |kibibytes| kibibytes << 10);
    own.into_iter().chain(container).flatten().fold(free, usize::min)
}

impl Limits {
    pub(super) fn of_run(&self) -> RunLimits {
        RunLimits {
            loops: self.max_loops,
            transitions: self.max_transitions.max(1),
            depth: self.max_depth.clamp(1, 20_000),
            queue: self.queue.unwrap_or(RunLimits::DEFAULT.queue).clamp(1, LONGEST_QUEUE),
            instances: self.max_instances.map(|count| count.min(1 << 24)),
            tick: self.tick.filter(|tick| (1e-15..=1e15).contains(tick)),
        }
    }

    pub(super) fn of_search(&self) -> RunLimits {
        Limits { queue: self.queue.or(Some(SEARCH_QUEUE)), ..*self }.of_run()
    }

    pub(super) fn of_firmware(&self) -> RunLimits {
        Limits { queue: self.queue.or(Some(FIRMWARE_QUEUE)), tick: self.tick.or(Some(1.0)), ..*self }.of_run()
    }

    pub(super) fn bounds(&self, default_states: usize) -> Bounds {
        Bounds::new(self.max_states.unwrap_or(default_states), self.max_memory.unwrap_or_else(|| free_bytes() / 4 * 3))
    }
}

/// What a search is to establish. A condition is a Boolean SDL expression, such as `client.state = idle and n < 3`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Properties {
    /// Conditions that no state may meet.
    pub never: Vec<String>,
    /// A condition that must stay within reach.
    pub mark: Option<String>,
    /// Where it is no deadlock that nothing can move.
    pub end: Option<String>,
    /// Formulas of temporal logic that every run must meet, such as `always (sent(put) => eventually sent(get))`.
    pub ltl: Vec<String>,
    /// Whether those speak only of the runs in which an instance that can move from some point on does move.
    pub fair: bool,
    /// Whether timers fire when they are due, and time passes only while no process can move.
    pub timed: bool,
    /// Whether to go on after a violation, and find one of each kind at each place.
    pub all: bool,
    /// Whether the environment waits until all is at rest, and offers only what can be taken.
    pub patient: bool,
    /// Whether every channel delivers at once, as if it said `nodelay`.
    pub prompt_channels: bool,
    /// Whether to keep states apart that differ only in what cannot matter, for an exact count.
    pub no_reduce: bool,
    /// Whether queues have no bound, so that there is no overflow.
    pub any_queue: bool,
    #[doc(hidden)]
    pub reduce_only: Option<crate::verify::Reduction>,
    /// In a synthesis: inputs that may happen only on a condition, as in `start needs buffer.held < 3`.
    pub needs: Vec<String>,
    /// In a synthesis: files of `controllable`, `never`, `always`, `mark` and `needs`.
    pub requirements: Vec<std::path::PathBuf>,
    /// The file of a supervisor that is put in the loop.
    pub supervisor: Option<PathBuf>,
    /// In a verification: many partial searches in the place of a whole one.
    pub swarm: Option<Swarm>,
    /// Stop conditions, observers and the like.
    pub taste: super::Taste,
}

/// Searches that find deep violations in bounded memory, and prove nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Swarm {
    /// How long they go on.
    pub time: std::time::Duration,
    /// What their orders are drawn from.
    pub seed: u64,
    /// The part of them to make.
    pub shard: super::Shard,
}

impl Properties {
    pub(super) fn marking(mark: Option<&str>) -> Properties {
        Properties { mark: mark.map(str::to_owned), ..Properties::default() }
    }
}

/// What a long job tells as it goes.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Notice<'a> {
    /// A search has got this far.
    Searched {
        /// Found so far.
        states: usize,
        /// Steps from the start.
        depth: usize,
    },
    /// A trace has been read this far.
    Read {
        /// Events so far.
        steps: u64,
        /// The part that is done, from 0 to 1, where the length is known.
        part: Option<f64>,
    },
    /// A search for tests has got this far.
    Generating {
        /// Steps of the model so far.
        steps: u64,
        /// Transitions that it has found a way to.
        taken: usize,
        /// All transitions.
        all: usize,
    },
    /// Something to show to the user: what a verbose run did, a mistyped line, or why nothing was compiled.
    Said(&'a str),
}

pub(super) type Observer<'o> = &'o (dyn Fn(Notice) + Sync);

pub(super) fn searching(observer: Observer) -> impl Fn(usize, usize) {
    |states, depth| observer(Notice::Searched { states, depth })
}

/// What a model is run on.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trace {
    /// Text or packed.
    File(PathBuf),
    /// The same from standard input. At a terminal each line is answered at once, and a mistyped one can be tried again.
    StandardInput,
    /// So many inputs, drawn from the seed.
    Random(u64),
    /// The same with delays of the order of the model's own, and no timer fired before it is due.
    RandomTimed(u64),
    /// The file of a counterexample.
    Counterexample(PathBuf),
}

/// How [`Control::run`](super::Control::run) runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RunOptions {
    /// What random inputs and `decision any` are drawn from.
    pub seed: u64,
    /// What runs the model.
    pub engine: Strategy,
    /// Whether to write counts and the last state as JSON, in the place of the outputs.
    pub summary: bool,
    /// Whether to tell the engine, and each step's events, states and values.
    pub verbose: bool,
    /// Whether to write the inputs too, so that the result is a scenario.
    pub scenario: bool,
}

/// How [`Control::test_with`](super::Control::test_with) judges scenarios.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TestOptions {
    /// Whether to count what they cover.
    pub covers: bool,
    /// How much earlier or later than the model sends it an output may be stated, in the model's unit of time.
    pub tolerance: Option<f64>,
    /// If there are any, scenarios have only these signals. Other outputs are ignored, and other inputs may come at any moment.
    pub observe: Vec<String>,
    /// The values of one such input each, or the results of an external procedure, as in `data(0:3|9, *)`.
    pub values: Vec<String>,
    /// A program that must follow the scenarios in the place of the model. It goes with none of the above.
    pub against: Option<super::Implementation>,
}

impl Properties {
    pub(super) fn channels(&self) -> crate::sema::widening::Channels {
        use crate::sema::widening::Channels;
        if self.prompt_channels { Channels::Prompt } else { Channels::Delaying }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_memory_limit_of_each_group_above_counts() {
        assert_eq!(
            super::memory_limit_files("4:cpu:/x\n3:memory:/\n0::/slurm/job\n"),
            [
                "/sys/fs/cgroup/memory/memory.limit_in_bytes",
                "/sys/fs/cgroup/slurm/job/memory.max",
                "/sys/fs/cgroup/slurm/memory.max",
                "/sys/fs/cgroup/memory.max"
            ]
        );
    }
}
