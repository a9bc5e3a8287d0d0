//! The lazy DFA: an entry is computed when a search first needs it, and kept in a bounded cache.
//!
//! When the cache is full it is cleared, and the search goes on from its current subset. Clearing
//! makes every id stale but those of the dead state and the starts. A cache belongs to one thread.

use super::subsets::Subsets;
use super::{Column, Columns, DfaId, Output, OverBudget, Table};
use crate::engine::nfa::{Letter, Mode, Nfa, Side, StateId, Subset};
use crate::tuning::cost;
use crate::util::gauge;

#[derive(Clone, Debug)]
pub(crate) struct Lazy {
    subsets: Subsets,
    budget: usize,
    /// The rows that survive clearing.
    permanent: usize,
    /// How many states have been thrown away so far.
    discarded: u64,
    /// About how many nanoseconds it has taken to work out transitions.
    pub(crate) filling_cost: u64,
}

impl Lazy {
    /// A cache that is cleared once it holds more than `budget` bytes. However small that is, it
    /// has room for the starts and the current state.
    pub(crate) fn new<C: Columns>(
        nfa: &Nfa<C::Letter>,
        alphabet: &C,
        mode: Mode,
        budget: usize,
    ) -> Self {
        let subsets = Subsets::new(nfa, alphabet, mode);
        Self {
            permanent: subsets.table.len(),
            subsets,
            budget: budget.min(Table::MAX_BYTES),
            discarded: 0,
            filling_cost: 0,
        }
    }

    #[inline]
    pub(crate) fn table(&self) -> &Table {
        &self.subsets.table
    }

    pub(crate) fn subset(&self, id: DfaId) -> Subset<'_> {
        self.subsets.subset(id)
    }

    /// The start states lie below this offset, just above the dead state.
    pub(crate) fn starts_end(&self) -> u32 {
        (self.permanent * self.table().stride()) as u32
    }

    /// Changes whenever the cache is cleared.
    #[inline]
    pub(crate) fn discarded(&self) -> u64 {
        self.discarded
    }

    /// The state after `from` on `column`.
    #[inline]
    pub(crate) fn next<C: Columns>(
        &mut self,
        nfa: &Nfa<C::Letter>,
        alphabet: &C,
        from: DfaId,
        column: Column,
    ) -> DfaId {
        match self.table().next(from, column) {
            DfaId::UNKNOWN => self.fill(nfa, alphabet, from, column),
            to => to,
        }
    }

    #[cold]
    fn fill<C: Columns>(
        &mut self,
        nfa: &Nfa<C::Letter>,
        alphabet: &C,
        from: DfaId,
        column: Column,
    ) -> DfaId {
        self.subsets.step(nfa, alphabet, from, column);
        self.filling_cost += cost::subset_step(self.subsets.latest.len());
        let to = self.subsets.intern_latest();
        if self.memory() <= self.budget || self.table().len() <= self.permanent + 1 {
            self.subsets.table.set(from, column, to);
            return to;
        }
        self.discarded += (self.table().len() - self.permanent) as u64;
        let current = std::mem::take(&mut self.subsets.latest);
        self.subsets.reset(nfa, alphabet);
        self.subsets.latest = current;
        self.subsets.intern_latest()
    }

    /// Whether `column` leads from `id` back to `id`. No state is added, so no id goes stale.
    pub(crate) fn stays<C: Columns>(
        &mut self,
        nfa: &Nfa<C::Letter>,
        alphabet: &C,
        id: DfaId,
        column: Column,
    ) -> bool {
        if self.table().next(id, column) == DfaId::UNKNOWN {
            self.subsets.step(nfa, alphabet, id, column);
            if Subset(&self.subsets.latest) == self.subset(id) {
                self.subsets.table.set(id, column, id);
            }
        }
        self.table().next(id, column) == id
    }

    /// The state in which `threads` are alive, with `behind` on the side that the search comes from.
    /// The cache may be cleared for it.
    pub(crate) fn state_of<C: Columns>(
        &mut self,
        nfa: &Nfa<C::Letter>,
        alphabet: &C,
        threads: &[StateId],
        behind: Side,
    ) -> DfaId {
        if self.memory() > self.budget {
            self.discarded += (self.table().len() - self.permanent) as u64;
            self.subsets.reset(nfa, alphabet);
        }
        let Subsets {
            stepper, latest, ..
        } = &mut self.subsets;
        stepper.start_in(nfa, threads, behind, latest);
        self.subsets.intern_latest()
    }

    /// What matches if the input ends in `id`.
    #[inline]
    pub(crate) fn end_output<L: Letter>(&mut self, nfa: &Nfa<L>, id: DfaId) -> Output {
        match self.table().end_output(id) {
            Output::UNKNOWN => self.subsets.fill_end(nfa, id),
            output => output,
        }
    }

    /// Computes every entry through the lazy path, unless that overflows the cache.
    pub(crate) fn drive_until_full<C: Columns>(
        mut self,
        nfa: &Nfa<C::Letter>,
        alphabet: &C,
    ) -> Result<Subsets, OverBudget> {
        let mut pending: Vec<_> = (1..self.table().len())
            .map(|row| self.table().id(row))
            .collect();
        while let Some(from) = pending.pop() {
            self.end_output(nfa, from);
            gauge::report(self.table().len(), self.memory());
            for column in self.table().columns() {
                let rows = self.table().len();
                let to = self.next(nfa, alphabet, from, column);
                if self.discarded > 0 {
                    return Err(OverBudget);
                }
                if self.table().len() > rows {
                    pending.push(to);
                }
            }
        }
        Ok(self.subsets)
    }

    /// Bytes in use.
    pub(crate) fn memory(&self) -> usize {
        self.subsets.memory()
    }
}
