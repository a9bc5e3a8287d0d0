//! Automaton files as other programs write and read them.

use flatdfa::automata::{DEFAULT_BUDGET as BUDGET, Format, Nfa};

fn parse(text: &str, format: Format) -> Nfa {
    Nfa::parse(text, format).unwrap().nfa
}

fn written(nfa: &Nfa, format: Format) -> String {
    let mut bytes = Vec::new();
    nfa.write(format, &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

#[track_caller]
fn assert_accepts(nfa: &Nfa, pattern: &str) {
    assert_eq!(
        nfa.difference(&Nfa::from_pattern(pattern, BUDGET).unwrap(), BUDGET)
            .unwrap(),
        None
    );
}

#[test]
fn files_of_version_1_keep_their_meaning() {
    for (text, format) in [
        (include_str!("../fixtures/odd-names-v1.mata"), Format::Mata),
        (include_str!("../fixtures/odd-names-v1.jff"), Format::Jff),
        (include_str!("../fixtures/odd-names-v1.att"), Format::Att),
    ] {
        let nfa = parse(text, format);
        assert_accepts(&nfa, r"[ε\[](0[ε\[])*");
        assert_accepts(&parse(&written(&nfa, format), format), r"[ε\[](0[ε\[])*");
    }
}

#[test]
fn epsilon_has_many_spellings() {
    for label in [
        "@0@\t@0@",
        "@_EPSILON_SYMBOL_@\t@0@\t0.0",
        "<epsilon>",
        "ε\tε",
    ] {
        assert_accepts(
            &parse(
                &format!("0\t1\t{label}\n1\t2\t@_SPACE_@\n2\t3\t \t \n3\n"),
                Format::Att,
            ),
            "  ",
        );
    }
    let codes = |text, format| {
        Nfa::parse(text, format)
            .unwrap()
            .with_numbers_as_bytes()
            .unwrap()
    };
    assert_accepts(&codes("0 1 0\n1 2 97\n2\n", Format::Att), "a");
    assert_accepts(&codes("0 1 <eps>\n1 2 0\n2\n", Format::Att), r"\x00");
    assert_accepts(
        &codes("@NFA\n%Initial p\n%Final q\np 0 q\n", Format::Mata),
        r"\x00",
    );

    let jff = |first: &str, second: &str| {
        let transitions = format!(
            "<transition><from>0</from><to>1</to><read>{first}</read></transition><transition><from>1</from><to>1</to><read>{second}</read></transition>"
        );
        parse(
            &format!(
                r#"<structure><type>fa</type><state id="0"><initial/></state><state id="1"><final/></state>{transitions}</structure>"#
            ),
            Format::Jff,
        )
    };
    assert_accepts(&jff("ε", "a"), "a*");
    assert_accepts(&jff("&#955;", "a"), "a*");
    assert_accepts(&jff("λ", "μ"), "λμ*");
}

#[test]
fn mata_formulas_are_read_or_refused() {
    let with = |initial: &str, accepting: &str| {
        let text = format!(
            "@NFA-explicit\n%States-marked\n%Alphabet-marked\n%Initial {initial}\n%Final {accepting}\nq0 ax q1\nq1 ay q2\n"
        );
        Nfa::parse(&text, Format::Mata)
            .map(|parsed| parsed.nfa)
            .map_err(|error| error.to_string())
    };
    assert_accepts(&with("q0|q1", "q2").unwrap(), "x?y");
    assert_accepts(&with("(q0)", "!q0 & !q2").unwrap(), "x");
    assert_accepts(&with("q0", r"\true").unwrap(), "(xy?)?");
    assert_accepts(&with("!q0", "q2").unwrap(), "y?");
    assert_accepts(&with("q0", "q1 | !q2").unwrap(), "x?");
    assert!(with("q0", r"\false").unwrap().is_empty());
    for (initial, accepting) in [("q0&q1", "q2"), ("q0", "!(q1 & q2)"), ("q0", "q1 |")] {
        assert!(
            with(initial, accepting).unwrap_err().contains("formula"),
            "{initial}, {accepting}"
        );
    }
}

#[test]
fn written_files_avoid_what_their_readers_get_wrong() {
    let jff = written(
        &Nfa::from_pattern(r"[0-9]+\[*x?", BUDGET).unwrap(),
        Format::Jff,
    );
    assert!(jff.contains("<read/>") && !jff.contains("[0-9]") && !jff.contains("<read>[</read>"));
    assert_accepts(&parse(&jff, Format::Jff), r"[0-9]+\[*x?");

    let mata = |text| written(&parse(text, Format::Mata), Format::Mata);
    assert!(mata("@NFA\n%Initial p\n%Final q\np a q\n").contains("%States-enum p q\n"));
    assert!(!mata("@NFA\n%Initial q0\n%Final q1\nq0 a q1\n").contains("%States"));
}
