//! The Windows-1252 fallback: a byte that is not valid UTF-8 is read as its character in that code page.
//!
//! Logs mix encodings. A line with such bytes is matched in a transcoded copy, and positions in the
//! copy are mapped back to the bytes as stored.

use std::cell::Cell;
use std::ops::{Range, RangeInclusive};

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
pub(crate) const fn character(byte: u8) -> char {
    match byte {
        0x80..=0x9f => FROM_0X80[byte as usize - 0x80],
        _ => byte as char,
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
    !is_short_ascii(text) && simdutf8::basic::from_utf8(text).is_err()
}

/// Whether `text` is ASCII, and no longer than most lines. The standard library's test takes the
/// last bytes one at a time, and so mispredicts twice.
#[inline(always)]
fn is_short_ascii(text: &[u8]) -> bool {
    const BLOCK: usize = 32;
    const MOST: usize = 512;
    const HIGHEST: u128 = u128::from_ne_bytes([0x80; 16]);

    let Some(last) = text.last_chunk::<BLOCK>() else {
        return text.is_ascii();
    };
    let highest_bits = |block: &[u8; BLOCK]| {
        let halves = block.as_chunks().0;
        (u128::from_ne_bytes(halves[0]) | u128::from_ne_bytes(halves[1])) & HIGHEST
    };
    let blocks = text.as_chunks().0.iter();
    text.len() <= MOST
        && highest_bits(last) == 0
        && blocks.fold(0, |all, block| all | highest_bits(block)) == 0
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

/// For each byte, the UTF-8 of the character that it stands for when it is alone, and last the length of that.
static ALONE: [[u8; 4]; 256] = {
    let mut table = [[0; 4]; 256];
    let mut byte = 0;
    while byte < table.len() {
        table[byte][3] = character(byte as u8).encode_utf8(&mut table[byte]).len() as u8;
        byte += 1;
    }
    table
};

/// The length of the character outside ASCII with which `bytes` start, if they do.
#[inline(always)]
fn wide_len(bytes: &[u8]) -> Option<usize> {
    match *bytes {
        [0xc2..=0xdf, 0x80..=0xbf, ..] => Some(2),
        [0xe0, 0xa0..=0xbf, 0x80..=0xbf, ..]
        | [0xed, 0x80..=0x9f, 0x80..=0xbf, ..]
        | [0xe1..=0xec | 0xee..=0xef, 0x80..=0xbf, 0x80..=0xbf, ..] => Some(3),
        [0xf0, 0x90..=0xbf, 0x80..=0xbf, 0x80..=0xbf, ..]
        | [0xf4, 0x80..=0x8f, 0x80..=0xbf, 0x80..=0xbf, ..]
        | [0xf1..=0xf3, 0x80..=0xbf, 0x80..=0xbf, 0x80..=0xbf, ..] => Some(4),
        _ => None,
    }
}

/// A bit for each continuation byte among the at most 64 of `block`.
fn continuation_bits(block: &[u8]) -> u64 {
    /// Multiplying by it gathers the highest bits of eight bytes in the highest byte.
    const GATHER: u64 = 0x0002_0408_1020_4081;
    const HIGHEST: u64 = u64::from_ne_bytes([0x80; 8]);

    let mut padded = [0; 64];
    padded[..block.len()].copy_from_slice(block);
    padded.as_chunks().0.iter().rfold(0, |bits, &bytes| {
        let word = u64::from_le_bytes(bytes);
        bits << 8 | (word & !(word << 1) & HIGHEST).wrapping_mul(GATHER) >> 56
    })
}

impl Transcoded {
    pub(crate) fn fill(&mut self, stored: &[u8]) {
        self.text.clear();
        self.added.clear();
        let mut rest = stored;
        while !rest.is_empty() {
            let (valid, later) = rest.split_at(first_invalid_byte(rest).unwrap_or(rest.len()));
            self.mark_as_stored(self.text.len()..self.text.len() + valid.len());
            self.text.extend_from_slice(valid);
            rest = later;
            while self.push_piece(&mut rest) {}
        }
        self.added
            .resize(self.text.len() / 64 + 1, Added::default());
        let mut before = 0;
        let blocks = self.text.chunks(64).chain([&[][..]]);
        for (added, block) in self.added.iter_mut().zip(blocks) {
            added.bits = continuation_bits(block) & !added.bits;
            added.before = before;
            before += added.bits.count_ones() as usize;
        }
    }

    /// Transcodes a few bytes from the front of `rest`. Says whether any of them was invalid.
    #[inline(always)]
    fn push_piece(&mut self, rest: &mut &[u8]) -> bool {
        const PIECE: usize = 32;

        let stored = *rest;
        let mut copy = [0; 4 * PIECE];
        let mut len = 0;
        let mut at = 0;
        while at < stored.len().min(PIECE) {
            let byte = stored[at];
            let next = stored.get(at + 1).copied().unwrap_or(0);
            // In a code page or in binary data, this is the only branch, and is seldom taken.
            if (byte >= 0xc2) & (next & 0xc0 == 0x80)
                && let Some(whole) = wide_len(&stored[at..])
            {
                copy[len..len + whole].copy_from_slice(&stored[at..at + whole]);
                let start = self.text.len() + len;
                self.mark_as_stored(start..start + whole);
                len += whole;
                at += whole;
                continue;
            }
            let alone = ALONE[usize::from(byte)];
            copy[len..len + alone.len()].copy_from_slice(&alone);
            len += usize::from(alone[3]);
            at += 1;
        }
        self.text.extend_from_slice(&copy[..len]);
        *rest = &stored[at..];
        len > at
    }

    /// While the copy is being filled, its bits are set where it has valid text as it was stored. Every
    /// continuation byte elsewhere has been added.
    #[inline(always)]
    fn mark_as_stored(&mut self, Range { mut start, end }: Range<usize>) {
        self.added.resize(end / 64 + 1, Added::default());
        while start < end {
            let count = (end - start).min(64 - start % 64);
            self.added[start / 64].bits |= u64::MAX >> (64 - count) << (start % 64);
            start += count;
        }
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
    fn copy_has_the_valid_pieces_and_a_character_for_each_other_byte() {
        const EDGES: &[u8] =
            b"a\x80\x8f\x90\x9f\xa0\xbf\xc1\xc2\xdf\xe0\xe1\xed\xef\xf0\xf1\xf4\xf5";

        let mut stored = Vec::new();
        for number in 0..EDGES.len().pow(4) {
            let digit = |place| EDGES[number / EDGES.len().pow(place) % EDGES.len()];
            stored.extend((0..4).map(digit));
            stored.resize(stored.len() + number % 23 / 22 * 40, b' ');
        }
        let mut expected = String::new();
        let mut starts = Vec::new();
        let mut at = 0;
        for piece in stored.utf8_chunks() {
            let valid = piece.valid().chars().map(|own| (own, own.len_utf8()));
            let invalid = piece.invalid().iter().map(|&byte| (character(byte), 1));
            for (own, len) in valid.chain(invalid) {
                starts.push((expected.len(), at));
                expected.push(own);
                at += len;
            }
        }
        let mut transcoded = Transcoded::default();
        transcoded.fill(&stored);
        assert!(transcoded.text() == expected.as_bytes());
        let maps_back = |&(copied, at)| transcoded.stored_position(copied) == at;
        assert!(starts.iter().all(maps_back));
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
