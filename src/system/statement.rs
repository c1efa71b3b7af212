//! A process's own statements and procedures, moved onto the configuration.

use super::expr::{int, settled, sure, truth};
use super::needs::as_set;
use super::pass::{Known, Me, Pass};
use crate::base::index::{EntityRef, PrimaryMap};
use crate::base::source::Span;
use crate::ir::*;
use indexmap::IndexMap;

/// Code that lies deeper is reached by a jump.
pub const DEEPEST: usize = 24;
/// The most rounds of a loop, and statements in it, that are written out.
const UNROLLED: usize = 16;
/// The most statements of a procedure that is written in the place of its calls.
const INLINED: usize = 40;

/// Whose statements are being written.
#[derive(Clone)]
pub struct Scope<'a> {
    pub me: Me,
    pub process: &'a Process,
    pub frame: &'a Frame,
    /// What stands for a procedure's parameters.
    pub bound: Vec<Place>,
    pub arguments: Option<Place>,
    /// Variables that lie elsewhere than in the instance. The last for each counts.
    pub moved: Vec<(VariableId, Place)>,
    /// In a condition, nothing is sent, written, created or drawn.
    pub is_muted: bool,
    /// The statement that notes that a timer's signal has been taken.
    pub consumption: Option<&'a Stmt>,
    pub calls: usize,
}

/// The places where paths meet in a flow graph, each with its label.
pub type Joins = IndexMap<u32, usize>;

fn size(stmts: &[Stmt]) -> usize {
    let mut count = 0;
    walk(stmts, &mut |_| count += 1);
    count
}

