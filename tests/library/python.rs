//! The ways of Python's `re`. Each expected value is what that module gives.

use flatdfa::python::{Alphabet, Anchor, Pattern, Spans, stand_in};
use std::ops::Range;

fn all(pattern: &str, haystack: &str) -> Vec<Range<usize>> {
    let pattern = Pattern::new(pattern, Alphabet::Unicode).unwrap();
    let mut spans = Spans::default();
    let mut all = Vec::new();
    let mut matches = pattern.matches(0);
    while matches.next_in(haystack.as_bytes(), &mut spans) {
        all.extend(spans.get(0));
    }
    all
}

#[test]
fn empty_match_may_touch_another() {
    assert_eq!(all("a*", "aé"), [0..1, 1..1, 3..3]);
    assert_eq!(all("|a", "ab"), [0..0, 0..1, 1..1, 2..2]);
}

#[test]
fn longer_match_after_an_empty_one_is_found_where_backtracking_gives_up() {
    let haystack = "a".repeat(60) + "c";
    assert_eq!(all("|(?:a|aa)+b|a+c", &haystack), [0..0, 0..61, 61..61]);
}

#[test]
fn ends_and_words_are_those_of_python() {
    assert_eq!(all("$", "a\n"), [1..1, 2..2]);
    assert_eq!(all(r"(?m)^|\Z", "a\n"), [0..0, 2..2]);
    assert_eq!(all(r"\b", "e\u{301} ²"), [0..0, 1..1, 4..4, 6..6]);
    assert!(all(r"\B", "").is_empty());
    assert_eq!(
        all(
            r"[\ud800-\udfff]",
            &format!("a{}", stand_in(0xdc80).unwrap())
        )
        .len(),
        1
    );
    assert_eq!(all(r"\U000d0000", "\u{d0000}").len(), 1);
}

#[test]
fn anchored_match_sees_what_lies_before_it() {
    let pattern = Pattern::new(r"(?<=-)(a|ab)(c*)", Alphabet::Ascii).unwrap();
    let mut spans = Spans::default();
    assert!(!pattern.find(b"-ab", 0, Anchor::Start, &mut spans));
    assert!(pattern.find(b"-ab", 1, Anchor::Start, &mut spans) && spans.get(0) == Some(1..2));
    assert!(pattern.find(b"-ab", 1, Anchor::Both, &mut spans) && spans.get(0) == Some(1..3));
    assert_eq!(pattern.last_group(&spans), Some(2));
}

#[test]
fn what_needs_more_than_linear_time_is_refused_with_its_place() {
    let error = Pattern::new(r"(a)\1", Alphabet::Bytes).unwrap_err();
    assert_eq!(
        (error.span(), error.to_string()),
        (3..5, "backreferences are not supported".to_owned())
    );
}

#[test]
fn is_match_needs_no_more_than_the_least_of_the_outer_repeats() {
    let pattern = Pattern::new(r"(.*) (.*) (é+)\d{2,}", Alphabet::Unicode).unwrap();
    let haystacks = ["  é12", "a b éé123 c", "a b é1", "a é12", "a \n é12"];
    assert_eq!(
        haystacks.map(|haystack| pattern.is_match(haystack.as_bytes())),
        [true, true, false, false, false]
    );
}

#[test]
fn backslash_carries_a_comment_over_a_line_end() {
    assert_eq!(all("(?x)a #\\\nb\nc", "abc ac ac"), [4..6, 7..9]);
    assert!(Pattern::new(r"(?x)a #\", Alphabet::Unicode).is_err());
}

#[test]
fn many_haystacks_get_the_answers_that_each_would() {
    let log = include_str!("../../corpora/syslog.log");
    let short = ["", "é", "a b 1", "a b", "é é ٣", "x"].repeat(30);
    let haystacks: Vec<_> = short
        .iter()
        .copied()
        .chain(log.lines())
        .chain(short.iter().copied())
        .collect();
    for pattern in [
        r"(.*) (.*) (.*)\d",
        "b$",
        r"\bé\b",
        "x*",
        r"\B",
        r" (?=\d)",
        "Failed",
        r"^\w{3} ",
        ".",
    ] {
        let compiled = Pattern::new(pattern, Alphabet::Unicode).unwrap();
        let mut answers = Vec::new();
        for some in [&haystacks[..], &haystacks[short.len()..]] {
            answers.clear();
            compiled.is_match_each(some.iter().map(|haystack| haystack.as_bytes()), |answer| {
                answers.push(answer)
            });
            let found = |haystack: &&str| {
                compiled.find(
                    haystack.as_bytes(),
                    0,
                    Anchor::Neither,
                    &mut Spans::default(),
                )
            };
            assert!(
                some.iter().map(found).eq(answers.iter().copied()),
                "{pattern}"
            );
        }
    }
}

#[test]
fn assertion_sees_past_the_front_of_each_of_many_haystacks() {
    for (pattern, early, expected) in [
        (r"a\b", "a -", [true, false, false]),
        (r"a\B", "ab-", [false, true, true]),
        (r"a\Z|x", "x--", [true, false, false]),
    ] {
        let compiled = Pattern::new(pattern, Alphabet::Unicode).unwrap();
        for padding in 20..27 {
            let rows = ["a", "ab", "aé"].map(|end| "-".repeat(padding) + end);
            let mut answers = Vec::new();
            let haystacks = [early].into_iter().chain(rows.iter().map(String::as_str));
            compiled.is_match_each(haystacks.map(str::as_bytes), |answer| answers.push(answer));
            assert!(
                answers[0] && answers[1..] == expected,
                "{pattern} after {padding}"
            );
        }
    }
}
