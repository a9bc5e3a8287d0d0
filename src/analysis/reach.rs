//! How far before a position a match can have started.
//!
//! Prefilters and lanes point at some byte of a match. Going back over the bytes that could belong
//! to it gives a position before which no match starts, and an ordinary forward search from there
//! finds the leftmost one.

use crate::util::byte_set::ByteSet;
use crate::util::cp1252;
use regex_syntax::hir::{Class, ClassUnicode, Hir, HirKind, Look, Repetition};

/// An outer bound on some texts: the bytes that they can hold, and their length.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Reach {
    pub(crate) bytes: ByteSet,
    /// `usize::MAX` if there is no bound.
    pub(crate) len: usize,
}

impl Reach {
    /// The reach of the texts that `hir` matches.
    pub(crate) fn of(hir: &Hir) -> Self {
        Self {
            bytes: bytes_of(hir),
            len: hir.properties().maximum_len().unwrap_or(usize::MAX),
        }
    }

    /// The reach of one text followed by another.
    pub(crate) fn then(self, other: Self) -> Self {
        Self {
            bytes: self.bytes | other.bytes,
            len: self.len.saturating_add(other.len),
        }
    }

    /// The reach of one text or another.
    pub(crate) fn or(self, other: Self) -> Self {
        Self {
            bytes: self.bytes | other.bytes,
            len: self.len.max(other.len),
        }
    }

    /// The earliest position, not before `floor`, from which such a text can extend to `at`.
    #[inline]
    pub(crate) fn back_from(&self, haystack: &[u8], floor: usize, at: usize) -> usize {
        let earliest = at.saturating_sub(self.len).max(floor);
        // A few extra steps of the DFA are cheaper than a mispredicted branch here.
        if at <= earliest + 4 {
            return earliest;
        }
        let stretch = &haystack[earliest..at];
        let outsiders = ByteSet::ALL.without(self.bytes);
        let outsider = match outsiders.single() {
            // As for `.`
            Some(only) => memchr::memrchr(only, stretch),
            None if outsiders.is_empty() => None,
            None => stretch.iter().rposition(|&byte| outsiders.contains(byte)),
        };
        outsider.map_or(earliest, |outsider| earliest + outsider + 1)
    }
}

/// An outer bound on some texts, as a few reaches in a row. For `\W\w+` one reach would have every
/// byte and no bound on the length, and so rule out nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Lead([Reach; 3]);

impl Lead {
    /// The lead of one text followed by another.
    pub(crate) fn then(self, next: Reach) -> Self {
        /// Going back this far takes no longer than telling two reaches apart.
        const SHORT: usize = 8;

        let [first, second, last] = self.0;
        let joined = last.then(next);
        if last.len == 0 || next.len == 0 || last.bytes == next.bytes || joined.len <= SHORT {
            Self([first, second, joined])
        } else {
            Self([first.then(second), last, next])
        }
    }

    /// The reaches that can take any text, from the first to the last.
    pub(crate) fn reaches(&self) -> impl DoubleEndedIterator<Item = &Reach> {
        self.0.iter().filter(|reach| reach.len > 0)
    }

    /// As [`Reach::back_from`].
    #[inline]
    pub(crate) fn back_from(&self, haystack: &[u8], floor: usize, at: usize) -> usize {
        let back = |at, reach: &Reach| reach.back_from(haystack, floor, at);
        self.reaches().rfold(at.max(floor), back)
    }
}

impl From<Reach> for Lead {
    fn from(reach: Reach) -> Self {
        Self::default().then(reach)
    }
}

/// Whether `repeat` can pass any stretch of ordinary text.
pub(crate) fn is_gap(repeat: &Repetition) -> bool {
    let bytes = bytes_of(&repeat.sub);
    repeat.max.is_none() && bytes.contains(b' ') && bytes.contains(b'e')
}

/// What a line may contain; never `\n`. A greater value includes the lesser.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Contents {
    /// Whole characters, which the pattern does not split.
    Utf8,
    AnyBytes,
}

