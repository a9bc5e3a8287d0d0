//! Look-around, atomic groups and their kin, against the [plain](super::plain) backtracker.

use super::plain::{self, Greed, Plain, Spans, Tree, Unit};
use super::{Choices, assert_same};
use flatdfa::bytes::{Regex, RegexBuilder, RegexSetBuilder};
use flatdfa::probe::Way;
use flatdfa::scan::ScannerBuilder;
use flatdfa::{Dialect, Error};

const A: Tree = Tree::One("a", |unit| unit == 'a');
const NOT_A: Tree = Tree::One("[^a]", |unit| unit != 'a');
const ONES: [Tree; 10] = [
    A,
    A,
    NOT_A,
    Tree::One("b", |unit| unit == 'b'),
    Tree::One("b", |unit| unit == 'b'),
    Tree::One("é", |unit| unit == 'é'),
    Tree::One(" ", |unit| unit == ' '),
    Tree::One(".", |unit| unit != '\n'),
    Tree::One("[ab]", |unit| matches!(unit, 'a' | 'b')),
    Tree::One(r"[b€\n]", |unit| matches!(unit, 'b' | '€' | '\n')),
];
const PLACES: [Tree; 6] = [
    Tree::Place("^", |before, _| before.is_empty()),
    Tree::Place(r"\z", |_, after| after.is_empty()),
    Tree::Place("$", |_, after| matches!(after, [] | [Some('\n')])),
    Tree::Place("(?m:^)", |before, after| {
        matches!((before, after), ([], _) | ([.., Some('\n')], [_, ..]))
    }),
    Tree::Place("(?m:$)", |_, after| matches!(after, [] | [Some('\n'), ..])),
    Tree::Place(r"\b", |before, after| {
        is_word(before.last()) != is_word(after.first())
    }),
];
const COUNTS: [(usize, Option<usize>); 9] = [
    (0, None),
    (0, None),
    (1, None),
    (1, None),
    (0, Some(1)),
    (2, Some(2)),
    (1, Some(3)),
    (2, None),
    (0, Some(70)),
];
const GREEDS: [Greed; 4] = [Greed::Greedy, Greed::Greedy, Greed::Lazy, Greed::Possessive];
const PIECES: [&[u8]; 12] = [
    b"a",
    b"a",
    b"a",
    b"b",
    b"b",
    b"ab",
    b" ",
    b"\n",
    "é".as_bytes(),
    "€".as_bytes(),
    b"\xff",
    b"x",
];

fn is_word(unit: Option<&Unit>) -> bool {
    matches!(unit, Some(Some(character)) if character.is_alphabetic())
}

fn tree(choices: &mut Choices<'_>, depth: usize) -> Tree {
    let sub = |choices: &mut Choices<'_>| Box::new(tree(choices, depth - 1));
    match if depth == 0 {
        choices.below(7)
    } else {
        3 + choices.below(26)
    } {
        0..=5 => ONES[choices.below(ONES.len())].clone(),
        6 => PLACES[choices.below(PLACES.len())].clone(),
        7..=11 => Tree::Row(choices.several(2, 3, |choices| *sub(choices))),
        12..=14 => Tree::Choice(choices.several(2, 3, |choices| {
            if choices.one_in(8) {
                Tree::Row(Vec::new())
            } else {
                *sub(choices)
            }
        })),
        15..=19 => {
            let (min, max) = choices.pick(&COUNTS[..COUNTS.len() - usize::from(depth > 1)]);
            Tree::Repeat(sub(choices), min, max, choices.pick(&GREEDS))
        }
        20..=21 => Tree::Group(0, sub(choices)),
        22 => Tree::Atomic(sub(choices)),
        23..=24 => Tree::Ahead(!choices.one_in(3), sub(choices)),
        25..=26 => {
            // `(?:(?!text).)*` and its kin, of which some have a group.
            let mut turn = Tree::Row(vec![
                Tree::Ahead(false, sub(choices)),
                ONES[choices.below(ONES.len())].clone(),
            ]);
            if choices.one_in(2) {
                turn = Tree::Group(0, turn.into());
            }
            let (min, max) = choices.pick(&COUNTS[..COUNTS.len() - 1]);
            Tree::Repeat(turn.into(), min, max, choices.pick(&GREEDS))
        }
        _ => Tree::Behind(!choices.one_in(3), sub(choices)),
    }
}

