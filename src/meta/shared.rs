//! A matcher that any thread can ask about one haystack at a time: `Regex`, Python and C.

use super::groups::{Groups, Slots};
use super::{Anchored, Cache, EmptyMatches, Found, Matcher, QuickCheck, Successive};
use crate::tuning::CodePath;
use crate::util::pool::{Guard, Pool};
use crate::util::stack::BuiltOnce;
use std::ops::Range;
use std::sync::OnceLock;

/// A [`Matcher`] for one pattern, with a [`Cache`] for each thread.
#[derive(Debug)]
pub(crate) struct SharedMatcher {
    pub(crate) matcher: Matcher,
    /// `Anywhere` also for a pattern that has no empty match.
    pub(crate) empty_matches: EmptyMatches,
    pool: Pool<Cache>,
    /// The [reduced](Matcher::reduced) matcher, which is built for the first `is_match`.
    reduced: OnceLock<Option<Box<SharedMatcher>>>,
    /// The [matcher for one line](Matcher::for_one_line), which is built for the first such haystack.
    one_line: OnceLock<Option<Box<SharedMatcher>>>,
}

impl SharedMatcher {
    pub(crate) fn new(matcher: Matcher, empty_matches: EmptyMatches) -> Self {
        Self {
            empty_matches: if matcher.can_match_empty() {
                empty_matches
            } else {
                EmptyMatches::Anywhere
            },
            matcher,
            pool: Pool::default(),
            reduced: OnceLock::new(),
            one_line: OnceLock::new(),
        }
    }

    /// Calls `search` with this thread's cache, ready for a new haystack.
    #[inline(always)]
    fn with_cache<R>(&self, search: impl FnOnce(&mut Cache) -> R) -> R {
        self.pool.with(
            || self.matcher.new_cache(),
            #[inline(always)]
            |cache| {
                cache.enter_haystack();
                search(cache)
            },
        )
    }

