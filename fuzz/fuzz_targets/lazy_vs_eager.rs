//! The lazy DFA against the eager one, on patterns and on arbitrary NFAs; and the constructions built on them.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let choices = &mut agreement::Choices::from_bytes(bytes);
    if choices.one_in(32) {
        agreement::automata::constructions_keep_the_language(choices)
    } else {
        agreement::constructions::lazy_vs_eager(choices)
    };
});
