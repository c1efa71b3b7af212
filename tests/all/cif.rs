//! Importing and exporting Eclipse ESCET's CIF.

use crate::generate::{cif::Plant, seeds};
use crate::helper::{Ran, Scratch};

const LAMP: &str = "plant def Lamp(): controllable on, off;
    location Off: initial; marked; edge on goto On; location On: edge off goto Off; end\n";

fn with_cif(text: &str) -> Scratch {
    let scratch = Scratch::empty();
    scratch.write("m.cif", text);
    scratch
}

fn import(scratch: &Scratch) -> Ran {
    scratch.shell("sdlc import m.cif -o m.sdl")
}

/// The states, the transitions and those that are disabled.
#[track_caller]
fn counts(scratch: &Scratch, arguments: &str) -> [u64; 3] {
    let json = scratch.shell(&format!("sdlc synth {arguments} --json")).json();
    ["states", "transitions", "disabled"].map(|key| json[key].as_u64().unwrap())
}

#[track_caller]
fn states(text: &str) -> u64 {
    let scratch = with_cif(text);
    import(&scratch).ok();
    counts(&scratch, "m.sdl --requirements m.req")[0]
}

#[test]
fn random_plants_have_the_states_that_cif_gives_them() {
    let mut with_several_states = 0;
    for mut random in seeds(80) {
        let plant = Plant::new(&mut random);
        let text = plant.text();
        let scratch = with_cif(&text);
        let imported = import(&scratch);
        if imported.err.contains("that has a choice of edges") {
            continue;
        }
        assert_eq!(imported.status, 0, "{}{text}", imported.err);
        let expected = plant.controlled_states() as u64;
        let found = scratch.shell("sdlc synth m.sdl --requirements m.req --json");
        assert!(found.status < 2, "{}{text}", found.err);
        assert_eq!(found.json()["states"], expected, "{text}");
        with_several_states += usize::from(expected > 1);

        let exported = scratch.shell("sdlc compile m.sdl --requirements m.req --format cif -o again.cif");
        if exported.err.contains("must have no `decision any`") {
            continue;
        }
        assert_eq!(exported.status, 0, "{}{text}", exported.err);
        scratch.shell("sdlc import again.cif -o again.sdl").ok();
        assert_eq!(counts(&scratch, "again.sdl --requirements again.req")[0], expected, "{text}");
    }
    assert!(with_several_states > 10, "{with_several_states}");
}

#[test]
fn an_export_imports_with_the_same_closed_loop() {
    let scratch = Scratch::new();
    scratch.shell("sdlc import examples/airlock.cif -o airlock.sdl").ok();
    for arguments in [
        "airlock.sdl --requirements airlock.req",
        "examples/transfer_line.sdl --requirements examples/transfer_line.req",
        "examples/vehicles.sdl --requirements examples/vehicles.req",
        "examples/factory.sdl --controllable start1,start2",
    ] {
        scratch.shell(&format!("sdlc compile {arguments} --format cif -o m.cif")).ok();
        assert!(!scratch.read("m.cif").contains("supervisor"));
        assert_eq!(import(&scratch).exits(0).err, "");
        assert_eq!(counts(&scratch, "m.sdl --requirements m.req"), counts(&scratch, arguments), "{arguments}");
    }
    scratch.shell("sdlc compile airlock.sdl --requirements airlock.req --format gen").says(2, "needs --format cif");
}

#[test]
fn the_plant_and_the_modified_supervisor_import_as_the_supervised_system() {
    let scratch = Scratch::new();
    scratch.shell("sdlc compile examples/paper.sdl --format cif -o m.cif").ok();
    import(&scratch).ok();
    let supervised = scratch.shell("sdlc compile examples/paper.sdl --show supervised --format json").json();
    assert_eq!(
        counts(&scratch, "m.sdl --requirements m.req")[0],
        supervised["states"].as_array().unwrap().len() as u64
    );
}

#[test]
fn parameters_and_names_are_looked_up_as_in_cif() {
    let definitions = "
        const bool open = false;
        group def Rule(controllable e; location there; Lamp lamp; alg bool extra):
          const bool open = true;
          requirement Named: {e} needs there and .open and not ^open and extra;
          requirement invariant not there disables lamp.on;
          requirement there => true, ^g.a.off needs lamp.Off;
        end
        group g: a: Lamp(); const bool open = true; rule: Rule(b.on, a.On, .b, open); end
        b: Lamp();";
    assert_eq!(states(&format!("{LAMP}{definitions}")), 3);
}

#[test]
fn operators_bind_as_in_cif() {
    for (condition, expected) in [
        ("true or false => false", 1),
        ("false and false <=> false", 2),
        ("not false and false", 1),
        ("1 + 2 * 3 = 7 and -7 div 2 = -3 and -7 mod 2 = -1", 2),
        ("if false: false elif a.Off, true: 2 - 1 - 1 = 0 else false end", 2),
    ] {
        assert_eq!(states(&format!("{LAMP}a: Lamp(); requirement a.on needs {condition};")), expected, "{condition}");
    }
}

