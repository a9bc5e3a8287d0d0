//! A deterministic automaton, and the three ways to get one.

use super::symbol_table::SymbolTable;
use super::{Core, Error, Nfa, Symbol, direct};
use crate::engine::dfa::{DfaId, Lazy, Output, Subsets, SymbolClasses, Table, eager};
use crate::engine::nfa::{Edge, Mode, PatternId, Role, StateId, SymbolId};
use std::sync::Arc;

/// How [`Nfa::determinize`] works.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The subset construction, row by row.
    #[default]
    Eager,
    /// The matcher's lazy DFA, run until its table is full. The result is the same as `Eager`'s.
    Lazy,
    /// One state for each prefix, as in Aho-Corasick, without subsets. It applies only to a search
    /// for any of a list of words, or a chain of such searches: base states that loop on every
    /// symbol, with loop-free branches between them.
    Direct,
}

/// A deterministic automaton, in the flat table that the matcher uses.
#[derive(Clone, Debug)]
pub struct Dfa {
    table: Arc<Tables>,
    classes: Arc<SymbolClasses>,
    pub(super) symbols: SymbolTable,
    /// Whether the table's dead state counts as a state when something leads to it.
    complete: bool,
}

/// A table, and what its states were made from.
#[derive(Debug)]
pub(super) enum Tables {
    Plain(Table),
    Subsets(Subsets, Nfa),
    Direct(direct::Construction),
}

impl Nfa {
    /// A complete DFA for the same language. It has a trap state only if that is reached.
    ///
    /// # Errors
    ///
    /// If it outgrows `budget`, or if [`Method::Direct`] does not apply.
    pub fn determinize(&self, method: Method, budget: usize) -> Result<Dfa, Error> {
        let nfa = &self.core;
        let classes = match method {
            Method::Eager | Method::Lazy => SymbolClasses::new([nfa], self.symbols.len()),
            Method::Direct => SymbolClasses::separate(self.symbols.len()),
        };
        let of_subsets = |subsets: Result<Subsets, _>| match subsets {
            Ok(subsets) => Ok(Tables::Subsets(subsets, self.clone())),
            Err(_) => Err(Error::OverBudget(budget)),
        };
        let tables = match method {
            Method::Eager => of_subsets(eager::determinize(nfa, &classes, Mode::WHOLE, budget)),
            Method::Lazy => {
                let lazy = Lazy::new(nfa, &classes, Mode::WHOLE, budget);
                of_subsets(lazy.drive_until_full(nfa, &classes))
            }
            Method::Direct => direct::construct(self, budget).map(Tables::Direct),
        }?;
        Ok(Dfa::new(tables, classes, self.symbols.clone()))
    }
}

impl Dfa {
    pub(super) fn new(tables: Tables, classes: SymbolClasses, symbols: SymbolTable) -> Self {
        Self {
            table: Arc::new(tables),
            classes: Arc::new(classes),
            symbols,
            complete: true,
        }
    }

    pub(super) fn tables(&self) -> &Tables {
        &self.table
    }

    pub(super) fn table(&self) -> &Table {
        match &*self.table {
            Tables::Plain(table) => table,
            Tables::Subsets(subsets, _) => subsets.table(),
            Tables::Direct(construction) => &construction.table,
        }
    }

    /// Each symbol, with the state that it leads to from `from`.
    pub(super) fn row(&self, from: DfaId) -> impl Iterator<Item = (SymbolId, DfaId)> {
        let table = self.table();
        table.columns().flat_map(move |column| {
            let (low, high) = self.classes.symbols_of(column);
            low.through(high)
                .map(move |symbol| (symbol, table.next(from, column)))
        })
    }

    /// The states, breadth first from the start in the order of the symbols.
    pub(super) fn states(&self) -> Vec<DfaId> {
        let table = self.table();
        let mut order = vec![table.starts[0]];
        let mut seen = vec![false; table.len()];
        let mut done = 0;
        seen[0] = !self.complete;
        seen[table.row(order[0])] = true;
        while let Some(&from) = order.get(done) {
            for to in table.transitions(from) {
                if !seen[table.row(to)] {
                    seen[table.row(to)] = true;
                    order.push(to);
                }
            }
            done += 1;
        }
        order
    }

    /// The number of states.
    pub fn state_count(&self) -> usize {
        self.states().len()
    }

    /// The alphabet, in order.
    pub fn symbols(&self) -> &[Symbol] {
        self.symbols.all()
    }

    /// A copy without the states that cannot reach an accepting state. If the language is empty,
    /// only the start state remains.
    #[must_use]
    pub fn trim(&self) -> Self {
        self.partial(self.table().trim())
    }

    /// The trimmed DFA with the fewest states. For equal languages it is the same, state for state.
    #[must_use]
    pub fn minimize(&self) -> Self {
        self.partial(self.table().trim().minimize())
    }

    fn partial(&self, table: Table) -> Self {
        Self {
            table: Arc::new(Tables::Plain(table)),
            complete: false,
            ..self.clone()
        }
    }

    /// A copy in which any missing transitions lead to a trap state.
    #[must_use]
    pub fn complete(&self) -> Self {
        Self {
            complete: true,
            ..self.clone()
        }
    }

    /// The same automaton as an [`Nfa`], which can be tested, combined and written. States are
    /// called `q0`, `q1` and so on, breadth first from the start.
    pub fn to_nfa(&self) -> Nfa {
        let table = self.table();
        let states = self.states();
        let mut ids = vec![None; table.len()];
        for (number, &id) in states.iter().enumerate() {
            ids[table.row(id)] = Some(StateId::new(number));
        }
        let mut core = Core::default();
        let mut edges = Vec::<Edge<SymbolId>>::new();
        for &id in &states {
            for (column, to) in table.columns().zip(table.transitions(id)) {
                let is_kept = self.complete || to != DfaId::DEAD;
                let Some(next) = is_kept.then(|| ids[table.row(to)]).flatten() else {
                    continue;
                };
                let (low, high) = self.classes.symbols_of(column);
                match edges.last_mut() {
                    Some(last) if last.next == next && last.high.0 + 1 == low.0 => last.high = high,
                    _ => edges.push(Edge { low, high, next }),
                }
            }
            let role = if table.end_output(id) == Output::NONE {
                Role::Plain
            } else {
                Role::Accept(PatternId::default())
            };
            core.add(role, edges.drain(..), []);
        }
        core.starts.push(StateId(0));
        Nfa {
            core,
            symbols: self.symbols.clone(),
            names: None,
        }
    }

    /// As [`to_nfa`](Self::to_nfa), but if this DFA came straight from [`Nfa::determinize`], each
    /// state is named for the NFA states that it stands for, such as `{q1,q3}`.
    pub fn to_labelled_nfa(&self) -> Nfa {
        let mut seen = std::collections::HashMap::new();
        let distinct = |label: String| {
            let earlier = *seen
                .entry(label.clone())
                .and_modify(|count| *count += 1)
                .or_insert(0);
            if earlier == 0 {
                label
            } else {
                format!("{label}#{}", earlier + 1)
            }
            .into_boxed_str()
        };
        let labels: Option<Vec<_>> = self.states().into_iter().map(|id| self.label(id)).collect();
        Nfa {
            names: labels.map(|labels| labels.into_iter().map(distinct).collect()),
            ..self.to_nfa()
        }
    }

    pub(super) fn label(&self, id: DfaId) -> Option<String> {
        match &*self.table {
            Tables::Plain(_) => None,
            Tables::Subsets(subsets, source) => Some(source.set_name(subsets.subset(id).threads())),
            Tables::Direct(construction) => Some(construction.label(id)),
        }
    }
}
