//! A set of the symbols of one alphabet.

use crate::engine::nfa::{Edge, Letter, StateId, SymbolId};
use smallvec::SmallVec;

/// The first and the last symbol of each run, in order. No two runs touch.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct SymbolSet(SmallVec<[(SymbolId, SymbolId); 2]>);

impl SymbolSet {
    pub(super) fn one(symbol: SymbolId) -> Self {
        Self::from_iter([(symbol, symbol)])
    }

    /// The symbols that `edges` read.
    pub(super) fn read_by<'a>(edges: impl IntoIterator<Item = &'a Edge<SymbolId>>) -> Self {
        edges
            .into_iter()
            .map(|edge| (edge.low, edge.high))
            .collect()
    }

    /// Adds `low..=high`. No run that was added before starts later.
    pub(super) fn push(&mut self, low: SymbolId, high: SymbolId) {
        match self.0.last_mut() {
            Some((_, last)) if low.index() <= last.index() + 1 => *last = high.max(*last),
            _ => self.0.push((low, high)),
        }
    }

    pub(super) fn runs(&self) -> &[(SymbolId, SymbolId)] {
        &self.0
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = SymbolId> + Clone {
        self.0.iter().flat_map(|&(low, high)| low.through(high))
    }

    pub(super) fn len(&self) -> usize {
        let lens = self
            .0
            .iter()
            .map(|(low, high)| high.index() - low.index() + 1);
        lens.sum()
    }

    pub(super) fn contains(&self, symbol: SymbolId) -> bool {
        let run = self
            .0
            .get(self.0.partition_point(|&(_, high)| high < symbol));
        run.is_some_and(|&(low, _)| low <= symbol)
    }

    /// Edges to `next` that read these symbols.
    pub(super) fn edges_to(&self, next: StateId) -> impl Iterator<Item = Edge<SymbolId>> {
        self.0
            .iter()
            .map(move |&(low, high)| Edge { low, high, next })
    }
}

/// From runs in any order, which may overlap.
impl FromIterator<(SymbolId, SymbolId)> for SymbolSet {
    fn from_iter<I: IntoIterator<Item = (SymbolId, SymbolId)>>(runs: I) -> Self {
        let mut runs: SmallVec<[_; 8]> = runs.into_iter().collect();
        runs.sort_unstable();
        let mut set = Self::default();
        for (low, high) in runs {
            set.push(low, high);
        }
        set
    }
}
