//! A rule that is added to a set costs about what it costs alone, counted in steps.

use super::Choices;
use super::generate;
use flatdfa::bytes::RegexSetBuilder;
use flatdfa::probe;

/// Rules that match at every byte, or whose DFAs explode.
const AWKWARD: [&str; 7] = [
    r"[\x80-\xff]",
    ".*",
    r"\w",
    "[a-q][^u-z]{13}x",
    r"(?:\w+ ?)+\d{9}",
    "e.{20}[0-9].*e.{20}!",
    r"\b",
];

/// A rule of one of the kinds that get different methods.
fn usual_rule(choices: &mut Choices<'_>) -> String {
    let word = choices.pick(&["sshd", "from", "port", "user", "session", "kernel", "error"]);
    let number = choices.below(1000);
    let gap = 1 + choices.below(9);
    match choices.below(5) {
        0 => format!("{word}{number}"),
        1 => format!(r"{word} \S+ .*{number}\b"),
        2 => format!(r"^\w+ +{gap} \d\d:{number}"),
        3 => format!("[a-f].{{{gap}}}[0-{gap}][g-z]"),
        _ => format!(r"\d{{{gap}}}[:.]\s"),
    }
}

/// The steps for all `haystacks`, in a second pass over them. `None` if a pattern is refused.
fn work(patterns: &[String], haystacks: &[Vec<u8>]) -> Option<u64> {
    let set = RegexSetBuilder::new(patterns).unicode(false).build().ok()?;
    let [first, second] = [(); 2].map(|()| {
        for haystack in haystacks {
            set.matches(haystack);
        }
        probe::set_work(&set)
    });
    Some(second - first)
}

#[test]
fn one_more_rule_costs_about_what_it_costs_alone() {
    /// Alone, a rule may be skipped by a prefilter. In a set, it may take a pass of an automaton.
    const STEPS_PER_BYTE: u64 = 2;

    let lines = include_str!("../../corpora/syslog.log").lines().take(60);
    let haystacks: Vec<_> = lines
        .map(|line| [line.as_bytes(), &[0xe9; 40]].concat())
        .collect();
    let bytes = haystacks.iter().map(Vec::len).sum::<usize>() as u64;
    super::seeded(60, |choices: &mut Choices<'_>| {
        let mut patterns = choices.several(2, 80, usual_rule);
        let rule = if choices.one_in(3) {
            generate::pattern(choices)
        } else {
            choices.pick(&AWKWARD).to_owned()
        };
        let Some(alone) = work(std::slice::from_ref(&rule), &haystacks) else {
            return false;
        };
        let without = work(&patterns, &haystacks).unwrap();
        patterns.insert(choices.below(patterns.len() + 1), rule.clone());
        let with = work(&patterns, &haystacks).unwrap();
        assert!(
            with <= without + without / 4 + 2 * alone + STEPS_PER_BYTE * bytes,
            "{rule:?} takes {alone} steps alone, and {without} became {with}: {patterns:?}"
        );
        true
    });
}
