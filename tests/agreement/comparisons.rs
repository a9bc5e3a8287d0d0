//! Antichains against a product of DFAs, and automata with formulas against those that list every value.

use super::Choices;
use flatdfa::automata::{Format, Method, Nfa, NfaBuilder, Symbol, Word};
use flatdfa::probe::comparison_tunings;

const BUDGET: usize = 32 << 20;

/// The state 0 is initial. A move without a label is an ε-move.
#[derive(Clone, Debug)]
struct Graph<L> {
    moves: Vec<(usize, Option<L>, usize)>,
    accepting: Vec<usize>,
}

impl<L: Clone> Graph<L> {
    fn arbitrary(
        choices: &mut Choices<'_>,
        states: usize,
        mut label: impl FnMut(&mut Choices<'_>) -> L,
    ) -> Self {
        let one_move = |choices: &mut Choices<'_>| {
            let from = choices.below(states);
            let label = (!choices.one_in(12)).then(|| label(choices));
            let to = if choices.one_in(2) {
                choices.below(states)
            } else {
                (from + 1) % states
            };
            (from, label, to)
        };
        Self {
            moves: choices.several(states, 4 * states, one_move),
            accepting: choices.several(1, 1 + states / 3, |choices| {
                states - 1 - choices.below(states)
            }),
        }
    }

    /// One with nearly the same language, so that a difference lies deep or there is none.
    fn similar(&self, choices: &mut Choices<'_>) -> Self {
        let mut copy = self.clone();
        for _ in 0..choices.below(3) {
            let (from, label, _) = copy.moves[choices.below(copy.moves.len())].clone();
            let (.., to) = copy.moves[choices.below(copy.moves.len())];
            copy.moves.push((from, label, to));
        }
        if choices.one_in(2) {
            copy.moves.swap_remove(choices.below(copy.moves.len()));
        }
        copy
    }

    /// `symbols` gives the names of those that a label stands for.
    fn build(&self, symbols: impl Fn(&L) -> Vec<String>) -> Nfa {
        let mut builder = NfaBuilder::new();
        builder.initial("q0");
        for state in &self.accepting {
            builder.accepting(&format!("q{state}"));
        }
        for (from, label, to) in &self.moves {
            let [from, to] = [from, to].map(|state| format!("q{state}"));
            match label {
                None => _ = builder.epsilon(&from, &to),
                Some(label) => {
                    for symbol in symbols(label) {
                        builder.transition(&from, &*symbol, &to);
                    }
                }
            }
        }
        builder.build().unwrap()
    }
}

/// The length of the answer to each question about `outer` and the `inner` ones. The library itself
/// runs the operands on each word.
fn lengths(inner: &[&Nfa], outer: &Nfa) -> [Option<usize>; 3] {
    let length = |word: Word| word.symbols().len();
    [
        Nfa::common_word_outside(inner, outer, BUDGET),
        Nfa::common_word(&[inner, &[outer]].concat(), BUDGET),
        outer.difference(inner[0], BUDGET),
    ]
    .map(|answer| answer.unwrap().map(length))
}

pub fn antichains_agree_with_dfas(choices: &mut Choices<'_>) -> bool {
    let alphabet = choices.pick(&[2, 2, 3, 5, 300]);
    let run = |choices: &mut Choices<'_>| {
        let first = choices.below(alphabet);
        first..=first + choices.below(alphabet - first)
    };
    let states = 1
        + choices.below(14)
        + if alphabet == 2 && choices.one_in(20) {
            10
        } else {
            0
        };
    let outer = Graph::arbitrary(choices, states, run);
    let inner = choices.several(1, 3, |choices| match choices.below(3) {
        0 => Graph::arbitrary(choices, states.min(6), run),
        _ => outer.similar(choices),
    });
    let build = |graph: &Graph<_>| {
        graph.build(|run: &std::ops::RangeInclusive<usize>| {
            run.clone().map(|n| format!("s{n}")).collect()
        })
    };
    let nfas: Vec<_> = inner.iter().map(build).collect();
    let nfas: Vec<_> = nfas.iter().collect();
    let whole = build(&outer);
    let [plain, fast @ ..] = comparison_tunings();
    let expected = plain.apply(|| lengths(&nfas, &whole));
    for tuning in fast {
        let found = tuning.apply(|| lengths(&nfas, &whole));
        assert_eq!(found, expected, "{tuning:?}: {inner:?} within {outer:?}");
    }
    true
}

const VARIABLES: [&str; 5] = ["a1", "a2", "a10", "x", "q1"];
const VALUES: u32 = 1 << VARIABLES.len();

/// Its text, and a bit for each value on which it holds.
#[derive(Clone, Debug)]
struct Formula(String, u32);

