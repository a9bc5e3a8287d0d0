//! What a [`Backtracker`](super::Backtracker) is asked, and what it answers.

use crate::engine::nfa::PatternId;
use std::ops::RangeInclusive;

/// Where a match may end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Until {
    /// Wherever the pattern prefers.
    Preferred,
    Exactly(usize),
    /// Wherever the pattern prefers, provided that the end is beyond this position.
    Beyond(usize),
}

impl Until {
    #[inline(always)]
    pub(super) fn allows(self, end: usize) -> bool {
        match self {
            Self::Preferred => true,
            Self::Exactly(wanted) => end == wanted,
            Self::Beyond(refused) => end > refused,
        }
    }
}

/// What a search remembers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Memo {
    /// Only the ways that are still to be tried.
    None,
    /// Also each pair of op and position that has been tried, so that none is tried twice: the
    /// bounded backtracker. Its visited set takes time to clear.
    Visited,
}

/// What to look for.
#[derive(Clone, Debug)]
pub(crate) struct Task<'a> {
    pub(crate) haystack: &'a [u8],
    pub(crate) starts: RangeInclusive<usize>,
    pub(crate) until: Until,
    pub(crate) memo: Memo,
    /// The [work](super::Backtracker::work) after which the search gives up. It is checked at
    /// failures and new starts, so a search that does not fail may exceed it.
    pub(crate) budget: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// The slots hold the leftmost-first match.
    Match(PatternId),
    NoMatch,
    GaveUp,
}

impl<'a> Task<'a> {
    /// The part of the haystack that a match may take.
    #[inline(always)]
    pub(super) fn bytes(&self) -> &'a [u8] {
        match self.until {
            Until::Preferred | Until::Beyond(_) => self.haystack,
            Until::Exactly(end) => &self.haystack[..end],
        }
    }
}
