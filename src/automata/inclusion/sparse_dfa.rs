//! The subsets of the outer automaton, and the steps between them that have been taken.
//!
//! The search asks for few of a subset's transitions, and the alphabet may be large. So a row is no
//! part of a flat table: it has a cell for each run of symbols that the subset's edges treat alike.

use super::Work;
use super::operand::Operand;
use crate::engine::nfa::{Letter, Mode, Side, StateId, Subset, SubsetBuf, SubsetStepper, SymbolId};
use crate::util::intern::Interner;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct SubsetId(u32);

#[derive(Clone, Copy)]
struct Cell {
    first: SymbolId,
    /// `None` until it is asked for.
    next: Option<SubsetId>,
}

struct Row {
    /// Empty until the row is asked for.
    cells: Range<u32>,
    accepts: bool,
}

pub(super) struct SparseDfa<'a> {
    operand: &'a Operand<'a>,
    stepper: SubsetStepper,
    /// The subset that `stepper` is ready to move.
    closed: Option<SubsetId>,
    latest: SubsetBuf,
    known: Interner,
    rows: Vec<Row>,
    cells: Vec<Cell>,
    /// For each symbol, the last subset in whose row a cell starts with it.
    bounds: Vec<Option<SubsetId>>,
    pub(super) work: Work,
}

impl<'a> SparseDfa<'a> {
    pub(super) fn new(operand: &'a Operand<'a>, symbols: usize) -> Self {
        Self {
            operand,
            stepper: SubsetStepper::new(&operand.nfa, Mode::WHOLE),
            closed: None,
            latest: SubsetBuf::new(),
            known: Interner::default(),
            rows: Vec::new(),
            cells: Vec::new(),
            bounds: vec![None; symbols + 1],
            work: 0,
        }
    }

    pub(super) fn start(&mut self) -> SubsetId {
        self.stepper
            .start(&self.operand.nfa, Side::NOTHING, &mut self.latest);
        self.intern_latest()
    }

    /// The live states of `subset`, in order.
    #[inline]
    pub(super) fn states(&self, subset: SubsetId) -> &[u32] {
        // The header of a subset comes first.
        &self.known.get(subset.0 as usize)[1..]
    }

    #[inline]
    pub(super) fn accepts(&self, subset: SubsetId) -> bool {
        self.rows[subset.0 as usize].accepts
    }

    pub(super) fn memory(&self) -> usize {
        self.known.memory() + size_of_val(&self.rows[..]) + size_of_val(&self.cells[..])
    }

    fn intern_latest(&mut self) -> SubsetId {
        let operand = self.operand;
        let mut is_header = true;
        self.latest
            .retain(|&word| std::mem::take(&mut is_header) || operand.is_live(StateId(word)));
        let number = self.known.intern(&self.latest);
        if number == self.rows.len() {
            let accepts = Subset(&self.latest)
                .threads()
                .any(|id| operand.distance(id) == 0);
            self.rows.push(Row {
                cells: 0..0,
                accepts,
            });
        }
        SubsetId(number as u32)
    }

    /// The cells of `subset`.
    fn row(&mut self, subset: SubsetId) -> Range<usize> {
        let row = &mut self.rows[subset.0 as usize];
        if row.cells.is_empty() {
            let start = self.cells.len();
            let states = Subset(self.known.get(subset.0 as usize)).threads();
            let edges = states.flat_map(|id| self.operand.nfa.edges(id));
            let bounds = edges.flat_map(|edge| [edge.low, SymbolId(edge.high.0 + 1)]);
            bounds.chain([SymbolId(0)]).for_each(|first| {
                self.work += 1;
                if self.bounds[first.index()].replace(subset) != Some(subset) {
                    self.cells.push(Cell { first, next: None });
                }
            });
            self.cells[start..].sort_unstable_by_key(|cell| cell.first);
            row.cells = start as u32..self.cells.len() as u32;
        }
        row.cells.start as usize..row.cells.end as usize
    }

    /// The subset that follows `from` on `symbol`, and the last symbol for which that is the same.
    pub(super) fn next(&mut self, from: SubsetId, symbol: SymbolId) -> (SubsetId, SymbolId) {
        let row = self.row(from);
        let after =
            row.start + self.cells[row.clone()].partition_point(|cell| cell.first <= symbol);
        let last = if after < row.end {
            self.cells[after].first.0 - 1
        } else {
            u32::MAX
        };
        let next = self.cells[after - 1]
            .next
            .unwrap_or_else(|| self.step(from, symbol));
        self.cells[after - 1].next = Some(next);
        (next, SymbolId(last))
    }

    fn step(&mut self, from: SubsetId, symbol: SymbolId) -> SubsetId {
        let nfa = &*self.operand.nfa;
        let subset = Subset(self.known.get(from.0 as usize));
        if self.closed.replace(from) != Some(from) {
            self.stepper.close(nfa, subset, Side::NOTHING);
        }
        self.stepper
            .advance(nfa, symbol, Side::NOTHING, &mut self.latest);
        self.work += 16 + 4 * (subset.0.len() + self.latest.len());
        self.intern_latest()
    }
}
