//! What one thread needs to search with a [`RuleSet`], and the limit on its memory.

use super::bundles::BundleCache;
use super::dense::LookupMeter;
use super::index_scan::IndexCache;
use super::locate::MergeQueue;
use super::rule::RuleId;
use super::search::Matched;
use super::{LineMatch, RuleSet};
use crate::engine::shift_and::ShiftAndScratch;
use crate::meta::{Cache, Matcher};

/// All the caches of a thread may together take this many times the limit for one.
const CACHES_OF_MEMORY: usize = 4;

#[derive(Debug, Default)]
pub(crate) struct SetCache {
    /// For each bundle and each rule. They are made when first needed, and may be dropped again.
    pub(super) bundles: Vec<Option<Box<BundleCache>>>,
    rules: Vec<Option<Box<RuleCache>>>,
    /// The rules that have a cache.
    pub(super) in_use: Vec<RuleId>,
    /// The length of all texts so far.
    searched: u64,
    /// At this value of `searched`, the memory of the caches is added up again.
    next_audit: u64,
    /// The time that the DFAs have spent on filling their tables since the last audit.
    unaudited_slow_cost: u64,
    /// The limit for each cache.
    cache_size: usize,
    pub(super) union: Option<Box<Cache>>,
    /// For the selector of all rules.
    pub(super) all_rules: Option<Box<Cache>>,
    pub(super) lookup_meter: LookupMeter,
    /// The number of the haystack that the current [`Locator`](super::Locator) searches.
    pub(super) haystack_number: u64,
    pub(super) merge: MergeQueue,
    pub(super) index_cache: Option<Box<IndexCache>>,
    pub(super) shift_and: ShiftAndScratch,
    /// Short haystacks, each with a line end after it, while a [sample](super::learn) is put together.
    pub(super) short_texts: Vec<u8>,
    pub(super) matched: Option<Box<Matched>>,
    /// The length of a text whose [`LineMatch`]es should fit in their limit. `None` if all have so far.
    pub(super) piece_len: Option<usize>,
    /// Lists whose memory is used again.
    pub(super) selected: Vec<usize>,
    pub(super) by_line: Vec<LineMatch>,
    pub(super) candidates: Vec<RuleId>,
    pub(super) row_candidates: Vec<RuleId>,
    /// The bundles that are to walk side by side, in order, each with its start.
    pub(super) walks: Vec<(usize, usize)>,
    /// The steps of the caches that have been dropped.
    #[cfg(any(test, fuzzing))]
    dropped_work: u64,
}

#[derive(Debug, Default)]
struct RuleCache {
    verifier: Option<Cache>,
    span_matcher: Option<Box<Cache>>,
    pattern_union: Option<Box<Cache>>,
    /// The [number of the haystack](SetCache::haystack_number) for which those two are ready.
    haystack_number: u64,
    coverer: Option<Box<Cache>>,
}

impl RuleCache {
    fn caches(&self) -> impl Iterator<Item = &Cache> {
        let for_spans = [&self.span_matcher, &self.pattern_union, &self.coverer];
        let for_spans = for_spans.into_iter().filter_map(Option::as_deref);
        self.verifier.iter().chain(for_spans)
    }

    fn memory(&self) -> usize {
        self.caches().map(Cache::memory).sum()
    }
}

impl SetCache {
    #[cold]
    pub(crate) fn new(set: &RuleSet) -> Self {
        Self {
            rules: set.rules.iter().map(|_| None).collect(),
            cache_size: set.config.options.cache_size,
            ..Self::default()
        }
    }

    /// The cache for `matcher`, which is that of bundle `number`.
    #[inline]
    pub(super) fn bundle(&mut self, number: usize, matcher: &Matcher) -> &mut Cache {
        &mut self.bundle_cache(number, matcher).cache
    }

    #[inline]
    pub(super) fn bundle_cache(&mut self, number: usize, matcher: &Matcher) -> &mut BundleCache {
        if number >= self.bundles.len() {
            self.bundles.resize_with(number + 1, || None);
        }
        self.bundles[number].get_or_insert_with(|| BundleCache::new(matcher))
    }

    #[inline]
    fn rule(&mut self, id: RuleId) -> &mut RuleCache {
        self.rules[id.index()].get_or_insert_with(|| {
            self.in_use.push(id);
            Box::default()
        })
    }

    /// The cache for `matcher`, which is the [verifier](RuleSet::verifier) of the rule.
    pub(super) fn verifier(&mut self, id: RuleId, matcher: &Matcher) -> &mut Cache {
        self.rule(id)
            .verifier
            .get_or_insert_with(|| matcher.new_cache())
    }

    /// The cache for `matcher`, which is the [span matcher](RuleSet::span_matcher) of the rule. It is ready
    /// for the haystack of the current [`Locator`](super::Locator).
    #[inline]
    pub(super) fn span_matcher(&mut self, id: RuleId, matcher: &Matcher) -> &mut Cache {
        let own = &mut self.rule_in_current_haystack(id).span_matcher;
        own.get_or_insert_with(|| Box::new(matcher.new_cache()))
    }

