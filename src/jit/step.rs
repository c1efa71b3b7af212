//! The step function of the supervised system: `ψ` picks an event, `ξ` updates the variables, and `δ` gives the state.

use super::code::{Assembly, Effort, Executable, JitError};
use super::context::{Entry, FALSE, Hosting, Needs, Runner, Site, TRUE};
use super::expr::{Address, Unit, Writer};
use crate::base::index::{Id, IdVec};
use crate::base::limits::RunLimits;
use crate::control::ControlModel;
use crate::control::efsm::{Choice, ControlId, PairId};
use crate::ir::{self, Activation, Engine, Fault, Predicate, ProcessId, ReactionId, Trigger};
use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{Block, InstBuilder, JumpTableData, Value};
use std::ops::Range;

/// Pairs in one function. Cranelift's time grows faster than a function's size.
const GROUP: usize = 256;
/// The status of a step that goes on at a transient state in another function.
const ELSEWHERE: i64 = 2;
/// Processes with no more pairs than this are optimised: it takes only moments.
const SMALL: usize = 200;

impl<'a> Writer<'a, '_, '_> {
    /// Jumps to the block that `index` picks, or to `otherwise` if there is none.
    pub(super) fn dispatch(&mut self, index: Value, blocks: &[Block], otherwise: Block) {
        let calls: Vec<_> = blocks.iter().map(|&block| self.b.func.dfg.block_call(block, &[])).collect();
        let otherwise = self.b.func.dfg.block_call(otherwise, &[]);
        let (table, index) =
            (self.b.create_jump_table(JumpTableData::new(otherwise, &calls)), self.b.ins().ireduce(I32, index));
        self.b.ins().br_table(index, table);
    }

    /// One pair. `go` ends the block that has reached a state.
    pub(super) fn pair(&mut self, model: &'a ControlModel<'a>, id: PairId, go: &mut impl FnMut(&mut Self, ControlId)) {
        let pair = &model.efsm.pairs[id];
        self.statements(pair.shared.iter().copied());
        let condition = match pair.choice {
            Choice::Always => None,
            Choice::Test { written, .. } => Some(self.predicate(written)),
            Choice::Free { one_in, .. } => Some(self.draw(one_in, pair.span)),
        };
        let blocks = condition.map(|condition| {
            let (on_true, on_false) = (self.b.create_block(), self.b.create_block());
            self.b.ins().brif(condition, on_true, &[], on_false, &[]);
            [on_false, on_true]
        });
        for (branch, arm) in [true, false].into_iter().filter_map(|branch| Some((branch, pair.arm(branch)?))) {
            blocks.inspect(|blocks| self.b.switch_to_block(blocks[usize::from(branch)]));
            self.statements(arm.update.iter().copied());
            self.follow(model, id, branch, go);
        }
    }

    fn follow(&mut self, model: &ControlModel, pair: PairId, branch: bool, go: &mut impl FnMut(&mut Self, ControlId)) {
        match model.plant.delta(pair, branch) {
            Some(Ok(target)) => {
                if self.unit.narrates {
                    let [pair, branch, words] = [pair.0.into(), branch.into(), model.efsm.process.initial.len() as i64]
                        .map(|word| self.word(word));
                    self.call(super::context::passed as *const (), &[self.context, pair, branch, self.memory, words]);
                }
                go(self, target);
            }
            Some(Err(fault)) => self.fail(Some(fault.kind), fault.span),
            None => self.finish(FALSE),
        }
    }

    fn arrive(&mut self, state: ControlId, status: i64) {
        let state = self.word(state.0.into());
        self.store(Address(self.memory, 0), state);
        self.finish(status);
    }

    fn answer(&mut self, predicate: &'a Predicate) {
        self.statements(&predicate.setup);
        let truth = self.value(&predicate.test);
        self.b.ins().jump(self.leave, &[truth.into()]);
    }
}

