//! A type of the model with all that is needed to read or write a value worked out beforehand.

use super::Mismatch;
use super::names::Names;
use crate::ir::{self, Interval, Kind, ListStyle, Member, Sort, Storage, TypeId, Types, Word};
use std::cell::Cell;

/// That of one place in a value. Its offsets count from the start of the whole value, or of the list's first item.
pub struct Shape {
    pub(super) at: usize,
    /// The words of a discrete type, and how they are held.
    pub(super) range: Interval,
    pub(super) storage: Storage,
    pub(super) form: Form,
    /// What a value is written over, where the bytes may hold something else. Otherwise it is empty.
    pub(super) blank: Vec<u8>,
    pub(super) presence: Presence,
    pub(super) type_name: String,
    /// The names that lead to it.
    path: String,
}

#[derive(Clone, Copy)]
pub(super) enum Presence {
    Required,
    /// With the byte that says whether it is there.
    Optional(usize),
    /// It is always there, and need not be given.
    Defaulted,
}

/// A tag of its own is quicker to test than one that is folded into a field.
#[repr(u8)]
pub(super) enum Form {
    Integer,
    Boolean,
    /// Its range is not checked here.
    Unsigned,
    Character,
    Enumeration(Names),
    Real {
        low: f64,
        high: f64,
    },
    Null,
    Record(Record),
    Choice(Choice),
    List(List),
}

pub(super) struct Record {
    pub fields: Vec<Field>,
    pub names: Names,
    /// How many fields cannot be left out.
    pub required: usize,
    /// Whether it is the parameters of a signal, which have an order and no names.
    pub is_tuple: bool,
    /// How many values have been written.
    pub writings: Cell<u64>,
}

pub(super) struct Field {
    pub shape: Shape,
    /// The last of the record's writings in which it was given.
    pub given: Cell<u64>,
}

/// The storage of its shape is that of the selector.
pub(super) struct Choice {
    pub alternatives: Vec<Shape>,
    pub names: Names,
}

/// The storage of its shape is that of the length, where that varies.
pub(super) struct List {
    /// The first.
    pub item: Box<Shape>,
    pub stride: usize,
    pub min: usize,
    pub max: usize,
    pub style: ListStyle,
}

fn blank(types: &Types, ty: TypeId) -> Vec<u8> {
    let mut words = Vec::new();
    types.push_blank(ty, &mut words);
    types.to_bytes(ty, &words)
}

fn is_written_whole(types: &Types, ty: TypeId) -> bool {
    let this = &types[ty];
    let is_whole =
        |field: &ir::Field| field.presence.is_none() && is_written_whole(types, this.members[field.member].ty);
    this.is_scalar() || matches!(&this.kind, Kind::Record(fields) if fields.iter().all(is_whole))
}

impl Record {
    fn new(shapes: Vec<Shape>, names: Vec<String>) -> Record {
        Record {
            required: shapes.iter().filter(|shape| matches!(shape.presence, Presence::Required)).count(),
            fields: shapes.into_iter().map(|shape| Field { shape, given: Cell::new(0) }).collect(),
            names: Names::new(names),
            is_tuple: false,
            writings: Cell::new(0),
        }
    }
}

fn form(types: &Types, ty: TypeId, at: usize, path: &str) -> Form {
    let this = &types[ty];
    let member = |member: &Member| Shape::new(types, member.ty, at + member.at, &format!("{path}.{}", member.name));
    match &this.kind {
        Kind::Discrete(Sort::Boolean, _) => Form::Boolean,
        Kind::Discrete(Sort::Integer | Sort::Pid, _) => Form::Integer,
        Kind::Discrete(Sort::Unsigned, _) => Form::Unsigned,
        Kind::Discrete(Sort::Character, _) => Form::Character,
        Kind::Discrete(Sort::Enumeration(_), _) => Form::Enumeration(Names::new(types.literals(ty).to_vec())),
        &Kind::Real { low, high } => Form::Real { low, high },
        Kind::Null | Kind::Union => Form::Null,
        Kind::Record(fields) => {
            let shape = |field: &ir::Field| {
                let own = &this.members[field.member];
                match (&field.default, field.presence) {
                    (Some(_), _) => Shape { presence: Presence::Defaulted, blank: blank(types, own.ty), ..member(own) },
                    (None, Some(flag)) => {
                        Shape { presence: Presence::Optional(at + this.members[flag].at), ..member(own) }
                    }
                    (None, None) => member(own),
                }
            };
            let names = fields.iter().map(|field| this.members[field.member].name.clone());
            Form::Record(Record::new(fields.iter().map(shape).collect(), names.collect()))
        }
        Kind::Choice => Form::Choice(Choice {
            alternatives: this.members[1..].iter().map(member).collect(),
            names: Names::new(this.members[1..].iter().map(|member| member.name.clone()).collect()),
        }),
        &Kind::List(ir::List { item, min, max, style, .. }) => {
            let (head, stride) = types.items_at(ty);
            Form::List(List {
                item: Shape::new(types, item, at + head, &format!("{path}[]")).into(),
                stride,
                min,
                max,
                style,
            })
        }
    }
}

