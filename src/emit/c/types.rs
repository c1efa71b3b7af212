//! C types for the model's, with their constants, equality tests and descriptions, each written on first use.

use super::names::{Names, string};
use crate::base::index::{Id, IdVec};
use crate::ir::*;
use crate::values::show::real_text;
use rustc_hash::FxHashMap;
use std::fmt::Write;

pub struct Declarations<'a> {
    pub code: &'a Code,
    /// The types from this one on are the generated program's own.
    first_generated: usize,
    pub prefix: &'a str,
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
    pub literals: IdVec<EnumId, Option<(String, Vec<String>)>>,
    constant_names: FxHashMap<(TypeId, Vec<Word>), String>,
    described: FxHashMap<TypeId, String>,
    compared: FxHashMap<TypeId, String>,
}

pub fn integer(value: i64) -> String {
    match value {
        i64::MIN => "INT64_MIN".to_owned(),
        i64::MAX => "INT64_MAX".to_owned(),
        _ if value.abs() <= i32::MAX.into() => value.to_string(),
        _ => format!("INT64_C({value})"),
    }
}

fn storage(range: Interval) -> (&'static str, usize) {
    match range {
        _ if Interval::new(0, 255).covers(range) => ("uint8_t", 1),
        _ if fits_int(range) => ("int32_t", 4),
        _ => ("int64_t", 8),
    }
}

pub fn fits_int(range: Interval) -> bool {
    Interval::new(i32::MIN.into(), i32::MAX.into()).covers(range)
}