/// Functions of one process, with `KINDS` entries for each pair.
struct Functions<'a, const KINDS: usize> {
    entries: Vec<Entry>,
    sites: Vec<Site>,
    needs: Needs,
    /// For each pair, the size of its arguments.
    arguments: Vec<usize>,
    model: &'a ControlModel<'a>,
    _code: Executable,
}

impl<'a, const KINDS: usize> Functions<'a, KINDS> {
    /// `write` fills the entry of one kind for one pair. It is given the pairs of the function, and their first entries.
    fn new(
        model: &'a ControlModel<'a>,
        limits: &RunLimits,
        has: impl Fn(PairId, usize) -> bool,
        write: impl Fn(&mut Writer<'a, '_, '_>, PairId, usize, &Range<usize>, &[Block]),
    ) -> Result<Self, JitError> {
        let (efsm, count) = (&model.efsm, model.efsm.pairs.len());
        let mut assembly = Assembly::new(if count <= SMALL { Effort::Full } else { Effort::Quick })?;
        let (mut unit, mut ids) = (Unit::new(&mut assembly, efsm.program, efsm.process)?, Vec::new());
        for group in (0..count).step_by(GROUP).map(|first| first..count.min(first + GROUP)) {
            let id = assembly.declare(4)?;
            unit.function(&mut assembly, id, &efsm.process.scratch, |writer, parameters| {
                let nothing = writer.b.create_block();
                let entries = || group.clone().flat_map(|pair| (0..KINDS).map(move |kind| (PairId::new(pair), kind)));
                let blocks: Vec<Block> = entries()
                    .map(|(pair, kind)| if has(pair, kind) { writer.b.create_block() } else { nothing })
                    .collect();
                writer.dispatch(parameters[3], &blocks, nothing);
                for ((pair, kind), &block) in entries().zip(&blocks).filter(|(_, block)| **block != nothing) {
                    writer.b.switch_to_block(block);
                    write(writer, pair, kind, &group, &blocks);
                }
                writer.b.switch_to_block(nothing);
                writer.finish(TRUE);
            })?;
            ids.push(id);
        }
        let code = assembly.finish()?;
        // SAFETY: each function was declared with the four parameters and the result of `Entry`.
        let entries =
            ids.into_iter().map(|id| unsafe { std::mem::transmute::<*const u8, Entry>(code.address(id)) }).collect();
        let arguments = efsm.pairs.iter().map(|pair| match pair.reaction.map(|reaction| reaction.trigger) {
            Some(Trigger::Signal(signal)) => efsm.program.payload_words(signal),
            Some(Trigger::Start) => efsm.program.types[efsm.process.parameters].words,
            _ => 0,
        });
        Ok(Functions {
            entries,
            sites: unit.sites,
            needs: Needs::of(efsm.process, limits),
            arguments: arguments.collect(),
            model,
            _code: code,
        })
    }

    #[inline(always)]
    fn call(&self, runner: &mut Runner, mut pair: usize, kind: usize, on: Activation) -> Result<bool, Fault> {
        assert!(kind == GUARD || on.arguments.len() >= self.arguments[pair], "the arguments of another signal");
        let mut context = runner.context(self.needs, on.memory, on.now, Hosting::Step(on.host));
        loop {
            let (entry, selector) = (self.entries[pair / GROUP], pair % GROUP * KINDS + kind);
            // SAFETY: the sizes of the memory, the stack and the arguments were just checked against those that the
            // code was compiled for; guards and transient states read no arguments. What the code points into is
            // borrowed for as long as `self` lives.
            let status = unsafe { entry(&mut context, on.memory.as_mut_ptr(), on.arguments.as_ptr(), selector as u64) };
            if status != ELSEWHERE {
                return context.outcome(status, &self.sites).map(|status| status == TRUE);
            }
            pair = self.model.efsm.states[ControlId(on.memory[0] as u32)].pairs[0].index();
        }
    }
}

const FIRE: usize = 0;
const GUARD: usize = 1;
const PSI: usize = 2;
const FIRE_FALSE: usize = 3;

fn guard_of<'a>(model: &ControlModel<'a>, pair: PairId) -> Option<&'a Predicate> {
    model.efsm.pairs[pair].reaction?.guard.as_ref()
}

