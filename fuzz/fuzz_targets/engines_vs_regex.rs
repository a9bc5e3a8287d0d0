//! Every engine against the `regex` crate, or a plain backtracker: spans, groups, streams and parallel searches.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let choices = &mut agreement::Choices::from_bytes(bytes);
    use agreement::{around, automata, fields, records, regexes};
    choices.pick::<fn(&mut agreement::Choices<'_>) -> bool>(&[
        regexes::regex_vs_oracle,
        regexes::text_regex_vs_oracle,
        regexes::longest_vs_definition,
        around::regex_vs_plain,
        around::set_vs_plain,
        fields::lines_vs_regex,
        fields::batches_vs_plain,
        records::records_vs_regex,
        automata::pattern_accepts_what_it_matches_in_whole,
    ])(choices);
});
