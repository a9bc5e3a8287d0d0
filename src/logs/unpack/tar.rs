//! The members of a tar: old, ustar, GNU and pax, also several archives end to end.

use super::{Content, Member, OnMember, Part, Walked, cut_off, damaged, discard, member_name};
use crate::logs::buffer::Buffer;
use crate::logs::time::Instant;
use ::tar::{EntryType, Header, PaxExtensions};
use std::io::{self, Read};
use std::ops::ControlFlow::{self, Break, Continue};

pub(super) const BLOCK: usize = 512;
const FORMAT: &str = "tar";
/// Long names and pax attributes are held whole, and none that is real comes near this.
const MAX_ATTRIBUTES: u64 = 1 << 20;
/// The zeros that end an archive.
const END_MARK: usize = 2 * BLOCK;
/// In a block that carries on a GNU sparse header, the byte that says whether another follows.
const IS_EXTENDED: usize = 504;

/// GNU's type for the rest of a member that an earlier volume had no room for.
const CONTINUED: u8 = b'M';
/// The types that are no file: symbolic link, two of device, folder, FIFO, and GNU's listing of a
/// folder and label of a volume. As POSIX asks, an unknown type is a file.
const NO_FILE: &[u8] = b"23456DV";

pub(super) fn is_header(head: &[u8]) -> bool {
    const CHECKSUM: std::ops::Range<usize> = 148..156;
    // A copy stays the same, which a mapped file may not.
    let Some(&block) = head.first_chunk::<BLOCK>() else { return false };
    let sum = |bytes: &[u8]| bytes.iter().copied().map(u32::from).sum::<u32>();
    let stated = Header::from_byte_slice(&block).cksum();
    stated.is_ok_and(|stated| stated == sum(&block) - sum(&block[CHECKSUM]) + sum(b"        "))
}

/// What the entries before a member say of it.
#[derive(Default)]
struct Attributes {
    name: Option<Vec<u8>>,
    link_target: Option<Vec<u8>>,
    len: Option<u64>,
    /// The data starts with a list of its holes.
    has_map: bool,
}

impl Attributes {
    fn add_pax(&mut self, bytes: &[u8]) {
        for attribute in PaxExtensions::new(bytes).flatten() {
            match attribute.key_bytes() {
                b"path" if self.name.is_none() => self.name = Some(attribute.value_bytes().to_owned()),
                b"GNU.sparse.name" => self.name = Some(attribute.value_bytes().to_owned()),
                b"linkpath" => self.link_target = Some(attribute.value_bytes().to_owned()),
                b"GNU.sparse.major" => self.has_map = true,
                b"size" => self.len = attribute.value().ok().and_then(|len| len.parse().ok()),
                _ => {}
            }
        }
    }
}

