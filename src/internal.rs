//! What the programs, bindings and benchmarks of this package need beyond the API. It is outside
//! the promise of compatibility, and can change in any release.

pub use crate::api::python;
pub use crate::ends::{
    DatabaseError, DatabaseHeader, Distance, EndSet, EndsScratch, Expression, ExpressionError,
    ExpressionInfo, Fingerprint, Flags, Match, ScanMode, Streaming, load_database, save_database,
};
#[cfg(feature = "logs")]
pub use crate::logs::internal::*;
pub use crate::study::bench::{Ablation, Workload, for_pieces};
pub use crate::study::growth::Growth;
pub use crate::study::{Comparison, Measurement, Specimen, Stage, has_dfa};
pub use crate::tuning::{CodePath, Stats, Thresholds, Tuning, UnknownPath};
pub use crate::util::gauge::Gauge;

/// About how many bytes of scratch space this thread holds for `set`.
pub fn scratch_size(set: &crate::bytes::RegexSet) -> usize {
    set.0.cache().memory()
}

/// Which method serves which rules of `set`, in lines of the form `key: value`.
pub fn explain_set(set: &crate::bytes::RegexSet) -> String {
    set.0.explain(&[])
}

/// One position within each matching line of `text`, or within its ending, in order.
pub fn select_lines<'s>(searcher: &'s mut crate::scan::Searcher<'_>, text: &[u8]) -> &'s [usize] {
    searcher.select(text)
}

/// How many `\n` there are in `text`.
pub fn count_line_ends(text: &[u8]) -> usize {
    crate::scan::numbers::count_line_ends(text) as usize
}

/// Whether `FLATDFA_DISABLE` leaves `path` on.
pub fn is_enabled(path: CodePath) -> bool {
    Tuning::default().allows(path)
}
