//! `emit c` and `emit promela`.

use super::failure::{Failure, Outcome, Status};
use super::{Context, args, conditions};
use crate::emit::{c, promela};

pub fn c(context: &mut Context, args: &args::EmitC) -> Outcome {
    let compiled = context.load(&args.model, Vec::new())?;
    let options = c::Options { main: args.main, prefix: &args.prefix, limits: args.work.limits(args.queue) };
    let emitted = c::emit(&compiled.control_models(), &compiled.sources, &options).map_err(|c::QueuesTooLarge| {
        Failure::limit("the queues would be too large for a C program's static data; shorten them with --queue")
    })?;
    let source = context.files.create(args.model.output.as_deref())?;
    args.header.iter().try_for_each(|path| context.files.write(Some(path), &emitted.header))?;
    source.finish_with(emitted.source)
}

pub fn promela(context: &mut Context, args: &args::EmitPromela) -> Outcome {
    let compiled =
        context.load(&args.model, conditions(&[("--never", &args.never), ("--end", args.end.as_slice())]))?;
    let (never, end) = compiled.conditions.split_at(args.never.len());
    let environment = crate::verify::environment(&compiled.program, &args.environment.narrowing());
    let options = promela::Options { queue: args.queue as usize, never, end: end.first(), patient: args.patient };
    promela::check(&compiled.program)
        .map_err(|problem| Failure::placed(Status::BadInput, problem, &compiled.sources))?;
    let text = promela::emit(&compiled.program, &compiled.sources, &environment?, &options);
    context.files.write(
        args.model.output.as_deref(),
        text.map_err(|problem| Failure::placed(Status::BadInput, problem, &compiled.sources))?,
    )
}
