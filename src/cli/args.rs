//! The command line.

use crate::{Engine, Format, Kind, Limits, Properties, Shard};
use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

const EXIT_CODES: &str = "Example:\n  sdlc run examples/paper.sdl --random 20\n\n\
    Exit codes:\n  0  done\n  1  the model misbehaves\n  2  bad input\n  3  a limit was reached";

/// Compile SDL (ITU-T Z.100) to control models: run, verify, synthesise, and emit C
#[derive(Parser)]
#[command(name = "sdlc", version, after_help = EXIT_CODES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Threads to use [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub jobs: Option<u16>,
    /// Print no warnings and no progress
    #[arg(long, short, global = true)]
    pub quiet: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Find errors and likely slips in a model
    #[command(after_help = "Example:\n  sdlc check examples/vending.sdl")]
    Check(Check),
    /// Show the EFSM, the plant, the supervisor or the supervised system
    #[command(after_help = "Example:\n  sdlc compile examples/paper.sdl --show supervised --format svg -o paper.svg")]
    Compile(Compile),
    /// Print the input, output and combined languages as regular expressions
    #[command(after_help = "Example:\n  sdlc language examples/paper.sdl --mark 'state = I and v = 2'")]
    Language(Language),
    /// Write the model as C or as Promela
    #[command(subcommand, after_help = "Example:\n  sdlc emit c examples/paper.sdl --main -o paper.c")]
    Emit(Emit),
    /// Run a model on a trace
    #[command(after_help = "Example:\n  sdlc run examples/vending.sdl --trace examples/vending.trace")]
    Run(Run),
    /// Check scenarios, or generate a suite of them
    #[command(
        after_help = "Example:\n  sdlc test examples/handshake.sdl examples/handshake.scenario --junit tests.xml"
    )]
    Test(Test),
    /// Join the JSON of the shards of `run --seeds` or `verify --swarm`
    #[command(
        after_help = "Example:\n  sdlc run examples/paper.sdl --random 99 --seeds 1:9 --summary --shard 1/1 -o 1.json && sdlc merge 1.json"
    )]
    Merge(Merge),
    /// Turn a trace into the compact binary form, which runs faster
    #[command(
        after_help = "Example:\n  sdlc pack examples/vending.sdl --trace examples/vending.trace -o vending.packed"
    )]
    Pack(Pack),
    /// Search every behaviour for deadlock, overflow, errors and forbidden states
    #[command(after_help = "Example:\n  sdlc verify examples/abp.sdl --never 'receiver.is_out_of_order'")]
    Verify(Verify),
    /// Synthesise the least restrictive supervisor, and write it back as SDL
    #[command(after_help = "Example:\n  sdlc synth examples/factory.sdl --controllable start1,start2 -o safe.sdl")]
    Synth(Synth),
    /// Write one HTML file with every picture and table, and a run to step through
    #[command(after_help = "Example:\n  sdlc report examples/paper.sdl --trace examples/paper.trace -o paper.html")]
    Report(Report),
    /// Serve an editor, by the Language Server Protocol on standard input and output
    #[command(after_help = "Example, for Helix:\n  [language-server.sdlc]\n  command = \"sdlc\"\n  args = [\"lsp\"]")]
    Lsp {
        /// Some editors pass this; there is no other way
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  sdlc completions bash > sdlc.bash")]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args, Clone)]
pub struct Model {
    /// .sdl, .pr and .asn files, their folder, or the folder of a TASTE project
    #[arg(required = true, value_name = "MODEL")]
    pub paths: Vec<PathBuf>,
    /// Take one process out of a system, with everything else as its environment
    #[arg(long, value_name = "NAME")]
    pub process: Option<String>,
    /// In a TASTE project, make a function part of the environment; may be repeated
    #[arg(long = "environment", value_name = "FUNCTION")]
    pub outside: Vec<String>,
    /// The same for all functions but these
    #[arg(long, value_name = "FUNCTION", conflicts_with = "outside")]
    pub keep: Vec<String>,
    /// Give an external synonym its value
    #[arg(long, short = 'D', value_name = "NAME=VALUE", value_parser = definition)]
    pub define: Vec<(String, String)>,
    /// Write the result to a file
    #[arg(long, short, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

fn definition(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("expected a name, `=` and a value, as in retries=3")?;
    Ok((name.trim().to_owned(), value.to_owned()))
}

#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub struct Work {
    /// Loop rounds and calls in one transition
    #[arg(long, value_name = "N", default_value_t = Limits::default().max_loops)]
    max_loops: u64,
    /// Transitions that one line of a trace may set off
    #[arg(long, value_name = "N", default_value_t = Limits::default().max_transitions, value_parser = value_parser!(u64).range(1..))]
    max_transitions: u64,
    /// Depth of recursion
    #[arg(long, value_name = "N", default_value_t = Limits::default().max_depth as u32, value_parser = value_parser!(u32).range(1..=20_000))]
    max_depth: u32,
}

impl Work {
    fn limits(&self, queue: Option<u32>) -> Limits {
        let (max_depth, queue) = (self.max_depth as usize, queue.map(|queue| queue as usize));
        Limits {
            max_loops: self.max_loops,
            max_transitions: self.max_transitions,
            max_depth,
            queue,
            ..Limits::default()
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub struct Running {
    /// Signals that a queue holds [default: 1024, and 8 in embedded C]
    #[arg(long, value_name = "K", value_parser = queue_length())]
    queue: Option<u32>,
    /// Instances of a process that states no maximum [default: 10000 in a run, 1024 in C, 64 in embedded C, fewer if they are large]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=1 << 24))]
    max_instances: Option<u32>,
    /// The model's time in one tick of the clock [default: 0.000001 or what the model's delays need, and 1 in embedded C]
    #[arg(long, value_name = "UNIT", value_parser = tick)]
    tick: Option<f64>,
    #[command(flatten)]
    work: Work,
}

fn tick(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|tick| (1e-15..=1e15).contains(tick))
        .ok_or_else(|| "expected a number from 1e-15 to 1e15, such as 0.001".to_owned())
}

impl Running {
    pub fn limits(&self) -> Limits {
        Limits {
            max_instances: self.max_instances.map(|count| count as usize),
            tick: self.tick,
            ..self.work.limits(self.queue)
        }
    }
}

impl Search {
    pub fn limits(&self, queue: Option<u32>) -> Limits {
        Limits { max_states: self.max_states, max_memory: self.max_memory, ..self.work.limits(queue) }
    }
}

impl Goals {
    pub fn properties(&self) -> Properties {
        Properties { never: self.never.clone(), mark: self.mark.clone(), ..Properties::default() }
    }
}

#[derive(Args)]
#[command(next_help_heading = "What the environment sends")]
pub struct Environment {
    /// Narrow a signal's parameters, as in 'data(0:3|9, *, true)'
    #[arg(long, value_name = "SIGNAL(VALUES)")]
    values: Vec<String>,
    /// Send only these signals
    #[arg(long, value_name = "SIGNALS", value_delimiter = ',')]
    only: Vec<String>,
    /// Never send these signals, and never fire these timers
    #[arg(long, value_name = "SIGNALS", value_delimiter = ',')]
    without: Vec<String>,
}

impl Environment {
    pub fn narrowing(&self) -> crate::Environment {
        crate::Environment { values: self.values.clone(), only: self.only.clone(), without: self.without.clone() }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub struct Search {
    /// States in a table or a search [default: 100000 for compile and language, else as memory allows]
    #[arg(long, value_name = "N")]
    pub max_states: Option<usize>,
    /// Memory for a search, in MiB or with a unit, as in 2G [default: three quarters of what is free]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub max_memory: Option<usize>,
    #[command(flatten)]
    pub work: Work,
    #[command(flatten)]
    pub environment: Environment,
}

fn size(text: &str) -> Result<usize, String> {
    let (number, unit) = text.split_at(text.find(|c: char| c.is_alphabetic()).unwrap_or(text.len()));
    let shift = match unit.to_lowercase().trim_end_matches('b').trim_end_matches('i') {
        "" if !unit.is_empty() => Some(0),
        "k" => Some(10),
        "" | "m" => Some(20),
        "g" => Some(30),
        "t" => Some(40),
        _ => None,
    };
    let bytes = number
        .trim()
        .parse::<f64>()
        .ok()
        .zip(shift)
        .filter(|(number, _)| *number > 0.0)
        .map(|(number, shift)| number * (1u64 << shift) as f64);
    bytes.map(|bytes| bytes as usize).ok_or_else(|| "expected a size such as 512M or 2G".to_owned())
}

fn seconds(text: &str) -> Result<Duration, String> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.ok_or_else(|| "expected a number of seconds, such as 60".to_owned())
}

fn queue_length() -> clap::builder::RangedI64ValueParser<u32> {
    value_parser!(u32).range(1..=1 << 20)
}

/// Every place of a queue takes bits in every state of a search.
fn searched_queue_length() -> clap::builder::RangedI64ValueParser<u32> {
    value_parser!(u32).range(1..=1024)
}

const SEARCH_QUEUE: u32 = 4;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum CheckFormat {
    Text,
    Json,
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub model: Model,
    /// With json, the diagnostics go to standard output, for editors
    #[arg(long, value_enum, default_value = "text")]
    pub format: CheckFormat,
}

#[derive(Args)]
pub struct Compile {
    #[command(flatten)]
    pub model: Model,
    /// Which model [default: the EFSM, the plant and the supervisor]
    #[arg(long, value_enum)]
    pub show: Option<Kind>,
    #[arg(long, value_enum, default_value = "text")]
    pub format: Format,
    /// The marked states, as in 'state = idle and n = 0'
    #[arg(long, value_name = "COND", allow_hyphen_values = true)]
    pub mark: Option<String>,
    /// The inputs that a supervisor may disable, for gen, wmod and cif
    #[arg(long, value_name = "SIGNALS", value_delimiter = ',')]
    pub controllable: Vec<String>,
    /// Signals in one queue, for the automaton of a system
    #[arg(long, value_name = "K", default_value_t = SEARCH_QUEUE, value_parser = searched_queue_length())]
    pub queue: u32,
    #[command(flatten)]
    pub search: Search,
}

#[derive(Args)]
pub struct Language {
    #[command(flatten)]
    pub model: Model,
    /// Where words may end [default: in every state]
    #[arg(long, value_name = "COND", allow_hyphen_values = true)]
    pub mark: Option<String>,
    /// Symbols in one expression
    #[arg(long, value_name = "N", default_value_t = Limits::default().max_symbols)]
    pub max_symbols: usize,
    /// Signals in one queue, for the languages of a system
    #[arg(long, value_name = "K", default_value_t = SEARCH_QUEUE, value_parser = searched_queue_length())]
    pub queue: u32,
    #[command(flatten)]
    pub search: Search,
}

#[derive(Subcommand)]
pub enum Emit {
    /// One C99 file with no heap
    #[command(after_help = "Example:\n  sdlc emit c examples/paper.sdl --main -o paper.c")]
    C(EmitC),
    /// A model for SPIN with the behaviour that `verify` searches
    #[command(after_help = "Example:\n  sdlc emit promela examples/abp.sdl --queue 4 -o abp.pml")]
    Promela(EmitPromela),
}

#[derive(Args)]
pub struct EmitC {
    #[command(flatten)]
    pub model: Model,
    /// The form of the C
    #[arg(long, value_enum, default_value_t)]
    pub style: crate::Style,
    /// Add a main function that runs a trace from standard input
    #[arg(long)]
    pub main: bool,
    /// Also write a header for the host program
    #[arg(long, value_name = "FILE")]
    pub header: Option<PathBuf>,
    /// Put this before every public name, so that several machines link together
    #[arg(long, default_value = "", hide_default_value = true)]
    pub prefix: String,
    #[command(flatten)]
    pub running: Running,
}

#[derive(Args)]
pub struct EmitPromela {
    #[command(flatten)]
    pub model: Model,
    /// Signals in one queue
    #[arg(long, value_name = "K", default_value_t = SEARCH_QUEUE, value_parser = searched_queue_length())]
    pub queue: u32,
    /// A condition that must never hold; it becomes an assertion
    #[arg(long, value_name = "COND", allow_hyphen_values = true)]
    pub never: Vec<String>,
    /// Where having no step is no deadlock
    #[arg(long, value_name = "COND", allow_hyphen_values = true)]
    pub end: Option<String>,
    #[command(flatten)]
    pub runs: Runs,
    #[command(flatten)]
    pub environment: Environment,
}

#[derive(Args)]
pub struct Events {
    /// A text or packed trace
    #[arg(long, value_name = "FILE", group = "events")]
    pub trace: Option<PathBuf>,
    /// Draw this many inputs at random
    #[arg(long, value_name = "N", group = "events")]
    pub random: Option<u64>,
    /// Draw delays like the model's own, and fire no timer before it is due
    #[arg(long, requires = "random")]
    pub timed: bool,
    /// Seeds --random and `decision any`
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub seed: u64,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub model: Model,
    #[command(flatten)]
    pub events: Events,
    /// Follow a counterexample of `verify`
    #[arg(long, value_name = "FILE", group = "events", conflicts_with = "record")]
    pub replay: Option<PathBuf>,
    /// Save the inputs as a text trace
    #[arg(long, value_name = "FILE")]
    pub record: Option<PathBuf>,
    /// Print counts and the final state as JSON, and not the outputs
    #[arg(long)]
    pub summary: bool,
    /// Show each step's events, states and values on standard error
    #[arg(long, short)]
    pub verbose: bool,
    /// Print the inputs too, as a scenario for `sdlc test`
    #[arg(long, conflicts_with_all = ["summary", "verbose", "record", "coverage", "seeds"])]
    pub scenario: bool,
    /// Save what was covered as LCOV, and print a summary
    #[arg(long, value_name = "FILE")]
    pub coverage: Option<PathBuf>,
    #[arg(long, value_enum, default_value = "auto")]
    pub engine: Engine,
    /// Run --random under each seed from A to B, on all cores
    #[arg(long, value_name = "A:B", value_parser = seeds, requires = "random", conflicts_with_all = ["seed", "record", "verbose", "trace", "replay"], help_heading = "Many runs")]
    pub seeds: Option<RangeInclusive<u64>>,
    /// Run part K of N, for `sdlc merge`
    #[arg(long, value_name = "K/N", requires = "seeds", help_heading = "Many runs")]
    pub shard: Option<Shard>,
    #[command(flatten)]
    pub running: Running,
}

fn seeds(text: &str) -> Result<RangeInclusive<u64>, String> {
    let range = text.split_once(':').and_then(|(first, last)| Some(first.parse().ok()?..=last.parse().ok()?));
    range
        .filter(|range| !range.is_empty())
        .ok_or_else(|| "expected the first seed and the last, as in 1:1000".to_owned())
}

#[derive(Args)]
#[command(mut_arg("paths", |paths| paths.help("The model, and then scenarios: files, folders of them, or - for standard input")))]
pub struct Test {
    #[command(flatten)]
    pub model: Model,
    /// Save the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    pub junit: Option<PathBuf>,
    /// Save what the scenarios cover as LCOV, and print a summary
    #[arg(long, value_name = "FILE")]
    pub coverage: Option<PathBuf>,
    /// Write scenarios that take every transition that can be reached
    #[arg(long, value_name = "DIR")]
    pub generate: Option<PathBuf>,
    /// States that fit a scenario at one time, or that one search of --generate keeps [default: 100000]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    pub max_states: Option<usize>,
    /// Memory for those, in MiB or with a unit [default: three quarters of what is free]
    #[arg(long, value_name = "SIZE", value_parser = size, help_heading = "Limits")]
    pub max_memory: Option<usize>,
    #[command(flatten)]
    pub running: Running,
}

#[derive(Args)]
pub struct Merge {
    /// The JSON of each shard
    #[arg(required = true, value_name = "FILE")]
    pub parts: Vec<PathBuf>,
    /// Write the result to a file
    #[arg(long, short, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

#[derive(Args)]
pub struct Pack {
    #[command(flatten)]
    pub model: Model,
    #[command(flatten)]
    pub events: Events,
}

#[derive(Args)]
pub struct Goals {
    /// A condition that must never hold, as in 'server.count > 3'; may be repeated
    #[arg(long, value_name = "COND", allow_hyphen_values = true)]
    pub never: Vec<String>,
    /// A condition that must stay reachable
    #[arg(long, value_name = "COND", allow_hyphen_values = true)]
    pub mark: Option<String>,
    /// Print the result as JSON
    #[arg(long)]
    pub json: bool,
}

/// Which runs count, and what they must meet.
#[derive(Args)]
pub struct Runs {
    /// A formula that every run must meet, such as `always (sent(put) => eventually sent(get))`
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    ltl: Vec<String>,
    /// In formulas, an instance that can move from some point on does move
    #[arg(long)]
    fair: bool,
    /// The environment waits until all is at rest, and offers only what can be taken
    #[arg(long)]
    patient: bool,
}

impl Runs {
    pub fn added_to(&self, others: Properties) -> Properties {
        Properties { ltl: self.ltl.clone(), fair: self.fair, patient: self.patient, ..others }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Properties and rules of TASTE")]
pub struct Taste {
    /// A file of `always`, `never`, `eventually` and `filter_out`; each of these flags may be repeated
    #[arg(long, value_name = "FILE")]
    stop_conditions: Vec<PathBuf>,
    /// An observer in SDL; a higher priority sees an output first [default priority: 1]
    #[arg(long, value_name = "FILE[:PRIORITY]")]
    observer: Vec<String>,
    /// Message sequence charts with the conditions Never, or When and Then
    #[arg(long, value_name = "FILE")]
    msc: Vec<PathBuf>,
    /// ASN.1 types that narrow what the environment sends
    #[arg(long, value_name = "FILE")]
    subtypes: Vec<PathBuf>,
    /// How often each interface of the environment sends, or one of them
    #[arg(long, value_name = "[FUNCTION.INTERFACE=]N", value_parser = input_limit)]
    input_limit: Vec<(Option<String>, usize)>,
    /// Schedule as TASTE's model checker does
    #[arg(long)]
    tmc: bool,
    /// A signal to a full queue is lost, and does not block its sender
    #[arg(long, requires = "tmc")]
    drop_when_full: bool,
}

fn input_limit(text: &str) -> Result<(Option<String>, usize), String> {
    let (name, count) =
        text.rsplit_once('=').map_or((None, text), |(name, count)| (Some(name.trim().to_owned()), count));
    count
        .trim()
        .parse::<u32>()
        .map(|count| (name, count as usize))
        .map_err(|_| "expected a count such as 2, or gui.start=2".to_owned())
}

impl Taste {
    pub fn properties(&self) -> crate::Taste {
        let observer = |text: &String| {
            let ranked = text.rsplit_once(':').and_then(|(path, priority)| Some((path.into(), priority.parse().ok()?)));
            ranked.unwrap_or((text.into(), 1))
        };
        crate::Taste {
            stop_conditions: self.stop_conditions.clone(),
            observers: self.observer.iter().map(observer).collect(),
            charts: self.msc.clone(),
            subtypes: self.subtypes.clone(),
            input_limits: self.input_limit.clone(),
            tmc: self.tmc,
            drop_when_full: self.drop_when_full,
        }
    }
}

#[derive(Args)]
pub struct Verify {
    #[command(flatten)]
    pub model: Model,
    #[command(flatten)]
    pub goals: Goals,
    /// Where having no step is no deadlock
    #[arg(long, value_name = "COND", allow_hyphen_values = true)]
    pub end: Option<String>,
    /// Signals in one queue; one more is an overflow
    #[arg(long, value_name = "K", default_value_t = SEARCH_QUEUE, value_parser = searched_queue_length())]
    pub queue: u32,
    #[command(flatten)]
    pub runs: Runs,
    /// Keep time: timers fire when due, and time passes only while no process can move
    #[arg(long)]
    pub timed: bool,
    /// The model's time in one tick of the clock [default: 0.000001, or what the model's delays need]
    #[arg(long, value_name = "UNIT", value_parser = tick, requires = "timed")]
    pub tick: Option<f64>,
    /// Go on after a violation, and report one of each kind at each place
    #[arg(long)]
    pub all: bool,
    /// Keep dead variables and try every interleaving, so that the count of states is exact
    #[arg(long)]
    pub no_reduce: bool,
    /// Save a violation for `run --replay` and `report --replay`; with --all, the second goes to FILE with `-2`
    #[arg(long, value_name = "FILE")]
    pub counterexample: Option<PathBuf>,
    /// Save a violation as a plain trace, if `run` can follow it
    #[arg(long, value_name = "FILE")]
    pub record: Option<PathBuf>,
    /// Save a violation as a message sequence chart (Z.120)
    #[arg(long, value_name = "FILE")]
    pub chart: Option<PathBuf>,
    /// For so long, make many partial searches in bounded memory; they never say `holds`
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Models too large to search")]
    pub swarm: Option<Duration>,
    /// Seeds the orders of those searches
    #[arg(
        long,
        value_name = "S",
        default_value_t = 0,
        requires = "swarm",
        help_heading = "Models too large to search"
    )]
    pub seed: u64,
    /// Make part K of N of them, for `sdlc merge`
    #[arg(long, value_name = "K/N", requires = "swarm", help_heading = "Models too large to search")]
    pub shard: Option<Shard>,
    #[command(flatten)]
    pub taste: Taste,
    #[command(flatten)]
    pub search: Search,
}

#[derive(Args)]
pub struct Synth {
    #[command(flatten)]
    pub model: Model,
    /// The inputs that the supervisor may disable; in a lone process it also picks at each `decision any`
    #[arg(long, value_name = "SIGNALS", value_delimiter = ',')]
    pub controllable: Vec<String>,
    /// An input that may happen only on a condition, as in 'start needs buffer.held < 3'; may be repeated
    #[arg(long, value_name = "INPUT needs COND")]
    pub need: Vec<String>,
    /// A file of `controllable`, `never`, `always`, `mark` and `needs`; may be repeated
    #[arg(long, value_name = "FILE")]
    pub requirements: Vec<PathBuf>,
    #[command(flatten)]
    pub goals: Goals,
    #[command(flatten)]
    pub search: Search,
}

#[derive(Args)]
pub struct Report {
    #[command(flatten)]
    pub model: Model,
    #[command(flatten)]
    pub events: Events,
    /// Step through a counterexample of `verify`
    #[arg(long, value_name = "FILE", group = "events")]
    pub replay: Option<PathBuf>,
    /// The marked states
    #[arg(long, value_name = "COND", allow_hyphen_values = true)]
    pub mark: Option<String>,
    #[command(flatten)]
    pub search: Search,
}
