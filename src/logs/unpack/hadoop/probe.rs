//! Telling Hadoop's framing, and which compression is in it, from the front of the first chunk.
//!
//! The crates decode only whole chunks, and the first may be large or cut off. So its literals and
//! copies are walked here without being decoded: each has to lie within the stated lengths, and
//! each copy has to start within the text before it. Other data fails that at its first copy, as a
//! rule.

use super::{Compression, WORD, length};
use crate::logs::unpack::sniff::{FormatGuess, HEAD};

/// The empty blocks that may come first, as when empty parts of a job are joined with the others.
const MAX_EMPTY_BLOCKS: usize = 16;
/// How many bytes of a chunk are walked.
pub(super) const LEN: usize = HEAD - (MAX_EMPTY_BLOCKS + 2) * WORD;
/// A chunk that is not all of its block fills the writer's buffer, which holds at least this much
/// text.
const MIN_PART: usize = 256;
/// A chunk that is cut off is recognized by this many valid copies. A short line of UTF-16 can have
/// one by chance.
const ENOUGH_COPIES: usize = 3;

/// For each compression, whether `head` starts a file of it.
pub(in crate::logs::unpack) fn guess(head: &[u8]) -> [(Compression, FormatGuess); 2] {
    [Compression::Snappy, Compression::Lz4]
        .map(|compression| (compression, file(compression, head)))
}

fn file(compression: Compression, head: &[u8]) -> FormatGuess {
    let empty_blocks = head
        .chunks(WORD)
        .take(MAX_EMPTY_BLOCKS)
        .take_while(|word| *word == [0; WORD])
        .count();
    let head = &head[empty_blocks * WORD..];
    // Both lengths have to start with a byte that text does not have, which allows up to 144 MiB.
    if head.iter().step_by(WORD).take(2).any(|&byte| byte >= b'\t') {
        return FormatGuess::No;
    }
    match (length(head), head.get(WORD..).and_then(length)) {
        (Some(block_len), Some(len)) => chunk(compression, block_len, len, &head[2 * WORD..]),
        // An empty part of a job is one empty block.
        _ => FormatGuess::NeedsMore {
            at_end: empty_blocks == 1 && head.is_empty(),
        },
    }
}

/// Whether `front` starts a chunk of `len` bytes that has at most `block_len` bytes of text.
pub(super) fn chunk(
    compression: Compression,
    block_len: usize,
    len: usize,
    front: &[u8],
) -> FormatGuess {
    let front = &front[..front.len().min(len).min(LEN)];
    let mut walk = Walk {
        front,
        at: 0,
        len: len as u64,
        text_len: 0,
        max_text_len: block_len as u64,
        copies: 0,
    };
    let outcome = match compression {
        Compression::Snappy => walk.snappy(),
        Compression::Lz4 => walk.lz4(),
    };
    match outcome {
        Err(Stop::Invalid) => FormatGuess::No,
        Ok(()) if front.len() == len => FormatGuess::Yes,
        _ if front.len() == LEN => FormatGuess::Yes,
        _ => FormatGuess::NeedsMore {
            at_end: walk.copies >= ENOUGH_COPIES,
        },
    }
}

enum Stop {
    Invalid,
    /// All of the front is valid, and the chunk goes on.
    OutOfBytes,
}

fn require(condition: bool) -> Result<(), Stop> {
    if condition {
        Ok(())
    } else {
        Err(Stop::Invalid)
    }
}

struct Walk<'a> {
    front: &'a [u8],
    /// The position in the chunk, which a literal may take past `front`.
    at: u64,
    /// The length of the whole chunk.
    len: u64,
    text_len: u64,
    max_text_len: u64,
    copies: usize,
}

impl Walk<'_> {
    fn snappy(&mut self) -> Result<(), Stop> {
        /// From this length on, a literal's tag says how many bytes its length has.
        const LONG_LITERAL: u64 = 60;

        let stated = self.varint()?;
        self.check_text_len(stated)?;
        self.max_text_len = stated;
        self.check_ratio()?;
        while self.at < self.len {
            let tag = self.number(1)?;
            let upper = tag >> 2;
            match tag & 3 {
                0 if upper < LONG_LITERAL => self.literal(upper + 1)?,
                0 => {
                    let len = self.number(upper - LONG_LITERAL + 1)?;
                    self.literal(len + 1)?;
                }
                1 => {
                    let offset = upper >> 3 << 8 | self.number(1)?;
                    self.copy(offset, (upper & 7) + 4)?;
                }
                kind => {
                    let offset = self.number(if kind == 2 { 2 } else { 4 })?;
                    self.copy(offset, upper + 1)?;
                }
            }
        }
        require(self.text_len == stated)
    }

    fn lz4(&mut self) -> Result<(), Stop> {
        const MIN_COPY: u64 = 4;

        self.check_ratio()?;
        loop {
            let token = self.number(1)?;
            let len = self.lz4_length(token >> 4)?;
            self.literal(len)?;
            // Nothing precedes the first literal for a copy to start in.
            require(self.text_len > 0)?;
            if self.at == self.len {
                return self.check_text_len(self.text_len);
            }
            let offset = self.number(2)?;
            let len = self.lz4_length(token & 15)?;
            self.copy(offset, len + MIN_COPY)?;
        }
    }

    /// The chunk has all the text of its block, or a fair part.
    fn check_text_len(&self, len: u64) -> Result<(), Stop> {
        let least = self.max_text_len.min(MIN_PART as u64).max(1);
        require((least..=self.max_text_len).contains(&len))
    }

    /// Neither compression makes text longer by more than Snappy's bound.
    fn check_ratio(&self) -> Result<(), Stop> {
        require(self.len <= 32 + self.max_text_len + self.max_text_len / 6)
    }

    /// The next `len` bytes, little-endian.
    fn number(&mut self, len: u64) -> Result<u64, Stop> {
        require(self.at + len <= self.len)?;
        let bytes = self
            .front
            .get(self.at as usize..(self.at + len) as usize)
            .ok_or(Stop::OutOfBytes)?;
        self.at += len;
        Ok(crate::logs::unpack::little_endian(bytes))
    }

    fn varint(&mut self) -> Result<u64, Stop> {
        let mut number = 0;
        for shift in (0..u32::BITS).step_by(7) {
            let byte = self.number(1)?;
            number |= (byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(Stop::Invalid)
    }

    /// A `nibble` of 15 is followed by bytes to add to it, up to the first that is not 255.
    fn lz4_length(&mut self, nibble: u64) -> Result<u64, Stop> {
        let mut len = nibble;
        let mut goes_on = nibble == 15;
        while goes_on {
            let byte = self.number(1)?;
            len += byte;
            goes_on = byte == 255;
        }
        Ok(len)
    }

    fn literal(&mut self, len: u64) -> Result<(), Stop> {
        self.at += len;
        self.text_len += len;
        require(self.at <= self.len && self.text_len <= self.max_text_len)
    }

    fn copy(&mut self, offset: u64, len: u64) -> Result<(), Stop> {
        require((1..=self.text_len).contains(&offset))?;
        self.text_len += len;
        self.copies += 1;
        require(self.text_len <= self.max_text_len)
    }
}
