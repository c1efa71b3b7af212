//! The types of a model with all that is needed to read or write a value worked out beforehand.

use super::names::Names;
use crate::ir::{self, Interval, Kind, ListStyle, Member, Sort, Storage, TypeId, Types, Word};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Shapes {
    all: Vec<Shape>,
    of_types: FxHashMap<TypeId, usize>,
}

pub(super) struct Shape {
    pub name: String,
    pub form: Form,
}

#[repr(u8)]
pub(super) enum Form {
    Boolean(Discrete),
    Integer(Discrete),
    /// Its range is left to [`Shapes::is_exact`]'s caller.
    Unsigned,
    Character(Discrete),
    Enumeration(Discrete, Names),
    Real {
        low: f64,
        high: f64,
    },
    Null,
    Record(Record),
    Choice(Choice),
    List(List),
}

#[derive(Clone, Copy)]
pub(super) struct Discrete {
    pub storage: Storage,
    pub range: Interval,
}

pub(super) struct Record {
    pub fields: Vec<Field>,
    pub names: Names,
    /// How many fields cannot be left out.
    pub required: usize,
    /// Whether it is the parameters of a signal, which have an order and no names.
    pub is_tuple: bool,
}

pub(super) struct Field {
    pub part: Part,
    /// The byte that says whether it is there.
    pub presence: Option<usize>,
}

pub(super) struct Choice {
    pub selector: Storage,
    pub alternatives: Vec<Part>,
    pub names: Names,
}

pub(super) struct List {
    /// The first.
    pub item: Part,
    pub stride: usize,
    /// `None` where it is fixed.
    pub length: Option<Storage>,
    pub min: usize,
    pub max: usize,
    pub style: ListStyle,
}

/// A value within another.
pub struct Part {
    shape: usize,
    pub(super) at: usize,
    /// What a value is written over, where the bytes may hold something else. Otherwise it is empty.
    pub(super) blank: Vec<u8>,
}

fn blank(types: &Types, ty: TypeId) -> Vec<u8> {
    let mut words = Vec::new();
    types.push_blank(ty, &mut words);
    types.to_bytes(ty, &words)
}

fn discrete(ty: &ir::Type) -> Discrete {
    Discrete { storage: ty.storage(), range: ty.interval() }
}

impl Shapes {
    #[inline(always)]
    pub(super) fn of(&self, part: &Part) -> &Shape {
        &self.all[part.shape]
    }

    fn add(&mut self, name: &str, form: Form, at: usize) -> Part {
        self.all.push(Shape { name: name.to_owned(), form });
        Part { shape: self.all.len() - 1, at, blank: Vec::new() }
    }

    pub fn part(&mut self, types: &Types, ty: TypeId, at: usize) -> Part {
        if !self.of_types.contains_key(&ty) {
            let form = self.form(types, ty);
            let added = self.add(&types[ty].name, form, at);
            self.of_types.insert(ty, added.shape);
        }
        let has_own_default = types[ty].initial.is_some();
        Part { shape: self.of_types[&ty], at, blank: if has_own_default { blank(types, ty) } else { Vec::new() } }
    }

    fn record(&mut self, types: &Types, this: &ir::Type) -> Record {
        let mut fields = Vec::new();
        let mut names = Vec::new();
        for field in this.fields() {
            let member = &this.members[field.member];
            let mut part = self.part(types, member.ty, member.at);
            if field.default.is_some() {
                part.blank = blank(types, member.ty);
            }
            fields.push(Field { part, presence: field.presence.map(|flag| this.members[flag].at) });
            names.push(member.name.clone());
        }
        let required = fields.iter().filter(|field| field.presence.is_none()).count();
        Record { fields, names: Names::new(names), required, is_tuple: false }
    }

