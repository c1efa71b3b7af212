//! Logs of devices as scenarios: patterns, `--tolerance` and `--observe`.

use crate::generate::for_systems;
use crate::generate::system::Scope;
use crate::helper::*;
use crate::systems::lay_out;
use std::cell::Cell;
use std::collections::BTreeSet;

const PINGER: &str = "process p; signal open, close, reply(Natural), ping(Natural), opened, closed;
  dcl n, delay Natural; timer t;
  start; nextstate shut;
  state shut; input open; output opened; set(now + 1000, t); nextstate up;
  state up;
    input t; task n := n + 1; output ping(n); set(now + 1000, t); nextstate -;
    input reply(delay); nextstate -;
    input close; reset(t); output closed; nextstate shut;
endprocess;";

/// Two timers that race each other and the inputs, and a choice.
const RACER: &str = "process p; signal a, b, c, x(small), y, z;
  syntype small = Integer constants 0:3 endsyntype; dcl n small; timer t, u;
  start; set(now + 7, u); nextstate s;
  state s;
    input a; set(now + 10, t); output z; nextstate -;
    input b; reset(t); task n := (n + 1) mod 4; nextstate -;
    input c; decision any; (): output x(n); (): set(now + 4, u); enddecision; nextstate -;
    input t; output x(n); nextstate -;
    input u; output y; set(now + 13, u); nextstate -;
endprocess;";

/// Checks a log whose lines are parted by `; `.
fn check(scratch: &Scratch, flags: &str, log: &str) -> Ran {
    scratch.feed(&format!("sdlc test m.sdl - {flags}"), log.replace("; ", "\n") + "\n")
}

#[track_caller]
fn assert_verdicts(scratch: &Scratch, flags: &str, logs: &[(i32, &str)]) {
    for (status, log) in logs {
        let ran = check(scratch, flags, log);
        assert_eq!(ran.status, *status, "{flags}: {log}\n{}{}", ran.out, ran.err);
    }
}

#[test]
fn a_pattern_stands_for_a_value_at_any_depth() {
    let model = "process p; signal go, sent(frame, Charstring);
      newtype kind literals syn, ack, fin endnewtype; newtype frame struct flag kind; seq Integer; endnewtype;
      start; nextstate s;
      state s; input go; CHOICE output sent((. ack, -4 .), 'a*'); nextstate -;
    endprocess;";
    let choice = "decision any; (): (): output sent((. fin, 9 .), ''); nextstate -; enddecision;";
    for (choice, flags) in [("", ""), (choice, ""), ("", "--tolerance 1"), (choice, "--observe go,sent")] {
        let scratch = Scratch::with(&model.replace("CHOICE", choice));
        let logs = [
            (0, "go; -> sent(*, *)"),
            (0, "go; -> SENT({flag syn|ack, seq -5:5}, 'b'|'a*') # why"),
            (1, "go; -> sent({flag syn, seq *}, *)"),
            (1, "go; -> sent({flag *, seq 0:5}, *)"),
            (1, "go; -> sent(*, '*')"),
        ];
        assert_verdicts(&scratch, flags, &logs);
        check(&scratch, flags, "go; -> sent({flag *, seq 5:0}, *)").says(1, ", but the range is empty");
    }
}

