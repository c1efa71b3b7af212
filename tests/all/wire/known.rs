//! Encodings that were worked out by hand from X.691 and X.697.

use super::firmware::{Answer, Firmware};
use sdlc::{Converter, Encoding::*};

/// What the types of the tables refer to.
const SHARED: &str = "Level ::= INTEGER (0..7, ...)  Pair ::= SEQUENCE { a BOOLEAN, ..., b BOOLEAN OPTIONAL }
    Either{X} ::= CHOICE { x X, y [5] NULL }  top INTEGER ::= 3
    Inner ::= CHOICE { p [7] NULL, q [1] NULL }  Digits ::= NumericString (SIZE (2))";

/// A type in a module with explicit tags, a value as text, and its bits.
const ENCODINGS: &[(&str, &str, &str)] = &[
    ("NULL", "NULL", "00000000"),
    ("INTEGER (0..MAX)", "128", "00000001 10000000"),
    ("INTEGER (-1..MAX)", "255", "00000010 00000001 00000000"),
    ("INTEGER (MIN..5)", "-129", "00000010 11111111 01111111"),
    ("INTEGER (0<..<5)", "4", "11"),
    ("INTEGER (0..7 EXCEPT 4..7)", "3", "011"),
    ("INTEGER { low(2), high(5) } (low..high)", "4", "10"),
    ("INTEGER (0..top, ..., 200)", "200", "1 00000010 00000000 11001000"),
    ("INTEGER (1 | 6, ..., 3)", "3", "0 010"),
    ("Level (2..5)", "3", "01"),
    ("INTEGER (Level)", "3", "011"),
    ("INTEGER (0..1, ..., 18446744073709551615)", "18446744073709551615", "1 00001001 00000000 1*64"),
    ("ENUMERATED { a(5), b(-1), c }", "a", "10"),
    ("ENUMERATED { a, b, c, d } (a | d)", "d", "11"),
    ("ENUMERATED { a, ..., b, c }", "c", "1 0000001"),
    ("REAL", "-1.5", "00000011 11000000 11111111 00000011"),
    ("REAL", "0.0", "00000000"),
    ("OBJECT IDENTIFIER", "{2, 100, 3}", "00000011 10000001 00110100 00000011"),
    ("RELATIVE-OID", "{2, 100}", "00000010 00000010 01100100"),
    ("BIT STRING (SIZE (0..7))", "'100'B", "011 100"),
    ("BIT STRING { a(0) } (SIZE (4, ..., 8))", "'00001000'B", "1 00000101 00001"),
    ("BIT STRING { a(0) } (SIZE (2 | 5))", "'10100'B", "11 10100"),
    ("OCTET STRING (SIZE (1..65536))", "'A'", "00000001 01000001"),
    ("OCTET STRING (SIZE (1..65535))", "'A'", "0*16 01000001"),
    ("OCTET STRING (SIZE (1..2)) (CONTAINING Level)", "5", "0 01010000"),
    ("BIT STRING (CONTAINING Level)", "5", "00000100 0101"),
    ("NumericString (SIZE (2))", "' 9'", "0000 1010"),
    ("IA5String (Digits)", "'09'", "0001 1010"),
    ("IA5String (SIZE (1) ^ FROM (\"z\" | \"a\"))", "'z'", "1"),
    ("IA5String (SIZE (2) ^ FROM (\"a\"))", "'aa'", "00000000"),
    ("IA5String (SIZE (1) ^ FROM (\"ab\", ...))", "'b'", "1100010"),
    ("IA5String (SIZE (1) ^ FROM (\"ab\"), ...)", "'b'", "0 1100010"),
    ("IA5String (SIZE (1, ..., 2) ^ FROM (\"ab\"))", "'ab'", "1 00000010 0 1"),
    ("IA5String (SIZE (1, ...)) (FROM (\"ab\"))", "'b'", "1"),
    ("IA5String (SIZE (1) | FROM (\"ab\"))", "'b'", "00000001 1100010"),
    ("IA5String (\"b\" | \"cd\")", "'b'", "00000001 1100010"),
    ("UTF8String (SIZE (1))", "'é'", "00000010 11000011 10101001"),
    ("BMPString (SIZE (1))", "'é'", "00000000 11101001"),
    ("BMPString (SIZE (1) ^ FROM (\"aé\"))", "'é'", "1"),
    ("GeneralString (SIZE (1))", "'A'", "00000001 01000001"),
    ("UTCTime (SIZE (1))", "'Z'", "00000001 1011010"),
    ("SET { a [1] BOOLEAN, b INTEGER (0..3), c [APPLICATION 9] BOOLEAN }", "{a true, b 2, c false}", "10 0 1"),
    ("SET { a [3] BOOLEAN, b Inner }", "{a false, b p : NULL}", "1 0"),
    ("CHOICE { a INTEGER (0..1), b BOOLEAN }", "a : 0", "1 0"),
    ("CHOICE { a NULL, b BOOLEAN, c NULL }", "b : true", "01 1"),
    ("Either{BOOLEAN}", "y : NULL", "1"),
    ("Either{[6] BOOLEAN}", "y : NULL", "0"),
    ("CHOICE { a BOOLEAN, ..., b NULL }", "b : NULL", "1 0000000 00000001 00000000"),
    ("SEQUENCE { a Level DEFAULT 3, b BOOLEAN }", "{a 3, b true}", "0 1"),
    ("SEQUENCE { a Pair DEFAULT { a TRUE }, b BOOLEAN }", "{a {a true}, b true}", "0 1"),
    ("SEQUENCE { a Pair DEFAULT { a TRUE } }", "{a {a false}}", "1 0 0"),
    ("SEQUENCE { COMPONENTS OF Pair, c BOOLEAN }", "{a true, c false}", "1 0"),
    (
        "SEQUENCE { a BOOLEAN, ..., b NULL OPTIONAL, ..., c BOOLEAN }",
        "{a false, b NULL, c true}",
        "1 0 1 0000000 1 00000001 0*8",
    ),
    ("SEQUENCE { ..., [[ a BOOLEAN OPTIONAL ]], b NULL OPTIONAL }", "{a true}", "1 0000001 10 00000001 11000000"),
    ("SEQUENCE (SIZE (1..2), ...) OF BOOLEAN", "{true, false}", "0 1 10"),
    ("SET SIZE (2) OF BOOLEAN", "{true, false}", "10"),
];

