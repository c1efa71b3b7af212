//! The syntax tree. ASN.1 definitions are read into the same type and value nodes as SDL's.

use crate::base::source::{Span, same_name};

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

impl Name {
    /// The spelling under which names are compared.
    pub fn key(&self) -> String {
        self.text.to_lowercase()
    }

    pub fn is(&self, other: &str) -> bool {
        same_name(&self.text, other)
    }
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    pub depth: u32,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    /// Wider than any value, so that bounds such as 2^64 - 1 can be read.
    Int(i128),
    Real(f64),
    Text(String),
    /// The digits of a hex or bit string, and the bits that each stands for.
    Digits(String, u32),
    Name(Name),
    Field(Box<Expr>, Name),
    /// A call, an index or a slice.
    Apply(Box<Expr>, Vec<Expr>),
    Call(Name, Vec<Expr>),
    Not(Box<Expr>),
    Negate(Box<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    Choice(Name, Box<Expr>),
    Parenthesised(Box<Expr>),
    /// `{ .. }`: items, or fields with their names.
    Braces(Vec<(Option<Name>, Expr)>),
    /// `(. .. .)`
    Positional(Vec<Expr>),
    /// An argument left out, as in `s(a,,b)`.
    Omitted,
    /// Already reported.
    Invalid,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Implies,
    Or,
    OrElse,
    Xor,
    And,
    AndThen,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    In,
    Add,
    Subtract,
    Concat,
    Multiply,
    Divide,
    Mod,
    Rem,
}

/// One of the value sets in an answer or after `constants`.
#[derive(Clone, Debug)]
pub enum Range {
    Compare(Operator, Expr),
    /// A missing end is ASN.1's MIN or MAX.
    Between(Option<Expr>, Option<Expr>),
}

#[derive(Clone, Debug)]
pub struct Type {
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum TypeKind {
    Named(Name),
    /// A module, and a type in it.
    External(Name, Name),
    Boolean,
    Integer(Vec<(Name, Option<Expr>)>),
    Real,
    Null,
    /// With the number of those before any `...`.
    Enumerated(Vec<(Name, Option<Expr>)>, usize),
    Record(Vec<Field>),
    Choice(Vec<Field>),
    SequenceOf(Box<Type>),
    Octets,
    Bits(Vec<(Name, Option<Expr>)>),
    Characters,
    /// `Array(index, item)` and the like.
    Generated(Name, Vec<Name>),
    Values(Box<Type>, Vec<Range>),
    Size(Box<Type>, Vec<Range>),
    /// With any other constraint.
    Ruled(Box<Type>, Box<Constraint>),
    Unsupported(&'static str),
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: Name,
    pub ty: Type,
    pub optional: bool,
    pub default: Option<Expr>,
    /// Whether it comes after ASN.1's `...`.
    pub is_addition: bool,
}

#[derive(Clone, Debug)]
pub enum Constraint {
    Values(Vec<Range>),
    Size(Box<Constraint>),
    /// The values of another type. A string that holds an encoding stands for those too, as it does in TASTE.
    Like(Type),
    From(Box<Constraint>),
    /// Of each item of a list.
    Component(Box<Constraint>),
    /// With whether some may be left unnamed.
    Components(Vec<Component>, bool),
    All(Vec<Constraint>),
    Any(Vec<Constraint>),
    Not(Box<Constraint>),
}

#[derive(Clone, Debug)]
pub struct Component {
    pub name: Name,
    pub values: Option<Constraint>,
    pub presence: Option<Presence>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Presence {
    Present,
    Absent,
    Optional,
}

#[derive(Clone, Debug)]
pub struct Item {
    pub kind: ItemKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ItemKind {
    Use(Name, Option<Name>),
    Unit(Box<Unit>),
    Signals(Vec<(Name, Vec<Name>)>),
    SignalList(Name, Vec<Name>),
    SignalSet(Vec<Name>),
    Route(Route),
    Connect(Vec<Name>, Vec<Name>),
    Type(Name, Type, Option<Expr>),
    Synonyms(Vec<(Name, Option<Type>, Expr)>),
    Variables(Vec<Variables>),
    Timers(Vec<Timer>),
    Parameters(Vec<Parameters>),
    Returns(Option<Name>, Name),
    EntryPoints(Vec<Name>),
    ExitPoints(Vec<Name>),
    Start(Option<Name>, Vec<Action>),
    State(StateList, Vec<Part>),
    Connection(Vec<Action>),
    Invalid,
}

/// An ASN.1 module.
#[derive(Clone, Debug)]
pub struct Module {
    pub name: Name,
    /// Each module that it imports from, with the names.
    pub imports: Vec<(Name, Vec<Name>)>,
    pub items: Vec<Item>,
}

/// A definition that holds others.
#[derive(Clone, Debug)]
pub struct Unit {
    pub kind: UnitKind,
    pub name: Name,
    /// The innermost name of a qualifier such as `system s/block b`.
    pub qualifier: Option<Name>,
    pub instances: (Option<Expr>, Option<Expr>),
    pub body: Body,
    pub items: Vec<Item>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnitKind {
    System,
    Block,
    Process,
    ProcessType,
    Procedure { exported: bool },
    Composite,
    Aggregation,
}

#[derive(Clone, Debug)]
pub enum Body {
    Here,
    Referenced,
    External,
    InstanceOf(Name),
}

/// A channel or a signal route.
#[derive(Clone, Debug)]
pub struct Route {
    pub name: Name,
    pub paths: Vec<Path>,
}

#[derive(Clone, Debug)]
pub struct Path {
    pub from: Name,
    pub to: Name,
    pub signals: Vec<Name>,
}

#[derive(Clone, Debug)]
pub struct Timer {
    pub name: Name,
    /// The names of their types.
    pub parameters: Vec<Name>,
    pub duration: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Variables {
    pub names: Vec<Name>,
    pub ty: Name,
    pub initial: Option<Expr>,
    pub renames: Option<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    In,
    InOut,
    Out,
}

#[derive(Clone, Debug)]
pub struct Parameters {
    pub mode: Mode,
    pub names: Vec<Name>,
    pub ty: Name,
}

#[derive(Clone, Debug)]
pub struct StateList {
    pub names: Vec<Name>,
    /// `state *(a, b)` means every state but the named ones.
    pub is_starred: bool,
    /// OpenGEODE repeats the entry point where one symbol is both a nextstate and a state.
    pub via: Option<Name>,
}

/// A signal, procedure or process with its arguments.
#[derive(Clone, Debug)]
pub struct Invocation {
    pub name: Name,
    pub arguments: Vec<Expr>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Part {
    pub trigger: Trigger,
    pub provided: Option<Expr>,
    pub actions: Vec<Action>,
    /// From the keyword to the semicolon of the heading.
    pub span: Span,
}

/// A list of `None` is `*`.
#[derive(Clone, Debug)]
pub enum Trigger {
    Input { priority: bool, signals: Option<Vec<Invocation>> },
    Save(Option<Vec<Name>>),
    Continuous { priority: Option<Expr> },
    Connect(Option<Vec<Name>>),
}

#[derive(Clone, Debug)]
pub struct Action {
    pub kind: ActionKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ActionKind {
    Label(Name),
    /// Assignments, and informal text as an expression with no value.
    Task(Vec<(Expr, Option<Expr>)>),
    Output(Vec<Sent>),
    Call(Invocation),
    Create(Invocation),
    Set(Vec<Vec<Expr>>),
    Reset(Vec<Expr>),
    Decision(Box<Decision>),
    For(Name, Expr, Vec<Action>),
    Next(Name, Option<Name>),
    /// `nextstate -`
    Dash,
    /// `nextstate -*`
    History,
    Join(Name),
    Return(Option<Expr>),
    Stop,
    Invalid,
}

#[derive(Clone, Debug)]
pub struct Sent {
    pub signal: Invocation,
    pub to: Option<Expr>,
    pub via: Option<Name>,
}

#[derive(Clone, Debug)]
pub struct Decision {
    /// `alternative`: decided while compiling.
    pub is_static: bool,
    /// `None` is `any`.
    pub question: Option<Expr>,
    /// From the keyword to the semicolon after the question.
    pub heading: Span,
    pub answers: Vec<Answer>,
}

#[derive(Clone, Debug)]
pub struct Answer {
    /// `None` is `else`.
    pub ranges: Option<Vec<Range>>,
    /// Up to the colon.
    pub span: Span,
    pub actions: Vec<Action>,
}

/// Calls `visit` with every action in the transitions of some items. Inner definitions are not entered.
pub fn for_each_action<'a>(items: &'a [Item], visit: &mut impl FnMut(&'a Action)) {
    for item in items {
        match &item.kind {
            ItemKind::Start(_, actions) | ItemKind::Connection(actions) => walk_actions(actions, visit),
            ItemKind::State(_, parts) => parts.iter().for_each(|part| walk_actions(&part.actions, visit)),
            _ => {}
        }
    }
}

pub fn walk_actions<'a>(actions: &'a [Action], visit: &mut impl FnMut(&'a Action)) {
    for action in actions {
        visit(action);
        match &action.kind {
            ActionKind::Decision(decision) => {
                decision.answers.iter().for_each(|answer| walk_actions(&answer.actions, visit))
            }
            ActionKind::For(_, _, body) => walk_actions(body, visit),
            _ => {}
        }
    }
}

/// Calls `visit` with these items, and then with those of every definition inside them.
pub fn for_each_level<'a>(items: &'a [Item], visit: &mut impl FnMut(&'a [Item])) {
    visit(items);
    for item in items {
        if let ItemKind::Unit(unit) = &item.kind {
            for_each_level(&unit.items, visit);
        }
    }
}

impl Range {
    pub fn operands(&self) -> impl Iterator<Item = &Expr> {
        let pair = match self {
            Range::Compare(_, operand) => [Some(operand), None],
            Range::Between(low, high) => [low.as_ref(), high.as_ref()],
        };
        pair.into_iter().flatten()
    }
}

impl Trigger {
    pub fn inputs(&self) -> &[Invocation] {
        if let Trigger::Input { signals: Some(signals), .. } = self { signals } else { &[] }
    }
}
