//! Which rules match a haystack.

use super::index::Index;
use super::index_scan::Wanted;
use super::{RuleId, RuleSet, Scratch};
use crate::engine::nfa::PatternId;
use crate::meta::Glance;
use crate::util::Scope;
use std::ops::ControlFlow;

/// A text this long is worth choosing the atoms from.
const SAMPLED_FROM: usize = 48 << 10;

impl RuleSet {
    /// Calls `on_match` with each pattern that has a match in `haystack` from `from` on, some perhaps
    /// several times, until it breaks. Over lines, `haystack` is one line, transcoded and without its ending.
    #[inline]
    pub(crate) fn which(
        &self,
        scratch: &mut Scratch,
        haystack: &[u8],
        from: usize,
        mut on_match: impl FnMut(PatternId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut on_rule = |rule| self.patterns_like(rule).try_for_each(&mut on_match);
        if self.can_reject {
            return self.which_confirmed(scratch, haystack, from, &mut on_rule);
        }
        self.screened(scratch, haystack, from, on_rule)
    }

    /// As [`which`](Self::which), with rules, and without [confirming](super::confirm) any.
    #[inline]
    pub(super) fn screened(
        &self,
        scratch: &mut Scratch,
        haystack: &[u8],
        from: usize,
        mut on_rule: impl FnMut(RuleId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.scan_index(
            scratch,
            haystack,
            from,
            Scope::Haystack,
            Wanted::All,
            |hit| on_rule(hit.rule),
        )?;
        (0..self.bundles.len()).try_for_each(|bundle| {
            self.which_in_bundle(scratch, bundle, haystack, from, &mut on_rule)
        })
    }

    pub(super) fn which_in_bundle(
        &self,
        scratch: &mut Scratch,
        number: usize,
        haystack: &[u8],
        from: usize,
        mut on_match: impl FnMut(RuleId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let bundle = &self.bundles[number];
        let program = self.bundle_program(bundle);
        let from = match program.glance(haystack, from) {
            Glance::NoMatch => return ControlFlow::Continue(()),
            Glance::Match(_) => return on_match(bundle.members[0]),
            Glance::SearchFrom(from) => from,
        };
        let cache = scratch.bundle(number, program);
        cache.enter_haystack();
        program.which(cache, haystack, from, self.config.split(), |member| {
            on_match(bundle.members[member.index()])
        })
    }

    pub(super) fn index(&self, text: &[u8]) -> &Index {
        let [blind, informed] = &self.indexes;
        match informed.get() {
            Some(index) => index,
            None if text.len() >= SAMPLED_FROM => informed.get_or_init(|| Index::new(self, text)),
            None => blind.get_or_init(|| Index::new(self, &[])),
        }
    }
}
