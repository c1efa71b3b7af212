//! Many seeds, on all cores and in shards.

use super::control::Control;
use super::error::{Error, Outcome, at_step};
use super::options::{Notice, Observer};
use super::scenarios::Coverage;
use super::setters::setters;
use super::shard::Shard;
use super::verdict::Verdict;
use super::{fingerprint, on_deep_stack};
use crate::base::diagnostic::count_of;
use crate::sim::{Cores, Prepared, Strategy};
use crate::system::{Outputs, constant_delays};
use crate::testing::campaign::{Failure, Runs};
use crate::testing::merge;
use crate::testing::results::{CampaignResult, Distinct, FORMAT, FailedRun, Stamp};
use crate::trace::Alphabet;
use indexmap::IndexMap;
use serde_json::json;
use std::fmt::Write;
use std::ops::RangeInclusive;
use std::path::PathBuf;

const MOST_LINES_SHOWN: usize = 30;

/// What [`Control::campaign`] runs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Campaign {
    /// One run for each.
    pub seeds: RangeInclusive<u64>,
    /// Random inputs in each run.
    pub inputs: u64,
    /// Whether they are drawn as for [`Trace::RandomTimed`](super::Trace).
    pub timed: bool,
    /// The part to run.
    pub shard: Shard,
    /// What runs the model.
    pub engine: Strategy,
    /// Whether to measure coverage.
    pub covers: bool,
    /// The start of a command that runs this model, for the result to show how a failure is repeated.
    pub command: String,
}

setters!(Campaign { timed: set bool, shard: set Shard, engine: set Strategy, covers: set bool });

impl Campaign {
    /// All of it, with no time and no coverage.
    pub fn new(seeds: RangeInclusive<u64>, inputs: u64) -> Campaign {
        let (timed, shard, engine, covers) = Default::default();
        Campaign { seeds, inputs, timed, shard, engine, covers, command: "sdlc run MODEL".to_owned() }
    }
}

/// The result of [`Control::campaign`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Campaigned {
    /// The seeds whose runs ended in a run-time error, at a broken invariant or at a limit, in order.
    pub failures: Vec<u64>,
    /// Each distinct failure, and the totals, for a person to read.
    pub text: String,
    /// As `sdlc run --seeds --summary` prints it.
    pub json: String,
    /// Of all the runs, if it was asked for.
    pub coverage: Option<Coverage>,
}

/// The first of some failures at one place, for a result and as text.
fn distinct(
    control: &Control,
    campaign: &Campaign,
    runs: &Runs,
    (place, all): (&String, &Vec<Failure>),
) -> (Distinct, String) {
    let (first @ Failure { seed, step, fault }, alphabet) = (all[0], Alphabet::new(control.compiled.program.clone()));
    let (start, timed) = (&campaign.command, if campaign.timed { " --timed" } else { "" });
    let command = format!("{start} --random {step}{timed} --seed {seed}");
    let trace =
        runs.shrunk(first).map(|events| Vec::from_iter(events.iter().map(|(code, given)| alphabet.line(*code, given))));
    let message = control.message_of(fault);
    let mut text =
        format!("{place}: {message}\n  {}, the first at step {step} of\n    {command}\n", count_of(all.len(), "seed"));
    if let Some(lines) = trace.as_ref().filter(|lines| !lines.is_empty()) {
        let _ = writeln!(text, "  shrunk to {}, for `{start} --seed {seed}`:", count_of(lines.len(), "input"));
        lines.iter().take(MOST_LINES_SHOWN).for_each(|line| _ = writeln!(text, "    {line}"));
        text.extend((lines.len() > MOST_LINES_SHOWN).then_some("    and more, which --summary lists\n"));
    }
    (Distinct { seed, place: place.clone(), message, count: all.len() as u64, command, trace }, text)
}

/// A condition that cannot be evaluated is a mistake in the question, and no failure of the model.
fn refuse_faulty_condition(control: &Control, failures: &[Failure]) -> Outcome {
    let first = failures.iter().find(|failure| control.is_of_condition(failure.fault));
    let explain = |&Failure { seed, step, fault }: &Failure| {
        control.invariant_error(&format!("seed {seed}, {}", at_step(step)), fault)
    };
    first.and_then(explain).map_or(Ok(()), Err)
}

fn stamp(control: &Control, campaign: &Campaign) -> Stamp {
    let fingerprint =
        fingerprint::of_campaign(control, &format!("{:?}", (&campaign.seeds, campaign.inputs, campaign.timed)));
    Stamp { fingerprint, shard: campaign.shard.part() }
}

