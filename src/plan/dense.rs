//! Matches that follow closely on one another.
//!
//! An ordinary search sets out, finds an end, and walks back to the start. Where the next byte
//! that could start a match mostly does, it is quicker to try an anchored walk from there. An
//! account of what that has saved and wasted decides whether to go on trying.

use super::reach::first_bytes;
use super::walker::{Automaton, Goal, Halt, Walker, WhenIdle};
use super::{Cache, Engine, Found, Program};
use crate::byte_set::ByteSet;
use crate::nfa::Mode;
use std::ops::ControlFlow;

/// The account is kept in steps of the DFA. Setting out on an ordinary search takes about this many.
const SEARCH: i32 = 24;
/// A failed attempt costs this many beyond its own steps.
const FAILURE: i32 = 12;
/// Attempts begin with this credit, so a few matches do not pay for another automaton.
const OPENING_CREDIT: i32 = 256;
/// An attempt is given up after this many steps.
const MAX_WALK: usize = 256;
/// No more bytes are passed over on the way to a first byte.
const MAX_GAP: usize = 48;

/// The program's automaton, for matches that start where the search does.
#[derive(Debug)]
pub(super) struct Anchored {
    automaton: Automaton,
    first_bytes: ByteSet,
}

/// One thread's account of its attempts.
#[derive(Debug, Default)]
pub(super) struct Attempts {
    pub(super) walker: Option<Box<Walker>>,
    credit: i32,
    are_made: bool,
}

impl Attempts {
    /// Takes note that an ordinary search from `from` has led to `found`.
    #[inline]
    pub(super) fn consider(&mut self, from: usize, found: Found) {
        if !self.are_made {
            self.credit = if found.start - from < MAX_GAP { self.credit + 2 } else { self.credit.min(0) };
            self.are_made = self.credit >= OPENING_CREDIT;
        }
    }

    #[inline]
    fn book(&mut self, steps: i32) {
        self.credit = (self.credit + steps).min(4 * OPENING_CREDIT);
        if self.credit < 0 {
            (self.credit, self.are_made) = (-16 * OPENING_CREDIT, false);
        }
    }

    pub(super) fn memory(&self) -> usize {
        self.walker.as_ref().map_or(0, |walker| walker.memory())
    }
}

impl Program {
    /// Breaks with the first match from `from` on, or says where an ordinary search has to go on.
    #[inline]
    pub(super) fn attempt(
        &self,
        cache: &mut Cache,
        haystack: &[u8],
        from: usize,
    ) -> ControlFlow<Found, usize> {
        let attempts = &mut cache.attempts;
        let is_wanted = attempts.are_made || self.config.forced_route.is_some() && from % 3 == 1;
        if !is_wanted || self.min_len == 0 || self.config.engine != Engine::Auto {
            return ControlFlow::Continue(from);
        }
        let Anchored { automaton, first_bytes } = &**self.anchored.get_or_init(|| self.build_anchored());
        let last = haystack.len().min(from + MAX_GAP);
        for start in (from..last).filter(|&start| first_bytes.contains(haystack[start])) {
            let walker = attempts.walker.get_or_insert_with(|| {
                Box::new(Walker::new(automaton, self.config.engine, self.config.cache_size))
            });
            let until = haystack.len().min(start + MAX_WALK);
            walker.begin(automaton, haystack, start);
            if walker.advance(automaton, haystack, until, Goal::Preferred, WhenIdle::Continue)
                == Halt::Arrived
            {
                if until < haystack.len() {
                    attempts.book(-(MAX_WALK as i32));
                    return ControlFlow::Continue(start);
                }
                walker.finish(automaton);
            }
            let (end, reached) = (walker.found, walker.at());
            if let Some(end) = end {
                attempts.book(SEARCH + (end.at - start) as i32 - (reached - end.at) as i32);
                return ControlFlow::Break(Found { start, end: end.at, pattern: end.pattern });
            }
            attempts.book(-FAILURE - (reached - start) as i32);
            if !attempts.are_made {
                return ControlFlow::Continue(start);
            }
        }
        attempts.book(-((last - from) as i32) / 2);
        ControlFlow::Continue(last)
    }

    #[cold]
    fn build_anchored(&self) -> Box<Anchored> {
        let Automaton { nfa, mode, .. } = &self.forward;
        let patterns = self.patterns.iter().flatten();
        Box::new(Anchored {
            automaton: Automaton::new(nfa.clone(), Mode { anchored: true, ..*mode }),
            first_bytes: patterns.fold(ByteSet::EMPTY, |bytes, pattern| bytes | first_bytes(pattern)),
        })
    }
}
