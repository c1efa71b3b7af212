//! All the values of a type, or those that a pattern such as `data(0:3|9, *)` lists.

use super::read::Reader;
use crate::base::limits;
use crate::ir::*;
use indexmap::IndexSet;

/// Values that differ only in the order of a collection's members become one.
fn in_one_form(types: &Types, ty: TypeId, mut values: Vec<Vec<Word>>) -> Vec<Vec<Word>> {
    if !types.holds_collection(ty) {
        return values;
    }
    values.iter_mut().for_each(|value| types.sort_collections(ty, value));
    IndexSet::<Vec<Word>>::from_iter(values).into_iter().collect()
}

/// `pids` are those that the environment is taken to know.
pub fn all_values(types: &Types, ty: TypeId, pids: &Ranges) -> Option<Vec<Vec<Word>>> {
    all_spellings(types, ty, pids).map(|values| in_one_form(types, ty, values))
}

fn all_spellings(types: &Types, ty: TypeId, pids: &Ranges) -> Option<Vec<Vec<Word>>> {
    if types[ty].sort() == Some(Sort::Pid) {
        return Some((0..pids.count()).map(|rank| vec![pids.nth(rank)]).collect());
    }
    if types.has_rule(ty) {
        return types.all_meeting(ty, &[], limits::PARAMETER_TUPLES.min(limits::MEMORY_WORDS / types[ty].words.max(1)));
    }
    let count = Some(types.count(ty)).filter(|&count| {
        count <= limits::PARAMETER_TUPLES as u128 && count * types[ty].words as u128 <= limits::MEMORY_WORDS as u128
    })?;
    let value = |rank| {
        let mut words = types.default_value(ty);
        types.nth(ty, rank, &mut words);
        words
    };
    Some((0..count).map(value).collect())
}

/// `*`, or values and ranges with `|` between them. Gives `None` for too many.
fn listed_values(
    types: &Types,
    ty: TypeId,
    pids: &Ranges,
    reader: &mut Reader,
) -> Result<Option<Vec<Vec<Word>>>, String> {
    if reader.eat(b'*') {
        return Ok(all_values(types, ty, pids));
    }
    let mut values = Vec::new();
    while values.is_empty() || reader.eat(b'|') {
        let (mut low, mut high) = (types.default_value(ty), types.default_value(ty));
        reader.value(ty, &mut low)?;
        match &types[ty].kind {
            Kind::Discrete(sort, all) if *sort != Sort::Pid && reader.eat(b':') => {
                reader.value(ty, &mut high)?;
                let wanted = all.meet(&Ranges::between(low[0], high[0]));
                match wanted.count() {
                    0 => return Err("the range is empty".to_owned()),
                    count => values.extend(
                        (0..count.min(limits::PARAMETER_TUPLES as u128 + 1)).map(|rank| vec![wanted.nth(rank)]),
                    ),
                }
            }
            Kind::Discrete(Sort::Pid, _) if low[0] > pids.hull().high => {
                return Err("no instance has this PId".to_owned());
            }
            _ => values.push(low),
        }
    }
    values.retain(|value| types.obeys(ty, value));
    Ok(Some(in_one_form(types, ty, values)))
}

/// Every combination, or `None` for too many.
pub fn product(columns: Vec<Option<Vec<Vec<Word>>>>) -> Option<Vec<Vec<Word>>> {
    columns.into_iter().try_fold(vec![Vec::new()], |tuples, column| {
        let (column, count) = (column.filter(|column| !column.is_empty())?, tuples.len());
        let fits = count * column.len() <= limits::PARAMETER_TUPLES
            && count * column.len() * (tuples[0].len() + column[0].len()) <= limits::MEMORY_WORDS;
        fits.then(|| {
            tuples.iter().flat_map(|head| column.iter().map(move |value| [&head[..], value].concat())).collect()
        })
    })
}

/// The name that a pattern starts with.
pub fn pattern_name(types: &Types, pattern: &str) -> String {
    String::from_utf8_lossy(Reader::new(types, pattern.as_bytes()).word()).into_owned()
}

/// The tuples that a pattern lists for some members, or `None` for too many.
pub fn listed_tuples(
    types: &Types,
    members: &[Member],
    pids: &Ranges,
    pattern: &str,
) -> Result<Option<Vec<Vec<Word>>>, String> {
    let mut reader = Reader::new(types, pattern.as_bytes());
    reader.word();
    let mut columns = Vec::new();
    for member in members {
        reader.expect(if columns.is_empty() { b'(' } else { b',' })?;
        columns.push(listed_values(types, member.ty, pids, &mut reader)?);
    }
    reader.expect(b')')?;
    reader.finish()?;
    Ok(product(columns))
}