#[test]
fn an_output_is_held_to_the_moment_of_the_model() {
    let scratch = Scratch::with(PINGER);
    let logs = [
        (0, "open; -> opened; +980; -> ping(1); +1040; -> ping(2)"),
        (1, "open; -> opened; +979; -> ping(1); +100"),
        (1, "open; -> opened; +1021; -> ping(1)"),
        // Lateness does not add up.
        (1, "open; -> opened; +1015; -> ping(1); +1015; -> ping(2)"),
        (0, "open; +5; close; +15; -> opened; -> closed"),
        (1, "open; +21; -> opened"),
        (1, "open; close; -> closed; -> opened"),
        // A timer and an input within the tolerance of each other come in either order.
        (0, "open; -> opened; +995; -> ping(1); close; -> closed; +5000"),
        (0, "open; -> opened; +1005; close; -> closed; +5000"),
        (1, "open; -> opened; +975; close; +10; -> ping(1); -> closed"),
        (1, "open; -> opened; +1021; close; -> closed"),
        (0, "open; -> opened; +1005; reply(1); +10; -> ping(1); +985; -> ping(2)"),
        // At the end, an output is missing only if its time is up.
        (0, "open; -> opened; +1019"),
        (1, "open; -> opened; +1020"),
    ];
    assert_verdicts(&scratch, "--tolerance 20", &logs);
    let logs = [
        (0, "open; -> opened; +1000; -> ping(1); close; -> closed"),
        (0, "open; -> opened; +999.9; +0.1; +0; -> ping(1)"),
        (1, "open; -> opened; +1000.001; -> ping(1)"),
        (1, "open; -> opened; +1000; close; -> closed"),
        (1, "open"),
    ];
    assert_verdicts(&scratch, "--tolerance 0", &logs);
    for (log, told) in [
        (
            "open; -> opened; +900; -> ping(1)",
            "-:4: mismatch\n  expected: ping(1) at 900\n  came:     ping(1) at 1000\n",
        ),
        (
            "open; -> opened; +1500; -> ping(1)",
            "-:4: mismatch\n  expected: ping(1) at 1500\n  came:     ping(1) at 1000\n",
        ),
        ("open; -> opened; +1500; +1", "-:3: mismatch\n  expected: no output\n  came:     ping(1) at 1000\n"),
        ("+5; -> opened; +1500", "-:2: mismatch\n  expected: opened at 5\n  came:     no output\n"),
    ] {
        check(&scratch, "--tolerance 20", log).says(1, told);
    }
}

#[test]
fn a_hidden_input_may_come_at_any_moment() {
    let scratch = Scratch::with(PINGER);
    let logs = [
        (0, "+1000; -> ping(1); reply(3); +1000; -> ping(2)"),
        (0, "+1234.5; -> ping(1); +999; +1; -> ping(*); +9000"),
        (1, "+999; -> ping(1)"),
        (1, "+1000; -> ping(2)"),
        (1, "+1500; -> ping(1); +400; -> ping(2)"),
    ];
    assert_verdicts(&scratch, "--observe ping,reply", &logs);
    let logs = [
        (0, "+1700; -> ping(1); +990; -> ping(2); +1000; -> ping(3)"),
        (1, "+1700; -> ping(1); +989; -> ping(2)"),
        (1, "+1700; -> ping(1); +1010; -> ping(2); +1001; -> ping(3)"),
        (1, "+1700; -> ping(1); +2000"),
    ];
    assert_verdicts(&scratch, "--observe ping,reply,close --tolerance 5", &logs);
    check(&scratch, "--observe ping,reply", "+1000; -> ping(2)").says(1, "expected: ping(2)\n  came:     ping(1)\n");
}

#[test]
fn what_was_not_all_tried_is_no_mismatch() {
    // Nothing depends on the value of `reply`, so one stands for all.
    check(&Scratch::with(PINGER), "--observe ping", "+1000; -> ping(2)").says(1, "mismatch");
    let scratch = Scratch::with(&PINGER.replace("ping(n)", "ping(if delay = 4711 then 2 else n fi)"));
    check(&scratch, "--observe ping", "+1000; -> ping(1)").ok();
    check(&scratch, "--observe ping --values 'reply(4700:4800)'", "+1000; -> ping(2)").ok();
    check(&scratch, "--observe ping", "+1000; -> ping(2)").says(3, "-:2: no fit was found, but `reply` has too many");
    check(&scratch, "--observe ping --values 'reply(0:2)'", "+1000; -> ping(2)").says(1, "mismatch");

    let counter = "process p; signal add, latch, ask, count(Integer); dcl n, kept Integer;
      start; nextstate s;
      state s;
        input add; task n := n + 1; nextstate -;
        input latch; task kept := n; nextstate -;
        input ask; output count(kept); nextstate -;
    endprocess;";
    let scratch = Scratch::with(counter);
    let flags = "--observe latch,ask,count --max-states 5000";
    check(&scratch, flags, "latch; +1; +1; ask; -> count(9); latch; ask; -> count(11)").ok();
    check(&scratch, flags, "latch; ask; -> count(-1)").says(3, "--max-states");

    let scratch = Scratch::with(&PINGER.replace("output opened;", "task delay := fix(now);"));
    check(&scratch, "--observe ping,reply,close --tolerance 1", "+1700; -> ping(1); +1000; -> ping(2)").ok();
    check(&scratch, "--observe ping,reply", "+1700; -> ping(2)").says(3, "depends on `now`");
}

