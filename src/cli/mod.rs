//! The program: arguments, files and messages. No other part prints.

mod args;
mod compile;
mod emit;
mod failure;
mod files;
mod machine;
mod report;
mod run;
mod synth;
mod verify;

use crate::base::diagnostic::{Diagnostic, Severity};
use crate::base::source::Sources;
use crate::project::load::Loader;
use crate::project::{self, Compiled, Rejected, Request};
use args::{CheckFormat, Cli, Command};
use clap::{CommandFactory, Parser};
use failure::{Failure, Outcome, Status};
use files::Files;
use serde_json::json;
use std::process::ExitCode;

/// Commands other than `check` show only the first few warnings.
const WARNINGS_IN_PASSING: usize = 10;

/// What the commands share.
struct Context {
    is_quiet: bool,
    files: Files,
}

pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let outcome = project::with_deep_stack(|| dispatch(cli))
        .unwrap_or_else(|error| Err(Failure::limit(format!("cannot start a thread: {error}"))));
    let Failure { status, message } = outcome.err().unwrap_or(Failure::said(Status::Done));
    message.into_iter().for_each(|message| failure::print(&[Diagnostic::unplaced(message)], &Sources::default()));
    ExitCode::from(status as u8)
}

fn dispatch(cli: Cli) -> Outcome {
    let (context, jobs) =
        (&mut Context { is_quiet: cli.quiet, files: Files::default() }, cli.jobs.map_or(0, usize::from));
    // This thread joins the pool, so that handing out work never waits for another to wake.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(jobs).use_current_thread().stack_size(16 << 20);
    pool.build_global()
        .map_err(|error| Failure::limit(format!("cannot start threads: {error}; --jobs 1 needs none")))?;
    match cli.command {
        Command::Check(args) => check(context, &args),
        Command::Compile(args) => compile::compile(context, &args),
        Command::Language(args) => compile::language(context, &args),
        Command::Emit(args::Emit::C(args)) => emit::c(context, &args),
        Command::Emit(args::Emit::Promela(args)) => emit::promela(context, &args),
        Command::Run(args) => run::run(context, &args),
        Command::Pack(args) => run::pack(context, &args),
        Command::Verify(args) => verify::verify(context, &args),
        Command::Synth(args) => synth::synth(context, &args),
        Command::Report(args) => report::report(context, &args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "sdlc", &mut script);
            context.files.write(None, script)
        }
    }
}

/// The conditions of some flags, in the order given.
fn conditions(flags: &[(&'static str, &[String])]) -> Vec<(&'static str, String)> {
    flags.iter().flat_map(|(flag, texts)| texts.iter().map(|text| (*flag, text.clone()))).collect()
}

impl Context {
    fn read(&mut self, model: &args::Model, conditions: Vec<(&'static str, String)>) -> Result<Compiled, Rejected> {
        let mut loader = Loader::default();
        loader.add_paths(&model.paths);
        self.files.note_inputs(&loader.paths);
        project::compile(loader, &Request { conditions, process: model.process.clone() })
    }

    fn load(&mut self, model: &args::Model, conditions: Vec<(&'static str, String)>) -> Outcome<Compiled> {
        let compiled = self.read(model, conditions).map_err(|mut rejected| {
            rejected.diagnostics.retain(|diagnostic| diagnostic.severity == Severity::Error);
            failure::print(&rejected.diagnostics, &rejected.sources);
            Failure::said(Status::BadInput)
        })?;
        let (shown, rest) = compiled.warnings.split_at(compiled.warnings.len().min(WARNINGS_IN_PASSING));
        if !self.is_quiet {
            failure::print(shown, &compiled.sources);
            rest.first()
                .inspect(|_| failure::say(&format!("and {} more warnings, which `sdlc check` lists", rest.len())));
        }
        Ok(compiled)
    }
}

fn check(context: &mut Context, args: &args::Check) -> Outcome {
    let (sources, mut diagnostics, outcome) = match context.read(&args.model, Vec::new()) {
        Ok(compiled) => (compiled.sources, compiled.warnings, Ok(())),
        Err(rejected) => (rejected.sources, rejected.diagnostics, Err(Failure::said(Status::BadInput))),
    };
    let errors = diagnostics.iter().filter(|diagnostic| diagnostic.severity == Severity::Error).count();
    let output = args.model.output.as_deref();
    match args.format {
        CheckFormat::Json => {
            let all: Vec<_> = diagnostics.iter().map(|diagnostic| diagnostic.to_json(&sources)).collect();
            context.files.write(
                output,
                crate::emit::json::layout(
                    &json!({"format": 1, "errors": errors, "warnings": all.len() - errors, "diagnostics": all}),
                ),
            )?;
        }
        CheckFormat::Text => {
            output.iter().try_for_each(|path| {
                context.files.write(
                    Some(path),
                    diagnostics.iter().map(|diagnostic| diagnostic.to_text(&sources)).collect::<String>(),
                )
            })?;
            diagnostics.truncate(if context.is_quiet { errors } else { usize::MAX });
            failure::print(&diagnostics, &sources);
        }
    }
    outcome
}
