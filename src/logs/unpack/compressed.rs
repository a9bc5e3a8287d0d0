//! Compressed streams, one after another, with any zeros between and after them.
//!
//! Each decoder is driven step by step, since their `Read` faces lose what they made in the call
//! that meets damage.

use super::{Part, cut_off, damaged, discard};
use crate::logs::buffer::Buffer;
use liblzma::stream::{Action, Stream as Lzma};
use std::io::{self, Read};
use zstd::stream::raw::Operation;

/// The most that a header may ask a decoder to set aside: what `zstd --long=31` needs, and more than `xz` can.
const MAX_WINDOW_LOG: u32 = if usize::BITS < 64 { 30 } else { 31 };
const LZMA_HEADER: usize = 13;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::logs) enum Method {
    Gzip,
    Zstd,
    Xz,
    Lzma,
    Bzip2,
    Lz4,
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
            Self::Deflate => "deflate",
        }
    }

    /// The method whose magic number `head` starts with, and what follows that.
    pub(super) fn by_magic(head: &[u8]) -> Option<(Self, &[u8])> {
        Some(match head {
            [0x1f, 0x8b, 8, rest @ ..] => (Self::Gzip, rest),
            [0x28, 0xb5, 0x2f, 0xfd, rest @ ..] => (Self::Zstd, rest),
            _ if is_skippable_frame(head) => (Self::Zstd, &head[4..]),
            [0xfd, b'7', b'z', b'X', b'Z', 0, rest @ ..] => (Self::Xz, rest),
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..] => {
                (Self::Bzip2, rest.strip_prefix(b"1AY&SY").or(rest.strip_prefix(b"\x17rE8P\x90"))?)
            }
            [0x04, 0x22, 0x4d, 0x18, rest @ ..] | [0x02, 0x21, 0x4c, 0x18, rest @ ..] => (Self::Lz4, rest),
            _ if is_lzma_header(head) => (Self::Lzma, &head[1..]),
            _ => return None,
        })
    }
}

/// Both zstd and lz4 have these, for data that is not the stream's.
fn is_skippable_frame(head: &[u8]) -> bool {
    matches!(head, [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..])
}

/// lzma has no magic number. But its dictionary has 2^n or 3 × 2^n bytes, its length is unknown or
/// sane, and its data starts with a zero.
fn is_lzma_header(head: &[u8]) -> bool {
    let Some(&[properties, a, b, c, d, ref len @ .., 0]) = head.first_chunk::<{ LZMA_HEADER + 1 }>() else {
        return false;
    };
    let (dictionary, len) = (u32::from_le_bytes([a, b, c, d]), u64::from_le_bytes(*len));
    let is_round = dictionary >= 1 << 12 && dictionary >> dictionary.trailing_zeros() <= 3;
    // With a known length, a short word before NUL padding could pass, so only the usual properties do.
    is_round && if len == u64::MAX { properties < 225 } else { properties == 0x5d && len < 1 << 38 }
}

/// The decoder of one stream.
enum Codec {
    Deflate(flate2::Decompress),
    Lzma(Lzma),
    Bzip2(bzip2::Decompress),
    /// With the number of bytes that it takes next.
    Zstd(zstd::stream::raw::Decoder<'static>, usize),
    Lz4(Box<lz4_flex::frame::FrameDecoder<io::Cursor<Vec<u8>>>>, Lz4Frame),
}

/// What one call of a decoder did.
struct Decoding {
    read: usize,
    written: usize,
    /// Whether the stream has ended, or what is wrong with it.
    has_ended: Result<bool, String>,
}

impl Decoding {
    fn between(before: (u64, u64), after: (u64, u64), has_ended: Result<bool, impl ToString>) -> Self {
        let (read, written) = ((after.0 - before.0) as usize, (after.1 - before.1) as usize);
        Self { read, written, has_ended: has_ended.map_err(|error| error.to_string()) }
    }
}

impl Codec {
    fn new(method: Method) -> io::Result<Self> {
        let memory = (1 << MAX_WINDOW_LOG) + (1 << 20);
        Ok(match method {
            Method::Gzip => Self::Deflate(flate2::Decompress::new_gzip(15)),
            Method::Deflate => Self::Deflate(flate2::Decompress::new(false)),
            Method::Xz => Self::Lzma(Lzma::new_stream_decoder(memory, 0)?),
            Method::Lzma => Self::Lzma(Lzma::new_lzma_decoder(memory)?),
            Method::Bzip2 => Self::Bzip2(bzip2::Decompress::new(false)),
            Method::Zstd => {
                let mut decoder = zstd::stream::raw::Decoder::new()?;
                decoder.set_parameter(zstd::stream::raw::DParameter::WindowLogMax(MAX_WINDOW_LOG))?;
                Self::Zstd(decoder, 1)
            }
            Method::Lz4 => Self::Lz4(
                Box::new(lz4_flex::frame::FrameDecoder::new(io::Cursor::default())),
                Lz4Frame::Header,
            ),
        })
    }

