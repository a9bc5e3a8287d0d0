//! The `regex` crate's own tests (its `testdata` folder), on every engine and through every API.
//!
//! `FLATDFA_REGEX_SUITE=path/to/testdata cargo test --lib regex_suite -- --ignored --nocapture`

use flatdfa::probe::Way;
use flatdfa::{RegexBuilder, bytes};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;
use toml::Value;

type Span = Range<usize>;

struct Case<'a> {
    name: String,
    table: &'a Value,
    patterns: Vec<&'a str>,
    haystack: Vec<u8>,
    from: usize,
    /// For each match: its pattern, and the spans of as many groups as the case lists.
    expected: Vec<(usize, Vec<Option<Span>>)>,
}

fn span(value: &Value) -> Option<Span> {
    let end = |index: usize, key: &str| {
        value
            .get(index)
            .or(value.get(key))?
            .as_integer()
            .map(|at| at as usize)
    };
    Some(end(0, "start")?..end(1, "end")?)
}

fn unescape(text: &str) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut rest = text.as_bytes();
    while let Some(&byte) = rest.first() {
        let hex = rest
            .get(2..4)
            .and_then(|digits| u8::from_str_radix(str::from_utf8(digits).ok()?, 16).ok());
        let (byte, len) = match (rest, hex) {
            ([b'\\', b'x', ..], Some(byte)) => (byte, 4),
            ([b'\\', b'n', ..], _) => (b'\n', 2),
            ([b'\\', b'r', ..], _) => (b'\r', 2),
            ([b'\\', b't', ..], _) => (b'\t', 2),
            ([b'\\', b'0', ..], _) => (0, 2),
            ([b'\\', b'\\', ..], _) => (b'\\', 2),
            _ => (byte, 1),
        };
        bytes.push(byte);
        rest = &rest[len..];
    }
    bytes
}

macro_rules! configured {
    ($case:expr, $builder:expr) => {
        $builder
            .case_insensitive($case.flag("case-insensitive", false))
            .unicode($case.flag("unicode", true))
            .line_terminator(unescape($case.word("line-terminator", "\n"))[0])
            .dfa_size_limit(1 << 28)
    };
}

/// The groups of each match by `captures_at`, which also serves the cases that are anchored or start late.
macro_rules! successive {
    ($case:expr, $regex:expr, $haystack:expr) => {{
        let mut found = Vec::<Vec<Option<Span>>>::new();
        let mut from = $case.from;
        while let Some(groups) = (from <= $haystack.len())
            .then(|| $regex.captures_at($haystack, from))
            .flatten()
        {
            let whole = groups.get_match();
            if $case.flag("anchored", false) && whole.start() != from {
                break;
            } else if whole.is_empty()
                && found
                    .last()
                    .is_some_and(|last| last[0].as_ref().unwrap().end == whole.end())
            {
                from += 1;
            } else {
                from = whole.end();
                found.push(
                    groups
                        .iter()
                        .map(|group| group.map(|group| group.range()))
                        .collect(),
                );
            }
        }
        found
    }};
}

