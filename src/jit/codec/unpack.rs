//! The arguments of a packed trace.

use super::{CODES, Codec, MOST_BYTES, Round, SLACK, SOURCE, TARGET, magnitude};
use crate::ir::{Storage, Types, real_word};
use crate::values::packed::unpack_piece;
use crate::values::pattern::{Form, Pattern, Piece, Scalar, What};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value};

/// Compiled code reads no more bytes of one number.
const LONGEST: usize = 4;

pub struct Unpacker {
    codec: Codec,
    /// The most bytes of one event's parameters.
    largest: usize,
}

unsafe extern "C" fn helper(
    types: &Types,
    piece: &Piece,
    at: *const u8,
    end: *const u8,
    out: *mut u8,
    bytes: usize,
) -> *const u8 {
    if at > end {
        return std::ptr::null();
    }
    // SAFETY: compiled code passes a place in the source and its limit, and parameters that it has filled.
    let (source, out) = unsafe {
        (std::slice::from_raw_parts(at, end.offset_from_unsigned(at)), std::slice::from_raw_parts_mut(out, bytes))
    };
    unpack_piece(types, piece, source, out).map_or(std::ptr::null(), <[u8]>::as_ptr)
}

impl<'a> Round<'_, 'a, '_, '_> {
    /// A number of one or two bytes. A longer one comes out too large for any type that needs no more.
    fn short_number(&mut self, longest: u32) -> Value {
        let first = self.load(SOURCE, 0, Storage::U8);
        let mut number = first;
        if longest == 2 {
            let (second, goes_on) = (self.load(SOURCE, 1, Storage::U8), self.down(first, 7));
            let (high, low) = (self.up(second, 7), self.w.add(first, -0x80));
            let both = self.w.b.ins().iadd(high, low);
            number = self.w.b.ins().select(goes_on, both, first);
            self.advance(SOURCE, goes_on);
        }
        self.step(SOURCE, 1);
        number
    }

    /// A number of up to `longest` bytes, with no branch on its length. A longer one goes to `slow`, or with none comes
    /// out too large for any type that needs no more.
    fn number(&mut self, longest: u32, slow: Option<Block>) -> Value {
        let window = self.load(SOURCE, 0, Storage::U32);
        let inverted = self.xor(window, u64::MAX);
        let mut ends = self.and(inverted, 0x8080_8080 >> (32 - 8 * longest));
        match slow {
            Some(slow) => {
                let is_longer = self.w.compare(IntCC::Equal, ends, 0);
                self.leave_if(is_longer, slow);
            }
            None => ends = self.or(ends, 1 << (8 * longest - 1)),
        }
        let (below, bit) = (self.w.add(ends, -1), self.w.b.ins().ctz(ends));
        let (mask, last) = (self.w.b.ins().bxor(ends, below), self.down(bit, 3));
        self.advance(SOURCE, last);
        self.step(SOURCE, 1);
        let own = self.w.b.ins().band(window, mask);
        (1..u64::from(longest)).fold(self.and(own, 0x7F), |number, byte| {
            let moved = self.down(own, byte);
            let bits = self.and(moved, if byte + 1 < longest.into() { 0x7F } else { 0xFF } << (7 * byte));
            self.w.b.ins().bor(number, bits)
        })
    }

    fn unpack_scalar(&mut self, scalar: &Scalar, at: usize, slow: Block) -> Value {
        let number = match (65 - magnitude(scalar).leading_zeros()).div_ceil(7) {
            longest @ ..=2 => self.short_number(longest),
            longest @ ..=4 => self.number(longest, None),
            _ => self.number(4, Some(slow)),
        };
        let (half, odd, one) = (self.down(number, 1), self.and(number, 1), self.w.word(1));
        // Rotated, the bit of a negative number puts it out of any range that has none.
        let sign = self.w.b.ins().ineg(odd);
        let value = if scalar.low < 0 { self.w.b.ins().bxor(half, sign) } else { self.w.b.ins().rotr(number, one) };
        self.put(scalar, at, value);
        value
    }

    /// `room` is how many bytes may still be read before the source's limit must be looked at.
    fn unpack(&mut self, pattern: &'a Pattern, mut room: usize) {
        for piece in pattern.pieces.iter().filter(|piece| !matches!(piece.what, What::Comma)) {
            if room < LONGEST {
                self.stop_at_limit(SOURCE);
                room = SLACK;
            }
            room -= LONGEST;
            self.piece(piece, helper, |this, slow| {
                match &piece.what {
                    What::Integer(scalar) | What::Name(scalar, ..) | What::Rare(scalar) if !scalar.has_gaps => {
                        _ = this.unpack_scalar(scalar, piece.at, slow)
                    }
                    // Such as a delay. Reals that have no sign are in the order of their bits.
                    &What::Real(0.0, high) => {
                        let number = this.number(4, Some(slow));
                        let bits = this.w.b.ins().bswap(number);
                        let is_outside = this.w.compare(IntCC::UnsignedGreaterThan, bits, real_word(high));
                        this.leave_if(is_outside, slow);
                        this.store(TARGET, piece.at, Storage::I64, bits);
                    }
                    &What::Real(low, high) => {
                        let number = this.number(4, Some(slow));
                        let (bits, is_negative_zero) =
                            (this.w.b.ins().bswap(number), this.w.compare(IntCC::Equal, number, 0x80));
                        this.leave_if(is_negative_zero, slow);
                        let value = this.w.float(bits);
                        this.put_real((low, high), piece.at, value);
                    }
                    What::Choice(scalar, alternatives) => {
                        let (number, after) = (this.unpack_scalar(scalar, piece.at, slow), this.w.b.create_block());
                        this.switch(number, (0..).zip(alternatives), after, |this, each| this.unpack(each, room));
                        room = 0;
                        this.w.b.switch_to_block(after);
                    }
                    _ => return false,
                }
                true
            });
        }
    }
}

