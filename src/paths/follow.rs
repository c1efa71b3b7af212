//! Follows one event through a program as the interpreter would, with values in the place of numbers.
//!
//! Each function gives `None` where the event faults, needs the host, or does more than repays.

use super::facts::{Ask, Facts};
use super::values::{Cell, Node, Operation, Operator, Overlap, Value};
use crate::base::index::EntityRef;
use crate::ir::*;

/// Statements and operations.
const MOST_WORK: usize = 6000;
const MOST_QUESTIONS: usize = 200;
/// In one value that is copied, compared or logged.
const MOST_SCALARS: usize = 64;
/// A switch of no more cases is a row of tests, so that all other values share one path.
const FEW_CASES: usize = 3;

/// What a program keeps to, and a path cannot tell.
pub struct Conventions {
    /// It takes the code of an event, and a reference to its arguments.
    pub routine: RoutineId,
    pub codes: usize,
    /// Counters, which are read only to be raised.
    pub counts: VariableId,
    /// The number of a record that says nothing.
    pub idle_record: Word,
    /// No event reads what an earlier one left in these.
    pub scratch: Vec<VariableId>,
    /// It is zero between events.
    pub zero: Option<VariableId>,
}

#[derive(Clone, Default, PartialEq)]
pub struct Effects {
    pub stores: Vec<(Cell, Value)>,
    /// The offset of each counter that is raised, and by how much.
    pub counts: Vec<[Value; 2]>,
    /// The scalars of each record of the log, its number first.
    pub records: Vec<Vec<(Storage, Value)>>,
    /// The routine's result.
    pub size: Value,
}

impl Effects {
    /// Every value that they need.
    pub fn values(&self) -> impl Iterator<Item = Value> {
        let stored = self.stores.iter().flat_map(|store| [store.0.offset, store.1]);
        let logged = self.records.iter().flatten().map(|scalar| scalar.1);
        stored.chain(self.counts.iter().flatten().copied()).chain(logged)
    }
}

enum Flow {
    Next,
    Jump(usize),
    Return(Value),
}

struct Follower<'f, 'a> {
    facts: &'f mut Facts<'a>,
    types: &'a Types,
    conventions: &'f Conventions,
    /// Variables that are likely to hold zeros. A path asks, and then need not compute with them.
    zeros: &'f [VariableId],
    effects: Effects,
    /// The references of the running routine. Its other locals are numbered from `first_local`.
    references: Vec<Option<Cell>>,
    first_local: usize,
    next_local: usize,
    work: usize,
}

/// Leaves the path's questions in `facts`, also those that lead to where it gives up.
pub fn follow(facts: &mut Facts, conventions: &Conventions, zeros: &[VariableId]) -> Option<Effects> {
    let (code, effects, references) = (facts.code, Effects::default(), Vec::new());
    let mut this = Follower {
        facts,
        types: &code.types,
        conventions,
        zeros,
        effects,
        references,
        first_local: 0,
        next_local: 0,
        work: 0,
    };
    if let Some(id) = conventions.zero {
        let cell = this.whole(Root::Variable(id), code.globals[id].ty);
        let value = this.facts.values.of(Node::Load(cell));
        this.facts.narrow(value, Interval::new(0, 0));
    }
    let (event, arguments) = (this.facts.values.of(Node::Code), Root::Arguments(TypeId::EMPTY));
    this.facts.narrow(event, Interval::new(0, conventions.codes as Word - 1));
    let given = vec![Ok(event), Err(this.whole(arguments, TypeId::OCTET))];
    this.effects.size = this.enter(&code.routines[conventions.routine], given)?;

    let Follower { facts, mut effects, .. } = this;
    effects.stores.retain(|store| matches!(store.0.root, Root::Variable(id) if !conventions.scratch.contains(&id)));
    let all = effects.stores.clone();
    effects.stores.retain_mut(|(cell, value)| {
        let before = facts.values.of(Node::Load(*cell));
        let is_alone = all.iter().all(|other| other.0 == *cell || other.0.overlap(cell) == Overlap::Never);
        !is_alone || facts.current(before) != facts.current(*value)
    });
    Some(effects)
}

