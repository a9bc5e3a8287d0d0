//! Compressed streams, one after another, with any zeros between and after them.

use super::codec::{Codec, Fault};
use super::hadoop::Compression;
use super::{Part, cut_off, damaged, discard, little_endian, unix_time, unsupported, zlib};
use crate::logs::buffer::Buffer;
use crate::logs::time::Instant;
use std::io::{self, Read};

const LZMA_HEADER: usize = 13;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::logs) enum Method {
    Gzip,
    Zlib,
    Zstd,
    Xz,
    Lzma,
    Bzip2,
    Lz4,
    /// Snappy's own frame format.
    Snappy,
    Hadoop(Compression),
    /// Without a header, as in a zip.
    Deflate,
}

impl Method {
    fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Lzma => "lzma",
            Self::Bzip2 => "bzip2",
            Self::Lz4 => "lz4",
            Self::Zlib => "zlib",
            Self::Snappy => "snappy",
            Self::Hadoop(Compression::Snappy) => "Hadoop snappy",
            Self::Hadoop(Compression::Lz4) => "Hadoop lz4",
            Self::Deflate => "deflate",
        }
    }

    /// The time in the header of the stream at the front of `input`, if it has one.
    pub(super) fn header_time(self, input: &mut Buffer<'_>) -> Option<Instant> {
        const GZIP_MTIME: std::ops::Range<usize> = 4..8;

        if self != Self::Gzip {
            return None;
        }
        unix_time(little_endian(input.peek(GZIP_MTIME.end).get(GZIP_MTIME)?) as i64)
    }

    /// The method whose magic number `head` starts with, and what follows that.
    pub(super) fn by_magic(head: &[u8]) -> Option<(Self, &[u8])> {
        Some(match head {
            [0x1f, 0x8b, 8, rest @ ..] => (Self::Gzip, rest),
            [0x28, 0xb5, 0x2f, 0xfd, rest @ ..] => (Self::Zstd, rest),
            _ if is_skippable_frame(head) => (Self::Zstd, &head[4..]),
            [0xfd, b'7', b'z', b'X', b'Z', 0, rest @ ..] => (Self::Xz, rest),
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..] => (
                Self::Bzip2,
                rest.strip_prefix(b"1AY&SY")
                    .or(rest.strip_prefix(b"\x17rE8P\x90"))?,
            ),
            [0x04, 0x22, 0x4d, 0x18, rest @ ..] | [0x02, 0x21, 0x4c, 0x18, rest @ ..] => {
                (Self::Lz4, rest)
            }
            [0xff, 6, 0, 0, b's', b'N', b'a', b'P', b'p', b'Y', ..] => (Self::Snappy, &head[1..]),
            _ if is_lzma_header(head) => (Self::Lzma, &head[1..]),
            _ => return None,
        })
    }
}

/// Whether `head` starts a skippable frame, in which zstd and lz4 keep data that is not part of the
/// stream.
fn is_skippable_frame(head: &[u8]) -> bool {
    matches!(head, [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..])
}

/// lzma has no magic number. But its dictionary has 2^n or 3 × 2^n bytes, its length is unknown or
/// sane, and its data starts with a zero.
fn is_lzma_header(head: &[u8]) -> bool {
    let Some(&[properties, a, b, c, d, ref len @ .., 0]) =
        head.first_chunk::<{ LZMA_HEADER + 1 }>()
    else {
        return false;
    };
    let dictionary = u32::from_le_bytes([a, b, c, d]);
    let len = u64::from_le_bytes(*len);
    let is_round = dictionary >= 1 << 12 && dictionary >> dictionary.trailing_zeros() <= 3;
    // With a known length, a short word before NUL padding could pass, so only the usual properties
    // do.
    is_round
        && if len == u64::MAX {
            properties < 225
        } else {
            properties == 0x5d && len < 1 << 38
        }
}

/// All the streams of `input`, as one.
pub(super) struct Decompressor<'a> {
    input: Buffer<'a>,
    method: Method,
    /// `None` between two streams.
    codec: Option<Codec>,
    is_first: bool,
    /// An error to return once the bytes before it have been given out.
    failure: Option<io::Error>,
}

impl<'a> Decompressor<'a> {
    pub(super) fn new(method: Method, input: Buffer<'a>) -> Self {
        Self {
            input,
            method,
            codec: None,
            is_first: true,
            failure: None,
        }
    }

    /// Moves to the next stream, and says whether there is one.
    fn find_stream(&mut self) -> io::Result<bool> {
        if std::mem::take(&mut self.is_first) && !is_skippable_frame(self.input.peek(4)) {
            return Ok(true);
        }
        while self.input.skip_zeros()? {
            let head = self.input.peek(LZMA_HEADER + 1);
            if let Some(&[.., a, b, c, d]) =
                head.first_chunk::<8>().filter(|_| is_skippable_frame(head))
            {
                let len = 8 + u64::from(u32::from_le_bytes([a, b, c, d]));
                discard(Part {
                    input: &mut self.input,
                    len,
                    format: self.method.name(),
                })?;
                continue;
            }
            if zlib::has_header(head)
                && (self.method == Method::Zlib || head[0] == zlib::USUAL_METHOD)
            {
                self.method = Method::Zlib;
                return Ok(true);
            }
            let Some((method, _)) = Method::by_magic(head).filter(|_| !is_skippable_frame(head))
            else {
                return Err(damaged(
                    self.method.name(),
                    "other bytes follow it, which were not searched",
                ));
            };
            self.method = method;
            return Ok(true);
        }
        Ok(false)
    }
}

impl Read for Decompressor<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mut written = 0;
        while written < out.len() {
            if self.failure.is_some() || self.codec.is_none() {
                // What has been decoded is not kept waiting for the next stream, or for the error.
                if written > 0 {
                    break;
                }
                if let Some(failure) = self.failure.take() {
                    return Err(failure);
                }
                if !self.find_stream()? {
                    break;
                }
            }
            let codec = match &mut self.codec {
                Some(codec) => codec,
                none => none.insert(Codec::new(self.method)?),
            };
            let step = codec.step(&mut self.input, &mut out[written..]);
            let may_wait = codec.may_wait();
            self.input.consume(step.read);
            written += step.written;
            match step.has_ended {
                Ok(true) => self.codec = None,
                Err(Fault::Damage(cause)) => {
                    self.failure = Some(damaged(self.method.name(), cause))
                }
                Err(Fault::Unsupported(cause)) => {
                    self.failure = Some(unsupported(self.method.name(), cause))
                }
                Ok(false) if written > 0 && (self.input.held().is_empty() || may_wait) => break,
                Ok(false) if step.read + step.written > 0 => {}
                Ok(false) if self.input.is_all() => {
                    self.failure = Some(cut_off(self.method.name(), &self.input));
                }
                Ok(false) => self.input.read_more(),
            }
        }
        Ok(written)
    }
}
