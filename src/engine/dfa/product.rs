//! Two automata side by side: union, intersection, difference, and the search for a difference.
//!
//! Both are determinized lazily, and pairs of their states are explored breadth first. So a search
//! builds only what lies nearer than the first accepting pair, and the path there is a shortest
//! word.

use super::{Alphabet, Column, DfaId, Lazy, Output, OverBudget, Table};
use crate::engine::nfa::{Mode, Nfa};
use crate::util::intern::Interner;

/// Which words of two languages are wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    Either,
    Both,
    OnlyLeft,
    ExactlyOne,
}

impl Operation {
    fn holds(self, left: bool, right: bool) -> bool {
        match self {
            Self::Either => left || right,
            Self::Both => left && right,
            Self::OnlyLeft => left && !right,
            Self::ExactlyOne => left != right,
        }
    }
}

struct Operand<'a> {
    nfa: &'a Nfa,
    alphabet: Alphabet,
    dfa: Lazy,
}

impl Operand<'_> {
    fn column(&self, symbol: u8) -> Column {
        self.alphabet
            .column_of(symbol)
            .expect("assertions have been removed")
    }

    fn next(&mut self, from: DfaId, symbol: u8) -> Result<DfaId, OverBudget> {
        let to = self
            .dfa
            .next(self.nfa, &self.alphabet, from, self.column(symbol));
        if self.dfa.discarded() == 0 {
            Ok(to)
        } else {
            Err(OverBudget)
        }
    }
}

pub(crate) struct Product<'a> {
    operands: [Operand<'a>; 2],
    operation: Operation,
    /// One symbol for each column.
    symbols: Vec<u8>,
    table: Table,
    /// Pair number `n` is row `n`.
    pairs: Interner,
    /// For each row: the row and the symbol by which it was first reached.
    origins: Vec<(u32, u8)>,
    budget: usize,
}

impl<'a> Product<'a> {
    /// The NFAs have no assertions. `symbols` are all that words may use, those to be preferred
    /// first.
    pub(crate) fn new(
        nfas: [&'a Nfa; 2],
        operation: Operation,
        symbols: &[u8],
        budget: usize,
    ) -> Self {
        let operands = nfas.map(|nfa| {
            let alphabet = Alphabet::new(nfa);
            Operand {
                nfa,
                dfa: Lazy::new(nfa, &alphabet, Mode::WHOLE, budget),
                alphabet,
            }
        });
        let mut classes = Interner::default();
        let mut columns = [None; 256];
        let mut first = Vec::new();
        for &symbol in symbols {
            let class = classes.intern(
                &operands
                    .each_ref()
                    .map(|operand| operand.column(symbol).0.into()),
            );
            if class == first.len() {
                first.push(symbol);
            }
            columns[usize::from(symbol)] = Some(Column(class as u16));
        }
        let table = Table::new(first.len(), |symbol| columns[usize::from(symbol)]);
        let mut product = Self {
            operands,
            operation,
            symbols: first,
            table,
            pairs: Interner::default(),
            origins: vec![(0, 0)],
            budget,
        };
        product.pairs.intern(&[DfaId::DEAD.0; 2]);
        let start = product.state(
            product
                .operands
                .each_ref()
                .map(|operand| operand.dfa.table().starts[0]),
            (0, 0),
        );
        product.table.starts.push(start);
        product
    }

    fn state(&mut self, pair: [DfaId; 2], origin: (u32, u8)) -> DfaId {
        let [left, right] = pair.map(|id| id != DfaId::DEAD);
        let has_future = [(left, right), (left, false), (false, right)]
            .into_iter()
            .any(|(left, right)| self.operation.holds(left, right));
        let row = if has_future {
            self.pairs.intern(&pair.map(|id| id.0))
        } else {
            0
        };
        if row < self.table.len() {
            return self.table.id(row);
        }
        let [left, right] = [0, 1].map(|side| {
            self.operands[side]
                .dfa
                .end_output(self.operands[side].nfa, pair[side])
                != Output::NONE
        });
        let output = self
            .table
            .intern_output(if self.operation.holds(left, right) {
                &[0]
            } else {
                &[]
            });
        self.origins.push(origin);
        self.table.add_state(Output::NONE, output)
    }

    fn fill(&mut self, row: usize) -> Result<(), OverBudget> {
        let pair = [0, 1].map(|side| DfaId(self.pairs.get(row)[side]));
        for column in self.table.columns() {
            let symbol = self.symbols[column.index()];
            let next = [
                self.operands[0].next(pair[0], symbol)?,
                self.operands[1].next(pair[1], symbol)?,
            ];
            let to = self.state(next, (row as u32, symbol));
            self.table.set(self.table.id(row), column, to);
        }
        let memory = self.table.memory()
            + self.pairs.memory()
            + self
                .operands
                .iter()
                .map(|operand| operand.dfa.memory())
                .sum::<usize>();
        if memory > self.budget.min(Table::MAX_BYTES) {
            Err(OverBudget)
        } else {
            Ok(())
        }
    }

    pub(crate) fn into_table(mut self) -> Result<Table, OverBudget> {
        let mut row = 1;
        while row < self.table.len() {
            self.fill(row)?;
            row += 1;
        }
        Ok(self.table)
    }

    /// A shortest word of the product, if it has any.
    pub(crate) fn shortest_word(mut self) -> Result<Option<Vec<u8>>, OverBudget> {
        let mut filled = 0;
        for row in 1.. {
            while row == self.table.len() {
                filled += 1;
                if filled == row {
                    return Ok(None);
                }
                self.fill(filled)?;
            }
            if self.table.end_output(self.table.id(row)) != Output::NONE {
                let steps = std::iter::successors(Some(self.origins[row]), |&(before, _)| {
                    Some(self.origins[before as usize])
                });
                let mut word: Vec<_> = steps
                    .take_while(|&(before, _)| before != 0)
                    .map(|(_, symbol)| symbol)
                    .collect();
                word.reverse();
                return Ok(Some(word));
            }
        }
        unreachable!("the loop ends only by returning")
    }
}
