//! Assertions such as `^` and `\b`, decided from what lies on the two sides of a position.
//!
//! A [`Side`] is all that any assertion needs to know about one neighbour, so a DFA can keep the
//! side behind it in its state and take the side ahead from the byte that it reads.

use regex_syntax::hir::{Look, LookSet};
use std::sync::LazyLock;

/// What lies next to a position, as a set of facts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Side(pub(super) u8);

impl Side {
    pub(crate) const NOTHING: Self = Self(0);
    /// The start or end of the haystack.
    const EDGE: Self = Self(1);
    /// The byte that ends a line for `(?m)`.
    const TERMINATOR: Self = Self(1 << 1);
    const LF: Self = Self(1 << 2);
    const CR: Self = Self(1 << 3);
    const ASCII_WORD: Self = Self(1 << 4);
    /// A Unicode word character.
    pub(crate) const WORD: Self = Self(1 << 5);
    /// No whole character: invalid UTF-8, or the inside of a character.
    pub(crate) const BROKEN: Self = Self(1 << 6);

    #[inline]
    fn has(self, facts: Self) -> bool {
        self.0 & facts.0 != 0
    }

    #[inline]
    const fn with(self, facts: Self) -> Self {
        Self(self.0 | facts.0)
    }
}

/// How one byte looks from the two positions around it. They differ inside a multi-byte character.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sides {
    /// Seen from the position just before the byte.
    pub(crate) front: Side,
    /// Seen from the position just after it.
    pub(crate) back: Side,
}

/// The assertions of one automaton. Facts that none of them needs are left out of every [`Side`],
/// so they cannot multiply DFA states.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Looks {
    needed: Side,
    terminator: u8,
}

impl Default for Looks {
    fn default() -> Self {
        Self::new(b'\n')
    }
}

impl Looks {
    pub(crate) fn new(terminator: u8) -> Self {
        Self {
            needed: Side::NOTHING,
            terminator,
        }
    }

    /// Keeps every fact, so that any assertion can be decided.
    pub(crate) fn all(terminator: u8) -> Self {
        Self {
            needed: Side(u8::MAX),
            terminator,
        }
    }

    pub(crate) fn insert(&mut self, look: Look) {
        let set = LookSet::singleton(look);
        self.needed = self.needed.with(match look {
            Look::Start | Look::End => Side::EDGE,
            Look::StartLF | Look::EndLF => Side::EDGE.with(Side::TERMINATOR),
            Look::StartCRLF | Look::EndCRLF => Side::EDGE.with(Side::LF).with(Side::CR),
            _ if set.contains_word_unicode() => Side::WORD.with(Side::BROKEN),
            _ => Side::ASCII_WORD,
        });
    }

    pub(crate) fn is_empty(self) -> bool {
        self.needed == Side::NOTHING
    }

    pub(crate) fn terminator(self) -> u8 {
        self.terminator
    }

    /// Whether a byte outside ASCII means nothing until its character has been decoded.
    #[inline]
    pub(crate) fn needs_decoding(self) -> bool {
        self.needed.has(Side::WORD)
    }

    /// The side that the start or end of the haystack shows.
    #[inline]
    pub(crate) fn edge(self) -> Side {
        Side(Side::EDGE.0 & self.needed.0)
    }

