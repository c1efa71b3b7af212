//! A campaign in words and as JSON.

use crate::base::diagnostic::count_of;
use crate::testing::results::{self, CampaignResult, FORMAT, Stamp};
use crate::{Campaigned, DistinctFailure, FailedRun, Setting, Vocabulary};
use serde_json::json;

const MOST_LINES_SHOWN: usize = 30;

impl Campaigned {
    /// What repeats a run as far as its failure.
    fn command(&self, run: &FailedRun, vocabulary: &Vocabulary) -> String {
        let name = |setting| vocabulary.name(setting);
        let mut command = format!("{} {} {}", name(Setting::SameRun), name(Setting::Random), run.step);
        if self.campaign.timed {
            command += &format!(" {}", name(Setting::RandomTimed));
        }
        format!("{command} {} {}", name(Setting::Seed), run.seed)
    }

    fn failure_text(&self, failure: &DistinctFailure, vocabulary: &Vocabulary) -> String {
        let FailedRun { seed, step, place, .. } = &failure.first;
        let mut text = format!("{place}: {}\n", failure.message.to_text(vocabulary));
        text += &format!("  {}, the first at step {step} of\n", count_of(failure.count, "seed"));
        text += &format!("    {}\n", self.command(&failure.first, vocabulary));
        let Some(lines) = failure.shrunk.as_ref().filter(|lines| !lines.is_empty()) else { return text };
        let run = format!("{} {} {seed}", vocabulary.name(Setting::SameRun), vocabulary.name(Setting::Seed));
        text += &format!("  shrunk to {}, for `{run}`:\n", count_of(lines.len(), "input"));
        text.extend(lines.iter().take(MOST_LINES_SHOWN).map(|line| format!("    {line}\n")));
        if lines.len() > MOST_LINES_SHOWN {
            text += &format!("    and more, which {} lists\n", vocabulary.name(Setting::CampaignSummary));
        }
        text
    }

    /// Each distinct failure, and the totals.
    pub fn to_text(&self, vocabulary: &Vocabulary) -> String {
        let failures = String::from_iter(self.distinct.iter().map(|each| self.failure_text(each, vocabulary)));
        format!("{failures}{} runs, {} steps, {} failed\n", self.runs, self.steps, self.failures.len())
    }

    /// As [`merge`](crate::merge) takes it.
    pub fn to_json(&self, vocabulary: &Vocabulary) -> String {
        let failed = |run: &FailedRun| results::FailedRun { seed: run.seed, step: run.step, place: run.place.clone() };
        let distinct = |each: &DistinctFailure| results::Distinct {
            seed: each.first.seed,
            place: each.first.place.clone(),
            message: each.message.to_text(vocabulary),
            count: each.count as u64,
            command: self.command(&each.first, vocabulary),
            trace: each.shrunk.clone(),
        };
        let json = json!(CampaignResult {
            format: FORMAT,
            kind: "campaign".to_owned(),
            model: self.model.clone(),
            random: self.campaign.inputs,
            seeds: [*self.campaign.seeds.start(), *self.campaign.seeds.end()],
            runs: self.runs,
            steps: self.steps,
            discarded: self.discarded,
            disabled: self.disabled,
            outputs: self.outputs.clone(),
            failures: self.failures.iter().map(failed).collect(),
            distinct: self.distinct.iter().map(distinct).collect(),
            stamp: Stamp { fingerprint: self.fingerprint.clone(), shard: self.campaign.shard.part() },
        });
        format!("{json}\n")
    }
}
