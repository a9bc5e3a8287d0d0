//! Output of a worker, with the time of each stretch of it.
//!
//! A piece is a series of *entries*: an [`EntryHeader`], and bytes that have one time and go into
//! the timeline together. It has the same form in memory and in a temporary file.

use crate::logs::time::Instant;
use crate::logs::{Batch, Excerpt};

/// The low bits of a serial number, which count within one feed. The feed's index is above them.
pub(super) const SERIAL_BITS: u32 = 40;
/// Most entries have no more bytes than this.
const USUAL_ENTRY: usize = 192;

/// What stands before the bytes of an entry.
#[derive(Clone, Copy, Debug)]
pub(super) struct EntryHeader {
    pub(super) time: Instant,
    /// Orders entries with equal times as they would come without a merge. It rises by one from
    /// each entry of a log to the next, and by more across a gap.
    pub(super) serial: u64,
    /// The number of bytes after the header.
    pub(super) len: usize,
}

impl EntryHeader {
    /// The size of a header in bytes: three numbers of 64 bits.
    pub(super) const LEN: usize = 24;

    /// The header that `entries` start with, or `None` at their end.
    #[inline]
    pub(super) fn read(entries: &[u8]) -> Option<Self> {
        let [time, serial, len] = entries.as_chunks().0.first_chunk()?.map(u64::from_ne_bytes);
        Some(Self {
            time: Instant::from_bits(time),
            serial,
            len: len as usize,
        })
    }

    #[inline]
    pub(super) fn write(self, out: &mut Vec<u8>) {
        out.extend_from_slice(
            [self.time.to_bits(), self.serial, self.len as u64]
                .map(u64::to_ne_bytes)
                .as_flattened(),
        );
    }

    #[inline]
    pub(super) fn rank(self) -> Rank {
        Rank::new(self.time, self.serial)
    }
}

/// What entries are sorted by: their time, and then their serial number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank(u128);

impl Rank {
    /// After every entry.
    pub(super) const END: Self = Self(u128::MAX);

    #[inline]
    fn new(time: Instant, serial: u64) -> Self {
        Self(u128::from(time.to_bits()) << 64 | u128::from(serial))
    }

    /// The least rank with this `time`.
    pub(super) fn first_at(time: Instant) -> Self {
        Self::new(time, 0)
    }

    #[inline]
    pub(super) fn time(self) -> Instant {
        Instant::from_bits((self.0 >> 64) as u64)
    }

    #[inline]
    pub(super) fn serial(self) -> u64 {
        self.0 as u64
    }
}

/// The index of the feed whose entry has this `serial` number in a timeline.
#[inline]
pub(super) fn feed_of(serial: u64) -> u64 {
    serial >> SERIAL_BITS
}

/// The bytes of an entry.
#[derive(Clone, Copy, Debug)]
pub struct EntryBytes<'a> {
    /// They are the front of this.
    with_rest: &'a [u8],
    len: usize,
}

impl<'a> EntryBytes<'a> {
    #[inline(always)]
    pub(super) fn new(with_rest: &'a [u8], len: usize) -> Self {
        Self { with_rest, len }
    }

    pub(super) fn as_slice(self) -> &'a [u8] {
        &self.with_rest[..self.len]
    }

    /// Appends them to `out`. A short entry is copied with a fixed length and then cut, since a copy
    /// of the true length branches on that, which is unpredictable.
    #[inline(always)]
    pub fn append_to(self, out: &mut Vec<u8>) {
        match self.with_rest.first_chunk::<USUAL_ENTRY>() {
            Some(front) if self.len <= USUAL_ENTRY => {
                let end = out.len() + self.len;
                out.extend_from_slice(front);
                out.truncate(end);
            }
            _ => out.extend_from_slice(self.as_slice()),
        }
    }
}

/// Some output for one log, in order of time.
#[derive(Debug)]
pub struct Piece {
    /// The entries, whose serial numbers count from the start of the piece.
    pub(super) entries: Vec<u8>,
    /// The serial number that would come next.
    pub(super) serials: u64,
    /// The time of the last entry.
    pub(super) latest: Option<Instant>,
    /// Its first bytes do not follow the last of the piece before it.
    pub(super) follows_gap: bool,
    /// No later piece of its log has an earlier time.
    pub(super) floor: Option<Instant>,
}

