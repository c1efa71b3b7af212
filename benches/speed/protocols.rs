//! `verify` against SPIN on six kinds of protocol, with the reductions on on both sides, from the source to a verdict.

use crate::bench::{Bench, Outcome, heading};

/// The name of each in `protocols/`, its size, and what is asked of it.
const PROTOCOLS: [(&str, usize, &str); 6] = [
    ("election", 40, "--end true --never node.is_usurper"),
    ("sieve", 40, "--end true --never 'filter.prime = 91'"),
    ("ballot", 10, "--end true --never member.is_overruled"),
    ("permits", 8, "--never 'count(visitor.state = inside) > 2'"),
    (
        "leases",
        6,
        "--end true --never 'count(client.state = writing) > 0 and count(client.state in {reading, writing}) > 1'",
    ),
    ("transfer", 64, "--timed --never server.has_gap"),
];

pub fn protocols(bench: &Bench) -> Outcome {
    if bench.output("spin -V").is_err() {
        println!("Left out: spin is not installed.");
        return Ok(());
    }
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/speed/protocols");
    heading(&["protocol", "SPIN's states", "sdlc's states", "SPIN", "sdlc", "times faster"]);
    let mut ratios = Vec::new();
    for (name, size, property) in PROTOCOLS {
        for extension in ["sdl", "pml"] {
            std::fs::copy(folder.join(name).with_extension(extension), bench.path("m").with_extension(extension))?;
        }
        let ours = format!("sdlc verify m.sdl -D size={size} --queue any {property} --json");
        let peer = format!(
            "spin -DSIZE={size} -a m.pml && cc -w -O2 -DSAFETY -DMEMLIM=8000 -DVECTORSZ=16000 pan.c -o pan && ./pan -n -m{} -w24",
            if size == 40 { 100_000 } else { 10_000_000 }
        );
        let report = bench.output(&peer)?;
        if !report.contains("errors: 0") || report.contains("too small") || report.contains("not completed") {
            return Err(format!("SPIN does not prove {name}: {report}").into());
        }
        let theirs = report.lines().find_map(|line| line.split_once(" states, stored")).unwrap_or_default().0.trim();
        let states = crate::searches::number_in(&bench.output(&ours)?, "states")?;
        let [own, other] = bench.race(&ours, &[peer])?;
        println!("| `{name}({size})` | {theirs} | {states} | {} |", own.against(other));
        ratios.push(other.seconds / own.seconds);
    }
    let mean = ratios.iter().product::<f64>().powf(1.0 / ratios.len() as f64);
    println!("\nGeometric mean {mean:.1}, worst {:.1}.", ratios.iter().copied().fold(f64::INFINITY, f64::min));
    Ok(())
}
