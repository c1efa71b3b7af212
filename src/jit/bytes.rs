//! Instructions that copy, clear and compare whole values.

use super::assembly::flags;
use super::context;
use super::writer::{Address, Writer};
use crate::ir::TypeId;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I8X16, I16, I32, I64};
use cranelift_codegen::ir::{InstBuilder, Type, Value};

/// A larger value is left to the C library.
const MOST_PIECES: usize = 10;

/// The type and the offsets of the pieces in which so many bytes are moved. The last may overlap the one before it.
fn pieces(bytes: usize, widest: Type) -> Option<(Type, Vec<usize>)> {
    let ty = [widest, I64, I32, I16].into_iter().find(|ty| ty.bytes() as usize <= bytes).unwrap_or(I8);
    let size = ty.bytes() as usize;
    let offsets = (0..bytes).step_by(size).map(|at| at.min(bytes - size));
    (bytes <= MOST_PIECES * size).then(|| (ty, offsets.collect()))
}

impl Writer<'_, '_, '_> {
    fn load_piece(&mut self, ty: Type, address: Address) -> Value {
        let (base, at) = self.near(address);
        self.b.ins().load(ty, flags(), base, at)
    }

    fn store_piece(&mut self, address: Address, value: Value) {
        let (base, at) = self.near(address);
        self.b.ins().store(flags(), value, base, at);
    }

    /// Two values of one type are the same bytes, or have none in common.
    pub fn copy(&mut self, to: Address, from: Address, ty: TypeId) {
        let bytes = self.code.types[ty].bytes;
        if self.code.types[ty].is_scalar() {
            let value = self.load_scalar(from, ty);
            self.store_scalar(to, ty, value);
        } else if let Some((piece, offsets)) = pieces(bytes, I8X16) {
            for at in offsets {
                let value = self.load_piece(piece, from.plus(at));
                self.store_piece(to.plus(at), value);
            }
        } else {
            let arguments = [self.pointer(to), self.pointer(from), self.word(bytes as i64)];
            self.call(context::copy as *const (), &arguments);
        }
    }

    pub fn clear(&mut self, address: Address, ty: TypeId) {
        let bytes = self.code.types[ty].bytes;
        if self.code.types[ty].is_scalar() {
            let zero = self.word(0);
            let zero = self.of_word(zero, ty);
            self.store_scalar(address, ty, zero);
        } else if let Some((piece, offsets)) = pieces(bytes, I8X16) {
            let lane = self.b.ins().iconst(piece.lane_type(), 0);
            let zero = if piece.is_vector() { self.b.ins().splat(piece, lane) } else { lane };
            offsets.into_iter().for_each(|at| self.store_piece(address.plus(at), zero));
        } else {
            let arguments = [self.pointer(address), self.word(bytes as i64)];
            self.call(context::clear as *const (), &arguments);
        }
    }

    /// A condition.
    pub fn is_same(&mut self, left: Address, right: Address, ty: TypeId) -> Value {
        let bytes = self.code.types[ty].bytes;
        let Some((piece, offsets)) = pieces(bytes, I64) else {
            let arguments = [self.pointer(left), self.pointer(right), self.word(bytes as i64)];
            let is_same = self.call(context::same as *const (), &arguments);
            return self.compare(IntCC::NotEqual, is_same, 0);
        };
        let zero = self.b.ins().iconst(piece, 0);
        let mut difference = zero;
        for at in offsets {
            let [one, other] = [left, right].map(|address| self.load_piece(piece, address.plus(at)));
            let here = self.b.ins().bxor(one, other);
            difference = self.b.ins().bor(difference, here);
        }
        self.b.ins().icmp(IntCC::Equal, difference, zero)
    }
}
