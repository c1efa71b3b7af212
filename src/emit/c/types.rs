//! C types for the model's, with their constants, each written on first use.

use super::names::{Names, comment};
use crate::base::index::{EntityRef, PrimaryMap};
use crate::code::*;
use crate::ir::*;
use crate::values::show::real_text;
use rustc_hash::FxHashMap;
use std::fmt::Write;

pub struct Declarations<'a> {
    pub code: &'a Code,
    /// The model's types. Those after them are the generated program's own.
    source: &'a Types,
    pub prefix: &'a str,
    is_embedded: bool,
    pub names: Names,
    /// Types, as they are written. Those of signals come first, and go in the header.
    pub types: String,
    /// For what had to be renamed: the model's own name, and the test that the host has no header that it clashes with.
    short_names: FxHashMap<String, (String, String)>,
    pub constants: String,
    pub descriptions: String,
    pub functions: String,
    /// The most fields of any described record.
    pub most_fields: usize,
    type_names: FxHashMap<TypeId, String>,
    members: FxHashMap<TypeId, Vec<String>>,
    /// For each enumeration, the names of its type and its literals.
    pub literals: PrimaryMap<EnumId, Option<(String, Vec<String>)>>,
    constant_names: FxHashMap<(TypeId, Vec<Word>), String>,
    pub described: FxHashMap<TypeId, String>,
    pub compared: FxHashMap<TypeId, String>,
    pub admitted: FxHashMap<TypeId, Option<String>>,
    /// The comments of the source on the members of records.
    pub notes: FxHashMap<(TypeId, usize), &'a [String]>,
}

pub fn integer(value: i64) -> String {
    match value {
        i64::MIN => "INT64_MIN".to_owned(),
        i64::MAX => "INT64_MAX".to_owned(),
        _ if value.abs() <= i32::MAX.into() => value.to_string(),
        _ => format!("INT64_C({value})"),
    }
}

/// An integer type of C.
#[derive(Clone, Copy)]
pub struct Storage {
    pub name: &'static str,
    bytes: usize,
    /// The words that it holds.
    pub room: Interval,
}

/// The default style has had `uint8_t`, `int32_t` and `int64_t` from the first.
fn storage(range: Interval, is_embedded: bool) -> Storage {
    let all: [(&str, usize, Word, Word, bool); 6] = [
        ("uint8_t", 1, 0, u8::MAX.into(), true),
        ("int8_t", 1, i8::MIN.into(), i8::MAX.into(), is_embedded),
        ("uint16_t", 2, 0, u16::MAX.into(), is_embedded),
        ("int16_t", 2, i16::MIN.into(), i16::MAX.into(), is_embedded),
        ("int32_t", 4, i32::MIN.into(), i32::MAX.into(), true),
        ("uint32_t", 4, 0, u32::MAX.into(), is_embedded),
    ];
    let mut offered = all.into_iter().filter(|each| each.4).map(|(name, bytes, low, high, _)| Storage {
        name,
        bytes,
        room: Interval::new(low, high),
    });
    offered.find(|each| each.room.covers(range)).unwrap_or(Storage { name: "int64_t", bytes: 8, room: Interval::ALL })
}

/// The size and the alignment of a struct, or of a union, whose members have these.
pub fn laid_out(members: impl Iterator<Item = (usize, usize)>, is_union: bool) -> (usize, usize) {
    let (size, alignment) = members.fold((0usize, 1), |(size, most), (bytes, alignment)| {
        (
            if is_union { size.max(bytes) } else { size.next_multiple_of(alignment) + bytes }.min(usize::MAX / 4),
            most.max(alignment),
        )
    });
    (size.max(1).next_multiple_of(alignment), alignment)
}

pub fn fits_int(range: Interval) -> bool {
    Interval::new(i32::MIN.into(), i32::MAX.into()).covers(range)
}

impl<'a> Declarations<'a> {
    pub fn new(code: &'a Code, source: &'a Types, prefix: &'a str, is_embedded: bool) -> Self {
        let ((types, constants, descriptions, functions), (type_names, members, constant_names, described, compared)) =
            Default::default();
        let (mut names, literals) =
            (Names::of_file(prefix), PrimaryMap::from(vec![None; code.types.enumerations.len()]));
        if is_embedded {
            names.reserve_for_embedded(prefix);
        }
        Declarations {
            code,
            source,
            prefix,
            is_embedded,
            names,
            types,
            short_names: FxHashMap::default(),
            constants,
            descriptions,
            functions,
            most_fields: 1,
            type_names,
            members,
            literals,
            constant_names,
            described,
            compared,
            admitted: FxHashMap::default(),
            notes: FxHashMap::default(),
        }
    }

