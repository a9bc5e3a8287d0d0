//! The members of a tar: old, ustar, GNU and pax, also several archives end to end.
//!
//! The `tar` crate reads the fields of each header. Its `Archive` cannot do the walk, as of version
//! 0.4.47:
//!
//! - It splits pax records at line ends, so a value that has one loses the member its long name.
//! - It holds a long name whole, whatever size is stated for it.
//! - It gives up at a blank size, which GNU tar writes for the label of a volume.

use super::pax::{self, Malformed, Record};
use super::{
    Content, Member, OnMember, Part, Walked, cut_off, damaged, discard, unix_time, unsupported,
};
use crate::logs::buffer::Buffer;
use ::tar::{EntryType, Header};
use std::io::{self, Read};
use std::ops::ControlFlow::{self, Break, Continue};
use std::path::PathBuf;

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
/// Solaris's type for pax attributes.
const SOLARIS_PAX: u8 = b'X';
/// The types that are no file: symbolic link, two of device, folder, FIFO, and GNU's listing of a
/// folder and label of a volume. As POSIX asks, an unknown type is a file.
const NO_FILE: &[u8] = b"23456DV";

pub(super) fn is_header(head: &[u8]) -> bool {
    const CHECKSUM: std::ops::Range<usize> = 148..156;
    // The header is parsed from a copy. See "Mapped files" in docs/architecture.md.
    let Some(mut block) = head.first_chunk::<BLOCK>().copied() else {
        return false;
    };
    let Ok(stated) = Header::from_byte_slice(&block).cksum() else {
        return false;
    };
    block[CHECKSUM].fill(b' ');
    let unsigned: i64 = block.iter().map(|&byte| i64::from(byte)).sum();
    // Some old writers add the bytes up as signed.
    let signed: i64 = block
        .iter()
        .map(|&byte| i64::from(byte.cast_signed()))
        .sum();
    [unsigned, signed].contains(&stated.into())
}

/// What the entries before a member say of it.
#[derive(Default)]
struct Attributes {
    name: Option<Vec<u8>>,
    link_target: Option<Vec<u8>>,
    len: Option<u64>,
    /// In seconds since 1970.
    modified: Option<i64>,
    /// The data starts with a list of its holes.
    has_map: bool,
}

impl Attributes {
    /// Takes in all the records that can be found, also after one whose value is malformed.
    fn add_pax(&mut self, mut bytes: &[u8]) -> Result<(), Malformed> {
        let mut outcome = Ok(());
        while let Some(record) = pax::take_record(&mut bytes)? {
            outcome = outcome.and(self.add_record(record));
        }
        outcome
    }

    fn add_record(&mut self, Record { key, value }: Record<'_>) -> Result<(), Malformed> {
        match key {
            // An empty value leaves the matter to the member's own header.
            _ if value.is_empty() => {}
            b"path" if self.name.is_none() => self.name = Some(value.to_owned()),
            b"GNU.sparse.name" => self.name = Some(value.to_owned()),
            b"linkpath" => self.link_target = Some(value.to_owned()),
            b"GNU.sparse.major" => self.has_map = true,
            b"size" => self.len = Some(pax::number(value)?),
            b"mtime" => self.modified = Some(pax::number::<f64>(value)? as i64),
            _ => {}
        }
        Ok(())
    }
}

/// Calls `on_member` with each file of the archive. Malformed pax attributes do not end the walk,
/// since the member's own header is still there. The first such damage is returned as the error at
/// the end.
pub(super) fn walk(input: &mut Buffer<'_>, on_member: OnMember<'_>) -> io::Result<Walked> {
    let mut global = Attributes::default();
    let mut damage = None;
    loop {
        let entry = match next_entry(input, &mut global)? {
            Continue(entry) => entry,
            Break(walked) => return damage.map_or(Ok(walked), Err),
        };
        if entry.has_malformed_pax && damage.is_none() {
            let name = entry.name();
            let cause = format!(
                "the pax attributes before {} are malformed, so its name, size or time may be wrong",
                member_name(&name).display()
            );
            damage = Some(damaged(FORMAT, cause));
        }
        if visit(input, entry, on_member)?.is_break() {
            return Ok(Walked::Stopped);
        }
    }
}

/// The header of a member, with the attributes that came before it.
struct Entry {
    header: Header,
    attributes: Attributes,
    has_malformed_pax: bool,
}

impl Entry {
    fn name(&self) -> Vec<u8> {
        self.attributes
            .name
            .clone()
            .unwrap_or_else(|| self.header.path_bytes().into())
    }
}

/// Reads up to the data of the next member. Of the `global` attributes only the time is of use.
fn next_entry(
    input: &mut Buffer<'_>,
    global: &mut Attributes,
) -> io::Result<ControlFlow<Walked, Entry>> {
    let mut attributes = Attributes::default();
    let mut has_malformed_pax = false;
    let mut awaits_member = false;
    loop {
        let header = match next_header(input)? {
            Continue(header) => header,
            Break(_) if awaits_member => return Err(cut_off(FORMAT, input)),
            Break(_) if has_malformed_pax => {
                return Err(damaged(FORMAT, "the global pax attributes are malformed"));
            }
            Break(walked) => return Ok(Break(walked)),
        };
        let kind = match header.entry_type() {
            kind if kind.as_byte() == SOLARIS_PAX => EntryType::XHeader,
            kind => kind,
        };
        let mut read = || read_attributes(input, &header);
        let up_to_nul = |bytes: Vec<u8>| bytes.split(|&byte| byte == 0).next().map(<[u8]>::to_vec);
        match kind {
            EntryType::GNULongName => attributes.name = up_to_nul(read()?),
            EntryType::GNULongLink => attributes.link_target = up_to_nul(read()?),
            EntryType::XHeader => has_malformed_pax |= attributes.add_pax(&read()?).is_err(),
            EntryType::XGlobalHeader => has_malformed_pax |= global.add_pax(&read()?).is_err(),
            _ => {
                attributes.modified = attributes.modified.or(global.modified);
                return Ok(Continue(Entry {
                    header,
                    attributes,
                    has_malformed_pax,
                }));
            }
        }
        awaits_member |= kind != EntryType::XGlobalHeader;
    }
}

