//! Which patterns have exact rows, and that those agree with the `regex` crate. `tests/agreement`
//! does the latter for random patterns.

use super::*;

fn nfas(patterns: &[impl AsRef<str>]) -> ShiftAnd<usize> {
    let rows = |pattern: &str| {
        let mut parser = regex_syntax::ParserBuilder::new().utf8(false).build();
        Rows::of(&parser.parse(pattern).unwrap(), b'\n').unwrap()
    };
    let all: Vec<_> = patterns
        .iter()
        .map(|own| rows(own.as_ref()))
        .enumerate()
        .collect();
    ShiftAnd::new(&all, Simd::detect())
}

/// The patterns that are reported, in order, each with the best of what is said of it.
fn reports(nfas: &ShiftAnd<usize>, haystack: &str) -> Vec<(usize, Certainty)> {
    let mut all = Vec::new();
    let scratch = &mut ShiftAndScratch::default();
    _ = nfas.which(scratch, haystack.as_bytes(), |pattern, certainty| {
        all.push((pattern, certainty));
        Continue(())
    });
    all.sort_by_key(|&(pattern, certainty)| (pattern, certainty == Certainty::Candidate));
    all.dedup_by_key(|&mut (pattern, _)| pattern);
    all
}

#[test]
fn rows_are_exact_for_classes_gaps_choices_and_edges() {
    let patterns = [
        "ab",
        "a.{2,4}b",
        "a+b?a",
        "a.*b b",
        "(?:ab|b )a",
        "^a+b",
        "b a*$",
        r"\bab\b",
        "(?m)^b",
        "(?m)a$",
        "a[^a]?[^a]?a",
        r"\b ?b",
    ]
    .map(|pattern| format!("(?-u){pattern}"));
    let oracle = regex::bytes::RegexSet::new(&patterns).unwrap();
    let nfas = nfas(&patterns);
    let exact = patterns.len() - 1;
    for len in 0..=6 {
        for number in 0..4usize.pow(len) {
            let letter = |place: u32| ['a', 'b', ' ', '\n'][number >> (2 * place) & 3];
            let haystack: String = (0..len).map(letter).collect();
            let found = reports(&nfas, &haystack);
            let expected = oracle.matches(haystack.as_bytes());
            let certain = found.iter().filter(|own| own.1 == Certainty::Match);
            assert!(
                certain
                    .map(|own| own.0)
                    .eq(expected.iter().filter(|&pattern| pattern < exact)),
                "{haystack:?}"
            );
            assert!(!expected.matched(exact) || found.contains(&(exact, Certainty::Candidate)));
        }
    }
}

#[test]
fn what_has_no_rows_is_widened_to_a_prefilter() {
    let nfas = nfas(&["x(?:ab)+y", "x[0-9]{100}y", r"\w\d"]);
    let candidate = |pattern| (pattern, Certainty::Candidate);
    assert_eq!(reports(&nfas, "xabby"), [candidate(0)]);
    assert_eq!(reports(&nfas, "é1"), [candidate(2)]);
    let digits = format!("x{}", "7".repeat(70));
    assert_eq!(
        reports(&nfas, &digits),
        [candidate(1), (2, Certainty::Match)]
    );
    assert_eq!(reports(&nfas, "x y"), []);
}

#[test]
fn state_is_carried_through_a_long_haystack_in_every_block() {
    let patterns: Vec<_> = (0..300).map(|n| format!("(?-u)<{n}>.*</{n}>")).collect();
    let nfas = nfas(&patterns);
    let haystack = format!("<7><299></8>{}</7></299><8>", "-".repeat(3 * STRETCH));
    assert!(nfas.block_count() > 2);
    assert_eq!(
        reports(&nfas, &haystack),
        [7, 299].map(|n| (n, Certainty::Match))
    );
}

#[test]
fn block_of_anchored_rows_stops_when_none_is_alive() {
    let scratch = &mut ShiftAndScratch::default();
    let flow = nfas(&["^ab+c"]).which(scratch, &[b'a'; 1000], |_, _| ControlFlow::Break(()));
    assert_eq!(
        (flow, scratch.work),
        (Continue(()), ANCHORED_STRETCH as u64)
    );
}