/// Messages that sdlc takes and would not write, with their values.
const ALSO_TAKEN: &[(&str, &str, &str)] = &[
    ("Pair", "{a true}", "1 1 0000010 011 00000001 1*8 00000010 1*16"),
    ("SEQUENCE { a Level DEFAULT 3 }", "{a 3}", "1 0011"),
    ("SEQUENCE { a BIT STRING { x(0) } DEFAULT '1'B }", "{a '100'B}", "1 00000011 100"),
    ("BIT STRING { a(0) } (SIZE (2..7))", "'1000'B", "010 1000"),
    ("REAL", "96.0", "00000011 10100100 00000001 00000011"),
    ("REAL", "-2.5", "00000101 00000010 00101101 00110010 00101100 00110101"),
    ("REAL", "0.5", "00000101 00000011 00110101 01000101 00101101 00110001"),
];

/// A type, a message, what is said of it, and what the C gives.
const REFUSED: &[(&str, &str, &str, i32)] = &[
    ("SEQUENCE { a BOOLEAN, b-c INTEGER (0..4) }", "1 101", "at bit 1, in `b-c`: 5 is out of range", -2),
    ("SEQUENCE { a SEQUENCE OF Level }", "00000011 0001 0001", "at bit 16, in `a[2]`: the message ends too early", -1),
    ("Level", "1 00000001 00001000", "at bit 0: 8 is out of range for Level", -2),
    ("INTEGER", "00001001 0*8 1*64", "18446744073709551615 is out of range", -2),
    ("INTEGER", "00000000", "no octets", -4),
    ("ENUMERATED { a, ..., b }", "1 0000001", "the literal with the index 1 after the `...` is unknown", -3),
    (
        "CHOICE { a NULL, ... }",
        "1 0000000 00000001 0*8",
        "the alternative with the index 0 after the `...` is unknown",
        -3,
    ),
    ("ENUMERATED { a, b, c } (a | b)", "10", "c is out of range", -2),
    ("OCTET STRING (SIZE (1..3))", "11 0*32", "the length 4 is out of range", -2),
    ("SEQUENCE OF NULL", "11000100 00000000", "has room for 256 items", -2),
    ("OCTET STRING", "11000101", "no length starts with the octet C5", -4),
    ("UTF8String", "00000010 11000000 10000000", "no UTF-8", -2),
    ("BMPString", "00000001 11011000 00000000", "the character with the number 55296", -2),
    ("Pair", "1 0 0000000 1 00000010 0*16", "shorter than its stated length", -4),
    ("Pair", "1 0 0000000 1 00000000 0*16", "in `b`: the value is longer than its stated length", -4),
    ("Pair (WITH COMPONENTS { ..., b PRESENT })", "0 1", "breaks a constraint", -2),
    ("REAL", "00000001 01000000", "infinite", -2),
];

/// `1*8` is eight ones.
fn octets(bits: &str) -> Vec<u8> {
    let run =
        |word: &str| word.split_once('*').map_or(word.to_owned(), |(bit, count)| bit.repeat(count.parse().unwrap()));
    let bits = String::from_iter(bits.split(' ').map(run));
    let octet = |chunk: &[u8]| u8::from_str_radix(&format!("{:0<8}", str::from_utf8(chunk).unwrap()), 2).unwrap();
    bits.as_bytes().chunks(8).map(octet).collect()
}

