//! Random systems do on every engine what the reference scheduler says.

use crate::generate::reference::{self, End, PATIENCE, QUEUE};
use crate::generate::system::{ANY, System};
use crate::generate::{TYPES, for_systems};
use crate::helper::*;

pub fn lay_out(system: &System) -> Scratch {
    let scratch = Scratch::empty();
    scratch.write("m.sdl", system.sdl());
    scratch.write("types.asn", TYPES);
    scratch.write("t.txt", system.trace_text());
    scratch
}

pub fn limits() -> String {
    // A timer that is discarded counts as a transition too.
    format!("-q --queue {QUEUE} --max-transitions {}", 4 * PATIENCE)
}

#[track_caller]
pub fn assert_as_reference(system: &System, ran: &Ran) {
    let (outputs, end) = reference::run(system, 0);
    match end {
        Some(End::Restless) => assert!(ran.out.starts_with(&outputs), "{ran:?} does not start with {outputs}"),
        _ => assert_eq!(
            (ran.status, &ran.out),
            (end.map_or(0, |end| if end == End::Error { 1 } else { 3 }), &outputs),
            "{}",
            ran.err
        ),
    }
}

#[test]
fn every_engine_follows_the_reference() {
    for_systems(48, ANY, |system| {
        let scratch = lay_out(system);
        let run = |way: &str| scratch.shell(&format!("sdlc run m.sdl {} --trace {way}", limits()));
        let (wanted, summary) = (run("t.txt --engine interp"), run("t.txt --engine interp --summary"));
        assert_as_reference(system, &wanted);
        scratch.shell("sdlc pack m.sdl -q --trace t.txt -o t.packed").ok();
        assert_eq!(run("t.txt --engine step -v").on("machine code"), wanted);
        assert_eq!(run("t.txt --engine loop -v").on("optimised machine code"), wanted);
        assert_eq!(run("t.packed --engine loop --summary"), summary);
        assert_eq!(run("t.txt --engine checked"), wanted);
        assert_eq!(run("t.txt --engine checked --summary"), summary);
    });
}

#[test]
fn a_full_queue_is_blamed_on_the_output_in_optimised_code_too() {
    let scratch = Scratch::with(
        "system s; signal note, go, wake; block b; process p; start; nextstate s; state s; input go;
           output note; nextstate -; endprocess;
         process q; start; nextstate s; state s; save note; input wake; nextstate t; state t; input note; nextstate -;
         endprocess; endblock; endsystem;",
    );
    for engine in ["interp", "loop"] {
        scratch.feed(&format!("sdlc run m.sdl --queue 2 --engine {engine}"), "go\ngo\ngo\n").says(3, "m.sdl:2:");
    }
}
