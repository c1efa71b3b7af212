//! One function being written: where its values lie, and how it loads, stores, calls and fails.

use super::assembly::{flags, signature};
use super::context::{Context, Site};
use super::known::{Cell, Known};
use crate::base::index::PrimaryMap;
use crate::base::source::Span;
use crate::ir::{
    Code, FaultKind, LocalId, Machine, Place, Root, Routine, Step, Storage, TypeId, Types, VariableId, for_each_place,
};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use cranelift_frontend::{FunctionBuilder, Variable};
use cranelift_jit::JITModule;
use cranelift_module::FuncId;
use rustc_hash::FxHashMap;
use std::mem::offset_of;

/// A value of no more scalars is moved one scalar at a time, and a local of that size may live in registers.
///
/// A wide load just after narrow stores would have to wait for them to reach the cache.
const FEW_SCALARS: usize = 16;
/// Any other value up to this size is moved without a call.
const INLINE_BYTES: usize = 64;

#[derive(Clone, Copy)]
pub enum Address {
    /// With the variable that it lies in, unless it comes from a reference and may lie in any.
    Memory(Value, usize, Option<Root>),
    /// In the log or the context, where no variable lies.
    Outside(Value, usize),
    /// A byte of a variable that is not in memory.
    Register(Root, usize),
}

impl Address {
    pub fn plus(self, bytes: usize) -> Address {
        match self {
            Address::Memory(base, at, root) => Address::Memory(base, at + bytes, root),
            Address::Outside(base, at) => Address::Outside(base, at + bytes),
            Address::Register(root, at) => Address::Register(root, at + bytes),
        }
    }

    fn cell(self, storage: Storage) -> Option<Cell> {
        if let Address::Memory(base, at, Some(root)) = self { Some(Cell { root, base, at, storage }) } else { None }
    }
}

/// What the functions of one program share.
#[derive(Default)]
pub struct Unit {
    pub functions: Vec<FuncId>,
    pub sites: Vec<Site>,
    /// Routines that are not recursive keep their locals after the configuration, in so many bytes.
    pub frame_bytes: usize,
}

pub struct Writer<'a, 'b, 'f> {
    pub b: &'b mut FunctionBuilder<'f>,
    pub module: &'b mut JITModule,
    pub unit: &'b mut Unit,
    pub code: &'a Code,
    pub machine: Value,
    /// Both take a word: the result of the routine, and the status of a fault.
    pub on_return: Block,
    pub on_fault: Block,
    pub homes: PrimaryMap<LocalId, Address>,
    /// The globals that live in registers while a loop runs.
    pub borrowed: Vec<VariableId>,
    pub registers: FxHashMap<(Root, usize), Variable>,
    pub known: Known,
    pub labels: FxHashMap<usize, Block>,
    /// The blocks that jumps lead to, with what all jumps to each have known so far.
    pub joins: FxHashMap<Block, Option<Known>>,
}

/// The place and the form of each scalar of a type that has few, none over another.
fn scalars(types: &Types, ty: TypeId) -> Option<Vec<(usize, Storage)>> {
    let mut all = Vec::new();
    (types[ty].words <= FEW_SCALARS)
        .then(|| types.for_each_scalar(ty, (0, 0), &mut |_, at, scalar| all.push((at, types[scalar].storage()))))?;
    (all.iter().map(|scalar| scalar.1.bytes()).sum::<usize>() == types[ty].bytes).then_some(all)
}

