//! Tests that each rule gets the method that suits it. `tests/agreement` checks the methods'
//! answers.

use super::*;
use crate::simd::{InstructionSet, Simd};
use crate::tuning::{CodePath, Stats};
use crate::util::lines::line_around;

fn set(patterns: impl IntoIterator<Item = String>) -> RuleSet {
    let config = Tuning::FULL
        .traced()
        .apply(|| Config::new(patterns.into_iter().collect()));
    RuleSet::new(config, Scope::Lines).unwrap()
}

fn matching(set: &RuleSet, text: &str) -> Vec<(usize, usize)> {
    let mut found = Vec::new();
    set.for_line_matches(&mut set.cache(), text.as_bytes(), |some| {
        found.extend_from_slice(some)
    });
    found
        .into_iter()
        .map(|found| (found.start, found.pattern.index()))
        .collect()
}

#[test]
fn stray_byte_that_starts_a_line_is_no_part_of_the_newline_before() {
    let words = (0..100).map(|n| format!("w{n}")).collect();
    let mut config = Tuning::FULL.traced().apply(|| Config::new(words));
    config.syntax.extent = crate::syntax::Extent::Word;
    let set = RuleSet::new(config, Scope::Lines).unwrap();
    let mut starts = Vec::new();
    let ((), stats) = Stats::collect(|| {
        set.for_line_matches(&mut set.cache(), b"x\n\x80w1\n\xc2\xa0w2\n", |some| {
            starts.extend(some.iter().map(|found| found.start))
        })
    });
    assert_eq!(starts, [6]);
    assert!(stats.entries(CodePath::WordTable) > 0);
}

#[test]
fn gap_or_class_at_the_edge_takes_stray_bytes_only_where_lines_are_transcoded() {
    let text = b"key=\xe9\n\xff key=a\nkey=\xc3\xa9 \x80\nkey=\r\nkey=\"\n";
    for (pattern, transcoded, as_stored) in [
        ("^.*key=.*$", 5, 2),
        ("(?m)^(.*?)key=", 5, 4),
        ("(?-u)^.*key=.*$", 5, 5),
        ("key=[^\"]", 3, 2),
        ("key=[^\"é]", 1, 1),
    ] {
        for tuning in [Tuning::FULL, Tuning::FULL.without(CodePath::optional())] {
            let count = |has_fallback| {
                let mut builder = tuning.apply(|| crate::scan::ScannerBuilder::new([pattern]));
                let scanner = builder.windows_1252_fallback(has_fallback).build();
                scanner.unwrap().searcher().count(text)
            };
            let counts = [count(true), count(false)];
            assert_eq!(counts, [transcoded, as_stored], "{pattern}");
        }
    }
}

#[test]
fn rules_are_verified_without_a_dfa_in_any_script() {
    let set = set((0..1000).map(|n| format!(r"unit (?:\w+,?)+ failed with E{n:03}\b")));
    assert_eq!(
        matching(
            &set,
            "unit a failed with E007\nunit b is fine\nfailed with E008\n"
        ),
        [(0, 7)]
    );
    assert!(
        set.bundles.is_empty()
            && set
                .blind_index
                .get()
                .is_some_and(|index| index.table.is_none())
    );
    assert_eq!(matching(&set, "unit é,сеть failed with E500\n"), [(0, 500)]);
    assert!(set.cache().in_use.is_empty());
}

#[test]
fn rule_that_uses_up_its_budget_is_settled_by_its_dfa() {
    let set = set((0..50).map(|n| format!(r"key{n:02}=(?:a|ab|b)*c")));
    assert_eq!(
        matching(&set, &format!("key07={} key07=c\n", "ab".repeat(100))),
        [(0, 7)]
    );
    assert_eq!(set.cache().in_use, [RuleId::new(7)]);
}

#[test]
fn wide_margin_needs_a_dfa_only_where_it_may_be_too_short() {
    let set = set((0..50).map(|n| format!(r"^.{{0,70}}?[a-z ]{{0,50}}bot{n:02}/")));
    assert_eq!(matching(&set, "a friendly bot07/1\n"), [(0, 7)]);
    assert!(set.cache().in_use.is_empty());
    let text = format!("{} bot08/\n{} bot09/\n", "x".repeat(100), "-".repeat(100));
    assert_eq!(matching(&set, &text), [(0, 8)]);
}

#[test]
fn only_a_line_with_a_wide_form_needs_a_dfa() {
    let set = set((0..50).map(|n| format!(r"(?i)disk{n:02} stuck")));
    assert_eq!(matching(&set, "DISK07 Stück\nDISK07 Stuck\n"), [(14, 7)]);
    assert!(set.cache().in_use.is_empty());
    assert_eq!(matching(&set, "diſ\u{212a}08 ſtuck\n"), [(0, 8)]);
}

