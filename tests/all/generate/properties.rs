//! Properties of a random system, each in all the ways in which it can be written.

use super::spelling::SHOWN;
use super::system::{Family, Signal, System};
use crate::helper::{Random, Scratch};

/// One way to give `verify` a property.
pub struct Way {
    pub flags: String,
    /// The name and the text of the file that the flags name.
    pub file: Option<(&'static str, String)>,
}

impl Way {
    /// Writes its file, and gives its flags.
    pub fn lay_out(&self, scratch: &Scratch) -> &str {
        if let Some((name, text)) = &self.file {
            scratch.write(name, text);
        }
        &self.flags
    }
}

fn formula(text: &str) -> Way {
    Way { flags: format!("--ltl '{text}'"), file: None }
}

fn stop_condition(text: &str) -> Way {
    Way { flags: "--stop-conditions c.scl".to_owned(), file: Some(("c.scl", format!("{text};"))) }
}

/// It starts in the state `first`.
fn observer(signals: &str, declarations: &str, states: &str) -> Way {
    let text = format!(
        "system watch; {signals} block watch; process watch; {declarations}
           start; nextstate first; {states} state last; endprocess; endblock; endsystem;"
    );
    Way { flags: "--observer watch.pr".to_owned(), file: Some(("watch.pr", text)) }
}

/// A signal, and the process that takes it.
struct Message {
    signal: String,
    from: String,
    to: String,
    /// In a chart.
    arguments: &'static str,
    may_be_discarded: bool,
}

fn never_chart(messages: &[&Message]) -> Way {
    // One instance sees all in order, so a chart has only messages to one process.
    let event = |each: &&Message| format!("in {}{} from {};", each.signal, each.arguments, each.from);
    let events = String::from_iter(messages.iter().map(event));
    let text = format!("msc k; instance {}; condition Never shared all; {events} endinstance; endmsc;", messages[0].to);
    Way { flags: "--msc k.msc".to_owned(), file: Some(("k.msc", text)) }
}

/// A process with one instance.
fn single(system: &System, random: &mut Random) -> usize {
    random.pick(&Vec::from_iter((0..system.processes.len()).filter(|&k| system.processes[k].instances == (1, 1))))
}

fn condition(system: &System, random: &mut Random) -> String {
    let k = single(system, random);
    format!("p{k}.v0 = {} and p{k}.v1 {} {}", random.below(4), random.pick(&["=", "/="]), random.below(3))
}

/// Two signals that one process takes, each from one sender.
fn messages(system: &System, random: &mut Random) -> [Message; 2] {
    let k = single(system, random);
    let environment = if system.family == Family::Taste { "gui" } else { "env" };
    let message = |signal: Signal, from: &str| Message {
        signal: signal.name(),
        from: from.to_owned(),
        to: format!("p{k}"),
        arguments: if matches!(signal, Signal::Order(_) | Signal::Data(_)) { "(*)" } else { "" },
        may_be_discarded: system.processes[k]
            .states
            .iter()
            .any(|state| state.iter().all(|each| each.signal() != Some(signal))),
    };
    let mut all = vec![message(Signal::Order(k), environment), message(Signal::Poke(k), environment)];
    all.rotate_left(random.below(2));
    // Those from other processes are preferred, since they may never come.
    for signal in [Signal::Note(k), Signal::Data(k)] {
        let sends = |at: &usize| system.processes[*at].mentions(&format!("Send({signal:?}"));
        if let [only] = Vec::from_iter((0..system.processes.len()).filter(sends))[..]
            && only != k
        {
            all.insert(random.below(2), message(signal, &format!("p{only}")));
        }
    }
    [all.remove(0), all.remove(0)]
}

/// No state meets a condition.
pub fn never(system: &System, random: &mut Random) -> Vec<Way> {
    let condition = condition(system, random);
    let watched = format!("state first; provided {}; nextstate last;", condition.replace('p', "st.p"));
    vec![
        Way { flags: format!("--never '{condition}'"), file: None },
        formula(&format!("always not ({condition})")),
        formula(&format!("not (true until ({condition}))")),
        stop_condition(&format!("never {condition}")),
        stop_condition(&format!("always not ({condition})")),
        observer("", "monitor st System_State; errorstates last;", &watched),
    ]
}

/// One signal is never taken after another.
pub fn never_after(system: &System, random: &mut Random) -> Vec<Way> {
    let [early, late] = &messages(system, random);
    let [one, other] = [early, late].map(|each| format!("input {} to {}", each.signal, each.to));
    let mut ways = vec![
        never_chart(&[early, late]),
        observer(
            &format!("signal one renames {one}; signal other renames {other};"),
            "errorstates last;",
            "state first; input one; nextstate second; state second; input other; nextstate last;",
        ),
        observer(
            "",
            "errorstates last;",
            &format!("state first; provided {one}; nextstate second; state second; provided {other}; nextstate last;"),
        ),
    ];
    // To a chart and an observer a signal that is discarded is an input, but to a formula it is not taken.
    if !early.may_be_discarded && !late.may_be_discarded {
        ways.insert(0, formula(&format!("always (taken({}) => always not taken({}))", early.signal, late.signal)));
    }
    ways
}

/// A signal to the environment is never sent.
pub fn never_sent(signal: &str) -> Vec<Way> {
    let errors = "errorstates last;";
    vec![
        formula(&format!("always not sent({signal})")),
        observer(&format!("signal seen renames output {signal};"), errors, "state first; input seen; nextstate last;"),
        observer("", errors, &format!("state first; provided output {signal}; nextstate last;")),
    ]
}

pub fn never_shown(_: &System, random: &mut Random) -> Vec<Way> {
    never_sent(random.pick(&SHOWN).signal)
}

pub fn never_discarded(signal: &str) -> Way {
    let lost = format!("signal lost renames unhandled input {signal};");
    observer(&lost, "errorstates last;", "state first; input lost; nextstate last;")
}

/// Every run comes to a condition.
pub fn eventually(system: &System, random: &mut Random) -> Vec<Way> {
    let condition = format!("{}({})", random.pick(&["", "not "]), condition(system, random));
    vec![
        formula(&format!("eventually {condition}")),
        formula(&format!("not always not ({condition})")),
        stop_condition(&format!("eventually {condition}")),
    ]
}

/// A formula, and the same with each operator put in terms of others.
fn twins(system: &System, random: &mut Random, depth: usize) -> [String; 2] {
    if depth == 0 {
        let atom = match random.below(3) {
            0 => format!("sent({})", messages(system, random)[0].signal),
            _ => format!("({})", condition(system, random)),
        };
        return [atom.clone(), atom];
    }
    let [f, f_twin] = twins(system, random, depth - 1);
    let [g, g_twin] = twins(system, random, depth - 1);
    match random.below(7) {
        0 => [format!("(always {f})"), format!("(not eventually not {f_twin})")],
        1 => [format!("(eventually {f})"), format!("(true until {f_twin})")],
        2 => [format!("(always not {f})"), format!("(not eventually {f_twin})")],
        3 => [format!("({f} until {g})"), format!("({g_twin} or ({f_twin} and ({f_twin} until {g_twin})))")],
        4 => [format!("({f} and {g})"), format!("(not (not {f_twin} or not {g_twin}))")],
        5 => [format!("({f} or {g})"), format!("(not {f_twin} => {g_twin})")],
        _ => [format!("({f} => {g})"), format!("(not {f_twin} or {g_twin})")],
    }
}

pub fn any_formula(system: &System, random: &mut Random) -> Vec<Way> {
    twins(system, random, 2).iter().map(|text| formula(text)).collect()
}
