//! The decoder of one compressed stream, behind one interface for all methods.
//!
//! Each is driven step by step, since their `Read` implementations lose what they made in the call
//! that meets damage.

use super::compressed::Method;
use super::{hadoop, little_endian};
use crate::logs::buffer::Buffer;
use liblzma::stream::{Action, Stream as Lzma};
use std::io::{self, Read};
use zstd::stream::raw::Operation;
use zstd::zstd_safe::zstd_sys::ZSTD_ErrorCode;

/// The most that a header may ask a decoder to set aside: what `zstd --long=31` needs, and more
/// than `xz` can.
const MAX_WINDOW_LOG: u32 = if usize::BITS < 64 { 30 } else { 31 };

/// Why a decoder cannot go on.
pub(super) enum Fault {
    Damage(String),
    /// The data may be sound. This is a phrase such as "needs a dictionary".
    Unsupported(String),
}

impl Fault {
    pub(super) fn damage(cause: impl ToString) -> Self {
        Self::Damage(cause.to_string())
    }

    fn window() -> Self {
        Self::Unsupported(format!(
            "needs a window that exceeds the limit of {} GiB",
            1 << (MAX_WINDOW_LOG - 30)
        ))
    }

    fn memory() -> Self {
        Self::Unsupported("needs a window that exceeds the memory limit of this process".to_owned())
    }

    fn dictionary() -> Self {
        Self::Unsupported("needs the dictionary that it was compressed with".to_owned())
    }

    fn of_deflate(error: flate2::DecompressError) -> Self {
        if error.needs_dictionary().is_some() {
            Self::dictionary()
        } else {
            Self::damage(error)
        }
    }

    fn of_lzma(error: liblzma::stream::Error) -> Self {
        match error {
            liblzma::stream::Error::MemLimit => Self::window(),
            liblzma::stream::Error::Mem => Self::memory(),
            liblzma::stream::Error::Options => {
                Self::Unsupported("needs a filter or option that is not supported".to_owned())
            }
            _ => Self::damage(error),
        }
    }

    /// The crate keeps only the name of zstd's error code.
    fn of_zstd(error: io::Error) -> Self {
        let name = error.to_string();
        let is = |code: ZSTD_ErrorCode| {
            name == zstd::zstd_safe::get_error_name((code as usize).wrapping_neg())
        };
        if is(ZSTD_ErrorCode::ZSTD_error_frameParameter_windowTooLarge) {
            Self::window()
        } else if is(ZSTD_ErrorCode::ZSTD_error_memory_allocation) {
            Self::memory()
        } else if is(ZSTD_ErrorCode::ZSTD_error_dictionary_wrong) {
            Self::dictionary()
        } else {
            Self::Damage(name)
        }
    }

    fn of_lz4(error: io::Error) -> Self {
        match error.get_ref().and_then(|cause| cause.downcast_ref()) {
            Some(lz4_flex::frame::Error::DictionaryNotSupported) => Self::dictionary(),
            _ => Self::damage(error),
        }
    }
}

/// The decoder of one stream.
pub(super) enum Codec {
    Deflate(flate2::Decompress),
    Lzma(Lzma),
    Bzip2(bzip2::Decompress),
    /// The decoder, and how many bytes it is given next.
    Zstd(zstd::stream::raw::Decoder<'static>, usize),
    Lz4(
        Box<lz4_flex::frame::FrameDecoder<io::Cursor<Vec<u8>>>>,
        Lz4Frame,
    ),
    Snappy(Box<snap::read::FrameDecoder<io::Cursor<Vec<u8>>>>),
    Hadoop(hadoop::Decoder),
}

/// What one call of a decoder did.
pub(super) struct Decoding {
    pub(super) read: usize,
    pub(super) written: usize,
    /// Whether the stream has ended, or what is wrong with it.
    pub(super) has_ended: Result<bool, Fault>,
}

impl Decoding {
    /// From a decoder's totals of bytes read and written.
    fn between(before: (u64, u64), after: (u64, u64), has_ended: Result<bool, Fault>) -> Self {
        Self {
            read: (after.0 - before.0) as usize,
            written: (after.1 - before.1) as usize,
            has_ended,
        }
    }

