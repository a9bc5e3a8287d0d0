//! What `flatgrep` needs of this module beyond its public API.

pub use super::merge::{
    EntryBytes, FeedMessage, FeedOrder, FeedSender, Feeder, MERGE_MEMORY, MergeSink, Merger, Piece,
    PieceWriter, merge_followed,
};
pub use super::pass::{lateness, sought_len};
pub use super::patterns::mistakes::{habit_hint, order_hint, template_hint};
pub use super::time::{LocalTimeWriter, SpanLabels, parse_time_for_logs};
pub use super::{Admission, Globs, Histogram, Naming, RuleFault, TooManySpans, parse_span};
pub use crate::scan::{Outlet, in_order};

use super::source::Following;
use super::{Batch, Counts, Detail, Excerpt, LogZone, Patterns, Query, Source};
use crate::scan::Scanner;
use crate::tuning::Tuning;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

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
pub fn rule_totals(batch: &Batch<'_>) -> ahash::HashMap<usize, u64> {
    let mut totals = batch.selection.rule_totals.clone();
    for &rule in batch.rules() {
        *totals.entry(rule).or_default() += 1;
    }
    totals
}

/// Says that `source` is a pipe that may never end. It is then treated as a followed file is: its
/// last record is given out when it is quiet, and doubts about times are told at once.
pub fn followed(mut source: Source<'_>) -> Source<'_> {
    source.settings.following = Following::Stream;
    source
}

/// Says that in `source`, which is no slice, a `\r` alone ends a line too, as it does for Spark.
pub fn ending_lines_at_cr(mut source: Source<'_>) -> Source<'_> {
    source.settings.ends_lines_at_cr = true;
    source
}

/// The zones of `query`, as they were written, whose globs have matched no log.
pub fn unused_zones(query: &Query) -> impl Iterator<Item = &str> {
    query.period.zones.iter().filter_map(LogZone::unused)
}

/// About how many bytes `counts` holds.
pub fn memory_of(counts: &Counts) -> usize {
    counts.memory()
}

/// What was probably a mistake in the fields that `query` asks about, going by its searches so far.
pub fn field_hints(query: &Query) -> Vec<String> {
    query
        .questions
        .as_ref()
        .map(|own| own.hints())
        .unwrap_or_default()
}

/// Whether `query` has searched a container's log without unwrapping it.
pub fn has_met_wrapper(query: &Query) -> bool {
    query.has_met_wrapper.load(Relaxed)
}

/// Adds `text` as one pattern, although it may have line ends. Messages call it `role`.
pub fn add_whole(patterns: &mut Patterns, role: &'static str, text: &str) {
    patterns.add_whole(role, text);
}

/// The main patterns of `query` across lines, if they may match so and any can. Their searcher finds the
/// matches in [`haystacks`], and may not be asked for lines.
pub fn spanning_scanner(query: &Query) -> Option<&Scanner> {
    query.spanning.as_deref()
}

/// All the text of `batch`, selected or not.
pub fn text_of<'a>(batch: &Batch<'a>) -> &'a [u8] {
    batch.text
}

/// Where `excerpt` starts in [that text](text_of). `None` for context from an earlier batch.
#[inline]
pub fn position_of(excerpt: &Excerpt<'_>) -> Option<usize> {
    excerpt.position()
}

/// The parts of [that text](text_of) in which patterns match across lines.
pub fn haystacks(batch: &Batch<'_>) -> Vec<Range<usize>> {
    batch.query.haystacks(batch.text)
}

/// The parts of [that text](text_of) that [`Query::redact`] would hide.
pub fn stretches_to_hide(batch: &Batch<'_>) -> Vec<Range<usize>> {
    batch.query.stretches_to_hide(batch.text)
}
