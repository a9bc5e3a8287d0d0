//! Searching a haystack with the DFA: skip to a candidate, go back as far as a match could reach,
//! and walk forwards until the DFA has decided or is idle again. The reverse DFA then finds the start.
//!
//! A search can be suspended at any position and resumed, which streams and parallel searches use.

use super::core::{Core, CoreCache};
use super::input::{Found, Input, Want};
use super::skip::{MAX_STRETCH, Skip};
use super::strategy::Progress;
use super::successive::EmptyMatches;
use crate::analysis::factors::MAX_WINDOW;
use crate::engine::failure_memo::SPACING;
use crate::engine::nfa::PatternId;
use crate::engine::side_by_side::{Job, SideBySide};
use crate::engine::walker::{Automaton, End, Goal, Halt, Walker, WhenIdle};
use crate::tuning::{CodePath, cost};
use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::Range;

/// How much of the haystack a search may read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Horizon {
    /// All of it, and there is no more.
    End,
    /// The bytes before this position. More follow.
    Before(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum DfaResult {
    Match(End),
    NoMatch,
    /// The search stands at its horizon.
    Suspended,
}

/// Where the current search stands, beyond what its walker knows.
#[derive(Clone, Debug, Default)]
pub(super) struct Cursor {
    /// Where the current search began.
    from: usize,
    /// No match of the current search starts before this position.
    origin: usize,
    /// The DFA has to reach this position before anything is skipped again.
    settle: usize,
    /// If the DFA gets to this position with no match, and without being idle, it has [stalled](super::stall).
    stalls_at: usize,
    /// No match is under way at the walker's position.
    is_idle: bool,
    /// The start of the match, if a prefilter knows it.
    start: Option<usize>,
    /// Where the first search of this haystack began.
    first: Option<usize>,
    /// How many bytes of this haystack the caller is sure to search.
    pub(super) assured: usize,
    /// The part of the haystack that `CoreCache::hits` describes.
    pub(super) with_hits: Range<usize>,
    /// Whether those hits, where they are on ASCII, are all ends of matches. Lanes have only some.
    pub(super) hits_are_ends: bool,
}

impl CoreCache {
    #[inline]
    pub(super) fn enter_haystack(&mut self) {
        self.cursor.first = None;
        self.cursor.assured = 0;
        self.cursor.with_hits = 0..0;
        self.failure_memo.reset();
    }

    pub(super) fn expect_whole_haystack(&mut self) {
        self.cursor.assured = MAX_STRETCH;
    }

    /// Takes note that a search of the current haystack starts at `from`.
    #[inline(always)]
    pub(super) fn note_search_from(&mut self, from: usize) {
        self.cursor.first.get_or_insert(from);
    }

    /// The bytes from the start of this haystack's first search to `at`. Zero before that search.
    #[inline(always)]
    pub(super) fn bytes_up_to(&self, at: usize) -> usize {
        at.saturating_sub(self.cursor.first.unwrap_or(at))
    }

    /// No match of the current search starts before this position.
    pub(super) fn origin(&self) -> usize {
        self.cursor.origin
    }

    /// As [`origin`](Self::origin), or the start of the match if a prefilter knows it.
    pub(super) fn earliest_start(&self) -> usize {
        self.cursor.start.unwrap_or(self.cursor.origin)
    }

    /// Moves all positions back for a haystack that may lose up to `most` bytes at its front. Gives
    /// the number of bytes that the haystack must then lose.
    pub(super) fn shift(&mut self, most: usize) -> usize {
        let bytes = most - most % SPACING;
        let Cursor {
            from,
            origin,
            settle,
            stalls_at,
            first,
            with_hits,
            ..
        } = &mut self.cursor;
        for position in [from, origin, settle, stalls_at].into_iter().chain(first) {
            *position = position.saturating_sub(bytes);
        }
        *with_hits = 0..0;
        self.forward.shift(bytes);
        self.failure_memo.shift(bytes / SPACING);
        bytes
    }
}

impl Core {
    /// The first match for `input`, which is not anchored.
    #[inline]
    pub(super) fn search(&self, cache: &mut CoreCache, input: Input<'_>) -> Option<Found> {
        self.begin(cache, input.haystack, input.start);
        let DfaResult::Match(end) = self.resume(cache, input.haystack, Horizon::End, input.goal())
        else {
            return None;
        };
        Some(match input.want {
            Want::Any | Want::EarliestEnd | Want::End => Found::new(end.at..end.at, end.pattern),
            Want::Span | Want::Groups => self.span(cache, input.haystack, end),
        })
    }

    /// The match that starts where `input` does.
    pub(super) fn search_anchored(&self, cache: &mut CoreCache, input: Input<'_>) -> Option<Found> {
        let Input {
            haystack, start, ..
        } = input;
        let automaton = self.anchored();
        let walker = cache
            .anchored
            .get_or_insert_with(|| Box::new(self.new_walker(automaton)));
        self.tuning().enter(CodePath::ForwardDfa);
        walker.begin(automaton, haystack, start);
        let halt = walker.advance(
            automaton,
            haystack,
            haystack.len(),
            input.goal(),
            WhenIdle::Continue,
        );
        if halt == Halt::Arrived {
            walker.finish(automaton);
        }
        cache.router.count_searched(walker.at() - start);
        walker
            .found
            .map(|end| Found::new(start..end.at, end.pattern))
    }

    /// Reads the last bytes of the haystack backwards, for a pattern whose matches all end there.
    /// Breaks with the answer if those bytes tell it.
    #[inline]
    pub(super) fn search_from_end(&self, cache: &mut CoreCache, input: Input<'_>) -> Progress {
        let len = input.haystack.len();
        let floor = input
            .start
            .max(len.saturating_sub(self.tuning().thresholds.reverse_window));
        self.tuning().enter(CodePath::ReverseAnchored);
        match self.walk_back(
            self.reverse(),
            &mut cache.reverse,
            input.haystack,
            floor..len,
            input.goal(),
        ) {
            (Halt::Arrived, _) if floor > input.start => {
                self.tuning().give_up(CodePath::ReverseAnchored);
                Continue(input.start)
            }
            (_, start) => Break(start.map(|start| Found::new(start..len, PatternId::default()))),
        }
    }

    /// For a prefilter that [gives spans](super::router::Router::gives_spans): breaks with the answer
    /// if that is within a few kilobytes, or says where the search has to go on.
    #[inline(always)]
    pub(super) fn find_by_prefilter(
        &self,
        cache: &mut CoreCache,
        haystack: &[u8],
        from: usize,
    ) -> Progress {
        /// The router reviews its choice between two calls, so one call reads no more than this.
        const MAX_READ: usize = 16 << 10;

        let router = &mut cache.router;
        let Some(prefilter) = &router.prefilter else {
            return Continue(from);
        };
        let front = &haystack[..haystack.len().min(from + MAX_READ)];
        let is_all = front.len() == haystack.len();
        self.tuning().enter(CodePath::SpanShortcut);
        match self.skip_by_prefilter(prefilter, &mut router.meter, front, from, is_all) {
            Skip::Match(span) => {
                router.count_skipped(span.end - from);
                Break(Some(Found::new(span, PatternId::default())))
            }
            Skip::Nothing => {
                router.count_skipped(haystack.len() - from);
                Break(None)
            }
            Skip::To { restart, .. } => {
                self.tuning().give_up(CodePath::SpanShortcut);
                router.count_skipped(restart - from);
                Continue(restart)
            }
        }
    }

    /// Whether there is a match, if the DFA knows that once it has read the first `len` bytes of `haystack`.
    #[inline]
    pub(super) fn decide_before(
        &self,
        cache: &mut CoreCache,
        haystack: &[u8],
        len: usize,
    ) -> Option<bool> {
        let walker = &mut cache.forward;
        walker.begin(&self.forward, haystack, 0);
        let halt = walker.advance(&self.forward, haystack, len, Goal::Any, WhenIdle::Continue);
        (halt == Halt::Decided).then_some(walker.found.is_some())
    }

    /// Starts a search at `from`, for [`resume`](Self::resume) to carry out.
    #[inline]
    pub(super) fn begin(&self, cache: &mut CoreCache, haystack: &[u8], from: usize) {
        let cursor = &mut cache.cursor;
        cursor.from = from;
        cursor.origin = from;
        cursor.start = None;
        cursor.is_idle = true;
        cursor.settle = if self.can_skip { from } else { usize::MAX };
        cursor.stalls_at = if self.tuning().allows(CodePath::Stall) {
            cursor.settle
        } else {
            usize::MAX
        };
        cache.note_search_from(from);
        self.tuning().enter(CodePath::ForwardDfa);
        cache.forward.begin(&self.forward, haystack, from);
    }

    /// Carries the current search on, to its answer or to `horizon`.
    #[inline]
    pub(super) fn resume(
        &self,
        cache: &mut CoreCache,
        haystack: &[u8],
        horizon: Horizon,
        goal: Goal,
    ) -> DfaResult {
        let limit = match horizon {
            Horizon::End => haystack.len(),
            Horizon::Before(limit) => limit,
        };
        // The router has been told of the bytes before this position.
        let mut counted = cache.forward.at();
        let result = loop {
            let mut at = cache.forward.at();
            if cache.cursor.is_idle && at >= cache.cursor.settle && at < limit {
                cache.router.count_searched(at - counted);
                at = match self.skip_while_idle(cache, haystack, at..limit, horizon) {
                    Break(result) => return result,
                    Continue(restart) => restart,
                };
                counted = at;
            } else if at >= cache.cursor.stalls_at && at < limit {
                cache.router.count_searched(at - counted);
                at = match self.leave_stall(cache, haystack, limit, horizon) {
                    Break(result) => return result,
                    Continue(restart) => restart,
                };
                counted = at;
            }
            // Close to the candidate it is quicker to stop at each idle state than to stop at the candidate.
            let is_far = cache.cursor.settle > at.saturating_add(MAX_WINDOW);
            let mut until = if is_far {
                cache.cursor.settle.min(limit)
            } else {
                cache.cursor.stalls_at.max(at).min(limit)
            };
            let when_idle = if is_far {
                WhenIdle::Continue
            } else {
                WhenIdle::Stop
            };
            if cache.failure_memo.is_active {
                until = until.min((at + 1).next_multiple_of(SPACING));
            }
            let halt = cache
                .forward
                .advance(&self.forward, haystack, until, goal, when_idle);
            cache.cursor.is_idle = halt == Halt::Idle;
            match halt {
                Halt::Idle => {
                    cache.cursor.origin = cache.forward.at();
                    cache.router.meter.wasted += (cache.forward.at() - at) as f32 * cost::DFA_BYTE;
                    continue;
                }
                Halt::Arrived if until < limit => {
                    if !self.has_only_failed_threads(cache) {
                        continue;
                    }
                }
                Halt::Arrived if horizon == Horizon::End => cache.forward.finish(&self.forward),
                Halt::Arrived if !cache.forward.is_dead(&self.forward) => {
                    break DfaResult::Suspended;
                }
                Halt::Arrived | Halt::Decided => {}
            }
            let Some(end) = cache.forward.found else {
                break DfaResult::NoMatch;
            };
            // If matches have a greatest length, no byte is read more often than that.
            if self.reach.len == usize::MAX {
                let stop = cache.forward.at();
                cache.failure_memo.conclude(
                    cache.cursor.from,
                    end.at,
                    stop,
                    self.options.cache_size,
                );
            }
            break DfaResult::Match(end);
        };
        cache.router.count_searched(cache.forward.at() - counted);
        result
    }

    /// Moves the idle DFA to where the route says that a match in `unread` may start, and gives
    /// that position. Breaks if the route has the answer itself.
    #[inline(always)]
    fn skip_while_idle(
        &self,
        cache: &mut CoreCache,
        haystack: &[u8],
        unread: Range<usize>,
        horizon: Horizon,
    ) -> ControlFlow<DfaResult, usize> {
        let at = unread.start;
        match self.skip(cache, &haystack[..unread.end], at, horizon) {
            Skip::To { restart, settle } => {
                if restart > at {
                    cache.router.count_skipped(restart - at);
                    cache.forward.begin(&self.forward, haystack, restart);
                }
                cache.cursor.origin = restart;
                cache.cursor.settle = settle;
                let stalls_at = settle + self.tuning().thresholds.stall;
                cache.cursor.stalls_at = cache.cursor.stalls_at.max(stalls_at);
                Continue(restart)
            }
            Skip::Match(span) => {
                cache.router.count_skipped(span.end - at);
                cache.cursor.start = Some(span.start);
                Break(DfaResult::Match(End {
                    at: span.end,
                    pattern: PatternId::default(),
                }))
            }
            Skip::Nothing => {
                cache.router.count_skipped(unread.len());
                Break(DfaResult::NoMatch)
            }
        }
    }

    /// Moves the [stalled](super::stall) DFA on, if no match can start before some position up to
    /// `limit`, and gives its position. Breaks if no match is left.
    #[cold]
    fn leave_stall(
        &self,
        cache: &mut CoreCache,
        haystack: &[u8],
        limit: usize,
        horizon: Horizon,
    ) -> ControlFlow<DfaResult, usize> {
        let at = cache.forward.at();
        if cache.forward.found.is_some() {
            cache.cursor.stalls_at = usize::MAX;
            return Continue(at);
        }
        let origin = cache.cursor.origin;
        let is_all = horizon == Horizon::End;
        let (restart, settle) = match self.skip_stall(cache, &haystack[..limit], origin, is_all) {
            Skip::To { restart, settle } => (restart, settle),
            Skip::Match(span) => (span.start, span.end),
            Skip::Nothing => {
                cache.router.count_skipped(limit - at);
                return Break(DfaResult::NoMatch);
            }
        };
        if restart > at {
            cache.router.count_skipped(restart - at);
            cache.forward.begin(&self.forward, haystack, restart);
        }
        // Asking again reads the bytes since `restart` again, so it waits for as many more.
        let patience = at.saturating_sub(restart) + self.tuning().thresholds.stall;
        cache.cursor.origin = restart;
        cache.cursor.stalls_at = settle.max(at) + patience;
        Continue(restart.max(at))
    }

    /// Calls `on_match` with each pattern that has a match from `from` on, some perhaps several
    /// times, until it breaks. The automaton must prefer [`All`](crate::engine::nfa::Preference::All).
    pub(super) fn which(
        &self,
        cache: &mut CoreCache,
        haystack: &[u8],
        from: usize,
        empty_matches: EmptyMatches,
        mut on_match: impl FnMut(PatternId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        /// After this many, matches are taken to come again and again.
        const FEW_REPORTS: usize = 8;

        self.begin(cache, haystack, from);
        let mut reports = 0;
        while let DfaResult::Match(end) = self.resume(cache, haystack, Horizon::End, Goal::Any) {
            if empty_matches.allows(haystack, end.at) {
                if self.is_one_pattern() {
                    return on_match(end.pattern);
                }
                for &pattern in cache.forward.matched(&self.forward, haystack.len()) {
                    on_match(PatternId(pattern))?;
                }
            }
            if end.at == haystack.len() {
                break;
            }
            cache.forward.found = None;
            reports += 1;
            if reports > FEW_REPORTS && self.tuning().allows(CodePath::SideBySide) {
                self.tuning().enter(CodePath::SideBySide);
                let mut walk = SideBySide {
                    haystack,
                    counts: |end| empty_matches.allows(haystack, end),
                    on_match: |(), pattern| on_match(pattern),
                };
                return walk.run(std::iter::once(Job::new(
                    &self.forward,
                    &mut cache.forward,
                    (),
                )));
            }
        }
        Continue(())
    }

    /// Raises the [`origin`](CoreCache::origin) of a suspended search to where the oldest match that
    /// is under way would start, and gives it.
    pub(super) fn raise_origin(&self, cache: &mut CoreCache, haystack: &[u8]) -> usize {
        let read = cache.cursor.origin..cache.forward.at();
        let automaton = self.reverse_of_prefixes();
        let walker = &mut cache.reverse_of_prefixes;
        let (_, start) = self.walk_back(automaton, walker, haystack, read.clone(), Goal::Preferred);
        cache.cursor.origin = start.unwrap_or(read.end);
        cache.cursor.origin
    }

    /// The earliest position in `within` at which `automaton` accepts, going back from its end.
    /// With [`Goal::Any`], it is the first that the walk meets.
    #[inline]
    fn walk_back(
        &self,
        automaton: &Automaton,
        walker: &mut Option<Box<Walker>>,
        haystack: &[u8],
        within: Range<usize>,
        goal: Goal,
    ) -> (Halt, Option<usize>) {
        let walker = walker.get_or_insert_with(|| Box::new(self.new_walker(automaton)));
        walker.begin(automaton, haystack, within.end);
        // A start shows one byte late, like an end.
        let until = within.start.saturating_sub(1);
        let halt = walker.advance(automaton, haystack, until, goal, WhenIdle::Continue);
        if halt == Halt::Arrived && within.start == 0 {
            walker.finish(automaton);
        }
        (halt, walker.found.map(|start| start.at))
    }

    /// Whether the search has a match, and stands at a checkpoint from which none of its threads
    /// got to a longer one in an earlier search.
    fn has_only_failed_threads(&self, cache: &mut CoreCache) -> bool {
        let at = cache.forward.at();
        if !cache.failure_memo.is_active
            || !at.is_multiple_of(SPACING)
            || cache.forward.found.is_none()
        {
            return false;
        }
        self.tuning().enter(CodePath::FailureMemo);
        cache.forward.threads(&mut cache.failure_memo.threads);
        cache.failure_memo.visit(at)
    }

    /// The match whose `end` the current search has found.
    #[inline]
    pub(super) fn span(&self, cache: &mut CoreCache, haystack: &[u8], end: End) -> Found {
        let origin = cache.cursor.origin;
        let start = match cache.cursor.start {
            Some(start) => start,
            None if self.is_anchored() || origin + self.min_len >= end.at => origin,
            // All matches have the same length.
            None if self.min_len == self.reach.len => end.at - self.min_len,
            None => {
                self.tuning().enter(CodePath::ReverseDfa);
                let (_, start) = self.walk_back(
                    self.reverse(),
                    &mut cache.reverse,
                    haystack,
                    origin..end.at,
                    Goal::Preferred,
                );
                start.unwrap_or(end.at)
            }
        };
        Found::new(start..end.at, end.pattern)
    }
}