/// Whole transitions of every process.
pub struct StepCode<'a>(IdVec<ProcessId, Functions<'a, 2>>);

impl<'a> StepCode<'a> {
    pub fn new(models: &'a [ControlModel<'a>], limits: &RunLimits, narrates: bool) -> Result<Self, JitError> {
        let compile = |model: &'a ControlModel<'a>| {
            let has = |pair, kind| kind == FIRE || guard_of(model, pair).is_some();
            Functions::new(model, limits, has, |writer, pair, kind, group, blocks| {
                writer.unit.narrates = narrates;
                match guard_of(model, pair) {
                    Some(guard) if kind == GUARD => writer.answer(guard),
                    _ => writer.pair(model, pair, &mut |writer, target| match &model.efsm.states[target] {
                        state if !state.is_transient => writer.arrive(target, FALSE),
                        state if !group.contains(&state.pairs[0].index()) => writer.arrive(target, ELSEWHERE),
                        state => _ = writer.b.ins().jump(blocks[(state.pairs[0].index() - group.start) * 2], &[]),
                    }),
                }
            })
        };
        models.iter().map(compile).collect::<Result<_, _>>().map(StepCode)
    }
}

/// Compiled code with a runner of its own.
pub struct Jit<Code> {
    pub code: Code,
    pub runner: Runner,
}

impl<'a, Code: std::borrow::Borrow<StepCode<'a>>> Engine for Jit<Code> {
    #[inline]
    fn fire(&mut self, process: ProcessId, reaction: ReactionId, on: Activation) -> Result<(), Fault> {
        self.code.borrow().0[process].call(&mut self.runner, reaction.index(), FIRE, on).map(drop)
    }

    fn guard(&mut self, process: ProcessId, reaction: ReactionId, on: Activation) -> Result<bool, Fault> {
        self.code.borrow().0[process].call(&mut self.runner, reaction.index(), GUARD, on)
    }
}

/// `ψ` and `ξ` of one process apart, one event at a time, for tables and synthesis.
pub struct PairCode<'a>(Functions<'a, 4>);

impl<'a> PairCode<'a> {
    pub fn new(model: &'a ControlModel<'a>, limits: &RunLimits) -> Result<Self, JitError> {
        let supervisor = model.supervisor();
        let test = |pair, kind| if kind == GUARD { guard_of(model, pair) } else { supervisor.psi(pair) };
        let has = |pair, kind| match kind {
            FIRE | FIRE_FALSE => model.plant.delta(pair, kind == FIRE).is_some(),
            _ => test(pair, kind).is_some(),
        };
        let functions = Functions::new(model, limits, has, |writer, pair, kind, _, _| match test(pair, kind) {
            Some(predicate) if matches!(kind, GUARD | PSI) => writer.answer(predicate),
            _ => {
                writer.statements(supervisor.xi(pair, kind == FIRE));
                writer.follow(model, pair, kind == FIRE, &mut |writer, target| writer.arrive(target, FALSE));
            }
        });
        functions.map(PairCode)
    }

    pub fn guard(&self, runner: &mut Runner, pair: PairId, memory: &mut [ir::Word]) -> Result<bool, Fault> {
        self.0.call(
            runner,
            pair.index(),
            GUARD,
            Activation { memory, arguments: &[], now: 0.0, host: &mut ir::Unobserved },
        )
    }

    /// The branch that `ψ` enables at a pair with a predicate. A procedure in it may change the memory.
    #[inline]
    pub fn psi(&self, runner: &mut Runner, pair: PairId, on: Activation) -> Result<bool, Fault> {
        self.0.call(runner, pair.index(), PSI, on)
    }

    /// Applies `ξ` and `δ`, whether or not `ψ` enables the event.
    #[inline]
    pub fn xi(&self, runner: &mut Runner, pair: PairId, branch: bool, on: Activation) -> Result<(), Fault> {
        self.0.call(runner, pair.index(), if branch { FIRE } else { FIRE_FALSE }, on).map(drop)
    }
}
