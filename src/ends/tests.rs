//! Known answers, and seeded cases against a matcher that follows the definitions.

use super::*;
use crate::agreement::Choices;
use crate::syntax::{INNER_LINE_START, LAST_LINE_END};
use crate::tuning::{CodePath, Stats, Thresholds, Tuning};
use regex_syntax::hir::{Class, Hir, HirKind, Look};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow::{Break, Continue};

/// An id, a start and an end.
type Triple = (u32, u64, u64);

/// `flags` has a letter for each, in the order of their bits.
fn expression(id: u32, text: &str, flags: &str) -> Expression {
    let bits = flags
        .chars()
        .map(|flag| 1 << "ismHVuWPLCQ".find(flag).unwrap());
    Expression {
        text: text.into(),
        id,
        flags: Flags::from_bits(bits.fold(0, |all, bit| all | bit)).unwrap(),
        ..Expression::default()
    }
}

fn in_block(set: &EndSet, text: &[u8]) -> Vec<Triple> {
    let mut found = Vec::new();
    _ = set.scan(&mut set.scratch(), text, &mut |Match { id, start, end }| {
        found.push((id, start, end));
        Continue(())
    });
    found
}

/// The matches of each write, and then those of closing. The state is compressed between writes.
fn in_stream(set: &EndSet, writes: &[&[u8]]) -> Vec<Vec<Triple>> {
    let key = saved::Fingerprint(7);
    let scratch = &mut set.scratch();
    let mut state = vec![0; set.stream_len().unwrap()];
    let mut all = Vec::new();
    for write in writes.iter().map(Some).chain([None]) {
        let mut found = Vec::new();
        let on_match = &mut |Match { id, start, end }| {
            found.push((id, start, end));
            Continue(())
        };
        match write {
            Some(bytes) => _ = set.write(scratch, &mut state, bytes, on_match),
            None => set.close(scratch, &mut state, on_match),
        }
        state = set.expand(&set.compress(&state, key), key).unwrap();
        all.push(found);
    }
    all
}

/// The ends in a block. A stream that gets one byte at a time must have the same.
fn ends_of(expression: Expression, text: &str) -> Vec<u64> {
    let one = [expression];
    let found = in_block(&EndSet::new(&one, Streaming::No).unwrap(), text.as_bytes());
    let writes = Vec::from_iter(text.as_bytes().chunks(1));
    let mut streamed = in_stream(&EndSet::new(&one, Streaming::Yes).unwrap(), &writes).concat();
    streamed.sort_by_key(|&(_, _, end)| end);
    assert_eq!(streamed, found);
    found.into_iter().map(|(_, _, end)| end).collect()
}

#[test]
fn patterns_are_read_as_hyperscan_reads_them() {
    let cases: [(&str, &str, &str, &[u64]); 21] = [
        ("a+?", "", "aab", &[1, 2]),
        ("a$", "", "a\na\n", &[3]),
        ("a$\n", "", "a\na\n", &[4]),
        ("^", "m", "a\nb\n", &[0, 2]),
        ("a{,2}", "", "aa{,2}", &[6]),
        (r"\w", "u", "éa", &[3]),
        (r"\w", "uW", "éa", &[2, 3]),
        (r"(*UTF8)(*UCP)\ba", "", "éa a", &[5]),
        (r"\xc3", "", "é", &[1]),
        ("a*", "uV", "é", &[0, 2]),
        (r"\p{Lu}", "ui", "aA", &[2]),
        (r"\p{Arabic}", "u", "\u{660}\u{627}", &[4]),
        (r"\p{Lo}", "u", "\u{8b5}\u{10d0}", &[6]),
        (r"\p{Common}", "u", "\u{8b5}a", &[3]),
        (r"\p{Adlam}", "u", "\u{1e900}", &[4]),
        ("\u{10d0}", "ui", "\u{1c90}\u{10d0}", &[6]),
        (r"(a)b\1", "P", "aba", &[2, 3]),
        ("a(?=b)", "P", "ab", &[1]),
        ("(a)?b(?(1)c|d)", "P", "abc bd", &[3, 6]),
        (r"\d++x", "P", "1x", &[2]),
        (r"\y\8", "", "y8", &[2]),
    ];
    for (pattern, flags, text, expected) in cases {
        assert_eq!(
            ends_of(expression(0, pattern, flags), text),
            expected,
            "{pattern}"
        );
    }
}

