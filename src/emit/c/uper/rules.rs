//! Ranges and constraints as expressions of C.

use super::Writer;
use crate::emit::c::types::integer;
use crate::ir::{Interval, Kind, List, Ranges, Rule, TypeId, Word};
use crate::values::show::real_text;

fn joined(tests: Vec<String>, sign: &str, of_none: &str) -> String {
    match &tests[..] {
        [] => of_none.to_owned(),
        [only] => only.clone(),
        _ => format!("({})", tests.join(&format!(" {sign} "))),
    }
}

pub fn any(tests: impl IntoIterator<Item = String>) -> String {
    joined(tests.into_iter().collect(), "||", "false")
}

pub fn all(tests: impl IntoIterator<Item = String>) -> String {
    joined(tests.into_iter().filter(|test| test != "true").collect(), "&&", "true")
}

/// It calls a function, since a compiler warns of a comparison that the type of `number` settles.
pub fn among(number: &str, values: &Ranges) -> String {
    let test = |part: &Interval| match *part {
        Interval::ALL => "true".to_owned(),
        _ => format!("sdl_uper_within((int64_t){number}, {}, {})", integer(part.low), integer(part.high)),
    };
    any(values.parts().iter().map(test))
}

pub fn is_length(number: &str, list: &List) -> String {
    among(number, &Ranges::between(list.min as Word, list.max as Word))
}

impl Writer<'_, '_> {
    /// Whether a scalar is in the range of its type.
    pub(super) fn is_in_range(&mut self, ty: TypeId, place: &str) -> String {
        match &self.types[ty].kind {
            Kind::Discrete(_, values) => among(place, values),
            &Kind::Real { low, high } => self.meets(ty, &Rule::Reals(low, high), place),
            _ => "true".to_owned(),
        }
    }

    /// Whether a value whose lengths are in range meets its type's own rule.
    pub(super) fn obeys(&mut self, ty: TypeId) -> String {
        let types = self.types;
        types[ty].rule.as_ref().map_or("true".to_owned(), |rule| self.meets(ty, rule, "*value"))
    }

    fn holds(&mut self, ty: TypeId, place: &str, member: usize) -> String {
        match (&self.types[ty].kind, self.types[ty].presence(member)) {
            (Kind::Choice, _) => format!("({} == {})", self.member(ty, place, 0), member - 1),
            (_, Some(flag)) => self.member(ty, place, flag),
            (_, None) => "true".to_owned(),
        }
    }

    pub(super) fn meets(&mut self, ty: TypeId, rule: &Rule, place: &str) -> String {
        let list = self.types[ty].list();
        let length = list.map(|list| self.length(ty, &list, place)).unwrap_or_default();
        let items = Self::items(place);
        match (rule, list) {
            (Rule::Values(values), _) => among(place, values),
            (&Rule::Reals(low, high), _) => {
                format!("({place} >= {} && {place} <= {})", real_text(low), real_text(high))
            }
            (Rule::Length(lengths), Some(_)) => among(&length, lengths),
            (Rule::Characters(counts), Some(_)) => {
                among(&format!("sdl_uper_starts({items}, (size_t){length})"), counts)
            }
            (Rule::Items(positions, _), Some(list)) if positions.start >= list.max => "true".to_owned(),
            (Rule::Items(positions, rule), Some(list)) if positions.len() == 1 => {
                let item = self.meets(list.item, rule, &format!("{items}[{}]", positions.start));
                if list.varies() { any([format!("{length} <= {}", positions.start), item]) } else { item }
            }
            (Rule::Items(positions, rule), Some(list)) => {
                let name = self.rule_function(list.item, rule, positions.start..positions.end.min(list.max));
                format!("{name}({items}, (size_t){length})")
            }
            (Rule::Length(_) | Rule::Characters(_) | Rule::Items(..), None) => "false".to_owned(),
            (Rule::Present(member), _) => self.holds(ty, place, *member),
            (Rule::Member(member, rule), _) => {
                let part = self.member(ty, place, *member);
                let test = self.meets(self.types[ty].members[*member].ty, rule, &part);
                match self.holds(ty, place, *member).as_str() {
                    "true" => test,
                    is_there => any([format!("!{is_there}"), test]),
                }
            }
            (Rule::All(rules), _) => all(rules.iter().map(|rule| self.meets(ty, rule, place))),
            (Rule::Any(rules), _) => any(rules.iter().map(|rule| self.meets(ty, rule, place))),
            (Rule::Not(rule), _) => format!("!{}", self.meets(ty, rule, place)),
        }
    }

    /// Writes the function that tests the items at some positions, and gives its name.
    fn rule_function(&mut self, item: TypeId, rule: &Rule, positions: std::ops::Range<usize>) -> String {
        let test = self.meets(item, rule, "items[at]");
        let name = format!("sdl_each_{}", self.rule_functions);
        self.rule_functions += 1;
        self.text += &format!(
            "static bool {name}(const {} *items, size_t length) {{\n    (void)items;\n    \
             for (size_t at = {}; at < {} && at < length; at++)\n        if (!({test})) return false;\n    \
             return true;\n}}\n\n",
            self.declarations.name(item),
            positions.start,
            positions.end
        );
        name
    }
}