impl<'a> Declarations<'a> {
    pub fn new(code: &'a Code, first_generated: usize, prefix: &'a str) -> Self {
        let ((types, constants, descriptions, functions), (type_names, members, constant_names, described, compared)) =
            Default::default();
        let (names, literals) = (Names::of_file(prefix), IdVec::filled(None, code.types.enumerations.len()));
        Declarations {
            code,
            first_generated,
            prefix,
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

    /// About the size of a value, padding aside.
    pub fn bytes(&self, ty: TypeId) -> usize {
        let this = &self.code.types[ty];
        let items = this.list().map_or(0, |list| list.max * self.bytes(list.item));
        if this.is_scalar() {
            storage(this.interval()).1
        } else {
            let members = this.members.iter().map(|member| self.bytes(member.ty));
            items + if let Kind::Union = this.kind { members.max().unwrap_or(0) } else { members.sum() }
        }
    }

    /// A plain integer type holds an enumeration, since compilers disagree on the size and sign of an `enum`.
    fn enumeration(&mut self, id: EnumId) -> &(String, Vec<String>) {
        if self.literals[id].is_none() {
            let Enumeration { name, literals, whole, .. } = &self.code.types.enumerations[id];
            let (name, literals): (String, Vec<String>) =
                (self.public(name, "type"), literals.iter().map(|literal| self.public(literal, name)).collect());
            self.define(storage(self.code.types[*whole].interval()).0, &name);
            self.types.pop();
            self.types += &(self.public_enumeration("", &literals) + ";\n\n");
            self.literals[id] = Some((name, literals));
        }
        self.literals[id].get_or_insert_default()
    }

    /// Whether a type is a plain C array, as those of the generated program are.
    pub fn is_array(&self, ty: TypeId) -> bool {
        ty.index() >= self.first_generated && self.code.types[ty].list().is_some()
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
            Kind::Discrete(..) => return storage(this.interval()).0.to_owned(),
            Kind::Real { .. } => return "double".to_owned(),
            _ if self.type_names.contains_key(&ty) => return self.type_names[&ty].clone(),
            _ => {}
        }
        let mut scope = Names::default();
        let members: Vec<String> = this.members.iter().map(|member| scope.claim(&member.name, "field")).collect();
        let mut lines: Vec<String> = this
            .members
            .iter()
            .zip(&members)
            .map(|(member, name)| format!("    {} {name};{}\n", self.name(member.ty), self.range_note(member.ty)))
            .collect();
        lines.extend(this.list().map(|list| {
            format!("    {} items[{}];{}\n", self.name(list.item), list.max.max(1), self.range_note(list.item))
        }));
        let (name, body) = (
            self.public(&this.name, "type"),
            if lines.is_empty() { "    char nothing;\n".to_owned() } else { lines.concat() },
        );
        self.define(&format!("{} {{\n{body}}}", if let Kind::Union = this.kind { "union" } else { "struct" }), &name);
        self.members.insert(ty, members);
        self.type_names.entry(ty).or_insert(name).clone()
    }

    pub fn range_note(&self, ty: TypeId) -> String {
        let range = self.code.types[ty].interval();
        if self.code.types[ty].sort() == Some(Sort::Integer) && range != Interval::ALL {
            format!(" /* {}:{} */", range.low, range.high)
        } else {
            String::new()
        }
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

    /// A test of whether two values are equal. What a value does not use plays no part, so a host need not clear it.
    pub fn equality(&mut self, ty: TypeId, a: &str, b: &str) -> String {
        let this = &self.code.types[ty];
        if this.is_scalar() {
            return format!("{a} == {b}");
        }
        if !self.compared.contains_key(&ty) {
            let mut body = String::new();
            for (index, member) in this.members.iter().enumerate() {
                let (name, flag) = (
                    self.member(ty, index),
                    this.fields().iter().find(|field| field.member == index).and_then(|field| field.presence),
                );
                let is_used = match (&this.kind, flag) {
                    (Kind::Choice, _) if index > 0 => format!("a->{} == {} && ", self.member(ty, 0), index - 1),
                    (_, Some(flag)) => format!("a->{} && ", self.member(ty, flag)),
                    _ => String::new(),
                };
                let _ = writeln!(
                    body,
                    "    if ({is_used}!({})) return false;",
                    self.equality(member.ty, &format!("a->{name}"), &format!("b->{name}"))
                );
            }
            if let Some(list) = this.list() {
                let (length, same) = (
                    if list.varies() { "a->length".to_owned() } else { list.max.to_string() },
                    self.equality(list.item, "a->items[at]", "b->items[at]"),
                );
                let _ = writeln!(
                    body,
                    "    for (int32_t at = 0; at < {length}; at++)\n        if (!({same})) return false;"
                );
            }
            let (name, type_name) = (format!("sdl_same_{}", ty.index()), self.name(ty));
            let _ = writeln!(
                self.functions,
                "static inline bool {name}(const void *sdl_a, const void *sdl_b) {{\n    typedef {type_name} sdl_compared;\n    const sdl_compared *a = sdl_a, *b = sdl_b;\n{body}    return a && b;\n}}\n"
            );
            self.compared.insert(ty, name);
        }
        format!("{}(&{a}, &{b})", self.compared[&ty])
    }

    /// The name of a function that tests a rule, for the driver.
    fn rule(&mut self, ty: TypeId, rule: &Rule) -> String {
        let this = &self.code.types[ty];
        let among = |word: &str, values: &Ranges| {
            let test = |part: &Interval| {
                format!("(sdl_value({word}) >= {} && sdl_value({word}) <= {})", integer(part.low), integer(part.high))
            };
            values.parts().iter().map(test).chain(["false".to_owned()]).collect::<Vec<_>>().join(" || ")
        };
        let length = this
            .list()
            .map(|list| if list.varies() { "a->length".to_owned() } else { list.max.to_string() })
            .unwrap_or_default();
        let is_there = |this_: &mut Self, member: usize| match (this.presence(member), &this.kind) {
            (Some(flag), Kind::Choice) => format!("(a->{} == {})", this_.member(ty, flag), member - 1),
            (flag, _) => flag.map_or("true".to_owned(), |flag| format!("a->{}", this_.member(ty, flag))),
        };
        let mut joined = |rules: &[Rule], sign: &str, last: &str| {
            rules.iter().map(|rule| format!("{}(a) {sign} ", self.rule(ty, rule))).collect::<String>() + last
        };
        let (mut first, result) = (
            String::new(),
            match rule {
                Rule::Values(values) => among("*a", values),
                Rule::Reals(low, high) => format!("*a >= {} && *a <= {}", real_text(*low), real_text(*high)),
                Rule::Length(lengths) => among(&length, lengths),
                Rule::All(rules) => joined(rules, "&&", "true"),
                Rule::Any(rules) => joined(rules, "||", "false"),
                Rule::Items(..) => "true".to_owned(),
                Rule::Present(member) => is_there(self, *member),
                Rule::Member(member, rule) => format!(
                    "!{} || {}(&a->{})",
                    is_there(self, *member),
                    self.rule(this.members[*member].ty, rule),
                    self.member(ty, *member)
                ),
                Rule::Not(rule) => format!("!{}(a)", self.rule(ty, rule)),
            },
        );
        if let (Rule::Items(positions, rule), Some(list)) = (rule, this.list()) {
            let (from, to, test) = (positions.start, positions.end.min(list.max), self.rule(list.item, rule));
            first = format!(
                "    for (int32_t at = {from}; at < {to} && at < {length}; at++)\n        if (!{test}(&a->items[at])) return false;\n"
            );
        }
        let (name, type_name) = (format!("sdl_rule_{}", self.descriptions.len()), self.name(ty));
        let _ = writeln!(
            self.descriptions,
            "static bool {name}(const void *sdl_a) {{\n    typedef {type_name} sdl_tested;\n    const sdl_tested *a = sdl_a;\n{first}    return a && ({result});\n}}"
        );
        name
    }

    /// The address of a type's description, by which `runtime/values.c` prints it and the driver reads it.
    pub fn description(&mut self, ty: TypeId) -> String {
        if let Some(known) = self.described.get(&ty) {
            return known.clone();
        }
        let (types, this, c_type, name) =
            (&self.code.types, &self.code.types[ty], self.name(ty), format!("sdl_type_{}", ty.index()));
        let named =
            |name: &str, number: i64| format!("{{.name = {}, .number = {}}}", string(name.as_bytes()), integer(number));
        let (mut fields, mut members, mut ends) = (Vec::new(), Vec::new(), Vec::new());
        let mut member = |this_: &mut Self, index: usize, field: Option<&Field>| {
            let Member { name, ty: part, .. } = &this.members[index];
            let mut text = format!(
                ".name = {}, .type = {}, .offset = offsetof({c_type}, {})",
                string(name.as_bytes()),
                this_.description(*part),
                this_.member(ty, index)
            );
            text.extend(field.and_then(|field| field.presence).map(|flag| {
                format!(", .is_optional = true, .presence = offsetof({c_type}, {})", this_.member(ty, flag))
            }));
            text.extend(
                field
                    .and_then(|field| field.default.as_ref())
                    .map(|default| format!(", .fallback = &{}", this_.constant(None, *part, default))),
            );
            members.push(format!("{{{text}}}"));
        };
        let kind = match &this.kind {
            Kind::Discrete(sort, values) => {
                ends.extend(values.parts().iter().flat_map(|part| [part.low, part.high]));
                members.extend(
                    types
                        .literals(ty)
                        .iter()
                        .zip(0..)
                        .chain(this.named.iter().map(|each| (&each.0, each.1)))
                        .map(|(name, number)| named(name, number)),
                );
                if let Sort::Enumeration(_) = sort { "ENUMERATION".to_owned() } else { format!("{sort:?}") }
            }
            Kind::Real { low, high } => {
                fields.push(format!(".low = {}, .high = {}", real_text(*low), real_text(*high)));
                "REAL".to_owned()
            }
            Kind::Null | Kind::Union => "NULL".to_owned(),
            Kind::Record(all) => {
                all.iter().for_each(|field| member(self, field.member, Some(field)));
                self.most_fields = self.most_fields.max(all.len());
                "RECORD".to_owned()
            }
            Kind::Choice => {
                (1..this.members.len()).for_each(|index| member(self, index, None));
                "CHOICE".to_owned()
            }
            Kind::List(list) => {
                ends = vec![list.min as i64, list.max as i64];
                fields.push(format!(".item = {}, .items = offsetof({c_type}, items)", self.description(list.item)));
                format!("{:?}", list.style)
            }
        };
        if let (Kind::Choice | Kind::List(_), Some(head)) = (&this.kind, this.members.first()) {
            fields.push(format!(".head = {}", self.description(head.ty)));
        }
        if !members.is_empty() {
            let _ = writeln!(
                self.descriptions,
                "static const struct sdl_member {name}_members[] = {{\n    {}}};",
                members.join(",\n    ")
            );
            fields.push(format!(".members = {name}_members, .count = {}", members.len()));
        }
        if !ends.is_empty() {
            let _ = writeln!(
                self.descriptions,
                "static const int64_t {name}_ends[] = {{{}}};",
                ends.iter().map(|&end| integer(end)).collect::<Vec<_>>().join(", ")
            );
            fields.push(format!(".ends = {name}_ends, .intervals = {}", ends.len() / 2));
        }
        if let Some(rule) = &this.rule {
            let test = self.rule(ty, rule);
            fields.push(format!(".obeys = {test}"));
        }
        fields.insert(0, format!(".kind = SDL_{}, .size = sizeof({c_type})", kind.to_uppercase()));
        let _ = writeln!(self.descriptions, "static const struct sdl_type {name} = {{{}}};", fields.join(", "));
        self.described.entry(ty).or_insert(format!("&{name}")).clone()
    }
}
