//! The rules of queues, timers and instances, stated once, as a pass that makes one program of a whole system.
//!
//! The pass sees every process, so it leaves out what a model does not use. Engines and the C writer only translate
//! what it makes, and runs, searches, replays and tables only call it.

mod at_rest;
mod branchless;

mod configuration;
mod delivery;
mod expr;
mod holders;
mod instances;

mod moments;
mod needs;
mod options;
mod pass;
mod queue;
mod reach;
mod record;
mod report;
mod rest;
mod resume;
mod routines;
mod run;
mod shortcuts;
mod sites;
mod statement;
mod steps;
mod tasks;
mod ticks;
mod tidy;
mod time;
mod transition;
mod view;
mod watch;
mod wired;

pub use configuration::{MOST_IN_FIRMWARE, Prompt};
pub use holders::{NOW, ORIGIN};
pub use moments::Timing;
pub use needs::{as_set, constant_delays, may_expire_at_once, needs, neighbourhoods, receivers};
pub use options::{Dead, Options, Outputs, Policy, Watch};
pub use pass::Misfit;
pub use reach::{Reach, start_reach};
pub use record::{NOTE_BYTES, Note, Record, Records};
pub use rest::Rest;
pub use sites::{Counts, Site, Sites};
pub use steps::{Ask, StepEntries};
pub use ticks::whole;
pub use view::{Entries, Instance, Scalar, System};

use crate::base::index::EntityRef;
use crate::control::ControlModel;
use crate::ir::*;
use configuration::Configuration;
use pass::Pass;

/// Whether a tuned program for a model is compiled in moments.
pub fn is_quick_to_tune(models: &[ControlModel]) -> bool {
    models.iter().map(|model| model.efsm.pairs.len()).sum::<usize>() <= 200
        && models[0].efsm.program.wiring.tasks.is_none()
}

impl<'a> System<'a> {
    pub fn new(models: &'a [ControlModel<'a>], options: &Options) -> System<'a> {
        let program = models[0].efsm.program;
        let mut misfits = Vec::new();
        let types = match options.counts_ticks {
            true => ticks::types_in_ticks(&program.types, needs::ticks_in_a_unit(program, options), &mut misfits),
            false => program.types.clone(),
        };
        let mut code = Code { types, constants: program.constants.clone(), ..Code::default() };
        let mut plan = Configuration::new(models, options, &mut code);
        // Numbered first, so that a tuned program and a plain one log alike.
        let mut records: indexmap::IndexSet<_, _> =
            [Record::Nothing, Record::EndLine, Record::Step].into_iter().collect();
        for process in program.processes.values().filter(|_| options.outputs == Outputs::Logged) {
            process.for_each_stmt(|kind| match kind {
                StmtKind::Output(output) => _ = records.insert(Record::Output(output.signal)),
                StmtKind::Write(place) => records.extend([Record::of_write(place), Record::Write(place.ty)]),
                _ => {}
            });
        }
        let ways_in = |model: &ControlModel| {
            let (mut counts, moves) =
                (vec![0; model.efsm.states.len()], model.efsm.pairs.keys().flat_map(|pair| model.step(pair).moves));
            moves.filter_map(|each| each?.delta.ok()).for_each(|target| counts[target.index()] += 1);
            counts
        };
        let (routines, here, span) = Default::default();
        let entries = models.iter().map(ways_in).collect();
        let mut pass = Pass {
            models,
            program,
            options,
            plan: &plan,
            code,
            records,
            routines,
            here,
            span,
            pairs_written: 0,
            entries,
            misfits,
            uses_origin: false,
            task: None,
        };
        let mut entries = Entries::default();
        match options.policy {
            Policy::Run => entries.run = pass.run_entries(),
            Policy::Events(process) => {
                entries.event = pass.event_entry(process, 0..models[process.index()].efsm.pairs.len())
            }
            Policy::Search | Policy::Replay(_) => {
                entries.populate = pass.entry("populate", &[], None, |pass, _| pass.populate());
                entries.steps = program.processes.keys().map(|id| pass.step_entries(id)).collect();
                entries.tasks = options.has_tasks(program).then(|| pass.task_entries());
            }
        }
        entries.conditions = options
            .conditions
            .iter()
            .enumerate()
            .map(|(number, each)| pass.condition_entry(number, each, options.parts.get(number).copied()))
            .collect();

        let Pass { mut code, records, misfits, uses_origin, .. } = pass;
        if options.has_tasks(program) {
            resume::make_resumable(&mut code, &plan.wired);
            plan.lay_out(&mut code);
        }
        if options.is_c() {
            tidy::tidy(&mut code, |id| plan.is_of_model(id));
        }
        if options.is_tuned && options.runs() {
            code.routines.values_mut().for_each(tidy::drop_unread_locals);
        }
        let records = Records(records.into_iter().map(|record| (record, record.bytes(program, &code))).collect());
        if options.outputs == Outputs::Logged || options.narrates || options.is_timed {
            code.longest_record = TAG_BYTES + records.0.iter().map(|record| record.1).max().unwrap_or(0);
        }
        let scopes = program.processes.values().chain(options.conditions.iter().map(|condition| &condition.scope));
        let recursive = scopes.filter(|scope| scope.procedures.values().any(|procedure| procedure.is_recursive));
        let depth = recursive.map(|scope| scope.call_depth(options.limits.depth) + 1).max().unwrap_or(0);
        code.recursion_words = depth
            * code.routines.values().filter(|each| each.is_recursive).map(|each| each.frame.words).max().unwrap_or(0);
        System { program, code: code.into(), plan, records, entries, misfits, uses_origin }
    }
}
