//! Reads a value of the model as a Rust value, which may borrow its strings.

use super::Mismatch;
use super::names::Names;
use super::shape::{Form, List, Presence, Record, Shape};
use crate::ir::{ListStyle, Word, real};
use serde::de::value::{StrDeserializer, UnitDeserializer};
use serde::de::{self, DeserializeSeed, Visitor};
use serde::{Deserialize, Deserializer};

type Outcome<T> = Result<T, Mismatch>;
type RustNames = &'static [&'static str];

#[derive(Clone, Copy)]
struct Reader<'de> {
    shape: &'de Shape,
    bytes: &'de [u8],
}

impl Shape {
    #[inline(always)]
    pub fn read<'de, T: Deserialize<'de>>(&'de self, bytes: &'de [u8]) -> Outcome<T> {
        T::deserialize(Reader { shape: self, bytes }).map_err(|mismatch| self.blame(mismatch))
    }
}

impl<'de> Reader<'de> {
    #[inline(always)]
    fn part(self, shape: &'de Shape) -> Reader<'de> {
        Reader { shape, ..self }
    }

    /// Of a scalar, a selector or a length.
    #[inline(always)]
    fn word(self) -> Word {
        self.shape.storage.get(&self.bytes[self.shape.at..])
    }

    #[inline(always)]
    fn seed<S: DeserializeSeed<'de>>(self, seed: S) -> Outcome<S::Value> {
        seed.deserialize(self).map_err(|mismatch| self.shape.blame(mismatch))
    }

    #[inline(always)]
    fn length(self, list: &List) -> usize {
        if list.min < list.max { self.word() as usize } else { list.max }
    }

    /// Those of a string of octets or characters.
    fn string(self) -> Option<&'de [u8]> {
        let Form::List(list) = &self.shape.form else { return None };
        let is_string = matches!(list.style, ListStyle::Octets | ListStyle::Characters) && list.stride == 1;
        is_string.then(|| &self.bytes[list.item.at..][..self.length(list)])
    }

    /// `None` if it is absent.
    #[inline(always)]
    fn field(self, record: &'de Record, position: usize) -> Option<Reader<'de>> {
        let shape = &record.fields[position].shape;
        match shape.presence {
            Presence::Optional(flag) if self.bytes[flag] == 0 => None,
            _ => Some(self.part(shape)),
        }
    }

    #[inline(always)]
    fn variant(self, among: RustNames) -> Option<Variant<'de>> {
        let named = |names: &'de Names, position, value| Variant { name: names.spelt(position, among), value };
        match &self.shape.form {
            Form::Enumeration(names) => Some(named(names, self.word() as usize, None)),
            Form::Choice(choice) => {
                let position = self.word() as usize;
                Some(named(&choice.names, position, Some(self.part(&choice.alternatives[position]))))
            }
            _ => None,
        }
    }

    #[inline(always)]
    fn integer<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match self.shape.form {
            Form::Integer | Form::Character => visitor.visit_i64(self.word()),
            _ => self.deserialize_any(visitor),
        }
    }
}

macro_rules! integers {
    ($($method:ident)*) => {$(
        #[inline(always)]
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
            self.integer(visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for Reader<'de> {
    type Error = Mismatch;

    integers!(deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64);
    serde::forward_to_deserialize_any!(bool i128 u128 f32 f64 char map identifier);

    #[inline]
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match &self.shape.form {
            Form::Boolean => visitor.visit_bool(self.word() != 0),
            Form::Integer => visitor.visit_i64(self.word()),
            Form::Unsigned => visitor.visit_u64(self.word() as u64),
            Form::Character => visitor.visit_char(char::from(self.word() as u8)),
            Form::Real { .. } => visitor.visit_f64(real(self.word())),
            Form::Null => visitor.visit_unit(),
            Form::Enumeration(names) => visitor.visit_borrowed_str(names.get(self.word() as usize)),
            Form::Record(record) if record.is_tuple => self.deserialize_seq(visitor),
            Form::Record(_) => self.deserialize_struct("", &[], visitor),
            Form::Choice(_) => {
                let entry = self.variant(&[]).and_then(|variant| Some((variant.name, variant.value?)));
                visitor.visit_map(de::value::MapDeserializer::new(entry.into_iter()))
            }
            Form::List(list) if list.style == ListStyle::Characters => self.deserialize_str(visitor),
            Form::List(_) => self.deserialize_seq(visitor),
        }
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match (self.string().map(str::from_utf8), &self.shape.form) {
            (Some(Ok(text)), _) => visitor.visit_borrowed_str(text),
            (_, Form::List(_)) => self.deserialize_seq(visitor),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        self.deserialize_str(visitor)
    }

    fn deserialize_bytes<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match self.string() {
            Some(bytes) => visitor.visit_borrowed_bytes(bytes),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_byte_buf<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        self.deserialize_bytes(visitor)
    }

    #[inline(always)]
    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        visitor.visit_some(self)
    }

    #[inline(always)]
    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        match &self.shape.form {
            Form::Record(record) if record.fields.is_empty() => visitor.visit_unit(),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, _: &'static str, visitor: V) -> Outcome<V::Value> {
        self.deserialize_unit(visitor)
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        visitor.visit_unit()
    }

    #[inline(always)]
    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &'static str, visitor: V) -> Outcome<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    #[inline(always)]
    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Outcome<V::Value> {
        let count = match &self.shape.form {
            Form::Record(record) => record.fields.len(),
            Form::List(list) => self.length(list),
            _ => return Err(unfit(self.shape, &visitor)),
        };
        let mut sequence = Sequence { whole: self, left: 0..count };
        let value = visitor.visit_seq(&mut sequence)?;
        match sequence.left.start {
            taken if taken < count => {
                Err(Mismatch::new(format!("{} has {count} values here, not {taken}", self.shape.type_name)))
            }
            _ => Ok(value),
        }
    }

    #[inline(always)]
    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Outcome<V::Value> {
        self.deserialize_seq(visitor)
    }

    #[inline(always)]
    fn deserialize_tuple_struct<V: Visitor<'de>>(self, _: &'static str, _: usize, visitor: V) -> Outcome<V::Value> {
        self.deserialize_seq(visitor)
    }

    #[inline(always)]
    fn deserialize_struct<V: Visitor<'de>>(self, _: &'static str, among: RustNames, visitor: V) -> Outcome<V::Value> {
        match &self.shape.form {
            Form::Record(record) if record.is_tuple => self.deserialize_seq(visitor),
            Form::Record(record) => visitor.visit_map(Fields { whole: self, record, among, next: 0 }),
            _ => Err(unfit(self.shape, &visitor)),
        }
    }

    #[inline(always)]
    fn deserialize_enum<V: Visitor<'de>>(self, _: &'static str, among: RustNames, visitor: V) -> Outcome<V::Value> {
        match self.variant(among) {
            Some(variant) => visitor.visit_enum(variant),
            None => Err(unfit(self.shape, &visitor)),
        }
    }
}

