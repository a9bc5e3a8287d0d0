//! Comparing languages, and the words that show a difference. This is the one place that chooses
//! between [antichains](super::inclusion) and a product of DFAs.

use super::inclusion::{Choices, Question, Wanted};
use super::symbol_table::SymbolTable;
use super::{Core, Error, Nfa, Symbol, Word};
use crate::engine::dfa::OverBudget;
use crate::engine::dfa::product::{Operation, Product};
use crate::engine::nfa::{Edge, SymbolId};
use crate::tuning::{CodePath, Tuning};
use std::collections::VecDeque;

/// The budget for finding the easiest of the shortest texts, once one is known. It takes up to 50 ms.
const WORDING_BUDGET: usize = 8 << 20;

const SHORTEST: Wanted = Wanted::Shortest { below: u32::MAX };

/// Ranks symbols for counterexamples: among equally short words, we prefer those that are easy to
/// read and type.
fn awkwardness(symbol: &Symbol) -> u8 {
    match symbol.byte() {
        Some(b'a'..=b'z') | None => 0,
        Some(b'0'..=b'9' | b'A'..=b'Z') => 1,
        Some(b' '..=b'~') => 2,
        Some(_) => 3,
    }
}

fn easiest(symbols: &SymbolTable, (low, high): (SymbolId, SymbolId)) -> &Symbol {
    // Bytes come first, and no symbol is easier than the name after them.
    let all = low.through(high).take(257).map(|id| symbols.get(id));
    all.min_by_key(|symbol| awkwardness(symbol))
        .unwrap_or(symbols.get(low))
}

impl Nfa {
    /// A shortest word that exactly one of the two accepts, or `None` if they are equivalent.
    ///
    /// Neither is determinized. If `budget` suffices to find some word but not a shortest, the
    /// answer is that word.
    pub fn difference(&self, other: &Self, budget: usize) -> Result<Option<Word>, Error> {
        checked_word(&[self, other], Operation::ExactlyOne, SHORTEST, budget)
    }

    /// A shortest word that this accepts and `other` does not, or `None` if `other` includes this.
    /// It is found as by [`difference`](Self::difference).
    pub fn word_outside(&self, other: &Self, budget: usize) -> Result<Option<Word>, Error> {
        Self::common_word_outside(&[self], other, budget)
    }

    /// As [`word_outside`](Self::word_outside), for the words that `all` accept. Their product is
    /// not built.
    ///
    /// # Errors
    ///
    /// Also if `all` is empty.
    pub fn common_word_outside(
        all: &[&Self],
        other: &Self,
        budget: usize,
    ) -> Result<Option<Word>, Error> {
        refuse_none(all)?;
        checked_word(
            &[all, &[other]].concat(),
            Operation::AllButLast,
            SHORTEST,
            budget,
        )
    }

    /// A shortest word that `all` accept, or `None` if their intersection is empty.
    ///
    /// # Errors
    ///
    /// Also if `all` is empty.
    pub fn common_word(all: &[&Self], budget: usize) -> Result<Option<Word>, Error> {
        refuse_none(all)?;
        checked_word(all, Operation::All, SHORTEST, budget)
    }

    /// Whether `other` accepts every word that this does.
    pub(crate) fn is_within(&self, other: &Self, budget: usize) -> Result<bool, Error> {
        Ok(checked_word(&[self, other], Operation::AllButLast, Wanted::Any, budget)?.is_none())
    }

    /// A shortest accepted word, if there is one. The automaton is not determinized.
    pub fn shortest_word(&self) -> Option<Word> {
        let core = &self.core;
        // For each state reached: its predecessor, and the symbol read.
        let mut origins = vec![None; core.len()];
        let mut pending: VecDeque<_> = core
            .starts
            .iter()
            .map(|&start| (start, (start, None)))
            .collect();
        while let Some((id, origin)) = pending.pop_front() {
            if origins[id.index()].is_some() {
                continue;
            }
            origins[id.index()] = Some(origin);
            if core.accepts_in(id) {
                let steps = std::iter::successors(Some((id, None)), |&(at, _)| {
                    origins[at.index()].filter(|&(before, _)| before != at)
                });
                let mut symbols: Vec<Symbol> =
                    steps.filter_map(|(_, symbol)| symbol).cloned().collect();
                symbols.reverse();
                return Some(Word {
                    symbols,
                    spaced: self.symbols.has_long_names(),
                });
            }
            for &next in core.epsilons(id) {
                pending.push_front((next, (id, None)));
            }
            let easiest =
                |edge: &Edge<SymbolId>| Some(easiest(&self.symbols, (edge.low, edge.high)));
            let mut moves: Vec<_> = core
                .edges(id)
                .iter()
                .map(|edge| (edge.next, (id, easiest(edge))))
                .collect();
            moves.sort_by_key(|(_, (_, symbol))| symbol.map(awkwardness));
            pending.extend(moves);
        }
        None
    }
}