#[test]
fn distance_allows_so_many_errors() {
    let within = |pattern, distance| Expression {
        distance,
        ..expression(0, pattern, "")
    };
    assert_eq!(
        ends_of(within("abc", Distance::Edit(1)), "xabcx"),
        [3, 4, 5]
    );
    assert_eq!(ends_of(within("abc", Distance::Hamming(1)), "axc ac"), [3]);
    assert_eq!(ends_of(within(r"^abc\z", Distance::Edit(2)), "xabcx"), [5]);
    assert_eq!(
        ends_of(within(r"^abc\z", Distance::Edit(1)), "xabcx"),
        [0_u64; 0]
    );
}

#[test]
fn match_waits_only_if_it_depends_on_what_follows() {
    let all = [
        expression(1, "ab", ""),
        expression(2, r"ab\b", ""),
        expression(2, "b", ""),
        expression(3, r"b\B", ""),
        expression(4, "b$", ""),
    ];
    let set = EndSet::new(&all, Streaming::Yes).unwrap();
    assert_eq!(
        in_stream(&set, &[b"ab", b" b", b"b\n"]),
        [
            vec![(1, 0, 2), (2, 0, 2)],
            vec![(2, 0, 4)],
            vec![(3, 0, 4), (2, 0, 5)],
            vec![(4, 0, 5)]
        ]
    );
}

#[test]
fn matches_that_depend_on_each_other_do_not_depend_on_the_cuts() {
    type Case<'a> = (&'a [(u32, &'a str, &'a str)], &'a str, &'a [Triple]);
    let cases: [Case<'_>; 6] = [
        (&[(1, r"a\b", ""), (1, "a", "Q")], "a ", &[(1, 0, 1)]),
        (&[(1, r"ab\b", "L"), (1, "b", "L")], "ab ", &[(1, 0, 2)]),
        (&[(1, "ab$", "L"), (1, "b", "L")], "ab\n", &[(1, 0, 2)]),
        (&[(1, "ab$|b", "L")], "ab\n", &[(1, 0, 2)]),
        (
            &[(1, r"a\b", "Q"), (2, "a", "Q"), (3, "2&!1", "C")],
            "aa ",
            &[(3, 0, 1)],
        ),
        (
            &[(1, "a$", "Q"), (2, "a", "Q"), (3, "2&!1", "C")],
            "aa\n",
            &[(3, 0, 1)],
        ),
    ];
    for (rules, text, expected) in cases {
        let all = Vec::from_iter(
            rules
                .iter()
                .map(|&(id, text, flags)| expression(id, text, flags)),
        );
        let set = EndSet::new(&all, Streaming::Yes).unwrap();
        for len in 1..=text.len() {
            let writes = Vec::from_iter(text.as_bytes().chunks(len));
            assert_eq!(in_stream(&set, &writes).concat(), expected, "{rules:?}");
        }
    }
}

#[test]
fn words_of_a_list_are_not_run_one_by_one() {
    let word = |id: u32| format!("w{:08x}", id.wrapping_mul(2_654_435_761));
    let all =
        Vec::from_iter((0..300).map(|id| expression(id, &word(id), ["iL", "L"][id as usize % 2])));
    let text = String::from_iter((0..300).map(word));
    let expected =
        Vec::from_iter((0..300).map(|id| (id, u64::from(id) * 9, u64::from(id) * 9 + 9)));
    let (found, stats) = Stats::collect(|| {
        let set = Tuning::FULL
            .traced()
            .apply(|| EndSet::new(&all, Streaming::Yes).unwrap());
        let writes = Vec::from_iter(text.as_bytes().chunks(1000));
        [
            in_block(&set, text.as_bytes()),
            in_stream(&set, &writes).concat(),
        ]
    });
    assert_eq!(found, [expected.clone(), expected]);
    assert_eq!(stats.entries(CodePath::SkipToScreen), 0);
}

