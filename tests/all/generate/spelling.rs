//! A random system as SDL, and its trace as text.

use super::system::*;

/// Goes beside the model, as `types.asn`.
pub const TYPES: &str = "Kinds DEFINITIONS ::= BEGIN R ::= INTEGER (0..3) Pair ::= SEQUENCE {a R, b R}
    Row ::= SEQUENCE (SIZE (4)) OF R Heap ::= SEQUENCE (SIZE (0..2)) OF R Pick ::= CHOICE {amount R, flag BOOLEAN} END";

const SHOWN: [&str; 6] = ["ping", "pong", "both(v0, v1)", "record(pair)", "lists(row, heap)", "chosen(pick)"];

fn joined<T>(items: &[T], each: impl Fn(&T) -> String) -> String {
    items.iter().map(each).collect()
}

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

fn number(of: &Number) -> String {
    match of {
        Number::Constant(value) => value.to_string(),
        Number::Variable(v) => format!("v{v}"),
        Number::Field(field) => ["pair.a", "pair.b"][*field].to_owned(),
        Number::Item(at) => format!("row({})", number(at)),
        Number::Length => "length(heap)".to_owned(),
        Number::Listed(at) => format!("heap({})", number(at)),
        Number::Picked => "pick.amount".to_owned(),
        Number::Total => "total(row)".to_owned(),
        Number::Apply(sign, parts) => format!("({} {sign} {})", number(&parts[0]), number(&parts[1])),
    }
}

fn pid(of: Pid) -> &'static str {
    ["self", "sender", "parent", "offspring", "peer"][of as usize]
}

fn test(of: &Test, k: usize) -> String {
    match of {
        Test::Compare(left, sign, right) => format!("{} {sign} {}", number(left), number(right)),
        Test::SamePid(one, Pid::Parent) => format!("({0} = parent or {0} = null)", pid(*one)),
        Test::SamePid(one, other) => format!("{} = {}", pid(*one), pid(*other)),
        Test::HoldsNumber => "present(pick) = amount".to_owned(),
        Test::Active(timer) => format!("active(t{k}{timer})"),
    }
}

fn actions(all: &[Action], k: usize) -> String {
    joined(all, |action| match action {
        Action::Assign(v, value) => format!("task v{v} := {}; ", number(value)),
        Action::AssignField(field, value) => format!("task {} := {}; ", number(&Number::Field(*field)), number(value)),
        Action::AssignItem(at, value) => format!("task row({}) := {}; ", number(at), number(value)),
        Action::Append(value) => format!(
            "decision length(heap); (2): task heap := {{}}; else: task heap := heap // {{{}}}; enddecision; ",
            number(value)
        ),
        Action::Pick(Some(value)) => format!("task pick := amount : {}; ", number(value)),
        Action::Pick(None) => "task pick := flag : true; ".to_owned(),
        Action::Remember(which) => format!("task peer := {}; ", pid(*which)),
        Action::Show(which) => format!("output {}; ", SHOWN[*which]),
        Action::Send(signal, None) => format!("output {}; ", signal.with("self")),
        Action::Send(signal, Some(to)) => format!("output {} to {}; ", signal.with("self"), pid(*to)),
        Action::Set(timer, delay) => {
            format!("set (now {} {}, t{k}{timer}); ", if *delay < 0 { '-' } else { '+' }, tenths(delay.abs()))
        }
        Action::Reset(timer) => format!("reset (t{k}{timer}); "),
        Action::Create(process, value) => format!("create p{process}({}); ", number(value)),
        Action::Call(v) => format!("call work(v{v}); "),
        Action::Decide(question, [yes, no]) => {
            format!(
                "decision {}; (true): {}(false): {}enddecision; ",
                test(question, k),
                actions(yes, k),
                actions(no, k)
            )
        }
        Action::Any(all) => {
            format!("decision any; {}enddecision; ", joined(all, |each| format!("(): {}", actions(each, k))))
        }
        Action::Repeat(count, body) => format!("task for round in range({count}): {}endfor; ", actions(body, k)),
    })
}

