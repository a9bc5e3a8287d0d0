//! A prefilter like [`GramPrefilter`](super::GramPrefilter) for at most a few thousand grams, which needs
//! no table load for each position.
//!
//! It is a Bloom filter in *tables* of 128 bytes, each of which one permutation looks up for 64
//! positions. A shift register of three bytes takes in a gram, and then gives its bit, and its
//! place in each table. A *group* of tables serves as many grams as fill half of its bits, and a
//! position passes if any group has it.

use super::{InstructionSet, Simd, WORD};
use crate::util::stack::with_room_for_kernel;

/// With more grams, a hash table in memory is quicker.
pub(crate) const MAX_BLOOM_GRAMS: usize = 3 * GROUP;
const GROUP: usize = 800;
const TABLE_BITS: f32 = 1024.0;
/// The share of positions that pass a group by chance.
const CHANCE: f32 = 1.0 / 2000.0;
const MAX_WIDTH: usize = 8;

/// All but the bit that tells the cases of a letter apart.
const CASELESS: u8 = 0xdf;
/// Bytes are mixed by multiplying them with this, in the field of 256 elements that AES uses.
const FACTOR: u8 = 0xb5;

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

/// `byte` times [`FACTOR`].
fn mixed(byte: u8) -> u8 {
    (0..u8::BITS).rfold(0, |product, bit| {
        let doubled = product << 1 ^ (product >> 7) * 0x1b;
        doubled ^ (FACTOR >> bit & 1) * byte
    })
}

/// The bit of a gram, and its place in one table after another.
fn places(gram: impl Iterator<Item = u8>) -> (u8, impl Iterator<Item = usize>) {
    let [old, middle, new] = gram.fold([0u8; 3], |[old, middle, new], byte| {
        [middle, new, mixed(old ^ byte & CASELESS).wrapping_add(new)]
    });
    let first = [middle, new, mixed(new).wrapping_add(old)];
    let next = |&[old, middle, new]: &[u8; 3]| Some([middle, new, old.wrapping_add(new)]);
    (
        1 << (new % 8),
        std::iter::successors(Some(first), next).map(|[.., new]| usize::from(new % 128)),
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
    #[inline]
    pub(crate) fn find_hits(&self, text: &[u8], hits: &mut Vec<u64>) {
        hits.clear();
        #[cfg(target_arch = "x86_64")]
        if Self::suits(self.simd) {
            // SAFETY: `self.simd` proves that the processor has these instructions.
            return with_room_for_kernel(|| unsafe { self.append_hits_with_avx512(text, hits) });
        }
        self.append_hits(text, hits);
    }

    fn append_hits(&self, text: &[u8], hits: &mut Vec<u64>) {
        hits.resize(text.windows(self.width).len().div_ceil(WORD), 0);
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
    }

    /// Takes two words at a time, so that each table is loaded half as often.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512bw,avx512vbmi,gfni,bmi2")]
    fn append_hits_with_avx512(&self, text: &[u8], hits: &mut Vec<u64>) {
        use std::arch::x86_64::*;

        let mut starts = text.windows(self.width).len();
        let mut rest = text;
        while starts > 2 * WORD {
            super::prefetch_ahead(rest, 0..2 * WORD);
            // SAFETY: a whole gram lies in `rest` at each of these starts.
            let load = |at| unsafe { _mm512_loadu_si512(rest.as_ptr().add(at).cast()) };
            hits.extend_from_slice(&self.words::<2>(|word, offset| load(word * WORD + offset)));
            rest = &rest[2 * WORD..];
            starts -= 2 * WORD;
        }
        let masks = [starts, starts.saturating_sub(WORD)].map(|len| _bzhi_u64(u64::MAX, len as u32));
        // SAFETY: only the bytes that the masks name are read, and those are of grams in `rest`.
        let load = |word: usize, offset| unsafe {
            _mm512_maskz_loadu_epi8(masks[word], rest.as_ptr().add(word * WORD + offset).cast())
        };
        if starts > WORD {
            let [first, second] = self.words::<2>(load);
            hits.extend_from_slice(&[first, second & masks[1]]);
        } else if starts > 0 {
            hits.push(self.words::<1>(load)[0] & masks[0]);
        }
    }

    /// The hits of `COUNT` words of positions. `load` gives for a word the byte at an offset in each gram.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512bw,avx512vbmi,gfni,bmi2")]
    #[inline]
    fn words<const COUNT: usize>(
        &self,
        load: impl Fn(usize, usize) -> std::arch::x86_64::__m512i,
    ) -> [u64; COUNT] {
        use super::avx512;
        use std::arch::x86_64::*;

        let caseless = _mm512_set1_epi8(CASELESS as i8);
        let factor = _mm512_set1_epi8(FACTOR as i8);
        let bits = _mm512_set1_epi64(0x8040_2010_0804_0201_u64 as i64);
        let mut registers = [[_mm512_setzero_si512(); 3]; COUNT];
        for offset in 0..self.width.min(MAX_WIDTH) {
            for word in 0..COUNT {
                let [old, middle, new] = registers[word];
                let input = _mm512_xor_si512(old, _mm512_and_si512(load(word, offset), caseless));
                let next = _mm512_add_epi8(_mm512_gf2p8mul_epi8(input, factor), new);
                registers[word] = [middle, new, next];
            }
        }
        let mut own_bits = [bits; COUNT];
        for word in 0..COUNT {
            let [old, middle, new] = registers[word];
            own_bits[word] = _mm512_shuffle_epi8(bits, _mm512_and_si512(new, _mm512_set1_epi8(7)));
            let next = _mm512_add_epi8(_mm512_gf2p8mul_epi8(new, factor), old);
            registers[word] = [middle, new, next];
        }
        let mut hits = [0; COUNT];
        let mut tables = &self.tables[..];
        while let Some((group, later)) = tables.split_at_checked(self.depth) {
            let mut alive = own_bits;
            for BloomTable(table) in group {
                let low = avx512::load(&table.as_chunks().0[0]);
                let high = avx512::load(&table.as_chunks().0[1]);
                for word in 0..COUNT {
                    let [old, middle, new] = registers[word];
                    let found = _mm512_permutex2var_epi8(low, new, high);
                    alive[word] = _mm512_and_si512(alive[word], found);
                    registers[word] = [middle, new, _mm512_add_epi8(old, new)];
                }
            }
            for word in 0..COUNT {
                hits[word] |= _mm512_test_epi8_mask(alive[word], alive[word]);
            }
            tables = later;
        }
        hits
    }
}
