//! Every kernel, filter, chunk size and cut of a stream, against a plain search line by line.

use super::Choices;
use super::generate::{self, Bytes};
use flatdfa::probe::Way;
use flatdfa::scan::{Chunks, Extent, ScannerBuilder};
use regex::bytes::Regex;
use std::io::Read;
use std::ops::ControlFlow;

/// Gives its text a few bytes at a time.
struct Trickle<'a>(&'a [u8], usize);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let len = buffer.len().min(self.1);
        self.0.read(&mut buffer[..len])
    }
}

fn content(line: &[u8]) -> &[u8] {
    line.strip_suffix(b"\r\n").or(line.strip_suffix(b"\n")).unwrap_or(line)
}

pub fn scanner_vs_plain_search(choices: &mut Choices<'_>) -> bool {
    let patterns = if choices.one_in(4) {
        choices.several(2, 3, generate::pattern)
    } else {
        vec![generate::pattern(choices)]
    };
    let (extent, before, after) = choices.pick(&[
        (Extent::Anywhere, "", ""),
        (Extent::Anywhere, "", ""),
        (Extent::Anywhere, "", ""),
        (Extent::Word, r"\b{start-half}", r"\b{end-half}"),
        (Extent::Line, "^", "$"),
    ]);
    // The groups keep the parser from moving a common prefix out of the branches, which can reorder them.
    let branches: Vec<_> = patterns.iter().map(|pattern| format!("({before}(?:{pattern}){after})")).collect();
    let Ok(oracle) = Regex::new(&branches.join("|")) else { return false };
    let text = generate::text(choices, &patterns, Bytes::Any);

    let mut expected = Vec::new();
    let mut offset = 0;
    for (number, line) in (1..).zip(text.split_inclusive(|&byte| byte == b'\n')) {
        if oracle.is_match(content(line)) {
            expected.push((number, offset, line.to_vec()));
        }
        offset += line.len() as u64;
    }

    for way in Way::all() {
        let case = || format!("{patterns:?}, {extent:?}, {way:?}, on \"{}\"", text.escape_ascii());
        let scanner = match way.scanner(ScannerBuilder::new(&patterns).extent(extent)).build() {
            Err(_) if way.is_eager() => continue,
            built => built.unwrap_or_else(|error| panic!("{error}: {}", case())),
        };
        let size = choices.pick(&[1, 7, 100, 5000, 1 << 20, 1 << 20, 1 << 20, 1 << 20]).max(text.len() / 50);
        let chunks = if choices.one_in(3) {
            Chunks::of_reader(Trickle(&text, choices.pick(&[1, 13, 1 << 20])))
        } else {
            Chunks::of_slice(&text)
        };
        let mut found = Vec::new();
        let scanned = scanner.scan(chunks.size(size).threads(choices.pick(&[1, 1, 1, 3])), |line| {
            found.push((line.number(), line.offset(), line.bytes().to_vec()));
            ControlFlow::Continue(())
        });
        assert!(scanned.is_ok() && found == expected, "lines differ in chunks of {size}: {}", case());

        for (_, _, line) in expected.iter().take(5) {
            let mut spans = Vec::new();
            scanner.searcher().matches(content(line), |span| spans.push(span));
            let splits_character =
                |at| str::from_utf8(content(line)).is_ok_and(|line| !line.is_char_boundary(at));
            let expected = oracle
                .find_iter(content(line))
                .filter(|found| !found.is_empty() || !splits_character(found.start()));
            assert_eq!(spans, expected.map(|found| found.range()).collect::<Vec<_>>(), "{}", case());
        }
    }
    true
}

#[test]
fn scanner_agrees_with_a_plain_search() {
    super::seeded(800, scanner_vs_plain_search);
}
