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
use std::ops::ControlFlow::{self, Continue};
use std::sync::OnceLock;

/// Rules that one matcher searches for together. Its pattern IDs are indexes into `members`.
#[derive(Debug)]
pub(super) struct Bundle {
    pub(super) members: Vec<RuleId>,
    pub(super) matcher: OnceLock<Matcher>,
}

impl Bundle {
    pub(super) fn new(members: Vec<RuleId>) -> Self {
        Self {
            members,
            matcher: OnceLock::new(),
        }
    }
}

/// What one thread needs for one bundle.
#[derive(Debug)]
pub(super) struct BundleCache {
    pub(super) cache: Cache,
    /// The haystacks that it walks beside other bundles before its own matcher is tried again.
    walks_left: u32,
    /// That number after the last such try.
    walks: u32,
}

impl BundleCache {
    pub(super) fn new(matcher: &Matcher) -> Box<Self> {
        Box::new(Self {
            cache: matcher.new_cache(),
            walks_left: 0,
            walks: 0,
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
    /// The bundles of [crowded](super::crowded) rules. Their numbers follow those of the others.
    #[inline]
    fn crowded_bundles(&self) -> &[Bundle] {
        self.sampled_index
            .get()
            .map_or(&[], |index| &index.crowded.bundles)
    }

    #[inline]
    pub(super) fn has_bundles(&self) -> bool {
        !self.bundles.is_empty() || !self.crowded_bundles().is_empty()
    }

    #[inline]
    pub(super) fn bundle(&self, number: usize) -> &Bundle {
        let crowded = || &self.crowded_bundles()[number - self.bundles.len()];
        self.bundles.get(number).unwrap_or_else(crowded)
    }

    /// The bundles that have to search a text of `len` bytes, with their numbers. Ask this after
    /// the index has searched the text. Any thread may publish the sampled index at any time, so
    /// asking first could lose its crowded rules, which are then in neither.
    #[inline]
    pub(super) fn bundles_for(&self, len: usize) -> impl Iterator<Item = (usize, &Bundle)> {
        let replaced = self.in_place_of_bundles(len).map(|own| own.first_bundle);
        let own = &self.bundles[..replaced.unwrap_or(self.bundles.len())];
        (0..)
            .zip(own)
            .chain((self.bundles.len()..).zip(self.crowded_bundles()))
    }

    pub(super) fn bundle_matcher<'s>(&'s self, bundle: &'s Bundle) -> &'s Matcher {
        bundle.matcher.get_or_build(|| {
            self.compile_selector(&bundle.members)
                .expect("only the eager engine can fail, and it is built early")
        })
    }

    /// Calls `on_match` with each rule of the [bundles for](Self::bundles_for) `haystack` that has
    /// a match from `from` on, some perhaps several times, until it breaks.
    #[inline(never)]
    pub(super) fn which_in_bundles(
        &self,
        cache: &mut SetCache,
        haystack: &[u8],
        from: usize,
        mut on_match: impl FnMut(RuleId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let is_alone = self.bundles.len() + self.crowded_bundles().len() == 1;
        let may_walk = !is_alone && self.tuning().allows(CodePath::SideBySide);
        cache.walks.clear();
        for (number, bundle) in self.bundles_for(haystack.len()) {
            let Some(start) = self.check_bundle(bundle, haystack, from, &mut on_match)? else {
                continue;
            };
            let own = cache.bundle_cache(number, self.bundle_matcher(bundle));
            if may_walk && (own.walks_left > 0 || self.tuning().ignores_cost) {
                own.walks_left = own.walks_left.saturating_sub(1);
                cache.walks.push((number, start));
                continue;
            }
            let before = own.cache.walked();
            self.search_bundle(bundle, &mut own.cache, haystack, start, &mut on_match)?;
            own.record(
                (own.cache.walked() - before) as usize,
                haystack.len() - start,
            );
            let slow_cost = own.cache.take_slow_cost();
            cache.count_slow_cost(slow_cost);
        }
        if cache.walks.is_empty() {
            return Continue(());
        }
        self.tuning().enter(CodePath::SideBySide);
        let walks = std::mem::take(&mut cache.walks);
        let flow = walks
            .chunks(cache.dfas_at_once(haystack.len()))
            .try_for_each(|some| self.walk_side_by_side(cache, some, haystack, &mut on_match));
        cache.walks = walks;
        flow
    }

    /// Walks the DFAs of some bundles through `haystack`. `walks` has their numbers, in order, each
    /// with its start.
    fn walk_side_by_side(
        &self,
        cache: &mut SetCache,
        walks: &[(usize, usize)],
        haystack: &[u8],
        on_match: &mut impl FnMut(RuleId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut caches = cache.bundles.iter_mut().enumerate();
        let jobs = walks.iter().map(|&(number, start)| {
            let bundle = self.bundle(number);
            let matcher = self.bundle_matcher(bundle);
            let (_, own) = caches
                .find(|own| own.0 == number)
                .expect("each has had a cache");
            let own = own.get_or_insert_with(|| BundleCache::new(matcher));
            matcher.job(&mut own.cache, haystack, start, bundle)
        });
        let empty_matches = self.config.empty_matches();
        let mut walk = SideBySide {
            haystack,
            counts: |end| empty_matches.allows(haystack, end),
            on_match: |bundle: &Bundle, member: PatternId| on_match(bundle.members[member.index()]),
        };
        let flow = walk.run(jobs);
        let mut slow_cost = 0;
        for &(number, _) in walks {
            let own = cache.bundles[number].as_mut();
            slow_cost += own.map_or(0, |own| own.cache.take_slow_cost());
        }
        cache.count_slow_cost(slow_cost);
        flow
    }

    /// As [`which_in_bundles`](Self::which_in_bundles), for bundle `number` alone and all of `haystack`.
    pub(super) fn which_in_bundle(
        &self,
        cache: &mut SetCache,
        number: usize,
        haystack: &[u8],
        mut on_match: impl FnMut(RuleId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let bundle = self.bundle(number);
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
