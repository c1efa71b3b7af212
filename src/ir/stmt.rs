//! Statements, and the blocks that join them into a flow graph.

use super::expr::{Expr, Place, Root};
use super::fault::FaultKind;
use super::types::Word;
use super::{BlockId, ProcedureId, ProcessId, RoutineId, SignalId, StateId};
use crate::base::source::Span;

#[derive(Clone, Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    /// The SDL that it comes from. One assignment or output may become several statements with one span.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum StmtKind {
    /// The value is evaluated before the place.
    Assign(Place, Expr),
    Copy {
        to: Place,
        from: Place,
    },
    /// Sets every word to zero.
    Clear(Place),
    If(Expr, Vec<Stmt>, Vec<Stmt>),
    /// The test cannot fault.
    While(Expr, Vec<Stmt>),
    Call(ProcedureId, Vec<Argument>),
    Output(Box<Output>),
    Write(Place),
    EndLine,
    /// Stores the new instance's PId, or null.
    Create {
        process: ProcessId,
        payload: Place,
        offspring: Place,
    },
    /// Counts against the limit on work in one transition. Every cycle that a user can write holds one.
    Tick(u32),
    Fail(FaultKind),
    Generated(Box<Generated>),
}

/// The statements that only a generated [`Code`](super::Code) has.
#[derive(Clone, Debug)]
pub enum Generated {
    /// The cases in ascending order, and what runs if none matches.
    Switch(Expr, Vec<(Word, Vec<Stmt>)>, Vec<Stmt>),
    /// Runs the first part. The end of any part is the end of the region.
    Region(Vec<Part>),
    /// To the part with this label, in a region around it.
    Jump(usize),
    /// A result is never negative.
    Return(Option<Expr>),
    Invoke(RoutineId, Vec<Argument>, Option<Place>),
    /// Stores true once in so many times.
    Draw(Expr, Place),
    /// Appends the number of a record to the log, then each value as a word and the bytes of each place.
    Log(Expr, Vec<Argument>),
    /// A comment, for C.
    Remark(String),
}

#[derive(Clone, Debug)]
pub struct Part {
    /// Ascending within a region, and never twice in a routine.
    pub label: usize,
    pub name: String,
    pub stmts: Vec<Stmt>,
}

#[derive(Clone, Debug)]
pub enum Argument {
    Value(Expr),
    Reference(Place),
}

#[derive(Clone, Debug)]
pub struct Output {
    pub signal: SignalId,
    /// A record of the parameters. The host may store an external procedure's results in it.
    pub payload: Place,
    pub to: Option<Expr>,
    /// Where it can go when `to` is absent. With none, it goes to the environment.
    pub receivers: Vec<ProcessId>,
}

impl Output {
    pub fn always_leaves(&self) -> bool {
        self.to.is_none() && self.receivers.is_empty()
    }
}

/// A test, after the statements that prepare its operands.
#[derive(Clone, Debug)]
pub struct Predicate {
    pub setup: Vec<Stmt>,
    pub test: Expr,
}

impl From<Expr> for Predicate {
    fn from(test: Expr) -> Self {
        Predicate { setup: Vec::new(), test }
    }
}

#[derive(Clone, Debug)]
pub enum Question {
    Test(Predicate),
    /// `decision any`: true once in so many draws.
    Free {
        one_in: u32,
        /// The answer that `false` leads to first, and the one that `true` takes.
        answers: [Span; 2],
    },
}

/// One two-way step of a decision.
#[derive(Clone, Debug)]
pub struct Branch {
    pub question: Question,
    pub yes: BlockId,
    pub no: BlockId,
    /// The decision's heading for its first answer, and the answer after that.
    pub span: Span,
    /// For a free question: the decision's heading, and which of its answers `yes` is.
    pub answer: (Span, usize),
}

#[derive(Clone, Debug)]
pub enum Exit {
    Goto(BlockId),
    Branch(Box<Branch>),
    Next(StateId),
    Return,
    Fail(FaultKind),
}

#[derive(Clone, Debug)]
pub struct Block {
    pub stmts: Vec<Stmt>,
    pub exit: Exit,
    pub label: Option<String>,
    pub span: Span,
}

