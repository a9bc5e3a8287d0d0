//! Worked examples, entry by entry, and the corners of the file formats.

use flatdfa::automata::{DEFAULT_BUDGET as BUDGET, Error, Format, Method, Nfa, NfaBuilder, Symbol};

/// Moves are `source symbol target`, with commas between them and `ε` for no symbol.
fn nfa(initial: &str, accepting: &str, moves: &str) -> Nfa {
    let mut builder = NfaBuilder::new();
    builder.initial(initial);
    accepting
        .split(' ')
        .for_each(|state| _ = builder.accepting(state));
    for step in moves.split(',') {
        match step.split_whitespace().collect::<Vec<_>>()[..] {
            [from, "ε", to] => builder.epsilon(from, to),
            [from, symbol, to] => builder.transition(from, symbol, to),
            _ => panic!("bad move {step}"),
        };
    }
    builder.build().unwrap()
}

pub(crate) fn written(nfa: &Nfa, format: Format) -> String {
    let mut text = Vec::new();
    nfa.write(format, &mut text).unwrap();
    String::from_utf8(text).unwrap()
}

/// The rows of its table, with single spaces between the cells.
fn rows(nfa: &Nfa) -> Vec<String> {
    written(nfa, Format::Table)
        .lines()
        .skip(2)
        .map(|row| {
            row.replace('|', " ")
                .split_whitespace()
                .collect::<Vec<_>>()
                .join(" ")
        })
        .collect()
}

fn determinized(nfa: &Nfa, method: Method) -> Vec<String> {
    rows(&nfa.determinize(method, BUDGET).unwrap().to_labelled_nfa())
}

fn with_epsilons() -> Nfa {
    nfa(
        "qA",
        "qB",
        "qA ε qB, qA c qB, qA a qC, qA c qC, qC ε qA, qC b qA, qC b qB, qC c qC",
    )
}

#[test]
fn subsets_of_second_last_one() {
    let nfa = nfa("q1", "q3", "q1 0 q1, q1 1 q1, q1 1 q2, q2 0 q3, q2 1 q3");
    for method in [Method::Eager, Method::Lazy] {
        let expected = [
            "→ {q1} {q1} {q1,q2}",
            "{q1,q2} {q1,q3} {q1,q2,q3}",
            "* {q1,q3} {q1} {q1,q2}",
            "* {q1,q2,q3} {q1,q3} {q1,q2,q3}",
        ];
        assert_eq!(determinized(&nfa, method), expected);
    }
}

#[test]
fn subsets_with_closures_and_a_trap() {
    let expected = [
        "→ * {qA,qB} {qA,qB,qC} ∅ {qA,qB,qC}",
        "* {qA,qB,qC} {qA,qB,qC} {qA,qB} {qA,qB,qC}",
        "∅ ∅ ∅ ∅",
    ];
    assert_eq!(determinized(&with_epsilons(), Method::Eager), expected);
    assert_eq!(determinized(&with_epsilons(), Method::Lazy), expected);
}

#[test]
fn steps_show_the_closures_and_each_new_subset() {
    let mut steps = Vec::new();
    with_epsilons()
        .determinize(Method::Eager, BUDGET)
        .unwrap()
        .write_steps(&mut steps)
        .unwrap();
    let expected = "ε-closures:\n  qA: {qA,qB}\n  qB: {qB}\n  qC: {qA,qB,qC}\nstart in {qA}, whose closure is {qA,qB}  (new, accepting)\n\
                    from {qA,qB}\n  on a: {qC}, whose closure is {qA,qB,qC}  (new, accepting)\n  on b: ∅  (new: the trap state)\n";
    assert!(String::from_utf8(steps).unwrap().starts_with(expected));
}

#[test]
fn states_of_ends_in_abb_stand_for_suffixes() {
    let nfa = nfa("q0", "q3", "q0 a q0, q0 b q0, q0 a q1, q1 b q2, q2 b q3");
    let expected = [
        "→ {q0} {q0,q1} {q0}",
        "{q0,q1} {q0,q1} {q0,q2}",
        "{q0,q2} {q0,q1} {q0,q3}",
        "* {q0,q3} {q0,q1} {q0}",
    ];
    assert_eq!(determinized(&nfa, Method::Eager), expected);
    assert_eq!(
        determinized(&nfa, Method::Direct),
        ["→ q0 q1 q0", "q1 q1 q2", "q2 q1 q3", "* q3 q1 q0"]
    );
}

#[test]
fn epsilon_removal_keeps_the_states() {
    let removed = with_epsilons().remove_epsilon(BUDGET).unwrap();
    assert_eq!(
        rows(&removed),
        [
            "→ * qA {qA,qB,qC} ∅ {qA,qB,qC}",
            "* qB ∅ ∅ ∅",
            "* qC {qA,qB,qC} {qA,qB} {qA,qB,qC}"
        ]
    );
    assert_eq!(removed.transition_count(), 14);
}

