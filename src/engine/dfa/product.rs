//! Automata side by side: union, intersection, difference, and the search for a word of these.
//!
//! Each is determinized lazily, and tuples of their states are explored breadth first. So a search
//! builds only what lies nearer than the first accepting tuple, and the path there is a shortest
//! word.

use super::{
    Column, Columns, DfaId, Lazy, Output, OverBudget, SymbolClasses, Table, within_budget,
};
use crate::engine::nfa::{Mode, Nfa, SymbolId};
use crate::util::intern::Interner;
use std::ops::ControlFlow::{self, Break, Continue};

/// Which words of some languages are wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    Any,
    All,
    /// Those that are in all the others, and not in the last.
    AllButLast,
    /// Those that are in one of two.
    ExactlyOne,
}

impl Operation {
    /// Whether a word is wanted, given for each language whether it is in there.
    pub(crate) fn holds(self, is_in: &[bool]) -> bool {
        match self {
            Self::Any => is_in.contains(&true),
            Self::All => !is_in.contains(&false),
            Self::AllButLast => is_in.iter().position(|&is| !is) == Some(is_in.len() - 1),
            Self::ExactlyOne => is_in[0] != is_in[1],
        }
    }

    /// Whether a longer word may still be wanted once the operands have come to `states`.
    fn has_future(self, states: &[u32]) -> bool {
        let is_alive = |&state: &u32| state != DfaId::DEAD.0;
        match self {
            Self::Any | Self::ExactlyOne => states.iter().any(is_alive),
            Self::All => states.iter().all(is_alive),
            Self::AllButLast => states[..states.len() - 1].iter().all(is_alive),
        }
    }
}

struct Operand<'a> {
    nfa: &'a Nfa<SymbolId>,
    classes: SymbolClasses,
    /// Its own column for each of the product's.
    columns: Vec<Column>,
    dfa: Lazy,
}

pub(crate) struct Product<'a> {
    operands: Vec<Operand<'a>>,
    operation: Operation,
    classes: SymbolClasses,
    table: Table,
    /// Tuple number `n` is row `n`.
    tuples: Interner,
    /// For each row: the row and the column by which it was first reached.
    origins: Vec<(u32, Column)>,
    budget: usize,
}

impl<'a> Product<'a> {
    /// The NFAs have no assertions, and share an alphabet of so many `symbols`.
    pub(crate) fn new(
        nfas: &[&'a Nfa<SymbolId>],
        operation: Operation,
        symbols: usize,
        budget: usize,
    ) -> Self {
        let classes = SymbolClasses::new(nfas.iter().copied(), symbols);
        let table = classes.empty_table();
        let operand = |&nfa: &&'a Nfa<SymbolId>| {
            let own = SymbolClasses::new([nfa], symbols);
            let own_column = |column| own.column_of(classes.symbols_of(column).0);
            Operand {
                nfa,
                columns: table.columns().map(own_column).collect(),
                dfa: Lazy::new(nfa, &own, Mode::WHOLE, budget),
                classes: own,
            }
        };
        let operands: Vec<_> = nfas.iter().map(operand).collect();
        let start_of = |operand: &Operand<'_>| operand.dfa.table().starts[0].0;
        let starts: Vec<_> = operands.iter().map(start_of).collect();
        let mut product = Self {
            operands,
            operation,
            classes,
            table,
            tuples: Interner::default(),
            origins: vec![(0, Column(0))],
            budget,
        };
        product.tuples.intern(&vec![DfaId::DEAD.0; nfas.len()]);
        let start = product.state(&starts, (0, Column(0)));
        product.table.starts.push(start);
        product
    }

    fn state(&mut self, tuple: &[u32], origin: (u32, Column)) -> DfaId {
        if !self.operation.has_future(tuple) {
            return DfaId::DEAD;
        }
        let row = self.tuples.intern(tuple);
        if row < self.table.len() {
            return self.table.id(row);
        }
        let accepts = |(operand, &state): (&mut Operand<'_>, &u32)| {
            operand.dfa.end_output(operand.nfa, DfaId(state)) != Output::NONE
        };
        let is_in: Vec<_> = self.operands.iter_mut().zip(tuple).map(accepts).collect();
        let output = if self.operation.holds(&is_in) {
            self.table.intern_output(&[0])
        } else {
            Output::NONE
        };
        self.origins.push(origin);
        self.table.add_state(Output::NONE, output)
    }

