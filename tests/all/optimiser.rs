//! The optimised program does what the plain one does.

use crate::generate::for_systems;
use crate::generate::system::ANY;
use crate::helper::*;
use crate::systems::{lay_out, limits};

/// Gives the exit code.
#[track_caller]
fn runs_alike(scratch: &Scratch, trace: &str) -> i32 {
    let run = |engine, flags| scratch.shell(&format!("sdlc run m.sdl {trace} {} --engine {engine} {flags}", limits()));
    let wanted = run("interp", "");
    let summary = run("interp", "--summary");
    for engine in ["checked", "loop"] {
        assert_eq!(run(engine, ""), wanted, "{engine}");
        assert_eq!(run(engine, "--summary"), summary, "{engine}");
    }
    wanted.status
}

#[test]
fn random_systems_run_alike() {
    for_systems(24, ANY, |system| _ = runs_alike(&lay_out(system), "--random 1500 --timed"));
}

/// Two positions from one input may be the same cell, or the same instance.
const SHELVES: &str = "system s; syntype At = Integer constants 0:2 endsyntype;
    syntype Few = Integer constants 0:LIMIT endsyntype;
    newtype Row Array(At, Few) endnewtype; newtype Names Array(At, PId) endnewtype;
    signal move(At, At), ask(At, At), pass(PId), bump, held(Few, Few), seen(Natural);
    block b; process desk; signalset move, ask; dcl row Row, names Names, i, j At;
      start; more: create shelf; task names(i) := offspring;
        decision i; (2): nextstate s; else: task i := i + 1; join more; enddecision;
      state s;
        input move(i, j); task row(i) := row(i) + 1, row(j) := row(j) / 2 + row(i) mod 2;
          decision row(i) < row(j); (true): output held(row(i), row(j)); (false): task row(2 - j) := j; enddecision;
          nextstate -;
        input ask(i, j); output pass(names(j)) to names(i); nextstate -;
    endprocess;
    process shelf (0, 3); signalset pass, bump; dcl other PId, n Natural;
      start; nextstate even;
      state even; input pass(other); task n := n + 1; output bump to other; nextstate odd;
      state odd; input pass(other); output seen(n); nextstate even; input bump; task n := n + 3; nextstate -;
    endprocess; endblock; endsystem;";

#[test]
fn positions_that_are_equal_name_one_cell() {
    let scratch = Scratch::with(&SHELVES.replace("LIMIT", "1000"));
    assert_eq!(runs_alike(&scratch, "--random 5000"), 0);
}

#[test]
fn a_late_error_has_its_own_step_and_state() {
    let scratch = Scratch::with(&SHELVES.replace("LIMIT", "50"));
    scratch.write("t.txt", ["move(0, 1)\nmove(1, 0)\nask(1, 1)\n".repeat(200), "move(1, 0)\n".repeat(60)].concat());
    assert_eq!(runs_alike(&scratch, "--trace t.txt"), 1);
}

#[test]
fn a_value_that_each_round_uses_twice_is_computed_once() {
    let scratch = Scratch::with(
        "process p; signal go(Boolean, Boolean), said(Boolean); dcl a, b Boolean;
         start; nextstate s; state s; input go(a, b);
           task for n in range(60): a := (a = b) /= (a = (b = a)) endfor; output said(a); nextstate -; endprocess;",
    );
    assert_eq!(runs_alike(&scratch, "--random 600"), 0);
}
