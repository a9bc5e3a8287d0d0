//! Finding atoms of about the same length by hashing: a prefilter over *grams*, which are pieces of
//! atoms with one fixed length, and a hash table for the positions that pass it.

use super::atoms::Atom;
use super::entries::AtomId;
use crate::simd::{
    Bloom, GramPrefilter, MAX_BLOOM_GRAMS, Simd, append_positions, gram_key, prefetch,
};
use crate::tuning::{CodePath, Tuning};

/// Hashing only every other position takes two grams for each atom, both a byte shorter. With atoms
/// shorter than this, too many would fit by chance.
pub(super) const MIN_STRIDED: usize = 7;
/// How many slots are prefetched together.
const TOGETHER: usize = 32;
/// Up to this many slots, a table has eight for each gram, so that few grams share one.
const ROOMY: usize = 1 << 14;
/// All but the bit of each byte that tells the cases of a letter apart.
const CASELESS: u64 = 0xdfdf_dfdf_dfdf_dfdf;

#[derive(Debug)]
pub(super) enum Grams {
    InRegisters(Bloom),
    /// A prefilter in memory, and its stride: 1, or 2 to hash every other position.
    InMemory(GramPrefilter, usize),
}

/// One gram of one atom.
#[derive(Clone, Copy, Debug)]
struct GramSlot {
    /// The [caseless](CASELESS) bits of the atom, and how many bits of the word lie beyond it.
    word: u64,
    beyond: u8,
    /// How far into the atom the gram starts.
    lead: u8,
    atom: AtomId,
    /// The index of the next slot with the same key, or zero at the end of the chain.
    next: u32,
}

impl GramSlot {
    /// A slot that no text fits.
    const EMPTY: Self = Self {
        word: !CASELESS,
        beyond: 0,
        lead: 0,
        atom: AtomId(0),
        next: 0,
    };

    /// Whether the atom may start at `start`, which may be any number.
    #[inline(always)]
    fn fits(&self, text: &[u8], start: usize) -> bool {
        let Some(rest) = text.get(start..) else {
            return false;
        };
        let word = rest.first_chunk().map_or_else(
            || Atom::new(rest).word(),
            |&bytes| u64::from_le_bytes(bytes),
        );
        word & CASELESS >> self.beyond == self.word
    }
}

#[derive(Debug)]
pub(super) struct Hashed {
    pub(super) grams: Grams,
    width: usize,
    /// The hash table, indexed by the high bits of a gram's key. Slots for collisions follow it.
    slots: Vec<GramSlot>,
    shift: u32,
}

/// Whether a Bloom filter in registers can be used.
pub(super) fn suits_bloom(simd: Simd, tuning: &Tuning) -> bool {
    Bloom::suits(simd) && tuning.allows(CodePath::Bloom)
}

impl Hashed {
    /// Records in the trace each [`CodePath`] that this table uses.
    pub(super) fn count_entry(&self, tuning: &Tuning) {
        tuning.enter(CodePath::Hashing);
        match self.grams {
            Grams::InRegisters(_) => tuning.enter(CodePath::Bloom),
            Grams::InMemory(_, 2) => tuning.enter(CodePath::Stride),
            Grams::InMemory(..) => {}
        }
    }

    /// A table for `members`, which are indexes into `atoms`. `None` if there are no members.
    pub(super) fn new(
        atoms: &[Atom],
        members: &[u32],
        simd: Simd,
        tuning: &Tuning,
    ) -> Option<Self> {
        let bytes = |number: u32| atoms[number as usize].bytes();
        let shortest = members.iter().map(|&number| bytes(number).len()).min()?;
        let in_registers = suits_bloom(simd, tuning) && members.len() <= MAX_BLOOM_GRAMS;
        let is_strided = !in_registers
            && shortest >= MIN_STRIDED
            && members.len() <= tuning.thresholds.strided_atoms
            && tuning.allows(CodePath::Stride);
        let stride = if is_strided { 2 } else { 1 };
        let width = shortest + 1 - stride;
        let count = members.len() * stride;
        let all = members.iter().flat_map(|&number| {
            (0..stride).map(move |lead| (&bytes(number)[lead..], number, lead as u8))
        });
        let texts = all.clone().map(|(gram, ..)| gram);
        let grams = if in_registers {
            Grams::InRegisters(Bloom::new(&texts.collect::<Vec<_>>(), width, simd))
        } else {
            Grams::InMemory(GramPrefilter::new(texts, width, simd), stride)
        };
        let keys = (8 * count).min(ROOMY).max(count).next_power_of_two();
        let mut slots = Vec::with_capacity(keys + count / 2);
        slots.resize(keys, GramSlot::EMPTY);
        let mut hashed = Self {
            grams,
            width,
            slots,
            shift: 64 - keys.ilog2(),
        };
        for (gram, number, lead) in all {
            let key = hashed.key(gram);
            let atom = atoms[number as usize];
            let mut next = 0;
            if hashed.slots[key].word != GramSlot::EMPTY.word {
                next = hashed.slots.len() as u32;
                hashed.slots.push(hashed.slots[key]);
            }
            let beyond = 64 - 8 * atom.bytes().len() as u8;
            hashed.slots[key] = GramSlot {
                word: atom.word() & CASELESS,
                beyond,
                lead,
                atom: AtomId(number),
                next,
            };
        }
        Some(hashed)
    }

    #[inline(always)]
    fn key(&self, text: &[u8]) -> usize {
        (gram_key(text, self.width) >> self.shift) as usize
    }

    /// Appends to `found` the atoms that `text` may have, each with its start plus `offset`.
    pub(super) fn find(
        &self,
        text: &[u8],
        offset: usize,
        hits: &mut Vec<u64>,
        passed: &mut Vec<usize>,
        found: &mut Vec<(usize, AtomId)>,
    ) {
        match &self.grams {
            Grams::InRegisters(bloom) => bloom.find_hits(text, hits),
            Grams::InMemory(prefilter, 2) => prefilter.find_hits::<2>(text, hits),
            Grams::InMemory(prefilter, _) => prefilter.find_hits::<1>(text, hits),
        }
        passed.clear();
        append_positions(hits, passed, Simd::detect());
        // The slots are prefetched in a loop of their own, so that their cache misses overlap.
        for batch in passed.chunks(TOGETHER) {
            let mut slots = [&GramSlot::EMPTY; TOGETHER];
            for (&at, slot) in batch.iter().zip(&mut slots) {
                *slot = &self.slots[self.key(&text[at..])];
                prefetch(&slot.word);
            }
            for (&at, &(mut slot)) in batch.iter().zip(&slots) {
                loop {
                    // Push, then drop on a mismatch: a branch on `fits` would be unpredictable.
                    let start = at.wrapping_sub(slot.lead.into());
                    found.push((start.wrapping_add(offset), slot.atom));
                    found.truncate(found.len() - usize::from(!slot.fits(text, start)));
                    if slot.next == 0 {
                        break;
                    }
                    slot = &self.slots[slot.next as usize];
                }
            }
        }
    }
}
