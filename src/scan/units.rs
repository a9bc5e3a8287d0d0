//! Where *units* start. A unit is what is selected as a whole: a line, or a record of lines.

use super::Scanner;
use crate::util::lines::{line_around, line_end};
use memchr::{memchr, memrchr};
use std::ops::Range;

/// Records are looked for in this many bytes first, and then in twice as many each time.
const FIRST_WINDOW: usize = 512;

/// Another rule for where units start, with the same methods as [`Units`]. A text starts with a unit.
pub(crate) trait Framing: std::fmt::Debug + Sync {
    fn next_start(&self, text: &[u8], from: usize, is_all: bool) -> Option<usize>;
    fn last_start(&self, text: &[u8], within: Range<usize>, is_all: bool) -> Option<usize>;

    /// Whether the last unit of the whole lines `text` is known to go on.
    fn is_unfinished(&self, text: &[u8]) -> bool;
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Units<'a> {
    /// Lines that this scanner matches start a record. With `None`, every line is a unit.
    pub(crate) record_start: Option<&'a Scanner>,
    /// If set, it alone says where a text can be cut.
    pub(crate) framing: Option<&'a dyn Framing>,
    /// Longer units are not held.
    pub(crate) max_len: usize,
}

impl Units<'_> {
    pub(crate) const LINES: Self = Self {
        record_start: None,
        framing: None,
        max_len: 256 << 20,
    };
    /// For text that is already in memory.
    #[cfg(feature = "logs")]
    pub(crate) const ENDLESS_LINES: Self = Self {
        max_len: usize::MAX,
        ..Self::LINES
    };

    /// Whether `unit` exceeds `max_len`, not counting its final `\n`.
    pub(super) fn is_too_long(&self, unit: &[u8]) -> bool {
        unit.strip_suffix(b"\n").unwrap_or(unit).len() > self.max_len
    }

    /// Where `scanner` starts a record among the whole lines `text[lines]`. A line that is too long
    /// to be held starts none, since a stream could not tell.
    pub(crate) fn record_starts(
        &self,
        scanner: &Scanner,
        text: &[u8],
        lines: Range<usize>,
    ) -> Vec<usize> {
        let part = &text[lines.clone()];
        let mut searcher = scanner.searcher();
        let held = searcher
            .lines(part)
            .filter(|line| !self.is_too_long(&part[line.clone()]));
        held.map(|line| lines.start + line.start).collect()
    }

    /// The first start of a unit that follows a `\n` at or after `from`. Unless `is_all` says that
    /// the input ends with `text`, an unfinished last line starts no record.
    pub(crate) fn next_start(&self, text: &[u8], from: usize, is_all: bool) -> Option<usize> {
        if let Some(framing) = self.framing {
            return framing.next_start(text, from, is_all);
        }
        let mut start = from + memchr(b'\n', &text[from..])? + 1;
        let Some(scanner) = self.record_start else {
            return Some(start);
        };
        let text = whole_lines(text, is_all);
        let mut window = FIRST_WINDOW;
        while start < text.len() {
            let end = line_end(text, (start + window).min(text.len()));
            if let Some(&first) = self.record_starts(scanner, text, start..end).first() {
                return Some(first);
            }
            start = end;
            window *= 2;
        }
        None
    }

    /// As [`next_start`](Self::next_start), but the last start that follows a `\n` in `within`.
    pub(crate) fn last_start(
        &self,
        text: &[u8],
        within: Range<usize>,
        is_all: bool,
    ) -> Option<usize> {
        if let Some(framing) = self.framing {
            return framing.last_start(text, within, is_all);
        }
        let last = within.start + memrchr(b'\n', &text[within.clone()])? + 1;
        let Some(scanner) = self.record_start else {
            return Some(last);
        };
        let text = whole_lines(text, is_all);
        let mut window = FIRST_WINDOW;
        let first = line_end(text, within.start.min(text.len()));
        let mut end = line_end(text, last.min(text.len()));
        while first < end {
            let start = line_around(text, end.saturating_sub(window))
                .start
                .max(first);
            if let Some(&last) = self.record_starts(scanner, text, start..end).last() {
                return Some(last);
            }
            end = start;
            window *= 2;
        }
        None
    }
}

fn whole_lines(text: &[u8], is_all: bool) -> &[u8] {
    if is_all {
        text
    } else {
        &text[..memrchr(b'\n', text).map_or(0, |end| end + 1)]
    }
}
