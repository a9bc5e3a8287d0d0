//! Finding matches by backtracking, for as long as that pays.
//!
//! The DFA sets out, finds an end, and walks back to the start, and the groups then take a third
//! pass. An *attempt* runs the pattern's [code](crate::engine::backtrack) from where the route says that a
//! match may start, and has it all at once. An account of the time that attempts have saved and
//! wasted decides whether to go on. Once it is overdrawn, the DFA works for many times as long as
//! the debt, so the whole stays linear.

use super::skip::Skip;
use super::{Cache, Engine, Found, Horizon, Options, Program};
use crate::engine::backtrack::{
    Backtracker, Code, CodeInterner, Compiler, Fidelity, Memo, Outcome, Task, Until,
};
use crate::engine::nfa::{PatternId, Preference};
use crate::tuning::cost;
use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::Range;

/// Where matches lie closer than this, it is quicker to try from the last than to ask the route.
const NEAR: usize = 32;
/// Where all are near, those that start within so many bytes are found together.
const BATCH: usize = 512;
/// In nanoseconds, as all of the account: what it opens with, and the most that it holds.
const OPENING_CREDIT: u64 = 1000;
const MAX_CREDIT: u64 = 8000;
/// Each overdraft doubles the pause that follows, between these numbers of bytes.
const PAUSES: [u64; 2] = [16 << 10, 16 << 20];
/// For each nanosecond of debt, the pause is so many bytes longer.
const BYTES_PER_DEBT: u64 = 16;
/// An attempt may do so much work, and one more for each byte that follows, up to the second number.
const BUDGET: [usize; 2] = [256, 4096];

/// What the DFA would take for so many `searches`, and so many `bytes` in all.
#[inline(always)]
fn by_dfa(searches: usize, bytes: usize) -> u64 {
    searches as u64 * cost::SEARCH as u64 + bytes as u64 * (2.0 * cost::WALK) as u64 / 2
}

/// What an attempt takes that does so much `work`.
#[inline(always)]
fn by_attempt(work: usize) -> u64 {
    cost::ATTEMPT as u64 + work as u64 * cost::OP as u64
}

/// One thread's account of its attempts.
#[derive(Debug)]
pub(super) struct Attempts {
    pub(super) backtracker: Backtracker,
    credit: u64,
    /// None are made until the router has seen so many bytes.
    paused_until: u64,
    pause: u64,
    /// How many of the last few matches were [`NEAR`], less those that were not.
    nearness: i8,
    /// Matches that were found together and are not yet asked for, the first one last.
    pub(super) ahead: Vec<(PatternId, Range<usize>)>,
    /// Where the search for the first of those started.
    ahead_from: usize,
}

impl Default for Attempts {
    fn default() -> Self {
        Self {
            backtracker: Backtracker::default(),
            credit: OPENING_CREDIT,
            paused_until: 0,
            pause: PAUSES[0],
            nearness: 0,
            ahead: Vec::new(),
            ahead_from: 0,
        }
    }
}

impl Attempts {
    #[inline]
    fn note_gap(&mut self, is_near: bool) {
        self.nearness = (self.nearness + if is_near { 1 } else { -1 }).clamp(-2, 2);
    }

    /// `searched` is the router's count of bytes.
    #[inline]
    fn book(&mut self, saved: u64, spent: u64, searched: u64) {
        match (self.credit + saved).checked_sub(spent) {
            Some(MAX_CREDIT..) => (self.credit, self.pause) = (MAX_CREDIT, PAUSES[0]),
            Some(credit) => self.credit = credit,
            None => {
                self.paused_until = searched + self.pause + (spent - saved) * BYTES_PER_DEBT;
                self.credit = OPENING_CREDIT;
                self.pause = PAUSES[1].min(2 * self.pause);
            }
        }
    }
}

impl Program {
    /// The code of its patterns, with their groups or without.
    #[inline]
    pub(crate) fn code(&self, fidelity: Fidelity) -> &Code {
        self.codes[usize::from(fidelity == Fidelity::Groups)].get_or_init(|| {
            let line_terminator = self.options.line_terminator;
            let simd = self.options.simd;
            let interner = &CodeInterner::default();
            let (patterns, marks) = match &self.exact {
                Some(exact) => (&exact.patterns, Some(&exact.marks)),
                None => (
                    self.patterns
                        .as_ref()
                        .expect("an automaton without patterns makes no attempts"),
                    None,
                ),
            };
            Compiler {
                tuning: self.options.tuning,
                fidelity,
                line_terminator,
                simd,
                interner,
                marks,
            }
            .any_of(patterns)
        })
    }

    /// Whether its matches are a backtracker's, and its engine allows one.
    #[inline]
    pub(crate) fn may_attempt(&self) -> bool {
        let Options {
            engine,
            preference,
            forced_attempts,
            ..
        } = self.options;
        engine == Engine::Auto && preference == Preference::First && forced_attempts != Some(false)
    }

    #[inline]
    pub(super) fn makes_attempts(&self, cache: &Cache) -> bool {
        self.may_attempt()
            && (cache.router.searched >= cache.attempts.paused_until
                || self.options.forced_attempts.is_some())
    }

    /// Whether the code finds its own starts in so many bytes, without the route.
    #[inline]
    pub(super) fn is_left_to_code(&self, len: usize, fidelity: Fidelity) -> bool {
        len < self.options.min_stretch() && self.code(fidelity).has_selective_start()
    }

