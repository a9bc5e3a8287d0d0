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
mod trim;

pub(crate) use crate::util::table::{Column, DfaId, Output, Table};
pub(crate) use alphabet::Alphabet;
pub(crate) use lazy::Lazy;
pub(crate) use saved::SavedTable;
pub(crate) use subsets::Subsets;

/// A construction stopped because its result would not fit in the bytes allowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct OverBudget;
