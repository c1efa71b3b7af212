//! Ways to keep a number from 0 to 3 in a variable of some other type. Each starts as 0.

pub struct Store {
    /// ASN.1 definitions, and SDL's.
    pub asn1: &'static str,
    pub sdl: &'static str,
    /// What follows the variable's name in its `dcl`.
    pub declared: &'static str,
    /// Statements that put `n` into the variable `@`, and the expression that gets it back.
    pub put: &'static str,
    pub get: &'static str,
}

const fn asn1(asn1: &'static str, declared: &'static str, put: &'static str, get: &'static str) -> Store {
    Store { asn1, sdl: "", declared, put, get }
}

const fn sdl(sdl: &'static str, declared: &'static str, put: &'static str, get: &'static str) -> Store {
    Store { asn1: "", sdl, declared, put, get }
}

const LETTERS: &str = "task @ := ''; task for i in range(n): @ := @ // 'b' endfor;";

pub const STORES: [Store; 22] = [
    asn1("", "R", "task @ := n;", "@"),
    asn1("Ratio ::= REAL (0.0 .. 1.0)", "Ratio", "task @ := float(n) / 4.0;", "fix(@ * 4.0)"),
    asn1("Shade ::= ENUMERATED {white, grey, brown, black}", "Shade", "task @ := val(n, Shade);", "num(@)"),
    asn1(
        "Slot ::= SEQUENCE {held R OPTIONAL, is-new BOOLEAN DEFAULT TRUE}",
        "Slot",
        "task @ := {held n};",
        "(if exist(@.held) and @.is_new then @.held else 0 fi)",
    ),
    asn1("Octet ::= OCTET STRING (SIZE (1))", "Octet := '00'H", "task @(0) := n;", "@(0)"),
    asn1(
        "Bits ::= BIT STRING {low(0), high(1)} (SIZE (2))",
        "Bits := '00'B",
        "task @.low := n mod 2 = 1, @.high := n > 1;",
        "((if @(0) then 1 else 0 fi) + (if @(1) then 2 else 0 fi))",
    ),
    asn1("Word ::= IA5String (SIZE (0..3)) (FROM (\"a\"..\"c\"))", "Word", LETTERS, "length(@)"),
    asn1("Wide ::= UTF8String (SIZE (0..3))", "Wide", LETTERS, "length(@)"),
    asn1("Seen ::= VisibleString (SIZE (0..3))", "Seen", LETTERS, "length(@)"),
    asn1(
        "Few ::= SET (SIZE (0..1)) OF INTEGER  Lone ::= Few (WITH COMPONENT (0..3))",
        "Lone",
        "task @ := {n};",
        "(if length(@) = 0 then 0 else @(0) fi)",
    ),
    asn1(
        "Maybe ::= CHOICE {nothing NULL, just INTEGER (0..9 EXCEPT R)}",
        "Maybe",
        "decision n; (0): task @ := nothing : NULL; (1:3): task @ := just : (n + 3); enddecision;",
        "(if present(@) = just then @.just - 3 else 0 fi)",
    ),
    asn1(
        "Boxes {T, INTEGER : count} ::= SEQUENCE (SIZE (count)) OF T  same {INTEGER : x} INTEGER ::= x
         Crate ::= Boxes {R, same {2}}",
        "Crate",
        "task @(1) := n;",
        "@(1)",
    ),
    asn1(
        "Loose ::= SEQUENCE {x R OPTIONAL, y R OPTIONAL, z R OPTIONAL}
         Tight ::= Loose (WITH COMPONENTS {x (0) PRESENT, y ABSENT} | WITH COMPONENTS {x PRESENT, z OPTIONAL})",
        "Tight := {x 0}",
        "task @.x := n;",
        "@.x",
    ),
    asn1("Wrapped ::= OCTET STRING (CONTAINING R)", "Wrapped", "task @ := n;", "@"),
    asn1(
        "Note ::= SEQUENCE {word IA5String (SIZE (0..9))}
         Brief ::= Note (WITH COMPONENTS {word (SIZE (0..3) ^ FROM (\"b\"))})",
        "Brief",
        "task @.word := ''; task for i in range(n): @.word := @.word // 'b' endfor;",
        "length(@.word)",
    ),
    asn1("Arcs ::= OBJECT IDENTIFIER", "Arcs := {1, 0}", "task @ := {1, n};", "@(1)"),
    sdl(
        "newtype Split struct high, low Integer; operators whole : Split -> Integer;
           operator whole; fpar s Split; returns Integer; start; return 2 * s!high + s!low; endoperator; endnewtype;",
        "Split",
        "task @ := (. n / 2, n rem 2 .);",
        "whole(@)",
    ),
    sdl(
        "newtype Sides Array(Boolean, R) endnewtype;",
        "Sides",
        "task @(n > 1) := n, @(n <= 1) := 0;",
        "(@(true) + @(false))",
    ),
    sdl(
        "newtype Sack Bag(R) endnewtype;",
        "Sack",
        "task @ := empty; task for i in range(n): @ := incl(1, @) endfor;",
        "length(@)",
    ),
    sdl(
        "newtype Queue String(R, empty) endnewtype;",
        "Queue := mkstring(0)",
        "task @ := mkstring(3) // mkstring(n);",
        "last(@)",
    ),
    sdl(
        "newtype Few_ways literals north, east; endnewtype;
         newtype Ways inherits Few_ways adding literals south, west; endnewtype;",
        "Ways",
        "task @ := north; task for i in range(n): @ := succ(@) endfor;",
        "num(@)",
    ),
    sdl("", "Character := 'a'", "task @ := chr(97 + n);", "(num(@) - 97)"),
];
