//! An input as chunks of whole lines, and the parallel pass over them.

use super::Scanner;
use super::cut::{Cutter, RawChunk, ReaderPieces, Repeated, slice_pieces};
use super::numbers::count_line_ends;
use super::order::{Outlet, in_order, lock};
use super::relay::{Relay, Turn};
use super::units::Units;
use std::io::{self, Read};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Mutex;

/// Large enough that the lanes' prefetching gets going, small enough to stay in a core's caches.
const SLICE_CHUNK: usize = 1 << 20;
/// What has just been copied in should still be in the second-level cache when it is searched.
const READER_CHUNK: usize = 256 << 10;
/// Larger chunks gain nothing, and the data kept about a chunk's lines can be many times its size.
const MAX_CHUNK: usize = 16 << 20;

enum Bytes<'a> {
    Slice(&'a [u8]),
    Reader(Box<dyn Read + Send + 'a>),
    /// The number of bytes and of line ends in a line or record that was too long to be held.
    #[cfg(feature = "logs")]
    PassedOver(u64, u64),
}

/// A raw chunk, and where it lies in the input.
struct Located<'a> {
    piece: RawChunk<'a>,
    offset: u64,
    repeated_lines: u64,
}

/// An input, and how it is to be cut and shared among threads. None of that changes a result.
pub struct Chunks<'a> {
    bytes: Bytes<'a>,
    cutter: Cutter<'a>,
    threads: Option<usize>,
}

/// Whole lines of an input, or a note that one was too long to be held.
#[derive(Clone, Copy, Debug)]
pub struct Chunk<'a> {
    text: &'a [u8],
    offset: u64,
    bytes_passed_over: u64,
    lines_passed_over: u64,
    #[cfg_attr(
        not(feature = "logs"),
        expect(dead_code, reason = "only followed logs pause")
    )]
    repeated_lines: u64,
}

impl<'a> Chunk<'a> {
    /// The lines, with their endings. Empty if the chunk was passed over.
    pub fn text(&self) -> &'a [u8] {
        self.text
    }

    /// Where the chunk starts in the input.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// The length of the over-long line that this chunk stands for, or zero.
    pub fn bytes_passed_over(&self) -> u64 {
        self.bytes_passed_over
    }

    /// How many line ends those bytes held.
    pub fn lines_passed_over(&self) -> u64 {
        self.lines_passed_over
    }

    /// How many lines at the start of this chunk repeat the end of the chunk before. See
    /// [`Pause`](super::cut::Pause).
    #[cfg(feature = "logs")]
    pub(crate) fn repeated_lines(&self) -> u64 {
        self.repeated_lines
    }

    /// How many line ends the chunk has, including any that were passed over.
    pub(crate) fn line_ends(&self) -> u64 {
        count_line_ends(self.text) + self.lines_passed_over()
    }
}

impl<'a> Chunks<'a> {
    fn new(bytes: Bytes<'a>, size: usize) -> Self {
        Self {
            bytes,
            cutter: Cutter {
                size,
                units: Units::LINES,
            },
            threads: None,
        }
    }

    /// Text in memory, which is not copied.
    pub fn of_slice(text: &'a [u8]) -> Self {
        Self::new(Bytes::Slice(text), SLICE_CHUNK)
    }

    /// Whatever `reader` gives. Lines are searched as they arrive, and one thread reads while the
    /// others search. So with several threads, a scan that breaks off waits for a read in progress.
    pub fn of_reader(reader: impl Read + Send + 'a) -> Self {
        Self::new(Bytes::Reader(Box::new(reader)), READER_CHUNK)
    }

    /// An input of one chunk, which stands for an over-long line or record with this many `bytes`
    /// and `line_ends`.
    #[cfg(feature = "logs")]
    pub(crate) fn of_passed_over(bytes: u64, line_ends: u64) -> Self {
        Self::new(Bytes::PassedOver(bytes, line_ends), READER_CHUNK)
    }

    /// A file. It is read, not mapped, so it may safely shrink meanwhile.
    ///
    /// # Errors
    ///
    /// If the file cannot be opened.
    pub fn of_file(path: impl AsRef<Path>) -> io::Result<Self> {
        std::fs::File::open(path).map(Self::of_reader)
    }

    /// About how many bytes a chunk has. The default is 1 MiB for a slice and 256 KiB otherwise.
    /// The size is capped at 16 MiB.
    #[must_use]
    pub fn size(mut self, bytes: usize) -> Self {
        self.cutter.size = bytes.clamp(1, MAX_CHUNK);
        self
    }

    /// Lines longer than this are passed over and reported. The default is 256 MiB.
    #[must_use]
    pub fn max_line_size(mut self, bytes: usize) -> Self {
        self.cutter.units.max_len = bytes;
        self
    }

