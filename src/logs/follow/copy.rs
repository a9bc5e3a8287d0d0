//! Recognizing a file as a copy of a followed one, and finding how much of it was already searched.
//!
//! Mistaking another log for a copy loses lines, while missing a copy only repeats them. So a copy
//! needs a rotated [name](super::names), the same first and last bytes as the original, and, if it
//! is short, a sign that the original was rotated.

use super::watch::{FINGERPRINT, Generation, Watch, Watches, name_of};
use super::{Activity, POLL, names};
use crate::logs::buffer::{Buffer, KeepingEnd};
use crate::logs::decode::Decoded;
use crate::logs::log::Body;
use crate::logs::{Encoding, Event, Source};
use std::fs::File;
use std::io::{self, Read, Seek};
use std::ops::ControlFlow::{Break, Continue};
use std::path::Path;
use std::time::{Duration, Instant};

/// A file that may be a copy is taken to be whole once it has been quiet for this long.
const SETTLED: Duration = Duration::from_millis(300);
/// The truncation of the original is awaited until the copy has been quiet for this long.
const TRUNCATION_WITHIN: Duration = Duration::from_secs(2);
/// A file that is never quiet is judged after this long.
const LONGEST_WAIT: Duration = Duration::from_secs(30);

/// What a file may be a copy of.
struct Original {
    read: Generation,
    /// The original was truncated after `read`, or has left its path.
    is_rotated: bool,
}

/// A followed file that has appeared or was rewritten.
pub(super) struct PossibleCopy<'a> {
    pub(super) file: &'a File,
    pub(super) path: &'a Path,
    pub(super) watch: &'a Watch,
    pub(super) encoding: Encoding,
}

impl PossibleCopy<'_> {
    /// If the file is a copy, the offset up to which one of `watches` has searched its original.
    pub(super) fn searched_to(&self, watches: &Watches) -> Option<u64> {
        let is_compressed = names::uncompressed(name_of(self.path)).is_some();
        let mut by_both_ends = None;
        let mut by_head = None;
        for Original { read, is_rotated } in self.wait_for_originals(watches)? {
            let Some((copied, offset)) = self.front(read.len) else {
                continue;
            };
            if copied.len < read.len {
                // Lines that are written between the copying and the truncation are only in the
                // original.
                if is_rotated && read.head.starts_with(&copied.head) {
                    by_head = by_head.max(Some(offset));
                }
            } else if copied.head == read.head
                && copied.last.get() == read.last.get()
                && (is_rotated || is_compressed || read.len >= FINGERPRINT as u64)
            {
                by_both_ends = by_both_ends.max(Some(offset));
            }
        }
        by_both_ends.or(by_head)
    }

    /// Waits until the file seems complete, and returns its [`originals`](Self::originals). `None`
    /// as soon as there are none.
    fn wait_for_originals(&self, watches: &Watches) -> Option<Vec<Original>> {
        let started = Instant::now();
        let mut activity = Activity::new(&self.file.metadata().ok()?);
        loop {
            let originals = self.originals(watches);
            if originals.is_empty() {
                return None;
            }
            activity.update(&self.file.metadata().ok()?);
            let is_rotated = originals.iter().all(|original| original.is_rotated);
            let is_settled = activity.quiet_since.elapsed()
                > if is_rotated {
                    SETTLED
                } else {
                    TRUNCATION_WITHIN
                };
            if is_settled || started.elapsed() > LONGEST_WAIT || self.watch.state().is_given_up {
                return Some(originals);
            }
            // The other files do not wait for this one.
            self.watch.update(|state| state.is_caught_up = true);
            std::thread::sleep(POLL);
        }
    }

    /// The parts read from other files that this file may be a copy of, judging by its name and by
    /// whatever first bytes it has.
    fn originals(&self, watches: &Watches) -> Vec<Original> {
        let mut originals = Vec::new();
        for watch in watches
            .all()
            .iter()
            .filter(|watch| !std::ptr::eq(&***watch, self.watch))
        {
            let state = watch.state();
            if state
                .names
                .iter()
                .any(|name| names::is_rotated(name_of(self.path), name))
            {
                originals.push(Original {
                    read: state.generation.clone(),
                    is_rotated: state.is_retired,
                });
                originals.extend(state.truncated.iter().map(|read| Original {
                    read: read.clone(),
                    is_rotated: true,
                }));
            }
        }
        if originals.is_empty() {
            return originals;
        }
        let head = self
            .front(FINGERPRINT as u64)
            .map(|(front, _)| front.head)
            .unwrap_or_default();
        originals.retain(|Original { read, .. }| {
            read.len > 0 && read.head.iter().zip(&head).all(|(a, b)| a == b)
        });
        originals
    }

    /// The fingerprint of the file's first `len` unpacked bytes, and the offset at which they end.
    fn front(&self, len: u64) -> Option<(Generation, u64)> {
        with_text(from_start(self.file)?, Encoding::NONE, |bytes, _| {
            let mut noting = Noting {
                reader: bytes.take(len),
                read: Generation::default(),
            };
            let offset = end_offset(&mut noting, self.encoding)?;
            (noting.read.len > 0).then_some((noting.read, offset))
        })?
    }
}

pub(super) fn from_start(mut file: &File) -> Option<&File> {
    file.rewind().ok().map(|()| file)
}

/// The offset of the end of the log `stored`. It need not be the stored length: offsets in UTF-16,
/// for example, count decoded text.
pub(super) fn end_offset(stored: impl Read + Send, encoding: Encoding) -> Option<u64> {
    const CUT_SHORT: &[u8] = "\u{fffd}".as_bytes();

    with_text(stored, encoding, |decoded, base| {
        let drifts = decoded.drifts.clone();
        let mut text = KeepingEnd::new(Buffer::new(decoded), CUT_SHORT.len());
        let len = io::copy(&mut text, &mut io::sink()).ok()?;
        // A final U+FFFD may be a character that was cut short, which has not been searched.
        let excess = if text.end() == Some(CUT_SHORT) {
            CUT_SHORT.len() as u64
        } else {
            0
        };
        Some(
            drifts
                .of_chunk(base, len..len)
                .before(0)
                .saturating_sub(excess),
        )
    })?
}

/// Calls `read` with the text of `stored` and the offset of its start, unless it is an archive.
pub(super) fn with_text<R>(
    stored: impl Read + Send,
    encoding: Encoding,
    mut read: impl FnMut(Decoded<'_>, u64) -> R,
) -> Option<R> {
    let mut result = None;
    _ = Source::reader(stored).encoding(encoding).open(|event| {
        let Event::Found(log) = event else {
            return Continue(());
        };
        if let (false, Body::Stream(decoded)) = (log.is_member(), log.body) {
            result = Some(read(decoded, log.base));
        }
        Break(())
    });
    result
}

/// Passes on what it reads, and takes its fingerprint.
struct Noting<R> {
    reader: R,
    read: Generation,
}

impl<R: Read> Read for Noting<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.reader.read(out)?;
        self.read.push(&out[..len]);
        Ok(len)
    }
}