fn refuse_none(all: &[&Nfa]) -> Result<(), Error> {
    if all.is_empty() {
        return Err(Error::Unsupported(
            "an intersection needs at least one automaton".into(),
        ));
    }
    Ok(())
}

/// A word of the result of `operation`, which each operand has been run on.
fn checked_word(
    operands: &[&Nfa],
    operation: Operation,
    wanted: Wanted,
    budget: usize,
) -> Result<Option<Word>, Error> {
    let aligned = Nfa::aligned(operands, budget)?;
    let comparison = Comparison {
        cores: aligned.iter().map(|nfa| &nfa.core).collect(),
        symbols: &aligned[0].symbols,
        operation,
    };
    let choices = comparison
        .word(wanted, budget)
        .map_err(|_| Error::OverBudget(budget))?;
    let Some(choices) = choices else {
        return Ok(None);
    };
    let symbols = choices
        .into_iter()
        .map(|choice| easiest(comparison.symbols, choice));
    let word = Word {
        symbols: symbols.cloned().collect(),
        spaced: comparison.symbols.has_long_names(),
    };
    let accepts = |(given, aligned): (&&Nfa, &std::borrow::Cow<'_, Nfa>)| {
        // Where an operand's symbols have been spelled or read as formulas, it cannot read the word.
        let reader = if given.variables().is_some() {
            given
        } else {
            &**aligned
        };
        reader.accepts_symbols(word.symbols.iter().cloned())
    };
    let is_in: Vec<_> = operands.iter().zip(&aligned).map(accepts).collect();
    assert!(
        operation.holds(&is_in),
        "the word {word} does not show what it was found for"
    );
    Ok(Some(word))
}

struct Comparison<'a> {
    cores: Vec<&'a Core>,
    symbols: &'a SymbolTable,
    operation: Operation,
}

impl Comparison<'_> {
    fn word(&self, wanted: Wanted, budget: usize) -> Result<Option<Choices>, OverBudget> {
        let tuning = Tuning::default();
        if !tuning.allows(CodePath::Antichains) {
            return self.by_dfas(budget);
        }
        tuning.enter(CodePath::Antichains);
        match self.by_antichains(wanted, budget, &tuning) {
            // A text is read by people, and only the DFAs can tell the easiest one.
            Ok(Some(word)) if wanted != Wanted::Any && !self.symbols.has_long_names() => Ok(self
                .by_dfas(budget.min(WORDING_BUDGET))
                .unwrap_or(Some(word))),
            Ok(answer) => Ok(answer),
            // Many operands can have far more tuples of states than of subsets.
            Err(OverBudget) => {
                tuning.give_up(CodePath::Antichains);
                self.by_dfas(budget)
            }
        }
    }

    /// The plain way: a product of lazy DFAs, breadth first.
    fn by_dfas(&self, budget: usize) -> Result<Option<Choices>, OverBudget> {
        let product = Product::new(&self.cores, self.operation, self.symbols.len(), budget);
        let word = product.shortest_word(|id| awkwardness(self.symbols.get(id)))?;
        Ok(word.map(|word| word.into_iter().map(|id| (id, id)).collect()))
    }

    fn by_antichains(
        &self,
        wanted: Wanted,
        budget: usize,
        tuning: &Tuning,
    ) -> Result<Option<Choices>, OverBudget> {
        let outside = |inner: &[&Core], outer: &Core, wanted| {
            let symbols = self.symbols.len();
            Question {
                inner,
                outer,
                symbols,
            }
            .word_outside(wanted, budget, tuning)
        };
        match (self.operation, &self.cores[..]) {
            (Operation::All, all) => outside(all, &Core::default(), wanted),
            (Operation::AllButLast, [inner @ .., outer]) => outside(inner, outer, wanted),
            (Operation::ExactlyOne, &[first, second]) => match outside(&[first], second, wanted)? {
                None => outside(&[second], first, wanted),
                Some(word) => {
                    let below = word.len() as u32;
                    let shorter = outside(&[second], first, Wanted::Shortest { below });
                    Ok(shorter.unwrap_or_default().or(Some(word)))
                }
            },
            _ => unreachable!("no question is about a union"),
        }
    }
}
