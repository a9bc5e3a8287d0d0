//! The backtracker and the bit streams against the `regex` crate, with long runs of one class.

use super::Choices;
use super::generate::{self, Bytes};
use flatdfa::probe::{self, Way};
use flatdfa::scan::ScannerBuilder;
use regex::bytes::Regex;

/// With counts beyond a register and beyond a word, which would make the other checks slow.
fn pattern(choices: &mut Choices<'_>) -> String {
    let long_run = |choices: &mut Choices<'_>| {
        let class = choices.pick(&[".", "[a-z ]", r"\S", "[^-]", r"(?-u:[^0])"]);
        let counts = choices.pick(&["{0,31}", "{33}", "{3,70}", "{64}", "{65,}", "{0,200}", "*"]);
        format!("({class}{counts}{})", choices.pick(&["", "?"]))
    };
    choices
        .several(1, 3, |choices| {
            if choices.one_in(2) {
                long_run(choices)
            } else {
                format!("(?:{})", generate::pattern(choices))
            }
        })
        .concat()
}

pub fn backtracker_vs_regex(choices: &mut Choices<'_>) -> bool {
    let pattern = pattern(choices);
    let Ok(oracle) = Regex::new(&pattern) else {
        return false;
    };
    let mut text = generate::text(choices, std::slice::from_ref(&pattern), Bytes::Any);
    text.truncate(1000);
    let mut has_always_answered = true;
    for _ in 0..4 {
        let len = text.len() - choices.below(text.len().min(40) + 1);
        let first = choices.below(len + 1);
        let more = choices.pick(&[0, 0, 3, 20, 70, 1000]);
        let last = len.min(first + more);
        let expected = oracle
            .captures_at(&text[..len], first)
            .filter(|found| found.get_match().start() <= last);
        let expected =
            expected.map(|found| found.iter().map(|group| Some(group?.range())).collect());
        let Some(answers) = probe::backtracked(&pattern, &text, len, first..=last) else {
            return false;
        };
        has_always_answered &= !answers.is_empty();
        assert!(
            answers.iter().all(|answer| *answer == expected),
            "{answers:?}: {pattern} from {first}..={last} in \"{}\"",
            text[..len].escape_ascii()
        );
    }
    // A backtracker that gives up is not wrong, but has shown nothing.
    has_always_answered
}

pub fn streams_vs_regex(choices: &mut Choices<'_>) -> bool {
    let pattern = pattern(choices);
    let Ok(oracle) = Regex::new(&pattern) else {
        return false;
    };
    let text = generate::text(choices, std::slice::from_ref(&pattern), Bytes::Utf8);
    let text = String::from_utf8(text).expect("it was asked for");
    let lines = text
        .lines()
        .filter(|line| oracle.is_match(line.as_bytes()))
        .count();
    let spans: Vec<_> = oracle
        .find_iter(text.as_bytes())
        .map(|found| found.range())
        .collect();
    for way in super::some_ways(choices, Way::by_bit_streams()) {
        let case = || format!("{pattern}, {way:?}, on {text:?}");
        let Ok(scanner) = way.scanner(&mut ScannerBuilder::new([&pattern])).build() else {
            return false;
        };
        assert_eq!(
            scanner.searcher().count(text.as_bytes()),
            lines,
            "{}",
            case()
        );
        let regex = way
            .regex(&mut flatdfa::bytes::RegexBuilder::new(&pattern))
            .build()
            .expect("the scanner was built");
        super::assert_same(
            &regex
                .find_iter(text.as_bytes())
                .map(|found| found.range())
                .collect::<Vec<_>>(),
            &spans,
            case,
        );
    }
    true
}

#[test]
fn backtracker_agrees_with_the_regex_crate() {
    super::seeded(3000, backtracker_vs_regex);
}

#[test]
fn streams_agree_with_the_regex_crate() {
    super::seeded(150, streams_vs_regex);
}
