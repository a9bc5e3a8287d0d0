//! Combining and comparing languages. Two automata are taken over the union of their alphabets.

use super::dfa::Tables;
use super::{Dfa, Error, Nfa, Symbol, Word};
use crate::engine::dfa::product::{Operation, Product};
use crate::engine::nfa::{self, Edge, PatternId, Role, StateId};
use std::collections::VecDeque;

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

impl Nfa {
    /// The words that either accepts.
    ///
    /// # Errors
    ///
    /// If the result outgrows `budget`, or there are more than 256 symbols. The other operations
    /// that take a budget fail in the same cases.
    pub fn union(&self, other: &Self, budget: usize) -> Result<Dfa, Error> {
        self.combine(other, Operation::Either, budget)
    }

    /// The words that both accept.
    pub fn intersect(&self, other: &Self, budget: usize) -> Result<Dfa, Error> {
        self.combine(other, Operation::Both, budget)
    }

    /// The words that this accepts and `other` does not.
    pub fn subtract(&self, other: &Self, budget: usize) -> Result<Dfa, Error> {
        self.combine(other, Operation::OnlyLeft, budget)
    }

    /// The words over this automaton's alphabet that it does not accept. See also
    /// [`with_alphabet`](Self::with_alphabet).
    pub fn complement(&self, budget: usize) -> Result<Dfa, Error> {
        let mut core = nfa::Nfa::default();
        let any = self.codes().last().map(|high| Edge {
            low: 0,
            high,
            next: StateId(0),
        });
        core.starts = vec![core.add(Role::Accept(PatternId::default()), any, [])];
        Self {
            core,
            symbols: self.symbols.clone(),
            names: None,
        }
        .subtract(self, budget)
    }

    /// A shortest word that exactly one of the two accepts, or `None` if they are equivalent.
    ///
    /// The two DFAs are built breadth first, and only as deep as that word is long.
    pub fn difference(&self, other: &Self, budget: usize) -> Result<Option<Word>, Error> {
        self.search(other, Operation::ExactlyOne, budget)
    }

    /// A shortest word that this accepts and `other` does not, or `None` if `other` includes this.
    pub fn word_outside(&self, other: &Self, budget: usize) -> Result<Option<Word>, Error> {
        self.search(other, Operation::OnlyLeft, budget)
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
                    spaced: self.has_long_names(),
                });
            }
            for &next in core.epsilons(id) {
                pending.push_front((next, (id, None)));
            }
            let easiest = |edge: &Edge| {
                self.symbols[edge.low.into()..=edge.high.into()]
                    .iter()
                    .min_by_key(|symbol| awkwardness(symbol))
            };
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

    fn combine(&self, other: &Self, operation: Operation, budget: usize) -> Result<Dfa, Error> {
        let [left, right] = Self::aligned([self, other])?;
        let product = Product::new(
            [&left.core, &right.core],
            operation,
            &left.codes().collect::<Vec<_>>(),
            budget,
        );
        let table = product
            .into_table()
            .map_err(|_| Error::OverBudget(budget))?;
        Ok(Dfa::new(Tables::Plain(table), left.symbols.clone()))
    }

    fn search(
        &self,
        other: &Self,
        operation: Operation,
        budget: usize,
    ) -> Result<Option<Word>, Error> {
        let [left, right] = Self::aligned([self, other])?;
        let symbol = |code: u8| &left.symbols[usize::from(code)];
        let mut codes: Vec<_> = left.codes().collect();
        codes.sort_by_key(|&code| awkwardness(symbol(code)));
        let word = Product::new([&left.core, &right.core], operation, &codes, budget)
            .shortest_word()
            .map_err(|_| Error::OverBudget(budget))?;
        Ok(word.map(|codes| Word {
            symbols: codes.into_iter().map(symbol).cloned().collect(),
            spaced: left.has_long_names(),
        }))
    }
}
