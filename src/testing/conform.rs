//! Whether a model can do what a scenario states.
//!
//! A run prints an empty line for each input, and a scenario is read into the same form. So most of the work is to compare
//! two streams of bytes. A model that draws is followed an input at a time, in every state that still fits.

use crate::ir::{Fault, Program};
use crate::search::Bounds;
use crate::sim::follow::Event;
use crate::sim::{Simulation, Stop};
use crate::system::Counts;
use crate::trace::results::{self, Results};
use crate::trace::scenario::respelt;
use crate::trace::{Batch, Item, Source, TraceError};
use indexmap::{IndexMap, IndexSet};

const MOST_SHOWN: usize = 5;

pub enum Trouble {
    Mismatch {
        /// `None` where no more outputs are stated.
        expected: Option<String>,
        /// What came instead under each choice, and `None` for nothing.
        came: Vec<Option<String>>,
    },
    Fault(Fault),
    TooManyStates,
    TooManyResults,
    NoMemory,
}

pub struct Failure {
    /// From 1, or 0 for the start.
    pub line: u64,
    pub trouble: Trouble,
    /// After the last input, or before the one that fails.
    pub state: Vec<String>,
}

#[derive(Default)]
pub struct Conformance {
    pub inputs: u64,
    pub counts: Counts,
    pub failure: Option<Failure>,
}

fn first_line(text: &[u8]) -> Option<&[u8]> {
    memchr::memchr(b'\n', text).map(|end| &text[..end])
}

fn without_comments(mut text: &[u8]) -> &[u8] {
    while let Some(line @ [b'#', ..]) = first_line(text) {
        text = &text[line.len() + 1..];
    }
    text
}

fn next_output(text: &[u8]) -> Option<String> {
    let line = first_line(without_comments(text)).filter(|line| !line.is_empty());
    line.map(|line| String::from_utf8_lossy(line).into_owned())
}

/// How many bytes of whole lines two texts start with alike.
fn shared_lines(one: &[u8], other: &[u8]) -> usize {
    let (ours, theirs) = (one.as_chunks::<32>().0, other.as_chunks::<32>().0);
    let start = 32 * ours.iter().zip(theirs).take_while(|(a, b)| a == b).count();
    let end = start + one[start..].iter().zip(&other[start..]).take_while(|(a, b)| a == b).count();
    memchr::memrchr(b'\n', &one[..end]).map_or(0, |last| last + 1)
}

/// What is left of both texts when one ends, or where they differ in more than comments and spelling.
fn compare<'s, 'p>(program: &Program, mut stated: &'s [u8], mut printed: &'p [u8]) -> (&'s [u8], &'p [u8]) {
    loop {
        let alike = shared_lines(stated, printed);
        (stated, printed) = (without_comments(&stated[alike..]), without_comments(&printed[alike..]));
        match first_line(stated).zip(first_line(printed)) {
            Some((ours, theirs))
                if ours == theirs || respelt(program, ours).is_ok_and(|text| text.as_bytes() == theirs) =>
            {
                (stated, printed) = (&stated[ours.len() + 1..], &printed[theirs.len() + 1..])
            }
            _ => return (stated, printed),
        }
    }
}

fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split_inclusive(|&byte| byte == b'\n')
}

fn count_lines(text: &[u8]) -> u64 {
    memchr::memchr_iter(b'\n', text).count() as u64
}

fn trouble(stop: Stop) -> Trouble {
    match stop {
        Stop::Fault { fault, .. } => Trouble::Fault(fault),
        Stop::TooManyResults { .. } => Trouble::TooManyResults,
        Stop::Damaged { .. } | Stop::NoMemory => Trouble::NoMemory,
    }
}

/// Each batch of a scenario, with the number of lines before it and whether it is the last.
fn each_batch(
    source: &mut dyn Source,
    mut check: impl FnMut(&mut Batch, u64, bool) -> Option<Failure>,
) -> Result<Option<Failure>, TraceError> {
    let (mut batch, mut before) = (Batch::default(), 0);
    loop {
        let filled = source.fill(&mut batch);
        if let Some(failure) = check(&mut batch, before, matches!(filled, Ok(false))) {
            return Ok(Some(failure));
        }
        before += count_lines(&batch.stated);
        if !filled? {
            return Ok(None);
        }
    }
}

