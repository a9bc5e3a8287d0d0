//! Habits of PCRE2's users, and refusals that have to come before the memory is spent.

use flatdfa::scan::{BuildError, ScannerBuilder};
use flatdfa::{Dialect, Engine, Error, Regex, RegexBuilder, RegexSetBuilder};

fn perl(pattern: &str) -> Result<Regex, Error> {
    RegexBuilder::new(pattern).dialect(Dialect::Perl).build()
}

fn matches<'t>(pattern: &str, text: &'t str) -> Vec<&'t str> {
    let regex = perl(pattern).unwrap();
    regex.find_iter(text).map(|found| found.as_str()).collect()
}

#[test]
fn skip_and_fail_leave_text_out() {
    let text = r#"a1 "b2 c3" d4 "e5"#;
    for fail in ["(*FAIL)", "(*F)", "(?!)"] {
        let pattern = format!(r#""[^"]*"(*SKIP){fail}|\w\d"#);
        assert_eq!(matches(&pattern, text), ["a1", "d4", "e5"]);
    }
    // The attempt ends at the verb, whatever would have had to follow the group.
    assert_eq!(matches(r"(?:aab(*SKIP)(*F)|a)b", "aab ab"), ["ab"]);
    assert_eq!(matches(r"a(*F)|b", "ab"), ["b"]);
}

#[test]
fn skipped_text_is_no_match_for_groups_however_often_it_occurs() {
    let regex = perl(r#""[^"]*"(*SKIP)(*F)|(\d)"#).unwrap();
    for line in [r#""1" 2"#, r#""1""#].map(|line| [line; 10]).concat() {
        let digit = regex.captures(line).map(|found| found[1].to_owned());
        assert_eq!(digit, line.ends_with('2').then(|| "2".to_owned()));
    }
}

#[test]
fn other_uses_of_skip_are_refused_by_name() {
    for (pattern, cause) in [
        ("a(*SKIP)b", "without (*FAIL)"),
        ("a(*SKIP)(*F)b", "before the end of its branch"),
        ("(?=a(*SKIP)(*F)|b)", "within look-around"),
        ("a(*PRUNE)", "a verb"),
    ] {
        let message = perl(pattern).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    let set = RegexSetBuilder::new(["a(*SKIP)(*F)|b", "c"])
        .dialect(Dialect::Perl)
        .build();
    assert!(set.unwrap_err().to_string().contains("join them with |"));
}

#[test]
fn ignoring_case_applies_to_the_properties_of_case_alone() {
    assert_eq!(matches(r"(?i)\p{Lu}+", "aÉ1ǅ"), ["aÉ", "ǅ"]);
    assert_eq!(matches(r"(?i)[\P{Ll}]+", "aÉ12"), ["12"]);
    assert_eq!(matches(r"(?i)\p{Greek}", "µμ"), ["μ"]);
    assert_eq!(matches(r"\p{Lu}+", "aÉ"), ["É"]);
}

#[test]
fn any_number_of_x_flags_from_two_on_ignores_space_in_classes() {
    assert_eq!(matches("(?x)[a b]", " "), [" "]);
    for flags in ["xx", "xxx", "xxxxx"] {
        assert_eq!(matches(&format!("(?{flags})[a b]"), " b"), ["b"]);
    }
}

#[test]
fn look_around_whose_nfa_would_explode_is_still_answered() {
    let nested = (0..12).fold("a".to_owned(), |inner, _| {
        format!("(?<=(?:{inner}b?){{6}})")
    });
    let mut builder = ScannerBuilder::new([nested + "c"]);
    builder.dialect(Dialect::Perl);
    let counts = [Engine::Nfa, Engine::Lazy].map(|engine| {
        let scanner = builder.engine(engine).build().unwrap();
        scanner.searcher().count(b"abc\naaaaaac\n")
    });
    assert_eq!(counts, [1, 1]);
}

#[test]
fn many_classes_are_refused_only_if_they_are_large() {
    let classes = r"\w".repeat(20_000);
    assert!(matches!(
        Regex::new(&classes),
        Err(Error::CompiledTooBig(_))
    ));
    assert!(Regex::new(&format!("(?-u:{classes})")).is_ok());
}

#[test]
fn engine_that_needs_one_nfa_refuses_a_set_that_is_too_large_for_it() {
    let mut builder = ScannerBuilder::new((0..100).map(|n| format!("a{{1000}}{n}")));
    builder.size_limit(100_000).dfa_size_limit(10_000);
    assert!(builder.build().is_ok());
    let lazy = builder.engine(Engine::Lazy).build().unwrap_err();
    assert!(
        lazy.to_string().contains("limit of 1600000 bytes"),
        "{lazy}"
    );
    let eager = builder.engine(Engine::Eager).build();
    assert!(matches!(eager, Err(BuildError::TableTooBig(10_000))));
}

#[test]
fn skips_before_a_distant_match_still_count() {
    let filler = "\"no\" match \"here\"\n".repeat(2000);
    let text = format!("{filler}\"a\" \"x1\" x2\n{filler}\"\" \" x3\" x4 \"x5");
    let pattern = r#""[^"\n]*"(*SKIP)(*FAIL)|x\d"#;
    assert_eq!(matches(pattern, &text), ["x2", "x4", "x5"]);
}

#[test]
fn line_anchors_hold_at_the_edges_of_a_haystack_with_line_ends_or_without() {
    for (pattern, text, expected) in [
        (r"(?m)^\w+", "ab cd", &["ab"][..]),
        (r"(?m)^\w+", "ab cd\nef", &["ab", "ef"]),
        (r"\w+$", "ab cd", &["cd"]),
        (r"\w+$", "ab cd\n", &["cd"]),
        (r"(?m)(?<! )\w+$", "ab cd", &["d"]),
    ] {
        assert_eq!(matches(pattern, text), expected, "{pattern} {text:?}");
    }
}

#[test]
fn very_long_line_is_decided_wherever_its_word_lies() {
    let count = |pattern, line: &str| {
        let mut builder = ScannerBuilder::new([pattern]);
        let scanner = builder.dialect(Dialect::Perl).build().unwrap();
        scanner.searcher().count(line.as_bytes())
    };
    for words_before in [0, 100, 4000, 40_000] {
        let line = "ab 1 ".repeat(words_before) + "ab cd " + &"ab 1 ".repeat(40_000 - words_before);
        assert_eq!(count(r"[a-z]{2} [a-z]{2} ", &line), 1);
        assert_eq!(count(r"^(?:(?!cd).)*$", &line), 0);
        assert_eq!(count(r"^(?:(?!ef).)*$", &line), 1);
        assert_eq!(count(r"^(?:\w\w \d )*$", &line), 0);
    }
}

#[test]
fn empty_match_before_a_last_line_end_splits_no_character() {
    let mut builder = flatdfa::bytes::RegexBuilder::new("x*$|");
    let regex = builder.dialect(Dialect::Perl).build().unwrap();
    let starts: Vec<_> = regex
        .find_iter("é".as_bytes())
        .map(|found| found.start())
        .collect();
    assert_eq!(starts, [0, 2]);
}
