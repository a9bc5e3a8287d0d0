//! Searching completeness that comes in pieces.
//!
//! The search is an ordinary one that is suspended at the end of what has arrived. Its haystack is
//! a buffer that keeps losing its front: all before the start of the oldest match under way.

use super::Error;
use super::compiled::{Compiled, Scratch};
use crate::engine::lookaround::Completeness;
use crate::meta::{Exact, Found, Goal, Horizon, Pursuit, Split, Successive};
use std::ops::ControlFlow::{Break, Continue};
use std::ops::Range;
use std::sync::Arc;

const DEFAULT_HISTORY_LIMIT: usize = 64 << 20;
/// A large piece is copied this much at a time, so that the copy stays in the processor's cache.
const STEP: usize = 256 << 10;
/// A buffer this short is not worth trimming.
const MIN_BUFFER: usize = 256;
/// Assertions look back at most one character.
const LOOK_BEHIND: usize = 4;

/// A search through completeness that comes in pieces, from [`Regex::stream`](crate::bytes::Regex::stream).
///
/// It reports exactly the matches that `find_iter` would find in the pieces put together, each as
/// soon as no further byte can change it. With look-around or atomic groups, a match that has kept
/// more than 256 bytes open may be reported up to an eighth of that later.
///
/// ```
/// let mut stream = flatdfa::bytes::Regex::new(r"\d+ ms")?.stream();
/// let mut found = Vec::new();
/// for piece in ["took 1", "20 m", "s, then 7 ms"] {
///     stream.feed(piece.as_bytes(), |span| found.push(span))?;
/// }
/// stream.finish(|span| found.push(span))?;
/// assert_eq!(found, [5..11, 18..22]);
/// # Ok::<(), flatdfa::Error>(())
/// ```
pub struct Stream {
    compiled: Arc<Compiled>,
    /// Present until dropped.
    scratch: Option<Box<Scratch>>,
    buffer: Vec<u8>,
    /// Where the buffer starts in the stream.
    base: u64,
    /// Once the buffer is this long, the work is due that takes a pass over all of it.
    review_at: usize,
    limit: usize,
    matches: Successive,
    phase: Phase,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Phase {
    Between,
    Searching,
    /// No further match is possible.
    Exhausted,
    Failed(Error),
}

impl Stream {
    pub(super) fn new(compiled: Arc<Compiled>) -> Self {
        let mut scratch = compiled.pool.take(|| compiled.new_scratch());
        scratch.cache.enter_haystack();
        Self {
            compiled,
            scratch: Some(scratch),
            buffer: Vec::new(),
            base: 0,
            review_at: MIN_BUFFER,
            limit: DEFAULT_HISTORY_LIMIT,
            matches: Successive::new(0, Split::Anywhere),
            phase: Phase::Between,
        }
    }

    /// How many bytes may be kept for a match that is still open. The default is 64 MiB.
    #[must_use]
    pub fn history_limit(mut self, bytes: usize) -> Self {
        self.limit = bytes;
        self
    }

    /// Searches the next `piece`, and calls `on_match` with each match that is now certain.
    ///
    /// # Errors
    ///
    /// [`Error::HistoryLimit`] if an open match needs more history than is allowed. All calls then
    /// fail, up to and including the next [`finish`](Self::finish).
    pub fn feed(
        &mut self,
        piece: &[u8],
        mut on_match: impl FnMut(Range<u64>),
    ) -> Result<(), Error> {
        for part in piece.chunks(STEP) {
            if matches!(self.phase, Phase::Between | Phase::Searching) {
                self.buffer.extend_from_slice(part);
                if self.compiled.program.exact.is_some() {
                    self.search_exactly(Completeness::Unfinished, &mut on_match);
                } else {
                    self.search(Horizon::Before(self.readable()), &mut on_match);
                    self.trim();
                }
            }
        }
        self.outcome()
    }

