//! [`Vector`] for NEON, where one instruction looks up 64 entries.
//!
//! A vector is a pair of registers. NEON has no movemask, and the sequence that replaces it handles
//! two registers for the cost of one. The two registers also hide each other's latency.
#![allow(
    unsafe_op_in_unsafe_fn,
    reason = "each body is a few intrinsics under the trait's contract"
)]

use super::WORD;
use super::vector::{BITS, Vector, words_of};
use std::arch::aarch64::*;

#[derive(Clone, Copy)]
pub(super) struct Neon(pub(super) [uint8x16_t; 2]);

/// One intrinsic on each register of some vectors.
macro_rules! each {
    ($intrinsic:expr, $($vector:expr),*) => {
        Neon([$intrinsic($($vector.0[0]),*), $intrinsic($($vector.0[1]),*)])
    };
}

#[target_feature(enable = "neon")]
#[inline]
pub(super) fn load(bytes: &[u8; 16]) -> uint8x16_t {
    // SAFETY: the array has the 16 bytes that are read.
    unsafe { vld1q_u8(bytes.as_ptr()) }
}

/// Gives what `each` makes of the four registers of `bytes`.
#[target_feature(enable = "neon")]
#[inline]
pub(super) fn map_word(
    bytes: &[u8; WORD],
    each: impl Fn(uint8x16_t) -> uint8x16_t,
) -> [uint8x16_t; 4] {
    let uint8x16x4_t(a, b, c, d) = table_of(bytes);
    [each(a), each(b), each(c), each(d)]
}

#[target_feature(enable = "neon")]
#[inline]
pub(super) fn table_of(entries: &[u8; 64]) -> uint8x16x4_t {
    // SAFETY: the array has the 64 bytes that are read.
    unsafe { vld1q_u8_x4(entries.as_ptr()) }
}

/// A bit for each byte of four registers. Those bytes are all ones or all zeros, here and below.
#[target_feature(enable = "neon")]
#[inline]
pub(super) fn word_of([a, b, c, d]: [uint8x16_t; 4]) -> u64 {
    let pairs = |low, high| vpaddq_u8(vandq_u8(low, load(&BITS)), vandq_u8(high, load(&BITS)));
    let fours = vpaddq_u8(pairs(a, b), pairs(c, d));
    vgetq_lane_u64::<0>(vreinterpretq_u64_u8(vpaddq_u8(fours, fours)))
}

/// A bit for each byte of two registers.
#[target_feature(enable = "neon")]
#[inline]
pub(super) fn bits_of([low, high]: [uint8x16_t; 2]) -> u32 {
    let pairs = vpaddq_u8(vandq_u8(low, load(&BITS)), vandq_u8(high, load(&BITS)));
    let fours = vpaddq_u8(pairs, pairs);
    vgetq_lane_u32::<0>(vreinterpretq_u32_u8(vpaddq_u8(fours, fours)))
}

/// Whether any bit of `bytes` is set.
#[target_feature(enable = "neon")]
#[inline]
pub(super) fn has_any(bytes: uint8x16_t) -> bool {
    vgetq_lane_u64::<0>(vreinterpretq_u64_u8(vpmaxq_u8(bytes, bytes))) != 0
}

/// `table[index]` for the first `len` entries, which is a multiple of 32, and zero beyond them.
#[inline(always)]
pub(super) unsafe fn lookup(table: &[u8; 256], len: usize, index: uint8x16_t) -> uint8x16_t {
    let mut found = vdupq_n_u8(0);
    for (part, entries) in table[..len.next_multiple_of(64)]
        .as_chunks::<64>()
        .0
        .iter()
        .enumerate()
    {
        let within = veorq_u8(index, vdupq_n_u8(64 * part as u8));
        let entries = table_of(entries);
        let is_half = len == 64 * part + 32;
        let own = if is_half {
            vqtbl2q_u8(uint8x16x2_t(entries.0, entries.1), within)
        } else {
            vqtbl4q_u8(entries, within)
        };
        // `tbx` would save this `or`, but make each lookup wait for the one before.
        found = vorrq_u8(found, own);
    }
    found
}

impl Vector for Neon {
    const BYTES: usize = 32;

    /// One table for each half of a byte; a bucket must be in both.
    type Buckets = [uint8x16_t; 2];

    #[inline(always)]
    unsafe fn splat(byte: u8) -> Self {
        Self([vdupq_n_u8(byte); 2])
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        Self::load_spread(from, 16)
    }

    #[inline(always)]
    unsafe fn load_partial(from: &[u8]) -> Self {
        if from.len() >= 32 {
            return Self::load(from.as_ptr());
        }
        let [a, b, c, d] = words_of(from);
        Self([
            vcombine_u8(vcreate_u8(a), vcreate_u8(b)),
            vcombine_u8(vcreate_u8(c), vcreate_u8(d)),
        ])
    }

