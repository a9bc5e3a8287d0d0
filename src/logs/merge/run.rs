//! Runs of entries that are each in order, in memory or in a temporary file, and their merging.

use super::arena::Arena;
use super::piece::{EntryBytes, EntryHeader, Rank, feed_of};
use super::tournament::{Key, Keys, Tournament};
use crate::logs::time::Instant;
use crate::simd::prefetch;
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
/// With no more players, a key has bits left for the time.
const MAX_PLAYERS: usize = 1 << 16;
/// These bytes after a run's next entry are prefetched. The hardware loses track of so many runs.
const PREFETCHED: Range<usize> = 512..704;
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
    /// How many runs were made before it.
    number: u64,
}

impl SortedRun {
    /// The entries that are left in memory.
    fn entries<'a>(&'a self, arena: &'a [u8]) -> Entries<'a> {
        let bytes = match &self.store {
            RunStorage::Buffer(buffer) | RunStorage::File(buffer, ..) => buffer,
            RunStorage::Arena => arena,
        };
        Entries {
            bytes: &bytes[self.left.clone()],
            first_serial: self.first_serial,
        }
    }

    /// Whether more entries follow those in memory.
    fn has_more_blocks(&self) -> bool {
        matches!(self.store, RunStorage::File(_, _, 1..))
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

/// The entries of a run that are in memory.
#[derive(Clone, Copy)]
struct Entries<'a> {
    bytes: &'a [u8],
    first_serial: u64,
}

impl Entries<'_> {
    #[inline(always)]
    fn first(self) -> Option<EntryHeader> {
        let mut header = EntryHeader::read(self.bytes)?;
        header.serial += self.first_serial;
        Some(header)
    }

    /// The entries after the first, whose `header` this is.
    #[inline(always)]
    fn after(self, header: EntryHeader) -> Self {
        let bytes = &self.bytes[EntryHeader::LEN + header.len..];
        Self { bytes, ..self }
    }

    #[inline(always)]
    fn rank(self) -> Rank {
        self.first().map_or(Rank::END, EntryHeader::rank)
    }

    #[inline(always)]
    fn second_rank(self) -> Rank {
        self.first()
            .map_or(Rank::END, |first| self.after(first).rank())
    }
}

/// A run in a tournament.
struct Player<'a> {
    entries: Entries<'a>,
    /// The key of the second entry. It is read a turn early, so that the tournament does not wait for it.
    next_key: Key,
    has_more_blocks: bool,
}

/// Calls `take` with the entries of `runs` in order, until it breaks, the tournament is over, or a run
/// needs its next block.
#[inline]
fn play<B>(
    runs: &mut [SortedRun],
    arena: &[u8],
    keys: Keys,
    take: &mut impl FnMut(EntryHeader, EntryBytes<'_>) -> ControlFlow<B>,
) -> ControlFlow<B> {
    runs.sort_unstable_by_key(|run| run.number);
    let mut tournament = Tournament::new(runs.iter().map(|run| run.entries(arena).rank()), keys);
    let enter = |(index, run)| {
        let entries = SortedRun::entries(run, arena);
        Player {
            entries,
            next_key: keys.of(entries.second_rank(), index),
            has_more_blocks: run.has_more_blocks(),
        }
    };
    let mut players: Vec<_> = runs.iter().enumerate().map(enter).collect();
    let mut flow = Continue(());
    while let Some(index) = tournament.winner() {
        let player = &mut players[index];
        tournament.replace(index, player.next_key);
        let header = player
            .entries
            .first()
            .expect("a run that has ended never wins");
        let rest = player.entries.after(header);
        let bytes = EntryBytes::new(&player.entries.bytes[EntryHeader::LEN..], header.len);
        player.entries = rest;
        player.next_key = keys.of(rest.second_rank(), index);
        if let Some(ahead) = rest.bytes.get(PREFETCHED) {
            prefetch(ahead);
        }
        flow = take(header, bytes);
        if flow.is_break() || rest.bytes.is_empty() && player.has_more_blocks {
            break;
        }
    }
    let lens: Vec<_> = players
        .iter()
        .map(|player| player.entries.bytes.len())
        .collect();
    for (run, len) in runs.iter_mut().zip(lens) {
        run.left.start = run.left.end - len;
    }
    flow
}

/// A run that has entries left, which is ordered by its rank.
struct Waiting {
    rank: Rank,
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
    /// How many runs have been made.
    made: u64,
    /// The highest index of a feed that has had entries.
    last_feed: u64,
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
        self.last_feed = self.last_feed.max(feed_of(first_serial));
        let in_arena = arena_capacity.and_then(|capacity| self.arena.push(&entries, capacity));
        let is_in_arena = in_arena.is_some();
        let run = match in_arena {
            Some(left) => {
                self.spend(entries);
                self.new_run(RunStorage::Arena, left, first_serial)
            }
            None => {
                let left = 0..entries.len();
                self.new_run(RunStorage::Buffer(entries), left, first_serial)
            }
        };
        self.push(run);
        is_in_arena
    }

    fn new_run(&mut self, store: RunStorage, left: Range<usize>, first_serial: u64) -> SortedRun {
        self.made += 1;
        SortedRun {
            store,
            left,
            first_serial,
            number: self.made - 1,
        }
    }

    fn first_rank(&self) -> Rank {
        self.waiting.peek().map_or(Rank::END, |first| first.0.rank)
    }

    fn push(&mut self, run: SortedRun) {
        self.memory += run.memory();
        self.files += usize::from(matches!(run.store, RunStorage::File(..)));
        self.waiting.push(Reverse(Waiting {
            rank: run.entries(self.arena.bytes()).rank(),
            run,
        }));
    }

    /// The first run, if its next entry ranks before `limit`.
    fn pop_before(&mut self, limit: Rank) -> Option<SortedRun> {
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
        mut take: impl FnMut(EntryHeader, EntryBytes<'_>) -> ControlFlow<B>,
    ) -> io::Result<ControlFlow<B>> {
        let limit = Rank::first_at(limit);
        let mut flow = Continue(());
        while flow.is_continue() && self.first_rank() < limit {
            // Pieces of one log mostly follow one another, so few runs have to be compared at a
            // time.
            let count = (2 * self.overlap).clamp(MIN_PLAYERS, MAX_PLAYERS);
            let keys = Keys::new(self.first_rank().time(), limit, count, self.last_feed);
            let mut runs: Vec<_> = std::iter::from_fn(|| self.pop_before(keys.end()))
                .take(count)
                .collect();
            let keys = keys.before(self.first_rank());
            flow = play(&mut runs, self.arena.bytes(), keys, &mut take);
            for run in runs.iter_mut().filter(|run| run.left.is_empty()) {
                run.refill()?;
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
            last_feed: self.last_feed,
            ..Self::default()
        };
        self.memory = 0;
        self.files = 0;
        self.spent.clear();
        for Reverse(Waiting { run, .. }) in std::mem::take(&mut self.waiting) {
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
            bytes.append_to(&mut block);
            Continue(())
        })?;
        if let Break(error) = written {
            return Err(error);
        }
        write(&mut block)?;
        file.rewind()?;
        let mut run = self.new_run(RunStorage::File(Vec::new(), file, blocks), 0..0, 0);
        run.refill()?;
        self.push(run);
        Ok(())
    }
}
