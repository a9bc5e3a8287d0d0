//! Saved matchers and automaton files, as arbitrary bytes.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    agreement::loaders::survive(bytes);
});
