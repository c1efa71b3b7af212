//! The instructions of the loop.
//!
//! Mispredicted branches are the cost of a step. So there is one jump, on state and input together, and where both
//! transitions of a pair are simple they are both computed and one is selected.

use super::{DONE, NEEDS_QUEUE, UNSETTLED};
use crate::base::index::Id;
use crate::control::ControlModel;
use crate::control::efsm::{Choice, ControlId, PairId};
use crate::ir::{self, Place, Root, SignalId, StateId, Stimulus, Stmt, StmtKind, Trigger, VariableId};
use crate::jit::context::Context;
use crate::jit::expr::{Address, WORD, Writer, flags, is_harmless};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use cranelift_frontend::Variable;
use std::mem::offset_of;

/// What a transition with no branch and no possible fault does.
struct Simple<'a> {
    assignments: Vec<(VariableId, &'a ir::Expr)>,
    output: Option<SignalId>,
    target: ControlId,
}

pub(super) struct Loop<'a> {
    pub model: &'a ControlModel<'a>,
    /// The first case of the current state.
    row: Variable,
    cursor: Variable,
    pub width: usize,
    /// Moves on to the next event, or to the next timer in a step of time.
    next: Block,
    /// Goes on with a step of time.
    pub passing: Block,
    pub needs_queue: Block,
    unsettled: Block,
    /// For each state, the code of a transient one or the checks on arriving in a stable one.
    arrivals: Vec<Option<Block>>,
    counts_loops: bool,
    always_settles: bool,
}

/// A guard's outputs must not be seen, and only the scheduler can mute them.
fn needs_muting(reaction: &ir::Reaction) -> bool {
    let mut found = false;
    reaction.guard.iter().for_each(|guard| {
        ir::walk(&guard.setup, &mut |stmt| found |= matches!(stmt.kind, StmtKind::Call(..) | StmtKind::Output(_)))
    });
    found
}

impl<'a> Loop<'a> {
    pub(super) fn write(model: &'a ControlModel<'a>, writer: &mut Writer<'a, '_, '_>) {
        let (program, process) = (model.efsm.program, model.efsm.process);
        let [head, fetch, dispatch, next, finished, passing, needs_queue, unsettled, stop] =
            [(); 9].map(|()| writer.b.create_block());
        let (row, cursor) = (writer.b.declare_var(I64), writer.b.declare_var(I64));
        let (width, always_settles) = (program.stimuli.len() + 1, process.communicates());
        let counts_loops = process.has_stmt(|kind| matches!(kind, StmtKind::Tick(_)));
        let mut this = Loop {
            model,
            row,
            cursor,
            width,
            next,
            passing,
            needs_queue,
            unsettled,
            arrivals: Vec::new(),
            counts_loops,
            always_settles,
        };
        this.arrivals =
            model.efsm.states.ids().map(|state| (!this.is_restful(state)).then(|| writer.b.create_block())).collect();

        let (leave, status) = (std::mem::replace(&mut writer.leave, stop), writer.b.append_block_param(stop, I64));
        writer.logs = true;
        let arguments_end = writer.b.block_params(writer.b.current_block().expect("in the entry block"))[3];
        let (state, cases) = (writer.load(Address(writer.memory, 0)), writer.word(width as i64));
        let (first_row, first) =
            (writer.b.ins().imul(state, cases), writer.load(writer.field(offset_of!(Context, cursor))));
        let end = writer.load(writer.field(offset_of!(Context, end)));
        writer.b.def_var(row, first_row);
        writer.b.def_var(cursor, first);
        writer.b.ins().jump(head, &[]);

        writer.b.switch_to_block(next);
        if process.timers.is_empty() {
            writer.b.ins().jump(finished, &[]);
        } else {
            let round = writer.load(writer.field(offset_of!(Context, round)));
            writer.b.ins().brif(round, passing, &[], finished, &[]);
        }
        writer.b.switch_to_block(finished);
        this.advance(writer);
        writer.b.ins().jump(head, &[]);

        writer.b.switch_to_block(head);
        let (at, done) = (writer.b.use_var(cursor), writer.word(DONE));
        let has_more = writer.b.ins().icmp(IntCC::NotEqual, at, end);
        writer.b.ins().brif(has_more, fetch, &[], stop, &[done.into()]);

        writer.b.switch_to_block(fetch);
        let code = writer.b.ins().uload16(I64, flags(), at, 0);
        writer.b.ins().jump(dispatch, &[code.into()]);
        let code = writer.b.append_block_param(dispatch, I64);
        writer.b.switch_to_block(dispatch);
        let is_unknown = writer.compare(IntCC::UnsignedGreaterThanOrEqual, code, width as i64);
        this.hand_back_if(writer, is_unknown);
        let first_case = writer.b.use_var(row);
        let case = writer.b.ins().iadd(first_case, code);
        this.cases(writer, case, arguments_end);
        this.states(writer);
        writer.b.switch_to_block(passing);
        this.pass_time(writer, dispatch, finished);

        writer.b.switch_to_block(needs_queue);
        writer.finish(NEEDS_QUEUE);
        writer.b.switch_to_block(unsettled);
        this.advance(writer);
        writer.finish(UNSETTLED);
        writer.b.switch_to_block(stop);
        let (last_row, at) = (writer.b.use_var(row), writer.b.use_var(cursor));
        let state = writer.b.ins().udiv(last_row, cases);
        writer.store(Address(writer.memory, 0), state);
        writer.store(writer.field(offset_of!(Context, cursor)), at);
        writer.b.ins().jump(leave, &[status.into()]);
    }