    /// The first match from `from` on, if it can be had as one of many that follow closely on one another.
    #[inline]
    pub(super) fn next_of_many(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        from: usize,
    ) -> Option<Found> {
        if cache.attempts.ahead.is_empty() && cache.attempts.nearness == 2 {
            self.find_many(cache, haystack, from);
        }
        let Attempts {
            ahead, ahead_from, ..
        } = &mut cache.attempts;
        let (pattern, Range { start, end }) = ahead.pop()?;
        if !(*ahead_from..=start).contains(&from) {
            ahead.clear();
            return None;
        }
        *ahead_from = end;
        Some(Found::new(start..end, pattern))
    }

    /// Calls `on_match` with the first matches in `haystack`, if they are lone runs. Says before where no other starts.
    #[inline]
    pub(crate) fn pass_lone_runs(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        on_match: impl FnMut(Range<usize>),
    ) -> usize {
        if self.exact.is_some() || !self.makes_attempts(cache) {
            return 0;
        }
        let code = self.code(Fidelity::Spans);
        let starts = 0..=haystack.len();
        cache
            .attempts
            .backtracker
            .scan_class(code, haystack, starts, on_match)
            .unwrap_or(0)
    }

    /// Fills `ahead`, unless the caller may want only one match.
    #[inline(never)]
    fn find_many(&self, cache: &mut Cache, haystack: &[u8], from: usize) {
        if !cache.is_past_first_search(from) || self.min_len == 0 || !self.makes_attempts(cache) {
            return;
        }
        let Cache {
            attempts, router, ..
        } = cache;
        let last = haystack.len().min(from + BATCH - 1);
        let before = attempts.backtracker.work;
        let budget = BUDGET[0] + 4 * (last - from);
        let task = Task {
            haystack,
            starts: from..=last,
            until: Until::Preferred,
            memo: Memo::None,
            budget,
        };
        attempts
            .backtracker
            .run_on(self.code(Fidelity::Spans), &task, &mut attempts.ahead);
        let count = attempts.ahead.len();
        let len = attempts.ahead.last().map_or(0, |(_, span)| span.end - from);
        router.searched += len as u64;
        attempts.book(
            by_dfa(count, len),
            by_attempt(attempts.backtracker.work - before),
            router.searched,
        );
        if count < (last - from) / (2 * NEAR) {
            attempts.nearness = 0;
        }
        attempts.ahead.reverse();
        attempts.ahead_from = from;
    }

    /// Breaks with the first match from `from` on, if any, or says where the DFA has to go on.
    /// `slots` has two for each group of the code, and is filled for a match.
    #[inline(always)]
    pub(crate) fn attempt(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        mut from: usize,
        fidelity: Fidelity,
        slots: &mut [usize],
    ) -> ControlFlow<Option<Found>, usize> {
        let origin = from;
        let len = haystack.len();
        let is_anchored = self.forward.mode.anchored;
        cache.begin_at(from);
        while self.makes_attempts(cache) {
            if len - from < self.min_len || is_anchored && from > 0 {
                return Break(None);
            }
            let mut is_guess =
                !is_anchored && (from == len || from == origin && cache.attempts.nearness >= 0);
            let mut starts = from..=if is_anchored {
                from
            } else {
                len.min(from + NEAR - 1)
            };
            if !is_anchored && self.is_left_to_code(len - from, fidelity) {
                // Later haystacks get a glance only once the prefilter exists.
                self.blind_prefilter();
                starts = from..=len;
                is_guess = false;
            } else if !is_anchored && !is_guess {
                let (first, last) = match self.skip(cache, haystack, from, Horizon::End) {
                    Skip::To { restart, settle } => (restart, len.min(settle - 1)),
                    Skip::Match(span) => (span.start, span.start),
                    Skip::Nothing => {
                        cache.router.count_skipped(len - from);
                        cache.attempts.note_gap(false);
                        return Break(None);
                    }
                };
                cache.router.count_skipped(first - from);
                starts = first..=last;
            }

            let Cache {
                attempts, router, ..
            } = &mut *cache;
            let first = *starts.start();
            let last = *starts.end();
            let before = attempts.backtracker.work;
            let budget = BUDGET[0] + BUDGET[1].min(len - first);
            let task = Task {
                haystack,
                starts,
                until: Until::Preferred,
                memo: Memo::None,
                budget,
            };
            let outcome = attempts.backtracker.run(self.code(fidelity), &task, slots);
            let spent = by_attempt(attempts.backtracker.work - before);
            match outcome {
                Outcome::Match(pattern) => {
                    // The groups would take this work after the DFA too.
                    let spent = if fidelity == Fidelity::Groups {
                        spent / 8
                    } else {
                        spent
                    };
                    let start = slots[0];
                    let end = slots[1];
                    router.searched += (end - first) as u64;
                    attempts.book(by_dfa(1, 2 * end - start - first), spent, router.searched);
                    attempts.note_gap(start - origin < NEAR);
                    return Break(Some(Found::new(start..end, pattern)));
                }
                Outcome::NoMatch => {
                    let saved = if is_guess {
                        0
                    } else {
                        cost::CANDIDATE as u64 + by_dfa(0, last - first)
                    };
                    router.searched += (last + 1 - first) as u64;
                    router.meter.wasted += spent as f32;
                    attempts.book(saved, spent, router.searched);
                    if is_anchored || last == len {
                        attempts.note_gap(false);
                        return Break(None);
                    }
                    from = last + 1;
                }
                Outcome::GaveUp => {
                    attempts.book(0, spent.max(by_dfa(1, 0)), router.searched);
                    return Continue(first);
                }
            }
        }
        Continue(from)
    }
}