#[test]
fn combination_is_evaluated_at_each_match_of_an_operand() {
    let ends = |formula, text: &str| {
        let all = [
            expression(9, formula, "C"),
            expression(1, "a", "Q"),
            expression(2, "b", "Q"),
            expression(3, "c", "QH"),
        ];
        let found = in_block(&EndSet::new(&all, Streaming::No).unwrap(), text.as_bytes());
        Vec::from_iter(found.into_iter().map(|(_, _, end)| end))
    };
    assert_eq!(ends("1 & !2", "aaba"), [1, 2]);
    assert_eq!(ends("3|1&2", "acc"), [2]);
    assert_eq!(ends("(3|1)&2", "acb"), [3]);
    assert_eq!(ends("!1", "bb"), [2]);
    assert_eq!(ends("!1", "ba"), [0_u64; 0]);
}

#[test]
fn refusal_names_the_expression_and_the_place() {
    for (text, flags, expected) in [
        ("é(", "", "at index 2: unclosed group"),
        (
            r"(*UTF)(a)\1",
            "",
            "at index 9: backreferences are not supported",
        ),
        (
            "a(?=b)",
            "",
            "at index 1: look-around cannot be used with exact",
        ),
        ("a*", "", "the pattern matches everywhere"),
        (r"[^\s\S]", "", "the pattern can never match"),
        ("0 & 5", "C", "at index 4: no pattern has this id"),
        ("(0", "C", "at index 2: the combination is unfinished"),
        ("0)", "C", "at index 1: unopened parenthesis"),
    ] {
        let all = [expression(0, "x", ""), expression(1, text, flags)];
        let error = EndSet::new(&all, Streaming::No).unwrap_err();
        assert!(
            error.index == 1 && error.cause.starts_with(expected),
            "{error}"
        );
    }
}

#[test]
fn stopped_stream_stays_stopped() {
    let set = EndSet::new(&[expression(0, "a", "")], Streaming::Yes).unwrap();
    let scratch = &mut set.scratch();
    let state = &mut vec![0; set.stream_len().unwrap()];
    assert!(
        set.write(scratch, state, b"aa", &mut |_| Break(()))
            .is_break()
    );
    assert!(
        set.write(scratch, state, b"a", &mut |_| unreachable!())
            .is_break()
    );
}

#[test]
fn stream_has_a_few_bits_for_a_long_rule_and_none_for_a_short_one() {
    let len = |rule: fn(u32) -> String| {
        let all = Vec::from_iter((0..1000).map(|id| expression(id, &rule(id), "")));
        EndSet::new(&all, Streaming::Yes)
            .unwrap()
            .stream_len()
            .unwrap()
    };
    assert!(len(|id| format!("word{id}")) < 64);
    assert!(len(|id| format!("Failed password for {id}.*from somewhere")) < 1500);
}

#[test]
fn ends_are_in_order_across_windows_and_pieces() {
    let all = [expression(0, "a.*b", "s"), expression(1, "[ab]", "L")];
    let text = [&b"a"[..], &b"b".repeat(70_000)].concat();
    let at_each = (2..=70_001).flat_map(|end| [(0, 0, end), (1, end - 1, end)]);
    let expected = Vec::from_iter([(1, 0, 1)].into_iter().chain(at_each));
    let set = EndSet::new(&all, Streaming::Yes).unwrap();
    assert!(in_block(&set, &text) == expected);
    assert!(in_stream(&set, &[&text]).concat() == expected);
}

