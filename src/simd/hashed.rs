//! A hashed prefilter: finds the positions of a text that may start one of very many short strings
//! of equal length, *grams*.
//!
//! The bytes at a position are hashed to two bits of one word of a table. No position waits for the
//! one before, so the cost is much the same for a hundred grams as for a million.

use super::Simd;

/// The table size at which about one position in a thousand passes by chance.
const BITS_PER_GRAM: usize = 64;
/// The most hash bits that select a word. Ten lower bits select the two bits within it.
const MAX_WORDS_LOG: u32 = 18;
/// Set in every byte, so that case makes no difference.
const CASE_BITS: u32 = 0x2020_2020;

#[derive(Clone, Debug)]
pub(crate) struct GramPrefilter {
    /// The table. Its length is a power of two.
    words: Vec<u32>,
    /// For the two halves of a gram, shifted so that the bytes beyond it drop out of the product.
    multipliers: [u32; 2],
    width: usize,
    simd: Simd,
}

/// The first eight bytes, or as many as there are, with the case bit set in each.
#[inline(always)]
fn case_insensitive_word(bytes: &[u8]) -> u64 {
    let word = bytes.first_chunk().map_or_else(
        || {
            bytes
                .iter()
                .rfold(0, |word, &byte| word << 8 | u64::from(byte))
        },
        |&word| u64::from_le_bytes(word),
    );
    word | (u64::from(CASE_BITS) * 0x1_0000_0001)
}

/// Each 64 bytes of `text` that have eight more after them, with those.
#[inline(always)]
fn blocks(text: &[u8]) -> impl Iterator<Item = &[u8; 64 + 8]> {
    (0..)
        .step_by(64)
        .map_while(|start| text[start..].first_chunk())
}

