//! A number for each of the 64 lines of a batch, such as its position in a text, and operations on
//! all 64 at once.
//!
//! A set of lines is a `u64`. Only reading the text takes a step for each line.

#[cfg(target_arch = "aarch64")]
use super::neon;
use super::{ClassTable, InstructionSet, ShortText, Simd, WORD};
use crate::util::byte_set::set_bits;
#[cfg(target_arch = "aarch64")]
use std::arch::aarch64::*;
#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

/// The numbers are less than 2³¹, unless they are bytes of the text.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(crate) struct LineVector([u32; WORD]);

impl LineVector {
    /// The number of bytes that a text must have from each position that is read.
    pub(crate) const MARGIN: usize = 64 + 4;
    pub(crate) const MAX: u32 = u32::MAX / 2;

    #[inline(always)]
    pub(crate) const fn splat(number: u32) -> Self {
        Self([number; WORD])
    }

    #[inline(always)]
    pub(crate) fn get(&self, line: usize) -> usize {
        self.0[line % WORD] as usize
    }

    #[cfg(feature = "logs")]
    #[inline(always)]
    pub(crate) fn numbers(&self) -> &[u32; WORD] {
        &self.0
    }

    #[inline(always)]
    pub(crate) fn put(&mut self, line: usize, number: usize) {
        debug_assert!(number <= Self::MAX as usize);
        self.0[line % WORD] = number as u32;
    }

    #[inline(always)]
    pub(crate) fn zip(&self, other: &Self, join: impl Fn(u32, u32) -> u32) -> Self {
        let mut joined = *self;
        for (own, &other) in joined.0.iter_mut().zip(&other.0) {
            *own = join(*own, other);
        }
        joined
    }

    /// Adds `number` to each entry. The entries of unused lines are arbitrary, so the sum wraps.
    #[inline(always)]
    pub(crate) fn plus(&self, number: u32) -> Self {
        self.zip(self, |own, _| own.wrapping_add(number))
    }

