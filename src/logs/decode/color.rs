//! Taking out the escape sequences of terminals (ECMA-48): colours, cursor moves, titles and links.
//!
//! A sequence never takes a line end with it. An ESC that starts none stays as it is.

use super::rewrite::Rewrite;
use memchr::memchr;

const ESC: u8 = 0x1b;
const BEL: u8 = 0x07;
/// The most bytes in one sequence. The longest real ones hold the address of a link.
const MAX_SEQUENCE: usize = 4096;

pub(super) struct Stripper;

enum Sequence {
    Whole(usize),
    Unfinished,
    Malformed,
}

/// Classifies the escape sequence at the front of `bytes`, which start with ESC.
fn sequence(bytes: &[u8]) -> Sequence {
    // The bytes from `from` on that are in `inner`, and then one in `last`.
    let ended_by =
        |from: usize, inner: std::ops::RangeInclusive<u8>, last: std::ops::RangeInclusive<u8>| {
            let len = from
                + bytes[from..]
                    .iter()
                    .take_while(|byte| inner.contains(byte))
                    .count();
            match bytes.get(len) {
                Some(byte) if last.contains(byte) => Sequence::Whole(len + 1),
                Some(_) => Sequence::Malformed,
                None => Sequence::Unfinished,
            }
        };
    match bytes.get(1) {
        Some(b'[') => ended_by(2, 0x20..=0x3f, 0x40..=0x7e),
        // A string, such as a title or a link.
        Some(b']' | b'P' | b'X' | b'^' | b'_') => {
            let len = 2 + bytes[2..]
                .iter()
                .take_while(|byte| ![BEL, ESC, b'\n'].contains(byte))
                .count();
            match bytes[len..] {
                [BEL, ..] => Sequence::Whole(len + 1),
                [ESC, b'\\', ..] => Sequence::Whole(len + 2),
                [] | [ESC] => Sequence::Unfinished,
                _ => Sequence::Malformed,
            }
        }
        _ => ended_by(1, 0x20..=0x2f, 0x30..=0x7e),
    }
}

impl Rewrite for Stripper {
    fn step(&mut self, input: &[u8], is_all: bool, out: &mut Vec<u8>) -> Option<usize> {
        let plain = match self.pass(input) {
            0 => match sequence(&input[..input.len().min(MAX_SEQUENCE)]) {
                Sequence::Whole(len) => return Some(len),
                Sequence::Unfinished if !is_all && input.len() < MAX_SEQUENCE => return None,
                Sequence::Unfinished | Sequence::Malformed => 1,
            },
            len => len,
        };
        out.extend_from_slice(&input[..plain]);
        Some(plain)
    }

    fn pass(&mut self, input: &[u8]) -> usize {
        memchr(ESC, input).unwrap_or(input.len())
    }
}

/// Appends `text` to `out`, without its escape sequences.
pub(in crate::logs) fn strip_colors(mut text: &[u8], out: &mut Vec<u8>) {
    while !text.is_empty()
        && let Some(len) = Stripper.step(text, true, out)
    {
        text = &text[len..];
    }
}
