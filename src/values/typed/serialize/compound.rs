//! Writes the fields of a record, the items of a list, or the one entry of a map that stands for a CHOICE.

use super::{Given, Outcome, Writer, wrong, wrong_length};
use crate::ir::Word;
use crate::values::typed::Mismatch;
use crate::values::typed::shape::{Form, Record};
use serde::Serialize;
use serde::ser;

pub(super) struct Compound<'w> {
    whole: Writer<'w>,
    /// The variant that holds it, for messages.
    variant: Option<&'static str>,
    count: usize,
    /// How many of the fields so far cannot be left out.
    required: usize,
    given: Positions,
    /// In a map, the key whose value is to come.
    key: String,
}

/// A set that needs no memory while its members come in order or are few.
#[derive(Default)]
struct Positions {
    /// All below this are members.
    in_order: usize,
    first: u64,
    others: Vec<usize>,
}

impl Positions {
    fn contains(&self, position: usize) -> bool {
        let is_among_first = position < 64 && self.first >> position & 1 == 1;
        position < self.in_order || is_among_first || self.others.contains(&position)
    }

    /// Says whether it is new.
    #[inline(always)]
    fn insert(&mut self, position: usize) -> bool {
        if position < 64 {
            let before = self.first;
            self.first |= 1 << position;
            return self.first != before;
        }
        let is_new = !self.contains(position);
        if position == self.in_order.max(64) && self.first == u64::MAX {
            self.in_order = position + 1;
        } else {
            self.others.push(position);
        }
        is_new
    }
}

impl<'w> Compound<'w> {
    #[inline(always)]
    pub(super) fn new(whole: Writer<'w>, variant: Option<&'static str>) -> Self {
        Compound { whole, variant, count: 0, required: 0, given: Positions::default(), key: String::new() }
    }

    #[inline(always)]
    fn placed<T>(&self, outcome: Outcome<T>) -> Outcome<T> {
        match self.variant {
            Some(variant) => outcome.map_err(|mismatch| mismatch.within(variant)),
            None => outcome,
        }
    }

    #[inline(always)]
    fn field(&mut self, record: &Record, position: usize, value: &(impl Serialize + ?Sized)) -> Outcome<()> {
        let field = &record.fields[position];
        if !self.given.insert(position) {
            return Err(Mismatch::new(format!("field `{}` is given twice", record.names.get(position))));
        }
        let writer = Writer::new(self.whole.shapes, &field.part, self.whole.bytes);
        let shape = writer.shape;
        let within = |mismatch: Mismatch| mismatch.within(record.names.get(position));
        match (value.serialize(writer).map_err(within)?, field.presence) {
            (Given::Value, None) => self.required += 1,
            (Given::Value, Some(flag)) => self.whole.bytes[flag] = 1,
            (Given::Nothing, None) => return Err(within(wrong(shape, "nothing"))),
            (Given::Nothing, Some(_)) => {}
        }
        Ok(())
    }

    #[inline(always)]
    fn next(&mut self, value: &(impl Serialize + ?Sized)) -> Outcome<()> {
        let shape = self.whole.shape;
        let position = self.count;
        self.count += 1;
        let outcome = match &shape.form {
            Form::Record(record) if position < record.fields.len() => self.field(record, position, value),
            Form::Record(_) => Err(Mismatch::new(format!("{} has only {position} values", shape.name))),
            Form::List(list) if position < list.max => {
                let bytes = &mut self.whole.bytes[position * list.stride..];
                self.whole.shapes.write(&list.item, value, bytes).map_err(|mismatch| mismatch.within(position))
            }
            Form::List(list) => Err(wrong_length(shape, list)),
            _ => Err(wrong(shape, "several values")),
        };
        self.placed(outcome)
    }

    #[inline(always)]
    fn named(&mut self, name: &'static str, value: &(impl Serialize + ?Sized)) -> Outcome<()> {
        let shape = self.whole.shape;
        let Form::Record(record) = &shape.form else { return self.placed(Err(wrong(shape, "a struct"))) };
        if record.is_tuple {
            return self.next(value);
        }
        let position = self.placed(record.names.find_at(self.count, name, &shape.name))?;
        self.count += 1;
        let outcome = self.field(record, position, value);
        self.placed(outcome)
    }

    fn entry(&mut self, value: &(impl Serialize + ?Sized)) -> Outcome<()> {
        let Writer { shapes, shape, blank, .. } = self.whole;
        self.count += 1;
        match &shape.form {
            Form::Record(record) => self.field(record, record.names.find(&self.key, &shape.name)?, value),
            Form::Choice(_) if self.count == 1 => {
                let whole = Writer { shapes, shape, blank, bytes: self.whole.bytes };
                let alternative = whole.alternative(|names| names.find(&self.key, &shape.name))?;
                alternative.required(value).map_err(|mismatch| mismatch.within(&self.key))
            }
            _ => Err(wrong(shape, "a map")),
        }
    }

    #[cold]
    fn missing(&self, record: &Record) -> Mismatch {
        let is_missing = |&at: &usize| record.fields[at].presence.is_none() && !self.given.contains(at);
        let name = (0..record.fields.len()).find(is_missing).map_or("", |at| record.names.get(at));
        Mismatch::new(format!("field `{name}` of {} is missing", self.whole.shape.name))
    }

    #[inline(always)]
    fn finish(self) -> Outcome {
        let shape = self.whole.shape;
        let problem = match &shape.form {
            Form::Record(record) if self.required < record.required => self.missing(record),
            Form::List(list) if self.count < list.min => wrong_length(shape, list),
            Form::Choice(_) if self.count == 0 => wrong(shape, "nothing"),
            Form::List(list) if let Some(length) = list.length => {
                length.put(self.whole.bytes, self.count as Word);
                return Ok(Given::Value);
            }
            _ => return Ok(Given::Value),
        };
        self.placed(Err(problem))
    }
}

/// serde has a trait for each kind of Rust type, and they differ only in their names.
macro_rules! implement {
    ($kind:ident, $method:ident($($name:ident)?), $own:ident) => {
        impl ser::$kind for Compound<'_> {
            type Ok = Given;
            type Error = Mismatch;

            #[inline(always)]
            fn $method<T: Serialize + ?Sized>(&mut self, $($name: &'static str,)? value: &T) -> Outcome<()> {
                self.$own($($name,)? value)
            }

            #[inline(always)]
            fn end(self) -> Outcome {
                self.finish()
            }
        }
    };
}

implement!(SerializeSeq, serialize_element(), next);
implement!(SerializeTuple, serialize_element(), next);
implement!(SerializeTupleStruct, serialize_field(), next);
implement!(SerializeTupleVariant, serialize_field(), next);
implement!(SerializeStruct, serialize_field(name), named);
implement!(SerializeStructVariant, serialize_field(name), named);

impl ser::SerializeMap for Compound<'_> {
    type Ok = Given;
    type Error = Mismatch;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Outcome<()> {
        self.key = serde_json::to_value(key).and_then(serde_json::from_value).map_err(Mismatch::new)?;
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Outcome<()> {
        self.entry(value)
    }

    fn end(self) -> Outcome {
        self.finish()
    }
}