impl<'a> Case<'a> {
    fn new(file: &str, table: &'a Value) -> Self {
        let strings = |value: &'a Value| {
            value
                .as_array()
                .map_or(vec![value], |all| all.iter().collect())
        };
        let one_match = |value: &Value| {
            let groups = value.get("spans").or(value.get("span")).unwrap_or(value);
            let listed = groups
                .as_array()
                .filter(|all| all.first().is_some_and(Value::is_array));
            let id = value
                .as_integer()
                .or(value.get("id").and_then(Value::as_integer))
                .unwrap_or(0);
            (
                id as usize,
                listed.map_or(vec![span(groups)], |all| all.iter().map(span).collect()),
            )
        };
        let haystack = table["haystack"].as_str().unwrap();
        Self {
            name: format!("{file}/{}", table["name"].as_str().unwrap()),
            table,
            patterns: strings(&table["regex"])
                .into_iter()
                .map(|pattern| pattern.as_str().unwrap())
                .collect(),
            haystack: if table
                .get("unescape")
                .is_some_and(|yes| yes.as_bool() == Some(true))
            {
                unescape(haystack)
            } else {
                haystack.into()
            },
            from: table
                .get("bounds")
                .and_then(span)
                .map_or(0, |bounds| bounds.start),
            expected: table["matches"]
                .as_array()
                .unwrap()
                .iter()
                .map(one_match)
                .collect(),
        }
    }

    fn flag(&self, key: &str, default: bool) -> bool {
        self.table
            .get(key)
            .and_then(Value::as_bool)
            .unwrap_or(default)
    }

    fn word(&self, key: &str, default: &'a str) -> &'a str {
        self.table
            .get(key)
            .and_then(Value::as_str)
            .unwrap_or(default)
    }

    fn is_plain(&self) -> bool {
        self.from == 0 && !self.flag("anchored", false)
    }

    /// Why the API cannot express this case.
    fn obstacle(&self) -> Option<&'static str> {
        let end = self
            .table
            .get("bounds")
            .and_then(span)
            .map_or(self.haystack.len(), |bounds| bounds.end);
        Some(
            match (
                self.word("search-kind", "leftmost"),
                self.word("match-kind", "leftmost-first"),
            ) {
                _ if end < self.haystack.len() => "the search ends before the haystack does",
                _ if self.flag("utf8", true) && str::from_utf8(&self.haystack).is_err() => {
                    "a haystack for str is not UTF-8"
                }
                ("earliest", _) => "earliest matches depend on the engine",
                ("leftmost", "all") => "match kind `all` in a leftmost search",
                ("overlapping", "leftmost-first") => "an overlapping search with preferences",
                ("overlapping", _) if self.flag("anchored", false) => "an anchored set",
                ("leftmost", _) if self.patterns.len() != 1 && !self.is_plain() => {
                    "a set that is anchored or starts late"
                }
                _ => return None,
            },
        )
    }

    /// Compares as much of each match as both sides list.
    fn check(
        &self,
        how: &str,
        way: Way,
        found: impl IntoIterator<Item = (usize, Vec<Option<Span>>)>,
    ) {
        let limit = self
            .table
            .get("match-limit")
            .and_then(Value::as_integer)
            .map_or(usize::MAX, |limit| limit as usize);
        let found: Vec<_> = found.into_iter().take(limit).collect();
        let agree = found.len() == self.expected.len()
            && found
                .iter()
                .zip(&self.expected)
                .all(|(a, b)| a.0 == b.0 && a.1.iter().zip(&b.1).all(|(a, b)| a == b));
        assert!(
            agree,
            "{} {how}, {way:?}: {found:?} in place of {:?}",
            self.name, self.expected
        );
    }

    /// In UTF-8 mode, what `bytes` finds counts unless it is empty and splits a character.
    fn counts(&self, span: &Span) -> bool {
        !self.flag("utf8", true)
            || str::from_utf8(&self.haystack).is_ok_and(|text| text.is_char_boundary(span.start))
    }

    fn check_spans(&self, how: &str, way: Way, spans: impl IntoIterator<Item = Span>) {
        self.check(
            how,
            way,
            spans.into_iter().map(|span| (0, vec![Some(span)])),
        );
    }

    fn run_regex(&self, way: Way) {
        let built = configured!(
            self,
            way.regex(&mut bytes::RegexBuilder::new(self.patterns[0]))
        )
        .build()
        .unwrap();
        for regex in [bytes::Regex::from_bytes(&built.to_bytes()).unwrap(), built] {
            if !self.flag("utf8", true) {
                self.check(
                    "by captures_at",
                    way,
                    successive!(self, regex, &self.haystack[..])
                        .into_iter()
                        .map(|groups| (0, groups)),
                );
            }
            if self.is_plain() {
                let mut stream = regex.stream();
                let mut streamed = Vec::new();
                let mut note =
                    |span: Range<u64>| streamed.push(span.start as usize..span.end as usize);
                self.haystack
                    .iter()
                    .for_each(|&byte| stream.feed(&[byte], &mut note).unwrap());
                stream.finish(note).unwrap();
                let in_parallel = regex
                    .par_find_iter(&self.haystack)
                    .map(|found| found.range())
                    .collect();
                for (how, spans) in [
                    ("streamed", streamed),
                    ("in parallel", in_parallel),
                    (
                        "in order",
                        regex
                            .find_iter(&self.haystack)
                            .map(|found| found.range())
                            .collect(),
                    ),
                ] {
                    self.check_spans(how, way, spans.into_iter().filter(|span| self.counts(span)));
                }
            }
        }
        let (true, Ok(text)) = (self.flag("utf8", true), str::from_utf8(&self.haystack)) else {
            return;
        };
        let built = configured!(
            self,
            way.text_regex(&mut RegexBuilder::new(self.patterns[0]))
        )
        .build()
        .unwrap();
        for regex in [
            flatdfa::Regex::from_bytes(&built.to_bytes()).unwrap(),
            built,
        ] {
            self.check(
                "by captures_at on str",
                way,
                successive!(self, regex, text)
                    .into_iter()
                    .map(|groups| (0, groups)),
            );
            if self.is_plain() {
                assert_eq!(
                    regex.is_match(text),
                    !self.expected.is_empty(),
                    "{}",
                    self.name
                );
                self.check_spans(
                    "in order on str",
                    way,
                    regex.find_iter(text).map(|found| found.range()),
                );
                self.check_spans(
                    "in parallel on str",
                    way,
                    regex
                        .par_find_iter(text)
                        .map(|found| found.range())
                        .collect::<Vec<_>>(),
                );
            }
        }
    }

    fn run_set(&self, way: Way) {
        let saved = configured!(
            self,
            way.set(&mut bytes::RegexSetBuilder::new(&self.patterns))
        )
        .build()
        .unwrap()
        .to_bytes();
        macro_rules! run {
            ($set:expr, $haystack:expr) => {
                if self.word("search-kind", "leftmost") == "overlapping" {
                    let expected: std::collections::BTreeSet<_> =
                        self.expected.iter().map(|found| found.0).collect();
                    assert!(
                        $set.matches_at($haystack, self.from)
                            .into_iter()
                            .eq(expected),
                        "{}, {way:?}",
                        self.name
                    );
                } else {
                    self.check(
                        "as a set",
                        way,
                        $set.find_iter($haystack)
                            .map(|found| (found.pattern(), vec![Some(found.range())])),
                    );
                }
            };
        }
        match str::from_utf8(&self.haystack) {
            Ok(text) if self.flag("utf8", true) => {
                run!(flatdfa::RegexSet::from_bytes(&saved).unwrap(), text)
            }
            _ => run!(bytes::RegexSet::from_bytes(&saved).unwrap(), &self.haystack),
        }
    }
}

#[test]
#[ignore = "needs the regex crate's test data"]
fn regex_suite() {
    let folder =
        std::env::var("FLATDFA_REGEX_SUITE").expect("FLATDFA_REGEX_SUITE must name the folder");
    let mut tally = BTreeMap::<&str, usize>::new();
    for path in std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|kind| kind == "toml"))
    {
        let file: toml::Table = std::fs::read_to_string(&path).unwrap().parse().unwrap();
        for table in file["test"].as_array().unwrap() {
            let case = Case::new(&path.file_stem().unwrap().to_string_lossy(), table);
            *tally
                .entry(case.obstacle().unwrap_or_default())
                .or_default() += 1;
            for way in Way::all().into_iter().filter(|_| case.obstacle().is_none()) {
                if case.patterns.len() == 1 && case.word("search-kind", "leftmost") == "leftmost" {
                    case.run_regex(way)
                } else {
                    case.run_set(way)
                }
            }
        }
    }
    let passed = tally.remove("").unwrap_or(0);
    println!(
        "{passed} cases passed in each of {} ways (overlapping cases: only which patterns match)",
        Way::all().len()
    );
    tally
        .iter()
        .for_each(|(reason, count)| println!("{count:4} left out: {reason}"));
    assert!(passed > 0);
}
