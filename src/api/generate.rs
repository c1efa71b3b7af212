//! Generating a suite of scenarios, and saying what it leaves out.

use super::control::Control;
use super::error::{Error, Outcome};
use super::on_deep_stack;
use super::options::{Notice, Observer};
use super::player;
use super::scenarios::USUAL_STATES;
use super::setters::setters;
use crate::base::diagnostic::count_of;
use crate::emit::table::PairText;
use crate::ir::{Program, SignalId};
use crate::search::environment::Narrowing;
use crate::sim::{Settings, Simulation, Strategy};
use crate::system::{Moments, Outputs, Site, System};
use crate::testing::generate::{Budget, Domains, Failing, Generated, Generator, Progress};
use crate::testing::proof::{self, Standing};
use crate::trace::{AnyTrace, Batch, Input, Source, scenario};
use std::fmt::Write;
use std::path::{Path, PathBuf};

/// The inputs of a longer scenario are not all followed.
const MOST_GIVEN: usize = 100_000;

/// How [`Control::generate_with`] searches.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Generation {
    /// With the same seed and [`Budget::Steps`], the suite is the same.
    pub seed: u64,
    /// How long it searches.
    pub budget: Budget,
    /// Scenarios whose runs it goes on from.
    pub from: Vec<PathBuf>,
    /// Patterns for the parameters of inputs and the results of external procedures, such as `data(0:3|9, *)`.
    pub values: Vec<String>,
    /// Inputs that only lead counters to their boundaries: unless given, 1.5 for each transition.
    pub detours: Option<usize>,
}

setters!(Generation {
    seed: set u64,
    budget: set Budget,
    from: push PathBuf,
    values: push String,
    detours: some usize,
});

/// A run-time error that was met on the way to a suite.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FailingTrace {
    /// The error and its place.
    pub message: String,
    /// A short trace that ends in it.
    pub trace: String,
    /// The seed for running that, unless none was found under which each `decision any` answers as it must.
    pub seed: Option<u64>,
}

/// The result of [`Control::generate`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Suite {
    /// The text of each.
    pub scenarios: Vec<String>,
    /// What they take, and why they do not take the rest, for a person to read.
    pub text: String,
    /// How many transitions of the plants they take.
    pub taken: usize,
    /// How many there are, without those that no input can reach.
    pub reachable: usize,
    /// One for each place and kind of error.
    pub failures: Vec<FailingTrace>,
}

fn read_scenario(control: &Control, path: &Path) -> Outcome<Vec<Batch>> {
    let input = Input { is_scenario: true, ..player::open(Some(path))?.0 };
    let mut source = AnyTrace::new(input, control.compiled.program.clone());
    let mut batches = Vec::new();
    let mut count = 0;
    loop {
        let mut batch = Batch::default();
        let has_more = source.fill(&mut batch)?;
        count += batch.count;
        batches.push(batch);
        if !has_more || count >= MOST_GIVEN {
            return Ok(batches);
        }
    }
}

fn settings<'a>(control: &'a Control) -> Settings<'a> {
    let mut settings = control.run_settings(Strategy::Jit, Outputs::Logged);
    // Each state is kept, so a set with no maximum has the places that it has in a search.
    settings.options.limits.instances.get_or_insert(0);
    settings.options.instruments.settable_timers = true;
    settings
}

/// A search of runs proves nothing where a host or a trace can do more than it has tried.
fn obstacle(program: &Program) -> Option<&'static str> {
    let takes_pid = |signal: SignalId| program.types.holds_pid(program.signals[signal].payload);
    let makes_pids = program.processes.values().any(|process| process.is_created && process.can_stop());
    if program.unknown.is_some() {
        Some("not reached, with no proof since the model has an informal decision or an external result")
    } else if makes_pids && program.stimuli.iter().filter_map(|stimulus| stimulus.signal).any(takes_pid) {
        Some("not reached, though an input with the PId of a later instance may reach them")
    } else {
        None
    }
}

fn prove<'a>(control: &'a Control<'a>, values: &[String]) -> Option<Vec<Standing>> {
    let program = &control.compiled.program;
    if obstacle(program).is_some() {
        return None;
    }
    let narrowing = Narrowing { values: values.to_vec(), ..Narrowing::default() };
    let environment = crate::moves::outside::environment(program, &narrowing, 0).ok()?;
    let mut settings = settings(control);
    settings.options.instruments.coverage = true;
    settings.options.instruments.step_marks = true;
    settings.options.moments = Moments::Drawn;
    let mut simulation = Simulation::new(&control.models, settings, None).ok()?;
    proof::standings(&mut simulation, &environment, control.limits.bounds(USUAL_STATES))
}

/// `None` for a site that is neither a transition nor a branch.
fn site_text(control: &Control, site: &Site) -> Option<String> {
    let sources = &control.compiled.sources;
    let Some((process, id, branch)) = site.transition else {
        let (test, side) = site.branch?;
        let text = sources.snippet(test);
        return Some(format!("in a procedure, where `{text}` is {side} ({})", sources.place(test)));
    };
    let efsm = &control.models[process.0 as usize].efsm;
    let pair = &efsm.pairs[id];
    let mut text = efsm.process.name.clone();
    if let Some(reaction) = pair.reaction.filter(|_| id.0 > 0) {
        let _ =
            write!(text, ", state {}, input {}", efsm.process.states[reaction.state].name, efsm.input_of(pair).name);
    }
    if site.branch.is_some() {
        let _ = write!(text, ", where `{}` is {branch}", PairText::new(efsm, sources).predicate(pair));
    }
    Some(format!("{text} ({})", sources.place(efsm.span_of(id, branch))))
}