    /// Whether nothing is left to do on reaching a state.
    fn is_restful(&self, state: ControlId) -> bool {
        let process = self.model.efsm.process;
        let is_quiet = process.timers.is_empty() && !self.always_settles && process.stopped != Some(StateId(state.0));
        is_quiet && process.states.get(state.index()).is_some_and(|state| !state.has_continuous)
    }

    fn advance(&self, writer: &mut Writer) {
        let at = writer.b.use_var(self.cursor);
        let next = writer.add(at, 2);
        writer.b.def_var(self.cursor, next);
    }

    pub(super) fn hand_back_if(&self, writer: &mut Writer, condition: Value) {
        writer.seldom(condition, |writer| _ = writer.b.ins().jump(self.needs_queue, &[]));
    }

    /// Points the writer at the event's arguments, and moves past them.
    pub(super) fn take_arguments(&self, writer: &mut Writer, words: usize, end: Value) -> Value {
        writer.arguments = writer.load(writer.field(offset_of!(Context, arguments)));
        let after = writer.add(writer.arguments, (words * WORD) as i64);
        let is_short = writer.b.ins().icmp(IntCC::UnsignedGreaterThan, after, end);
        self.hand_back_if(writer, is_short);
        after
    }

    fn cases(&self, writer: &mut Writer<'a, '_, '_>, case: Value, arguments_end: Value) {
        let (program, process) = (self.model.efsm.program, self.model.efsm.process);
        let (time, mut discards, mut takes, mut blocks) =
            (writer.b.create_block(), std::collections::BTreeMap::new(), Vec::new(), Vec::new());
        for state in process.states.iter() {
            for Stimulus { signal, .. } in &program.stimuli {
                blocks.push(match signal.map(|signal| (signal, state.reactions_to(signal))) {
                    Some((signal, None)) => {
                        *discards.entry(program.payload_words(signal)).or_insert_with(|| writer.b.create_block())
                    }
                    Some((signal, Some(&[reaction]))) if !needs_muting(&process.reactions[reaction]) => {
                        takes.push((writer.b.create_block(), signal, PairId(reaction.0)));
                        takes[takes.len() - 1].0
                    }
                    _ => self.needs_queue,
                });
            }
            blocks.push(time);
        }
        writer.dispatch(case, &blocks, self.needs_queue);
        let consume = |writer: &mut Writer, words: usize| {
            if words > 0 {
                let after = self.take_arguments(writer, words, arguments_end);
                writer.store(writer.field(offset_of!(Context, arguments)), after);
            }
        };
        for (words, block) in discards {
            writer.b.switch_to_block(block);
            consume(writer, words);
            writer.count(offset_of!(Context, discarded), 1);
            writer.b.ins().jump(self.next, &[]);
        }
        for (block, signal, pair) in takes {
            writer.b.switch_to_block(block);
            self.admit(writer, signal, pair);
            consume(writer, program.payload_words(signal));
            self.pair(writer, pair);
        }
        writer.b.switch_to_block(time);
        self.begin_passing(writer, arguments_end);
    }

    /// All that comes between a signal's arrival and its transition.
    fn admit(&self, writer: &mut Writer<'a, '_, '_>, signal: SignalId, pair: PairId) {
        let (process, reaction) =
            (self.model.efsm.process, self.model.efsm.pairs[pair].reaction.expect("a stable state's pair"));
        if let Some(timer) = process.timer(signal) {
            let is_set = writer.load(writer.variable(timer.active));
            let is_idle = writer.compare(IntCC::Equal, is_set, 0);
            writer.seldom(is_idle, |writer| _ = writer.b.ins().jump(self.next, &[]));
        }
        if let Some(guard) = &reaction.guard {
            self.refuel(writer);
            writer.statements(&guard.setup);
            let holds = writer.value(&guard.test);
            let is_saved = writer.compare(IntCC::Equal, holds, 0);
            self.hand_back_if(writer, is_saved);
        }
        if let Some(sender) = process.pids.sender {
            let pid = writer.word(if process.timer(signal).is_some() { ir::FIRST_PID } else { ir::ENVIRONMENT_PID });
            writer.store(writer.variable(sender), pid);
        }
        if reaction.discards {
            writer.count(offset_of!(Context, discarded), 1);
        }
        self.refuel(writer);
    }

