//! Finding atoms by hashing: a prefilter, and a hash table for the positions that pass it. The keys
//! are *grams*, which are pieces of atoms with one of a few fixed widths.

use super::atoms::{Atom, MAX_ATOM};
use super::entries::AtomId;
use crate::simd::{
    BUCKETS, Bloom, GramPrefilter, MAX_BLOOM_GRAMS, ShiftOr, ShiftOrScratch, Simd, append_positions, gram_key,
    prefetch,
};
use crate::tuning::{CodePath, Tuning};
use crate::util::byte_set::set_bits;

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
    /// For grams of one width.
    InRegisters { bloom: Bloom, width: usize },
    /// The same, with a `stride` of 1, or of 2 to hash every other position.
    InMemory {
        prefilter: GramPrefilter,
        width: usize,
        stride: usize,
    },
    /// For grams of all widths.
    Mixed {
        prefilter: ShiftOr,
        /// For each set of buckets, bit `n` says whether one of them has grams of `n + 1` bytes.
        widths: Box<[u8; 1 << BUCKETS]>,
    },
}

/// The buffers of one thread.
#[derive(Debug, Default)]
pub(super) struct HashedScratch {
    hits: Vec<u64>,
    passed: Vec<usize>,
    /// Positions that have passed, each with the width of its gram.
    passed_with_widths: Vec<(usize, usize)>,
    shift_or: ShiftOrScratch,
}

/// Where a gram lies in an atom.
#[derive(Clone, Copy, Debug)]
struct Gram {
    /// An index into the atoms.
    atom: u32,
    lead: usize,
    width: usize,
}

/// One gram of one atom.
#[derive(Clone, Copy, Debug)]
struct GramSlot {
    /// The [caseless](CASELESS) bits of the atom, and how many bits of the word lie beyond it.
    word: u64,
    beyond: u8,
    /// How far into the atom the gram starts.
    lead: u8,
    width: u8,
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
        width: 0,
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
    /// The hash table, indexed by the high bits of a gram's key. Slots for collisions follow it.
    slots: Vec<GramSlot>,
    shift: u32,
}

/// Whether a Bloom filter in registers can be used.
pub(super) fn suits_bloom(simd: Simd, tuning: &Tuning) -> bool {
    Bloom::suits(simd) && tuning.allows(CodePath::Bloom)
}

/// Divides `members` among the buckets of a [`ShiftOr`], so that few positions pass by chance. A
/// bucket tests no more bytes than its shortest atom has, so atoms of one length go together.
fn buckets_of(atoms: &[Atom], members: &[u32]) -> Vec<Vec<u32>> {
    /// Lengths are compared as if the table had this many entries.
    const ENTRIES: usize = 1 << 12;

    let len = |number: u32| atoms[number as usize].bytes().len().min(MIN_STRIDED);
    let mut sorted = members.to_vec();
    sorted.sort_by_key(|&number| len(number));
    let mut lengths: Vec<_> = sorted
        .chunk_by(|&a, &b| len(a) == len(b))
        .map(|alike| (alike, 1usize))
        .collect();
    let gain = |&(alike, buckets): &(&[u32], usize)| {
        let chance = |buckets: usize| {
            buckets as f32 * ShiftOr::chance(alike.len().div_ceil(buckets), len(alike[0]), ENTRIES)
        };
        chance(buckets) - chance(buckets + 1)
    };
    for _ in lengths.len()..BUCKETS {
        let neediest = lengths.iter_mut().max_by(|a, b| gain(a).total_cmp(&gain(b)));
        neediest.expect("there are members").1 += 1;
    }
    lengths
        .into_iter()
        .flat_map(|(alike, buckets)| alike.chunks(alike.len().div_ceil(buckets)))
        .map(<[u32]>::to_vec)
        .collect()
}

impl Hashed {
    /// Records in the trace each [`CodePath`] that this table uses.
    pub(super) fn count_entry(&self, tuning: &Tuning) {
        tuning.enter(CodePath::Hashing);
        match self.grams {
            Grams::InRegisters { .. } => tuning.enter(CodePath::Bloom),
            Grams::InMemory { stride: 2, .. } => tuning.enter(CodePath::Stride),
            Grams::InMemory { .. } => {}
            Grams::Mixed { .. } => tuning.enter(CodePath::ShiftOr),
        }
    }

    /// A table for `members`, which are indexes into `atoms`. It hashes no more bytes than the
    /// shortest has. `None` if there are no members.
    pub(super) fn of_one_width(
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
        let all: Vec<_> = members
            .iter()
            .flat_map(|&atom| (0..stride).map(move |lead| Gram { atom, lead, width }))
            .collect();
        let texts = all.iter().map(|gram| &bytes(gram.atom)[gram.lead..]);
        let grams = if in_registers {
            let bloom = Bloom::new(&texts.collect::<Vec<_>>(), width, simd);
            Grams::InRegisters { bloom, width }
        } else {
            Grams::InMemory {
                prefilter: GramPrefilter::new(texts, width, simd),
                width,
                stride,
            }
        };
        Some(Self::new(grams, atoms, &all))
    }

