//! Every small pattern against every short text, in every way.
//!
//! `FLATDFA_TEST_SCALE=1 FLATDFA_EXHAUSTIVE=4 cargo test --release --lib exhaustive` goes one size deeper.

use flatdfa::bytes::RegexBuilder;
use flatdfa::probe::Way;
use flatdfa::scan::ScannerBuilder;
use rayon::prelude::*;

const LEAVES: [&str; 9] = ["a", "é", r"\n", ".", "[^a]", "^", "(?m:$)", r"\b", r"\B"];
const REPEATS: [&str; 5] = ["*", "+", "?", "*?", "??"];
const LETTERS: [&str; 4] = ["a", "é", "\n", " "];

/// For each size up to `most`, all patterns with that many leaves and operators.
fn patterns(most: usize) -> Vec<String> {
    let mut by_size: Vec<Vec<String>> = vec![Vec::new(), LEAVES.map(String::from).into()];
    for size in 2..=most {
        let mut next: Vec<_> = by_size[size - 1]
            .iter()
            .flat_map(|inner| REPEATS.map(|repeat| format!("({inner}){repeat}")))
            .collect();
        for left_size in 1..size - 1 {
            for (left, right) in by_size[left_size].iter().flat_map(|left| {
                by_size[size - 1 - left_size]
                    .iter()
                    .map(move |right| (left, right))
            }) {
                next.extend([format!("{left}{right}"), format!("(?:{left}|{right})")]);
            }
        }
        by_size.push(next);
    }
    by_size.concat()
}

#[test]
fn every_small_pattern_agrees_on_every_short_text() {
    let size =
        std::env::var("FLATDFA_EXHAUSTIVE").map_or(3, |size| size.parse().expect("a whole number"));
    let longer = |texts: &Vec<String>| {
        Some(
            texts
                .iter()
                .flat_map(|text| LETTERS.map(|letter| format!("{text}{letter}")))
                .collect(),
        )
    };
    let texts: Vec<String> = std::iter::successors(Some(vec![String::new()]), longer)
        .take(size.min(4) + 1)
        .flatten()
        .collect();
    // All texts together are long enough for the lanes.
    let log = texts.join("\n");
    crate::scale::sample(patterns(size))
        .collect::<Vec<_>>()
        .par_iter()
        .for_each(|pattern| {
            macro_rules! all_groups {
                ($regex:expr) => {
                    texts
                        .iter()
                        .chain([&log])
                        .map(|text| {
                            $regex
                                .captures_iter(text.as_bytes())
                                .map(|found| {
                                    found
                                        .iter()
                                        .map(|group| group.map(|group| group.range()))
                                        .collect()
                                })
                                .collect()
                        })
                        .collect::<Vec<Vec<Vec<_>>>>()
                };
            }
            let oracle = regex::bytes::Regex::new(pattern).unwrap();
            let expected = all_groups!(oracle);
            let lines = log
                .lines()
                .filter(|line| oracle.is_match(line.as_bytes()))
                .count();
            for way in Way::all() {
                let regex = way.regex(&mut RegexBuilder::new(pattern)).build().unwrap();
                super::assert_same(&all_groups!(regex), &expected, || {
                    format!("{pattern}, {way:?}")
                });
                let scanner = way
                    .scanner(&mut ScannerBuilder::new([pattern]))
                    .build()
                    .unwrap();
                assert_eq!(
                    scanner.searcher().count(log.as_bytes()),
                    lines,
                    "lines of {pattern}, {way:?}"
                );
            }
        });
}
