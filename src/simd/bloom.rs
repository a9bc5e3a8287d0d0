//! A prefilter like [`GramPrefilter`](super::GramPrefilter) for at most a few thousand grams, which needs
//! no table load for each position.
//!
//! It is a Bloom filter in *tables* of 128 bytes, each of which one permutation looks up for 64
//! positions. Three hashes of one byte give a gram its bit, and its place in each table. A *group*
//! of tables serves as many grams as fill half of its bits, and a position passes if any group has
//! it.

use super::{InstructionSet, Simd, WORD};
use crate::util::stack::with_room_for_kernel;

/// With more grams, a hash table in memory is quicker.
pub(crate) const MAX_BLOOM_GRAMS: usize = 3 * GROUP;
const GROUP: usize = 800;
const TABLE_BITS: f32 = 1024.0;
/// The share of positions that pass a group by chance.
const CHANCE: f32 = 1.0 / 2000.0;
const MAX_WIDTH: usize = 8;

/// For each byte of a gram and each hash: a matrix over GF(2), a row to a byte. Every matrix
/// ignores the case bit, 0x20.
const MATRICES: [[u64; 3]; MAX_WIDTH] = {
    let mut matrices = [[0; 3]; MAX_WIDTH];
    let mut seed = 1u64;
    let mut place = 0;
    while place < 3 * MAX_WIDTH {
        seed = (seed ^ seed >> 29)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .wrapping_add(1);
        matrices[place / 3][place % 3] = (seed ^ seed >> 32) & 0xdfdf_dfdf_dfdf_dfdf;
        place += 1;
    }
    matrices
};

#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct BloomTable([u8; 128]);

#[derive(Clone, Debug)]
pub(crate) struct Bloom {
    tables: Vec<BloomTable>,
    /// The tables in a group.
    depth: usize,
    width: usize,
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    simd: Simd,
}

/// The bit of a gram, and its place in one table after another.
fn places(gram: impl Iterator<Item = u8>) -> (u8, impl Iterator<Item = usize>) {
    let mut hashes = [0u8; 3];
    for (byte, matrices) in gram.zip(MATRICES) {
        for (hash, matrix) in hashes.iter_mut().zip(matrices) {
            // The parity of each row, gathered into one byte with the last row lowest.
            let rows = matrix & (u64::from(byte) * 0x0101_0101_0101_0101);
            let parities =
                [4, 2, 1].iter().fold(rows, |rows, by| rows ^ rows >> by) & 0x0101_0101_0101_0101;
            *hash ^= (parities.wrapping_mul(0x8040_2010_0804_0201) >> 56) as u8;
        }
    }
    let next = |&[place, step, turn]: &[u8; 3]| {
        Some([place.wrapping_add(step), step.wrapping_add(turn), turn])
    };
    (
        1 << (hashes[2] % 8),
        std::iter::successors(Some(hashes), next).map(|hashes| usize::from(hashes[0] % 128)),
    )
}

impl Bloom {
    /// Whether the Bloom filter is fast with this instruction set.
    pub(crate) fn suits(simd: Simd) -> bool {
        simd.set() == InstructionSet::Avx512
    }

    /// Each of `grams` has at least `width` bytes, which is from one to eight.
    pub(crate) fn new(grams: &[&[u8]], width: usize, simd: Simd) -> Self {
        assert!(!grams.is_empty() && (1..=MAX_WIDTH).contains(&width));
        let group = grams.len().div_ceil(grams.len().div_ceil(GROUP));
        let filled = 1.0 - (-(group as f32) / TABLE_BITS).exp();
        let depth = (CHANCE.ln() / filled.ln()).ceil() as usize;
        let mut tables = vec![BloomTable([0; _]); depth * grams.len().div_ceil(group)];
        for (number, gram) in grams.iter().enumerate() {
            let (bit, places) = places(gram[..width].iter().copied());
            for (table, place) in tables
                .iter_mut()
                .zip(places)
                .skip(number / group * depth)
                .take(depth)
            {
                table.0[place] |= bit;
            }
        }
        Self {
            tables,
            depth,
            width,
            simd,
        }
    }