    /// Decodes from what `input` holds. Only lz4 may wait for more, and then it has nothing to give.
    fn step(&mut self, input: &mut Buffer<'_>, out: &mut [u8]) -> Decoding {
        let held = input.held();
        match self {
            Self::Deflate(codec) => {
                let before = (codec.total_in(), codec.total_out());
                let status = codec.decompress(held, out, flate2::FlushDecompress::None);
                let has_ended = status.map(|status| status == flate2::Status::StreamEnd);
                Decoding::between(before, (codec.total_in(), codec.total_out()), has_ended)
            }
            Self::Lzma(codec) => {
                let before = (codec.total_in(), codec.total_out());
                let status = codec.process(held, out, Action::Run);
                let has_ended = status.map(|status| status == liblzma::stream::Status::StreamEnd);
                Decoding::between(before, (codec.total_in(), codec.total_out()), has_ended)
            }
            Self::Bzip2(codec) => {
                let before = (codec.total_in(), codec.total_out());
                let has_ended = codec.decompress(held, out).map(|status| status == bzip2::Status::StreamEnd);
                Decoding::between(before, (codec.total_in(), codec.total_out()), has_ended)
            }
            Self::Zstd(codec, wanted) => zstd_step(codec, wanted, held, out),
            Self::Lz4(codec, frame) => lz4_step(codec, frame, input, out),
        }
    }
}

/// After an error zstd does not say what it wrote. So it gets no more than one block at a time, and
/// only once the last has all come out.
fn zstd_step(codec: &mut impl Operation, wanted: &mut usize, held: &[u8], out: &mut [u8]) -> Decoding {
    /// What it asks for includes the header of the next block.
    const BLOCK_HEADER: usize = 3;

    let len = held.len().min(*wanted);
    match codec.run_on_buffers(&held[..len], out) {
        Ok(status) => {
            let is_full = status.bytes_written == out.len();
            *wanted = if is_full { 0 } else { status.remaining.saturating_sub(BLOCK_HEADER).max(1) };
            if len == 0 && !held.is_empty() && status.bytes_written == 0 && status.remaining > 0 {
                return zstd_step(codec, wanted, held, out);
            }
            Decoding {
                read: status.bytes_read,
                written: status.bytes_written,
                has_ended: Ok(status.remaining == 0),
            }
        }
        Err(error) => Decoding { read: 0, written: 0, has_ended: Err(error.to_string()) },
    }
}

/// Where an lz4 decoder is. It takes the end of its input for the end of a frame, so it is handed
/// whole blocks, and the end is told here.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Lz4Frame {
    Header,
    /// With the flags of the header.
    Blocks(u8),
    /// The old format has no mark at its end.
    LegacyBlocks,
}

