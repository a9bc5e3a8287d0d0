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
use crate::util::byte_set::set_bits;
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
const PIECE: usize = STEP * WORD;
/// The state has a byte for each position that still awaits a trigram. No string starts before the text.
const BEFORE_TEXT: u64 = u64::MAX >> (8 * (ENTRY - LAG));
/// The logarithms of the number of entries. The smallest table takes 16 KiB.
const SIZES: std::ops::RangeInclusive<u32> = 11..=15;
/// A table is enlarged until about this share of positions passes by chance.
const CHANCE: f32 = 1.0 / 4000.0;

/// One thread's buffers for a piece.
#[derive(Debug)]
#[repr(align(64))]
pub(crate) struct ShiftOrScratch {
    /// The hashes at the even positions, and those at the odd ones.
    hashes: [[u16; PIECE / 2]; 2],
    /// For each position from [`LAG`] before the piece on, the buckets that rule it out.
    ruled_out: [[u8; STEP]; WORD],
}

impl Default for ShiftOrScratch {
    fn default() -> Self {
        Self {
            hashes: [[0; _]; _],
            ruled_out: [[0; _]; _],
        }
    }
}

impl ShiftOrScratch {
    /// Appends to `passed` the positions before `end` that pass in `steps`. The first step is at `first`.
    #[inline(always)]
    fn append(&self, steps: u64, first: usize, end: usize, passed: &mut Vec<(usize, u8)>) {
        for step in set_bits(steps) {
            let mut passing = !u32::from_le_bytes(self.ruled_out[step]);
            while passing != 0 {
                let place = passing.trailing_zeros() as usize / 8;
                let at = first.wrapping_add(step * STEP + place);
                if at < end {
                    passed.push((at, (passing >> (8 * place)) as u8));
                }
                passing &= !(0xff << (8 * place));
            }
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
    ///
    /// # Safety
    ///
    /// The processor must have the instruction set of `V`.
    #[inline(always)]
    unsafe fn fill<V: Vector>(self, text: &[u8], count: usize, scratch: &mut ShiftOrScratch) {
        assert!(count <= PIECE);
        // SAFETY: the caller vouches for the instruction set. A whole load is made only where
        // `text` has its bytes, and `PIECE` is a multiple of `V::BYTES`, so each store has room.
        unsafe {
            let masks = [
                V::splat_pair(self.masks()[0]),
                V::splat_pair(self.masks()[1]),
            ];
            let factors = [
                V::splat_pair(Self::FACTORS[0]),
                V::splat_pair(Self::FACTORS[1]),
            ];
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
    /// The bits of an entry that are in use.
    tested: u64,
    hash: TrigramHash,
    simd: Simd,
}

/// How many trigrams of a string of `len` bytes are tested.
fn tested_offsets(len: usize) -> usize {
    len.saturating_sub(TRIGRAM - 1).clamp(1, OFFSETS)
}

/// The bit of an entry that rules a trigram out for `bucket` at `offset`.
fn bit(bucket: usize, offset: usize) -> u64 {
    1 << (8 * (OFFSETS - 1 - offset) + bucket)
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
            third: if has_pairs {
                0x0f
            } else {
                TrigramHash::CASELESS
            },
            entries: 1 << size,
        };
        // If few bits of the third byte count, a trigram may reach a byte beyond its string.
        let tested_offsets = |len: usize| tested_offsets(len + usize::from(has_pairs));
        let offsets = buckets
            .each_ref()
            .map(|bucket| 0..shortest(bucket).map_or(OFFSETS, tested_offsets));
        let tested = (0..BUCKETS).flat_map(|bucket| {
            let own = offsets[bucket].clone();
            own.map(move |offset| (bucket, offset))
        });
        let all_ruled_out: u64 = tested
            .clone()
            .map(|(bucket, offset)| bit(bucket, offset))
            .sum();
        let mut table = vec![all_ruled_out.to_le(); 1 + (1 << size)];
        table[0] = 0;
        for (bucket, offset) in tested {
            for string in &buckets[bucket] {
                for own in hash.within(string, offset) {
                    table[1 + usize::from(own)] &= !bit(bucket, offset).to_le();
                }
            }
        }
        let tested = all_ruled_out;
        Self {
            table,
            tested,
            hash,
            simd,
        }
    }

    /// Whether the strings are so alike that most texts made of their trigrams would pass. That is
    /// so for long lists of numbers, or of DNA.
    pub(crate) fn is_saturated(&self) -> bool {
        const MOST: f32 = 1.0 / 32.0;
        /// Fewer strings cannot share so much.
        const FEW_TRIGRAMS: usize = 48;

        let mut counts = [0; u64::BITS as usize];
        let mut trigrams = 0;
        for entry in &self.table[1..] {
            let allowed = self.tested & !u64::from_le(*entry);
            trigrams += usize::from(allowed != 0);
            set_bits(allowed).for_each(|place| counts[place] += 1);
        }
        let share = |place: usize| counts[place] as f32 / trigrams.max(FEW_TRIGRAMS) as f32;
        let own_bits =
            |bucket| (0..OFFSETS).map(|offset| bit(bucket, offset)).sum::<u64>() & self.tested;
        // A short string is as likely to occur as it is to pass.
        let of_long_strings = (0..BUCKETS)
            .map(own_bits)
            .filter(|bits| bits.count_ones() > 2);
        let chances = of_long_strings.map(|bits| set_bits(bits).map(share).product::<f32>());
        chances.sum::<f32>() > MOST
    }

    /// Appends to `passed` each position of `text` at which a string may start, in order, with a
    /// bit for each bucket that may have it.
    #[inline]
    pub(crate) fn find(
        &self,
        text: &[u8],
        scratch: &mut ShiftOrScratch,
        passed: &mut Vec<(usize, u8)>,
    ) {
        with_room_for_kernel(
            #[inline(always)]
            || match self.simd.set() {
                // SAFETY: `simd` proves that the processor has the kernel's instruction set.
                #[cfg(target_arch = "x86_64")]
                InstructionSet::Avx512 | InstructionSet::Avx512Bw => unsafe {
                    self.find_with_avx512bw(text, scratch, passed)
                },
                // SAFETY: as above.
                #[cfg(target_arch = "x86_64")]
                InstructionSet::Avx2 => unsafe { self.find_with_avx2(text, scratch, passed) },
                // SAFETY: as above.
                #[cfg(target_arch = "aarch64")]
                InstructionSet::Neon => unsafe { self.find_in::<Neon>(text, scratch, passed) },
                _ => self.find_scalar(text, passed),
            },
        );
    }

    fn find_scalar(&self, text: &[u8], passed: &mut Vec<(usize, u8)>) {
        let byte = |at: usize| text.get(at).copied().unwrap_or(0);
        let mut state = BEFORE_TEXT;
        for at in 0..text.len() + LAG {
            let hash = self.hash.of([byte(at), byte(at + 1), byte(at + 2)]);
            state |= u64::from_le(self.table[1 + usize::from(hash)]);
            if state as u8 != u8::MAX {
                passed.push((at - LAG, !state as u8));
            }
            state >>= u8::BITS;
        }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512bw,bmi1,bmi2,lzcnt")]
    fn find_with_avx512bw(
        &self,
        text: &[u8],
        scratch: &mut ShiftOrScratch,
        passed: &mut Vec<(usize, u8)>,
    ) {
        // SAFETY: this function is compiled for, and only called with, the instruction set of
        // `Avx512Bw`.
        unsafe { self.find_in::<Avx512Bw>(text, scratch, passed) }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt")]
    fn find_with_avx2(
        &self,
        text: &[u8],
        scratch: &mut ShiftOrScratch,
        passed: &mut Vec<(usize, u8)>,
    ) {
        // SAFETY: this function is compiled for, and only called with, the instruction set of `Avx2`.
        unsafe { self.find_in::<Avx2>(text, scratch, passed) }
    }

    /// # Safety
    ///
    /// The processor must have the instruction set of `V`.
    #[inline(always)]
    unsafe fn find_in<V: Vector>(
        &self,
        text: &[u8],
        scratch: &mut ShiftOrScratch,
        passed: &mut Vec<(usize, u8)>,
    ) {
        let mut state = BEFORE_TEXT;
        let mut start = 0;
        while start < text.len() + LAG {
            let rest = &text[start.min(text.len())..];
            let steps = (text.len() + LAG - start).min(PIECE).div_ceil(STEP);
            if rest.len() > PIECE {
                super::prefetch_ahead(rest, 0..PIECE);
            }
            // SAFETY: the caller vouches for the instruction set. The hashes are made first.
            let passing = unsafe {
                self.hash.fill::<V>(rest, steps * STEP, scratch);
                self.look_up(steps, &mut state, scratch)
            };
            if passing != 0 {
                let in_order = passing.reverse_bits() >> (WORD - steps);
                scratch.append(in_order, start.wrapping_sub(LAG), text.len(), passed);
            }
            start += PIECE;
        }
    }

    /// Fills in which buckets rule out the positions of so many `steps`. Gives a bit for each step
    /// in which a position passes, the last one lowest.
    ///
    /// # Safety
    ///
    /// [`TrigramHash::fill`] must have filled `scratch` for those steps with this table's hash, so
    /// that each hash is below the number of entries.
    #[inline(always)]
    unsafe fn look_up(&self, steps: usize, state: &mut u64, scratch: &mut ShiftOrScratch) -> u64 {
        let entries = self.table.as_ptr().wrapping_add(1).cast::<[u8; ENTRY]>();
        // SAFETY: the table has an entry for each hash, and a word before the first.
        let entry = |hash: u16, early: usize| unsafe {
            u64::from_le_bytes(entries.byte_sub(early).add(hash.into()).read())
        };
        let [even, odd] = &scratch.hashes;
        let mut passing = 0;
        for step in 0..steps.min(WORD) {
            let first_two = entry(even[2 * step], 0) | entry(odd[2 * step], 1);
            let last_two = entry(even[2 * step + 1], 2) | entry(odd[2 * step + 1], 3);
            let ruled_out = *state | first_two | last_two;
            scratch.ruled_out[step] = (ruled_out as u32).to_le_bytes();
            passing = 2 * passing + u64::from((ruled_out as u32) < u32::MAX);
            *state = ruled_out >> (8 * STEP);
        }
        passing
    }
}
