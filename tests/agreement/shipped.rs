//! The thresholds that users get, on texts long enough to cross them.
//!
//! The other checks lower the thresholds, so that short texts reach every path. Here samples are
//! taken, routes change and predictors pause as they do in use.

use super::generate::{self, Bytes};
use super::{Choices, assert_same};
use flatdfa::bytes::RegexBuilder;
use flatdfa::probe::Way;
use flatdfa::scan::ScannerBuilder;

/// More than the bytes before the first sample, and before the first table for lanes.
const LEN: usize = 200 << 10;
/// More than the uses after which a sub-DFA is filled.
const LINES_WITH_GROUPS: usize = 150;

macro_rules! spans_of {
    ($found:expr) => {
        $found.map(|found| {
            found
                .iter()
                .map(|group| Some(group?.range()))
                .collect::<Vec<_>>()
        })
    };
}

fn long_text_vs_regex(choices: &mut Choices<'_>) -> bool {
    let pattern = generate::pattern(choices);
    let Ok(oracle) = regex::bytes::Regex::new(&pattern) else {
        return false;
    };
    // Its character changes halfway.
    let mut text = Vec::new();
    for half in 1..=2 {
        let kind = choices.pick(&[Bytes::Any, Bytes::Utf8]);
        let piece = generate::text(choices, std::slice::from_ref(&pattern), kind);
        let filler = choices.pick(&[
            "",
            "2026-03-10 14:05:30 INFO nothing of note has happened\n",
        ]);
        while text.len() < half * LEN / 2 {
            text.extend_from_slice(&piece);
            text.push(b'\n');
            text.extend_from_slice(filler.repeat(piece.len() / 4).as_bytes());
        }
    }
    let case = || format!("{pattern:?}");
    let lines = text.split_inclusive(|&byte| byte == b'\n');
    let lines: Vec<_> = lines
        .map(|line| {
            line.strip_suffix(b"\r\n")
                .unwrap_or(&line[..line.len() - 1])
        })
        .collect();

    let scanner = Way::shipped()
        .scanner(&mut ScannerBuilder::new([&pattern]))
        .build()
        .unwrap();
    let matching = lines.iter().filter(|line| oracle.is_match(line)).count();
    assert_eq!(scanner.searcher().count(&text), matching, "{}", case());

    let regex = Way::shipped()
        .regex(&mut RegexBuilder::new(&pattern))
        .build()
        .unwrap();
    let found: Vec<_> = regex.find_iter(&text).map(|found| found.range()).collect();
    let expected: Vec<_> = oracle.find_iter(&text).map(|found| found.range()).collect();
    assert_same(&found, &expected, case);
    for line in lines.iter().take(LINES_WITH_GROUPS) {
        let expected = spans_of!(oracle.captures(line));
        assert_eq!(regex.is_match(line), expected.is_some(), "{}", case());
        assert_eq!(spans_of!(regex.captures(line)), expected, "{}", case());
    }
    true
}

#[test]
fn long_texts_agree_with_the_regex_crate_at_the_shipped_thresholds() {
    super::seeded(150, long_text_vs_regex);
}
