//! Reads a pattern: a value in which `*`, a range `a:b` or `a|b` may stand for any part.

use super::read::{Reader, wrong_length};
use super::value_pattern::{MOST_UNORDERED, ValuePattern};
use crate::base::source::same_name;
use crate::ir::*;

type Outcome<T = ValuePattern> = Result<T, String>;

/// The name that a pattern starts with.
pub fn pattern_name(types: &Types, text: &str) -> String {
    String::from_utf8_lossy(Reader::new(types, text.as_bytes()).word()).into_owned()
}

/// Reads `name(pattern, ..)`, with a pattern for each member.
pub fn read_patterns(types: &Types, members: &[Member], text: &str) -> Outcome<Vec<ValuePattern>> {
    let mut reader = Reader::new(types, text.as_bytes());
    let name = String::from_utf8_lossy(reader.word());
    let wrong_count = || format!("`{name}` has {} value{}", members.len(), if members.len() == 1 { "" } else { "s" });
    let mut patterns = Vec::new();
    reader.expect(b'(')?;
    reader.items(b")", |reader, index| {
        let member = members.get(index).ok_or_else(wrong_count)?;
        patterns.push(reader.pattern(member.ty, &[])?);
        Ok(())
    })?;
    if patterns.len() < members.len() {
        return Err(wrong_count());
    }
    reader.finish()?;
    Ok(patterns)
}

fn is_value(pattern: &ValuePattern) -> bool {
    matches!(pattern, ValuePattern::Value(_))
}

impl Reader<'_> {
    /// `around` are the CHOICEs whose alternative this is, with no bracket between.
    fn pattern(&mut self, ty: TypeId, around: &[TypeId]) -> Outcome {
        let mut all = vec![self.single_pattern(ty, around)?];
        while !self.goes_on_outside(ty, around) && self.eat(b'|') {
            all.push(self.single_pattern(ty, around)?);
        }
        Ok(if all.len() == 1 { all.remove(0) } else { ValuePattern::Either(all) })
    }

    /// In `a : 1 | 2 | b : 3`, the first bar belongs to the number and the second to the CHOICE.
    fn goes_on_outside(&self, ty: TypeId, around: &[TypeId]) -> bool {
        let mut ahead = self.clone();
        if around.is_empty() || !ahead.eat(b'|') {
            return false;
        }
        let name = String::from_utf8_lossy(ahead.word()).replace('-', "_");
        if !name.starts_with(char::is_alphabetic) || !ahead.eat(b':') {
            return false;
        }
        let has_it = |&choice: &TypeId| self.types[choice].members[1..].iter().any(|each| same_name(&each.name, &name));
        let this = &self.types[ty];
        let may_be_own = match this.kind {
            Kind::Choice | Kind::Discrete(Sort::Boolean | Sort::Enumeration(_), _) => true,
            _ => !this.named.is_empty(),
        };
        !may_be_own || around.iter().any(has_it)
    }

    fn single_pattern(&mut self, ty: TypeId, around: &[TypeId]) -> Outcome {
        if self.eat(b'*') {
            return Ok(ValuePattern::Any);
        }
        let start = self.clone();
        let this = &self.types[ty];
        let pattern = match &this.kind {
            Kind::Record(fields) => self.record_pattern(this, fields)?,
            Kind::Choice => {
                let member = self.alternative(this)? + 1;
                let inner = self.pattern(this.members[member].ty, &[around, &[ty]].concat())?;
                ValuePattern::Alternative(member, inner.into())
            }
            Kind::List(list) if list.style == ListStyle::Items || self.peek() == b'{' => {
                self.list_pattern(this, list)?
            }
            _ => return self.value_or_range(ty),
        };
        let is_one_value = match &pattern {
            ValuePattern::Record(given) => given.iter().all(|field| is_value(&field.1)),
            ValuePattern::Alternative(_, inner) => is_value(inner),
            ValuePattern::List(items) => items.iter().all(is_value),
            _ => false,
        };
        if !is_one_value {
            return Ok(pattern);
        }
        // Read as a whole, it is held to its type's constraints.
        *self = start;
        self.whole_value(ty).map(ValuePattern::Value)
    }

    fn whole_value(&mut self, ty: TypeId) -> Outcome<Vec<Word>> {
        let mut value = self.types.default_value(ty);
        self.value(ty, &mut value)?;
        self.types.sort_collections(ty, &mut value);
        Ok(value)
    }

    fn value_or_range(&mut self, ty: TypeId) -> Outcome {
        let low = self.whole_value(ty)?;
        if !self.eat(b':') {
            return Ok(ValuePattern::Value(low));
        }
        let this = &self.types[ty];
        if !this.is_scalar() || this.sort() == Some(Sort::Pid) {
            return Err(format!("{} has no ranges; put `|` between its values", this.name));
        }
        let low = low[0];
        let high = self.whole_value(ty)?[0];
        let empty = || Err("the range is empty".to_owned());
        let Kind::Discrete(sort, all) = &this.kind else {
            return if real(low) <= real(high) { Ok(ValuePattern::Reals(real(low), real(high))) } else { empty() };
        };
        let wanted = match sort {
            Sort::Unsigned => Ranges::between(low ^ Word::MIN, high ^ Word::MIN).flipped(),
            _ => Ranges::between(low, high),
        };
        if wanted.count() > 0 { Ok(ValuePattern::Range(all.meet(&wanted))) } else { empty() }
    }

    fn record_pattern(&mut self, this: &Type, fields: &[Field]) -> Outcome {
        let mut given = Vec::new();
        self.fields(this, fields, |reader, field| {
            given.push((field.member, reader.pattern(this.members[field.member].ty, &[])?));
            Ok(())
        })?;
        Ok(ValuePattern::Record(given))
    }

    fn list_pattern(&mut self, this: &Type, list: &List) -> Outcome {
        let close = self.open()?;
        let mut items = Vec::new();
        self.items(close, |reader, _| {
            items.push(reader.pattern(list.item, &[])?);
            Ok(())
        })?;
        if !(list.min..=list.max).contains(&items.len()) {
            return Err(wrong_length(this, list));
        }
        if this.collection.is_some() && items.len() > MOST_UNORDERED && !items.iter().all(is_value) {
            let name = &this.name;
            return Err(format!("{name} has no order, so with over {MOST_UNORDERED} members each must be one value"));
        }
        Ok(ValuePattern::List(items))
    }
}