    /// Borrows a cache that is ready for a new haystack, until the guard is dropped.
    pub(crate) fn borrow_cache(&self) -> Guard<'_, Cache> {
        let mut cache = self.pool.get(|| self.matcher.new_cache());
        cache.enter_haystack();
        cache
    }

    /// Takes out a cache that is ready for a new haystack, to be [put back](Self::put_cache).
    pub(crate) fn take_cache(&self) -> Box<Cache> {
        let mut cache = self.pool.take(|| self.matcher.new_cache());
        cache.enter_haystack();
        cache
    }

    pub(crate) fn put_cache(&self, cache: Box<Cache>) {
        self.pool.put(Some(cache));
    }

    /// All steps of this thread so far.
    #[cfg(any(test, fuzzing))]
    pub(crate) fn work(&self) -> u64 {
        let others = [&self.reduced, &self.one_line];
        let others = others.into_iter().filter_map(|own| own.get()?.as_deref());
        self.borrow_cache().work() + others.map(Self::work).sum::<u64>()
    }

    #[inline]
    fn quick_check(&self, haystack: &[u8], start: usize) -> QuickCheck {
        if !is_searchable(haystack, start) {
            return QuickCheck::NoMatch;
        }
        self.matcher.quick_check(haystack, start)
    }

    /// The matcher that is quickest for `haystack`.
    #[inline(always)]
    fn for_haystack(&self, haystack: &[u8]) -> &Self {
        if self.matcher.has_line_anchor {
            self.for_one_line(haystack).unwrap_or(self)
        } else {
            self
        }
    }

    fn for_one_line(&self, haystack: &[u8]) -> Option<&Self> {
        let core = &self.matcher.core;
        let terminator = core.options.line_terminator;
        if !core.is_short(haystack.len()) || memchr::memchr(terminator, haystack).is_some() {
            return None;
        }
        let build = || {
            let matcher = self.matcher.for_one_line()?;
            Some(Box::new(Self::new(matcher, self.empty_matches)))
        };
        self.matcher.tuning().enter(CodePath::OneLine);
        self.one_line.get_or_build(build).as_deref()
    }

    /// The matcher that is quickest to say whether there is a match.
    #[inline]
    fn for_is_match(&self) -> &Self {
        let build = || {
            let matcher = self.matcher.reduced(self.empty_matches)?;
            Some(Box::new(Self::new(matcher, self.empty_matches)))
        };
        let Some(reduced) = self.reduced.get_or_build(build) else {
            return self;
        };
        self.matcher.tuning().enter(CodePath::Reduce);
        reduced
    }

    #[inline]
    pub(crate) fn is_match(&self, haystack: &[u8], start: usize) -> bool {
        let this = self.for_haystack(haystack).for_is_match();
        match this.quick_check(haystack, start) {
            QuickCheck::NoMatch => false,
            QuickCheck::Match(_) => true,
            QuickCheck::SearchFrom(start) if this.empty_matches == EmptyMatches::Anywhere => {
                this.with_cache(|cache| this.matcher.is_match(cache, haystack, start))
            }
            QuickCheck::SearchFrom(start) => this.earliest_end(haystack, start).is_some(),
        }
    }

    /// The end of some match from `start` on, found as early as possible.
    pub(crate) fn earliest_end(&self, haystack: &[u8], start: usize) -> Option<usize> {
        let start = match self.quick_check(haystack, start) {
            QuickCheck::NoMatch => return None,
            QuickCheck::Match(found) => return Some(found.end),
            QuickCheck::SearchFrom(start) => start,
        };
        let end = self.with_cache(|cache| self.matcher.earliest_end(cache, haystack, start))?;
        if self.empty_matches.allows(haystack, end) {
            return Some(end);
        }
        // An empty match inside a character does not count, and may hide one that does.
        self.find(haystack, start).map(|found| found.end)
    }

    pub(crate) fn find(&self, haystack: &[u8], start: usize) -> Option<Found> {
        let this = self.for_haystack(haystack);
        match this.quick_check(haystack, start) {
            QuickCheck::NoMatch => None,
            QuickCheck::Match(found) => Some(found),
            QuickCheck::SearchFrom(start) => this.with_cache(|cache| {
                Successive::new(start, this.empty_matches).next(&this.matcher, cache, haystack)
            }),
        }
    }

    /// Fills `slots` with the pattern's `groups` in the first match from `start` on. Says whether
    /// there is one.
    #[inline]
    pub(crate) fn captures(
        &self,
        haystack: &[u8],
        start: usize,
        groups: &Groups,
        slots: &mut Slots,
    ) -> bool {
        let this = self.for_haystack(haystack);
        is_searchable(haystack, start)
            && !this.matcher.is_ruled_out(haystack, start)
            && this.captures_with_cache(haystack, start, groups, slots)
    }

    fn captures_with_cache(
        &self,
        haystack: &[u8],
        start: usize,
        groups: &Groups,
        slots: &mut Slots,
    ) -> bool {
        let matcher = &self.matcher;
        self.pool.with(
            || matcher.new_cache(),
            #[inline(always)]
            |cache| match matcher.try_expected_match(cache, haystack, start, groups, slots) {
                Some(is_match) => is_match,
                None => self.search_for_groups(cache, haystack, start, groups, slots),
            },
        )
    }

    #[inline(never)]
    fn search_for_groups(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        start: usize,
        groups: &Groups,
        slots: &mut Slots,
    ) -> bool {
        let start = match self.matcher.check_by_prefilter(haystack, start) {
            QuickCheck::NoMatch => {
                cache.backtrack.proximity.record_far();
                return false;
            }
            QuickCheck::Match(found) if groups.len() == 1 => {
                slots.with_room(groups).set_match(found.range());
                return true;
            }
            QuickCheck::Match(found) => found.start,
            QuickCheck::SearchFrom(start) => start,
        };
        cache.enter_haystack();
        let slots = slots.with_room(groups);
        let find = |start| self.matcher.captures(cache, haystack, start, slots);
        Successive::new(start, self.empty_matches)
            .next_by(haystack, find)
            .is_some()
    }

    /// As [`captures`](Self::captures), for a match that starts at `start`. `slots` have room for the groups.
    pub(crate) fn captures_anchored(
        &self,
        haystack: &[u8],
        start: usize,
        anchored: Anchored,
        slots: &mut Slots,
    ) -> bool {
        self.with_cache(|cache| {
            self.matcher
                .captures_anchored(cache, haystack, start, anchored, slots)
        })
        .is_some()
    }

    /// Calls `on_match` with the span of each match in `haystack`, in order. None may be empty.
    #[inline]
    pub(crate) fn for_each_match(&self, haystack: &[u8], mut on_match: impl FnMut(Range<usize>)) {
        let this = self.for_haystack(haystack);
        let mut start = 0;
        loop {
            match this.quick_check(haystack, start) {
                QuickCheck::NoMatch => return,
                QuickCheck::Match(found) if found.start < found.end => {
                    on_match(found.range());
                    start = found.end;
                }
                QuickCheck::Match(_) => break,
                QuickCheck::SearchFrom(first) => {
                    start = first;
                    break;
                }
            }
        }
        this.with_cache(|cache| {
            this.matcher
                .for_each_match(cache, haystack, start, this.empty_matches, on_match);
        });
    }

    pub(crate) fn iter<'r, 'h>(&'r self, haystack: &'h [u8]) -> MatchIter<'r, 'h> {
        let this = self.for_haystack(haystack);
        let may_match = !this.matcher.is_ruled_out(haystack, 0);
        MatchIter {
            matcher: &this.matcher,
            haystack,
            cache: may_match.then(|| this.borrow_cache()),
            matches: Successive::new(0, self.empty_matches),
        }
    }
}

