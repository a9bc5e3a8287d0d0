//! Hiding all that the main patterns match.

use super::Query;
use crate::util::lines::without_ending;
use std::ops::Range;

impl Query {
    /// `text` with `mask` in place of each stretch that any of the main patterns matches, whatever else the
    /// query selects by. Matches that overlap or touch, also those of one pattern, are one stretch.
    ///
    /// ```
    /// use flatdfa::logs::QueryBuilder;
    ///
    /// let query = QueryBuilder::new(r"\d{4}( \d{4}){3}").build()?;
    /// assert_eq!(query.redact(b"in 2026 4111 1111 1111 1111 paid\n", b"#"), b"in # paid\n");
    /// # Ok::<(), flatdfa::scan::BuildError>(())
    /// ```
    pub fn redact(&self, text: &[u8], mask: &[u8]) -> Vec<u8> {
        let mut shown = Vec::with_capacity(text.len());
        let mut done = 0;
        for stretch in self.stretches_to_hide(text) {
            shown.extend_from_slice(&text[done..stretch.start]);
            shown.extend_from_slice(mask);
            done = stretch.end;
        }
        shown.extend_from_slice(&text[done..]);
        shown
    }

    /// The stretches of `text` that [`redact`](Self::redact) hides, in order. None is empty, or takes the
    /// ending of its last line.
    pub(super) fn stretches_to_hide(&self, text: &[u8]) -> Vec<Range<usize>> {
        let content =
            |line: Range<usize>| line.start..line.start + without_ending(&text[line]).len();
        let mut searcher = self.matching_scanner().searcher();
        let haystacks = match self.spanning {
            Some(_) => self.haystacks(text),
            None => searcher.lines(text).map(content).collect(),
        };
        let mut stretches = Vec::new();
        for haystack in haystacks {
            let in_text =
                |span: Range<usize>| haystack.start + span.start..haystack.start + span.end;
            let covered = searcher
                .covered(&text[haystack.clone()])
                .into_iter()
                .map(in_text);
            stretches.extend(covered.map(content).filter(|stretch| !stretch.is_empty()));
        }
        stretches
    }
}
