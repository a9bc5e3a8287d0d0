//! [`Vector`] for AVX-512. With VBMI one permutation looks up 128 entries. Without, tables are
//! looked up by [`Rows`].
#![allow(
    unsafe_op_in_unsafe_fn,
    reason = "each body is a few intrinsics under the trait's contract"
)]

use super::rows::{Rows, differences};
use super::vector::{Vector, by_halves};
use std::arch::x86_64::*;

#[derive(Clone, Copy)]
pub(super) struct Wide<const VBMI: bool>(__m512i);

pub(super) type Avx512 = Wide<true>;
pub(super) type Avx512Bw = Wide<false>;

#[inline(always)]
unsafe fn part(table: &[u8], number: usize) -> __m512i {
    _mm512_loadu_si512(table[number * 64..][..64].as_ptr().cast())
}

impl<const VBMI: bool> Rows for Wide<VBMI> {
    #[inline(always)]
    unsafe fn row(table: &[u8], number: usize) -> Self {
        Self(_mm512_broadcast_i32x4(_mm_loadu_si128(
            table[number * 16..][..16].as_ptr().cast(),
        )))
    }

    #[inline(always)]
    unsafe fn shuffle(self, row: Self) -> Self {
        Self(_mm512_shuffle_epi8(row.0, self.0))
    }

