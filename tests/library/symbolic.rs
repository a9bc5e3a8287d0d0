//! Automata with formulas or with many symbols, and the questions that need no whole DFA.

use crate::automata::written;
use flatdfa::automata::{DEFAULT_BUDGET as BUDGET, Error, Format, Method, Nfa, NfaBuilder};
use flatdfa::internal::{CodePath, Gauge, Stats, Tuning};

fn parsed(text: &str) -> Result<Nfa, Error> {
    Ok(Nfa::parse(text, Format::Mata)?.nfa)
}

/// The automaton that accepts one symbol on which `formula` holds.
fn one_step(formula: &str) -> Nfa {
    parsed(&format!(
        "@NFA-bits\n%Initial q0\n%Final q1\nq0 {formula} q1\n"
    ))
    .unwrap()
}

fn pattern(text: &str) -> Nfa {
    Nfa::from_pattern(text, BUDGET).unwrap()
}

fn joined(parts: impl Iterator<Item = String>, operator: &str) -> String {
    parts.collect::<Vec<_>>().join(operator)
}

#[test]
fn variable_that_is_not_named_is_free() {
    let first = one_step("a1");
    assert_eq!(
        first
            .difference(&one_step("a2 & a1 | !a2 & a1"), BUDGET)
            .unwrap(),
        None
    );
    let word = first.word_outside(&one_step("!(a7 & a1)"), BUDGET).unwrap();
    assert_eq!(word.unwrap().to_string(), r#""{a1,a7}""#);
    assert_eq!(
        ["{a1}", "{a1,z}", "{}", "{a1} {a1}"].map(|word| first.accepts(word)),
        [true, true, false, false]
    );
}

#[test]
fn transitions_are_read_as_other_programs_write_them() {
    for lines in [
        "q0 (a1 & !a2) q1",
        "q0 a1 & !a2 & q1",
        "q0\t(a1&!a2)&q1  # a comment",
        "q0 (a1 & \\\n !a2) \\\n \"q1\"",
        "q0 (a1 & !a2) q1\nq1 \\false \\true\nq0 a2 \\false\nq1 false true",
    ] {
        let nfa = parsed(&format!(
            "@NFA-bits\r\n%Initial q0 & !q1\r\n%Final (!q0)\r\n{lines}"
        ))
        .unwrap();
        assert_eq!(nfa.state_count(), 2, "{lines}");
        assert_eq!(
            nfa.difference(&one_step("!a2 & a1"), BUDGET).unwrap(),
            None,
            "{lines}"
        );
    }
}

#[test]
fn malformed_formula_is_refused_by_line_and_column() {
    for (lines, expected) in [
        (
            "q0 (a1 & ) q1",
            "line 3: column 10: the formula needs a name",
        ),
        ("q0 (a1 | a2 q1", "line 3: column 4: this `(` is not closed"),
        ("q0 a1) q1", "line 3: column 6: this `)` closes nothing"),
        (
            "é a1 a2 q1",
            "line 3: column 6: the formula needs `&` or `|`",
        ),
        ("q0 a1 | q1", "line 3: column 8: the formula ends"),
        (
            "q0 a1 | a2 & q1",
            "line 3: column 7: the target belongs only",
        ),
        ("q0 a1 & a2", "line 3: column 8: the formula ends"),
        (
            "q0 (a1 & \\\n  a2 ^ a3) q1",
            "line 4: column 6: the formula needs `&` or `|`",
        ),
        ("q0 ~a1 q1", "line 3: column 4: \"~a1\" is no variable"),
        (
            "q0 (a1 & a2)",
            "line 3: column 13: a transition is `source formula target`",
        ),
        (
            "q0",
            "line 3: column 3: a transition is `source formula target`",
        ),
        ("q0 a1 & q0 & q1", "line 3: column 9: \"q0\" is a state"),
        ("q0 a1 \\true", "line 3: column 7: the target is a constant"),
        (
            "%Final q1 & q2",
            "line 3: column 11: the formula is about several states",
        ),
        (
            "%Final (q1 | q2",
            "line 3: column 8: this `(` is not closed",
        ),
    ] {
        let error = parsed(&format!("@NFA-bits\n%Initial q0\n{lines}\n")).unwrap_err();
        assert!(error.to_string().starts_with(expected), "{lines}: {error}");
    }
}

#[test]
fn deep_and_wide_formulas_need_no_stack() {
    let deep = format!("{}a1{}", "!(".repeat(100_000), ")".repeat(100_000));
    let wide = joined((0..2000).map(|n| format!("a{n}")), " & ");
    let work = move || {
        assert_eq!(
            one_step(&deep).difference(&one_step("a1"), BUDGET).unwrap(),
            None
        );
        assert_eq!(
            one_step(&wide)
                .word_outside(&one_step("a1999"), BUDGET)
                .unwrap(),
            None
        );
        assert!(written(&one_step(&wide), Format::Mata).contains(&wide));
    };
    std::thread::Builder::new()
        .stack_size(128 << 10)
        .spawn(work)
        .unwrap()
        .join()
        .unwrap();
}

#[test]
fn formula_with_exponentially_many_paths_is_written_briefly() {
    let neighbours = joined((0..60).map(|n| format!("(a{n} | a{})", n + 1)), " & ");
    let pairs = joined((0..30).map(|n| format!("(a{n} & b{n})")), " | ");
    assert!(written(&one_step(&pairs), Format::Mata).contains(&format!("q0 ({pairs}) q1")));
    let text = written(&one_step(&neighbours), Format::Mata);
    assert!(text.len() < 50_000, "{}", text.len());
    assert_eq!(
        parsed(&text)
            .unwrap()
            .difference(&one_step(&neighbours), BUDGET)
            .unwrap(),
        None
    );
}

#[test]
fn too_many_minterms_are_refused() {
    let lines = joined((0..40).map(|n| format!("q0 a{n} q{n}\n")), "");
    let read = Nfa::parse_within(&format!("@NFA-bits\n{lines}"), Format::Mata, 1 << 20);
    assert!(matches!(read, Err(Error::TooManyMinterms(1_048_576))));
    let each: Vec<_> = (0..40).map(|n| one_step(&format!("a{n}"))).collect();
    let common = Nfa::common_word(&each.iter().collect::<Vec<_>>(), 1 << 20);
    assert!(matches!(common, Err(Error::TooManyMinterms(1_048_576))));
}

#[test]
fn formulas_and_named_symbols_do_not_mix() {
    let error = one_step("a").difference(&pattern("a"), BUDGET).unwrap_err();
    assert!(
        error.to_string().contains("no alphabet in common"),
        "{error}"
    );
    assert!(one_step("a").with_alphabet(['a'.into()], BUDGET).is_err());
    assert!(one_step("a").write(Format::Jff, &mut Vec::new()).is_err());
}

#[test]
fn file_with_formulas_from_an_earlier_release_opens() {
    let saved = parsed(include_str!("../fixtures/bits-v1.mata")).unwrap();
    let source = parsed(include_str!("../../corpora/automata/lock.mata")).unwrap();
    assert_eq!(saved.difference(&source, BUDGET).unwrap(), None);
}

#[test]
fn seventy_thousand_symbols_go_through_each_construction_and_format() {
    let letters: Vec<_> = crate::scale::sample(('\u{10000}'..).take(70_000)).collect();
    let last = letters.len() / 2 * 2 - 1;
    let mut builder = NfaBuilder::new();
    for (number, &letter) in letters.iter().enumerate() {
        builder.transition("p", letter, "p");
        builder.transition("p", letter, ["even", "odd"][number % 2]);
    }
    let ends_even = builder.initial("p").accepting("even").build().unwrap();
    let [last_even, last_odd] =
        [last - 1, last].map(|number| format!("{}{}", letters[1], letters[number]));
    let answers = |nfa: &Nfa| [nfa.accepts(&last_even), nfa.accepts(&last_odd)];
    for method in [Method::Eager, Method::Lazy] {
        let minimal = ends_even
            .determinize(method, BUDGET)
            .unwrap()
            .minimize()
            .to_nfa();
        assert_eq!(
            (minimal.state_count(), answers(&minimal)),
            (2, [true, false])
        );
    }
    let others = ends_even.complement(BUDGET).unwrap().to_nfa();
    assert_eq!(answers(&others), [false, true]);
    assert_eq!(
        Nfa::common_word(&[&others, &ends_even], BUDGET).unwrap(),
        None
    );
    for format in [Format::Mata, Format::Att, Format::Jff] {
        let again = Nfa::parse(&written(&ends_even.trim(), format), format)
            .unwrap()
            .nfa;
        assert_eq!(
            (again.symbols().len(), answers(&again)),
            (letters.len(), [true, false])
        );
    }
    assert_eq!(
        written(&ends_even, Format::Table)
            .lines()
            .next()
            .unwrap()
            .matches('|')
            .count(),
        4
    );
}

#[test]
fn inclusion_needs_neither_side_as_a_dfa() {
    let inner = pattern("[ab]*a[ab]{60}");
    let outer = pattern("[ab]*a[ab]{60}|c");
    assert_eq!(inner.word_outside(&outer, 1 << 20).unwrap(), None);
    let plain = Tuning::default().without([CodePath::Antichains]);
    assert!(matches!(
        plain.apply(|| inner.word_outside(&outer, 1 << 20)),
        Err(Error::OverBudget(_))
    ));
    let word = outer
        .word_outside(&pattern("[ab]*a[ab]{59}a|c"), 1 << 20)
        .unwrap()
        .unwrap();
    assert_eq!(word.symbols().len(), 61);
}

#[test]
fn preorder_decides_where_antichains_explode() {
    let halves = pattern("[ab]*a[ab]{40}|[ab]*b[ab]{40}");
    let whole = pattern("[ab]*[ab]{41}");
    assert_eq!(whole.difference(&halves, 1 << 20).unwrap(), None);
    let without = Tuning::default().without([CodePath::Preorder]);
    assert!(matches!(
        without.apply(|| whole.difference(&halves, 1 << 20)),
        Err(Error::OverBudget(_))
    ));
}

#[test]
fn many_incomparable_subsets_are_all_kept() {
    // Each subset is one state of a cycle, so the trie's first fork is wide.
    let word = pattern("a*")
        .word_outside(&pattern("(?:a{0,498}|a{500}a*)"), BUDGET)
        .unwrap();
    assert_eq!(word.unwrap().symbols().len(), 499);
    let cycle = joined(
        (0..500).map(|n| format!("q{n} go q{}\n", (n + 1) % 500)),
        "",
    );
    let cycle = parsed(&format!("@NFA\n%Initial q0\n%Final \\true\n{cycle}")).unwrap();
    let any = parsed("@NFA\n%Initial p\n%Final p\np go p\n").unwrap();
    let without = Tuning::default().without([CodePath::Preorder, CodePath::DfaTurns]);
    assert_eq!(
        without.apply(|| any.difference(&cycle, BUDGET)).unwrap(),
        None
    );
}

#[test]
fn gauge_shows_how_far_a_construction_has_come() {
    let gauge = Gauge::default();
    gauge
        .watch(|| pattern("[ab]*a[ab]{7}").determinize(Method::Eager, BUDGET))
        .unwrap();
    assert!(
        gauge.states() >= 256 && gauge.bytes() > 256 * 8,
        "{gauge:?}"
    );
}

#[test]
fn order_of_variables_that_has_served_is_kept() {
    let pairs = joined((0..24).map(|n| format!("(a{n} & a{})", n + 24)), " | ");
    let all = joined((0..48).map(|n| format!("a{n}")), " & ");
    let read = |text: &str| Nfa::parse_within(text, Format::Mata, 1 << 20).map(|parsed| parsed.nfa);
    let nfa = read(&format!(
        "@NFA-bits\n%Initial q0\n%Final q2\nq1 {pairs} q2\nq0 {all} q1\n"
    ))
    .unwrap();
    assert_eq!(read(&written(&nfa, Format::Mata)).unwrap().state_count(), 3);
    assert_eq!(
        one_step(&all)
            .word_outside(&one_step(&pairs), 1 << 20)
            .unwrap(),
        None
    );
    let ruinous = read(&format!("@NFA-bits\nq0 {all} q1\nq1 {pairs} q2\n"));
    assert!(matches!(ruinous, Err(Error::FormulasTooBig(_))));
}

#[test]
fn dfas_answer_first_where_they_are_small() {
    let chain = pattern("(a?){2000}b");
    let (word, stats) = Stats::collect(|| {
        let traced = Tuning::default().traced();
        traced.apply(|| Nfa::common_word(&[&chain], BUDGET))
    });
    assert_eq!(word.unwrap().unwrap().to_string(), r#""b""#);
    assert_eq!(
        stats.optimizations().collect::<Vec<_>>(),
        [CodePath::DfaTurns]
    );
}
