//! Cutting a slice or a reader into pieces that hold whole units: lines, or records of lines.
//!
//! A piece has as many units as fit in the wanted size, or else one. Only such a single unit can
//! be longer than the limit, and if it is, its piece has a length but no text.

use super::Scanner;
use super::order::lock;
use crate::plan::lines::{line_end, without_ending};
use memchr::{memchr, memchr_iter, memrchr};
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Mutex;

/// Where units start, and how large pieces and units may be.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rule<'a> {
    pub(super) size: usize,
    pub(super) max_unit: usize,
    /// Lines that match start a record. Without it, every line is a unit.
    pub(super) record_start: Option<&'a Scanner>,
}

impl Rule<'_> {
    /// Whether a unit starts at `at`, the start of a line. Until that line is whole, it may not be known.
    fn starts_unit(&self, text: &[u8], at: usize, is_all: bool) -> bool {
        self.record_start.is_none_or(|scanner| {
            let line = &text[at..line_end(text, at)];
            (is_all || line.ends_with(b"\n"))
                && !self.is_too_long(line)
                && scanner.searcher().is_match(without_ending(line))
        })
    }

    /// The first start of a unit after position `from`.
    fn next_start(&self, text: &[u8], from: usize, is_all: bool) -> Option<usize> {
        memchr_iter(b'\n', &text[from..])
            .map(|end| from + end + 1)
            .find(|&at| self.starts_unit(text, at, is_all))
    }

    /// The last start of a unit that follows a `\n` in `within`.
    fn last_start(&self, text: &[u8], within: Range<usize>, is_all: bool) -> Option<usize> {
        let starts = memchr_iter(b'\n', &text[within.clone()]).rev().map(|end| within.start + end + 1);
        starts.into_iter().find(|&at| self.starts_unit(text, at, is_all))
    }

    /// The final `\n` does not count.
    fn is_too_long(&self, unit: &[u8]) -> bool {
        unit.strip_suffix(b"\n").unwrap_or(unit).len() > self.max_unit
    }

    /// Decides the front of `text`, which starts with a unit. Nothing before `searched` starts another.
    fn cut(&self, text: &[u8], searched: usize, is_all: bool) -> Option<Cut> {
        let size = self.size.min(self.max_unit).clamp(1, text.len());
        if text.len() == size && is_all {
            return Some(Cut::Text(size));
        }
        if let Some(end) = self.last_start(text, searched.min(size)..size, is_all) {
            return Some(Cut::Text(end));
        }
        let end = self.next_start(text, searched.max(size), is_all).or(is_all.then_some(text.len()))?;
        Some(if self.is_too_long(&text[..end]) { Cut::TooLong(end) } else { Cut::Text(end) })
    }
}

/// What the front of a text is, and how long.
enum Cut {
    Text(usize),
    TooLong(usize),
}

pub(super) enum Content<'a> {
    Borrowed(&'a [u8]),
    /// The front of a buffer that is to be given back.
    Buffered(Vec<u8>, usize),
    PassedOver {
        bytes: u64,
        lines: u64,
    },
}

impl Content<'_> {
    fn passed_over(text: &[u8]) -> Self {
        Self::PassedOver { bytes: text.len() as u64, lines: memchr_iter(b'\n', text).count() as u64 }
    }

    /// How much of the input this is.
    pub(super) fn len(&self) -> u64 {
        match *self {
            Self::Borrowed(text) => text.len() as u64,
            Self::Buffered(_, len) => len as u64,
            Self::PassedOver { bytes, .. } => bytes,
        }
    }
}

pub(super) fn slice_pieces<'a>(mut text: &'a [u8], rule: Rule<'a>) -> impl Iterator<Item = Content<'a>> {
    std::iter::from_fn(move || {
        let cut = if text.is_empty() { None } else { rule.cut(text, 0, true) }?;
        let (Cut::Text(len) | Cut::TooLong(len)) = cut;
        let piece = text.split_off(..len)?;
        Some(if matches!(cut, Cut::Text(_)) { Content::Borrowed(piece) } else { Content::passed_over(piece) })
    })
}