impl<'a> Writer<'a, '_, '_> {
    /// Gives each local a home, and the parameters their values. Gives the frame of a recursive routine.
    pub fn enter(&mut self, routine: &'a Routine, parameters: &[Value]) -> Option<Value> {
        let (types, locals) = (&self.code.types, &routine.frame.locals);
        let mut is_in_memory: PrimaryMap<LocalId, bool> =
            locals.values().map(|local| scalars(types, local.ty).is_none()).collect();
        for_each_place(&routine.body, &mut |place, is_lent| {
            if let Root::Local(id) = place.root {
                is_in_memory[id] |= is_lent || place.fixed_offset().is_none() || scalars(types, place.ty).is_none();
            }
        });
        let frame = routine.is_recursive.then(|| self.field(offset_of!(Context, stack)));
        if let Some(frame) = frame {
            let next = self.add(frame, 8 * routine.frame.words as i64);
            self.set_field(offset_of!(Context, stack), next);
        }
        for (number, (id, local)) in locals.iter().enumerate() {
            let home = match frame {
                _ if local.is_reference => Address::Memory(parameters[number], 0, None),
                _ if !is_in_memory[id] => Address::Register(Root::Local(id), 0),
                Some(frame) => Address::Memory(frame, 8 * local.offset, Some(Root::Local(id))),
                None => {
                    let at = Machine::HEAD + self.code.bytes + self.unit.frame_bytes;
                    self.unit.frame_bytes += types[local.ty].bytes.next_multiple_of(8);
                    Address::Memory(self.machine, at, Some(Root::Local(id)))
                }
            };
            self.homes.push(home);
            if number < routine.parameters && !local.is_reference {
                self.store(home, types[local.ty].storage(), parameters[number]);
            }
        }
        frame
    }

    pub fn word(&mut self, value: i64) -> Value {
        self.b.ins().iconst(I64, value)
    }

    pub fn add(&mut self, value: Value, amount: i64) -> Value {
        if amount == 0 {
            return value;
        }
        let amount = self.word(amount);
        self.b.ins().iadd(value, amount)
    }

    pub fn compare(&mut self, condition: IntCC, value: Value, constant: i64) -> Value {
        let constant = self.word(constant);
        self.b.ins().icmp(condition, value, constant)
    }

    fn register(&mut self, id: Root, at: usize) -> Variable {
        *self.registers.entry((id, at)).or_insert_with(|| self.b.declare_var(I64))
    }

    fn near(&mut self, base: Value, at: usize) -> (Value, i32) {
        i32::try_from(at).map_or_else(|_| (self.add(base, at as i64), 0), |at| (base, at))
    }

    pub fn load(&mut self, address: Address, storage: Storage) -> Value {
        if let Some(value) = address.cell(storage).and_then(|cell| self.known.value(cell)) {
            return value;
        }
        let (base, at) = match address {
            Address::Memory(base, at, _) | Address::Outside(base, at) => self.near(base, at),
            Address::Register(id, at) => {
                let register = self.register(id, at);
                return self.b.use_var(register);
            }
        };
        let value = match storage {
            Storage::U8 => self.b.ins().uload8(I64, flags(), base, at),
            Storage::I8 => self.b.ins().sload8(I64, flags(), base, at),
            Storage::U16 => self.b.ins().uload16(I64, flags(), base, at),
            Storage::I16 => self.b.ins().sload16(I64, flags(), base, at),
            Storage::U32 => self.b.ins().uload32(flags(), base, at),
            Storage::I32 => self.b.ins().sload32(flags(), base, at),
            Storage::I64 => self.b.ins().load(I64, flags(), base, at),
        };
        address.cell(storage).inspect(|&cell| self.known.note(cell, value));
        value
    }

    pub fn store(&mut self, address: Address, storage: Storage, value: Value) {
        let (base, at) = match address {
            Address::Memory(base, at, _) | Address::Outside(base, at) => self.near(base, at),
            Address::Register(id, at) => {
                let register = self.register(id, at);
                return self.b.def_var(register, value);
            }
        };
        match address.cell(storage) {
            Some(cell) => {
                self.known.forget(cell);
                self.known.note(cell, value);
            }
            None if matches!(address, Address::Memory(..)) => self.known.forget_values(),
            None => {}
        }
        match storage.bytes() {
            1 => self.b.ins().istore8(flags(), value, base, at),
            2 => self.b.ins().istore16(flags(), value, base, at),
            4 => self.b.ins().istore32(flags(), value, base, at),
            _ => self.b.ins().store(flags(), value, base, at),
        };
    }

    /// A word of the [`Context`].
    pub fn field(&mut self, at: usize) -> Value {
        self.load(Address::Outside(self.machine, at), Storage::I64)
    }

    pub fn set_field(&mut self, at: usize, value: Value) {
        self.store(Address::Outside(self.machine, at), Storage::I64, value);
    }

    /// For a callee, which may then change any variable.
    pub fn pointer(&mut self, address: Address) -> Value {
        let (Address::Memory(base, at, _) | Address::Outside(base, at)) = address else {
            unreachable!("a value that is lent or large lies in memory")
        };
        self.known.forget_values();
        self.add(base, at as i64)
    }

