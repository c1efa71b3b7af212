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
    [Shape::small(), Shape::counters(), Shape::paper(), Shape::large(), Shape::wide(), Shape::products()]
        .iter()
        .try_for_each(|shape| {
            prepare(bench, shape, 100_000_000)?;
            race_summary(bench, shape.name, "m.sdl", &bench.peers("m.c", "count < t.bytes")?)
        })
}

pub fn text(bench: &Bench) -> Outcome {
    heading(&RACE);
    [Shape::small(), Shape::wide(), Shape::products()].iter().try_for_each(|shape| {
        prepare(bench, shape, 30_000_000)?;
        race_text(bench, shape.name, "m.sdl", &bench.peers("m.c", "< t.txt")?)
    })
}

/// A model in `models/`, and what draws a line of its trace.
type Workload = (&'static str, fn(&mut Random) -> String);

const WORKLOADS: [Workload; 3] = [
    ("battery", |random| match (random.below(50), random.below(24)) {
        (0, _) => format!("ask(window : {{floor {}, ceiling {}}})", 2800 + random.below(300), 3900 + random.below(300)),
        (1, cell) => format!("ask(survey : {cell})"),
        (2..7, cell) => format!("ask(clear : {cell})"),
        (_, cell) => {
            let (voltage, heat) = (2500 + random.below(2000), random.below(72) as i64 - 10);
            format!("measure({{cell {cell}, voltage {voltage}, heat {heat}}})")
        }
    }),
    ("courier", |random| match random.below(3) {
        0 => format!("+{}", 1 + random.below(30)),
        _ => format!("post({{address {}, weight {}}})", random.below(10_000), random.below(10_000)),
    }),
    ("lockers", |random| {
        let name = if random.below(4) == 0 { "deposit" } else { "collect" };
        format!("{name}({}, {})", random.below(200), random.below(4))
    }),
];

/// Copies the models, and writes one's trace as `t.txt` and, for its peers, as `t.records`. Gives those peers.
fn prepare_model(bench: &Bench, (name, line): &Workload) -> Outcome<Vec<String>> {
    bench.output(&format!("cp '{}'/benches/speed/models/* .", env!("CARGO_MANIFEST_DIR")))?;
    let (mut text, mut random) = (BufWriter::new(File::create(bench.path("t.txt"))?), Random(1));
    (0..20_000_000).try_for_each(|_| writeln!(text, "{}", line(&mut random)))?;
    text.into_inner()?.sync_all()?;
    let peers = bench.peers(&format!("{name}.c"), "< t.txt")?;
    bench.output(&format!("{} convert > t.records && sync t.records", peers[0]))?;
    Ok(peers)
}

fn counting(peers: &[String]) -> Vec<String> {
    peers.iter().map(|peer| peer.replace("< t.txt", "count < t.records")).collect()
}

pub fn models(bench: &Bench) -> Outcome {
    heading(&[&["model and trace"], &RACE[1..]].concat());
    WORKLOADS.iter().try_for_each(|workload @ (name, _)| {
        let (model, peers) = (format!("{name}.sdl"), prepare_model(bench, workload)?);
        race_text(bench, &format!("`{name}`, text"), &model, &peers)?;
        race_summary(bench, &format!("`{name}`, packed"), &model, &counting(&peers))
    })
}

/// Scenarios and coverage beside a plain run, and a campaign on two cores beside one.
pub fn testing(bench: &Bench) -> Outcome {
    let cells = ["model", "`run`, text", "`test`", "with `--coverage`", "`run`, packed", "with `--coverage`"];
    heading(&[&cells[..], &["seeds, one core", "two", "times faster"]].concat());
    let folder = env!("CARGO_MANIFEST_DIR");
    for name in [
        "examples/paper",
        "benches/speed/models/battery",
        "benches/speed/models/courier",
        "benches/speed/models/lockers",
    ] {
        let (model, run) = (format!("'{folder}/{name}.sdl'"), format!("sdlc run '{folder}/{name}.sdl'"));
        bench.output(&format!(
            "{run} --random 20000000 --timed --scenario -o t.scenario && grep -v '^->' t.scenario > t.txt &&
             sdlc pack {model} --trace t.txt -o t.packed && sync"
        ))?;
        let race = |trace| {
            bench.race(&format!("{run} --trace {trace} --coverage c.info"), &[format!("{run} --trace {trace}")])
        };
        let ([covered, text], [counted, packed]) = (race("t.txt")?, race("t.packed --summary")?);
        let (tested, seeds) = (
            bench.measure(&format!("sdlc test {model} t.scenario"))?,
            format!("{run} --random 100000 --timed --seeds 1:300"),
        );
        let [two, one] = bench.race(&format!("{seeds} --jobs 2"), &[format!("{seeds} --jobs 1")])?;
        let times = [text.time(), tested.both(), covered.time(), packed.time(), counted.time(), two.against(one)];
        println!("| {} | {} |", name.rsplit('/').next().unwrap_or(name), times.join(" | "));
    }
    Ok(())
}

pub fn embedded(bench: &Bench) -> Outcome {
    heading(&[
        "model",
        "code by hand",
        "code of sdlc",
        "state by hand",
        "state of sdlc",
        "time by hand",
        "time of sdlc",
        "times faster",
    ]);
    WORKLOADS.iter().try_for_each(|workload @ (name, _)| {
        let peers = counting(&prepare_model(bench, workload)?);
        bench.output(&format!("sdlc emit c {name}.sdl --style embedded --queue 2 --header m.h -o m.c"))?;
        bench.write("both.c", &format!("#define MODEL_{name}\n#include \"m.c\"\n#include \"embedded.c\"\n"))?;
        let ours = &bench.peers("both.c", "< t.records")?[0];
        bench.agree(ours, &format!("{} | cut -d' ' -f2", peers[0]))?;
        let [time, peer] = bench.race(ours, &peers[..1])?;
        bench
            .output(&format!("sed s/host.h/firmware.h/ {name}.c > hand.c && echo 'struct Machine machine;' >> m.c"))?;
        let sizes = |file: &str| -> Outcome<Vec<u64>> {
            let table = bench.output(&format!(
                "clang --target=thumbv6m-none-eabi -ffreestanding -w -Os -c {file}.c && size {file}.o"
            ))?;
            Ok(table.split_whitespace().filter_map(|word| word.parse().ok()).collect())
        };
        let (hand, made) = (sizes("hand")?, sizes("m")?);
        println!(
            "| `{name}` | {} | {} | {} | {} | {} |",
            hand[0],
            made[0],
            hand[1] + hand[2],
            made[1] + made[2],
            time.against(peer)
        );
        Ok(())
    })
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
