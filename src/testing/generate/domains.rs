//! The values that inputs and external results may have, and ways to change a part of one.

use super::step::Values;
use crate::base::diagnostic::hint;
use crate::base::index::PrimaryMap;
use crate::base::message::{Message, message};
use crate::base::setting::Setting;
use crate::base::source::same_name;
use crate::ir::*;
use crate::values::domain::Random;
use crate::values::read::Reader;
use crate::values::read_pattern::{pattern_name, read_patterns};

/// Later items of a list are only changed with the whole list.
const MOST_ITEMS: usize = 64;
/// A PId is drawn from null, the environment and those of the first instances.
const FIRST_PIDS: usize = 12;
/// The ends of a wider type are no values that a real system sends.
const WIDEST_WITH_ENDS: u128 = 1 << 32;

/// Some members of a signal's payload, as a record whose rule is what the patterns allow.
#[derive(Clone)]
pub struct Tuple {
    pub ty: TypeId,
    /// Its first byte in the payload.
    pub at: usize,
    /// A value that it admits.
    first: Vec<Word>,
}

pub struct Domains {
    /// Those of the model, and the tuples.
    pub types: Types,
    pub parameters: PrimaryMap<SignalId, Option<Tuple>>,
    pub results: PrimaryMap<SignalId, Option<Tuple>>,
}

/// A value within a value.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    pub ty: TypeId,
    pub offset: usize,
    /// Where the part stands for whether this member of a record is present.
    optional: Option<usize>,
}

fn tuple(types: &mut Types, members: &[Member], patterns: &[&String]) -> Result<Option<Tuple>, Message> {
    let mut allowed = Vec::new();
    for text in patterns {
        let read =
            read_patterns(types, members, text).map_err(|why| message![Setting::Values, format!(" {text}: {why}")])?;
        let rules = members.iter().zip(read).map(|(member, pattern)| pattern.rule(types, member.ty));
        allowed.push(Rule::All(rules.enumerate().map(|(index, rule)| Rule::Member(index, rule.into())).collect()));
    }
    let Some(first_member) = members.first() else { return Ok(None) };
    let fields = (0..members.len()).map(|member| Field { member, ..Field::default() }).collect();
    let parts = members.iter().map(|member| (member.name.clone(), member.ty)).collect();
    let ty = types.add("values", Kind::Record(fields), parts);
    let mut first = types.default_value(ty);
    if let Some(text) = patterns.first() {
        types.all[ty].rule = Some(Rule::Any(allowed));
        let found = types.first_to_obey(ty);
        first = found
            .ok_or_else(|| message![Setting::Values, format!(" {text}: each of these values breaks a constraint")])?;
    }
    Ok(Some(Tuple { ty, at: first_member.at, first }))
}

impl Domains {
    /// `patterns` narrow the inputs and the external procedures that they name.
    pub fn new(program: &Program, patterns: &[String]) -> Result<Domains, Message> {
        let mut types = program.types.clone();
        let mut parameters = PrimaryMap::from(vec![None; program.signals.len()]);
        let mut results = parameters.clone();
        let naming = |signal: &Signal| {
            let names_it = |text: &&String| same_name(&pattern_name(&program.types, text), &signal.name);
            Vec::from_iter(patterns.iter().filter(names_it))
        };
        let mut known = Vec::new();
        for id in program.stimuli.iter().filter_map(|stimulus| stimulus.signal) {
            let signal = &program.signals[id];
            let members = &program.types[signal.payload].members[..signal.arity];
            parameters[id] = tuple(&mut types, members, &naming(signal))?;
            known.push(signal.name.as_str());
        }
        for (id, signal) in program.signals.iter().filter(|each| each.1.is_external) {
            let members = &program.types[signal.payload].members[signal.arity..];
            if !members.is_empty() && parameters[id].is_none() {
                results[id] = tuple(&mut types, members, &naming(signal))?;
                known.push(signal.name.as_str());
            }
        }
        for name in patterns.iter().map(|text| pattern_name(&program.types, text)) {
            if !known.iter().any(|each| same_name(each, &name)) {
                let problem = format!(": `{name}` is no input of {}{}", program.name, hint(&name, known));
                return Err(message![Setting::Values, problem]);
            }
        }
        Ok(Domains { types, parameters, results })
    }

    /// In the one form that a model holds, unless the type does not admit them.
    fn checked(&self, mut values: Values) -> Option<Values> {
        self.types.sort_collections(values.ty, &mut values.words);
        (self.types.admits_used(values.ty, &values.words) && self.can_be_spelt(&values)).then_some(values)
    }

    /// A change to one byte of a string may leave what is no text.
    fn can_be_spelt(&self, values: &Values) -> bool {
        let is_past_ascii = |word: &Word| (0x80..=0xFF).contains(word);
        if !values.words.iter().any(is_past_ascii) {
            return true;
        }
        self.parts(values).into_iter().all(|part| {
            let ty = &self.types[part.ty];
            let words = &values.words[part.offset..][..ty.words];
            let is_string = ty.list().is_some_and(|list| list.style == ListStyle::Characters);
            !(is_string && words.iter().any(is_past_ascii))
                || self.spelt(part.ty, &self.text(values, part)).is_some_and(|read| read == words)
        })
    }

    fn spelt(&self, ty: TypeId, text: &str) -> Option<Vec<Word>> {
        let mut words = self.types.default_value(ty);
        let mut reader = Reader::new(&self.types, text.as_bytes());
        reader.value(ty, &mut words).and_then(|()| reader.finish()).ok()?;
        Some(words)
    }