fn transition(of: &Transition, k: usize) -> String {
    actions(&of.actions, k) + &of.next.map_or("stop;\n".to_owned(), |next| format!("nextstate s{next};\n"))
}

fn process(of: &Process, k: usize) -> String {
    let handler = |handler: &Handler| match handler {
        Handler::Save(signal) => format!("    save {};\n", signal.name()),
        Handler::Input { signal, is_priority, guard, transition: then } => format!(
            "    {}input {}; {}{}",
            if *is_priority { "priority " } else { "" },
            signal.with("peer"),
            joined(guard.as_slice(), |guard| format!("provided {}; ", test(guard, k))),
            transition(then, k)
        ),
        Handler::Continuous(guard, then) => format!("    provided {}; {}", test(guard, k), transition(then, k)),
        Handler::Spontaneous(then) => format!("    input none; {}", transition(then, k)),
    };
    let states: String = of
        .states
        .iter()
        .enumerate()
        .map(|(s, all)| format!("  state s{s};\n{}  endstate;\n", joined(all, handler)))
        .collect();
    format!(
        "process p{k} ({}, {}); fpar v0 R; signalset order{k}, poke{k}, data{k}, name{k}, note{k}, reply;
  dcl v1 R := 1, pair Pair, row Row, heap Heap, pick Pick, peer PId; timer t{k}0, t{k}1;
  procedure total; fpar in items Row; returns Integer; dcl sum Integer := 0;
    start; task for item in items: sum := sum + item endfor; return sum; endprocedure;
  procedure work; fpar in/out v2 R; start; {}return; endprocedure;
  start; {}{states}endprocess;\n",
        of.instances.0,
        of.instances.1,
        actions(&of.procedure, k),
        transition(&of.start, k)
    )
}

impl System {
    fn routes(&self) -> String {
        let (count, mut text) = (self.processes.len(), String::new());
        for k in 0..count {
            text += &format!(
                "signalroute outer{k} from env to p{k} with order{k}, poke{k}; from p{k} to env with (shown), reply;\n"
            );
            for to in (0..count).filter(|&to| to != k) {
                text += &format!("signalroute r{k}{to} from p{k} to p{to} with data{to}, name{to}, note{to}, reply;\n");
            }
        }
        let all = |each: fn(usize) -> String| (0..count).map(each).collect::<Vec<_>>().join(", ");
        format!(
            "channel outside from env to main with {}; from main to env with (shown), reply; endchannel;
block main;\n{text}connect outside and {};\n",
            all(|k| format!("order{k}, poke{k}")),
            all(|k| format!("outer{k}"))
        )
    }

    pub fn sdl(&self) -> String {
        let numbers = Vec::from_iter(0..self.processes.len());
        format!(
            "use Kinds comment 'types.asn';\nsystem s;
signal {}reply, ping, pong, both(R, R), record(Pair), lists(Row, Heap), chosen(Pick);
signallist shown = ping, pong, both, record, lists, chosen;\n{}{}endblock;\nendsystem;\n",
            joined(&numbers, |k| format!("order{k}(R), poke{k}, data{k}(Pair), name{k}(PId), note{k}, ")),
            if self.has_routes { self.routes() } else { "block main;\n".to_owned() },
            joined(&numbers, |&k| process(&self.processes[k], k))
        )
    }

    pub fn trace_text(&self) -> String {
        joined(&self.trace, |line| match line {
            Line::Input(signal @ Signal::Order(_), value) => format!("{}({value})\n", signal.name()),
            Line::Input(signal, _) => signal.name() + "\n",
            Line::None(k) => format!("p{k}.none\n"),
            Line::Delay(delay) => format!("+{}\n", tenths(*delay)),
        })
    }
}

impl std::fmt::Debug for System {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "\n{}\n{}", self.sdl(), self.trace_text())
    }
}