#[test]
fn a_model_that_reads_the_time_sees_that_of_the_log() {
    let scratch = Scratch::with(&PINGER.replace("ping(n)", "ping(fix(now))"));
    let logs = [(0, "+7; open; -> opened; +995; -> ping(1007)"), (1, "+7; open; -> opened; +995; -> ping(1002)")];
    assert_verdicts(&scratch, "--tolerance 20", &logs);
}

#[test]
fn results_are_stated_or_hidden_with_their_procedure() {
    let scratch = Scratch::with(
        "process p; signal go, alarm; dcl hot Boolean; timer t;
          procedure sense; fpar out reading Boolean; external;
          start; nextstate s;
          state s;
            input go; set(now + 10, t); nextstate -;
            input t; call sense(hot); decision hot; (true): output alarm; (false): enddecision; nextstate -;
        endprocess;",
    );
    for flags in ["--tolerance 20", "--observe go,sense,alarm", "--observe go,sense,alarm --tolerance 2"] {
        let logs = [
            (0, "go; <- sense(true); +10; -> sense; -> alarm; go; <- sense(false); +10; -> sense; +50"),
            (1, "go; <- sense(true); +10; -> sense; +50"),
            (0, "go; +10; -> sense; +50; <- sense(true); go; +10; -> sense; -> alarm"),
        ];
        assert_verdicts(&scratch, flags, &logs);
    }
    let logs = [(0, "+5; <- sense(true); +20; -> sense; -> alarm"), (1, "+5; <- sense(true); +20; -> sense")];
    assert_verdicts(&scratch, "--observe sense,alarm", &logs);
    let logs =
        [(0, "go; +10; -> alarm; go; +10"), (1, "go; +9; -> alarm"), (2, "<- sense(true)"), (2, "go; <- sense(true)")];
    assert_verdicts(&scratch, "--observe go,alarm", &logs);
    check(&scratch, "--observe go,alarm --values 'sense(false)'", "go; +10; -> alarm").says(1, "mismatch");
}

#[test]
fn wrong_flags_and_lines_are_told() {
    let scratch = Scratch::with(PINGER);
    for (flags, log, told) in [
        ("--observe pong", "+1", "`pong` is no input or output of p"),
        ("--observe ping,", "+1", "`` is no input or output"),
        ("--observe ping,reply", "+1; open", ":2: `open` is not among the signals of --observe"),
        ("--observe ping,reply", "+1; ; -> opened", ":3: `opened` is not among the signals of --observe"),
        ("--observe ping --values 'reply(x)'", "+1", "--values reply(x)"),
        ("--values 'reply(1)'", "+1", "--values has no effect"),
        ("--tolerance -1", "+1", "a time of 0 or more"),
        ("--tolerance nan", "+1", "a time of 0 or more"),
        ("--tolerance 1", "open; -> opened; opn", ":3: `opn` is no input"),
    ] {
        check(&scratch, flags, log).says(2, told);
    }
    let scratch = Scratch::with(&PINGER.replace("n + 1", "n - 1"));
    check(&scratch, "--tolerance 5", "open; -> opened; +2000; +1").says(1, "-:3: run-time error");
}

#[test]
fn a_long_log_keeps_few_states_and_is_judged_to_its_end() {
    let scratch = Scratch::with(PINGER);
    let pings = (1..=3000).map(|n| format!("+{}; -> ping({n}); reply(1); ", if n % 2 == 1 { 997 } else { 1003 }));
    let log = String::from_iter(pings);
    let flags = "--observe ping,reply,close --tolerance 3 --max-states 50";
    check(&scratch, flags, &log).says(0, "1 passed, with 6000 inputs");
    check(&scratch, flags, &(log + "+1010; -> ping(3001)")).says(1, "-:9002: mismatch");
    check(&scratch, "--observe open,close,reply --max-states 200", "open; +5000000; close").ok();
}

