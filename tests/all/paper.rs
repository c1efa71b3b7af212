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

#[test]
fn labels_in_pictures_do_not_overlap() {
    let scratch = Scratch::new();
    for (model, kind) in ["paper", "vending", "crossing", "factory"]
        .into_iter()
        .flat_map(|model| ["efsm", "plant", "supervisor"].map(|kind| (model, kind)))
    {
        let svg = scratch.shell(&format!("sdlc compile examples/{model}.sdl --show {kind} --format svg")).ok();
        let plate = |text: &str| {
            std::array::from_fn::<f64, 4, _>(|index| text.split('"').nth(2 * index).unwrap().parse().unwrap())
        };
        let plates: Vec<_> = svg.split("<rect x=\"").skip(1).map(plate).collect();
        let overlap = |a: &[f64; 4], b: &[f64; 4]| {
            (0..2).all(|axis| a[axis] < b[axis] + b[axis + 2] && b[axis] < a[axis] + a[axis + 2])
        };
        assert!(
            plates.len() >= 4 && plates.iter().all(|a| plates.iter().filter(|b| overlap(a, b)).count() == 1),
            "{model} {kind}"
        );
    }
    scratch
        .shell("sdlc compile examples/vending.sdl --show supervised --format svg")
        .says(0, "Cut to the part near the start");
}

#[test]
fn the_models_text_stays_text() {
    let scratch = Scratch::with(
        "process p; dcl t Charstring; start; nextstate s; state s; input a; task t := '</script><b>\"&'; nextstate -; endprocess;",
    );
    for command in ["report m.sdl --random 2", "compile m.sdl --format svg"] {
        let text = scratch.shell(&format!("sdlc {command}")).ok();
        assert!(text.contains("&lt;/script&gt;&lt;b&gt;") && !text.contains("<b>"));
    }
    scratch.shell("sdlc compile m.sdl --format dot").says(0, "<b>\\\"&amp;");
}