fn saved_expressions() -> Vec<Expression> {
    vec![
        expression(1, r"user=\w+.*denied", "iL"),
        Expression {
            is_literal: true,
            min_offset: 2,
            max_offset: Some(900),
            ..expression(2, "a\0*", "Q")
        },
        Expression {
            min_length: 5,
            distance: Distance::Edit(1),
            ..expression(3, "timeout", "H")
        },
        expression(4, "1&!2", "C"),
    ]
}

#[test]
fn database_of_format_1_loads() {
    let saved = include_bytes!("../../tests/fixtures/hyperscan-v1.bin");
    assert_eq!(load_database(saved), Ok(saved_expressions()));
    assert_eq!(DatabaseHeader::read(saved).unwrap().mode, ScanMode::Stream);
    assert_eq!(save_database(&saved_expressions(), ScanMode::Stream), saved);
}

#[test]
fn every_cut_and_changed_byte_is_noticed() {
    let saved = save_database(&saved_expressions(), ScanMode::Stream);
    let key = DatabaseHeader::read(&saved).unwrap().fingerprint;
    let set = EndSet::new(&saved_expressions(), Streaming::Yes).unwrap();
    let mut state = vec![0; set.stream_len().unwrap()];
    _ = set.write(&mut set.scratch(), &mut state, b"user=x", &mut |_| {
        Continue(())
    });
    let compressed = set.compress(&state, key);
    type Loads<'a> = &'a dyn Fn(&[u8]) -> bool;
    let loaders: [(&[u8], Loads<'_>); 2] = [
        (&saved, &|bytes| load_database(bytes).is_ok()),
        (&compressed, &|bytes| set.expand(bytes, key).is_some()),
    ];
    for (bytes, loads) in loaders {
        assert!(loads(bytes));
        for at in 0..bytes.len() {
            let mut changed = bytes.to_vec();
            changed[at] ^= 0x10;
            assert!(!loads(&changed) && !loads(&bytes[..at]), "{at}");
        }
    }
    assert_eq!(set.expand(&compressed, saved::Fingerprint(0)), None);
}

/// For each position that is reached, the leftmost start from which it is.
type Reached = BTreeMap<usize, usize>;

fn leftmost(pairs: impl IntoIterator<Item = (usize, usize)>) -> Reached {
    let mut reached = Reached::new();
    for (end, start) in pairs {
        let known = reached.entry(end).or_insert(start);
        *known = start.min(*known);
    }
    reached
}

fn holds(look: Look, text: &[u8], at: usize) -> bool {
    match look {
        LAST_LINE_END => matches!(text[at..], [] | [b'\n']),
        INNER_LINE_START => at == 0 || text[at - 1] == b'\n' && at < text.len(),
        _ => {
            let look = regex_automata::util::look::Look::from_repr(look.as_repr()).unwrap();
            regex_automata::util::look::LookMatcher::new().matches(look, text, at)
        }
    }
}

/// Where `hir` leads from the positions of `from`.
fn after(hir: &Hir, text: &[u8], from: &Reached) -> Reached {
    let moved = |len_at: &dyn Fn(usize) -> Option<usize>| {
        leftmost(
            from.iter()
                .filter_map(|(&at, &start)| Some((at + len_at(at)?, start))),
        )
    };
    match hir.kind() {
        HirKind::Literal(own) => moved(&|at| text[at..].starts_with(&own.0).then_some(own.0.len())),
        HirKind::Look(look) => moved(&|at| holds(*look, text, at).then_some(0)),
        HirKind::Class(Class::Bytes(class)) => moved(&|at| {
            let byte = text.get(at)?;
            class
                .iter()
                .any(|own| (own.start()..=own.end()).contains(byte))
                .then_some(1)
        }),
        HirKind::Class(Class::Unicode(class)) => moved(&|at| {
            let next = crate::engine::nfa::first_character(&text[at..])?;
            let is_member = class
                .iter()
                .any(|own| (own.start()..=own.end()).contains(&next));
            is_member.then_some(next.len_utf8())
        }),
        HirKind::Alternation(branches) => {
            leftmost(branches.iter().flat_map(|own| after(own, text, from)))
        }
        HirKind::Repetition(repeat) => {
            let step = |reached: &Reached| after(&repeat.sub, text, reached);
            let mut all = (0..repeat.min).fold(from.clone(), |reached, _| step(&reached));
            let mut new = all.clone();
            for _ in repeat.min..repeat.max.unwrap_or(u32::MAX) {
                new = step(&new);
                new.retain(|end, start| all.get(end).is_none_or(|known| *start < *known));
                if new.is_empty() {
                    break;
                }
                all.extend(new.clone());
            }
            all
        }
        kind => kind
            .subs()
            .iter()
            .fold(from.clone(), |reached, own| after(own, text, &reached)),
    }
}

/// What has to be reported, by the order of ends and ids.
fn by_definition(expressions: &[Expression], text: &[u8]) -> Vec<Triple> {
    let everywhere = leftmost((0..=text.len()).map(|at| (at, at)));
    let mut all = BTreeSet::new();
    for own in expressions {
        let is_inside =
            |at: usize| own.flags.is_utf8 && text.get(at).is_some_and(|byte| byte & 0xc0 == 0x80);
        for (end, start) in after(&own.parse().unwrap().hir, text, &everywhere) {
            if own.ends().unwrap().contains(&(end as u64))
                && (end - start) as u64 >= own.min_length
                && !is_inside(end)
            {
                all.insert((
                    end as u64,
                    own.id,
                    if own.flags.gives_start {
                        start as u64
                    } else {
                        0
                    },
                ));
            }
        }
    }
    let is_single = |id| {
        expressions
            .iter()
            .any(|own| own.id == id && own.flags.is_single)
    };
    let mut seen = BTreeSet::new();
    let reported = all
        .into_iter()
        .filter(|&(end, id, _)| seen.insert((id, (!is_single(id)).then_some(end))));
    reported.map(|(end, id, start)| (id, start, end)).collect()
}

fn random_pattern(choices: &mut Choices<'_>, depth: usize) -> String {
    const ATOMS: [&str; 12] = [
        "a", "b", "ab", "abc", "cab ", "é", r"\n", ".", r"\w", r"\s", "[^a]", "[ac]",
    ];
    const LOOKS: [&str; 6] = ["^", "$", r"\b", r"\B", r"\z", r"\Z"];
    const REPEATS: [&str; 9] = [
        "*", "+", "?", "{2}", "{0,3}", "{3,}", "{12}", "{0,40}", "{33}",
    ];

    let piece = |choices: &mut Choices<'_>| match choices.below(12) {
        0 => choices.pick(&LOOKS).to_owned(),
        1 if depth > 0 => {
            let branches = choices.several(2, 3, |choices| random_pattern(choices, depth - 1));
            format!(
                "({}){}",
                branches.join("|"),
                choices.pick(&["", "", "?", "*", "{2}"])
            )
        }
        2..=4 => format!("(?:{}){}", choices.pick(&ATOMS), choices.pick(&REPEATS)),
        _ => choices.pick(&ATOMS).to_owned(),
    };
    if choices.one_in(4) {
        // The index gives the spans of these.
        let edge = |choices: &mut Choices<'_>| choices.pick(&["", "", r"\b", r"\B", "$"]);
        let middle = choices
            .several(1, 3, |choices| choices.pick(&ATOMS[..6]))
            .concat();
        return [edge(choices), &middle, edge(choices)].concat();
    }
    choices.several(1, 5, piece).concat()
}

