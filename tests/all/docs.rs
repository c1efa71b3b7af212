//! The commands that the README and the docs show work, and print what they are shown to print.

use crate::helper::*;

#[test]
fn every_shown_command_runs() {
    let mut count = 0;
    for page in files("docs", "md").into_iter().chain([project("README.md")]) {
        let (scratch, text) = (Scratch::new(), std::fs::read_to_string(&page).unwrap());
        scratch.shell("mkdir docs").ok();
        // A block such as ```sdl lamp.sdl is a file that the reader is to write.
        for (heading, rest) in text.split("\n```").filter_map(|block| block.split_once('\n')) {
            heading.split_once(' ').into_iter().for_each(|(_, name)| scratch.write(name, format!("{rest}\n")));
        }
        for session in text.split("```console\n").skip(1).map(|rest| format!("\n{}", rest.split("```").next().unwrap()))
        {
            for (line, shown) in
                session.split("\n$ ").skip(1).map(|entry| entry.split_once('\n').unwrap_or((entry, "")))
            {
                let ran = scratch.shell(&line.replace("cargo run --release --", "sdlc"));
                let is_there = |wanted: &str| {
                    wanted == "..." || ran.out.lines().chain(ran.err.lines()).any(|found| found == wanted)
                };
                assert!(
                    ran.status < 2 && shown.lines().all(is_there),
                    "{}: {line}\n{}{}",
                    page.display(),
                    ran.out,
                    ran.err
                );
                count += 1;
            }
        }
        if page.ends_with("README.md") {
            assert!(text.contains(&scratch.read("paper.c")));
            assert!(text.contains(scratch.read("examples/paper.sdl").split_once('\n').unwrap().1));
            assert_eq!(scratch.read("docs/paper.svg"), std::fs::read_to_string(project("docs/paper.svg")).unwrap());
        }
    }
    assert!(count > 10);
}

#[test]
fn every_commands_help_has_an_example_that_runs() {
    let scratch = Scratch::new();
    for command in [
        "",
        "check",
        "compile",
        "language",
        "emit c",
        "emit promela",
        "run",
        "test",
        "merge",
        "pack",
        "verify",
        "synth",
        "report",
        "ci",
        "completions",
    ] {
        let help = scratch.shell(&format!("sdlc {command} --help")).ok();
        assert_eq!(help.lines().nth(2), Some("Example:"), "{command}");
        scratch.shell(help.split("Example:\n").nth(1).unwrap().lines().next().unwrap()).ok();
    }
}