#[test]
fn equal_patterns_are_searched_for_once() {
    let set = set((0..300).map(|n| format!("word{}", n % 100 + 100)));
    assert_eq!(
        (set.indexed.len(), matching(&set, "word107\n")),
        (100, vec![(0, 7), (0, 107), (0, 207)])
    );
}

#[test]
fn atoms_of_all_lengths_take_one_pass() {
    for simd in Simd::available() {
        let words = ["k7", "sshd", "failed", "connection"].map(String::from);
        let mut config = Config::new((100..600).map(|n| n.to_string()).chain(words).collect());
        config.options.simd = simd;
        let set = RuleSet::new(config, Scope::Lines).unwrap();
        assert_eq!(
            matching(&set, "1234 k7 failed\n"),
            [(0, 23), (0, 134), (0, 500), (0, 502)]
        );
        let index = set.blind_index.get().unwrap();
        assert!(index.table.is_none() && index.hashed.len() == 1);
        assert_eq!(
            matches!(index.hashed[0].grams, hashed::Grams::Bloom(_)),
            simd.set() == InstructionSet::Avx512
        );
    }
}

#[test]
fn rule_is_known_by_text_that_few_others_have() {
    let set = set((0..500).map(|n| format!(r"Android.+M{n} Build")));
    assert_eq!(matching(&set, "Android 9; M77 Build\n"), [(0, 77)]);
    let atoms = &set.index(b"").entries.atoms;
    assert!(atoms.iter().all(|atom| !atom.bytes().ends_with(b"id")));
}

#[test]
fn atom_reaches_into_the_white_space_after_a_word() {
    let set = set((0..50).map(|n| format!(r"k{n:02} *=")));
    let atoms = &set.index(b"").entries.atoms;
    assert_eq!([atoms[0].bytes(), atoms[1].bytes()], [b"k00 ", b"k00="]);
}

#[test]
fn long_word_list_is_hashed_and_needs_no_automaton() {
    let set = set((0..10_000).map(|n| format!("host-{n:05}")));
    assert_eq!(
        matching(&set, "a host-09999 host-00001\nhost-1234\n"),
        [(0, 1), (0, 9999)]
    );
    assert!(
        set.blind_index
            .get()
            .is_some_and(|index| index.table.is_none() && index.hashed.len() == 1)
    );
    assert!(set.cache().in_use.is_empty());
}

#[test]
fn numbers_that_have_all_trigrams_of_digits_are_hashed_whole() {
    let set = set((0..10_000u64).map(|n| format!("{:08}", n * 2_654_435_761 % 100_000_000)));
    assert_eq!(matching(&set, "54435761\n"), [(0, 1)]);
    let grams = &set.index(b"").hashed[0].grams;
    assert!(matches!(grams, hashed::Grams::OneWidth { .. }));
}

#[test]
fn many_candidates_are_verified_rule_by_rule_and_reported_line_by_line() {
    let set = set((0..60).map(|n| format!(r"k{}=\d+{}", n % 30, if n < 30 { ";" } else { "$" })));
    let ending = |n: usize| ["\n", "\r\n", "\n\n", ";\n"][n % 4];
    let line = |n: usize| {
        format!(
            "{} k{}=7; k{}=x k{}=8{}",
            "-".repeat(n % 70),
            n % 31,
            n % 5,
            n % 29,
            ending(n)
        )
    };
    let mut text = String::new();
    let mut expected = Vec::new();
    for n in 0..9000 {
        let first = Some(n % 31).filter(|&rule| rule < 30);
        let last = n % 29 + if n % 4 == 3 { 0 } else { 30 };
        let rules: std::collections::BTreeSet<_> = first.into_iter().chain([last]).collect();
        expected.extend(rules.into_iter().map(|rule| (text.len(), rule)));
        text += &line(n);
    }
    let (found, stats) = Stats::collect(|| matching(&set, &text));
    assert!(found == expected);
    assert!(stats.entries(CodePath::SortCandidates) > 1);

    let mut selected = Vec::new();
    set.select_lines(&mut set.cache(), text.as_bytes(), &mut selected);
    expected.dedup_by_key(|&mut (line, _)| line);
    let starts = selected
        .iter()
        .map(|&at| line_around(text.as_bytes(), at).start);
    assert!(starts.eq(expected.iter().map(|&(line, _)| line)));
}