/// The sites that the suite does not take, under a title for each reason.
fn left_out(control: &Control, sites: &[(&Site, Standing)], generation: &Generation) -> String {
    let unreachable = match generation.values.is_empty() {
        true => "no input can reach",
        false => "no input that --values allows can reach",
    };
    let given_up = "given up on, with no proof that no input can reach them; a longer --time or --from may help";
    let reasons = [
        (Standing::Unreachable, unreachable),
        (Standing::Faulty, "reached only on the way to a run-time error"),
        (Standing::GivenUp, obstacle(&control.compiled.program).unwrap_or(given_up)),
    ];
    let mut text = String::new();
    for (wanted, title) in reasons {
        let those = sites.iter().filter(|each| each.1 == wanted);
        let lines = Vec::from_iter(those.filter_map(|each| site_text(control, each.0)));
        if !lines.is_empty() {
            let _ = writeln!(text, "{title}:\n  {}", lines.join("\n  "));
        }
    }
    text
}

fn failing_trace(control: &Control, Failing { fault, trace, seed }: Failing) -> FailingTrace {
    let message = format!("{}, at {}", fault.message(), control.compiled.sources.place(fault.span));
    FailingTrace { message, trace: trace.text, seed }
}

fn suite(control: &Control, generation: &Generation, found: Generated) -> Suite {
    let sites = found.sites;
    let transitions = Vec::from_iter(sites.iter().filter(|each| each.0.transition.is_some()));
    let branches = Vec::from_iter(sites.iter().filter(|each| each.0.transition.is_none()));
    let count = |among: &[&(&Site, Standing)], wanted| among.iter().filter(|each| each.1 == wanted).count();
    let taken = count(&transitions, Standing::Taken);

    let inputs: usize = found.scenarios.iter().map(|script| script.inputs).sum();
    let scenarios = count_of(found.scenarios.len(), "scenario");
    let mut text = format!("{taken} of {} transitions, in {scenarios} with {inputs} inputs\n", transitions.len());
    if !branches.is_empty() {
        let _ =
            write!(text, "{} of {} branches in procedures, and ", count(&branches, Standing::Taken), branches.len());
    }
    let (met, known) = found.boundaries;
    let boundaries = count_of(met, "boundary value");
    let _ = writeln!(text, "{boundaries}, found with --seed {} --steps {}", generation.seed, found.steps);
    if met < known {
        let _ = writeln!(
            text,
            "{} left out to keep it short; a larger --detours may bring them in",
            count_of(known - met, "boundary value")
        );
    }
    if let Some(span) = control.compiled.program.informal {
        let place = control.compiled.sources.place(span);
        let _ = writeln!(text, "no scenario covers the answers of informal decisions, as at {place}");
    }
    text += &left_out(control, &sites, generation);
    Suite {
        scenarios: found.scenarios.iter().map(|script| format!("{}{}", scenario::HEADING, script.text)).collect(),
        text,
        taken,
        reachable: transitions.len() - count(&transitions, Standing::Unreachable),
        failures: found.failures.into_iter().map(|failing| failing_trace(control, failing)).collect(),
    }
}

fn generate<'a>(control: &'a Control<'a>, generation: &Generation, observer: Observer) -> Outcome<Suite> {
    let domains = Domains::new(&control.compiled.program, &generation.values).map_err(Error::bad_input)?;
    let mut options = settings(control).options;
    options.instruments.feedback = true;
    options.instruments.external_calls = true;
    let system = System::new(&control.models, &options);
    let progress = |Progress { steps, taken, all }| observer(Notice::Generating { steps, taken, all });
    let bounds = control.limits.bounds(USUAL_STATES);
    let mut generator = Generator::new(&system, &domains, (generation.seed, generation.budget), bounds, &progress)?;
    for path in &generation.from {
        generator.start_from(&read_scenario(control, path)?);
    }
    let found = generator.generate(generation.detours, || prove(control, &generation.values));
    Ok(suite(control, generation, found))
}

impl Control<'_> {
    /// Short scenarios that take each transition and branch, meet the boundaries of comparisons, and show their effects.
    ///
    /// ```
    /// let suite = sdlc::Model::load(["examples/paper.sdl"])?.control().generate(&|_| {})?;
    /// assert!(suite.text.starts_with("4 of 4 transitions") && suite.scenarios[0].contains("a\n-> m\n"));
    /// # Ok::<(), sdlc::Error>(())
    /// ```
    pub fn generate(&self, observer: &(dyn Fn(Notice) + Sync)) -> Result<Suite, Error> {
        self.generate_with(&Generation::default(), observer)
    }

    /// The same with a seed, a budget, scenarios to start from, or narrower inputs.
    pub fn generate_with(&self, generation: &Generation, observer: &(dyn Fn(Notice) + Sync)) -> Result<Suite, Error> {
        on_deep_stack(|| generate(self, generation, observer))
    }
}
