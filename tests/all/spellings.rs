//! A random system does what the reference scheduler says, in whatever style it is written.

use crate::generate::for_family;
use crate::generate::reference;
use crate::generate::system::{ANY, Family};
use crate::helper::*;
use crate::systems::{assert_as_reference, lay_out, limits};
use std::cell::Cell;

fn runs_as_the_reference(family: Family, cases: u32) {
    let outputs = Cell::new(0);
    for_family(family, cases, ANY, |system| {
        let scratch = lay_out(system);
        let run = |engine: &str| {
            scratch.shell(&format!("sdlc run {} {} --trace t.txt --engine {engine}", system.model(), limits()))
        };
        let interpreted = run("interp");
        assert_as_reference(system, &interpreted);
        assert_eq!(run(["checked", "loop", "step"][system.trace.len() % 3]), interpreted);
        outputs.set(outputs.get() + interpreted.out.lines().count());
    });
    assert!(outputs.get() >= 100, "only {} outputs were compared", outputs.get());
}

#[test]
fn types_services_channels_and_calls_run_as_the_reference() {
    runs_as_the_reference(Family::Rich, 16);
}

#[test]
fn a_taste_project_runs_as_the_reference() {
    runs_as_the_reference(Family::Taste, 6);
}

#[test]
fn their_c_runs_as_the_reference() {
    let outputs = Cell::new(0);
    for (family, cases) in [(Family::Rich, 4), (Family::Taste, 2)] {
        for_family(family, cases, ANY, |system| {
            let scratch = lay_out(system);
            let emit = format!("sdlc emit c {} {} --main -o m.c", system.model(), limits());
            scratch.shell(&format!("{emit} && {STRICT_C} -O0 m.c -o program -lm")).ok();
            assert_as_reference(system, &scratch.shell("./program < t.txt"));
            outputs.set(outputs.get() + reference::run(system, 0).0.lines().count());
        });
    }
    assert!(outputs.get() >= 20, "only {} outputs were compared", outputs.get());
}
