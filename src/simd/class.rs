//! Testing bytes against one set, a register at a time.
//!
//! A byte's low half looks up which high halves go with it, as eight bits. One such table serves
//! ASCII and another the other bytes, so the answer is exact.

#[cfg(target_arch = "aarch64")]
use super::neon;
use super::vector::BITS;
use super::{CacheLevel, InstructionSet, Simd, WORD, prefetch_line};
use crate::util::byte_set::ByteSet;
#[cfg(target_arch = "aarch64")]
use std::arch::aarch64::*;
#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

/// A test of one byte: the bits that count, and their values.
pub(crate) type Masked = (u8, u8);

/// A set of bytes, laid out for shuffles.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ClassTable([[u8; 16]; 2]);

impl ClassTable {
    pub(crate) fn new(set: ByteSet) -> Self {
        let mut words = [[0; 2]; 2];
        for (place, flags) in set.as_flags().into_iter().enumerate() {
            words[place / 16][place % 2] |= flags << (place / 2 % 8);
        }
        Self(words.map(|[low, high]| (u128::from(high) << 64 | u128::from(low)).to_le_bytes()))
    }

    #[inline(always)]
    pub(crate) fn without(&self, other: &Self) -> Self {
        Self(std::array::from_fn(|half| {
            std::array::from_fn(|row| self.0[half][row] & !other.0[half][row])
        }))
    }

    #[inline(always)]
    pub(crate) fn contains(&self, byte: u8) -> bool {
        self.0[usize::from(byte >> 7)][usize::from(byte & 15)] >> (byte >> 4 & 7) & 1 != 0
    }
}

/// A set of bytes, to be tested against whole blocks.
#[derive(Clone, Debug)]
pub(crate) struct ByteClass {
    pub(crate) set: ByteSet,
    table: ClassTable,
    shape: ClassShape,
    simd: Simd,
}

/// Whether a text is already in the cache. Only then is there memory bandwidth to spare for
/// prefetching what follows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cached {
    No,
    Yes,
}

/// The quickest test with AVX2 or NEON that is exact.
#[derive(Clone, Copy, Debug)]
enum ClassShape {
    /// `Range(low, more)` is the bytes from `low` to `low + more`, wrapping at 256.
    Range(u8, u8),
    One(u8),
    NonAscii,
    Ascii,
    Any,
}

impl ByteClass {
    pub(crate) fn new(set: ByteSet, simd: Simd) -> Self {
        let ranges: smallvec::SmallVec<[_; 3]> = set.ranges().take(3).collect();
        let shape = match ranges[..] {
            [(low, high)] if low == high => ClassShape::One(low),
            [(0x80, 0xff)] => ClassShape::NonAscii,
            [(low, high)] | [(0, high), (low, 255)] => {
                ClassShape::Range(low, high.wrapping_sub(low))
            }
            _ if set.overlaps(ByteSet::NON_ASCII) => ClassShape::Any,
            _ => ClassShape::Ascii,
        };
        Self {
            set,
            table: ClassTable::new(set),
            shape,
            simd,
        }
    }

    /// Sets a bit in `stream` for each member in `text`, which has a byte for each bit.
    pub(crate) fn find_hits(&self, text: &[u8], stream: &mut [u64], cached: Cached) {
        let blocks = &text.as_chunks::<WORD>().0[..stream.len()];
        match self.simd.set() {
            // SAFETY: `self.simd` proves that the processor has the kernel's instruction set.
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 | InstructionSet::Avx512Bw => unsafe {
                self.find_hits_with_avx512bw(blocks, stream, cached)
            },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 => unsafe { self.find_hits_with_avx2(blocks, stream, cached) },
            // SAFETY: as above.
            #[cfg(target_arch = "aarch64")]
            InstructionSet::Neon => unsafe { self.find_hits_with_neon(blocks, stream, cached) },
            _ => self.mark_scalar(blocks, stream),
        }
    }

