//! Changing an automaton's alphabet.

use super::bits::Minterms;
use super::formats::Guards;
use super::symbol_set::SymbolSet;
use super::symbol_table::SymbolTable;
use super::{Core, Error, Nfa, Symbol};
use crate::engine::nfa::{
    self, Edge, Letter, PatternId, Role, StateId, SymbolId, Targets, push_edge,
};
use ahash::HashMap;
use std::borrow::Cow;

/// What each symbol of an alphabet becomes in another.
struct Recoding {
    images: Vec<SymbolSet>,
    /// The same for the runs of several symbols that have been asked for.
    of_runs: HashMap<(SymbolId, SymbolId), SymbolSet>,
}

impl Recoding {
    fn new(images: Vec<SymbolSet>) -> Self {
        Self {
            images,
            of_runs: HashMap::default(),
        }
    }

    /// Each of `symbols` becomes its like in `table`, or nothing.
    fn by_name(symbols: &[Symbol], table: &SymbolTable) -> Self {
        let image = |symbol| table.id_of(symbol).map(SymbolSet::one).unwrap_or_default();
        Self::new(symbols.iter().map(image).collect())
    }

    /// Appends to `recoded` what `edges` become.
    fn apply(&mut self, edges: &[Edge<SymbolId>], recoded: &mut Vec<Edge<SymbolId>>) {
        for edge in edges {
            let image = match &self.images[edge.low.index()..=edge.high.index()] {
                [only] => only,
                several => self
                    .of_runs
                    .entry((edge.low, edge.high))
                    .or_insert_with(|| several.iter().flat_map(SymbolSet::runs).copied().collect()),
            };
            recoded.extend(image.edges_to(edge.next));
        }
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
    /// If the result outgrows `budget`, or the automaton has [variables](Self::variables).
    pub fn with_alphabet(
        &self,
        symbols: impl IntoIterator<Item = Symbol>,
        budget: usize,
    ) -> Result<Self, Error> {
        self.refuse_variables()?;
        let symbols = SymbolTable::new(symbols)?;
        let spelling = |symbol: &Symbol| {
            symbol
                .bytes()?
                .iter()
                .map(|&byte| self.symbols.id_of(&byte.into()))
                .collect::<Option<Vec<_>>>()
        };
        let spelled: Vec<_> = symbols
            .ids()
            .zip(symbols.all())
            .filter(|(_, symbol)| is_wide_character(symbol))
            .filter_map(|(id, symbol)| Some((id, spelling(symbol)?)))
            .collect();
        if spelled.is_empty() {
            return Ok(self.over(symbols));
        }
        let source = self.with_core(
            self.core
                .without_epsilons(Targets::Kept, budget)
                .ok_or(Error::OverBudget(budget))?,
        );
        let mut recoding = Recoding::by_name(source.symbols(), &symbols);
        let core = source.rewired(|id, edges, _| {
            recoding.apply(source.core.edges(id), edges);
            for (symbol, bytes) in &spelled {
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
                    push_edge(edges, *symbol, next);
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
        self.refuse_variables()?;
        let byte = |symbol: &Symbol| {
            symbol.to_string().parse::<u8>().map_err(|_| {
                Error::Unsupported(format!(
                    "the symbol {:?} is not a number from 0 to 255",
                    symbol.to_string()
                ))
            })
        };
        let bytes = self
            .symbols()
            .iter()
            .map(|symbol| byte(symbol).map(Symbol::from));
        let bytes = bytes.collect::<Result<Vec<_>, _>>()?;
        let symbols = SymbolTable::new(bytes.iter().cloned())?;
        let recoding = Recoding::by_name(&bytes, &symbols);
        self.recoded(symbols, recoding, usize::MAX)
    }

    fn refuse_variables(&self) -> Result<(), Error> {
        let cause = "an automaton with formulas reads values of its variables, and cannot be given other symbols";
        match self.variables() {
            Some(_) => Err(Error::Unsupported(cause.into())),
            None => Ok(()),
        }
    }

    /// A copy with an ε-move in place of each transition on `symbol`.
    pub(super) fn with_epsilon_for(&self, symbol: &Symbol) -> Result<Self, Error> {
        let Some(dropped) = self.symbols.id_of(symbol) else {
            return Ok(self.clone());
        };
        let symbols =
            SymbolTable::new(self.symbols().iter().filter(|own| *own != symbol).cloned())?;
        let mut recoding = Recoding::by_name(self.symbols(), &symbols);
        let mut core = Core::default();
        for id in self.core.ids() {
            let mut edges = Vec::new();
            recoding.apply(self.core.edges(id), &mut edges);
            nfa::normalize(&mut edges);
            let mut epsilons: Vec<_> = self
                .core
                .epsilons(id)
                .iter()
                .copied()
                .chain(self.core.moves(id, dropped))
                .collect();
            epsilons.sort_unstable();
            epsilons.dedup();
            core.add(self.core.role(id), edges, epsilons);
        }
        core.starts.clone_from(&self.core.starts);
        Ok(Self {
            core,
            symbols,
            names: self.names.clone(),
        })
    }

    /// A copy over the alphabet `symbols`. Transitions on other symbols are dropped.
    pub(super) fn over(&self, symbols: SymbolTable) -> Self {
        let recoding = Recoding::by_name(self.symbols(), &symbols);
        let copy = self.recoded(symbols, recoding, usize::MAX);
        copy.expect("it has no budget to outgrow")
    }

    /// A copy over `symbols`, unless its edges grow by more than `budget` bytes.
    fn recoded(
        &self,
        symbols: SymbolTable,
        mut recoding: Recoding,
        budget: usize,
    ) -> Result<Self, Error> {
        let limit = budget.saturating_add(self.core.memory());
        let mut fits = true;
        let core = self.rewired(|id, edges, core| {
            for edge in self.core.edges(id).chunks(1) {
                fits &= core.memory() + size_of_val(&edges[..]) <= limit;
                if fits {
                    recoding.apply(edge, edges);
                }
            }
        });
        if !fits {
            return Err(Error::TooManyMinterms(budget));
        }
        Ok(Self {
            core,
            symbols,
            names: self.names.clone(),
        })
    }

    /// A copy that reads each character outside ASCII as its UTF-8 bytes, through new states.
    pub(super) fn spelled_in_bytes(&self) -> Result<Self, Error> {
        let parts = |symbol: &Symbol| {
            symbol.bytes().map_or_else(
                || vec![symbol.clone()],
                |bytes| bytes.iter().copied().map(Symbol::from).collect(),
            )
        };
        let symbols = SymbolTable::new(self.symbols().iter().flat_map(parts))?;
        let spelling = |symbol| {
            parts(symbol)
                .iter()
                .filter_map(|part| symbols.id_of(part))
                .collect()
        };
        let spellings: Vec<Vec<SymbolId>> = self.symbols().iter().map(spelling).collect();
        let core = self.rewired(|id, edges, core| {
            for (symbol, to) in self.transitions(id) {
                let spelling = &spellings[symbol.index()];
                let mut next = to;
                for &part in spelling[1..].iter().rev() {
                    let edge = Edge {
                        low: part,
                        high: part,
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

    /// The automata over one alphabet: the union of their symbols, or the minterms of all their
    /// formulas. If one reads characters and another their bytes, all come to read bytes.
    pub(super) fn aligned<'a>(
        all: &[&'a Self],
        budget: usize,
    ) -> Result<Vec<Cow<'a, Self>>, Error> {
        let mut all: Vec<_> = all.iter().map(|&nfa| Cow::Borrowed(nfa)).collect();
        if all.iter().all(|nfa| nfa.symbols == all[0].symbols) {
            return Ok(all);
        } else if all.iter().any(|nfa| nfa.variables().is_some()) {
            return Self::over_joint_minterms(all, budget);
        }
        let symbols = || all.iter().flat_map(|nfa| nfa.symbols());
        if symbols().any(is_wide_character) && symbols().any(|symbol| symbol.byte() >= Some(0x80)) {
            for nfa in &mut all {
                *nfa = Cow::Owned(nfa.spelled_in_bytes()?);
            }
        }
        let symbols = SymbolTable::new(all.iter().flat_map(|nfa| nfa.symbols()).cloned())?;
        for nfa in all.iter_mut().filter(|nfa| nfa.symbols != symbols) {
            *nfa = Cow::Owned(nfa.over(symbols.clone()));
        }
        Ok(all)
    }

    fn over_joint_minterms(
        mut all: Vec<Cow<'_, Self>>,
        budget: usize,
    ) -> Result<Vec<Cow<'_, Self>>, Error> {
        for nfa in all.iter_mut().filter(|nfa| nfa.variables().is_none()) {
            *nfa = Cow::Owned(nfa.with_names_as_formulas(budget)?);
        }
        let parts: Vec<_> = all
            .iter()
            .filter_map(|nfa| nfa.symbols.minterms())
            .collect();
        let (joint, pieces) = Minterms::joint(&parts, budget)?;
        let symbols = SymbolTable::of_minterms(joint, budget)?;
        let recoded = |(nfa, pieces): (&Cow<'_, Self>, _)| {
            Ok(Cow::Owned(nfa.recoded(
                symbols.clone(),
                Recoding::new(pieces),
                budget,
            )?))
        };
        all.iter().zip(pieces).map(recoded).collect()
    }

    /// Reads each symbol as a formula in brackets, which is how a minterm is written in an .att file.
    fn with_names_as_formulas(&self, budget: usize) -> Result<Self, Error> {
        let names: Vec<_> = self.symbols().iter().map(Symbol::to_string).collect();
        let mut guards = Guards::new(budget);
        for name in &names {
            let added = name
                .starts_with('(')
                .then(|| guards.add(name, 0..name.len(), |_| None));
            match added {
                Some(Ok(_)) => {}
                Some(Err(error @ Error::FormulasTooBig(_))) => return Err(error),
                _ => {
                    return Err(Error::Unsupported(format!(
                        "one automaton has formulas over bits and another the symbol {name:?}, so they have no alphabet in common"
                    )));
                }
            }
        }
        let (symbols, images) = guards.into_alphabet()?;
        self.recoded(symbols, Recoding::new(images), budget)
    }

    /// A copy of the states and ε-moves, in which `fill` supplies each state's edges. `fill` may
    /// add states.
    fn rewired(&self, mut fill: impl FnMut(StateId, &mut Vec<Edge<SymbolId>>, &mut Core)) -> Core {
        let mut core = Core::default();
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
