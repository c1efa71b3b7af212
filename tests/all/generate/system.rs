//! A random system and a trace for it, as a tree.
//!
//! Every choice is read from a tape of bytes, and zero picks the plainest. So a shorter tape is a smaller system.

#[derive(Clone, Copy)]
pub struct Scope {
    /// Whether the states must be few enough to search.
    pub is_small: bool,
    pub creates: bool,
}

pub const ANY: Scope = Scope { is_small: false, creates: true };

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Signal {
    /// From the environment: with a number, and bare.
    Order(usize),
    Poke(usize),
    /// Between processes: with a record, with a PId, and bare.
    Data(usize),
    Name(usize),
    Note(usize),
    /// Any process takes it, so it is sent to a PId.
    Reply,
    Timer(usize, usize),
}

#[derive(Clone, Debug)]
pub enum Number {
    Constant(i64),
    Variable(usize),
    Field(usize),
    Item(Box<Number>),
    Length,
    /// An error unless the list is long enough.
    Listed(Box<Number>),
    /// An error unless the CHOICE holds a number.
    Picked,
    /// A call of the procedure that adds up the array.
    Total,
    Apply(&'static str, Box<[Number; 2]>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pid {
    Own,
    Sender,
    Parent,
    Offspring,
    Peer,
}

#[derive(Clone, Debug)]
pub enum Test {
    Compare(Number, &'static str, Number),
    SamePid(Pid, Pid),
    HoldsNumber,
    Active(usize),
}

#[derive(Clone, Debug)]
pub enum Action {
    Assign(usize, Number),
    AssignField(usize, Number),
    AssignItem(Number, Number),
    /// Adds to the list, which is emptied when it is full.
    Append(Number),
    Pick(Option<Number>),
    Remember(Pid),
    /// One of the signals to the environment, which show the variables.
    Show(usize),
    Send(Signal, Option<Pid>),
    /// In tenths.
    Set(usize, i64),
    Reset(usize),
    Create(usize, Number),
    /// Calls the process's procedure with a variable as its `in/out` argument.
    Call(usize),
    Decide(Test, [Vec<Action>; 2]),
    Any(Vec<Vec<Action>>),
    Repeat(i64, Vec<Action>),
}

#[derive(Clone, Debug)]
pub struct Transition {
    pub actions: Vec<Action>,
    /// With none, it stops.
    pub next: Option<usize>,
}

#[derive(Clone, Debug)]
pub enum Handler {
    Save(Signal),
    Input { signal: Signal, is_priority: bool, guard: Option<Test>, transition: Transition },
    Continuous(Test, Transition),
    Spontaneous(Transition),
}

#[derive(Clone, Debug)]
pub struct Process {
    pub instances: (usize, usize),
    /// Its `in/out` parameter is variable 2.
    pub procedure: Vec<Action>,
    pub start: Transition,
    pub states: Vec<Vec<Handler>>,
}

#[derive(Clone, Debug)]
pub enum Line {
    Input(Signal, i64),
    None(usize),
    Delay(i64),
}

#[derive(Clone)]
pub struct System {
    pub processes: Vec<Process>,
    pub has_routes: bool,
    pub trace: Vec<Line>,
}

struct Tape<'t> {
    pieces: std::slice::Iter<'t, Vec<u8>>,
    piece: std::slice::Iter<'t, u8>,
    scope: Scope,
    instances: Vec<(usize, usize)>,
    /// The process being made.
    own: usize,
    is_in_procedure: bool,
}

impl Tape<'_> {
    /// Each part has a piece of its own, so that shrinking one leaves the others as they are.
    fn next_piece(&mut self) {
        self.piece = self.pieces.next().map_or([].iter(), |piece| piece.iter());
    }

    fn below(&mut self, bound: usize) -> usize {
        self.piece.next().map_or(0, |&byte| usize::from(byte) * bound / 256)
    }

    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    fn variable(&mut self) -> usize {
        self.below(if self.scope.is_small { 1 } else { 2 }) + if self.is_in_procedure { self.below(2) } else { 0 }
    }

