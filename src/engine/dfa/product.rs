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

    /// A shortest word of the product, if it has any. Of those it is the first in a dictionary whose
    /// symbols are sorted by `rank`.
    pub(crate) fn shortest_word<R: Ord>(
        mut self,
        rank: impl Fn(SymbolId) -> R,
    ) -> Result<Option<Vec<SymbolId>>, OverBudget> {
        let first_of = |column| {
            let (low, high) = self.classes.symbols_of(column);
            let first = low.through(high).min_by_key(|&symbol| rank(symbol));
            first.unwrap_or(low)
        };
        let symbols: Vec<_> = self.table.columns().map(first_of).collect();
        let mut columns: Vec<_> = self.table.columns().collect();
        columns.sort_by_key(|column| rank(symbols[column.index()]));
        let mut filled = 0;
        for row in 1.. {
            while row == self.table.len() {
                filled += 1;
                if filled == row {
                    return Ok(None);
                }
                self.fill(filled, &columns)?;
            }
            if self.table.end_output(self.table.id(row)) != Output::NONE {
                let steps = std::iter::successors(Some(self.origins[row]), |&(before, _)| {
                    Some(self.origins[before as usize])
                });
                let mut word: Vec<_> = steps
                    .take_while(|&(before, _)| before != 0)
                    .map(|(_, column)| symbols[column.index()])
                    .collect();
                word.reverse();
                return Ok(Some(word));
            }
        }
        unreachable!("the loop ends only by returning")
    }
}
