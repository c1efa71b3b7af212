//! Ways to write one property, or one system, get one verdict.

use crate::claims::{SMALL, kinds};
use crate::generate::for_family;
use crate::generate::properties::{self, Way};
use crate::generate::style::Style;
use crate::generate::system::{Family, System};
use crate::helper::*;
use crate::systems::lay_out;
use serde_json::Value;
use std::cell::RefCell;

type Property = fn(&System, &mut Random) -> Vec<Way>;

fn verify(scratch: &Scratch, system: &System, flags: &str, max_states: usize) -> Ran {
    let time = if system.reads_clock() { "--timed" } else { "" };
    let rules = format!("--patient --end true --queue 3 --only {} {time}", system.inputs());
    scratch.shell(&format!("sdlc verify {} -q --json {rules} --max-states {max_states} {flags}", system.model()))
}

/// Whether the property holds, unless the search was cut short or the model cannot bring about one of its events.
fn holds(scratch: &Scratch, system: &System, way: &Way) -> Option<bool> {
    let ran = verify(scratch, system, way.lay_out(scratch), 20_000);
    if ran.err.contains("nothing in the model") {
        return None;
    }
    let verdict = ran.json();
    assert!(kinds(&verdict).iter().all(|kind| ["never", "ltl"].contains(kind)), "{}: {verdict}", way.flags);
    (verdict["verdict"] != "incomplete").then(|| verdict["verdict"] == "holds")
}

/// A system that is searched whole with no violation, since one would end a search first.
struct Case<'c> {
    system: &'c System,
    scratch: Scratch,
    verdict: Value,
}

// Each check gives whether its property held, unless it could not compare.
impl Case<'_> {
    fn ways(&self, property: Property) -> Vec<Way> {
        property(self.system, &mut Random(self.system.style.sugar + self.system.trace.len() as u64))
    }

    fn ways_agree(&self, property: Property) -> Option<bool> {
        let ways = self.ways(property);
        let wanted = holds(&self.scratch, self.system, &ways[0])?;
        for way in &ways[1..] {
            let got = holds(&self.scratch, self.system, way)?;
            assert_eq!(got, wanted, "{} against {} {:?}", ways[0].flags, way.flags, way.file);
        }
        Some(wanted)
    }

    fn observer_sees_the_listed_discards(&self) -> Option<bool> {
        // A signal with no living receiver is lost before any state could discard it.
        let mut entries = self.verdict["discarded"].as_array().unwrap().iter();
        let listed = entries.find_map(|entry| Some(entry.as_str()?.split_once(", by ")?.0));
        // In a project its name may follow its sender's.
        let signal = listed.unwrap_or("note0").rsplit('.').next().unwrap();
        let has_held = holds(&self.scratch, self.system, &properties::never_discarded(signal))?;
        assert_eq!(has_held, listed.is_none(), "{}", self.verdict);
        Some(has_held)
    }

    fn style_changes_no_verdict(&self) -> Option<bool> {
        let way = &self.ways(properties::never)[0];
        let wanted = holds(&self.scratch, self.system, way)?;
        // The blocks and channels stay, since a delay may change a verdict.
        let style =
            Style { structure: self.system.style.structure, delays: self.system.style.delays, ..Style::default() };
        let plain = System { style, ..self.system.clone() };
        assert_eq!(holds(&lay_out(&plain), &plain, way)?, wanted, "{} on {plain:?}", way.flags);
        Some(wanted)
    }

    fn check(&self) -> [Option<bool>; 7] {
        [
            self.ways_agree(properties::never),
            self.ways_agree(properties::never_after),
            self.ways_agree(properties::never_shown),
            self.ways_agree(properties::eventually),
            self.ways_agree(properties::any_formula),
            self.observer_sees_the_listed_discards(),
            self.style_changes_no_verdict(),
        ]
    }
}

fn verdicts_agree(family: Family, cases: u32) {
    let outcomes = RefCell::new(Vec::new());
    for_family(family, cases, SMALL, |system| {
        let scratch = lay_out(system);
        let verdict = verify(&scratch, system, "", 1000).json();
        if verdict["verdict"] == "holds" {
            let outcome = Case { system, scratch, verdict }.check();
            outcomes.borrow_mut().push(outcome);
        }
    });
    let outcomes = outcomes.take();
    let times = |wanted| outcomes.iter().flatten().filter(|outcome| **outcome == Some(wanted)).count();
    assert!(times(true) >= 3 && times(false) >= 3, "{outcomes:?}");
    assert!((0..7).all(|check| outcomes.iter().any(|outcome| outcome[check].is_some())), "{outcomes:?}");
}

#[test]
fn ways_to_write_a_property_agree_on_a_rich_system() {
    verdicts_agree(Family::Rich, 3);
}

#[test]
fn ways_to_write_a_property_agree_on_a_project() {
    verdicts_agree(Family::Taste, 2);
}

fn never_chart(messages: &str) -> String {
    format!("msc k; instance q; condition Never shared all; {messages} endinstance; endmsc;")
}

#[test]
fn a_chart_knows_a_sender_that_was_created_and_has_stopped() {
    for between in ["", "endblock; channel c from b to far with note; endchannel; block far;"] {
        let scratch = Scratch::with(&format!(
            "system s; signal go, note; block b;
             process boss; start; create p; nextstate s; state s; endprocess;
             process p (0, 1); start; nextstate s; state s; input go; output note; stop; endprocess; {between}
             process q; start; nextstate s; state s; input note; nextstate -; endprocess; endblock;
             {} endsystem;",
            if between.is_empty() { "" } else { "channel e from env to b with go; endchannel;" }
        ));
        for (sender, status) in [("p", 1), ("boss", 0), ("env", 0)] {
            scratch.write("k.msc", never_chart(&format!("in note from {sender};")));
            scratch.shell("sdlc verify m.sdl --end true --msc k.msc").exits(status);
        }
    }
}

#[test]
fn a_discarded_signal_is_an_input_of_a_chart_and_is_not_taken() {
    let scratch = Scratch::with(
        "process q; start; nextstate fresh; state fresh; input two; nextstate -; input one; nextstate deaf;
         state deaf; endprocess;",
    );
    scratch.write("k.msc", never_chart("in one from env; in two from env;"));
    scratch.shell("sdlc verify m.sdl --end true --msc k.msc").exits(1);
    scratch.shell("sdlc verify m.sdl --end true --ltl 'always (taken(one) => always not taken(two))'").exits(0);
}
