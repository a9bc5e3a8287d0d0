//! Telling a zlib stream (RFC 1950) from text.
//!
//! Its header is two bytes, which text can start with too: `x^`, `HK`, `(S`. So the bytes after it
//! are decoded on trial.

use super::sniff::FormatGuess;
use crate::logs::decode::odd_bytes;
use flate2::{Decompress, FlushDecompress, Status};

/// How many bytes are decoded on trial. This is more than the Huffman tables of a log take.
pub(super) const TRIAL_LEN: usize = 128;
/// Deflate expands a byte to at most 1,032, so the text of a trial always fits in this many bytes.
const TRIAL_OUTPUT: usize = TRIAL_LEN * 1032;
/// A shorter first line is text only if it is plain ASCII. One stream in a hundred starts with a
/// short line of UTF-8.
const MIN_LINE: usize = 8;
/// Deflate with a window of 32 KiB, as nearly all writers have it.
pub(super) const USUAL_METHOD: u8 = 0x78;
const HAS_DICTIONARY: u8 = 1 << 5;
/// A stream that is damaged or cut off within the trial is recognized if it gives at least this
/// much text.
const ENOUGH_TEXT: usize = 8;

/// The two bytes of a header, method and flags, if `head` starts with two whose check bits fit.
fn checked_header(head: &[u8]) -> Option<[u8; 2]> {
    head.first_chunk()
        .copied()
        .filter(|&header| u16::from_be_bytes(header).is_multiple_of(31))
}

/// Whether `head` starts with the header of deflate data that has a window of at most 32 KiB and no
/// preset dictionary.
pub(super) fn has_header(head: &[u8]) -> bool {
    checked_header(head)
        .is_some_and(|[method, flags]| method & 0x8f == 8 && flags & HAS_DICTIONARY == 0)
}

/// Whether `head` starts a zlib stream. If its first line is text it does not, so that a live log
/// is not kept waiting for the trial.
pub(super) fn guess(head: &[u8]) -> FormatGuess {
    if !has_header(head) {
        return FormatGuess::No;
    }
    let head = &head[..head.len().min(TRIAL_LEN)];
    match memchr::memchr(b'\n', head) {
        Some(end) if is_text(&head[..end]) => FormatGuess::No,
        _ => trial(head),
    }
}

fn is_text(line: &[u8]) -> bool {
    let is_plain = line
        .strip_suffix(b"\r")
        .unwrap_or(line)
        .iter()
        .all(|byte| (b' '..=b'~').contains(byte));
    is_plain || line.len() >= MIN_LINE && odd_bytes(line) == 0
}

/// Whether a whole input that starts with `head` is a zlib stream, whatever its first line is.
pub(super) fn is_stream(head: &[u8]) -> bool {
    has_header(head) && trial(&head[..head.len().min(TRIAL_LEN)]).holds()
}

/// Whether `head` starts a stream that cannot be decoded without a dictionary, so that there can be
/// no trial.
pub(super) fn needs_dictionary(head: &[u8]) -> bool {
    let head = &head[..head.len().min(TRIAL_LEN)];
    matches!(checked_header(head), Some([USUAL_METHOD, flags]) if flags & HAS_DICTIONARY != 0)
        && is_binary(head)
}

fn trial(head: &[u8]) -> FormatGuess {
    // The trial reads from a copy. See "Mapped files" in docs/architecture.md.
    let head = head.to_vec();
    let mut decoder = Decompress::new(true);
    let mut output = vec![0; TRIAL_OUTPUT];
    let status = decoder.decompress(&head, &mut output, FlushDecompress::None);
    let output = &output[..decoder.total_out() as usize];
    let has_text = output.len() >= ENOUGH_TEXT && odd_bytes(output) == 0;
    match status {
        // The checksum fits.
        Ok(Status::StreamEnd) => FormatGuess::Yes,
        Err(_) if !has_text => FormatGuess::No,
        // A stored block has its length twice, and the decoder has checked that the two agree.
        _ if matches!(head[..], [_, _, 0 | 1, _, _, _, _, _, ..]) => FormatGuess::Yes,
        _ if head.len() < TRIAL_LEN => FormatGuess::NeedsMore {
            at_end: has_text && is_binary(&head),
        },
        _ if is_binary(&head) => FormatGuess::Yes,
        _ => FormatGuess::No,
    }
}

/// Text may have control characters, as Hive's tables do, or not be UTF-8. Deflate data is both.
fn is_binary(bytes: &[u8]) -> bool {
    let ascii: Vec<u8> = bytes.iter().copied().filter(u8::is_ascii).collect();
    odd_bytes(&ascii) > 0 && str::from_utf8(bytes).is_err_and(|error| error.error_len().is_some())
}