    fn refuel(&self, writer: &mut Writer) {
        if self.counts_loops {
            let limit = writer.load(writer.field(offset_of!(Context, loop_limit)));
            writer.store(writer.field(offset_of!(Context, loops_left)), limit);
        }
    }

    fn go(&self, writer: &mut Writer, target: ControlId) {
        if !self.model.efsm.states[target].is_transient {
            let row = writer.word((target.index() * self.width) as i64);
            writer.b.def_var(self.row, row);
        }
        writer.b.ins().jump(self.arrivals[target.index()].unwrap_or(self.next), &[]);
    }

    fn states(&self, writer: &mut Writer<'a, '_, '_>) {
        let process = self.model.efsm.process;
        for (id, block) in
            self.model.efsm.states.ids().zip(&self.arrivals).filter_map(|(id, block)| Some((id, (*block)?)))
        {
            writer.b.switch_to_block(block);
            let Some(state) = process.states.get(id.index()) else {
                match self.model.efsm.states[id].pairs[0] {
                    // The start transition is over before the loop begins.
                    PairId(0) => writer.finish(NEEDS_QUEUE),
                    pair => self.pair(writer, pair),
                }
                continue;
            };
            let is_hard = |&id: &ir::ReactionId| {
                matches!(process.reactions[id].trigger, Trigger::Continuous { .. })
                    && needs_muting(&process.reactions[id])
            };
            if self.always_settles || process.stopped == Some(StateId(id.0)) || state.reactions.iter().any(is_hard) {
                writer.b.ins().jump(self.unsettled, &[]);
                continue;
            }
            self.if_due(writer, self.unsettled);
            for reaction in state.reactions.iter().map(|&id| &process.reactions[id]) {
                if let (Trigger::Continuous { .. }, Some(guard)) = (reaction.trigger, &reaction.guard) {
                    self.refuel(writer);
                    let holds = writer.predicate(guard);
                    writer.seldom(holds, |writer| _ = writer.b.ins().jump(self.unsettled, &[]));
                }
            }
            writer.b.ins().jump(self.next, &[]);
        }
    }

    fn simple(&self, writer: &Writer, pair: PairId, branch: bool) -> Option<Simple<'a>> {
        let target = self.model.plant.delta(pair, branch)?.ok().filter(|&target| self.is_restful(target))?;
        let mut simple = Simple { assignments: Vec::new(), output: None, target };
        let update: &'a [&'a Stmt] = &self.model.efsm.pairs[pair].arm(branch)?.update;
        for stmt in update {
            match &stmt.kind {
                StmtKind::Assign(Place { root: Root::Variable(id), steps, .. }, value)
                    if steps.is_empty() && is_harmless(value) =>
                {
                    simple.assignments.push((*id, value))
                }
                StmtKind::Output(output) if writer.is_logged(output) && simple.output.is_none() => {
                    simple.output = Some(output.signal)
                }
                _ => return None,
            }
        }
        (update.len() <= 6).then_some(simple)
    }

    fn pair(&self, writer: &mut Writer<'a, '_, '_>, id: PairId) {
        let pair = &self.model.efsm.pairs[id];
        let (Choice::Test { written, .. }, Some(yes), Some(no)) =
            (&pair.choice, self.simple(writer, id, true), self.simple(writer, id, false))
        else {
            return writer.pair(self.model, id, &mut |writer, target| self.go(writer, target));
        };
        writer.statements(pair.shared.iter().copied());
        let condition = writer.predicate(written);
        let select = |writer: &mut Writer, [yes, no]: [i64; 2]| {
            let (on_yes, on_no) = (writer.word(yes), writer.word(no));
            if yes == no { on_yes } else { writer.b.ins().select(condition, on_yes, on_no) }
        };
        let row = select(writer, [&yes, &no].map(|side| (side.target.index() * self.width) as i64));
        writer.b.def_var(self.row, row);
        let sides = [&yes, &no].map(|side| {
            for &(id, value) in &side.assignments {
                let value = writer.value(value);
                writer.unstored.push((id, value));
            }
            std::mem::take(&mut writer.unstored)
        });
        for id in sides.iter().flatten().map(|change| change.0).collect::<std::collections::BTreeSet<_>>() {
            let address = writer.variable(id);
            let [yes, no] = [0, 1].map(|side| {
                sides[side]
                    .iter()
                    .rfind(|change| change.0 == id)
                    .map_or_else(|| writer.load(address), |change| change.1)
            });
            let value = writer.b.ins().select(condition, yes, no);
            writer.store(address, value);
        }
        if let Some(either) = yes.output.or(no.output) {
            let signal = select(writer, [&yes, &no].map(|side| side.output.unwrap_or(either).0.into()));
            let bytes = select(writer, [&yes, &no].map(|side| if side.output.is_some() { 2 } else { 0 }));
            let log = writer.load(writer.field(offset_of!(Context, log)));
            writer.log(log, signal, bytes);
        }
        writer.b.ins().jump(self.next, &[]);
    }
}
