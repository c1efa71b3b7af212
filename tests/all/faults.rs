//! Answers that must never be wrong. Each folder of `tests/faults` holds a model, commands, and what they must give.

use crate::helper::*;
use serde_json::Value;

fn has_members(found: &Value, wanted: &Value) -> bool {
    wanted.as_object().map_or(found == wanted, |all| all.iter().all(|(key, each)| has_members(&found[key], each)))
}

#[test]
fn each_case_gives_its_answers() {
    for folder in std::fs::read_dir(project("tests/faults")).unwrap().map(|entry| entry.unwrap().path()) {
        let scratch = Scratch::empty();
        scratch.shell(&format!("cp -R '{}'/* .", folder.display())).ok();
        let case: Value = serde_json::from_str(&scratch.read("case.json")).unwrap();
        for step in case["steps"].as_array().unwrap() {
            let texts =
                |key: &str| Vec::from_iter(step[key].as_array().into_iter().flatten().filter_map(Value::as_str));
            let ran =
                scratch.feed(&format!("sdlc '{}'", texts("args").join("' '")), step["stdin"].as_str().unwrap_or(""));
            let statuses = step["status"].as_array().cloned().unwrap_or(vec![step["status"].clone()]);
            let is_right = statuses.contains(&ran.status.into())
                && texts("stdout_has").iter().all(|words| ran.out.contains(words))
                && step["stdout"].as_str().is_none_or(|wanted| ran.out == wanted)
                && (step["json"].is_null() || has_members(&ran.json(), &step["json"]))
                && texts("stdout_lacks").iter().all(|words| !ran.out.contains(words))
                && texts("stderr_has").iter().all(|words| ran.err.to_lowercase().contains(words));
            assert!(is_right, "{}\n{}\n{step}\n{ran:?}", folder.display(), case["why"]);
        }
    }
}

fn echo(types: &str) -> Scratch {
    let scratch = Scratch::with(
        "use D comment 'd.asn'; process p; dcl x T; start; nextstate s; state s; input a(x); output b(x); nextstate -; endprocess;",
    );
    scratch.write("d.asn", format!("D DEFINITIONS ::= BEGIN {types} END"));
    scratch
}