impl Piece {
    /// About how many bytes it takes.
    pub fn memory(&self) -> usize {
        size_of::<Self>() + self.entries.capacity()
    }

    /// Whether it has no lines.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Marks this as the first piece of its log that has any lines.
    pub fn open_log(&mut self) {
        self.follows_gap = true;
    }

    /// Withdraws the promise that no earlier time follows, since the feed goes on with other logs.
    pub fn forget_floor(&mut self) {
        self.floor = None;
    }
}

fn sorted(entries: &[u8]) -> Vec<u8> {
    let mut order = Vec::new();
    let mut rest = entries;
    while let Some(header) = EntryHeader::read(rest) {
        let (entry, after) = rest.split_at(EntryHeader::LEN + header.len);
        order.push((header.rank(), entry));
        rest = after;
    }
    order.sort_unstable_by_key(|&(rank, _)| rank);
    let mut sorted = Vec::with_capacity(entries.len());
    for (_, entry) in order {
        sorted.extend_from_slice(entry);
    }
    sorted
}

/// Makes pieces of what a worker writes for one [`Batch`], by writing headers between the lines.
#[derive(Debug, Default)]
pub struct PieceWriter {
    /// The time of the entry that is being written, and where its bytes start.
    open: Option<(Instant, usize)>,
    serials: u64,
    latest: Option<Instant>,
    is_out_of_order: bool,
    floor: Option<Instant>,
}

impl PieceWriter {
    /// A writer for `batch` that has written nothing.
    pub fn new(batch: &Batch<'_>) -> Self {
        Self {
            floor: batch.floor,
            ..Self::default()
        }
    }

    /// The most bytes that headers add to the selected lines of `batch`.
    pub fn room_for(batch: &Batch<'_>) -> usize {
        batch.selection.units.len() * EntryHeader::LEN
    }

    /// Marks what is appended to `out` from now on as belonging to `excerpt`.
    #[inline]
    pub fn start(&mut self, excerpt: &Excerpt<'_>, out: &mut Vec<u8>) {
        self.start_at(excerpt.place_in_time(), excerpt.follows_gap(), out);
    }

    #[inline]
    pub(super) fn start_at(&mut self, time: Instant, follows_gap: bool, out: &mut Vec<u8>) {
        if !follows_gap && self.open.is_some_and(|(open, _)| open == time) {
            return;
        }
        self.close(out);
        let serial = self.serials + u64::from(follows_gap);
        EntryHeader {
            time,
            serial,
            len: 0,
        }
        .write(out);
        self.open = Some((time, out.len()));
        self.serials = serial + 1;
        self.is_out_of_order |= Some(time) < self.latest;
        self.latest = self.latest.max(Some(time));
    }

    /// Fills in the length of the entry that `out` ends in, which is the last number of its header.
    #[inline]
    fn close(&self, out: &mut [u8]) {
        if let Some((_, start)) = self.open {
            let len = (out.len() - start) as u64;
            out[start - size_of::<u64>()..start].copy_from_slice(&len.to_ne_bytes());
        }
    }

    /// The piece of `written`. More of the last excerpt may follow in `next`.
    pub fn cut(&mut self, written: Vec<u8>, next: &mut Vec<u8>) -> Piece {
        let done = std::mem::replace(
            self,
            Self {
                floor: self.floor,
                ..Self::default()
            },
        );
        if let Some((time, _)) = done.open {
            self.start_at(time, false, next);
        }
        Piece {
            floor: None,
            ..done.finish(written)
        }
    }

    /// The last piece of the batch.
    pub fn finish(self, mut written: Vec<u8>) -> Piece {
        self.close(&mut written);
        let entries = if self.is_out_of_order {
            sorted(&written)
        } else {
            written
        };
        Piece {
            entries,
            serials: self.serials,
            latest: self.latest,
            follows_gap: false,
            floor: self.floor,
        }
    }
}