    /// Ends the completeness, and calls `on_match` with the last matches. The stream can then be used
    /// again, for another completeness.
    ///
    /// # Errors
    ///
    /// If [`feed`](Self::feed) has failed.
    pub fn finish(&mut self, mut on_match: impl FnMut(Range<u64>)) -> Result<(), Error> {
        if self.compiled.program.exact.is_some() {
            self.search_exactly(Completeness::Whole, &mut on_match);
        } else {
            self.search(Horizon::End, &mut on_match);
        }
        let outcome = self.outcome();
        self.compiled.pool.put(self.scratch.take());
        *self = Self::new(Arc::clone(&self.compiled)).history_limit(self.limit);
        outcome
    }

    fn outcome(&self) -> Result<(), Error> {
        if let Phase::Failed(error) = &self.phase {
            Err(error.clone())
        } else {
            Ok(())
        }
    }

    /// All of the buffer, but for an unfinished character if assertions would have to decode it.
    fn readable(&self) -> usize {
        let program = &self.compiled.program;
        let decodes = program.forward.nfa.looks.needs_decoding()
            || program.exact.as_deref().is_some_and(Exact::decodes);
        let mut last = self.buffer.iter().rev().take(3).enumerate();
        let lead = last
            .find(|(_, byte)| **byte & 0xc0 != 0x80)
            .filter(|_| decodes);
        let held = lead.filter(|&(after, byte)| byte.leading_ones() as usize > after + 1);
        self.buffer.len() - held.map_or(0, |(after, _)| after + 1)
    }

    fn search(&mut self, horizon: Horizon, on_match: &mut impl FnMut(Range<u64>)) {
        let Some(Scratch { cache, .. }) = self.scratch.as_deref_mut() else {
            return;
        };
        let program = &self.compiled.program;
        let haystack = &self.buffer[..];
        loop {
            let can_begin = match horizon {
                Horizon::Before(limit) => self.matches.from < limit,
                Horizon::End => self.matches.from <= haystack.len(),
            };
            match self.phase {
                Phase::Between if can_begin => program.begin(cache, haystack, self.matches.from),
                Phase::Searching => {}
                _ => return,
            }
            self.phase = Phase::Between;
            match program.resume(cache, haystack, horizon, Goal::Preferred) {
                Pursuit::Match(end) => {
                    let found = program.span(cache, haystack, end);
                    if self.matches.accept(found, haystack) {
                        on_match(self.base + found.start as u64..self.base + found.end as u64);
                    }
                }
                Pursuit::NoMatch => self.phase = Phase::Exhausted,
                Pursuit::Suspended => return self.phase = Phase::Searching,
            }
        }
    }

    /// For a pattern with marks, each search starts afresh. So a long buffer waits until it has grown by a part.
    fn search_exactly(
        &mut self,
        completeness: Completeness,
        on_match: &mut impl FnMut(Range<u64>),
    ) {
        let len = self.buffer.len();
        let is_due = completeness == Completeness::Whole
            || len >= self.review_at
            || len <= MIN_BUFFER
            || len > self.limit;
        if !is_due || self.phase != Phase::Between {
            return;
        }
        let readable = if completeness == Completeness::Whole {
            len
        } else {
            self.readable()
        };
        let program = &self.compiled.program;
        let haystack = &self.buffer[..readable];
        let (Some(Scratch { cache, .. }), Some(exact)) =
            (self.scratch.as_deref_mut(), &program.exact)
        else {
            return;
        };
        let mut report = |matches: &mut Successive, found: Found| {
            if matches.accept(found, haystack) {
                on_match(self.base + found.start as u64..self.base + found.end as u64);
            }
        };
        cache.enter_haystack();
        let matches = &mut self.matches;
        let slots = &mut [0; 2];
        // No match from before this can read as far as the buffer goes.
        let sure = match completeness {
            Completeness::Whole => readable + 1,
            Completeness::Unfinished => {
                exact
                    .ahead
                    .back_from(haystack, matches.from.min(readable), readable)
            }
        };
        while matches.from < sure {
            match program.find_exactly(exact, cache, haystack, matches.from..=sure - 1, slots) {
                Some(found) => report(matches, found),
                None => matches.from = sure,
            }
        }
        if matches.from <= readable {
            program.fill_window(
                exact,
                cache,
                haystack,
                matches.from,
                Completeness::Unfinished,
            );
        }
        while matches.from <= readable {
            match program.look_up(exact, cache, haystack, matches.from..=readable, slots) {
                Break(found) => report(matches, found),
                Continue(open) => {
                    matches.from = open;
                    break;
                }
            }
        }

        let needed_from = exact
            .behind
            .back_from(haystack, 0, matches.from.min(readable));
        if completeness == Completeness::Unfinished
            && readable.saturating_sub(needed_from + LOOK_BEHIND) > self.limit
        {
            return self.fail(needed_from);
        }
        let dropped = needed_from.saturating_sub(2 * LOOK_BEHIND);
        self.drop_front(dropped);
        self.review_at = self.buffer.len() + self.buffer.len() / 8;
    }

