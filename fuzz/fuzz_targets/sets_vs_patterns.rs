//! A set against its patterns one by one, with each method in turn.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let choices = &mut agreement::Choices::from_bytes(bytes);
    agreement::sets::set_vs_its_patterns(choices);
});