    pub fn draw(&self, signal: SignalId, tuple: &Tuple, random: &mut Random) -> Values {
        let mut words = self.types.default_value(tuple.ty);
        self.types.draw(tuple.ty, random, &mut words);
        let values = Values { signal, ty: tuple.ty, words };
        self.checked(values).unwrap_or_else(|| Values { signal, ty: tuple.ty, words: tuple.first.clone() })
    }

    /// All values of a tuple, unless there are more than `most`.
    pub fn list(&self, signal: SignalId, tuple: &Tuple, most: usize) -> Option<Vec<Values>> {
        let all = self.types.all_meeting(tuple.ty, &[], most)?;
        Some(all.into_iter().filter_map(|words| self.checked(Values { signal, ty: tuple.ty, words })).collect())
    }

    /// The tuple that lies in the bytes of a payload, if it is allowed.
    pub fn read(&self, signal: SignalId, tuple: &Tuple, payload: &[u8]) -> Option<Values> {
        let words = self.types.to_words(tuple.ty, &payload[tuple.at..]);
        self.checked(Values { signal, ty: tuple.ty, words })
    }

    /// Each part that is in use.
    pub fn parts(&self, values: &Values) -> Vec<Part> {
        let mut parts = Vec::new();
        for member in &self.types[values.ty].members {
            self.push_parts(member.ty, member.offset, &values.words, &mut parts);
        }
        parts
    }

    fn push_parts(&self, ty: TypeId, offset: usize, words: &[Word], parts: &mut Vec<Part>) {
        let this = &self.types[ty];
        let value = &words[offset..];
        parts.push(Part { ty, offset, optional: None });
        match &this.kind {
            Kind::Record(fields) => {
                for field in fields {
                    if field.presence.is_some() && field.default.is_none() {
                        parts.push(Part { ty, offset, optional: Some(field.member) });
                    }
                    if this.holds(field.member, value) {
                        let member = &this.members[field.member];
                        self.push_parts(member.ty, offset + member.offset, words, parts);
                    }
                }
            }
            Kind::Choice => {
                let member = &this.members[value[0] as usize + 1];
                self.push_parts(member.ty, offset + member.offset, words, parts);
            }
            Kind::List(list) => {
                for at in 0..list.length(value).min(MOST_ITEMS) {
                    self.push_parts(list.item, offset + self.types.item_offset(list, at), words, parts);
                }
            }
            _ => {}
        }
    }

    /// What a comparison can see of a part: a scalar, an alternative, a length, or whether a field is present.
    pub fn word(&self, values: &Values, part: Part) -> Option<Word> {
        let this = &self.types[part.ty];
        let value = &values.words[part.offset..];
        match (&this.kind, part.optional) {
            (_, Some(member)) => Some(this.holds(member, value).into()),
            (Kind::Discrete(..) | Kind::Real { .. } | Kind::Choice, _) => Some(value[0]),
            (Kind::List(list), _) if list.varies() => Some(value[0]),
            _ => None,
        }
    }

    /// The same values with another [`Domains::word`]. What that brings into use is drawn.
    pub fn with_word(&self, values: &Values, part: Part, word: Word, random: &mut Random) -> Option<Values> {
        let this = &self.types[part.ty];
        let mut changed = values.clone();
        let value = &mut changed.words[part.offset..];
        let rule = match (&this.kind, part.optional) {
            (_, Some(member)) if word == 0 => Rule::Not(Rule::Present(member).into()),
            (_, Some(member)) => Rule::Present(member),
            (Kind::Choice, _) if (0..this.members.len() as Word - 1).contains(&word) => {
                Rule::Present(word as usize + 1)
            }
            (Kind::List(_), _) => Rule::Length(Ranges::between(word, word)),
            (Kind::Discrete(Sort::Pid, _), _) if word < NULL_PID => return None,
            _ if this.is_scalar() => {
                value[0] = word;
                return self.checked(changed);
            }
            _ => return None,
        };
        self.types.impose(part.ty, &rule, &mut Some(random), value);
        self.checked(changed)
    }

    pub fn text(&self, values: &Values, part: Part) -> String {
        self.types.value_text(part.ty, &values.words[part.offset..])
    }

    /// The same values with a part that is spelt so.
    pub fn with_text(&self, values: &Values, part: Part, text: &str) -> Option<Values> {
        self.with_words(values, part, &self.spelt(part.ty, text)?)
    }

    fn with_words(&self, values: &Values, part: Part, words: &[Word]) -> Option<Values> {
        let mut changed = values.clone();
        changed.words[part.offset..][..words.len()].copy_from_slice(words);
        self.checked(changed)
    }

    /// The least and the greatest [`Domains::word`], where a real system might send them.
    fn ends(&self, part: Part) -> Option<[Word; 2]> {
        match &self.types[part.ty].kind {
            Kind::Discrete(Sort::Integer, values) if values.count() <= WIDEST_WITH_ENDS => {
                Some([values.hull().low, values.hull().high])
            }
            &Kind::Real { low, high } if high - low <= WIDEST_WITH_ENDS as f64 => Some([low, high].map(real_word)),
            Kind::List(list) if list.varies() => Some([list.min, list.max.min(4 * MOST_ITEMS)].map(|end| end as Word)),
            _ => None,
        }
    }

    /// With one part drawn afresh, or at an end of its type.
    pub fn mutate(&self, values: &Values, random: &mut Random) -> Option<Values> {
        let part = *random.pick(&self.parts(values))?;
        if self.types[part.ty].sort() == Some(Sort::Pid) {
            return self.with_word(values, part, random.below(FIRST_PIDS) as Word, random);
        }
        if let Some(ends) = self.ends(part).filter(|_| random.below(3) == 0) {
            return self.with_word(values, part, ends[random.below(2)], random);
        }
        let mut words = self.types.default_value(part.ty);
        self.types.draw(part.ty, random, &mut words);
        self.with_words(values, part, &words)
    }
}
