//! Every kernel, filter, chunk size and cut of a stream, against a plain search line by line.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let choices = &mut agreement::Choices::from_bytes(bytes);
    if choices.one_in(3) {
        agreement::runs::streams_vs_regex(choices);
    } else if choices.one_in(4) {
        agreement::many::many_vs_regex(choices);
    } else {
        agreement::lines::scanner_vs_plain_search(choices);
    }
});
