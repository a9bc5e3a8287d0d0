//! The records of a log and their fields, against the `regex` crate on each line.

use super::Choices;
use super::fields::{lines, pattern};
use flatdfa::logs::{Event, QueryBuilder, Source};
use flatdfa::scan::ScannerBuilder;
use std::collections::BTreeSet;
use std::ops::ControlFlow::Continue;

/// Each field comes from the first match in which it takes part.
pub fn records_vs_regex(choices: &mut Choices<'_>) -> bool {
    let pattern = pattern(choices);
    let is_unicode = regex::Regex::new(&pattern).is_ok();
    let oracle = regex::bytes::RegexBuilder::new(&pattern)
        .unicode(is_unicode)
        .build();
    let scanner = ScannerBuilder::new([&pattern]).unicode(is_unicode).build();
    let (Ok(oracle), Ok(scanner)) = (oracle, scanner) else {
        return false;
    };
    let plain = |line: &Vec<u8>| {
        String::from_utf8_lossy(line)
            .replace(|one: char| one.is_control() || one == '\u{feff}', "-")
    };
    let lines: Vec<_> = lines(choices, &pattern).iter().map(plain).collect();
    let mut log = String::new();
    let mut expected = Vec::new();
    for (number, line) in (1..).zip(lines.iter().cycle().take(3 * lines.len())) {
        let is_whole = |found: &regex::bytes::Captures<'_>| {
            !is_unicode || line.is_char_boundary(found.get_match().start())
        };
        let matches: Vec<_> = oracle
            .captures_iter(line.as_bytes())
            .filter(is_whole)
            .collect();
        let field = |name| {
            Some((
                name,
                matches
                    .iter()
                    .find_map(|found| found.name(name))?
                    .as_bytes(),
            ))
        };
        if !matches.is_empty() {
            let fields = shown(oracle.capture_names().flatten().filter_map(field));
            expected.push((number, log.len() as u64, line.as_bytes().to_vec(), fields));
        }
        log += line;
        log += choices.pick(&["\n", "\n", "\n", "\r\n"]);
    }
    let query = QueryBuilder::new(scanner).build().expect("it is compiled");
    let mut found = Vec::new();
    query.scan(
        Source::slice(&log)
            .threads(1)
            .chunk_size(choices.pick(&[1 << 16, 1000])),
        |event| {
            if let Event::Found(record) = event {
                found.push((
                    record.line(),
                    record.offset(),
                    record.text().to_vec(),
                    shown(record.fields()),
                ));
            }
            Continue(())
        },
    );
    super::assert_same(&found, &expected, || format!("{pattern} in {log:?}"));
    true
}

fn shown<'a>(fields: impl Iterator<Item = (&'a str, &'a [u8])>) -> BTreeSet<String> {
    fields
        .map(|(name, text)| format!("{name}={}", text.escape_ascii()))
        .collect()
}

#[test]
fn records_agree_with_the_regex_crate() {
    super::seeded(1000, records_vs_regex);
}
