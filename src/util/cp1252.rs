//! The Windows-1252 fallback: a byte that is not valid UTF-8 is read as its character in that code page.
//!
//! Logs mix encodings. A line with such bytes is matched in a transcoded copy, and positions in the
//! copy are mapped back to the bytes as stored.

use std::cell::Cell;
use std::ops::RangeInclusive;

/// The characters of bytes 0x80 to 0x9F. From 0xA0 on, a byte is its own code point.
const FROM_0X80: [char; 32] = [
    '€', '\u{81}', '‚', 'ƒ', '„', '…', '†', '‡', 'ˆ', '‰', 'Š', '‹', 'Œ', '\u{8d}', 'Ž',
    '\u{8f}', //
    '\u{90}', '‘', '’', '“', '”', '•', '–', '—', '˜', '™', 'š', '›', 'œ', '\u{9d}', 'ž', 'Ÿ',
];

/// The greatest character that a byte stands for.
pub(crate) const LAST: char = '™';

/// Whether some invalid byte stands for a character in `range`.
pub(crate) fn has_character_in(range: RangeInclusive<char>) -> bool {
    *range.start() <= '\u{ff}' && *range.end() >= '\u{a0}'
        || FROM_0X80.iter().any(|character| range.contains(character))
}

/// The character that an invalid `byte` stands for.
pub(crate) fn character(byte: u8) -> char {
    match byte {
        0x80..=0x9f => FROM_0X80[usize::from(byte - 0x80)],
        _ => char::from(byte),
    }
}

/// `bytes` as text, as it is matched: a byte that is not UTF-8 stands for its character in Windows-1252.
///
/// ```
/// assert_eq!(flatdfa::logs::to_text(b"caf\xe9 \x80"), "café €");
/// ```
#[cfg(feature = "logs")]
pub fn to_text(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    let mut transcoded = Transcoded::default();
    transcoded.fill(bytes);
    String::from_utf8_lossy(&transcoded.text)
        .into_owned()
        .into()
}

/// Whether `text` is not valid UTF-8.
#[inline]
pub(crate) fn has_invalid_utf8(text: &[u8]) -> bool {
    !text.is_ascii() && simdutf8::basic::from_utf8(text).is_err()
}

/// Where the first invalid byte of `text` is. It reads little beyond that byte.
pub(crate) fn first_invalid_byte(text: &[u8]) -> Option<usize> {
    const PIECES: [usize; 2] = [256, 32 << 10];

    let mut start = 0;
    let mut len = PIECES[0];
    while start < text.len() {
        // A piece ends before the start of a character, or after more bytes than one can have.
        let cut = text.len().min(start + len);
        let end = cut
            + text[cut..]
                .iter()
                .take(3)
                .take_while(|&&byte| byte & 0xc0 == 0x80)
                .count();
        // The two checks may disagree. See "Mapped files" in docs/architecture.md.
        if simdutf8::basic::from_utf8(&text[start..end]).is_err()
            && let Err(error) = str::from_utf8(&text[start..end])
        {
            return Some(start + error.valid_up_to());
        }
        start = end;
        len = PIECES[1].min(2 * len);
    }
    None
}

/// Calls `search` with `line` as it is to be matched, and with a map from positions in that to those
/// in `line`. It is transcoded if `is_enabled` and it is not valid UTF-8.
#[inline]
pub(crate) fn with_utf8<R>(
    is_enabled: bool,
    line: &[u8],
    search: impl FnOnce(&[u8], &dyn Fn(usize) -> usize) -> R,
) -> R {
    /// The copy of a longer line is not kept for the next.
    const MAX_KEPT: usize = 64 << 10;
    thread_local!(static SPARE: Cell<Transcoded> = Cell::default());

    if !is_enabled || !has_invalid_utf8(line) {
        return search(line, &|at| at);
    }
    let mut copy = SPARE.try_with(Cell::take).unwrap_or_default();
    copy.fill(line);
    let result = search(copy.text(), &|at| copy.stored_position(at));
    if line.len() <= MAX_KEPT {
        _ = SPARE.try_with(|spare| spare.set(copy));
    }
    result
}

