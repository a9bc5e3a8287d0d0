//! A prefilter like [`GramPrefilter`](super::GramPrefilter) for at most a few thousand grams, which needs
//! no table load for each position.
//!
//! It is a Bloom filter in *tables* of 128 bytes, each of which one permutation looks up for 64
//! positions. A shift register of three bytes takes in a gram, and then gives its bit, and its
//! place in each table. A *group* of tables serves as many grams as fill half of its bits, and a
//! position passes if any group has it. Grams of several widths share the shift register: a *tier*
//! of groups for each width reads it on its way.

use super::{InstructionSet, Simd, WORD};
#[cfg(target_arch = "x86_64")]
use crate::util::byte_set::set_bits;
use crate::util::stack::with_room_for_kernel;

const GROUP: usize = 800;
const TABLE_BITS: f32 = 1024.0;
/// The share of positions that pass a group by chance.
const CHANCE: f32 = 1.0 / 2000.0;
const MAX_WIDTH: usize = 8;

/// All but the bit that tells the cases of a letter apart.
const CASELESS: u8 = 0xdf;
/// Bytes are mixed by multiplying them with this, in the field of 256 elements that AES uses.
/// Two bytes whose products differ only in the top bit, which no table sees, differ in their low three.
const FACTOR: u8 = 0xd3;

#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct BloomTable([u8; 128]);

