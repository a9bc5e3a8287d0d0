//! A set against its patterns one by one, with each method in turn; lists of whole words; and the
//! backtracker on its own.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let choices = &mut agreement::Choices::from_bytes(bytes);
    if choices.one_in(8) {
        agreement::whole::words_vs_regex(choices);
    } else if choices.one_in(3) {
        agreement::runs::backtracker_vs_regex(choices);
    } else {
        agreement::sets::set_vs_its_patterns(choices);
    }
});
