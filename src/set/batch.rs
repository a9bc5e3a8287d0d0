//! Many lines at once, for a set of one pattern whose groups are wanted.

use super::{RuleId, RuleSet, SetCache};
use crate::engine::nfa::PatternId;
use crate::meta::CaptureBatch;
use std::ops::Range;

impl RuleSet {
    /// See [`Matcher::captures_batch`](crate::meta::Matcher::captures_batch). No line is decided if
    /// the only pattern has become several rules.
    pub(crate) fn captures_batch(
        &self,
        text: &[u8],
        lines: &[Range<usize>],
        batch: &mut CaptureBatch,
    ) {
        if self.rules.len() == 1 {
            let groups = self.captures(PatternId::default()).len();
            self.span_matcher(RuleId::new(0))
                .captures_batch(text, lines, groups, batch);
        }
    }

    /// See [`Matcher::candidate_lines`](crate::meta::Matcher::candidate_lines).
    pub(crate) fn candidate_lines(
        &self,
        cache: &mut SetCache,
        text: &[u8],
    ) -> Option<Vec<Range<usize>>> {
        let ([bundle], false) = (&self.bundles[..], self.has_lookups()) else {
            return None;
        };
        let matcher = self.bundle_matcher(bundle);
        matcher.candidate_lines(cache.bundle(0, matcher), text)
    }
}
