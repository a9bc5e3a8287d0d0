//! Cutting a slice or a reader into pieces that hold whole units: lines, or records of lines.
//!
//! A piece has as many units as fit in the wanted size, or else one. Only such a single unit can
//! be longer than the limit, and if it is, its piece has a length but no text.

use super::numbers::count_line_ends;
use super::order::lock;
use super::units::{Framing, Units};
use memchr::{memchr, memrchr};
use std::io::{self, Read};
use std::sync::Mutex;

/// Cuts pieces of about `size` bytes between `units`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cutter<'a> {
    pub(super) size: usize,
    pub(super) units: Units<'a>,
}

impl Cutter<'_> {
    /// Where the first piece of `text` ends, or `None` if more input is needed. `text` starts with
    /// a unit, and no other starts before `searched`. `is_all` says that the input ends with
    /// `text`.
    fn cut(&self, text: &[u8], searched: usize, is_all: bool) -> Option<Cut> {
        let size = self.size.min(self.units.max_len).clamp(1, text.len());
        if text.len() == size && is_all {
            return Some(Cut::Text(size));
        }
        if let Some(end) = self
            .units
            .last_start(text, searched.min(size)..size, is_all)
        {
            return Some(Cut::Text(end));
        }
        let end = self
            .units
            .next_start(text, searched.max(size), is_all)
            .or(is_all.then_some(text.len()))?;
        debug_assert!((1..=text.len()).contains(&end));
        Some(if self.units.is_too_long(&text[..end]) {
            Cut::TooLong(end)
        } else {
            Cut::Text(end)
        })
    }
}

/// The kind and the length of the first piece of a text.
enum Cut {
    Text(usize),
    TooLong(usize),
}

pub(super) enum RawChunk<'a> {
    Borrowed(&'a [u8]),
    /// A buffer to be reused afterwards, and the length of the text at its front.
    Buffered(Vec<u8>, usize),
    PassedOver {
        bytes: u64,
        lines: u64,
    },
}

impl RawChunk<'_> {
    fn passed_over(text: &[u8]) -> Self {
        Self::PassedOver {
            bytes: text.len() as u64,
            lines: count_line_ends(text),
        }
    }

    /// How many bytes of the input the piece stands for.
    pub(super) fn len(&self) -> u64 {
        match *self {
            Self::Borrowed(text) => text.len() as u64,
            Self::Buffered(_, len) => len as u64,
            Self::PassedOver { bytes, .. } => bytes,
        }
    }
}

pub(super) fn slice_pieces<'a>(
    mut text: &'a [u8],
    cutter: Cutter<'a>,
) -> impl Iterator<Item = RawChunk<'a>> {
    std::iter::from_fn(move || {
        if text.is_empty() {
            return None;
        }
        let cut = cutter.cut(text, 0, true)?;
        let (Cut::Text(len) | Cut::TooLong(len)) = cut;
        let piece = text.split_off(..len)?;
        Some(if matches!(cut, Cut::Text(_)) {
            RawChunk::Borrowed(piece)
        } else {
            RawChunk::passed_over(piece)
        })
    })
}

/// The error by which a reader says that it has no data for now, and can be read again. The record
/// that is being held back is then yielded as a piece. If that record grows later, the next piece
/// repeats it.
#[derive(Debug, thiserror::Error)]
#[error("the input is quiet")]
pub(crate) struct Pause;

/// The front of a piece that was the end of the piece before.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Repeated {
    pub(super) bytes: usize,
    pub(super) lines: u64,
}

/// Cuts what a reader gives as soon as it has a whole unit, so that a live pipe is never held back.
pub(super) struct ReaderPieces<'a, R> {
    reader: R,
    cutter: Cutter<'a>,
    spare_buffers: &'a Mutex<Vec<Vec<u8>>>,
    /// What was read beyond the last piece.
    rest: Vec<u8>,
    /// The front of `rest` that was already yielded at a [`Pause`].
    given: Repeated,
    /// The pauses since data was last read. A held record is yielded after `pauses_needed` of them,
    /// which doubles while one record keeps growing, so that it is not repeated too often.
    pauses: u32,
    pauses_needed: u32,
    ended: bool,
    pub(super) error: Option<io::Error>,
}

impl<'a, R: Read> ReaderPieces<'a, R> {
    pub(super) fn new(
        reader: R,
        cutter: Cutter<'a>,
        spare_buffers: &'a Mutex<Vec<Vec<u8>>>,
    ) -> Self {
        Self {
            reader,
            cutter,
            spare_buffers,
            rest: Vec::new(),
            given: Repeated::default(),
            pauses: 0,
            pauses_needed: 1,
            ended: false,
            error: None,
        }
    }

