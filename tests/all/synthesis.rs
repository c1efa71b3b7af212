//! `synth`.

use crate::generate::{Features, Generator};
use crate::helper::*;

#[test]
fn the_textbook_problems() {
    let scratch = Scratch::new();
    insta::assert_snapshot!(
        scratch.shell("sdlc synth examples/factory.sdl --controllable start1,start2 -o safe.sdl").ok()
            + &scratch.read("safe.sdl")
    );
    let doors = "c1,c2,c3,c4,c5,c6,m1,m2,m3,m4,m5,m6";
    scratch
        .shell(&format!(
            "sdlc synth examples/maze.sdl --controllable {doors} --never 'cat = mouse' --mark 'cat = 2 and mouse = 4'"
        ))
        .says(0, "6 states");
}

#[test]
fn an_open_decision_gets_its_predicate() {
    let scratch = Scratch::new();
    scratch.shell("sdlc synth examples/tank.sdl --never 'level < 2 or level > 3' -o safe.sdl").ok();
    assert!(scratch.read("safe.sdl").contains("decision level < 3; /* supervisor */"), "{}", scratch.read("safe.sdl"));
}

#[test]
fn no_supervisor_has_a_reason() {
    let scratch = Scratch::new();
    scratch
        .shell("sdlc synth examples/factory.sdl --controllable start2")
        .says(1, "`start1 done1 start1 done1` lead to a run-time error");
    scratch.shell("sdlc synth examples/factory.sdl --controllable strat1").says(2, "did you mean `start1`");
}

#[test]
fn shared_transitions_are_split() {
    let scratch = Scratch::with(
        "process p; syntype R = Integer constants 0:2 endsyntype; dcl n R; start; nextstate x;
         state x, y; input up, also; task n := n + 1; nextstate -;
         state *; input down; task n := n - 1; nextstate y; endprocess;",
    );
    scratch.shell("sdlc synth m.sdl --controllable up,also,down --never 'state = x and n = 2' -o safe.sdl").ok();
    assert_eq!(
        scratch.feed("sdlc run safe.sdl --summary", "down\nup\nalso\ndown\nup\nalso\nup\n").exits(0).json()["final"]["p"]
            ["values"]["n"],
        2
    );
}

#[test]
fn what_is_written_back_is_safe() {
    let mut written = 0;
    for seed in 0..24 {
        let scratch = Scratch::with(&Generator::process(
            seed,
            Features { parameters: seed % 2 == 0, leaks: true, any: seed % 3 == 0, ..Features::default() },
        ));
        let goals = "--never 'v0 = 3 or v2 = 0' --mark 'state = s0'";
        match scratch.shell(&format!("sdlc synth m.sdl --controllable a,b,c {goals} -o safe.sdl")) {
            ran if ran.status == 0 => scratch.shell(&format!("sdlc verify safe.sdl {goals}")).says(0, "holds"),
            ran => panic!("{seed}: {ran:?}"),
        }
        written += usize::from(scratch.read("safe.sdl").contains("/* supervisor */"));
    }
    assert!(written > 12);
}

#[test]
fn what_a_lone_process_sends_to_itself_is_part_of_the_event() {
    let scratch = Scratch::with(
        "system s; signal go, back; channel c from env to b with go; endchannel;
         block b; process p; signalset go, back; dcl is_bad Boolean; start; nextstate s;
           state s; input go; output back to self; nextstate -; input back; task is_bad := true; nextstate -;
         endprocess; endblock; endsystem;",
    );
    for only in ["", "--only go"] {
        let synth = format!("sdlc synth m.sdl --controllable go {only} --never p.is_bad -o safe.sdl");
        scratch.shell(&synth).says(0, "input go: never");
        scratch.shell("sdlc verify safe.sdl --never p.is_bad").says(0, "holds");
    }
}

/// Has a supervisor written that keeps `p.v` from 2, in a block with these processes.
fn write_supervisor(processes: &str) -> Ran {
    let scratch = Scratch::with(&format!(
        "system s; syntype R = Integer constants 0:3 endsyntype; signal go(R), ping; block b; {processes} endblock; endsystem;"
    ));
    scratch.shell(
        "sdlc synth m.sdl --controllable go --never 'p.v = 2' -o safe.sdl && sdlc verify safe.sdl --never 'p.v = 2'",
    )
}

#[test]
fn a_disabled_input_may_set_sender_unless_a_condition_tests_it() {
    let processes = |more: &str| {
        format!(
            "process p; dcl v R, last PId; start; nextstate s; state s; input go(v); task last := sender; nextstate -; {more}
             endprocess; process q; start; nextstate s; state s; endprocess;"
        )
    };
    write_supervisor(&processes("")).says(0, "holds");
    write_supervisor(&processes("input ping; provided sender = null; nextstate -;")).says(2, "this tests `sender`");
}

#[test]
fn a_guarded_input_still_redefines() {
    for (own, inputs) in [("redefined", "go(v)"), ("finalized", "go(v), ping")] {
        write_supervisor(&format!(
            "process type Parent; dcl v R; start; nextstate s; state s; input virtual {inputs}; nextstate -; endprocess type;
             process type Child inherits Parent; state s; input {own} {inputs}; nextstate -; endprocess type;
             process p : Child;"
        ))
        .says(0, "holds");
    }
}

#[test]
fn a_service_gets_its_guard() {
    write_supervisor(
        "process p; dcl v R; service a; start; nextstate s; state s; input go(v); nextstate -; endservice; endprocess;",
    )
    .says(0, "holds");
}

#[test]
fn a_guard_cannot_view_a_parameter() {
    let scratch = Scratch::with(
        "system s; syntype R = Integer constants 0:1 endsyntype; signal go, flip; block b;
         process p; dcl is_on Boolean; start; nextstate s; state s; input go; task is_on := true; nextstate -; endprocess;
         process q; fpar n R; start; nextstate s; state s; input flip; task n := 1; nextstate -; endprocess;
         endblock; endsystem;",
    );
    let ran = scratch.shell("sdlc synth m.sdl --controllable go,flip --never 'p.is_on and q.n = 1' -o safe.sdl");
    assert!(ran.err.contains("m.sdl:3:"), "{ran:?}");
    ran.says(2, "reads this parameter");
}
