//! How a type lies on the wire. All that X.691 decides from a type alone is decided here.

use crate::base::index::{PrimaryMap, ids};
use crate::ir::notation::{Letters, NotationId};
use crate::ir::{List, TypeId, Word};
use rustc_hash::FxHashMap;

ids!(EncodingId);

/// The encodings of some types and of their parts. A part comes before whatever holds it.
#[derive(Debug, Default)]
pub struct Plan {
    pub encodings: PrimaryMap<EncodingId, Encoding>,
    pub(super) known: FxHashMap<(TypeId, NotationId), EncodingId>,
}

#[derive(Debug)]
pub struct Encoding {
    pub ty: TypeId,
    pub form: Form,
}

#[derive(Debug)]
pub enum Form {
    Null,
    /// A bit or an octet: so many bits, as they are.
    Bits(u32),
    Integer(Bounds),
    Real,
    Enumerated(Index),
    /// With each alternative in the order of its type. One after the `...` is sent as an open type.
    Choice(Index, Vec<Alternative>),
    Record(Record),
    List(Items),
    Text(Text),
    ObjectIdentifier(List, Arcs),
    /// A whole encoding inside a string.
    Contained(Wrapper, EncodingId),
}

/// With both ends, an integer is its distance from `low` in [`Bounds::width`] bits. Any other is octets after their count.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub low: Option<i128>,
    pub high: Option<i128>,
    pub is_extensible: bool,
}

/// The bits that hold each number up to this one.
pub fn bits_for(greatest: u64) -> u32 {
    u64::BITS - greatest.leading_zeros()
}

impl Bounds {
    pub fn contains(self, value: i128) -> bool {
        self.low.is_none_or(|low| low <= value) && self.high.is_none_or(|high| value <= high)
    }

    pub fn width(self) -> Option<u32> {
        Some(bits_for((self.high? - self.low?) as u64))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Size {
    pub low: usize,
    pub high: usize,
    pub is_extensible: bool,
}

impl Size {
    /// More than any value or message holds, and so as good as no bound.
    pub const MOST: usize = i32::MAX as usize;
    pub const ANY: Size = Size { low: 0, high: Size::MOST, is_extensible: false };

    pub fn contains(self, count: usize) -> bool {
        (self.low..=self.high).contains(&count)
    }

    /// The bits of a count, less `low`. From 64K on, the count itself is sent, in octets.
    pub fn width(self) -> Option<u32> {
        (self.high < 64 * 1024).then(|| bits_for((self.high - self.low) as u64))
    }
}

/// Which literal or alternative a value has.
#[derive(Debug)]
pub struct Index {
    /// Their positions in the type, by their numbers on the wire.
    pub order: Vec<usize>,
    /// How many come before the `...`.
    pub roots: usize,
    pub is_extensible: bool,
}

impl Index {
    pub fn width(&self) -> u32 {
        bits_for(self.roots as u64 - 1)
    }

    pub fn number_of(&self, position: usize) -> usize {
        self.order.iter().position(|&each| each == position).expect("each position has a number")
    }
}

#[derive(Debug)]
pub struct Alternative {
    pub name: String,
    pub encoding: EncodingId,
}

#[derive(Debug)]
pub struct Record {
    pub root: Vec<Part>,
    pub is_extensible: bool,
    /// Each is sent as an open type: a field alone, or those in `[[ ]]`.
    pub additions: Vec<Vec<Part>>,
}

/// A field of a record.
#[derive(Debug)]
pub struct Part {
    pub name: String,
    pub member: usize,
    /// The member that says whether it is there.
    pub presence: Option<usize>,
    /// A field that has this value is left out.
    pub default: Option<Vec<Word>>,
    /// Whether a bit before the fields says if it is sent.
    pub has_bit: bool,
    pub encoding: EncodingId,
}

#[derive(Debug)]
pub struct Items {
    pub list: List,
    pub size: Size,
    pub item: EncodingId,
    pub content: Content,
}

#[derive(Debug)]
pub enum Content {
    Any,
    Utf8,
    /// Zeros at the end mean nothing. The string is sent with the least of these sizes that holds its ones.
    NamedBits(Vec<(usize, usize)>),
}

/// A string whose size counts characters, each of the same width.
#[derive(Debug)]
pub struct Text {
    pub list: List,
    pub size: Size,
    /// Its intervals, in order.
    pub alphabet: Vec<(u32, u32)>,
    pub width: u32,
    /// Whether a character is sent as its rank in the alphabet, since its code might not fit.
    pub is_ranked: bool,
    pub storage: Letters,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arcs {
    /// The first two are sent as one.
    Absolute,
    Relative,
}

impl Arcs {
    /// How many of the first are sent as one.
    pub fn joined(self) -> usize {
        if self == Arcs::Absolute { 2 } else { 0 }
    }
}

/// An encoding, padded to whole units, after their count.
#[derive(Clone, Copy, Debug)]
pub struct Wrapper {
    pub size: Size,
    /// In bits.
    pub unit: usize,
}

impl Wrapper {
    pub const OPEN_TYPE: Wrapper = Wrapper { size: Size::ANY, unit: 8 };
}

impl Plan {
    pub fn has_named_bits(&self, id: EncodingId) -> bool {
        matches!(self.encodings[id].form, Form::List(Items { content: Content::NamedBits(_), .. }))
    }
}
