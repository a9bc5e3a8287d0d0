//! A prefilter for thousands of short strings of any lengths, in one pass: Shift-Or over hashed
//! *trigrams*, as in Hyperscan's FDR.
//!
//! The strings are divided among eight buckets. For each trigram, a table says in which buckets no
//! string has it at offset 0, 1 and so on. A position passes if some bucket has the trigrams at all
//! its offsets. No step waits for the load of the one before, and only the hashing needs vectors.

#[cfg(target_arch = "aarch64")]
use super::neon::Neon;
use super::vector::Vector;
use super::{BUCKETS, InstructionSet, Simd, WORD};
#[cfg(target_arch = "x86_64")]
use super::{avx2::Avx2, avx512::Avx512Bw};
use crate::util::stack::with_room_for_kernel;

const TRIGRAM: usize = 3;
/// An entry has a byte for each offset, the last offset first. Zeros fill it up to a word, so that
/// reading it a byte early shifts it by a byte.
const OFFSETS: usize = 5;
const ENTRY: usize = size_of::<u64>();
/// So many entries, each shifted by a byte more, fit in a word.
const STEP: usize = ENTRY - OFFSETS + 1;
/// A position is decided by the trigram that lies so far beyond it.
const LAG: usize = OFFSETS - 1;
/// The trigrams of so many positions are hashed before they are looked up.
const PIECE: usize = 8 * WORD;
/// The logarithms of the number of entries. The smallest table takes 16 KiB.
const SIZES: std::ops::RangeInclusive<u32> = 11..=15;
/// A table is enlarged until about this share of positions passes by chance.
const CHANCE: f32 = 1.0 / 1000.0;

/// One thread's buffers for a piece.
#[derive(Debug)]
#[repr(align(64))]
pub(crate) struct ShiftOrScratch {
    /// The hashes at the even positions, and those at the odd ones.
    hashes: [[u16; PIECE / 2]; 2],
    /// For each position from [`LAG`] before the piece on, the buckets that rule it out.
    ruled_out: [u8; PIECE + size_of::<u64>()],
}

impl Default for ShiftOrScratch {
    fn default() -> Self {
        Self {
            hashes: [[0; _]; _],
            ruled_out: [0; _],
        }
    }
}

/// A hash of the two pairs of bytes in a trigram.
#[derive(Clone, Copy, Debug)]
struct TrigramHash {
    /// The bits of the third byte that count. A string of two bytes needs an entry for each of
    /// their values.
    third: u8,
    /// Every hash is less than this.
    entries: u16,
}

impl TrigramHash {
    /// All but the bit that tells the cases of a letter apart.
    const CASELESS: u8 = 0xdf;
    const FACTORS: [u16; 2] = [0x9e37, 0x6a2b];

    #[inline(always)]
    fn masks(self) -> [u16; 2] {
        [Self::CASELESS, self.third].map(|high| u16::from_le_bytes([Self::CASELESS, high]))
    }

    #[inline(always)]
    fn of(self, trigram: [u8; TRIGRAM]) -> u16 {
        let product = |pair: usize| {
            let bytes = u16::from_le_bytes([trigram[pair], trigram[pair + 1]]);
            (bytes & self.masks()[pair]).wrapping_mul(Self::FACTORS[pair])
        };
        ((u32::from(product(0) ^ product(1)) * u32::from(self.entries)) >> u16::BITS) as u16
    }

    /// The hashes that a text with `string` can have at `offset` in it.
    fn within(self, string: &[u8], offset: usize) -> impl Iterator<Item = u16> {
        let thirds = string
            .get(offset + 2)
            .map_or(0..=self.third, |&byte| byte..=byte);
        thirds.map(move |third| self.of([string[offset], string[offset + 1], third]))
    }

    /// Hashes the first `count` positions of `text`, and perhaps more. Zeros stand for the bytes
    /// beyond its end.
    #[inline(always)]
    fn fill(self, text: &[u8], count: usize, scratch: &mut ShiftOrScratch, simd: Simd) {
        with_room_for_kernel(
            #[inline(always)]
            || match simd.set() {
                // SAFETY: `simd` proves that the processor has the kernel's instruction set.
                #[cfg(target_arch = "x86_64")]
                InstructionSet::Avx512 | InstructionSet::Avx512Bw => unsafe {
                    self.fill_with_avx512bw(text, count, scratch)
                },
                // SAFETY: as above.
                #[cfg(target_arch = "x86_64")]
                InstructionSet::Avx2 => unsafe { self.fill_with_avx2(text, count, scratch) },
                // SAFETY: as above.
                #[cfg(target_arch = "aarch64")]
                InstructionSet::Neon => unsafe { self.fill_in::<Neon>(text, count, scratch) },
                _ => self.fill_scalar(text, count, scratch),
            },
        );
    }

