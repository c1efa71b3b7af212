//! What tells the shards of one job from those of any other.
//!
//! The texts that are summed are a stored format, so they do not follow the names of today's fields.

use super::control::Control;
use super::limits::Limits;
use super::properties::{Channels, Properties};
use super::results::campaign::Campaign;
use super::taste::Taste;
use crate::project::Reading;
use crate::search::environment::Narrowing;
use crate::verify::Queues;

/// `job` is all that the result depends on, beside the model and its limits.
fn of_job(control: &Control, job: &str) -> String {
    let Reading { process, values, only_checks, environment, keep, vocabulary: _ } = &control.compiled.request.reading;
    let reading = format!(
        "Reading {{ process: {process:?}, values: {values:?}, only_checks: {only_checks}, \
         environment: {environment:?}, keep: {keep:?} }}"
    );
    let Limits {
        max_loops,
        max_transitions,
        max_depth,
        queue,
        max_instances,
        tick,
        max_states,
        max_memory: _,
        max_symbols,
    } = control.limits;
    let limits = format!(
        "Limits {{ max_loops: {max_loops}, max_transitions: {max_transitions}, max_depth: {max_depth}, \
         queue: {queue:?}, max_instances: {max_instances:?}, tick: {tick:?}, max_states: {max_states:?}, \
         max_memory: None, max_symbols: {max_symbols} }}"
    );
    let Narrowing { values, only, without } = &control.environment;
    let narrowing = format!("Narrowing {{ values: {values:?}, only: {only:?}, without: {without:?} }}");
    let mut sum = crc32fast::Hasher::new();
    for file in &control.compiled.sources.files {
        sum.update(file.text.as_bytes());
    }
    sum.update(format!("({reading}, {limits}, {narrowing}, {job})").as_bytes());
    format!("{:08x}", sum.finalize())
}

pub(super) fn of_campaign(control: &Control, campaign: &Campaign) -> String {
    let runs = format!("({:?}, {}, {})", campaign.seeds, campaign.inputs, campaign.timed);
    let invariants = &control.invariants;
    if invariants.is_empty() {
        return of_job(control, &runs);
    }
    // The observers' texts are among the sources, and their paths may differ between machines.
    let priorities = Vec::from_iter(invariants.observers.iter().map(|(_, priority)| priority));
    of_job(control, &format!("({runs}, {:?}, {priorities:?})", invariants.never))
}

pub(super) fn of_swarm(control: &Control, properties: &Properties, seed: u64) -> String {
    let Properties {
        never,
        mark,
        end,
        ltl,
        fair,
        timed,
        all,
        patient,
        channels,
        queues,
        no_reduce,
        reduce_only,
        swarm: _,
        taste,
    } = properties;
    let Taste { stop_conditions, observers, charts, subtypes, input_limits, tmc, drop_when_full } = taste;
    let is_prompt = *channels == Channels::Prompt;
    let is_unbounded = *queues == Queues::Unbounded;
    let supervisor = control.compiled.request.setup.supervisor().map(|(_, name, _)| name);
    let job = format!(
        "({seed}, Properties {{ never: {never:?}, mark: {mark:?}, end: {end:?}, ltl: {ltl:?}, fair: {fair}, \
         timed: {timed}, all: {all}, patient: {patient}, prompt_channels: {is_prompt}, no_reduce: {no_reduce}, \
         any_queue: {is_unbounded}, reduce_only: {reduce_only:?}, needs: [], requirements: [], \
         supervisor: {supervisor:?}, swarm: None, taste: Taste {{ stop_conditions: {stop_conditions:?}, \
         observers: {observers:?}, charts: {charts:?}, subtypes: {subtypes:?}, input_limits: {input_limits:?}, \
         tmc: {tmc}, drop_when_full: {drop_when_full} }} }})"
    );
    of_job(control, &job)
}