#[test]
fn runs_draws_searches_and_the_c_keep_to_a_constraint() {
    for (types, count, good, bad) in [
        (r#"T ::= IA5String (SIZE (1..3)) (FROM ("a".."c" | "xy"))"#, 155, "'ayc'", "'ad'"),
        ("T ::= NumericString (SIZE (2))", 121, "'1 '", "'1a'"),
        (r#"T ::= IA5String (SIZE (0..9)) ("on" | "standby")"#, 2, "'on'", "'o'"),
        ("T ::= SEQUENCE (SIZE (1 | 3)) OF BOOLEAN", 10, "{true}", "{true, true}"),
        ("T ::= L (WITH COMPONENT (2..3)) L ::= SEQUENCE (SIZE (2)) OF INTEGER", 4, "{2, 3}", "{2, 4}"),
        ("T ::= C (WITH COMPONENTS {n (7), b}) C ::= CHOICE {r REAL, n INTEGER, b BOOLEAN}", 3, "n : 7", "r : 1.0"),
        (
            "T ::= R (WITH COMPONENTS {..., a ABSENT} | WITH COMPONENTS {a (TRUE)}) R ::= SEQUENCE {a BOOLEAN OPTIONAL, b NULL OPTIONAL}",
            3,
            "{a true}",
            "{a true, b NULL}",
        ),
        ("T ::= INTEGER (0..9 ^ 5..7 | 1)", 4, "1", "2"),
        ("T ::= REAL (0.5 | 2.5)", 2, "2.5", "1.5"),
        (
            "T ::= INTEGER (18446744073709551613..18446744073709551615)",
            3,
            "18446744073709551614",
            "9223372036854775807",
        ),
    ] {
        let scratch = echo(types);
        scratch.build_c();
        let drawn = scratch.shell("sdlc run m.sdl --random 300 --record t.txt").ok();
        assert!(drawn.lines().any(|line| Some(line) != drawn.lines().next()), "{types}");
        scratch.shell("sdlc pack m.sdl --trace t.txt -o t.packed").ok();
        assert_eq!(scratch.shell("sdlc run m.sdl --trace t.packed").ok(), drawn);
        for program in ["sdlc run m.sdl", "./m"] {
            assert_eq!(
                scratch.feed(program, scratch.read("t.txt") + &format!("a({good})")).ok(),
                format!("{drawn}b({good})\n")
            );
            scratch.feed(program, format!("a({bad})")).says(2, "out of range");
        }
        assert_eq!(scratch.shell("sdlc verify m.sdl --no-reduce --json").exits(0).json()["states"], count, "{types}");
    }
}

#[test]
fn every_engine_shows_the_value_that_is_out_of_range() {
    let scratch = Scratch::with(include_str!("../faults/error-shows-the-value/m.sdl"));
    scratch.write("d.asn", include_str!("../faults/error-shows-the-value/d.asn"));
    scratch.build_c();
    let long = format!("on_text('{}')", "x".repeat(200));
    for (input, shown) in [
        ("on_day(sunday)", "value sunday is"),
        ("on_odd(4)", "value 4 is"),
        ("on_half(1.5)", "value 1.5 is"),
        ("on_huge(-7)", "value -7 is"),
        ("on_top(9223372036854775808)", "value 9223372036854775808 is"),
        ("on_text('1a')", "value '1a' is"),
        (&long, "xxx... is"),
        ("on_pair({a 3, b true})", "value {a 3, b true} is"),
        ("on_local({a 4, b false})", "value {a 4, b false} is"),
        ("on_small('A')", "value 'A' is"),
        ("on_index(blue)", "index blue is"),
    ] {
        for engine in ["interp", "step", "checked", "loop"] {
            scratch.feed(&format!("sdlc run m.sdl --engine {engine}"), input).says(1, &format!("{shown} out of range"));
        }
        scratch.feed("./m", input).says(1, "out of range");
    }
}

#[test]
fn a_name_that_two_modules_define_is_the_used_one_or_gets_a_warning() {
    let scratch = echo("U ::= NULL");
    let both = "One DEFINITIONS ::= BEGIN T ::= BOOLEAN END D DEFINITIONS ::= BEGIN T ::= INTEGER END";
    scratch.write("d.asn", both);
    assert_eq!(scratch.feed("sdlc run m.sdl", "a(4)"), Ran { status: 0, out: "b(4)\n".into(), err: String::new() });
    scratch.write("d.asn", both.replace("D DEF", "Two DEF"));
    scratch.feed("sdlc run m.sdl", "a(true)").says(0, "One and Two both define `T`");
    echo("T ::= BOOLEAN -- lit -- or not\n").shell("sdlc check m.sdl").says(0, "ends a comment");
}

#[test]
fn two_guarded_inputs_of_one_signal_are_two_events() {
    let scratch = Scratch::with(
        "process p; dcl v Boolean; start; nextstate s; state s; input a; provided v; nextstate t;
         input a; provided not v; task v := true; nextstate s; state t; endprocess;",
    );
    let plant = scratch.shell("sdlc compile m.sdl --show plant --format cif").ok();
    assert!(plant.contains("edge a_true goto $t;\n    edge a_true_2 goto $s;"), "{plant}");
}

#[test]
fn a_supervisor_settles_a_decision_in_a_procedure() {
    let scratch = Scratch::with(include_str!("../faults/synth-any-in-procedure/m.sdl"));
    scratch.shell("sdlc verify m.sdl").exits(1);
    scratch.shell("sdlc synth m.sdl -o safe.sdl && sdlc verify safe.sdl").says(0, "holds: 3 states");
    scratch.write("m.sdl", scratch.read("m.sdl").replace("task level := level - 1;", "call adjust;"));
    scratch.shell("sdlc synth m.sdl").says(2, "recursive");
}

#[test]
fn the_environment_can_name_any_instance() {
    let scratch = Scratch::with(
        "process p; signal a(PId); dcl x PId, is_own Boolean; start; nextstate s; state s; input a(x); task is_own := x = self; nextstate -; endprocess;",
    );
    scratch.shell("sdlc verify m.sdl --never is_own --counterexample c.json").says(1, "a(pid1)");
    scratch.shell("sdlc run m.sdl --replay c.json --summary").says(0, "\"is_own\":true");
    scratch.shell("sdlc verify m.sdl --never is_own --values 'a(env)'").ok();
}

#[test]
fn a_known_failure_outlives_a_closed_pipe() {
    let scratch = Scratch::with(
        "process p; dcl n Integer; start; nextstate s; state s; input a; output b; task n := 1 / n; nextstate -; endprocess;",
    );
    for command in ["run m.sdl --random 1", "verify m.sdl", "synth m.sdl"] {
        // The writer waits until the reader has closed its end.
        scratch
            .shell(&format!(
                "rm -f gone; mkfifo gone; (cat gone; sdlc {command}; echo $? > status) | (exec <&-; : > gone)"
            ))
            .ok();
        assert_eq!(scratch.read("status"), "1\n", "{command}");
    }
}

#[test]
fn no_other_name_of_an_input_is_written_to() {
    let scratch = Scratch::with(include_str!("../../examples/paper.sdl"));
    scratch.shell("ln -s m.sdl soft; ln m.sdl hard; ln -s . here; echo a > t.txt").ok();
    for command in [
        "emit c m.sdl -o soft",
        "emit c m.sdl -o hard",
        "emit c soft -o here/m.sdl",
        "run m.sdl -o here/t.txt < t.txt",
        "run m.sdl --trace t.txt --record ./t.txt",
    ] {
        scratch.shell(&format!("sdlc {command}")).says(2, "not overwritten");
    }
    assert_eq!(
        scratch.read("m.sdl") + &scratch.read("t.txt"),
        include_str!("../../examples/paper.sdl").to_owned() + "a\n"
    );
}

#[test]
fn an_interrupt_leaves_the_old_file_and_no_other() {
    let scratch = Scratch::with(include_str!("../../examples/paper.sdl"));
    for signal in ["TERM", "KILL"] {
        // The trace is longer than a pipe holds, so the run is under way when it has all been written.
        let run = format!(
            "echo old > out; mkfifo trace; sdlc run m.sdl -o out < trace & exec 3> trace; yes a | head -n 300000 >&3; kill -{signal} $!; wait; rm trace"
        );
        assert_eq!(scratch.shell(&format!("{run}; cat out; ls -A")).ok(), "old\nexamples\nm.sdl\nout\n");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_model_is_interpreted_where_no_code_may_be_made() {
    let scratch = Scratch::new();
    scratch.write(
        "deny.c",
        "#include <errno.h>\nint mprotect(void *at, unsigned long size, int how) { extern long syscall(long, ...);
        return how & 4 ? (errno = EACCES, -1) : (int)syscall(SYS_mprotect, at, size, how); }",
    );
    scratch.shell("cc -shared -fPIC -include sys/syscall.h deny.c -o deny.so").ok();
    for command in ["run examples/handshake.sdl --random 60000", "verify examples/abp.sdl"] {
        let denied = scratch.shell(&format!("LD_PRELOAD=./deny.so sdlc {command}"));
        assert_eq!((denied.err.lines().count(), denied.err.contains("interpreted")), (1, true), "{}", denied.err);
        assert!(denied.ok() == scratch.shell(&format!("sdlc {command}")).ok());
    }
}

#[test]
fn a_panic_in_a_supplied_procedure_unwinds() {
    let model = sdlc::Model::parse(
        "m.sdl",
        "process p; procedure ask; external; start; nextstate s; state s; input a; call ask; nextstate -; endprocess;",
    )
    .unwrap();
    let control = model.control();
    let mut machine = control.machine(0).unwrap();
    machine.supply("ask", |_: serde::de::IgnoredAny| -> i64 { std::panic::resume_unwind(Box::new(7)) }).unwrap();
    let panic = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| machine.step("a"))).unwrap_err();
    assert_eq!(panic.downcast_ref(), Some(&7));
    assert!(machine.step("a").is_err());
}

#[test]
fn the_c_builds_after_any_header() {
    let scratch = Scratch::with("process p; signal time(Pair), signal, connect, ECHO; newtype Pair struct st_atime Integer; index Integer; endnewtype;
         newtype stat literals read, EINTR endnewtype; dcl clock Pair, link stat; procedure pause; dcl sa_handler Integer; start; task link := read; return; endprocedure;
         start; nextstate I; state I; input time(clock); call pause; output connect; nextstate wait; state wait; input signal; output ECHO; nextstate I; endprocess;");
    let headers = "aio arpa/inet assert complex ctype dirent dlfcn errno fcntl fenv fnmatch glob grp inttypes iso646 limits locale netdb poll pthread \
        pwd regex sched search semaphore setjmp signal spawn strings sys/mman sys/resource sys/socket sys/stat sys/time sys/wait syslog termios time unistd wchar";
    scratch.write("all.h", headers.split(' ').map(|name| format!("#include <{name}.h>\n")).collect::<String>());
    scratch.write("with.c", "#include \"all.h\"\n#include \"m.h\"\nint main(void) { return time(NULL) < 0 || Initialization() || Transition(signal_in, NULL); }");
    scratch.write(
        "without.c",
        "#include \"m.h\"\nint main(void) { return Initialization() || Transition(signal, NULL); }",
    );
    scratch.shell("sdlc emit c m.sdl -q --header m.h -o m.c && sdlc emit c m.sdl -q --main -o main.c").ok();
    for files in ["-include all.h main.c", "with.c m.c", "without.c m.c"] {
        scratch.shell(&format!("{STRICT_C} -std=gnu11 {files} -o m -lm && ./m")).ok();
    }
}

#[test]
fn the_c_driver_reads_a_trace_as_run_does_or_says_why_not() {
    let scratch = echo("T ::= UTF8String (SIZE (0..9))");
    scratch.build_c();
    let hidden = "\u{FEFF}a\u{200B}('\u{200B}#')\u{2060} # \u{E9}\r\n\u{FEFF}a('')";
    assert_eq!(scratch.feed("./m", hidden).ok(), scratch.feed("sdlc run m.sdl", hidden).ok());
    for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        for text in ["\u{FEFF}a('x')\n", "a('x')\n"] {
            scratch.feed("./m", text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()).says(2, "UTF-16");
        }
    }
    scratch.feed("./m", b"a('\xE9')\n").says(2, "not in UTF-8");
    scratch.shell("sdlc pack m.sdl --random 1 | ./m").says(2, "packed");
}
