//! What a search is asked, and what it answers.

use crate::engine::nfa::PatternId;
use crate::engine::walker::Goal;
use std::ops::Range;

/// One search.
#[derive(Clone, Copy, Debug)]
pub(super) struct Input<'h> {
    /// Assertions see all of it, also what lies before `start`.
    pub(super) haystack: &'h [u8],
    /// No match starts before this. It is at most the length of the haystack.
    pub(super) start: usize,
    pub(super) anchored: Anchored,
    pub(super) want: Want,
}

/// Where a match has to start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Anchored {
    /// At the start of the search or anywhere after it.
    No,
    /// At the start of the search.
    Yes,
    /// At the start of the search, and it may not be empty. Python asks this after an empty match.
    NonEmpty,
}

/// How much the caller has to know of a match. Less is quicker.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Want {
    /// Only whether there is one.
    Any,
    /// The first position at which some match ends.
    EarliestEnd,
    /// Where the preferred match ends.
    End,
    /// Where the preferred match starts and ends.
    Span,
    /// That, and the span of each group.
    Groups,
}

impl<'h> Input<'h> {
    /// A search that is not anchored.
    #[inline(always)]
    pub(super) fn new(haystack: &'h [u8], start: usize, want: Want) -> Self {
        Self {
            haystack,
            start,
            anchored: Anchored::No,
            want,
        }
    }

    #[inline(always)]
    pub(super) fn is_anchored(&self) -> bool {
        self.anchored != Anchored::No
    }

    /// The last position at which a match may start.
    #[inline(always)]
    pub(super) fn last_start(&self) -> usize {
        if self.is_anchored() {
            self.start
        } else {
            self.haystack.len()
        }
    }

    /// The bytes from the start of the search on.
    #[inline(always)]
    pub(super) fn remaining(&self) -> usize {
        self.haystack.len() - self.start
    }

    /// Which end of a match the DFA has to find.
    #[inline(always)]
    pub(super) fn goal(&self) -> Goal {
        match self.want {
            Want::Any | Want::EarliestEnd => Goal::Any,
            Want::End | Want::Span | Want::Groups => Goal::Preferred,
        }
    }
}

/// A match. Positions that the search did not [want](Want) are meaningless.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Found {
    pub(crate) start: usize,
    pub(crate) end: usize,
    pub(crate) pattern: PatternId,
    /// Where the pattern began to match. That is `start`, unless a `\K` has moved it.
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

    /// Whether this is no match, but text that a `(*SKIP)(*FAIL)` leaves out.
    #[inline]
    pub(super) fn is_skip(self) -> bool {
        self.pattern == PatternId::SKIP
    }

    /// Where the search goes on after it.
    #[inline]
    pub(super) fn next_start(self) -> usize {
        self.end + usize::from(self.tried_from == self.end)
    }

    #[inline]
    pub(crate) fn range(self) -> Range<usize> {
        self.start..self.end
    }
}
