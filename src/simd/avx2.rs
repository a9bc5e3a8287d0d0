//! [`Vector`] for AVX2, which looks tables up by [`Rows`].
#![allow(
    unsafe_op_in_unsafe_fn,
    reason = "each body is a few intrinsics under the trait's contract"
)]

use super::rows::{Rows, differences};
use super::vector::{Vector, by_halves, words_of};
use std::arch::x86_64::*;

#[derive(Clone, Copy)]
pub(super) struct Avx2(pub(super) __m256i);

impl Rows for Avx2 {
    #[inline(always)]
    unsafe fn row(table: &[u8], number: usize) -> Self {
        Self(_mm256_broadcastsi128_si256(_mm_loadu_si128(
            table[number * 16..][..16].as_ptr().cast(),
        )))
    }

    #[inline(always)]
    unsafe fn shuffle(self, row: Self) -> Self {
        Self(_mm256_shuffle_epi8(row.0, self.0))
    }

    #[inline(always)]
    unsafe fn saturating_sub(self, other: Self) -> Self {
        Self(_mm256_subs_epi8(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn shift_by_half(self) -> Self {
        Self(_mm256_srli_epi16::<4>(self.0))
    }
}

impl Vector for Avx2 {
    const BYTES: usize = 32;

    type Buckets = [Self; 2];

    #[inline(always)]
    unsafe fn splat(byte: u8) -> Self {
        Self(_mm256_set1_epi8(byte as i8))
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        Self(_mm256_loadu_si256(from.cast()))
    }

    #[inline(always)]
    unsafe fn load_partial(from: &[u8]) -> Self {
        if from.len() >= 32 {
            return Self::load(from.as_ptr());
        }
        let [a, b, c, d] = words_of(from);
        Self(_mm256_set_epi64x(d as i64, c as i64, b as i64, a as i64))
    }

    #[inline(always)]
    unsafe fn load_spread(from: *const u8, step: usize) -> Self {
        Self(_mm256_loadu2_m128i(from.add(step).cast(), from.cast()))
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        _mm256_storeu_si256(to.cast(), self.0);
    }

    #[inline(always)]
    unsafe fn and(self, other: Self) -> Self {
        Self(_mm256_and_si256(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn or(self, other: Self) -> Self {
        Self(_mm256_or_si256(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        Self(_mm256_xor_si256(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn min(self, other: Self) -> Self {
        Self(_mm256_min_epu8(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn add(self, other: Self) -> Self {
        Self(_mm256_add_epi8(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn add_words(self, other: Self) -> Self {
        Self(_mm256_add_epi64(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn splat_pair(pair: u16) -> Self {
        Self(_mm256_set1_epi16(pair as i16))
    }

    #[inline(always)]
    unsafe fn multiply_pairs(self, other: Self) -> Self {
        Self(_mm256_mullo_epi16(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn multiply_pairs_high(self, other: Self) -> Self {
        Self(_mm256_mulhi_epu16(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn interleave(self, other: Self) -> (Self, Self) {
        (
            Self(_mm256_unpacklo_epi8(self.0, other.0)),
            Self(_mm256_unpackhi_epi8(self.0, other.0)),
        )
    }

    #[inline(always)]
    unsafe fn set_bit_if_at_least(self, value: Self, floor: Self, bit: u8) -> Self {
        self.or(Self(_mm256_cmpeq_epi8(
            _mm256_max_epu8(value.0, floor.0),
            value.0,
        ))
        .and(Self::splat(bit)))
    }

    #[inline(always)]
    unsafe fn nonzero(self) -> u64 {
        self.zero() ^ u64::from(u32::MAX)
    }

    #[inline(always)]
    unsafe fn zero(self) -> u64 {
        u64::from(_mm256_movemask_epi8(_mm256_cmpeq_epi8(self.0, _mm256_setzero_si256())) as u32)
    }

    fn arrange_table(table: &[u8; 256]) -> [u8; 256] {
        differences(table)
    }

    #[inline(always)]
    unsafe fn lookup_ascii(self, table: &[u8; 256]) -> Self {
        self.lookup_half(table, 8)
    }

    #[inline(always)]
    unsafe fn lookup<const SIZE: usize>(self, table: &[u8; 256]) -> Self {
        self.lookup_by_rows::<SIZE>(table)
    }

    fn arrange_buckets(table: &[u8; 256]) -> [u8; 128] {
        by_halves(table)
    }

    #[inline(always)]
    unsafe fn load_buckets(arranged: &[u8; 128]) -> Self::Buckets {
        [Self::row(arranged, 0), Self::row(arranged, 1)]
    }

    #[inline(always)]
    unsafe fn buckets(self, table: Self::Buckets) -> Self {
        self.buckets_by_rows(table)
    }
}
