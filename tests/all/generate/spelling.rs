//! The statements of a random process as SDL.

use super::stores::STORES;
use super::system::*;
use crate::helper::Random;

/// A signal to the environment.
#[derive(Clone)]
pub struct Shown {
    pub signal: &'static str,
    arguments: &'static str,
    pub types: &'static [&'static str],
}

pub const SHOWN: [Shown; 6] = [
    Shown { signal: "ping", arguments: "", types: &[] },
    Shown { signal: "pong", arguments: "", types: &[] },
    Shown { signal: "both", arguments: "(v0, v1)", types: &["R", "R"] },
    Shown { signal: "record", arguments: "(pair)", types: &["Pair"] },
    Shown { signal: "lists", arguments: "(row, heap)", types: &["Row", "Heap"] },
    Shown { signal: "chosen", arguments: "(pick)", types: &["Pick"] },
];

pub fn tenths(count: i64) -> String {
    format!("{}.{}", count / 10, count % 10)
}

impl Signal {
    pub fn name(self) -> String {
        match self {
            Signal::Order(k) => format!("order{k}"),
            Signal::Poke(k) => format!("poke{k}"),
            Signal::Data(k) => format!("data{k}"),
            Signal::Name(k) => format!("name{k}"),
            Signal::Note(k) => format!("note{k}"),
            Signal::Reply => "reply".to_owned(),
            Signal::Timer(k, timer) => format!("t{k}{timer}"),
            Signal::Question | Signal::Answer => unreachable!("a remote call is written as a call"),
        }
    }

    fn with(self, pid: &str) -> String {
        match self {
            Signal::Order(_) => self.name() + "(v0)",
            Signal::Data(_) => self.name() + "(pair)",
            Signal::Name(_) => format!("{}({pid})", self.name()),
            _ => self.name(),
        }
    }
}

fn pid(of: Pid) -> &'static str {
    ["self", "sender", "parent", "offspring", "peer"][of as usize]
}

/// Writes process `k`.
pub struct Speller<'s> {
    pub system: &'s System,
    pub k: usize,
    random: Random,
    labels: usize,
}

impl<'s> Speller<'s> {
    pub fn new(system: &'s System, k: usize) -> Self {
        Speller { system, k, random: Random(system.style.sugar * 4 + k as u64), labels: 0 }
    }

    /// One of some equal ways to write a thing. Way 0 is the plainest.
    pub fn way(&mut self, ways: usize) -> usize {
        if self.system.style.sugar == 0 { 0 } else { self.random.below(ways) }
    }

    pub fn label(&mut self) -> String {
        self.labels += 1;
        format!("l{}", self.labels)
    }

    /// Beyond the core, a name has a second parameter, which no input keeps.
    fn sent(&self, signal: Signal) -> String {
        signal.with(if self.system.family == Family::Core { "self" } else { "self, 0" })
    }

    pub fn taken(&self, signal: Signal) -> String {
        signal.with(if self.system.family == Family::Core { "peer" } else { "peer, " })
    }

    fn number(&mut self, of: &Number) -> String {
        match of {
            Number::Constant(value) if self.way(8) == 7 => format!("(-(0 - {value}))"),
            Number::Constant(value) => value.to_string(),
            Number::Variable(v) => format!("v{v}"),
            Number::Field(field) => ["pair.a", "pair.b"][*field].to_owned(),
            Number::Item(at) => format!("row({})", self.number(at)),
            Number::Length => "length(heap)".to_owned(),
            Number::Listed(at) => format!("heap({})", self.number(at)),
            Number::Picked => "pick.amount".to_owned(),
            Number::Total => ["total(row)", "(call total(row))"][self.way(2)].to_owned(),
            Number::Kept(at) => STORES[self.system.style.stores[*at]].get.replace('@', &format!("store{at}")),
            Number::Apply(sign, parts) => format!("({} {sign} {})", self.number(&parts[0]), self.number(&parts[1])),
        }
    }

    pub fn test(&mut self, of: &Test) -> String {
        let plain = match of {
            Test::Compare(left, sign, right) => format!("{} {sign} {}", self.number(left), self.number(right)),
            Test::SamePid(one, Pid::Parent) => format!("({0} = parent or {0} = null)", pid(*one)),
            Test::SamePid(one, other) => format!("{} = {}", pid(*one), pid(*other)),
            Test::HoldsNumber => "present(pick) = amount".to_owned(),
            Test::Active(timer) => format!("active(t{}{timer})", self.k),
            Test::LevelAbove(count) => format!("level > {}", tenths(*count)),
            Test::TextIs(text) => format!("text = '{text}'"),
            Test::Marked(member) => format!("{} in marks", self.number(member)),
            // A timed search reads only the bare comparison.
            Test::Elapsed(count) => return format!("now - stamp > {}", tenths(*count)),
        };
        match self.way(16) {
            11 => format!("not (({plain}) xor true)"),
            12 => format!("v0 < 4 and then ({plain})"),
            13 => format!("v0 > 3 or else ({plain})"),
            14 => format!("v0 <= 3 => ({plain})"),
            15 => format!("({plain}) and true"),
            _ => plain,
        }
    }

