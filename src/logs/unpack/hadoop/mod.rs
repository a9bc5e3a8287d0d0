//! Hadoop's framing of Snappy and LZ4, as its `BlockCompressorStream` writes `.snappy` and `.lz4`
//! files.
//!
//! A block is the length of its text, and then chunks until that much text has come. A chunk is its
//! own length and raw Snappy or LZ4 data. Lengths are four bytes, big-endian. There is no magic
//! number, checksum or mark at the end, so a file that is cut between two blocks looks whole.

mod probe;

pub(super) use probe::guess;

use super::codec::{Decoding, Fault};
use crate::logs::buffer::Buffer;
use std::io::Read;
use std::ops::Range;

/// A chunk and its text are each held whole. Hadoop's default for the text is 256 KiB.
const MAX_CHUNK: usize = 64 << 20;
/// The size of a length.
const WORD: usize = 4;
/// No byte of LZ4 data stands for more text than this, and none of Snappy data for as much.
const MAX_RATIO: usize = 255;

/// What the chunks are compressed with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::logs) enum Compression {
    Snappy,
    Lz4,
}

/// The length that `bytes` start with.
fn length(bytes: &[u8]) -> Option<usize> {
    bytes
        .first_chunk()
        .map(|&word| u32::from_be_bytes(word) as usize)
}

fn too_large() -> Fault {
    Fault::Unsupported(format!(
        "has a block that exceeds the limit of {} MiB",
        MAX_CHUNK >> 20
    ))
}

pub(super) struct Decoder {
    compression: Compression,
    /// How much text the current block has in chunks that are yet to be read.
    block_left: usize,
    text: Vec<u8>,
    /// The part of `text` that has not been given out.
    unread: Range<usize>,
}

impl Decoder {
    pub(super) fn new(compression: Compression) -> Self {
        Self {
            compression,
            block_left: 0,
            text: Vec::new(),
            unread: 0..0,
        }
    }

    /// Gives text, and waits for a whole chunk if it has none.
    pub(super) fn step(&mut self, input: &mut Buffer<'_>, out: &mut [u8]) -> Decoding {
        while self.unread.is_empty() {
            if self.block_left == 0 {
                let Some(len) = length(input.peek(WORD)) else {
                    return Decoding::of_blocks(0, Ok(input.held().iter().all(|&byte| byte == 0)));
                };
                input.consume(WORD);
                self.block_left = len;
                continue;
            }
            match self.read_chunk(input) {
                Ok(Some(len)) => {
                    self.block_left -= len;
                    self.unread = 0..len;
                }
                Ok(None) => return Decoding::of_blocks(0, Ok(false)),
                Err(fault) => return Decoding::of_blocks(0, Err(fault)),
            }
        }
        let written = (&self.text[self.unread.clone()]).read(out).unwrap_or(0);
        self.unread.start += written;
        Decoding::of_blocks(written, Ok(false))
    }

    /// Decodes the next chunk into `text`, and gives the length of that. `None` if the input ends
    /// first.
    fn read_chunk(&mut self, input: &mut Buffer<'_>) -> Result<Option<usize>, Fault> {
        let Some(len) = length(input.peek(WORD)) else {
            return Ok(None);
        };
        input.consume(WORD);
        if len > MAX_CHUNK {
            // Four damaged bytes are likely to read as such a length, so check that the chunk is
            // real.
            let is_real = probe::chunk(
                self.compression,
                self.block_left,
                len,
                input.peek(probe::LEN),
            )
            .holds();
            return Err(if is_real {
                too_large()
            } else {
                Fault::damage("a block has no valid header")
            });
        }
        let Some(chunk) = input.peek(len).get(..len) else {
            return Ok(None);
        };
        let text_len = self.decode(chunk)?;
        input.consume(len);
        Ok(Some(text_len))
    }

    fn decode(&mut self, chunk: &[u8]) -> Result<usize, Fault> {
        let most = self.block_left.min(chunk.len().saturating_mul(MAX_RATIO));
        match self.compression {
            Compression::Snappy => {
                let len = snap::raw::decompress_len(chunk).map_err(Fault::damage)?;
                if len > most {
                    return Err(Fault::damage("a block's lengths do not fit each other"));
                }
                if len > MAX_CHUNK {
                    return Err(too_large());
                }
                snap::raw::Decoder::new()
                    .decompress(chunk, self.room(len))
                    .map_err(Fault::damage)
            }
            Compression::Lz4 => {
                match lz4_flex::block::decompress_into(chunk, self.room(most.min(MAX_CHUNK))) {
                    Err(lz4_flex::block::DecompressError::OutputTooSmall { .. })
                        if most > MAX_CHUNK =>
                    {
                        Err(too_large())
                    }
                    decoded => decoded.map_err(Fault::damage),
                }
            }
        }
    }

    fn room(&mut self, len: usize) -> &mut [u8] {
        if self.text.len() < len {
            self.text.resize(len, 0);
        }
        &mut self.text[..len]
    }
}
