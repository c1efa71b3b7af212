//! From words to JSON.

use crate::ir::*;
use serde_json::{Map, Value as Json, json};

pub fn write(types: &Types, ty: TypeId, words: &[Word]) -> Json {
    let this = &types[ty];
    match &this.kind {
        Kind::Discrete(Sort::Boolean, _) => json!(words[0] != 0),
        Kind::Discrete(Sort::Integer, _) => json!(words[0]),
        Kind::Discrete(Sort::Unsigned, _) => json!(words[0] as u64),
        Kind::Discrete(Sort::Character, _) => json!(char::from(words[0] as u8)),
        Kind::Discrete(Sort::Enumeration(_) | Sort::Pid, _) => json!(types.value_text(ty, words)),
        Kind::Real { .. } => json!(real(words[0])),
        Kind::Null | Kind::Union => Json::Null,
        Kind::Record(fields) => members(types, this, fields.iter().map(|field| field.member), words),
        Kind::Choice => members(types, this, 1..this.members.len(), words),
        Kind::List(list) => items(types, list, words),
    }
}

/// An object of those among some members that the value holds.
fn members(types: &Types, this: &Type, among: impl Iterator<Item = usize>, words: &[Word]) -> Json {
    let mut object = Map::new();
    for index in among.filter(|&index| this.holds(index, words)) {
        let member = &this.members[index];
        object.insert(member.name.clone(), write(types, member.ty, &words[member.offset..]));
    }
    Json::Object(object)
}

fn items(types: &Types, list: &List, words: &[Word]) -> Json {
    let items = (0..list.length(words)).map(|at| &words[types.item_offset(list, at)..]);
    if list.style == ListStyle::Items {
        return items.map(|item| write(types, list.item, item)).collect();
    }
    let bytes = Vec::from_iter(items.map(|item| item[0] as u8));
    match list.style {
        ListStyle::Bits if list.varies() => json!({"value": bits_in_hex(&bytes), "length": bytes.len()}),
        ListStyle::Bits => json!(bits_in_hex(&bytes)),
        ListStyle::Characters => match std::str::from_utf8(&bytes) {
            Ok(text) => json!(text),
            Err(_) => json!({super::BYTES: hex::encode_upper(&bytes)}),
        },
        _ => json!(hex::encode_upper(&bytes)),
    }
}

fn bits_in_hex(bits: &[u8]) -> String {
    let mut octets = vec![0; bits.len().div_ceil(8)];
    for (at, bit) in bits.iter().enumerate() {
        octets[at / 8] |= bit << (7 - at % 8);
    }
    hex::encode_upper(octets)
}
