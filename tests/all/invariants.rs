//! `--never` and `--observer` in a run.

use crate::helper::*;
use serde_json::json;

pub const ENGINES: [&str; 7] = ["auto", "interp", "jit", "step", "checked", "loop", "table"];

const COUNTER: &str = "process p; signal up, down, tick; dcl n Integer := 0;
    start; nextstate s;
    state s;
        input up; task n := (n + 1) mod 50; output tick; nextstate -;
        input down; task n := (n + 49) mod 50; nextstate -;
    endprocess;";

/// `a` is `asking` only in the middle of a line.
const RELAY: &str = "system s; signal go, ask, answer, done, make;
    block k;
        process a; dcl rounds Natural := 0;
            start; nextstate idle;
            state idle; input go; output ask; nextstate asking;
                input make; create w; nextstate -;
            state asking; input answer; task rounds := rounds + 1; output done; nextstate idle;
        endprocess;
        process b; start; nextstate s; state s; input ask; output answer; nextstate -; endprocess;
        process w (0, 2); dcl level Integer := 5; start; task level := 6; nextstate s; state s; endprocess;
    endblock; endsystem;";

const TWICE: &str = "system twice; signal seen renames input answer;
    block twice; process twice; errorstates two; VERDICT
        start; nextstate zero;
        state zero; input seen; nextstate one;
        state one; input seen; nextstate two;
        state two;
    endprocess; endblock; endsystem;";

fn relay() -> Scratch {
    let scratch = Scratch::with(RELAY);
    scratch.write("twice.pr", TWICE.replace("VERDICT", ""));
    scratch
}

/// What every engine gives.
#[track_caller]
fn agreed(scratch: &Scratch, flags: &str, trace: &str) -> Ran {
    let [first, others @ ..] = ENGINES.map(|each| scratch.feed(&format!("sdlc run {flags} -q --engine {each}"), trace));
    others.iter().for_each(|other| assert_eq!(*other, first));
    first
}

#[test]
fn a_broken_condition_ends_a_run_as_an_error_does() {
    let scratch = Scratch::with(COUNTER);
    let ran = agreed(&scratch, "m.sdl --never 'n = 9' --never 'n = 2'", "up\nup\nup\n");
    assert_eq!(ran.out, "tick\ntick\n");
    ran.says(1, "step 2: `n = 2` holds");
    agreed(&scratch, "m.sdl --never 'n = 0'", "").says(1, "at the start: `n = 0` holds");
    scratch.feed("sdlc run m.sdl --never 'n = 1' --scenario", "up\n").says(1, "step 1: `n = 1` holds");

    let flags = "m.sdl --never 'n = 25' --summary";
    let drawn = agreed(&scratch, &format!("{flags} --random 100000 --record saved"), "").exits(1);
    assert!([json!(24), json!(26)].contains(&drawn.json()["final"]["p"]["values"]["n"]));
    assert_eq!(scratch.shell(&format!("sdlc run -q {flags} --trace saved")), drawn);
}

#[test]
fn a_condition_that_never_holds_changes_nothing() {
    let scratch = relay();
    let plain = scratch.shell("sdlc run m.sdl -q --random 5000 --summary");
    assert_eq!(agreed(&scratch, "m.sdl --random 5000 --summary --never 'w.level < 5'", ""), plain);
    let told = Scratch::with(COUNTER).shell("sdlc run m.sdl --random 3 --never 'n > 60' --engine table -v");
    told.exits(0).on("optimised machine code");
}

#[test]
fn the_state_after_each_transition_counts() {
    let scratch = relay();
    agreed(&scratch, "m.sdl --never 'a.state = asking'", "go\n").says(1, "step 1: `a.state = asking` holds");
    agreed(&scratch, "m.sdl --never 'w(2).level = 6'", "make\ngo\nmake\n").says(1, "step 3: ");
    agreed(&scratch, "examples/oven --never 'queue_length(coil.adjust) > 0'", "order(2)\n").says(1, "step 1: ");
}

#[test]
fn an_observer_is_judged_by_its_error_states() {
    let scratch = relay();
    let ran = agreed(&scratch, "m.sdl --observer twice.pr", "go\nmake\ngo\ngo\n");
    assert_eq!(ran.out, "done\ndone\n");
    ran.says(1, "step 3: the observer `twice` comes to two");
    scratch.shell("sdlc run m.sdl --random 1 --observer twice.pr -o twice.pr").exits(2);
    for (verdict, warning) in [("successstates", "does not judge success states"), ("ignorestates", "goes on from")] {
        scratch.write("more.pr", TWICE.replace("VERDICT", &format!("{verdict} one;")));
        scratch.feed("sdlc run m.sdl --observer more.pr", "go\n").says(0, warning);
    }
}

