//! Formulas with many premises of strong fairness.

use crate::helper::*;
use serde_json::Value;

const COUNT: usize = 11;

/// Each input sets `n` to its own number.
fn hub() -> Scratch {
    let inputs: String = (0..COUNT).map(|at| format!("input a{at}; task n := {at}; nextstate -;\n")).collect();
    Scratch::with(&format!("process hub; dcl n Integer := 0; start; nextstate s; state s;\n{inputs}endprocess;"))
}

/// Whoever comes to a number again and again also comes to the next.
fn premises(numbers: std::ops::Range<usize>) -> String {
    let premise = |at: usize| format!("(always eventually n = {at} => always eventually taken(a{}))", (at + 1) % COUNT);
    Vec::from_iter(numbers.map(premise)).join(" and ")
}

fn verify(scratch: &Scratch, formula: &str) -> Value {
    scratch.shell(&format!("sdlc verify m.sdl -q --json --counterexample c.json --ltl '{formula}'")).json()
}

#[test]
fn a_ring_of_premises_reaches_every_number() {
    let ring = premises(0..COUNT);
    for formula in [
        format!("{ring} => always eventually n = 0"),
        format!("{ring} => always (n = 3 => eventually n = 2)"),
        format!("always ({ring} => eventually n = 5)"),
    ] {
        let found = verify(&hub(), &formula);
        assert_eq!(found["verdict"], "holds", "{formula}");
        assert_eq!(found["vacuous"], serde_json::json!([]), "{formula}");
    }
}

#[test]
fn a_broken_ring_has_a_loop_that_is_fair() {
    let scratch = hub();
    let found = verify(&scratch, &format!("{} => always eventually n = 0", premises(0..COUNT - 1)));
    assert_eq!(found["violation"]["kind"], "ltl");
    scratch.shell("sdlc run m.sdl -q --replay c.json").ok();
}

#[test]
fn premises_that_no_run_meets_are_pointed_out() {
    let found = verify(&hub(), &format!("{} and eventually always n /= 4 => always n = 0", premises(0..COUNT)));
    assert_eq!(found["verdict"], "holds");
    assert!(found["vacuous"][0].as_str().unwrap().ends_with("never does"));
}
