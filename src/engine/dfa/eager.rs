//! The eager subset construction: every row is filled, in the order in which it was found.

use super::subsets::Subsets;
use super::{Columns, OverBudget, within_budget};
use crate::engine::nfa::{Mode, Nfa};

/// The complete DFA of `nfa`, unless the table and its subsets outgrow `budget` bytes.
pub(crate) fn determinize<C: Columns>(
    nfa: &Nfa<C::Letter>,
    alphabet: &C,
    mode: Mode,
    budget: usize,
) -> Result<Subsets, OverBudget> {
    let mut subsets = Subsets::new(nfa, alphabet, mode);
    let mut row = 1;
    while row < subsets.table.len() {
        subsets.fill_row(nfa, alphabet, subsets.table.id(row));
        within_budget(subsets.table.len(), subsets.memory(), budget)?;
        row += 1;
    }
    Ok(subsets)
}