#[test]
fn an_observer_only_follows_the_model() {
    let scratch = relay();
    let model = "system count; signal seen renames input answer;
        block count; process count; errorstates far; dcl n Natural := 0;
            start; nextstate s;
            state s; provided n < 100; task n := n + 1; nextstate -;
                provided n = 100; nextstate far;
            state far;
        endprocess; endblock; endsystem;";
    scratch.write("count.pr", model);
    let summary = agreed(&scratch, "m.sdl --observer count.pr --summary", "go\n").exits(0).json();
    assert_eq!(summary["discarded"], 0);
}

#[test]
fn a_replay_is_judged() {
    let scratch = relay();
    scratch.shell("sdlc verify m.sdl --patient --never 'a.rounds = 2' --counterexample c.json").exits(1);
    agreed(&scratch, "m.sdl --replay c.json --never 'a.rounds = 2'", "").says(1, "step 6: `a.rounds = 2` holds");
    agreed(&scratch, "m.sdl --replay c.json --never 'a.rounds = 3'", "").exits(0);
    agreed(&scratch, "m.sdl --replay c.json --observer twice.pr", "").says(1, "step 6: the observer `twice`");

    let observer = "--observer examples/oven/properties/no_loss.pr";
    scratch.shell(&format!("sdlc verify examples/oven --tmc {observer} --counterexample loss.json")).exits(1);
    agreed(&scratch, &format!("examples/oven --replay loss.json {observer}"), "").says(1, "comes to loss");
    scratch.shell("sdlc run examples/oven --replay loss.json --never false").exits(0);
}

#[test]
fn what_cannot_be_judged_is_told() {
    let scratch = Scratch::with(COUNTER);
    let said = "step 2: the condition cannot be evaluated: division by zero";
    agreed(&scratch, "m.sdl --never '9 / (n - 2) = 77'", "up\nup\n").says(2, said);
    scratch.shell("sdlc run m.sdl --never '9 / (n - 2) = 77' --random 99 --seeds 1:9").says(2, "cannot be evaluated");
    let operator = "newtype T struct a Integer; operators share: Integer -> Integer;
        operator share; fpar x Integer; returns Integer; start; return 9 / (x - 2); endoperator; endnewtype; dcl";
    scratch.write("operator.sdl", COUNTER.replace("dcl", operator));
    agreed(&scratch, "operator.sdl --never 'share(n) = 77'", "up\nup\n").says(2, said);
    scratch.shell("sdlc run m.sdl --never 'm = 1'").says(2, "`m`");
    let open = Scratch::with(&RELAY.replace("(0, 2)", "(0, )"));
    open.shell("sdlc run m.sdl --never 'w.level = 7'").says(0, "`w` states no maximum");
}

#[test]
fn a_campaign_tells_each_property_once() {
    let scratch = Scratch::with(COUNTER);
    let campaign = "sdlc run m.sdl -q --random 12 --seeds 1:40 --summary";
    let run = |flags: &str| scratch.shell(&format!("{campaign} --never 'n = 3' --never 'n = 46' {flags}"));
    let whole = run("").exits(1);
    let distinct = whole.json()["distinct"].as_array().unwrap().clone();
    assert_eq!(distinct.len(), 2);
    for each in distinct {
        let (message, shortest) = match each["place"].as_str().unwrap() {
            "--never 1" => ("`n = 3` holds", vec!["up"; 3]),
            _ => ("`n = 46` holds", vec!["down"; 4]),
        };
        assert_eq!((&each["message"], &each["trace"]), (&json!(message), &json!(shortest)));
        scratch.shell(each["command"].as_str().unwrap()).says(1, message);
    }
    run("--shard 1/2 -o 1.json");
    run("--shard 2/2 -o 2.json --engine jit");
    assert_eq!(scratch.shell("sdlc merge 1.json 2.json"), whole);
    for other in ["", "--never 'n = 3' --never 'n = 45'"] {
        scratch.shell(&format!("{campaign} {other} --shard 2/2 -o other.json"));
        scratch.shell("sdlc merge 1.json other.json").says(2, "another campaign");
    }
    relay().shell("sdlc run m.sdl --random 9 --seeds 1:9 --observer twice.pr").says(1, "shrunk to 2 inputs");
}