    /// For a decoder that consumes its input itself, a block at a time.
    pub(super) fn of_blocks(written: usize, has_ended: Result<bool, Fault>) -> Self {
        Self {
            read: 0,
            written,
            has_ended,
        }
    }
}

impl Codec {
    pub(super) fn new(method: Method) -> io::Result<Self> {
        let memory = (1 << MAX_WINDOW_LOG) + (1 << 20);
        Ok(match method {
            Method::Gzip => Self::Deflate(flate2::Decompress::new_gzip(15)),
            Method::Zlib => Self::Deflate(flate2::Decompress::new(true)),
            Method::Snappy => Self::Snappy(Box::new(snap::read::FrameDecoder::new(
                io::Cursor::default(),
            ))),
            Method::Hadoop(compression) => Self::Hadoop(hadoop::Decoder::new(compression)),
            Method::Deflate => Self::Deflate(flate2::Decompress::new(false)),
            Method::Xz => Self::Lzma(Lzma::new_stream_decoder(memory, 0)?),
            Method::Lzma => Self::Lzma(Lzma::new_lzma_decoder(memory)?),
            Method::Bzip2 => Self::Bzip2(bzip2::Decompress::new(false)),
            Method::Zstd => {
                let mut decoder = zstd::stream::raw::Decoder::new()?;
                decoder
                    .set_parameter(zstd::stream::raw::DParameter::WindowLogMax(MAX_WINDOW_LOG))?;
                Self::Zstd(decoder, 1)
            }
            Method::Lz4 => Self::Lz4(
                Box::new(lz4_flex::frame::FrameDecoder::new(io::Cursor::default())),
                Lz4Frame::Header,
            ),
        })
    }

    /// Whether a step waits for the rest of a block when it has nothing to give.
    pub(super) fn may_wait(&self) -> bool {
        matches!(self, Self::Lz4(..) | Self::Snappy(_) | Self::Hadoop(_))
    }

    /// Decodes from what `input` holds, unless it [may wait](Self::may_wait) for more.
    pub(super) fn step(&mut self, input: &mut Buffer<'_>, out: &mut [u8]) -> Decoding {
        let held = input.held();
        match self {
            Self::Deflate(codec) => {
                let before = (codec.total_in(), codec.total_out());
                let status = codec.decompress(held, out, flate2::FlushDecompress::None);
                let has_ended = status
                    .map(|status| status == flate2::Status::StreamEnd)
                    .map_err(Fault::of_deflate);
                Decoding::between(before, (codec.total_in(), codec.total_out()), has_ended)
            }
            Self::Lzma(codec) => {
                let before = (codec.total_in(), codec.total_out());
                let status = codec.process(held, out, Action::Run);
                let has_ended = status
                    .map(|status| status == liblzma::stream::Status::StreamEnd)
                    .map_err(Fault::of_lzma);
                Decoding::between(before, (codec.total_in(), codec.total_out()), has_ended)
            }
            Self::Bzip2(codec) => {
                let before = (codec.total_in(), codec.total_out());
                let has_ended = codec
                    .decompress(held, out)
                    .map(|status| status == bzip2::Status::StreamEnd)
                    .map_err(Fault::damage);
                Decoding::between(before, (codec.total_in(), codec.total_out()), has_ended)
            }
            Self::Zstd(codec, wanted) => zstd_step(codec, wanted, held, out),
            Self::Lz4(codec, frame) => lz4_step(codec, frame, input, out),
            Self::Snappy(codec) => snappy_step(codec, input, out),
            Self::Hadoop(codec) => codec.step(input, out),
        }
    }
}

/// After an error zstd does not say what it wrote. So it gets no more than one block at a time, and
/// only once the last has all come out.
fn zstd_step(
    codec: &mut impl Operation,
    wanted: &mut usize,
    held: &[u8],
    out: &mut [u8],
) -> Decoding {
    /// The input size that zstd asks for includes the header of the next block.
    const BLOCK_HEADER: usize = 3;

    let len = held.len().min(*wanted);
    match codec.run_on_buffers(&held[..len], out) {
        Ok(status) => {
            let is_full = status.bytes_written == out.len();
            *wanted = if is_full {
                0
            } else {
                status.remaining.saturating_sub(BLOCK_HEADER).max(1)
            };
            if len == 0 && !held.is_empty() && status.bytes_written == 0 && status.remaining > 0 {
                return zstd_step(codec, wanted, held, out);
            }
            Decoding {
                read: status.bytes_read,
                written: status.bytes_written,
                has_ended: Ok(status.remaining == 0),
            }
        }
        Err(error) => Decoding {
            read: 0,
            written: 0,
            has_ended: Err(Fault::of_zstd(error)),
        },
    }
}

/// The state of an lz4 decoder. The decoder takes the end of its input for the end of a frame, so
/// it is handed whole blocks, and the real end is detected here.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lz4Frame {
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
    /// A flag in the size of a block.
    const IS_UNCOMPRESSED: u32 = 1 << 31;