/// Whether a search can start at `start`. One past the end is where a loop lands after an empty
/// match at the end, and has no match.
#[inline]
#[track_caller]
pub(crate) fn is_searchable(haystack: &[u8], start: usize) -> bool {
    assert!(
        start <= haystack.len() + 1,
        "start {start} lies beyond a haystack of {} bytes",
        haystack.len()
    );
    start <= haystack.len()
}

/// The matches in a haystack.
pub(crate) struct MatchIter<'r, 'h> {
    matcher: &'r Matcher,
    haystack: &'h [u8],
    /// `None` if the haystack is ruled out without a search.
    cache: Option<Guard<'r, Cache>>,
    matches: Successive,
}

impl MatchIter<'_, '_> {
    /// Leaves out the matches that start before `start`. None may have been asked for yet.
    pub(crate) fn starting_at(mut self, start: usize) -> Self {
        self.matches.from = start;
        self
    }

    #[inline]
    pub(crate) fn next(&mut self) -> Option<Found> {
        self.matches
            .next(self.matcher, self.cache.as_mut()?, self.haystack)
    }

    /// As [`next`](Self::next), with `slots`, which have room for the groups, filled for the match.
    #[inline]
    pub(crate) fn next_with_groups(&mut self, slots: &mut Slots) -> Option<Found> {
        let cache = self.cache.as_mut()?;
        let find = |start| self.matcher.captures(cache, self.haystack, start, slots);
        self.matches.next_by(self.haystack, find)
    }

    /// The number of matches that are left. Only empty ones need their start to be known.
    pub(crate) fn count(mut self) -> usize {
        if self.matcher.can_match_empty() {
            return std::iter::from_fn(|| self.next()).count();
        }
        let Some(cache) = self.cache.as_deref_mut() else {
            return 0;
        };
        let mut count = 0;
        let mut start = self.matches.from;
        while start <= self.haystack.len()
            && let Some(end) = self.matcher.find_end(cache, self.haystack, start)
        {
            start = end;
            count += 1;
        }
        count
    }
}

impl std::fmt::Debug for MatchIter<'_, '_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("MatchIter")
            .field("from", &self.matches.from)
            .finish_non_exhaustive()
    }
}
