//! Finding matches in a haystack: skip to a candidate, go back as far as a match could reach, and
//! walk forwards until the DFA has decided or is idle again. A walk backwards then finds the start.

use super::skip::{MAX_STRETCH, Skip};
use super::successive::Split;
use super::{Cache, Engine, Program};
use crate::analysis::factors::MAX_WINDOW;
use crate::engine::backtrack::Fidelity;
use crate::engine::failure_memo::SPACING;
use crate::engine::nfa::PatternId;
use crate::engine::walker::{Automaton, End, Goal, Halt, Walker, WhenIdle};
use crate::tuning::cost;
use std::ops::{ControlFlow, Range};

/// A match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Found {
    pub(crate) start: usize,
    pub(crate) end: usize,
    pub(crate) pattern: PatternId,
    /// Its start, unless a `\K` has moved that.
    pub(crate) tried_from: usize,
}

impl Found {
    #[inline]
    pub(crate) fn new(Range { start, end }: Range<usize>, pattern: PatternId) -> Self {
        Self {
            start,
            end,
            pattern,
            tried_from: start,
        }
    }

    #[inline]
    pub(crate) fn range(self) -> Range<usize> {
        self.start..self.end
    }
}

/// How much of the haystack a search may read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Horizon {
    /// All of it, and there is no more.
    End,
    /// The bytes before this position. More follow.
    Before(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pursuit {
    Match(End),
    NoMatch,
    /// The search stands at its horizon.
    Suspended,
}

/// Where the current search stands, beyond what its walker knows.
#[derive(Clone, Debug, Default)]
pub(super) struct Cursor {
    from: usize,
    /// No match starts before this.
    origin: usize,
    /// The DFA has to get here before anything is skipped again.
    settle: usize,
    idle: bool,
    /// The start of the match, if a prefilter knows it.
    start: Option<usize>,
    /// Where the first search of this haystack began.
    pub(super) first: Option<usize>,
    /// How many bytes the caller is sure to search.
    pub(super) assured: usize,
    /// The part of the haystack that `Cache::hits` describes.
    pub(super) marked: Range<usize>,
}

impl Cache {
    /// Must precede the searches in a haystack. They must then go from left to right.
    #[inline]
    pub(crate) fn enter_haystack(&mut self) {
        self.cursor.first = None;
        self.cursor.assured = 0;
        self.cursor.marked = 0..0;
        self.failure_memo.reset();
        self.attempts.ahead.clear();
        self.ledger.enter_haystack();
    }

    /// As [`enter_haystack`](Self::enter_haystack), for one that is sure to be searched to its end.
    pub(crate) fn enter_whole_haystack(&mut self) {
        self.enter_haystack();
        self.cursor.assured = MAX_STRETCH;
    }

    /// Takes note that a search of the current haystack starts at `from`.
    #[inline]
    pub(super) fn begin_at(&mut self, from: usize) {
        self.cursor.first.get_or_insert(from);
    }

    #[inline]
    pub(super) fn is_past_first_search(&self, from: usize) -> bool {
        self.cursor.first.is_some_and(|first| first < from)
    }

    /// No match of the current search starts before this.
    pub(crate) fn origin(&self) -> usize {
        self.cursor.origin
    }

    /// As [`origin`](Self::origin), or the start of the match if a prefilter knows it.
    pub(super) fn earliest_start(&self) -> usize {
        self.cursor.start.unwrap_or(self.cursor.origin)
    }

    /// Lets the haystack lose up to `most` bytes at its front, and says how many it must.
    pub(crate) fn shift(&mut self, most: usize) -> usize {
        let bytes = most - most % SPACING;
        let Cursor {
            from,
            origin,
            settle,
            first,
            marked,
            ..
        } = &mut self.cursor;
        [from, origin, settle]
            .into_iter()
            .chain(first)
            .for_each(|at| *at = at.saturating_sub(bytes));
        *marked = 0..0;
        self.forward.shift(bytes);
        self.failure_memo.shift(bytes / SPACING);
        bytes
    }
}

impl Program {
    /// The preferred match that starts at or after `from`.
    #[inline]
    pub(crate) fn find(&self, cache: &mut Cache, haystack: &[u8], from: usize) -> Option<Found> {
        self.next_of_many(cache, haystack, from)
            .or_else(|| self.find_one(cache, haystack, from))
    }

    fn find_one(&self, cache: &mut Cache, haystack: &[u8], from: usize) -> Option<Found> {
        if let Some(exact) = &self.exact {
            return self.find_span_exactly(exact, cache, haystack, from);
        }
        if let ControlFlow::Break(found) =
            self.glance_at_end(cache, haystack, from, Goal::Preferred)
        {
            return found;
        }
        if cache.router.gives_spans() && self.is_one_pattern() {
            return match self.find_by_prefilter(cache, haystack, from) {
                ControlFlow::Break(found) => found,
                ControlFlow::Continue(from) => self.find_by_dfa(cache, haystack, from),
            };
        }
        match self.attempt(cache, haystack, from, Fidelity::Spans, &mut [0; 2]) {
            ControlFlow::Break(found) => found,
            ControlFlow::Continue(from) => self.find_by_dfa(cache, haystack, from),
        }
    }

    /// Where the prefilter knows the spans of matches, the rest is all overhead. Breaks with the answer
    /// if that is near, or says where the search has to go on.
    #[inline(always)]
    fn find_by_prefilter(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        from: usize,
    ) -> ControlFlow<Option<Found>, usize> {
        const NEAR: usize = 16 << 10;

        let router = &mut cache.router;
        let Some(prefilter) = &router.prefilter else {
            return ControlFlow::Continue(from);
        };
        let near = &haystack[..haystack.len().min(from + NEAR)];
        match self.skip_by_prefilter(
            prefilter,
            &mut router.meter,
            near,
            from,
            near.len() == haystack.len(),
        ) {
            Skip::Match(span) => {
                router.count_skipped(span.end - from);
                ControlFlow::Break(Some(Found::new(span, PatternId::default())))
            }
            Skip::Nothing => {
                router.count_skipped(haystack.len() - from);
                ControlFlow::Break(None)
            }
            Skip::To { restart, .. } => {
                router.count_skipped(restart - from);
                cache.begin_at(from);
                ControlFlow::Continue(restart)
            }
        }
    }

    /// As [`find`](Self::find), without attempts.
    pub(crate) fn find_by_dfa(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        from: usize,
    ) -> Option<Found> {
        let end = self.find_end(cache, haystack, from, Goal::Preferred)?;
        Some(self.span(cache, haystack, end))
    }

    /// Whether a match starts at or after `from`.
    #[inline]
    pub(crate) fn is_match(&self, cache: &mut Cache, haystack: &[u8], mut from: usize) -> bool {
        if let Some(exact) = &self.exact {
            return self
                .find_span_exactly(exact, cache, haystack, from)
                .is_some();
        }
        if let ControlFlow::Break(found) = self.glance_at_end(cache, haystack, from, Goal::Any) {
            return found.is_some();
        }
        // An attempt goes to the end of the match, and the DFA only as far as it has to.
        if self.makes_attempts(cache)
            && self.is_left_to_code(haystack.len() - from, Fidelity::Spans)
        {
            match self.attempt(cache, haystack, from, Fidelity::Spans, &mut [0; 2]) {
                ControlFlow::Break(found) => return found.is_some(),
                ControlFlow::Continue(later) => from = later,
            }
        }
        self.find_end(cache, haystack, from, Goal::Any).is_some()
    }

    /// Whether the DFA, with no route, knows of a match once it has read the first `len` bytes of `haystack`.
    #[inline]
    pub(crate) fn matches_before(&self, cache: &mut Cache, haystack: &[u8], len: usize) -> bool {
        cache.forward.begin(&self.forward, haystack, 0);
        cache
            .forward
            .advance(&self.forward, haystack, len, Goal::Any, WhenIdle::Continue);
        cache.forward.found.is_some()
    }

    /// Where the match that [`find`](Self::find) gives ends. Its start may not have to be found.
    #[inline]
    pub(crate) fn preferred_end(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        from: usize,
    ) -> Option<usize> {
        if self.makes_attempts(cache) || self.exact.is_some() {
            return self.find(cache, haystack, from).map(|found| found.end);
        }
        self.find_end(cache, haystack, from, Goal::Preferred)
            .map(|end| end.at)
    }

    /// The end of a match that starts at or after `from`.
    #[inline]
    pub(crate) fn find_end(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        from: usize,
        goal: Goal,
    ) -> Option<End> {
        if haystack.len() - from < self.min_len {
            return None;
        }
        self.begin(cache, haystack, from);
        match self.resume(cache, haystack, Horizon::End, goal) {
            Pursuit::Match(end) => Some(end),
            Pursuit::NoMatch | Pursuit::Suspended => None,
        }
    }

    /// Starts a search at `from`, for [`resume`](Self::resume) to carry out.
    #[inline]
    pub(crate) fn begin(&self, cache: &mut Cache, haystack: &[u8], from: usize) {
        let skips = self.options.engine == Engine::Auto && !self.forward.mode.anchored;
        let cursor = &mut cache.cursor;
        cursor.from = from;
        cursor.origin = from;
        cursor.start = None;
        cursor.idle = true;
        cursor.settle = if skips { from } else { usize::MAX };
        cache.begin_at(from);
        cache.forward.begin(&self.forward, haystack, from);
    }

    /// Carries the current search on.
    #[inline]
    pub(crate) fn resume(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        horizon: Horizon,
        goal: Goal,
    ) -> Pursuit {
        let limit = match horizon {
            Horizon::End => haystack.len(),
            Horizon::Before(limit) => limit,
        };
        let mut counted = cache.forward.at();
        let progress = loop {
            let mut at = cache.forward.at();
            if cache.cursor.idle && at >= cache.cursor.settle && at < limit {
                cache.router.searched += (at - std::mem::replace(&mut counted, at)) as u64;
                match self.skip(cache, &haystack[..limit], at, horizon) {
                    Skip::To { restart, settle } => {
                        if restart > at {
                            cache.router.meter.skipped += (restart - at) as u64;
                            cache.forward.begin(&self.forward, haystack, restart);
                        }
                        at = restart;
                        cache.cursor.origin = restart;
                        cache.cursor.settle = settle;
                    }
                    Skip::Match(span) => {
                        cache.router.count_skipped(span.end - at);
                        cache.cursor.start = Some(span.start);
                        return Pursuit::Match(End {
                            at: span.end,
                            pattern: PatternId::default(),
                        });
                    }
                    Skip::Nothing => {
                        cache.router.count_skipped(limit - at);
                        return Pursuit::NoMatch;
                    }
                }
            }
            // Close to the candidate it is quicker to stop at each idle state than to stop at the candidate.
            let far = cache.cursor.settle > at.saturating_add(MAX_WINDOW);
            let (mut until, idle) = if far {
                (cache.cursor.settle.min(limit), WhenIdle::Continue)
            } else {
                (limit, WhenIdle::Stop)
            };
            if cache.failure_memo.active {
                until = until.min((at + 1).next_multiple_of(SPACING));
            }
            let halt = cache
                .forward
                .advance(&self.forward, haystack, until, goal, idle);
            cache.cursor.idle = halt == Halt::Idle;
            match halt {
                Halt::Idle => {
                    cache.cursor.origin = cache.forward.at();
                    cache.router.meter.wasted += (cache.forward.at() - at) as f32 * cost::WALK;
                    continue;
                }
                Halt::Arrived if until < limit => {
                    if !self.is_doomed(cache) {
                        continue;
                    }
                }
                Halt::Arrived if horizon == Horizon::End => cache.forward.finish(&self.forward),
                Halt::Arrived if !cache.forward.is_spent(&self.forward) => {
                    break Pursuit::Suspended;
                }
                Halt::Arrived | Halt::Decided => {}
            }
            let Some(end) = cache.forward.found else {
                break Pursuit::NoMatch;
            };
            cache.failure_memo.conclude(
                cache.cursor.from,
                end.at,
                cache.forward.at(),
                self.options.cache_size,
            );
            break Pursuit::Match(end);
        };
        cache.router.searched += (cache.forward.at() - counted) as u64;
        progress
    }

    /// Calls `on_match` with each pattern that has a match from `from` on, some perhaps several
    /// times, until it breaks. The program must prefer [`All`](crate::engine::nfa::Preference::All).
    pub(crate) fn which(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        from: usize,
        split: Split,
        mut on_match: impl FnMut(PatternId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.begin(cache, haystack, from);
        while let Pursuit::Match(end) = self.resume(cache, haystack, Horizon::End, Goal::Any) {
            if split.allows(haystack, end.at) {
                if self.is_one_pattern() {
                    return on_match(end.pattern);
                }
                cache
                    .forward
                    .matched(&self.forward, haystack.len())
                    .iter()
                    .try_for_each(|&pattern| on_match(PatternId(pattern)))?;
            }
            if end.at == haystack.len() {
                break;
            }
            cache.forward.found = None;
        }
        ControlFlow::Continue(())
    }

    /// Raises the [`origin`](Cache::origin) of a suspended search to where the oldest match that
    /// is under way would start.
    pub(crate) fn raise_origin(&self, cache: &mut Cache, haystack: &[u8]) -> usize {
        let Automaton { nfa, mode, .. } = self.backward();
        let unfinished = self
            .unfinished
            .get_or_init(|| Automaton::new(nfa.entered_anywhere(), *mode));
        let origin = cache.cursor.origin;
        let at = cache.forward.at();
        let (_, start) = self.walk_back(
            unfinished,
            &mut cache.unfinished,
            haystack,
            origin..at,
            Goal::Preferred,
        );
        cache.cursor.origin = start.unwrap_or(at);
        cache.cursor.origin
    }

    /// The earliest position in `within` that `automaton` accepts at, going back from its end.
    /// With [`Goal::Any`], it is the first that the walk meets.
    #[inline]
    pub(super) fn walk_back(
        &self,
        automaton: &Automaton,
        walker: &mut Option<Box<Walker>>,
        haystack: &[u8],
        within: Range<usize>,
        goal: Goal,
    ) -> (Halt, Option<usize>) {
        let walker = walker.get_or_insert_with(|| {
            Box::new(Walker::new(
                automaton,
                self.options.engine,
                self.options.cache_size,
            ))
        });
        walker.begin(automaton, haystack, within.end);
        // A start shows one byte late, like an end.
        let halt = walker.advance(
            automaton,
            haystack,
            within.start.saturating_sub(1),
            goal,
            WhenIdle::Continue,
        );
        if halt == Halt::Arrived && within.start == 0 {
            walker.finish(automaton);
        }
        (halt, walker.found.map(|start| start.at))
    }

    /// Whether the search stands at a checkpoint beyond which its match cannot grow.
    fn is_doomed(&self, cache: &mut Cache) -> bool {
        let at = cache.forward.at();
        cache.failure_memo.active
            && at.is_multiple_of(SPACING)
            && cache.forward.found.is_some()
            && {
                cache.forward.threads(&mut cache.failure_memo.threads);
                cache.failure_memo.visit(at)
            }
    }

    /// The match that the current search has found the `end` of.
    #[inline]
    pub(crate) fn span(&self, cache: &mut Cache, haystack: &[u8], end: End) -> Found {
        let origin = cache.cursor.origin;
        let start = match cache.cursor.start {
            Some(start) => start,
            None if self.forward.mode.anchored || origin + self.min_len >= end.at => origin,
            None if self.min_len == self.reach.len => end.at - self.min_len,
            None => {
                let (_, start) = self.walk_back(
                    self.backward(),
                    &mut cache.backward,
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
