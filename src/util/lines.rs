//! Finding the lines of a text.

use memchr::{memchr, memrchr};
use std::ops::Range;

/// What a pattern is applied to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scope {
    /// Each line, without its `\n` or `\r\n`.
    Lines,
    /// The text as a whole.
    Haystack,
}

/// The line of `text` that holds position `at`, with its ending.
#[inline]
pub(crate) fn line_around(text: &[u8], at: usize) -> Range<usize> {
    memrchr(b'\n', &text[..at]).map_or(0, |end| end + 1)..line_end(text, at)
}

/// As [`line_around`], but never starts before `done`, so lines do not overlap even if the text has
/// lost its line ends meanwhile. See "Mapped files" in docs/architecture.md.
#[inline]
pub(crate) fn later_line_around(text: &[u8], done: usize, at: usize) -> Range<usize> {
    let line = line_around(&text[done..], at.saturating_sub(done));
    done + line.start..done + line.end
}

/// The line around each of `positions`, which ascend. The lines never overlap.
pub(crate) fn lines_around(
    text: &[u8],
    positions: &[usize],
) -> impl ExactSizeIterator<Item = Range<usize>> {
    let mut done = 0;
    positions.iter().map(move |&at| {
        let line = later_line_around(text, done, at);
        done = line.end;
        line
    })
}

/// The lines of `text[within]`, with their endings.
#[inline]
pub(crate) fn lines_in(text: &[u8], within: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let text = &text[..within.end];
    let mut start = within.start;
    std::iter::from_fn(move || {
        let line = (start < text.len()).then(|| start..line_end(text, start))?;
        start = line.end;
        Some(line)
    })
}

/// The position after the line that holds position `at`.
#[inline]
pub(crate) fn line_end(text: &[u8], at: usize) -> usize {
    memchr(b'\n', &text[at..]).map_or(text.len(), |end| at + end + 1)
}

/// `line` without its `\n` or `\r\n`.
#[inline]
pub(crate) fn without_ending(line: &[u8]) -> &[u8] {
    match line {
        [content @ .., b'\r', b'\n'] | [content @ .., b'\n'] | content => content,
    }
}

#[cfg(test)]
mod tests {
    use super::lines_around;

    #[test]
    fn lines_do_not_overlap_when_their_ends_are_lost() {
        let lines = |text: &[u8]| lines_around(text, &[1, 3, 7]).collect::<Vec<_>>();
        assert_eq!(lines(b"ab\ncd\nef\n"), [0..3, 3..6, 6..9]);
        assert_eq!(lines(b"ab\n\0\0\0\0\0\0"), [0..3, 3..9, 9..9]);
    }
}
