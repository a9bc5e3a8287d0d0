//! Runs of entries that are each in order, in memory or in a temporary file, and their merging.

use super::arena::Arena;
use super::piece::EntryHeader;
use super::tournament::Tournament;
use crate::logs::time::Instant;
use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::Range;
use std::path::Path;

/// A run in a file is written and read in blocks of about this many bytes, each preceded by its
/// length.
const BLOCK: usize = 256 << 10;
/// A tournament takes at least this many runs, if that many have entries to give out.
const MIN_PLAYERS: usize = 16;
/// The most buffers that are kept for reuse.
const MAX_SPENT: usize = 32;

/// Where the entries of a run are.
enum RunStorage {
    Buffer(Vec<u8>),
    Arena,
    /// A buffer with the current block, the file, and the number of blocks left in it.
    File(Vec<u8>, File, usize),
}

/// Entries in order.
struct SortedRun {
    store: RunStorage,
    /// The entries that are left, as a range of the buffer or the arena.
    left: Range<usize>,
    /// Added to the serial number of each entry.
    first_serial: u64,
}

impl SortedRun {
    /// The rank of a run that has no entry left.
    const ENDED: u128 = u128::MAX;

    /// The header of the next entry, and all the bytes after that header.
    #[inline]
    fn next<'a>(&'a self, arena: &'a [u8]) -> Option<(EntryHeader, &'a [u8])> {
        let entries = match &self.store {
            RunStorage::Buffer(buffer) | RunStorage::File(buffer, ..) => &buffer[self.left.clone()],
            RunStorage::Arena => &arena[self.left.clone()],
        };
        let header = EntryHeader::read(entries)?;
        Some((
            EntryHeader {
                serial: self.first_serial + header.serial,
                ..header
            },
            &entries[EntryHeader::LEN..],
        ))
    }

    #[inline]
    fn rank(&self, arena: &[u8]) -> u128 {
        self.next(arena)
            .map_or(Self::ENDED, |(header, _)| header.rank())
    }

    /// The bytes that the run counts against the memory limit. The arena is counted as a whole, and
    /// runs in files are too few for their buffers to matter.
    fn memory(&self) -> usize {
        size_of::<Waiting>()
            + if let RunStorage::Buffer(buffer) = &self.store {
                buffer.capacity()
            } else {
                0
            }
    }

    /// Reads the next block, if the run is in a file and has one left.
    #[cold]
    fn refill(&mut self) -> io::Result<()> {
        let RunStorage::File(buffer, file, blocks @ 1..) = &mut self.store else {
            return Ok(());
        };
        let mut len = [0; size_of::<usize>()];
        file.read_exact(&mut len)?;
        buffer.resize(usize::from_ne_bytes(len), 0);
        file.read_exact(buffer)?;
        *blocks -= 1;
        self.left = 0..buffer.len();
        Ok(())
    }
}

/// A run that has entries left, which is ordered by its rank.
struct Waiting {
    rank: u128,
    run: SortedRun,
}

impl PartialEq for Waiting {
    fn eq(&self, other: &Self) -> bool {
        self.rank == other.rank
    }
}

impl Eq for Waiting {}

impl PartialOrd for Waiting {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Waiting {
    fn cmp(&self, other: &Self) -> Ordering {
        self.rank.cmp(&other.rank)
    }
}

/// Runs, by the ranks of their next entries.
#[derive(Default)]
pub(super) struct Runs {
    waiting: BinaryHeap<Reverse<Waiting>>,
    arena: Arena,
    /// How many runs of the last tournament had entries left after it.
    overlap: usize,
    /// The sum of [`SortedRun::memory`].
    memory: usize,
    /// How many runs are in files.
    files: usize,
    spent: Vec<Vec<u8>>,
}

impl Runs {
    pub(super) fn memory(&self) -> usize {
        self.memory + self.arena.len()
    }

    pub(super) fn files(&self) -> usize {
        self.files
    }

    /// Adds the run of `entries`. Given an `arena_capacity`, they are copied into the arena if it
    /// has room. Returns whether they were.
    pub(super) fn add(
        &mut self,
        entries: Vec<u8>,
        first_serial: u64,
        arena_capacity: Option<usize>,
    ) -> bool {
        if entries.is_empty() {
            return false;
        }
        let run = match arena_capacity.and_then(|capacity| self.arena.push(&entries, capacity)) {
            Some(left) => {
                self.spend(entries);
                SortedRun {
                    store: RunStorage::Arena,
                    left,
                    first_serial,
                }
            }
            None => SortedRun {
                left: 0..entries.len(),
                store: RunStorage::Buffer(entries),
                first_serial,
            },
        };
        let is_in_arena = matches!(run.store, RunStorage::Arena);
        self.push(run);
        is_in_arena
    }

