//! A `Machine` that is given typed inputs one at a time, beside a packed run of the same trace.

use crate::bench::{Bench, Outcome, heading};
use crate::traces;
use serde::Serialize;
use std::hint::black_box;
use std::time::Instant;

const EVENTS: usize = 20_000_000;

#[derive(Serialize)]

enum Request {
    Window { floor: u16, ceiling: u16 },
    Clear(u8),
    Survey(u8),
}

#[derive(Serialize)]
enum Key {
    Letter(char),
    Erase(u8),
    Recall,
    Enter,
}

/// Those of all the models.
#[derive(Serialize)]
enum Input {
    #[serde(skip)]
    Wait(u16),
    Measure {
        cell: u8,
        voltage: u16,
        heat: i8,
    },
    Ask(Request),
    Post {
        address: u16,
        weight: u16,
    },
    Deposit(u8, u8),
    Collect(u8, u8),
    Land,
    Hold(u16),
    Barometer(u16),
    Sense {
        x: i16,
        y: i16,
        z: i16,
    },
    Unplug(u8),
    Frame(u8, u16, u16),
    Press(Key),
    Fault(u8),
    Button(u8),
    Dose(u8),
    Reading(u16),
}

fn input(line: &str) -> Outcome<Input> {
    if let Some(letter) = line.strip_prefix("press(letter : '").and_then(|rest| rest.chars().next()) {
        return Ok(Input::Press(Key::Letter(letter)));
    }
    let numbers = line.split(|each: char| !each.is_ascii_digit() && each != '-').filter_map(|word| word.parse().ok());
    let mut numbers = numbers.chain([0_i32; 3]);
    let [a, b, c] = [(); 3].map(|()| numbers.next().unwrap_or(0));
    let mut words = line.split(|each: char| !each.is_ascii_alphabetic());
    Ok(match (words.next().unwrap_or(""), words.next().unwrap_or("")) {
        ("", _) => Input::Wait(a as u16),
        ("measure", _) => Input::Measure { cell: a as u8, voltage: b as u16, heat: c as i8 },
        ("ask", "window") => Input::Ask(Request::Window { floor: a as u16, ceiling: b as u16 }),
        ("ask", "clear") => Input::Ask(Request::Clear(a as u8)),
        ("ask", "survey") => Input::Ask(Request::Survey(a as u8)),
        ("post", _) => Input::Post { address: a as u16, weight: b as u16 },
        ("deposit", _) => Input::Deposit(a as u8, b as u8),
        ("collect", _) => Input::Collect(a as u8, b as u8),
        ("land", _) => Input::Land,
        ("hold", _) => Input::Hold(a as u16),
        ("barometer", _) => Input::Barometer(a as u16),
        ("sense", _) => Input::Sense { x: a as i16, y: b as i16, z: c as i16 },
        ("unplug", _) => Input::Unplug(a as u8),
        ("frame", _) => Input::Frame(a as u8, b as u16, c as u16),
        ("press", "erase") => Input::Press(Key::Erase(a as u8)),
        ("press", "recall") => Input::Press(Key::Recall),
        ("press", "enter") => Input::Press(Key::Enter),
        ("fault", _) => Input::Fault(a as u8),
        ("button", _) => Input::Button(a as u8),
        ("dose", _) => Input::Dose(a as u8),
        ("reading", _) => Input::Reading(a as u16),
        _ => return Err(format!("no input for `{line}`").into()),
    })
}

/// The seconds that it takes to compile the model and to run the inputs, and the outputs that come.
fn step_through(model: &std::path::Path, inputs: &[Input]) -> Outcome<(f64, u64)> {
    let began = Instant::now();
    let mut machine = sdlc::Model::load([model])?.control().machine(0)?;
    let mut count = machine.begin()?.count() as u64;
    for input in inputs {
        let outputs = match input {
            Input::Wait(delay) => machine.elapse(f64::from(*delay))?,
            signal => machine.send(signal)?,
        };
        for output in outputs {
            black_box(output.name());
            count += 1;
        }
    }
    Ok((began.elapsed().as_secs_f64(), count))
}

pub fn library(bench: &Bench) -> Outcome {
    heading(&["model", "packed run, for each event", "`Machine`", "times as long"]);
    for workload @ (name, _) in &traces::WORKLOADS {
        traces::write_trace(bench, workload, EVENTS)?;
        bench.output(&format!("sdlc pack {name}.sdl --trace t.txt -o t.packed"))?;
        let inputs = std::fs::read_to_string(bench.path("t.txt"))?.lines().map(input).collect::<Outcome<Vec<_>>>()?;
        let line = format!("sdlc run {name}.sdl --trace t.packed --summary");
        let summary: serde_json::Value = serde_json::from_str(&bench.output(&line)?)?;
        let counted: u64 =
            summary["outputs"].as_object().into_iter().flatten().filter_map(|each| each.1.as_u64()).sum();
        let packed = bench.measure(&line)?.seconds;
        let mut best = f64::INFINITY;
        for _ in 0..3 {
            let (seconds, count) = step_through(&bench.path(&format!("{name}.sdl")), &inputs)?;
            if count != counted {
                return Err(format!("{name}: the machine gave {count} outputs, and the run {counted}").into());
            }
            best = best.min(seconds);
        }
        let each = |seconds: f64| seconds * 1e9 / inputs.len() as f64;
        println!("| {name} | {:.1} ns | {:.1} ns | {:.1} |", each(packed), each(best), best / packed);
    }
    Ok(())
}