    fn fail(&mut self, needed_from: usize) {
        self.phase = Phase::Failed(Error::HistoryLimit {
            start: self.base + needed_from as u64,
            limit: self.limit,
        });
        self.buffer = Vec::new();
    }

    fn drop_front(&mut self, bytes: usize) {
        self.matches.shift(bytes);
        self.buffer.drain(..bytes);
        self.base += bytes as u64;
        self.buffer.shrink_to(2 * (2 * self.buffer.len() + STEP));
    }

    /// Drops what no match can need. Finding that out takes a walk, so it waits until the buffer
    /// has doubled or is over the limit.
    fn trim(&mut self) {
        let Some(Scratch { cache, .. }) = self.scratch.as_deref_mut() else {
            return;
        };
        let readable = self.buffer.len().saturating_sub(LOOK_BEHIND - 1);
        let is_over = |needed_from: usize| readable.saturating_sub(needed_from) > self.limit;
        let needed_from = match self.phase {
            Phase::Searching if self.buffer.len() >= self.review_at || is_over(cache.origin()) => {
                self.compiled.program.raise_origin(cache, &self.buffer)
            }
            Phase::Between if self.buffer.len() >= self.review_at => {
                self.matches.from.min(self.buffer.len())
            }
            Phase::Searching | Phase::Between => return,
            Phase::Exhausted | Phase::Failed(_) => return self.buffer = Vec::new(),
        };
        if is_over(needed_from) {
            return self.fail(needed_from);
        }
        let dropped = cache.shift(needed_from.saturating_sub(LOOK_BEHIND));
        self.drop_front(dropped);
        self.review_at = (2 * self.buffer.len()).max(MIN_BUFFER);
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        if self.scratch.is_some() {
            self.compiled.pool.put(self.scratch.take());
        }
    }
}

impl std::fmt::Debug for Stream {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let position = self.base + self.buffer.len() as u64;
        f.debug_struct("Stream")
            .field("pattern", &self.compiled.pattern())
            .field("position", &position)
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bytes::RegexBuilder;
    use crate::meta::Engine;

    #[test]
    fn history_stays_short_although_the_automaton_is_never_idle() {
        for engine in [Engine::Auto, Engine::Nfa, Engine::Lazy, Engine::Eager] {
            let mut stream = RegexBuilder::new("a{5}b")
                .engine(engine)
                .build()
                .unwrap()
                .stream()
                .history_limit(8);
            let mut found = Vec::new();
            for _ in 0..1000 {
                stream.feed(&[b'a'; 100], |span| found.push(span)).unwrap();
                assert!(stream.buffer.len() < MIN_BUFFER);
            }
            stream.feed(b"b ", |span| found.push(span)).unwrap();
            assert!(found.iter().eq([&(99_995..100_001)]));
        }
    }

    #[test]
    fn open_match_past_the_limit_is_an_error_and_never_a_wrong_span() {
        let mut stream = RegexBuilder::new("<[^>]*>")
            .build()
            .unwrap()
            .stream()
            .history_limit(100);
        let mut found = Vec::new();
        let error = Err(Error::HistoryLimit {
            start: 4,
            limit: 100,
        });
        stream.feed(b"<a> <", |span| found.push(span)).unwrap();
        assert_eq!(stream.feed(&[b'x'; 200], |span| found.push(span)), error);
        assert_eq!(stream.feed(b"> <b>", |span| found.push(span)), error);
        assert_eq!(stream.finish(|span| found.push(span)), error);
        stream.feed(b" <c>", |span| found.push(span)).unwrap();
        stream.finish(|span| found.push(span)).unwrap();
        assert_eq!(found, [0..3, 1..4]);
    }
}
