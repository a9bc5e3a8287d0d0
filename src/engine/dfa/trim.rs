//! Trimming: keep the states that lie on a path from a start to a match.
//!
//! Everything else becomes the dead state, so a search stops as soon as no match is possible.

use super::{DfaId, Output, Table};
use crate::engine::nfa::graph;

impl Table {
    /// The table must be complete.
    pub(crate) fn trim(&self) -> Table {
        let edges = self.ids().enumerate().flat_map(|(row, id)| {
            // Neighbouring columns mostly agree, and one edge is as good as many.
            let mut previous = DfaId::DEAD;
            let targets = self
                .transitions(id)
                .filter(move |&to| std::mem::replace(&mut previous, to) != to);
            targets.map(move |to| (row, self.row(to)))
        });
        let matches = self
            .ids()
            .filter(|&id| id.is_match() || self.end_output(id) != Output::NONE);
        let starts = self.starts.iter().map(|&id| self.row(id));
        let useful = graph::useful(self.len(), edges, starts, matches.map(|id| self.row(id)));
        self.quotient(self.len(), |row| if useful[row] { row } else { 0 })
    }
}
