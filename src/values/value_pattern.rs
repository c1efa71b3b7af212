//! A set of values of one type, as a user writes it: `data : {id 0:3|9, urgent *}`.
//!
//! [`super::read_pattern`] reads one, and [`super::listing`] lists its values.

use crate::ir::*;

/// A collection's members match in any order, and each order is tried.
pub const MOST_UNORDERED: usize = 5;

#[derive(Clone, Debug)]
pub enum ValuePattern {
    Any,
    Value(Vec<Word>),
    Range(Ranges),
    Reals(f64, f64),
    Either(Vec<ValuePattern>),
    /// Each field that is given, by its member. Any other is absent, or has its default.
    Record(Vec<(usize, ValuePattern)>),
    /// Of a CHOICE, by its member.
    Alternative(usize, Box<ValuePattern>),
    List(Vec<ValuePattern>),
}

fn present(member: usize, rule: Rule) -> Rule {
    Rule::All(vec![Rule::Present(member), Rule::Member(member, rule.into())])
}

fn permutations(count: usize) -> Vec<Vec<usize>> {
    let Some(last) = count.checked_sub(1) else { return vec![Vec::new()] };
    let shorter = permutations(last);
    let with_last = |order: &[usize], at: usize| [&order[..at], &[last], &order[at..]].concat();
    shorter.iter().flat_map(|order| (0..count).map(move |at| with_last(order, at))).collect()
}

fn field_rule(types: &Types, record: &Type, field: &Field, given: &[(usize, ValuePattern)]) -> Rule {
    let ty = record.members[field.member].ty;
    match (given.iter().find(|each| each.0 == field.member), &field.default) {
        (Some((_, pattern)), _) => present(field.member, pattern.rule(types, ty)),
        (None, Some(default)) => present(field.member, types.rule_of(ty, default)),
        (None, None) => Rule::Not(Rule::Present(field.member).into()),
    }
}

fn list_rule(types: &Types, list: &Type, items: &[ValuePattern]) -> Rule {
    let item_type = list.list().expect("only a list has items").item;
    let item = |(at, &which): (usize, &usize)| Rule::Items(at..at + 1, items[which].rule(types, item_type).into());
    let orders = match list.collection {
        Some(_) => permutations(items.len()),
        None => vec![Vec::from_iter(0..items.len())],
    };
    let orders = orders.iter().map(|order| Rule::All(order.iter().enumerate().map(item).collect()));
    let length = items.len() as Word;
    Rule::All(vec![Rule::Length(Ranges::between(length, length)), Rule::Any(orders.collect())])
}

impl ValuePattern {
    /// Whether it names the PId of an instance.
    pub fn names_instance(&self, types: &Types, ty: TypeId) -> bool {
        let in_member = |member: usize, part: &ValuePattern| part.names_instance(types, types[ty].members[member].ty);
        match self {
            ValuePattern::Any | ValuePattern::Reals(..) => false,
            ValuePattern::Range(_) => types.holds_pid(ty),
            ValuePattern::Value(words) => {
                let mut found = false;
                types.for_each_scalar(ty, (0, 0), &mut |at, _, scalar| {
                    found |= types.holds_pid(scalar) && words[at] >= FIRST_PID
                });
                found
            }
            ValuePattern::Either(all) => all.iter().any(|each| each.names_instance(types, ty)),
            ValuePattern::Record(fields) => fields.iter().any(|(member, part)| in_member(*member, part)),
            ValuePattern::Alternative(member, part) => in_member(*member, part),
            ValuePattern::List(items) => {
                types[ty].list().is_some_and(|list| items.iter().any(|item| item.names_instance(types, list.item)))
            }
        }
    }

    /// The rule that just its values meet.
    pub fn rule(&self, types: &Types, ty: TypeId) -> Rule {
        let this = &types[ty];
        match self {
            ValuePattern::Any => Rule::All(Vec::new()),
            ValuePattern::Value(value) => types.rule_of(ty, value),
            ValuePattern::Range(values) => Rule::Values(values.clone()),
            ValuePattern::Reals(low, high) => Rule::Reals(*low, *high),
            ValuePattern::Either(all) => Rule::Any(all.iter().map(|each| each.rule(types, ty)).collect()),
            ValuePattern::Record(given) => {
                Rule::All(this.fields().iter().map(|field| field_rule(types, this, field, given)).collect())
            }
            ValuePattern::Alternative(member, inner) => present(*member, inner.rule(types, this.members[*member].ty)),
            ValuePattern::List(items) => list_rule(types, this, items),
        }
    }

    /// The value's collections are in the order in which a model holds them.
    pub fn matches(&self, types: &Types, ty: TypeId, value: &[Word]) -> bool {
        types.meets(ty, &self.rule(types, ty), value)
    }
}

#[cfg(test)]
mod tests {
    use crate::ir::*;
    use crate::values::listing::{all_values, listed_tuples};
    use crate::values::read_pattern::read_patterns;

    /// A CHOICE of a number, a record with an optional field, a list and a bag.
    fn packet(types: &mut Types) -> TypeId {
        let named = |parts: &[(&str, TypeId)]| Vec::from_iter(parts.iter().map(|&(name, ty)| (name.to_owned(), ty)));
        let small = types.add_range("Small", 0, 3);
        let fields = vec![Field::default(), Field { member: 2, presence: Some(1), ..Field::default() }];
        let members = named(&[("id", small), ("has_flag", TypeId::BOOLEAN), ("flag", TypeId::BOOLEAN)]);
        let record = types.add("Record", Kind::Record(fields), members);
        let items = List { item: small, min: 0, max: 2, first: 0, index: TypeId::INTEGER, style: ListStyle::Items };
        let list = types.add_list("List", items);
        let bag = types.add_list("Bag", items);
        types.all[bag].collection = Some(Collection::Bag);
        let members = named(&[("present", small), ("n", small), ("r", record), ("l", list), ("b", bag)]);
        types.add("Packet", Kind::Choice, members)
    }

    #[test]
    fn a_pattern_matches_just_the_values_that_it_lists() {
        let mut types = Types::default();
        let ty = packet(&mut types);
        let members = [Member { name: String::new(), ty, offset: 0, at: 0 }];
        let no_pids = Ranges::default();
        for (text, count) in [
            ("*", 52),
            ("n : 0|2:3", 3),
            ("n : 1 | n : 2 | l : {}", 3),
            ("r : {id *}", 4),
            ("r : {flag *, id 1:2}", 4),
            ("r : (. 1|3, true .) | {id 0}", 3),
            ("l : {*, 1} | {2}", 5),
            ("b : {*, 1}", 4),
            ("b : {2, 1}", 1),
        ] {
            let text = format!("put({text})");
            let mut listed = listed_tuples(&types, &members, &no_pids, &text).unwrap().unwrap();
            let pattern = read_patterns(&types, &members, &text).unwrap().remove(0);
            let mut matched = all_values(&types, ty, &no_pids).unwrap();
            matched.retain(|value| pattern.matches(&types, ty, value));
            listed.sort();
            matched.sort();
            assert_eq!(listed.len(), count, "{text}");
            assert_eq!(listed, matched, "{text}");
        }
    }
}
