//! Assertions about word characters, as a table for text within ASCII.

use super::Looks;
use crate::util::byte_set::ByteSet;
use regex_syntax::hir::{Look, LookSet};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Boundary {
    look: Look,
    /// Indexed by whether a word character comes before the position, and whether one comes after.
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
        (0..128)
            .filter(|&byte| regex_syntax::is_word_byte(byte))
            .collect()
    }

    /// A bit for each position at which the assertion holds. `before` and `after` have a bit for
    /// each position with a word character on that side.
    #[inline(always)]
    pub(crate) fn among(self, before: u64, after: u64) -> u64 {
        let [[neither, start], [end, both]] = self
            .holds
            .map(|row| row.map(|holds| u64::from(holds).wrapping_neg()));
        !before & (!after & neither | after & start) | before & (!after & end | after & both)
    }

    #[inline(always)]
    pub(crate) fn holds_at(&self, haystack: &[u8], at: usize) -> bool {
        /// One for each of `0-9A-Z_a-z`, and two for a byte outside ASCII.
        static KINDS: [u8; 256] = {
            let mut kinds = [2; 256];
            let mut byte = 0u8;
            while byte < 128 {
                kinds[byte as usize] = (byte.is_ascii_alphanumeric() || byte == b'_') as u8;
                byte += 1;
            }
            kinds
        };

        let kind = |at: usize| {
            haystack
                .get(at)
                .map_or(0, |&byte| usize::from(KINDS[usize::from(byte)]))
        };
        match (kind(at.wrapping_sub(1)), kind(at)) {
            (before @ 0..2, after @ 0..2) => self.holds[before][after],
            _ => self.holds_beyond_ascii(haystack, at),
        }
    }

    #[cold]
    fn holds_beyond_ascii(&self, haystack: &[u8], at: usize) -> bool {
        Looks::all(b'\n').holds_at(self.look, haystack, at)
    }

    pub(crate) fn look(&self) -> Look {
        self.look
    }
}
