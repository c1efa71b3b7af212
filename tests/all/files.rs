//! Files as people save them, writing results, and the limits.

use crate::helper::*;

const MODEL: &str = "use D comment 'Maß.asn'; /* Größe */\nprocess p; dcl größe Maß; start; nextstate s;\nstate s; input zähle(größe); output gezählt(größe); nextstate -; endprocess;";

#[test]
fn any_way_of_saving_gives_the_same_result() {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("\u{FEFF}{text}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    type Way<'a> = &'a dyn Fn(&str) -> Vec<u8>;
    let ways: [Way; 7] = [
        &|text| format!("\u{FEFF}{text}").into_bytes(),
        &|text| utf16(text, u16::to_le_bytes),
        &|text| utf16(text, u16::to_be_bytes),
        &|text| text.chars().map(|c| c as u8).collect(),
        &|text| text.replace('\n', "\r\n").into_bytes(),
        &|text| text.replace('\n', "\r").into_bytes(),
        &|text| text.replace('\n', "\u{A0}\t\n\n").into_bytes(),
    ];
    let scratch = Scratch::new();
    for save in ways {
        scratch.write("Öl pumpe.PR", save(MODEL));
        scratch.write("Maß.asn", save("D DEFINITIONS ::= BEGIN -- Größe\nMaß ::= INTEGER (0..9)\nEND"));
        scratch.write("t.txt", save("# Größe\nzähle(3)\nZÄHLE(4)"));
        assert_eq!(scratch.shell("sdlc run 'Öl pumpe.PR' --trace t.txt").ok(), "gezählt(3)\ngezählt(4)\n");
    }
}

#[test]
fn a_process_and_its_structure_find_each_other() {
    let scratch = Scratch::new();
    scratch.shell("mkdir d").ok();
    scratch.write(
        "d/p.pr",
        "process p; dcl n T; start; nextstate s; state s; input a(n); output b(n); nextstate -; endprocess;",
    );
    scratch.write("d/system_structure.pr", "/* CIF Keep Specific Geode ASNFilename 'v.asn' */ use V; system s; signal a(T), b(T); block k; process p referenced; endblock; endsystem;");
    scratch.write("d/v.asn", "V DEFINITIONS ::= BEGIN T ::= BOOLEAN END");
    for path in ["d", "d/p.pr", "d/system_structure.pr"] {
        assert_eq!(scratch.feed(&format!("sdlc run {path}"), "a(true)").ok(), "b(true)\n");
    }
}

#[test]
fn an_output_is_whole_or_untouched() {
    let scratch = Scratch::new();
    scratch.shell("sdlc emit c examples/paper.sdl -o examples/../examples/paper.sdl").says(2, "not overwritten");
    scratch
        .shell("sdlc pack examples/paper.sdl --trace examples/paper.trace -o examples/paper.trace")
        .says(2, "not overwritten");
    scratch.write("kept", "kept");
    scratch.feed("sdlc pack examples/paper.sdl -o kept", "a\nb\n").exits(2);
    assert_eq!(scratch.shell("cat kept; ls -A").ok(), "keptexamples\nkept\n");
    let piped = scratch.shell("(sdlc run examples/paper.sdl --random 9000000; echo $? > status) | head -1");
    assert_eq!([piped.out, piped.err, scratch.read("status")], ["m\n", "", "0\n"]);
    if cfg!(target_os = "linux") {
        scratch.shell("sdlc run examples/paper.sdl --random 9 -o /dev/full").says(2, "cannot write");
    }
}

#[test]
fn a_process_with_no_input_or_with_very_many_is_served() {
    let scratch = Scratch::with(
        "process p; dcl v Boolean; start; decision any; (): task v := true; (): enddecision; nextstate s; state s; endprocess;",
    );
    scratch
        .shell("sdlc report m.sdl -o r.html && sdlc run m.sdl -v && sdlc synth m.sdl --never v")
        .says(0, "supervisor found");
    scratch.write(
        "m.sdl",
        "process p; syntype Wide = Integer constants 0:9999 endsyntype; dcl v Wide;
        start; nextstate s; state s; input a(v); nextstate -; endprocess;",
    );
    scratch.shell("sdlc report m.sdl -o r.html").ok();
    scratch.shell("sdlc compile m.sdl --show supervised").says(3, "transitions");
    scratch.shell("sdlc synth m.sdl --max-memory 20M").says(3, "--max-memory");
}

#[test]
fn a_search_ends_at_the_first_endless_transition() {
    // Trying all 60,000 values would take hours.
    let scratch = Scratch::with(
        "process p; syntype Wide = Integer constants 0:59999 endsyntype; dcl v Wide;
        procedure spin; fpar x Wide; start; again: join again; endprocedure;
        start; nextstate s; state s; input a(v); call spin(v); nextstate -; endprocess;",
    );
    for command in ["verify", "synth", "language", "compile --show supervisor"] {
        scratch.shell(&format!("sdlc {command} m.sdl")).says(3, "--max-loops");
    }
    scratch.shell("sdlc report m.sdl").says(0, "--max-loops");
}

#[test]
fn limits_are_refused_by_name() {
    let around = |actions: &str| {
        format!("process p; dcl v Integer; start; nextstate s; state s; input a; {actions} nextstate -; endprocess;")
    };
    for (source, status, said) in [
        (around(&format!("task v := {}1{};", "(".repeat(9000), ")".repeat(9000))), 2, "nested more than 256 deep"),
        (around(&format!("task v := v{};", " + 1".repeat(9000))), 2, "operators deep"),
        (around("again: join again;"), 3, "--max-loops"),
        (around("output a to self;"), 3, "--max-transitions"),
        (around("output a to self; output a to self;"), 3, "--queue"),
        (
            "process p; syntype I = Integer constants 0:9999999 endsyntype; newtype A Array(I, Integer) endnewtype; start; stop; endprocess;".to_owned(),
            2,
            "index needs at most",
        ),
    ] {
        Scratch::with(&source).feed("sdlc run m.sdl --engine jit", "a\n").says(status, said);
    }
    Scratch::with(&around("")).feed("sdlc run m.sdl", "a".repeat(5 << 20)).says(2, "longer than");
    let deepest = around(&format!(
        "{} task v := v{}; {}",
        "decision v; (0): ".repeat(250),
        " + 1".repeat(990),
        "enddecision; ".repeat(250)
    ));
    Scratch::with(&deepest).feed("sdlc run m.sdl --engine jit --summary", "a\n").says(0, "\"v\":990");
}
