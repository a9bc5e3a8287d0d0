//! Changing an automaton's alphabet.

use super::{Error, Nfa, Symbol};
use crate::engine::nfa::{self, Edge, PatternId, Role, StateId, Targets, push_edge};
use std::borrow::Cow;

/// `symbols` in order and without repeats.
fn alphabet(symbols: impl IntoIterator<Item = Symbol>) -> Result<Vec<Symbol>, Error> {
    let mut symbols: Vec<_> = symbols.into_iter().collect();
    symbols.sort_unstable();
    symbols.dedup();
    if symbols.len() > 256 {
        Err(Error::TooManySymbols(symbols.len()))
    } else {
        Ok(symbols)
    }
}

fn is_wide_character(symbol: &Symbol) -> bool {
    symbol.bytes().is_some_and(|bytes| bytes.len() > 1)
}

impl Nfa {
    /// Changes the alphabet to `symbols`, and keeps the accepted words that use only those. A
    /// character outside ASCII may be among them even if the automaton reads it byte by byte, as
    /// one made from a pattern does.
    ///
    /// # Errors
    ///
    /// If there are more than 256 symbols, or the result outgrows `budget`.
    pub fn with_alphabet(
        &self,
        symbols: impl IntoIterator<Item = Symbol>,
        budget: usize,
    ) -> Result<Self, Error> {
        let symbols = alphabet(symbols)?;
        let spelling = |symbol: &Symbol| {
            symbol
                .bytes()?
                .iter()
                .map(|&byte| self.code_of(&byte.into()))
                .collect::<Option<Vec<_>>>()
        };
        let spelled: Vec<_> = (0..=255)
            .zip(&symbols)
            .filter(|(_, symbol)| is_wide_character(symbol))
            .filter_map(|(code, symbol)| Some((code, spelling(symbol)?)))
            .collect();
        if spelled.is_empty() {
            return Ok(self.over(symbols));
        }
        let source = self.with_core(
            self.core
                .without_epsilons(Targets::Kept, budget)
                .ok_or(Error::OverBudget(budget))?,
        );
        let codes = source.codes_in(&symbols);
        let core = source.rewired(|id, edges, _| {
            source.copy_edges(id, &codes, edges);
            for (code, bytes) in &spelled {
                let ends = bytes.iter().fold(vec![id], |states, &byte| {
                    let mut next: Vec<_> = states
                        .into_iter()
                        .flat_map(|state| source.core.moves(state, byte))
                        .collect();
                    next.sort_unstable();
                    next.dedup();
                    next
                });
                for next in ends {
                    push_edge(edges, *code, next);
                }
            }
        });
        Ok(Self {
            core,
            symbols,
            names: source.names,
        })
    }

    /// Reads each symbol whose name is a number below 256 as the byte of that value, so that `97`
    /// is `a`. Files from other tools often number their symbols so.
    ///
    /// # Errors
    ///
    /// If some symbol is not such a number.
    pub fn with_numbers_as_bytes(&self) -> Result<Self, Error> {
        let byte = |symbol: &Symbol| {
            symbol.to_string().parse::<u8>().map_err(|_| {
                Error::Unsupported(format!(
                    "the symbol {:?} is not a number from 0 to 255",
                    symbol.to_string()
                ))
            })
        };
        let bytes = self
            .symbols
            .iter()
            .map(byte)
            .collect::<Result<Vec<_>, _>>()?;
        let symbols = alphabet(bytes.iter().copied().map(Symbol::from))?;
        let codes: Vec<_> = bytes
            .into_iter()
            .map(|byte| {
                symbols
                    .binary_search(&byte.into())
                    .ok()
                    .map(|code| code as u8)
            })
            .collect();
        Ok(Self {
            core: self.rewired(|id, edges, _| self.copy_edges(id, &codes, edges)),
            symbols,
            names: self.names.clone(),
        })
    }

    /// A copy with an ε-move in place of each transition on `symbol`.
    pub(super) fn with_epsilon_for(&self, symbol: &Symbol) -> Self {
        let Some(code) = self.code_of(symbol) else {
            return self.clone();
        };
        let symbols: Vec<_> = self
            .symbols
            .iter()
            .filter(|own| *own != symbol)
            .cloned()
            .collect();
        let codes = self.codes_in(&symbols);
        let mut core = nfa::Nfa::default();
        for id in self.core.ids() {
            let mut edges = Vec::new();
            self.copy_edges(id, &codes, &mut edges);
            let mut epsilons: Vec<_> = self
                .core
                .epsilons(id)
                .iter()
                .copied()
                .chain(self.core.moves(id, code))
                .collect();
            epsilons.sort_unstable();
            epsilons.dedup();
            core.add(self.core.role(id), edges, epsilons);
        }
        core.starts.clone_from(&self.core.starts);
        Self {
            core,
            symbols,
            names: self.names.clone(),
        }
    }

