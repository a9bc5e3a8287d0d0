//! The members of a zip, by the local header before each.
//!
//! The `zip` crate parses each header: names in UTF-8, CP437 or a Unicode Path field, zip64 sizes,
//! and times. It cannot do the walk, as of version 9.10:
//!
//! - `ZipArchive` has to seek to the central directory, so it reads no pipe and no zip within
//!   another container. It refuses a zip that is cut off, and keeps one of two members that have
//!   the same name. Using it for files alone would make their results differ from those of a pipe.
//! - Its stream reader refuses a member whose sizes follow its data, as all writers to a pipe put
//!   them.
//!
//! Members are decoded by [`Decompressor`], like any other stream, with its limits and its handling
//! of damage.

mod descriptor;
mod header;

use super::compressed::{Decompressor, Method};
use super::{Content, Member, OnMember, Part, Walked, cut_off, damaged, discard, little_endian};
use crate::logs::buffer::Buffer;
use descriptor::UntilDescriptor;
use header::LocalHeader;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::OnceLock;

const FORMAT: &str = "zip";
const MEMBER: &[u8; 4] = b"PK\x03\x04";
/// Follows the data of a member whose sizes were not known when its header was written.
const DESCRIPTOR: &[u8; 4] = b"PK\x07\x08";
/// Comes first in an archive that was to be split, and then fitted in one part.
const UNSPLIT: &[u8; 4] = b"PK00";
/// The last record of all.
const END: &[u8; 4] = b"PK\x05\x06";
/// The records with which the directory can start.
const DIRECTORY: [&[u8]; 4] = [b"PK\x01\x02", END, b"PK\x06\x06", b"PK\x06\x08"];
/// The last record is looked for in this many final bytes, which leaves room for a comment of some
/// lines.
pub(super) const END_WITHIN: usize = 1 << 10;

/// Whether `bytes` end as a zip that has members does.
pub(super) fn is_end(bytes: &[u8]) -> bool {
    const MEMBERS: Range<usize> = 10..12;
    const COMMENT_LEN: Range<usize> = 20..22;

    let last = &bytes[bytes.len().saturating_sub(END_WITHIN)..];
    let is_last_record = |record: &[u8]| {
        record
            .get(COMMENT_LEN)
            .is_some_and(|len| little_endian(len) as usize == record.len() - COMMENT_LEN.end)
            && little_endian(&record[MEMBERS]) > 0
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

/// The text of `stored`, or why it cannot be had.
fn text<'a>(
    header: &LocalHeader,
    stored: impl Read + Send + 'a,
) -> Result<Box<dyn Read + Send + 'a>, String> {
    /// After a version and a length comes the header of an lzma file, but without the text's
    /// length.
    const LZMA_PROPERTIES: Range<usize> = 4..9;

    if header.has(LocalHeader::ENCRYPTED) {
        return Err(
            "this zip member is encrypted; `unzip -p FILE` asks for its password".to_owned(),
        );
    }
    let mut stored = Buffer::new(stored);
    let method = match header.method {
        method::STORED => return Ok(Box::new(stored)),
        method::DEFLATE => Method::Deflate,
        method::BZIP2 => Method::Bzip2,
        method::ZSTD => Method::Zstd,
        method::XZ => Method::Xz,
        method::LZMA if stored.peek(LZMA_PROPERTIES.end).len() >= LZMA_PROPERTIES.end => {
            let len = if header.has(LocalHeader::LZMA_HAS_END_MARK) {
                u64::MAX
            } else {
                header.text_len
            };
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
            return Err(format!(
                "the zip method {name} is not unpacked here; `7z e -so FILE` does that"
            ));
        }
    };
    // An empty file may have no data at all.
    Ok(if stored.peek(1).is_empty() {
        Box::new(stored)
    } else {
        Box::new(Decompressor::new(method, stored))
    })
}

/// Walks the zip at the front of `input`, and any that are joined to it.
pub(super) fn walk(input: &mut Buffer<'_>, on_member: OnMember<'_>) -> io::Result<Walked> {
    loop {
        let walked = walk_members(input, on_member)?;
        if !matches!(walked, Walked::ToEnd)
            || pass_directory(input).is_none()
            || !input.peek(4).starts_with(MEMBER)
        {
            return Ok(walked);
        }
    }
}

/// Moves past the directory and the records that end a zip. `None` if those are not sound, which
/// loses no member.
fn pass_directory(input: &mut Buffer<'_>) -> Option<()> {
    /// The fixed part of an entry, which no other record's exceeds.
    const ENTRY: usize = 46;

    loop {
        let record = input.peek(ENTRY);
        let number = |range: Range<usize>| record.get(range).map(little_endian);
        let is_last = record.starts_with(END);
        let len = match record.get(..4)? {
            // With the lengths of its name, its extra fields and its comment.
            b"PK\x01\x02" => ENTRY as u64 + number(28..30)? + number(30..32)? + number(32..34)?,
            // The end of zip64, and what points to that.
            b"PK\x06\x06" => number(4..12)?.checked_add(12)?,
            b"PK\x06\x07" => 20,
            _ if is_last => 22 + number(20..22)?,
            _ => return None,
        };
        discard(Part {
            input,
            len,
            format: FORMAT,
        })
        .ok()?;
        if is_last {
            return Some(());
        }
    }
}

fn walk_members(input: &mut Buffer<'_>, on_member: OnMember<'_>) -> io::Result<Walked> {
    // The first part of an archive that could have been split starts so.
    if input.peek(4).starts_with(DESCRIPTOR) || input.held().starts_with(UNSPLIT) {
        input.consume(4);
    }
    while input.peek(4).starts_with(MEMBER) {
        let header = LocalHeader::read(input)?;
        let checksum = OnceLock::new();
        let mut stored: Box<dyn Read + Send> = if header.has(LocalHeader::HAS_DESCRIPTOR) {
            let is_verbatim =
                header.method == method::STORED && !header.has(LocalHeader::ENCRYPTED);
            Box::new(UntilDescriptor::new(input, is_verbatim, &checksum))
        } else {
            checksum.get_or_init(|| header.checksum);
            Box::new(Part {
                input,
                len: header.stored_len,
                format: FORMAT,
            })
        };
        if !header.name.ends_with('/') {
            let hasher = crc32fast::Hasher::new();
            let mut text = text(&header, &mut stored).map(|text| Checked {
                text,
                hasher,
                checksum: &checksum,
            });
            let content = match &mut text {
                Ok(text) => Content::Whole(text),
                Err(obstacle) => Content::Obstacle(obstacle.clone()),
            };
            if on_member(Member {
                name: header.name.into(),
                modified: header.modified,
                content,
            })
            .is_break()
            {
                return Ok(Walked::Stopped);
            }
        }
        discard(stored)?;
    }
    match input.held().get(..4) {
        Some(signature) if DIRECTORY.contains(&signature) => Ok(Walked::ToEnd),
        Some(_) => Err(damaged(
            FORMAT,
            "a member has no header, and the rest was not searched",
        )),
        None => Err(cut_off(FORMAT, input)),
    }
}

/// A reader that fails at the end of its text if the checksum is wrong.
struct Checked<'a> {
    text: Box<dyn Read + Send + 'a>,
    hasher: crc32fast::Hasher,
    checksum: &'a OnceLock<u32>,
}

impl Read for Checked<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.text.read(out)?;
        self.hasher.update(&out[..len]);
        if len == 0
            && !out.is_empty()
            && self.checksum.get() != Some(&self.hasher.clone().finalize())
        {
            return Err(damaged(FORMAT, "the checksum does not fit"));
        }
        Ok(len)
    }
}