    /// A table that finds `members` of all lengths in one pass. There has to be one at least.
    pub(super) fn of_mixed_widths(atoms: &[Atom], members: &[u32], simd: Simd) -> Self {
        let bytes = |&number: &u32| atoms[number as usize].bytes();
        let mut strings: [Vec<_>; BUCKETS] = Default::default();
        let mut widths = Box::new([0; 1 << BUCKETS]);
        let mut all = Vec::with_capacity(members.len());
        for (bucket, members) in buckets_of(atoms, members).iter().enumerate() {
            strings[bucket] = members.iter().map(bytes).collect();
            let lengths = strings[bucket].iter().map(|string| string.len());
            let width = lengths.fold(MAX_ATOM, usize::min);
            for (buckets, own) in widths.iter_mut().enumerate() {
                *own |= u8::from(buckets >> bucket & 1 != 0) << (width - 1);
            }
            let lead = 0;
            all.extend(members.iter().map(|&atom| Gram { atom, lead, width }));
        }
        let prefilter = ShiftOr::new(&strings, simd);
        Self::new(Grams::Mixed { prefilter, widths }, atoms, &all)
    }

    fn new(grams: Grams, atoms: &[Atom], all: &[Gram]) -> Self {
        let keys = (8 * all.len()).min(ROOMY).max(all.len()).next_power_of_two();
        let mut slots = Vec::with_capacity(keys + all.len() / 2);
        slots.resize(keys, GramSlot::EMPTY);
        let mut hashed = Self {
            grams,
            slots,
            shift: 64 - keys.ilog2(),
        };
        for gram in all {
            let atom = atoms[gram.atom as usize];
            let key = hashed.key(&atom.bytes()[gram.lead..], gram.width);
            let mut next = 0;
            if hashed.slots[key].word != GramSlot::EMPTY.word {
                next = hashed.slots.len() as u32;
                hashed.slots.push(hashed.slots[key]);
            }
            hashed.slots[key] = GramSlot {
                word: atom.word() & CASELESS,
                beyond: 64 - 8 * atom.bytes().len() as u8,
                lead: gram.lead as u8,
                width: gram.width as u8,
                atom: AtomId(gram.atom),
                next,
            };
        }
        hashed
    }

    #[inline(always)]
    fn key(&self, text: &[u8], width: usize) -> usize {
        (gram_key(text, width) >> self.shift) as usize
    }

    /// Appends to `found` the atoms that `text` may have, each with its start plus `offset`.
    #[inline]
    pub(super) fn find(
        &self,
        text: &[u8],
        offset: usize,
        scratch: &mut HashedScratch,
        found: &mut Vec<(usize, AtomId)>,
    ) {
        let HashedScratch {
            hits,
            passed,
            passed_with_widths,
            shift_or,
        } = scratch;
        let width = match self.grams {
            Grams::InRegisters { ref bloom, width } => {
                bloom.find_hits(text, hits);
                width
            }
            Grams::InMemory {
                ref prefilter,
                width,
                stride,
            } => {
                if stride == 2 {
                    prefilter.find_hits::<2>(text, hits);
                } else {
                    prefilter.find_hits::<1>(text, hits);
                }
                width
            }
            Grams::Mixed {
                ref prefilter,
                ref widths,
            } => {
                passed_with_widths.clear();
                prefilter.for_each_pass(text, shift_or, |at, buckets| {
                    for bit in set_bits(widths[usize::from(buckets)].into()) {
                        passed_with_widths.push((at, bit + 1));
                    }
                });
                if !passed_with_widths.is_empty() {
                    self.look_up(text, offset, passed_with_widths, |&own| own, found);
                }
                return;
            }
        };
        if hits.iter().any(|&word| word != 0) {
            passed.clear();
            append_positions(hits, passed, Simd::detect());
            self.look_up(text, offset, passed, |&at| (at, width), found);
        }
    }

    /// As [`find`](Self::find), for the grams that have `passed`. `place` gives the start and the
    /// width of each.
    #[inline(never)]
    fn look_up<T>(
        &self,
        text: &[u8],
        offset: usize,
        passed: &[T],
        place: impl Fn(&T) -> (usize, usize),
        found: &mut Vec<(usize, AtomId)>,
    ) {
        // The slots are prefetched in a loop of their own, so that their cache misses overlap.
        for batch in passed.chunks(TOGETHER) {
            let mut slots = [&GramSlot::EMPTY; TOGETHER];
            for ((at, width), slot) in batch.iter().map(&place).zip(&mut slots) {
                *slot = &self.slots[self.key(&text[at..], width)];
                prefetch(&slot.word);
            }
            for ((at, width), &(mut slot)) in batch.iter().map(&place).zip(&slots) {
                loop {
                    // Push, then drop on a mismatch: a branch on `fits` would be unpredictable.
                    let start = at.wrapping_sub(slot.lead.into());
                    let fits = slot.fits(text, start) & (usize::from(slot.width) == width);
                    found.push((start.wrapping_add(offset), slot.atom));
                    found.truncate(found.len() - usize::from(!fits));
                    if slot.next == 0 {
                        break;
                    }
                    slot = &self.slots[slot.next as usize];
                }
            }
        }
    }
}
