//! The mixes of properties that cannot be decided, or that would mean nothing.

use super::error::{Error, Outcome};
use super::properties::Properties;
use super::taste::Taste;
use crate::base::message::{advice, message};
use crate::base::setting::Setting::{DropWhenFull, Fair, Ltl, Mark, Patient, Swarm, Timed, Tmc, UnboundedQueues};
use crate::ir::{Process, Program};
use crate::verify::{Formula, Queues};

/// Each gets a bit of a word.
const MOST_DUTIES: usize = 64;

/// `formulas` has those that TASTE's properties stand for too.
pub(super) fn refuse(program: &Program, properties: &Properties, formulas: &[Formula]) -> Outcome {
    let Properties { timed, fair, patient, .. } = *properties;
    let Taste { tmc, drop_when_full, .. } = properties.taste;
    let has_mark = properties.mark.is_some();
    let may_have_formulas = !properties.ltl.is_empty() || properties.taste != Taste::default();
    let duties =
        |process: &Process| process.max_instances * (usize::from(fair) + if timed { process.timers.len() } else { 0 });
    let why = if timed && has_mark {
        let zones =
            ", since a zone may hold both times from which the mark can be reached and times from which it cannot";
        message![Mark, " cannot be decided with ", Timed, zones, "; `", Ltl, " 'always eventually ..'` can"]
    } else if properties.swarm.is_some() && (has_mark || !formulas.is_empty()) {
        message![Swarm, " keeps no graph, so it takes no ", Mark, ", ", Ltl, " or `eventually`"]
    } else if tmc && properties.queues == Queues::Unbounded {
        message!["under ", Tmc, " each queue has the size of its interface, so it takes no ", UnboundedQueues]
    } else if tmc && program.supervisor.is_some() {
        message![Tmc, " has its own rules for the environment, so it takes no supervisor"]
    } else if tmc && (timed || patient) {
        message![
            Tmc,
            " has its own rules for timers and the environment, so it takes neither ",
            Timed,
            " nor ",
            Patient
        ]
    } else if drop_when_full && !tmc {
        message![DropWhenFull, " is one of the rules of ", Tmc]
    } else if fair && program.wiring.tasks.as_ref().is_some_and(|tasks| tasks.len() > MOST_DUTIES) {
        message![Fair, format!(" takes at most {MOST_DUTIES} tasks")]
    } else if fair && !may_have_formulas {
        message![Fair, " bears only on ", Ltl, ", and no formula is given"]
    } else if may_have_formulas && !tmc && program.processes.values().map(duties).sum::<usize>() > MOST_DUTIES {
        let timers = advice![" and timers under ", Timed, ", all told"];
        message![Ltl, format!(" takes at most {MOST_DUTIES} instances under "), Fair, timers]
    } else {
        return Ok(());
    };
    Err(Error::bad_input(why))
}
