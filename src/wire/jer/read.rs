//! From JSON to words.

use crate::base::diagnostic::hint;
use crate::base::source::same_name;
use crate::ir::*;
use crate::values::read::Reader;
use crate::wire::Refusal;
use serde_json::{Map, Value as Json};

type Outcome<T = ()> = Result<T, Refusal>;

/// The words of a value, in the one form in which a model holds it.
pub fn read(types: &Types, ty: TypeId, json: &Json) -> Result<Vec<Word>, Refusal> {
    let mut words = types.default_value(ty);
    value(types, ty, json, &mut words)?;
    types.sort_collections(ty, &mut words);
    Ok(words)
}

fn expected(what: &str, found: &Json) -> Refusal {
    let found: String = found.to_string().chars().take(40).collect();
    Refusal::new(format!("expected {what}, found `{found}`"))
}

/// Reads a value over `out`, which holds the type's default.
fn value(types: &Types, ty: TypeId, json: &Json, out: &mut [Word]) -> Outcome {
    let this = &types[ty];
    types.make_blank(ty, out);
    match &this.kind {
        Kind::Discrete(sort, values) => {
            let word = discrete(types, *sort, json)?.filter(|&word| values.contains(word));
            out[0] = word.ok_or_else(|| Refusal::new(format!("{json} is out of range for {}", this.name)))?;
        }
        Kind::Real { low, high } => {
            let number = json.as_f64().ok_or_else(|| expected("a finite number", json))?;
            if !(*low..=*high).contains(&number) {
                return Err(Refusal::new(format!("{json} is out of range for {}", this.name)));
            }
            out[0] = real_word(number);
        }
        Kind::Null | Kind::Union => json.as_null().ok_or_else(|| expected("null", json))?,
        Kind::Record(_) => record(types, this, json.as_object().ok_or_else(|| expected("an object", json))?, out)?,
        Kind::Choice => choice(types, this, json, out)?,
        Kind::List(list) if list.style == ListStyle::Items => array(types, this, list, json, out)?,
        Kind::List(list) => string(types, this, list, json, out)?,
    }
    if !types.obeys(ty, out) {
        return Err(Refusal::new(format!("the value breaks a constraint of {}", this.name)));
    }
    Ok(())
}

/// `None` is a value of the right kind that has no word.
fn discrete(types: &Types, sort: Sort, json: &Json) -> Outcome<Option<Word>> {
    match (sort, json) {
        (Sort::Boolean, Json::Bool(truth)) => Ok(Some(Word::from(*truth))),
        (Sort::Boolean, _) => Err(expected("true or false", json)),
        (Sort::Integer, Json::Number(number)) if !number.is_f64() => Ok(number.as_i64()),
        (Sort::Unsigned, Json::Number(number)) if !number.is_f64() => Ok(number.as_u64().map(|bits| bits as Word)),
        (Sort::Integer | Sort::Unsigned, _) => Err(expected("an integer of at most 64 bits", json)),
        (Sort::Character, _) => {
            let letter = json.as_str().and_then(|text| text.parse::<char>().ok());
            Ok(Some(letter.ok_or_else(|| expected("a string of one character", json))? as Word))
        }
        (Sort::Enumeration(id), Json::String(name)) => {
            let literals = types.enumerations[id].literals.iter().map(String::as_str);
            Ok(Some(position("literal", name, literals)? as Word))
        }
        (Sort::Enumeration(_), _) => Err(expected("a literal in a string", json)),
        (Sort::Pid, _) => {
            let mut reader = Reader::new(types, json.as_str().unwrap_or_default().as_bytes());
            let mut word = [NULL_PID];
            let outcome = reader.value(TypeId::PID, &mut word).and_then(|()| reader.finish());
            outcome.map_err(|_| expected("\"null\", \"env\" or a PId such as \"pid1\"", json))?;
            Ok(Some(word[0]))
        }
    }
}

/// As in a trace, case does not matter, and a hyphen is an underscore.
fn position<'n>(what: &str, name: &str, names: impl Iterator<Item = &'n str> + Clone) -> Outcome<usize> {
    let wanted = name.replace('-', "_");
    let found = names.clone().position(|each| same_name(each, &wanted));
    found.ok_or_else(|| Refusal::new(format!("unknown {what} `{name}`{}", hint(name, names))))
}

fn member(types: &Types, member: &Member, json: &Json, out: &mut [Word]) -> Outcome {
    value(types, member.ty, json, &mut out[member.offset..]).map_err(|refusal| refusal.in_field(&member.name))
}

