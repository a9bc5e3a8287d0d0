//! One compiled pattern.

use super::{
    CaptureLocations, CaptureMatches, CaptureNames, Captures, Match, Matches, ParMatches,
    RegexBuilder, Split, SplitN, Text, UTF8, raw,
};
use crate::Error;
use crate::api::compiled::Compiled;
use crate::meta::Config;
use crate::meta::groups::Slots;
use std::fmt;
use std::sync::Arc;

/// A compiled pattern, with the syntax and the matches of the `regex` crate.
///
/// Cloning is cheap, and threads that share one do not wait for each other. Offsets are in bytes.
///
/// ```
/// let duration = flatdfa::Regex::new(r"\d+ ?ms\b")?;
/// let found: Vec<_> = duration.find_iter("3 ms, then 120ms").map(|found| found.as_str()).collect();
/// assert_eq!(found, ["3 ms", "120ms"]);
/// # Ok::<(), flatdfa::Error>(())
/// ```
#[derive(Clone)]
pub struct Regex(Arc<Compiled>);

impl Regex {
    /// Compiles `pattern` with the default options of [`RegexBuilder`].
    ///
    /// # Errors
    ///
    /// If it is malformed, or too big.
    pub fn new(pattern: &str) -> Result<Self, Error> {
        Self::compile(RegexBuilder::new(pattern).0)
    }

    pub(super) fn compile(config: Config) -> Result<Self, Error> {
        Ok(Self(Arc::new(Compiled::new(config)?)))
    }

    pub(crate) fn compiled(&self) -> &Arc<Compiled> {
        &self.0
    }

    /// Whether there is a match anywhere in `haystack`.
    #[inline]
    pub fn is_match(&self, haystack: &Text) -> bool {
        self.is_match_at(haystack, 0)
    }

