//! Searching text in memory, on one thread.

use super::Scanner;
use crate::bytes::Captures;
use crate::legacy::{self, Repaired};
use crate::plan::lines::line_around;
use crate::plan::{Cache, Split, Successive};
use crate::pool::Guard;
use crate::regex::groups::{Resolver, Slots};
use std::ops::Range;

#[derive(Debug)]
pub(crate) struct Scratch {
    pub(crate) selector: Cache,
    locator: Option<Cache>,
    resolver: Resolver,
    slots: Slots,
    repaired: Repaired,
    selected: Vec<usize>,
}

impl Scratch {
    pub(super) fn new(scanner: &Scanner) -> Self {
        Self {
            selector: scanner.selector.new_cache(),
            locator: None,
            resolver: Resolver::default(),
            slots: Slots::default(),
            repaired: Repaired::default(),
            selected: Vec::new(),
        }
    }
}

/// A [`Scanner`] together with one thread's caches. Getting one is cheap.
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
    pub(super) scanner: &'s Scanner,
    pub(crate) scratch: Guard<'s, Scratch>,
}

impl Searcher<'_> {
    fn select(&mut self, text: &[u8]) -> &[usize] {
        let Scratch { selector, selected, .. } = &mut *self.scratch;
        selected.clear();
        self.scanner.selector.select_lines(selector, text, selected);
        selected
    }

    /// The number of matching lines in `text`.
    pub fn count(&mut self, text: &[u8]) -> usize {
        self.select(text).len()
    }

    /// The matching lines of `text`, each with its ending.
    pub fn lines<'a>(&'a mut self, text: &'a [u8]) -> impl ExactSizeIterator<Item = Range<usize>> + 'a {
        self.select(text).iter().map(|&at| line_around(text, at))
    }

    /// Whether `line`, which has no ending, matches.
    pub fn is_match(&mut self, line: &[u8]) -> bool {
        self.scanner.selector.matches_line(&mut self.scratch.selector, line)
    }

    /// Calls `on_match` with the span of each match in `line`, which has no ending. The patterns
    /// count as alternatives, and an empty match never splits a character unless Unicode is off.
    pub fn matches(&mut self, line: &[u8], mut on_match: impl FnMut(Range<usize>)) {
        self.locate(line, false, |_, found, _| on_match(found));
    }

    /// As [`matches`](Self::matches), with the number of the pattern that matched, and its groups.
    /// Each pattern numbers its own groups from 1.
    pub fn captures(&mut self, line: &[u8], mut on_match: impl FnMut(usize, &Captures<'_>)) {
        let groups = &self.scanner.groups;
        self.locate(line, true, |pattern, _, slots| {
            let captures = Captures { slots: std::mem::take(slots), ..Captures::new(line, &groups[pattern]) };
            on_match(pattern, &captures);
            *slots = captures.slots;
        });
    }

    fn locate(
        &mut self,
        line: &[u8],
        with_groups: bool,
        mut on_match: impl FnMut(usize, Range<usize>, &mut Slots),
    ) {
        let program = self.scanner.locator();
        let Scratch { locator, resolver, slots, repaired, .. } = &mut *self.scratch;
        let cache = locator.get_or_insert_with(|| program.new_cache());
        let is_repaired = program.repairs && legacy::needs_repair(line);
        if is_repaired {
            repaired.fill(line);
        }
        let haystack = if is_repaired { repaired.text() } else { line };
        let stored = |at| if is_repaired { repaired.stored_position(at) } else { at };
        let whole_characters = self.scanner.recipe.syntax.unicode
            && program.can_match_empty()
            && !legacy::needs_repair(haystack);
        let mut matches =
            Successive::new(0, if whole_characters { Split::Characters } else { Split::Anywhere });
        cache.enter_haystack();
        while let Some(found) = matches.next(program, cache, haystack) {
            if with_groups {
                resolver.resolve(
                    program,
                    &self.scanner.groups[found.pattern.index()],
                    haystack,
                    found,
                    slots,
                );
                slots.map(stored);
            }
            on_match(found.pattern.index(), stored(found.start)..stored(found.end), slots);
        }
    }
}
