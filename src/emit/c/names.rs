//! C identifiers for the model's names, changed only where they would collide, and text that stays text.

use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::LazyLock;

/// C's keywords, and what the standard headers that we include declare on common systems.
static RESERVED: LazyLock<FxHashSet<&str>> =
    LazyLock::new(|| include_str!("../../../runtime/reserved.txt").split_whitespace().collect());
/// What the other standard and POSIX headers declare, each with the include guards of those that do. A macro has none.
static POSIX: LazyLock<FxHashMap<&str, &str>> = LazyLock::new(|| {
    let (words, mut guards) = (include_str!("../../../runtime/posix.txt").split_whitespace(), "");
    words
        .filter_map(|word| word.strip_suffix(':').map(|heading| guards = heading).is_none().then_some((word, guards)))
        .collect()
});
/// Our own, which hosts and readers of the paper rely on.
const FIXED: [&str; 13] = [
    "s",
    "o",
    "State",
    "Input",
    "Output",
    "Fault",
    "Initialization",
    "Transition",
    "Elapse",
    "Seed",
    "LastFault",
    "OnOutput",
    "OnWrite",
];
/// Ours in the embedded style, and the keywords of C++, as which its header also builds.
const EMBEDDED: &str = "Machine NextTimeout Written Written_parameters and and_eq bitand bitor catch class co_await \
    co_return co_yield compl concept const_cast consteval constinit decltype delete dynamic_cast explicit export friend \
    mutable namespace new noexcept not not_eq operator or or_eq private protected public reinterpret_cast requires \
    static_cast std template this throw try typeid typename using virtual xor xor_eq";
/// These too, but only outside functions.
pub const PARAMETERS: [&str; 4] = ["i", "me", "parameters", "parent_pid"];
const MACRO_FAMILIES: [&str; 10] = ["INT", "UINT", "FLT_", "DBL_", "LDBL_", "FP_", "M_", "SEEK_", "FD_", "SDL_"];

fn is_reserved(name: &str) -> bool {
    let is_macro = !name.contains(char::is_lowercase)
        && name.contains('_')
        && MACRO_FAMILIES.iter().any(|family| name.starts_with(family));
    // The float and long double forms of the maths functions are not listed.
    let is_listed =
        RESERVED.contains(name) || name.strip_suffix(['f', 'l']).is_some_and(|base| RESERVED.contains(base));
    is_listed || is_macro || name.ends_with("_t")
}

fn identifier(name: &str) -> String {
    // No name of a model has a space.
    if let Some(own) = name.strip_prefix("sdl ") {
        return format!("sdl_{}", identifier(own));
    }
    let mut text = String::new();
    for c in name.chars() {
        match c {
            _ if c.is_ascii_alphanumeric() || c == '_' => text.push(c),
            _ if c.is_ascii() && !text.ends_with('_') => text.push('_'),
            _ if c.is_ascii() => {}
            _ => text += &format!("u{:04X}", u32::from(c)),
        }
    }
    let text = if name.ends_with(')') { text.trim_end_matches('_') } else { &text };
    if text.starts_with(|c: char| c.is_ascii_alphabetic()) && !text.starts_with("sdl_") && !text.starts_with("SDL_") {
        text.to_owned()
    } else {
        format!("x_{text}")
    }
}

/// The identifiers taken in one scope.
#[derive(Clone, Default)]
pub struct Names {
    taken: FxHashSet<String>,
    is_file: bool,
}

impl Names {
    pub fn of_file(prefix: &str) -> Names {
        let fixed = FIXED.iter().chain(&PARAMETERS).flat_map(|name| [(*name).to_owned(), format!("{prefix}{name}")]);
        Names { taken: fixed.collect(), is_file: true }
    }

    pub fn reserve_for_embedded(&mut self, prefix: &str) {
        self.taken.extend(EMBEDDED.split_whitespace().flat_map(|name| [name.to_owned(), format!("{prefix}{name}")]));
    }

    pub fn has(&self, name: &str) -> bool {
        self.taken.contains(name)
    }

    pub fn reserve(&mut self, name: &str) {
        self.taken.insert(name.to_owned());
    }

    /// A name that only some hosts' headers would clash with, and the test of the preprocessor that none of those is in.
    pub fn claim_short(&mut self, name: &str) -> Option<(String, String)> {
        let name = identifier(name);
        let guards = POSIX.get(name.as_str()).filter(|_| !is_reserved(&name) && self.taken.insert(name.clone()))?;
        let macros = guards
            .split_terminator(',')
            .flat_map(|guard| [guard.to_owned(), format!("{guard}_")])
            .chain([name.clone()]);
        Some((name, macros.map(|each| format!("!defined({each})")).collect::<Vec<_>>().join(" && ")))
    }

    /// The name itself if it is free here and in `outer`; else with `role` after it, and then a number too.
    pub fn claim_within(&mut self, outer: &Names, name: &str, role: &str) -> String {
        let base = identifier(name);
        let mut spellings = [base.clone(), format!("{base}_{role}")]
            .into_iter()
            .chain((self.taken.len()..).map(|copy| format!("{base}_{copy}")));
        let clashes =
            |text: &str| is_reserved(text) || POSIX.get(text).is_some_and(|guards| self.is_file || guards.is_empty());
        let is_free = |text: &String| !clashes(text) && !outer.taken.contains(text) && !self.taken.contains(text);
        let chosen = spellings.find(is_free).unwrap_or_default();
        self.taken.insert(chosen.clone());
        chosen
    }

    pub fn claim(&mut self, name: &str, role: &str) -> String {
        self.claim_within(&Names::default(), name, role)
    }
}

pub fn string(bytes: &[u8]) -> String {
    let escape = |&byte: &u8| match byte {
        b'"' | b'\\' | b'?' => format!("\\{}", char::from(byte)),
        32..127 => char::from(byte).to_string(),
        _ => format!("\\{byte:03o}"),
    };
    format!("\"{}\"", bytes.iter().map(escape).collect::<String>())
}

/// Text that cannot end a comment or continue a line.
fn harmless(text: &str) -> String {
    let plain: String =
        text.chars().map(|c| if c.is_alphanumeric() || c.is_ascii_graphic() { c } else { ' ' }).collect();
    plain.replace("*/", "* /").replace("/*", "/ *").replace("??", "? ?").replace("??", "? ?")
}

pub fn comment(text: &str) -> String {
    format!("/* {} */", harmless(text))
}

/// One comment of several lines, with its line end. It is empty if they are none.
pub fn paragraph(lines: &[String]) -> String {
    let lines: Vec<String> = lines.iter().map(|line| format!(" {}", harmless(line)).trim_end().to_owned()).collect();
    if lines.is_empty() { String::new() } else { format!("/*{} */\n", lines.join("\n *")) }
}

/// `enum tag { .. }`, in lines of readable length.
pub fn enumeration<'m>(tag: &str, members: impl IntoIterator<Item = &'m String>) -> String {
    let mut lines = vec![String::new()];
    for member in members {
        lines.extend((lines[lines.len() - 1].len() + member.len() > 100).then(String::new));
        lines.last_mut().into_iter().for_each(|line| *line += &format!(" {member},"));
    }
    let (head, body) = (format!("enum {tag}").trim_end().to_owned(), lines.join("\n   "));
    if lines.len() == 1 {
        format!("{head} {{{} }}", body.trim_end_matches(','))
    } else {
        format!("{head} {{\n   {}\n}}", body.trim_end_matches(','))
    }
}
