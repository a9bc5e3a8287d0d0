//! Combining languages. Two automata are taken over the union of their alphabets.

use super::dfa::Tables;
use super::{Core, Dfa, Error, Nfa};
use crate::engine::dfa::product::{Operation, Product};
use crate::engine::nfa::{Edge, PatternId, Role, StateId, SymbolId};

impl Nfa {
    /// The words that either accepts.
    ///
    /// # Errors
    ///
    /// If the result outgrows `budget`, or only one of the two has [variables](Self::variables).
    /// The other operations that take a budget fail in the same cases.
    pub fn union(&self, other: &Self, budget: usize) -> Result<Dfa, Error> {
        self.combine(other, Operation::Any, budget)
    }

    /// The words that both accept.
    pub fn intersect(&self, other: &Self, budget: usize) -> Result<Dfa, Error> {
        self.combine(other, Operation::All, budget)
    }

    /// The words that this accepts and `other` does not.
    pub fn subtract(&self, other: &Self, budget: usize) -> Result<Dfa, Error> {
        self.combine(other, Operation::AllButLast, budget)
    }

    /// The words over this automaton's alphabet that it does not accept. See also
    /// [`with_alphabet`](Self::with_alphabet).
    pub fn complement(&self, budget: usize) -> Result<Dfa, Error> {
        let mut core = Core::default();
        let any = self.symbols.ids().next_back().map(|high| Edge {
            low: SymbolId(0),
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

    fn combine(&self, other: &Self, operation: Operation, budget: usize) -> Result<Dfa, Error> {
        let both = Self::aligned(&[self, other], budget)?;
        let symbols = both[0].symbols.clone();
        let product = Product::new(
            &[&both[0].core, &both[1].core],
            operation,
            symbols.len(),
            budget,
        );
        let (table, classes) = product
            .into_table()
            .map_err(|_| Error::OverBudget(budget))?;
        Ok(Dfa::new(Tables::Plain(table), classes, symbols))
    }
}