    /// As [`find_hits`](Self::find_hits), for a text of any length. `stream` has a word for each 64
    /// bytes, and one for the rest, which may be empty.
    pub(crate) fn find_all_hits(&self, text: &[u8], stream: &mut [u64]) {
        let (blocks, rest) = text.as_chunks::<WORD>();
        let (of_blocks, of_rest) = stream.split_at_mut(blocks.len());
        self.find_hits(text, of_blocks, Cached::Yes);
        let mut padded = [0; WORD];
        padded[..rest.len()].copy_from_slice(rest);
        self.find_hits(&padded, &mut of_rest[..1], Cached::No);
        of_rest[0] &= (1 << rest.len()) - 1;
    }

    fn mark_scalar(&self, blocks: &[[u8; WORD]], stream: &mut [u64]) {
        let members: [u8; 256] = std::array::from_fn(|byte| self.set.contains(byte as u8).into());
        for (word, block) in stream.iter_mut().zip(blocks) {
            *word = block.iter().rfold(0, |word, &byte| {
                word << 1 | u64::from(members[usize::from(byte)])
            });
        }
    }

    /// Prefetches the caller's next block while this one is processed.
    #[inline(always)]
    fn prefetch_after(block: &[u8; WORD], cached: Cached) {
        const DISTANCE: usize = 16 << 10;

        if cached == Cached::Yes {
            prefetch_line(block.as_ptr().wrapping_add(DISTANCE), CacheLevel::Second);
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
#[inline]
pub(super) fn load(bytes: &[u8; 32]) -> __m256i {
    // SAFETY: the array has the 32 bytes that are read.
    unsafe { _mm256_loadu_si256(bytes.as_ptr().cast()) }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
#[inline]
pub(super) fn load_twice(bytes: &[u8; 16]) -> __m256i {
    // SAFETY: the array has the 16 bytes that are read.
    _mm256_broadcastsi128_si256(unsafe { _mm_loadu_si128(bytes.as_ptr().cast()) })
}

#[cfg(target_arch = "x86_64")]
impl ClassTable {
    /// A bit for each member. A byte's low half and top bit look up its row, and the rest its bit
    /// in that.
    #[target_feature(enable = "avx512bw")]
    #[inline]
    pub(super) fn members_of(&self, bytes: __m512i) -> u64 {
        let rows = |half: usize| _mm512_broadcast_i64x4(load_twice(&self.0[half]));
        let flipped = _mm512_xor_si512(bytes, _mm512_set1_epi8(i8::MIN));
        let row = _mm512_or_si512(
            _mm512_shuffle_epi8(rows(0), bytes),
            _mm512_shuffle_epi8(rows(1), flipped),
        );
        let bits = _mm512_broadcast_i64x4(load_twice(&BITS));
        let high_half = _mm512_and_si512(_mm512_srli_epi16::<4>(bytes), _mm512_set1_epi8(15));
        _mm512_test_epi8_mask(row, _mm512_shuffle_epi8(bits, high_half))
    }

    /// All ones in the place of each member. Without `ALL`, only ASCII members are found.
    #[target_feature(enable = "avx2")]
    #[inline]
    pub(super) fn test<const ALL: bool>(&self, bytes: __m256i) -> __m256i {
        let high_half = _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), _mm256_set1_epi8(15));
        let bit = _mm256_shuffle_epi8(load_twice(&BITS), high_half);
        let mut row = _mm256_shuffle_epi8(load_twice(&self.0[0]), bytes);
        if ALL {
            let flipped = _mm256_xor_si256(bytes, _mm256_set1_epi8(i8::MIN));
            row = _mm256_or_si256(row, _mm256_shuffle_epi8(load_twice(&self.0[1]), flipped));
        }
        _mm256_cmpeq_epi8(_mm256_and_si256(row, bit), bit)
    }
}

#[cfg(target_arch = "x86_64")]
impl ByteClass {
    #[target_feature(enable = "avx512bw")]
    fn find_hits_with_avx512bw(&self, blocks: &[[u8; WORD]], stream: &mut [u64], cached: Cached) {
        let table = self.table;
        for (word, block) in stream.iter_mut().zip(blocks) {
            Self::prefetch_after(block, cached);
            *word = table.members_of(super::avx512::load(block));
        }
    }

    #[target_feature(enable = "avx2")]
    fn find_hits_with_avx2(&self, blocks: &[[u8; WORD]], stream: &mut [u64], cached: Cached) {
        macro_rules! mark {
            ($bytes:ident => $members:expr) => {
                for (word, block) in stream.iter_mut().zip(blocks) {
                    Self::prefetch_after(block, cached);
                    let half = |$bytes: __m256i| u64::from(_mm256_movemask_epi8($members) as u32);
                    let halves = block.as_chunks().0;
                    *word = half(load(&halves[0])) | half(load(&halves[1])) << 32;
                }
            };
        }
        match self.shape {
            ClassShape::Range(low, more) => {
                let low = _mm256_set1_epi8(low as i8);
                let more = _mm256_set1_epi8(more as i8);
                mark!(bytes => _mm256_cmpeq_epi8(_mm256_max_epu8(_mm256_sub_epi8(bytes, low), more), more));
            }
            ClassShape::One(byte) => {
                mark!(bytes => _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(byte as i8)))
            }
            ClassShape::NonAscii => mark!(bytes => bytes),
            ClassShape::Ascii => mark!(bytes => self.table.test::<false>(bytes)),
            ClassShape::Any => mark!(bytes => self.table.test::<true>(bytes)),
        }
    }
}

#[cfg(target_arch = "aarch64")]
impl ClassTable {
    /// All ones in the place of each member.
    #[target_feature(enable = "neon")]
    #[inline]
    pub(super) fn test(&self, bytes: uint8x16_t) -> uint8x16_t {
        let rows = uint8x16x2_t(neon::load(&self.0[0]), neon::load(&self.0[1]));
        // The low half, and above it the top bit.
        let row = vqtbl2q_u8(
            rows,
            vbslq_u8(vdupq_n_u8(15), bytes, vshrq_n_u8::<3>(bytes)),
        );
        vtstq_u8(row, vqtbl1q_u8(neon::load(&BITS), vshrq_n_u8::<4>(bytes)))
    }

