//! The tree of a CIF file.

use crate::base::source::Span;

#[derive(Debug, Default)]
pub struct Specification {
    /// The paths as they are written.
    pub imports: Vec<Name>,
    pub items: Vec<Item>,
}

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// Where the first name of a path is looked for.
#[derive(Clone, Copy, Debug)]
pub enum Anchor {
    /// `a.b`: here, and then outwards.
    Nearest,
    /// `.a.b`: in the definition around it, or else at the top.
    Definition,
    /// `^a.b`: at the top.
    Top,
}

#[derive(Clone, Debug)]
pub struct Path {
    pub anchor: Anchor,
    /// At least one.
    pub names: Vec<Name>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Plant,
    Requirement,
    Supervisor,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Control {
    Controllable,
    Uncontrollable,
    Unstated,
}

#[derive(Debug)]
pub enum Item {
    Event(Name, Control),
    Enumeration(Name, Vec<Name>),
    Type(Name, Type),
    Constant(Name, Type, Expr),
    Algebraic(Name, Type, Expr),
    Discrete(Name, Type, Option<Expr>),
    Initial(Expr),
    Marked(Expr),
    Invariant(Invariant),
    Component(Name, Body),
    Definition(Name, Vec<Parameter>, Body),
    Instance(Name, Path, Vec<Expr>),
}

#[derive(Clone, Debug)]
pub enum Type {
    Boolean,
    Integer(Option<Box<(Expr, Expr)>>),
    Named(Path),
}

#[derive(Debug)]
pub enum Parameter {
    Algebraic(Name, Type),
    Event(Name, Control),
    Location(Name),
    Component(Name, Path),
}

/// A group, or an automaton.
#[derive(Debug)]
pub struct Body {
    pub items: Vec<Item>,
    pub automaton: Option<Automaton>,
}

#[derive(Debug, Default)]
pub struct Automaton {
    pub kind: Option<Kind>,
    pub alphabet: Option<Vec<Path>>,
    /// An empty list is the whole alphabet.
    pub monitor: Option<Vec<Path>>,
    pub locations: Vec<Location>,
}

#[derive(Debug, Default)]
pub struct Location {
    pub name: Option<Name>,
    pub span: Span,
    /// All must hold. With none, the location is not initial.
    pub initial: Vec<Expr>,
    /// Likewise.
    pub marked: Vec<Expr>,
    pub invariants: Vec<Invariant>,
    pub edges: Vec<Edge>,
}

#[derive(Debug)]
pub struct Edge {
    pub events: Vec<Path>,
    pub guards: Vec<Expr>,
    pub updates: Vec<Update>,
    pub target: Option<Name>,
}

#[derive(Debug)]
pub enum Update {
    Assign(Path, Expr),
    If(Expr, Vec<Update>, Vec<Update>),
}

#[derive(Debug)]
pub struct Invariant {
    pub kind: Option<Kind>,
    pub name: Option<Name>,
    /// The events that need the condition. With none, every state does.
    pub events: Vec<Path>,
    pub condition: Expr,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub form: Form,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Form {
    Boolean(bool),
    Number(i64),
    Path(Path),
    Not(Box<Expr>),
    All(Vec<Expr>),
    Any(Vec<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    If(Box<Expr>, Box<Expr>, Box<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}
