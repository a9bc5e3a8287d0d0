//! The members of a zip, by the headers before each. The directory at its end is not needed.

use super::compressed::{Decompressor, Method};
use super::{Content, Member, OnMember, Part, Walked, cut_off, damaged, discard, member_name};
use crate::logs::buffer::Buffer;
use crate::logs::time::{Instant, local_instant};
use std::io::{self, Read};
use std::ops::Range;
use std::sync::OnceLock;

const FORMAT: &str = "zip";
const MEMBER: &[u8; 4] = b"PK\x03\x04";
/// Follows the data of a member whose sizes were not known when its header was written.
const DESCRIPTOR: &[u8; 4] = b"PK\x07\x08";
/// The last record of all.
const END: &[u8; 4] = b"PK\x05\x06";
/// The records with which the directory can start.
const DIRECTORY: [&[u8]; 4] = [b"PK\x01\x02", END, b"PK\x06\x06", b"PK\x06\x08"];
/// The last record is looked for in so many bytes, which leaves room for a comment of some lines.
pub(super) const END_WITHIN: usize = 1 << 10;

/// The little-endian number in `bytes`.
fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// Whether `bytes` end as a zip that has members does.
pub(super) fn is_end(bytes: &[u8]) -> bool {
    const MEMBERS: Range<usize> = 10..12;
    const COMMENT_LEN: Range<usize> = 20..22;

    let last = &bytes[bytes.len().saturating_sub(END_WITHIN)..];
    let is_last_record = |record: &[u8]| {
        record.get(COMMENT_LEN).is_some_and(|len| number(len) as usize == record.len() - COMMENT_LEN.end)
            && number(&record[MEMBERS]) > 0
    };
    // Text has no NUL, and that is quicker to see.
    memchr::memchr(0, last).is_some()
        && memchr::memmem::find_iter(last, END).any(|at| is_last_record(&last[at..]))
}

/// The numbers of the methods of compression.
mod method {
    pub(super) const STORED: u64 = 0;
    pub(super) const DEFLATE: u64 = 8;
    pub(super) const DEFLATE64: u64 = 9;
    pub(super) const BZIP2: u64 = 12;
    pub(super) const LZMA: u64 = 14;
    pub(super) const ZSTD: u64 = 93;
    pub(super) const XZ: u64 = 95;
}

struct Header {
    name: Vec<u8>,
    flags: u64,
    method: u64,
    /// The date and the local time, as in MS-DOS.
    changed: u64,
    checksum: u32,
    stored_len: u64,
    text_len: u64,
}

impl Header {
    const ENCRYPTED: u64 = 1;
    const LZMA_HAS_END_MARK: u64 = 2;
    const HAS_DESCRIPTOR: u64 = 8;

    fn read(input: &mut Buffer<'_>) -> io::Result<Self> {
        const FLAGS: Range<usize> = 6..8;
        const METHOD: Range<usize> = 8..10;
        const CHANGED: Range<usize> = 10..14;
        const CHECKSUM: Range<usize> = 14..18;
        const STORED_LEN: Range<usize> = 18..22;
        const TEXT_LEN: Range<usize> = 22..26;
        const NAME_LEN: Range<usize> = 26..28;
        const EXTRAS_LEN: Range<usize> = 28..30;
        const ZIP64_TAG: u64 = 1;

        let mut take = |len| Part { input, len, format: FORMAT }.into_bytes();
        let fixed = take(EXTRAS_LEN.end as u64)?;
        let (name, extras) = (take(number(&fixed[NAME_LEN]))?, take(number(&fixed[EXTRAS_LEN]))?);
        let (mut stored_len, mut text_len) = (number(&fixed[STORED_LEN]), number(&fixed[TEXT_LEN]));
        let mut rest = &extras[..];
        while let Some((&[a, b, c, d], after)) = rest.split_first_chunk() {
            let (extra, after) = after.split_at((number(&[c, d]) as usize).min(after.len()));
            // Sizes that do not fit stand in the zip64 field, in this order.
            let mut wide = extra.chunks_exact(8).map(number).filter(|_| number(&[a, b]) == ZIP64_TAG);
            for len in [&mut text_len, &mut stored_len] {
                if *len == u64::from(u32::MAX) {
                    *len = wide.next().unwrap_or(*len);
                }
            }
            rest = after;
        }
        let (flags, method, checksum) =
            (number(&fixed[FLAGS]), number(&fixed[METHOD]), number(&fixed[CHECKSUM]));
        Ok(Self {
            name,
            flags,
            method,
            changed: number(&fixed[CHANGED]),
            checksum: checksum as u32,
            stored_len,
            text_len,
        })
    }

    /// `None` also for the first year that can be written, which stands for none.
    fn modified(&self) -> Option<Instant> {
        let field = |low: u32, bits: u32| (self.changed >> low & ((1 << bits) - 1)) as u16;
        let seconds =
            (u32::from(field(11, 5)) * 60 + u32::from(field(5, 6))) * 60 + 2 * u32::from(field(0, 5));
        (field(25, 7) > 0)
            .then(|| local_instant([1980 + field(25, 7), field(21, 4), field(16, 5)], seconds))?
    }

    fn has(&self, flag: u64) -> bool {
        self.flags & flag != 0
    }

