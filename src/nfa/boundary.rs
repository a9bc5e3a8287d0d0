//! Assertions about word characters, as a table for text within ASCII.

use super::Looks;
use crate::byte_set::ByteSet;
use regex_syntax::hir::{Look, LookSet};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Boundary {
    look: Look,
    /// By whether there is a word character before the position, and one after it.
    holds: [[bool; 2]; 2],
}

impl Boundary {
    /// `None` if `look` is not about word characters.
    pub(crate) fn of(look: Look) -> Option<Self> {
        let holds = |before, after| Looks::all(b'\n').holds_at(look, &[before, after], 1);
        LookSet::singleton(look).contains_word().then(|| Self {
            look,
            holds: [b' ', b'a'].map(|before| [b' ', b'a'].map(|after| holds(before, after))),
        })
    }

    pub(crate) fn word_bytes() -> ByteSet {
        (0..128).filter(|&byte| regex_syntax::is_word_byte(byte)).collect()
    }

    /// Where it holds, given a bit for each position with a word character `before` it, and `after` it.
    #[inline(always)]
    pub(crate) fn among(self, before: u64, after: u64) -> u64 {
        let [[neither, start], [end, both]] =
            self.holds.map(|row| row.map(|holds| u64::from(holds).wrapping_neg()));
        !before & (!after & neither | after & start) | before & (!after & end | after & both)
    }

    #[inline(always)]
    pub(crate) fn holds_at(&self, haystack: &[u8], at: usize) -> bool {
        /// A bit for each of `0-9A-Z_a-z`.
        const WORD_BYTES: [u64; 2] = [0x03ff_0000_0000_0000, 0x07ff_fffe_87ff_fffe];

        let [before, after] = [at.wrapping_sub(1), at].map(|at| haystack.get(at).copied().unwrap_or(b' '));
        if !(before | after).is_ascii() {
            return self.holds_beyond_ascii(haystack, at);
        }
        let is_word = |byte: u8| (WORD_BYTES[usize::from(byte >> 6 & 1)] >> (byte & 63) & 1) as usize;
        self.holds[is_word(before)][is_word(after)]
    }

    #[inline(never)]
    fn holds_beyond_ascii(&self, haystack: &[u8], at: usize) -> bool {
        Looks::all(b'\n').holds_at(self.look, haystack, at)
    }
}
