//! Lookups for x86 processors on which a shuffle sees only a row of 16 entries.
//!
//! A larger table is looked up row by row. A shuffle gives zero for a negative index, so with 16
//! taken off the index for each row, a byte sees its own row and all before it. Each row is stored
//! as its difference (exclusive or) from the one before, and those cancel.
#![allow(
    unsafe_op_in_unsafe_fn,
    reason = "each body is a few calls under the trait's contract"
)]

use super::vector::Vector;

/// Lays out a table for [`Rows::lookup_by_rows`].
pub(super) fn differences(table: &[u8; 256]) -> [u8; 256] {
    std::array::from_fn(|at| {
        if at % 128 < 16 {
            table[at]
        } else {
            table[at] ^ table[at - 16]
        }
    })
}

/// The contract is that of [`Vector`].
pub(super) trait Rows: Vector {
    /// Sixteen entries of `table`, in each 16 bytes of the register.
    unsafe fn row(table: &[u8], number: usize) -> Self;
    /// `row[byte % 16]`, or zero for a negative byte.
    unsafe fn shuffle(self, row: Self) -> Self;
    /// Subtracts signed bytes, with saturation.
    unsafe fn saturating_sub(self, other: Self) -> Self;
    /// Moves the high half of each byte to its low half. The high half becomes arbitrary.
    unsafe fn shift_by_half(self) -> Self;

    /// Looks each byte up in the first `rows` rows of `half`; zero where it is negative.
    #[inline(always)]
    unsafe fn lookup_half(self, half: &[u8], rows: usize) -> Self {
        let mut found = [self.shuffle(Self::row(half, 0)), Self::splat(0)];
        for number in 1..rows {
            let index = self.saturating_sub(Self::splat(16 * number as u8));
            found[number % 2] = found[number % 2].xor(index.shuffle(Self::row(half, number)));
        }
        found[0].xor(found[1])
    }

    /// [`Vector::lookup`], in a table of [`differences`].
    #[inline(always)]
    unsafe fn lookup_by_rows<const SIZE: usize>(self, table: &[u8; 256]) -> Self {
        let low = self.lookup_half(table, SIZE.min(128) / 16);
        if SIZE <= 128 {
            return low;
        }
        low.or(self
            .xor(Self::splat(0x80))
            .lookup_half(&table[128..], (SIZE - 128) / 16))
    }

    /// [`Vector::buckets`], with one row for each half of a byte; a bucket must be in both.
    #[inline(always)]
    unsafe fn buckets_by_rows(self, [low, high]: [Self; 2]) -> Self {
        let half = Self::splat(0x0f);
        self.and(half)
            .shuffle(low)
            .and(self.shift_by_half().and(half).shuffle(high))
    }
}
