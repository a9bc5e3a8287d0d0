//! The deepest patterns that are allowed, in an unoptimized build, on a thread with a small stack.

use flatdfa::automata::Nfa;
use flatdfa::scan::ScannerBuilder;
use flatdfa::{Dialect, Engine, Regex, RegexBuilder, RegexSetBuilder};

/// Half of musl's default.
const STACK: usize = 64 << 10;

/// What stands before and after `a` at each level. Each matches in `TEXT` at any depth.
const LEVELS: [(&str, &str); 9] = [
    ("(", ")"),
    ("(?:", "){1,}"),
    ("", "{1,}"),
    ("(b|", ")"),
    ("(c?", ")"),
    ("(?:b|c?", ")"),
    (r"(?:\bé|", ")+?"),
    ("(b|c?", "d?)+"),
    ("[b", "]"),
];
const MARKED_LEVELS: [(&str, &str); 5] = [
    ("(?=", ")"),
    ("(?>b|c?", ")"),
    ("(?=b|c?", "d?)+"),
    ("(?<=b|", ")"),
    ("(b|c?", "d?)++"),
];
const TEXT: &str = "é xa ab\n";

fn builder(pattern: &str, dialect: Dialect) -> RegexBuilder {
    let mut builder = RegexBuilder::new(pattern);
    builder.dialect(dialect).nest_limit(u32::MAX);
    builder
}

fn deepest((before, after): (&str, &str), dialect: Dialect) -> String {
    let nested = |depth: usize| format!("{}a{}", before.repeat(depth), after.repeat(depth));
    let depths: Vec<_> = (1..=1001).collect();
    let depth = depths.partition_point(|&depth| builder(&nested(depth), dialect).build().is_ok());
    assert!((100..depths.len()).contains(&depth), "the limit is {depth}");
    nested(depth)
}

fn search_in_every_way(pattern: &str, dialect: Dialect) {
    for engine in [Engine::Auto, Engine::Nfa, Engine::Lazy] {
        if let Ok(regex) = builder(pattern, dialect).engine(engine).build() {
            assert!(regex.is_match(TEXT) && regex.captures_iter(TEXT).count() > 0);
        }
    }
    let regex = builder(pattern, dialect).build().unwrap();
    assert!(Regex::from_bytes(&regex.to_bytes()).unwrap().is_match(TEXT));

    let words = (0..200).map(|number| format!("word{number}"));
    let rules: Vec<_> = [pattern.to_owned()].into_iter().chain(words).collect();
    let set = RegexSetBuilder::new(&rules)
        .dialect(dialect)
        .nest_limit(u32::MAX)
        .build()
        .unwrap();
    assert!(set.matches(TEXT).matched(0) && set.find_iter(TEXT).count() > 0);

    // Enough for each route to be considered. Those are the same in every dialect.
    let long = "я - 12345 - я\n".repeat(if dialect == Dialect::Regex { 20_000 } else { 1 }) + TEXT;
    assert!(regex.is_match(&long));
    for rules in [&rules[..1], &rules] {
        if let Ok(scanner) = ScannerBuilder::new(rules).dialect(dialect).build() {
            assert!(scanner.searcher().count(long.as_bytes()) > 0);
        }
    }
    _ = Nfa::from_pattern(pattern, 1 << 20);
}

fn check(level: (&'static str, &'static str), dialect: Dialect) {
    let thread = std::thread::Builder::new()
        .name(format!("{level:?} in {dialect:?}"))
        .stack_size(STACK);
    thread
        .spawn(move || search_in_every_way(&deepest(level, dialect), dialect))
        .unwrap()
        .join()
        .unwrap();
}

fn main() {
    for level in LEVELS {
        check(level, Dialect::Regex);
    }
    for level in MARKED_LEVELS {
        check(level, Dialect::Perl);
    }
    check(("[b", "]"), Dialect::Grok);
    check(("(?<n>b|c?", "d?)+"), Dialect::Grok);
    check((r"\(b\|c*", r"\)\+"), Dialect::Basic);
    check(("(b|c{,1}", ")+"), Dialect::Extended);
    check(("(b|c?", "d?)+"), Dialect::Python);
}
