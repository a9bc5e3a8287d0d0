//! Building an automaton by hand.

use super::draft::{Draft, Move, Reads};
use super::symbol_set::SymbolSet;
use super::symbol_table::SymbolTable;
use super::{Error, Nfa, Symbol};
use ahash::HashMap;

/// The label of ε-moves. Those of the symbols follow.
const EPSILON: u32 = 0;

/// Collects the states and moves of an [`Nfa`]. A state or symbol exists once it has been named.
#[derive(Clone, Debug, Default)]
pub struct NfaBuilder {
    draft: Draft<'static>,
    labels: HashMap<Symbol, u32>,
}

impl NfaBuilder {
    /// Starts with no states and no symbols.
    pub fn new() -> Self {
        Self::default()
    }

    fn number(&mut self, name: &str) -> u32 {
        let states = &mut self.draft.states;
        let known = states.find(name);
        known.unwrap_or_else(|| states.add(name.to_owned().into()))
    }

    fn label(&mut self, symbol: Symbol) -> u32 {
        let next = EPSILON + 1 + self.labels.len() as u32;
        *self.labels.entry(symbol).or_insert(next)
    }

    fn add_move(&mut self, from: &str, label: u32, to: &str) -> &mut Self {
        let from = self.number(from);
        let to = self.number(to);
        self.draft.moves.push(Move { from, label, to });
        self
    }

    pub(super) fn has_state(&self, name: &str) -> bool {
        self.draft.states.find(name).is_some()
    }

    /// Adds a state, even if no move touches it.
    pub fn state(&mut self, name: &str) -> &mut Self {
        self.number(name);
        self
    }

    /// Makes a state initial. There may be several.
    pub fn initial(&mut self, name: &str) -> &mut Self {
        let state = self.number(name);
        self.draft.initial.push(state);
        self
    }

    /// Makes a state accepting.
    pub fn accepting(&mut self, name: &str) -> &mut Self {
        let state = self.number(name);
        self.draft.accepting.push(state);
        self
    }

    /// Adds a symbol to the alphabet, even if no transition reads it.
    pub fn symbol(&mut self, symbol: impl Into<Symbol>) -> &mut Self {
        self.label(symbol.into());
        self
    }

    /// Adds a move that reads `symbol`.
    pub fn transition(&mut self, from: &str, symbol: impl Into<Symbol>, to: &str) -> &mut Self {
        let label = self.label(symbol.into());
        self.add_move(from, label, to)
    }

    /// Adds a move that reads nothing.
    pub fn epsilon(&mut self, from: &str, to: &str) -> &mut Self {
        self.add_move(from, EPSILON, to)
    }

    /// The automaton, with its states in the order of their names.
    ///
    /// # Errors
    ///
    /// If there are more than 2²¹ symbols.
    pub fn build(&self) -> Result<Nfa, Error> {
        let symbols = SymbolTable::new(self.labels.keys().cloned())?;
        let mut labels = vec![Reads::Epsilon; 1 + symbols.len()];
        for id in symbols.ids() {
            labels[self.labels[symbols.get(id)] as usize] = Reads::AnyOf(SymbolSet::one(id));
        }
        Ok(self.draft.finish(symbols, &labels))
    }
}
