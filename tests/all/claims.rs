//! What `verify`, `synth` and `test --generate` claim of a random system is held to its runs.

use crate::generate::system::{Family, Line, Scope, Signal, System};
use crate::generate::{SHOWN, for_family, properties};
use crate::helper::*;
use crate::invariants::ENGINES;
use crate::systems::lay_out;
use sdlc::{Engine, Model};
use serde_json::Value;
use std::cell::Cell;

pub const SMALL: Scope = Scope { is_small: true, creates: true };

fn count(counter: &Cell<usize>) {
    counter.set(counter.get() + 1);
}

/// What a summary says of one instance, as parts of a condition.
fn facts(name: &str, instance: &Value) -> Vec<String> {
    let values = &instance["values"];
    let mut facts =
        Vec::from_iter(["v0", "v1", "level"].map(|variable| format!("{name}.{variable} = {}", values[variable])));
    facts.push(format!("{name}.text = '{}'", values["text"].as_str().unwrap()));
    facts.push(format!("length({name}.marks) = {}", values["marks"].as_array().unwrap().len()));
    // A nested state or a service's goes by the end of its name. An instance that waits for a call is in neither.
    let mut path = instance["state"].as_str().unwrap().split(['.', '|', '(', ')']);
    facts.extend(path.find(|part| ["s0", "s1"].contains(part)).map(|state| format!("{name}.state = {state}")));
    facts
}

fn condition(summary: &Value) -> String {
    let instances = summary["final"].as_object().unwrap();
    Vec::from_iter(instances.iter().flat_map(|(name, instance)| facts(name, instance))).join(" and ")
}

/// The start of the trace. Where time is kept, no timer fires before it is due.
fn opening(system: &System) -> Vec<&Line> {
    let is_timely = |line: &&Line| !(system.reads_clock() && matches!(line, Line::Input(Signal::Timer(..), _)));
    system.trace.iter().filter(is_timely).take(2 + system.trace.len() % 5).collect()
}

/// The flags for a search whose environment sends little more than these lines.
fn narrowed_to(system: &System, lines: &[&Line]) -> String {
    let mut signals = vec!["poke0".to_owned()];
    let mut flags = String::new();
    for line in lines {
        match line {
            Line::Input(signal @ Signal::Poke(_), _) => signals.push(signal.name()),
            Line::Input(signal @ Signal::Order(_), value) => {
                signals.push(signal.name());
                flags += &format!(" --values '{}({value})'", signal.name());
            }
            _ => {}
        }
    }
    let time = if system.reads_clock() { "--timed" } else { "" };
    format!("--queue 3 --max-states 4000 --end true {time} --only {}{flags}", signals.join(","))
}

pub fn kinds(verdict: &Value) -> Vec<&str> {
    let all = verdict["violations"].as_array().into_iter().flatten().chain(verdict.get("violation"));
    all.filter_map(|violation| violation["kind"].as_str()).collect()
}

fn verify_finds_the_end_of_a_run(family: Family, cases: u32) {
    let found = Cell::new(0);
    for_family(family, cases, SMALL, |system| {
        let scratch = lay_out(system);
        let model = system.model();
        let lines = opening(system);
        let trace = String::from_iter(lines.iter().map(|line| line.text()));
        let ran = scratch.feed(&format!("sdlc run {model} -q --queue 3 --max-transitions 99 --summary"), &trace);
        let (kind, never) = match ran.status {
            0 => ("never", condition(&ran.json())),
            1 => ("error", "false".to_owned()),
            3 if ran.err.contains("queue is full") => ("overflow", "false".to_owned()),
            3 => return,
            _ => panic!("{ran:?}"),
        };
        let flags = format!("{} --never \"{never}\"", narrowed_to(system, &lines));
        let verify = |more: &str| scratch.shell(&format!("sdlc verify {model} -q --json {flags} {more}")).json();
        let mut verdict = verify("--counterexample c.json");
        if kinds(&verdict).contains(&"never") {
            let replayed = scratch.shell(&format!("sdlc run {model} -q --replay c.json --summary")).exits(0).json();
            // An instance that has not been created is in no summary.
            let is_fixed = system.processes.iter().all(|each| each.instances.0 == each.instances.1);
            let met = condition(&replayed);
            assert!(!is_fixed || never.split(" and ").all(|fact| met.contains(fact)), "{flags}\n{met}");
        } else if verdict["verdict"] == "violated" && !kinds(&verdict).contains(&kind) {
            verdict = verify("--all");
        }
        if kinds(&verdict).contains(&kind) {
            // The state at the start shows little.
            found.set(found.get() + usize::from(verdict["states"].as_u64() > Some(1)));
        } else {
            assert!(verdict["verdict"] == "incomplete" || verdict["is_whole"] == false, "{flags}\n{trace}{verdict}");
        }
    });
    assert!(found.get() >= cases as usize / 3, "only {} searches came to the end of a run", found.get());
}