/// Cuts what a reader gives as soon as it has a whole unit, so that a live pipe is never held back.
pub(super) struct ReaderPieces<'a, R> {
    reader: R,
    rule: Rule<'a>,
    spare_buffers: &'a Mutex<Vec<Vec<u8>>>,
    /// What was read beyond the last piece.
    rest: Vec<u8>,
    ended: bool,
    pub(super) error: Option<io::Error>,
}

impl<'a, R: Read> ReaderPieces<'a, R> {
    pub(super) fn new(reader: R, rule: Rule<'a>, spare_buffers: &'a Mutex<Vec<Vec<u8>>>) -> Self {
        Self { reader, rule, spare_buffers, rest: Vec::new(), ended: false, error: None }
    }

    /// Reads once, after the first `len` bytes of `buffer`, and gives the new length.
    fn read(&mut self, buffer: &mut Vec<u8>, len: usize) -> usize {
        /// For when less than this is missing from a piece, or a long unit is being completed.
        const MIN_READ: usize = 64 << 10;
        let size = self.rule.size.max(1);
        let end = len + size.saturating_sub(len).max(size.min(MIN_READ));
        if buffer.is_empty() {
            *buffer = vec![0; end];
        }
        buffer.resize(buffer.len().max(end), 0);
        loop {
            match self.reader.read(&mut buffer[len..end]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => self.error = Some(error),
                Ok(0) => {}
                Ok(read) => return len + read,
            }
            self.ended = true;
            // After an error the last line may be only part of one, and could match where the whole would not.
            return if self.error.is_some() {
                memrchr(b'\n', &buffer[..len]).map_or(0, |end| end + 1)
            } else {
                len
            };
        }
    }

    /// Reads to the end of the over-long unit at the front of `buffer`, keeping only its size.
    fn pass_over(&mut self, buffer: &mut Vec<u8>, mut len: usize) -> Content<'a> {
        let (mut bytes, mut lines) = (0, 0);
        loop {
            let text = &buffer[..len];
            let end = self.rule.next_start(text, 0, self.ended).or(self.ended.then_some(len));
            // An unfinished line may yet start a record, so it is kept, with the `\n` before it.
            let kept = || memrchr(b'\n', text).filter(|&last| !self.rule.is_too_long(&text[last + 1..]));
            let done = end.or_else(kept).unwrap_or(len);
            bytes += done as u64;
            lines += memchr_iter(b'\n', &text[..done]).count() as u64;
            if end.is_some() {
                self.rest.extend_from_slice(&text[done..]);
                return Content::PassedOver { bytes, lines };
            }
            buffer.copy_within(done..len, 0);
            len = self.read_line(buffer, len - done);
        }
    }

    /// Reads until there is a new `\n`, no more input, or more than the limit without one.
    fn read_line(&mut self, buffer: &mut Vec<u8>, from: usize) -> usize {
        let mut len = from;
        loop {
            let before = len;
            len = self.read(buffer, len);
            if self.ended || len - from > self.rule.max_unit || memchr(b'\n', &buffer[before..len]).is_some()
            {
                return len;
            }
        }
    }
}

impl<'a, R: Read> Iterator for ReaderPieces<'a, R> {
    type Item = Content<'a>;

    fn next(&mut self) -> Option<Content<'a>> {
        let mut buffer = lock(self.spare_buffers).pop().unwrap_or_default();
        let mut len = self.rest.len();
        buffer.resize(buffer.len().max(len), 0);
        buffer[..len].copy_from_slice(&self.rest);
        self.rest.clear();
        let mut searched = 0;
        loop {
            let text = &buffer[..len];
            let cut = if text.is_empty() { None } else { self.rule.cut(text, searched.min(len), self.ended) };
            if let Some(Cut::Text(end) | Cut::TooLong(end)) = cut {
                self.rest.extend_from_slice(&text[end..]);
                return Some(if matches!(cut, Some(Cut::Text(_))) {
                    Content::Buffered(buffer, end)
                } else {
                    Content::passed_over(&text[..end])
                });
            } else if self.ended {
                return None;
            }
            // The last line is unfinished, and may or may not belong to this unit.
            searched = memrchr(b'\n', text).unwrap_or(0);
            if self.rule.is_too_long(&text[..searched])
                || self.rule.is_too_long(&text[(searched + 1).min(len)..])
            {
                return Some(self.pass_over(&mut buffer, len));
            }
            len = self.read_line(&mut buffer, len);
        }
    }
}