/// With the number of its groups.
pub fn pattern(choices: &mut Choices<'_>) -> (Tree, usize) {
    let depth = 1 + choices.below(4);
    let mut pieces = choices.several(1, 3, |choices| tree(choices, depth));
    if choices.one_in(6) {
        pieces.insert(choices.below(pieces.len() + 1), Tree::KeepOut);
    }
    Tree::Row(pieces).numbered()
}

/// As [`pattern`], now and then with a branch that leaves text out, or with a window in front.
fn lone_pattern(choices: &mut Choices<'_>) -> (Tree, usize) {
    let (main, _) = pattern(choices);
    let front = match choices.below(8) {
        0 => {
            let skipped = Tree::Row(vec![tree(choices, 2), Tree::Skip]);
            Tree::Choice(vec![skipped, tree(choices, 1)])
        }
        1 => {
            let greed = choices.pick(&GREEDS);
            let class = choices.pick(&[2, 7]);
            Tree::Repeat(ONES[class].clone().into(), choices.below(3), Some(5), greed)
        }
        _ => Tree::Row(Vec::new()),
    };
    let whole = match choices.below(2) {
        0 if matches!(front, Tree::Choice(_)) => Tree::Choice(vec![front, main]),
        _ => Tree::Row(vec![front, main]),
    };
    whole.numbered()
}

pub fn text(choices: &mut Choices<'_>) -> Vec<u8> {
    let most = choices.pick(&[3, 10, 10, 30, 150]);
    let kinds = choices.pick(&[4, 6, 9, 12, 12]);
    choices
        .several(0, most, |choices| choices.pick(&PIECES[..kinds]))
        .concat()
}

/// `None` for what is refused by name.
fn built<T>(result: Result<T, Error>) -> Option<T> {
    let is_named = |message: &str| {
        message.contains("look-behind of varying") || message.contains("cannot be used with")
    };
    match result {
        Err(Error::Syntax(message)) if is_named(&message) => None,
        Err(Error::TableTooBig(_)) => None,
        other => Some(other.unwrap()),
    }
}

fn groups_in(regex: &Regex, groups: usize, text: &[u8]) -> Vec<Spans> {
    let spans = |found: flatdfa::bytes::Captures<'_>| {
        (0..groups)
            .map(|group| Some(found.get(group)?.range()))
            .collect()
    };
    regex.captures_iter(text).map(spans).collect()
}

fn expected_groups(pattern: &(Tree, usize), text: &[u8]) -> Option<Vec<Spans>> {
    let plain = Plain::new(text);
    let all = plain::all(text.len(), |from| {
        plain
            .find(pattern, from)
            .map(|(start, spans)| (start, spans, ()))
    });
    (!plain.is_spent()).then(|| all.into_iter().map(|(spans, ())| spans).collect())
}

/// Without marks, a pattern has empty matches within characters as well, as in the `regex` crate.
fn has_other_empty_matches(regex: &Regex, text: &[u8]) -> bool {
    regex.find_iter(text).any(|found| {
        found.is_empty()
            && text
                .get(found.end())
                .is_some_and(|byte| byte & 0xc0 == 0x80)
    }) && RegexBuilder::new(regex.as_str())
        .dialect(Dialect::Perl)
        .engine(flatdfa::Engine::Lazy)
        .build()
        .is_ok()
}

pub fn regex_vs_plain(choices: &mut Choices<'_>) -> bool {
    let pattern = lone_pattern(choices);
    let text = text(choices);
    let written = pattern.0.to_string();
    let plain = Plain::new(&text);
    let from = choices.pick(&plain.offsets);
    let later = plain
        .find(&pattern, from)
        .and_then(|(_, spans)| spans[0].clone());
    let Some(groups) = expected_groups(&pattern, &text).filter(|_| !plain.is_spent()) else {
        return false;
    };
    let spans: Vec<_> = groups.iter().filter_map(|spans| spans[0].clone()).collect();
    for way in super::some_ways(choices, Way::all()) {
        let case = || format!("{written}, {way:?}, on \"{}\"", text.escape_ascii());
        let Some(regex) = built(
            way.regex(RegexBuilder::new(&written).dialect(Dialect::Perl))
                .build(),
        ) else {
            continue;
        };
        if has_other_empty_matches(&regex, &text) {
            return false;
        }
        assert_same(&groups_in(&regex, pattern.1, &text), &groups, case);
        // The same question several times over makes the next match expected.
        for _ in 0..4 {
            let first = regex.captures(&text).map(|found| found.get_match().range());
            assert_eq!(first.as_ref(), spans.first(), "{}", case());
        }
        super::regexes::assert_same_spans(choices, &regex, &text, &spans, case);
        assert_eq!(
            regex.find_at(&text, from).map(|found| found.range()),
            later,
            "from {from}: {}",
            case()
        );
        assert_eq!(
            regex.is_match_at(&text, from),
            later.is_some(),
            "from {from}: {}",
            case()
        );
    }
    true
}

