//! Leaves out the parts of the runtime that a model does not use. They would hide the model, and clang warns of them.

use rustc_hash::FxHashSet;

/// The identifiers outside comments and quotes.
pub fn identifiers(mut code: &str) -> impl Iterator<Item = &str> {
    let is_part = |c: char| c.is_ascii_alphanumeric() || c == '_';
    std::iter::from_fn(move || {
        loop {
            let first = code.chars().next()?;
            let length = match first {
                '/' if code.starts_with("/*") => code.find("*/").map(|end| end + 2),
                '"' | '\'' => {
                    let mut is_escaped = true;
                    let is_end = |c: char| {
                        let was_escaped = is_escaped;
                        is_escaped = !was_escaped && c == '\\';
                        !was_escaped && c == first
                    };
                    code.find(is_end).map(|end| end + 1)
                }
                _ if is_part(first) => code.find(|c| !is_part(c)),
                _ => Some(first.len_utf8()),
            };
            let (token, rest) = code.split_at(length.unwrap_or(code.len()));
            code = rest;
            if is_part(first) {
                return Some(token);
            }
        }
    })
}

/// A definition with the comment before it, or other lines.
struct Part {
    text: String,
    /// Of a static function or variable, or of a struct.
    name: Option<String>,
}

/// Relies on the runtime's layout: whatever continues a definition is indented, or is its closing brace.
fn parts(runtime: &str) -> Vec<Part> {
    let (mut parts, mut is_in_comment) = (Vec::<Part>::new(), false);
    for line in runtime.split_inclusive('\n') {
        let continues = line.starts_with([' ', '}']);
        if !(continues || is_in_comment) || parts.is_empty() {
            parts.push(Part { text: String::new(), name: None });
        }
        is_in_comment = line.starts_with("/*") || (is_in_comment && continues);
        let (part, head) = (parts.len() - 1, line.split(['(', '[', ';', '=']).next().unwrap_or_default());
        parts[part].text += line;
        if head.starts_with("static ") && !head.contains([',', '{']) {
            parts[part].name = identifiers(head).last().map(str::to_owned);
        } else if head.starts_with("struct ") {
            parts[part].name = identifiers(head).nth(1).map(str::to_owned);
        }
    }
    parts
}

/// The runtime without the static definitions that `user` cannot reach.
pub fn pruned(runtime: &str, user: &str) -> String {
    let parts = parts(runtime);
    let (mut used, mut is_kept): (FxHashSet<&str>, _) = (identifiers(user).collect(), vec![false; parts.len()]);
    while let Some(index) = (0..parts.len())
        .find(|&index| !is_kept[index] && parts[index].name.as_deref().is_none_or(|name| used.contains(name)))
    {
        is_kept[index] = true;
        used.extend(identifiers(&parts[index].text));
    }
    let mut text = String::new();
    for (part, _) in parts.iter().zip(is_kept).filter(|(_, is_kept)| *is_kept) {
        text += if part.text == "\n" && text.ends_with("\n\n") { "" } else { &part.text };
    }
    text
}
