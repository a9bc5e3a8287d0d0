//! Building an automaton by hand, or from a file.

use super::symbol::natural_key;
use super::{Error, Nfa, Symbol};
use crate::engine::nfa::graph::Grouped;
use crate::engine::nfa::{self, Edge, PatternId, Role, StateId};
use ahash::HashMap;

/// Collects the states and moves of an [`Nfa`]. A state or symbol exists once it has been named.
#[derive(Clone, Debug, Default)]
pub struct NfaBuilder {
    states: HashMap<Box<str>, u32>,
    symbols: HashMap<Symbol, u32>,
    /// Source state, symbol (`None` for ε) and target state, by their numbers in the maps above.
    moves: Vec<(u32, Option<u32>, u32)>,
    initial: Vec<u32>,
    accepting: Vec<u32>,
}

impl NfaBuilder {
    /// Starts with no states and no symbols.
    pub fn new() -> Self {
        Self::default()
    }

    fn number(&mut self, name: &str) -> u32 {
        if let Some(&number) = self.states.get(name) {
            return number;
        }
        let number = self.states.len() as u32;
        self.states.insert(name.into(), number);
        number
    }

    fn symbol_number(&mut self, symbol: Symbol) -> u32 {
        let next = self.symbols.len() as u32;
        *self.symbols.entry(symbol).or_insert(next)
    }

    pub(super) fn has_state(&self, name: &str) -> bool {
        self.states.contains_key(name)
    }

    /// Adds a state, even if no move touches it.
    pub fn state(&mut self, name: &str) -> &mut Self {
        self.number(name);
        self
    }

    /// Makes a state initial. There may be several.
    pub fn initial(&mut self, name: &str) -> &mut Self {
        let state = self.number(name);
        self.initial.push(state);
        self
    }

    /// Makes a state accepting.
    pub fn accepting(&mut self, name: &str) -> &mut Self {
        let state = self.number(name);
        self.accepting.push(state);
        self
    }

    /// Adds a symbol to the alphabet, even if no transition reads it.
    pub fn symbol(&mut self, symbol: impl Into<Symbol>) -> &mut Self {
        self.symbol_number(symbol.into());
        self
    }

    /// Adds a move that reads `symbol`.
    pub fn transition(&mut self, from: &str, symbol: impl Into<Symbol>, to: &str) -> &mut Self {
        let added = (
            self.number(from),
            Some(self.symbol_number(symbol.into())),
            self.number(to),
        );
        self.moves.push(added);
        self
    }

    /// Adds a move that reads nothing.
    pub fn epsilon(&mut self, from: &str, to: &str) -> &mut Self {
        let added = (self.number(from), None, self.number(to));
        self.moves.push(added);
        self
    }

    /// The automaton, with its states in the order of their names.
    ///
    /// # Errors
    ///
    /// If there are more than 256 symbols.
    pub fn build(&self) -> Result<Nfa, Error> {
        if self.symbols.len() > 256 {
            return Err(Error::TooManySymbols(self.symbols.len()));
        }
        let mut symbols: Vec<_> = self.symbols.iter().collect();
        let mut states: Vec<_> = self.states.iter().collect();
        symbols.sort_unstable();
        states.sort_by_cached_key(|&(name, _)| natural_key(name));
        let mut codes = vec![0; symbols.len()];
        let mut ids = vec![StateId(0); states.len()];
        for (code, &(_, &number)) in symbols.iter().enumerate() {
            codes[number as usize] = code as u8;
        }
        for (id, &(_, &number)) in states.iter().enumerate() {
            ids[number as usize] = StateId::new(id);
        }

        let moves = self.moves.iter().map(|&(from, symbol, to)| {
            let code = symbol.map(|symbol| codes[symbol as usize]);
            (ids[from as usize].index(), (code, ids[to as usize]))
        });
        let moves = Grouped::new(states.len(), moves);
        let mut roles = vec![Role::Plain; states.len()];
        for &state in &self.accepting {
            roles[ids[state as usize].index()] = Role::Accept(PatternId::default());
        }
        let distinct = |mut ids: Vec<StateId>| {
            ids.sort_unstable();
            ids.dedup();
            ids
        };
        let mut core = nfa::Nfa::default();
        for (id, role) in roles.into_iter().enumerate() {
            let mut edges = Vec::new();
            let mut epsilons = Vec::new();
            for &(code, next) in moves.get(id) {
                match code {
                    Some(code) => edges.push(Edge {
                        low: code,
                        high: code,
                        next,
                    }),
                    None => epsilons.push(next),
                }
            }
            nfa::normalize(&mut edges);
            core.add(role, edges, distinct(epsilons));
        }
        core.starts = distinct(
            self.initial
                .iter()
                .map(|&state| ids[state as usize])
                .collect(),
        );
        let names = states.into_iter().map(|(name, _)| name.clone()).collect();
        Ok(Nfa {
            core,
            symbols: symbols
                .into_iter()
                .map(|(symbol, _)| symbol.clone())
                .collect(),
            names: Some(names),
        })
    }
}