    let optional = |flags: u8, flag: u8, len: usize| if flags & flag == 0 { 0 } else { len };
    let step = Decoding::of_blocks;

    let mut is_last = false;
    loop {
        match codec.read(out) {
            Ok(0) if is_last => return step(0, Ok(true)),
            Ok(0) => {}
            Ok(written) => return step(written, Ok(false)),
            Err(error) => return step(0, Err(Fault::of_lz4(error))),
        }
        let size = input
            .peek(WORD)
            .first_chunk()
            .map(|&size| u32::from_le_bytes(size));
        let len = match (*frame, size) {
            (Lz4Frame::Header, _) if input.peek(WORD + 1).len() <= WORD => {
                return step(0, Ok(false));
            }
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
        let Some(block) = input.peek(len).get(..len) else {
            return step(0, Ok(false));
        };
        refill(codec.get_mut(), block);
        input.consume(len);
    }
}

/// Makes `bytes` all that a decoder's `source` has left.
fn refill(source: &mut io::Cursor<Vec<u8>>, bytes: &[u8]) {
    source.get_mut().clear();
    source.get_mut().extend_from_slice(bytes);
    source.set_position(0);
}

/// Snappy's frames have no mark at their end. The decoder is handed whole chunks until something
/// else comes.
fn snappy_step(
    codec: &mut snap::read::FrameDecoder<io::Cursor<Vec<u8>>>,
    input: &mut Buffer<'_>,
    out: &mut [u8],
) -> Decoding {
    /// A chunk's type, and its length in three bytes.
    const HEADER: usize = 4;
    const RESERVED: std::ops::RangeInclusive<u8> = 0x02..=0x7f;
    const SKIPPABLE: std::ops::RangeInclusive<u8> = 0x80..=0xfe;

    loop {
        match codec.read(out) {
            Ok(0) => {}
            Ok(written) => return Decoding::of_blocks(written, Ok(false)),
            Err(error) => return Decoding::of_blocks(0, Err(Fault::damage(error))),
        }
        let head = input.peek(HEADER);
        let header = &head[..head.len().min(HEADER)];
        if header.iter().all(|&byte| byte == 0) || RESERVED.contains(&header[0]) {
            return Decoding::of_blocks(0, Ok(true));
        }
        let len = HEADER + little_endian(&header[1..]) as usize;
        let Some(chunk) = input.peek(len).get(..len) else {
            return Decoding::of_blocks(0, Ok(false));
        };
        // The crate refuses padding that is longer than a chunk of data can be.
        if !SKIPPABLE.contains(&chunk[0]) {
            refill(codec.get_mut(), chunk);
        }
        input.consume(len);
    }
}
