//! The words that mean something in SDL.

/// Keywords at the start of a statement.
pub const STATEMENTS: &[&str] = &[
    "task",
    "output",
    "nextstate",
    "input",
    "decision",
    "enddecision",
    "state",
    "endstate",
    "call",
    "dcl",
    "else",
    "alternative",
    "block",
    "channel",
    "connect",
    "connection",
    "create",
    "default",
    "endalternative",
    "endblock",
    "endchannel",
    "endconnection",
    "endfor",
    "endnewtype",
    "endprocedure",
    "endprocess",
    "endsubstructure",
    "endsyntype",
    "endsystem",
    "exported",
    "external",
    "for",
    "fpar",
    "from",
    "in",
    "join",
    "literals",
    "newtype",
    "out",
    "priority",
    "procedure",
    "process",
    "provided",
    "referenced",
    "reset",
    "return",
    "returns",
    "save",
    "set",
    "signal",
    "signallist",
    "signalroute",
    "signalset",
    "start",
    "stop",
    "substructure",
    "synonym",
    "syntype",
    "system",
    "timer",
    "use",
    "constants",
];
pub const OPERATORS: &[&str] = &["and", "or", "xor", "not", "mod", "rem", "in", "if", "then", "else", "fi", "call"];
/// Keywords at the start of a statement too, but not in a loop, where a task needs no keyword.
pub const OUTSIDE_LOOPS: &[&str] = &[
    "adding",
    "atleast",
    "endoperator",
    "errorstates",
    "ignorestates",
    "monitor",
    "successstates",
    "endpackage",
    "endselect",
    "endservice",
    "finalized",
    "gate",
    "generator",
    "imported",
    "inherits",
    "operator",
    "package",
    "redefined",
    "remote",
    "select",
    "service",
    "viewed",
    "virtual",
];
/// Words that join the parts of a statement.
pub const JOINING: &[&str] = &[
    "to",
    "via",
    "with",
    "as",
    "comment",
    "renames",
    "optional",
    "nodelay",
    "struct",
    "choice",
    "operators",
    "axioms",
];
/// Words that start a statement only in SDL-2000 and later.
pub const LATER_EDITIONS: &[&str] =
    &["if", "loop", "break", "continue", "value", "object", "interface", "exception", "onexception", "raise", "handle"];
pub const ACTIONS: &[&str] =
    &["task", "output", "call", "create", "set", "reset", "nextstate", "join", "decision", "input"];
/// Keywords of statements that what follows cannot do without.
pub const OPENS_A_BODY: &[&str] = &[
    "decision",
    "alternative",
    "input",
    "provided",
    "state",
    "nextstate",
    "join",
    "system",
    "block",
    "process",
    "service",
    "procedure",
    "package",
];
pub const VIRTUALITY: &[&str] = &["virtual", "redefined", "finalized"];
/// What a qualifier names.
pub const SCOPES: &[&str] =
    &["package", "system", "block", "substructure", "process", "service", "procedure", "operator", "type"];
/// The definitions that have types and instances.
pub const AGENTS: &[&str] = &["system", "block", "process", "service"];

pub fn find(words: &[&'static str], word: &str) -> Option<&'static str> {
    words.iter().copied().find(|known| known.eq_ignore_ascii_case(word))
}

/// Whether a word is in one of the lists of keywords above.
pub fn is_keyword(word: &str) -> bool {
    [STATEMENTS, OPERATORS, OUTSIDE_LOOPS, JOINING, LATER_EDITIONS].iter().any(|words| find(words, word).is_some())
}