impl GramPrefilter {
    /// Each of `grams` has at least `width` bytes, which is from one to eight.
    pub(crate) fn new<'a>(
        grams: impl Iterator<Item = &'a [u8]> + Clone,
        width: usize,
        simd: Simd,
    ) -> Self {
        let words = vec![
            0;
            (grams.clone().count() * BITS_PER_GRAM / 32)
                .next_power_of_two()
                .clamp(1 << 11, 1 << MAX_WORDS_LOG)
        ];
        let for_bytes =
            |multiplier: u32, bytes: usize| multiplier.unbounded_shl(32 - 8 * bytes.min(4) as u32);
        let mut filter = Self {
            words,
            multipliers: [
                for_bytes(0x9e37_79b1, width),
                for_bytes(0x85eb_ca6b, width.saturating_sub(4)),
            ],
            width,
            simd,
        };
        for gram in grams {
            let (word, bits) = filter.place(gram);
            filter.words[word] |= bits;
        }
        filter
    }

    #[inline(always)]
    fn place(&self, bytes: &[u8]) -> (usize, u32) {
        let gram = case_insensitive_word(bytes);
        let low = (gram as u32).wrapping_mul(self.multipliers[0]);
        let high = ((gram >> 32) as u32).wrapping_mul(self.multipliers[1]);
        // Only the high bits of a product depend on all bytes, so the two are laid side by side.
        let hash = low ^ high ^ high >> 13;
        (
            (hash >> (32 - MAX_WORDS_LOG)) as usize & (self.words.len() - 1),
            1 << (hash >> 9 & 31) | 1 << (hash >> 4 & 31),
        )
    }

    /// Fills `hits` with a bit for each position of `text`: whether it is a multiple of `STRIDE`,
    /// which is 1 or 2, at which a gram may start.
    pub(crate) fn find_hits<const STRIDE: usize>(&self, text: &[u8], hits: &mut Vec<u64>) {
        hits.clear();
        self.append_hits::<STRIDE>(text, hits);
        // The rest is copied to where there is room after it.
        let rest = &text[hits.len() * 64..];
        let starts = (rest.len() + 1).saturating_sub(self.width);
        if starts > 0 {
            let mut padded = [0; 2 * 64 + 8];
            padded[..rest.len()].copy_from_slice(rest);
            self.append_hits::<STRIDE>(&padded[..starts.next_multiple_of(64) + 8], hits);
            if let Some(last) = hits.last_mut() {
                *last &= u64::MAX >> (starts.wrapping_neg() % 64);
            }
        }
    }

    /// Appends the hits for all words of 64 positions that have eight more bytes after them.
    #[inline]
    fn append_hits<const STRIDE: usize>(&self, text: &[u8], hits: &mut Vec<u64>) {
        #[cfg(target_arch = "x86_64")]
        if self.simd.has_avx2() {
            // SAFETY: `self.simd` proves that the processor has AVX2.
            return unsafe { self.append_hits_with_avx2::<STRIDE>(text, hits) };
        }
        #[cfg(target_arch = "aarch64")]
        if self.simd.has_neon() {
            // SAFETY: `self.simd` proves that the processor has NEON.
            return unsafe { self.append_hits_with_neon::<STRIDE>(text, hits) };
        }
        let passes = |bytes: &[u8]| {
            let (word, bits) = self.place(bytes);
            u64::from(self.words[word] & bits == bits)
        };
        for block in blocks(text) {
            hits.push((0..64 / STRIDE).rfold(0, |word, step| {
                word << STRIDE | passes(&block[step * STRIDE..][..8])
            }));
        }
    }

    /// Each register holds the halves of eight grams that lie four bytes apart.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn append_hits_with_avx2<const STRIDE: usize>(&self, text: &[u8], hits: &mut Vec<u64>) {
        use std::arch::x86_64::*;

        let splat = |value: u32| _mm256_set1_epi32(value as i32);
        let multipliers = self.multipliers.map(splat);
        let last_word = splat(self.words.len() as u32 - 1);
        for block in blocks(text) {
            super::prefetch_ahead(block, 0..64);
            let mut word = 0;
            // A gram's answer goes to the top bit of its own first byte.
            let passed = |at: usize| {
                let half = |n: usize| {
                    // SAFETY: the slice has the 32 bytes that are read.
                    let bytes =
                        unsafe { _mm256_loadu_si256(block[at + 4 * n..][..32].as_ptr().cast()) };
                    _mm256_mullo_epi32(_mm256_or_si256(bytes, splat(CASE_BITS)), multipliers[n])
                };
                let low = half(0);
                let high = half(1);
                let hash =
                    _mm256_xor_si256(_mm256_xor_si256(low, high), _mm256_srli_epi32::<13>(high));
                let places = _mm256_and_si256(
                    _mm256_srli_epi32::<{ 32 - MAX_WORDS_LOG as i32 }>(hash),
                    last_word,
                );
                // SAFETY: each place is masked with one less than the length of `words`.
                let found =
                    unsafe { _mm256_i32gather_epi32::<4>(self.words.as_ptr().cast(), places) };
                let bit = |number| _mm256_srlv_epi32(found, _mm256_and_si256(number, splat(31)));
                let both = _mm256_and_si256(
                    bit(_mm256_srli_epi32::<9>(hash)),
                    bit(_mm256_srli_epi32::<4>(hash)),
                );
                _mm256_sllv_epi32(
                    _mm256_and_si256(both, splat(1)),
                    splat(7 + 8 * (at as u32 % 4)),
                )
            };
            for start in [0, 32] {
                let mut all = _mm256_setzero_si256();
                for phase in (0..4).step_by(STRIDE) {
                    all = _mm256_or_si256(all, passed(start + phase));
                }
                word |= u64::from(_mm256_movemask_epi8(all) as u32) << start;
            }
            hits.push(word);
        }
    }

    /// As `append_hits_with_avx2`, with four grams in a register. Their words are loaded one by one.
    #[cfg(target_arch = "aarch64")]
    #[target_feature(enable = "neon")]
    fn append_hits_with_neon<const STRIDE: usize>(&self, text: &[u8], hits: &mut Vec<u64>) {
        use super::neon;
        use std::arch::aarch64::*;

        let multipliers = self.multipliers;
        let last_word = vdupq_n_u32(self.words.len() as u32 - 1);
        let words = self.words.as_ptr();
        for block in blocks(text) {
            super::prefetch_ahead(block, 0..64);
            // All ones for each gram that passes.
            let passed = |at: usize| {
                let half = |n: usize| {
                    let bytes =
                        vreinterpretq_u32_u8(neon::load(&block[at + 4 * n..].as_chunks().0[0]));
                    vmulq_n_u32(vorrq_u32(bytes, vdupq_n_u32(CASE_BITS)), multipliers[n])
                };
                let low = half(0);
                let high = half(1);
                let hash = veorq_u32(veorq_u32(low, high), vshrq_n_u32::<13>(high));
                let places = vandq_u32(
                    vshrq_n_u32::<{ 32 - MAX_WORDS_LOG as i32 }>(hash),
                    last_word,
                );
                // SAFETY: each place is masked with one less than the length of `words`.
                let found = unsafe {
                    let found = vld1q_dup_u32(words.add(vgetq_lane_u32::<0>(places) as usize));
                    let found =
                        vld1q_lane_u32::<1>(words.add(vgetq_lane_u32::<1>(places) as usize), found);
                    let found =
                        vld1q_lane_u32::<2>(words.add(vgetq_lane_u32::<2>(places) as usize), found);
                    vld1q_lane_u32::<3>(words.add(vgetq_lane_u32::<3>(places) as usize), found)
                };
                let bit = |number| {
                    vshlq_u32(
                        vdupq_n_u32(1),
                        vreinterpretq_s32_u32(vandq_u32(number, vdupq_n_u32(31))),
                    )
                };
                vceqzq_u32(vbicq_u32(
                    vorrq_u32(bit(vshrq_n_u32::<9>(hash)), bit(vshrq_n_u32::<4>(hash))),
                    found,
                ))
            };
            let mut answers = [vdupq_n_u8(0); 4];
            for (quarter, answer) in answers.iter_mut().enumerate() {
                for phase in (0..4).step_by(STRIDE) {
                    // A gram's answer goes to its own first byte.
                    let own = vandq_u32(
                        passed(16 * quarter + phase),
                        vdupq_n_u32(0xff << (8 * phase)),
                    );
                    *answer = vorrq_u8(*answer, vreinterpretq_u8_u32(own));
                }
            }
            hits.push(neon::word_of(answers));
        }
    }
}
