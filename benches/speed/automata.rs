//! Constructions, beside `regex-automata` and each other.

use crate::Race;
use crate::generator::Random;
use criterion::Criterion;
use flatdfa::automata::{DEFAULT_BUDGET, Method, Nfa, NfaBuilder};
use regex_automata::MatchKind;
use regex_automata::dfa::{Automaton, StartKind, dense};

fn minimal_states(pattern: &str) -> usize {
    let nfa = Nfa::from_pattern(pattern, DEFAULT_BUDGET).unwrap();
    nfa.determinize(Method::Eager, DEFAULT_BUDGET)
        .unwrap()
        .minimize()
        .state_count()
}

/// A search for any of `count` random words.
fn word_list(count: usize) -> Nfa {
    let mut builder = NfaBuilder::new();
    let mut random = Random(1);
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
    // With minimization on, one run of the peer takes minutes at 65,536 states, so it has to be asked for.
    let slow = std::env::var_os("FLATDFA_BENCH_SLOW").is_some();
    for n in [9, 15] {
        let pattern = format!("(a|b)*a(a|b){{{n}}}");
        let case = format!("{}-states", 2 << n);
        let peer = |minimize: bool| {
            let config = dense::Config::new()
                .minimize(minimize)
                .start_kind(StartKind::Anchored)
                .match_kind(MatchKind::All);
            dense::Builder::new()
                .configure(config)
                .build(&pattern)
                .unwrap()
                .pattern_len()
        };
        let mut race = Race::new(criterion, "minimize", &case, 0);
        race.enter(
            "flatdfa",
            || (),
            |()| usize::from(minimal_states(&pattern) == 2 << n),
        );
        if n < 15 || slow {
            race.enter("regex-automata", || (), |()| peer(true));
        }
        race.enter("regex-automata-unminimized", || (), |()| peer(false));
    }

    for (copies, case) in [
        (1, "4096-states"),
        (10, "40960-states"),
        (100, "409600-states"),
    ] {
        let pattern = format!("(?:(?:a|b)*a(?:a|b){{11}}c){{{copies}}}");
        Race::new(criterion, "scaling", case, 0).enter(
            "flatdfa",
            || (),
            |()| minimal_states(&pattern),
        );
    }

    let states = |method| move |nfa: &Nfa| nfa.determinize(method, 1 << 30).unwrap().state_count();
    for words in [1000, 10_000] {
        let case = format!("{words}-words");
        let mut race = Race::new(criterion, "word_list", &case, 0);
        race.enter("direct", || word_list(words), states(Method::Direct));
        // Every subset holds the first states of a 26th of the words, so one run of the longer list takes many seconds.
        if words < 10_000 || slow {
            race.enter("subsets", || word_list(words), states(Method::Eager));
        }
    }
}
