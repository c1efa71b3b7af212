//! Flags are the program's business: the library knows none, and a message advises only those of its command.

use crate::helper::{Scratch, project};
use std::path::Path;

/// The words of a text that look like long flags.
fn flags_in(text: &str) -> Vec<&str> {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '-');
    let is_flag = |word: &&str| word.strip_prefix("--").is_some_and(|name| name.starts_with(char::is_alphabetic));
    words.filter(is_flag).collect()
}

fn help(command: &str) -> String {
    Scratch::empty().shell(&format!("sdlc {command} --help")).ok()
}

fn sources_under(folder: &Path, found: &mut Vec<(String, String)>) {
    for entry in folder.read_dir().unwrap() {
        let path = entry.unwrap().path();
        if path.is_file() {
            found.push((path.display().to_string(), std::fs::read_to_string(&path).unwrap()));
        } else if !path.ends_with("src/cli") {
            sources_under(&path, found);
        }
    }
}

#[test]
fn nothing_below_the_program_names_a_flag_or_clap() {
    let commands =
        ["check", "compile", "language", "emit c", "emit promela", "run", "test", "verify", "synth", "report"];
    let helps = commands.map(help).concat();
    let flags = flags_in(&helps);
    assert!(flags.contains(&"--max-states"));
    let mut sources = Vec::new();
    for folder in ["src", "runtime"] {
        sources_under(&project(folder), &mut sources);
    }
    let mut found = Vec::new();
    for (name, text) in &sources {
        // A project's file holds command lines, so the example of one has a flag.
        let lines = text.lines().filter(|line| !line.contains(r#"["verify", "--queue", "2"]"#));
        for line in lines {
            if line.contains("clap") || flags_in(line).iter().any(|word| flags.contains(word)) {
                found.push(format!("{name}: {line}"));
            }
        }
    }
    assert!(found.is_empty(), "{}", found.join("\n"));
}

const FLOODS: &str = "process p; signal go, more; start; nextstate s;
    state s; input go; output more to self; nextstate -;
    input more; output more to self; output more to self; nextstate -; endprocess;";
const SPINS: &str = "process p; dcl n Integer; start; nextstate s;
    state s; input go; again: task n := 1 - n; join again; endprocess;";
const WIDE: &str =
    "process p; dcl n Integer; start; nextstate s; state s; input go(n); output back(n); nextstate -; endprocess;";

#[test]
fn a_message_advises_only_flags_of_its_command() {
    let scratch = Scratch::empty();
    let cases = [
        (FLOODS, "run", "--random 3", Some("--queue")),
        (FLOODS, "report", "--random 3 -o page.html", None),
        (FLOODS, "verify", "", Some("--queue")),
        (SPINS, "run", "--random 3 --max-loops 99", Some("--max-loops")),
        (SPINS, "verify", "--max-loops 99", Some("--max-loops")),
        (WIDE, "compile", "--show supervised", Some("--values")),
        (WIDE, "synth", "", Some("--values")),
    ];
    for (model, command, arguments, advised) in cases {
        scratch.write("m.sdl", model);
        let ran = scratch.shell(&format!("sdlc {command} m.sdl {arguments}"));
        let said = ran.out + &ran.err;
        assert_ne!(ran.status, 0, "{command}: {said}");
        let help = help(command);
        let named = flags_in(&said);
        assert!(named.iter().all(|flag| flags_in(&help).contains(flag)), "{command}: {said}");
        assert!(advised.is_none_or(|flag| named.contains(&flag)), "{command}: {said}");
    }
}
