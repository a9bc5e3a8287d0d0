//! Output of a worker, with the time of each stretch of it.

use crate::logs::time::Instant;
use crate::logs::{Batch, Excerpt};

/// The place of some bytes in a timeline: by time, and then as they would come without a merge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Key {
    pub(super) time: Instant,
    /// It is one more than that of the bytes before them in their log, and more than that after a gap.
    pub(super) serial: u64,
}

/// Bytes that have one time, and that go into the timeline together.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub(super) key: Key,
    /// In the bytes of its piece. It starts where the entry before it ends.
    pub(super) end: usize,
}

/// Some output for one log, in order of time.
#[derive(Debug, Default)]
pub struct Piece {
    pub(super) bytes: Vec<u8>,
    /// Their serial numbers count from 0, until the piece is added to a timeline.
    pub(super) entries: Vec<Entry>,
    /// The serial number that would come next.
    pub(super) serials: u64,
    /// Its first bytes do not follow the last of the piece before it.
    pub(super) follows_gap: bool,
    /// No later piece of its log has an earlier time.
    pub(super) floor: Option<Instant>,
}

impl Piece {
    /// About how many bytes it takes.
    pub fn memory(&self) -> usize {
        size_of::<Self>() + self.bytes.capacity() + self.entries.capacity() * size_of::<Entry>()
    }

    /// Whether it has no lines.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Says that it is the first of its log that has any lines.
    pub fn open_log(&mut self) {
        self.follows_gap = true;
    }

    /// Says that its feed goes on with other logs, whose times may be earlier.
    pub fn forget_floor(&mut self) {
        self.floor = None;
    }

    /// The bytes of the entry with this `index`.
    #[inline]
    pub(super) fn bytes_of(&self, index: usize) -> &[u8] {
        let start = index.checked_sub(1).map_or(0, |before| self.entries[before].end);
        &self.bytes[start..self.entries[index].end]
    }

    #[inline]
    pub(super) fn push(&mut self, key: Key, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
        self.entries.push(Entry { key, end: self.bytes.len() });
    }

    fn sorted(self) -> Self {
        if self.entries.is_sorted_by_key(|entry| entry.key.time) {
            return self;
        }
        let mut order: Vec<_> = self.entries.iter().map(|entry| entry.key).zip(0..).collect();
        order.sort_unstable();
        let bytes = Vec::with_capacity(self.bytes.len());
        let mut sorted = Self { bytes, entries: Vec::with_capacity(order.len()), ..self };
        for (key, index) in order {
            sorted.push(key, self.bytes_of(index));
        }
        sorted
    }
}

/// Notes which times the bytes have that a worker writes for one [`Batch`].
#[derive(Debug, Default)]
pub struct Marker {
    /// The end of the last is not known yet.
    entries: Vec<Entry>,
    floor: Option<Instant>,
}

impl Marker {
    /// One that has noted nothing.
    pub fn new(batch: &Batch<'_>) -> Self {
        Self { entries: Vec::with_capacity(batch.selection.units.len()), floor: batch.floor }
    }

    /// The bytes from `position` on are those of `excerpt`.
    #[inline]
    pub fn start(&mut self, excerpt: &Excerpt<'_>, position: usize) {
        self.start_at(excerpt.place_in_time(), excerpt.follows_gap(), position);
    }

    #[inline]
    pub(super) fn start_at(&mut self, time: Instant, follows_gap: bool, position: usize) {
        let serial = match self.entries.last_mut() {
            Some(last) if last.key.time == time && !follows_gap => return,
            Some(last) => {
                last.end = position;
                last.key.serial + 1
            }
            None => 0,
        };
        self.entries
            .push(Entry { key: Key { time, serial: serial + u64::from(follows_gap) }, end: position });
    }

    /// The piece of `bytes`. More of the last excerpt may follow, from the position 0 on.
    pub fn cut(&mut self, bytes: Vec<u8>) -> Piece {
        let last = self.entries.last().map(|last| last.key);
        let mut entries = std::mem::take(&mut self.entries);
        if let Some(last) = entries.last_mut() {
            last.end = bytes.len();
        }
        if let Some(last) = last {
            self.start_at(last.time, false, 0);
        }
        let serials = last.map_or(0, |last| last.serial + 1);
        Piece { bytes, entries, serials, follows_gap: false, floor: None }.sorted()
    }

    /// The last piece of the batch.
    pub fn finish(mut self, bytes: Vec<u8>) -> Piece {
        Piece { floor: self.floor, ..self.cut(bytes) }
    }
}
