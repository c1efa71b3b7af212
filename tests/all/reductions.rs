//! Each reduction, alone and with the others, against a search with none.

use crate::generate::networks::Network;
use crate::generate::{islands, seeds};
use crate::helper::*;
use serde_json::Value;
use std::collections::BTreeMap;

const REDUCTIONS: [&str; 4] = ["--reduce-only slicing", "--reduce-only order", "--reduce-only symmetry", ""];

fn property(network: &Network, random: &mut Random) -> String {
    let [one, other] = [0; 2].map(|_| network.condition(random));
    let runs = random.pick(&["", "", "--patient", "--timed", "--timed --patient"]);
    match random.below(8) {
        0 => runs.to_owned(),
        1 => format!("--end true {runs}"),
        2 | 3 => format!("--end true --never '{one} and {other} and {}' {runs}", network.condition(random)),
        4 => format!("--end true --mark '{one} or {other}' {}", runs.replace("--timed", "")),
        5 => format!("--end true --fair --ltl '{}' {runs}", network.formula(random)),
        _ => format!("--end true --ltl '{}' {runs}", network.formula(random)),
    }
}

#[test]
fn no_reduction_changes_a_verdict_and_each_reduces() {
    let mut smaller = BTreeMap::<&str, usize>::new();
    let mut verdicts = BTreeMap::<String, usize>::new();
    for mut random in seeds(50) {
        let seed = random.0;
        let network = Network::new(&mut random);
        let scratch = Scratch::with(&network.sdl);
        let flags = format!("--queue {} {}", 2 + random.below(5), property(&network, &mut random));
        let verify = |more: &str| scratch.shell(&format!("sdlc verify m.sdl -q --json {flags} {more}"));
        let full = verify("--no-reduce --max-states 8000");
        if full.status == 3 || full.err.contains("nothing in the model") {
            continue;
        }
        let full = full.json();
        *verdicts.entry(full["violation"]["kind"].as_str().unwrap_or("holds").to_owned()).or_default() += 1;
        for reduction in REDUCTIONS {
            let context = format!("seed {seed}: {flags} {reduction}\n{}", network.sdl);
            let reduced = verify(&format!("{reduction} --counterexample c.json --max-states 100000")).json();
            // A loop can be found in a part of a graph that is too large.
            if reduced["verdict"] == "incomplete" && full["states"].as_u64() > Some(8000) {
                continue;
            }
            assert_eq!(reduced["verdict"], full["verdict"], "{context}");
            for remark in ["never_fired", "discarded", "queues"].into_iter().filter(|_| !flags.contains("--timed")) {
                assert_eq!(reduced[remark], full[remark], "{context}");
            }
            if let Some(kind) = reduced["violation"]["kind"].as_str() {
                is_real(&scratch, kind, &context);
            } else if reduced["states"].as_u64() < full["states"].as_u64() {
                *smaller.entry(reduction).or_default() += 1;
            }
        }
        // One pass is then enough, so the count shows what the order alone saves.
        if full["violation"]["kind"] != "overflow" {
            let any = flags.replacen(&flags[..9], "--queue any", 1);
            let reduced =
                scratch.shell(&format!("sdlc verify m.sdl -q --json {any} {} --max-states 20000", REDUCTIONS[1]));
            let reduced = reduced.json();
            assert_eq!(
                reduced["verdict"] == "holds",
                full["verdict"] == "holds",
                "seed {seed}: {any}\n{}",
                network.sdl
            );
            if full["verdict"] == "holds" && reduced["states"].as_u64() < full["states"].as_u64() {
                *smaller.entry(REDUCTIONS[1]).or_default() += 1;
            }
        }
    }
    assert!(REDUCTIONS.iter().all(|each| smaller.get(each) >= Some(&2)), "{smaller:?}");
    assert!(verdicts.len() >= 5, "{verdicts:?}");
}

/// The counterexample replays on the whole model, and is judged afresh there.
fn is_real(scratch: &Scratch, kind: &str, context: &str) {
    let replayed = scratch.shell("sdlc run m.sdl -q --replay c.json");
    let fails = ["error", "overflow"].contains(&kind);
    assert_eq!(replayed.status, i32::from(fails), "{replayed:?}\n{context}");
    if !fails && kind != "blocking" {
        let model = sdlc::Model::from_files(&[("m.sdl", scratch.read("m.sdl").as_bytes())]).unwrap();
        assert_eq!(model.control().still_violates(&scratch.read("c.json")).unwrap(), Some(true), "{context}");
    }
}

