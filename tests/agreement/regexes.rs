//! Every engine against the `regex` crate: spans and groups, in parallel, streamed, and after loading.

use super::generate::{self, Bytes};
use super::{Choices, assert_same};
use flatdfa::bytes::{Regex, RegexBuilder};
use flatdfa::probe::Way;
use rayon::prelude::*;
use std::ops::Range;

/// The spans of all groups of all matches, whichever crate found them.
macro_rules! all_groups {
    ($regex:expr, $text:expr) => {
        $regex
            .captures_iter($text)
            .map(|found| {
                found
                    .iter()
                    .map(|group| group.map(|group| group.range()))
                    .collect::<Vec<_>>()
            })
            .collect::<Vec<_>>()
    };
}

pub fn regex_vs_oracle(choices: &mut Choices<'_>) -> bool {
    let pattern = generate::pattern(choices);
    let Ok(oracle) = regex::bytes::Regex::new(&pattern) else {
        return false;
    };
    let text = generate::text(choices, std::slice::from_ref(&pattern), Bytes::Any);
    let spans: Vec<_> = oracle.find_iter(&text).map(|found| found.range()).collect();
    let front = &text[..text.len().min(500)];
    let groups = all_groups!(oracle, front);
    let from = choices.below(text.len() + 1);

    for way in super::some_ways(choices, Way::all()) {
        let case = || format!("{pattern:?}, {way:?}, on \"{}\"", text.escape_ascii());
        let mut regex = match way.regex(&mut RegexBuilder::new(&pattern)).build() {
            Err(_) if way.is_eager() => continue,
            built => built.unwrap_or_else(|error| panic!("{error}: {}", case())),
        };
        if way.is_eager() {
            regex = Regex::from_bytes(&regex.to_bytes()).unwrap();
        }
        assert_same_spans(choices, &regex, &text, &spans, case);
        assert_eq!(all_groups!(regex, front), groups, "groups of {}", case());
        assert_eq!(
            regex
                .captures(front)
                .map(|found| found
                    .iter()
                    .map(|group| group.map(|group| group.range()))
                    .collect())
                .as_ref(),
            groups.first(),
            "first groups of {}",
            case()
        );
        let expected = oracle.find_at(&text, from).map(|found| found.range());
        assert_eq!(
            regex.find_at(&text, from).map(|found| found.range()),
            expected,
            "from {from}: {}",
            case()
        );
        let shortest = regex.shortest_match_at(&text, from);
        assert!(
            shortest.is_some() == expected.is_some() && shortest <= expected.map(|span| span.end),
            "from {from}: {}",
            case()
        );
    }
    true
}

/// Asserts that every way to ask for all matches gives `expected`.
pub(super) fn assert_same_spans(
    choices: &mut Choices<'_>,
    regex: &Regex,
    text: &[u8],
    expected: &[Range<usize>],
    case: impl Fn() -> String,
) {
    assert_same(
        &regex
            .find_iter(text)
            .map(|found| found.range())
            .collect::<Vec<_>>(),
        expected,
        &case,
    );
    assert_eq!(
        regex.find_iter(text).count(),
        expected.len(),
        "count of {}",
        case()
    );
    let in_parallel: Vec<_> = regex
        .par_find_iter(text)
        .map(|found| found.range())
        .collect();
    assert_same(&in_parallel, expected, || {
        format!("in parallel: {}", case())
    });

    let mut stream = regex.stream();
    let mut found = Vec::new();
    let size = choices.pick(&[1, 2, 7, 100, 9000]);
    let mut note = |span: Range<u64>| found.push(span.start as usize..span.end as usize);
    text.chunks(size)
        .for_each(|piece| stream.feed(piece, &mut note).unwrap());
    stream.finish(note).unwrap();
    assert_same(&found, expected, || {
        format!("streamed by {size}: {}", case())
    });
}

pub fn text_regex_vs_oracle(choices: &mut Choices<'_>) -> bool {
    let pattern = generate::pattern(choices);
    let Ok(oracle) = regex::Regex::new(&pattern) else {
        assert!(
            flatdfa::Regex::new(&pattern).is_err(),
            "{pattern:?} should be refused"
        );
        return false;
    };
    let text = String::from_utf8(generate::text(
        choices,
        std::slice::from_ref(&pattern),
        Bytes::Utf8,
    ))
    .unwrap();
    let way = choices.pick(&Way::all());
    let Ok(regex) = way
        .text_regex(&mut flatdfa::RegexBuilder::new(&pattern))
        .build()
    else {
        return false;
    };
    let case = format!("{pattern:?}, {way:?}, on {text:?}");
    assert_eq!(
        all_groups!(regex, &text),
        all_groups!(oracle, &text),
        "{case}"
    );
    assert_eq!(
        regex.is_match(&text),
        oracle.find(&text).is_some(),
        "{case}"
    );
    let in_parallel: Vec<_> = regex
        .par_find_iter(&text)
        .map(|found| found.range())
        .collect();
    assert!(
        in_parallel
            .into_iter()
            .eq(oracle.find_iter(&text).map(|found| found.range())),
        "{case}"
    );
    true
}