    fn fill_scalar(self, text: &[u8], count: usize, scratch: &mut ShiftOrScratch) {
        let byte = |at: usize| text.get(at).copied().unwrap_or(0);
        for at in 0..count {
            scratch.hashes[at % 2][at / 2] = self.of([byte(at), byte(at + 1), byte(at + 2)]);
        }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512bw,bmi2")]
    fn fill_with_avx512bw(self, text: &[u8], count: usize, scratch: &mut ShiftOrScratch) {
        // SAFETY: this function is compiled for, and only called with, the instruction set of
        // `Avx512Bw`.
        unsafe { self.fill_in::<Avx512Bw>(text, count, scratch) }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn fill_with_avx2(self, text: &[u8], count: usize, scratch: &mut ShiftOrScratch) {
        // SAFETY: this function is compiled for, and only called with, the instruction set of `Avx2`.
        unsafe { self.fill_in::<Avx2>(text, count, scratch) }
    }

    /// # Safety
    ///
    /// The processor must have the instruction set of `V`.
    #[inline(always)]
    unsafe fn fill_in<V: Vector>(self, text: &[u8], count: usize, scratch: &mut ShiftOrScratch) {
        assert!(count <= PIECE);
        // SAFETY: the caller vouches for the instruction set. A whole load is made only where
        // `text` has its bytes, and `PIECE` is a multiple of `V::BYTES`, so each store has room.
        unsafe {
            let masks = [V::splat_pair(self.masks()[0]), V::splat_pair(self.masks()[1])];
            let factors = [V::splat_pair(Self::FACTORS[0]), V::splat_pair(Self::FACTORS[1])];
            let entries = V::splat_pair(self.entries);
            let mut start = 0;
            while start < count {
                let mut pairs = [entries; TRIGRAM];
                if start + V::BYTES + TRIGRAM - 1 <= text.len() {
                    for (offset, own) in pairs.iter_mut().enumerate() {
                        *own = V::load(text.as_ptr().add(start + offset));
                    }
                } else {
                    for (offset, own) in pairs.iter_mut().enumerate() {
                        *own = V::load_partial(&text[text.len().min(start + offset)..]);
                    }
                }
                for (parity, hashes) in scratch.hashes.iter_mut().enumerate() {
                    let first = pairs[parity].and(masks[0]).multiply_pairs(factors[0]);
                    let second = pairs[parity + 1].and(masks[1]).multiply_pairs(factors[1]);
                    let own = first.xor(second).multiply_pairs_high(entries);
                    own.store(hashes.as_mut_ptr().add(start / 2).cast());
                }
                start += V::BYTES;
            }
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct ShiftOr {
    /// A word of zeros, and then an entry for each hash. A bit is set if its bucket rules the trigram out.
    table: Vec<u64>,
    hash: TrigramHash,
    simd: Simd,
}

/// How many trigrams of a string of `len` bytes are tested.
fn tested_offsets(len: usize) -> usize {
    len.saturating_sub(TRIGRAM - 1).clamp(1, OFFSETS)
}

impl ShiftOr {
    /// The share of positions that pass a bucket of `count` strings of `len` bytes by chance, in a
    /// table of this many `entries`.
    pub(crate) fn chance(count: usize, len: usize, entries: usize) -> f32 {
        let spellings = if len < TRIGRAM { 16 } else { 1 };
        let filled = 1.0 - (-((count * spellings) as f32) / entries as f32).exp();
        filled.powi(tested_offsets(len) as i32)
    }

    /// Each string has at least two bytes. Case makes no difference.
    pub(crate) fn new(buckets: &[Vec<&[u8]>; BUCKETS], simd: Simd) -> Self {
        let shortest = |bucket: &[&[u8]]| bucket.iter().map(|string| string.len()).min();
        let chance = |size: u32| -> f32 {
            let of_bucket =
                |bucket: &Vec<_>| Some(Self::chance(bucket.len(), shortest(bucket)?, 1 << size));
            buckets.iter().filter_map(of_bucket).sum()
        };
        let size = { SIZES }.find(|&size| chance(size) <= CHANCE);
        let size = size.unwrap_or(*SIZES.end());
        let has_pairs = buckets.iter().flatten().any(|own| own.len() < TRIGRAM);
        let hash = TrigramHash {
            third: if has_pairs { 0x0f } else { TrigramHash::CASELESS },
            entries: 1 << size,
        };
        let bit = |bucket: usize, offset: usize| 1u64 << (8 * (OFFSETS - 1 - offset) + bucket);
        let offsets = buckets
            .each_ref()
            .map(|bucket| 0..shortest(bucket).map_or(OFFSETS, tested_offsets));
        let tested = (0..BUCKETS).flat_map(|bucket| {
            let own = offsets[bucket].clone();
            own.map(move |offset| (bucket, offset))
        });
        let all_ruled_out = tested.clone().map(|(bucket, offset)| bit(bucket, offset));
        let mut table = vec![all_ruled_out.sum::<u64>().to_le(); 1 + (1 << size)];
        table[0] = 0;
        for (bucket, offset) in tested {
            for string in &buckets[bucket] {
                for own in hash.within(string, offset) {
                    table[1 + usize::from(own)] &= !bit(bucket, offset).to_le();
                }
            }
        }
        Self { table, hash, simd }
    }

    /// Calls `on_pass` with each position of `text` at which a string may start, in order, and a
    /// bit for each bucket that may have it.
    #[inline]
    pub(crate) fn for_each_pass(
        &self,
        text: &[u8],
        scratch: &mut ShiftOrScratch,
        mut on_pass: impl FnMut(usize, u8),
    ) {
        let positions = (text.len() + LAG).next_multiple_of(STEP);
        // No string starts before the text.
        let mut pending = u64::MAX >> (8 * (ENTRY - LAG));
        for start in (0..positions).step_by(PIECE) {
            let rest = &text[start.min(text.len())..];
            let count = (positions - start).min(PIECE);
            if rest.len() > PIECE {
                super::prefetch_ahead(rest, 0..PIECE);
            }
            self.hash.fill(rest, count, scratch, self.simd);
            // SAFETY: that many hashes have just been made.
            if !unsafe { self.look_up(count, &mut pending, scratch) } {
                continue;
            }
            scratch.ruled_out[count..][..ENTRY].fill(u8::MAX);
            let words = &scratch.ruled_out.as_chunks::<ENTRY>().0[..count.div_ceil(ENTRY)];
            for (first, &word) in (start..).step_by(ENTRY).zip(words) {
                let mut passing = !u64::from_le_bytes(word);
                while passing != 0 {
                    let place = passing.trailing_zeros() / 8;
                    let at = first + place as usize - LAG;
                    if at < text.len() {
                        on_pass(at, (passing >> (8 * place)) as u8);
                    }
                    passing &= !(0xff << (8 * place));
                }
            }
        }
    }

    /// Fills in which buckets rule out `count` positions, and says whether any position passes.
    /// `pending` has a byte for each position that still awaits a trigram.
    ///
    /// # Safety
    ///
    /// `count` must be a multiple of [`STEP`], and `scratch` must have that many results of
    /// [`hash`](Self::hash).
    #[inline(never)]
    unsafe fn look_up(&self, count: usize, pending: &mut u64, scratch: &mut ShiftOrScratch) -> bool {
        let entries = self.table.as_ptr().wrapping_add(1).cast::<[u8; ENTRY]>();
        let [even, odd] = &scratch.hashes;
        let mut state = *pending;
        let mut in_all = u32::MAX;
        let steps = &mut scratch.ruled_out.as_chunks_mut::<STEP>().0[..count.min(PIECE) / STEP];
        for (step, ruled_out) in steps.iter_mut().enumerate() {
            // SAFETY: the table has an entry for each hash, and a word before the first.
            let entry = |hash: u16, early: usize| unsafe {
                u64::from_le_bytes(entries.byte_sub(early).add(hash.into()).read())
            };
            let first_two = entry(even[2 * step], 0) | entry(odd[2 * step], 1);
            let last_two = entry(even[2 * step + 1], 2) | entry(odd[2 * step + 1], 3);
            state |= first_two | last_two;
            *ruled_out = (state as u32).to_le_bytes();
            in_all &= state as u32;
            state >>= 8 * STEP;
        }
        *pending = state;
        in_all != u32::MAX
    }
}
