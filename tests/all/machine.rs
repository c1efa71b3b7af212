//! A `Machine` with typed inputs and outputs.

use crate::generate::{Features, Generator};
use crate::helper::*;
use sdlc::{Engine, ErrorKind, Machine, Model};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: it passes every call on to the system's allocator. The counter has no destructor, and allocates nothing.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are those that the system needs.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: as above.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

const TYPES: &str = "T DEFINITIONS AUTOMATIC TAGS ::= BEGIN
    Mode ::= ENUMERATED {safe-mode(7), nominal(3)}
    Even ::= INTEGER (0 | 2 | 4)
    Body ::= CHOICE {idle NULL, text IA5String (SIZE (0..8)), raw OCTET STRING (SIZE (1..3)), at SEQUENCE {x REAL, y REAL}}
    Frame ::= SEQUENCE {frame-id INTEGER (0..200), mode Mode, body Body, hops SEQUENCE (SIZE (0..3)) OF Even,
                        note INTEGER (-5..5) OPTIONAL, tag IA5String (SIZE (0..4)) DEFAULT \"abcd\"}
    END";

const ECHO: &str = "use T; process p; signal put(Frame), got(Frame, Boolean), pair(Even, Character), told(Even, Character), ping, pong;
    dcl f, before Frame, n Even, c Character; timer t;
    procedure twice; fpar in given Even, out result Even; external;
    start; nextstate s; state s;
      input put(f); output got(f, f = before); task before := f; nextstate -;
      input pair(n, c); call twice(n, n); call writeln('n is', n); output told(n, c); nextstate -;
      input ping; set(now + 2.5, t); nextstate -;
      input t; output pong; nextstate -;
    endprocess;";

#[derive(Serialize, Deserialize, Debug, PartialEq, Clone, Copy)]
enum Mode {
    Nominal,
    SafeMode,
}

#[derive(Serialize, Deserialize, Debug, PartialEq, Clone, Copy)]
enum Body<'a> {
    At { y: f64, x: f64 },
    Text(&'a str),
    Raw(&'a [u8]),
    Idle,
}

#[derive(Serialize, Deserialize, Debug, PartialEq, Clone, Copy)]
struct Frame<'a> {
    mode: Mode,
    frame_id: u8,
    body: Body<'a>,
    hops: [u8; 2],
    note: Option<i8>,
    tag: Option<&'a str>,
}

#[derive(Serialize, Deserialize, Debug, PartialEq)]
enum Signal<'a> {
    Put(#[serde(borrow)] Frame<'a>),
    Got(Frame<'a>, bool),
    Pair(u8, char),
    Twice(u8),
    Ping,
    Pong,
}

const FRAME: Frame =
    Frame { mode: Mode::SafeMode, frame_id: 9, body: Body::Idle, hops: [4, 0], note: None, tag: Some("z") };

fn echo(engine: Engine) -> Machine {
    Model::from_files(&[("m.sdl", ECHO.as_bytes()), ("t.asn", TYPES.as_bytes())])
        .unwrap()
        .control()
        .machine_on(engine, 0)
        .unwrap()
}

#[test]
fn values_of_rust_go_in_and_come_out_with_no_allocation() {
    for engine in [Engine::Jit, Engine::Checked] {
        // It outlives its model, and moves to another thread.
        let mut machine = echo(engine);
        let work = move || {
            machine.supply("twice", |n: u8| 2 * n).unwrap();
            let bodies = [Body::Idle, Body::Text("it's"), Body::Raw(&[0, 255]), Body::At { x: 0.5, y: -2.0 }];
            for round in 0..2 {
                let before = ALLOCATIONS.get();
                for (body, note) in bodies.into_iter().zip([None, Some(-5), None, Some(0)]) {
                    let frame = Frame { body, note, ..FRAME };
                    for is_repeated in [false, true] {
                        let mut outputs = machine.send(&Signal::Put(frame)).unwrap();
                        assert_eq!(outputs.next().unwrap().read::<Signal>().unwrap(), Signal::Got(frame, is_repeated));
                        assert!(outputs.next().is_none());
                    }
                }
                let told = machine.send(&Signal::Pair(2, 'q')).unwrap().next().unwrap();
                assert_eq!((told.name(), told.arguments().unwrap()), ("told", (4, 'q')));
                assert_eq!(machine.send(&Signal::Ping).unwrap().count(), 0);
                assert_eq!(machine.elapse(1.0).unwrap().count(), 0);
                assert_eq!(machine.next_timeout(), Some(1.5));
                assert_eq!(machine.elapse(1.5).unwrap().next().unwrap().read::<Signal>().unwrap(), Signal::Pong);
                assert_eq!(machine.next_timeout(), None);
                // The first round makes room for the log.
                if round == 1 && engine == Engine::Jit {
                    assert_eq!(ALLOCATIONS.get(), before);
                }
            }
        };
        std::thread::spawn(work).join().unwrap();
    }
}

#[test]
fn a_typed_input_is_the_same_value_as_its_text() {
    let mut machine = echo(Engine::Jit);
    machine.step("put({frame_id 9, mode safe_mode, body text : 'longest!', hops {2, 2, 2}, note 1})").unwrap();
    machine.step("put({frame_id 9, mode safe_mode, body idle : NULL, hops {4, 0}, tag 'z'})").unwrap();
    let (_, is_same): (Value, bool) = machine.send(&Signal::Put(FRAME)).unwrap().next().unwrap().arguments().unwrap();
    assert!(is_same);
    machine.send(&Signal::Put(Frame { tag: None, ..FRAME })).unwrap();
    assert_eq!(
        machine.take_outputs(),
        ["got({frame_id 9, mode safe_mode, body idle : NULL, hops {4, 0}, tag 'abcd'}, false)"]
    );
    assert_eq!(machine.variable::<Value>("p", "f").unwrap()["hops"], json!([4, 0]));
    // A procedure that is not supplied shows as an output.
    let calls = Vec::from_iter(machine.send(&json!({"pair": [2, "q"]})).unwrap().map(|output| output.to_string()));
    assert_eq!(calls, ["twice(2)", "told(2, 'q')"]);
    assert_eq!(machine.take_outputs(), ["twice(2)", "# n is 2", "told(2, 'q')"]);
}

#[test]
fn an_input_that_does_not_fit_is_named_and_changes_nothing() {
    let mut machine = echo(Engine::Jit);
    let with = |field: &str, value: Value| {
        let mut frame = json!({"frame_id": 1, "mode": "nominal", "body": "idle", "hops": []});
        frame[field] = value;
        json!({"put": frame})
    };
    machine.send(&with("note", Value::Null)).unwrap();
    for (input, said) in [
        (with("frame_id", json!(201)), "put.frame_id: 201 is out of range"),
        (with("frame_id", json!(u64::MAX)), "out of range"),
        (with("frame_id", json!(1.5)), "found a floating-point number"),
        (with("frame_id", Value::Null), "found nothing"),
        (with("frameId", json!(1)), "given twice"),
        (with("mode", json!("nomnal")), "did you mean `nominal`"),
        (with("hops", json!([0, 3])), "3 is out of range"),
        (with("hops", json!([0, 0, 0, 0])), "length"),
        (with("body", json!({"raw": []})), "length"),
        (with("body", json!({"text": "é"})), "put.body.text[]"),
        (with("body", json!({"at": {"x": 1}})), "put.body.at.y: it is missing"),
        (with("body", json!({"text": "a", "raw": [1]})), "found a map"),
        (with("body", json!({})), "an empty"),
        (json!({"pair": [2]}), "is missing"),
        (json!({"pair": [2, "a", 1]}), "only 2"),
        (json!({"ping": 1}), "holds no value"),
        (json!("put"), "found nothing"),
        (json!("pong"), "`pong` is not in the inputs of"),
        (json!([]), "an empty"),
    ] {
        let error = machine.send(&input).unwrap_err();
        assert!(error.kind() == ErrorKind::BadInput && error.to_string().contains(said), "{input}: {error}");
    }
    assert!(machine.elapse(f64::NAN).is_err() && machine.elapse(-1.0).is_err());
    let output = machine.send(&with("note", Value::Null)).unwrap().next().unwrap();
    assert!(output.arguments::<(Value, bool)>().unwrap().1);
    assert!(output.read::<Signal>().unwrap_err().to_string().contains("hops"));
}

#[test]
fn a_procedure_that_does_not_fit_stops_the_machine() {
    let mut machine = echo(Engine::Jit);
    machine.supply("twice", |n: u8| n + 1).unwrap();
    for _ in 0..2 {
        let error = machine.send(&Signal::Pair(2, 'q')).unwrap_err();
        assert!(error.kind() == ErrorKind::Misbehaves && error.to_string().contains("3 is out of range"), "{error}");
    }
    let mut machine = echo(Engine::Jit);
    machine.supply("twice", |_: u8| -> u8 { panic!("of the host") }).unwrap();
    let step = std::panic::AssertUnwindSafe(|| machine.send(&Signal::Pair(2, 'q')).is_ok());
    assert_eq!(std::panic::catch_unwind(step).unwrap_err().downcast_ref(), Some(&"of the host"));
    assert!(machine.send(&Signal::Ping).is_err());
}

#[test]
fn a_step_may_have_more_outputs_than_the_log_holds() {
    let source = "process p; dcl n Integer; start; output m(-1); nextstate s; state s; input a(n);
        again: decision n > 1; (true): output m(n); task n := n - 1; join again; else: enddecision;
        task n := 1 / n; nextstate -; endprocess;";
    let mut machine = Model::parse("m.sdl", source).unwrap().control().machine(0).unwrap();
    let sent =
        Vec::from_iter(machine.send(&json!({"a": 9000})).unwrap().map(|output| output.arguments::<i64>().unwrap()));
    assert_eq!(sent, Vec::from_iter([-1].into_iter().chain((2..=9000).rev())));
    assert_eq!(machine.send(&json!({"a": 2})).unwrap().count(), 1);
    assert_eq!(machine.send(&json!({"a": 0})).unwrap_err().kind(), ErrorKind::Misbehaves);
}

#[test]
fn a_machine_runs_random_processes_as_the_program_does() {
    for seed in 0..12 {
        let features = Features {
            parameters: true,
            leaks: seed % 3 == 0,
            queue: seed % 2 == 1,
            any: seed % 4 == 1,
            ..Features::default()
        };
        let source = Generator::process(seed, features);
        let scratch = Scratch::with(&source);
        let wanted = scratch.shell("sdlc run m.sdl -q --random 300 --timed --record t.txt");
        let mut machine = Model::parse("m.sdl", &source).unwrap().control().machine(0).unwrap();
        let mut lines = String::new();
        let outcome = machine.run(std::io::Cursor::new(scratch.bytes("t.txt")), |line| lines += &format!("{line}\n"));
        assert_eq!((outcome.is_ok(), lines), (wanted.status == 0, wanted.out), "{source}");
    }
}
