//! What the machine offers a long job: memory, and a terminal to show progress on.

use super::args;
use crate::search::Bounds;
use indicatif::{ProgressBar, ProgressStyle};
use std::io::IsTerminal;
use std::time::{Duration, Instant};

/// What is assumed where the system does not say.
const USUAL_FREE_BYTES: usize = 8 << 30;

/// The least of the free memory, the container's limit and the process's own.
fn free_bytes() -> usize {
    let number = |path: &str, label: &str| {
        let text = std::fs::read_to_string(path).ok()?;
        text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse::<usize>().ok()
    };
    let own = ["Max data size", "Max address space"].map(|label| {
        Some(number("/proc/self/limits", label)?.saturating_sub(2 * crate::project::STACK_BYTES).max(16 << 20))
    });
    let container =
        ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"].map(|path| number(path, ""));
    let free = number("/proc/meminfo", "MemAvailable:").map_or(USUAL_FREE_BYTES, |kibibytes| kibibytes << 10);
    own.into_iter().chain(container).flatten().fold(free, usize::min)
}

pub fn bounds(search: &args::Search, default_states: usize) -> Bounds {
    Bounds::new(search.max_states.unwrap_or(default_states), search.max_memory.unwrap_or_else(|| free_bytes() / 4 * 3))
}

/// A line on a terminal, which appears once a job has gone on for a moment and is wiped when it ends.
pub struct Progress {
    bar: Option<ProgressBar>,
    began: Instant,
}

impl Progress {
    pub fn new(is_wanted: bool, total: Option<u64>) -> Progress {
        let template = if total.is_some() { "{bar:30} {percent}%  {msg}" } else { "{spinner} {msg}" };
        let bar = || {
            let bar = total.map_or_else(ProgressBar::new_spinner, ProgressBar::new);
            bar.with_style(ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()))
        };
        Progress { bar: (is_wanted && std::io::stderr().is_terminal()).then(bar), began: Instant::now() }
    }

    pub fn show(&self, position: u64, message: impl FnOnce() -> String) {
        if let Some(bar) = self.bar.as_ref().filter(|_| self.began.elapsed() > Duration::from_millis(500)) {
            bar.set_message(message());
            bar.set_position(position);
        }
    }

    pub fn searching(&self) -> impl Fn(usize, usize) {
        |states, depth| self.show(states as u64, || format!("{states} states, depth {depth}"))
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
