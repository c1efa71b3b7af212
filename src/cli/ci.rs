//! `sdlc ci`. Each check is a process of its own, in the project's folder, so that no way of ending stops the others.

use super::args;
use super::commands::Session;
use super::failure::{Failure, Outcome};
use super::files::Output;
use super::project;
use super::testing::quoted;
use crate::{Check, CheckOutcome, ErrorKind, Project};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::process::{Command, ExitStatus, Stdio};
use std::time::Instant;

/// Of a long output, so many bytes are kept from the start and from the end.
const KEPT_BYTES: u64 = 32 << 10;

fn shortened(mut log: File) -> io::Result<String> {
    let length = log.metadata()?.len();
    let mut bytes = Vec::new();
    log.rewind()?;
    if length > 2 * KEPT_BYTES {
        log.by_ref().take(KEPT_BYTES).read_to_end(&mut bytes)?;
        bytes.extend(format!("\n[{} bytes are left out]\n", length - 2 * KEPT_BYTES).bytes());
        log.seek(SeekFrom::Start(length - KEPT_BYTES))?;
    }
    log.read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// How a check ended, and what it wrote to both streams.
struct Ran {
    verdict: Verdict,
    output: String,
}

enum Verdict {
    Passed,
    Failed,
    /// With the reason.
    NotChecked(String),
}

impl Verdict {
    fn of(status: ExitStatus) -> Verdict {
        match status.code() {
            Some(0) => Verdict::Passed,
            Some(1) => Verdict::Failed,
            Some(2) => Verdict::NotChecked("bad input".to_owned()),
            Some(3) => Verdict::NotChecked("a limit was reached".to_owned()),
            _ => Verdict::NotChecked(format!("it ended with {status}")),
        }
    }
}

impl Ran {
    /// The verdict, and for a check that did not pass the command that repeats it.
    fn headline(&self, check: &Check) -> String {
        let command = Vec::from_iter(check.arguments.iter().map(|word| quoted(word))).join(" ");
        match &self.verdict {
            Verdict::Passed => "passed".to_owned(),
            Verdict::Failed => format!("failed ({}): sdlc {command}", check.place),
            Verdict::NotChecked(reason) => format!("failed, {reason} ({}): sdlc {command}", check.place),
        }
    }

    fn outcome(&self, check: &Check) -> CheckOutcome {
        let text = format!("{}\n{}", self.headline(check), self.output);
        match self.verdict {
            Verdict::Passed => CheckOutcome::Passed,
            Verdict::Failed => CheckOutcome::Failed(text),
            Verdict::NotChecked(_) => CheckOutcome::NotChecked(text),
        }
    }
}

impl Session {
    fn run_check(&self, project: &Project, check: &Check) -> io::Result<Ran> {
        let log = tempfile::tempfile()?;
        let mut command = Command::new(std::env::current_exe()?);
        if self.is_quiet && project::parse(&check.arguments).is_ok_and(|cli| !cli.quiet) {
            command.arg("--quiet");
        }
        command.args(&check.arguments).current_dir(project.folder());
        // This hands on --jobs, and yields to the check's own.
        command.env("RAYON_NUM_THREADS", rayon::current_num_threads().to_string());
        command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log.try_clone()?);
        let verdict = Verdict::of(command.status()?);
        Ok(Ran { verdict, output: shortened(log)? })
    }

    /// It must not replace the model, or a file that a check names.
    fn junit_file(&mut self, project: &Project, args: &args::Ci) -> Outcome<Option<Output>> {
        if args.junit.is_none() {
            return Ok(None);
        }
        self.files.note(project.path());
        for path in project.check_model(&project.reading())?.files {
            self.files.note(&path);
        }
        for word in project.checks().iter().flat_map(|check| &check.arguments[1..]) {
            self.files.note(&project.folder().join(word));
        }
        self.optional(&args.junit)
    }

    pub fn ci(&mut self, args: &args::Ci) -> Outcome {
        let missing = || Failure::bad_input(&format!("there is no {} in this folder or above it", Project::FILE));
        let project = project::open(&project::find().ok_or_else(missing)?)?;
        let checks = project.checks_named(&args.checks)?;
        let junit = self.junit_file(&project, args)?;
        let mut results = Vec::new();
        for check in &checks {
            // The name comes first, to show which check is taking so long.
            self.files.write(None, format!("{}: ", check.name))?;
            let began = Instant::now();
            let ran = self.run_check(&project, check).unwrap_or_else(|error| Ran {
                verdict: Verdict::NotChecked(format!("it cannot be run: {error}")),
                output: String::new(),
            });
            results.push((check, began.elapsed(), ran.outcome(check)));
            let mut text = ran.headline(check) + "\n";
            if args.verbose || !matches!(ran.verdict, Verdict::Passed) {
                text.extend(ran.output.lines().map(|line| format!("    {line}").trim_end().to_owned() + "\n"));
            }
            self.files.write(None, text)?;
        }
        let failed = results.iter().filter(|(.., outcome)| !matches!(outcome, CheckOutcome::Passed)).count();
        self.files.write(None, format!("{} passed, {failed} failed\n", results.len() - failed))?;
        if let Some(file) = junit {
            file.finish_with(project.junit(&results))?;
        }
        if failed == 0 { Ok(()) } else { Err(Failure::said(ErrorKind::Misbehaves)) }
    }
}
