//! Many lines that are parsed together or one after another, against each line on its own.

use super::generate::{self, Bytes};
use super::plain::Plain;
use super::{Choices, around};
use flatdfa::Dialect;
use flatdfa::bytes::RegexBuilder;
use flatdfa::probe::{self, Spans};
use std::ops::Range;

/// Each of `lines` with an ending, and then room for the kernels to read ahead.
fn joined(lines: &[Vec<u8>]) -> (Vec<u8>, Vec<Range<usize>>) {
    let mut text = Vec::new();
    let mut spans = Vec::new();
    for line in lines {
        spans.push(text.len()..text.len() + line.len());
        text.extend(line.iter().chain(b"\n"));
    }
    text.extend([b'a'; 80]);
    (text, spans)
}

/// Mostly like those that parse logs: runs with text between them.
pub(super) fn pattern(choices: &mut Choices<'_>) -> String {
    let has_gaps = choices.one_in(4);
    let mut number = 0;
    let field = |choices: &mut Choices<'_>| {
        if choices.one_in(8) {
            return format!("(?:{})", generate::pattern(choices));
        }
        let class = choices.pick(&[
            r"\S",
            r"\S",
            r"\d",
            r"\w",
            "[a-c]",
            "[^-]",
            ".",
            r"(?-u:\S)",
        ]);
        let counts = choices.pick(&["+", "+", "+", "*", "{2}", "{1,3}", "{0,70}", "*?", "+?"]);
        let gap =
            (has_gaps && choices.one_in(2)).then(|| choices.pick(&[".*", ".*", ".+", "(?s-u:.)*"]));
        let run = gap.map_or(format!("{class}{counts}"), str::to_owned);
        number += 1;
        let after = choices.pick(&[" ", " ", " ", "-", " - ", " error ", " é", ""]);
        format!(
            "(?:(?<f{number}>{run}){after}){}",
            choices.pick(&["", "", "", "", "?"])
        )
    };
    let fields = choices.several(1, 7, field).concat();
    format!(
        "{}{fields}{}",
        choices.pick(&["", "^"]),
        choices.pick(&["", "", "$"])
    )
}

/// Most of them start with a match, or a near miss.
pub(super) fn lines(choices: &mut Choices<'_>, pattern: &String) -> Vec<Vec<u8>> {
    let noise = generate::text(choices, std::slice::from_ref(pattern), Bytes::Any);
    choices.several(1, super::by_size(80, 12), |choices| {
        let mut line = generate::example_of(choices, pattern);
        if choices.one_in(6) && !line.is_empty() {
            line.remove(choices.below(line.len()));
        }
        if choices.one_in(2) {
            let more = noise
                .iter()
                .skip(choices.below(noise.len() + 1))
                .take(choices.pick(&[2, 150]));
            let at = if choices.one_in(4) { 0 } else { line.len() };
            line.splice(at..at, more.copied());
        }
        line.retain(|&byte| byte != b'\n');
        line
    })
}

macro_rules! spans {
    ($found:expr) => {
        $found.map(|found| found.iter().map(|group| Some(group?.range())).collect())
    };
}

pub fn lines_vs_regex(choices: &mut Choices<'_>) -> bool {
    let pattern = pattern(choices);
    let Ok(oracle) = regex::bytes::Regex::new(&pattern) else {
        return false;
    };
    let lines = lines(choices, &pattern);
    let mut builder = RegexBuilder::new(&pattern);
    let expected: Vec<Spans> = lines
        .iter()
        .map(|line| spans!(oracle.captures(line)))
        .collect();
    let case = |line: usize| format!("{pattern} in \"{}\"", lines[line].escape_ascii());

    // While lines match, it comes to leave out the prefilter.
    let regex = builder.build().expect("the `regex` crate takes it");
    for (number, line) in lines.iter().enumerate() {
        assert_eq!(
            spans!(regex.captures(line)),
            expected[number],
            "{}",
            case(number)
        );
        assert_eq!(
            regex.is_match(line),
            expected[number].is_some(),
            "{}",
            case(number)
        );
    }
    let (text, spans) = joined(&lines);
    let answers = probe::in_batches(&mut builder, &text, &spans).expect("it was built");
    for (line, answer) in &answers {
        assert_eq!(*answer, expected[*line], "in a batch: {}", case(*line));
    }
    !answers.is_empty()
}

pub fn batches_vs_plain(choices: &mut Choices<'_>) -> bool {
    let pattern = around::pattern(choices);
    let mut lines = choices.several(1, 12, around::text);
    for line in &mut lines {
        line.retain(|&byte| byte != b'\n');
    }
    let (text, spans) = joined(&lines);
    let written = pattern.0.to_string();
    let answers = probe::in_batches(
        RegexBuilder::new(&written).dialect(Dialect::Perl),
        &text,
        &spans,
    );
    for (line, answer) in answers.iter().flatten() {
        let plain = Plain::new(&lines[*line]);
        let expected = plain.find(&pattern, 0).map(|(_, spans)| spans);
        assert!(
            plain.is_spent() || *answer == expected,
            "{answer:?}, not {expected:?}: {written} in \"{}\"",
            lines[*line].escape_ascii()
        );
    }
    answers.is_some_and(|answers| !answers.is_empty())
}

#[test]
fn many_lines_agree_with_the_regex_crate() {
    super::seeded(1000, lines_vs_regex);
}

#[test]
fn lockstep_agrees_with_a_plain_backtracker() {
    super::seeded(4000, batches_vs_plain);
}
