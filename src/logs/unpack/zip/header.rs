//! The local header of a member, as the `zip` crate reads it.

use super::FORMAT;
use crate::logs::buffer::Buffer;
use crate::logs::time::{Instant, local_instant};
use crate::logs::unpack::{Part, damaged, little_endian, unix_time};
use ::zip::read::{ZipFile, read_zipfile_from_stream_with_options};
use ::zip::{ExtraField, ZipReadOptions};
use std::io::{self, Read};
use std::ops::Range;

const FLAGS: Range<usize> = 6..8;
const METHOD: Range<usize> = 8..10;
const NAME_LEN: Range<usize> = 26..28;
const EXTRAS_LEN: Range<usize> = 28..30;

pub(super) struct LocalHeader {
    /// With `/` between its parts.
    pub(super) name: String,
    pub(super) modified: Option<Instant>,
    pub(super) method: u64,
    flags: u64,
    // These three mean nothing if a descriptor follows the data.
    pub(super) checksum: u32,
    pub(super) stored_len: u64,
    pub(super) text_len: u64,
}

impl LocalHeader {
    pub(super) const ENCRYPTED: u64 = 1;
    pub(super) const LZMA_HAS_END_MARK: u64 = 2;
    pub(super) const HAS_DESCRIPTOR: u64 = 8;

    pub(super) fn read(input: &mut Buffer<'_>) -> io::Result<Self> {
        let mut take = |len| {
            Part {
                input,
                len,
                format: FORMAT,
            }
            .into_bytes()
        };
        let mut fixed = take(EXTRAS_LEN.end as u64)?;
        let name = take(little_endian(&fixed[NAME_LEN]))?;
        let extras = take(little_endian(&fixed[EXTRAS_LEN]))?;
        let header = Self::parse(&[&fixed[..], &name, &extras].concat()).or_else(|_| {
            // The crate refuses a header for any malformed extra field, but only one is needed.
            let zip64 = zip64_field(&extras).unwrap_or_default();
            fixed[EXTRAS_LEN].copy_from_slice(&(zip64.len() as u16).to_le_bytes());
            Self::parse(&[&fixed[..], &name, zip64].concat())
        });
        header.map_err(|cause| {
            let name = crate::logs::to_text(&name);
            damaged(
                FORMAT,
                format!(
                    "the header of {name} is malformed ({cause}), and the rest was not searched"
                ),
            )
        })
    }

    /// `bytes` are the whole header and no more, so the crate reads none of the member's data.
    fn parse(bytes: &[u8]) -> ::zip::result::ZipResult<Self> {
        // The size applies only to a member that has a descriptor, which is otherwise refused.
        let options = ZipReadOptions::new()
            .ignore_encryption_flag(true)
            .override_compressed_size(0);
        let mut reader = bytes;
        let file = read_zipfile_from_stream_with_options(&mut reader, options)?;
        let file = file.ok_or(::zip::result::ZipError::FileNotFound)?;
        Ok(Self {
            name: with_slashes(&file.name()?, str::from_utf8(file.name_raw()).is_ok()),
            modified: modified(&file),
            method: little_endian(&bytes[METHOD]),
            flags: little_endian(&bytes[FLAGS]),
            checksum: file.crc32(),
            stored_len: file.compressed_size(),
            text_len: file.size(),
        })
    }

    pub(super) fn has(&self, flag: u64) -> bool {
        self.flags & flag != 0
    }
}

/// The format demands slashes, but some writers on Windows do not keep to that. In a name that is
/// not UTF-8, a backslash after a byte beyond ASCII may be the second half of a character, as in
/// Shift-JIS.
fn with_slashes(name: &str, is_utf8: bool) -> String {
    let mut may_be_half = false;
    let mended = |character: char| {
        let is_separator = character == '\\' && !may_be_half;
        may_be_half = !is_utf8 && !character.is_ascii();
        if is_separator { '/' } else { character }
    };
    name.chars().map(mended).collect()
}

/// The extra field that holds sizes of eight bytes, with its tag and length.
fn zip64_field(mut extras: &[u8]) -> Option<&[u8]> {
    const TAG: &[u8] = &[1, 0];
    const LEN: Range<usize> = 2..4;

    loop {
        let (field, rest) =
            extras.split_at_checked(LEN.end + little_endian(extras.get(LEN)?) as usize)?;
        if field.starts_with(TAG) {
            return Some(field);
        }
        extras = rest;
    }
}

/// The time in an extra field, which is UTC, or else the MS-DOS time, which is in the writer's
/// unknown zone.
fn modified(file: &ZipFile<'_, impl Read>) -> Option<Instant> {
    /// NTFS counts tenths of a microsecond from 1601.
    const NTFS_TICKS: u64 = 10_000_000;
    const NTFS_UNIX_EPOCH: i64 = 11_644_473_600;
    /// The first year that MS-DOS can write stands for no time.
    const NO_YEAR: u16 = 1980;

    let exact = file.extra_data_fields().find_map(|field| match field {
        ExtraField::ExtendedTimestamp(times) => unix_time(times.mod_time()?.into()),
        ExtraField::Ntfs(times) => unix_time((times.mtime() / NTFS_TICKS) as i64 - NTFS_UNIX_EPOCH),
        _ => None,
    });
    exact.or_else(|| {
        let time = file.last_modified().filter(|time| time.year() > NO_YEAR)?;
        let seconds = (u32::from(time.hour()) * 60 + u32::from(time.minute())) * 60
            + u32::from(time.second());
        local_instant(
            [time.year(), time.month().into(), time.day().into()],
            seconds,
        )
    })
}
