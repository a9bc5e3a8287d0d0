//! Iterators over the matches in a haystack, and over what lies between them.

use super::{Captures, Match, Text, raw};
use crate::api::compiled::Compiled;
use crate::meta::MatchIter;
use crate::meta::groups::Groups;
use rayon::iter::plumbing::UnindexedConsumer;
use rayon::prelude::*;
use std::iter::FusedIterator;
use std::sync::Arc;

/// The matches in a haystack, from [`Regex::find_iter`](super::Regex::find_iter).
#[derive(Debug)]
pub struct Matches<'r, 'h> {
    pub(super) haystack: &'h Text,
    pub(super) iter: MatchIter<'r, 'h>,
    pub(super) groups: &'r Arc<Groups>,
}

impl<'h> Iterator for Matches<'_, 'h> {
    type Item = Match<'h>;

    #[inline]
    fn next(&mut self) -> Option<Match<'h>> {
        self.iter
            .next()
            .map(|found| Match::new(self.haystack, found.range()))
    }

    fn count(self) -> usize {
        self.iter.count()
    }
}

impl FusedIterator for Matches<'_, '_> {}

/// The groups of each match in a haystack, from [`Regex::captures_iter`](super::Regex::captures_iter).
#[derive(Debug)]
pub struct CaptureMatches<'r, 'h>(pub(super) Matches<'r, 'h>);

impl<'h> Iterator for CaptureMatches<'_, 'h> {
    type Item = Captures<'h>;

    #[inline]
    fn next(&mut self) -> Option<Captures<'h>> {
        let Matches {
            haystack,
            iter,
            groups,
        } = &mut self.0;
        let mut captures = Captures::new(haystack, groups);
        iter.next_with_groups(captures.slots.with_room(groups))?;
        Some(captures)
    }

    fn count(self) -> usize {
        self.0.count()
    }
}

impl FusedIterator for CaptureMatches<'_, '_> {}

/// The parts of a haystack between the matches, from [`Regex::split`](super::Regex::split).
#[derive(Debug)]
pub struct Split<'r, 'h> {
    pub(super) matches: Matches<'r, 'h>,
    /// `None` after the last part.
    pub(super) from: Option<usize>,
}

impl<'h> Split<'_, 'h> {
    fn rest(&mut self) -> Option<&'h Text> {
        self.from.take().map(|from| &self.matches.haystack[from..])
    }
}

impl<'h> Iterator for Split<'_, 'h> {
    type Item = &'h Text;

    #[inline]
    fn next(&mut self) -> Option<&'h Text> {
        match self.matches.next() {
            Some(found) => {
                Some(&self.matches.haystack[self.from.replace(found.end())?..found.start()])
            }
            None => self.rest(),
        }
    }
}

impl FusedIterator for Split<'_, '_> {}

/// At most some number of parts of a haystack, from [`Regex::splitn`](super::Regex::splitn).
#[derive(Debug)]
pub struct SplitN<'r, 'h> {
    pub(super) split: Split<'r, 'h>,
    pub(super) left: usize,
}

impl<'h> Iterator for SplitN<'_, 'h> {
    type Item = &'h Text;

    #[inline]
    fn next(&mut self) -> Option<&'h Text> {
        self.left = self.left.checked_sub(1)?;
        if self.left == 0 {
            self.split.rest()
        } else {
            self.split.next()
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (0, Some(self.left))
    }
}

impl FusedIterator for SplitN<'_, '_> {}

/// The matches in a haystack as a rayon iterator, from [`Regex::par_find_iter`](super::Regex::par_find_iter).
#[derive(Clone, Debug)]
pub struct ParMatches<'r, 'h> {
    pub(super) compiled: &'r Compiled,
    pub(super) haystack: &'h Text,
}

impl<'h> ParallelIterator for ParMatches<'_, 'h> {
    type Item = Match<'h>;

    fn drive_unindexed<C: UnindexedConsumer<Match<'h>>>(self, consumer: C) -> C::Result {
        // From outside the pool, each of the two passes would have to wake it.
        rayon::scope(|_| {
            let lists = self
                .compiled
                .shared()
                .find_all_in_parallel(raw(self.haystack));
            lists
                .into_par_iter()
                .flatten()
                .map(|span| Match::new(self.haystack, span))
                .drive_unindexed(consumer)
        })
    }
}
