//! Runs of entries that are each in order, in memory or in a temporary file, and their merging.

use super::piece::{Entry, Key, Piece};
use crate::logs::time::Instant;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::ops::ControlFlow::{self, Break, Continue};
use std::path::Path;

/// A run in a file is written and read in pieces of about so many bytes.
const BLOCK: usize = 256 << 10;
/// A number in a file has so many bytes, and an entry three numbers.
const WORD: usize = 8;

/// Entries in order, of which at least one is left.
struct Run {
    piece: Piece,
    next: usize,
    /// Where the pieces after that one are, and how many.
    file: Option<(File, usize)>,
}

impl Run {
    /// Moves past an entry, and gives the key of the next.
    #[inline]
    fn advance(&mut self) -> io::Result<Option<Key>> {
        self.next += 1;
        if self.next == self.piece.entries.len() {
            let Some((file, left @ 1..)) = &mut self.file else { return Ok(None) };
            read_piece(file, &mut self.piece)?;
            *left -= 1;
            self.next = 0;
        }
        Ok(Some(self.piece.entries[self.next].key))
    }
}

fn write_piece(file: &mut File, piece: &Piece) -> io::Result<()> {
    let words =
        piece.entries.iter().flat_map(|entry| [entry.key.time.to_bits(), entry.key.serial, entry.end as u64]);
    let words = [piece.entries.len() as u64].into_iter().chain(words);
    file.write_all(words.map(u64::to_ne_bytes).collect::<Vec<_>>().as_flattened())?;
    file.write_all(&piece.bytes)
}

#[cold]
fn read_piece(file: &mut File, piece: &mut Piece) -> io::Result<()> {
    let mut count = [0; WORD];
    file.read_exact(&mut count)?;
    let mut words = vec![[[0; WORD]; 3]; u64::from_ne_bytes(count) as usize];
    file.read_exact(words.as_flattened_mut().as_flattened_mut())?;
    piece.entries.clear();
    piece.entries.extend(words.iter().map(|words| {
        let [time, serial, end] = words.map(u64::from_ne_bytes);
        Entry { key: Key { time: Instant::from_bits(time), serial }, end: end as usize }
    }));
    piece.bytes.resize(piece.entries.last().map_or(0, |last| last.end), 0);
    file.read_exact(&mut piece.bytes)
}

/// A [`Key`] as one number, which compares without a branch.
#[inline]
fn rank(key: Key) -> u128 {
    u128::from(key.time.to_bits()) << 64 | u128::from(key.serial)
}

/// Runs, by the keys of their next entries.
#[derive(Default)]
pub(super) struct Runs {
    /// Each with its index among `runs`.
    heap: BinaryHeap<Reverse<(u128, usize)>>,
    runs: Vec<Option<Run>>,
    vacant: Vec<usize>,
    /// The bytes that those take which have no file.
    memory: usize,
}

impl Runs {
    pub(super) fn memory(&self) -> usize {
        self.memory
    }

    /// How many have a file.
    pub(super) fn files(&self) -> usize {
        self.runs.iter().flatten().filter(|run| run.file.is_some()).count()
    }

    pub(super) fn add(&mut self, piece: Piece) {
        if !piece.is_empty() {
            self.push(Run { piece, next: 0, file: None });
        }
    }

    fn push(&mut self, run: Run) {
        let index = self.vacant.pop().unwrap_or(self.runs.len());
        self.heap.push(Reverse((rank(run.piece.entries[run.next].key), index)));
        self.memory += if run.file.is_none() { run.piece.memory() } else { 0 };
        match self.runs.get_mut(index) {
            Some(slot) => *slot = Some(run),
            None => self.runs.push(Some(run)),
        }
    }

    /// Calls `take` with each entry that is earlier than `limit`, in order, until it breaks.
    #[inline]
    pub(super) fn drain<B>(
        &mut self,
        limit: Instant,
        mut take: impl FnMut(Key, &[u8]) -> ControlFlow<B>,
    ) -> io::Result<ControlFlow<B>> {
        let limit = rank(Key { time: limit, serial: 0 });
        while let Some(mut top) = self.heap.peek_mut().filter(|top| top.0.0 < limit) {
            let index = top.0.1;
            let run = self.runs[index].as_mut().expect("the heap has only runs that are left");
            let flow = take(run.piece.entries[run.next].key, run.piece.bytes_of(run.next));
            match run.advance()? {
                Some(key) => top.0.0 = rank(key),
                None => {
                    self.memory -= if run.file.is_none() { run.piece.memory() } else { 0 };
                    self.runs[index] = None;
                    self.vacant.push(index);
                    PeekMut::pop(top);
                }
            }
            if flow.is_break() {
                return Ok(flow);
            }
        }
        Ok(Continue(()))
    }

    /// Makes one run in a new file in `folder` of those in memory, or of all.
    ///
    /// The file has no name, so no other user can open it, and it is gone when the program ends, however that ends.
    pub(super) fn spill(&mut self, folder: &Path, takes_files: bool) -> io::Result<()> {
        let mut file = tempfile::tempfile_in(folder)?;
        let mut spilled = Self::default();
        for run in std::mem::take(self).runs.into_iter().flatten() {
            if takes_files || run.file.is_none() { spilled.push(run) } else { self.push(run) }
        }
        let mut block = Piece::default();
        let mut blocks = 0;
        let written = spilled.drain(Instant::END, |key, bytes| {
            if block.bytes.len() + block.entries.len() * size_of::<Entry>() >= BLOCK {
                write_piece(&mut file, &block).map_or_else(Break, Continue)?;
                block.bytes.clear();
                block.entries.clear();
                blocks += 1;
            }
            block.push(key, bytes);
            Continue(())
        })?;
        if let Break(error) = written {
            return Err(error);
        }
        write_piece(&mut file, &block)?;
        file.rewind()?;
        let mut piece = Piece::default();
        read_piece(&mut file, &mut piece)?;
        self.push(Run { piece, next: 0, file: Some((file, blocks)) });
        Ok(())
    }
}