/// A formula whose outermost operator binds at least as tightly as `|` (0), `&` (1) or `!` (2).
fn formula(choices: &mut Choices<'_>, depth: usize, tightness: usize) -> Formula {
    let space = choices.pick(&[" ", " ", "", " \\\n  "]);
    let (own_tightness, Formula(text, values)) = match choices.below(if depth == 0 { 1 } else { 5 })
    {
        0 if choices.one_in(10) => {
            let (text, values) =
                choices.pick(&[(r"\true", u32::MAX), (r"\false", 0), ("true", u32::MAX)]);
            (2, Formula(text.into(), values))
        }
        0 => {
            let variable = choices.below(VARIABLES.len());
            let values = (0..VALUES)
                .map(|value| (value >> variable & 1) << value)
                .sum();
            (2, Formula(VARIABLES[variable].into(), values))
        }
        1 => {
            let Formula(text, values) = formula(choices, depth - 1, 2);
            (2, Formula(format!("!{text}"), !values))
        }
        kind => {
            let binding = kind % 2;
            let Formula(left, left_values) = formula(choices, depth - 1, binding);
            let Formula(right, right_values) = formula(choices, depth - 1, binding);
            let (operator, values) = match binding {
                0 => ('|', left_values | right_values),
                _ => ('&', left_values & right_values),
            };
            (
                binding,
                Formula(format!("{left}{space}{operator}{space}{right}"), values),
            )
        }
    };
    if own_tightness < tightness || choices.one_in(5) {
        Formula(format!("({text})"), values)
    } else {
        Formula(text, values)
    }
}

fn value_name(value: u32) -> String {
    let true_ones = (0..)
        .zip(VARIABLES)
        .filter(|(bit, _)| value >> bit & 1 == 1);
    let names: Vec<_> = true_ones.map(|(_, name)| name).collect();
    format!("{{{}}}", names.join(","))
}

impl Graph<Formula> {
    fn with_formulas(&self) -> Nfa {
        let mut text = format!(
            "@NFA-bits\n%Alphabet-enum {}\n%Initial q0\n%Final \\false",
            VARIABLES.join(" ")
        );
        for state in &self.accepting {
            text += &format!(" | q{state}");
        }
        for (from, label, to) in &self.moves {
            let label = label.as_ref().map_or("eps", |Formula(text, _)| text);
            text += &format!("\nq{from} {label} q{to}");
        }
        text += "\n%Epsilon eps\n";
        let parsed = Nfa::parse(&text, Format::Mata);
        parsed
            .unwrap_or_else(|error| panic!("{error} in {text}"))
            .nfa
    }

    fn with_every_value(&self) -> Nfa {
        let values = |Formula(_, holds): &Formula| {
            (0..VALUES)
                .filter(|value| holds >> value & 1 == 1)
                .map(value_name)
                .collect()
        };
        let all = (0..VALUES).map(|value| Symbol::from(&*value_name(value)));
        self.build(values).with_alphabet(all, BUDGET).unwrap()
    }
}

fn written_and_read(nfa: &Nfa, format: Format) -> Nfa {
    let mut text = Vec::new();
    nfa.write(format, &mut text).unwrap();
    let text = String::from_utf8(text).unwrap();
    let parsed = Nfa::parse(&text, format);
    parsed
        .unwrap_or_else(|error| panic!("{error} in {text}"))
        .nfa
}

pub fn formulas_stand_for_their_values(choices: &mut Choices<'_>) -> bool {
    let states = 1 + choices.below(4);
    let label = |choices: &mut Choices<'_>| formula(choices, 3, 0);
    let first = Graph::arbitrary(choices, states, label);
    let second = match choices.below(2) {
        0 => first.similar(choices),
        _ => Graph::arbitrary(choices, states, label),
    };
    let symbolic = [&first, &second].map(Graph::with_formulas);
    let explicit = [&first, &second].map(Graph::with_every_value);
    let case = format!("{first:?} and {second:?}");
    assert_eq!(
        lengths(&[&symbolic[0]], &symbolic[1]),
        lengths(&[&explicit[0]], &explicit[1]),
        "{case}"
    );

    let results = |[first, second]: &[Nfa; 2]| {
        [
            first.clone(),
            first
                .determinize(Method::Lazy, BUDGET)
                .unwrap()
                .minimize()
                .to_nfa(),
            first.complement(BUDGET).unwrap().minimize().to_nfa(),
            first.subtract(second, BUDGET).unwrap().minimize().to_nfa(),
        ]
    };
    for (step, (found, expected)) in results(&symbolic)
        .iter()
        .zip(results(&explicit))
        .enumerate()
    {
        let again = written_and_read(found, Format::Mata);
        assert!(
            step == 0 || found.state_count() == expected.state_count(),
            "{step}: {case}"
        );
        for _ in 0..20 {
            let word = choices.several(0, 3, |choices| {
                value_name(choices.below(VALUES as usize) as u32)
            });
            let word = word.join(" ");
            let answers = [found, &again].map(|nfa| nfa.accepts(&word));
            assert_eq!(
                answers,
                [expected.accepts(&word); 2],
                "{step} on {word}: {case}"
            );
        }
        for copy in [again, written_and_read(found, Format::Att)] {
            assert_eq!(
                copy.difference(found, BUDGET).unwrap(),
                None,
                "{step}: {case}"
            );
        }
    }
    true
}

#[test]
fn antichains_agree_with_a_product_of_dfas() {
    super::seeded(600, antichains_agree_with_dfas);
}

#[test]
fn formulas_agree_with_lists_of_their_values() {
    super::seeded(300, formulas_stand_for_their_values);
}
