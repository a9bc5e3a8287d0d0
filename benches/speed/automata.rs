//! Constructions, beside `regex-automata` and each other.

use crate::Race;
use crate::generator::Random;
use criterion::Criterion;
use flatdfa::automata::{DEFAULT_BUDGET, Method, Nfa, NfaBuilder};
use regex_automata::dfa::{Automaton, StartKind, dense};

fn minimal_states(pattern: &str) -> usize {
    let nfa = Nfa::from_pattern(pattern, DEFAULT_BUDGET).unwrap();
    nfa.determinize(Method::Eager, DEFAULT_BUDGET).unwrap().minimize().state_count()
}

/// A search for any of `count` random words.
fn word_list(count: usize) -> Nfa {
    let (mut builder, mut random) = (NfaBuilder::new(), Random(1));
    ('a'..='z').for_each(|letter| _ = builder.transition("base", letter, "base"));
    for word in 0..count {
        let last = (0..4 + random.below(7)).fold("base".to_owned(), |from, place| {
            let to = format!("w{word}.{place}");
            builder.transition(&from, b'a' + random.below(26) as u8, &to);
            to
        });
        builder.accepting(&last);
    }
    builder.initial("base").build().unwrap()
}

pub fn run(criterion: &mut Criterion) {
    let pattern = "(a|b)*a(a|b){15}";
    Race::new(criterion, "minimize", "65536-states", 0)
        .enter("flatdfa", || (), |()| usize::from(minimal_states(pattern) == 1 << 16))
        .enter(
            "regex-automata",
            || (),
            |()| {
                let config = dense::Config::new()
                    .minimize(true)
                    .start_kind(StartKind::Anchored)
                    .match_kind(regex_automata::MatchKind::All);
                dense::Builder::new().configure(config).build(pattern).unwrap().pattern_len()
            },
        );

    for (copies, case) in [(1, "4096-states"), (10, "40960-states"), (100, "409600-states")] {
        let pattern = format!("(?:(?:a|b)*a(?:a|b){{11}}c){{{copies}}}");
        Race::new(criterion, "scaling", case, 0).enter("flatdfa", || (), |()| minimal_states(&pattern));
    }

    let states = |method| move |nfa: &Nfa| nfa.determinize(method, 1 << 30).unwrap().state_count();
    Race::new(criterion, "word_list", "10000-words", 0)
        .enter("direct", || word_list(10_000), states(Method::Direct))
        .enter("subsets", || word_list(10_000), states(Method::Eager));
}
