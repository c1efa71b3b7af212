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
