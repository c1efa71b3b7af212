//! `<-` lines, which give the results of external procedures.

use crate::helper::*;

const SENSOR: &str = "process p; signal go, twice, got(Integer, Boolean); dcl n Integer := 7, hot Boolean;
  procedure sense; fpar in channel Integer, in/out level Integer; returns Boolean; external;
  start; task hot := call sense(0, n); output got(n, hot); nextstate s;
  state s;
    input go; task hot := call sense(1, n); output got(n, hot); nextstate -;
    input twice; task hot := call sense(2, n); task hot := call sense(3, n); output got(n, hot); nextstate -;
endprocess;";

const TRACE: &str =
    "# top\n<- sense(1, true)\n\n<- SENSE( 2,false ) # why\ngo\ngo\n<- sense(3, false)\n<-sense(4, true)\ntwice\n";
const OUTPUTS: &str =
    "sense(0)\ngot(1, true)\nsense(1)\ngot(2, false)\nsense(1)\ngot(2, false)\nsense(2)\nsense(3)\ngot(4, true)\n";

/// It has few states and bare inputs, so a table can run it.
const ALARM: &str = "process p; signal go, alarm; dcl hot Boolean;
  procedure sense; fpar out reading Boolean; external;
  start; nextstate s;
  state s; input go; call sense(hot); decision hot; (true): output alarm; (false): enddecision; nextstate -;
endprocess;";

#[test]
fn every_engine_and_c_give_each_call_the_next_results() {
    let scratch = Scratch::with(SENSOR);
    scratch.write("t.txt", TRACE);
    for engine in ["auto", "interp", "jit", "step", "checked", "loop", "table", "auto --verbose"] {
        assert_eq!(scratch.shell(&format!("sdlc run m.sdl --trace t.txt --engine {engine}")).ok(), OUTPUTS);
    }
    let slowly = "(head -2 t.txt; sleep 0.2; tail -n +3 t.txt) | sdlc run m.sdl --record again.txt";
    assert_eq!(scratch.shell(slowly).ok(), OUTPUTS);
    assert_eq!(scratch.shell("sdlc run m.sdl --trace again.txt").ok(), OUTPUTS);
    let summary = scratch.shell("sdlc run m.sdl --trace t.txt --summary").json();
    assert_eq!(summary["steps"], 3);
    assert_eq!(summary["outputs"]["sense"], 5);
    assert_eq!(summary["final"]["p"]["values"]["n"], 4);
    assert!(scratch.shell("sdlc report m.sdl --trace t.txt -o r.html && cat r.html").ok().contains("got(4, true)"));
    for style in ["", "--style embedded"] {
        let build = format!("sdlc emit c m.sdl --main {style} -o m.c && {STRICT_C} m.c -o m -lm && ./m <t.txt");
        assert_eq!(scratch.shell(&build).ok(), OUTPUTS);
    }
}

#[test]
fn results_late_in_a_long_trace_take_over_from_a_table() {
    let scratch = Scratch::with(ALARM);
    let plain = "go\n".repeat(200_000);
    scratch.write("t.txt", format!("{plain}<- sense(true)\ngo\ngo\n<- sense(false)\n{plain}"));
    for engine in ["auto", "loop", "table"] {
        let summary = scratch.shell(&format!("sdlc run m.sdl --trace t.txt --summary --engine {engine}")).json();
        assert_eq!(summary["outputs"], serde_json::json!({"alarm": 2, "sense": 400_002}));
        let lines = scratch.shell(&format!("sdlc run m.sdl --trace t.txt --engine {engine} | grep -n alarm")).ok();
        assert_eq!(lines, "200002:alarm\n200004:alarm\n");
    }
}

#[test]
fn a_scenario_holds_results() {
    let choosing = SENSOR.replace("input go;", "input go; decision any; (): (): task n := n; enddecision;");
    for model in [SENSOR, &choosing] {
        let scratch = Scratch::with(model);
        let scenario = scratch.feed("sdlc run m.sdl --scenario", TRACE).ok();
        assert!(scenario.ends_with("<- sense(4, true)\ntwice\n-> sense(2)\n-> sense(3)\n-> got(4, true)\n"));
        scratch.feed("sdlc test m.sdl -", &scenario).says(0, "1 passed, with 3 inputs");
        let other = scenario.replace("<- sense(4", "<- sense(5");
        scratch.feed("sdlc test m.sdl -", other).says(1, "came:     got(5, true)");
        // After an output of the start, a line is no longer at the top.
        let late = "-> sense(0)\n-> got(7, false)\n<- sense(1, true)\ngo\n-> sense(1)\n-> got(1, true)\n";
        scratch.feed("sdlc test m.sdl -", late).ok();
        let too_late = "-> sense(0)\n<- sense(1, true)\n-> got(1, true)\n";
        scratch.feed("sdlc test m.sdl -", too_late).says(1, "`<- sense(1, true)` of line 2 waits for a call");
    }
}

#[test]
fn results_that_cannot_be_used_are_told_with_their_line() {
    let scratch = Scratch::with(ALARM);
    scratch.build_c();
    for (line, message) in [
        ("<- sens(true)", "`sens` is no external procedure of p with results"),
        ("<- alarm", "`alarm` is no external procedure"),
        ("<- sense(3)", "expected"),
        ("<- sense", "`sense` gives 1 result"),
        ("<- sense(true, true)", "`sense` gives 1 result"),
        ("<- sense(true) x", "expected the end of the line"),
        ("<-", "expected an external procedure"),
    ] {
        let trace = format!("\n{line}\n");
        scratch.feed("sdlc run m.sdl", &trace).says(2, &format!("<stdin>:2: {message}"));
        scratch.feed("sdlc test m.sdl -", &trace).says(2, &format!("<stdin>:2: {message}"));
        scratch.feed("./m", &trace).says(2, "<stdin>:2: ");
    }
    for command in ["sdlc run m.sdl", "sdlc test m.sdl -", "./m"] {
        scratch.feed(command, "\n<- sense(true)\n").says(0, ":2: no call has taken `<- sense(true)`");
        scratch.feed(command, "<- sense(true)\n".repeat(70_000)).says(2, ":65537: ");
    }
    scratch.write("t.txt", "go\n<- sense(true)\n");
    scratch.shell("sdlc pack m.sdl --trace t.txt -o t.packed").says(2, "t.txt:2: a packed trace cannot hold");
}

#[test]
fn a_machine_takes_results_before_its_start() {
    let model = sdlc::Model::parse("m.sdl", SENSOR).unwrap();
    let control = model.control();
    let mut machine = control.machine(0).unwrap();
    assert!(machine.step("<- sense(1, true)").unwrap().is_empty());
    assert_eq!(machine.start().unwrap(), ["sense(0)", "got(1, true)"]);
    let mut lines = String::new();
    control.machine(0).unwrap().run(TRACE.as_bytes(), |line| lines += &format!("{line}\n")).unwrap();
    assert_eq!(lines, OUTPUTS);
}
