//! A program that uses all of the first release's Rust interface. It must go on compiling, unchanged.

use sdlc::{Automaton, Control, Error, ErrorKind, Kind, Languages, Machine, Model, State, Transition};

const GATE: &str = "use Sizes comment 'sizes.asn'; process gate; dcl n Small, idle Boolean;
    procedure weigh; fpar in given Small, out heavier Small; external;
    start; output ready; nextstate shut; state shut; input push(n); call weigh(n, n); output passed(n); nextstate -; endprocess;";
const SIZES: &str = "Sizes DEFINITIONS ::= BEGIN Small ::= INTEGER (0..3) END";

fn is_shared<T: Send + Sync + std::fmt::Debug>(_: &T) {}

#[test]
fn models_and_their_automata() -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
    let model: Model = Model::load([concat!(env!("CARGO_MANIFEST_DIR"), "/examples/paper.sdl")])?;
    let (processes, inputs, warnings): (Vec<&str>, Vec<&str>, Vec<String>) =
        (model.processes(), model.inputs(), model.warnings());
    assert_eq!((processes, inputs, warnings.len()), (vec!["example"], vec!["a"], 0));
    let control: Control = model.control().with_max_states(20);
    is_shared(&model);
    is_shared(&control);

    let sizes = [Kind::Plant, Kind::Supervisor, Kind::Modified, Kind::Supervised]
        .map(|kind| control.automaton("example", kind).map(|table| table.states.len()).ok());
    assert_eq!(sizes, [2, 20, 16, 16].map(Some));
    let Automaton { states, initial, transitions, .. } = control.automaton("example", Kind::Supervised)?;
    let State { name, values, is_transient, .. } = states[initial].clone();
    assert_eq!((name.as_str(), values, is_transient), ("I", vec!["v = 0".to_owned()], false));
    let Transition { from, to, input, branch, outputs, is_enabled, .. } = transitions[0].clone();
    assert_eq!((from, to, input.as_str(), branch, outputs, is_enabled), (0, 1, "a", false, vec!["m".to_owned()], true));
    let Languages { input, output, combined, .. } = control.languages(Some("state = I and v = 2"))?;
    assert_eq!([input, output, combined], ["a^2 (a^14)*", "m^2 (m^6 n^7 m)*", "(a/m)^2 ((a/m)^6 (a/n)^7 a/m)*"]);
    assert!(control.emit_c(true)?.contains("int main(") && !control.emit_c(false)?.contains("int main("));

    let too_large: Error = model.control().with_max_states(3).automaton("example", Kind::Supervisor).unwrap_err();
    is_shared(&too_large);
    assert_eq!(too_large.clone().kind(), ErrorKind::Limit);
    let misspelt = Model::parse("m.sdl", "process").unwrap_err();
    assert!(misspelt.kind() == ErrorKind::BadInput && misspelt.to_string().contains("m.sdl"));
    let _program: fn() -> std::process::ExitCode = sdlc::main;
    Ok(())
}

#[test]
fn machines() -> Result<(), Error> {
    let model = Model::from_files(&[("gate.sdl", GATE.as_bytes()), ("sizes.asn", SIZES.as_bytes())])?;
    let (control, asked, mut heard) = (model.control(), std::cell::Cell::new(0), Vec::new());
    let mut machine: Machine = control.machine(7)?;
    machine
        .supply("weigh", |given: &[String]| vec![(asked.replace(1) + given[0].parse::<i32>().unwrap()).to_string()])?;
    assert_eq!((machine.start()?, machine.step("push(2)")?), (vec!["ready".to_owned()], vec!["passed(2)".to_owned()]));
    machine.run(std::io::Cursor::new("push(0)\npush(1)\n"), |line: &str| heard.push(line.to_owned()))?;
    assert_eq!(heard, ["passed(1)", "passed(2)"]);
    assert_eq!((machine.state("gate"), machine.value("gate", "n")), (Some("shut"), Some("2".to_owned())));
    assert_eq!(machine.step("push(3)").unwrap_err().kind(), ErrorKind::Misbehaves);
    assert!(machine.take_outputs().is_empty());
    Ok(())
}