    fn form(&mut self, types: &Types, ty: TypeId) -> Form {
        let this = &types[ty];
        match this.kind {
            Kind::Discrete(Sort::Boolean, _) => Form::Boolean(discrete(this)),
            Kind::Discrete(Sort::Integer, _) => Form::Integer(discrete(this)),
            Kind::Discrete(Sort::Pid, _) => {
                Form::Integer(Discrete { range: Interval::new(0, Word::MAX), ..discrete(this) })
            }
            Kind::Discrete(Sort::Unsigned, _) => Form::Unsigned,
            Kind::Discrete(Sort::Character, _) => Form::Character(discrete(this)),
            Kind::Discrete(Sort::Enumeration(_), _) => {
                Form::Enumeration(discrete(this), Names::new(types.literals(ty).to_vec()))
            }
            Kind::Real { low, high } => Form::Real { low, high },
            Kind::Null | Kind::Union => Form::Null,
            Kind::Record(_) => Form::Record(self.record(types, this)),
            Kind::Choice => {
                let members = &this.members[1..];
                Form::Choice(Choice {
                    selector: types[this.members[0].ty].storage(),
                    alternatives: members.iter().map(|member| self.part(types, member.ty, member.at)).collect(),
                    names: Names::new(members.iter().map(|member| member.name.clone()).collect()),
                })
            }
            Kind::List(ir::List { item, min, max, style, .. }) => {
                let (head, stride) = types.items_at(ty);
                let length = this.members.first().map(|length| types[length.ty].storage());
                Form::List(List { item: self.part(types, item, head), stride, length, min, max, style })
            }
        }
    }

    /// Some parameters of a signal as one value: nothing, the only one, or a tuple. It lies where they do in a payload.
    pub fn parameters(&mut self, types: &Types, name: &str, members: &[Member]) -> Part {
        let first = members.first().map_or(0, |member| member.at);
        let part = match members {
            [] => self.add(name, Form::Null, 0),
            [only] => self.part(types, only.ty, first),
            _ => {
                let field =
                    |member: &Member| Field { part: self.part(types, member.ty, member.at - first), presence: None };
                let fields = members.iter().map(field).collect();
                let names = Names::new((1..=members.len()).map(|number| format!("p{number}")).collect());
                self.add(name, Form::Record(Record { fields, names, required: members.len(), is_tuple: true }), first)
            }
        };
        // Every scalar is written anyway, and most signals have nothing else.
        if members.iter().all(|member| is_written_whole(types, member.ty)) {
            return part;
        }
        Part { blank: members.iter().flat_map(|member| blank(types, member.ty)).collect(), ..part }
    }

    /// One of several signals, as a CHOICE whose alternatives all lie right behind the selector.
    pub fn signals(&mut self, name: &str, selector: Storage, signals: Vec<(String, Part)>) -> Part {
        let (names, mut alternatives): (Vec<String>, Vec<Part>) = signals.into_iter().unzip();
        alternatives.iter_mut().for_each(|part| part.at += selector.bytes());
        self.add(name, Form::Choice(Choice { selector, alternatives, names: Names::new(names) }), 0)
    }

    /// Whether [`Shapes::write`] lets only values of a type through. If not, the caller must check what it has written.
    pub fn is_exact(types: &Types, ty: TypeId) -> bool {
        let this = &types[ty];
        let has_gaps =
            matches!(&this.kind, Kind::Discrete(sort, values) if *sort == Sort::Unsigned || values.parts().len() > 1);
        let mut parts = this.members.iter().map(|member| member.ty).chain(this.list().map(|list| list.item));
        this.rule.is_none() && !has_gaps && parts.all(|part| Shapes::is_exact(types, part))
    }
}

fn is_written_whole(types: &Types, ty: TypeId) -> bool {
    let this = &types[ty];
    let is_required =
        |field: &ir::Field| field.presence.is_none() && is_written_whole(types, this.members[field.member].ty);
    this.is_scalar() || matches!(&this.kind, Kind::Record(fields) if fields.iter().all(is_required))
}
