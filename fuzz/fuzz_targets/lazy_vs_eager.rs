//! The lazy DFA against the eager one, on patterns, on look-around and on arbitrary NFAs; and the
//! constructions and comparisons built on them.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let choices = &mut agreement::Choices::from_bytes(bytes);
    if choices.one_in(32) {
        agreement::automata::constructions_keep_the_language(choices)
    } else if choices.one_in(16) {
        agreement::comparisons::antichains_agree_with_dfas(choices)
    } else if choices.one_in(32) {
        agreement::comparisons::formulas_stand_for_their_values(choices)
    } else if choices.one_in(4) {
        agreement::around::lines_vs_plain(choices)
    } else {
        agreement::constructions::lazy_vs_eager(choices)
    };
});