    /// The text of `stored`, or why it cannot be had.
    fn text<'a>(&self, stored: impl Read + Send + 'a) -> Result<Box<dyn Read + Send + 'a>, String> {
        /// After a version and a length comes the header of an lzma file, but without the text's length.
        const LZMA_PROPERTIES: Range<usize> = 4..9;

        if self.has(Self::ENCRYPTED) {
            return Err("this zip member is encrypted; `unzip -p FILE` asks for its password".to_owned());
        }
        let mut stored = Buffer::new(stored);
        let method = match self.method {
            method::STORED => return Ok(Box::new(stored)),
            method::DEFLATE => Method::Deflate,
            method::BZIP2 => Method::Bzip2,
            method::ZSTD => Method::Zstd,
            method::XZ => Method::Xz,
            method::LZMA if stored.peek(LZMA_PROPERTIES.end).len() >= LZMA_PROPERTIES.end => {
                let len = if self.has(Self::LZMA_HAS_END_MARK) { u64::MAX } else { self.text_len };
                let header = [&stored.held()[LZMA_PROPERTIES], &len.to_le_bytes()].concat();
                stored.consume(LZMA_PROPERTIES.end);
                stored = Buffer::new(io::Cursor::new(header).chain(stored));
                Method::Lzma
            }
            other => {
                let name = if other == method::DEFLATE64 {
                    "deflate64".to_owned()
                } else {
                    format!("number {other}")
                };
                return Err(format!("the zip method {name} is not unpacked here; `7z e -so FILE` does that"));
            }
        };
        // An empty file may have no data at all.
        Ok(if stored.peek(1).is_empty() {
            Box::new(stored)
        } else {
            Box::new(Decompressor::new(method, stored))
        })
    }
}

pub(super) fn walk(input: &mut Buffer<'_>, on_member: OnMember<'_>) -> io::Result<Walked> {
    // The first part of an archive that could have been split starts so.
    if input.peek(4).starts_with(DESCRIPTOR) {
        input.consume(4);
    }
    while input.peek(4).starts_with(MEMBER) {
        let (header, checksum) = (Header::read(input)?, OnceLock::new());
        let mut stored: Box<dyn Read + Send> = if header.has(Header::HAS_DESCRIPTOR) {
            Box::new(UntilDescriptor { input, len: 0, checksum: &checksum })
        } else {
            checksum.get_or_init(|| header.checksum);
            Box::new(Part { input, len: header.stored_len, format: FORMAT })
        };
        if !header.name.ends_with(b"/") {
            let hasher = crc32fast::Hasher::new();
            let mut text = header.text(&mut stored).map(|text| Checked { text, hasher, checksum: &checksum });
            let content = match &mut text {
                Ok(text) => Content::Whole(text),
                Err(obstacle) => Content::Obstacle(obstacle.clone()),
            };
            if on_member(Member { name: member_name(&header.name), modified: header.modified(), content })
                .is_break()
            {
                return Ok(Walked::Stopped);
            }
        }
        discard(stored)?;
    }
    match input.held().get(..4) {
        Some(signature) if DIRECTORY.contains(&signature) => Ok(Walked::ToEnd),
        Some(_) => Err(damaged(FORMAT, "a member has no header, and the rest was not searched")),
        None => Err(cut_off(FORMAT, input)),
    }
}

/// Data that ends at a descriptor which states its very length.
struct UntilDescriptor<'i, 'a> {
    input: &'i mut Buffer<'a>,
    len: u64,
    /// Set at the end.
    checksum: &'i OnceLock<u32>,
}

impl Read for UntilDescriptor<'_, '_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        /// A descriptor has a checksum and two sizes of four or of eight bytes. The next record shows which.
        const NARROW: usize = 16;
        const WIDE: usize = 24;
        const CHECKSUM: Range<usize> = 4..8;
        /// The low four bytes of it, in either form.
        const STORED_LEN: Range<usize> = 8..12;

        if self.checksum.get().is_some() || out.is_empty() {
            return Ok(0);
        }
        let held = self.input.peek(WIDE + 4);
        if held.is_empty() {
            return Err(cut_off(FORMAT, self.input));
        }
        if held.len() >= NARROW
            && held.starts_with(DESCRIPTOR)
            && number(&held[STORED_LEN]) == self.len & 0xffff_ffff
        {
            self.checksum.get_or_init(|| number(&held[CHECKSUM]) as u32);
            let next = held.get(NARROW..NARROW + 4).unwrap_or(MEMBER);
            let len = if next == MEMBER || DIRECTORY.contains(&next) { NARROW } else { WIDE.min(held.len()) };
            self.input.consume(len);
            return Ok(0);
        }
        // The last bytes may be the start of a descriptor.
        let held = &held[..held.len().min(out.len() + 3)];
        let len = memchr::memmem::find(&held[1..], DESCRIPTOR)
            .map_or(held.len().saturating_sub(3).max(1), |at| at + 1);
        out[..len].copy_from_slice(&held[..len]);
        self.input.consume(len);
        self.len += len as u64;
        Ok(len)
    }
}

/// Text that ends in an error unless it has its checksum.
struct Checked<'a> {
    text: Box<dyn Read + Send + 'a>,
    hasher: crc32fast::Hasher,
    checksum: &'a OnceLock<u32>,
}

impl Read for Checked<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.text.read(out)?;
        self.hasher.update(&out[..len]);
        if len == 0 && !out.is_empty() && self.checksum.get() != Some(&self.hasher.clone().finalize()) {
            return Err(damaged(FORMAT, "the checksum does not fit"));
        }
        Ok(len)
    }
}