    /// An identifier that a host can see.
    pub fn public(&mut self, name: &str, role: &str) -> String {
        let name = format!("{}{name}", self.prefix);
        let chosen = self.names.claim(&name, role);
        self.short_names.extend(self.names.claim_short(&name).map(|short| (chosen.clone(), short)));
        chosen
    }

    /// An enumeration of public names, which also has their short forms wherever those are free.
    pub fn public_enumeration(&self, tag: &str, members: &[String]) -> String {
        let alias = |name: &String| {
            self.short_names
                .get(name)
                .map(|(short, is_free)| format!("\n#if {is_free}\n    , {short} = {name}\n#endif"))
        };
        match (super::names::enumeration(tag, members), members.iter().filter_map(alias).collect::<String>()) {
            (text, aliases) if aliases.is_empty() => text,
            (text, aliases) => format!("{}{aliases}\n}}", text.trim_end_matches('}').trim_end()),
        }
    }

    fn define(&mut self, definition: &str, name: &str) {
        let alias = self
            .short_names
            .get(name)
            .map(|(short, is_free)| format!("#if {is_free}\ntypedef {name} {short};\n#endif\n"));
        let _ = writeln!(self.types, "typedef {definition} {name};\n{}", alias.unwrap_or_default());
    }

    pub fn storage(&self, ty: TypeId) -> Storage {
        let fitting = storage(self.code.types[ty].interval(), self.is_embedded);
        match self.code.types[ty].sort() {
            Some(Sort::Unsigned) if self.is_embedded => Storage { name: "uint64_t", bytes: 8, room: Interval::ALL },
            Some(Sort::Enumeration(id)) => {
                storage(self.code.types[self.code.types.enumerations[id].whole].interval(), self.is_embedded)
            }
            _ => fitting,
        }
    }

    /// The size and the alignment of a value, where each scalar is aligned to its size.
    pub fn layout(&self, ty: TypeId) -> (usize, usize) {
        let this = &self.code.types[ty];
        if this.is_scalar() {
            return (self.storage(ty).bytes, self.storage(ty).bytes);
        }
        let items = this
            .list()
            .map(|list| (list.max.max(1), self.layout(list.item)))
            .map(|(count, (size, alignment))| (size.saturating_mul(count).min(usize::MAX / 4), alignment));
        laid_out(
            this.members.iter().map(|member| self.layout(member.ty)).chain(items),
            matches!(this.kind, Kind::Union),
        )
    }

    /// A plain integer type holds an enumeration, since compilers disagree on the size and sign of an `enum`.
    fn enumeration(&mut self, id: EnumId) -> &(String, Vec<String>) {
        if self.literals[id].is_none() {
            let Enumeration { name, literals, whole, .. } = &self.code.types.enumerations[id];
            let (name, literals): (String, Vec<String>) =
                (self.public(name, "type"), literals.iter().map(|literal| self.public(literal, name)).collect());
            self.define(self.storage(*whole).name, &name);
            self.types.pop();
            self.types += &(self.public_enumeration("", &literals) + ";\n\n");
            self.literals[id] = Some((name, literals));
        }
        self.literals[id].get_or_insert_default()
    }

    /// Whether a type is a plain C array, as those of the generated program are.
    pub fn is_array(&self, ty: TypeId) -> bool {
        ty.index() >= self.source.all.len() && self.code.types[ty].list().is_some()
    }

    /// `type name`, or `type name[n]`.
    pub fn declare(&mut self, ty: TypeId, name: &str) -> String {
        match self.code.types[ty].list().filter(|_| self.is_array(ty)) {
            Some(list) => self.declare(list.item, &format!("{name}[{}]", list.max)),
            None => format!("{} {name}", self.name(ty)),
        }
    }

    pub fn name(&mut self, ty: TypeId) -> String {
        let this = &self.code.types[ty];
        match this.kind {
            Kind::Discrete(Sort::Boolean, _) => return "bool".to_owned(),
            Kind::Discrete(Sort::Enumeration(id), _) => return self.enumeration(id).0.clone(),
            Kind::Discrete(..) => return self.storage(ty).name.to_owned(),
            Kind::Real { .. } => return "double".to_owned(),
            _ if self.type_names.contains_key(&ty) => return self.type_names[&ty].clone(),
            _ => {}
        }
        let mut scope = Names::default();
        if self.is_embedded {
            // In C++, a member may not have the name of a type that its struct uses.
            scope.reserve_for_embedded("");
            this.members.iter().for_each(|member| scope.reserve(&self.name(member.ty)));
        }
        let members: Vec<String> = this.members.iter().map(|member| scope.claim(&member.name, "field")).collect();
        let mut lines = Vec::new();
        for (index, (member, name)) in this.members.iter().zip(&members).enumerate() {
            let note = self.note(member.ty, self.notes.get(&(ty, index)).copied().unwrap_or_default());
            lines.push(format!("    {} {name};{note}\n", self.name(member.ty)));
        }
        lines.extend(this.list().map(|list| {
            format!("    {} items[{}];{}\n", self.name(list.item), list.max.max(1), self.note(list.item, &[]))
        }));
        let (name, body) = (
            self.public(&this.name, "type"),
            if lines.is_empty() { "    char nothing;\n".to_owned() } else { lines.concat() },
        );
        self.define(&format!("{} {{\n{body}}}", if let Kind::Union = this.kind { "union" } else { "struct" }), &name);
        self.members.insert(ty, members);
        self.type_names.entry(ty).or_insert(name).clone()
    }