fn verified(model: &str, flags: &str) -> Value {
    Scratch::with(model).shell(&format!("sdlc verify m.sdl -q --json {flags}")).json()
}

/// A source sends five signals down a line of stages, the last of which may have room for fewer.
fn line(stages: usize) -> String {
    let stage = |k: usize| {
        let onward = if k + 1 < stages { format!("output item to p{};", k + 1) } else { String::new() };
        let start = if k == 0 { onward.repeat(3) } else { String::new() };
        let more = if k + 2 == stages { onward.as_str() } else { "" };
        format!(
            "process p{k}; start; {start} nextstate s; state s; input item; {onward} {more} nextstate -; endprocess;"
        )
    };
    format!("system line; signal item; block b; {} endblock; endsystem;", String::from_iter((0..stages).map(stage)))
}

#[test]
fn an_overflow_that_needs_a_lazy_receiver_is_found_in_a_large_system() {
    let holds = verified(&line(48), "--end true --queue 6");
    assert_eq!((&holds["verdict"], &holds["queues"]["p47"]), (&"holds".into(), &6.into()));
    assert_eq!(verified(&line(48), "--end true --queue 5")["violation"]["kind"], "overflow");
    assert!(verified(&line(48), "--end true --queue any")["states"].as_u64() < Some(200));
}

#[test]
fn a_queue_with_no_bound_gets_the_room_that_it_needs() {
    let burst = "process p; signal item; start; task for i in range(0, 100): call send endfor; nextstate s;
        procedure send; start; output item to self; return; endprocedure; state s; input item; nextstate -; endprocess;";
    assert_eq!(verified(burst, "--end true --queue any")["states"], 101);
    let endless = burst.replace("input item;", "input item; output item to self, item to self;");
    Scratch::with(&endless).shell("sdlc verify m.sdl --queue any").says(3, "may grow without end");
}

#[test]
fn verbose_names_what_is_sliced_and_what_breaks_a_symmetry() {
    let scratch = Scratch::with(
        "system s; signal put(Frame); newtype Frame struct is_last Boolean; text Charstring; count Integer; endnewtype;
         block b; process worker (3, 3); dcl frame Frame, seen Natural;
           start; nextstate idle;
           state idle; input put(frame); task seen := seen mod 1000000 + 1;
             decision frame!is_last; (true): nextstate done; (false): nextstate -; enddecision;
           state done;
         endprocess; endblock; endsystem;",
    );
    let verify = |never: &str| scratch.shell(&format!("sdlc verify m.sdl --verbose --end true --never '{never}'"));
    let alike = verify("count(worker.state = done) > 3").exits(0);
    assert!(alike.out.starts_with("holds: 4 states"), "{alike:?}");
    alike.says(0, "leaves out part of worker.frame, worker.seen, part of the parameters of put");
    verify("worker(2).state = done").says(1, "worker is not symmetric: a property names one of them by its number");
}

#[test]
fn a_deep_fault_does_not_wait_for_the_whole_search() {
    let counter = |k: usize| format!("input up{k}; task n{k} := (n{k} + 1) mod 200; nextstate -;");
    let model = format!(
        "process p; signal up0, up1, up2, up3, up4; dcl n0, n1, n2, n3, n4 Natural; start; nextstate s; state s; {} endprocess;",
        String::from_iter((0..5).map(counter))
    );
    let found = verified(&model, "--never 'n0 + n1 + n2 + n3 + n4 = 120' --max-states 1000000");
    assert_eq!(found["violation"]["kind"], "never");
}

#[test]
fn a_swarm_keeps_time() {
    let scratch = Scratch::new();
    let swarm = "--timed --queue 10 --swarm 60 --never 'count(contender.state = critical) > 1' --counterexample c.json";
    scratch.shell("sed 's/= 11;/= 10;/' examples/fischer.sdl > m.sdl").ok();
    scratch.shell(&format!("sdlc verify m.sdl {swarm}")).says(1, "time passes by");
    scratch.shell("sdlc run m.sdl --replay c.json").exits(0);
}

#[test]
fn states_with_long_strings_fit_in_little_memory() {
    let model = "process p; signal a, b, c; dcl one, two Charstring, n Natural; start; nextstate s; state s;
        input a; task one := if length(one) < 40 then one // 'a' else '' fi; nextstate -;
        input b; task two := if length(two) < 40 then two // 'b' else '' fi; nextstate -;
        input c; task n := (n + 1) mod 20; nextstate -; endprocess;";
    let found = verified(model, "--never 'one = two and n = 20' --max-memory 4M");
    assert_eq!((&found["verdict"], &found["states"]), (&"holds".into(), &(41 * 41 * 20).into()));
}

