//! A set against its patterns, one by one.

use super::Choices;
use super::generate::{self, Bytes};
use flatdfa::bytes::{RegexSet, RegexSetBuilder};
use flatdfa::probe::Way;
use regex::bytes::Regex;
use std::ops::Range;

/// From each position the leftmost match of any pattern, and of those the earliest pattern's.
pub(super) fn merged_matches(oracles: &[Regex], text: &[u8]) -> Vec<(usize, Range<usize>)> {
    let mut merged = Vec::<(usize, Range<usize>)>::new();
    let mut from = 0;
    let mut next: Vec<_> = oracles.iter().map(|oracle| oracle.find(text)).collect();
    while let Some((pattern, found)) = (0..)
        .zip(&next)
        .filter_map(|(pattern, found)| Some((pattern, (*found)?)))
        .min_by_key(|(_, found)| found.start())
    {
        from = from.max(found.end() + usize::from(found.is_empty()));
        if !found.is_empty() || merged.last().is_none_or(|last| last.1.end != found.end()) {
            merged.push((pattern, found.range()));
        }
        for (next, oracle) in next
            .iter_mut()
            .zip(oracles)
            .filter(|(next, _)| next.is_some_and(|found| found.start() < from))
        {
            *next = (from <= text.len())
                .then(|| oracle.find_at(text, from))
                .flatten();
        }
    }
    merged
}

pub fn set_vs_its_patterns(choices: &mut Choices<'_>) -> bool {
    let patterns = generate::patterns(choices);
    let Ok(oracles) = patterns
        .iter()
        .map(|pattern| Regex::new(pattern))
        .collect::<Result<Vec<_>, _>>()
    else {
        return false;
    };
    let some = choices.below(patterns.len() + 1);
    let text = generate::text(choices, &patterns[some..], Bytes::Any);
    let from = choices.below(text.len() + 1);
    let matching = |from| {
        (0..oracles.len())
            .filter(|&index| oracles[index].find_at(&text, from).is_some())
            .collect::<Vec<_>>()
    };
    let all = matching(0);
    let later = matching(from);
    let merged = merged_matches(&oracles, &text);

    for way in super::some_ways(choices, Way::for_sets()) {
        let case = || format!("{patterns:?}, {way:?}, on \"{}\"", text.escape_ascii());
        let set = match way.set(&mut RegexSetBuilder::new(&patterns)).build() {
            Err(_) if way.is_eager() => continue,
            Ok(set) if way.is_eager() => RegexSet::from_bytes(&set.to_bytes()).unwrap(),
            built => built.unwrap_or_else(|error| panic!("{error}: {}", case())),
        };
        assert_eq!(set.is_match(&text), !all.is_empty(), "{}", case());
        assert_eq!(
            set.matches(&text).iter().collect::<Vec<_>>(),
            all,
            "{}",
            case()
        );
        assert_eq!(
            set.matches_at(&text, from).iter().collect::<Vec<_>>(),
            later,
            "from {from}: {}",
            case()
        );
        assert_eq!(
            set.find_iter(&text)
                .map(|found| (found.pattern(), found.range()))
                .collect::<Vec<_>>(),
            merged,
            "{}",
            case()
        );
    }
    true
}

#[test]
fn sets_agree_with_their_patterns() {
    super::seeded(300, set_vs_its_patterns);
}