fn module<'t>(types: impl IntoIterator<Item = &'t str>) -> String {
    let named = String::from_iter(types.into_iter().enumerate().map(|(at, ty)| format!("T{at} ::= {ty}\n")));
    format!("Wire DEFINITIONS ::= BEGIN {SHARED}\n{named}END")
}

fn converter(ty: &str) -> Converter {
    Converter::parse("wire.asn", &module([ty]), "T0").unwrap_or_else(|error| panic!("{error}"))
}

fn text_of(ty: &str, message: &[u8]) -> Result<String, String> {
    let text = converter(ty).convert(message, Uper, Text).map_err(|error| error.to_string())?;
    Ok(String::from_utf8(text).unwrap())
}

fn answers_of_c(cases: &[(&str, Vec<u8>)]) -> Vec<Answer> {
    let names = Vec::from_iter((0..cases.len()).map(|at| format!("T{at}")));
    let names = Vec::from_iter(names.iter().map(String::as_str));
    let firmware = Firmware::build(&module(cases.iter().map(|case| case.0)), &names, "embedded", "cc");
    firmware.answers(&Vec::from_iter(cases.iter().map(|case| case.1.clone()).enumerate()))
}

#[test]
fn each_value_has_its_bits() {
    for &(ty, text, bits) in ENCODINGS {
        assert_eq!(converter(ty).convert(text.as_bytes(), Text, Uper).expect(ty), octets(bits), "{ty}");
    }
    for &(ty, text, bits) in ENCODINGS.iter().chain(ALSO_TAKEN) {
        assert_eq!(text_of(ty, &octets(bits)), Ok(text.to_owned()), "{ty}");
    }
}

#[test]
fn a_wrong_message_is_refused_with_its_cause_and_place() {
    for &(ty, bits, said, _) in REFUSED {
        let refusal = text_of(ty, &octets(bits)).expect_err(ty);
        assert!(refusal.contains(said), "{ty}: {refusal}");
    }
}

#[test]
fn the_c_knows_them_too() {
    let taken = Vec::from_iter(ENCODINGS.iter().chain(ALSO_TAKEN).map(|case| (case.0, octets(case.2))));
    for ((ty, message), answer) in taken.iter().zip(answers_of_c(&taken)) {
        let again = converter(ty).convert(message, Uper, Uper).unwrap();
        assert_eq!(answer, Answer::Taken { used: message.len(), again }, "{ty}");
    }
    let refused = Vec::from_iter(REFUSED.iter().map(|case| (case.0, octets(case.1))));
    for (case, answer) in REFUSED.iter().zip(answers_of_c(&refused)) {
        assert!(matches!(answer, Answer::Refused { code, .. } if code == case.3), "{}: {answer:?}", case.0);
    }
}

#[test]
fn what_means_nothing_is_not_sent() {
    let bits = |ty: &str, text: &str| converter(ty).convert(text.as_bytes(), Text, Uper).unwrap();
    assert_eq!(bits("BIT STRING { a(0) } (SIZE (2..7))", "'10000'B"), octets("000 10"));
    assert_eq!(bits("SEQUENCE { a BIT STRING { x(0) } DEFAULT '1'B, b BOOLEAN }", "{a '100'B, b true}"), octets("0 1"));
}

/// Some octets after their count, which may come in fragments.
fn counted(mut content: &[u8]) -> Vec<u8> {
    let mut message = Vec::new();
    while content.len() >= 16384 {
        let fragments = (content.len() / 16384).min(4);
        message.push(0xC0 + fragments as u8);
        message.extend(content.split_off(..fragments * 16384).unwrap());
    }
    match content.len() {
        short @ 0..128 => message.push(short as u8),
        long => message.extend((0x8000 + long as u16).to_be_bytes()),
    }
    [&message, content].concat()
}