fn lz4_step(
    codec: &mut lz4_flex::frame::FrameDecoder<io::Cursor<Vec<u8>>>,
    frame: &mut Lz4Frame,
    input: &mut Buffer<'_>,
    out: &mut [u8],
) -> Decoding {
    /// No block is larger, even in the old format and if it does not compress.
    const MAX_BLOCK: usize = 9 << 20;
    /// The length of a magic number, a block's size, a checksum and a dictionary's id.
    const WORD: usize = 4;
    /// The magic number, the flags, the size of blocks and a byte of checksum.
    const MIN_HEADER: usize = WORD + 3;
    const LEGACY_FIRST_BYTE: u8 = 0x02;
    const HAS_DICTIONARY_ID: u8 = 1 << 0;
    const HAS_TEXT_CHECKSUM: u8 = 1 << 2;
    const HAS_TEXT_LEN: u8 = 1 << 3;
    const HAS_BLOCK_CHECKSUMS: u8 = 1 << 4;
    /// In a block's size.
    const IS_UNCOMPRESSED: u32 = 1 << 31;

    let optional = |flags: u8, flag: u8, len: usize| if flags & flag == 0 { 0 } else { len };
    let step = |written, has_ended| Decoding { read: 0, written, has_ended };

    let mut is_last = false;
    loop {
        match codec.read(out) {
            Ok(0) if is_last => return step(0, Ok(true)),
            Ok(0) => {}
            Ok(written) => return step(written, Ok(false)),
            Err(error) => return step(0, Err(error.to_string())),
        }
        let size = input.peek(WORD).first_chunk().map(|&size| u32::from_le_bytes(size));
        let len = match (*frame, size) {
            (Lz4Frame::Header, _) if input.peek(WORD + 1).len() <= WORD => return step(0, Ok(false)),
            (Lz4Frame::Header, _) if input.held()[0] == LEGACY_FIRST_BYTE => {
                *frame = Lz4Frame::LegacyBlocks;
                WORD
            }
            (Lz4Frame::Header, _) => {
                let flags = input.held()[WORD];
                *frame = Lz4Frame::Blocks(flags);
                MIN_HEADER
                    + optional(flags, HAS_TEXT_LEN, size_of::<u64>())
                    + optional(flags, HAS_DICTIONARY_ID, WORD)
            }
            (Lz4Frame::Blocks(_), None) => return step(0, Ok(false)),
            (Lz4Frame::Blocks(flags), Some(0)) => {
                is_last = true;
                WORD + optional(flags, HAS_TEXT_CHECKSUM, WORD)
            }
            (Lz4Frame::Blocks(flags), Some(size)) => {
                WORD + MAX_BLOCK.min((size & !IS_UNCOMPRESSED) as usize)
                    + optional(flags, HAS_BLOCK_CHECKSUMS, WORD)
            }
            (Lz4Frame::LegacyBlocks, Some(size)) if (1..=MAX_BLOCK).contains(&(size as usize)) => {
                WORD + size as usize
            }
            (Lz4Frame::LegacyBlocks, _) => return step(0, Ok(true)),
        };
        let Some(block) = input.peek(len).get(..len) else { return step(0, Ok(false)) };
        let mut bytes = std::mem::take(codec.get_mut().get_mut());
        bytes.clear();
        bytes.extend_from_slice(block);
        *codec.get_mut() = io::Cursor::new(bytes);
        input.consume(len);
    }
}

/// All the streams of `input`, as one.
pub(super) struct Decompressor<'a> {
    input: Buffer<'a>,
    method: Method,
    /// `None` between two streams.
    codec: Option<Codec>,
    is_first: bool,
    /// What is wrong after the bytes that were given last.
    damage: Option<io::Error>,
}

impl<'a> Decompressor<'a> {
    pub(super) fn new(method: Method, input: Buffer<'a>) -> Self {
        Self { input, method, codec: None, is_first: true, damage: None }
    }

    /// Moves to the next stream, and says whether there is one.
    fn find_stream(&mut self) -> io::Result<bool> {
        if std::mem::take(&mut self.is_first) && !is_skippable_frame(self.input.peek(4)) {
            return Ok(true);
        }
        while self.input.skip_zeros()? {
            let head = self.input.peek(LZMA_HEADER + 1);
            if let Some(&[.., a, b, c, d]) = head.first_chunk::<8>().filter(|_| is_skippable_frame(head)) {
                let len = 8 + u64::from(u32::from_le_bytes([a, b, c, d]));
                discard(Part { input: &mut self.input, len, format: self.method.name() })?;
                continue;
            }
            let Some((method, _)) = Method::by_magic(head).filter(|_| !is_skippable_frame(head)) else {
                return Err(damaged(self.method.name(), "other bytes follow it, which were not searched"));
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
            if self.damage.is_some() || self.codec.is_none() {
                // What has been decoded is not kept waiting for the next stream, or for the error.
                if written > 0 {
                    break;
                }
                if let Some(damage) = self.damage.take() {
                    return Err(damage);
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
            self.input.consume(step.read);
            written += step.written;
            match step.has_ended {
                Ok(true) => self.codec = None,
                Err(cause) => self.damage = Some(damaged(self.method.name(), cause)),
                Ok(false) if written > 0 && (self.input.held().is_empty() || self.method == Method::Lz4) => {
                    break;
                }
                Ok(false) if step.read + step.written > 0 => {}
                Ok(false) if self.input.is_all() => {
                    self.damage = Some(cut_off(self.method.name(), &self.input));
                }
                Ok(false) => self.input.read_more(),
            }
        }
        Ok(written)
    }
}
