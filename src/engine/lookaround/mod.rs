//! The backward table: finds a backtracker's matches, look-around included, in linear time.
//!
//! Whether a backtracker succeeds from a given node of the pattern and position in the text does
//! not depend on how it got there. So one pass from right to left computes that *outcome* for all
//! nodes at each position, from the outcomes at the next position. The table tells where matches
//! start, and which way to take at each fork.
//!
//! - A look-around has a pass of its own, before the passes that ask whether it holds.
//! - A failure notes how many atomic groups were still open. A fork tries its second way only if
//!   the first failed within the fork's own group.
//! - A pass covers a window of the haystack. What depends on text beyond it is *open*, and is left
//!   to a later and larger window. Input streams are handled in the same manner.

mod pass;
mod walk;

use crate::engine::graph::{Graphs, UnitText};

use crate::engine::nfa::PatternId;
use pass::{OutcomeRows, PassInput, Truth, Truths};
use std::ops::{Range, RangeInclusive};

/// Whether the haystack is the whole input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Completeness {
    /// The haystack is all that there is.
    Whole,
    /// More input will follow the haystack.
    Unfinished,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lookup {
    /// A match whose attempt began at this position. The slots hold its span and groups.
    Match(PatternId, usize),
    /// No match starts before this position.
    NoneBefore(usize),
}

/// One thread's table of outcomes for one window of a haystack.
#[derive(Debug, Default)]
pub(crate) struct BackwardTable {
    /// The start positions that the current window covers.
    starts: Range<usize>,
    /// Where the last window ended.
    horizon: usize,
    /// For each graph, whether it matches from each position.
    truths: Vec<Truths>,
    tables: Vec<OutcomeRows>,
    /// No match of the pattern itself may end here, until the next [`reset`](Self::reset).
    pub(crate) refused_end: Option<usize>,
    /// The number of node outcomes computed and walk steps taken so far.
    pub(crate) work: u64,
}

impl BackwardTable {
    /// Must precede the searches in a haystack.
    #[inline]
    pub(crate) fn reset(&mut self) {
        self.starts = 0..0;
        self.horizon = 0;
        self.refused_end = None;
    }

    #[inline]
    pub(crate) fn knows(&self, start: usize) -> bool {
        self.starts.contains(&start)
    }

    /// Fills the table for a window of at least `least` bytes from `from` on. The window is also at
    /// least twice as long as the text that it reads again (the open part of the last window, and
    /// look-behind), so all windows together take linear time.
    pub(crate) fn fill_window(
        &mut self,
        graphs: &Graphs,
        haystack: &[u8],
        from: usize,
        least: usize,
        completeness: Completeness,
    ) {
        let units = graphs.units(haystack);
        let first = units.floor(graphs.behind.back_from(haystack, 0, from));
        let len = least.max(2 * (self.horizon.max(from) - first));
        self.horizon = units.floor(
            haystack
                .len()
                .min(from.saturating_add(len).saturating_add(4)),
        );
        let is_open = completeness == Completeness::Unfinished || self.horizon < haystack.len();

        self.truths.resize_with(graphs.all.len(), Truths::default);
        self.tables
            .resize_with(graphs.all.len(), OutcomeRows::default);
        self.tables[graphs.all.len() - 1].refused_end = self.refused_end;
        for (number, table) in self.tables.iter_mut().enumerate() {
            let (earlier, own) = self.truths.split_at_mut(number);
            table.fill(
                graphs,
                number,
                PassInput {
                    units,
                    truths: earlier,
                },
                first..self.horizon,
                is_open,
                &mut own[0],
            );
            self.work += ((self.horizon + 1 - first) * graphs.all[number].nodes.len()) as u64;
        }
        self.starts = from..self.horizon + 1;
    }

    /// The first match that starts in `starts`. The table must [know](Self::knows) the first of
    /// them.
    pub(crate) fn find(
        &mut self,
        graphs: &Graphs,
        haystack: &[u8],
        starts: RangeInclusive<usize>,
        slots: &mut [usize],
    ) -> Lookup {
        debug_assert!(self.knows(*starts.start()));
        let truths = &self.truths[graphs.all.len() - 1];
        let end = self.starts.end.min(starts.end() + 1);
        let Some(start) = (*starts.start()..end).find(|&at| truths.at(at) != Truth::No) else {
            return Lookup::NoneBefore(end);
        };
        if truths.at(start) == Truth::Open {
            self.starts.end = start;
            return Lookup::NoneBefore(start);
        }
        let pattern = self.walk_match(graphs, graphs.units(haystack), start, slots);
        pattern.map_or(Lookup::NoneBefore(end), |pattern| {
            Lookup::Match(pattern, start)
        })
    }

    /// The approximate heap size in bytes.
    pub(crate) fn memory(&self) -> usize {
        self.truths
            .iter()
            .map(Truths::memory)
            .chain(self.tables.iter().map(OutcomeRows::memory))
            .sum()
    }
}