fn random_expression(choices: &mut Choices<'_>, number: u32) -> Expression {
    let mut flags = String::from_iter("ismuu".chars().filter(|_| choices.one_in(4))) + "V";
    if flags.contains('u') && choices.one_in(2) {
        flags.push('W');
    }
    // Expressions share the ids 0 and 1.
    let id = choices.pick(&[0, 1, number + 2, number + 2]);
    if id == 1 || id > 1 && choices.one_in(5) {
        flags.push('H');
    } else if id != 1 && choices.one_in(3) {
        flags.push('L');
    }
    Expression {
        min_offset: choices.pick(&[0, 0, 0, 0, 3, 50]),
        max_offset: choices.one_in(8).then(|| choices.pick(&[5, 60, 150])),
        min_length: choices.pick(&[0, 0, 0, 0, 0, 4, 40]),
        ..expression(id, &random_pattern(choices, 2), &flags)
    }
}

#[test]
fn blocks_and_streams_have_the_ends_of_the_definition() {
    const PIECES: [&str; 12] = [
        "a", "b", "c", "ab", "abc", "cab ", " ", "\n", "é", "A", "-", "€",
    ];

    let seeds = crate::scale::seeds(1000);
    let cases = seeds.end - seeds.start;
    let mut with_matches = 0;
    for seed in seeds {
        let choices = &mut Choices::seeded(seed);
        let count = choices.pick(&[1, 2, 3, 8, 40]);
        let mut expressions =
            Vec::from_iter((0..count).map(|number| random_expression(choices, number)));
        expressions.retain(|own| own.info().is_ok());
        let run = |choices: &mut Choices<'_>| {
            choices
                .pick(&PIECES)
                .repeat(choices.pick(&[1, 1, 1, 1, 2, 13, 70]))
        };
        let most = choices.pick(&[3, 30, 30]);
        let text = choices.several(0, most, run).concat().into_bytes();
        let expected = by_definition(&expressions, &text);
        with_matches += u64::from(!expected.is_empty());

        let optional = [
            CodePath::ScreenRules,
            CodePath::SkipToScreen,
            CodePath::SkipLoop,
            CodePath::SureEnd,
        ];
        let thresholds = choices.pick(&[&Thresholds::LOW, Tuning::FULL.thresholds]);
        let tuning = Tuning::FULL
            .with_thresholds(thresholds)
            .without(optional.into_iter().filter(|_| choices.one_in(5)));
        let build = |streaming| tuning.apply(|| EndSet::new(&expressions, streaming).unwrap());
        let check = |mut found: Vec<Triple>, how: &str| {
            found.sort_by_key(|&(id, _, end)| (end, id));
            let texts = Vec::from_iter(
                expressions
                    .iter()
                    .map(|own| (own.id, own.text.escape_ascii().to_string())),
            );
            assert!(
                found == expected,
                "seed {seed}, {how}: {found:?}, not {expected:?}: {texts:?} on {}",
                text.escape_ascii()
            );
        };
        let found = in_block(&build(Streaming::No), &text);
        assert!(found.is_sorted_by_key(|&(_, _, end)| end));
        check(found, "block");

        let set = build(Streaming::Yes);
        for longest in [2, 50, 400] {
            let mut rest = &text[..];
            let mut writes = Vec::new();
            while !rest.is_empty() {
                writes.extend(rest.split_off(..choices.below(longest + 1).min(rest.len())));
            }
            check(
                in_stream(&set, &writes).concat(),
                &format!("writes of up to {longest}"),
            );
        }
    }
    assert!(
        with_matches * 3 > cases,
        "only {with_matches} cases had matches"
    );
}

#[test]
fn stream_set_has_the_default_syntax_and_many_streams() {
    use crate::bytes::StreamSet;

    let set = StreamSet::new([r"\bé$", r"(?-u:\xff)(.*)z"]).unwrap();
    let mut found = Vec::new();
    let mut first = set.stream();
    first.feed(
        &[&b"\xff"[..], &[b'-'; 99], b"\xc3"].concat(),
        |_, _| unreachable!(),
    );
    let mut second = first.clone();
    first.feed(b"\xa9", |_, _| unreachable!());
    second.feed(b"\xa9z", |pattern, end| found.push((pattern, end)));
    first.finish(|pattern, end| found.push((pattern, end)));
    assert_eq!(found, [(1, 103), (0, 102)]);
    let error = StreamSet::new(["a", "(?Rm)a$"]).unwrap_err();
    assert!(
        error
            .to_string()
            .starts_with("pattern 1: a stream set has no")
    );
}
