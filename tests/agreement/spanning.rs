//! Matches across lines and redaction, against the `regex` crate.

use super::Choices;
use flatdfa::logs::{Event, QueryBuilder, Source};
use flatdfa::scan::ScannerBuilder;
use regex::Regex;
use std::ops::ControlFlow::Continue;

fn pattern(choices: &mut Choices<'_>, atoms: &[&str], repeats: &[&str]) -> String {
    let piece =
        |choices: &mut Choices<'_>| format!("(?:{}){}", choices.pick(atoms), choices.pick(repeats));
    let branch = |choices: &mut Choices<'_>| choices.several(1, 3, piece).concat();
    choices.several(1, 2, branch).join("|")
}

fn text(choices: &mut Choices<'_>) -> String {
    let piece = |choices: &mut Choices<'_>| choices.pick(&["a", "a", "b", "b", "é", " ", "\n"]);
    choices.several(1, 40, piece).concat()
}

fn query(patterns: &[String]) -> QueryBuilder {
    QueryBuilder::new(ScannerBuilder::new(patterns).build().unwrap())
}

#[test]
fn lines_that_a_match_touches_are_selected() {
    super::seeded(3000, |choices| {
        let atoms = [
            "a", "b", "ab", r"\n", r"\s", "[^a]", ".", "^a", "b$", r"\Aa", r"\z", "^$",
        ];
        let repeats = ["", "", "", "+", "+?", "{2}"];
        let patterns = choices.several(1, 3, |choices| pattern(choices, &atoms, &repeats));
        let text = text(choices);
        let line_at = |at: usize| {
            1 + text.as_bytes()[..at]
                .iter()
                .filter(|&&byte| byte == b'\n')
                .count() as u64
        };
        let mut expected = Vec::new();
        let regex = Regex::new(&format!("(?m){}", patterns.join("|"))).unwrap();
        // As in ripgrep, an empty match right after another selects its line too.
        let next = |last: &regex::Match<'_>| {
            let from = last.end() + usize::from(last.is_empty());
            (from <= text.len()).then(|| regex.find_at(&text, from))?
        };
        for found in std::iter::successors(regex.find(&text), next) {
            if found.start() < text.len() || !text.ends_with('\n') {
                expected.extend(
                    line_at(found.start())
                        ..=line_at(found.end().saturating_sub(1).max(found.start())),
                );
            }
        }
        expected.dedup();
        let query = query(&patterns).multiline(true).build().unwrap();
        for source in [Source::slice(&text), Source::reader(text.as_bytes())] {
            let mut lines = Vec::new();
            query.scan(source.chunk_size(5).threads(1), |event| {
                let Event::Found(record) = event else {
                    panic!("{event:?}")
                };
                assert!(record.rules().len() > 0);
                lines.extend(
                    (record.line()..).take(record.text().split(|&byte| byte == b'\n').count()),
                );
                Continue(())
            });
            assert_eq!(lines, expected, "{patterns:?} in {text:?}");
        }
        true
    });
}

#[test]
fn each_stretch_that_any_pattern_matches_is_hidden_and_nothing_else() {
    super::seeded(3000, |choices| {
        let atoms = ["a", "b", "ab", "aba", "é", r"\w", "[^a]", " "];
        let repeats = ["", "", "", "+", "*", "?", "{2}"];
        let patterns = choices.several(1, 3, |choices| pattern(choices, &atoms, &repeats));
        let whole = Regex::new(&format!("^(?:{})$", patterns.join("|"))).unwrap();
        let text = text(choices);
        let mut is_hidden = vec![false; text.len()];
        for start in 0..text.len() {
            for end in start + 1..=text.len() {
                if text
                    .get(start..end)
                    .is_some_and(|part| !part.contains('\n') && whole.is_match(part))
                {
                    is_hidden[start..end].fill(true);
                }
            }
        }
        let mut expected = String::new();
        for (at, character) in text.char_indices() {
            match (is_hidden[at], expected.ends_with('#')) {
                (false, _) => expected.push(character),
                (true, false) => expected.push('#'),
                (true, true) => {}
            }
        }
        let redacted = query(&patterns)
            .build()
            .unwrap()
            .redact(text.as_bytes(), b"#");
        assert_eq!(
            String::from_utf8_lossy(&redacted),
            expected,
            "{patterns:?} in {text:?}"
        );
        true
    });
}
