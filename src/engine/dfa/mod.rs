//! Deterministic automata: one flat [`Table`], and the algorithms that fill, shrink and derive one.
//!
//! ```text
//! NFA ┬─ subset step ┬─ lazy: entries on demand, bounded cache ┬─ hit table
//!     │              │                                         └─ product
//!     │              └─ eager ─ trim ─ minimize
//!     └─ direct construction (word lists)
//! ```

mod alphabet;
pub(crate) mod direct;
pub(crate) mod eager;
pub(crate) mod hits;
mod lazy;
mod minimize;
pub(crate) mod product;
mod saved;
mod subsets;
mod symbol_classes;
mod trim;

pub(crate) use crate::util::table::{Column, DfaId, Output, Table};
pub(crate) use alphabet::{Alphabet, Columns};
pub(crate) use lazy::Lazy;
pub(crate) use saved::SavedTable;
pub(crate) use subsets::Subsets;
pub(crate) use symbol_classes::SymbolClasses;

/// A construction stopped because its result would not fit in the bytes allowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct OverBudget;

/// Checks that a table under construction, which has come to so many states and bytes, may go on.
fn within_budget(states: usize, bytes: usize, budget: usize) -> Result<(), OverBudget> {
    crate::util::gauge::report(states, bytes);
    if bytes > budget.min(Table::MAX_BYTES) {
        return Err(OverBudget);
    }
    Ok(())
}