    /// The leftmost match.
    #[inline]
    pub fn find<'h>(&self, haystack: &'h Text) -> Option<Match<'h>> {
        self.find_at(haystack, 0)
    }

    /// All matches that do not overlap, from left to right.
    #[inline]
    pub fn find_iter<'r, 'h>(&'r self, haystack: &'h Text) -> Matches<'r, 'h> {
        Matches {
            haystack,
            iter: self.0.shared().iter(raw(haystack)),
            groups: &self.0.groups,
        }
    }

    /// Exactly the matches of [`find_iter`](Self::find_iter), found by the threads of the current
    /// rayon pool. They are all found, and held at 16 bytes each, before the first is passed on.
    ///
    /// ```
    /// use rayon::prelude::*;
    ///
    /// let log = "id=7 id=12\n".repeat(100_000);
    /// let ids: Vec<_> = flatdfa::Regex::new(r"\d+")?.par_find_iter(&log).map(|id| id.as_str()).collect();
    /// assert_eq!((ids.len(), &ids[..3]), (200_000, &["7", "12", "7"][..]));
    /// # Ok::<(), flatdfa::Error>(())
    /// ```
    pub fn par_find_iter<'r, 'h>(&'r self, haystack: &'h Text) -> ParMatches<'r, 'h> {
        ParMatches {
            compiled: &self.0,
            haystack,
        }
    }

    /// The groups of the leftmost match.
    #[inline]
    pub fn captures<'h>(&self, haystack: &'h Text) -> Option<Captures<'h>> {
        self.captures_at(haystack, 0)
    }

    /// The groups of each match of [`find_iter`](Self::find_iter).
    #[inline]
    pub fn captures_iter<'r, 'h>(&'r self, haystack: &'h Text) -> CaptureMatches<'r, 'h> {
        CaptureMatches(self.find_iter(haystack))
    }

    /// The parts of `haystack` before, between and after the matches.
    ///
    /// ```
    /// let fields: Vec<_> = flatdfa::Regex::new(r"\s*,\s*")?.split("a , b,,c").collect();
    /// assert_eq!(fields, ["a", "b", "", "c"]);
    /// # Ok::<(), flatdfa::Error>(())
    /// ```
    #[inline]
    pub fn split<'r, 'h>(&'r self, haystack: &'h Text) -> Split<'r, 'h> {
        Split {
            matches: self.find_iter(haystack),
            from: Some(0),
        }
    }

    /// As [`split`](Self::split), in at most `limit` parts. The last has all that is left.
    #[inline]
    pub fn splitn<'r, 'h>(&'r self, haystack: &'h Text, limit: usize) -> SplitN<'r, 'h> {
        SplitN {
            split: self.split(haystack),
            left: limit,
        }
    }

    /// The end of some match, found as early as possible. It may lie before the end of the leftmost.
    #[inline]
    pub fn shortest_match(&self, haystack: &Text) -> Option<usize> {
        self.shortest_match_at(haystack, 0)
    }

    /// As [`shortest_match`](Self::shortest_match), from `start` on. See [`find_at`](Self::find_at).
    #[inline]
    pub fn shortest_match_at(&self, haystack: &Text, start: usize) -> Option<usize> {
        self.0.shared().earliest_end(raw(haystack), start)
    }

    /// As [`is_match`](Self::is_match), from `start` on. See [`find_at`](Self::find_at).
    #[inline]
    pub fn is_match_at(&self, haystack: &Text, start: usize) -> bool {
        self.0.shared().is_match(raw(haystack), start)
    }

    /// The leftmost match from `start` on. Unlike in a slice, assertions see what lies before `start`.
    ///
    /// # Panics
    ///
    /// If `start` lies more than one beyond the end of `haystack`, as do all methods that end in `_at`.
    #[inline]
    pub fn find_at<'h>(&self, haystack: &'h Text, start: usize) -> Option<Match<'h>> {
        self.0
            .shared()
            .find(raw(haystack), start)
            .map(|found| Match::new(haystack, found.range()))
    }

    /// As [`captures`](Self::captures), from `start` on. See [`find_at`](Self::find_at).
    #[inline]
    pub fn captures_at<'h>(&self, haystack: &'h Text, start: usize) -> Option<Captures<'h>> {
        let mut slots = Slots::default();
        self.0
            .captures(raw(haystack), start, &mut slots)
            .then(|| Captures {
                slots,
                ..Captures::new(haystack, &self.0.groups)
            })
    }

    /// As [`captures`](Self::captures), into `locs`, which can be used again.
    #[inline]
    pub fn captures_read<'h>(
        &self,
        locs: &mut CaptureLocations,
        haystack: &'h Text,
    ) -> Option<Match<'h>> {
        self.captures_read_at(locs, haystack, 0)
    }

    /// As [`captures_read`](Self::captures_read), from `start` on. See [`find_at`](Self::find_at).
    #[inline]
    pub fn captures_read_at<'h>(
        &self,
        locs: &mut CaptureLocations,
        haystack: &'h Text,
        start: usize,
    ) -> Option<Match<'h>> {
        if !self.0.captures(raw(haystack), start, &mut locs.0) {
            locs.0.reset(&self.0.groups);
        }
        locs.0.get(0).map(|span| Match::new(haystack, span))
    }

    /// The pattern.
    pub fn as_str(&self) -> &str {
        self.0.pattern()
    }

    /// The name of each group, if it has one, from group zero on.
    pub fn capture_names(&self) -> CaptureNames<'_> {
        CaptureNames(self.0.groups.names.iter())
    }

    /// The number of groups, group zero included.
    pub fn captures_len(&self) -> usize {
        self.0.groups.len()
    }

    /// How many groups take part in a match, group zero included, if that is always the same.
    pub fn static_captures_len(&self) -> Option<usize> {
        self.0.groups.static_len
    }

    /// Room for [`captures_read`](Self::captures_read) to fill.
    pub fn capture_locations(&self) -> CaptureLocations {
        CaptureLocations(Slots::new(&self.0.groups))
    }

    /// The pattern, its options and, for [`Engine::Eager`](crate::Engine::Eager), its table, in a
    /// form that this and every later release can load on any machine.
    ///
    /// ```
    /// use flatdfa::{Engine, Regex, RegexBuilder};
    ///
    /// let saved = RegexBuilder::new("ab+").case_insensitive(true).engine(Engine::Eager).build()?.to_bytes();
    /// assert!(Regex::from_bytes(&saved)?.is_match("ABB"));
    /// assert!(Regex::from_bytes(&saved[..saved.len() - 1]).is_err());
    /// # Ok::<(), flatdfa::Error>(())
    /// ```
    pub fn to_bytes(&self) -> Vec<u8> {
        self.0.to_bytes()
    }

    /// Loads what [`to_bytes`](Self::to_bytes) gave.
    ///
    /// # Errors
    ///
    /// If the bytes are damaged, come from a later release, or do not hold exactly one pattern.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Self::compile(Config::from_bytes(bytes)?.for_text(UTF8))
    }
}

impl fmt::Display for Regex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

impl fmt::Debug for Regex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Regex").field(&self.as_str()).finish()
    }
}

impl std::str::FromStr for Regex {
    type Err = Error;

    fn from_str(pattern: &str) -> Result<Self, Error> {
        Self::new(pattern)
    }
}

impl TryFrom<&str> for Regex {
    type Error = Error;

    fn try_from(pattern: &str) -> Result<Self, Error> {
        Self::new(pattern)
    }
}

impl TryFrom<String> for Regex {
    type Error = Error;

    fn try_from(pattern: String) -> Result<Self, Error> {
        Self::new(&pattern)
    }
}