    pub fn is_in_ticks(&self, ty: TypeId) -> bool {
        self.source.all.get(ty).is_some_and(Type::is_real) && !self.code.types[ty].is_real()
    }

    /// The comment after a declaration: the range, and what the source says.
    pub fn note(&self, ty: TypeId, remarks: &[String]) -> String {
        let (this, range) = (&self.code.types[ty], self.code.types[ty].interval());
        let range = (this.sort() == Some(Sort::Integer) && range != Interval::ALL)
            .then(|| format!("{}:{}", range.low, range.high));
        let unit = self.is_in_ticks(ty).then(|| "ticks".to_owned());
        let parts: Vec<String> = range.into_iter().chain(unit).chain(remarks.iter().cloned()).collect();
        if parts.is_empty() { String::new() } else { format!(" {}", comment(&parts.join(" "))) }
    }

    pub fn member(&mut self, ty: TypeId, index: usize) -> String {
        self.name(ty);
        self.members[&ty][index].clone()
    }

    pub fn scalar(&mut self, ty: TypeId, word: Word) -> String {
        match self.code.types[ty].kind {
            Kind::Discrete(Sort::Boolean, _) => (word != 0).to_string(),
            Kind::Discrete(Sort::Enumeration(id), _) => {
                self.enumeration(id).1.get(word as usize).cloned().unwrap_or(integer(word))
            }
            Kind::Real { .. } => real_text(real(word)),
            _ => integer(word),
        }
    }

    /// What is zero is left out.
    pub fn initializer(&mut self, ty: TypeId, value: &[Word]) -> String {
        let (types, this) = (&self.code.types, &self.code.types[ty]);
        if this.is_scalar() {
            return self.scalar(ty, value[0]);
        }
        let is_zero = |ty: TypeId, offset: usize| value[offset..][..types[ty].words].iter().all(|&word| word == 0);
        let members = this.members.iter().enumerate().filter(|(_, member)| !is_zero(member.ty, member.offset));
        let mut parts: Vec<String> = members
            .map(|(index, member)| {
                format!(".{} = {}", self.member(ty, index), self.initializer(member.ty, &value[member.offset..]))
            })
            .collect();
        if let Some(list) = this.list()
            && let Some(last) = (0..list.max).rfind(|&at| !is_zero(list.item, types.item_offset(&list, at)))
        {
            let item =
                |at: usize| match is_zero(list.item, types.item_offset(&list, at)) && !types[list.item].is_scalar() {
                    true => None,
                    false => Some(
                        if types[list.item].is_scalar() { String::new() } else { format!("[{at}] = ") }
                            + &self.initializer(list.item, &value[types.item_offset(&list, at)..]),
                    ),
                };
            let items: Vec<String> = (0..=last).filter_map(item).collect();
            parts.push(format!(
                ".items = {{{}}}",
                items.chunks(16).map(|line| line.join(", ")).collect::<Vec<_>>().join(",\n    ")
            ));
        }
        format!("{{{}}}", if parts.is_empty() { "0".to_owned() } else { parts.join(", ") })
    }

    pub fn constant(&mut self, name: Option<&str>, ty: TypeId, value: &[Word]) -> String {
        if let Some(known) = self.constant_names.get(&(ty, value.to_vec())) {
            return known.clone();
        }
        let name = name
            .map(|name| self.names.claim(name, "value"))
            .unwrap_or_else(|| format!("sdl_constant_{}", self.constant_names.len()));
        let is_zero = value.iter().all(|&word| word == 0);
        let (type_name, initializer) =
            (self.name(ty), if is_zero { String::new() } else { format!(" = {}", self.initializer(ty, value)) });
        let _ = writeln!(self.constants, "static const {type_name} {name}{initializer};");
        self.constant_names.entry((ty, value.to_vec())).or_insert(name).clone()
    }

    /// The address of a type's default, or NULL where that is all zeros.
    pub fn defaults(&mut self, ty: TypeId) -> String {
        let words = self.code.types.default_value(ty);
        if words.iter().all(|&word| word == 0) {
            "NULL".to_owned()
        } else {
            format!("&{}", self.constant(None, ty, &words))
        }
    }
}
