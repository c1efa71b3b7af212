//! `synth` on shapes of plant that can make a search or its guards blow up.

use crate::bench::{Bench, Outcome, heading};

/// The SDL and the requirements.
type Plant = [String; 2];

fn system(processes: impl Iterator<Item = String>) -> String {
    format!("system cell; block b;\n{}endblock; endsystem;", String::from_iter(processes))
}

/// It goes on and off by inputs of its own.
fn switch(name: &str) -> String {
    format!(
        "signal {name}_on, {name}_off; process {name}; start; nextstate off;
         state off; input {name}_on; nextstate on; state on; input {name}_off; nextstate off; endprocess;\n"
    )
}

/// Each valve must be shut while its guard is open. All the guards are declared first.
fn interlocks(count: usize) -> Plant {
    let names = ["guard", "valve"].into_iter().flat_map(|kind| (0..count).map(move |k| format!("{kind}{k}")));
    let rule =
        |k| format!("controllable valve{k}_on, guard{k}_off; never valve{k}.state = on and guard{k}.state = off;\n");
    [system(names.map(|name| switch(&name))), (0..count).map(rule).collect()]
}

fn shared_power(count: usize, most: usize) -> Plant {
    let draws = Vec::from_iter((0..count).map(|k| format!("(if pump{k}.state = on then 1 else 0 fi)")));
    let inputs = Vec::from_iter((0..count).map(|k| format!("pump{k}_on")));
    let requirements = format!("controllable {}; always {} <= {most};", inputs.join(", "), draws.join(" + "));
    [system((0..count).map(|k| switch(&format!("pump{k}")))), requirements]
}

/// Three counters in one process. An order is placed, and is delivered when the plant pleases.
fn stocks(top: usize) -> Plant {
    let inputs = |k| {
        format!(
            "input order{k}; task is_due{k} := true; nextstate -; input use{k}; task n{k} := n{k} - 1; nextstate -;
             input deliver{k}; decision is_due{k}; (true): task n{k} := n{k} + 1, is_due{k} := false; (false): enddecision; nextstate -;\n"
        )
    };
    let sdl = format!(
        "process stocks; syntype Level = Integer constants 0:{top} endsyntype; dcl n0, n1, n2 Level, is_due0, is_due1, is_due2 Boolean;
         start; nextstate open; state open;\n{}endprocess;",
        String::from_iter((0..3).map(inputs))
    );
    [sdl, "controllable order0, order1, order2, use0, use1, use2; mark n0 = 0 and n1 = 0 and n2 = 0;".to_owned()]
}

pub fn cells(bench: &Bench) -> Outcome {
    heading(&["plant", "states", "sdlc", "size of the supervisor file"]);
    for (name, [sdl, requirements]) in [
        ("100 interlocks, sensors first", interlocks(100)),
        ("at most 10 of 40 pumps", shared_power(40, 10)),
        ("three counters to 1,000 in one process", stocks(1000)),
    ] {
        bench.write("m.sdl", &sdl)?;
        bench.write("m.req", &requirements)?;
        let line = "sdlc synth m.sdl -q --requirements m.req";
        let said = bench.output(&format!("{line} --supervisor found.req"))?;
        let states: f64 = said.split(' ').nth(2).unwrap_or_default().parse()?;
        let bytes = std::fs::metadata(bench.path("found.req"))?.len();
        println!("| {name} | {states:.1e} | {} | {bytes} bytes |", bench.measure(line)?.both());
    }
    Ok(())
}
