//! A random system and a trace for it, as a tree.

use super::style::Style;

#[derive(Clone, Copy)]
pub struct Scope {
    /// Whether the states must be few enough to search.
    pub is_small: bool,
    pub creates: bool,
}

pub const ANY: Scope = Scope { is_small: false, creates: true };

/// How much of the language a system draws on.
#[derive(Clone, Copy, PartialEq)]
pub enum Family {
    /// Integers and one block, which every back end takes.
    Core,
    /// All data, and every style.
    Rich,
    /// What `synth` takes: single instances that save nothing and read no clock.
    Plant,
    /// What a TASTE project can say: single instances and no PIds.
    Taste,
}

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
    /// A remote call of process 0, and its return.
    Question,
    Answer,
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
    /// What one of the two stores holds.
    Kept(usize),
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
    /// The Real is above so many tenths.
    LevelAbove(i64),
    TextIs(&'static str),
    Marked(Number),
    /// More than so many tenths have passed since the stored time.
    Elapsed(i64),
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
    Keep(usize, Number),
    /// Moves the Real half way to a number.
    Blend(Number),
    /// Adds to the string, which is emptied when it is full.
    Write(char),
    Mark(Number),
    Unmark(Number),
    /// Outputs the Real, the string and the set.
    ShowData,
    /// Stores the time.
    Stamp,
    /// Calls an external procedure, whose result is variable 1.
    Sense(Number),
    /// Copies variable 1 of process 0 by a `view`.
    Peek,
}

#[derive(Clone, Debug)]
pub struct Transition {
    pub actions: Vec<Action>,
    /// A remote call after those actions: its argument, and what follows the return.
    pub question: Option<(Number, Vec<Action>)>,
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
    pub family: Family,
    pub style: Style,
    pub trace: Vec<Line>,
}

impl Handler {
    pub fn signal(&self) -> Option<Signal> {
        match self {
            Handler::Save(signal) | Handler::Input { signal, .. } => Some(*signal),
            _ => None,
        }
    }

    /// The transition of an input that has no priority and no condition.
    pub fn plain(&self) -> Option<&Transition> {
        match self {
            Handler::Input { is_priority: false, guard: None, transition, .. } => Some(transition),
            _ => None,
        }
    }
}

impl Process {
    /// Whether its tree has a node that `Debug` prints so.
    pub fn mentions(&self, node: &str) -> bool {
        format!("{self:?}").contains(node)
    }
}

impl System {
    pub fn mentions(&self, node: &str) -> bool {
        self.processes.iter().any(|process| process.mentions(node))
    }

    pub fn has_calls(&self) -> bool {
        self.mentions("question: Some")
    }

    pub fn has_views(&self) -> bool {
        self.mentions("Peek")
    }

    pub fn reads_clock(&self) -> bool {
        self.mentions("Stamp") || self.mentions("Elapsed")
    }

    /// The orders and pokes of all processes, with commas between.
    pub fn inputs(&self) -> String {
        Vec::from_iter((0..self.processes.len()).map(|k| format!("order{k},poke{k}"))).join(",")
    }
}
