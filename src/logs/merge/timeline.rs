//! An exact sort by time in bounded memory, which can give out its earliest entries before the
//! input ends.

use super::FeedOrder;
use super::piece::{EntryBytes, Piece, SERIAL_BITS};
use super::run::Runs;
use crate::logs::time::Instant;
use crate::tuning::{CodePath, Tuning};
use std::io;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

/// Pieces go to the arena once more than `max_memory / ARENA_FROM` bytes are held.
const ARENA_FROM: usize = 128;
/// When there are this many temporary files, the next spill merges them into one.
const MAX_FILES: usize = 128;

/// The index of a feed, in the order of their opening.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct FeedId(usize);

struct Feed {
    pace: Option<FeedOrder>,
    /// No later entry of this feed has an earlier time.
    floor: Instant,
    next_serial: u64,
}

pub(super) struct Timeline {
    feeds: Vec<Feed>,
    runs: Runs,
    /// The serial number of the last entry that was given out.
    last_serial: Option<u64>,
    /// The latest time among the entries added since [`take_latest`](Self::take_latest).
    latest: Instant,
    max_memory: usize,
    folder: PathBuf,
    tuning: Tuning,
}

impl Timeline {
    /// A timeline that holds up to `max_memory` bytes, and puts its temporary files in `folder`.
    pub(super) fn with_limit(max_memory: usize, folder: PathBuf, tuning: Tuning) -> Self {
        Self {
            feeds: Vec::new(),
            runs: Runs::default(),
            last_serial: None,
            latest: Instant::FIRST,
            max_memory,
            folder,
            tuning,
        }
    }

    /// How many more bytes it can hold before it needs a file.
    pub(super) fn room(&self) -> usize {
        self.max_memory.saturating_sub(self.runs.memory())
    }

    pub(super) fn folder(&self) -> &Path {
        &self.folder
    }

    /// The latest time among the entries that were added since the last call.
    pub(super) fn take_latest(&mut self) -> Instant {
        std::mem::replace(&mut self.latest, Instant::FIRST)
    }

    pub(super) fn take_spent(&mut self) -> impl Iterator<Item = Vec<u8>> {
        self.runs.take_spent()
    }

    #[cfg(test)]
    pub(super) fn runs(&self) -> &Runs {
        &self.runs
    }

    /// Without a `pace`, the feed can bring any time until it is closed.
    pub(super) fn open(&mut self, pace: Option<FeedOrder>) -> FeedId {
        if matches!(pace, Some(FeedOrder::Lateness(_))) {
            self.tuning.enter(CodePath::MergeStreams);
        }
        let index = self.feeds.len();
        self.feeds.push(Feed {
            pace,
            floor: Instant::FIRST,
            next_serial: (index as u64) << SERIAL_BITS,
        });
        FeedId(index)
    }

    pub(super) fn close(&mut self, feed: FeedId) {
        self.feeds[feed.0].floor = Instant::END;
    }

    pub(super) fn floor_of(&self, feed: FeedId) -> Instant {
        self.feeds[feed.0].floor
    }

    /// The earliest time that any entry yet to come can have.
    pub(super) fn floor(&self) -> Instant {
        self.feeds
            .iter()
            .map(|feed| feed.floor)
            .min()
            .unwrap_or(Instant::END)
    }

    pub(super) fn add(&mut self, feed: FeedId, piece: Piece) -> io::Result<()> {
        let feed = &mut self.feeds[feed.0];
        let first_serial = feed.next_serial + u64::from(piece.follows_gap);
        feed.next_serial = first_serial + piece.serials;
        let floor = match feed.pace {
            Some(FeedOrder::Sorted) => piece.floor,
            Some(FeedOrder::Lateness(lateness)) => {
                piece.latest.map(|latest| latest.minus(lateness))
            }
            None => None,
        };
        feed.floor = feed.floor.max(floor.unwrap_or(Instant::FIRST));
        self.latest = self.latest.max(piece.latest.unwrap_or(Instant::FIRST));
        // Few pieces do not repay a huge page, and those of a stream are soon given out.
        let is_held_long = feed.pace.is_none() && self.runs.memory() > self.max_memory / ARENA_FROM;
        let wants_arena = is_held_long && self.tuning.allows(CodePath::MergeArena);
        let arena_capacity = wants_arena.then_some(self.max_memory);
        if self.runs.add(piece.entries, first_serial, arena_capacity) {
            self.tuning.enter(CodePath::MergeArena);
        }
        if self.runs.memory() > self.max_memory {
            self.runs
                .spill(&self.folder, self.runs.files() >= MAX_FILES)?;
        }
        Ok(())
    }

    /// Calls `take` with the bytes of each entry that is earlier than `limit`, in order, and with
    /// whether they follow a gap.
    #[inline]
    pub(super) fn drain(
        &mut self,
        limit: Instant,
        mut take: impl FnMut(EntryBytes<'_>, bool) -> ControlFlow<()>,
    ) -> io::Result<ControlFlow<()>> {
        self.runs.drain(limit, |header, bytes| {
            let follows_gap = self
                .last_serial
                .replace(header.serial)
                .is_some_and(|last| last + 1 != header.serial);
            take(bytes, follows_gap)
        })
    }
}
