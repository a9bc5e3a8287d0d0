//! One match after another, with the `regex` crate's rules for empty matches.

use super::{Cache, Found, Matcher};

/// Where an empty match may lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum EmptyMatches {
    Anywhere,
    /// Not inside a UTF-8 character.
    AtCharacters,
}

impl EmptyMatches {
    #[inline]
    pub(crate) fn allows(self, haystack: &[u8], at: usize) -> bool {
        self == Self::Anywhere || haystack.get(at).is_none_or(|byte| byte & 0xc0 != 0x80)
    }
}

/// The state between two matches.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Successive {
    /// Where the next search starts. Past the end of the haystack when there is none.
    pub(crate) from: usize,
    last_end: Option<usize>,
    pub(crate) empty_matches: EmptyMatches,
}

impl Successive {
    pub(crate) fn new(from: usize, empty_matches: EmptyMatches) -> Self {
        Self {
            from,
            last_end: None,
            empty_matches,
        }
    }

    #[inline]
    pub(crate) fn next(
        &mut self,
        matcher: &Matcher,
        cache: &mut Cache,
        haystack: &[u8],
    ) -> Option<Found> {
        self.next_by(haystack, |from| matcher.find(cache, haystack, from))
    }

    /// `find` gives the first match from a position on.
    #[inline(always)]
    pub(crate) fn next_by(
        &mut self,
        haystack: &[u8],
        mut find: impl FnMut(usize) -> Option<Found>,
    ) -> Option<Found> {
        while self.from <= haystack.len() {
            match find(self.from) {
                Some(found) if self.accept(found, haystack) => return Some(found),
                Some(_) => {}
                None => self.from = usize::MAX,
            }
        }
        None
    }

    /// Whether the matches that follow are those of a search that starts afresh at `at`.
    pub(crate) fn is_fresh_at(&self, at: usize) -> bool {
        self.from == at && self.last_end != Some(at)
    }

    /// Lets an empty match count although it touches the last match.
    #[cfg(feature = "logs")]
    pub(crate) fn forget_last_end(&mut self) {
        self.last_end = None;
    }

    /// Takes note that the haystack has lost its first `bytes` bytes.
    pub(crate) fn shift(&mut self, bytes: usize) {
        self.from = self.from.saturating_sub(bytes);
        self.last_end = self.last_end.and_then(|end| end.checked_sub(bytes));
    }

    /// Moves past `found`, the first match from `self.from` on, and says whether it counts. An
    /// empty match does not if it touches the match before it, nor does text that is skipped.
    #[inline]
    pub(crate) fn accept(&mut self, found: Found, haystack: &[u8]) -> bool {
        let is_empty = found.start == found.end;
        let counts = !found.is_skip()
            && (!is_empty
                || self.last_end != Some(found.end)
                    && self.empty_matches.allows(haystack, found.end));
        self.from = found.next_start();
        if counts {
            self.last_end = Some(found.end);
        }
        counts
    }
}
