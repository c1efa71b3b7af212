//! Random modules of ASN.1, with random values of their types in JER.

use crate::helper::Random;
use serde_json::{Map, Value, json};
use std::rc::Rc;

type Draw<T = Value> = Rc<dyn Fn(&mut Random) -> T>;

#[derive(Clone)]
pub struct Type {
    pub text: String,
    /// The number of its universal tag, unless it is a CHOICE.
    tag: Option<usize>,
    /// A value in ASN.1's notation and in JER.
    sample: Option<(String, Value)>,
    pub draw: Draw,
}

/// Who has to agree with sdlc.
#[derive(Clone, Copy, PartialEq)]
pub enum Peer {
    Sdlc,
    /// What it cannot read, or encodes otherwise than X.691 says, is left out. `known.rs` has those cases.
    Pycrate,
}

pub struct Module {
    pub text: String,
    /// They are called `T0`, `T1` and so on.
    pub types: Vec<Type>,
}

struct Maker {
    random: Random,
    peer: Peer,
    is_automatic: bool,
    made: Vec<Type>,
}

pub fn module(seed: u64, count: usize, peer: Peer) -> Module {
    let mut random = Random(seed);
    let tagging = random.pick(&["AUTOMATIC TAGS", "AUTOMATIC TAGS", "IMPLICIT TAGS", ""]);
    let implied = random.pick(&["", "", "", "EXTENSIBILITY IMPLIED"]);
    let mut maker = Maker { random, peer, is_automatic: tagging.starts_with('A'), made: Vec::new() };
    let mut text = format!("Wire DEFINITIONS {tagging} {implied} ::= BEGIN\n");
    for number in 0..count {
        let ty = maker.any(number % 4);
        text += &format!("T{number} ::= {}\n", ty.text);
        maker.made.push(ty);
    }
    Module { text: text + "END\n", types: maker.made }
}

fn simple(text: impl Into<String>, tag: usize, draw: impl Fn(&mut Random) -> Value + 'static) -> Type {
    Type { text: text.into(), tag: Some(tag), sample: None, draw: Rc::new(draw) }
}

fn bits(random: &mut Random, width: usize) -> u64 {
    (0..width).fold(0, |number, _| number << 1 | random.below(2) as u64)
}

fn number(value: i128) -> Value {
    i64::try_from(value).map_or(json!(value as u64), Value::from)
}

fn between(random: &mut Random, (low, high): (i128, i128)) -> i128 {
    let width = random.below(65);
    let distance = i128::from(bits(random, width)) % (high - low + 1);
    random.pick(&[low, high, low + distance, high - distance, 0.clamp(low, high)])
}

fn octets(random: &mut Random, count: usize) -> String {
    hex::encode_upper(Vec::from_iter((0..count).map(|_| random.below(256) as u8)))
}

fn shuffled<T>(random: &mut Random, mut items: Vec<T>) -> Vec<T> {
    for at in 1..items.len() {
        items.swap(at, random.below(at + 1));
    }
    items
}

/// Of the tags of some components.
#[derive(Clone, Copy, PartialEq)]
enum Order {
    Any,
    Ascending,
}

/// A SIZE, and some lengths that it admits, the least first.
struct Size {
    text: String,
    lengths: Vec<usize>,
}

impl Maker {
    fn any(&mut self, depth: usize) -> Type {
        match self.random.below(if depth == 0 { 11 } else { 26 }) {
            0..=2 => self.integer(),
            3 => self.enumerated(),
            4 => self.bit_string(),
            5 => self.octet_string(),
            6..=7 => self.text(),
            8..=9 => self.small(),
            10..=11 if !self.made.is_empty() => {
                // Every fourth has no parts, so types stay small.
                let number = self.random.below(self.made.len()) / 4 * 4;
                Type { text: format!("T{number}"), ..self.made[number].clone() }
            }
            10..=11 => self.small(),
            12..=17 => self.record(depth),
            18..=21 => self.choice(depth),
            22 => self.containing(depth),
            _ => self.list(depth),
        }
    }

