//! Each construction against the language that it should have, word by word.

use super::Choices;
use super::generate::{self, Bytes};
use flatdfa::automata::{Dfa, Error, Format, Method, Nfa, NfaBuilder};
use std::collections::BTreeSet;

/// Languages are compared on words of up to so many symbols.
const LONGEST: usize = super::by_size(5, 3);
const BUDGET: usize = 8 << 20;
const SYMBOLS: [char; 3] = ['a', 'b', 'é'];
const NAMES: [&str; 8] = ["q0", "two words", "<&>", "\"\\", "%#", "q10", "ü", "eps"];

/// An automaton as plain lists, with a plain way to run it.
#[derive(Debug, Default)]
struct Plain {
    moves: Vec<(usize, Option<char>, usize)>,
    initial: Vec<usize>,
    accepting: Vec<usize>,
}

impl Plain {
    fn arbitrary(choices: &mut Choices<'_>) -> Self {
        let len = 1 + choices.below(NAMES.len());
        let one_move = |choices: &mut Choices<'_>| {
            (
                choices.below(len),
                (!choices.one_in(6)).then(|| choices.pick(&SYMBOLS)),
                choices.below(len),
            )
        };
        Self {
            moves: choices.several(0, 3 * len, one_move),
            initial: choices.several(1, 2, |choices| choices.below(len)),
            accepting: choices.several(0, 3, |choices| choices.below(len)),
        }
    }

    /// One or two base states, each with branches.
    fn chain(choices: &mut Choices<'_>) -> Self {
        let bases = 1 + choices.below(2);
        let mut plain = Self {
            initial: vec![0],
            ..Self::default()
        };
        let mut next = bases;
        for base in 0..bases {
            plain
                .moves
                .extend(SYMBOLS.map(|symbol| (base, Some(symbol), base)));
            for word in choices.several(1, 3, |choices| {
                choices.several(1, 3, |choices| choices.pick(&SYMBOLS))
            }) {
                let path: Vec<_> = [base]
                    .into_iter()
                    .chain(next..next + word.len() - 1)
                    .chain([if base + 1 < bases {
                        base + 1
                    } else {
                        next + word.len()
                    }])
                    .collect();
                plain.moves.extend(
                    word.iter()
                        .zip(path.windows(2))
                        .map(|(&symbol, step)| (step[0], Some(symbol), step[1])),
                );
                plain
                    .accepting
                    .extend((base + 1 == bases).then_some(next + word.len()));
                next += word.len() + 1;
            }
        }
        plain
    }

    fn build(&self) -> Nfa {
        let name = |state: usize| {
            NAMES
                .get(state)
                .map_or_else(|| format!("s{state}"), |name| name.to_string())
        };
        let mut builder = NfaBuilder::new();
        SYMBOLS
            .into_iter()
            .for_each(|symbol| _ = builder.symbol(symbol));
        self.initial
            .iter()
            .for_each(|&state| _ = builder.initial(&name(state)));
        self.accepting
            .iter()
            .for_each(|&state| _ = builder.accepting(&name(state)));
        for &(from, symbol, to) in &self.moves {
            match symbol {
                Some(symbol) => builder.transition(&name(from), symbol, &name(to)),
                None => builder.epsilon(&name(from), &name(to)),
            };
        }
        builder.build().unwrap()
    }

    /// `states`, and all that moves for which `follows` holds lead to.
    fn spread(
        &self,
        mut states: BTreeSet<usize>,
        follows: impl Fn(Option<char>) -> bool,
    ) -> BTreeSet<usize> {
        while let Some(&(_, _, to)) = self.moves.iter().find(|&&(from, symbol, to)| {
            follows(symbol) && states.contains(&from) && !states.contains(&to)
        }) {
            states.insert(to);
        }
        states
    }

    fn accepts(&self, word: &str) -> bool {
        let close = |states| self.spread(states, |symbol| symbol.is_none());
        let step = |states: BTreeSet<usize>, read| {
            close(
                self.moves
                    .iter()
                    .filter(|(from, symbol, _)| *symbol == Some(read) && states.contains(from))
                    .map(|step| step.2)
                    .collect(),
            )
        };
        word.chars()
            .fold(close(self.initial.iter().copied().collect()), step)
            .iter()
            .any(|state| self.accepting.contains(state))
    }

    fn useful_states(&self) -> usize {
        let can_accept = |&state: &usize| {
            self.spread([state].into(), |_| true)
                .iter()
                .any(|state| self.accepting.contains(state))
        };
        self.spread(self.initial.iter().copied().collect(), |_| true)
            .into_iter()
            .filter(can_accept)
            .count()
    }
}