#[test]
fn trimming_keeps_a_state_that_accepts_only_through_a_loop() {
    let nfa = nfa(
        "q0",
        "q3",
        "q0 x q1, q1 y q2, q2 y q1, q1 z q3, q4 x q3, q0 y q5, q5 x q5",
    );
    assert_eq!(
        rows(&nfa.trim()),
        ["→ q0 q1 ∅ ∅", "q1 ∅ q2 q3", "q2 ∅ q1 ∅", "* q3 ∅ ∅ ∅"]
    );
    assert_eq!(rows(&self::nfa("p", "q", "p a p, q a p").trim()), ["→ p ∅"]);
}

#[test]
fn direct_method_sees_overlaps_across_branches() {
    let nfa = nfa(
        "q0",
        "q6 q10",
        "q0 a q0, q0 b q0, q0 c q0, q0 a q1, q1 b q2, q2 a q3, q3 b q4, q4 b q5, q5 c q6, q0 b q7, q7 b q8, q8 a q9, q9 c q10",
    );
    let direct = nfa.determinize(Method::Direct, BUDGET).unwrap().to_nfa();
    assert_eq!(
        (
            direct.state_count(),
            direct.accepts("abbac"),
            direct.accepts("bbabac")
        ),
        (11, true, false)
    );
}

#[test]
fn direct_method_serves_a_chain_and_names_the_state_that_does_not_fit() {
    let chain = Nfa::from_pattern("[ab]*ab[ab]*ba", BUDGET).unwrap();
    assert_eq!(
        chain
            .determinize(Method::Direct, BUDGET)
            .unwrap()
            .state_count(),
        5
    );
    let looping = nfa("q0", "q2", "q0 a q0, q0 b q0, q0 a q1, q1 b q1, q1 a q2");
    assert!(
        matches!(looping.determinize(Method::Direct, BUDGET), Err(Error::NotDirect { state, .. }) if state == "q1")
    );
}

#[test]
fn comparison_stops_at_the_first_difference() {
    let [huge, other] = ["(a|b)*a(a|b){40}|c", "(a|b)*a(a|b){40}|cc"]
        .map(|pattern| Nfa::from_pattern(pattern, BUDGET).unwrap());
    assert_eq!(
        huge.difference(&other, 1 << 16)
            .unwrap()
            .unwrap()
            .to_string(),
        "\"c\""
    );
    assert!(matches!(
        huge.determinize(Method::Eager, 1 << 16),
        Err(Error::OverBudget(65536))
    ));
    assert!(matches!(
        huge.determinize(Method::Lazy, 1 << 16),
        Err(Error::OverBudget(65536))
    ));
}

#[test]
fn characters_and_their_bytes_compare_as_equal() {
    let by_character = nfa("p", "q", "p é q");
    let by_byte = Nfa::from_pattern("é", BUDGET).unwrap();
    assert!(by_character.difference(&by_byte, BUDGET).unwrap().is_none());
    let others = by_byte
        .with_alphabet(['a', 'é'].map(Symbol::from), BUDGET)
        .unwrap()
        .complement(BUDGET)
        .unwrap()
        .to_nfa();
    assert_eq!(
        ["é", "éé", "a"].map(|word| others.accepts(word)),
        [false, true, true]
    );
}

#[test]
fn each_byte_may_be_a_numbered_symbol() {
    let mut builder = NfaBuilder::new();
    (0..256).for_each(|number| _ = builder.transition("p", &*number.to_string(), "q"));
    let nfa = builder.initial("p").accepting("q").build().unwrap();
    let complement = nfa.complement(BUDGET).unwrap().minimize().to_nfa();
    assert_eq!(
        ["255", "255 0", "a"].map(|word| complement.accepts(word)),
        [false, true, false]
    );
    assert!(nfa.with_numbers_as_bytes().unwrap().accepts("a"));
}

#[test]
fn long_chain_needs_no_stack() {
    let mut builder = NfaBuilder::new();
    (0..100_000).for_each(|n| {
        _ = builder
            .epsilon(&format!("p{n}"), &format!("p{}", n + 1))
            .transition(&format!("q{n}"), 'a', &format!("q{}", n + 1))
    });
    let nfa = builder
        .initial("p0")
        .epsilon("p100000", "q0")
        .accepting("q100000")
        .build()
        .unwrap();
    assert_eq!(
        nfa.trim()
            .determinize(Method::Lazy, BUDGET)
            .unwrap()
            .minimize()
            .state_count(),
        100_001
    );
    assert!(matches!(
        Nfa::parse(&"<structure>".repeat(200_000), Format::Jff),
        Err(Error::Malformed { .. })
    ));
}

#[test]
fn mata_has_comments_quotes_continued_lines_and_repeated_keys() {
    let text = "\u{feff}# note\r\n@NFA\r\n%Initial p\r\n%Initial \\\r\n \"q r\" # two\r\np 97 f\r\n\"q r\" e p\r\n%Epsilon e\r\n%Final f\r\n";
    assert_eq!(
        rows(&Nfa::parse(text, Format::Mata).unwrap().nfa),
        ["* f ∅ ∅", "→ p {f} ∅", "→ q r ∅ {p}"]
    );
}