/// A copy of a line in which every invalid byte has become its character.
#[derive(Debug, Default)]
pub(crate) struct Transcoded {
    /// Not a `String`, since the text may change after it was checked. See "Mapped files" in
    /// docs/architecture.md.
    text: Vec<u8>,
    /// For each 64 bytes of `text`, and for its end.
    added: Vec<Added>,
}

/// Which of 64 bytes of a copy are not in the stored line: all but the first of each invalid byte's character.
#[derive(Clone, Copy, Debug, Default)]
struct Added {
    bits: u64,
    /// How many such bytes come before these.
    before: usize,
}

impl Transcoded {
    pub(crate) fn fill(&mut self, stored: &[u8]) {
        self.text.clear();
        self.added.clear();
        let mut added = 0;
        for piece in stored.utf8_chunks() {
            self.text.extend_from_slice(piece.valid().as_bytes());
            for &byte in piece.invalid() {
                let mut buffer = [0; 4];
                let encoded = character(byte).encode_utf8(&mut buffer).as_bytes();
                self.text.push(encoded[0]);
                for &extra in &encoded[1..] {
                    let at = self.text.len();
                    self.text.push(extra);
                    self.block_at(at, added).bits |= 1 << (at % 64);
                    added += 1;
                }
            }
        }
        self.block_at(self.text.len(), added);
    }

    /// The block that has position `at`, before which so many bytes have been `added`.
    #[inline(always)]
    fn block_at(&mut self, at: usize, added: usize) -> &mut Added {
        while self.added.len() <= at / 64 {
            self.added.push(Added {
                bits: 0,
                before: added,
            });
        }
        &mut self.added[at / 64]
    }

    pub(crate) fn text(&self) -> &[u8] {
        &self.text
    }

    /// Where the character boundary `at` of the copy lies in the stored line.
    pub(crate) fn stored_position(&self, at: usize) -> usize {
        let Added { bits, before } = self.added[at / 64];
        at - before - (bits & ((1 << (at % 64)) - 1)).count_ones() as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn first_invalid_byte_is_where_validation_stops() {
        for (invalid, at) in [&b""[..], b"\x80", b"\xf0\x9d", b"\x80\x80\x80\x80"]
            .into_iter()
            .flat_map(|invalid| (245..262).map(move |at| (invalid, at)))
        {
            let text = [
                "a".repeat(at).as_bytes(),
                "𝒜".as_bytes(),
                invalid,
                "é𝒜".repeat(200).as_bytes(),
            ]
            .concat();
            assert_eq!(
                first_invalid_byte(&text),
                str::from_utf8(&text).err().map(|error| error.valid_up_to())
            );
        }
    }

    #[test]
    fn ranges_have_exactly_the_characters_of_the_code_page() {
        let all: Vec<_> = (0x80..=0xff).map(character).collect();
        assert_eq!(all.iter().max(), Some(&LAST));
        for one in '\0'..='\u{3000}' {
            assert_eq!(has_character_in(one..=one), all.contains(&one), "{one:?}");
        }
    }

    #[test]
    fn map_of_a_long_line_is_right_and_takes_a_fraction_of_its_memory() {
        let stored = [b"\xff\x80".repeat(500), b"a".repeat(300), vec![0xe9]].concat();
        let mut transcoded = Transcoded::default();
        transcoded.fill(&stored);
        let text = str::from_utf8(transcoded.text()).unwrap();
        let boundaries = text.char_indices().map(|(at, _)| at).chain([text.len()]);
        let positions = boundaries.map(|at| transcoded.stored_position(at));
        assert!(positions.eq(0..=stored.len()));
        assert!(size_of_val(&transcoded.added[..]) < stored.len());
    }

    #[test]
    fn positions_map_back_to_stored_bytes() {
        let mut transcoded = Transcoded::default();
        transcoded.fill(b"a\x80\xc3\xa9\xe9z");
        assert_eq!(transcoded.text(), "a€ééz".as_bytes());
        assert_eq!(
            [0, 1, 4, 6, 8, 9].map(|at| transcoded.stored_position(at)),
            [0, 1, 2, 4, 5, 6]
        );
    }
}