    /// Fills `hits` with a bit for each position of `text`: whether a gram may start there.
    pub(crate) fn find_hits(&self, text: &[u8], hits: &mut Vec<u64>) {
        with_room_for_kernel(
            #[inline(always)]
            || {
                let starts = (text.len() + 1).saturating_sub(self.width);
                hits.clear();
                hits.resize(starts.div_ceil(WORD).next_multiple_of(2), 0);
                #[cfg(target_arch = "x86_64")]
                if Self::suits(self.simd) {
                    // SAFETY: `self.simd` proves that the processor has these instructions.
                    unsafe { self.find_hits_with_avx512(text, hits) };
                    hits.truncate(starts.div_ceil(WORD));
                    if let Some(last) = hits.last_mut() {
                        *last &= u64::MAX >> (starts.wrapping_neg() % WORD);
                    }
                    return;
                }
                for (at, gram) in text.windows(self.width).enumerate() {
                    let (bit, mut places) = places(gram.iter().copied());
                    for group in self.tables.chunks(self.depth) {
                        let bits = group
                            .iter()
                            .zip(&mut places)
                            .fold(bit, |bits, (table, place)| bits & table.0[place]);
                        hits[at / WORD] |= u64::from(bits != 0) << (at % WORD);
                    }
                }
                hits.truncate(starts.div_ceil(WORD));
            },
        )
    }

    /// Takes two words at a time, so that each table is loaded half as often.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512bw,avx512vbmi,gfni")]
    fn find_hits_with_avx512(&self, text: &[u8], hits: &mut [u64]) {
        use super::avx512::load;
        use std::arch::x86_64::*;

        const BLOCK: usize = 2 * WORD + MAX_WIDTH;
        let bits = _mm512_set1_epi64(0x8040_2010_0804_0201_u64 as i64);
        let mut padded;
        for (words, at) in hits
            .as_chunks_mut::<2>()
            .0
            .iter_mut()
            .zip((0..).step_by(2 * WORD))
        {
            let block = match text[at..].first_chunk::<BLOCK>() {
                Some(block) => block,
                None => {
                    padded = [0; BLOCK];
                    padded[..text.len() - at].copy_from_slice(&text[at..]);
                    &padded
                }
            };
            super::prefetch_ahead(block, 0..2 * WORD);
            let mut hashes = [[_mm512_setzero_si512(); 3]; 2];
            for (offset, matrices) in MATRICES.iter().enumerate().take(self.width) {
                for (half, hashes) in hashes.iter_mut().enumerate() {
                    let bytes = load(&block[half * WORD + offset..].as_chunks().0[0]);
                    for (hash, &matrix) in hashes.iter_mut().zip(matrices) {
                        let product = _mm512_gf2p8affine_epi64_epi8::<0>(
                            bytes,
                            _mm512_set1_epi64(matrix as i64),
                        );
                        *hash = _mm512_xor_si512(*hash, product);
                    }
                }
            }
            let own = [
                _mm512_permutexvar_epi8(hashes[0][2], bits),
                _mm512_permutexvar_epi8(hashes[1][2], bits),
            ];
            let mut tables = &self.tables[..];
            while let Some((group, later)) = tables.split_at_checked(self.depth) {
                let mut alive = own;
                for BloomTable(table) in group {
                    let low = load(&table.as_chunks().0[0]);
                    let high = load(&table.as_chunks().0[1]);
                    for (alive, [place, step, turn]) in alive.iter_mut().zip(&mut hashes) {
                        *alive =
                            _mm512_and_si512(*alive, _mm512_permutex2var_epi8(low, *place, high));
                        *place = _mm512_add_epi8(*place, *step);
                        *step = _mm512_add_epi8(*step, *turn);
                    }
                }
                for (word, alive) in words.iter_mut().zip(alive) {
                    *word |= _mm512_test_epi8_mask(alive, alive);
                }
                tables = later;
            }
        }
    }
}