fn record(types: &Types, this: &Type, object: &Map<String, Json>, out: &mut [Word]) -> Outcome {
    let fields = this.fields();
    let names = fields.iter().map(|field| this.members[field.member].name.as_str());
    let mut is_given = vec![false; fields.len()];
    for (name, json) in object {
        let index = position("field", name, names.clone())?;
        if is_given[index] {
            return Err(Refusal::new(format!("field `{name}` is given twice")));
        }
        is_given[index] = true;
        let field = &fields[index];
        if let Some(flag) = field.presence {
            out[this.members[flag].offset] = 1;
        }
        if field.default.is_some() {
            types.reset_member(this, field.member, out);
        }
        member(types, &this.members[field.member], json, out)?;
    }
    for (field, is_given) in fields.iter().zip(is_given) {
        if !is_given && field.presence.is_none() {
            let name = &this.members[field.member].name;
            return Err(Refusal::new(format!("field `{name}` of {} is missing", this.name)));
        }
    }
    Ok(())
}

fn choice(types: &Types, this: &Type, json: &Json, out: &mut [Word]) -> Outcome {
    let only = json.as_object().filter(|object| object.len() == 1).and_then(|object| object.iter().next());
    let (name, json) = only.ok_or_else(|| expected("an object with one alternative", json))?;
    let index = position("alternative", name, this.members[1..].iter().map(|member| member.name.as_str()))?;
    out[0] = index as Word;
    member(types, &this.members[index + 1], json, out)
}

fn set_length(this: &Type, list: &List, length: usize, out: &mut [Word]) -> Outcome {
    if !(list.min..=list.max).contains(&length) {
        let List { min, max, .. } = list;
        return Err(Refusal::new(format!("the length {length} is out of range for {} ({min}:{max})", this.name)));
    }
    if list.varies() {
        out[0] = length as Word;
    }
    Ok(())
}

fn array(types: &Types, this: &Type, list: &List, json: &Json, out: &mut [Word]) -> Outcome {
    let items = json.as_array().ok_or_else(|| expected("an array", json))?;
    set_length(this, list, items.len(), out)?;
    let mut members = rustc_hash::FxHashSet::default();
    for (at, item) in items.iter().enumerate() {
        let words = &mut out[types.item_offset(list, at)..][..types[list.item].words];
        value(types, list.item, item, words).map_err(|refusal| refusal.in_item(at))?;
        if this.collection == Some(Collection::Powerset) {
            types.sort_collections(list.item, words);
            if !members.insert(words.to_vec()) {
                return Err(Refusal::new(format!("{} has this member already", this.name)).in_item(at));
            }
        }
    }
    Ok(())
}

fn string(types: &Types, this: &Type, list: &List, json: &Json, out: &mut [Word]) -> Outcome {
    let items = match (list.style, json) {
        (ListStyle::Bits, _) => bits(list, json)?,
        (ListStyle::Characters, Json::String(text)) => text.as_bytes().to_vec(),
        (ListStyle::Characters, _) => octets(json.get(super::BYTES).ok_or_else(|| expected("a string", json))?)?,
        _ => octets(json)?,
    };
    set_length(this, list, items.len(), out)?;
    for (at, &item) in items.iter().enumerate() {
        if !types.admits(list.item, &[item.into()]) {
            return Err(Refusal::new(format!("the byte {item} is out of range for {}", this.name)).in_item(at));
        }
        out[types.item_offset(list, at)] = item.into();
    }
    Ok(())
}

fn octets(json: &Json) -> Outcome<Vec<u8>> {
    let octets = json.as_str().and_then(|digits| hex::decode(digits).ok());
    octets.ok_or_else(|| expected("a string with two hex digits for each octet", json))
}

/// A byte for each bit.
fn bits(list: &List, json: &Json) -> Outcome<Vec<u8>> {
    let (octets, length) = match (json.get("value"), json.get("length").and_then(Json::as_u64)) {
        (Some(digits), Some(length)) => (octets(digits)?, length),
        _ if !list.varies() => (octets(json)?, list.max as u64),
        _ => return Err(expected("an object with `value` and `length`", json)),
    };
    if length.div_ceil(8) != octets.len() as u64 {
        return Err(expected(&format!("{length} bits"), json));
    }
    let mut bits = Vec::from_iter((0..8 * octets.len()).map(|at| octets[at / 8] >> (7 - at % 8) & 1));
    if bits.split_off(length as usize).contains(&1) {
        return Err(expected(&format!("zeros after {length} bits"), json));
    }
    Ok(bits)
}