pub(super) fn walk(input: &mut Buffer<'_>, on_member: OnMember<'_>) -> io::Result<Walked> {
    let mut attributes = Attributes::default();
    loop {
        let header = match next_header(input)? {
            Continue(header) => header,
            Break(walked) => return Ok(walked),
        };
        let (kind, mut len) = (header.entry_type(), stated_len(&header)?);
        if let EntryType::GNULongName | EntryType::GNULongLink | EntryType::XHeader = kind {
            if len > MAX_ATTRIBUTES {
                return Err(damaged(FORMAT, "a member's name and attributes exceed 1 MiB"));
            }
            let bytes = Part { input, len, format: FORMAT }.into_bytes()?;
            let up_to_nul = || bytes.split(|&byte| byte == 0).next().map(<[u8]>::to_vec);
            match kind {
                EntryType::GNULongName => attributes.name = up_to_nul(),
                EntryType::GNULongLink => attributes.link_target = up_to_nul(),
                _ => attributes.add_pax(&bytes),
            }
        } else if kind == EntryType::XGlobalHeader {
            discard(Part { input, len, format: FORMAT })?;
        } else {
            let Attributes { name, link_target, len: pax_len, has_map } = std::mem::take(&mut attributes);
            len = if kind.is_dir() || kind.is_hard_link() { 0 } else { pax_len.unwrap_or(len) };
            let mut is_extended =
                kind.is_gnu_sparse() && header.as_gnu().is_some_and(|gnu| gnu.is_extended());
            while is_extended {
                is_extended =
                    Part { input, len: BLOCK as u64, format: FORMAT }.into_bytes()?[IS_EXTENDED] != 0;
            }
            let (name, mut data) =
                (name.unwrap_or_else(|| header.path_bytes().into()), Part { input, len, format: FORMAT });
            if has_map {
                skip_map(&mut data)?;
            }
            let content = if kind.is_hard_link() {
                let target = link_target.or_else(|| Some(header.link_name_bytes()?.into()));
                Content::Link(member_name(&target.unwrap_or_default()))
            } else if kind.as_byte() == CONTINUED {
                Content::Rest(&mut data)
            } else {
                Content::Whole(&mut data)
            };
            let is_file = !NO_FILE.contains(&kind.as_byte()) && !name.ends_with(b"/");
            // Archives that are made to be reproducible have zero here.
            let seconds = header
                .mtime()
                .ok()
                .and_then(|seconds| i64::try_from(seconds).ok())
                .filter(|&seconds| seconds > 0);
            let modified = seconds.map(|seconds| Instant::new(seconds, 0));
            if is_file && on_member(Member { name: member_name(&name), modified, content }).is_break() {
                return Ok(Walked::Stopped);
            }
            discard(data)?;
        }
        discard(Part { input, len: len.wrapping_neg() % BLOCK as u64, format: FORMAT })?;
    }
}

/// An entry without data, such as the label of a volume, may leave its size blank.
fn stated_len(header: &Header) -> io::Result<u64> {
    if header.as_old().size.iter().all(|byte| b"\0 ".contains(byte)) {
        return Ok(0);
    }
    header.entry_size().map_err(|_| damaged(FORMAT, "a member's size is no number"))
}

/// Passes the zeros that end an archive, since another may follow.
fn next_header(input: &mut Buffer<'_>) -> io::Result<ControlFlow<Walked, Header>> {
    let zeros = |held: &[u8]| held.iter().take(END_MARK).take_while(|&&byte| byte == 0).count();
    let front = input.peek_until(|held| held.len() >= END_MARK || zeros(held) < held.len());
    let is_complete = zeros(front) == END_MARK;
    if !input.skip_zeros()? {
        return Ok(Break(Walked::ToEnd));
    }
    if is_header(input.peek(BLOCK)) {
        let header = Header::from_byte_slice(&input.held()[..BLOCK]).clone();
        input.consume(BLOCK);
        return Ok(Continue(header));
    }
    if is_complete {
        // Compression round the archive has its checksum at the very end.
        discard(input)?;
        Ok(Break(Walked::ToOtherBytes))
    } else if input.held().len() < BLOCK {
        Err(cut_off(FORMAT, input))
    } else {
        Err(damaged(FORMAT, "a header's checksum does not fit, and the rest was not searched"))
    }
}

/// The map of a sparse member is a count and twice that many numbers, each on a line, in whole blocks.
fn skip_map(data: &mut impl Read) -> io::Result<()> {
    let (mut block, mut lines_left) = ([0; BLOCK], None);
    while lines_left != Some(0) {
        data.read_exact(&mut block)?;
        let count = || str::from_utf8(block.split(|&byte| byte == b'\n').next()?).ok()?.parse::<u32>().ok();
        let lines = lines_left.or_else(|| Some(1 + 2 * u64::from(count()?)));
        let lines = lines.ok_or_else(|| damaged(FORMAT, "a sparse member has no map"))?;
        lines_left = Some(lines.saturating_sub(crate::scan::numbers::count_line_ends(&block)));
    }
    Ok(())
}
