//! Searching input that comes in pieces.
//!
//! The search is an ordinary one that is suspended at the end of what has arrived. Its haystack is
//! a buffer that keeps losing its front: all before the start of the oldest match under way.

use super::dfa_search::{DfaResult, Horizon};
use super::input::{Input, Want};
use super::lookaround::Lookaround;
use super::strategy::Strategy;
use super::{Cache, EmptyMatches, Found, Matcher, Successive};
use crate::engine::lookaround::Completeness;
use crate::engine::walker::Goal;
use std::ops::ControlFlow::{Break, Continue};
use std::ops::Range;

/// A large piece is copied this much at a time, so that the copy stays in the processor's cache.
const STEP: usize = 256 << 10;
/// A buffer this short is not worth trimming.
const MIN_BUFFER: usize = 256;
/// Assertions look back at most one character.
const LOOK_BEHIND: usize = 4;

/// An open match needs more history than the limit allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct HistoryExceeded {
    /// Where in the stream that history starts.
    pub(crate) start: u64,
    pub(crate) limit: usize,
}

/// Where the search of one stream stands. Every call has to bring the same matcher and cache, and
/// the cache has to be [ready for a new haystack](Cache::enter_haystack) before the first.
#[derive(Debug)]
pub(crate) struct StreamSearch {
    buffer: Vec<u8>,
    /// Where the buffer starts in the stream.
    base: u64,
    /// Once the buffer is this long, the work is due that takes a pass over all of it.
    review_at: usize,
    /// How many bytes may be kept for a match that is still open.
    pub(crate) history_limit: usize,
    matches: Successive,
    phase: Phase,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    BetweenMatches,
    /// The DFA is suspended at the end of the buffer.
    Searching,
    /// No further match is possible.
    Exhausted,
    Failed(HistoryExceeded),
}

impl StreamSearch {
    pub(crate) fn new(history_limit: usize) -> Self {
        Self {
            buffer: Vec::new(),
            base: 0,
            review_at: MIN_BUFFER,
            history_limit,
            matches: Successive::new(0, EmptyMatches::Anywhere),
            phase: Phase::BetweenMatches,
        }
    }

    /// How many bytes have been fed.
    pub(crate) fn position(&self) -> u64 {
        self.base + self.buffer.len() as u64
    }

    /// Searches the next `piece`, and calls `on_match` with each match that is now certain.
    pub(crate) fn feed(
        &mut self,
        matcher: &Matcher,
        cache: &mut Cache,
        piece: &[u8],
        on_match: &mut impl FnMut(Range<u64>),
    ) -> Result<(), HistoryExceeded> {
        for part in piece.chunks(STEP) {
            if !matches!(self.phase, Phase::BetweenMatches | Phase::Searching) {
                break;
            }
            self.buffer.extend_from_slice(part);
            self.search(matcher, cache, Completeness::Unfinished, on_match);
        }
        self.outcome()
    }

    /// Ends the input, and calls `on_match` with the last matches.
    pub(crate) fn finish(
        mut self,
        matcher: &Matcher,
        cache: &mut Cache,
        on_match: &mut impl FnMut(Range<u64>),
    ) -> Result<(), HistoryExceeded> {
        self.search(matcher, cache, Completeness::Whole, on_match);
        self.outcome()
    }

    fn outcome(&self) -> Result<(), HistoryExceeded> {
        if let Phase::Failed(error) = self.phase {
            Err(error)
        } else {
            Ok(())
        }
    }

    fn search(
        &mut self,
        matcher: &Matcher,
        cache: &mut Cache,
        completeness: Completeness,
        on_match: &mut impl FnMut(Range<u64>),
    ) {
        match (&matcher.strategy, completeness) {
            (Strategy::Lookaround(lookaround), _) => {
                self.search_lookaround(matcher, lookaround, cache, completeness, on_match);
            }
            (_, Completeness::Whole) => self.search_by_dfa(matcher, cache, Horizon::End, on_match),
            (_, Completeness::Unfinished) => {
                let horizon = Horizon::Before(self.readable(matcher));
                self.search_by_dfa(matcher, cache, horizon, on_match);
                self.trim(matcher, cache);
            }
        }
    }

