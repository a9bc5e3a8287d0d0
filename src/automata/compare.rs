//! Comparing languages, and the words that show a difference. This is the one place that chooses
//! between [antichains](super::inclusion) and a product of DFAs.

use super::inclusion::{Choices, Question, Unanswered, Wanted};
use super::symbol_table::SymbolTable;
use super::{Core, Error, Nfa, Symbol, Word};
use crate::engine::dfa::OverBudget;
use crate::engine::dfa::product::{Operation, Product, WordSearch};
use crate::engine::nfa::{Edge, SymbolId};
use crate::tuning::{CodePath, Tuning};
use std::collections::VecDeque;
use std::ops::ControlFlow::{self, Break, Continue};

/// The DFAs may grow to this size to find the easiest of the shortest words, once one is known. That
/// takes about 50 ms.
const WORDING_BYTES: usize = 8 << 20;

/// The antichains take so many steps for each unit of the DFAs' cost. That adds about a quarter to the
/// time of a problem that the DFAs do not help with.
const STEPS_PER_DFA_COST: u64 = 4;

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

impl<'a> Comparison<'a> {
    fn word(&self, wanted: Wanted, budget: usize) -> Result<Option<Choices>, OverBudget> {
        let tuning = Tuning::default();
        if !tuning.allows(CodePath::Antichains) {
            return self.by_dfas(budget);
        }
        // Where the DFAs are small they can be far quicker, since they follow no single states.
        let mut dfas = None;
        if tuning.allows(CodePath::DfaTurns) {
            tuning.enter(CodePath::DfaTurns);
            dfas = Some(self.search_of_dfas(budget / 4));
        }
        let mut answer = None;
        let mut allowance = 0;
        let mut rival = || {
            allowance += tuning.thresholds.inclusion_turn as u64 / STEPS_PER_DFA_COST;
            match dfas
                .as_mut()
                .map(|own| own.run(|own| own.cost() < allowance))
            {
                Some(Ok(Break(word))) => {
                    answer = word.map(exactly);
                    return Break(());
                }
                Some(Err(OverBudget)) => dfas = None,
                Some(Ok(Continue(()))) | None => {}
            }
            Continue(())
        };
        let outcome = match rival() {
            Break(()) => Err(Unanswered::Overtaken),
            Continue(()) => self.by_antichains(wanted, budget, &tuning, &mut rival),
        };
        match outcome {
            // People read such a word, and only the DFAs can tell the easiest one.
            Ok(Some(word)) if wanted != Wanted::Any && !self.symbols.has_long_names() => {
                match dfas.map(|mut own| own.run(|own| own.memory() < WORDING_BYTES)) {
                    Some(Ok(Break(easiest))) => Ok(easiest.map(exactly)),
                    _ => Ok(Some(word)),
                }
            }
            Ok(answer) => Ok(answer),
            Err(Unanswered::Overtaken) => Ok(answer),
            Err(Unanswered::OverBudget) => {
                tuning.give_up(CodePath::Antichains);
                drop(dfas);
                self.by_dfas(budget)
            }
        }
    }

    fn search_of_dfas(&self, budget: usize) -> WordSearch<'a> {
        let product = Product::new(&self.cores, self.operation, self.symbols.len(), budget);
        WordSearch::new(product, |id| awkwardness(self.symbols.get(id)))
    }

    /// The plain way: a product of lazy DFAs, breadth first.
    fn by_dfas(&self, budget: usize) -> Result<Option<Choices>, OverBudget> {
        let ended = self.search_of_dfas(budget).run(|_| true)?;
        Ok(ended.break_value().flatten().map(exactly))
    }

    fn by_antichains(
        &self,
        wanted: Wanted,
        budget: usize,
        tuning: &Tuning,
        rival: &mut dyn FnMut() -> ControlFlow<()>,
    ) -> Result<Option<Choices>, Unanswered> {
        tuning.enter(CodePath::Antichains);
        let mut outside = |inner: &[&Core], outer: &Core, wanted| {
            let symbols = self.symbols.len();
            Question {
                inner,
                outer,
                symbols,
            }
            .word_outside(wanted, budget, tuning, &mut *rival)
        };
        match (self.operation, &self.cores[..]) {
            (Operation::All, all) => outside(all, &Core::default(), wanted),
            (Operation::AllButLast, [inner @ .., outer]) => outside(inner, outer, wanted),
            (Operation::ExactlyOne, &[first, second]) => match outside(&[first], second, wanted) {
                Ok(None) => outside(&[second], first, wanted),
                Ok(Some(word)) => {
                    let below = word.len() as u32;
                    match outside(&[second], first, Wanted::Shortest { below }) {
                        Ok(None) | Err(Unanswered::OverBudget) => Ok(Some(word)),
                        shorter => shorter,
                    }
                }
                Err(Unanswered::OverBudget) => match outside(&[second], first, wanted) {
                    Ok(None) => Err(Unanswered::OverBudget),
                    other => other,
                },
                overtaken => overtaken,
            },
            _ => unreachable!("no question is about a union"),
        }
    }
}

fn exactly(word: Vec<SymbolId>) -> Choices {
    word.into_iter().map(|symbol| (symbol, symbol)).collect()
}