/// The widest [`Contents`] for which every line consists only of members of `class`, if any.
pub(crate) fn line_of_members(class: &Class) -> Option<Contents> {
    let lacking = ByteSet::ALL.without(ByteSet::of_class(class) | ByteSet::one(b'\n'));
    match class {
        Class::Bytes(_) => lacking.is_empty().then_some(Contents::AnyBytes),
        Class::Unicode(class) => {
            let has_all = has_all_wide(class) && lacking.without(ByteSet::NON_ASCII).is_empty();
            has_all.then_some(Contents::Utf8)
        }
    }
}

/// Whether `class` has every character outside ASCII.
pub(crate) fn has_all_wide(class: &ClassUnicode) -> bool {
    let last = class.ranges().last();
    last.is_some_and(|last| last.start() <= '\u{80}' && last.end() == char::MAX)
}

/// Whether `hir` could tell a byte that is not UTF-8 from the [character](cp1252::character) that it
/// stands for: it can match such a character, or asks whether it is part of a word.
pub(crate) fn sees_fallback(hir: &Hir) -> bool {
    match hir.kind() {
        HirKind::Literal(literal) => !literal.0.is_ascii(),
        HirKind::Class(Class::Unicode(class)) => {
            let wide = class.iter().filter(|range| !range.end().is_ascii());
            wide.take_while(|range| range.start() <= cp1252::LAST)
                .any(|range| cp1252::has_character_in(range.start()..=range.end()))
        }
        HirKind::Look(_) => hir.properties().look_set().contains_word_unicode(),
        kind => kind.subs().iter().any(sees_fallback),
    }
}

fn bytes_of(hir: &Hir) -> ByteSet {
    match hir.kind() {
        HirKind::Literal(literal) => literal.0.iter().copied().collect(),
        HirKind::Class(class @ Class::Unicode(unicode)) if !unicode.is_ascii() => {
            ByteSet::of_class(class) | ByteSet::NON_ASCII
        }
        HirKind::Class(class) => ByteSet::of_class(class),
        kind => kind
            .subs()
            .iter()
            .fold(ByteSet::EMPTY, |bytes, sub| bytes | bytes_of(sub)),
    }
}

/// The bytes that can come just before the end of a match of `hir`, if those of `before` can come
/// just before its start. The start of the haystack is no byte.
pub(crate) fn last_bytes(hir: &Hir, before: ByteSet) -> ByteSet {
    match hir.kind() {
        HirKind::Look(Look::Start) => ByteSet::EMPTY,
        HirKind::Literal(literal) => ByteSet::one(literal.0[literal.0.len() - 1]),
        HirKind::Class(_) => bytes_of(hir),
        HirKind::Alternation(branches) => branches.iter().fold(ByteSet::EMPTY, |bytes, branch| {
            bytes | last_bytes(branch, before)
        }),
        HirKind::Repetition(repeat) if repeat.min == 0 => before | last_bytes(&repeat.sub, before),
        kind => kind
            .subs()
            .iter()
            .fold(before, |before, sub| last_bytes(sub, before)),
    }
}

/// The bytes that a match of `hir` can start with, if one of `after` has to follow it. `known` may
/// return a more exact set for any part of `hir`.
pub(crate) fn first_bytes(
    hir: &Hir,
    after: ByteSet,
    known: &impl Fn(&HirKind) -> Option<ByteSet>,
) -> ByteSet {
    if let Some(bytes) = known(hir.kind()) {
        return bytes;
    }
    match hir.kind() {
        HirKind::Literal(literal) => ByteSet::one(literal.0[0]),
        HirKind::Class(_) => bytes_of(hir),
        HirKind::Alternation(branches) => branches.iter().fold(ByteSet::EMPTY, |bytes, branch| {
            bytes | first_bytes(branch, after, known)
        }),
        HirKind::Repetition(repeat) if repeat.min == 0 => {
            after | first_bytes(&repeat.sub, after, known)
        }
        kind => kind
            .subs()
            .iter()
            .rfold(after, |after, sub| first_bytes(sub, after, known)),
    }
}