    /// From 0 to 3, unless it leaks.
    fn number(&mut self, may_fail: bool) -> Number {
        let plain = |tape: &mut Self| match tape.below(8) {
            0 | 1 => Number::Constant(tape.below(4) as i64),
            2..5 => Number::Variable(tape.variable()),
            5 => Number::Field(tape.below(2)),
            6 => Number::Item(Box::new(Number::Variable(tape.variable()))),
            _ => Number::Length,
        };
        let apply = |sign, left, right| Number::Apply(sign, Box::new([left, right]));
        match self.below(120) {
            0..50 => plain(self),
            117 if may_fail => Number::Listed(Box::new(Number::Variable(0))),
            118 if may_fail => Number::Picked,
            119 if may_fail => apply("+", Number::Variable(0), Number::Field(0)),
            100..110 => apply("mod", Number::Total, Number::Constant(4)),
            _ => apply("mod", apply(self.pick(&["+", "-", "*"]), plain(self), plain(self)), Number::Constant(4)),
        }
    }

    fn pid(&mut self) -> Pid {
        self.pick(&[Pid::Own, Pid::Sender, Pid::Sender, Pid::Peer, Pid::Offspring, Pid::Parent])
    }

    fn test(&mut self, may_fail: bool) -> Test {
        match self.below(10) {
            7 => Test::SamePid(self.pid(), self.pid()),
            8 => Test::HoldsNumber,
            9 => Test::Active(self.below(2)),
            _ => Test::Compare(self.number(may_fail), self.pick(&["<", "=", "/=", ">="]), self.number(false)),
        }
    }

    fn action(&mut self, depth: usize) -> Action {
        // Signals mostly go to later processes, so that most runs come to rest.
        let later = (self.own + 1 + self.below(2)).min(self.instances.len() - 1);
        let other = if self.below(8) == 7 { self.below(self.instances.len()) } else { later };
        let (internal, is_large) = ([Signal::Note, Signal::Data, Signal::Name], !self.scope.is_small);
        match self.below(28) {
            3..6 => Action::Assign(self.variable(), self.number(true)),
            6 if is_large => Action::AssignField(self.below(2), self.number(true)),
            7 if is_large => Action::AssignItem(self.number(false), self.number(true)),
            8 if is_large => Action::Append(self.number(false)),
            9 => Action::Pick((self.below(2) == 0).then(|| self.number(false))),
            10 => Action::Remember(self.pid()),
            11..16 if other != self.own => Action::Send(self.pick(&internal)(other), None),
            11..16 if self.below(3) == 2 => Action::Send(self.pick(&internal)(other), Some(Pid::Own)),
            16 | 17 => {
                let (pid, signal) = (self.pid(), self.pick(&[Signal::Reply, Signal::Reply, Signal::Note(other)]));
                let send = vec![Action::Send(signal, Some(pid))];
                // `peer` and `offspring` are often null, which is an error.
                if self.below(40) == 39 {
                    send[0].clone()
                } else {
                    Action::Decide(Test::SamePid(pid, Pid::Parent), [vec![], send])
                }
            }
            18 | 19 => Action::Set(self.below(2), self.pick(&[10, 10, 3, 1, 3, 20, 0, -5])),
            20 => Action::Reset(self.below(2)),
            21 | 22 if self.instances[other].1 > 1 && self.scope.creates => Action::Create(other, self.number(false)),
            23 if !self.is_in_procedure => Action::Call(self.variable()),
            24 | 25 if depth > 0 => Action::Decide(self.test(true), [self.actions(depth - 1), self.actions(depth - 1)]),
            26 if depth > 0 => Action::Any((0..2 + self.below(2)).map(|_| self.actions(depth - 1)).collect()),
            27 if depth == 2 && is_large => Action::Repeat(self.below(4) as i64, self.actions(0)),
            _ => Action::Show(self.below(6)),
        }
    }

