//! Searching for one pattern: the one place that chooses its engine and its route.
//!
//! Start at [`strategy`], whose `search` shows how any match is found, and at
//! [`Matcher::select_lines`] for how lines are selected.
//!
//! | File | Job |
//! |---|---|
//! | `input`, `successive` | What a search is asked, and one match after another |
//! | `matcher`, `cache` | The front end that all threads share, and what each has to itself |
//! | `on_demand` | Building of a pattern only what its searches need |
//! | `strategy` | Which engine runs when |
//! | `backtrack`, `lookaround`, `captures` | The steps that `strategy` names |
//! | `core`, `dfa_search` | The automata of a pattern, and a search with them that can be suspended |
//! | `router`, `route_cost`, `skip`, `stall` | How a long text is skipped through: by a prefilter, lanes or bit streams |
//! | `lines`, `deferred`, `lookaround_lines` | Selecting lines, by the same router |
//! | `shared`, `parallel`, `stream`, `batch` | One haystack at a time, on all cores, in pieces, and 64 lines at once |

mod backtrack;
mod batch;
mod cache;
mod captures;
mod config;
mod core;
mod deferred;
mod dfa_search;
mod explain;
pub(crate) mod groups;
mod input;
mod lines;
mod lookaround;
mod lookaround_lines;
mod many;
mod matcher;
mod on_demand;
mod options;
mod parallel;
mod route_cost;
mod router;
mod shared;
mod skip;
mod stall;
mod strategy;
mod stream;
mod successive;
#[cfg(test)]
mod tests;

pub(crate) use batch::CaptureBatch;
pub(crate) use cache::Cache;
pub(crate) use config::{CompileError, Config};
pub(crate) use input::{Anchored, Found};
pub(crate) use matcher::Matcher;
pub(crate) use on_demand::{Ending, OnDemand, Retention};
pub use options::Engine;
pub(crate) use options::Options;
pub(crate) use shared::{MatchIter, SharedMatcher, is_searchable};
pub(crate) use strategy::QuickCheck;
pub(crate) use stream::{HistoryExceeded, StreamSearch};
pub(crate) use successive::{EmptyMatches, Successive};
