//! Searching text in memory, on one thread.

use super::Scanner;
use crate::plan::lines::line_around;
use crate::plan::{Cache, Split, Successive};
use crate::pool::Guard;
use std::ops::Range;

#[derive(Debug)]
pub(crate) struct Scratch {
    pub(crate) selector: Cache,
    locator: Option<Cache>,
    selected: Vec<usize>,
}

impl Scratch {
    pub(super) fn new(scanner: &Scanner) -> Self {
        Self { selector: scanner.selector.new_cache(), locator: None, selected: Vec::new() }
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

    /// Calls `on_match` with the span of each match in `line`, which has no ending.
    pub fn matches(&mut self, line: &[u8], mut on_match: impl FnMut(Range<usize>)) {
        let program = self.scanner.locator();
        let cache = self.scratch.locator.get_or_insert_with(|| program.new_cache());
        cache.enter_haystack();
        let mut matches = Successive::new(0, Split::Anywhere);
        while let Some(found) = matches.next(program, cache, line) {
            on_match(found.range());
        }
    }
}