impl<'a> Follower<'_, 'a> {
    fn whole(&mut self, root: Root, ty: TypeId) -> Cell {
        let (offset, storage) = (self.facts.values.constant(0), self.types[ty].storage());
        Cell { root, at: 0, offset, stride: 0, reach: 0, storage }
    }

    fn cell(&mut self, place: &Place) -> Option<Cell> {
        let mut cell = match place.root {
            Root::Local(id) if let Some(&Some(cell)) = self.references.get(id.index()) => cell,
            Root::Local(id) => self.whole(Root::Local(LocalId::new(self.first_local + id.index())), place.ty),
            root => self.whole(root, place.ty),
        };
        for step in &place.steps {
            let (at, stride) = step.bytes(self.types);
            cell.at += at;
            let Step::Item { of, position, .. } = step else { continue };
            let (position, count) = (self.value(position)?, self.types[*of].list()?.max);
            let within = Interval::new(0, Word::try_from(count.checked_sub(1)?).ok()?);
            let position = self.facts.narrow(position, within);
            if let Some(position) = self.facts.values.as_constant(position) {
                cell.at += Some(position).filter(|&position| within.contains(position))? as usize * stride;
            } else if stride > 0 {
                let values = &mut *self.facts.values;
                let (position, size) = (values.of(Node::Position(position, count)), values.constant(stride as Word));
                let distance = values.binary(BinaryOp::Multiply, position, size);
                cell.offset = values.binary(BinaryOp::Add, cell.offset, distance);
                cell.stride = arithmetic::greatest_divisor(cell.stride as Word, stride as Word) as usize;
                cell.reach += (count - 1) * stride;
            }
        }
        Some(Cell { storage: self.types[place.ty].storage(), ..cell })
    }

    /// With their ranges, unless they are many or lie over each other.
    fn scalars(&mut self, place: &Place) -> Option<Vec<(Cell, Interval)>> {
        let (first, mut all) = (self.cell(place)?, Vec::new());
        (self.types[place.ty].words <= MOST_SCALARS).then(|| self.spend(self.types[place.ty].words))??;
        self.types.for_each_scalar(place.ty, (0, 0), &mut |_, at, scalar| {
            let (this, storage) = (&self.types[scalar], self.types[scalar].storage());
            all.push((Cell { at: first.at + at, storage, ..first }, this.interval()))
        });
        (all.iter().map(|scalar| scalar.0.storage.bytes()).sum::<usize>() == self.types[place.ty].bytes).then_some(all)
    }

    /// The range is trusted only of what was there before the event, since code that runs both sides of a test may
    /// store anything.
    fn load(&mut self, cell: Cell, range: Interval) -> Option<Value> {
        for &(other, value) in self.effects.stores.iter().rev() {
            let is_it = match cell.overlap(&other) {
                Overlap::Maybe => {
                    let theirs = self.facts.values.plus(other.offset, other.at as Word - cell.at as Word);
                    let is_same = self.facts.binary(BinaryOp::Equal, cell.offset, theirs);
                    self.facts.decide(is_same)
                }
                Overlap::Partly => return None,
                overlap => overlap == Overlap::Always,
            };
            if is_it {
                return Some(self.facts.current(value));
            }
        }
        let word = match cell.root {
            Root::Local(_) => 0,
            Root::Variable(id) if id == self.conventions.counts => 0,
            Root::Constant(id) if cell.reach == 0 => cell.storage.get(&self.facts.code.constants[id].bytes[cell.at..]),
            root => {
                let (value, zero) = (self.facts.values.of(Node::Load(cell)), self.facts.values.constant(0));
                let value = self.facts.narrow(value, range);
                if matches!(root, Root::Variable(id) if self.zeros.contains(&id)) {
                    let is_zero = self.facts.binary(BinaryOp::Equal, value, zero);
                    self.facts.decide(is_zero);
                }
                return Some(self.facts.current(value));
            }
        };
        Some(self.facts.values.constant(word))
    }

    fn contents(&mut self, place: &Place) -> Option<Vec<(Storage, Value)>> {
        self.scalars(place)?.into_iter().map(|(cell, range)| Some((cell.storage, self.load(cell, range)?))).collect()
    }

    fn store(&mut self, cell: Cell, value: Value) {
        if cell.root == Root::Variable(self.conventions.counts) {
            return self.effects.counts.push([self.facts.values.plus(cell.offset, cell.at as Word), value]);
        }
        self.effects.stores.retain(|other| other.0.overlap(&cell) != Overlap::Always);
        self.effects.stores.push((cell, value));
    }

    fn spend(&mut self, work: usize) -> Option<()> {
        self.work += work;
        (self.work <= MOST_WORK && self.facts.questions.len() <= MOST_QUESTIONS).then_some(())
    }

    fn value(&mut self, expr: &Expr) -> Option<Value> {
        self.spend(1)?;
        let operator = match &expr.kind {
            ExprKind::Constant(word) => return Some(self.facts.values.constant(*word)),
            ExprKind::Now => return None,
            ExprKind::Load(place) => {
                return self.cell(place).and_then(|cell| self.load(cell, self.types[place.ty].interval()));
            }
            ExprKind::If(parts) => return self.choose(parts),
            ExprKind::Check(_, parts) => {
                let all = [self.value(&parts[0])?, self.value(&parts[1])?, self.value(&parts[2])?];
                return self.facts.lies_in(expr.is_real, all).then_some(all[0]);
            }
            ExprKind::Same(places) => {
                let pairs = self.contents(&places[0])?.into_iter().zip(self.contents(&places[1])?);
                let first = self.facts.values.constant(1);
                return Some(pairs.fold(first, |all, (one, other)| {
                    let is_same = self.facts.binary(BinaryOp::Equal, one.1, other.1);
                    self.facts.binary(BinaryOp::And, all, is_same)
                }));
            }
            ExprKind::Unary(op, _) => Operator::Unary(*op),
            ExprKind::Binary(op, _) => Operator::Binary(*op),
            ExprKind::Wide(op, signs, _) => Operator::Wide(*op, *signs),
        };
        let (first, on_reals) = (self.value(&expr.operands()[0])?, expr.operands()[0].is_real);
        let second = expr.operands().get(1).map_or(Some(first), |second| self.value(second))?;
        let operation = Operation { on_reals, is_checked: expr.is_checked, ..Operation::plain(operator) };
        Some(self.facts.apply(operation, [first, second]))
    }

    fn choose(&mut self, [test, yes, no]: &[Expr; 3]) -> Option<Value> {
        if !yes.is_harmless(self.types) || !no.is_harmless(self.types) {
            return self.holds(test).and_then(|holds| self.value(if holds { yes } else { no }));
        }
        let test = self.value(test)?;
        if let Some(word) = self.facts.values.as_constant(test) {
            return self.value(if word != 0 { yes } else { no });
        }
        // What a side takes for granted holds only if it is the one.
        let [yes, no] = [yes, no].map(|side| {
            let (before, value) = (self.facts.ranges.clone(), self.value(side)?);
            let range = self.facts.range(value);
            self.facts.ranges = before;
            Some((value, range))
        });
        let value = self.facts.values.pick(test, yes?.0, no?.0);
        Some(self.facts.narrow(value, yes?.1.hull(no?.1)))
    }

    fn holds(&mut self, test: &Expr) -> Option<bool> {
        match &test.kind {
            ExprKind::Unary(UnaryOp::Not, inner) => self.holds(inner).map(|holds| !holds),
            ExprKind::If(parts) => self.holds(&parts[0]).and_then(|holds| self.holds(&parts[2 - usize::from(holds)])),
            _ => self.value(test).map(|value| self.facts.decide(value)),
        }
    }

    fn execute(&mut self, stmts: &[Stmt]) -> Option<Flow> {
        self.spend(1 + stmts.len())?;
        for stmt in stmts {
            match self.statement(stmt)? {
                Flow::Next => {}
                other => return Some(other),
            }
        }
        Some(Flow::Next)
    }

    fn statement(&mut self, stmt: &Stmt) -> Option<Flow> {
        match &stmt.kind {
            StmtKind::Assign(place, value) => {
                let (value, cell) = (self.value(value)?, self.cell(place)?);
                self.store(cell, value);
            }
            StmtKind::Copy { to, from } => {
                let (values, cells) = (self.contents(from)?, self.scalars(to)?);
                cells.iter().map(|cell| cell.0.storage).eq(values.iter().map(|value| value.0)).then_some(())?;
                cells.into_iter().zip(values).for_each(|(cell, value)| self.store(cell.0, value.1));
            }
            StmtKind::Clear(place) => {
                let zero = self.facts.values.constant(0);
                self.scalars(place)?.into_iter().for_each(|cell| self.store(cell.0, zero));
            }
            StmtKind::If(test, yes, no) => {
                return self.holds(test).and_then(|holds| self.execute(if holds { yes } else { no }));
            }
            StmtKind::While(test, body) => {
                while self.holds(test)? {
                    match self.execute(body)? {
                        Flow::Next => {}
                        other => return Some(other),
                    }
                }
            }
            StmtKind::Generated(generated) => return self.generated(generated),
            _ => return None,
        }
        Some(Flow::Next)
    }

    fn generated(&mut self, stmt: &Generated) -> Option<Flow> {
        match stmt {
            Generated::Switch(on, cases, other) => {
                let on = self.value(on)?;
                let word = (cases.len() > FEW_CASES).then(|| self.facts.ask(Ask::Which, on));
                let is_taken = |case: &&(Word, Vec<Stmt>)| {
                    word.map(|word| word == case.0).unwrap_or_else(|| {
                        let own = self.facts.values.constant(case.0);
                        let is_it = self.facts.binary(BinaryOp::Equal, on, own);
                        self.facts.decide(is_it)
                    })
                };
                let taken = cases.iter().find(is_taken);
                return self.execute(taken.map_or(other, |case| &case.1));
            }
            Generated::Region(parts) => {
                let mut flow = self.execute(&parts[0].stmts)?;
                while let Flow::Jump(label) = flow
                    && let Some(part) = parts.iter().find(|part| part.label == label)
                {
                    flow = self.execute(&part.stmts)?;
                }
                return Some(flow);
            }
            Generated::Jump(label) => return Some(Flow::Jump(*label)),
            Generated::Return(Some(value)) => return self.value(value).map(Flow::Return),
            Generated::Return(None) => return Some(Flow::Return(self.facts.values.constant(0))),
            Generated::Invoke(callee, arguments, result) => {
                let give = |argument: &Argument| match argument {
                    Argument::Value(value) => self.value(value).map(Ok),
                    Argument::Reference(place) => self.cell(place).map(Err),
                };
                let given = arguments.iter().map(give).collect::<Option<_>>()?;
                let value = self.enter(&self.facts.code.routines[*callee], given)?;
                if let Some(place) = result {
                    self.cell(place).map(|cell| self.store(cell, value))?;
                }
            }
            Generated::Log(tag, parts) => {
                let mut record = vec![(Storage::U32, self.value(tag)?)];
                for part in parts {
                    match part {
                        Argument::Value(value) => record.push((Storage::I64, self.value(value)?)),
                        Argument::Reference(place) => record.extend(self.contents(place)?),
                    }
                }
                self.effects.records.push(record);
            }
            Generated::Remark(_) => {}
            Generated::Draw(..) => return None,
        }
        Some(Flow::Next)
    }

    /// Each parameter is given a value, or else the cell at which a reference starts.
    fn enter(&mut self, routine: &Routine, given: Vec<Result<Value, Cell>>) -> Option<Value> {
        let references = given.iter().map(|each| each.err()).collect();
        let caller = (std::mem::replace(&mut self.references, references), self.first_local);
        (self.first_local, self.next_local) = (self.next_local, self.next_local + routine.frame.locals.len());
        for (given, (id, local)) in given.into_iter().zip(&routine.frame.locals) {
            let cell = self.cell(&Place::new(Root::Local(id), local.ty))?;
            given.into_iter().for_each(|value| self.store(cell, value));
        }
        let flow = self.execute(&routine.body)?;
        (self.references, self.first_local) = caller;
        Some(if let Flow::Return(value) = flow { value } else { self.facts.values.constant(0) })
    }
}