fn campaign<'a>(control: &'a Control<'a>, campaign: &Campaign, observer: Observer) -> Outcome<Campaigned> {
    let program = &control.compiled.program;
    let (first, stride) = campaign.shard.share();
    let seeds = campaign.seeds.clone().skip(first as usize).step_by(stride as usize);
    let count = seeds.size_hint().0 as u64;
    let mut settings = control.run_settings(campaign.engine, Outputs::Counted);
    settings.options.instruments.coverage = campaign.covers;
    settings.cores = Cores::One;
    settings.expected_steps = campaign.inputs;
    let prepared = Prepared::new(&control.models, settings, count.saturating_mul(campaign.inputs));
    let runs =
        Runs { prepared, program, steps: campaign.inputs, delays: campaign.timed.then(|| constant_delays(program)) };
    let totals =
        runs.all(seeds, &|done, steps| observer(Notice::Read { steps, part: Some(done as f64 / count as f64) }))?;

    refuse_faulty_condition(control, &totals.failures)?;
    let place = |failure: &Failure| control.place_of(failure.fault);
    let mut places = IndexMap::<String, Vec<Failure>>::new();
    totals.failures.iter().for_each(|failure| places.entry(place(failure)).or_default().push(*failure));
    let (distinct, texts): (_, String) = places.iter().map(|each| distinct(control, campaign, &runs, each)).unzip();
    let failed = |each: &Failure| FailedRun { seed: each.seed, step: each.step, place: place(each) };
    let json = json!(CampaignResult {
        format: FORMAT,
        kind: "campaign".to_owned(),
        model: program.name.clone(),
        random: campaign.inputs,
        seeds: [*campaign.seeds.start(), *campaign.seeds.end()],
        runs: count,
        steps: totals.steps,
        discarded: totals.counts.discarded(program),
        disabled: totals.counts.disabled(program),
        outputs: totals.counts.outputs(program).into_iter().map(|(name, count)| (name.to_owned(), count)).collect(),
        failures: totals.failures.iter().map(failed).collect(),
        distinct,
        stamp: stamp(control, campaign),
    });
    Ok(Campaigned {
        failures: totals.failures.iter().map(|each| each.seed).collect(),
        text: format!("{texts}{count} runs, {} steps, {} failed\n", totals.steps, totals.failures.len()),
        json: format!("{json}\n"),
        coverage: campaign.covers.then(|| Coverage::new(control, &runs.prepared.system, &totals.counts)),
    })
}

impl Control<'_> {
    /// Runs random inputs under each of many seeds. The model is compiled once.
    ///
    /// ```
    /// let model = sdlc::Model::load(["examples/factory.sdl"])?;
    /// let found = model.control().campaign(&sdlc::Campaign::new(1..=100, 50), &|_| {})?;
    /// assert!(!found.failures.is_empty() && found.text.contains("shrunk to 1 input"));
    /// # Ok::<(), sdlc::Error>(())
    /// ```
    pub fn campaign(&self, plan: &Campaign, observer: &(dyn Fn(Notice) + Sync)) -> Result<Campaigned, Error> {
        on_deep_stack(|| self.judging(None, observer, |control| campaign(control, plan, observer)))
    }
}

/// The JSON of a whole campaign or swarm, from the files of its shards. A campaign with no failure holds.
///
/// ```
/// let (json, verdict) = sdlc::merge(&["tests/formats/campaign-1a.json".into(), "tests/formats/campaign-1b.json".into()])?;
/// assert!(json.contains("\"runs\":6") && verdict == sdlc::Verdict::Violated);
/// # Ok::<(), sdlc::Error>(())
/// ```
pub fn merge(paths: &[PathBuf]) -> Result<(String, Verdict), Error> {
    let read = |path: &PathBuf| match std::fs::read(path) {
        Ok(bytes) => Ok((path.display().to_string(), crate::base::source::decode(&bytes))),
        Err(error) => Err(Error::bad_input(format!("cannot read {}: {error}", path.display()))),
    };
    let whole = merge::merge(&paths.iter().map(read).collect::<Outcome<Vec<_>>>()?).map_err(Error::bad_input)?;
    let verdict = match whole["verdict"].as_str() {
        Some("incomplete") => Verdict::Incomplete,
        None if whole["failures"][0].is_null() => Verdict::Holds,
        _ => Verdict::Violated,
    };
    Ok((format!("{whole}\n"), verdict))
}
