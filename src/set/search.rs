//! Which rules match a haystack.

use super::index_scan::{Hit, Wanted};
use super::{RuleId, RuleSet, SetCache};
use crate::engine::nfa::PatternId;
use crate::simd::WORD;
use crate::util::Scope;
use crate::util::byte_set::set_bits;
use std::ops::{ControlFlow, Range};

impl RuleSet {
    /// Calls `on_match` with each pattern that has a match in `haystack` from `from` on, some
    /// perhaps several times, until it breaks. Over lines, `haystack` is one line, transcoded and
    /// without its ending.
    #[inline]
    pub(crate) fn which(
        &self,
        cache: &mut SetCache,
        haystack: &[u8],
        from: usize,
        mut on_match: impl FnMut(PatternId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut on_rule = |rule| self.patterns_like(rule).try_for_each(&mut on_match);
        if self.can_reject {
            return self.which_confirmed(cache, haystack, from, &mut on_rule);
        }
        self.screened(cache, haystack, from, on_rule)
    }

    /// As [`which`](Self::which), but reports rules instead of patterns, and
    /// [confirms](super::confirm) none.
    #[inline]
    pub(super) fn screened(
        &self,
        cache: &mut SetCache,
        haystack: &[u8],
        from: usize,
        mut on_rule: impl FnMut(RuleId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.scan_index(cache, haystack, from, Scope::Haystack, Wanted::All, |hit| {
            on_rule(hit.rule)
        })?;
        self.which_outside_index(cache, haystack, from, on_rule)
    }

    /// As [`screened`](Self::screened), for the rules that have bundles.
    #[inline]
    pub(super) fn which_outside_index(
        &self,
        cache: &mut SetCache,
        haystack: &[u8],
        from: usize,
        mut on_rule: impl FnMut(RuleId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if !self.has_bundles() {
            return ControlFlow::Continue(());
        }
        if let Some(own) = self.in_place_of_bundles(haystack.len()) {
            let on_hit = &mut |hit: Hit| on_rule(hit.rule);
            self.scan_bit_parallel(&own.nfas, cache, haystack, from, Scope::Haystack, on_hit)?;
        }
        self.which_in_bundles(cache, haystack, from, on_rule)
    }

    /// As [`which`](Self::which), for patterns without marks. If the index can give the spans of a
    /// pattern, it comes with each of them. They are all its matches unless it also comes without one.
    pub(crate) fn which_with_spans(
        &self,
        cache: &mut SetCache,
        haystack: &[u8],
        from: usize,
        mut on_match: impl FnMut(PatternId, Option<Range<usize>>),
    ) {
        let mut on_rule = |rule, span: Option<Range<usize>>| {
            for pattern in self.patterns_like(rule) {
                on_match(pattern, span.clone());
            }
            ControlFlow::Continue(())
        };
        let on_hit = |hit: Hit| on_rule(hit.rule, hit.span);
        _ = self.scan_index(
            cache,
            haystack,
            from,
            Scope::Haystack,
            Wanted::Spans,
            on_hit,
        );
        _ = self.which_outside_index(cache, haystack, from, |rule| on_rule(rule, None));
    }

    /// The patterns that have a match in `haystack` from `from` on, in order.
    #[inline]
    pub(crate) fn matching<'c>(
        &self,
        cache: &'c mut SetCache,
        haystack: &[u8],
        from: usize,
    ) -> &'c [PatternId] {
        let count = self.config.patterns.len();
        let mut matched = cache.matched.take().unwrap_or_else(|| Matched::new(count));
        matched.clear();
        _ = self.which(cache, haystack, from, |pattern| {
            matched.insert(pattern);
            if matched.list.len() == count {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        matched.sort();
        &cache.matched.insert(matched).list
    }
}

/// A set of patterns that is cleared in a time that depends only on its members.
#[derive(Debug)]
pub(super) struct Matched {
    /// A bit for each pattern.
    bits: Vec<u64>,
    list: Vec<PatternId>,
}

impl Matched {
    #[cold]
    fn new(patterns: usize) -> Box<Self> {
        Box::new(Self {
            bits: vec![0; patterns.div_ceil(WORD)],
            list: Vec::new(),
        })
    }

    #[inline]
    fn clear(&mut self) {
        for pattern in self.list.drain(..) {
            self.bits[pattern.index() / WORD] = 0;
        }
    }

    #[inline]
    fn insert(&mut self, pattern: PatternId) {
        let word = &mut self.bits[pattern.index() / WORD];
        let bit = 1 << (pattern.index() % WORD);
        if *word & bit == 0 {
            *word |= bit;
            self.list.push(pattern);
        }
    }

    #[inline]
    fn sort(&mut self) {
        if self.list.len() <= 1 {
            return;
        }
        if self.list.len() <= self.bits.len() {
            self.list.sort_unstable();
            return;
        }
        self.list.clear();
        for (first, &word) in (0..).step_by(WORD).zip(&self.bits) {
            self.list
                .extend(set_bits(word).map(|bit| PatternId::new(first + bit)));
        }
    }
}