impl Shape {
    fn plain(form: Form, at: usize, name: &str) -> Shape {
        Shape {
            at,
            range: Interval::ALL,
            storage: Storage::I64,
            form,
            blank: Vec::new(),
            presence: Presence::Required,
            type_name: name.to_owned(),
            path: name.to_owned(),
        }
    }

    /// `path` is what messages call the value.
    pub fn new(types: &Types, ty: TypeId, at: usize, path: &str) -> Shape {
        let this = &types[ty];
        Shape {
            range: if this.sort() == Some(Sort::Pid) { Interval::new(0, Word::MAX) } else { this.interval() },
            storage: this.members.first().map_or(this, |first| &types[first.ty]).storage(),
            blank: if this.initial.is_some() { blank(types, ty) } else { Vec::new() },
            type_name: this.name.clone(),
            ..Shape::plain(form(types, ty, at, path), at, path)
        }
    }

    /// Some parameters of a signal as one value: nothing, the only one, or a tuple. Its payload starts at `start`.
    pub fn of_parameters(types: &Types, signal: &str, members: &[Member], start: usize) -> Shape {
        let shape = match members {
            [] => Shape::plain(Form::Null, start, signal),
            [only] => Shape::new(types, only.ty, start + only.at, signal),
            [first, ..] => {
                let names = Vec::from_iter((1..=members.len()).map(|number| format!("p{number}")));
                let shape = |(member, name): (&Member, &String)| {
                    Shape::new(types, member.ty, start + member.at, &format!("{signal}.{name}"))
                };
                let record = Record::new(members.iter().zip(&names).map(shape).collect(), names.clone());
                Shape::plain(Form::Record(Record { is_tuple: true, ..record }), start + first.at, signal)
            }
        };
        // Every scalar is written anyway, and most signals have nothing else.
        if members.iter().all(|member| is_written_whole(types, member.ty)) {
            return shape;
        }
        Shape { blank: members.iter().flat_map(|member| blank(types, member.ty)).collect(), ..shape }
    }

    /// One of several signals, as a CHOICE whose alternatives all lie right behind the selector.
    pub fn of_signals(types: &Types, name: &str, selector: Storage, signals: &[(&str, &[Member])]) -> Shape {
        let alternatives =
            signals.iter().map(|(name, members)| Shape::of_parameters(types, name, members, selector.bytes()));
        let names = Names::new(signals.iter().map(|(name, _)| (*name).to_owned()).collect());
        let choice = Choice { alternatives: alternatives.collect(), names };
        Shape { storage: selector, path: String::new(), ..Shape::plain(Form::Choice(choice), 0, name) }
    }

    /// The parameters of one of those signals.
    #[inline]
    pub fn alternative(&self, position: usize) -> Option<&Shape> {
        if let Form::Choice(choice) = &self.form { choice.alternatives.get(position) } else { None }
    }

    /// Whether [`Shape::write`] lets only values of a type through. If not, the caller must check what it has written.
    pub fn is_exact(types: &Types, ty: TypeId) -> bool {
        let this = &types[ty];
        let has_gaps =
            matches!(&this.kind, Kind::Discrete(sort, values) if *sort == Sort::Unsigned || values.parts().len() > 1);
        let mut parts = this.members.iter().map(|member| member.ty).chain(this.list().map(|list| list.item));
        this.rule.is_none() && !has_gaps && parts.all(|part| Shape::is_exact(types, part))
    }

    #[cold]
    pub(super) fn blame(&self, mismatch: Mismatch) -> Mismatch {
        mismatch.at(&self.path)
    }

    #[cold]
    pub(super) fn refuse(&self, cause: std::fmt::Arguments) -> Mismatch {
        self.blame(Mismatch::new(cause))
    }

    /// The position of a name among its literals, its fields or its alternatives.
    #[inline(never)]
    pub(super) fn find(&self, names: &Names, name: &str) -> Result<usize, Mismatch> {
        names
            .find(name)
            .ok_or_else(|| self.refuse(format_args!("`{name}` is not in {}{}", self.type_name, names.hint(name))))
    }

    /// The same for the name at some place of a Rust type.
    #[inline(always)]
    pub(super) fn find_at(&self, names: &Names, place: usize, name: &'static str) -> Result<usize, Mismatch> {
        match names.recall(place, name) {
            Some(position) => Ok(position),
            None => self.learn(names, place, name),
        }
    }

    #[cold]
    fn learn(&self, names: &Names, place: usize, name: &'static str) -> Result<usize, Mismatch> {
        let position = self.find(names, name)?;
        names.remember(place, name, position);
        Ok(position)
    }
}
