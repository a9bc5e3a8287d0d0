//! The formulas for the initial and the final states.
//!
//! A state is in the set if the formula holds with that state true and all others false. So `p | q`,
//! or just `p q`, is a choice of states, and `!p & !q` is all states but those. A formula about
//! several states at once, such as `p & q`, belongs to an alternating automaton, and is refused.

use super::Dialect;
use super::formula::{self, Juxtaposed, Lexeme, OPERATORS, Placed, operand};
use super::tokens::{Fault, Token};
use crate::automata::names::Names;
use ahash::HashSet;

/// The lexemes of `tokens`. A token that names one of the `known` states is never split at operators.
/// With `has_bare_names`, neither is any token that does not look like a formula.
pub(super) fn lex<'t>(
    tokens: &'t [Token<'_>],
    known: &Names<'_>,
    dialect: Dialect,
    has_bare_names: bool,
) -> Vec<Placed<'t>> {
    let is_known = |name: &str| known.find(name).is_some();
    let constant = |word: &str| {
        let may_be_one = word.starts_with('\\') || dialect == Dialect::Bits;
        formula::constant(word).filter(|_| may_be_one)
    };
    let is_formula = |text: &str| {
        text.starts_with(OPERATORS)
            || constant(text).is_some()
            || text.split(OPERATORS).any(is_known)
    };
    let mut lexemes = Vec::new();
    for Token { text, bare, place } in tokens {
        if !bare || is_known(text) || has_bare_names && !is_formula(text) {
            lexemes.push((place.start, Lexeme::Name(text)));
            continue;
        }
        let first = lexemes.len();
        formula::lex(text, place.start, &mut lexemes);
        for (_, lexeme) in &mut lexemes[first..] {
            if let Lexeme::Name(word) = lexeme
                && let Some(value) = constant(word)
            {
                *lexeme = Lexeme::Constant(value);
            }
        }
    }
    lexemes
}

#[derive(Debug, Default)]
pub(super) struct StateSet {
    listed: HashSet<u32>,
    /// If true, the set is every state that is not listed.
    is_complement: bool,
}

impl StateSet {
    /// Evaluates a formula that ends at the offset `end`. Its new names become `states`.
    pub(super) fn of(
        lexemes: &[Placed<'_>],
        end: usize,
        states: &mut Names<'_>,
    ) -> Result<Self, Fault> {
        if lexemes.is_empty() {
            return Ok(Self::default());
        }
        let mut stack = Vec::<Self>::new();
        for (at, lexeme) in formula::postfix(lexemes, end, Juxtaposed::Or)? {
            let value = match lexeme {
                Lexeme::Name(name) => {
                    let known = states.find(name);
                    let state = known.unwrap_or_else(|| states.add(name.to_owned().into()));
                    Some(Self {
                        listed: HashSet::from_iter([state]),
                        is_complement: false,
                    })
                }
                Lexeme::Constant(is_complement) => Some(Self {
                    is_complement,
                    ..Self::default()
                }),
                Lexeme::Not => Some(operand(&mut stack).not()),
                Lexeme::And => Self::and(operand(&mut stack), operand(&mut stack)),
                _ => Self::and(operand(&mut stack).not(), operand(&mut stack).not()).map(Self::not),
            };
            let cause = "the formula is about several states at once, which only an alternating automaton can be in";
            stack.push(value.ok_or_else(|| Fault::new(at, cause))?);
        }
        Ok(operand(&mut stack))
    }

    fn not(mut self) -> Self {
        self.is_complement ^= true;
        self
    }

    /// `None` if both ask for a state, and not for the same ones.
    fn and(self, other: Self) -> Option<Self> {
        let (mut smaller, mut larger) = if self.listed.len() < other.listed.len() {
            (self, other)
        } else {
            (other, self)
        };
        match (smaller.is_complement, larger.is_complement) {
            (true, true) => larger.listed.extend(smaller.listed),
            (true, false) => {
                for state in &smaller.listed {
                    larger.listed.remove(state);
                }
            }
            (false, true) => {
                smaller
                    .listed
                    .retain(|state| !larger.listed.contains(state));
                return Some(smaller);
            }
            (false, false) => {
                let is_plain = smaller.listed.is_empty() || smaller.listed == larger.listed;
                return is_plain.then_some(smaller);
            }
        }
        Some(larger)
    }

    /// Its members, of so many `states` in all.
    pub(super) fn members(self, states: usize) -> Vec<u32> {
        if self.is_complement {
            let all = 0..states as u32;
            all.filter(|state| !self.listed.contains(state)).collect()
        } else {
            self.listed.into_iter().collect()
        }
    }
}
