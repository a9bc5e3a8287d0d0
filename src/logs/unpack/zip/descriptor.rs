//! Finding the end of a member whose sizes were not known when its header was written.
//!
//! A data descriptor follows such a member: a signature that may be left out, a checksum, and the
//! lengths of the data and of its text, in four bytes each or in eight. It is known by stating the
//! very length of the data before it, and by its signature or else by that of the next record.
//! No decoder is asked, so this also finds the end of a member that is stored, encrypted, damaged
//! or left out.

use super::{DESCRIPTOR, DIRECTORY, FORMAT, MEMBER};
use crate::logs::buffer::Buffer;
use crate::logs::unpack::{cut_off, little_endian};
use std::io::{self, Read};
use std::sync::OnceLock;

/// The size of a signature, and of a checksum.
const WORD: usize = 4;
/// The two sizes that a length in a descriptor can have.
const NARROW: usize = 4;
const WIDE: usize = 8;
/// A signature, its own or the next record's, starts no later than this in a descriptor.
const SIGNATURE_WITHIN: usize = WORD + 2 * WIDE;
/// The longest descriptor and the signature after it.
const LOOKAHEAD: usize = WORD + SIGNATURE_WITHIN + WORD;

struct Descriptor {
    checksum: u32,
    len: usize,
}

/// The data of a member, up to its descriptor.
pub(super) struct UntilDescriptor<'i, 'a> {
    input: &'i mut Buffer<'a>,
    /// The member is stored as it is, so both lengths in its descriptor are equal.
    is_verbatim: bool,
    /// How much has been read.
    len: u64,
    /// Receives the descriptor's checksum at the end of the data.
    checksum: &'i OnceLock<u32>,
}

impl<'i, 'a> UntilDescriptor<'i, 'a> {
    pub(super) fn new(
        input: &'i mut Buffer<'a>,
        is_verbatim: bool,
        checksum: &'i OnceLock<u32>,
    ) -> Self {
        Self {
            input,
            is_verbatim,
            len: 0,
            checksum,
        }
    }

    /// The descriptor at position `at` of the buffered bytes, if there is one. The buffer holds
    /// [`LOOKAHEAD`] bytes from there, or the rest of the input.
    fn descriptor(&self, at: usize) -> Option<Descriptor> {
        let bytes = &self.input.held()[at..];
        let data_len = self.len + at as u64;
        // A writer that knows no zip64 lets a narrow length wrap round.
        let states_len = |field: &[u8]| field == &data_len.to_le_bytes()[..field.len()];
        let unsigned = [NARROW, WIDE].into_iter().find_map(|width| {
            let (fields, next) = bytes.split_at_checked(WORD + 2 * width)?;
            let (checksum, lengths) = fields.split_at(WORD);
            let (stored_len, text_len) = lengths.split_at(width);
            let fits = states_len(stored_len) && (!self.is_verbatim || states_len(text_len));
            (fits && may_start_record(next)).then(|| Descriptor {
                checksum: little_endian(checksum) as u32,
                len: fields.len(),
            })
        });
        unsigned.or_else(|| {
            let (fields, next) = bytes
                .strip_prefix(DESCRIPTOR)?
                .split_at_checked(WORD + 2 * NARROW)?;
            let width = if may_start_record(next) { NARROW } else { WIDE };
            let len = bytes.len().min(2 * WORD + 2 * width);
            states_len(&fields[WORD..][..NARROW]).then(|| Descriptor {
                checksum: little_endian(&fields[..WORD]) as u32,
                len,
            })
        })
    }

    /// How many of the first `most` held bytes come before any descriptor.
    fn data_len(&self, most: usize) -> usize {
        let held = self.input.held();
        let window = &held[..held.len().min(most + LOOKAHEAD)];
        // The last byte stands in for a signature that the input ends before, or within.
        let signatures = memchr::memmem::find_iter(window, b"PK").chain([window.len() - 1]);
        let mut starts =
            signatures.flat_map(|at| at.saturating_sub(SIGNATURE_WITHIN)..most.min(at + 1));
        starts
            .find(|&at| self.descriptor(at).is_some())
            .unwrap_or(most)
    }
}

/// Whether `bytes` start with a record that can follow a member, or are cut off before that shows.
fn may_start_record(bytes: &[u8]) -> bool {
    let front = &bytes[..bytes.len().min(WORD)];
    MEMBER.starts_with(front)
        || DIRECTORY
            .iter()
            .any(|signature| signature.starts_with(front))
}

impl Read for UntilDescriptor<'_, '_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.checksum.get().is_some() || out.is_empty() {
            return Ok(0);
        }
        let held = self.input.peek(LOOKAHEAD).len();
        if held == 0 {
            return Err(cut_off(FORMAT, self.input));
        }
        if let Some(descriptor) = self.descriptor(0) {
            self.checksum.get_or_init(|| descriptor.checksum);
            self.input.consume(descriptor.len);
            return Ok(0);
        }
        // The last bytes may be the start of a descriptor.
        let decided = if self.input.is_all() {
            held
        } else {
            held + 1 - LOOKAHEAD
        };
        let len = self.data_len(decided.min(out.len()));
        out[..len].copy_from_slice(&self.input.held()[..len]);
        self.input.consume(len);
        self.len += len as u64;
        Ok(len)
    }
}
