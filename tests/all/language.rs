//! SDL-92 and the ASN.1 of real projects, where a trace of `tests/cases` cannot show them.

use crate::helper::*;

const IDLE: &str = "start; nextstate s; state s;";

fn with_data(asn1: &str, process: &str) -> Scratch {
    let scratch = Scratch::with(&format!("use D comment 'd.asn'; process p; {process} endprocess;"));
    scratch.write("d.asn", format!("D DEFINITIONS ::= BEGIN\n{asn1}\nEND"));
    scratch
}

#[test]
fn an_error_in_a_macro_shows_the_call_and_the_definition() {
    let source = "process p;\nmacrodefinition set_to fpar x, v;\n  task x := v;\nendmacro;\ndcl n Integer;\nstart;\nmacro set_to(n, true);\nstop;\nendprocess;";
    insta::assert_snapshot!(Scratch::with(source).shell("sdlc check m.sdl").exits(2).err);
}

#[test]
fn what_refers_to_itself_is_an_error_at_once() {
    let doubling: String =
        (1..40).map(|n| format!("macrodefinition m{n}; macro m{0}; macro m{0}; endmacro;\n", n - 1)).collect();
    let blocks: String =
        (1..40).map(|n| format!("block type b{n}; block l : b{0}; block r : b{0}; endblock type;\n", n - 1)).collect();
    for (source, said) in [
        (
            "macrodefinition a; macro b; endmacro; macrodefinition b; macro a; endmacro; macro a;".to_owned(),
            "calls itself",
        ),
        (format!("macrodefinition m0; task x := 1; endmacro; {doubling} macro m39;"), "past 8 MiB"),
        (
            "process type a inherits b; endprocess; process type b inherits a; endprocess; process p : a;".to_owned(),
            "inherits from itself",
        ),
        ("system s; block type t; block b : t; endblock; block b : t; endsystem;".to_owned(), "contains itself"),
        (format!("system s; block type b0; endblock; {blocks} block b : b39; endsystem;"), "too many"),
        (
            "use b; package a; endpackage; use a; package b; endpackage; use a; process p; start; stop; endprocess;"
                .to_owned(),
            "uses itself",
        ),
        ("process p; signal a inherits a; start; stop; endprocess;".to_owned(), "inherits from itself"),
    ] {
        Scratch::with(&source).shell("sdlc check m.sdl").says(2, said);
    }
    let endless = with_data("Deep {T} ::= SEQUENCE { next Deep {T} }\nA ::= Deep {NULL}", "dcl a A; start; stop;");
    endless.shell("sdlc check m.sdl").says(2, "in terms of itself");
}

#[test]
fn only_what_is_virtual_is_redefined() {
    for (base, added, said) in [
        ("input go;", "state s; input redefined go; stop;", "is not `virtual`"),
        ("input virtual go;", "state s; input redefined other; stop;", "nothing like it is inherited"),
        ("input virtual go;", "state s; input go; stop;", "already takes `go`"),
        ("input go;", "start redefined; stop;", "is not `virtual`"),
        ("input go;", "redefined procedure q; endprocedure;", "nothing like it is inherited"),
    ] {
        let source = format!(
            "process type a; {IDLE} {base} stop; endprocess; process type b inherits a; {added} endprocess; process p : b;"
        );
        Scratch::with(&source).shell("sdlc check m.sdl").says(2, said);
    }
}

#[test]
fn each_block_of_a_set_has_its_own_processes() {
    let scratch = Scratch::with(&format!(
        "system s; signal go; block type t; process p; {IDLE} input go; stop; endprocess; endblock type; block b(2) : t; endsystem;"
    ));
    let summary = scratch.shell("echo b_2_p.go | sdlc run m.sdl --summary").json();
    assert_eq!(["b_1_p", "b_2_p"].map(|name| summary["final"][name]["state"].clone()), ["s", "stopped"]);
}

#[test]
fn an_external_synonym_takes_its_value_from_a_flag() {
    let scratch = Scratch::with(
        "process p; synonym most Natural = external, unused Boolean = external; syntype Few = Integer constants 1:most endsyntype;
         dcl n Few := most; start; output limit(n); nextstate s; state s; endprocess;",
    );
    scratch.shell("sdlc check m.sdl").says(0, "`most` has no value");
    scratch.shell("sdlc run m.sdl < /dev/null").says(2, "--define most=VALUE");
    assert_eq!(scratch.shell("sdlc run m.sdl -D most=2+3 < /dev/null").ok(), "limit(5)\n");
    scratch.shell("sdlc verify m.sdl -D most=4 --end true --never 'n = 4'").exits(1);
    scratch.shell("sdlc check m.sdl -D mots=4").says(2, "did you mean `most`");
}