    fn integer(&mut self) -> Type {
        let least = i128::from(i64::MIN);
        let most = i128::from(i64::MAX);
        let low = self.random.pick(&[0, 0, 1, -1, -5, 200, -70_000, 1 << 40]);
        let high = low + self.random.pick(&[0, 1, 2, 6, 255, 256, 65_535, 65_536, u32::MAX.into(), 1 << 50]);
        let (constraint, ranges) = match self.random.below(15) {
            0 => (String::new(), vec![(least, most)]),
            1 => (format!("({low}..MAX)"), vec![(low, most)]),
            2 => (format!("(MIN..{high})"), vec![(least, high)]),
            3 => (format!("({low}..{high}, ...)"), vec![(low, high)]),
            4 => (
                format!("({low}..{high}, ..., {}..{})", high + 9, high + 999),
                vec![(low, high), (high + 9, high + 999)],
            ),
            5 => (format!("({low} | {}..{})", high + 2, high + 5), vec![(low, low), (high + 2, high + 5)]),
            6 => (format!("(0..{})", u64::MAX), vec![(0, u64::MAX.into())]),
            7 => (format!("({least}..{most})"), vec![(least, most)]),
            8 => (format!("({}..MAX) ({low}..{high})", low - 9), vec![(low, high)]),
            9 => (format!("({low}..MAX, ..., {})", low - 300), vec![(low, most), (low - 300, low - 300)]),
            10 if self.peer == Peer::Sdlc => (format!("({}<..<{})", low - 1, high + 1), vec![(low, high)]),
            11 if self.peer == Peer::Sdlc => (format!("({low}..{} EXCEPT {low})", high + 1), vec![(low + 1, high + 1)]),
            _ => (format!("({low}..{high})"), vec![(low, high)]),
        };
        let sample = ranges[0].1.min(most);
        let draw = move |random: &mut Random| {
            let range = random.pick(&ranges);
            number(between(random, range))
        };
        Type { sample: Some((sample.to_string(), number(sample))), ..simple(format!("INTEGER {constraint}"), 2, draw) }
    }

    fn enumerated(&mut self) -> Type {
        let roots = 1 + self.random.below(6);
        let numbers = shuffled(&mut self.random, Vec::from_iter(-3..9));
        let mut names = Vec::from_iter((0..roots).map(|at| format!("e-{at}")));
        let mut entries = names.clone();
        if self.random.draw(2) {
            entries = names.iter().zip(numbers).map(|(name, number)| format!("{name}({number})")).collect();
        }
        if self.random.draw(2) {
            entries.push("...".to_owned());
            for at in 0..self.random.pick(&[0, 1, 3, 70]) {
                names.push(format!("x{at}"));
                entries.push(format!("x{at}({})", 20 + at));
            }
        }
        let sample = Some((names[0].clone(), json!(names[0])));
        let text = format!("ENUMERATED {{ {} }}", entries.join(", "));
        Type { sample, ..simple(text, 10, move |random| json!(random.pick(&names))) }
    }

    fn size(&mut self) -> Size {
        let low = self.random.pick(&[0, 0, 1, 3]);
        let high = low + self.random.pick(&[0, 1, 2, 7]);
        let (text, lengths) = match self.random.below(8) {
            0 => (format!("SIZE ({low}..{high}, ...)"), vec![low, high]),
            1 => (format!("SIZE ({low}..{high}, ..., {})", high + 3), vec![low, high, high + 3]),
            2 => (format!("SIZE ({low} | {})", high + 2), vec![low, high + 2]),
            _ => (format!("SIZE ({low}..{high})"), vec![low, (low + high) / 2, high]),
        };
        Size { text, lengths }
    }

    /// A string may be long, or have no SIZE. The text is in brackets.
    fn string_size(&mut self) -> Size {
        let Size { text, lengths } = self.size();
        let (text, lengths) = match self.random.below(9) {
            0 => (String::new(), vec![0, 1, 127, 128, 200]),
            1 => ("(SIZE (2..MAX))".to_owned(), vec![2, 130]),
            2 => ("(SIZE (1..300))".to_owned(), vec![1, 20, 300]),
            _ => (format!("({text})"), lengths),
        };
        Size { text, lengths }
    }

    fn bit_string(&mut self) -> Type {
        let Size { text, lengths } = self.string_size();
        let is_fixed = !text.contains("...") && lengths.iter().all(|&length| length == lengths[0]);
        let names = self.random.pick(&["", "{ first(0) }"]);
        simple(format!("BIT STRING {names} {text}"), 3, move |random| {
            let length = random.pick(&lengths);
            let mut octets = vec![0u8; length.div_ceil(8)];
            for at in 0..length {
                // With named bits, zeros at the end would not come back.
                let is_set = random.draw(2) || (at + 1 == length && !names.is_empty());
                octets[at / 8] |= u8::from(is_set) << (7 - at % 8);
            }
            let digits = hex::encode_upper(octets);
            if is_fixed { json!(digits) } else { json!({"value": digits, "length": length}) }
        })
    }