    /// The sides of `byte`, which, if it is not ASCII, belongs to a character of this `kind`.
    #[inline]
    pub(crate) fn sides(self, byte: u8, kind: Side) -> Sides {
        let own = if byte == self.terminator {
            Side::TERMINATOR
        } else {
            Side::NOTHING
        };
        let (front, back) = match byte {
            b'\n' => (Side::LF, Side::LF),
            b'\r' => (Side::CR, Side::CR),
            b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' | b'_' => (
                Side::ASCII_WORD.with(Side::WORD),
                Side::ASCII_WORD.with(Side::WORD),
            ),
            0..0x80 => (Side::NOTHING, Side::NOTHING),
            0x80..0xc0 => (Side::BROKEN, kind),
            0xc0.. => (kind, Side::BROKEN),
        };
        let keep = |side: Side| Side(side.with(own).0 & self.needed.0);
        Sides {
            front: keep(front),
            back: keep(back),
        }
    }

    /// The sides of `haystack[at]`.
    #[inline]
    pub(crate) fn sides_at(self, haystack: &[u8], at: usize) -> Sides {
        let byte = haystack[at];
        let decode = !byte.is_ascii() && self.needs_decoding();
        self.sides(
            byte,
            if decode {
                Self::kind_at(haystack, at)
            } else {
                Side::NOTHING
            },
        )
    }

    /// What lies just before position `at`.
    #[inline]
    pub(crate) fn before(self, haystack: &[u8], at: usize) -> Side {
        if at == 0 {
            self.edge()
        } else {
            self.sides_at(haystack, at - 1).back
        }
    }

    /// What lies just after position `at`.
    #[inline]
    pub(crate) fn after(self, haystack: &[u8], at: usize) -> Side {
        if at == haystack.len() {
            self.edge()
        } else {
            self.sides_at(haystack, at).front
        }
    }

    /// The kind of character that the non-ASCII byte `haystack[at]` starts or ends: `WORD`,
    /// `NOTHING` or `BROKEN`. As in the `regex` crate, an extra continuation byte gets the kind of
    /// a whole character that starts at most three bytes before them.
    #[inline]
    pub(crate) fn kind_at(haystack: &[u8], at: usize) -> Side {
        let is_continuation = |at: usize| haystack[at] & 0xc0 == 0x80;
        let bytes = if is_continuation(at) {
            let first = (at.saturating_sub(3)..at)
                .rev()
                .find(|&at| !is_continuation(at));
            &haystack[first.unwrap_or(at)..=at]
        } else {
            &haystack[at..]
        };
        match first_character(bytes) {
            Some(character) if is_word(character) => Side::WORD,
            Some(_) => Side::NOTHING,
            None => Side::BROKEN,
        }
    }

    /// Whether `look` holds between these neighbours.
    #[inline]
    pub(crate) fn holds(look: Look, before: Side, after: Side) -> bool {
        let ascii = Side::ASCII_WORD;
        let unicode = Side::WORD;
        match look {
            Look::Start => before.has(Side::EDGE),
            Look::End => after.has(Side::EDGE),
            Look::StartLF => before.has(Side::EDGE.with(Side::TERMINATOR)),
            Look::EndLF => after.has(Side::EDGE.with(Side::TERMINATOR)),
            Look::StartCRLF => {
                before.has(Side::EDGE.with(Side::LF))
                    || before.has(Side::CR) && !after.has(Side::LF)
            }
            Look::EndCRLF => {
                after.has(Side::EDGE.with(Side::CR)) || after.has(Side::LF) && !before.has(Side::CR)
            }
            Look::WordAscii => before.has(ascii) != after.has(ascii),
            Look::WordAsciiNegate => before.has(ascii) == after.has(ascii),
            Look::WordUnicode => before.has(unicode) != after.has(unicode),
            Look::WordUnicodeNegate => {
                before.has(unicode) == after.has(unicode) && !before.with(after).has(Side::BROKEN)
            }
            Look::WordStartAscii => !before.has(ascii) && after.has(ascii),
            Look::WordEndAscii => before.has(ascii) && !after.has(ascii),
            Look::WordStartUnicode => !before.has(unicode) && after.has(unicode),
            Look::WordEndUnicode => before.has(unicode) && !after.has(unicode),
            Look::WordStartHalfAscii => !before.has(ascii),
            Look::WordEndHalfAscii => !after.has(ascii),
            Look::WordStartHalfUnicode => !before.has(unicode.with(Side::BROKEN)),
            Look::WordEndHalfUnicode => !after.has(unicode.with(Side::BROKEN)),
        }
    }

    /// Whether `look` holds at position `at`.
    #[inline]
    pub(crate) fn holds_at(self, look: Look, haystack: &[u8], at: usize) -> bool {
        match look {
            Look::StartLF => at == 0 || haystack[at - 1] == self.terminator,
            Look::EndLF => haystack.get(at).is_none_or(|&byte| byte == self.terminator),
            _ => Self::holds(look, self.before(haystack, at), self.after(haystack, at)),
        }
    }
}

#[inline]
pub(crate) fn first_character(bytes: &[u8]) -> Option<char> {
    let tail = |byte: u8| u32::from(byte & 0x3f);
    let (code, least) = match *bytes {
        [a @ 0..0x80, ..] => (u32::from(a), 0),
        [a @ 0xc0..0xe0, b @ 0x80..0xc0, ..] => (u32::from(a & 0x1f) << 6 | tail(b), 0x80),
        [a @ 0xe0..0xf0, b @ 0x80..0xc0, c @ 0x80..0xc0, ..] => {
            (u32::from(a & 0xf) << 12 | tail(b) << 6 | tail(c), 0x800)
        }
        [
            a @ 0xf0..0xf8,
            b @ 0x80..0xc0,
            c @ 0x80..0xc0,
            d @ 0x80..0xc0,
            ..,
        ] => (
            u32::from(a & 7) << 18 | tail(b) << 12 | tail(c) << 6 | tail(d),
            0x1_0000,
        ),
        _ => return None,
    };
    char::from_u32(code).filter(|_| code >= least)
}

#[inline]
fn is_word(character: char) -> bool {
    use regex_syntax::hir::{Class, HirKind};

    /// One bit for each character of the Basic Multilingual Plane, in place of a binary search.
    static PLANE: LazyLock<Vec<u64>> = LazyLock::new(|| {
        let mut bits = vec![0; 0x1_0000 / 64];
        if let Ok(HirKind::Class(Class::Unicode(class))) =
            regex_syntax::parse(r"\w").map(|hir| hir.into_kind())
        {
            for code in class
                .iter()
                .flat_map(|range| range.start() as usize..=(range.end() as usize).min(0xffff))
            {
                bits[code / 64] |= 1 << (code % 64);
            }
        }
        bits
    });
    match PLANE.get(character as usize / 64) {
        Some(word) => word >> (character as u32 % 64) & 1 != 0,
        None => regex_syntax::is_word_character(character),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_character_decodes_and_is_classed_as_the_parser_classes_it() {
        for character in '\0'..=char::MAX {
            assert_eq!(
                first_character(character.encode_utf8(&mut [0; 4]).as_bytes()),
                Some(character)
            );
            assert_eq!(
                is_word(character),
                regex_syntax::is_word_character(character)
            );
        }
    }

    #[test]
    fn overlong_forms_and_surrogates_are_broken() {
        for bytes in [
            &b"\xc1\x81"[..],
            b"\xe0\x81\x81",
            b"\xed\xa0\x80",
            b"\xf4\x90\x80\x80",
            b"\xc3",
        ] {
            assert_eq!(Looks::kind_at(bytes, 0), Side::BROKEN);
        }
    }
}
