//! Fuzzes one reader, named by the variable READER: sdl, asn1, condition, text, packed, uper or jer.

#![no_main]

#[path = "../../tests/all/readers.rs"]
mod readers;

static READER: std::sync::LazyLock<String> = std::sync::LazyLock::new(|| std::env::var("READER").expect("set READER"));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    readers::feed(&READER, bytes);
});
