//! `synth` on systems.

use crate::generate::{Features, Generator, seeds};
use crate::helper::*;

fn sizes(scratch: &Scratch, arguments: &str) -> [String; 3] {
    let text = scratch.shell(&format!("sdlc synth {arguments} --json")).out;
    ["states", "transitions", "disabled"]
        .map(|key| text.split(&format!("\"{key}\":")).nth(1).expect(&text).split(',').next().unwrap().to_owned())
}

#[test]
fn the_plants_of_the_literature_have_their_published_sizes() {
    let scratch = Scratch::new();
    for (name, wanted) in [("transfer_line", ["28", "65"]), ("vehicles", ["4406", "11338"])] {
        let found = sizes(&scratch, &format!("examples/{name}.sdl --requirements examples/{name}.req -o m.sdl"));
        assert_eq!(found[..2], wanted);
        scratch.shell("sdlc verify m.sdl --patient").says(0, "holds");
        scratch.build_c();
        let ran = scratch.shell("sdlc run m.sdl --random 5000 --record t").ok();
        assert_eq!(scratch.shell("./m < t").ok(), ran);
    }
}

/// A requirement that says nothing still calls for the symbolic search.
#[test]
fn the_symbolic_search_agrees_with_the_explicit_one() {
    let mut found = 0;
    for mut random in seeds(24) {
        let features = Features { parameters: random.draw(2), leaks: true, ..Features::default() };
        let (process, level) = (Generator::process(random.0, features), random.below(4));
        let controllable = random.pick(&["a,b,c", "a,b,c", "a,b", "b,c"]);
        let [explicit, symbolic] = ["", "--need 'a needs true'"].map(|need| {
            let goals = format!("--never 'v0 = {level} and v2 = 0' --mark 'state = s0' {need}");
            sizes(&Scratch::with(&process), &format!("m.sdl --controllable {controllable} {goals} -o safe.sdl"))
        });
        assert_eq!(explicit, symbolic, "{process}");
        found += usize::from(explicit[0] != "0");
    }
    assert!(found > 4);
}

fn line(machines: usize) -> (String, String) {
    let each = |k: usize| {
        format!(
            "signal start{k}, done{k}, put{k}, take{k};
             process machine{k}; start; nextstate idle; state idle; input start{k}; {} nextstate busy;
               state busy; input done{k}; output put{k}; nextstate idle; endprocess;
             process buffer{k}; dcl held Parts; start; nextstate open; state open;
               input put{k}; task held := held + 1; nextstate -; input take{k}; task held := held - 1; nextstate -; endprocess;\n",
            if k > 0 { format!("output take{};", k - 1) } else { String::new() }
        )
    };
    let parts: String = (0..machines).map(each).collect();
    let starts = Vec::from_iter((0..machines).map(|k| format!("start{k}"))).join(",");
    (
        format!("system line; syntype Parts = Integer constants 0:3 endsyntype; block b; {parts} endblock; endsystem;"),
        format!("m.sdl --controllable {starts},take{}", machines - 1),
    )
}

#[test]
fn a_count_is_exact_past_64_bits_and_a_guard_speaks_of_its_own_buffers() {
    let (text, arguments) = line(25);
    let scratch = Scratch::with(&text);
    // A machine is idle with any level, or busy with room for one more.
    assert_eq!(sizes(&scratch, &arguments)[0], 7u128.pow(25).to_string());
    let said = scratch.shell(&format!("sdlc synth {arguments}")).ok();
    assert!(said.contains("input start7: only if buffer6.held > 0 and buffer7.held < 3\n"), "{said}");
}

#[test]
fn no_supervisor_for_a_system_has_its_reason() {
    Scratch::with(&line(2).0)
        .shell("sdlc synth m.sdl --controllable start1,take1")
        .says(1, "`start0 done0 start0 done0 start0 done0 start0 done0` lead to a run-time error: value 4");
}

#[test]
fn an_input_can_need_a_condition() {
    let (text, arguments) = line(2);
    let scratch = Scratch::with(&text);
    scratch.shell(&format!("sdlc synth {arguments} --need 'start1 needs buffer0.held >= 2' -o safe.sdl")).ok();
    let state_after = |trace| scratch.feed("sdlc run safe.sdl --summary", trace).json()["final"]["machine1"].clone();
    assert_eq!(state_after("start0\ndone0\nstart1\n")["state"], "idle");
    assert_eq!(state_after("start0\ndone0\nstart0\ndone0\nstart1\n")["state"], "busy");
    scratch.shell(&format!("sdlc synth {arguments} --need 'strat1 needs true'")).says(2, "did you mean `start1`");
}

#[test]
fn a_process_that_only_watches_forbids_an_order() {
    let scratch = Scratch::with(
        "system lock; signal open_a, open_b, saw_a, saw_b; block b;
           process gates; start; nextstate s; state s;
             input open_a; output saw_a; nextstate -; input open_b; output saw_b; nextstate -; endprocess;
           process turns; start; nextstate a_next;
             state a_next; input saw_a; nextstate b_next; input saw_b; nextstate wrong;
             state b_next; input saw_b; nextstate a_next; input saw_a; nextstate wrong;
             state wrong; endprocess;
         endblock; endsystem;",
    );
    scratch
        .shell("sdlc synth m.sdl --controllable open_a,open_b --never 'turns.state = wrong' -o safe.sdl")
        .says(0, "2 states, 2 transitions, 2 disabled");
    scratch.shell("sdlc verify safe.sdl --patient --never 'turns.state = wrong'").says(0, "holds");
}

#[test]
fn exports_keep_the_components_apart() {
    let scratch = Scratch::with(&line(2).0);
    for (format, heading) in [("gen", "<Generator "), ("wmod", "<SimpleComponent "), ("cif", " automaton ")] {
        let text = scratch.shell(&format!("sdlc compile m.sdl --format {format} --controllable start0,start1")).ok();
        assert_eq!(text.matches(heading).count(), 5, "{text}");
    }
}

#[test]
fn a_remote_call_is_part_of_its_event() {
    let scratch = Scratch::with(
        "system s; signal go, drain; remote procedure fill; block b;
           process pump; imported procedure fill; start; nextstate i; state i; input go; call fill; nextstate i; endprocess;
           process tank; syntype Level = Integer constants 0:5 endsyntype; dcl level Level;
             exported procedure fill; start; task level := level + 1; return; endprocedure;
             start; nextstate i; state i; input drain; task level := 0; nextstate -; endprocess;
         endblock; endsystem;",
    );
    scratch
        .shell("sdlc synth m.sdl -q --controllable go --need 'go needs tank.level < 2'")
        .says(0, "input go: only if tank.level < 2");
}