    fn actions(&mut self, depth: usize) -> Vec<Action> {
        (0..self.below(if self.scope.is_small { 3 } else { 4 })).map(|_| self.action(depth)).collect()
    }

    fn transition(&mut self) -> Transition {
        let stops = self.below(40) >= if self.instances[self.own].1 > 1 { 34 } else { 39 };
        let next = (!stops).then_some(self.below(2));
        Transition { next, actions: self.actions(2) }
    }

    /// `richness` keeps some processes free of all that makes a queue wait.
    fn state(&mut self, richness: usize) -> Vec<Handler> {
        let (k, mut handlers) = (self.own, Vec::new());
        use Signal::*;
        for signal in [Order(k), Poke(k), Data(k), Name(k), Note(k), Reply, Timer(k, 0), Timer(k, 1)] {
            self.next_piece();
            handlers.push(match self.below(12) {
                1 => continue,
                9 if richness > 0 => Handler::Save(signal),
                kind => {
                    let (is_priority, is_guarded) = (kind == 11 && richness > 1, kind == 10 && richness > 0);
                    let guard = is_guarded.then(|| self.test(false));
                    Handler::Input { signal, is_priority, guard, transition: self.transition() }
                }
            });
        }
        self.next_piece();
        if richness > 0 && self.below(3) == 2 {
            let (value, mut transition) = (Number::Constant(3), self.transition());
            transition.actions.push(Action::Assign(0, Number::Constant(0)));
            handlers.push(Handler::Continuous(Test::Compare(Number::Variable(0), "=", value), transition));
        }
        handlers.extend((richness > 0 && self.below(4) == 3).then(|| Handler::Spontaneous(self.transition())));
        handlers
    }

    fn process(&mut self, own: usize) -> Process {
        self.next_piece();
        (self.own, self.is_in_procedure) = (own, true);
        let (richness, procedure) = (self.below(3), self.actions(1));
        self.is_in_procedure = false;
        self.next_piece();
        let start = self.transition();
        Process {
            instances: self.instances[own],
            procedure,
            start,
            states: vec![self.state(richness), self.state(richness)],
        }
    }
}

impl System {
    pub fn new(pieces: &[Vec<u8>], scope: Scope) -> System {
        let mut tape = Tape {
            pieces: pieces.iter(),
            piece: [].iter(),
            scope,
            instances: vec![(1, 1)],
            own: 0,
            is_in_procedure: false,
        };
        tape.next_piece();
        for _ in 0..tape.below(if scope.is_small { 3 } else { 4 }) {
            let sets: &[_] =
                if scope.creates { &[(1, 1), (1, 1), (2, 2), (0, 2), (1, 3)] } else { &[(1, 1), (1, 1), (2, 2)] };
            let instances = tape.pick(sets);
            tape.instances.push(instances);
        }
        let (has_routes, count, mut random) =
            (tape.below(2) == 1, tape.instances.len(), crate::helper::Random(tape.below(256) as u64));
        let length = tape.below(200);
        let processes: Vec<Process> = (0..count).map(|own| tape.process(own)).collect();
        let line = |_| {
            let k = random.below(count) * random.below(2);
            let has_none =
                processes[k].states.iter().flatten().any(|handler| matches!(handler, Handler::Spontaneous(_)));
            match random.below(10) {
                0 | 1 => Line::Delay(random.pick(&[1, 2, 3, 7, 10, 45])),
                2 => Line::Input(Signal::Timer(k, random.below(2)), 0),
                3 if has_none => Line::None(k),
                3..6 => Line::Input(Signal::Poke(k), 0),
                _ => Line::Input(Signal::Order(k), random.below(4) as i64),
            }
        };
        System { trace: (0..length).map(line).collect(), processes, has_routes }
    }
}