    fn octet_string(&mut self) -> Type {
        let Size { text, lengths } = self.string_size();
        let digits = octets(&mut self.random, lengths[0]);
        let draw = move |random: &mut Random| {
            let length = random.pick(&lengths);
            json!(octets(random, length))
        };
        Type {
            sample: Some((format!("'{digits}'H"), json!(digits))),
            ..simple(format!("OCTET STRING {text}"), 4, draw)
        }
    }

    fn text(&mut self) -> Type {
        let kinds = [
            ("IA5String", 22, "", "a\"'\\\n\0~ Z"),
            ("IA5String", 22, "(FROM (\"a\"..\"f\" | \"0\"..\"9\"))", "09af"),
            ("IA5String", 22, "(FROM (\"ACGT\"))", "ACGT"),
            ("VisibleString", 26, "", "~ a'"),
            ("VisibleString", 26, "(FROM (\"a\"..\"z\" | \"A\"..\"Z\" | \"-.\"))", "azAZ-."),
            ("ISO646String", 26, "", "a z"),
            ("VisibleString", 26, "(FROM (\"0\"..\"9\" | \"A\"..\"Z\" | \"a\"..\"z\" | \"+-.\"))", "+0az"),
            ("PrintableString", 19, "", "Az0 ?'"),
            ("NumericString", 18, "", "0 59"),
            ("UTF8String", 12, "", "aé€😀"),
            ("BMPString", 30, "", "aé€"),
            ("UniversalString", 28, "", "aé€😀"),
        ];
        let (name, tag, from, letters) = self.random.pick(&kinds);
        let letters = Vec::from_iter(letters.chars());
        let Size { text, lengths } = self.string_size();
        let first = letters[0].to_string().repeat(lengths[0]);
        let draw = move |random: &mut Random| {
            json!(String::from_iter((0..random.pick(&lengths)).map(|_| random.pick(&letters))))
        };
        Type {
            sample: Some((format!("\"{first}\""), json!(first))),
            ..simple(format!("{name} {from} {text}"), tag, draw)
        }
    }

    fn small(&mut self) -> Type {
        let arcs = |random: &mut Random| {
            let widths = Vec::from_iter((0..random.below(4)).map(|_| random.pick(&[3, 7, 8, 14, 40, 63])));
            String::from_iter(widths.into_iter().map(|width| format!(".{}", bits(random, width))))
        };
        match self.random.below(8) {
            0 => simple("NULL", 5, |_| Value::Null),
            1 if self.peer == Peer::Sdlc => {
                simple("REAL (-10.5..1000.0)", 9, |random| json!(random.pick(&[0.0, -10.5, 0.1, 1000.0, 3.0])))
            }
            2 => simple("REAL", 9, |random| {
                let any = f64::from_bits(bits(random, 64));
                json!(random.pick(&[if any.is_finite() { any } else { 1.0 }, 5e-324, f64::MAX, -256.0]))
            }),
            3 => simple("OBJECT IDENTIFIER", 6, move |random| {
                json!(random.pick(&["0.0", "1.39", "2.5", "2.999"]).to_owned() + &arcs(random))
            }),
            4 => {
                simple("RELATIVE-OID", 13, move |random| json!(random.pick(&["0", "8571"]).to_owned() + &arcs(random)))
            }
            5 if self.peer == Peer::Sdlc => simple("GeneralString (SIZE (2))", 27, |random| json!(octets(random, 2))),
            _ => {
                let sample = Some(("TRUE".to_owned(), json!(true)));
                Type { sample, ..simple("BOOLEAN", 1, |random| json!(random.draw(2))) }
            }
        }
    }

    fn containing(&mut self, depth: usize) -> Type {
        let inner = self.record(depth);
        let is_bits = self.peer == Peer::Sdlc && self.random.draw(2);
        let (string, tag) = if is_bits { ("BIT STRING", 3) } else { ("OCTET STRING", 4) };
        let text = format!("{string} (CONTAINING {})", inner.text);
        simple(text, tag, move |random| json!({"containing": (inner.draw)(random)}))
    }

    fn list(&mut self, depth: usize) -> Type {
        let item = self.any(depth - 1);
        let (keyword, tag) = self.random.pick(&[("SEQUENCE", 16), ("SEQUENCE", 16), ("SET", 17)]);
        let Size { text, lengths } = self.size();
        simple(format!("{keyword} ({text}) OF {}", item.text), tag, move |random| {
            (0..random.pick(&lengths)).map(|_| (item.draw)(random)).collect()
        })
    }