/// All of those words, shortest first.
fn words() -> Vec<String> {
    let longer = |words: &Vec<String>| {
        Some(
            words
                .iter()
                .flat_map(|word| SYMBOLS.map(|symbol| format!("{word}{symbol}")))
                .collect(),
        )
    };
    std::iter::successors(Some(vec![String::new()]), longer)
        .take(LONGEST + 1)
        .flatten()
        .collect()
}

fn written(nfa: &Nfa, format: Format) -> String {
    let mut text = Vec::new();
    nfa.write(format, &mut text).unwrap();
    String::from_utf8(text).unwrap()
}

pub fn constructions_keep_the_language(choices: &mut Choices<'_>) -> bool {
    let is_chain = choices.one_in(3);
    let plain = if is_chain {
        Plain::chain(choices)
    } else {
        Plain::arbitrary(choices)
    };
    let other = Plain::arbitrary(choices);
    let nfa = plain.build();
    let second = other.build();
    let words = words();
    let language: Vec<_> = words
        .iter()
        .map(|word| (plain.accepts(word), other.accepts(word)))
        .collect();
    let check_with = |what: &str, result: &Nfa, wanted: fn(bool, bool) -> bool| {
        let wrong = words
            .iter()
            .zip(&language)
            .find(|&(word, &(left, right))| result.accepts(word) != wanted(left, right));
        assert!(
            wrong.is_none(),
            "{what} is wrong on {wrong:?}: {plain:?}, {other:?}"
        );
    };
    let check = |what: &str, result: &Nfa| check_with(what, result, |left, _| left);
    let canonical = |dfa: &Dfa| written(&dfa.minimize().to_nfa(), Format::Mata);

    check("building", &nfa);
    let shortest = words
        .iter()
        .find(|word| plain.accepts(word))
        .map(|word| word.chars().count());
    assert_eq!(
        nfa.shortest_word()
            .map(|word| word.symbols().len())
            .filter(|&len| len <= LONGEST),
        shortest
    );
    let without = nfa.remove_epsilon(BUDGET).unwrap();
    check("ε-removal", &without);
    assert_eq!(
        (without.state_count(), without.epsilon_count()),
        (nfa.state_count(), 0)
    );
    check("trimming", &nfa.trim());
    assert_eq!(
        nfa.trim().state_count(),
        plain.useful_states().max(1),
        "{plain:?}"
    );

    let [eager, lazy] =
        [Method::Eager, Method::Lazy].map(|method| nfa.determinize(method, BUDGET).unwrap());
    assert_eq!(
        written(&eager.to_labelled_nfa(), Format::Table),
        written(&lazy.to_labelled_nfa(), Format::Table)
    );
    assert!(
        eager.to_nfa().is_deterministic()
            && eager.to_nfa().is_complete()
            && eager.minimize().complete().to_nfa().is_complete()
    );
    assert!(eager.trim().to_nfa().is_trimmed() && eager.minimize().to_nfa().is_trimmed());
    [
        &eager,
        &eager.trim(),
        &eager.minimize(),
        &eager.minimize().complete(),
    ]
    .into_iter()
    .for_each(|dfa| check("a DFA", &dfa.to_nfa()));
    assert_eq!(
        canonical(&without.determinize(Method::Eager, BUDGET).unwrap()),
        canonical(&eager)
    );
    match nfa.determinize(Method::Direct, BUDGET) {
        Ok(direct) => assert_eq!(canonical(&direct), canonical(&eager), "{plain:?}"),
        Err(error) => assert!(
            !is_chain && matches!(error, Error::NotDirect { .. }),
            "{error}: {plain:?}"
        ),
    }

    check_with(
        "union",
        &nfa.union(&second, BUDGET).unwrap().to_nfa(),
        |left, right| left || right,
    );
    check_with(
        "intersection",
        &nfa.intersect(&second, BUDGET).unwrap().to_nfa(),
        |left, right| left && right,
    );
    check_with(
        "subtraction",
        &nfa.subtract(&second, BUDGET).unwrap().to_nfa(),
        |left, right| left && !right,
    );
    check_with(
        "complement",
        &nfa.complement(BUDGET).unwrap().to_nfa(),
        |left, _| !left,
    );
    for (word, differs) in [
        (
            nfa.difference(&second, BUDGET),
            (|left, right| left != right) as fn(bool, bool) -> bool,
        ),
        (nfa.word_outside(&second, BUDGET), |left, right| {
            left && !right
        }),
    ] {
        let word = word.unwrap();
        let shortest = words
            .iter()
            .zip(&language)
            .find(|&(_, &(left, right))| differs(left, right));
        assert!(
            word.iter()
                .all(|word| differs(nfa.accepts_word(word), second.accepts_word(word)))
        );
        assert_eq!(
            word.map(|word| word.symbols().len())
                .filter(|&len| len <= LONGEST),
            shortest.map(|(word, _)| word.chars().count())
        );
    }

    for format in [Format::Mata, Format::Jff, Format::Att] {
        let parsed = Nfa::parse(&written(&nfa, format), format).unwrap();
        assert!(
            parsed.warnings.is_empty() && parsed.nfa.difference(&nfa, BUDGET).unwrap().is_none(),
            "{format:?}: {plain:?}"
        );
        if format == Format::Mata {
            assert_eq!(
                written(&parsed.nfa, Format::Table),
                written(&nfa, Format::Table)
            );
        } else if nfa.initial_count() == 1 {
            assert_eq!(
                (parsed.nfa.state_count(), parsed.nfa.transition_count()),
                (nfa.state_count(), nfa.transition_count())
            );
        }
    }

    let text = choices.pick(&words.iter().collect::<Vec<_>>()).repeat(2);
    let places: Vec<_> = (0..=text.len())
        .filter(|&at| text.is_char_boundary(at))
        .collect();
    let longest = |&start: &usize| {
        places
            .iter()
            .rfind(|&&end| end >= start && plain.accepts(&text[start..end]))
            .map(|&end| start..end)
    };
    assert_eq!(
        nfa.matcher().unwrap().find(text.as_bytes()),
        places.iter().find_map(longest),
        "{text}: {plain:?}"
    );
    true
}

