//! What the environment may send in a search: which signals, and with which values.

use crate::base::diagnostic::hint;
use crate::base::index::PrimaryMap;
use crate::base::limits;
use crate::base::source::same_name;
use crate::ir::*;
use crate::values::read::Reader;

/// What the environment sends in a search, where that is less than every input with every value.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Narrowing {
    /// The values of one signal each, such as `data(0:3|9, *)`.
    pub values: Vec<String>,
    /// If there are any, no other signal is sent.
    pub only: Vec<String>,
    /// Signals that are not sent, and timers that never fire.
    pub without: Vec<String>,
}

#[derive(Debug)]
pub enum EnvironmentError {
    Wrong(String),
    TooWide(String),
}

/// For each signal, the payloads that the environment tries. With none, it does not send it.
#[derive(Debug)]
pub struct Environment {
    tuples: PrimaryMap<SignalId, Vec<Vec<Word>>>,
    /// The same as an entry takes them, one after another: the size of one, and the bytes.
    bytes: PrimaryMap<SignalId, (usize, Vec<u8>)>,
}

/// The signals of that name among some.
pub fn find_signals(program: &Program, among: &[SignalId], name: &str, flag: &str) -> Result<Vec<SignalId>, String> {
    let found: Vec<SignalId> =
        among.iter().copied().filter(|&signal| same_name(name.trim(), &program.signals[signal].name)).collect();
    let known = among.iter().map(|&signal| program.signals[signal].name.as_str());
    if found.is_empty() {
        Err(format!("{flag}: `{name}` is no input of {}{}", program.name, hint(name.trim(), known)))
    } else {
        Ok(found)
    }
}

/// `pids` are those that the environment is taken to know.
fn all_values(types: &Types, ty: TypeId, pids: &Ranges) -> Option<Vec<Vec<Word>>> {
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
    Ok(Some(values))
}

/// The values of a subtype as those of a type with the same shape.
fn restated(types: &Types, values: Vec<Vec<Word>>, [from, to]: [TypeId; 2]) -> Result<Vec<Vec<Word>>, String> {
    let one = |value: Vec<Word>| {
        let (text, mut words) = (types.value_text(from, &value), types.default_value(to));
        let mut reader = Reader::new(types, text.as_bytes());
        let read = reader.value(to, &mut words).and_then(|()| reader.finish());
        read.map(|()| words).map_err(|why| {
            format!("--subtypes: {text} of {} is no value of {}: {why}", types[from].name, types[to].name)
        })
    };
    values.into_iter().map(one).collect()
}

/// Every combination, or `None` for too many.
fn product(columns: Vec<Option<Vec<Vec<Word>>>>) -> Option<Vec<Vec<Word>>> {
    columns.into_iter().try_fold(vec![Vec::new()], |tuples, column| {
        let (column, count) = (column.filter(|column| !column.is_empty())?, tuples.len());
        let fits = count * column.len() <= limits::PARAMETER_TUPLES
            && count * column.len() * (tuples[0].len() + column[0].len()) <= limits::MEMORY_WORDS;
        fits.then(|| {
            tuples.iter().flat_map(|head| column.iter().map(move |value| [&head[..], value].concat())).collect()
        })
    })
}

