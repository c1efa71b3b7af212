//! Writes a Rust value as a value of the model, and checks it on the way.

mod compound;

use super::Mismatch;
use super::names::Names;
use super::shape::{Discrete, Form, List, Part, Shape, Shapes};
use crate::ir::{Interval, Storage, Word, real_word};
use compound::Compound;
use serde::Serialize;
use serde::ser;

type Outcome<T = Given> = Result<T, Mismatch>;

#[derive(PartialEq, Eq)]
enum Given {
    Value,
    /// `None`, which only an optional field can be.
    Nothing,
}

struct Writer<'w> {
    shapes: &'w Shapes,
    shape: &'w Shape,
    blank: &'w [u8],
    bytes: &'w mut [u8],
}

impl Shapes {
    /// After an error the bytes are no value.
    #[inline(always)]
    pub fn write(&self, part: &Part, value: &(impl Serialize + ?Sized), bytes: &mut [u8]) -> Outcome<()> {
        Writer::new(self, part, bytes).required(value)
    }
}

impl<'w> Writer<'w> {
    #[inline(always)]
    fn new(shapes: &'w Shapes, part: &'w Part, whole: &'w mut [u8]) -> Writer<'w> {
        Writer { shapes, shape: shapes.of(part), blank: &part.blank, bytes: &mut whole[part.at..] }
    }

    #[inline(always)]
    fn required(self, value: &(impl Serialize + ?Sized)) -> Outcome<()> {
        let shape = self.shape;
        match value.serialize(self)? {
            Given::Value => Ok(()),
            Given::Nothing => Err(wrong(shape, "nothing")),
        }
    }

    #[inline(always)]
    fn clear(&mut self) {
        if !self.blank.is_empty() {
            self.bytes[..self.blank.len()].copy_from_slice(self.blank);
        }
    }

    #[inline(always)]
    fn put(self, Discrete { storage, range }: Discrete, word: Word) -> Outcome {
        if !range.contains(word) {
            return Err(out_of_range(self.shape, word, range));
        }
        storage.put(self.bytes, word);
        Ok(Given::Value)
    }

    #[inline(never)]
    fn put_wide(self, value: i128) -> Outcome {
        match (&self.shape.form, Word::try_from(value), u64::try_from(value)) {
            (Form::Integer(discrete) | Form::Character(discrete), Ok(word), _) => self.put(*discrete, word),
            (Form::Integer(discrete) | Form::Character(discrete), ..) => {
                Err(out_of_range(self.shape, value, discrete.range))
            }
            (Form::Unsigned, _, Ok(bits)) => {
                self.put(Discrete { storage: Storage::I64, range: Interval::ALL }, bits as Word)
            }
            (Form::Unsigned, ..) => Err(Mismatch::new(format!("{value} is out of range for {}", self.shape.name))),
            (Form::Real { .. }, ..) => ser::Serializer::serialize_f64(self, value as f64),
            _ => Err(wrong(self.shape, "an integer")),
        }
    }

    /// Selects an alternative, and goes on with it.
    #[inline(always)]
    fn alternative(mut self, find: impl FnOnce(&Names) -> Outcome<usize>) -> Outcome<Writer<'w>> {
        let Form::Choice(choice) = &self.shape.form else { return Err(wrong(self.shape, "a variant of an enum")) };
        let position = find(&choice.names)?;
        self.clear();
        choice.selector.put(self.bytes, position as Word);
        Ok(Writer::new(self.shapes, &choice.alternatives[position], self.bytes))
    }