    fn decision(&mut self, question: &Test, [yes, no]: &[Vec<Action>; 2]) -> String {
        let asked = self.test(question);
        let yes = self.actions(yes);
        let no = self.actions(no);
        match self.way(5) {
            3 if !matches!(question, Test::Elapsed(_)) => {
                format!("decision if {asked} then 2 else 0 fi; (< 1): {no}(1:2, 7): {yes}enddecision; ")
            }
            4 => {
                let [aside, onward] = [self.label(), self.label()];
                format!(
                    "decision {asked}; (true): join {aside}; else: {no}join {onward}; enddecision; \
                     {aside}: {yes}{onward}: task 'go on'; "
                )
            }
            _ => format!("decision {asked}; (true): {yes}(false): {no}enddecision; "),
        }
    }

    fn action(&mut self, action: &Action) -> String {
        let k = self.k;
        match action {
            Action::Assign(v, value) => format!("task v{v} := {}; ", self.number(value)),
            Action::AssignField(field, value) => {
                format!("task {} := {}; ", self.number(&Number::Field(*field)), self.number(value))
            }
            Action::AssignItem(at, value) => format!("task row({}) := {}; ", self.number(at), self.number(value)),
            Action::Append(value) => format!(
                "decision length(heap); (2): task heap := {{}}; else: task heap := heap // {{{}}}; enddecision; ",
                self.number(value)
            ),
            Action::Pick(Some(value)) => format!("task pick := amount : {}; ", self.number(value)),
            Action::Pick(None) => "task pick := flag : true; ".to_owned(),
            Action::Remember(which) => format!("task peer := {}; ", pid(*which)),
            Action::Show(which) => format!("output {}{}; ", SHOWN[*which].signal, SHOWN[*which].arguments),
            Action::Send(signal, None) => format!("output {}; ", self.sent(*signal)),
            Action::Send(signal, Some(to)) => format!("output {} to {}; ", self.sent(*signal), pid(*to)),
            Action::Set(timer, delay) => {
                format!("set (now {} {}, t{k}{timer}); ", if *delay < 0 { '-' } else { '+' }, tenths(delay.abs()))
            }
            Action::Reset(timer) => format!("reset (t{k}{timer}); "),
            Action::Create(process, value) => format!("create p{process}({}); ", self.number(value)),
            Action::Call(v) => format!("call work(v{v}); "),
            Action::Decide(question, answers) => self.decision(question, answers),
            Action::Any(all) => {
                let answers: String = all.iter().map(|each| format!("(): {}", self.actions(each))).collect();
                format!("decision any; {answers}enddecision; ")
            }
            Action::Repeat(count, body) => format!("task for round in range({count}): {}endfor; ", self.actions(body)),
            Action::Keep(store, value) => format!("call keep{store}({}); ", self.number(value)),
            Action::Blend(value) => format!("task level := float(fix(level) + {}) / 2.0; ", self.number(value)),
            Action::Write(letter) => format!("task text := if length(text) = 2 then '' else text // '{letter}' fi; "),
            Action::Mark(member) => format!("task marks := incl({}, marks); ", self.number(member)),
            Action::Unmark(member) => format!("task marks := del({}, marks); ", self.number(member)),
            Action::ShowData => "output others(level, text, marks); ".to_owned(),
            Action::Stamp => "task stamp := now; ".to_owned(),
            Action::Sense(value) => format!("call sense{k}({}, v1); ", self.number(value)),
            Action::Peek => "task v1 := view(<<process p0>> v1); ".to_owned(),
        }
    }

    pub fn actions(&mut self, all: &[Action]) -> String {
        let each = |action| {
            let text = self.action(action);
            match self.way(16) {
                15 => format!("alternative is_on; (true): {text}else: output pong; endalternative; "),
                _ => text,
            }
        };
        all.iter().map(each).collect()
    }

    /// All of a transition but its end.
    pub fn body(&mut self, of: &Transition) -> String {
        let before = self.actions(&of.actions);
        let Some((argument, rest)) = &of.question else { return before };
        let argument = self.number(argument);
        let call = match self.way(3) {
            0 => format!("task v1 := call add({argument}); "),
            1 => format!("task v1 := call add({argument}) to p0; "),
            _ => format!("call add_to({argument}, v1); "),
        };
        before + &call + &self.actions(rest)
    }
}