    /// The length of the buffer, less an unfinished character that would be taken for invalid bytes.
    fn readable(&self, matcher: &Matcher) -> usize {
        let decodes = matcher.core.forward.nfa.looks.needs_decoding()
            || matches!(&matcher.strategy, Strategy::Lookaround(own) if own.marks.is_unicode);
        let mut last = self.buffer.iter().rev().take(3).enumerate();
        let lead = last
            .find(|(_, byte)| **byte & 0xc0 != 0x80)
            .filter(|_| decodes);
        let unfinished = lead.filter(|&(after, byte)| byte.leading_ones() as usize > after + 1);
        self.buffer.len() - unfinished.map_or(0, |(after, _)| after + 1)
    }

    /// Moves past `found`, and reports it if it counts.
    fn report(&mut self, found: Found, on_match: &mut impl FnMut(Range<u64>)) {
        if self.matches.accept(found, &self.buffer) {
            on_match(self.base + found.start as u64..self.base + found.end as u64);
        }
    }

    fn search_by_dfa(
        &mut self,
        matcher: &Matcher,
        cache: &mut Cache,
        horizon: Horizon,
        on_match: &mut impl FnMut(Range<u64>),
    ) {
        let core = &matcher.core;
        let cache = &mut cache.core;
        loop {
            let can_begin = match horizon {
                Horizon::Before(limit) => self.matches.from < limit,
                Horizon::End => self.matches.from <= self.buffer.len(),
            };
            match self.phase {
                Phase::BetweenMatches if can_begin => {
                    core.begin(cache, &self.buffer, self.matches.from)
                }
                Phase::Searching => {}
                _ => return,
            }
            match core.resume(cache, &self.buffer, horizon, Goal::Preferred) {
                DfaResult::Match(end) => {
                    self.phase = Phase::BetweenMatches;
                    self.report(core.span(cache, &self.buffer, end), on_match);
                }
                DfaResult::NoMatch => self.phase = Phase::Exhausted,
                DfaResult::Suspended => {
                    self.phase = Phase::Searching;
                    return;
                }
            }
        }
    }

    /// With look-around a search cannot be suspended, and starts afresh each time. So a long buffer
    /// waits until it has grown by an eighth.
    fn search_lookaround(
        &mut self,
        matcher: &Matcher,
        lookaround: &Lookaround,
        cache: &mut Cache,
        completeness: Completeness,
        on_match: &mut impl FnMut(Range<u64>),
    ) {
        let is_whole = completeness == Completeness::Whole;
        let len = self.buffer.len();
        let is_due =
            is_whole || len >= self.review_at || len <= MIN_BUFFER || len > self.history_limit;
        if !is_due || self.phase != Phase::BetweenMatches {
            return;
        }
        let readable = if is_whole {
            len
        } else {
            self.readable(matcher)
        };
        cache.enter_haystack();
        // No match that starts before this can read as far as the buffer goes.
        let sure_before = if is_whole {
            readable + 1
        } else {
            lookaround.ahead.back_from(
                &self.buffer[..readable],
                self.matches.from.min(readable),
                readable,
            )
        };
        while self.matches.from < sure_before {
            let input = Input::new(&self.buffer[..readable], self.matches.from, Want::Span);
            match matcher.search_lookaround_up_to(
                lookaround,
                cache,
                input,
                sure_before - 1,
                &mut [0; 2],
            ) {
                Some(found) => self.report(found, on_match),
                None => self.matches.from = sure_before,
            }
        }
        self.search_open_end(matcher, lookaround, cache, readable, on_match);

        let next_start = self.matches.from.min(readable);
        let needed_from = lookaround
            .behind
            .back_from(&self.buffer[..readable], 0, next_start);
        if !is_whole && readable.saturating_sub(needed_from + LOOK_BEHIND) > self.history_limit {
            self.fail(needed_from);
            return;
        }
        self.drop_front(needed_from.saturating_sub(2 * LOOK_BEHIND));
        self.review_at = self.buffer.len() + self.buffer.len() / 8;
    }