impl Block {
    pub fn successors(&self) -> impl Iterator<Item = BlockId> + use<> {
        let pair = match &self.exit {
            Exit::Goto(next) => [Some(*next), None],
            Exit::Branch(branch) => [Some(branch.yes), Some(branch.no)],
            _ => [None, None],
        };
        pair.into_iter().flatten()
    }

    pub fn predicate(&self) -> Option<&Predicate> {
        match &self.exit {
            Exit::Branch(branch) => branch.question.predicate(),
            _ => None,
        }
    }

    /// Calls `visit` with every statement, those that prepare the test included.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Stmt)) {
        walk(&self.stmts, visit);
        self.predicate().inspect(|predicate| walk(&predicate.setup, visit));
    }

    pub fn for_each_access(&self, visit: &mut impl FnMut(Root, Access)) {
        walk(&self.stmts, &mut |stmt| stmt.for_each_access(visit));
        self.predicate().inspect(|predicate| predicate.for_each_access(visit));
    }
}

impl Question {
    pub fn predicate(&self) -> Option<&Predicate> {
        if let Question::Test(predicate) = self { Some(predicate) } else { None }
    }
}

impl Predicate {
    pub fn for_each_access(&self, visit: &mut impl FnMut(Root, Access)) {
        walk(&self.setup, &mut |stmt| stmt.for_each_access(visit));
        self.test.for_each_read(&mut |place| visit(place.root, Access::Read));
    }
}