    /// Types with distinct tags. Those of the additions ascend, as X.680 wants.
    fn components(&mut self, depth: usize, roots: usize, additions: usize, order: Order) -> Vec<Type> {
        let mut all = Vec::from_iter((0..roots + additions).map(|_| self.any(depth - 1)));
        if self.is_automatic && !self.random.draw(4) {
            return all;
        }
        let numbers = shuffled(&mut self.random, Vec::from_iter(0..roots));
        let mut taken = Vec::new();
        for (at, ty) in all.iter_mut().enumerate() {
            let class = self.random.pick(&["", "", "APPLICATION ", "PRIVATE "]);
            if at >= roots || order == Order::Ascending {
                ty.text = format!("[PRIVATE {}] {}", 10 + at, ty.text);
            } else if at == 0 || ty.tag.is_none() || taken.contains(&ty.tag) || self.random.draw(2) {
                ty.text = format!("[{class}{}] {}", numbers[at], ty.text);
            } else {
                taken.push(ty.tag);
            }
        }
        all
    }

    fn choice(&mut self, depth: usize) -> Type {
        let roots = 1 + self.random.below(4);
        let additions = self.random.pick(&[0, 0, 1, 2]);
        // pycrate does not sort alternatives.
        let order = if self.peer == Peer::Sdlc { Order::Any } else { Order::Ascending };
        let all = self.components(depth, roots, additions, order);
        let mut entries = Vec::from_iter(all.iter().enumerate().map(|(at, ty)| format!("c-{at} {}", ty.text)));
        if additions > 0 || self.random.draw(4) {
            entries.insert(roots, "...".to_owned());
        }
        let draw = move |random: &mut Random| {
            let at = random.below(all.len());
            json!({format!("c-{at}"): (all[at].draw)(random)})
        };
        Type { tag: None, ..simple(format!("CHOICE {{ {} }}", entries.join(", ")), 0, draw) }
    }

    /// An addition that a value must have is called `needed`.
    fn record(&mut self, depth: usize) -> Type {
        let (keyword, tag) = self.random.pick(&[("SEQUENCE", 16), ("SEQUENCE", 16), ("SET", 17)]);
        let roots = self.random.below(5);
        let additions = self.random.pick(&[0, 0, 0, 1, 2, 3]);
        let mut entries = Vec::new();
        let mut fields: Vec<(String, Draw<Option<Value>>)> = Vec::new();
        let all = self.components(depth, roots, additions, Order::Any);
        for (at, Type { text, sample, draw, .. }) in all.into_iter().enumerate() {
            let name = format!("f-{at}");
            // pycrate sorts the fields of a SET, but not the bits that say which are there.
            let is_needed = self.peer == Peer::Pycrate && keyword == "SET" && (1..roots).contains(&at);
            match (if is_needed { 3 } else { self.random.below(4) }, sample) {
                (0, Some((written, default))) => {
                    entries.push(format!("{name} {text} DEFAULT {written}"));
                    let draw =
                        move |random: &mut Random| Some(if random.draw(2) { default.clone() } else { draw(random) });
                    fields.push((name, Rc::new(draw)));
                }
                (0 | 1, _) => {
                    entries.push(format!("{name} {text} OPTIONAL"));
                    fields.push((name, Rc::new(move |random| random.draw(2).then(|| draw(random)))));
                }
                _ => {
                    let name = if at < roots { name } else { format!("needed{at}") };
                    entries.push(format!("{name} {text}"));
                    fields.push((name, Rc::new(move |random| Some(draw(random)))));
                }
            }
        }
        // pycrate fails on `[[ ]]` in a SET, around a DEFAULT, or around some three fields.
        let has_default = entries[roots..].iter().any(|entry| entry.contains("DEFAULT"));
        let is_simple = keyword != "SET" && !has_default && additions < 3;
        if additions > 0 && self.random.draw(2) && (is_simple || self.peer == Peer::Sdlc) {
            let group = entries.split_off(roots + self.random.below(additions));
            entries.push(format!("[[ {} ]]", group.join(", ")));
        }
        if additions > 0 || self.random.draw(4) {
            entries.insert(roots, "...".to_owned());
        }
        simple(format!("{keyword} {{ {} }}", entries.join(", ")), tag, move |random| {
            let given = fields.iter().filter_map(|(name, draw)| Some((name.clone(), draw(random)?)));
            Value::Object(Map::from_iter(given))
        })
    }
}