#[test]
fn verify_finds_what_a_run_of_a_rich_system_reaches() {
    verify_finds_the_end_of_a_run(Family::Rich, 12);
}

#[test]
fn verify_finds_what_a_run_of_a_project_reaches() {
    verify_finds_the_end_of_a_run(Family::Taste, 5);
}

#[test]
fn verify_finds_a_condition_that_a_run_breaks() {
    let found = Cell::new(0);
    for (family, cases) in [(Family::Rich, 6), (Family::Taste, 3)] {
        for_family(family, cases, SMALL, |system| {
            let scratch = lay_out(system);
            let model = system.model();
            let lines = opening(system);
            let trace = String::from_iter(lines.iter().map(|line| line.text()));
            let command = format!("sdlc run {model} -q --queue 3 --max-transitions 99 --summary");
            let plain = scratch.feed(&command, &trace);
            if plain.status != 0 {
                return;
            }
            let never = format!("--never \"{}\"", condition(&plain.json()));
            let judged = |engine| scratch.feed(&format!("{command} {never} --engine {engine}"), &trace).exits(1);
            let [first, others @ ..] = ENGINES.map(judged);
            others.iter().for_each(|other| assert_eq!(*other, first));
            let flags = narrowed_to(system, &lines);
            let verdict = scratch.shell(&format!("sdlc verify {model} -q --json --all {flags} {never}")).json();
            if kinds(&verdict).contains(&"never") {
                count(&found);
            } else {
                assert!(
                    verdict["verdict"] == "incomplete" || verdict["is_whole"] == false,
                    "{never}\n{trace}{verdict}"
                );
            }
        });
    }
    assert!(found.get() > 0);
}

#[test]
fn no_formula_or_observer_rules_out_an_output_of_a_run() {
    let found = Cell::new(0);
    for (family, cases) in [(Family::Rich, 10), (Family::Taste, 5)] {
        for_family(family, cases, SMALL, |system| {
            let scratch = lay_out(system);
            let model = system.model();
            let lines = opening(system);
            let run = format!("sdlc run {model} -q --queue 3 --max-transitions 99");
            let ran = scratch.feed(&run, String::from_iter(lines.iter().map(|line| line.text())));
            // The start transitions are no step of a search.
            let later = ran.out.strip_prefix(&scratch.shell(&run).out).unwrap();
            let last =
                later.lines().rev().find_map(|line| SHOWN.into_iter().find(|each| line.starts_with(each.signal)));
            let Some(output) = last.filter(|_| ran.status == 0) else { return };
            let ways = properties::never_sent(output.signal);
            let way = ways[system.trace.len() % ways.len()].lay_out(&scratch);
            let flags = format!("{} {way}", narrowed_to(system, &lines));
            let verdict = scratch.shell(&format!("sdlc verify {model} -q --json {flags}")).json();
            assert_ne!(verdict["verdict"], "holds", "{flags}");
            found.set(found.get() + usize::from(kinds(&verdict).iter().any(|kind| ["never", "ltl"].contains(kind))));
        });
    }
    assert!(found.get() >= 3, "only {} searches came to the output", found.get());
}

/// The two numbers of one process at the start and after each line, and then `None` if the run fails.
fn numbers_along(scratch: &Scratch, file: &str, process: &str, trace: &[Line], seed: u64) -> Vec<Option<[String; 2]>> {
    let model = Model::from_files(&[(file, &scratch.bytes(file)), ("types.asn", &scratch.bytes("types.asn"))]).unwrap();
    let control = model.control();
    let mut machine = control.machine_on(Engine::Interp, seed).unwrap();
    let mut seen = Vec::new();
    for line in [None].into_iter().chain(trace.iter().map(Some)) {
        let outcome = match line {
            None => machine.start(),
            Some(line) => machine.step(line.text().trim_end()),
        };
        seen.push(outcome.is_ok().then(|| ["v0", "v1"].map(|variable| machine.value(process, variable).unwrap())));
        if outcome.is_err() {
            break;
        }
    }
    seen
}