#[test]
fn jff_labels_are_strings_ranges_or_choices() {
    let with = |label: &str| {
        let text = format!(
            "<structure><type>fa</type><state id='0'><initial/></state><state id='1'><final/></state>\n<transition><from>0</from><to>1</to><read>{label}</read></transition></structure>"
        );
        let parsed = Nfa::parse(&text, Format::Jff).unwrap();
        (
            ["", "a", "b", "ab", "<", ","]
                .into_iter()
                .filter(|word| parsed.nfa.accepts(word))
                .collect::<Vec<_>>(),
            parsed.warnings.first().map(|warning| warning.0),
        )
    };
    assert_eq!(
        [with(""), with("ab"), with("&lt;"), with(",")],
        [
            (vec![""], None),
            (vec!["ab"], None),
            (vec!["<"], None),
            (vec![","], None)
        ]
    );
    assert_eq!(
        [with("[a-c]"), with("a, b")],
        [(vec!["a", "b"], None), (vec!["a", "b"], Some(2))]
    );
}

#[test]
fn malformed_files_are_refused_by_line() {
    for (format, text, expected_line, expected_cause) in [
        (Format::Mata, "", 1, "no automaton"),
        (Format::Mata, "\n@AFA-bits\n", 2, "AFA-bits"),
        (Format::Mata, "@NFA\n%Inital p\n", 2, "%Inital"),
        (Format::Mata, "@NFA\n%Initial p\np a\n", 3, "2 words"),
        (
            Format::Mata,
            "@NFA\n%Alphabet a\n\np b q\n",
            4,
            "not in the alphabet",
        ),
        (Format::Mata, "@NFA\n\"p a q\n", 2, "closing quote"),
        (Format::Att, "0 1 a\n1 2 b c\n", 2, "transducers"),
        (Format::Att, "0 1 a\n1 x\n", 2, "source target label"),
        (
            Format::Jff,
            "<structure>\n<type>pda</type></structure>",
            2,
            "pda",
        ),
        (
            Format::Jff,
            "<structure><type>fa</type>\n\n<transition><from>7</from></transition></structure>",
            3,
            "\"7\"",
        ),
        (Format::Jff, "<structure>\n<type>fa</tpye>", 2, "bad XML"),
    ] {
        let error = Nfa::parse(text, format).unwrap_err();
        assert!(
            matches!(&error, Error::Malformed { line, cause } if *line == expected_line && cause.contains(expected_cause)),
            "{text:?}: {error}"
        );
    }
}

#[test]
fn names_stay_text_in_drawings() {
    let nfa = NfaBuilder::new().initial("<a&\"\\N\x1b").build().unwrap();
    assert!(written(&nfa, Format::Svg).contains(r">&lt;a&amp;&quot;\N\u{1b}</text>"));
    assert!(written(&nfa, Format::Dot).contains(r#"label="<a&amp;\"\\N\\u{1b}""#));
}

#[test]
fn jff_states_do_not_overlap() {
    let text = written(
        &Nfa::from_pattern("(a|b)*a(a|b){3}", BUDGET)
            .unwrap()
            .determinize(Method::Eager, BUDGET)
            .unwrap()
            .to_nfa(),
        Format::Jff,
    );
    let places: Vec<[f64; 2]> = flatdfa::regex!(r"<x>(.*)</x>\s*<y>(.*)</y>")
        .captures_iter(&text)
        .map(|place| place.extract().1.map(|number| number.parse().unwrap()))
        .collect();
    assert!(
        places.len() >= 16
            && places.iter().all(|a| a[0] >= 40.0
                && a[1] >= 40.0
                && places
                    .iter()
                    .filter(|b| (a[0] - b[0]).hypot(a[1] - b[1]) < 100.0)
                    .count()
                    == 1)
    );
}

#[test]
fn empty_att_label_is_epsilon() {
    let read = |text: &str| written(&Nfa::parse(text, Format::Att).unwrap().nfa, Format::Att);
    for arc in [
        "0\t1\t",
        "0\t1\t\t",
        "0\t1\t\t0",
        "0\t1\t\t\t0",
        "0\t1\t\t@0@",
    ] {
        assert_eq!(
            read(&format!("{arc}\n1\t2\tb\n2\n")),
            "0\t1\t<eps>\n1\t2\tb\n2\n",
            "{arc:?}"
        );
    }
    for stray_tabs in [
        "0\t1\tb\t\n1\t\n",
        "0\t1\tb\n1\t\t\n",
        "0\t1\tb\n1\t0.0\t\n",
    ] {
        assert_eq!(read(stray_tabs), "0\t1\tb\n1\n", "{stray_tabs:?}");
    }
    assert!(
        Nfa::parse("0\t1\t\tb\n1\n", Format::Att)
            .unwrap_err()
            .to_string()
            .contains("transducers")
    );
}
