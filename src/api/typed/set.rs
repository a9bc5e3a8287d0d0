//! Several patterns that are searched for together.

use super::{Match, RegexSetBuilder, Text, UTF8, raw};
use crate::Error;
use crate::api::set::SetMatches;
use crate::meta::Config;
use crate::meta::is_searchable;
use crate::set::{Locator, RuleSet, SetCache};
use crate::util::Scope;
use crate::util::pool::Guard;
use crate::util::stack::deeper;
use std::fmt;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;

/// Patterns, up to hundreds of thousands, that are searched for together and known by their numbers from zero.
///
/// ```
/// let set = flatdfa::RegexSet::new([r"\d+", "[a-z]+", "ERROR"])?;
/// assert_eq!(set.matches("took 12").iter().collect::<Vec<_>>(), [0, 1]);
///
/// let tokens: Vec<_> = set.find_iter("took 12").map(|token| (token.pattern(), token.as_str())).collect();
/// assert_eq!(tokens, [(1, "took"), (0, "12")]);
/// # Ok::<(), flatdfa::Error>(())
/// ```
#[derive(Clone)]
pub struct RegexSet(pub(crate) Arc<RuleSet>);

impl RegexSet {
    /// Compiles `exprs` with the default options of [`RegexSetBuilder`].
    ///
    /// # Errors
    ///
    /// If one is malformed, or too big.
    pub fn new<I, S>(exprs: I) -> Result<Self, Error>
    where
        S: AsRef<str>,
        I: IntoIterator<Item = S>,
    {
        Self::compile(RegexSetBuilder::new(exprs).0)
    }

    pub(super) fn compile(config: Config) -> Result<Self, Error> {
        Ok(Self(deeper(|| {
            RuleSet::new(config, Scope::Haystack).map(Arc::new)
        })?))
    }

    /// The set without patterns, which never matches.
    pub fn empty() -> Self {
        Self::new([""; 0]).expect("there is no pattern to be at fault")
    }

    /// Whether any pattern matches anywhere in `haystack`.
    pub fn is_match(&self, haystack: &Text) -> bool {
        self.is_match_at(haystack, 0)
    }

    /// As [`is_match`](Self::is_match), from `start` on. See [`Regex::find_at`](super::Regex::find_at).
    pub fn is_match_at(&self, haystack: &Text, start: usize) -> bool {
        is_searchable(raw(haystack), start)
            && self.0.with_cache(|cache| {
                self.0
                    .which(cache, raw(haystack), start, |_| ControlFlow::Break(()))
                    .is_break()
            })
    }

    /// Which patterns match anywhere in `haystack`, each taken on its own.
    pub fn matches(&self, haystack: &Text) -> SetMatches {
        self.matches_at(haystack, 0)
    }

    /// As [`matches`](Self::matches), from `start` on. See [`Regex::find_at`](super::Regex::find_at).
    pub fn matches_at(&self, haystack: &Text, start: usize) -> SetMatches {
        SetMatches::of(&self.0, raw(haystack), start)
    }

    /// The matches of the patterns taken as alternatives, each with its pattern. Of those that
    /// start at the same place the earliest pattern wins, or with `leftmost_longest` the longest match.
    pub fn find_iter<'r, 'h>(&'r self, haystack: &'h Text) -> SetFindIter<'r, 'h> {
        let mut cache = self.0.cache();
        let locator = Locator::new(
            &self.0,
            &mut cache,
            raw(haystack),
            self.0.config.empty_matches(),
            None,
        );
        SetFindIter {
            set: &self.0,
            haystack,
            cache,
            locator,
        }
    }

    /// The number of patterns.
    pub fn len(&self) -> usize {
        self.patterns().len()
    }

    /// Whether there are no patterns.
    pub fn is_empty(&self) -> bool {
        self.patterns().is_empty()
    }

    /// The patterns, in order.
    pub fn patterns(&self) -> &[String] {
        &self.0.config.patterns
    }

    /// As [`Regex::to_bytes`](super::Regex::to_bytes).
    pub fn to_bytes(&self) -> Vec<u8> {
        self.0.config.to_bytes(self.0.matchers())
    }

    /// Loads what [`to_bytes`](Self::to_bytes) gave.
    ///
    /// # Errors
    ///
    /// If the bytes are damaged, or come from a later release.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Self::compile(Config::from_bytes(bytes)?.for_text(UTF8))
    }
}

impl Default for RegexSet {
    fn default() -> Self {
        Self::empty()
    }
}

impl fmt::Debug for RegexSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RegexSet({:?})", self.patterns())
    }
}

/// A match of one of the patterns of a [`RegexSet`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SetMatch<'h> {
    pattern: usize,
    found: Match<'h>,
}

impl<'h> SetMatch<'h> {
    /// The number of the pattern.
    pub fn pattern(&self) -> usize {
        self.pattern
    }

    /// The offset of its first byte.
    pub fn start(&self) -> usize {
        self.found.start()
    }

    /// The offset after its last byte.
    pub fn end(&self) -> usize {
        self.found.end()
    }

    /// From its start to its end.
    pub fn range(&self) -> Range<usize> {
        self.found.range()
    }

    /// The match without its pattern.
    pub fn as_match(&self) -> Match<'h> {
        self.found
    }
}

/// The matches of a set in a haystack, from [`RegexSet::find_iter`].
pub struct SetFindIter<'r, 'h> {
    haystack: &'h Text,
    set: &'r RuleSet,
    cache: Guard<'r, SetCache>,
    locator: Locator,
}

impl fmt::Debug for SetFindIter<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SetFindIter").field(&self.locator).finish()
    }
}

impl<'h> Iterator for SetFindIter<'_, 'h> {
    type Item = SetMatch<'h>;

    fn next(&mut self) -> Option<SetMatch<'h>> {
        self.locator
            .next(self.set, &mut self.cache, raw(self.haystack))
            .map(|found| SetMatch {
                pattern: found.pattern.index(),
                found: Match::new(self.haystack, found.range()),
            })
    }
}

impl std::iter::FusedIterator for SetFindIter<'_, '_> {}
