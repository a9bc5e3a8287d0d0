//! Columns for an alphabet of any size: each is a run of symbols within which no edge starts or ends.

use super::{Column, Columns, Table};
use crate::engine::nfa::{Letter, Nfa, Side, Sides, SymbolId};

#[derive(Clone, Debug)]
pub(crate) struct SymbolClasses {
    /// The first symbol of each column, and then the number of symbols.
    bounds: Vec<SymbolId>,
}

impl SymbolClasses {
    /// The fewest columns for `nfas`, which have no assertions, and an alphabet of `symbols` symbols.
    pub(crate) fn new<'a>(
        nfas: impl IntoIterator<Item = &'a Nfa<SymbolId>>,
        symbols: usize,
    ) -> Self {
        let mut is_bound = vec![false; symbols + 1];
        is_bound[0] = true;
        is_bound[symbols] = true;
        for edge in nfas.into_iter().flat_map(Nfa::all_edges) {
            is_bound[edge.low.index()] = true;
            is_bound[edge.high.index() + 1] = true;
        }
        let bounds = (0..=symbols).filter(|&symbol| is_bound[symbol]);
        Self {
            bounds: bounds.map(SymbolId::new).collect(),
        }
    }

    /// A column for each of so many symbols.
    pub(crate) fn separate(symbols: usize) -> Self {
        Self {
            bounds: (0..=symbols).map(SymbolId::new).collect(),
        }
    }

    /// The number of columns.
    pub(crate) fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    /// The first and the last symbol of `column`.
    pub(crate) fn symbols_of(&self, column: Column) -> (SymbolId, SymbolId) {
        let end = self.bounds[column.index() + 1];
        (self.bounds[column.index()], SymbolId(end.0 - 1))
    }

    pub(crate) fn column_of(&self, symbol: SymbolId) -> Column {
        Column(self.bounds.partition_point(|&first| first <= symbol) as u32 - 1)
    }
}

impl Columns for SymbolClasses {
    type Letter = SymbolId;

    fn empty_table(&self) -> Table {
        Table::for_symbols(self.len())
    }

    fn contexts(&self) -> &[Side] {
        &[Side::NOTHING]
    }

    #[inline]
    fn letter(&self, column: Column) -> (SymbolId, Sides) {
        let sides = Sides {
            front: Side::NOTHING,
            back: Side::NOTHING,
        };
        (self.bounds[column.index()], sides)
    }
}
