//! Patterns of values in `--values`, `sent` and `taken`, and `-D` for the constants of ASN.1.

use crate::helper::*;

const TYPES: &str = "Packets DEFINITIONS ::= BEGIN
    top-id INTEGER ::= 4000000000
    spare INTEGER (0..9) ::= 1
    Data ::= SEQUENCE { id INTEGER (0..top-id), urgent BOOLEAN OPTIONAL, hops INTEGER (0..1) DEFAULT 1 }
    Packet ::= CHOICE { ping NULL, data Data, path SEQUENCE (SIZE (0..2)) OF INTEGER (0..2) }
    END";

const ECHO: &str = "use Packets comment 't.asn';
    process p; signal put(Packet), got(Packet); dcl x Packet;
    start; nextstate s; state s; input put(x); output got(x); nextstate -; endprocess;";

fn with_types(model: &str) -> Scratch {
    let scratch = Scratch::with(model);
    scratch.write("t.asn", TYPES);
    scratch
}

#[test]
fn a_formula_sees_the_values_that_a_pattern_lists_and_no_others() {
    let scratch = with_types(ECHO);
    for (pattern, other) in [
        ("ping : *", "path : *"),
        ("data : {id 1:2|7, urgent *}", "data : {id 0|3:6, urgent *} | {id *} | {id 1, urgent true, hops 0}"),
        ("data : {id *, hops *}", "data : {id 1, urgent *, hops *}"),
        ("path : {*, 1} | ping : NULL", "path : {} | {1} | {*, 0|2}"),
    ] {
        let verify = |values: &str, formula: String| {
            scratch.shell(&format!("sdlc verify m.sdl -D top-id=7 --values 'put({values})' --ltl '{formula}'"))
        };
        verify(pattern, format!("always (taken(put) => sent(put({pattern})) and sent(got({pattern})))")).exits(0);
        verify(other, format!("always not (taken(put({pattern})) or sent(got({pattern})))")).exits(0);
        verify("*", format!("always not taken(put({pattern}))")).exits(1);
    }
}

#[test]
fn values_that_only_a_formula_reads_are_sent_and_kept_in_a_queue() {
    let scratch = Scratch::with(
        "process p; syntype N = Integer constants 0:3 endsyntype; signal put(N), go; start; nextstate s;
         state s; save put; input go; nextstate t; state t; input put; stop; endprocess;",
    );
    let verify = |flags: &str| scratch.shell(&format!("sdlc verify m.sdl -q --patient --end true {flags}"));
    verify("--ltl 'always not taken(put(2))' --counterexample c.json").says(1, "put(2)");
    scratch.shell("sdlc run m.sdl -q --replay c.json").ok();

    let scratch = Scratch::with(
        "system s; signal m(Integer, Real), other(Boolean); block b;
         process a; start; output other(true); output m(2, 0.5); output m(3, 1.5); stop; endprocess;
         process z; start; nextstate s; state s; input m, other; nextstate -; endprocess; endblock; endsystem;",
    );
    let verify = |formula: &str| scratch.shell(&format!("sdlc verify m.sdl -q --end true --ltl '{formula}'"));
    verify("eventually (taken(m(2, 0.0:1.0)) and eventually taken(m(3, 1.5)))").exits(0);
    verify("eventually taken(m(3, 0.0:1.0))").exits(1);
}

#[test]
fn a_wrong_pattern_is_explained() {
    let scratch = with_types(ECHO);
    for (pattern, words) in [
        ("ping : * | pong : *", "expected an alternative of the CHOICE"),
        ("data : {id 2:1}", "the range is empty"),
        ("data : {id 0:9}", "9 is out of range"),
        ("data : {urgent *}", "field `id` of Data is missing"),
        ("data : {id *, urgnet *}", "did you mean `urgent`"),
        ("path : {*, *, *}", "the length is out of range"),
        ("ping : NULL:NULL", "has no ranges"),
        ("*, *", "`put` has 1 value"),
    ] {
        scratch.shell(&format!("sdlc verify m.sdl -D top_id=3 --values 'put({pattern})'")).says(2, words);
        scratch.shell(&format!("sdlc verify m.sdl -D top_id=3 --ltl 'always sent(put({pattern}))'")).says(2, words);
    }
    scratch.shell("sdlc verify m.sdl --ltl 'always sent(put(ping : *'").says(2, "this bracket is not closed");
    scratch.shell("sdlc verify m.sdl --values 'put(data : {id *})'").says(3, "tuples of values");
    scratch
        .shell("sdlc emit promela m.sdl -D top_id=1 --ltl 'always sent(got(ping : *))'")
        .says(2, "Promela cannot express the pattern of values `got(ping : *)`");
}

#[test]
fn a_pattern_lists_the_results_of_an_external_procedure() {
    let scratch = with_types(
        "use Packets comment 't.asn'; process p; procedure sense; fpar in/out d Data; external; dcl d Data;
         start; nextstate s; state s; input go; call sense(d); nextstate -; endprocess;",
    );
    let verify =
        |id: u8| scratch.shell(&format!("sdlc verify m.sdl --values 'sense({{id 4:5|9}})' --never 'd.id = {id}'"));
    verify(9).exits(1);
    verify(6).exits(0);
}

#[test]
fn define_sets_a_constant_of_asn1() {
    let scratch = with_types(ECHO);
    let run = |flags: &str| scratch.feed(&format!("sdlc run m.sdl {flags}"), "put(data : {id 4})\n");
    run("").ok();
    run("-D top-id=3").says(2, "4 is out of range");
    run("-D top=3 -D spar=3").says(2, "did you mean `spare`");
    run("-D spare=10").says(2, "out of range");
}
