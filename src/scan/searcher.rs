//! Searching text in memory, on one thread.

use crate::bytes::Captures;
use crate::engine::nfa::PatternId;
use crate::meta::EmptyMatches;
use crate::meta::groups::Slots;
use crate::set::{Locator, RuleSet, SetCache};
use crate::util::cp1252;
use crate::util::lines::lines_around;
use crate::util::pool::Guard;
use std::ops::{ControlFlow, Range};

/// Reusable buffers for results.
#[derive(Debug, Default)]
pub(super) struct Lists {
    selected: Vec<usize>,
    by_line: Vec<(usize, usize)>,
    slots: Slots,
}

/// A [`Scanner`](super::Scanner) together with one thread's caches. Getting one is cheap.
///
/// ```
/// let scanner = flatdfa::scan::Scanner::new(r"\d+")?;
/// let mut searcher = scanner.searcher();
/// assert_eq!(searcher.lines(b"none\n12 of 40\n").collect::<Vec<_>>(), [5..14]);
///
/// let mut spans = Vec::new();
/// searcher.matches(b"12 of 40", |span| spans.push(span));
/// assert_eq!(spans, [0..2, 6..8]);
/// # Ok::<(), flatdfa::scan::BuildError>(())
/// ```
#[derive(Debug)]
pub struct Searcher<'s> {
    pub(super) rules: &'s RuleSet,
    pub(super) cache: Guard<'s, SetCache>,
    pub(super) lists: Guard<'s, Lists>,
}