#[test]
fn long_strings_come_in_fragments_also_inside_one_another() {
    // With `pad`, the addition starts on an octet.
    let ty = "SEQUENCE { pad INTEGER (0..127), ..., more OCTET STRING (CONTAINING OCTET STRING (SIZE (0..99999))) }";
    let mut cases = Vec::new();
    for length in [127, 128, 16380, 16382, 16383, 16384, 16385, 32768, 65536, 90000] {
        let content = Vec::from_iter((0..length).map(|at| (at % 251) as u8));
        let message = [octets("1 0000000 0000000 1"), counted(&counted(&counted(&content)))].concat();
        let json = format!(r#"{{"pad":0,"more":{{"containing":"{}"}}}}"#, hex::encode_upper(&content));
        assert!(converter(ty).convert(json.as_bytes(), Jer, Uper).unwrap() == message, "{length}");
        assert!(converter(ty).convert(&message, Uper, Jer).unwrap() == json.as_bytes(), "{length}");
        cases.push((0, message));
    }
    let firmware = Firmware::build(&module([ty]), &["T0"], "default", "cc");
    for ((_, message), answer) in cases.iter().zip(firmware.answers(&cases)) {
        assert!(answer == Answer::Taken { used: message.len(), again: message.clone() }, "{}", message.len());
    }
}

#[test]
fn a_record_may_have_many_additions() {
    for (count, length) in [(64, "0 111111"), (65, "1 01000001"), (130, "1 10000000 10000010")] {
        let additions = String::from_iter((0..count).map(|at| format!(", a{at} NULL OPTIONAL")));
        let ty = format!("SEQUENCE {{ ...{additions} }}");
        let message = octets(&format!("1 {length} 1 0*{} 00000001 0*8", count - 1));
        assert_eq!(converter(&ty).convert(b"{a0 NULL}", Text, Uper).unwrap(), message);
        assert_eq!(text_of(&ty, &message).unwrap(), "{a0 NULL}");
        let answers = answers_of_c(&[(&ty, message.clone())]);
        assert_eq!(answers, [Answer::Taken { used: message.len(), again: message }]);
    }
}

#[test]
fn a_message_of_an_earlier_version_lacks_its_additions() {
    let ty = "SEQUENCE { a BOOLEAN, ..., [[ b BOOLEAN, c BOOLEAN OPTIONAL ]] }";
    assert_eq!(text_of(ty, &octets("0 1")).unwrap(), "{a true}");
    let refusal = converter(ty).convert(b"{a true, c true}", Text, Uper).unwrap_err().to_string();
    assert_eq!(refusal, "field `b` is missing from its `[[ ]]`");
    assert_eq!(answers_of_c(&[(ty, octets("0 1"))]), [Answer::Refused { code: -3, bit: 0, field: "b".to_owned() }]);
}

#[test]
fn json_is_spelt_as_x697_says() {
    for (ty, text, json) in [
        ("SEQUENCE { a-b ENUMERATED { c-d }, e_f NULL }", "{a_b c_d, e_f NULL}", r#"{"a-b":"c-d","e_f":null}"#),
        ("BIT STRING (SIZE (3))", "'101'B", r#""A0""#),
        ("BIT STRING (SIZE (3, ...))", "'101'B", r#"{"value":"A0","length":3}"#),
        ("OBJECT IDENTIFIER", "{1, 3, 6}", r#""1.3.6""#),
        ("GeneralString", "'AB'", r#""4142""#),
        ("OCTET STRING (CONTAINING Level)", "5", r#"{"containing":5}"#),
    ] {
        assert_eq!(converter(ty).convert(text.as_bytes(), Text, Jer).unwrap(), json.as_bytes(), "{ty}");
        assert_eq!(converter(ty).convert(json.as_bytes(), Jer, Text).unwrap(), text.as_bytes(), "{ty}");
    }
    for (ty, json, said) in [
        ("Pair", r#"{"later":1,"b":null,"a":true}"#, "{a true}"),
        ("SEQUENCE { a Level DEFAULT 3 }", "{}", "{a 3}"),
        ("SEQUENCE { level Level }", r#"{"levle":1}"#, "unknown field `levle`; did you mean `level`?"),
        ("SEQUENCE { level Level }", "{}", "field `level` of T0 is missing"),
        ("SEQUENCE OF Pair", r#"[{"a":1}]"#, "in `[0].a`: expected true or false, found `1`"),
        ("Level", "8", "8 is out of range for Level"),
        ("Digits", r#""ab""#, "the value is out of range: it breaks a constraint of Digits"),
        ("BIT STRING (SIZE (3))", r#""A1""#, "expected zeros after 3 bits, found `\"A1\"`"),
    ] {
        let text = converter(ty).convert(json.as_bytes(), Jer, Text).unwrap_or_else(|error| error.to_string().into());
        assert_eq!(String::from_utf8(text).unwrap(), said);
    }
}

#[test]
fn a_type_that_cannot_be_encoded_is_refused_by_name() {
    for (ty, cause) in [
        ("SEQUENCE { a INTEGER (0..99999999999999999999999) }", "in `a`: its range needs more than 64 bits"),
        ("SEQUENCE { a Duration }", "in `a`: `Duration` is no type of ASN.1"),
        ("REAL (WITH COMPONENTS { ..., base (10) })", "a REAL of base 10"),
        ("[PUBLIC 1] NULL", "[PUBLIC 1] is no tag"),
    ] {
        let refusal = converter(ty).check(Uper).expect_err(ty).to_string();
        assert!(refusal.contains(&format!("`T0` cannot be encoded in uPER: {cause}")), "{refusal}");
    }
}