    /// Keeps records whole: a chunk starts only at a line that `start` matches, and the limit on
    /// the size of a line applies to each record. In a stream, a record is held until the next
    /// starts.
    #[must_use]
    pub fn records(mut self, start: &'a Scanner) -> Self {
        self.cutter.units.record_start = Some(start);
        self
    }

    #[cfg(feature = "logs")]
    pub(crate) fn units(mut self, units: Units<'a>) -> Self {
        self.cutter.units = units;
        self
    }

    /// How many threads take part, the caller's included. The default is the size of the current
    /// rayon pool, from which the others come.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Does `work` on the chunks in parallel, and passes the results to `emit` in order, until it
    /// breaks.
    ///
    /// This is advanced: most callers want [`Scanner::scan`], or `Query::process` in `logs`.
    ///
    /// `work` can reach `state` through its [`Turn`], one chunk after another, to learn such things
    /// as its first line's number. It must not itself wait for rayon tasks. However slow `emit` is,
    /// only a few megabytes wait for it. A panic in either function reaches the caller.
    ///
    /// # Errors
    ///
    /// If reading fails. All whole lines before that have been processed.
    pub fn process<S: Send, T: Send>(
        self,
        state: &mut S,
        work: impl Fn(Chunk<'_>, Turn<'_, '_, S>) -> T + Sync,
        emit: impl FnMut(T) -> ControlFlow<()> + Send,
    ) -> io::Result<()> {
        let work_and_send =
            |chunk: Chunk<'_>, turn: Turn<'_, '_, S>, outlet: &Outlet<'_, '_, T>| {
                // Nothing is known of the result's size, so the chunk's stands in for it.
                _ = outlet.send(work(chunk, turn), chunk.text.len());
            };
        self.process_into(state, work_and_send, emit)
    }

    /// As [`process`](Self::process), where `work` sends any number of results, each with its size.
    pub(crate) fn process_into<S: Send, T: Send>(
        self,
        state: &mut S,
        work: impl Fn(Chunk<'_>, Turn<'_, '_, S>, &Outlet<'_, '_, T>) + Sync,
        emit: impl FnMut(T) -> ControlFlow<()> + Send,
    ) -> io::Result<()> {
        let relay = Relay::new(state);
        let spare_buffers = Mutex::new(Vec::new());
        let run = |pieces: &mut (dyn Iterator<Item = (RawChunk<'_>, Repeated)> + Send),
                   most_threads: usize| {
            let placed = pieces.scan(0, |end, (piece, repeated)| {
                let offset = *end - repeated.bytes as u64;
                *end = offset + piece.len();
                Some(Located {
                    piece,
                    offset,
                    repeated_lines: repeated.lines,
                })
            });
            let threads = if most_threads > 1 {
                self.threads.unwrap_or_else(rayon::current_num_threads)
            } else {
                1
            };
            let work = |(located, turn): (Located<'_>, _), outlet: &Outlet<'_, '_, T>| {
                let Located {
                    piece,
                    offset,
                    repeated_lines,
                } = located;
                let mut chunk = Chunk {
                    text: &[],
                    offset,
                    bytes_passed_over: 0,
                    lines_passed_over: 0,
                    repeated_lines,
                };
                match piece {
                    RawChunk::Borrowed(text) => chunk.text = text,
                    RawChunk::Buffered(ref buffer, len) => chunk.text = &buffer[..len],
                    RawChunk::PassedOver { bytes, lines } => {
                        chunk.bytes_passed_over = bytes;
                        chunk.lines_passed_over = lines;
                    }
                }
                work(chunk, turn, outlet);
                if let RawChunk::Buffered(buffer, _) = piece
                    && buffer.len() / 4 <= self.cutter.size.max(READER_CHUNK)
                {
                    lock(&spare_buffers).push(buffer);
                }
            };
            in_order(
                placed.zip((0..).map(|number| relay.turn(number))),
                threads.min(most_threads),
                work,
                emit,
            );
        };
        match self.bytes {
            Bytes::Slice(text) => {
                let mut pieces =
                    slice_pieces(text, self.cutter).map(|piece| (piece, Repeated::default()));
                run(&mut pieces, text.len().div_ceil(self.cutter.size));
            }
            #[cfg(feature = "logs")]
            Bytes::PassedOver(bytes, lines) => {
                run(
                    &mut std::iter::once((
                        RawChunk::PassedOver { bytes, lines },
                        Repeated::default(),
                    )),
                    1,
                );
            }
            Bytes::Reader(reader) => {
                let mut pieces = ReaderPieces::new(reader, self.cutter, &spare_buffers);
                run(&mut pieces, usize::MAX);
                return pieces.error.map_or(Ok(()), Err);
            }
        }
        Ok(())
    }
}

impl std::fmt::Debug for Chunks<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Chunks")
            .field("size", &self.cutter.size)
            .field("threads", &self.threads)
            .finish_non_exhaustive()
    }
}