    /// The lines in which `self` is less than `other`.
    #[inline(always)]
    pub(crate) fn below(&self, other: &Self, simd: Simd) -> u64 {
        #[cfg(target_arch = "x86_64")]
        if simd.has_avx512bw() {
            let mut lines = 0;
            for first in (0..WORD).step_by(16) {
                // SAFETY: `simd` proves that the processor has AVX-512.
                let sixteen =
                    unsafe { _mm512_cmplt_epi32_mask(self.sixteen(first), other.sixteen(first)) };
                lines |= u64::from(sixteen) << first;
            }
            return lines;
        }
        #[cfg(target_arch = "x86_64")]
        if simd.has_avx2() {
            let mut lines = 0;
            for first in (0..WORD).step_by(8) {
                // SAFETY: `simd` proves that the processor has AVX2.
                let eight = unsafe {
                    _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpgt_epi32(
                        other.eight(first),
                        self.eight(first),
                    )))
                };
                lines |= u64::from(eight as u8) << first;
            }
            return lines;
        }
        #[cfg(target_arch = "aarch64")]
        if simd.has_neon() {
            // SAFETY: `simd` proves that the processor has NEON.
            return unsafe {
                Self::lines_where(|first| {
                    vcltq_s32(
                        vreinterpretq_s32_u32(self.four(first)),
                        vreinterpretq_s32_u32(other.four(first)),
                    )
                })
            };
        }
        (0..WORD).rfold(0, |lines, line| {
            lines << 1 | u64::from((self.0[line] as i32) < other.0[line] as i32)
        })
    }

    /// Copies the entries of `lines` from `numbers`.
    #[inline(always)]
    pub(crate) fn set(&mut self, lines: u64, numbers: &Self, simd: Simd) {
        #[cfg(target_arch = "x86_64")]
        if simd.has_avx512bw() {
            for first in (0..WORD).step_by(16) {
                // SAFETY: `simd` proves that the processor has AVX-512, and the slice has the 16
                // numbers that are written.
                unsafe {
                    let blended = _mm512_mask_mov_epi32(
                        self.sixteen(first),
                        (lines >> first) as u16,
                        numbers.sixteen(first),
                    );
                    _mm512_storeu_si512(self.0[first..][..16].as_mut_ptr().cast(), blended);
                }
            }
            return;
        }
        #[cfg(target_arch = "x86_64")]
        if simd.has_avx2() {
            for first in (0..WORD).step_by(8) {
                // SAFETY: `simd` proves that the processor has AVX2, and the slice has the eight
                // numbers that are written.
                unsafe {
                    let shifts = _mm256_sub_epi32(
                        _mm256_set1_epi32(31 - first as i32 % 32),
                        _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7),
                    );
                    let signs = _mm256_sllv_epi32(
                        _mm256_set1_epi32((lines >> (first / 32 * 32)) as i32),
                        shifts,
                    );
                    let [own, others, signs] = [
                        _mm256_castsi256_ps(self.eight(first)),
                        _mm256_castsi256_ps(numbers.eight(first)),
                        _mm256_castsi256_ps(signs),
                    ];
                    _mm256_storeu_ps(
                        self.0[first..][..8].as_mut_ptr().cast(),
                        _mm256_blendv_ps(own, others, signs),
                    );
                }
            }
            return;
        }
        #[cfg(target_arch = "aarch64")]
        if simd.has_neon() {
            for first in (0..WORD).step_by(4) {
                // SAFETY: `simd` proves that the processor has NEON, and the slices have the four
                // numbers that are read and written.
                unsafe {
                    let bits = vld1q_u32([1, 2, 4, 8].map(|bit: u32| bit << (first % 16)).as_ptr());
                    let chosen = vtstq_u32(vdupq_n_u32((lines >> (first / 16 * 16)) as u32), bits);
                    let four = vbslq_u32(chosen, numbers.four(first), self.four(first));
                    vst1q_u32(self.0[first..][..4].as_mut_ptr(), four);
                }
            }
            return;
        }
        for line in set_bits(lines) {
            self.0[line] = numbers.0[line];
        }
    }

    /// The lines whose number, as four bytes, lies in the first four ranges of `row`.
    #[inline(always)]
    pub(crate) fn fitting(&self, row: &ShortText, simd: Simd) -> u64 {
        let [case_bits, low, more] = row.front();
        #[cfg(target_arch = "x86_64")]
        if simd.has_avx512bw() {
            let mut lines = 0;
            for first in (0..WORD).step_by(16) {
                // SAFETY: `simd` proves that the processor has AVX-512.
                unsafe {
                    let caseless = _mm512_or_si512(
                        self.sixteen(first),
                        _mm512_set1_epi32(i32::from_le_bytes(case_bits)),
                    );
                    let above =
                        _mm512_sub_epi8(caseless, _mm512_set1_epi32(i32::from_le_bytes(low)));
                    let excess =
                        _mm512_subs_epu8(above, _mm512_set1_epi32(i32::from_le_bytes(more)));
                    lines |= u64::from(_mm512_testn_epi32_mask(excess, excess)) << first;
                }
            }
            return lines;
        }
        let mut misfits = *self;
        #[cfg(target_arch = "x86_64")]
        if simd.has_avx2() {
            for first in (0..WORD).step_by(8) {
                // SAFETY: `simd` proves that the processor has AVX2, and the slice has the eight
                // numbers that are written.
                unsafe {
                    let caseless = _mm256_or_si256(
                        self.eight(first),
                        _mm256_set1_epi32(i32::from_le_bytes(case_bits)),
                    );
                    let above =
                        _mm256_sub_epi8(caseless, _mm256_set1_epi32(i32::from_le_bytes(low)));
                    let excess =
                        _mm256_subs_epu8(above, _mm256_set1_epi32(i32::from_le_bytes(more)));
                    let misfit = _mm256_min_epu32(excess, _mm256_set1_epi32(1));
                    _mm256_storeu_si256(misfits.0[first..][..8].as_mut_ptr().cast(), misfit);
                }
            }
            return misfits.below(&Self::splat(1), simd);
        }
        #[cfg(target_arch = "aarch64")]
        if simd.has_neon() {
            // SAFETY: `simd` proves that the processor has NEON.
            return unsafe {
                let splat = |bytes| vreinterpretq_u8_u32(vdupq_n_u32(u32::from_le_bytes(bytes)));
                Self::lines_where(|first| {
                    let above = vsubq_u8(
                        vorrq_u8(vreinterpretq_u8_u32(self.four(first)), splat(case_bits)),
                        splat(low),
                    );
                    vceqzq_u32(vreinterpretq_u32_u8(vqsubq_u8(above, splat(more))))
                })
            };
        }
        for number in &mut misfits.0 {
            let bytes = number.to_le_bytes();
            *number = (0..4)
                .any(|at| (bytes[at] | case_bits[at]).wrapping_sub(low[at]) > more[at])
                .into();
        }
        misfits.below(&Self::splat(1), simd)
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f")]
    #[inline]
    fn sixteen(&self, first: usize) -> __m512i {
        // SAFETY: the slice has the 16 numbers that are read.
        unsafe { _mm512_loadu_si512(self.0[first..][..16].as_ptr().cast()) }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    #[inline]
    fn eight(&self, first: usize) -> __m256i {
        // SAFETY: the slice has the eight numbers that are read.
        unsafe { _mm256_loadu_si256(self.0[first..][..8].as_ptr().cast()) }
    }

    #[cfg(target_arch = "aarch64")]
    #[target_feature(enable = "neon")]
    #[inline]
    fn four(&self, first: usize) -> uint32x4_t {
        // SAFETY: the slice has the four numbers that are read.
        unsafe { vld1q_u32(self.0[first..][..4].as_ptr()) }
    }

    /// `test` gives all ones or all zeros for each of the four lines from its argument on.
    #[cfg(target_arch = "aarch64")]
    #[target_feature(enable = "neon")]
    #[inline]
    fn lines_where(test: impl Fn(usize) -> uint32x4_t) -> u64 {
        let four = |first| vreinterpretq_u8_u32(test(first));
        let eight = |first| vuzp1q_u8(four(first), four(first + 4));
        let sixteen = |first| vuzp1q_u8(eight(first), eight(first + 8));
        neon::word_of([sixteen(0), sixteen(16), sixteen(32), sixteen(48)])
    }

    /// Advances the position of each of `lines` over the members of `class` in `text`. A line stops
    /// at a non-member, or somewhere at or beyond its entry in `limits`. If it stops below its
    /// limit, `after` gets the four bytes there. Returns how many registers were read.
    pub(crate) fn pass_members(
        &mut self,
        text: &[u8],
        class: &ClassTable,
        mut lines: u64,
        limits: &Self,
        after: &mut Self,
        simd: Simd,
    ) -> usize {
        let end = Self::splat(
            (text.len() + 1)
                .saturating_sub(Self::MARGIN)
                .min(Self::MAX as usize) as u32,
        );
        let mut registers = 0;
        super::words::widest(
            simd,
            #[inline(always)]
            |constant| {
                while lines != 0 {
                    let readable = self.zip(&end, u32::min).below(&end, constant);
                    assert_eq!(lines & !readable, 0, "a place has no margin after it");
                    registers += lines.count_ones() as usize;
                    // SAFETY: each place has just been checked. `constant` proves that the
                    // processor has the kernel's instruction set.
                    lines = unsafe {
                        match constant.set() {
                            #[cfg(target_arch = "x86_64")]
                            InstructionSet::Avx512 | InstructionSet::Avx512Bw => {
                                self.step_with_avx512bw(text, class, lines, after)
                            }
                            #[cfg(target_arch = "x86_64")]
                            InstructionSet::Avx2 => self.step_with_avx2(text, class, lines, after),
                            #[cfg(target_arch = "aarch64")]
                            InstructionSet::Neon => {
                                let class = *class;
                                self.step(text, lines, after, |bytes| {
                                    class.members_of(bytes).trailing_ones() as usize
                                })
                            }
                            _ => self.step::<WORD>(text, lines, after, |bytes| {
                                bytes
                                    .iter()
                                    .take_while(|&&byte| class.contains(byte))
                                    .count()
                            }),
                        }
                    };
                    if lines != 0 {
                        lines &= self.below(limits, constant);
                    }
                }
            },
        );
        registers
    }

    /// Advances each of `lines` by the count that `leading` returns for its next `N` bytes. Returns
    /// the lines that advanced by all `N`.
    ///
    /// # Safety
    ///
    /// `text` must have [`MARGIN`](Self::MARGIN) bytes from the position of each line, and
    /// `leading` must return at most `N`.
    #[inline(always)]
    unsafe fn step<const N: usize>(
        &mut self,
        text: &[u8],
        lines: u64,
        after: &mut Self,
        leading: impl Fn(&[u8; N]) -> usize,
    ) -> u64 {
        const { assert!(N + 4 <= Self::MARGIN) };
        let mut unfinished = 0;
        for line in set_bits(lines) {
            // SAFETY: the caller vouches for `N` bytes, and four after any number of them.
            let (taken, next) = unsafe {
                let first = text.as_ptr().add(self.get(line));
                let taken = leading(&*first.cast());
                (taken, first.add(taken).cast::<[u8; 4]>().read())
            };
            self.0[line % WORD] += taken as u32;
            after.0[line % WORD] = u32::from_le_bytes(next);
            unfinished |= ((taken / N) as u64) << line;
        }
        unfinished
    }

    /// # Safety
    ///
    /// As for [`step`](Self::step).
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512bw,bmi1,bmi2")]
    unsafe fn step_with_avx512bw(
        &mut self,
        text: &[u8],
        class: &ClassTable,
        lines: u64,
        after: &mut Self,
    ) -> u64 {
        let class = *class;
        let leading = |bytes: &[u8; 64]| {
            class.members_of(super::avx512::load(bytes)).trailing_ones() as usize
        };
        // SAFETY: the caller vouches for the margins, and a word has no more ones than bits.
        unsafe { self.step(text, lines, after, leading) }
    }

    /// # Safety
    ///
    /// As for [`step`](Self::step).
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,bmi1,bmi2")]
    unsafe fn step_with_avx2(
        &mut self,
        text: &[u8],
        class: &ClassTable,
        lines: u64,
        after: &mut Self,
    ) -> u64 {
        let class = *class;
        let leading = |bytes: &[u8; 32]| {
            _mm256_movemask_epi8(class.test::<true>(super::class::load(bytes))).trailing_ones()
                as usize
        };
        // SAFETY: as above.
        unsafe { self.step(text, lines, after, leading) }
    }
}
