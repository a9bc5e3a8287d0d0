//! Finding matches in a haystack: skip to a candidate, go back as far as a match could reach, and
//! walk forwards until the DFA has decided or is idle again. A walk backwards then finds the start.

use super::doomed::SPACING;
use super::factors::MAX_WINDOW;
use super::route::Route;
use super::successive::Split;
use super::walker::{Automaton, End, Goal, Halt, Walker, WhenIdle};
use super::{Cache, Engine, Program, cost};
use crate::kernel::Origin;
use crate::nfa::PatternId;
use std::ops::{ControlFlow, Range};

/// The route is reviewed at least this often, and lanes mark at most this much at a time.
const MAX_STRETCH: usize = 1 << 20;

/// A match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Found {
    pub(crate) start: usize,
    pub(crate) end: usize,
    pub(crate) pattern: PatternId,
}

impl Found {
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
pub(crate) enum Progress {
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
    /// The start of the match, if a filter knows it.
    start: Option<usize>,
    /// Where the first search of this haystack began.
    first: Option<usize>,
    /// The part of the haystack that `Cache::hits` describes.
    marked: Range<usize>,
}

enum Skip {
    /// Walk from `restart` at least to `settle`.
    To {
        restart: usize,
        settle: usize,
    },
    Match(Range<usize>),
    Nothing,
}

impl Cache {
    /// Must precede the searches in a haystack. They must then go from left to right.
    #[inline]
    pub(crate) fn enter_haystack(&mut self) {
        (self.cursor.first, self.cursor.marked) = (None, 0..0);
        self.doomed.reset();
    }

    /// No match of the current search starts before this.
    pub(crate) fn origin(&self) -> usize {
        self.cursor.origin
    }

    /// Lets the haystack lose up to `most` bytes at its front, and says how many it must.
    pub(crate) fn shift(&mut self, most: usize) -> usize {
        let bytes = most - most % SPACING;
        let Cursor { from, origin, settle, first, marked, .. } = &mut self.cursor;
        [from, origin, settle].into_iter().chain(first).for_each(|at| *at = at.saturating_sub(bytes));
        *marked = 0..0;
        self.forward.shift(bytes);
        self.doomed.shift(bytes / SPACING);
        bytes
    }

    /// The first hit from `from` on in the marked part.
    #[inline]
    fn next_hit(&self, from: usize) -> Option<usize> {
        let bit = from - self.cursor.marked.start;
        let first = self.hits.get(bit / 64)? >> (bit % 64);
        if first != 0 {
            return Some(from + first.trailing_zeros() as usize);
        }
        let word = bit / 64 + 1 + self.hits[bit / 64 + 1..].iter().position(|&word| word != 0)?;
        Some(self.cursor.marked.start + word * 64 + self.hits[word].trailing_zeros() as usize)
    }
}

impl Program {
    /// The preferred match that starts at or after `from`.
    #[inline]
    pub(crate) fn find(&self, cache: &mut Cache, haystack: &[u8], from: usize) -> Option<Found> {
        let end = self.find_end(cache, haystack, from, Goal::Preferred)?;
        Some(self.span(cache, haystack, end))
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
            Progress::Match(end) => Some(end),
            Progress::NoMatch | Progress::Suspended => None,
        }
    }