    /// The pieces in which a value is moved, unless it is too large for that.
    pub fn pieces(&self, ty: TypeId) -> Option<Vec<(usize, Storage)>> {
        let bytes = self.code.types[ty].bytes;
        let piece = [Storage::I64, Storage::U32, Storage::U16]
            .into_iter()
            .find(|piece| piece.bytes() <= bytes)
            .unwrap_or(Storage::U8);
        let overlapping =
            || (0..bytes).step_by(piece.bytes()).map(|at| (at.min(bytes - piece.bytes()), piece)).collect();
        scalars(&self.code.types, ty).or_else(|| (bytes <= INLINE_BYTES).then(overlapping))
    }

    pub fn home_of(&self, global: VariableId) -> Address {
        Address::Memory(self.machine, Machine::HEAD + self.code.globals[global].at, Some(Root::Variable(global)))
    }

    fn item(&mut self, base: Value, position: Value, stride: usize) -> Value {
        if let Some(known) = self.known.items.iter().find(|known| known.0 == (base, position, stride)) {
            return known.1;
        }
        let size = self.word(stride as i64);
        let distance = self.b.ins().imul(position, size);
        let item = self.b.ins().iadd(base, distance);
        self.known.items.drain(..usize::from(self.known.items.len() == FEW_SCALARS));
        self.known.items.push(((base, position, stride), item));
        item
    }

    /// Writes code that does not always run, so that what it loads is not known after it.
    pub fn aside<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (known, result) = (self.known.clone(), work(self));
        self.known = known;
        result
    }

    pub fn address(&mut self, place: &'a Place) -> Address {
        let mut address = match place.root {
            Root::Variable(id) if self.borrowed.contains(&id) => Address::Register(place.root, 0),
            Root::Variable(id) => self.home_of(id),
            Root::Constant(id) => {
                Address::Memory(self.word(self.code.constants[id].bytes.as_ptr() as i64), 0, Some(place.root))
            }
            Root::Local(id) => self.homes[id],
            Root::Arguments(_) => unreachable!("a generated program passes them as a reference"),
        };
        for step in &place.steps {
            let (at, stride) = step.bytes(&self.code.types);
            address = match (step, address) {
                (Step::Item { position, .. }, Address::Memory(base, before, root))
                    if position.as_constant().is_none() =>
                {
                    let position = self.value(position);
                    Address::Memory(self.item(base, position, stride), before + at, root)
                }
                (Step::Item { position, .. }, _) => {
                    address.plus(at + position.as_constant().unwrap_or(0) as usize * stride)
                }
                _ => address.plus(at),
            };
        }
        address
    }

    pub fn fail(&mut self, kind: Option<FaultKind>, span: Span) {
        let status = self.word(!(self.unit.sites.len() as i64));
        self.unit.sites.push(Site(kind, span));
        self.b.ins().jump(self.on_fault, &[status.into()]);
    }

    /// Where `condition` holds, runs `rare` out of line; it must end its block.
    pub fn seldom(&mut self, condition: Value, rare: impl FnOnce(&mut Self)) {
        let (cold, onward) = (self.b.create_block(), self.b.create_block());
        self.b.set_cold_block(cold);
        self.b.ins().brif(condition, cold, &[], onward, &[]);
        self.b.switch_to_block(cold);
        rare(self);
        self.b.switch_to_block(onward);
    }

    pub fn fail_if(&mut self, condition: Value, kind: FaultKind, span: Span) {
        self.seldom(condition, |this| this.fail(Some(kind), span));
    }

    pub fn call(&mut self, helper: *const (), arguments: &[Value]) -> Value {
        let (signature, address) =
            (self.b.import_signature(signature(self.module, arguments.len())), self.word(helper as i64));
        let call = self.b.ins().call_indirect(signature, address, arguments);
        self.b.inst_results(call)[0]
    }

    /// Calls a helper that can fault, and gives its result.
    pub fn call_checked(&mut self, helper: *const (), arguments: &[Value], span: Span) -> Value {
        let status = self.call(helper, arguments);
        self.seldom(status, |this| this.fail(None, span));
        self.field(offset_of!(Context, facts))
    }
}