    /// Fills the `columns` of `row`, in that order.
    fn fill(&mut self, row: usize, columns: &[Column]) -> Result<(), OverBudget> {
        let from = self.tuples.get(row).to_vec();
        let mut next = from.clone();
        for &column in columns {
            for ((operand, &from), next) in self.operands.iter_mut().zip(&from).zip(&mut next) {
                let own = operand.columns[column.index()];
                let to = operand
                    .dfa
                    .next(operand.nfa, &operand.classes, DfaId(from), own);
                if operand.dfa.discarded() > 0 {
                    return Err(OverBudget);
                }
                *next = to.0;
            }
            let rows = self.table.len();
            let to = self.state(&next, (row as u32, column));
            self.table.set(self.table.id(row), column, to);
            if self.table.len() > rows {
                within_budget(rows, self.memory(), self.budget)?;
            }
        }
        Ok(())
    }

    fn memory(&self) -> usize {
        let dfas = self.operands.iter().map(|operand| operand.dfa.memory());
        self.table.memory() + self.tuples.memory() + dfas.sum::<usize>()
    }

    /// The whole table, and what its columns stand for.
    pub(crate) fn into_table(mut self) -> Result<(Table, SymbolClasses), OverBudget> {
        let columns: Vec<_> = self.table.columns().collect();
        let mut row = 1;
        while row < self.table.len() {
            self.fill(row, &columns)?;
            row += 1;
        }
        Ok((self.table, self.classes))
    }
}

/// The search for a shortest word of a [`Product`], which can be left and taken up again.
pub(crate) struct WordSearch<'a> {
    product: Product<'a>,
    /// The preferred symbol of each column.
    symbols: Vec<SymbolId>,
    /// The columns, in the order of those symbols.
    columns: Vec<Column>,
    /// The last row that has been filled, and the last that is known not to accept.
    filled: usize,
    rejected: usize,
}

impl<'a> WordSearch<'a> {
    /// Of the shortest words, it finds the first in a dictionary whose symbols are sorted by `rank`.
    pub(crate) fn new<R: Ord>(product: Product<'a>, rank: impl Fn(SymbolId) -> R) -> Self {
        let first_of = |column| {
            let (low, high) = product.classes.symbols_of(column);
            let first = low.through(high).min_by_key(|&symbol| rank(symbol));
            first.unwrap_or(low)
        };
        let symbols: Vec<_> = product.table.columns().map(first_of).collect();
        let mut columns: Vec<_> = product.table.columns().collect();
        columns.sort_by_key(|column| rank(symbols[column.index()]));
        Self {
            product,
            symbols,
            columns,
            filled: 0,
            rejected: 0,
        }
    }

    /// About how many nanoseconds it has taken so far.
    pub(crate) fn cost(&self) -> u64 {
        /// For each operand and column of a row.
        const LOOKUP: usize = 12;

        let operands = &self.product.operands;
        let filling = operands.iter().map(|operand| operand.dfa.filling_cost);
        filling.sum::<u64>() + (self.filled * self.columns.len() * operands.len() * LOOKUP) as u64
    }

    pub(crate) fn memory(&self) -> usize {
        self.product.memory()
    }

    /// Goes on while `may_go_on`. Breaks with the word, or with `None` if there is none.
    pub(crate) fn run(
        &mut self,
        may_go_on: impl Fn(&Self) -> bool,
    ) -> Result<ControlFlow<Option<Vec<SymbolId>>>, OverBudget> {
        loop {
            let table = &self.product.table;
            let accepts = |&row: &usize| table.end_output(table.id(row)) != Output::NONE;
            if let Some(row) = (self.rejected + 1..table.len()).find(accepts) {
                return Ok(Break(Some(self.word_to(row))));
            }
            self.rejected = table.len() - 1;
            if self.filled == self.rejected {
                return Ok(Break(None));
            } else if !may_go_on(self) {
                return Ok(Continue(()));
            }
            self.filled += 1;
            self.product.fill(self.filled, &self.columns)?;
        }
    }

    fn word_to(&self, row: usize) -> Vec<SymbolId> {
        let origins = &self.product.origins;
        let steps = std::iter::successors(Some(origins[row]), |&(before, _)| {
            Some(origins[before as usize])
        });
        let steps = steps.take_while(|&(before, _)| before != 0);
        let mut word: Vec<_> = steps
            .map(|(_, column)| self.symbols[column.index()])
            .collect();
        word.reverse();
        word
    }
}
