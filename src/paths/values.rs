//! What an event computes, in terms of its code, its arguments and the configuration before it.
//!
//! Equal computations are one value, on whichever path they are met.

use crate::base::index::{EntityRef, ids};
use crate::ir::arithmetic::greatest_divisor;
use crate::ir::*;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

ids!(Value);

/// One scalar in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cell {
    pub root: Root,
    pub at: usize,
    /// The bytes past `at`: a multiple of `stride`, and at most `reach`.
    pub offset: Value,
    pub stride: usize,
    pub reach: usize,
    pub storage: Storage,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Overlap {
    Never,
    Always,
    /// Wholly if the addresses are equal, and else not at all.
    Maybe,
    Partly,
}

impl Cell {
    #[inline]
    pub fn overlap(&self, other: &Cell) -> Overlap {
        if self.root == other.root { self.overlap_within(other) } else { Overlap::Never }
    }

    fn overlap_within(&self, other: &Cell) -> Overlap {
        let is_alike = self.offset == other.offset;
        let end = |cell: &Cell| cell.at + cell.storage.bytes() + if is_alike { 0 } else { cell.reach };
        if end(self) <= other.at || end(other) <= self.at {
            return Overlap::Never;
        }
        if is_alike {
            return if (self.at, self.storage) == (other.at, other.storage) {
                Overlap::Always
            } else {
                Overlap::Partly
            };
        }
        let stride = greatest_divisor(self.stride as Word, other.stride as Word) as usize;
        match (other.at % stride + stride - self.at % stride) % stride {
            gap if gap >= self.storage.bytes() && stride - gap >= other.storage.bytes() => Overlap::Never,
            0 if self.storage == other.storage && self.storage.bytes() <= stride => Overlap::Maybe,
            _ => Overlap::Partly,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Unary(UnaryOp),
    Binary(BinaryOp),
    Wide(BinaryOp, Signs),
}

/// Less, for words without a sign.
pub const BELOW: Operator = Operator::Wide(BinaryOp::Less, Signs { operands: [true; 2], result: false });

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Operation {
    pub operator: Operator,
    pub on_reals: bool,
    pub is_checked: bool,
    /// Of the operands of a division, whose instructions depend on them.
    pub ranges: [Interval; 2],
}

impl Operation {
    pub fn plain(operator: Operator) -> Operation {
        Operation { operator, on_reals: false, is_checked: false, ranges: [Interval::ALL; 2] }
    }

    pub fn is_comparison(self) -> bool {
        matches!(self.operator, Operator::Binary(op) | Operator::Wide(op, _) if op.is_comparison())
    }

    /// Whether it is cheap, and cannot trap whatever its operands are.
    fn is_harmless(self) -> bool {
        use BinaryOp::*;
        let [dividend, divisor] = self.ranges;
        match self.operator {
            Operator::Binary(op) if self.on_reals => op.is_comparison(),
            Operator::Binary(Divide | Mod | Rem) => divisor.count() == 1 && divisor.low > 1 && dividend.low >= 0,
            Operator::Binary(op @ (ShiftLeft | Power)) => op == ShiftLeft && !self.is_checked,
            Operator::Binary(_) | Operator::Unary(UnaryOp::Not) => true,
            other => other == BELOW,
        }
    }

    pub fn apply(self, [a, b]: [Word; 2]) -> Option<Word> {
        let result = match self.operator {
            Operator::Unary(op) => arithmetic::unary(op, self.on_reals, a),
            Operator::Binary(op) => arithmetic::binary(op, self.on_reals, a, b),
            Operator::Wide(op, signs) => arithmetic::wide(op, signs, a, b),
        };
        result.ok()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Constant(Word),
    Code,
    Load(Cell),
    /// A position among so many items. It lies among them on each path that uses it.
    Position(Value, usize),
    /// An operation of one operand has it twice.
    Apply(Operation, [Value; 2]),
    /// The second if the first holds, and else the third. All are computed.
    Pick([Value; 3]),
}

impl Node {
    pub fn operands(&self) -> &[Value] {
        match self {
            Node::Constant(_) | Node::Code => &[],
            Node::Load(Cell { offset: only, .. }) | Node::Position(only, _) => std::slice::from_ref(only),
            Node::Apply(_, operands) => operands,
            Node::Pick(operands) => operands,
        }
    }
}

/// An event that is about to be run.
#[derive(Clone, Copy)]
pub struct Event<'a> {
    pub code: u16,
    pub arguments: &'a [u8],
    pub configuration: &'a [u8],
}

#[derive(Default)]
pub struct Values {
    /// Each with whether it is harmless.
    nodes: IndexMap<Node, bool, FxBuildHasher>,
    /// For each node, the number of the event for which it was last worked out, and the result.
    results: Vec<(u32, Word)>,
    event: u32,
}

impl std::ops::Index<Value> for Values {
    type Output = Node;

    fn index(&self, value: Value) -> &Node {
        self.nodes.get_index(value.index()).expect("a value of this sample").0
    }
}

impl Values {
    pub fn of(&mut self, node: Node) -> Value {
        let is_harmless = !matches!(node, Node::Apply(operation, _) if !operation.is_harmless())
            && node.operands().iter().all(|&operand| self.is_harmless(operand));
        Value::new(self.nodes.insert_full(node, is_harmless).0)
    }

    /// Whether it may be computed for an event that does not need it, once its positions are kept in range.
    pub fn is_harmless(&self, value: Value) -> bool {
        self.nodes[value.index()]
    }

    pub fn constant(&mut self, word: Word) -> Value {
        self.of(Node::Constant(word))
    }

    pub fn as_constant(&self, value: Value) -> Option<Word> {
        if let Node::Constant(word) = self[value] { Some(word) } else { None }
    }

    /// A value as another and a constant that is added to it.
    pub fn as_sum(&self, value: Value) -> (Value, Word) {
        match self[value] {
            Node::Apply(operation, [a, b]) if operation == Operation::plain(Operator::Binary(BinaryOp::Add)) => {
                self.as_constant(b).map_or((value, 0), |amount| (a, amount))
            }
            _ => (value, 0),
        }
    }

    pub fn as_negation(&self, value: Value) -> Option<Value> {
        match self[value] {
            Node::Apply(Operation { operator: Operator::Unary(UnaryOp::Not), .. }, [inner, _]) => Some(inner),
            _ => None,
        }
    }

    pub fn not(&mut self, value: Value) -> Value {
        self.as_negation(value)
            .unwrap_or_else(|| self.apply(Operation::plain(Operator::Unary(UnaryOp::Not)), [value; 2]))
    }

    /// On integers, wrapping round.
    pub fn binary(&mut self, op: BinaryOp, a: Value, b: Value) -> Value {
        self.apply(Operation::plain(Operator::Binary(op)), [a, b])
    }

    pub fn plus(&mut self, value: Value, amount: Word) -> Value {
        let amount = self.constant(amount);
        self.binary(BinaryOp::Add, value, amount)
    }

    pub fn apply(&mut self, operation: Operation, [a, b]: [Value; 2]) -> Value {
        use BinaryOp::*;
        let words = [a, b].map(|each| self.as_constant(each));
        if let [Some(a), Some(b)] = words
            && let Some(word) = operation.apply([a, b])
        {
            return self.constant(word);
        }
        let (Operator::Binary(op), false) = (operation.operator, operation.on_reals || operation.is_checked) else {
            return self.of(Node::Apply(operation, [a, b]));
        };
        let (inner, amount) = self.as_sum(a);
        match (op, words) {
            (Add | Multiply | And | Or | Equal, [Some(_), None]) => self.apply(operation, [b, a]),
            (Add | Or, [_, Some(0)]) | (Multiply, [_, Some(1)]) => a,
            (Subtract, [_, Some(word)]) => self.plus(a, word.wrapping_neg()),
            (Add, [_, Some(word)]) if amount != 0 => self.plus(inner, amount.wrapping_add(word)),
            (Equal, [_, Some(word)]) if amount != 0 => {
                let rest = self.constant(word.wrapping_sub(amount));
                self.binary(Equal, inner, rest)
            }
            (Equal | Less, _) if a == b => self.constant((op == Equal).into()),
            (Equal, [None, None]) if b < a => self.binary(Equal, b, a),
            _ => self.of(Node::Apply(operation, [a, b])),
        }
    }

    pub fn pick(&mut self, test: Value, yes: Value, no: Value) -> Value {
        if let Some(inner) = self.as_negation(test) {
            return self.pick(inner, no, yes);
        }
        match (self[test], self[yes], self[no]) {
            (Node::Constant(0), ..) => no,
            (Node::Constant(_), ..) => yes,
            _ if yes == no => yes,
            (_, Node::Constant(1), Node::Constant(0)) => test,
            (_, Node::Constant(0), Node::Constant(1)) => self.not(test),
            _ => self.of(Node::Pick([test, yes, no])),
        }
    }

    /// Forgets the results of [`Values::evaluate`].
    pub fn next_event(&mut self) {
        self.event += 1;
    }

    /// What a value comes to for an event. One that faults comes to zero.
    pub fn evaluate(&mut self, code: &Code, event: &Event, value: Value) -> Word {
        if self.results.len() < self.nodes.len() {
            self.results.resize(self.nodes.len(), (0, 0));
        }
        if let (number, word) = self.results[value.index()]
            && number == self.event
        {
            return word;
        }
        let word = match self[value] {
            Node::Constant(word) => word,
            Node::Code => event.code.into(),
            Node::Load(Cell { root, at, offset, storage, .. }) => {
                let at = at.wrapping_add(self.evaluate(code, event, offset) as usize);
                let all = match root {
                    Root::Variable(id) => &event.configuration[code.globals[id].at..],
                    Root::Constant(id) => &code.constants[id].bytes,
                    Root::Arguments(_) | Root::Local(_) => event.arguments,
                };
                all.get(at..at.wrapping_add(storage.bytes())).map_or(0, |bytes| storage.get(bytes))
            }
            Node::Position(position, _) => self.evaluate(code, event, position),
            Node::Apply(operation, operands) => {
                operation.apply(operands.map(|each| self.evaluate(code, event, each))).unwrap_or(0)
            }
            Node::Pick([test, yes, no]) => {
                let side = if self.evaluate(code, event, test) != 0 { yes } else { no };
                self.evaluate(code, event, side)
            }
        };
        self.results[value.index()] = (self.event, word);
        word
    }
}