#[test]
fn a_long_log_passes_though_hidden_inputs_lead_to_states_without_end() {
    let scratch = Scratch::with(&PINGER.replace("input reply(delay);", "input reply; task delay := delay + 1;"));
    let log = String::from_iter((1..=1500).map(|n| format!("+1000; -> ping({n}); ")));
    let flags = "--observe ping --max-states 3000";
    check(&scratch, flags, &log).says(0, "1 passed, with 1500 inputs");
    check(&scratch, flags, &(log + "+1000; -> ping(1)")).says(3, "-:3002: more states fit");
}

/// The lines of a run of [`RACER`] but its delays, each with its exact moment.
fn timed_run(scratch: &Scratch, random: &mut Random) -> Vec<(i64, String)> {
    let trace =
        String::from_iter((0..120).map(|_| ["a\n", "b\n", "c\n"].get(random.below(20)).copied().unwrap_or("+1\n")));
    let scenario = scratch.feed(&format!("sdlc run m.sdl --scenario --seed {}", random.below(1000)), trace).ok();
    let mut now = 0;
    let mut lines = Vec::new();
    for line in scenario.lines().skip(1) {
        if line == "+1" { now += 1 } else { lines.push((now, line.to_owned())) }
    }
    lines.push((now, "# end".to_owned()));
    lines
}

fn log_of(lines: &[(i64, String)]) -> String {
    let mut lines = lines.to_vec();
    lines.sort_by_key(|line| line.0);
    let mut now = 0;
    String::from_iter(lines.iter().map(|(time, line)| match time - std::mem::replace(&mut now, *time) {
        0 => format!("{line}\n"),
        delay => format!("+{delay}\n{line}\n"),
    }))
}

#[test]
fn a_run_passes_with_its_outputs_jittered_and_fails_with_one_moved_too_far() {
    let scratch = Scratch::with(RACER);
    for seed in 0..20 {
        let mut random = Random(seed);
        let mut lines = timed_run(&scratch, &mut random);
        let exact = lines.clone();
        let end = lines.last().unwrap().0;
        let mut last = 0;
        for (time, _) in lines.iter_mut().filter(|line| line.1.starts_with("->")) {
            *time = (*time + random.below(5) as i64 - 2).clamp(last, end);
            last = *time;
        }
        check(&scratch, "--tolerance 0", &log_of(&exact)).ok();
        check(&scratch, "--tolerance 2", &log_of(&lines)).ok();
        lines.retain(|line| !matches!(&line.1[..], "b" | "c" | "-> z"));
        check(&scratch, "--tolerance 2 --observe a,x,y", &log_of(&lines)).ok();

        // `z` answers an input at once, so no other order of timers can excuse it.
        let mut moved = exact;
        if let Some(line) = moved.iter_mut().rfind(|line| line.1 == "-> z") {
            line.0 += 3;
            check(&scratch, "--tolerance 2", &log_of(&moved)).says(1, "mismatch");
        }
    }
}

#[test]
fn a_run_of_any_system_passes_with_some_of_its_signals() {
    let passed = Cell::new(0);
    for_systems(24, Scope { is_small: true, creates: true }, |system| {
        let scratch = lay_out(system);
        let ran = scratch.shell("sdlc run m.sdl -q --random 16 --timed --scenario --max-transitions 200");
        let name = |line: &str| line.trim_start_matches("-> ").split('(').next().unwrap().to_owned();
        let is_signal = |line: &&str| !line.starts_with(['#', '+']);
        let mut names = BTreeSet::from_iter(ran.out.lines().filter(is_signal).map(name));
        let mut random = Random(ran.out.len() as u64);
        names.retain(|_| random.below(3) > 0);
        if ran.status != 0 || names.is_empty() {
            return;
        }
        let log = Vec::from_iter(ran.out.lines().filter(|line| !is_signal(line) || names.contains(&name(line))));
        let limits = "-q --max-transitions 200 --max-states 2000";
        let observed =
            check(&scratch, &format!("{limits} --observe {}", Vec::from_iter(names).join(",")), &log.join("\n"));
        let tolerant = check(&scratch, &format!("{limits} --tolerance 1e9"), &ran.out);
        for tested in [observed, tolerant] {
            assert!(matches!(tested.status, 0 | 3), "{}{}{}", ran.out, tested.out, tested.err);
            passed.set(passed.get() + usize::from(tested.status == 0));
        }
    });
    assert!(passed.get() > 12, "{passed:?}");
}
