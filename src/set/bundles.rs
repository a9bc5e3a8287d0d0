//! Searching a haystack with the bundles.
//!
//! A bundle's own matcher can skip text. Where it has lately not done so, its DFA walks
//! [side by side](crate::engine::side_by_side) with those of other bundles.

use super::{RuleId, RuleSet, SetCache};
use crate::engine::nfa::PatternId;
use crate::engine::side_by_side::SideBySide;
use crate::meta::{Cache, Matcher, QuickCheck};
use crate::tuning::CodePath;
use crate::util::stack::BuiltOnce;
use std::mem::take;
use std::ops::ControlFlow::{self, Continue};
use std::sync::OnceLock;

/// Rules that one matcher searches for together. Its pattern IDs are indexes into `members`.
#[derive(Debug)]
pub(super) struct Bundle {
    pub(super) members: Vec<RuleId>,
    pub(super) matcher: OnceLock<Matcher>,
}

/// What one thread needs for one bundle.
#[derive(Debug)]
pub(super) struct BundleCache {
    pub(super) cache: Cache,
    /// The haystacks that it walks beside other bundles before its own matcher is tried again.
    walks_left: u32,
    /// That number after the last such try.
    walks: u32,
    /// Where its walk of the current haystack starts, if that is still to come.
    walk_from: Option<usize>,
}

impl BundleCache {
    pub(super) fn new(matcher: &Matcher) -> Box<Self> {
        Box::new(Self {
            cache: matcher.new_cache(),
            walks_left: 0,
            walks: 0,
            walk_from: None,
        })
    }

    /// Books a search by its own matcher, whose DFA has read `walked` of `len` bytes.
    fn record(&mut self, walked: usize, len: usize) {
        /// A DFA takes about this many times as long alone as beside others.
        const GAIN: usize = 3;
        const FIRST_WALKS: u32 = 4;
        const MAX_WALKS: u32 = 256;

        self.walks = if walked * GAIN > len {
            (2 * self.walks).clamp(FIRST_WALKS, MAX_WALKS)
        } else {
            self.walks / 4
        };
        self.walks_left = self.walks;
    }
}

impl RuleSet {
    pub(super) fn bundle_matcher<'s>(&'s self, bundle: &'s Bundle) -> &'s Matcher {
        bundle.matcher.get_or_build(|| {
            self.compile_selector(&bundle.members)
                .expect("only the eager engine can fail, and it is built early")
        })
    }

    /// Calls `on_match` with each rule of the [bundles for](Self::bundles_for) `haystack` that has
    /// a match from `from` on, some perhaps several times, until it breaks.
    #[inline]
    pub(super) fn which_in_bundles(
        &self,
        cache: &mut SetCache,
        haystack: &[u8],
        from: usize,
        mut on_match: impl FnMut(RuleId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let bundles = self.bundles_for(haystack.len());
        let may_walk = bundles.len() > 1 && self.tuning().allows(CodePath::SideBySide);
        let mut has_walks = false;
        for (number, bundle) in bundles.iter().enumerate() {
            let start = self.check_bundle(bundle, haystack, from, &mut on_match)?;
            if let Some(own) = &mut cache.bundles[number] {
                own.walk_from = None;
            }
            let Some(start) = start else { continue };
            let own = cache.bundle_cache(number, self.bundle_matcher(bundle));
            if may_walk && (own.walks_left > 0 || self.tuning().ignores_cost) {
                own.walks_left = own.walks_left.saturating_sub(1);
                own.walk_from = Some(start);
                has_walks = true;
                continue;
            }
            let before = own.cache.walked();
            self.search_bundle(bundle, &mut own.cache, haystack, start, &mut on_match)?;
            own.record(
                (own.cache.walked() - before) as usize,
                haystack.len() - start,
            );
        }
        if !has_walks {
            return Continue(());
        }
        self.tuning().enter(CodePath::SideBySide);
        let jobs = bundles
            .iter()
            .zip(&mut cache.bundles)
            .filter_map(|(bundle, own)| {
                let own = own.as_deref_mut()?;
                let start = take(&mut own.walk_from)?;
                Some(
                    self.bundle_matcher(bundle)
                        .job(&mut own.cache, haystack, start, bundle),
                )
            });
        let empty_matches = self.config.empty_matches();
        let mut walk = SideBySide {
            haystack,
            counts: |end| empty_matches.allows(haystack, end),
            on_match: |bundle: &Bundle, member: PatternId| on_match(bundle.members[member.index()]),
        };
        walk.run(jobs)
    }

    /// As [`which_in_bundles`](Self::which_in_bundles), for bundle `number` alone and all of `haystack`.
    pub(super) fn which_in_bundle(
        &self,
        cache: &mut SetCache,
        number: usize,
        haystack: &[u8],
        mut on_match: impl FnMut(RuleId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let bundle = &self.bundles[number];
        let Some(start) = self.check_bundle(bundle, haystack, 0, &mut on_match)? else {
            return Continue(());
        };
        let cache = cache.bundle(number, self.bundle_matcher(bundle));
        self.search_bundle(bundle, cache, haystack, start, &mut on_match)
    }

    /// Where the search of `bundle` has to start, unless a [quick check](Matcher::quick_check) decides it.
    #[inline(always)]
    fn check_bundle(
        &self,
        bundle: &Bundle,
        haystack: &[u8],
        from: usize,
        on_match: &mut impl FnMut(RuleId) -> ControlFlow<()>,
    ) -> ControlFlow<(), Option<usize>> {
        self.count_bundle_entry();
        match self.bundle_matcher(bundle).quick_check(haystack, from) {
            QuickCheck::NoMatch => Continue(None),
            QuickCheck::Match(_) => on_match(bundle.members[0]).map_continue(|()| None),
            QuickCheck::SearchFrom(start) => Continue(Some(start)),
        }
    }

    fn search_bundle(
        &self,
        bundle: &Bundle,
        cache: &mut Cache,
        haystack: &[u8],
        start: usize,
        on_match: &mut impl FnMut(RuleId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let empty_matches = self.config.empty_matches();
        let on_member = |member: PatternId| on_match(bundle.members[member.index()]);
        cache.enter_haystack();
        self.bundle_matcher(bundle)
            .which(cache, haystack, start, empty_matches, on_member)
    }

    /// Records [`CodePath::Bundles`] in the trace, if the rules are divided among several bundles.
    #[inline(always)]
    pub(super) fn count_bundle_entry(&self) {
        if self.bundles.len() > 1 {
            self.tuning().enter(CodePath::Bundles);
        }
    }
}