fn check_batch(simulation: &mut Simulation, batch: &mut Batch, before: u64, is_last: bool) -> Option<Failure> {
    let (program, snapshot, steps) = (simulation.system.program, simulation.snapshot(), simulation.steps);
    let (outcome, text) = (simulation.feed(batch), &mut simulation.sink().text);
    let (stated, printed) = compare(program, &batch.stated, text);
    let (line, trouble, inputs) = match outcome {
        Ok(()) if stated.is_empty() && (printed.is_empty() || !is_last) => {
            text.drain(..text.len() - printed.len());
            return None;
        }
        Err(stop @ Stop::TooManyResults { line }) if printed.is_empty() => {
            return Some(Failure { line, trouble: trouble(stop), state: Vec::new() });
        }
        Err(stop) if printed.is_empty() => {
            let done = (simulation.steps - steps) as usize;
            let mut inputs = lines(&batch.stated).zip(1..).filter(|each| each.0 == b"\n");
            (inputs.nth(done).map_or(0, |each| each.1), trouble(stop), done)
        }
        _ => {
            let read = &batch.stated[..batch.stated.len() - stated.len()];
            (
                count_lines(read) + u64::from(!stated.is_empty()),
                Trouble::Mismatch { expected: next_output(stated), came: vec![next_output(printed)] },
                lines(read).filter(|line| line == b"\n").count(),
            )
        }
    };
    simulation.restore(snapshot);
    let items = inputs + batch.results.partition_point(|(before, _)| *before <= inputs);
    batch.items(program).take(items).for_each(|item: Item| _ = simulation.feed_item(item));
    Some(Failure { line: (before + line).max(1), trouble, state: simulation.state_lines() })
}

/// Follows every choice that still fits.
struct Follower<'s, 'a> {
    simulation: &'s mut Simulation<'a>,
    /// Each state with the outputs that are not stated yet, and the counts of one way to it.
    fitting: IndexMap<(Vec<u8>, Vec<u8>), Vec<u8>, rustc_hash::FxBuildHasher>,
    bounds: Bounds,
}

impl Follower<'_, '_> {
    fn fail(&mut self, line: u64, trouble: Trouble) -> Option<Failure> {
        self.fitting.keys().take(1).for_each(|(rest, _)| self.simulation.return_to(rest));
        let state = if line == 0 { Vec::new() } else { self.simulation.state_lines() };
        Some(Failure { line, trouble, state })
    }

    fn step(&mut self, event: Option<&Event>, line: u64) -> Option<Failure> {
        let (mut next, mut stopped, mut is_limit) = (IndexMap::default(), None, false);
        for ((rest, _), tallies) in &self.fitting {
            self.simulation.each_outcome((rest, tallies), event, &mut |simulation, outcome| match outcome {
                Ok(()) => {
                    let outputs = lines(&simulation.sink().text).filter(|line| !matches!(line[0], b'#' | b'\n'));
                    let outputs = outputs.flatten().copied().collect();
                    next.entry((simulation.rest(), outputs)).or_insert_with(|| simulation.tallies().to_vec());
                }
                Err(stop) if !is_limit => {
                    is_limit = !matches!(stop, Stop::Fault { fault, .. } if !fault.kind.is_limit());
                    stopped = Some(stop);
                }
                Err(_) => {}
            });
            if !self.bounds.holds(next.len(), next.len() * (rest.len() + tallies.len())) {
                return self.fail(line, Trouble::TooManyStates);
            }
        }
        // A choice that a limit has stopped might have been the one that fits.
        if let Some(stop) = stopped.filter(|_| next.is_empty() || is_limit) {
            return self.fail(line, trouble(stop));
        }
        self.fitting = next;
        None
    }