    /// Reads once, after the first `len` bytes of `buffer`, and gives the new length.
    fn read(&mut self, buffer: &mut Vec<u8>, len: usize) -> usize {
        /// The smallest read, used when a piece is nearly full or a long unit is being completed.
        const MIN_READ: usize = 64 << 10;
        let size = self.cutter.size.max(1);
        let end = len + size.saturating_sub(len).max(size.min(MIN_READ));
        if buffer.is_empty() {
            *buffer = vec![0; end];
        }
        buffer.resize(buffer.len().max(end), 0);
        loop {
            match self.reader.read(&mut buffer[len..end]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) if error.get_ref().is_some_and(|cause| cause.is::<Pause>()) => {
                    self.pauses = self.pauses.saturating_add(1);
                    return len;
                }
                Err(error) => self.error = Some(error),
                Ok(0) => {}
                Ok(read) => {
                    self.pauses = 0;
                    return len + read;
                }
            }
            self.ended = true;
            // After an error the last line may be only part of one, and could match where the whole
            // would not.
            return if self.error.is_some() {
                memrchr(b'\n', &buffer[..len]).map_or(0, |end| end + 1)
            } else {
                len
            };
        }
    }

    /// Reads to the end of the over-long unit at the front of `buffer`, keeping only its size.
    fn pass_over(&mut self, buffer: &mut Vec<u8>, mut len: usize) -> RawChunk<'a> {
        let mut bytes = 0;
        let mut lines = 0;
        loop {
            let text = &buffer[..len];
            let end = self
                .cutter
                .units
                .next_start(text, 0, self.ended)
                .or(self.ended.then_some(len));
            // An unfinished line may yet start a record, so it is kept, with the `\n` before it.
            let kept = || {
                memrchr(b'\n', text)
                    .filter(|&last| !self.cutter.units.is_too_long(&text[last + 1..]))
            };
            let done = end.or_else(kept).unwrap_or(len);
            bytes += done as u64;
            lines += count_line_ends(&text[..done]);
            if end.is_some() {
                self.rest.extend_from_slice(&text[done..]);
                return RawChunk::PassedOver { bytes, lines };
            }
            buffer.copy_within(done..len, 0);
            len = self.read_line(buffer, len - done);
        }
    }

    /// Reads until there is a new `\n`, no more input, a pause, or more than the limit without one.
    fn read_line(&mut self, buffer: &mut Vec<u8>, from: usize) -> usize {
        let mut len = from;
        loop {
            let before = len;
            len = self.read(buffer, len);
            if self.ended
                || self.pauses > 0
                || len - from > self.cutter.units.max_len
                || memchr(b'\n', &buffer[before..len]).is_some()
            {
                return len;
            }
        }
    }
}

impl<'a, R: Read> Iterator for ReaderPieces<'a, R> {
    type Item = (RawChunk<'a>, Repeated);

    fn next(&mut self) -> Option<Self::Item> {
        let mut buffer = lock(self.spare_buffers).pop().unwrap_or_default();
        let mut len = self.rest.len();
        buffer.resize(buffer.len().max(len), 0);
        buffer[..len].copy_from_slice(&self.rest);
        self.rest.clear();
        let mut searched = 0;
        loop {
            if self.is_given_whole(&buffer[..len]) {
                let given = self.take_given().bytes;
                buffer.copy_within(given..len, 0);
                len -= given;
                searched = 0;
            }
            let text = &buffer[..len];
            let cut = if text.is_empty() {
                None
            } else {
                self.cutter.cut(text, searched.min(len), self.ended)
            };
            if let Some(Cut::Text(end) | Cut::TooLong(end)) = cut {
                self.rest.extend_from_slice(&text[end..]);
                let is_text = matches!(cut, Some(Cut::Text(_)));
                let piece = if is_text {
                    RawChunk::Buffered(buffer, end)
                } else {
                    RawChunk::passed_over(&text[..end])
                };
                return Some((piece, self.take_given()));
            } else if self.ended {
                return None;
            }
            // The last line is unfinished, and may or may not belong to this unit.
            let last_end = memrchr(b'\n', text);
            searched = last_end.unwrap_or(0);
            if self.cutter.units.is_too_long(&text[..searched])
                || self
                    .cutter
                    .units
                    .is_too_long(&text[(searched + 1).min(len)..])
            {
                return Some((self.pass_over(&mut buffer, len), self.take_given()));
            }
            let whole = last_end.map_or(0, |end| end + 1);
            let is_unfinished = |framing: &dyn Framing| framing.is_unfinished(&text[..whole]);
            if self.pauses >= self.pauses_needed
                && whole > self.given.bytes
                && !self.cutter.units.framing.is_some_and(is_unfinished)
            {
                self.rest.extend_from_slice(text);
                self.pauses_needed = if self.given.bytes > 0 {
                    self.pauses_needed.saturating_mul(2)
                } else {
                    1
                };
                let given = Repeated {
                    bytes: whole,
                    lines: count_line_ends(&text[..whole]),
                };
                return Some((
                    RawChunk::Buffered(buffer, whole),
                    std::mem::replace(&mut self.given, given),
                ));
            }
            len = self.read_line(&mut buffer, len);
        }
    }
}

impl<R> ReaderPieces<'_, R> {
    /// Whether the record at the front of `text`, which was yielded at a pause, has turned out to
    /// be complete.
    fn is_given_whole(&self, text: &[u8]) -> bool {
        let given = self.given.bytes;
        given > 0
            && (self.ended && text.len() == given
                || self.cutter.units.next_start(text, given - 1, self.ended) == Some(given))
    }

    fn take_given(&mut self) -> Repeated {
        self.pauses_needed = 1;
        std::mem::take(&mut self.given)
    }
}
