//! What `flatgrep` needs of this module beyond its public API.

pub use super::merge::{
    EntryBytes, FeedMessage, FeedOrder, FeedSender, Feeder, MERGE_MEMORY, MergeSink, Merger, Piece,
    PieceWriter, merge_followed,
};
pub use super::pass::{lateness, sought_len};
pub use super::patterns::mistakes::{habit_hint, order_hint, template_hint};
pub use super::time::{LocalTimeWriter, parse_time_for_logs};
pub use super::{Admission, Globs, Histogram, Naming, RuleFault, TooManySpans, parse_span};
pub use crate::scan::{Outlet, in_order};

use super::Batch;
use super::source::Following;
use super::{Detail, LogZone, Query, Source};
use crate::tuning::Tuning;

/// The switches that `query` was built with.
pub fn tuning_of(query: &Query) -> Tuning {
    query.tuning()
}

/// `detail`, with all that a [`PieceWriter`] has to know.
pub fn for_merge(detail: Detail) -> Detail {
    Detail {
        is_merged: true,
        ..detail
    }
}

/// `detail`, for batches of which only the [`rule_totals`] are asked.
pub fn for_rule_totals(detail: Detail) -> Detail {
    Detail {
        totals_suffice: true,
        ..detail
    }
}

/// Each rule that matches in `batch`, with the number of its lines or records.
pub fn rule_totals(batch: &Batch<'_>) -> Vec<(usize, u64)> {
    let mut totals = batch.selection.rule_totals.clone();
    for &rule in batch.rules() {
        *totals.entry(rule).or_default() += 1;
    }
    totals.into_iter().collect()
}

/// Says that `source` is a pipe that may never end. It is then treated as a followed file is: its
/// last record is given out when it is quiet, and doubts about times are told at once.
pub fn followed(mut source: Source<'_>) -> Source<'_> {
    source.settings.following = Following::Stream;
    source
}

/// The zones of `query`, as they were written, whose globs have matched no log.
pub fn unused_zones(query: &Query) -> impl Iterator<Item = &str> {
    query.period.zones.iter().filter_map(LogZone::unused)
}