pub fn pattern_accepts_what_it_matches_in_whole(choices: &mut Choices<'_>) -> bool {
    let pattern = generate::pattern(choices);
    let (Ok(oracle), Ok(nfa)) = (
        regex::bytes::Regex::new(&format!("^(?:{pattern})$")),
        Nfa::from_pattern(&pattern, BUDGET),
    ) else {
        return false;
    };
    let mut texts = choices.several(8, 8, |choices| generate::example_of(choices, &pattern));
    texts.push(
        generate::text(choices, &[], Bytes::Any)
            .into_iter()
            .take(3)
            .collect(),
    );
    if let Some(word) = nfa.shortest_word() {
        assert!(nfa.accepts_word(&word), "{pattern:?}");
        texts.push(
            word.symbols()
                .iter()
                .filter_map(|symbol| symbol.byte())
                .collect(),
        );
    }
    texts.iter().for_each(|text| {
        assert_eq!(
            nfa.accepts(text),
            oracle.is_match(text),
            "{pattern:?} on \"{}\"",
            text.escape_ascii()
        )
    });
    true
}

#[test]
fn constructions_keep_their_languages() {
    super::seeded(500, constructions_keep_the_language);
}

#[test]
fn patterns_accept_what_they_match_in_whole() {
    super::seeded(1000, pattern_accepts_what_it_matches_in_whole);
}
