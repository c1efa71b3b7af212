//! Functions that test values: for equality, against a rule, and for whether a host may hand them over.

use super::types::{Declarations, integer};
use crate::base::index::EntityRef;
use crate::ir::*;
use crate::values::show::real_text;
use std::fmt::Write;

impl Declarations<'_> {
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

    /// The name of a function that tests a rule.
    pub fn rule(&mut self, ty: TypeId, rule: &Rule) -> String {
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
                Rule::Characters(counts) => among("count", counts),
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
        if let Rule::Characters(_) = rule {
            first = format!(
                "    int64_t count = 0;\n    for (int32_t at = 0; at < {length}; at++) count += (a->items[at] & 0xC0) != 0x80;\n"
            );
        }
        let (name, type_name) = (format!("sdl_rule_{}", self.descriptions.len()), self.name(ty));
        let _ = writeln!(
            self.descriptions,
            "static bool {name}(const void *sdl_a) {{\n    typedef {type_name} sdl_tested;\n    const sdl_tested *a = sdl_a;\n{first}    return a && ({result});\n}}"
        );
        name
    }

    /// A statement that gives a place a value.
    fn assignment(&mut self, ty: TypeId, place: &str, value: &[Word]) -> String {
        match self.code.types[ty].is_scalar() {
            true if self.code.types[ty].is_real() => format!("{place} = {};", real_text(real(value[0]))),
            // A literal's name might be that of a local here.
            true => format!("{place} = {};", integer(value[0])),
            false if value.iter().all(|&word| word == 0) => format!("memset(&{place}, 0, sizeof {place});"),
            false => format!("{place} = {};", self.constant(None, ty, value)),
        }
    }

    /// The ends that its C type does not imply are tested.
    fn is_among(&self, ty: TypeId, values: &Ranges, place: &str) -> Option<String> {
        let (room, is_unsigned) = (self.storage(ty).room, self.code.types[ty].sort() == Some(Sort::Unsigned));
        let word = if is_unsigned { format!("(int64_t){place}") } else { place.to_owned() };
        let test = |part: &Interval| {
            let ends = [(part.low > room.low, ">=", part.low), (part.high < room.high, "<=", part.high)];
            ends.iter()
                .filter(|end| end.0)
                .map(|end| format!("{word} {} {}", end.1, integer(end.2)))
                .collect::<Vec<_>>()
                .join(" && ")
        };
        match &values.parts().iter().map(test).collect::<Vec<_>>()[..] {
            [only] => Some(only.clone()).filter(|only| !only.is_empty()),
            all => Some(format!("(({}))", all.join(") || ("))),
        }
    }

    /// A test that a value from a host is one of its type, unless any is. It also gives the parts that the value does
    /// not use their defaults, on which the model's code relies.
    pub fn admission(&mut self, ty: TypeId, place: &str) -> Option<String> {
        let this = &self.code.types[ty];
        let in_range = match &this.kind {
            Kind::Discrete(Sort::Boolean, values) => {
                (values.count() == 1).then(|| format!("{place} == {}", values.nth(0)))
            }
            Kind::Discrete(_, values) => self.is_among(ty, values, place),
            // Adding zero takes the sign from a zero.
            Kind::Real { low, high } => {
                Some(format!("({place} += 0.0) >= {} && {place} <= {}", real_text(*low), real_text(*high)))
            }
            _ => self.admitter(ty).map(|name| format!("{name}(&{place})")),
        };
        let obeys = this.rule.as_ref().map(|rule| format!("{}(&{place})", self.rule(ty, rule)));
        in_range.into_iter().chain(obeys).reduce(|a, b| format!("{a} && {b}"))
    }

    fn admitter(&mut self, ty: TypeId) -> Option<String> {
        if let Some(known) = self.admitted.get(&ty) {
            return known.clone();
        }
        let (types, this, mut lines) = (&self.code.types, &self.code.types[ty], Vec::new());
        let mut part = |this_: &mut Self, head: &str, ty: TypeId, place: &str, unused: Option<(String, String)>| {
            let refusal = this_.admission(ty, place).map(|test| match test.contains(' ') {
                true => format!("if (!({test})) return false;"),
                false => format!("if (!{test}) return false;"),
            });
            let body = match unused {
                Some((test, reset)) => Some(
                    format!("if ({test}) {reset}")
                        + &refusal.map_or(String::new(), |line| {
                            format!("\n    {}else {line}", if head.is_empty() { "" } else { "    " })
                        }),
                ),
                None => refusal,
            };
            lines.extend(body.map(|body| {
                if head.is_empty() {
                    format!("    {body}\n")
                } else {
                    format!("    {head} {{\n        {body}\n    }}\n")
                }
            }));
        };
        for (index, member) in this.members.iter().enumerate() {
            let place = format!("value->{}", self.member(ty, index));
            let default =
                this.fields().iter().find(|field| field.member == index).and_then(|field| field.default.clone());
            let unused = this.presence(index).filter(|&flag| flag != index).map(|flag| {
                let (flag, is_defaulted) = (format!("value->{}", self.member(ty, flag)), default.is_some());
                let reset =
                    self.assignment(member.ty, &place, &default.unwrap_or_else(|| types.default_value(member.ty)));
                match this.kind {
                    Kind::Choice => (format!("{flag} != {}", index - 1), reset),
                    _ => (format!("!{flag}"), if is_defaulted { format!("{flag} = true, {reset}") } else { reset }),
                }
            });
            part(self, "", member.ty, &place, unused);
        }
        if let Some(list) = this.list().filter(|list| list.max > 0) {
            let (place, head) = ("value->items[at]", format!("for (int32_t at = 0; at < {}; at++)", list.max));
            let reset = |this_: &mut Self| this_.assignment(list.item, place, &types.default_value(list.item));
            let unused = list.varies().then(|| ("at >= value->length".to_owned(), reset(self)));
            part(self, &head, list.item, place, unused);
        }
        let type_name = self.name(ty);
        let name = (!lines.is_empty()).then(|| format!("sdl_admit_{type_name}"));
        name.iter().for_each(|name| {
            _ = writeln!(
                self.functions,
                "static bool {name}({type_name} *value) {{\n{}    return true;\n}}\n",
                lines.concat()
            )
        });
        self.admitted.entry(ty).or_insert(name).clone()
    }
}
