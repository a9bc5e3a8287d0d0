//! The members of a tar: old, ustar, GNU and pax, also several archives end to end.

use super::{Member, OnMember, Part, cut_off, damaged, discard, member_name};
use crate::logs::buffer::Buffer;
use ::tar::{EntryType, Header, PaxExtensions};
use std::io::{self, Read};
use std::ops::ControlFlow::{self, Break, Continue};

pub(super) const BLOCK: usize = 512;
const FORMAT: &str = "tar";
/// Long names and pax attributes are held whole, and none that is real comes near this.
const MAX_ATTRIBUTES: u64 = 1 << 20;

pub(super) fn is_header(head: &[u8]) -> bool {
    const CHECKSUM: std::ops::Range<usize> = 148..156;
    let Some(block) = head.get(..BLOCK) else { return false };
    let sum = |bytes: &[u8]| bytes.iter().copied().map(u32::from).sum::<u32>();
    let stated = Header::from_byte_slice(block).cksum();
    stated.is_ok_and(|stated| stated == sum(block) - sum(&block[CHECKSUM]) + sum(b"        "))
}

/// What the entries before a member say of it.
#[derive(Default)]
struct Attributes {
    name: Option<Vec<u8>>,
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
                b"GNU.sparse.major" => self.has_map = true,
                b"size" => self.len = attribute.value().ok().and_then(|len| len.parse().ok()),
                _ => {}
            }
        }
    }
}

pub(super) fn walk(input: &mut Buffer<'_>, on_member: OnMember<'_>) -> io::Result<ControlFlow<()>> {
    let mut attributes = Attributes::default();
    while let Some(header) = next_header(input)? {
        let (kind, stated_len) = (header.entry_type(), header.entry_size());
        let mut len = stated_len.map_err(|_| damaged(FORMAT, "a member's size is no number"))?;
        if let EntryType::GNULongName | EntryType::XHeader = kind {
            if len > MAX_ATTRIBUTES {
                return Err(damaged(FORMAT, "a member's name and attributes exceed 1 MiB"));
            }
            let bytes = Part { input, len, format: FORMAT }.into_bytes()?;
            if kind == EntryType::XHeader {
                attributes.add_pax(&bytes);
            } else {
                attributes.name = bytes.split(|&byte| byte == 0).next().map(<[u8]>::to_vec);
            }
        } else if let EntryType::GNULongLink | EntryType::XGlobalHeader = kind {
            discard(Part { input, len, format: FORMAT })?;
        } else {
            let Attributes { name, len: pax_len, has_map } = std::mem::take(&mut attributes);
            len = if kind.is_dir() || kind.is_hard_link() { 0 } else { pax_len.unwrap_or(len) };
            let mut is_extended =
                kind.is_gnu_sparse() && header.as_gnu().is_some_and(|gnu| gnu.is_extended());
            while is_extended {
                is_extended = Part { input, len: BLOCK as u64, format: FORMAT }.into_bytes()?[504] != 0;
            }
            let (name, mut data) =
                (name.unwrap_or_else(|| header.path_bytes().into()), Part { input, len, format: FORMAT });
            if has_map {
                skip_map(&mut data)?;
            }
            let is_file =
                (kind.is_file() || kind.is_contiguous() || kind.is_gnu_sparse()) && !name.ends_with(b"/");
            if is_file && on_member(Member { name: member_name(&name), content: Ok(&mut data) }).is_break() {
                return Ok(Break(()));
            }
            discard(data)?;
        }
        discard(Part { input, len: len.wrapping_neg() % BLOCK as u64, format: FORMAT })?;
    }
    Ok(Continue(()))
}

/// Passes the zeros that end an archive, since another may follow.
fn next_header(input: &mut Buffer<'_>) -> io::Result<Option<Header>> {
    if !input.skip_zeros()? {
        return Ok(None);
    }
    if input.peek(BLOCK).len() < BLOCK {
        return Err(cut_off(FORMAT, input));
    }
    if !is_header(input.held()) {
        return Err(damaged(FORMAT, "a header's checksum does not fit, and the rest was not searched"));
    }
    let header = Header::from_byte_slice(&input.held()[..BLOCK]).clone();
    input.consume(BLOCK);
    Ok(Some(header))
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