impl Searcher<'_> {
    /// One position within each matching line of `text`, in order.
    pub(crate) fn select(&mut self, text: &[u8]) -> &[usize] {
        self.rules
            .select_lines(&mut self.cache, text, &mut self.lists.selected);
        &self.lists.selected
    }

    /// The number of matching lines in `text`.
    pub fn count(&mut self, text: &[u8]) -> usize {
        self.select(text).len()
    }

    /// The matching lines of `text`, each with its ending.
    pub fn lines<'a>(
        &'a mut self,
        text: &'a [u8],
    ) -> impl ExactSizeIterator<Item = Range<usize>> + 'a {
        lines_around(text, self.select(text))
    }

    /// The start of each matching line of `text` with the number of each pattern that matches it,
    /// in the order of lines and then of patterns.
    pub fn patterns_by_line(
        &mut self,
        text: &[u8],
    ) -> impl ExactSizeIterator<Item = (usize, usize)> {
        let all = &mut self.lists.by_line;
        all.clear();
        self.rules.for_line_matches(&mut self.cache, text, |some| {
            all.extend(
                some.iter()
                    .map(|found| (found.start, found.pattern.index())),
            );
        });
        all.iter().copied()
    }

    /// See [`RuleSet::for_line_matches`].
    #[cfg(feature = "logs")]
    pub(crate) fn for_line_matches(
        &mut self,
        text: &[u8],
        on_matches: impl FnMut(&[crate::set::LineMatch]),
    ) {
        self.rules
            .for_line_matches(&mut self.cache, text, on_matches);
    }

    /// Whether `line`, which has no ending, matches.
    pub fn is_match(&mut self, line: &[u8]) -> bool {
        let rules = self.rules;
        let cache = &mut *self.cache;
        cp1252::with_utf8(rules.transcodes, line, |line, _| {
            rules
                .which(cache, line, 0, |_| ControlFlow::Break(()))
                .is_break()
        })
    }

    /// Calls `on_pattern` with the number of each pattern that matches `haystack`, in order.
    #[cfg(feature = "logs")]
    pub(crate) fn matching_patterns(&mut self, haystack: &[u8], mut on_pattern: impl FnMut(usize)) {
        cp1252::with_utf8(self.rules.transcodes, haystack, |haystack, _| {
            for pattern in self.rules.matching(&mut self.cache, haystack, 0) {
                on_pattern(pattern.index());
            }
        });
    }

    /// See [`RuleSet::covered`].
    #[cfg(feature = "logs")]
    pub(crate) fn covered(&mut self, haystack: &[u8]) -> Vec<Range<usize>> {
        cp1252::with_utf8(self.rules.transcodes, haystack, |haystack, stored| {
            let stretches = self.rules.covered(&mut self.cache, haystack).into_iter();
            stretches
                .map(|span| stored(span.start)..stored(span.end))
                .collect()
        })
    }

    /// Calls `on_match` with the span and the pattern of each match in `lines`. An empty match at the start
    /// of a line counts even if the match before ends there, since that one does not touch the line.
    #[cfg(feature = "logs")]
    pub(crate) fn matches_across_lines(
        &mut self,
        lines: &[u8],
        mut on_match: impl FnMut(Range<usize>, PatternId),
    ) {
        let rules = self.rules;
        let cache = &mut *self.cache;
        cp1252::with_utf8(rules.transcodes, lines, |lines, stored| {
            let mut locator =
                Locator::new(rules, cache, lines, empty_matches_in(rules, lines), None);
            while let Some(found) = locator.next(rules, cache, lines) {
                if lines[found.range()].ends_with(b"\n") {
                    locator.forget_last_end();
                }
                on_match(stored(found.start)..stored(found.end), found.pattern);
            }
        });
    }

    /// Whether its haystacks may have several lines.
    #[cfg(feature = "logs")]
    pub(crate) fn is_across_lines(&self) -> bool {
        self.rules.config.syntax.is_across_lines
    }

    /// Calls `on_match` with the span of each match in `line`, which has no ending. The patterns
    /// count as alternatives, and an empty match never splits a character unless Unicode is off.
    pub fn matches(&mut self, line: &[u8], mut on_match: impl FnMut(Range<usize>)) {
        let rules = self.rules;
        let stored_len = line.len();
        let cache = &mut *self.cache;
        cp1252::with_utf8(rules.transcodes, line, |line, stored| {
            let is_as_stored = line.len() == stored_len;
            Locator::new(rules, cache, line, empty_matches_in(rules, line), None).for_each(
                rules,
                cache,
                line,
                |span| {
                    debug_assert!(span.start <= span.end && span.end <= line.len());
                    on_match(if is_as_stored {
                        span
                    } else {
                        stored(span.start)..stored(span.end)
                    });
                },
            );
        });
    }

    /// As [`matches`](Self::matches), with the number of the pattern that matched, and its groups.
    /// Each pattern numbers its own groups from 1.
    pub fn captures(&mut self, line: &[u8], on_match: impl FnMut(usize, &Captures<'_>)) {
        self.captures_among(None, line, on_match);
    }

    /// As [`captures`](Self::captures), as if pattern number `pattern` were the only one.
    pub fn captures_of(
        &mut self,
        pattern: usize,
        line: &[u8],
        mut on_match: impl FnMut(&Captures<'_>),
    ) {
        if pattern < self.rules.config.patterns.len() {
            self.captures_among(Some(pattern), line, |_, captures| on_match(captures));
        }
    }

    fn captures_among(
        &mut self,
        only: Option<usize>,
        line: &[u8],
        mut on_match: impl FnMut(usize, &Captures<'_>),
    ) {
        let rules = self.rules;
        self.slots_of(only, line, |pattern, slots| {
            let captures = Captures {
                slots: std::mem::take(slots),
                ..Captures::new(line, rules.captures(pattern))
            };
            on_match(pattern.index(), &captures);
            *slots = captures.slots;
            ControlFlow::Continue(())
        });
    }

    /// A superset of the matching lines of `text`, if a prefilter can supply one.
    pub(crate) fn candidate_lines(&mut self, text: &[u8]) -> Option<Vec<Range<usize>>> {
        self.rules.candidate_lines(&mut self.cache, text)
    }

    /// Calls `on_match` with each match in `line`, of all patterns or `only` of one, until it
    /// breaks.
    #[inline]
    pub(crate) fn slots_of(
        &mut self,
        only: Option<usize>,
        stored_line: &[u8],
        mut on_match: impl FnMut(PatternId, &mut Slots) -> ControlFlow<()>,
    ) {
        let rules = self.rules;
        let slots = &mut self.lists.slots;
        let cache = &mut *self.cache;
        cp1252::with_utf8(rules.transcodes, stored_line, |line, stored| {
            let mut locator = Locator::new(
                rules,
                cache,
                line,
                empty_matches_in(rules, line),
                only.map(PatternId::new),
            );
            while let Some(found) = locator.next_with_groups(rules, cache, line, slots) {
                if line.len() > stored_line.len() {
                    slots.map(stored);
                }
                debug_assert!(
                    (0..rules.captures(found.pattern).len())
                        .filter_map(|group| slots.get(group))
                        .all(|span| span.start <= span.end && span.end <= stored_line.len())
                );
                if on_match(found.pattern, slots).is_break() {
                    break;
                }
            }
        });
    }
}

#[inline]
fn empty_matches_in(rules: &RuleSet, line: &[u8]) -> EmptyMatches {
    // If the set transcodes lines, `line` is already valid UTF-8.
    let is_utf8 = || rules.config.syntax.unicode && !cp1252::has_invalid_utf8(line);
    if rules.transcodes || rules.can_match_empty && is_utf8() {
        EmptyMatches::AtCharacters
    } else {
        EmptyMatches::Anywhere
    }
}
