//! The lazy DFA against the eager one, on patterns and on arbitrary NFAs.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    agreement::constructions::lazy_vs_eager(&mut agreement::Choices::from_bytes(bytes));
});
