//! Which lines of a chunk are selected.

use crate::args::Args;
use crate::patterns::Patterns;
use anyhow::Result;
use flatdfa::scan::Scanner;
use memchr::memchr_iter;
use std::ops::Range;

#[derive(Debug)]
pub(crate) struct Query {
    pub(crate) scanner: Scanner,
    pub(crate) invert: bool,
}

impl Query {
    pub(crate) fn new(args: &Args, patterns: &Patterns) -> Result<Self> {
        Ok(Self { scanner: patterns.compile(args)?, invert: args.invert_match })
    }

    /// The selected lines of `text`, with their endings.
    pub(crate) fn select(&self, text: &[u8]) -> Vec<Range<usize>> {
        let mut searcher = self.scanner.searcher();
        let matching = searcher.lines(text);
        if !self.invert {
            return matching.collect();
        }
        let (mut selected, mut from) = (Vec::new(), 0);
        for line in matching.chain(std::iter::once(text.len()..text.len())) {
            selected.extend(lines_in(text, from..line.start));
            from = line.end;
        }
        selected
    }

    /// How many lines [`select`](Self::select) would give.
    pub(crate) fn count(&self, text: &[u8]) -> usize {
        let matching = self.scanner.searcher().count(text);
        let unfinished = usize::from(text.last().is_some_and(|&last| last != b'\n'));
        if self.invert {
            (count_line_ends(text) as usize + unfinished).saturating_sub(matching)
        } else {
            matching
        }
    }
}

pub(crate) fn count_line_ends(text: &[u8]) -> u64 {
    memchr_iter(b'\n', text).count() as u64
}

/// The lines of `text[within]`, with their endings.
pub(crate) fn lines_in(text: &[u8], within: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let mut start = within.start;
    std::iter::from_fn(move || {
        let rest = text.get(start..within.end).filter(|rest| !rest.is_empty())?;
        let end = memchr::memchr(b'\n', rest).map_or(within.end, |end| start + end + 1);
        Some(std::mem::replace(&mut start, end)..end)
    })
}

/// A line's content, and its `\n` or `\r\n` if it has one.
pub(crate) fn split_ending(line: &[u8]) -> (&[u8], &[u8]) {
    line.split_at(match line {
        [.., b'\r', b'\n'] => line.len() - 2,
        [.., b'\n'] => line.len() - 1,
        _ => line.len(),
    })
}