    /// The same for the [union](RuleSet::pattern_union) of the pattern whose first rule this is.
    pub(super) fn pattern_union(&mut self, id: RuleId, matcher: &Matcher) -> &mut Cache {
        let own = &mut self.rule_in_current_haystack(id).pattern_union;
        own.get_or_insert_with(|| Box::new(matcher.new_cache()))
    }

    /// The cache for `matcher`, which is that of the rule's [coverer](RuleSet::coverer).
    #[cfg(feature = "logs")]
    pub(super) fn coverer(&mut self, id: RuleId, matcher: &Matcher) -> &mut Cache {
        self.rule(id)
            .coverer
            .get_or_insert_with(|| Box::new(matcher.new_cache()))
    }

    /// The cache for `matcher`, which is the [union](RuleSet::union) of all rules.
    #[inline]
    pub(super) fn union(&mut self, matcher: &Matcher) -> &mut Cache {
        self.union
            .get_or_insert_with(|| Box::new(matcher.new_cache()))
    }

    #[inline]
    fn rule_in_current_haystack(&mut self, id: RuleId) -> &mut RuleCache {
        let current = self.haystack_number;
        let own = self.rule(id);
        if own.haystack_number != current {
            own.haystack_number = current;
            for cache in [&mut own.span_matcher, &mut own.pattern_union]
                .into_iter()
                .flatten()
            {
                cache.enter_haystack();
            }
        }
        own
    }

    fn caches(&self) -> impl Iterator<Item = &Cache> {
        let of_rules = self
            .in_use
            .iter()
            .filter_map(|id| self.rules[id.index()].as_deref());
        of_rules
            .flat_map(RuleCache::caches)
            .chain(self.bundles.iter().flatten().map(|own| &own.cache))
    }

    /// About how many bytes the caches of rules and bundles hold.
    pub(crate) fn memory(&self) -> usize {
        self.caches().map(Cache::memory).sum()
    }

    /// All steps so far, of all methods.
    #[cfg(any(test, fuzzing))]
    pub(crate) fn work(&self) -> u64 {
        self.caches()
            .chain(self.union.as_deref())
            .chain(self.all_rules.as_deref())
            .map(Cache::work)
            .sum::<u64>()
            + self.dropped_work
            + self.searched
            + self.shift_and.work
            + self
                .index_cache
                .as_ref()
                .map_or(0, |own| own.backtracker.work as u64)
    }

    /// Takes note of a text of `len` bytes that is about to be searched. It may drop caches.
    #[inline]
    pub(super) fn enter_text(&mut self, len: usize) {
        self.searched += len as u64 + 1;
        if self.searched >= self.next_audit {
            self.audit();
        }
    }

    /// Takes note of the [slow cost](Cache::take_slow_cost) of a search. It may drop caches.
    #[inline]
    pub(super) fn count_slow_cost(&mut self, slow_cost: u64) {
        /// A table seldom grows by more bytes in a nanosecond.
        const GROWTH: u64 = 4;
        /// Adding up takes less than so many nanoseconds for each cache.
        const AUDIT: usize = 64;

        if slow_cost > 0 {
            self.unaudited_slow_cost += slow_cost;
            let least = AUDIT * (self.in_use.len() + self.bundles.len());
            if self.unaudited_slow_cost > (self.cache_size as u64 / GROWTH).max(least as u64) {
                self.audit();
            }
        }
    }

    /// How many DFAs may read `len` bytes before the next chance to drop caches.
    #[inline]
    pub(super) fn dfas_at_once(&self, len: usize) -> usize {
        /// A byte seldom adds more to a table.
        const STATE_SIZE: usize = 1 << 10;

        (self.cache_size / STATE_SIZE / (len + 1)).max(1) * CACHES_OF_MEMORY
    }

    /// Drops the larger caches until all together are within their limit.
    #[cold]
    fn audit(&mut self) {
        /// Adding up takes about as long as searching this many bytes for each cache.
        const BYTES_PER_CACHE: u64 = 256;
        const FEW_CACHES: usize = 16;

        self.unaudited_slow_cost = 0;
        loop {
            let count = self.in_use.len() + self.bundles.iter().flatten().count();
            self.next_audit = self.searched + BYTES_PER_CACHE * count.max(FEW_CACHES) as u64;
            let total = self.memory();
            if total / CACHES_OF_MEMORY <= self.cache_size || count <= 1 {
                return;
            }
            self.drop_caches_of(total / count);
        }
    }

    /// Drops the caches that hold at least so many `bytes`.
    fn drop_caches_of(&mut self, bytes: usize) {
        #[cfg(any(test, fuzzing))]
        let work_before = self.work();
        for id in &self.in_use {
            self.rules[id.index()].take_if(|rule| rule.memory() >= bytes);
        }
        self.in_use.retain(|id| self.rules[id.index()].is_some());
        for bundle in &mut self.bundles {
            bundle.take_if(|own| own.cache.memory() >= bytes);
        }
        #[cfg(any(test, fuzzing))]
        {
            self.dropped_work += work_before - self.work();
        }
    }
}