#[test]
fn names_that_sdl_would_confuse_stay_apart() {
    let text = "controllable go, Go, $input, start_, _x; enum $type = state, State, mark;
        plant process: disc $type task = State; disc bool Task, needs_;
          location stop: initial; marked; edge go when task = State do task := state goto Stop;
          location Stop: edge Go do Task := true goto $end;
          location $end: edge $input goto process;
          location process: edge start_ goto go_;
          location go_: marked; edge _x do task := mark;
        end
        plant Process: location: initial; marked; edge go; end
        alg bool never = process.process; requirement start_ needs never and process.task != mark;";
    assert_eq!(states(text), 6);
}

#[test]
fn updates_read_the_state_before_the_event() {
    let text = "uncontrollable swap;
        plant a: disc int[-1..2] x = -1, y = 2; location: initial; marked; edge swap do (x, y) := (y, x); end
        plant b: disc int[-1..2] z = a.y; location: initial; marked; edge swap do z := a.x; end
        requirement a.x + a.y = 1 and b.z = a.y;";
    assert_eq!(states(text), 2);
}

#[test]
fn alphabets_monitors_and_invariants_of_locations_restrict_events() {
    for (more, expected) in [
        ("plant p: alphabet a.on; location: initial; marked; end", 2),
        ("requirement r: alphabet a.on; location: initial; marked; end", 2),
        ("plant p: alphabet a.on; monitor a.on; location: initial; marked; end", 4),
        ("requirement r: monitor; location x: initial; marked; edge a.on goto y; location y: marked; end", 6),
        ("plant p: location x: initial; marked; edge a.on goto y; location y: marked; requirement b.Off; end", 4),
        ("plant invariant a.Off or b.Off;", 3),
        ("uncontrollable unused; requirement unused needs false;", 4),
        ("marked a.On;", 0),
    ] {
        assert_eq!(states(&format!("{LAMP}a: Lamp(); b: Lamp(); {more}")), expected, "{more}");
    }
}

#[test]
fn imports_are_read_once_and_their_groups_are_merged() {
    let scratch = with_cif("import \"parts/a.cif\", \"lamp.cif\"; group g: b: Lamp(); requirement a.Off or b.Off; end");
    scratch.write("lamp.cif", format!("import \"m.cif\"; {LAMP}"));
    scratch.write("parts/a.cif", "import \"../lamp.cif\"; namespace g; a: Lamp();");
    import(&scratch).ok();
    assert_eq!(counts(&scratch, "m.sdl --requirements m.req")[0], 3);
    scratch.shell("sdlc import m.cif -o lamp.cif").says(2, "is not overwritten");
    assert!(scratch.shell("ls").ok().lines().all(|name| name != "lamp.req"));
}

#[test]
fn both_files_are_written_or_neither() {
    let scratch = with_cif(&format!("{LAMP}a: Lamp();"));
    scratch.shell("sdlc import m.cif -o m.req").says(2, "is not overwritten");
    scratch.shell("mkdir n.req && sdlc import m.cif -o n.sdl").says(2, "cannot write n.req");
    assert_eq!(scratch.shell("ls").ok(), "m.cif\nn.req\n");
}

#[test]
fn what_is_taken_beyond_escet_gets_a_warning() {
    for (text, warning) in [
        ("automaton a: location: initial; marked; end", "taken as part of the plant"),
        ("supervisor a: location: initial; marked; end", "taken as a requirement"),
        ("event e; plant a: location: initial; marked; edge e; end", "taken to be uncontrollable"),
        ("plant a: location: initial; end", "no marked location"),
    ] {
        import(&with_cif(text)).says(0, warning);
    }
}

#[test]
fn the_rest_is_refused_by_name_and_line() {
    let deep = format!("alg bool x = {}true;", "(".repeat(100_000));
    for (text, message) in [
        ("plant p: cont t der 1; location: initial; end", "a continuous variable"),
        ("input bool sensor;", "an input variable"),
        ("func int f(): return 1; end", "a function"),
        ("controllable int e;", "a channel"),
        ("plant p: location: initial; edge tau; end", "`tau`"),
        ("plant p: location: initial; urgent; end", "urgency"),
        ("plant p: disc real x; location: initial; end", "`real`"),
        ("plant p: disc int x; location: initial; end", "with no range"),
        ("plant p: disc bool x in any; location: initial; end", "several initial values"),
        ("plant p: location x: initial; location y: initial; end", "several initial locations"),
        ("plant p: location x; end", "no initial location"),
        ("plant p: disc bool x = y, y = x; location: initial; end", "depends on itself"),
        ("initial a.On;", "no initial state"),
        ("alg bool x = y, y = x;", "in terms of itself"),
        ("type x = y, y = x; const x z = 1;", "in terms of itself"),
        ("plant p: disc int[0..x] x; location: initial; end", "in terms of itself"),
        ("group def G(): g: G(); end g: G();", "an instance of itself"),
        ("group def G(event e): end g: G(g.e);", "in terms of itself"),
        ("requirement a.On + 1 = 2;", "expected an integer, found a Boolean"),
        ("requirement a.of needs true;", "`of` is not declared"),
        ("a: Lamp();", "declared twice"),
        ("import \"missing.cif\";", "cannot read missing.cif"),
        ("/* never closed", "no closing"),
        (&deep, "nested more than"),
    ] {
        let scratch = with_cif(&format!("{LAMP}a: Lamp();\n{text}"));
        let ran = import(&scratch);
        assert!(ran.err.contains("m.cif:4:"), "{}", ran.err);
        ran.says(2, message);
        assert_eq!(scratch.shell("ls").ok(), "m.cif\n");
    }
}