    #[inline(always)]
    fn variant(self, place: u32, name: &'static str) -> Outcome<Writer<'w>> {
        let owner = &self.shape.name;
        self.alternative(|names| names.find_at(place as usize, name, owner))
    }

    /// A literal, or an alternative that holds nothing.
    #[inline(always)]
    fn bare_name(self, find: impl FnOnce(&Names) -> Outcome<usize>) -> Outcome {
        match &self.shape.form {
            Form::Enumeration(discrete, names) => self.put(*discrete, find(names)? as Word),
            _ => self.alternative(find)?.required(&()).map(|()| Given::Value),
        }
    }

    #[inline(always)]
    fn compound(mut self, variant: Option<&'static str>) -> Outcome<Compound<'w>> {
        if !matches!(self.shape.form, Form::Record(_) | Form::List(_) | Form::Choice(_)) {
            return Err(wrong(self.shape, "several values"));
        }
        self.clear();
        Ok(Compound::new(self, variant))
    }
}

#[cold]
fn wrong(shape: &Shape, found: &str) -> Mismatch {
    match shape.form {
        Form::Null => Mismatch::new(format!("{} holds no value, but was given {found}", shape.name)),
        _ => Mismatch::new(format!("expected a value of {}, found {found}", shape.name)),
    }
}

#[cold]
fn out_of_range(shape: &Shape, value: impl std::fmt::Display, Interval { low, high }: Interval) -> Mismatch {
    match shape.form {
        Form::Integer(_) => Mismatch::new(format!("{value} is out of range for {} ({low}:{high})", shape.name)),
        _ => Mismatch::new(format!("the value is out of range for {}", shape.name)),
    }
}

#[cold]
fn wrong_length(shape: &Shape, list: &List) -> Mismatch {
    Mismatch::new(format!("the length is out of range for {} ({}:{})", shape.name, list.min, list.max))
}

/// The methods for integers that always fit a word.
macro_rules! narrow_integers {
    ($($method:ident $ty:ty),*) => {$(
        #[inline(always)]
        fn $method(self, value: $ty) -> Outcome {
            self.serialize_i64(value.into())
        }
    )*};
}

impl<'w> ser::Serializer for Writer<'w> {
    type Ok = Given;
    type Error = Mismatch;
    type SerializeSeq = Compound<'w>;
    type SerializeTuple = Compound<'w>;
    type SerializeTupleStruct = Compound<'w>;
    type SerializeTupleVariant = Compound<'w>;
    type SerializeMap = Compound<'w>;
    type SerializeStruct = Compound<'w>;
    type SerializeStructVariant = Compound<'w>;

    narrow_integers!(serialize_i8 i8, serialize_i16 i16, serialize_i32 i32, serialize_u8 u8, serialize_u16 u16, serialize_u32 u32);

    #[inline(always)]
    fn serialize_i64(self, value: i64) -> Outcome {
        match self.shape.form {
            Form::Integer(discrete) => self.put(discrete, value),
            _ => self.put_wide(value.into()),
        }
    }

    #[inline(always)]
    fn serialize_u64(self, value: u64) -> Outcome {
        self.serialize_i128(value.into())
    }

    #[inline(always)]
    fn serialize_i128(self, value: i128) -> Outcome {
        match Word::try_from(value) {
            Ok(word) => self.serialize_i64(word),
            Err(_) => self.put_wide(value),
        }
    }

    fn serialize_u128(self, value: u128) -> Outcome {
        self.serialize_i128(value.try_into().unwrap_or(i128::MAX))
    }

    #[inline(always)]
    fn serialize_bool(self, value: bool) -> Outcome {
        let Form::Boolean(discrete) = self.shape.form else { return Err(wrong(self.shape, "a bool")) };
        self.put(discrete, value.into())
    }

    #[inline(always)]
    fn serialize_f32(self, value: f32) -> Outcome {
        self.serialize_f64(value.into())
    }

    #[inline(always)]
    fn serialize_f64(self, value: f64) -> Outcome {
        let Form::Real { low, high } = self.shape.form else {
            return Err(wrong(self.shape, "a floating-point number"));
        };
        if !(low..=high).contains(&value) {
            return Err(Mismatch::new(format!("{value} is out of range for {}", self.shape.name)));
        }
        Storage::I64.put(self.bytes, real_word(value));
        Ok(Given::Value)
    }

    #[inline(always)]
    fn serialize_char(self, value: char) -> Outcome {
        match self.shape.form {
            Form::Character(discrete) => self.put(discrete, u32::from(value).into()),
            Form::List(_) => self.serialize_bytes(value.encode_utf8(&mut [0; 4]).as_bytes()),
            _ => Err(wrong(self.shape, "a char")),
        }
    }

    fn serialize_str(self, text: &str) -> Outcome {
        let shape = self.shape;
        match &shape.form {
            Form::List(_) => self.serialize_bytes(text.as_bytes()),
            Form::Enumeration(..) | Form::Choice(_) => self.bare_name(|names| names.find(text, &shape.name)),
            Form::Character(_) if let Ok(only) = text.parse() => self.serialize_char(only),
            _ => Err(wrong(shape, "a string")),
        }
    }

    fn serialize_bytes(mut self, bytes: &[u8]) -> Outcome {
        let Form::List(list) = &self.shape.form else { return Err(wrong(self.shape, "bytes")) };
        let item = self.shapes.of(&list.item);
        let (Form::Integer(Discrete { storage: Storage::U8, range }) | Form::Character(Discrete { range, .. })) =
            item.form
        else {
            return self.collect_seq(bytes);
        };
        if !(list.min..=list.max).contains(&bytes.len()) {
            return Err(wrong_length(self.shape, list));
        }
        if let Some(at) = bytes.iter().position(|&byte| !range.contains(byte.into())) {
            return Err(out_of_range(item, bytes[at], range).within(at));
        }
        self.clear();
        self.bytes[list.item.at..][..bytes.len()].copy_from_slice(bytes);
        if let Some(length) = list.length {
            length.put(self.bytes, bytes.len() as Word);
        }
        Ok(Given::Value)
    }

    #[inline(always)]
    fn serialize_none(self) -> Outcome {
        Ok(Given::Nothing)
    }

    #[inline(always)]
    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Outcome {
        value.serialize(self)
    }

    #[inline(always)]
    fn serialize_unit(self) -> Outcome {
        match &self.shape.form {
            Form::Null => Ok(Given::Value),
            Form::Record(record) if record.fields.is_empty() => Ok(Given::Value),
            _ => Ok(Given::Nothing),
        }
    }

    #[inline(always)]
    fn serialize_unit_struct(self, _: &'static str) -> Outcome {
        self.serialize_unit()
    }

    #[inline(always)]
    fn serialize_unit_variant(self, _: &'static str, place: u32, variant: &'static str) -> Outcome {
        let owner = &self.shape.name;
        self.bare_name(|names| names.find_at(place as usize, variant, owner))
    }

    #[inline(always)]
    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: &'static str, value: &T) -> Outcome {
        value.serialize(self)
    }

    #[inline(always)]
    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        place: u32,
        variant: &'static str,
        value: &T,
    ) -> Outcome {
        self.variant(place, variant)?.required(value).map_err(|mismatch| mismatch.within(variant))?;
        Ok(Given::Value)
    }