impl Unpacker {
    pub fn new(types: &Types, forms: &[Form]) -> Option<Unpacker> {
        let largest = forms.iter().map(|form| form.bytes).max().filter(|bytes| (1..=MOST_BYTES).contains(bytes))?;
        let codec = Codec::new(types, forms, |round, forms| {
            round.stop_at_limit(CODES);
            let code = round.load(CODES, 0, Storage::U16);
            round.step(CODES, 2);
            round.switch(code, (0..).zip(forms), round.head, |round, form| {
                round.parameters(form, |round| round.unpack(&form.pattern, 0))
            });
        });
        codec.map(|codec| Unpacker { codec, largest })
    }

    /// Fills `out`, and says whether the bytes before the last [`SLACK`] were just the arguments of the codes.
    pub fn run(&self, codes: &[u16], bytes: &[u8], out: &mut Vec<u8>, most: usize) -> bool {
        let (mut read, mut done, length) = (0, 0, bytes.len().checked_sub(SLACK).expect("slack"));
        out.clear();
        while done < codes.len() && read <= length && out.len() <= most {
            out.reserve(16 * MOST_BYTES);
            let at =
                [bytes[read..].as_ptr(), out.spare_capacity_mut().as_mut_ptr().cast(), codes[done..].as_ptr().cast()];
            let count = (codes.len() - done).min(15 * MOST_BYTES / self.largest);
            // SAFETY: no piece reads more than `SLACK` bytes past a place before `length`. A round fills its parameters
            // and writes less than a word more, and there is room for `count` of the largest.
            let moved = unsafe {
                let moved = self.codec.run(at, [length - read, 0, 2 * count]);
                out.set_len(out.len() + moved[TARGET]);
                moved
            };
            if moved[CODES] == 0 {
                return false;
            }
            (read, done) = (read + moved[SOURCE], done + moved[CODES] / 2);
        }
        (read, done) == (length, codes.len())
    }
}