pub fn set_vs_plain(choices: &mut Choices<'_>) -> bool {
    let patterns = choices.several(1, 4, pattern);
    let mut text = text(choices);
    text.retain(u8::is_ascii);
    let written: Vec<_> = patterns.iter().map(|(tree, _)| tree.to_string()).collect();
    let matching = |text: &[u8], from| {
        let plain = Plain::new(text);
        let all: Vec<_> = (0..patterns.len())
            .filter(|&number| plain.find(&patterns[number], from).is_some())
            .collect();
        (!plain.is_spent()).then_some(all)
    };
    let merged = |text: &[u8]| {
        let plain = Plain::new(text);
        let all = plain::all(text.len(), |from| {
            let each = patterns
                .iter()
                .zip(0usize..)
                .filter_map(|(pattern, number)| {
                    plain
                        .find(pattern, from)
                        .map(|(start, spans)| (start, spans, number))
                });
            each.min_by_key(|&(start, _, number)| (start, number))
        });
        (!plain.is_spent()).then_some(all)
    };
    let from = choices.below(text.len() + 1);
    let lines: Vec<_> = text
        .split_inclusive(|&byte| byte == b'\n')
        .map(|line| line.strip_suffix(b"\n").unwrap_or(line))
        .collect();
    let of_lines: Option<Vec<_>> = lines
        .iter()
        .map(|line| matching(line, 0).zip(merged(line)))
        .collect();
    let (Some(of_lines), Some(later), Some(all)) = (of_lines, matching(&text, from), merged(&text))
    else {
        return false;
    };

    for way in super::some_ways(choices, Way::for_sets()) {
        let case = || format!("{written:?}, {way:?}, on \"{}\"", text.escape_ascii());
        let Some(set) = built(
            way.set(RegexSetBuilder::new(&written).dialect(Dialect::Perl))
                .build(),
        ) else {
            continue;
        };
        assert_eq!(
            set.matches_at(&text, from).iter().collect::<Vec<_>>(),
            later,
            "from {from}: {}",
            case()
        );
        let found: Vec<_> = set
            .find_iter(&text)
            .map(|found| (Some(found.range()), found.pattern()))
            .collect();
        assert_same(
            &found,
            &all.iter()
                .map(|(spans, number)| (spans[0].clone(), *number))
                .collect::<Vec<_>>(),
            case,
        );

        let Ok(scanner) = way
            .scanner(ScannerBuilder::new(&written).dialect(Dialect::Perl))
            .build()
        else {
            continue;
        };
        let mut searcher = scanner.searcher();
        let by_line: Vec<_> = searcher
            .patterns_by_line(&text)
            .map(|(_, pattern)| pattern)
            .collect();
        assert_same(
            &by_line,
            &of_lines
                .iter()
                .flat_map(|(matching, _)| matching.clone())
                .collect::<Vec<_>>(),
            case,
        );
        assert_eq!(
            searcher.count(&text),
            of_lines
                .iter()
                .filter(|(matching, _)| !matching.is_empty())
                .count(),
            "{}",
            case()
        );
        for (line, (_, expected)) in lines.iter().zip(&of_lines) {
            let mut found = Vec::new();
            searcher.captures(line, |number, groups| {
                found.push((
                    (0..patterns[number].1)
                        .map(|group| Some(groups.get(group)?.range()))
                        .collect(),
                    number,
                ));
            });
            assert_same(&found, expected, case);
        }
    }
    true
}