/// The oracle here is the definition: at the leftmost start, the last end at which there is a match.
pub fn longest_vs_definition(choices: &mut Choices<'_>) -> bool {
    use regex_automata::nfa::thompson::{self, pikevm::PikeVM};
    use regex_automata::{Anchored, Input, MatchKind, util::syntax};

    let pattern = generate::pattern(choices);
    let mut builder = PikeVM::builder();
    builder
        .configure(PikeVM::config().match_kind(MatchKind::All))
        .syntax(syntax::Config::new().utf8(false))
        .thompson(thompson::Config::new().utf8(false));
    let Ok(oracle) = builder.build(&pattern) else {
        return false;
    };
    let mut text = generate::text(choices, std::slice::from_ref(&pattern), Bytes::Any);
    text.truncate(600);

    let mut cache = oracle.create_cache();
    let mut expected = Vec::<Range<usize>>::new();
    let mut from = 0;
    while let Some(span) = (from..=text.len()).find_map(|start| {
        oracle.find(
            &mut cache,
            Input::new(&text).range(start..).anchored(Anchored::Yes),
        )
    }) {
        from = span.end() + usize::from(span.is_empty());
        if !span.is_empty() || expected.last().is_none_or(|last| last.end != span.end()) {
            expected.push(span.range());
        }
    }
    let mut groups = None;
    for way in super::some_ways(choices, Way::for_longest()) {
        let Ok(regex) = way
            .regex(RegexBuilder::new(&pattern).leftmost_longest(true))
            .build()
        else {
            continue;
        };
        let case = || format!("{pattern:?}, {way:?}, on \"{}\"", text.escape_ascii());
        assert_same_spans(choices, &regex, &text, &expected, case);
        let found = all_groups!(regex, &text);
        assert_eq!(
            groups.get_or_insert_with(|| found.clone()),
            &found,
            "groups of {}",
            case()
        );
    }
    true
}

#[test]
fn bytes_agree_with_the_regex_crate() {
    super::seeded(600, regex_vs_oracle);
}

#[test]
fn text_agrees_with_the_regex_crate() {
    super::seeded(2000, text_regex_vs_oracle);
}

#[test]
fn longest_matches_agree_with_their_definition() {
    super::seeded(400, longest_vs_definition);
}

#[test]
fn searches_that_read_far_ahead_agree() {
    let mut choices = Choices::seeded(1);
    let mut cases = Vec::new();
    for pattern in [
        ".*[^A-Z]|[A-Z]",
        "A(?:[AB]{2})*c|[AB]",
        r"(?:AB|B|A)*\bc|A+?B?",
        "(?s)A.*c|B",
    ] {
        for ending in ["", "c", " c", "\nABc"] {
            let text = [
                choices.several(300, 400, |choices| choices.pick(b"AB")),
                ending.into(),
            ]
            .concat()
            .repeat(2);
            let expected: Vec<_> = regex::bytes::Regex::new(pattern)
                .unwrap()
                .find_iter(&text)
                .map(|found| found.range())
                .collect();
            cases.extend(
                Way::all()
                    .into_iter()
                    .map(|way| (pattern, ending, text.clone(), expected.clone(), way)),
            );
        }
    }
    for (pattern, ending, text, expected, way) in crate::scale::sample(cases) {
        let regex = way.regex(&mut RegexBuilder::new(pattern)).build().unwrap();
        assert_same_spans(&mut choices, &regex, &text, &expected, || {
            format!("{pattern} before {ending:?}, {way:?}")
        });
    }
}

#[test]
fn group_keeps_its_last_repeat_when_the_match_falls_back() {
    assert_eq!(
        all_groups!(flatdfa::Regex::new(r"^(a)*\B").unwrap(), "aaaaaa "),
        [[Some(0..5), Some(4..5)]]
    );
    assert_eq!(
        Regex::new(r"^(a)*\B")
            .unwrap()
            .captures(b"aaaaaa ")
            .unwrap()
            .get(1)
            .unwrap()
            .range(),
        4..5
    );
}
