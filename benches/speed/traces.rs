//! Running traces, and compiling large sources.

use crate::bench::{Bench, Outcome, heading};
use crate::shapes::{INPUTS, Random, Shape};
use std::fs::File;
use std::io::{BufWriter, Write};

const RACE: [&str; 5] = ["shape", "C", "sdlc", "times faster", "just reading the file"];

/// Writes the machine as `m.sdl` and `m.c`, and one trace as `t.txt` and `t.bytes`.
fn prepare(bench: &Bench, shape: &Shape, steps: usize) -> Outcome {
    bench.write("m.sdl", &shape.sdl())?;
    bench.write("m.c", &shape.c())?;
    let create = |name: &str| File::create(bench.path(name)).map(BufWriter::new);
    let (mut text, mut bytes, mut random) = (create("t.txt")?, create("t.bytes")?, Random(1));
    for input in (0..steps).map(|_| random.below(shape.inputs as u64)) {
        writeln!(text, "{}", INPUTS[input as usize])?;
        bytes.write_all(&[input as u8])?;
    }
    // Writing back to the disk would otherwise fall into the timed runs.
    Ok(text.into_inner()?.sync_all().and(bytes.into_inner()?.sync_all())?)
}

/// Races `--summary` on `t.packed` against peers that print a line for each count, once the counts are found equal.
fn race_summary(bench: &Bench, title: &str, model: &str, peers: &[String]) -> Outcome {
    bench.output(&format!("sdlc pack {model} --trace t.txt -o t.packed"))?;
    let ours = format!("sdlc run {model} --trace t.packed --summary");
    let summary: serde_json::Value = serde_json::from_str(&bench.output(&ours)?)?;
    for (output, count) in bench.output(&peers[0])?.lines().filter_map(|line| line.split_once(' ')) {
        if summary["outputs"][output].as_u64().unwrap_or(0) != count.parse::<u64>()? {
            return Err(format!("{title}: the counts of `{output}` differ").into());
        }
    }
    let [ours, peer] = bench.race(&ours, peers)?;
    println!("| {title} | {} | {} |", ours.against(peer), bench.reading("t.packed")?.time());
    Ok(())
}

fn race_text(bench: &Bench, title: &str, model: &str, peers: &[String]) -> Outcome {
    let ours = format!("sdlc run {model} --trace t.txt");
    bench.agree(&ours, &peers[0])?;
    let [ours, peer] = bench.race(&ours, peers)?;
    println!("| {title} | {} | {} |", ours.against(peer), bench.reading("t.txt")?.time());
    Ok(())
}

pub fn packed(bench: &Bench) -> Outcome {
    heading(&RACE);
    [Shape::small(), Shape::counters(), Shape::paper(), Shape::large(), Shape::wide()].iter().try_for_each(|shape| {
        prepare(bench, shape, 100_000_000)?;
        race_summary(bench, shape.name, "m.sdl", &bench.peers("m.c", "count < t.bytes")?)
    })
}

pub fn text(bench: &Bench) -> Outcome {
    heading(&RACE);
    [Shape::small(), Shape::wide()].iter().try_for_each(|shape| {
        prepare(bench, shape, 30_000_000)?;
        race_text(bench, shape.name, "m.sdl", &bench.peers("m.c", "< t.txt")?)
    })
}

pub fn protocol(bench: &Bench) -> Outcome {
    bench.write("handshake.sdl", include_str!("../../examples/handshake.sdl"))?;
    bench.write("handshake.asn", include_str!("../../examples/handshake.asn"))?;
    bench.write("host.c", include_str!("handshake_host.c"))?;
    bench.output("sdlc run handshake.sdl --random 20000000 --record t.txt --summary")?;
    bench.output("sdlc emit c handshake.sdl --main -o driven.c && sdlc emit c handshake.sdl -o handshake.c")?;
    heading(&[&["trace"], &RACE[1..]].concat());
    race_text(bench, "text", "handshake.sdl", &bench.peers("driven.c", "< t.txt")?)?;
    let hosts = bench.peers("host.c", "< t.records")?;
    bench.output(&hosts[0].replace("<", "convert < t.txt >"))?;
    race_summary(bench, "packed", "handshake.sdl", &hosts)
}

pub fn memory(bench: &Bench) -> Outcome {
    prepare(bench, &Shape::small(), 10_000_000)?;
    heading(&["lines on a pipe", "time and peak memory"]);
    for copies in [1, 30] {
        let cost = bench.measure(&format!("cat {} | sdlc run m.sdl", "t.txt ".repeat(copies)))?;
        println!("| {} million | {} |", 10 * copies, cost.both());
    }
    Ok(())
}

pub fn source(bench: &Bench) -> Outcome {
    const COMMANDS: [&str; 4] = ["check", "compile", "emit c", "run --engine jit --trace t.txt"];
    heading(&["lines", "`check`", "`compile`", "`emit c`", "`run --engine jit`"]);
    for states in [2100, 210] {
        let shape = Shape::random("", states, 64);
        prepare(bench, &shape, 10_000)?;
        let costs = COMMANDS.iter().map(|command| Ok(bench.measure(&format!("sdlc {command} m.sdl"))?.both()));
        println!("| {} | {} |", shape.sdl().lines().count(), costs.collect::<Outcome<Vec<_>>>()?.join(" | "));
    }
    let builds: Vec<_> = bench.compilers().iter().map(|compiler| format!("{compiler} -w -O2 m.c")).collect();
    let [ours, peer] = bench.race(&format!("sdlc {} m.sdl", COMMANDS[3]), &builds)?;
    println!();
    heading(&["only compiling the smaller one's C", "sdlc, to the end of the run", "times faster"]);
    println!("| {} |", ours.against(peer));
    Ok(())
}