    /// Starts a search at `from`, for [`resume`](Self::resume) to carry out.
    #[inline]
    pub(crate) fn begin(&self, cache: &mut Cache, haystack: &[u8], from: usize) {
        let skips = self.config.engine == Engine::Auto && !self.forward.mode.anchored;
        let cursor = &mut cache.cursor;
        (cursor.from, cursor.origin, cursor.start, cursor.idle) = (from, from, None, true);
        cursor.settle = if skips { from } else { usize::MAX };
        cursor.first.get_or_insert(from);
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
    ) -> Progress {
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
                        (at, cache.cursor.origin, cache.cursor.settle) = (restart, restart, settle);
                    }
                    Skip::Match(span) => {
                        cache.router.count_skipped(span.end - at);
                        cache.cursor.start = Some(span.start);
                        return Progress::Match(End { at: span.end, pattern: PatternId::default() });
                    }
                    Skip::Nothing => {
                        cache.router.count_skipped(limit - at);
                        return Progress::NoMatch;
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
            if cache.doomed.active {
                until = until.min((at + 1).next_multiple_of(SPACING));
            }
            let halt = cache.forward.advance(&self.forward, haystack, until, goal, idle);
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
                Halt::Arrived if !cache.forward.is_spent(&self.forward) => break Progress::Suspended,
                Halt::Arrived | Halt::Decided => {}
            }
            let Some(end) = cache.forward.found else { break Progress::NoMatch };
            cache.doomed.conclude(cache.cursor.from, end.at, cache.forward.at(), self.config.cache_size);
            break Progress::Match(end);
        };
        cache.router.searched += (cache.forward.at() - counted) as u64;
        progress
    }

    /// Calls `on_match` with each pattern that has a match from `from` on, some perhaps several
    /// times, until it breaks. The program must prefer [`All`](crate::nfa::Preference::All).
    pub(crate) fn which(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        from: usize,
        split: Split,
        mut on_match: impl FnMut(PatternId) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.begin(cache, haystack, from);
        while let Progress::Match(end) = self.resume(cache, haystack, Horizon::End, Goal::Any) {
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
        let unfinished = self.unfinished.get_or_init(|| Automaton::new(nfa.entered_anywhere(), *mode));
        let (origin, at) = (cache.cursor.origin, cache.forward.at());
        cache.cursor.origin = self.walk_back(unfinished, &mut cache.unfinished, haystack, origin..at);
        cache.cursor.origin
    }

    /// The earliest position in `within` that `automaton` accepts at, going back from its end.
    #[inline]
    fn walk_back(
        &self,
        automaton: &Automaton,
        walker: &mut Option<Box<Walker>>,
        haystack: &[u8],
        within: Range<usize>,
    ) -> usize {
        let walker = walker.get_or_insert_with(|| {
            Box::new(Walker::new(automaton, self.config.engine, self.config.cache_size))
        });
        walker.begin(automaton, haystack, within.end);
        // A start shows one byte late, like an end.
        let halt = walker.advance(
            automaton,
            haystack,
            within.start.saturating_sub(1),
            Goal::Preferred,
            WhenIdle::Continue,
        );
        if halt == Halt::Arrived && within.start == 0 {
            walker.finish(automaton);
        }
        walker.found.map_or(within.end, |start| start.at)
    }

    /// Whether the search stands at a checkpoint from which no longer match is to be had.
    fn is_doomed(&self, cache: &mut Cache) -> bool {
        let at = cache.forward.at();
        cache.doomed.active && at.is_multiple_of(SPACING) && cache.forward.found.is_some() && {
            cache.forward.threads(&mut cache.doomed.threads);
            cache.doomed.visit(at)
        }
    }

    /// Finds where the DFA is next needed, given that no match is under way at `at`.
    #[inline]
    fn skip(&self, cache: &mut Cache, visible: &[u8], at: usize, horizon: Horizon) -> Skip {
        let route = if cache.cursor.marked.contains(&at) {
            Route::Lanes
        } else {
            cache.router.route_for(self, &visible[at..], 0)
        };
        // Lanes work ahead, so they take only as much as this haystack has already shown to be searched.
        let seen = at - cache.cursor.first.unwrap_or(at);
        let stretch = seen.clamp(self.config.min_stretch(), MAX_STRETCH);
        let route = if route == Route::Lanes && seen < self.config.min_stretch() {
            cache.router.without_lanes()
        } else {
            route
        };
        match (route, &cache.router.filter) {
            (Route::Lanes, _) => self.skip_in_lanes(cache, visible, at, 4 * stretch),
            (Route::Filter, Some(filter)) => {
                let text = &visible[..visible.len().min(at + 4 * stretch)];
                let is_all = horizon == Horizon::End && text.len() == visible.len();
                let candidate = filter.find(text, at, &mut cache.router.meter.misses);
                // Near the end of `text`, a window may have been cut off.
                let sure_before =
                    if is_all { usize::MAX } else { text.len().saturating_sub(MAX_WINDOW).max(at) };
                let candidate = match candidate.filter(|candidate| candidate.at < sure_before) {
                    Some(candidate) => candidate,
                    None if is_all => return Skip::Nothing,
                    None => {
                        let reach = filter.reach_at(text, sure_before).unwrap_or(&self.reach);
                        return Skip::To {
                            restart: reach.back_from(text, at, sure_before),
                            settle: sure_before + 1,
                        };
                    }
                };
                let reach = filter.reach_at(text, candidate.at);
                match candidate.window {
                    Some(span) if filter.gives_spans && reach.is_some() && self.is_one_pattern() => {
                        Skip::Match(span)
                    }
                    _ => {
                        cache.router.meter.candidates += 1;
                        let restart = reach.unwrap_or(&self.reach).back_from(text, at, candidate.at);
                        Skip::To { restart, settle: candidate.at + 1 }
                    }
                }
            }
            _ => Skip::To { restart: at, settle: at + stretch },
        }
    }

    fn skip_in_lanes(&self, cache: &mut Cache, visible: &[u8], at: usize, stretch: usize) -> Skip {
        // After a hit the lanes may misjudge what lies behind the next byte, so a hit just before
        // `at` counts, and the DFA reads one byte past each.
        let from = at.saturating_sub(1);
        if let Some(hits) = cache.router.lanes.as_ref().filter(|_| !cache.cursor.marked.contains(&from)) {
            cache.cursor.marked = from..visible.len().min(from + stretch.min(MAX_STRETCH));
            let origin = if from == 0 { Origin::Start } else { Origin::Middle };
            hits.lanes.mark(&visible[cache.cursor.marked.clone()], origin, &mut cache.hits);
        }
        // The last byte stands in for the matches that end beyond the marked part.
        let hit = cache.next_hit(from).unwrap_or(cache.cursor.marked.end - 1).min(visible.len() - 1);
        cache.router.meter.candidates += 1;
        Skip::To { restart: self.reach.back_from(visible, at, hit), settle: hit + 2 }
    }

    /// The match that the current search has found the `end` of.
    #[inline]
    pub(crate) fn span(&self, cache: &mut Cache, haystack: &[u8], end: End) -> Found {
        let origin = cache.cursor.origin;
        let start = match cache.cursor.start {
            Some(start) => start,
            None if self.forward.mode.anchored || origin + self.min_len >= end.at => origin,
            None if self.min_len == self.reach.len => end.at - self.min_len,
            None => self.walk_back(self.backward(), &mut cache.backward, haystack, origin..end.at),
        };
        Found { start, end: end.at, pattern: end.pattern }
    }
}