/// The data of an entry that describes another.
fn read_attributes(input: &mut Buffer<'_>, header: &Header) -> io::Result<Vec<u8>> {
    let len = stated_len(header)?;
    if len > MAX_ATTRIBUTES {
        let cause = format!(
            "has a member whose name and attributes exceed the limit of {} MiB, and the rest was not searched",
            MAX_ATTRIBUTES >> 20
        );
        return Err(unsupported(FORMAT, cause));
    }
    let bytes = Part {
        input,
        len,
        format: FORMAT,
    }
    .into_bytes()?;
    skip_padding(input, len)?;
    Ok(bytes)
}

/// Hands `entry` to `on_member` if it is a file, and moves past its data.
fn visit(
    input: &mut Buffer<'_>,
    entry: Entry,
    on_member: OnMember<'_>,
) -> io::Result<ControlFlow<()>> {
    let name = entry.name();
    let Entry {
        header, attributes, ..
    } = entry;
    let kind = header.entry_type();
    let len = match attributes.len {
        _ if kind.is_dir() || kind.is_hard_link() => 0,
        Some(len) => len,
        None => stated_len(&header)?,
    };
    let mut is_extended =
        kind.is_gnu_sparse() && header.as_gnu().is_some_and(|gnu| gnu.is_extended());
    while is_extended {
        is_extended = Part {
            input,
            len: BLOCK as u64,
            format: FORMAT,
        }
        .into_bytes()?[IS_EXTENDED]
            != 0;
    }
    let mut data = Part {
        input,
        len,
        format: FORMAT,
    };
    if attributes.has_map {
        skip_map(&mut data)?;
    }
    let content = if kind.is_hard_link() {
        let target = attributes
            .link_target
            .or_else(|| Some(header.link_name_bytes()?.into()));
        Content::Link(member_name(&target.unwrap_or_default()))
    } else if kind.as_byte() == CONTINUED {
        Content::Rest(&mut data)
    } else {
        Content::Whole(&mut data)
    };
    let is_file = !NO_FILE.contains(&kind.as_byte()) && !name.ends_with(b"/");
    let modified = attributes
        .modified
        .or_else(|| header.mtime().ok()?.try_into().ok())
        .and_then(unix_time);
    if is_file
        && on_member(Member {
            name: member_name(&name),
            modified,
            content,
        })
        .is_break()
    {
        return Ok(Break(()));
    }
    discard(data)?;
    skip_padding(input, len).map(Continue)
}

/// Moves to the end of the block, after `len` bytes of data.
fn skip_padding(input: &mut Buffer<'_>, len: u64) -> io::Result<()> {
    discard(Part {
        input,
        len: len.wrapping_neg() % BLOCK as u64,
        format: FORMAT,
    })
}

/// A member's name. Where paths are not bytes, it is read as text.
fn member_name(bytes: &[u8]) -> PathBuf {
    #[cfg(unix)]
    return <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into();
    #[cfg(not(unix))]
    return crate::logs::to_text(bytes).into_owned().into();
}

/// An entry without data, such as the label of a volume, may leave its size blank.
fn stated_len(header: &Header) -> io::Result<u64> {
    if header
        .as_old()
        .size
        .iter()
        .all(|byte| b"\0 ".contains(byte))
    {
        return Ok(0);
    }
    header
        .entry_size()
        .map_err(|_| damaged(FORMAT, "a member's size is no number"))
}

/// Passes the zeros that end an archive, since another may follow.
fn next_header(input: &mut Buffer<'_>) -> io::Result<ControlFlow<Walked, Header>> {
    let zeros = |held: &[u8]| {
        held.iter()
            .take(END_MARK)
            .take_while(|&&byte| byte == 0)
            .count()
    };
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
        Err(damaged(
            FORMAT,
            "a header's checksum does not fit, and the rest was not searched",
        ))
    }
}

/// The map of a sparse member is a count and twice that many numbers, each on a line, in whole
/// blocks.
fn skip_map(data: &mut impl Read) -> io::Result<()> {
    let mut block = [0; BLOCK];
    let mut lines_left = None;
    while lines_left != Some(0) {
        data.read_exact(&mut block)?;
        let count = || {
            str::from_utf8(block.split(|&byte| byte == b'\n').next()?)
                .ok()?
                .parse::<u32>()
                .ok()
        };
        let lines = lines_left.or_else(|| Some(1 + 2 * u64::from(count()?)));
        let lines = lines.ok_or_else(|| damaged(FORMAT, "a sparse member has no map"))?;
        lines_left = Some(lines.saturating_sub(crate::scan::numbers::count_line_ends(&block)));
    }
    Ok(())
}