/// Calls `visit` with every statement, inner ones included.
pub fn walk<'a>(stmts: &'a [Stmt], visit: &mut impl FnMut(&'a Stmt)) {
    for stmt in stmts {
        visit(stmt);
        stmt.inner().for_each(|inner| walk(inner, visit));
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read,
    /// All of the root is replaced.
    Overwrite,
    /// Some of it may change.
    Change,
}

impl Stmt {
    /// The lists of statements directly inside it.
    pub fn inner(&self) -> impl Iterator<Item = &[Stmt]> {
        let (cases, parts, rest): (&[(Word, Vec<Stmt>)], &[Part], _) = match &self.kind {
            StmtKind::If(_, yes, no) => (&[], &[], [Some(yes), Some(no)]),
            StmtKind::While(_, body) => (&[], &[], [Some(body), None]),
            StmtKind::Generated(generated) => match &**generated {
                Generated::Switch(_, cases, other) => (cases, &[], [Some(other), None]),
                Generated::Region(parts) => (&[], parts, [None; 2]),
                _ => (&[], &[], [None; 2]),
            },
            _ => (&[], &[], [None; 2]),
        };
        let lists = cases.iter().map(|case| &case.1).chain(parts.iter().map(|part| &part.stmts));
        lists.chain(rest.into_iter().flatten()).map(Vec::as_slice)
    }

    pub fn inner_mut(&mut self) -> Vec<&mut Vec<Stmt>> {
        match &mut self.kind {
            StmtKind::If(_, yes, no) => vec![yes, no],
            StmtKind::While(_, body) => vec![body],
            StmtKind::Generated(generated) => match &mut **generated {
                Generated::Switch(_, cases, other) => cases.iter_mut().map(|case| &mut case.1).chain([other]).collect(),
                Generated::Region(parts) => parts.iter_mut().map(|part| &mut part.stmts).collect(),
                _ => Vec::new(),
            },
            _ => Vec::new(),
        }
    }

    pub fn as_generated(&self) -> Option<&Generated> {
        if let StmtKind::Generated(generated) = &self.kind { Some(generated) } else { None }
    }

    /// Whether the statement after it is never reached from it.
    pub fn leaves(&self) -> bool {
        match &self.kind {
            StmtKind::Generated(generated) => matches!(**generated, Generated::Jump(_) | Generated::Return(_)),
            StmtKind::If(_, yes, no) => [yes, no].iter().all(|side| side.last().is_some_and(Stmt::leaves)),
            other => matches!(other, StmtKind::Fail(_)),
        }
    }

    /// What this statement itself touches, reads first. Inner statements and callees are not entered.
    pub fn for_each_access(&self, visit: &mut impl FnMut(Root, Access)) {
        let (mut values, mut read, mut written): (Vec<&Expr>, Vec<&Place>, Vec<&Place>) = Default::default();
        match &self.kind {
            StmtKind::Assign(place, value) => (values, written) = (vec![value], vec![place]),
            StmtKind::Copy { to, from } => (read, written) = (vec![from], vec![to]),
            StmtKind::Clear(place) => written.push(place),
            StmtKind::If(test, ..) | StmtKind::While(test, _) => values.push(test),
            StmtKind::Call(_, arguments) => {
                for argument in arguments {
                    match argument {
                        Argument::Value(value) => values.push(value),
                        Argument::Reference(place) => read.push(place),
                    }
                }
                written.clone_from(&read);
            }
            StmtKind::Output(output) => (values, read) = (output.to.iter().collect(), vec![&output.payload]),
            StmtKind::Write(place) => read.push(place),
            StmtKind::Create { payload, offspring, .. } => (read, written) = (vec![payload], vec![offspring]),
            StmtKind::EndLine | StmtKind::Tick(_) | StmtKind::Fail(_) | StmtKind::Generated(_) => {}
        }
        let mut reads = |place: &Place| visit(place.root, Access::Read);
        values.iter().for_each(|value| value.for_each_read(&mut reads));
        read.iter().chain(&written).for_each(|place| place.for_each_read(&mut reads));
        read.into_iter().for_each(reads);
        for place in written {
            let is_whole = place.steps.is_empty() && !matches!(self.kind, StmtKind::Call(..));
            visit(place.root, if is_whole { Access::Overwrite } else { Access::Change });
        }
    }
}

impl Stmt {
    /// The values and the places that a statement of a generated program names itself, and whether each place's
    /// address is handed on.
    fn operands(&self) -> (Vec<&Expr>, Vec<(&Place, bool)>) {
        let (mut values, mut places): (Vec<&Expr>, Vec<(&Place, bool)>) = Default::default();
        let mut arguments: (&[Argument], bool) = (&[], false);
        match &self.kind {
            StmtKind::Assign(place, value) => (values, places) = (vec![value], vec![(place, false)]),
            StmtKind::Copy { to, from } => places = vec![(to, false), (from, false)],
            StmtKind::Clear(place) => places.push((place, false)),
            StmtKind::If(test, ..) | StmtKind::While(test, _) => values.push(test),
            StmtKind::Output(output) => places.push((&output.payload, true)),
            StmtKind::Write(place) => places.push((place, true)),
            StmtKind::Generated(generated) => match &**generated {
                Generated::Switch(value, ..) | Generated::Return(Some(value)) => values.push(value),
                Generated::Invoke(_, given, result) => {
                    (arguments, places) = ((&given[..], true), result.iter().map(|place| (place, false)).collect())
                }
                Generated::Draw(one_in, answer) => (values, places) = (vec![one_in], vec![(answer, false)]),
                Generated::Log(tag, parts) => (values, arguments) = (vec![tag], (&parts[..], false)),
                _ => {}
            },
            _ => {}
        }
        for argument in arguments.0 {
            match argument {
                Argument::Value(value) => values.push(value),
                Argument::Reference(place) => places.push((place, arguments.1)),
            }
        }
        (values, places)
    }

    pub fn callee(&self) -> Option<RoutineId> {
        if let Generated::Invoke(callee, ..) = self.as_generated()? { Some(*callee) } else { None }
    }

    /// Inner statements and callees aside.
    pub fn may_fault(&self) -> bool {
        let (values, places) = self.operands();
        matches!(self.kind, StmtKind::Fail(_))
            || values.iter().any(|value| value.may_fault)
            || places.iter().any(|place| place.0.may_fault())
    }

    /// Calls `visit` with each place that a generated statement names itself, and whether its address is handed on.
    pub fn for_each_place(&self, visit: &mut impl FnMut(&Place, bool)) {
        let (values, places) = self.operands();
        values
            .into_iter()
            .chain(places.iter().flat_map(|place| place.0.positions()))
            .for_each(|value| value.for_each_read(&mut |place| visit(place, false)));
        places.into_iter().for_each(|(place, is_lent)| visit(place, is_lent));
    }
}

/// The same for all of some statements, inner ones included.
pub fn for_each_place(stmts: &[Stmt], visit: &mut impl FnMut(&Place, bool)) {
    walk(stmts, &mut |stmt| stmt.for_each_place(visit));
}