#[test]
fn atom_that_seems_to_take_in_a_line_end_hides_no_later_line() {
    // Hashing ignores bit 0x20, so `*` looks like `\n`.
    let fillers = (0..30).map(|n| format!("filler{n:02}"));
    for own in [
        [r"\*abcdefg", "abcdefgh"],
        ["abcdefgh", r"\*abcdefg"],
        ["abcdefgh", "\nabcdefg"],
    ] {
        let set = set(own.map(String::from).into_iter().chain(fillers.clone()));
        let rule = usize::from(own[1] == "abcdefgh");
        for gap in 1..5 {
            let text = format!("abcdefgh{}abcdefgh\n", "\n".repeat(gap));
            assert_eq!(matching(&set, &text), [(0, rule), (8 + gap, rule)]);
        }
    }
}

#[test]
fn atoms_too_many_for_a_table_are_hashed() {
    let word = |n: u32| char::from_u32(0x1_0000 + n).unwrap().to_string();
    let mut config = Config::new((0..70_000).map(word).collect());
    config.options.tuning = Tuning::FULL.without([CodePath::Hashing]);
    let set = RuleSet::new(config, Scope::Lines).unwrap();
    assert_eq!(
        matching(&set, &format!("a\nb{}{}\n", word(69_999), word(5))),
        [(2, 5), (2, 69_999)]
    );
    assert!(set.index(b"").table.is_none());
}

#[test]
fn weak_rules_are_bundled_and_explosive_ones_are_alone() {
    let set = set([r"\d", r"[a-q][^u-z]{23}x", r"\s\S", r"\d.*\s\d"]
        .map(String::from)
        .into_iter()
        .chain((0..50).map(|n| format!("word{n}"))));
    let bundles: Vec<Vec<_>> = set
        .bundles
        .iter()
        .map(|bundle| bundle.members.iter().map(|rule| rule.index()).collect())
        .collect();
    assert_eq!(
        (bundles, set.indexed.len()),
        (vec![vec![0, 2], vec![1], vec![3]], 50)
    );
}

#[test]
fn anchored_rule_with_the_shortest_atoms_is_bundled() {
    let short = (0..40).map(|n| format!("x{n:02}"));
    let set = set([r"^[0-9]\.[0-9]?$", r"[0-9]\.[0-9]?$"]
        .map(String::from)
        .into_iter()
        .chain(short));
    assert_eq!(
        (&set.bundles[0].members[..], set.indexed.len()),
        (&[RuleId::new(0)][..], 41)
    );
    assert_eq!(
        matching(&set, "1.2\nx07 1.\n"),
        [(0, 0), (0, 1), (4, 1), (4, 9)]
    );
}

#[test]
fn large_alternation_in_one_pattern_is_indexed() {
    let set = set([format!(
        r"\b({})=\d",
        (0..500)
            .map(|n| format!("{n}key"))
            .collect::<Vec<_>>()
            .join("|")
    )]);
    assert_eq!(
        (
            set.indexed.len(),
            matching(&set, "x499key=1\n499key=1 7key=2\n")
        ),
        (500, vec![(10, 0)])
    );
}

#[test]
fn caches_of_many_rules_stay_bounded_together() {
    let mut config = Config::new(
        (0..200)
            .map(|n| format!(r"(?i)key{n:03}=(?:\d,?)+;"))
            .collect(),
    );
    config.options.cache_size = 16 << 10;
    let set = RuleSet::new(config, Scope::Lines).unwrap();
    let text = (0..200)
        .map(|n| format!("\u{212a}ey{n:03}=1;\n"))
        .collect::<String>();
    // Each line needs the DFA of its rule, and is a text of its own.
    let mut caches = Vec::new();
    for line in text.repeat(40).lines() {
        assert_eq!(matching(&set, line).len(), 1);
        caches.push(set.cache().in_use.len());
        assert!(set.cache().memory() < 8 * set.config.options.cache_size);
    }
    assert!(caches.iter().max() > Some(&4));
    assert!(!caches.is_sorted(), "no cache was ever dropped");
}

#[test]
fn lines_are_confirmed_within_the_ends_that_they_had() {
    let mut config = Config::new(vec!["a(?!c)".to_owned()]);
    config.syntax.dialect = crate::Dialect::Perl;
    let set = RuleSet::new(config, Scope::Lines).unwrap();
    let pattern = PatternId::default();
    let mut found = vec![
        LineMatch {
            start: 0,
            end: 3,
            pattern,
        },
        LineMatch {
            start: 3,
            end: 6,
            pattern,
        },
    ];
    set.confirm_lines(&mut set.cache(), b"ac\0ab\0", 0, &mut found);
    let kept: Vec<_> = found
        .iter()
        .map(|found| (found.start, found.pattern))
        .collect();
    assert_eq!(kept, [(3, pattern)]);
}
