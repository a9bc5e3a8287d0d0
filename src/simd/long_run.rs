//! Finding a long run of the bytes of one set.

use super::words::vectorized;
use super::{ClassTable, REGISTER, Registers, Simd, WORD};
use crate::util::byte_set::ByteSet;

/// A length of runs of set bits in a word, as the shifts that test for it by doubling.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RunLength([u32; 4]);

impl RunLength {
    pub(crate) const MAX: usize = 16;

    /// For `len`, which is at least one, or for [`MAX`](Self::MAX) if that is less.
    pub(crate) fn new(len: usize) -> Self {
        let mut covered = 1;
        Self([(); 4].map(|()| {
            let shift = covered.min(len - covered);
            covered += shift;
            shift as u32
        }))
    }

    /// The bits of `word` at which that many set bits start.
    #[inline(always)]
    pub(crate) fn starts_in(self, word: u64) -> u64 {
        self.0
            .iter()
            .fold(word, |word, &shift| word & word >> shift)
    }

    /// `word` without its runs that are shorter.
    #[inline(always)]
    pub(crate) fn without_shorter(self, word: u64) -> u64 {
        let starts = self.starts_in(word);
        self.0
            .iter()
            .fold(starts, |word, &shift| word | word << shift)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct LongRun {
    members: ClassTable,
    len: usize,
    run_length: RunLength,
    simd: Simd,
}

impl LongRun {
    /// Finds `len` bytes of `members` in a row, or the first [`RunLength::MAX`] of them.
    pub(crate) fn new(members: ByteSet, len: usize, simd: Simd) -> Self {
        Self {
            members: ClassTable::new(members),
            len: len.min(RunLength::MAX),
            run_length: RunLength::new(len),
            simd,
        }
    }

    /// The start of the first run from `at` on. The last bytes of `text` are not read, so without a
    /// run before those it gives `Err` with a position before which none starts.
    #[inline]
    pub(crate) fn find(&self, text: &[u8], mut at: usize) -> Result<usize, usize> {
        vectorized(
            self.simd,
            #[inline(always)]
            |simd| {
                while let Some(registers) = Registers::of_front(text, at + REGISTER, simd) {
                    let low = registers.at(at).members(&self.members);
                    let high = registers.at(at + REGISTER).members(&self.members);
                    let starts = self
                        .run_length
                        .starts_in(u64::from(high) << REGISTER | u64::from(low));
                    if starts != 0 {
                        return Ok(at + starts.trailing_zeros() as usize);
                    }
                    at += WORD + 1 - self.len;
                }
                Err(at)
            },
        )
    }
}