impl Environment {
    /// The environment that sends `inputs`. One payload stands for all of a signal whose values do not `matter`.
    pub fn new(
        program: &Program,
        inputs: &[SignalId],
        narrowing: &Narrowing,
        pids: &Ranges,
        matter: impl Fn(SignalId) -> bool,
    ) -> Result<Self, EnvironmentError> {
        let (types, wrong) = (&program.types, EnvironmentError::Wrong);
        let named = |names: &[String], flag| {
            names
                .iter()
                .map(|name| find_signals(program, inputs, name, flag))
                .collect::<Result<Vec<_>, _>>()
                .map(|all| all.concat())
        };
        let (only, without) =
            (named(&narrowing.only, "--only").map_err(wrong)?, named(&narrowing.without, "--without").map_err(wrong)?);
        let too_wide = |signal: &Signal| {
            let example = |member: &Member| match types[member.ty].kind {
                _ if types.count(member.ty) <= 16 => "*".to_owned(),
                Kind::Discrete(Sort::Integer, _) => {
                    Some(types.default_value(member.ty)[0].min(types[member.ty].interval().high - 3))
                        .map(|low| format!("{low}:{}", low + 3))
                        .unwrap_or_default()
                }
                _ => types.value_text(member.ty, &types.default_value(member.ty)).chars().take(200).collect(),
            };
            let example: Vec<String> = types[signal.payload].members.iter().map(example).collect();
            let (name, most) = (&signal.name, limits::PARAMETER_TUPLES);
            EnvironmentError::TooWide(format!(
                "`{name}` has more than {most} tuples of values to try; narrow them, as in --values \"{name}({})\", or leave it out with --without {name}",
                example.join(", ")
            ))
        };
        let mut tuples: PrimaryMap<SignalId, Vec<Vec<Word>>> =
            PrimaryMap::from(vec![Vec::new(); program.signals.len()]);
        for text in &narrowing.values {
            let name = String::from_utf8_lossy(Reader::new(types, text.as_bytes()).word()).into_owned();
            for signal in find_signals(program, inputs, &name, "--values").map_err(wrong)? {
                let (members, mut reader) =
                    (&types[program.signals[signal].payload].members, Reader::new(types, text.as_bytes()));
                reader.word();
                let column = |(index, member): (usize, &Member)| {
                    reader
                        .expect(if index == 0 { b'(' } else { b',' })
                        .and_then(|()| listed_values(types, member.ty, pids, &mut reader))
                };
                let columns = members.iter().enumerate().map(column).collect::<Result<Vec<_>, _>>();
                let columns =
                    columns.and_then(|columns| reader.expect(b')').and_then(|()| reader.finish()).map(|()| columns));
                tuples[signal].extend(
                    product(columns.map_err(|message| wrong(format!("--values {text}: {message}")))?)
                        .ok_or_else(|| too_wide(&program.signals[signal]))?,
                );
                tuples[signal].sort();
                tuples[signal].dedup();
            }
        }
        for &id in inputs {
            let signal = &program.signals[id];
            if without.contains(&id) || !(only.is_empty() || only.contains(&id) || signal.is_timer) {
                tuples[id].clear();
            } else if tuples[id].is_empty() && matter(id) {
                let source = program.wiring.source_of(id).map(|found| found.1);
                let column = |(index, member): (usize, &Member)| match source.and_then(|source| source.subtypes[index])
                {
                    Some(subtype) => all_values(types, subtype, pids)
                        .map(|values| restated(types, values, [subtype, member.ty]))
                        .transpose()
                        .map_err(wrong),
                    None => Ok(all_values(types, member.ty, pids)),
                };
                let columns = types[signal.payload].members.iter().enumerate().map(column).collect::<Result<_, _>>()?;
                tuples[id] = product(columns).ok_or_else(|| too_wide(signal))?;
            } else if tuples[id].is_empty() {
                tuples[id].push(types.default_value(signal.payload));
            }
        }
        let all = program
            .signals
            .values()
            .map(|signal| signal.payload)
            .chain(program.processes.values().map(|process| process.parameters));
        let longest = all.chain([TypeId::REAL]).map(|ty| types[ty].bytes).max().unwrap_or(0);
        let bytes = program.signals.values().zip(tuples.values()).map(|(signal, tuples)| {
            let slack = std::iter::repeat_n(0, if tuples.is_empty() { 0 } else { longest });
            (
                types[signal.payload].bytes,
                tuples.iter().flat_map(|words| types.to_bytes(signal.payload, words)).chain(slack).collect(),
            )
        });
        Ok(Environment { bytes: bytes.collect(), tuples })
    }

    pub fn tuples(&self, signal: SignalId) -> &[Vec<Word>] {
        &self.tuples[signal]
    }

    #[inline]
    pub fn parameters(&self, signal: SignalId, tuple: usize) -> &[u8] {
        &self.bytes[signal].1[tuple * self.bytes[signal].0..]
    }
}
