//! Joins the JSON of the shards of a campaign or a swarm.

use indexmap::IndexMap;
use serde_json::{Value as Json, json};

pub const FORMAT: u64 = 1;

struct Part<'n> {
    name: &'n str,
    json: Json,
    number: u64,
    count: u64,
}

fn read<'n>(name: &'n str, text: &str) -> Result<Part<'n>, String> {
    let json: Json = serde_json::from_str(text).map_err(|error| format!("{name} is not whole, or no JSON: {error}"))?;
    if json["format"].as_u64().is_some_and(|format| format > FORMAT) {
        return Err(format!("{name} has format {}, and needs a later sdlc", json["format"]));
    }
    let (numbers, lists): (&[&str], &[&str]) = match json["kind"].as_str() {
        Some("campaign") => (&["runs", "steps", "discarded"], &["failures", "distinct"]),
        Some("swarm") => (&["states", "transitions"], &[]),
        _ => return Err(format!("{name} is no result of `run --seeds --summary` or `verify --swarm --json`")),
    };
    let (number, count) =
        json.get("shard").map_or(Some((1, 1)), |pair| pair[0].as_u64().zip(pair[1].as_u64())).unwrap_or((0, 0));
    let is_sound = (1..=count).contains(&number)
        && json["format"] == FORMAT
        && json["fingerprint"].is_string()
        && numbers.iter().all(|key| json[key].is_u64())
        && lists.iter().all(|key| json[key].as_array().is_some_and(|all| all.iter().all(|each| each["seed"].is_u64())));
    if is_sound { Ok(Part { name, json, number, count }) } else { Err(format!("{name} is damaged")) }
}

/// Names every part that is foreign, doubled or missing.
fn check(parts: &[Part]) -> Result<(), String> {
    let key = |part: &Part| (part.json["kind"].to_string(), part.json["fingerprint"].to_string(), part.count);
    let mut kinds = IndexMap::<_, Vec<&Part>>::new();
    parts.iter().for_each(|part| kinds.entry(key(part)).or_default().push(part));
    kinds.sort_by_cached_key(|_, all| std::cmp::Reverse(all.len()));
    let Some((_, own)) = kinds.first_mut() else { return Err("there is nothing to merge".to_owned()) };
    own.sort_by_key(|part| part.number);
    let (own, mut problems) = (&kinds[0], Vec::new());
    for other in kinds.values().skip(1).flatten() {
        problems.push(match other.json["fingerprint"] == own[0].json["fingerprint"] {
            true => {
                format!("{} is one of {} shards, and {} one of {}", other.name, other.count, own[0].name, own[0].count)
            }
            false => {
                format!("{} is of another campaign than {}: the model or the flags differ", other.name, own[0].name)
            }
        });
    }
    for pair in own.windows(2).filter(|pair| pair[0].number == pair[1].number) {
        problems
            .push(format!("{} and {} are both shard {}/{}", pair[0].name, pair[1].name, pair[0].number, pair[0].count));
    }
    let missing = (1..=own[0].count).filter(|number| own.binary_search_by_key(number, |part| part.number).is_err());
    problems.extend(missing.take(20).map(|number| format!("shard {number}/{} is missing", own[0].count)));
    if problems.is_empty() { Ok(()) } else { Err(problems.join("\n")) }
}

fn sum<'j>(numbers: impl Iterator<Item = &'j Json>) -> Json {
    numbers.filter_map(Json::as_u64).fold(0, u64::saturating_add).into()
}

fn merge_runs(whole: &mut Json, parts: &[Part]) {
    let listed = |key: &str| {
        let mut all = Vec::from_iter(parts.iter().flat_map(|part| part.json[key].as_array()).flatten());
        all.sort_by_key(|each| each["seed"].as_u64());
        all
    };
    let names = parts.iter().flat_map(|part| part.json["outputs"].as_object()).flat_map(|outputs| outputs.keys());
    let total = |name: &String| (name.clone(), sum(parts.iter().map(|part| &part.json["outputs"][name])));
    whole["outputs"] = std::collections::BTreeSet::from_iter(names).into_iter().map(total).collect();
    let mut distinct = IndexMap::<String, Json>::new();
    for each in listed("distinct") {
        let first = distinct.entry(each["place"].to_string());
        first
            .and_modify(|first| first["count"] = sum([&first["count"], &each["count"]].into_iter()))
            .or_insert(each.clone());
    }
    (whole["failures"], whole["distinct"]) = (json!(listed("failures")), distinct.into_values().collect());
}

/// From names and texts.
pub fn merge(files: &[(String, String)]) -> Result<Json, String> {
    let parts = files.iter().map(|(name, text)| read(name, text)).collect::<Result<Vec<_>, _>>()?;
    check(&parts)?;
    // Of a swarm, the violation that its earliest search found.
    let first = parts.iter().min_by_key(|part| part.json["search"].as_u64().unwrap_or(u64::MAX));
    let mut whole = first.map(|part| part.json.clone()).unwrap_or_default();
    for key in ["runs", "steps", "discarded", "states", "transitions"] {
        whole.get_mut(key).into_iter().for_each(|total| *total = sum(parts.iter().map(|part| &part.json[key])));
    }
    if whole["kind"] == "campaign" {
        merge_runs(&mut whole, &parts);
    }
    whole.as_object_mut().map(|members| members.shift_remove("shard"));
    Ok(whole)
}