    fn push(&mut self, run: SortedRun) {
        self.memory += run.memory();
        self.files += usize::from(matches!(run.store, RunStorage::File(..)));
        self.waiting.push(Reverse(Waiting {
            rank: run.rank(self.arena.bytes()),
            run,
        }));
    }

    /// The first run, if its next entry ranks before `limit`.
    fn pop_before(&mut self, limit: u128) -> Option<SortedRun> {
        let Reverse(Waiting { run, .. }) = PeekMut::pop(
            self.waiting
                .peek_mut()
                .filter(|first| first.0.rank < limit)?,
        );
        self.memory -= run.memory();
        self.files -= usize::from(matches!(run.store, RunStorage::File(..)));
        Some(run)
    }

    fn spend(&mut self, buffer: Vec<u8>) {
        if self.spent.len() < MAX_SPENT {
            self.spent.push(buffer);
        }
    }

    /// Buffers that are needed no more.
    pub(super) fn take_spent(&mut self) -> impl Iterator<Item = Vec<u8>> {
        self.spent.drain(..)
    }

    /// Calls `take` with each entry that is earlier than `limit`, in order, until it breaks.
    #[inline]
    pub(super) fn drain<B>(
        &mut self,
        limit: Instant,
        mut take: impl FnMut(EntryHeader, &[u8]) -> ControlFlow<B>,
    ) -> io::Result<ControlFlow<B>> {
        let limit = EntryHeader {
            time: limit,
            serial: 0,
            len: 0,
        }
        .rank();
        let mut flow = Continue(());
        while flow.is_continue() {
            // Pieces of one log mostly follow one another, so few runs have to be compared at a
            // time.
            let count = (2 * self.overlap).max(MIN_PLAYERS);
            let mut runs: Vec<_> = std::iter::from_fn(|| self.pop_before(limit))
                .take(count)
                .collect();
            if runs.is_empty() {
                break;
            }
            let end = self
                .waiting
                .peek()
                .map_or(limit, |next| next.0.rank.min(limit));
            let arena = self.arena.bytes();
            let mut tournament = Tournament::new(runs.iter().map(|run| run.rank(arena)).collect());
            while flow.is_continue()
                && let Some(index) = tournament.winner_before(end)
            {
                let run = &mut runs[index];
                let (header, rest) = run.next(arena).expect("a run that has ended ranks last");
                flow = take(header, &rest[..header.len]);
                run.left.start += EntryHeader::LEN + header.len;
                if run.left.is_empty() {
                    run.refill()?;
                }
                tournament.replace_winner(run.rank(arena));
            }
            self.overlap = runs.iter().filter(|run| !run.left.is_empty()).count();
            for run in runs {
                match run.store {
                    _ if !run.left.is_empty() => self.push(run),
                    RunStorage::Buffer(buffer) => self.spend(buffer),
                    RunStorage::Arena => self.arena.release(),
                    RunStorage::File(..) => {}
                }
            }
        }
        Ok(flow)
    }

    /// Merges the runs in memory into one run in a new file in `folder`. With `takes_files`, it
    /// merges the runs in files too.
    ///
    /// The file has no name, so no other user can open it, and it is gone when the program ends,
    /// however that ends.
    pub(super) fn spill(&mut self, folder: &Path, takes_files: bool) -> io::Result<()> {
        let mut file = tempfile::tempfile_in(folder)?;
        let mut spilled = Self {
            arena: std::mem::take(&mut self.arena),
            ..Self::default()
        };
        for Reverse(Waiting { run, .. }) in std::mem::take(self).waiting {
            let stays = !takes_files && matches!(run.store, RunStorage::File(..));
            if stays {
                self.push(run)
            } else {
                spilled.push(run)
            }
        }
        let mut blocks = 0;
        let mut write = |block: &mut Vec<u8>| {
            file.write_all(&block.len().to_ne_bytes())?;
            file.write_all(block)?;
            block.clear();
            blocks += 1;
            Ok(())
        };
        let mut block = Vec::new();
        let written = spilled.drain(Instant::END, |header, bytes| {
            if block.len() >= BLOCK {
                write(&mut block).map_or_else(Break, Continue)?;
            }
            header.write(&mut block);
            block.extend_from_slice(bytes);
            Continue(())
        })?;
        if let Break(error) = written {
            return Err(error);
        }
        write(&mut block)?;
        file.rewind()?;
        let mut run = SortedRun {
            store: RunStorage::File(Vec::new(), file, blocks),
            left: 0..0,
            first_serial: 0,
        };
        run.refill()?;
        self.push(run);
        Ok(())
    }
}