    #[inline(always)]
    unsafe fn load_spread(from: *const u8, step: usize) -> Self {
        Self([vld1q_u8(from), vld1q_u8(from.add(step))])
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        vst1q_u8(to, self.0[0]);
        vst1q_u8(to.add(16), self.0[1]);
    }

    #[inline(always)]
    unsafe fn and(self, other: Self) -> Self {
        each!(vandq_u8, self, other)
    }

    #[inline(always)]
    unsafe fn or(self, other: Self) -> Self {
        each!(vorrq_u8, self, other)
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        each!(veorq_u8, self, other)
    }

    #[inline(always)]
    unsafe fn min(self, other: Self) -> Self {
        each!(vminq_u8, self, other)
    }

    #[inline(always)]
    unsafe fn add(self, other: Self) -> Self {
        each!(vaddq_u8, self, other)
    }

    #[inline(always)]
    unsafe fn add_words(self, other: Self) -> Self {
        let add = |one, other| {
            vreinterpretq_u8_u64(vaddq_u64(
                vreinterpretq_u64_u8(one),
                vreinterpretq_u64_u8(other),
            ))
        };
        each!(add, self, other)
    }

    #[inline(always)]
    unsafe fn splat_pair(pair: u16) -> Self {
        Self([vreinterpretq_u8_u16(vdupq_n_u16(pair)); 2])
    }

    #[inline(always)]
    unsafe fn multiply_pairs(self, other: Self) -> Self {
        let multiply = |half: usize| {
            let one = vreinterpretq_u16_u8(self.0[half]);
            vreinterpretq_u8_u16(vmulq_u16(one, vreinterpretq_u16_u8(other.0[half])))
        };
        Self([multiply(0), multiply(1)])
    }

    #[inline(always)]
    unsafe fn multiply_pairs_high(self, other: Self) -> Self {
        let multiply = |half: usize| {
            let one = vreinterpretq_u16_u8(self.0[half]);
            let other = vreinterpretq_u16_u8(other.0[half]);
            let first = vmull_u16(vget_low_u16(one), vget_low_u16(other));
            let second = vmull_high_u16(one, other);
            let high = vuzp2q_u16(vreinterpretq_u16_u32(first), vreinterpretq_u16_u32(second));
            vreinterpretq_u8_u16(high)
        };
        Self([multiply(0), multiply(1)])
    }

    #[inline(always)]
    unsafe fn interleave(self, other: Self) -> (Self, Self) {
        (each!(vzip1q_u8, self, other), each!(vzip2q_u8, self, other))
    }

    #[inline(always)]
    unsafe fn set_bit_if_at_least(self, value: Self, floor: Self, bit: u8) -> Self {
        self.or(each!(vcgeq_u8, value, floor).and(Self::splat(bit)))
    }

    #[inline(always)]
    unsafe fn nonzero(self) -> u64 {
        bits_of(each!(vtstq_u8, self, self).0).into()
    }

    #[inline(always)]
    unsafe fn zero(self) -> u64 {
        bits_of(each!(vceqzq_u8, self).0).into()
    }

    #[inline(always)]
    unsafe fn has_nonzero(self) -> bool {
        has_any(vorrq_u8(self.0[0], self.0[1]))
    }

    #[inline(always)]
    unsafe fn has_zero(self) -> bool {
        has_any(vceqzq_u8(vminq_u8(self.0[0], self.0[1])))
    }

    fn arrange_table(table: &[u8; 256]) -> [u8; 256] {
        *table
    }

    #[inline(always)]
    unsafe fn lookup_ascii(self, table: &[u8; 256]) -> Self {
        self.lookup::<128>(table)
    }

    #[inline(always)]
    unsafe fn lookup<const SIZE: usize>(self, table: &[u8; 256]) -> Self {
        Self([
            lookup(table, SIZE, self.0[0]),
            lookup(table, SIZE, self.0[1]),
        ])
    }

    fn arrange_buckets(table: &[u8; 256]) -> [u8; 128] {
        super::vector::by_halves(table)
    }

    #[inline(always)]
    unsafe fn load_buckets(arranged: &[u8; 128]) -> Self::Buckets {
        Self::load(arranged.as_ptr()).0
    }

    #[inline(always)]
    unsafe fn buckets(self, [low, high]: Self::Buckets) -> Self {
        let by_low = each!(vqtbl1q_u8, Self([low; 2]), self.and(Self::splat(0x0f)));
        by_low.and(each!(
            vqtbl1q_u8,
            Self([high; 2]),
            each!(vshrq_n_u8::<4>, self)
        ))
    }
}
