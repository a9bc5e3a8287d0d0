//! The members of a zip, by the headers before each. The directory at its end is not needed.

use super::compressed::{Decompressor, Method};
use super::{Member, OnMember, Part, cut_off, damaged, discard, member_name};
use crate::logs::buffer::Buffer;
use std::io::{self, Read};
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::OnceLock;

const FORMAT: &str = "zip";
const MEMBER: &[u8; 4] = b"PK\x03\x04";
/// Follows the data of a member whose sizes were not known when its header was written.
const DESCRIPTOR: &[u8; 4] = b"PK\x07\x08";
/// The records with which the directory can start.
const DIRECTORY: [&[u8]; 4] = [b"PK\x01\x02", b"PK\x05\x06", b"PK\x06\x06", b"PK\x06\x08"];
const HEADER_LEN: u64 = 30;

/// The little-endian number in `bytes`.
fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte))
}

struct Header {
    name: Vec<u8>,
    flags: u64,
    method: u64,
    checksum: u32,
    stored_len: u64,
    text_len: u64,
}

impl Header {
    const ENCRYPTED: u64 = 1;
    const LZMA_HAS_END_MARK: u64 = 2;
    const HAS_DESCRIPTOR: u64 = 8;

    fn read(input: &mut Buffer<'_>) -> io::Result<Self> {
        let mut take = |len| Part { input, len, format: FORMAT }.into_bytes();
        let fixed = take(HEADER_LEN)?;
        let (name, extras) = (take(number(&fixed[26..28]))?, take(number(&fixed[28..30]))?);
        let (mut stored_len, mut text_len) = (number(&fixed[18..22]), number(&fixed[22..26]));
        let mut rest = &extras[..];
        while let Some((&[a, b, c, d], after)) = rest.split_first_chunk() {
            let (extra, after) = after.split_at((number(&[c, d]) as usize).min(after.len()));
            // Sizes that do not fit stand in the zip64 field, in this order.
            let mut wide = extra.chunks_exact(8).map(number).filter(|_| [a, b] == [1, 0]);
            for len in [&mut text_len, &mut stored_len] {
                if *len == u64::from(u32::MAX) {
                    *len = wide.next().unwrap_or(*len);
                }
            }
            rest = after;
        }
        let (flags, method, checksum) = (number(&fixed[6..8]), number(&fixed[8..10]), number(&fixed[14..18]));
        Ok(Self { name, flags, method, checksum: checksum as u32, stored_len, text_len })
    }

    fn has(&self, flag: u64) -> bool {
        self.flags & flag != 0
    }

    /// The text of `stored`, or why it cannot be had.
    fn text<'a>(&self, stored: impl Read + Send + 'a) -> Result<Box<dyn Read + Send + 'a>, String> {
        if self.has(Self::ENCRYPTED) {
            return Err("this zip member is encrypted; `unzip -p FILE` asks for its password".to_owned());
        }
        let mut stored = Buffer::new(stored);
        let method = match self.method {
            0 => return Ok(Box::new(stored)),
            8 => Method::Deflate,
            12 => Method::Bzip2,
            93 => Method::Zstd,
            95 => Method::Xz,
            14 if stored.peek(9).len() >= 9 => {
                // After four bytes comes the header of an lzma file, but without the text's length.
                let len = if self.has(Self::LZMA_HAS_END_MARK) { u64::MAX } else { self.text_len };
                let header = [&stored.held()[4..9], &len.to_le_bytes()].concat();
                stored.consume(9);
                stored = Buffer::new(io::Cursor::new(header).chain(stored));
                Method::Lzma
            }
            other => {
                let name = if other == 9 { "deflate64".to_owned() } else { format!("number {other}") };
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

pub(super) fn walk(input: &mut Buffer<'_>, on_member: OnMember<'_>) -> io::Result<ControlFlow<()>> {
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
            let content = text.as_mut().map(|text| text as _).map_err(|obstacle| obstacle.clone());
            if on_member(Member { name: member_name(&header.name), content }).is_break() {
                return Ok(Break(()));
            }
        }
        discard(stored)?;
    }
    match input.held().get(..4) {
        Some(signature) if DIRECTORY.contains(&signature) => Ok(Continue(())),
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

        if self.checksum.get().is_some() || out.is_empty() {
            return Ok(0);
        }
        let held = self.input.peek(WIDE + 4);
        if held.is_empty() {
            return Err(cut_off(FORMAT, self.input));
        }
        if held.len() >= NARROW
            && held.starts_with(DESCRIPTOR)
            && number(&held[8..12]) == self.len & 0xffff_ffff
        {
            self.checksum.get_or_init(|| number(&held[4..8]) as u32);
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