#[test]
fn a_search_tries_every_value_of_any() {
    let scratch = Scratch::with(
        "process p; syntype Odd = Integer constants -3, 1:2 endsyntype; newtype Kind literals a, b, c; endnewtype;
         newtype Pair struct n Odd; k Kind optional; endnewtype; dcl v Pair;
         start; task v := any(Pair); nextstate s; state s; endprocess;",
    );
    assert_eq!(scratch.shell("sdlc verify m.sdl --end true --no-reduce --json").json()["states"], 3 * 4);
    scratch
        .shell("sdlc verify m.sdl --end true --never 'v.n = 2 and exist(v.k) and v.k = c' --counterexample c.json")
        .exits(1);
    scratch.shell("sdlc run m.sdl --replay c.json --summary");
}

#[test]
fn a_search_sees_what_is_viewed_in_every_order() {
    let scratch = Scratch::with(
        "system s; signal go; block b;
         process viewer; dcl first, later Integer; start; task first := view(n); nextstate s;
           state s; input none; task later := view(n); nextstate t; state t; endprocess;
         process owner; dcl revealed n Integer; start; task n := 1; nextstate s;
           state s; input go; task n := 2; nextstate t; state t; endprocess; endblock; endsystem;",
    );
    for never in ["viewer.first = 1", "viewer.first = 0", "viewer.later = 1", "viewer.later = 2"] {
        scratch.shell(&format!("sdlc verify m.sdl --end true --never '{never}'")).exits(1);
    }
    scratch.shell("sdlc verify m.sdl --end true --never 'viewer.first = 2' && sdlc compile m.sdl").ok();
}

#[test]
fn two_processes_that_call_each_other_can_deadlock() {
    let peer = |own: &str, other: &str| {
        format!(
            "process {own}; exported procedure serve_{own}; start; return; endprocedure; imported procedure serve_{other};
             {IDLE} input none; call serve_{other}; nextstate t; state t; endprocess;"
        )
    };
    let scratch =
        Scratch::with(&format!("system s; block b; {} {} endblock; endsystem;", peer("a", "b"), peer("b", "a")));
    let found = scratch.shell("sdlc verify m.sdl --end 'a.state = t and b.state = t' --json").exits(1).json();
    assert_eq!(found["violation"]["kind"], "deadlock");
}

#[test]
fn a_condition_may_apply_a_defined_operator() {
    let scratch = Scratch::with(
        "process p; newtype Box struct w, h Natural; operator area; fpar b Box; returns Natural; start; return b!w * b!h; endoperator;
         endnewtype; dcl b Box := (. 2, 3 .); start; nextstate s; state s; endprocess;",
    );
    scratch.shell("sdlc verify m.sdl --end true --never 'area(b) = 6'").exits(1);
    scratch.shell("sdlc verify m.sdl --end true --never 'area(b) = 5'").ok();
}

#[test]
fn asn1_takes_parameters_and_object_identifiers() {
    let scratch = with_data(
        "EXPORTS Packet{}, Small;
         Packet {Body, INTEGER : most} ::= SEQUENCE { id INTEGER (0..most), body SEQUENCE (SIZE (1..most)) OF Body }
         Wrapped {T} ::= CHOICE { plain T, packet Packet {T, limit} }
         Small INTEGER ::= { 1 | 3..4 }
         limit INTEGER ::= 2
         Message ::= Wrapped {D.Small}
         twice {Small : n} Message ::= packet : { id D.limit, body { n, n } }
         sample Message ::= twice {3}
         base OBJECT IDENTIFIER ::= { iso identified-organization(3) 6 }
         leaf OBJECT IDENTIFIER ::= { base 9 }",
        &format!("dcl m Message := sample; {IDLE} input go(m); output got(m, sample, leaf); nextstate -;"),
    );
    assert_eq!(
        scratch.shell("echo 'go(plain : 4)' | sdlc run m.sdl").ok(),
        "got(plain : 4, packet : {id 2, body {3, 3}}, {1, 3, 6, 9})\n"
    );
    scratch.shell("echo 'go(packet : {id 3, body {1}})' | sdlc run m.sdl").exits(2);
}

