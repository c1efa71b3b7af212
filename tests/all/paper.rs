//! The paper's example, and its pictures and exports.

use crate::helper::*;

#[test]
fn the_tables_are_the_papers() {
    let scratch = Scratch::new();
    for (kind, states, transitions) in
        [("plant", 2, 4), ("supervisor", 20, 36), ("modified", 16, 16), ("supervised", 16, 16)]
    {
        let json = scratch.shell(&format!("sdlc compile examples/paper.sdl --show {kind} --format json")).json();
        assert_eq!(
            ["states", "transitions"].map(|key| json[key].as_array().unwrap().len()),
            [states, transitions],
            "{kind}"
        );
    }
    insta::assert_snapshot!(scratch.shell("sdlc compile examples/paper.sdl").ok());
}

#[test]
fn the_languages_are_the_papers() {
    let scratch = Scratch::new();
    let text = scratch.shell("sdlc language examples/paper.sdl --mark 'state = I and v = 2'").ok();
    assert_eq!(text, "input:    a^2 (a^14)*\noutput:   m^2 (m^6 n^7 m)*\ncombined: (a/m)^2 ((a/m)^6 (a/n)^7 a/m)*\n");
    scratch.shell("sdlc language examples/paper.sdl --mark 'v > 9'").says(0, "input:    ∅");
    scratch.shell("sdlc language examples/maze.sdl --mark 'cat = 0' --max-symbols 20").says(3, "--max-symbols");
}

#[test]
fn each_format_has_its_shape() {
    let formats = ["csv", "dot", "gen", "wmod", "cif"];
    let export = |format| {
        Scratch::new()
            .shell(&format!(
                "sdlc compile examples/paper.sdl --show plant --mark 'state = I' --controllable a --format {format}"
            ))
            .ok()
    };
    insta::assert_snapshot!(formats.map(export).join("\n"));
}

#[test]
fn a_predicate_after_tasks_is_stated_over_the_values_before_them() {
    let model = "process p; dcl v Integer; start; nextstate s; state s; input a; task v := v + 1; decision v * 2 > 5; (true): (false): enddecision; nextstate -; endprocess;";
    let json = Scratch::with(model).shell("sdlc compile m.sdl --show efsm --format json").json();
    assert_eq!(json["pairs"][0]["predicate"], "(v + 1) * 2 > 5");
}
