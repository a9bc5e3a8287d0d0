//! The paths that find many matches at once, and the skip to long runs, against the `regex` crate.

use super::Choices;
use super::generate::{self, Bytes};
use flatdfa::bytes::RegexBuilder;
use flatdfa::probe::Way;

const CLASSES: [&str; 9] = [
    r"\w",
    r"\p{L}",
    "[a-z]",
    r"[а-я\d]",
    r"\p{Han}",
    r"\S",
    ".",
    r"(?-u:\w)",
    r"(?-u:[^a ])",
];
/// Letters of one to four bytes, other characters, and bytes that are not UTF-8.
const PIECES: [&[u8]; 16] = [
    b"a",
    b"b",
    b"Z",
    b"7",
    b"_",
    "я".as_bytes(),
    "é".as_bytes(),
    "連".as_bytes(),
    "𐐀".as_bytes(),
    b" ",
    b"'",
    b"\n",
    "—".as_bytes(),
    b"\x80",
    b"\xd0",
    b"\xe9\x80",
];

fn run(choices: &mut Choices<'_>) -> String {
    let counts = [
        "+", "+", "{2,}", "{9,}", "{20,}", "{1,2}", "{3,7}", "{4}", "{30,70}",
    ];
    format!("{}{}", choices.pick(&CLASSES), choices.pick(&counts))
}

fn pattern(choices: &mut Choices<'_>) -> String {
    let boundary = |choices: &mut Choices<'_>| choices.pick(&["", "", r"\b", r"(?-u:\b)"]);
    let branch = |choices: &mut Choices<'_>| match choices.below(5) {
        0 => format!("(?:{})", generate::pattern(choices)),
        1 => choices
            .pick(&[
                "'(?:a|ab7|Z+b)",
                r"\s+",
                "a+Z",
                "(?m:^).",
                r".\b",
                ".*.*Z",
                ".+[7é]",
                "b.*_.*Z|b",
                "(?-u:.*\\x80)",
                "(?-u:.+.*_a.*)",
            ])
            .to_owned(),
        _ => format!("{}{}", choices.pick(&["", "", " ?", "a"]), run(choices)),
    };
    if choices.one_in(2) {
        format!("{}{}{}", boundary(choices), run(choices), boundary(choices))
    } else {
        choices.several(1, 4, branch).join("|")
    }
}

pub fn many_vs_regex(choices: &mut Choices<'_>) -> bool {
    let pattern = pattern(choices);
    let Ok(oracle) = regex::bytes::Regex::new(&pattern) else {
        return false;
    };
    let pieces = &PIECES[..choices.pick(&[10, 13, 16])];
    let stretch = |choices: &mut Choices<'_>| match choices.below(12) {
        0 => generate::text(choices, &[], Bytes::Any)
            .into_iter()
            .take(40)
            .collect(),
        _ => choices
            .pick(pieces)
            .repeat(choices.pick(&[1, 1, 1, 1, 2, 3, 5, 11, 30, 300])),
    };
    let text = choices
        .several(0, super::by_size(120, 40), stretch)
        .concat();
    let expected: Vec<_> = oracle.find_iter(&text).map(|found| found.range()).collect();
    for way in super::some_ways(choices, Way::for_many_matches()) {
        let regex = way.regex(&mut RegexBuilder::new(&pattern)).build().unwrap();
        let case = || format!("{pattern}, {way:?}, on \"{}\"", text.escape_ascii());
        let found: Vec<_> = regex.find_iter(&text).map(|found| found.range()).collect();
        super::assert_same(&found, &expected, case);
        assert_eq!(regex.find_iter(&text).count(), expected.len(), "{}", case());
    }
    true
}

#[test]
fn many_matches_at_once_agree_with_the_regex_crate() {
    super::seeded(600, many_vs_regex);
}