impl<'a> Pass<'a> {
    pub fn scope(&self, me: &Me) -> Scope<'a> {
        let (process, (bound, moved)) = (self.process(me), Default::default());
        Scope {
            me: me.clone(),
            process,
            frame: &process.scratch,
            bound,
            arguments: None,
            moved,
            is_muted: false,
            consumption: None,
            calls: 0,
        }
    }

    pub fn variable_of(&self, me: &Me, id: VariableId) -> Place {
        self.of(self.set_of(me).variables[id].expect("no deadline is read"), me)
    }

    /// The same, for a reader outside the process.
    pub fn probed(&mut self, me: &Me, id: VariableId, span: Span) -> Place {
        self.refuse_time(self.set_of(me).moments.variables().any(|each| each == Some(id)), span);
        self.variable_of(me, id)
    }

    /// A temporary is named after its type, for a reader of C.
    fn name_of(&self, local: &Local) -> String {
        let ty = &self.code.types[local.ty];
        match ty.name.strip_suffix("_parameters") {
            _ if !local.is_temporary || !self.options.is_c() => local.name.clone(),
            Some(signal) => format!("{signal}_values"),
            None => {
                if ty.is_scalar() || ty.name.is_empty() {
                    "value".to_owned()
                } else {
                    ty.name.to_lowercase()
                }
            }
        }
    }

    pub fn place(&mut self, scope: &Scope<'a>, place: &Place) -> Place {
        self.refuse_time(self.holds_time(scope, place), self.span);
        let mut moved = match place.root {
            Root::Variable(id) => match scope.moved.iter().rfind(|moved| moved.0 == id) {
                Some(moved) => moved.1.clone(),
                None if let Some(view) = scope.process.views.iter().find(|view| view.own == id) => {
                    let owner = self.only(view.owner);
                    let state = self.of(self.set_of(&owner).state, &owner);
                    match &view.seen {
                        &Seen::Variable(id) => self.probed(&owner, id, self.span),
                        Seen::State => state,
                        Seen::IsIn(states) => {
                            let words = states.parts().iter().flat_map(|part| part.low..=part.high);
                            let tests = words
                                .map(|word| self.get(&state).equals(self.state_word(&owner, word as usize)))
                                .collect();
                            self.variable("is_in_state", TypeId::BOOLEAN, Expr::join(BinaryOp::Or, tests, self.span))
                        }
                    }
                }
                None => self.variable_of(&scope.me, id),
            },
            Root::Local(id) if id.index() < scope.bound.len() => scope.bound[id.index()].clone(),
            Root::Local(id) => {
                let (key, local) = ((std::ptr::from_ref(scope.frame).addr(), id), &scope.frame.locals[id]);
                let known =
                    self.here.locals.get(&key).cloned().unwrap_or_else(|| self.local(&self.name_of(local), local.ty));
                self.here.locals.entry(key).or_insert(known).clone()
            }
            Root::Arguments(ty) => {
                self.as_type(scope.arguments.as_ref().expect("only a signal's transition reads them"), ty)
            }
            Root::Constant(id) if self.options.counts_ticks => {
                let Constant { ty, words, .. } = &self.program.constants[id];
                let held = self.held(*ty, words);
                if held == *words { Place::new(place.root, place.ty) } else { self.constant(*ty, held) }
            }
            Root::Constant(_) => Place::new(place.root, place.ty),
        };
        for step in &place.steps {
            moved.steps.push(match step {
                &Step::Item { of, ref position, offset, stride } => {
                    Step::Item { of, position: self.expr(scope, position), offset, stride }
                }
                member => member.clone(),
            });
        }
        Place { ty: place.ty, ..moved }
    }

    /// Built anew, so that each check that the known values make needless is left out.
    pub fn expr(&mut self, scope: &Scope<'a>, expr: &Expr) -> Expr {
        if self.options.counts_ticks && expr.operands().iter().chain([expr]).any(|part| part.is_real) {
            return self.in_ticks(scope, expr);
        }
        if let Some(test) = self.compare_times(scope, expr) {
            return test;
        }
        let (span, mut operands) = (expr.span, expr.operands().iter());
        let mut next = |this: &mut Self| this.expr(scope, operands.next().expect("an operand for each place"));
        let as_sure = |node: Expr| if expr.is_checked { node } else { sure(node) };
        let node = match &expr.kind {
            ExprKind::Constant(_) => return expr.clone(),
            ExprKind::Now => {
                self.refuse_time(true, span);
                self.now()
            }
            ExprKind::Load(place) => {
                let place = self.place(scope, place);
                Expr { span, ..self.get(&place) }
            }
            ExprKind::Unary(op, _) => as_sure(Expr::unary(*op, next(self), span)),
            ExprKind::Binary(op, _) => {
                let node = as_sure(Expr::binary(*op, next(self), next(self), span));
                if self.options.is_tuned || self.options.is_c() { settled(node) } else { node }
            }
            ExprKind::Wide(op, signs, _) => Expr::wide(*op, *signs, [next(self), next(self)], span),
            ExprKind::If(_) => Expr::choose(next(self), next(self), next(self), span),
            ExprKind::Check(bound, _) => Expr::check(*bound, next(self), next(self), next(self), span),
            ExprKind::Same(places) => Expr::same(self.place(scope, &places[0]), self.place(scope, &places[1]), span),
        };
        Expr { ty: expr.ty, range: node.range.meet(expr.range).filter(|_| !expr.is_real).unwrap_or(node.range), ..node }
    }

    pub fn predicate(&mut self, scope: &Scope<'a>, predicate: &'a Predicate) -> Expr {
        self.statements(scope, &predicate.setup);
        self.expr(scope, &predicate.test)
    }

    pub fn draw(&mut self, one_in: Expr) -> Expr {
        let answer = self.local("drawn", TypeId::BOOLEAN);
        self.generate(Generated::Draw(one_in, answer.clone()));
        self.get(&answer)
    }

    /// Computes what may fault in a value that nothing uses.
    pub fn evaluate<'e>(&mut self, values: impl IntoIterator<Item = &'e Expr>) {
        values.into_iter().filter(|value| value.may_fault).for_each(|value| _ = self.pin("unused", value.clone()));
    }

    pub fn statements(&mut self, scope: &Scope<'a>, stmts: impl IntoIterator<Item = &'a Stmt>) {
        stmts.into_iter().for_each(|stmt| self.statement(scope, stmt));
    }

    pub fn statement(&mut self, scope: &Scope<'a>, stmt: &'a Stmt) {
        self.span = stmt.span;
        self.remark(stmt.span);
        if let Some((timer, moment)) = as_set(scope.process, &stmt.kind) {
            return self.set_timer(scope, timer, moment);
        }
        match &stmt.kind {
            StmtKind::Assign(place, value) if self.assign_time(scope, place, value) => {}
            // The task of the timers has cleared the flag, and the timer may have been set again since.
            _ if self.options.has_tasks(self.program)
                && scope.consumption.is_some_and(|other| std::ptr::eq(stmt, other)) => {}
            StmtKind::Write(place) if self.holds_time(scope, place) => {}
            StmtKind::Assign(place, value) => {
                let is_reset =
                    value.as_constant() == Some(0) && !scope.consumption.is_some_and(|other| std::ptr::eq(stmt, other));
                if let Some(timer) =
                    scope.process.timers.iter().position(|timer| is_reset && place.root == Root::Variable(timer.active))
                {
                    self.note_timer(super::Note::Reset, &scope.me, timer, int(0));
                    self.reset_timer(&scope.me, timer);
                }
                let (value, place) = (self.expr(scope, value), self.place(scope, place));
                self.set(&place, value);
            }
            StmtKind::Copy { to, from } => {
                let (from, to) = (self.place(scope, from), self.place(scope, to));
                self.copy(&to, &from);
            }
            StmtKind::Clear(place) => {
                let place = self.place(scope, place);
                self.clear(&place);
            }
            StmtKind::If(test, yes, no) => {
                let test = self.expr(scope, test);
                self.either(test, |this, side| this.statements(scope, if side { yes } else { no }));
            }
            StmtKind::While(test, body) => self.model_loop(scope, stmt, test, body),
            StmtKind::Call(callee, arguments) => self.call(scope, *callee, arguments),
            StmtKind::Output(output) => self.output(scope, output, &|_| false),
            StmtKind::Write(place) => {
                let place = self.place(scope, place);
                if scope.is_muted { self.evaluate(place.positions()) } else { self.write(Some(place)) }
            }
            StmtKind::EndLine if scope.is_muted => {}
            StmtKind::EndLine => self.write(None),
            StmtKind::Create { process, payload, offspring } => {
                let (payload, offspring) = (self.place(scope, payload), self.place(scope, offspring));
                let pid = if scope.is_muted || !self.options.has_queues() {
                    int(NULL_PID)
                } else {
                    self.create(&scope.me, *process, &payload)
                };
                self.set(&offspring, pid);
            }
            StmtKind::Tick(cost) => match &mut self.here.known.loops {
                Some(left) if *left >= Word::from(*cost) => *left -= Word::from(*cost),
                _ => {
                    self.store_loops();
                    self.fail_if(self.read(self.plan.loops).below(int(*cost)), FaultKind::Loops, stmt.span);
                    self.add(&self.global(self.plan.loops), -Word::from(*cost));
                }
            },
            StmtKind::Fail(kind) => self.fail(*kind, stmt.span),
            StmtKind::Generated(_) => unreachable!("a process has none"),
        }
    }

    fn model_loop(&mut self, scope: &Scope<'a>, whole: &Stmt, test: &'a Expr, body: &'a [Stmt]) {
        let round = |this: &mut Self| {
            this.cover(whole, int(1));
            this.statements(scope, body);
        };
        let mut is_flat = true;
        walk(body, &mut |stmt| is_flat &= !matches!(stmt.kind, StmtKind::While(..) | StmtKind::Call(..)));
        let is_short = test.operands().get(1).and_then(Expr::as_constant).is_some_and(|end| end <= UNROLLED as Word);
        for _ in 0..if is_flat && is_short && size(body) <= UNROLLED { UNROLLED } else { 0 } {
            if self.expr(scope, test).as_constant() == Some(1) {
                round(self);
            }
        }
        if self.expr(scope, test).as_constant() != Some(0) {
            self.store_loops();
            self.repeat(|this| this.expr(scope, test), round);
        }
    }

    /// Writes a flow graph. `node` writes from a join on, and `first` from the entry.
    pub fn region(
        &mut self,
        first: impl FnOnce(&mut Self, &mut Joins),
        node: impl Fn(&mut Self, &mut Joins, u32) -> String,
    ) {
        let (mut joins, mut heads) = (Joins::new(), vec![(self.next_label(), String::new())]);
        let mut paths = vec![self.path(self.here.known.clone(), |this| first(this, &mut joins))];
        while let Some((&key, &label)) = joins.get_index(paths.len() - 1) {
            paths.push(self.path(Known::default(), |this| heads.push((label, node(this, &mut joins, key)))));
        }
        let mut bodies = self.join(paths);
        match bodies.len() {
            1 => self.splice(bodies.swap_remove(0)),
            _ => self.generate(Generated::Region(
                heads.into_iter().zip(bodies).map(|((label, name), stmts)| Part { label, name, stmts }).collect(),
            )),
        }
    }

    pub fn next_label(&mut self) -> usize {
        self.here.labels += 1;
        self.here.labels
    }

    pub fn jump(&mut self, joins: &mut Joins, key: u32) {
        self.store_loops();
        let label = *joins.entry(key).or_insert_with(|| self.next_label());
        self.generate(Generated::Jump(label));
    }

    fn call(&mut self, scope: &Scope<'a>, id: ProcedureId, arguments: &'a [Argument]) {
        let (callee, span) = (&scope.process.procedures[id], self.span);
        let is_small = callee.blocks.values().map(|block| 1 + size(&block.stmts)).sum::<usize>() <= INLINED;
        let is_inlined = self.options.is_tuned && is_small && !callee.is_recursive && scope.calls < 2;
        let inner = Scope { frame: &callee.frame, arguments: None, calls: scope.calls + 1, ..scope.clone() };
        let (mut given, mut bound) = (Vec::new(), Vec::new());
        for (argument, local) in arguments.iter().zip(callee.frame.locals.values()) {
            let argument = match argument {
                Argument::Value(value) => Argument::Value(self.expr(scope, value)),
                Argument::Reference(place) => Argument::Reference(self.place(scope, place)),
            };
            match argument {
                _ if !is_inlined => given.push((local.name.as_str(), local.ty, argument)),
                Argument::Value(value) => bound.push(self.variable(&local.name, local.ty, value)),
                Argument::Reference(mut place) => {
                    for step in &mut place.steps {
                        if let Step::Item { position, .. } = step {
                            *position = self.pin("position", position.clone());
                        }
                    }
                    bound.push(place);
                }
            }
        }
        if is_inlined {
            return self.blocks(&Scope { bound, ..inner }, &callee.blocks);
        }
        self.store_loops();
        let depth = self.global(self.plan.depth);
        if callee.is_recursive {
            self.evaluate(
                given.iter().filter_map(|each| if let Argument::Value(value) = &each.2 { Some(value) } else { None }),
            );
            self.add(&depth, 1);
            self.fail_if(
                int(scope.process.call_depth(self.options.limits.depth)).below(self.get(&depth)),
                FaultKind::Depth,
                span,
            );
        }
        let name = format!("{}/{:p} {}", callee.name, std::ptr::from_ref(callee), scope.is_muted);
        self.method(&scope.me, &name, given, None, |this, me, bound| {
            this.here.is_recursive = callee.is_recursive;
            this.describe_as(callee.span);
            this.blocks(&Scope { me: me.clone(), bound: bound.to_vec(), calls: 0, ..inner }, &callee.blocks);
        });
        if callee.is_recursive {
            self.add(&depth, -1);
        }
    }

    fn blocks(&mut self, scope: &Scope<'a>, blocks: &'a PrimaryMap<BlockId, Block>) {
        let (mut entries, mut todo) = (PrimaryMap::from(vec![0; blocks.len()]), vec![BlockId(0)]);
        while let Some(next) = todo.pop() {
            entries[next] += 1;
            todo.extend(blocks[next].successors().filter(|_| entries[next] == 1));
        }
        let graph = (blocks, &entries);
        self.region(
            |this, joins| this.enter_block(scope, graph, joins, BlockId(0), 0),
            |this, joins, key| {
                this.block(scope, graph, joins, BlockId(key), 0);
                blocks[BlockId(key)].label.clone().unwrap_or("onward".to_owned())
            },
        );
    }

    fn enter_block(&mut self, scope: &Scope<'a>, graph: Graph<'_, 'a>, joins: &mut Joins, id: BlockId, depth: usize) {
        let is_bare_return = graph.0[id].stmts.is_empty() && matches!(graph.0[id].exit, Exit::Return);
        if is_bare_return || (graph.1[id] == 1 && depth < DEEPEST) {
            self.block(scope, graph, joins, id, depth + 1)
        } else {
            self.jump(joins, id.0)
        }
    }

    fn block(&mut self, scope: &Scope<'a>, graph: Graph<'_, 'a>, joins: &mut Joins, id: BlockId, depth: usize) {
        let block = &graph.0[id];
        if !matches!(block.exit, Exit::Branch(_)) {
            self.cover(block, int(1));
        }
        self.statements(scope, &block.stmts);
        match &block.exit {
            Exit::Goto(next) => self.enter_block(scope, graph, joins, *next, depth),
            Exit::Branch(branch) => {
                self.span = branch.span;
                self.remark(branch.span);
                let test = match &branch.question {
                    Question::Test(predicate) => self.predicate(scope, predicate),
                    Question::Free { .. } if scope.is_muted => truth(true),
                    Question::Free { one_in, .. } => self.draw(int(*one_in)),
                };
                self.either(test, |this, side| {
                    this.cover(block, int(side));
                    this.enter_block(scope, graph, joins, if side { branch.yes } else { branch.no }, depth)
                });
            }
            Exit::Fail(kind) => self.fail(*kind, block.span),
            Exit::Return | Exit::Next(_) => {}
        }
    }
}

/// A procedure's blocks, and how many ways lead into each.
type Graph<'g, 'a> = (&'a PrimaryMap<BlockId, Block>, &'g PrimaryMap<BlockId, u32>);