/// The groups for the grams of one width.
#[derive(Clone, Debug)]
struct Tier {
    tables: Vec<BloomTable>,
    /// The tables in a group.
    depth: usize,
    width: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Bloom {
    /// The narrowest first.
    tiers: Vec<Tier>,
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    simd: Simd,
}

/// `byte` times [`FACTOR`].
fn mixed(byte: u8) -> u8 {
    (0..u8::BITS).rfold(0, |product, bit| {
        let doubled = (product << 1) ^ ((product >> 7) * 0x1b);
        doubled ^ ((FACTOR >> bit & 1) * byte)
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

impl Tier {
    fn new(grams: &[&[u8]]) -> Self {
        let group = grams.len().div_ceil(grams.len().div_ceil(GROUP));
        let filled = 1.0 - (-(group as f32) / TABLE_BITS).exp();
        let depth = (CHANCE.ln() / filled.ln()).ceil() as usize;
        let mut tables = vec![BloomTable([0; _]); depth * grams.len().div_ceil(group)];
        for (number, gram) in grams.iter().enumerate() {
            let (bit, places) = places(gram.iter().copied());
            let own = tables.iter_mut().zip(places).skip(number / group * depth);
            for (table, place) in own.take(depth) {
                table.0[place] |= bit;
            }
        }
        Self {
            tables,
            depth,
            width: grams[0].len(),
        }
    }

    fn passes(&self, gram: &[u8]) -> bool {
        let (bit, mut places) = places(gram.iter().copied());
        self.tables.chunks(self.depth).any(|group| {
            let found = group.iter().zip(&mut places);
            found.fold(bit, |bits, (table, place)| bits & table.0[place]) != 0
        })
    }
}

impl Bloom {
    /// Whether the Bloom filter is fast with this instruction set.
    pub(crate) fn suits(simd: Simd) -> bool {
        simd.set() == InstructionSet::Avx512
    }

    /// Each of `grams` has from one to eight bytes. Each width takes some time.
    pub(crate) fn new(mut grams: Vec<&[u8]>, simd: Simd) -> Self {
        assert!(
            grams
                .iter()
                .all(|gram| (1..=MAX_WIDTH).contains(&gram.len()))
        );
        grams.sort_by_key(|gram| gram.len());
        let tiers = grams.chunk_by(|a, b| a.len() == b.len()).map(Tier::new);
        Self {
            tiers: tiers.collect(),
            simd,
        }
    }

    /// Appends to `passed` each position of `text` at which a gram may start, in order, with bit
    /// `n` set if it may have `n + 1` bytes.
    #[inline]
    pub(crate) fn find(&self, text: &[u8], passed: &mut Vec<(usize, u8)>) {
        #[cfg(target_arch = "x86_64")]
        if Self::suits(self.simd) {
            // SAFETY: `self.simd` proves that the processor has these instructions.
            return with_room_for_kernel(|| unsafe { self.find_with_avx512(text, passed) });
        }
        self.find_scalar(text, passed);
    }

    fn find_scalar(&self, text: &[u8], passed: &mut Vec<(usize, u8)>) {
        let byte = |at: usize| text.get(at).copied().unwrap_or(0);
        for at in 0..text.len() {
            let bytes: [_; MAX_WIDTH] = std::array::from_fn(|offset| byte(at + offset));
            let passing = self
                .tiers
                .iter()
                .filter(|tier| tier.passes(&bytes[..tier.width]));
            let widths = passing.fold(0, |widths, tier| widths | 1 << (tier.width - 1));
            if widths != 0 {
                passed.push((at, widths));
            }
        }
    }

    /// Takes two words at a time, so that each table is loaded half as often. Zeros stand for the
    /// bytes beyond the end of `text`.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512bw,avx512vbmi,avx512vbmi2,gfni,bmi1,bmi2,popcnt")]
    fn find_with_avx512(&self, text: &[u8], passed: &mut Vec<(usize, u8)>) {
        use std::arch::x86_64::*;

        let mut append = |start: usize, within: u64, widths: __m512i| {
            let hits = _mm512_mask_test_epi8_mask(within, widths, widths);
            if hits != 0 {
                let mut bytes = [0u8; WORD];
                // SAFETY: `bytes` has room for a register.
                unsafe { _mm512_storeu_si512(bytes.as_mut_ptr().cast(), widths) };
                for place in set_bits(hits) {
                    passed.push((start + place, bytes[place % WORD]));
                }
            }
        };
        let mut start = 0;
        while let Some(block) = text[start..].first_chunk::<{ 2 * WORD + MAX_WIDTH }>() {
            super::prefetch_ahead(block, 0..2 * WORD);
            // SAFETY: no offset is as large as `MAX_WIDTH`, so `block` has the bytes.
            let load = |at: usize| unsafe { _mm512_loadu_si512(block.as_ptr().add(at).cast()) };
            let [first, second] = self.widths::<2>(load);
            append(start, u64::MAX, first);
            append(start + WORD, u64::MAX, second);
            start += 2 * WORD;
        }
        while start < text.len() {
            let rest = &text[start..];
            let within = |at: usize| _bzhi_u64(u64::MAX, rest.len().saturating_sub(at) as u32);
            // SAFETY: only the bytes that the mask names are read, and `rest` has those.
            let load = |at: usize| unsafe {
                _mm512_maskz_loadu_epi8(within(at), rest.as_ptr().wrapping_add(at).cast())
            };
            if rest.len() > WORD {
                let [first, second] = self.widths::<2>(load);
                append(start, u64::MAX, first);
                append(start + WORD, within(WORD), second);
            } else {
                append(start, within(0), self.widths::<1>(load)[0]);
            }
            start += 2 * WORD;
        }
    }

    /// For each of `COUNT` words of positions, the widths of the grams that may start at each.
    /// `load` gives the 64 bytes from a position on.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512bw,avx512vbmi,avx512vbmi2,gfni,bmi1,bmi2,popcnt")]
    #[inline]
    fn widths<const COUNT: usize>(
        &self,
        load: impl Fn(usize) -> std::arch::x86_64::__m512i,
    ) -> [std::arch::x86_64::__m512i; COUNT] {
        use super::avx512;
        use std::arch::x86_64::*;

        let caseless = _mm512_set1_epi8(CASELESS as i8);
        let factor = _mm512_set1_epi8(FACTOR as i8);
        let bits = _mm512_set1_epi64(0x8040_2010_0804_0201_u64 as i64);
        let mut widths = [_mm512_setzero_si512(); COUNT];
        let mut registers = [[_mm512_setzero_si512(); 3]; COUNT];
        let mut offset = 0;
        for tier in &self.tiers {
            while offset < tier.width {
                for (word, register) in registers.iter_mut().enumerate() {
                    let [old, middle, new] = *register;
                    let byte = _mm512_and_si512(load(word * WORD + offset), caseless);
                    let mixed = _mm512_gf2p8mul_epi8(_mm512_xor_si512(old, byte), factor);
                    *register = [middle, new, _mm512_add_epi8(mixed, new)];
                }
                offset += 1;
            }
            let width = _mm512_set1_epi8((1u32 << (tier.width - 1)) as i8);
            let mut own_bits = [bits; COUNT];
            let mut places = registers;
            for word in 0..COUNT {
                let [old, middle, new] = registers[word];
                own_bits[word] = _mm512_permutexvar_epi8(new, bits);
                let first = _mm512_add_epi8(_mm512_gf2p8mul_epi8(new, factor), old);
                places[word] = [middle, new, first];
            }
            let mut tables = &tier.tables[..];
            while let Some((group, later)) = tables.split_at_checked(tier.depth) {
                let mut alive = own_bits;
                for BloomTable(table) in group {
                    let low = avx512::load(&table.as_chunks().0[0]);
                    let high = avx512::load(&table.as_chunks().0[1]);
                    for word in 0..COUNT {
                        let [old, middle, new] = places[word];
                        let found = _mm512_permutex2var_epi8(low, new, high);
                        alive[word] = _mm512_and_si512(alive[word], found);
                        places[word] = [middle, new, _mm512_add_epi8(old, new)];
                    }
                }
                for word in 0..COUNT {
                    let hits = _mm512_test_epi8_mask(alive[word], alive[word]);
                    let with_own = _mm512_or_si512(widths[word], width);
                    widths[word] = _mm512_mask_blend_epi8(hits, widths[word], with_own);
                }
                tables = later;
            }
        }
        widths
    }
}
