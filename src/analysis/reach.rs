//! How far before a position a match can have started.
//!
//! Prefilters and lanes point at some byte of a match. Going back over the bytes that could belong
//! to it gives a position before which no match starts, and an ordinary forward search from there
//! finds the leftmost one.

use crate::util::byte_set::ByteSet;
use regex_syntax::hir::{Class, Hir, HirKind, Look, Repetition};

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
        let outsider = haystack[earliest..at]
            .iter()
            .rposition(|&byte| !self.bytes.contains(byte));
        outsider.map_or(earliest, |outsider| earliest + outsider + 1)
    }
}

/// Whether `repeat` can pass any stretch of ordinary text.
pub(crate) fn is_gap(repeat: &Repetition) -> bool {
    let bytes = bytes_of(&repeat.sub);
    repeat.max.is_none() && bytes.contains(b' ') && bytes.contains(b'e')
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
