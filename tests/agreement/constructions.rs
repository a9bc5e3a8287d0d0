//! The lazy DFA against the eager one, on patterns and on arbitrary NFAs.

use super::Choices;
use super::generate::{self, Bytes};
use flatdfa::probe::{Goal, Subject};

pub fn lazy_vs_eager(choices: &mut Choices<'_>) -> bool {
    let cache_size = choices.pick(&[0, 1500, 4000, 1 << 20]);
    let (subject, mut text) = if choices.one_in(2) {
        (
            Some(arbitrary_nfa(choices)),
            choices.several(0, 60, |choices| choices.pick(b"abcd")),
        )
    } else {
        let patterns = choices.several(1, 2, generate::pattern);
        (
            Subject::from_patterns(&patterns, super::by_size(200_000, 10_000)),
            generate::text(choices, &patterns, Bytes::Any),
        )
    };
    text.truncate(super::by_size(300, 100));
    let Some(subject) = subject else { return false };
    let sizes = [super::by_size(200_000, 20_000), cache_size];
    let mut has_fitted = false;
    for goal in super::some_of(choices, Goal::ALL.into()) {
        has_fitted |= subject.assert_lazy_agrees_with_eager(&text, goal, sizes);
    }
    has_fitted
}

fn arbitrary_nfa(choices: &mut Choices<'_>) -> Subject {
    let len = 1 + choices.below(9);
    let states = choices.several(len, len, |choices| {
        let edges = choices.several(0, 3, |choices| {
            let low = choices.pick(b"abc");
            (low, low + choices.below(2) as u8, choices.below(len))
        });
        let epsilons = if choices.one_in(3) {
            choices.several(1, 2, |choices| choices.below(len))
        } else {
            Vec::new()
        };
        (
            (edges, epsilons),
            choices.one_in(4).then(|| choices.below(2)),
        )
    });
    Subject::from_states(
        &states,
        &choices.several(1, 3, |choices| choices.below(len)),
    )
}

#[test]
fn lazy_and_eager_agree() {
    super::seeded(800, lazy_vs_eager);
}
