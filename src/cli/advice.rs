//! What `verify` says of its reductions, and of the flags that make a search smaller.

use crate::findings::{LargePart, ReductionNote, StatePart};
use crate::{Verification, Vocabulary};
use indexmap::IndexSet;

pub fn reduction(note: &ReductionNote, vocabulary: &Vocabulary) -> String {
    match note {
        ReductionNote::Sliced(data) if data.is_empty() => "slicing: all data can affect the verdict".to_owned(),
        ReductionNote::Sliced(data) => format!("slicing: leaves out {}", data.join(", ")),
        ReductionNote::OneOrder => "partial order: independent steps are taken in one order".to_owned(),
        ReductionNote::AllOrders => "partial order: not used with observers, filters, properties of queues, calls \
            between TASTE functions, multicast from the environment, --tmc, or formulas under --timed"
            .to_owned(),
        ReductionNote::NoSymmetry => "symmetry: not used with formulas under --fair or --timed".to_owned(),
        ReductionNote::Symmetric(process) => format!("symmetry: the instances of {process} are interchangeable"),
        ReductionNote::Asymmetric { process, reason, place } => {
            format!("symmetry: {process} is not symmetric: {}, at {place}", reason.to_text(vocabulary))
        }
    }
}

/// Lines of help for a search that grew too large, by the kinds of its largest parts.
pub fn for_smaller_search(found: &Verification) -> String {
    let Some(largest) = &found.largest else { return String::new() };
    let most = largest.first().map_or(0, |each| each.values);
    let is_large = |each: &&LargePart| each.values > 2 && each.values * 16 > most;
    let mut all = IndexSet::<&str>::new();
    for large in largest.iter().filter(is_large) {
        all.insert(match large.part {
            StatePart::Variable(_) => {
                "give a variable a smaller type (-D sets a constant), or narrow what fills it with --values; a counter \
                 that only wraps, as in `(n + 1) mod 65536`, is left out, but one that can overflow is not"
            }
            StatePart::Queue(_) if found.properties.patient => {
                "a smaller --queue, or fewer --values, makes queues vary less"
            }
            StatePart::Queue(_) => "--patient, --timed, a smaller --queue or fewer --values make queues vary less",
            StatePart::Times => "delays with a larger common divisor, or fewer timers (--without), make fewer zones",
        });
    }
    if found.properties.no_reduce {
        all.insert("without --no-reduce the search may be far smaller");
    }
    all.insert("--swarm looks for a violation in a model of any size");
    all.iter().map(|help| format!("help: {help}\n")).collect()
}
