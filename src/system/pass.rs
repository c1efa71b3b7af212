//! The means by which the rules are written: places, statements, and what is known of values along the way.

use super::configuration::{Configuration, Each, Set};
use super::expr::int;
use super::options::Options;
use super::record::Record;
use crate::base::index::EntityRef;
use crate::base::source::Span;
use crate::control::ControlModel;
use crate::ir::*;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// Why a program cannot keep time in the way that was asked.
#[derive(Clone, Copy, Debug)]
pub enum Misfit {
    /// A constant that is no whole number of ticks.
    Fraction(f64, Span),
    /// The model computes with real numbers that are no Durations.
    Real,
    /// A timed search would need a time as a number.
    Time(Span),
}

/// One instance, as generated code finds it.
#[derive(Clone)]
pub struct Me {
    pub process: ProcessId,
    pub index: Expr,
}

/// What holds at one point of a routine.
#[derive(Clone, Default)]
pub struct Known {
    pub(super) ranges: Vec<(Root, Interval)>,
    /// The loop rounds left to the transition, while that is not yet stored.
    pub loops: Option<Word>,
}

/// A signal that goes straight to its receiver once the transition has ended.
pub struct Hand {
    pub to: ProcessId,
    pub signal: SignalId,
    pub index: Place,
    pub payload: Place,
}

/// The routine being written.
#[derive(Default)]
pub struct Draft {
    pub(super) frame: Frame,
    pub(super) stmts: Vec<Stmt>,
    pub labels: usize,
    pub known: Known,
    /// The model's own locals, by the address of their frame.
    pub locals: FxHashMap<(usize, LocalId), Place>,
    /// The hands of the transition being written, and which of them it has filled.
    pub hands: Option<(Place, Vec<Hand>)>,
    /// The signals that were handed on to get here.
    pub chain: Vec<(ProcessId, SignalId)>,
    pub is_catching_up: bool,
    pub is_recursive: bool,
    pub remarks: Vec<String>,
    /// The comments that were last written, by their address.
    pub remarked: usize,
}

pub struct Pass<'a> {
    pub models: &'a [ControlModel<'a>],
    pub program: &'a Program,
    pub options: &'a Options<'a>,
    pub plan: &'a Configuration,
    pub code: Code,
    pub records: IndexSet<Record, FxBuildHasher>,
    pub routines: FxHashMap<String, RoutineId>,
    pub here: Draft,
    pub span: Span,
    pub pairs_written: usize,
    /// For each process and state of its plant, how many moves lead there.
    pub entries: Vec<Vec<u32>>,
    pub misfits: Vec<Misfit>,
    pub uses_origin: bool,
    /// The task being written, if it can be blocked.
    pub task: Option<usize>,
}

impl Known {
    fn meet(&mut self, other: &Known) {
        self.ranges.retain_mut(|(root, range)| {
            other
                .ranges
                .iter()
                .find(|theirs| theirs.0 == *root)
                .inspect(|theirs| *range = range.hull(theirs.1))
                .is_some()
        });
    }

    pub(super) fn forget(&mut self, root: Root) {
        self.ranges.retain(|known| known.0 != root);
    }
}

