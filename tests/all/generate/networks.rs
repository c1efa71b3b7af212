//! Small, mostly closed systems in which signals travel, with sets of instances and data that does not matter.

use crate::helper::Random;

pub struct Network {
    pub sdl: String,
    /// For each process, how many instances it can have.
    pub instances: Vec<usize>,
}

struct Writer<'w> {
    random: &'w mut Random,
    /// For each process, its instances at first and at most.
    counts: Vec<(usize, usize)>,
    own: usize,
    /// Whether it has more than plain inputs.
    is_rich: bool,
    /// The state being written. A plain process never comes back to the first, where alone it learns of its peer.
    state: usize,
}

impl Writer<'_> {
    fn send(&mut self) -> String {
        let count = self.counts.len();
        let to = if self.random.draw(4) { self.random.below(count) } else { (self.own + 1) % count };
        match self.random.below(8) {
            0 | 1 => "decision peer = null; (false): output reply to peer; (true): enddecision;".to_owned(),
            _ if to == self.own => format!("output a{to}((. v, junk .)) to self;"),
            2..5 => format!("output a{to}((. v, junk .));"),
            _ => format!("output b{to};"),
        }
    }

    fn action(&mut self) -> String {
        let other = self.random.below(self.counts.len());
        match self.random.below(24) {
            0..4 => "task v := (v + 1) mod 3;".to_owned(),
            4 => "task v := got!a;".to_owned(),
            5 | 6 => "task junk := (junk + got!b + v + 1) mod 3;".to_owned(),
            7..10 if self.state == 0 || self.is_rich => "task peer := sender;".to_owned(),
            10 => format!("decision any; (): task v := 0; (): {} enddecision;", self.send()),
            11 | 12 => format!("decision v; (1): {} else: enddecision;", self.send()),
            13 if self.random.draw(4) => "task v := v + 1;".to_owned(),
            14 | 15 if self.is_rich => format!("set(now + {}, t);", self.random.below(3)),
            16 if self.is_rich => "reset(t);".to_owned(),
            17 if self.own > 0 && self.is_rich => "task v := view(shown);".to_owned(),
            18 | 19 if self.own == 0 => "task shown := v;".to_owned(),
            20..23 if self.counts[other].0 < self.counts[other].1 => {
                format!("create p{other}; task peer := offspring;")
            }
            _ => String::new(),
        }
    }

    fn transition(&mut self, sends_one_in: usize) -> String {
        let send = if self.random.below(sends_one_in) == 0 { String::new() } else { self.send() };
        let ends = ["nextstate s0", "nextstate s1", "nextstate s2"];
        let stops = self.random.draw(14);
        let end = if stops { "stop" } else { self.random.pick(&ends[usize::from(!self.is_rich)..]) };
        format!("{} {send} {} {end};", self.action(), self.action())
    }

    fn state(&mut self, number: usize) -> String {
        self.state = number;
        let own = self.own;
        let mut text = format!("  state s{number};\n");
        for (signal, parameters) in [(format!("a{own}"), "(got)"), (format!("b{own}"), ""), ("reply".to_owned(), "")] {
            text += &match self.random.below(14) {
                0 => continue,
                1 => format!("    save {signal};\n"),
                2 if self.is_rich => format!("    priority input {signal}{parameters}; {}\n", self.transition(3)),
                3 if self.is_rich => {
                    format!("    input {signal}{parameters}; provided v < 2; {}\n", self.transition(3))
                }
                _ => format!("    input {signal}{parameters}; {}\n", self.transition(3)),
            };
        }
        let others = [("input t;", 2), ("provided v = 1;", 6), (&format!("input poke{own}(got);"), 9)];
        for (trigger, one_in) in others.into_iter().filter(|_| self.is_rich).collect::<Vec<_>>() {
            if self.random.draw(one_in) {
                text += &format!("    {trigger} {}\n", self.transition(2));
            }
        }
        if number != 1 && self.random.draw(4) {
            text += &format!("    input none; {} nextstate s1;\n", self.send());
        }
        text
    }

    fn process(&mut self, own: usize) -> String {
        self.own = own;
        self.is_rich = self.random.draw(3);
        let (first, most) = self.counts[own];
        let shown = if own == 0 { "dcl revealed shown R;" } else { "viewed shown R;" };
        let start = if self.random.draw(3) { String::new() } else { self.send() };
        let states = String::from_iter((0..3).map(|number| self.state(number)));
        format!(
            "process p{own} ({first}, {most}); signalset a{own}, b{own}, reply;\n  \
             dcl v, junk R, got Pair, peer PId; {shown} timer t;\n  start; {start} nextstate s0;\n{states}endprocess;\n"
        )
    }
}

impl Network {
    pub fn new(random: &mut Random) -> Network {
        let mut counts = vec![(1, 1)];
        for _ in 0..1 + random.below(3) {
            counts.push(random.pick(&[(1, 1), (1, 1), (1, 1), (2, 2), (2, 2), (3, 3), (0, 2), (1, 2)]));
        }
        let instances = counts.iter().map(|count| count.1).collect();
        let signals = String::from_iter((0..counts.len()).map(|k| format!("a{k}(Pair), b{k}, poke{k}(Pair), ")));
        let mut writer = Writer { random, counts, own: 0, is_rich: false, state: 0 };
        let processes = String::from_iter((0..writer.counts.len()).map(|own| writer.process(own)));
        // Signals that nothing sends would come from the environment.
        let spare = (0..writer.counts.len()).map(|k| format!("output a{k}((. 0, 0 .)) to self, b{k} to self;"));
        let sdl = format!(
            "system s; syntype R = Integer constants 0:2 endsyntype; newtype Pair struct a, b R; endnewtype;\n\
             signal {signals}reply; block b;\n{processes}\
             process spare (0, 1); start; {} output reply to self; stop; endprocess;\nendblock; endsystem;\n",
            String::from_iter(spare)
        );
        Network { sdl, instances }
    }

    pub fn condition(&self, random: &mut Random) -> String {
        let k = random.below(self.instances.len());
        let test = match random.below(2) {
            0 => format!("state = s{}", random.below(3)),
            _ => format!("v = {}", random.below(3)),
        };
        match random.below(8) {
            _ if self.instances[k] == 1 => format!("(p{k}.{test})"),
            0 => format!("(p{k}(1).{test})"),
            _ => format!("(count(p{k}.{test}) > {})", random.below(2)),
        }
    }

    pub fn formula(&self, random: &mut Random) -> String {
        let atom = |random: &mut Random| match random.below(4) {
            0 => format!("{}(b{})", random.pick(&["sent", "taken"]), random.below(self.instances.len())),
            _ => self.condition(random),
        };
        let [p, q, r] = [0; 3].map(|_| atom(random));
        match random.below(6) {
            0 => format!("always ({p} => eventually {q})"),
            1 => format!("eventually always not {p}"),
            2 => format!("always ({p} => ({p} until not {q}))"),
            3 => format!("always not ({p} and ({p} until ({q} and not {p})))"),
            4 => format!("(always eventually {p}) => always eventually ({q} or {r})"),
            _ => format!("eventually ({p} or {q})"),
        }
    }
}
