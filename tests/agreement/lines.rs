//! Every kernel, filter, chunk size and cut of a stream, against a plain search line by line.

use super::generate::{self, Bytes};
use super::sets::merged_matches;
use super::{Choices, assert_same};
use flatdfa::probe::Way;
use flatdfa::scan::{Case, Chunks, Extent, ScannerBuilder};
use regex::bytes::Regex;
use std::io::Read;
use std::ops::{ControlFlow, Range};

/// Gives its text a few bytes at a time.
struct Trickle<'a>(&'a [u8], usize);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let len = buffer.len().min(self.1);
        self.0.read(&mut buffer[..len])
    }
}

fn content(line: &[u8]) -> &[u8] {
    line.strip_suffix(b"\r\n")
        .or(line.strip_suffix(b"\n"))
        .unwrap_or(line)
}

/// `line` as it is matched with the fallback, for the stray bytes that the generator makes or leaves.
fn repaired(line: &[u8]) -> Vec<u8> {
    let character = |byte: u8| {
        if byte < 0xa0 {
            "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ"
                .chars()
                .nth(usize::from(byte - 0x80))
                .unwrap()
        } else {
            byte.into()
        }
    };
    line.utf8_chunks()
        .flat_map(|piece| {
            piece
                .valid()
                .chars()
                .chain(piece.invalid().iter().copied().map(character))
        })
        .collect::<String>()
        .into()
}

pub fn scanner_vs_plain_search(choices: &mut Choices<'_>) -> bool {
    let patterns = if choices.one_in(2) {
        generate::patterns(choices)
    } else {
        vec![generate::pattern(choices)]
    };
    let (extent, before, after) = choices.pick(&[
        (Extent::Anywhere, "", ""),
        (Extent::Anywhere, "", ""),
        (Extent::Word, r"\b{start-half}", r"\b{end-half}"),
        (Extent::Line, "^", "$"),
    ]);
    let (case, flags) = choices.pick(&[
        (Case::Sensitive, ""),
        (Case::Sensitive, ""),
        (Case::Insensitive, "i"),
    ]);
    let bounded: Vec<_> = patterns
        .iter()
        .map(|pattern| format!("{before}(?{flags}:{pattern}){after}"))
        .collect();
    let Ok(oracles) = bounded
        .iter()
        .map(|pattern| Regex::new(pattern))
        .collect::<Result<Vec<_>, _>>()
    else {
        return false;
    };
    let text = generate::text(choices, &bounded, Bytes::Any);
    let fallback = choices.one_in(2);
    let repairs = fallback
        && bounded
            .iter()
            .all(|pattern| generate::matches_only_utf8(pattern));
    let as_matched = |line: &[u8]| {
        if repairs {
            repaired(content(line))
        } else {
            content(line).to_vec()
        }
    };

    let mut expected = Vec::new();
    let mut by_line = Vec::new();
    let mut offset = 0;
    for (number, line) in (1..).zip(text.split_inclusive(|&byte| byte == b'\n')) {
        let known = by_line.len();
        let matched = as_matched(line);
        by_line.extend(
            (0..oracles.len())
                .filter(|&pattern| oracles[pattern].is_match(&matched))
                .map(|pattern| (offset, pattern)),
        );
        expected.extend((by_line.len() > known).then(|| (number, offset as u64, line.to_vec())));
        offset += line.len();
    }

    for way in super::some_ways(choices, Way::for_lines()) {
        let story = || {
            format!(
                "{patterns:?}, {extent:?}, {case:?}, fallback {fallback}, {way:?}, on \"{}\"",
                text.escape_ascii()
            )
        };
        let scanner = match way
            .scanner(
                ScannerBuilder::new(&patterns)
                    .extent(extent)
                    .case(case)
                    .windows_1252_fallback(fallback),
            )
            .build()
        {
            Err(_) if way.is_eager() => continue,
            built => built.unwrap_or_else(|error| panic!("{error}: {}", story())),
        };
        let size = choices
            .pick(&[1, 7, 100, 5000, 1 << 20, 1 << 20, 1 << 20, 1 << 20])
            .max(text.len() / 50);
        let chunks = if choices.one_in(3) {
            Chunks::of_reader(Trickle(&text, choices.pick(&[1, 13, 1 << 20])))
        } else {
            Chunks::of_slice(&text)
        };
        let mut found = Vec::new();
        let scanned = scanner.scan(
            chunks.size(size).threads(choices.pick(&[1, 1, 1, 3])),
            |line| {
                found.push((line.number(), line.offset(), line.bytes().to_vec()));
                ControlFlow::Continue(())
            },
        );
        scanned.unwrap();
        assert_same(&found, &expected, || {
            format!("in chunks of {size}: {}", story())
        });
        assert_same(
            &scanner
                .searcher()
                .patterns_by_line(&text)
                .collect::<Vec<_>>(),
            &by_line,
            story,
        );

        for (_, _, line) in expected.iter().take(4) {
            let matched = as_matched(line);
            let mut found = Vec::new();
            // Each match is known by the text before it and its own, which do not depend on the repair.
            let parts = |text: &[u8], span: Range<usize>| {
                [0..span.start, span].map(|part| {
                    if repairs {
                        repaired(&text[part])
                    } else {
                        text[part].to_vec()
                    }
                })
            };
            scanner
                .searcher()
                .captures(content(line), |pattern, groups| {
                    found.push((pattern, parts(line, groups.get_match().range())))
                });
            let splits_character =
                |at| str::from_utf8(&matched).is_ok_and(|line| !line.is_char_boundary(at));
            let merged = merged_matches(&oracles, &matched)
                .into_iter()
                .filter(|(_, span)| !span.is_empty() || !splits_character(span.start));
            assert_same(
                &found,
                &merged
                    .map(|(pattern, span)| (pattern, parts(&matched, span)))
                    .collect::<Vec<_>>(),
                story,
            );
            assert!(scanner.searcher().is_match(content(line)), "{}", story());
        }
    }
    true
}

#[test]
fn scanner_agrees_with_a_plain_search() {
    super::seeded(200, scanner_vs_plain_search);
}