    /// A copy over the alphabet `symbols`, which must be sorted. Transitions on other symbols are
    /// dropped.
    pub(super) fn over(&self, symbols: Vec<Symbol>) -> Self {
        let codes = self.codes_in(&symbols);
        Self {
            core: self.rewired(|id, edges, _| self.copy_edges(id, &codes, edges)),
            symbols,
            names: self.names.clone(),
        }
    }

    /// A copy that reads each character outside ASCII as its UTF-8 bytes, through new states.
    pub(super) fn spelled_in_bytes(&self) -> Result<Self, Error> {
        let parts = |symbol: &Symbol| {
            symbol.bytes().map_or_else(
                || vec![symbol.clone()],
                |bytes| bytes.iter().copied().map(Symbol::from).collect(),
            )
        };
        let symbols = alphabet(self.symbols.iter().flat_map(parts))?;
        let spelling = |symbol| {
            parts(symbol)
                .iter()
                .filter_map(|part| symbols.binary_search(part).ok())
                .map(|code| code as u8)
                .collect()
        };
        let spellings: Vec<Vec<u8>> = self.symbols.iter().map(spelling).collect();
        let core = self.rewired(|id, edges, core| {
            for (code, to) in self.transitions(id) {
                let spelling = &spellings[usize::from(code)];
                let mut next = to;
                for &code in spelling[1..].iter().rev() {
                    let edge = Edge {
                        low: code,
                        high: code,
                        next,
                    };
                    next = core.add(Role::Plain, [edge], []);
                }
                push_edge(edges, spelling[0], next);
            }
        });
        Ok(Self {
            core,
            symbols,
            names: None,
        })
    }

    /// Both automata over the union of their alphabets. If one reads characters and the other
    /// their bytes, both come to read bytes.
    pub(super) fn aligned<'a>(pair: [&'a Self; 2]) -> Result<[Cow<'a, Self>; 2], Error> {
        let all = |pair: &[Cow<'_, Self>; 2]| {
            pair.iter()
                .flat_map(|nfa| nfa.symbols.clone())
                .collect::<Vec<_>>()
        };
        let mut pair = pair.map(Cow::Borrowed);
        if pair[0].symbols == pair[1].symbols {
            return Ok(pair);
        } else if all(&pair).iter().any(is_wide_character)
            && all(&pair).iter().any(|symbol| symbol.byte() >= Some(0x80))
        {
            pair = [
                Cow::Owned(pair[0].spelled_in_bytes()?),
                Cow::Owned(pair[1].spelled_in_bytes()?),
            ];
        }
        let symbols = alphabet(all(&pair))?;
        Ok(pair.map(|nfa| {
            if nfa.symbols == symbols {
                nfa
            } else {
                Cow::Owned(nfa.over(symbols.clone()))
            }
        }))
    }

    /// For each symbol of this automaton, its index in `symbols`, if it is there.
    fn codes_in(&self, symbols: &[Symbol]) -> Vec<Option<u8>> {
        self.symbols
            .iter()
            .map(|symbol| symbols.binary_search(symbol).ok().map(|code| code as u8))
            .collect()
    }

    fn copy_edges(&self, id: StateId, codes: &[Option<u8>], edges: &mut Vec<Edge>) {
        for edge in self.core.edges(id) {
            for &code in codes[edge.low.into()..=edge.high.into()].iter().flatten() {
                push_edge(edges, code, edge.next);
            }
        }
    }

    /// A copy of the states and ε-moves, in which `fill` supplies each state's edges. `fill` may
    /// add states.
    fn rewired(&self, mut fill: impl FnMut(StateId, &mut Vec<Edge>, &mut nfa::Nfa)) -> nfa::Nfa {
        let mut core = nfa::Nfa::default();
        let mut edges = Vec::new();
        for _ in self.core.ids() {
            core.reserve();
        }
        for id in self.core.ids() {
            fill(id, &mut edges, &mut core);
            nfa::normalize(&mut edges);
            let role = if self.core.accepts_in(id) {
                Role::Accept(PatternId::default())
            } else {
                Role::Plain
            };
            core.define(
                id,
                role,
                edges.drain(..),
                self.core.epsilons(id).iter().copied(),
            );
        }
        core.starts.clone_from(&self.core.starts);
        core
    }
}