    /// A bit for each member.
    #[target_feature(enable = "neon")]
    #[inline]
    pub(super) fn members_of(&self, bytes: &[u8; 32]) -> u32 {
        let halves = bytes.as_chunks().0;
        neon::bits_of([
            self.test(neon::load(&halves[0])),
            self.test(neon::load(&halves[1])),
        ])
    }
}

#[cfg(target_arch = "aarch64")]
impl ByteClass {
    #[target_feature(enable = "neon")]
    fn find_hits_with_neon(&self, blocks: &[[u8; WORD]], stream: &mut [u64], cached: Cached) {
        macro_rules! mark {
            ($members:expr) => {
                for (word, block) in stream.iter_mut().zip(blocks) {
                    Self::prefetch_after(block, cached);
                    *word = neon::word_of(neon::map_word(block, $members));
                }
            };
        }
        let table = self.table;
        match self.shape {
            ClassShape::Range(low, more) => {
                mark!(|bytes| vcleq_u8(vsubq_u8(bytes, vdupq_n_u8(low)), vdupq_n_u8(more)));
            }
            ClassShape::One(byte) => mark!(|bytes| vceqq_u8(bytes, vdupq_n_u8(byte))),
            ClassShape::NonAscii => mark!(|bytes| vcltzq_s8(vreinterpretq_s8_u8(bytes))),
            ClassShape::Ascii | ClassShape::Any => mark!(|bytes| table.test(bytes)),
        }
    }
}
