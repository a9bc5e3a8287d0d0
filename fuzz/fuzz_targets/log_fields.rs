//! The parsers of JSON, logfmt and the wrappers of containers: on arbitrary bytes, and on logs that are
//! written from them.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((kind, bytes)) = bytes.split_first() else {
        return;
    };
    let choices = &mut agreement::Choices::from_bytes(bytes);
    match kind % 4 {
        0 => agreement::questions::any_bytes_vs_plain_parse(bytes),
        1 => agreement::containers::any_bytes_unwrap_alike(bytes),
        2 => _ = agreement::questions::fields_vs_plain_parse(choices),
        _ => _ = agreement::containers::unwrapped_vs_messages(choices),
    }
});
