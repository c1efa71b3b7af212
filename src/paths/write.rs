//! A plan as a program.

use super::follow::{Conventions, Effects};
use super::plan::{Action, Plan};
use super::values::{BELOW, Cell, Node, Operation, Operator, Value, Values};
use crate::base::index::EntityRef;
use crate::base::source::Span;
use crate::ir::*;

const NOWHERE: Span = Span { start: 0, end: 0 };
/// Paths of more tests and ends than this get a routine of their own, unless a quarter of the events take them. They
/// would otherwise push the loop's values out of their registers.
const MOST_INLINE: usize = 40;
/// The size of an expression that is written at each use. With no limit it could double at every statement.
const MOST_REPEATED: usize = 8;

struct Writer<'a> {
    code: Code,
    conventions: &'a Conventions,
    values: &'a Values,
    /// Those of every routine: the code of the event, and its arguments.
    parameters: &'a [Local],
    /// The events of the whole plan.
    events: usize,
    /// A list of bytes, through which any cell is reached, and a type for each way to hold a scalar.
    bytes: TypeId,
    scalars: Vec<(Storage, TypeId)>,
    here: Here,
}

/// The routine that is being written.
#[derive(Default)]
struct Here {
    frame: Frame,
    /// The values that have been computed on the way here. Each has the local of the same position.
    in_hand: Vec<Value>,
    locals: Vec<Place>,
    is_merged: bool,
    stmts: Vec<Stmt>,
}

pub fn write(whole: &Code, conventions: &Conventions, values: &Values, plan: &Plan) -> Code {
    let (mut types, constants, globals) = (whole.types.clone(), whole.constants.clone(), whole.globals.clone());
    let bytes = types.add_array(TypeId::OCTET, 1);
    let scalars = Storage::ALL.map(|storage| (storage, storage.range()));
    let scalars = scalars.map(|(storage, range)| (storage, types.add_range("Integer", range.low, range.high))).into();
    let code = Code { types, constants, globals, routines: Default::default(), ..*whole };
    let parameters = &whole.routines[conventions.routine].frame.locals.values().as_slice()[..2];
    let mut writer =
        Writer { code, conventions, values, parameters, events: plan.0, bytes, scalars, here: Here::default() };
    writer.routine(plan);
    writer.code
}

fn applied(Operation { operator, on_reals, is_checked, ranges }: Operation, [a, b]: [Expr; 2]) -> Expr {
    let [a, b] = [(a, ranges[0]), (b, ranges[1])].map(|(operand, range)| Expr { is_real: on_reals, range, ..operand });
    let node = match operator {
        Operator::Unary(op) => Expr::unary(op, a, NOWHERE),
        Operator::Binary(op) => Expr::binary(op, a, b, NOWHERE),
        Operator::Wide(op, signs) => Expr::wide(op, signs, [a, b], NOWHERE),
    };
    Expr { is_checked, may_fault: is_checked, ..node }
}