impl<'a> Pass<'a> {
    pub fn process(&self, me: &Me) -> &'a Process {
        &self.program.processes[me.process]
    }

    pub fn model(&self, me: &Me) -> &'a ControlModel<'a> {
        &self.models[me.process.index()]
    }

    pub fn set_of(&self, me: &Me) -> &'a Set {
        &self.plan.sets[me.process]
    }

    pub fn instance(&self, process: ProcessId, index: Expr) -> Me {
        let last = self.plan.sets[process].capacity.max(1) - 1;
        Me { process, index: if index.as_constant().is_some() { index } else { index.between(0, last) } }
    }

    pub fn slot(&self, me: &Me) -> Expr {
        me.index.clone() + int(self.set_of(me).first_slot)
    }

    pub fn global(&self, id: VariableId) -> Place {
        Place::new(Root::Variable(id), self.code.globals[id].ty)
    }

    pub fn item(&self, of: &Place, position: Expr) -> Place {
        of.item(&self.code.types, position)
    }

    pub fn member(&self, of: &Place, index: usize) -> Place {
        of.member(&self.code.types, index)
    }

    /// The member of a union that has this type. Parameters that are none have no place.
    pub fn as_type(&self, place: &Place, ty: TypeId) -> Place {
        let members =
            if let Kind::Union = self.code.types[place.ty].kind { &self.code.types[place.ty].members[..] } else { &[] };
        members
            .iter()
            .position(|member| member.ty == ty)
            .map_or(Place { ty, ..place.clone() }, |index| self.member(place, index))
    }

    pub fn of(&self, each: Each, me: &Me) -> Place {
        let whole = if each.is_array {
            self.item(&self.global(each.global), me.index.clone())
        } else {
            self.global(each.global)
        };
        each.member.map_or(whole.clone(), |member| self.member(&whole, member))
    }

    pub fn get(&self, place: &Place) -> Expr {
        let load = Expr::load(&self.code.types, place.clone(), self.span);
        match self
            .here
            .known
            .ranges
            .iter()
            .find(|known| known.0 == place.root)
            .and_then(|known| known.1.meet(load.range))
        {
            Some(range) if range.count() == 1 => Expr::constant(range.low, load.ty, self.span),
            known => Expr { range: known.unwrap_or(load.range), ..load },
        }
    }

    pub fn read(&self, id: VariableId) -> Expr {
        self.get(&self.global(id))
    }

    pub fn read_of(&self, each: Each, me: &Me) -> Expr {
        self.get(&self.of(each, me))
    }

    pub fn emit(&mut self, kind: StmtKind) {
        self.here.stmts.push(Stmt { kind, span: self.span });
    }

    pub fn generate(&mut self, stmt: Generated) {
        self.emit(StmtKind::Generated(Box::new(stmt)));
    }

    /// Notes what a place holds, if nothing but its own name can change it.
    pub fn assume(&mut self, place: &Place, range: Interval) {
        let is_private = match place.root {
            Root::Local(id) => !self.here.frame.locals[id].is_reference,
            Root::Variable(id) => {
                self.plan.tickets.is_some_and(|tickets| id == tickets.length || id == self.plan.transitions)
            }
            _ => false,
        };
        self.here.known.forget(place.root);
        if self.options.is_tuned && is_private && place.steps.is_empty() && self.code.types[place.ty].sort().is_some() {
            self.here.known.ranges.push((place.root, range));
        }
    }

    pub fn set(&mut self, place: &Place, value: Expr) {
        self.assume(place, value.range);
        self.emit(StmtKind::Assign(place.clone(), value));
    }

    pub fn add(&mut self, place: &Place, amount: Word) {
        self.set(place, if amount < 0 { self.get(place) - int(-amount) } else { self.get(place) + int(amount) });
    }

    pub fn copy(&mut self, to: &Place, from: &Place) {
        self.here.known.forget(to.root);
        if self.code.types[to.ty].bytes > 0 || to.may_fault() || from.may_fault() {
            self.emit(StmtKind::Copy { to: to.clone(), from: from.clone() });
        }
    }

    pub fn clear(&mut self, place: &Place) {
        self.here.known.forget(place.root);
        if self.code.types[place.ty].bytes > 0 || place.may_fault() {
            self.emit(StmtKind::Clear(place.clone()));
        }
    }

    /// Stores a value that the compiler has.
    pub fn set_words(&mut self, place: &Place, words: &[Word]) {
        let (words, ty) = (self.held(place.ty, words), &self.code.types[place.ty]);
        if ty.is_scalar() {
            self.set(place, Expr { is_real: ty.is_real(), ..Expr::constant(words[0], place.ty, self.span) });
        } else if words.iter().all(|&word| word == 0) {
            self.clear(place);
        } else {
            let constant = self.constant(place.ty, words);
            self.copy(place, &constant);
        }
    }

    pub fn constant(&mut self, ty: TypeId, words: Vec<Word>) -> Place {
        let known =
            self.code.constants.values().rposition(|known| known.ty == ty && known.words == words).map(ConstantId::new);
        Place::new(
            Root::Constant(
                known.unwrap_or_else(|| self.code.constants.push(Constant::new(&self.code.types, ty, words))),
            ),
            ty,
        )
    }

    pub fn local(&mut self, name: &str, ty: TypeId) -> Place {
        self.here.frame.add(&self.code.types, name, ty, false)
    }

    /// A new local that holds a value.
    pub fn variable(&mut self, name: &str, ty: TypeId, value: Expr) -> Place {
        let place = self.local(name, ty);
        self.set(&place, value);
        place
    }

    /// The value as it is now, whatever comes later.
    pub fn pin(&mut self, name: &str, value: Expr) -> Expr {
        if value.as_constant().is_some() {
            return value;
        }
        let fits = value.is_real || self.code.types[value.ty].interval().covers(value.range);
        let ty = match value.range {
            Interval { low, high } if self.options.is_firmware && value.ty == TypeId::INTEGER => {
                self.code.types.add_range("Integer", low, high)
            }
            _ => {
                if fits {
                    value.ty
                } else {
                    TypeId::INTEGER
                }
            }
        };
        let (range, place) = (value.range, self.variable(name, ty, value));
        Expr { range, ..self.get(&place) }
    }

    pub fn fail(&mut self, kind: FaultKind, span: Span) {
        self.here.stmts.push(Stmt { kind: StmtKind::Fail(kind), span });
    }

    pub fn fail_if(&mut self, test: Expr, kind: FaultKind, span: Span) {
        self.when(test, |this| this.fail(kind, span));
    }

    pub fn give(&mut self, value: Expr) {
        self.generate(Generated::Return(Some(value)));
    }

    /// Writes the count of loop rounds to memory, where other code will look for it.
    pub fn store_loops(&mut self) {
        if let Some(left) = self.here.known.loops.take() {
            self.set(&self.global(self.plan.loops), int(left));
        }
    }

    /// The statements that `work` writes on a path that starts with `known`, and what is known at its end.
    pub fn path(&mut self, known: Known, work: impl FnOnce(&mut Self)) -> (Vec<Stmt>, Known) {
        let outer = (std::mem::take(&mut self.here.stmts), std::mem::replace(&mut self.here.known, known), self.span);
        work(self);
        self.span = outer.2;
        (std::mem::replace(&mut self.here.stmts, outer.0), std::mem::replace(&mut self.here.known, outer.1))
    }

    /// Goes on with what all of some paths know, and gives their statements.
    pub fn join(&mut self, paths: Vec<(Vec<Stmt>, Known)>) -> Vec<Vec<Stmt>> {
        let goes_on = |path: &&(Vec<Stmt>, Known)| !path.0.last().is_some_and(Stmt::leaves);
        let mut known = paths.iter().find(goes_on).map(|path| path.1.clone()).unwrap_or_default();
        for (_, theirs) in paths.iter().filter(goes_on) {
            known.meet(theirs);
            known.loops = known.loops.filter(|_| known.loops == theirs.loops);
        }
        let finish = |(mut stmts, theirs): (Vec<Stmt>, Known)| {
            if known.loops.is_none() && !stmts.last().is_some_and(Stmt::leaves) {
                stmts.extend(self.path(theirs, Self::store_loops).0);
            }
            stmts
        };
        let all = paths.into_iter().map(finish).collect();
        self.here.known = known;
        all
    }

    pub fn splice(&mut self, stmts: Vec<Stmt>) {
        self.here.stmts.extend(stmts);
    }

    /// Has `side` write both sides of a test.
    pub fn either(&mut self, test: Expr, mut side: impl FnMut(&mut Self, bool)) {
        if let Some(word) = test.as_constant() {
            return side(self, word != 0);
        }
        let paths = [true, false].map(|branch| self.path(self.here.known.clone(), |this| side(this, branch)));
        if let Ok([yes, no]) = <[Vec<Stmt>; 2]>::try_from(self.join(paths.into()))
            && (test.may_fault || yes.len() + no.len() > 0)
        {
            self.emit(StmtKind::If(test, yes, no));
        }
    }

    pub fn if_else(&mut self, test: Expr, yes: impl FnOnce(&mut Self), no: impl FnOnce(&mut Self)) {
        let (mut yes, mut no) = (Some(yes), Some(no));
        self.either(test, |this, side| {
            _ = if side { yes.take().map(|yes| yes(this)) } else { no.take().map(|no| no(this)) }
        });
    }

    pub fn when(&mut self, test: Expr, then: impl FnOnce(&mut Self)) {
        self.if_else(test, then, |_| {});
    }

    /// `test` is asked for once nothing is assumed of what the body changes.
    pub fn repeat(&mut self, test: impl FnOnce(&mut Self) -> Expr, body: impl FnOnce(&mut Self)) {
        self.here.known.ranges.clear();
        let test = test(self);
        let (stmts, _) = self.path(Known::default(), body);
        if test.as_constant() != Some(0) {
            self.emit(StmtKind::While(test, stmts));
        }
    }

    /// A loop over `from..to`.
    pub fn for_each(&mut self, name: &str, from: Expr, to: Expr, body: impl FnOnce(&mut Self, Expr)) {
        let (low, last) = (from.range.low.max(0), to.range.high - 1);
        if last < low || (last == low && from.as_constant().is_some()) {
            return self.when(from.clone().below(to), |this| body(this, from));
        }
        let ty = self.code.types.add_range("Integer", 0, last.max(from.range.high) + 1);
        let at = self.variable(name, ty, from);
        self.repeat(
            |this| this.get(&at).below(to),
            |this| {
                body(this, this.get(&at).between(low as usize, last as usize));
                this.add(&at, 1);
            },
        );
    }

    /// Has `case` write what happens for each of some values, and with `None` for any other.
    pub fn switch<T>(
        &mut self,
        on: Expr,
        cases: impl IntoIterator<Item = (Word, T)>,
        mut case: impl FnMut(&mut Self, Option<T>),
    ) {
        let mut cases: Vec<(Word, T)> = cases.into_iter().filter(|case| on.range.contains(case.0)).collect();
        if cases.is_empty() || on.range.count() == 1 {
            return case(self, cases.pop().map(|case| case.1));
        }
        cases.sort_by_key(|case| case.0);
        let is_covered = on.range.count() == cases.len() as u128 && self.options.is_tuned;
        let (mut values, mut data): (Vec<Word>, Vec<Option<T>>) =
            cases.into_iter().map(|(value, data)| (value, Some(data))).unzip();
        if is_covered {
            _ = values.pop()
        } else {
            data.push(None)
        }
        let paths = data.into_iter().map(|data| self.path(self.here.known.clone(), |this| case(this, data))).collect();
        let mut bodies = self.join(paths);
        let other = bodies.pop().unwrap_or_default();
        self.generate(Generated::Switch(on, values.into_iter().zip(bodies).collect(), other));
    }

    /// Has `each` write what happens to the instance that a number stands for. `first` gives the first number of a
    /// process that has any, and `step` how many each of its instances has.
    pub fn with_instance(
        &mut self,
        number: Expr,
        among: &[(ProcessId, usize, usize)],
        each: &mut dyn FnMut(&mut Self, Me, Expr),
    ) {
        match among {
            [] => {}
            &[(process, first, step)] => {
                let own = (number - int(first)).between(0, self.plan.sets[process].capacity * step - 1);
                let index = self.pin("me", (own.clone() / int(step)).between(0, self.plan.sets[process].capacity - 1));
                each(self, self.instance(process, index), (own % int(step)).between(0, step - 1));
            }
            _ => {
                let (low, high) =
                    among.split_at(if self.options.is_c() && among.len() <= 8 { 1 } else { among.len() / 2 });
                self.either(number.clone().below(int(high[0].1)), |this, is_low| {
                    this.with_instance(number.clone(), if is_low { low } else { high }, each)
                });
            }
        }
    }
}