#[test]
fn no_run_under_a_supervisor_fails_or_meets_what_it_forbids() {
    let prevented = Cell::new(0);
    for_family(Family::Plant, 28, SMALL, |system| {
        let scratch = lay_out(system);
        let process = format!("p{}", system.trace.len() % system.processes.len());
        let free = numbers_along(&scratch, "m.sdl", &process, &system.trace, 0);
        // What the run comes to with no supervisor, so that there is something to prevent.
        let Some(forbidden) = free.iter().rev().filter(|numbers| **numbers != free[0]).flatten().next() else { return };
        let never = format!("{process}.v0 = {} and {process}.v1 = {}", forbidden[0], forbidden[1]);
        let inputs = system.inputs();
        let flags = format!("--only {inputs} --controllable {inputs} --never '{never}' --max-states 3000");
        let made = scratch.shell(&format!("sdlc synth m.sdl -q {flags} --max-transitions 200 -o safe.sdl"));
        if made.status != 0 {
            assert!(made.status != 2 || made.err.contains("cannot be written here as SDL"), "{flags}: {made:?}");
            return;
        }
        let mut trace = system.trace.clone();
        for seed in 0..3 {
            for (step, numbers) in numbers_along(&scratch, "safe.sdl", &process, &trace, seed).iter().enumerate() {
                let is_safe = numbers.as_ref().is_some_and(|numbers| numbers != forbidden);
                assert!(is_safe, "{flags}: seed {seed}, step {step}: {numbers:?}\n{}", scratch.read("safe.sdl"));
            }
            trace.reverse();
        }
        count(&prevented);
    });
    assert!(prevented.get() >= 4, "only {} supervisors were tried", prevented.get());
}

/// The number before the first occurrence of some words.
fn number_before(text: &str, words: &str) -> usize {
    text[..text.find(words).unwrap()].rsplit([' ', '\n']).next().unwrap().parse().unwrap()
}

#[test]
fn no_run_takes_a_transition_that_a_suite_calls_unreachable() {
    let compared = Cell::new(0);
    for (family, cases) in [(Family::Rich, 20), (Family::Taste, 8)] {
        for_family(family, cases, SMALL, |system| {
            // The search for a suite gives up on a clock, and on many states.
            if system.reads_clock() || system.processes.len() > 2 {
                return;
            }
            let scratch = lay_out(system);
            let model = format!("{} --max-transitions 200 --queue 4", system.model());
            let made = scratch.shell(&format!("sdlc test {model} --generate suite --max-states 600 --steps 5000")).ok();
            let Some((_, listed)) = made.split_once("no input can reach:\n") else { return };
            let lines = listed.lines().take_while(|line| line.starts_with("  "));
            let unreachable = lines.filter(|line| !line.starts_with("  in a procedure")).count();
            // The suite covers the rest, so one more transition in any run shows in the count of both together.
            scratch.shell("mkdir -p suite").ok();
            for (name, trace) in
                [("given", "--trace t.txt"), ("drawn", "--random 60"), ("timed", "--random 60 --timed")]
            {
                scratch.shell(&format!("sdlc run {model} {trace} --scenario -o suite/{name}.scenario"));
            }
            let tested = scratch.shell(&format!("sdlc test {model} suite --max-states 600 --coverage c.info"));
            let said = format!("{}{}", tested.out, tested.err);
            let Some((_, coverage)) = said.split_once("branches, ") else {
                // Too many states may fit a scenario.
                return assert_eq!(tested.status, 3, "{said}");
            };
            let all = number_before(&made, " transitions");
            assert_eq!(number_before(coverage, " transitions"), all);
            assert!(number_before(coverage, " of") + unreachable <= all, "{made}{said}");
            count(&compared);
        });
    }
    assert!(compared.get() >= 2, "only {} suites left a transition out", compared.get());
}
