//! The loaders and parsers, of the library and of the programs, on arbitrary bytes.
#![no_main]

#[allow(dead_code, reason = "only the parsers are wanted")]
#[path = "../../src/bin/common/mod.rs"]
mod common;
#[path = "../../src/bin/flatgrep/glob.rs"]
mod glob;

use common::decode::{Content, Encoding};
use std::io::Read;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    agreement::loaders::survive(bytes);

    if let Ok(Content::Stream(reader)) =
        Content::Slice(bytes).decode(Encoding::Detect).map(|decoded| decoded.content)
    {
        _ = std::io::copy(&mut reader.take(1 << 16), &mut std::io::sink());
    }
    let mut shown = Vec::new();
    common::json::push_string(&mut shown, bytes);
    assert!(!String::from_utf8(shown).unwrap().contains(char::is_control));

    let text = String::from_utf8_lossy(&bytes[..bytes.len().min(80)]);
    _ = common::size::parse(&text);
    _ = glob::Glob::new(&text).map(|glob| glob.matches(text.as_ref().as_ref()));
    let mut rules = common::patterns::Patterns::default();
    rules.parse_rules("fuzz".into(), &text);
    _ = rules.compile(|builder| _ = builder.size_limit(50_000));
});
