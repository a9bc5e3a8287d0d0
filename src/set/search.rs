//! Which rules match a haystack.

use super::index::Index;
use super::index_scan::Wanted;
use super::{RuleId, RuleSet, SetCache};
use crate::engine::nfa::PatternId;
use crate::meta::QuickCheck;
use crate::tuning::CodePath;
use crate::util::Scope;
use crate::util::stack::BuiltOnce;
use std::ops::ControlFlow;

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
        (0..self.bundles.len()).try_for_each(|bundle| {
            self.which_in_bundle(cache, bundle, haystack, from, &mut on_rule)
        })
    }

    pub(super) fn which_in_bundle(
        &self,
        cache: &mut SetCache,
        number: usize,
        haystack: &[u8],
        from: usize,
        mut on_match: impl FnMut(RuleId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let bundle = &self.bundles[number];
        let matcher = self.bundle_matcher(bundle);
        self.count_bundle_entry();
        let from = match matcher.quick_check(haystack, from) {
            QuickCheck::NoMatch => return ControlFlow::Continue(()),
            QuickCheck::Match(_) => return on_match(bundle.members[0]),
            QuickCheck::SearchFrom(from) => from,
        };
        let cache = cache.bundle(number, matcher);
        cache.enter_haystack();
        matcher.which(
            cache,
            haystack,
            from,
            self.config.empty_matches(),
            |member| on_match(bundle.members[member.index()]),
        )
    }

    /// Records [`CodePath::Bundles`] in the trace, if the rules are divided among several bundles.
    #[inline(always)]
    pub(super) fn count_bundle_entry(&self) {
        if self.bundles.len() > 1 {
            self.tuning().enter(CodePath::Bundles);
        }
    }

    /// The index. Its atoms are chosen from the first text that is long enough to be a sample.
    /// Until then, an index built without a sample is used.
    pub(super) fn index(&self, text: &[u8]) -> &Index {
        let [without_text, from_text] = &self.indexes;
        match from_text.get() {
            Some(index) => index,
            None if text.len() >= self.tuning().thresholds.atom_sample => {
                from_text.get_or_build(|| Box::new(Index::new(self, text)))
            }
            None => without_text.get_or_build(|| Box::new(Index::new(self, &[]))),
        }
    }
}
