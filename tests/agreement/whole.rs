//! Lists of whole words and lines, and texts that overlap themselves, against the `regex` crate.

use super::sets::merged_matches;
use super::{Choices, assert_same};
use flatdfa::bytes::{RegexBuilder, RegexSetBuilder};
use flatdfa::probe::Way;
use flatdfa::scan::{Case, Extent, ScannerBuilder};
use regex::bytes::Regex;

const LETTERS: [&str; 6] = ["k", "s", "K", "1", "_", "-"];
const OTHERS: [&[u8]; 10] = [
    b" ",
    b" ",
    b"\n",
    b"\n",
    b"\r\n",
    b"x",
    "é".as_bytes(),
    "\u{212a}".as_bytes(),
    "ſ".as_bytes(),
    b"\xff",
];

/// A text of `words` and of what may stand round them. Some are longer than a block of the word table.
fn text(choices: &mut Choices<'_>, words: &[String]) -> Vec<u8> {
    let most = choices.pick(&[5, 40, super::by_size(2000, 100)]);
    let piece = |choices: &mut Choices<'_>| match choices.below(5) {
        0 => words[choices.below(words.len())]
            .to_uppercase()
            .into_bytes(),
        1 => words[choices.below(words.len())].clone().into_bytes(),
        _ => choices.pick(&OTHERS).to_vec(),
    };
    choices.several(0, most, piece).concat()
}

pub fn words_vs_regex(choices: &mut Choices<'_>) -> bool {
    let word = |choices: &mut Choices<'_>| {
        let most = choices.pick(&[2, 2, 3, 9, 70]);
        let kinds = choices.pick(&[2, 5, 5, 6]);
        choices
            .several(1, most, |choices| choices.pick(&LETTERS[..kinds]))
            .concat()
    };
    let words = choices.several(2, 8, word);
    let text = text(choices, &words);
    let (case, flags) = choices.pick(&[(Case::Sensitive, ""), (Case::Insensitive, "(?i)")]);
    let (extent, before, after) = choices.pick(&[
        (Extent::Word, r"\b{start-half}", r"\b{end-half}"),
        (Extent::Anywhere, r"\b", r"\b"),
        (Extent::Line, "^", "$"),
    ]);
    let bounded = |word| format!("{flags}{before}{word}{after}");
    let patterns: Vec<_> = words.iter().map(bounded).collect();
    let oracles: Vec<_> = patterns
        .iter()
        .map(|own| Regex::new(own).unwrap())
        .collect();

    let mut lines = Vec::new();
    let mut by_line = Vec::new();
    let mut start = 0;
    for line in text.split_inclusive(|&byte| byte == b'\n') {
        let content = line
            .strip_suffix(b"\r\n")
            .or(line.strip_suffix(b"\n"))
            .unwrap_or(line);
        let matching = (0..words.len()).filter(|&number| oracles[number].is_match(content));
        by_line.extend(matching.map(|number| (start, number)));
        lines.push(content);
        start += line.len();
    }
    let mut starts: Vec<_> = by_line.iter().map(|&(start, _)| start).collect();
    starts.dedup();

    for way in super::some_ways(choices, vec![Way::by_word_table()]) {
        let case_name = || format!("{patterns:?}, {way:?}, on \"{}\"", text.escape_ascii());
        let mut builder = ScannerBuilder::new(if extent == Extent::Anywhere {
            &patterns
        } else {
            &words
        });
        let scanner = way
            .scanner(builder.case(case).extent(extent))
            .build()
            .unwrap();
        let mut searcher = scanner.searcher();
        let found: Vec<_> = searcher.lines(&text).map(|line| line.start).collect();
        assert_same(&found, &starts, case_name);
        let found: Vec<_> = searcher.patterns_by_line(&text).collect();
        assert_same(&found, &by_line, case_name);
        for line in &lines {
            let mut found = Vec::new();
            searcher.matches(line, |span| found.push(span));
            let expected = merged_matches(&oracles, line)
                .into_iter()
                .map(|(_, span)| span);
            assert_same(&found, &Vec::from_iter(expected), case_name);
        }

        let set = way
            .set(&mut RegexSetBuilder::new(&patterns))
            .build()
            .unwrap();
        let from = text.len() / 3;
        let later = (0..words.len()).filter(|&number| oracles[number].is_match_at(&text, from));
        assert!(
            set.matches_at(&text, from).iter().eq(later),
            "{}",
            case_name()
        );
    }
    true
}

pub fn overlapping_text_vs_regex(choices: &mut Choices<'_>) -> bool {
    let letters = ["a", "a", "k", "é", " "];
    let period = choices
        .several(1, 3, |choices| choices.pick(&letters))
        .concat();
    let count = 3 + choices.below(4);
    let body = match choices.below(3) {
        0 => format!("({period}){{{count}}}"),
        _ => period.repeat(count),
    };
    let front = choices.pick(&["", "", "(?i)", r"\b", "(?m)^"]);
    let end = choices.pick(&["", "", "a", "b", r"\b", "$", "[ab]"]);
    let pattern = format!("{front}{body}{end}");
    let words = [period.clone(), period.repeat(count), "b".to_owned()];
    let text = text(choices, &words);
    let oracle = Regex::new(&pattern).unwrap();
    let last_group = oracle.captures_len() - 1;
    let expected: Vec<_> = oracle
        .captures_iter(&text)
        .map(|found| [0, last_group].map(|group| found.get(group).map(|own| own.range())))
        .collect();
    for way in super::some_ways(choices, vec![Way::by_kmp()]) {
        let regex = way.regex(&mut RegexBuilder::new(&pattern)).build().unwrap();
        let found: Vec<_> = regex
            .captures_iter(&text)
            .map(|found| [0, last_group].map(|group| found.get(group).map(|own| own.range())))
            .collect();
        assert_same(&found, &expected, || {
            format!("{pattern}, {way:?}, on \"{}\"", text.escape_ascii())
        });
    }
    true
}

#[test]
fn whole_words_and_lines_agree_with_the_regex_crate() {
    super::seeded(1000, words_vs_regex);
}

#[test]
fn texts_that_overlap_themselves_agree_with_the_regex_crate() {
    super::seeded(2000, overlapping_text_vs_regex);
}