#[test]
fn asn1_that_is_not_used_never_stops_a_model() {
    let asn1 = "OPERATION ::= CLASS { &code INTEGER UNIQUE, &Argument OPTIONAL } WITH SYNTAX { CODE &code }
         ping OPERATION ::= { CODE 1 }
         Invoke ::= SEQUENCE { code OPERATION.&code ({All}), argument OPERATION.&Argument ({All}{@code}) }
         Broken ::= SEQUENCE { a INTEGER b }
         Twice ::= NULL
         Twice ::= BOOLEAN
         Image ::= OCTET STRING (SIZE (0..4000000000))
         Fine ::= INTEGER (0..3)";
    let check = |ty: &str| with_data(asn1, &format!("dcl v {ty}; start; output o(v); stop;")).shell("sdlc check m.sdl");
    check("Fine").exits(0);
    check("Image").says(0, "holds up to 65536 items");
    for (ty, said) in [("Invoke", "information objects"), ("Broken", "error: expected"), ("Twice", "declared twice")] {
        check(ty).says(2, said);
    }
}

#[test]
fn a_taste_function_finds_the_data_of_its_project() {
    let scratch = Scratch::empty();
    scratch.shell("mkdir -p work/f/SDL/src work/f/SDL/code").ok();
    scratch.write(
        "work/f/SDL/src/f.pr",
        format!("process f; dcl n Level, k T_UInt8; {IDLE} input go(n); call log(n); nextstate -; endprocess;"),
    );
    scratch.shell("sdlc check work/f/SDL/src/f.pr").says(2, "system_structure.pr");
    scratch.write(
        "work/f/SDL/code/system_structure.pr",
        "use Datamodel comment 'dataview-uniq.asn'; system f; signal go(Level); procedure log; fpar in n Level; external;
         block f; process f referenced; endblock; endsystem;",
    );
    scratch.shell("sdlc check work/f/SDL/src/f.pr").says(2, "cannot find the ASN.1 file `dataview-uniq.asn`");
    scratch.write("interfaceview.xml", "");
    scratch.write("types.asn", "Types DEFINITIONS ::= BEGIN Level ::= INTEGER (0..9) END");
    assert_eq!(scratch.shell("cd work/f/SDL/src && echo 'go(4)' | sdlc run f.pr").ok(), "log(4)\n");
}

#[test]
fn a_package_is_found_beside_its_user() {
    let scratch = Scratch::with("use tools; process p; start; output o(k); stop; endprocess;");
    scratch.write("other.sdl", "package tools; synonym k Integer = 4; endpackage;");
    assert_eq!(scratch.shell("sdlc run m.sdl < /dev/null").ok(), "o(4)\n");
}

#[test]
fn none_is_an_input_even_where_no_part_of_an_aggregation_comes_to_it() {
    let scratch = Scratch::with(
        "process p; state aggregation whole; substructure
           state one; substructure start; nextstate idle; state idle; endsubstructure;
           state two; substructure start; nextstate s0; state s0; state s1; input none; nextstate s0; endsubstructure;
         endsubstructure; start; nextstate whole; state whole; endprocess;",
    );
    for engine in ["step", "checked", "loop"] {
        let ran = scratch.feed(&format!("sdlc run m.sdl -q --engine {engine}"), "none\n");
        assert_eq!(ran.ok(), "");
    }
    scratch.build_c();
    scratch.feed("./m", "none\n").ok();
}

#[test]
fn an_undecided_select_has_no_false_messages_in_its_wake() {
    let scratch = Scratch::with(
        "system s; synonym is_on Boolean = external;
         select if (is_on); syntype R = Integer constants 0:3 endsyntype; endselect;
         signal go, ping, shown(R); signallist outs = ping, shown;
         channel c from env to b with go; from b to env with (outs); endchannel;
         block b; signalroute r from env to p with go; from p to env with (outs); connect c and r;
           process p; start; nextstate s; state s; input go; output ping; nextstate -; endprocess;
         endblock; endsystem;",
    );
    let ran = scratch.shell("sdlc run m.sdl").exits(2);
    assert_eq!(ran.err.matches("error:").count(), 1, "{ran:?}");
    let checked = scratch.shell("sdlc check m.sdl");
    assert!(!checked.err.contains("no route"), "{checked:?}");
}
