//! The JSON of a campaign, and what [`merge`](super::merge) must know of a swarm's. `docs/formats.md` describes them.

use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

pub const FORMAT: u64 = 1;

/// What tells the parts of one job from those of any other.
#[derive(Clone, Serialize, Deserialize)]
pub struct Stamp {
    pub fingerprint: String,
    /// Its number and the count, unless it is the whole.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shard: Option<[u64; 2]>,
}

#[derive(Serialize, Deserialize)]
pub struct CampaignResult {
    pub format: u64,
    pub kind: String,
    pub model: String,
    pub random: u64,
    pub seeds: [u64; 2],
    pub runs: u64,
    pub steps: u64,
    pub discarded: u64,
    /// Only under a supervisor.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub disabled: Option<u64>,
    pub outputs: BTreeMap<String, u64>,
    pub failures: Vec<FailedRun>,
    pub distinct: Vec<Distinct>,
    #[serde(flatten)]
    pub stamp: Stamp,
}

#[derive(Serialize, Deserialize)]
pub struct FailedRun {
    pub seed: u64,
    pub step: u64,
    pub place: String,
}

/// The first of the failures at one place.
#[derive(Serialize, Deserialize)]
pub struct Distinct {
    pub seed: u64,
    pub place: String,
    pub message: String,
    pub count: u64,
    pub command: String,
    pub trace: Option<Vec<String>>,
}

#[derive(Serialize, Deserialize)]
pub struct SwarmResult {
    pub format: u64,
    pub verdict: String,
    pub states: u64,
    pub transitions: u64,
    #[serde(flatten)]
    pub rest: serde_json::Map<String, serde_json::Value>,
}