#[test]
fn instances_that_keep_their_neighbours_are_told_apart() {
    let ring = "system s; signal link(PId), token(Integer); block b;
        process boss; dcl first, last PId; start; create node; task first := offspring, last := offspring;
          task for i in range(0, 19): call add endfor; output link(first) to last; stop;
          procedure add; start; create node; output link(offspring) to last; task last := offspring; return; endprocedure;
        endprocess;
        process node (0, 20); dcl next PId, left Integer; start; nextstate apart;
          state apart; save token; input link(next); output token(3) to next; nextstate linked;
          state linked; input token(left);
            decision left; (0): else: output token(left - 1) to next; enddecision; nextstate -;
        endprocess; endblock; endsystem;";
    let found = verified(ring, "--end true --queue any --max-states 100000");
    assert!(found["verdict"] == "holds" && found["states"].as_u64() < Some(1000), "{found}");
}

#[test]
fn processes_that_never_meet_add_their_states_under_every_property() {
    let clock = |k: usize| {
        format!(
            "process p{k}; dcl n Natural; start; nextstate s; state s; input none; task n := (n + 1) mod 10;
             decision n; (0): output wrapped{k}; else: enddecision; nextstate -; endprocess;"
        )
    };
    let signals = Vec::from_iter((0..8).map(|k| format!("wrapped{k}"))).join(", ");
    let model =
        format!("system s; signal {signals}; block b; {} endblock; endsystem;", String::from_iter((0..8).map(clock)));
    let formula = "--ltl 'always eventually sent(wrapped3)'";
    for flags in ["--never 'p3.n = 10'", "--mark 'p3.n = 0'", "--ltl 'always p3.n < 10'", &format!("--fair {formula}")]
    {
        assert_eq!(verified(&model, &format!("--max-states 1000 {flags}"))["verdict"], "holds", "{flags}");
    }
    assert_eq!(verified(&model, &format!("--max-states 1000 {formula}"))["verdict"], "violated");
}

#[test]
fn pids_in_records_are_tried_and_a_formula_names_none() {
    let scratch = Scratch::with(
        "system s; newtype Card struct holder PId; is_valid Boolean; endnewtype; signal show(Card); block b;
         process gate (2, 2); dcl card Card; start; nextstate shut; state open;
           state shut; input show(card);
             decision card!is_valid and card!holder = self; (true): nextstate open; (false): nextstate -; enddecision;
         endprocess; endblock; endsystem;",
    );
    for reduction in ["", "--no-reduce"] {
        let verify = format!("sdlc verify m.sdl --end true --never 'count(gate.state = open) = 2' {reduction}");
        scratch.shell(&verify).says(1, "holder pid2");
    }
    let formula = "--ltl 'always not taken(show({holder pid3, is_valid *}))'";
    scratch.shell(&format!("sdlc verify m.sdl {formula}")).says(2, "cannot name the PId of an instance");
}

#[test]
fn a_loop_near_the_start_is_found_though_a_queue_can_grow_without_end() {
    let model = "system s; signal item; block b;
        process source; start; nextstate s; state s; input none; decision any; (): output item; (): enddecision; nextstate -; endprocess;
        process hoarder; dcl is_done Boolean; start; nextstate s; state s; save item; endprocess; endblock; endsystem;";
    assert_eq!(verified(model, "--queue any --ltl 'eventually hoarder.is_done'")["violation"]["kind"], "ltl");
}

#[test]
fn formulas_keep_their_verdicts_where_some_processes_never_meet() {
    let mut verdicts = BTreeMap::<i32, usize>::new();
    for mut random in seeds(24) {
        let scratch = Scratch::with(&islands::system(&mut random, 3));
        let flags = format!("--ltl '{}' {}", islands::formula(&mut random, 2), random.pick(&["--fair", "--fair", ""]));
        let [full, reduced] = ["--no-reduce", "--reduce-only order"]
            .map(|way| scratch.shell(&format!("sdlc verify m.sdl -q --end true --queue 2 --all --json {flags} {way}")));
        assert_eq!(reduced.status, full.status, "{flags}\n{}", scratch.read("m.sdl"));
        let breaks_formula = |ran: &Ran| ran.out.contains("\"kind\":\"ltl\"");
        assert_eq!(breaks_formula(&reduced), breaks_formula(&full), "{flags}\n{}", scratch.read("m.sdl"));
        *verdicts.entry(full.status).or_default() += 1;
    }
    assert!(verdicts.contains_key(&0) && verdicts.contains_key(&1), "{verdicts:?}");
}
