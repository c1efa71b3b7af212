//! `test --generate` with no flags, on models with real messages and on shapes that could make it slow.

use crate::bench::{Bench, Outcome, heading};

const RESTLESS: &str = "process restless; signal go(Integer), again; dcl k Integer; start; nextstate idle;
    state idle; input go(k); decision k > 4; (true): output again to self; nextstate busy; (false): nextstate -; enddecision;
    state busy; input again; output again to self; nextstate -; endprocess;";

fn ring(size: usize) -> String {
    let state = |at: usize| {
        format!("state s{at}; input step; output at({at}); nextstate s{}; input stay; nextstate -;\n", (at + 1) % size)
    };
    let states: String = (0..size).map(state).collect();
    format!("process ring; signal step, stay, at(Integer); start; nextstate s0;\n{states}endprocess;")
}

pub fn generate(bench: &Bench) -> Outcome {
    let root = env!("CARGO_MANIFEST_DIR");
    bench.write("small.sdl", &ring(2000))?;
    bench.write("large.sdl", &ring(20_000))?;
    bench.write("restless.sdl", RESTLESS)?;
    heading(&["model", "suite", "time"]);
    for (name, path) in [
        ("a spacecraft's mode manager", format!("'{root}/benches/speed/suites/modes.sdl'")),
        ("an MQTT client", format!("'{root}/benches/speed/suites/client.sdl'")),
        ("`examples/tftp`", format!("'{root}/examples/tftp/client.sdl'")),
        ("a ring of 2,000 states", "small.sdl".to_owned()),
        ("a ring of 20,000 states", "large.sdl".to_owned()),
        ("a model that never comes to rest", "restless.sdl".to_owned()),
    ] {
        let line = format!("sdlc test {path} -q --generate suite");
        let said = bench.output(&line)?;
        println!("| {name} | {} | {} |", said.lines().next().unwrap_or_default(), bench.measure(&line)?.time());
    }
    Ok(())
}