    fn give(&mut self, results: &Results) -> Option<Failure> {
        for ((rest, printed), tallies) in std::mem::take(&mut self.fitting) {
            self.simulation.return_to(&rest);
            if let Err(stop) = self.simulation.give(results) {
                return self.fail(results.line, trouble(stop));
            }
            self.fitting.insert((self.simulation.rest(), printed), tallies);
        }
        None
    }

    /// Keeps the states whose next output is this one, or that have none.
    fn expect(&mut self, output: Option<&[u8]>, line: u64) -> Option<Failure> {
        let program = self.simulation.system.program;
        let left = |printed: &[u8]| match output.map(|output| compare(program, output, printed)) {
            Some((stated, printed)) => stated.is_empty().then_some(printed.len()),
            None => printed.is_empty().then_some(0),
        };
        if self.fitting.keys().all(|each| left(&each.1).is_none()) {
            let came = IndexSet::<_>::from_iter(self.fitting.keys().map(|each| next_output(&each.1)));
            let came = came.into_iter().take(MOST_SHOWN).collect();
            return self.fail(line.max(1), Trouble::Mismatch { expected: output.and_then(next_output), came });
        }
        let keep = |((rest, mut printed), tallies): ((Vec<u8>, Vec<u8>), _)| {
            printed.drain(..printed.len() - left(&printed)?);
            Some(((rest, printed), tallies))
        };
        self.fitting = std::mem::take(&mut self.fitting).into_iter().filter_map(keep).collect();
        None
    }

    fn check_batch(&mut self, batch: &Batch, before: u64, is_last: bool) -> Option<Failure> {
        let mut events = batch.events(self.simulation.system.program).map(|(code, given)| (code, given.to_vec()));
        let mut results = batch.results.iter().map(|(_, results)| results).peekable();
        let mut each = |(text, line): (&[u8], u64)| match text[0] {
            b'#' => results.next_if(|results| results.line == line).and_then(|results| self.give(results)),
            b'\n' => self.expect(None, line).or_else(|| self.step(events.next().as_ref(), line)),
            _ => self.expect(Some(text), line),
        };
        let failure = lines(&batch.stated).zip(before + 1..).find_map(&mut each);
        failure.or_else(|| is_last.then(|| self.expect(None, before + count_lines(&batch.stated)))?)
    }
}

/// The simulation marks its steps, keeps its lines and has not started.
pub fn check(
    simulation: &mut Simulation,
    mut source: Box<dyn Source>,
    bounds: Bounds,
    progress: &dyn Fn(u64),
) -> Result<Conformance, TraceError> {
    let mut inputs = 0;
    let mut count = |batch: &Batch| {
        inputs += batch.count as u64;
        progress(inputs);
    };
    let leading = simulation.feed(&mut results::take_leading(&mut source));
    let source = &mut *source;
    let failure = if let Err(stop) = leading {
        let line = if let Stop::TooManyResults { line } = stop { line } else { 0 };
        Some(Failure { line, trouble: trouble(stop), state: Vec::new() })
    } else if simulation.system.code.draws() {
        let fitting = [((simulation.rest(), Vec::new()), Vec::new())].into_iter().collect();
        let mut follower = Follower { simulation, fitting, bounds };
        let failure = match follower.step(None, 0) {
            None => each_batch(source, |batch, before, is_last| {
                count(batch);
                follower.check_batch(batch, before, is_last)
            })?,
            failure => failure,
        };
        if let Some(((rest, _), tallies)) = follower.fitting.into_iter().next().filter(|each| !each.1.is_empty()) {
            simulation.return_to(&rest);
            simulation.tallies().copy_from_slice(&tallies);
        }
        failure
    } else if let Err(stop) = simulation.start() {
        Some(Failure { line: 0, trouble: trouble(stop), state: Vec::new() })
    } else {
        each_batch(source, |batch, before, is_last| {
            count(batch);
            check_batch(simulation, batch, before, is_last)
        })?
    };
    Ok(Conformance { inputs, counts: simulation.counts(), failure })
}