    /// Reports the matches near the end of the buffer that no further input can change. Only the
    /// backward table can tell those.
    fn search_open_end(
        &mut self,
        matcher: &Matcher,
        lookaround: &Lookaround,
        cache: &mut Cache,
        readable: usize,
        on_match: &mut impl FnMut(Range<u64>),
    ) {
        if self.matches.from > readable {
            return;
        }
        let haystack = &self.buffer[..readable];
        matcher.fill_window(
            lookaround,
            cache,
            haystack,
            self.matches.from,
            Completeness::Unfinished,
        );
        while self.matches.from <= readable {
            let starts = self.matches.from..=readable;
            match matcher.look_up(
                lookaround,
                cache,
                &self.buffer[..readable],
                starts,
                &mut [0; 2],
            ) {
                Break(found) => self.report(found, on_match),
                Continue(undecided) => {
                    self.matches.from = undecided;
                    return;
                }
            }
        }
    }

    fn fail(&mut self, needed_from: usize) {
        self.phase = Phase::Failed(HistoryExceeded {
            start: self.base + needed_from as u64,
            limit: self.history_limit,
        });
        self.buffer = Vec::new();
    }

    fn drop_front(&mut self, bytes: usize) {
        self.matches.shift(bytes);
        self.buffer.drain(..bytes);
        self.base += bytes as u64;
        self.buffer.shrink_to(2 * (2 * self.buffer.len() + STEP));
    }

    /// Drops the bytes that no match can need. Finding those takes a walk, so it waits until the
    /// buffer has doubled or is over the limit.
    fn trim(&mut self, matcher: &Matcher, cache: &mut Cache) {
        let cache = &mut cache.core;
        let readable = self.buffer.len().saturating_sub(LOOK_BEHIND - 1);
        let is_over =
            |needed_from: usize| readable.saturating_sub(needed_from) > self.history_limit;
        let is_due = self.buffer.len() >= self.review_at;
        let needed_from = match self.phase {
            Phase::Searching if is_due || is_over(cache.origin()) => {
                matcher.core.raise_origin(cache, &self.buffer)
            }
            Phase::BetweenMatches if is_due => self.matches.from.min(self.buffer.len()),
            Phase::Searching | Phase::BetweenMatches => return,
            Phase::Exhausted | Phase::Failed(_) => {
                self.buffer = Vec::new();
                return;
            }
        };
        if is_over(needed_from) {
            self.fail(needed_from);
            return;
        }
        let dropped = cache.shift(needed_from.saturating_sub(LOOK_BEHIND));
        self.drop_front(dropped);
        self.review_at = (2 * self.buffer.len()).max(MIN_BUFFER);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::meta::{Engine, Options};

    #[test]
    fn history_stays_short_although_the_automaton_is_never_idle() {
        for engine in [Engine::Auto, Engine::Nfa, Engine::Lazy, Engine::Eager] {
            let pattern = regex_syntax::parse("a{5}b").unwrap().into();
            let matcher = Matcher::new(
                vec![pattern],
                Options {
                    engine,
                    ..Options::default()
                },
                &[],
            )
            .unwrap();
            let cache = &mut matcher.new_cache();
            let mut stream = StreamSearch::new(8);
            let mut found = Vec::new();
            let note = &mut |span| found.push(span);
            for _ in 0..1000 {
                stream.feed(&matcher, cache, &[b'a'; 100], note).unwrap();
                assert!(stream.buffer.len() < MIN_BUFFER);
            }
            stream.feed(&matcher, cache, b"b ", note).unwrap();
            assert!(found.iter().eq([&(99_995..100_001)]));
        }
    }
}