#[cold]
fn unfit(shape: &Shape, expected: &dyn de::Expected) -> Mismatch {
    Mismatch::new(format!("expected {expected}, found a value of {}", shape.type_name))
}

impl<'de> de::IntoDeserializer<'de, Mismatch> for Reader<'de> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

/// The items of a list, or the fields of a record in their order.
struct Sequence<'de> {
    whole: Reader<'de>,
    left: std::ops::Range<usize>,
}

impl<'de> de::SeqAccess<'de> for Sequence<'de> {
    type Error = Mismatch;

    #[inline(always)]
    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Outcome<Option<S::Value>> {
        let Some(position) = self.left.next() else { return Ok(None) };
        let element = match &self.whole.shape.form {
            Form::Record(record) => self.whole.field(record, position),
            Form::List(list) => Some(Reader { shape: &list.item, bytes: &self.whole.bytes[position * list.stride..] }),
            _ => None,
        };
        match element {
            Some(element) => element.seed(seed).map(Some),
            None => seed.deserialize(UnitDeserializer::new()).map(Some),
        }
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.left.len())
    }
}

/// Those of a record that are there, by name.
struct Fields<'de> {
    whole: Reader<'de>,
    record: &'de Record,
    among: RustNames,
    next: usize,
}

impl<'de> de::MapAccess<'de> for Fields<'de> {
    type Error = Mismatch;

    #[inline(always)]
    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Outcome<Option<S::Value>> {
        let mut left = self.next..self.record.fields.len();
        let Some(position) = left.find(|&at| self.whole.field(self.record, at).is_some()) else { return Ok(None) };
        self.next = position;
        seed.deserialize(StrDeserializer::new(self.record.names.spelt(position, self.among))).map(Some)
    }

    #[inline(always)]
    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Outcome<S::Value> {
        let position = self.next;
        self.next += 1;
        self.whole.part(&self.record.fields[position].shape).seed(seed)
    }
}

/// A literal, or an alternative with its value.
struct Variant<'de> {
    name: &'de str,
    value: Option<Reader<'de>>,
}

impl<'de> Variant<'de> {
    #[inline(always)]
    fn read<T>(self, read: impl FnOnce(Reader<'de>) -> Outcome<T>) -> Outcome<T> {
        let value = self.value.ok_or_else(|| Mismatch::new(format!("the literal `{}` holds no value", self.name)))?;
        read(value).map_err(|mismatch| value.shape.blame(mismatch))
    }
}

impl<'de> de::EnumAccess<'de> for Variant<'de> {
    type Error = Mismatch;
    type Variant = Self;

    #[inline(always)]
    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Outcome<(S::Value, Self)> {
        Ok((seed.deserialize(StrDeserializer::<Mismatch>::new(self.name))?, self))
    }
}

impl<'de> de::VariantAccess<'de> for Variant<'de> {
    type Error = Mismatch;

    /// Any value is passed over, as serde passes over the fields that a struct lacks.
    #[inline(always)]
    fn unit_variant(self) -> Outcome<()> {
        Ok(())
    }

    #[inline(always)]
    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Outcome<S::Value> {
        self.read(|value| seed.deserialize(value))
    }

    #[inline(always)]
    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Outcome<V::Value> {
        self.read(|value| value.deserialize_seq(visitor))
    }

    #[inline(always)]
    fn struct_variant<V: Visitor<'de>>(self, among: RustNames, visitor: V) -> Outcome<V::Value> {
        self.read(|value| value.deserialize_struct("", among, visitor))
    }
}