    #[inline(always)]
    fn serialize_seq(self, _: Option<usize>) -> Outcome<Compound<'w>> {
        self.compound(None)
    }

    #[inline(always)]
    fn serialize_tuple(self, _: usize) -> Outcome<Compound<'w>> {
        self.compound(None)
    }

    #[inline(always)]
    fn serialize_tuple_struct(self, _: &'static str, _: usize) -> Outcome<Compound<'w>> {
        self.compound(None)
    }

    #[inline(always)]
    fn serialize_tuple_variant(
        self,
        _: &'static str,
        place: u32,
        variant: &'static str,
        _: usize,
    ) -> Outcome<Compound<'w>> {
        self.variant(place, variant)?.compound(Some(variant))
    }

    fn serialize_map(self, _: Option<usize>) -> Outcome<Compound<'w>> {
        self.compound(None)
    }

    #[inline(always)]
    fn serialize_struct(self, _: &'static str, _: usize) -> Outcome<Compound<'w>> {
        self.compound(None)
    }

    #[inline(always)]
    fn serialize_struct_variant(
        self,
        _: &'static str,
        place: u32,
        variant: &'static str,
        _: usize,
    ) -> Outcome<Compound<'w>> {
        self.variant(place, variant)?.compound(Some(variant))
    }
}