    #[inline(always)]
    unsafe fn saturating_sub(self, other: Self) -> Self {
        Self(_mm512_subs_epi8(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn shift_by_half(self) -> Self {
        Self(_mm512_srli_epi16::<4>(self.0))
    }
}

#[target_feature(enable = "avx512f")]
#[inline]
pub(super) fn load(bytes: &[u8; 64]) -> __m512i {
    // SAFETY: the array has the 64 bytes that are read.
    unsafe { _mm512_loadu_si512(bytes.as_ptr().cast()) }
}

/// All of a line in registers, with zeros after it. No branch then depends on its length, which is
/// unpredictable.
#[derive(Clone, Copy)]
pub(super) struct Line([Avx512; Line::REGISTERS + 1]);

impl Line {
    pub(super) const REGISTERS: usize = 4;
    pub(super) const MAX_LEN: usize = Self::REGISTERS * Avx512::BYTES;

    /// # Safety
    ///
    /// The processor must have the instruction set of [`Avx512`], here and below.
    #[inline(always)]
    pub(super) unsafe fn new(text: &[u8]) -> Self {
        debug_assert!(text.len() <= Self::MAX_LEN);
        let mut registers = [Avx512::splat(0); _];
        for (number, register) in registers[..Self::REGISTERS].iter_mut().enumerate() {
            *register = Avx512::load_partial(&text[text.len().min(number * Avx512::BYTES)..]);
        }
        Self(registers)
    }

    /// The bytes from `offset` after the start of a register. `offset` is less than 64.
    #[inline(always)]
    pub(super) unsafe fn at(&self, register: usize, offset: usize) -> Avx512 {
        self.0[register].shifted(self.0[register + 1], offset)
    }

    /// A bit for each position of a register that is among the first `len` of the line.
    #[inline(always)]
    pub(super) unsafe fn among_first(register: usize, len: usize) -> u64 {
        _bzhi_u64(
            u64::MAX,
            len.saturating_sub(register * Avx512::BYTES)
                .min(Avx512::BYTES) as u32,
        )
    }

    /// The first of the positions in `passed` that `confirm` accepts.
    #[inline(always)]
    pub(super) fn first_of(
        mut passed: [u64; Self::REGISTERS],
        mut confirm: impl FnMut(usize) -> bool,
    ) -> Option<usize> {
        let mut registers = passed.iter().rfold(0u32, |registers, &bits| {
            registers << 1 | u32::from(bits != 0)
        });
        while registers != 0 {
            let register = registers.trailing_zeros() as usize % Self::REGISTERS;
            let place = register * Avx512::BYTES
                + passed[register].trailing_zeros() as usize % Avx512::BYTES;
            if confirm(place) {
                return Some(place);
            }
            passed[register] &= passed[register] - 1;
            registers ^= u32::from(passed[register] == 0) << register;
        }
        None
    }
}

impl<const VBMI: bool> Wide<VBMI> {
    /// The bytes of `self` from `offset` on, followed by those of `next`. Needs VBMI.
    #[inline(always)]
    unsafe fn shifted(self, next: Self, offset: usize) -> Self {
        const PLACES: [u8; 64] = {
            let mut places = [0; 64];
            let mut place = 0;
            while place < 64 {
                places[place] = place as u8;
                place += 1;
            }
            places
        };

        debug_assert!(VBMI);
        let places = _mm512_add_epi8(load(&PLACES), _mm512_set1_epi8(offset as i8));
        Self(_mm512_permutex2var_epi8(self.0, places, next.0))
    }
}

impl<const VBMI: bool> Vector for Wide<VBMI> {
    const BYTES: usize = 64;
    const REACH: usize = if VBMI { 128 } else { 0 };

    /// Indexed by the low seven bits, or without VBMI one for each half of a byte.
    type Buckets = [Self; 2];

    #[inline(always)]
    unsafe fn splat(byte: u8) -> Self {
        Self(_mm512_set1_epi8(byte as i8))
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        Self(_mm512_loadu_si512(from.cast()))
    }

    #[inline(always)]
    unsafe fn load_partial(from: &[u8]) -> Self {
        Self(_mm512_maskz_loadu_epi8(
            _bzhi_u64(u64::MAX, from.len().min(64) as u32),
            from.as_ptr().cast(),
        ))
    }

    /// Beyond the second-level cache, a load that straddles two cache lines takes twice as long as
    /// two aligned loads and a permutation.
    #[inline(always)]
    unsafe fn load_after(from: *const u8, offset: usize) -> Self {
        if VBMI {
            Self::load(from).shifted(Self::load(from.add(64)), offset)
        } else {
            Self::load(from.add(offset))
        }
    }

    #[inline(always)]
    unsafe fn load_spread(from: *const u8, step: usize) -> Self {
        let all = _mm512_castsi128_si512(_mm_loadu_si128(from.cast()));
        let all = _mm512_inserti32x4::<1>(all, _mm_loadu_si128(from.add(step).cast()));
        let all = _mm512_inserti32x4::<2>(all, _mm_loadu_si128(from.add(2 * step).cast()));
        Self(_mm512_inserti32x4::<3>(
            all,
            _mm_loadu_si128(from.add(3 * step).cast()),
        ))
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        _mm512_storeu_si512(to.cast(), self.0);
    }

    #[inline(always)]
    unsafe fn and(self, other: Self) -> Self {
        Self(_mm512_and_si512(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn or(self, other: Self) -> Self {
        Self(_mm512_or_si512(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        Self(_mm512_xor_si512(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn min(self, other: Self) -> Self {
        Self(_mm512_min_epu8(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn add(self, other: Self) -> Self {
        Self(_mm512_add_epi8(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn add_words(self, other: Self) -> Self {
        Self(_mm512_add_epi64(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn splat_pair(pair: u16) -> Self {
        Self(_mm512_set1_epi16(pair as i16))
    }

    #[inline(always)]
    unsafe fn multiply_pairs(self, other: Self) -> Self {
        Self(_mm512_mullo_epi16(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn multiply_pairs_high(self, other: Self) -> Self {
        Self(_mm512_mulhi_epu16(self.0, other.0))
    }

    #[inline(always)]
    unsafe fn interleave(self, other: Self) -> (Self, Self) {
        (
            Self(_mm512_unpacklo_epi8(self.0, other.0)),
            Self(_mm512_unpackhi_epi8(self.0, other.0)),
        )
    }

    #[inline(always)]
    unsafe fn set_bit_if_at_least(self, value: Self, floor: Self, bit: u8) -> Self {
        Self(_mm512_mask_add_epi8(
            self.0,
            _mm512_cmpge_epu8_mask(value.0, floor.0),
            self.0,
            Self::splat(bit).0,
        ))
    }

    #[inline(always)]
    unsafe fn nonzero(self) -> u64 {
        _mm512_test_epi8_mask(self.0, self.0)
    }

    #[inline(always)]
    unsafe fn zero(self) -> u64 {
        _mm512_testn_epi8_mask(self.0, self.0)
    }

    fn arrange_table(table: &[u8; 256]) -> [u8; 256] {
        if VBMI { *table } else { differences(table) }
    }

    #[inline(always)]
    unsafe fn lookup_ascii(self, table: &[u8; 256]) -> Self {
        if !VBMI {
            return self.lookup_half(table, 8);
        }
        Self(_mm512_maskz_permutex2var_epi8(
            !_mm512_movepi8_mask(self.0),
            part(table, 0),
            self.0,
            part(table, 1),
        ))
    }

    #[inline(always)]
    unsafe fn lookup<const SIZE: usize>(self, table: &[u8; 256]) -> Self {
        if !VBMI {
            return self.lookup_by_rows::<SIZE>(table);
        }
        if SIZE <= 64 {
            return Self(_mm512_permutexvar_epi8(self.0, part(table, 0)));
        }
        let low = _mm512_permutex2var_epi8(part(table, 0), self.0, part(table, 1));
        Self(match SIZE {
            ..=128 => low,
            129..=192 => _mm512_mask_permutexvar_epi8(
                low,
                _mm512_movepi8_mask(self.0),
                self.0,
                part(table, 2),
            ),
            _ => {
                let high = _mm512_permutex2var_epi8(part(table, 2), self.0, part(table, 3));
                _mm512_mask_blend_epi8(_mm512_movepi8_mask(self.0), low, high)
            }
        })
    }

    fn arrange_buckets(table: &[u8; 256]) -> [u8; 128] {
        if VBMI {
            std::array::from_fn(|byte| table[byte] | table[byte + 128])
        } else {
            by_halves(table)
        }
    }

    #[inline(always)]
    unsafe fn load_buckets(arranged: &[u8; 128]) -> Self::Buckets {
        if VBMI {
            [Self(part(arranged, 0)), Self(part(arranged, 1))]
        } else {
            [Self::row(arranged, 0), Self::row(arranged, 1)]
        }
    }

    #[inline(always)]
    unsafe fn buckets(self, [low, high]: Self::Buckets) -> Self {
        if VBMI {
            Self(_mm512_permutex2var_epi8(low.0, self.0, high.0))
        } else {
            self.buckets_by_rows([low, high])
        }
    }
}