/// Selects lines of any bytes with look-around compiled into the NFA, by the lazy and the eager DFA
/// and by lanes.
pub fn lines_vs_plain(choices: &mut Choices<'_>) -> bool {
    let pattern = lone_pattern(choices);
    let written = pattern.0.to_string();
    let mut text = choices.several(1, 6, text).join(&b'\n');
    text.push(b'\n');
    let mut expected = Vec::new();
    let mut start = 0;
    for line in text.split_inclusive(|&byte| byte == b'\n') {
        let plain = Plain::new(&line[..line.len() - 1]);
        if plain.find(&pattern, 0).is_some() {
            expected.push(start);
        }
        if plain.is_spent() {
            return false;
        }
        start += line.len();
    }
    // Without look-around, a pattern has empty matches within characters as well.
    if !["(?=", "(?!", "(?<"]
        .iter()
        .any(|opening| written.contains(opening))
    {
        return false;
    }
    for way in super::some_ways(choices, Way::for_lookaround()) {
        let mut builder = ScannerBuilder::new([&written]);
        if let Ok(scanner) = way.scanner(builder.dialect(Dialect::Perl)).build() {
            let found: Vec<_> = scanner
                .searcher()
                .lines(&text)
                .map(|line| line.start)
                .collect();
            assert_same(&found, &expected, || {
                format!("{written}, {way:?}, on \"{}\"", text.escape_ascii())
            });
        }
    }
    true
}

#[test]
fn lines_with_look_around_in_the_nfa_agree_with_a_plain_backtracker() {
    super::seeded(1500, |choices| (0..4).any(|_| lines_vs_plain(choices)));
}

#[test]
fn regexes_agree_with_a_plain_backtracker() {
    super::seeded(3000, regex_vs_plain);
}

#[test]
fn sets_and_scanners_agree_with_a_plain_backtracker() {
    super::seeded(400, set_vs_plain);
}

#[test]
fn every_small_pattern_agrees_on_every_short_text_exhaustively() {
    use rayon::prelude::*;

    let most = std::env::var("FLATDFA_EXHAUSTIVE")
        .map_or(3, |size| size.parse().expect("a whole number"))
        + 1;
    let wrappers: [fn(Box<Tree>) -> Tree; 9] = [
        |sub| Tree::Repeat(Tree::Group(0, sub).into(), 0, None, Greed::Greedy),
        |sub| Tree::Repeat(sub, 1, None, Greed::Lazy),
        |sub| Tree::Repeat(sub, 0, None, Greed::Possessive),
        |sub| Tree::Repeat(sub, 0, Some(1), Greed::Greedy),
        Tree::Atomic,
        |sub| Tree::Ahead(true, sub),
        |sub| Tree::Ahead(false, sub),
        |sub| Tree::Behind(true, sub),
        |sub| Tree::Behind(false, sub),
    ];
    let mut by_size = vec![Vec::new(), vec![A, NOT_A]];
    for size in 2..=most {
        let mut next: Vec<_> = by_size[size - 1]
            .iter()
            .flat_map(|sub| wrappers.map(|wrap| wrap(sub.clone().into())))
            .collect();
        for left_size in 1..size - 1 {
            for (left, right) in by_size[left_size].iter().flat_map(|left| {
                by_size[size - 1 - left_size]
                    .iter()
                    .map(move |right| (left, right))
            }) {
                next.extend(
                    [Tree::Row, Tree::Choice].map(|join| join(vec![left.clone(), right.clone()])),
                );
            }
        }
        by_size.push(next);
    }
    let texts: Vec<Vec<u8>> = (1..32u8)
        .map(|code| {
            (0..code.ilog2())
                .map(|bit| b'a' + (code >> bit & 1))
                .collect()
        })
        .collect();
    crate::scale::sample(by_size.concat())
        .par_bridge()
        .for_each(|tree| {
            let written = tree.to_string();
            let pattern = tree.numbered();
            let expected: Vec<_> = texts
                .iter()
                .map(|text| expected_groups(&pattern, text).unwrap())
                .collect();
            for engine in [flatdfa::Engine::Auto, flatdfa::Engine::Nfa] {
                if let Some(regex) = built(
                    RegexBuilder::new(&written)
                        .dialect(Dialect::Perl)
                        .engine(engine)
                        .build(),
                ) {
                    let found: Vec<_> = texts
                        .iter()
                        .map(|text| groups_in(&regex, pattern.1, text))
                        .collect();
                    assert_same(&found, &expected, || format!("{written}, {engine:?}"));
                }
            }
        });
}