impl Writer<'_> {
    fn emit(&mut self, kind: StmtKind) {
        self.here.stmts.push(Stmt { kind, span: NOWHERE });
    }

    fn load(&self, place: Place) -> Expr {
        Expr::load(&self.code.types, place, NOWHERE)
    }

    fn scalar(&self, storage: Storage) -> TypeId {
        self.scalars.iter().find(|scalar| scalar.0 == storage).map_or(TypeId::INTEGER, |scalar| scalar.1)
    }

    fn place(&mut self, Cell { root, at, offset, storage, .. }: Cell) -> Place {
        let root = match root {
            Root::Variable(id) if self.code.types[self.code.globals[id].ty].is_scalar() => {
                return Place::new(root, self.code.globals[id].ty);
            }
            Root::Arguments(_) => Root::Local(LocalId::new(1)),
            other => other,
        };
        let positions = [Expr::integer(at as Word, NOWHERE), self.value(offset)];
        let step = |position| Step::Item { of: self.bytes, position, offset: 0, stride: 0 };
        let steps = positions.map(step).into();
        Place { root, steps, ty: self.scalar(storage) }
    }

    /// A comparison or a remainder is written where it is used, so that it is compiled as one with its branch. Any
    /// other value is computed once, into a local.
    fn value(&mut self, value: Value) -> Expr {
        if let Some(at) = self.here.in_hand.iter().position(|&held| held == value) {
            return self.load(self.here.locals[at].clone());
        }
        let expr = match self.values[value] {
            Node::Constant(word) => return Expr::integer(word, NOWHERE),
            Node::Code => return self.load(Place::new(Root::Local(LocalId::new(0)), TypeId::INTEGER)),
            Node::Position(position, _) if !self.here.is_merged => self.value(position),
            Node::Position(position, count) => {
                let (position, [zero, count]) =
                    (self.value(position), [0, count as Word].map(|n| Expr::integer(n, NOWHERE)));
                Expr::choose(applied(Operation::plain(BELOW), [position.clone(), count]), position, zero, NOWHERE)
            }
            Node::Load(cell) => {
                let place = self.place(cell);
                self.load(place)
            }
            Node::Apply(operation, operands) => {
                let expr = applied(operation, operands.map(|each| self.value(each)));
                let is_remainder = operation.operator == Operator::Binary(BinaryOp::Mod)
                    && !operation.is_checked
                    && self.values.as_constant(operands[1]).is_some();
                let is_part = operation.is_comparison() || is_remainder || self.values.as_negation(value).is_some();
                if is_part && expr.size() <= MOST_REPEATED {
                    return expr;
                }
                expr
            }
            Node::Pick(parts) => {
                let [test, yes, no] = parts.map(|each| self.value(each));
                Expr::choose(test, yes, no, NOWHERE)
            }
        };
        if self.here.locals.len() == self.here.in_hand.len() {
            self.here.locals.push(self.here.frame.add(&self.code.types, "value", TypeId::INTEGER, false));
        }
        self.emit(StmtKind::Assign(self.here.locals[self.here.in_hand.len()].clone(), expr));
        self.here.in_hand.push(value);
        self.value(value)
    }

    /// All is computed before anything is stored.
    fn effects(&mut self, Effects { stores, counts, records, size }: &Effects) {
        let mut all: Vec<StmtKind> =
            stores.iter().map(|&(cell, value)| StmtKind::Assign(self.place(cell), self.value(value))).collect();
        for &[offset, amount] in counts {
            let root = Root::Variable(self.conventions.counts);
            let place = self.place(Cell { root, at: 0, offset, stride: 0, reach: 0, storage: Storage::I64 });
            let more = [self.load(place.clone()), self.value(amount)];
            all.push(StmtKind::Assign(place, applied(Operation::plain(Operator::Binary(BinaryOp::Add)), more)));
        }
        for record in records {
            let mut parts = Vec::new();
            for &(storage, value) in &record[1..] {
                let (value, ty) = (self.value(value), self.scalar(storage));
                let local = self.here.frame.add(&self.code.types, "scalar", ty, false);
                all.push(StmtKind::Assign(local.clone(), value));
                parts.push(Argument::Reference(local));
            }
            all.push(StmtKind::Generated(Generated::Log(self.value(record[0].1), parts).into()));
        }
        all.push(StmtKind::Generated(Generated::Return(Some(self.value(*size))).into()));
        all.into_iter().for_each(|kind| self.emit(kind));
    }

    fn routine(&mut self, plan: &Plan) -> RoutineId {
        let id = self.code.routines.push(Routine::default());
        let outer = std::mem::take(&mut self.here);
        for local in self.parameters {
            self.here.frame.add(&self.code.types, &local.name, local.ty, local.is_reference);
        }
        self.plan(plan);
        let Here { frame, stmts: body, .. } = std::mem::replace(&mut self.here, outer);
        self.code.routines[id] =
            Routine { parameters: 2, frame, body, is_entry: id.index() == 0, ..Routine::default() };
        id
    }

    fn call(&mut self, plan: &Plan) {
        let [code, arguments] = [0, 1].map(|at| Place::new(Root::Local(LocalId::new(at)), self.parameters[at].ty));
        let given = vec![Argument::Value(self.load(code)), Argument::Reference(arguments)];
        let (callee, size) =
            (self.routine(plan), self.here.frame.add(&self.code.types, "size", TypeId::INTEGER, false));
        self.emit(StmtKind::Generated(Generated::Invoke(callee, given, Some(size.clone())).into()));
        self.emit(StmtKind::Generated(Generated::Return(Some(self.load(size))).into()));
    }

    fn body(&mut self, plan: &Plan) -> Vec<Stmt> {
        let (outer, held, was_merged) =
            (std::mem::take(&mut self.here.stmts), self.here.in_hand.len(), self.here.is_merged);
        if 4 * plan.0 < self.events && plan.1.size() > MOST_INLINE {
            self.call(plan)
        } else {
            self.plan(plan)
        }
        self.here.in_hand.truncate(held);
        self.here.is_merged = was_merged;
        std::mem::replace(&mut self.here.stmts, outer)
    }

    fn plan(&mut self, Plan(events, action): &Plan) {
        match action {
            Action::End(effects) => self.effects(effects),
            Action::Merged(inner) => {
                self.here.is_merged = true;
                self.plan(inner)
            }
            Action::Evaluate(value, rest) if *events > 0 => {
                self.value(*value);
                self.plan(rest)
            }
            Action::Test(test, sides) if *events > 0 => {
                let (test, likelier) = (self.value(*test), usize::from(sides[1].0 > sides[0].0));
                let rare = self.body(&sides[1 - likelier]);
                self.emit(StmtKind::If(if likelier == 0 { test.negated() } else { test }, rare, Vec::new()));
                self.plan(&sides[likelier])
            }
            Action::Switch(on, arms) => {
                let (on, cases) = (self.value(*on), arms.iter().map(|arm| (arm.0, self.body(&arm.1))).collect());
                let other = self.body(&super::plan::MISS);
                self.emit(StmtKind::Generated(Generated::Switch(on, cases, other).into()));
            }
            _ => self.emit(StmtKind::Fail(FaultKind::Undefined)),
        }
    }
}
