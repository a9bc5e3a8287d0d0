//! Finding atoms by hashing: a prefilter, and a hash table for the positions that pass it. The keys
//! are *grams*, which are pieces of atoms with one of a few fixed widths.

use super::atoms::{Atom, MAX_ATOM};
use super::entries::AtomId;
use crate::simd::{
    BUCKETS, Bloom, GramPrefilter, ShiftOr, ShiftOrScratch, Simd, append_positions, prefetch,
};
use crate::tuning::{CodePath, Tuning};

/// Hashing only every other position takes two grams for each atom, both a byte shorter. With atoms
/// shorter than this, too many would fit by chance.
pub(super) const MIN_STRIDED: usize = 7;
/// Atoms are hashed by as many bytes as the shortest of their *tier* has. These are the least lengths
/// of all tiers but the first.
pub(super) const TIERS: [usize; 3] = [3, 4, MIN_STRIDED];
/// How many slots are prefetched together.
const TOGETHER: usize = 32;
/// Up to this many slots, a table has eight for each gram, so that few grams share one.
const ROOMY: usize = 1 << 14;
/// All but the bit of each byte that tells the cases of a letter apart.
const CASELESS: u64 = 0xdfdf_dfdf_dfdf_dfdf;

#[derive(Debug)]
pub(super) enum Grams {
    Bloom(Bloom),
    ShiftOr {
        prefilter: ShiftOr,
        /// For each set of buckets, the widths of their grams.
        widths: Box<[Widths; 1 << BUCKETS]>,
    },
    /// For grams of one width, with a `stride` of 1, or of 2 to hash every other position.
    OneWidth {
        prefilter: GramPrefilter,
        width: usize,
        stride: usize,
    },
}

/// Bit `n` stands for grams of `n + 1` bytes.
type Widths = u8;

/// The buffers of one thread.
#[derive(Debug, Default)]
pub(super) struct HashedScratch {
    hits: Vec<u64>,
    positions: Vec<usize>,
    passed: Vec<(usize, Widths)>,
    shift_or: ShiftOrScratch,
}

impl HashedScratch {
    /// How many positions passed the prefilter in the last search.
    pub(super) fn passes(&self) -> usize {
        self.passed.len()
    }
}

/// Where a gram lies in an atom.
#[derive(Clone, Copy, Debug)]
struct Gram {
    /// An index into the atoms.
    atom: u32,
    lead: usize,
    width: usize,
}

/// The eight bytes of `text` from `at` on, which lies in it. Zeros stand for those beyond its end.
#[inline(always)]
fn word_at(text: &[u8], at: usize) -> u64 {
    if let Some(&bytes) = text[at..].first_chunk() {
        return u64::from_le_bytes(bytes);
    }
    match text.last_chunk() {
        Some(&last) => u64::from_le_bytes(last) >> (8 * (at + MAX_ATOM - text.len())),
        None => Atom::new(&text[at..]).word(),
    }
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
        start < text.len() && word_at(text, start) & CASELESS >> self.beyond == self.word
    }
}

#[derive(Debug)]
pub(super) struct Hashed {
    pub(super) grams: Grams,
    /// The hash table, indexed by the high bits of a gram's key. Slots for collisions follow it.
    slots: Vec<GramSlot>,
    shift: u32,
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
        let neediest = lengths
            .iter_mut()
            .max_by(|a, b| gain(a).total_cmp(&gain(b)));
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
            Grams::Bloom(_) => tuning.enter(CodePath::Bloom),
            Grams::ShiftOr { .. } => tuning.enter(CodePath::ShiftOr),
            Grams::OneWidth { stride: 2, .. } => tuning.enter(CodePath::Stride),
            Grams::OneWidth { .. } => {}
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
        let is_strided = shortest >= MIN_STRIDED
            && members.len() <= tuning.thresholds.strided_atoms
            && tuning.allows(CodePath::Stride);
        let stride = if is_strided { 2 } else { 1 };
        let width = shortest + 1 - stride;
        let all: Vec<_> = members
            .iter()
            .flat_map(|&atom| (0..stride).map(move |lead| Gram { atom, lead, width }))
            .collect();
        let texts = all.iter().map(|gram| &bytes(gram.atom)[gram.lead..]);
        let grams = Grams::OneWidth {
            prefilter: GramPrefilter::new(texts, width, simd),
            width,
            stride,
        };
        Some(Self::new(grams, atoms, &all))
    }

    /// A table for `members` of all lengths, behind a Bloom filter.
    pub(super) fn by_bloom(atoms: &[Atom], members: &[u32], simd: Simd) -> Self {
        let bytes = |number: u32| atoms[number as usize].bytes();
        let tier = |number: u32| TIERS.partition_point(|&least| least <= bytes(number).len());
        let mut widths = [MAX_ATOM; TIERS.len() + 1];
        for &number in members {
            widths[tier(number)] = widths[tier(number)].min(bytes(number).len());
        }
        let gram = |&atom: &u32| Gram {
            atom,
            lead: 0,
            width: widths[tier(atom)],
        };
        let all: Vec<_> = members.iter().map(gram).collect();
        let texts = all.iter().map(|gram| &bytes(gram.atom)[..gram.width]);
        Self::new(Grams::Bloom(Bloom::new(texts.collect(), simd)), atoms, &all)
    }

    /// A table for `members` of all lengths, behind Shift-Or. `None` if that would be
    /// [saturated](ShiftOr::is_saturated).
    pub(super) fn by_shift_or(atoms: &[Atom], members: &[u32], simd: Simd) -> Option<Self> {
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
        let is_useful = !prefilter.is_saturated();
        is_useful.then(|| Self::new(Grams::ShiftOr { prefilter, widths }, atoms, &all))
    }

    fn new(grams: Grams, atoms: &[Atom], all: &[Gram]) -> Self {
        let keys = (8 * all.len())
            .min(ROOMY)
            .max(all.len())
            .next_power_of_two();
        let mut slots = Vec::with_capacity(keys + all.len() / 2);
        slots.resize(keys, GramSlot::EMPTY);
        let mut hashed = Self {
            grams,
            slots,
            shift: 64 - keys.ilog2(),
        };
        for gram in all {
            let atom = atoms[gram.atom as usize];
            let key = hashed.key(atom.word() >> (8 * gram.lead), gram.width);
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

    /// The first slot for the gram of `width` bytes at the low end of `word`.
    #[inline(always)]
    fn key(&self, word: u64, width: usize) -> usize {
        let gram = word & CASELESS >> (8 * (MAX_ATOM - width));
        (gram.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> self.shift) as usize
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
            positions,
            passed,
            shift_or,
        } = scratch;
        passed.clear();
        match &self.grams {
            Grams::Bloom(bloom) => bloom.find(text, passed),
            Grams::ShiftOr { prefilter, widths } => {
                prefilter.find(text, shift_or, passed);
                for (_, buckets) in &mut *passed {
                    *buckets = widths[usize::from(*buckets)];
                }
            }
            &Grams::OneWidth {
                ref prefilter,
                width,
                stride,
            } => {
                if stride == 2 {
                    prefilter.find_hits::<2>(text, hits);
                } else {
                    prefilter.find_hits::<1>(text, hits);
                }
                positions.clear();
                append_positions(hits, positions, Simd::detect());
                passed.extend(positions.iter().map(|&at| (at, 1 << (width - 1))));
            }
        }
        if !passed.is_empty() {
            self.look_up(text, offset, passed, found);
        }
    }

    /// As [`find`](Self::find), for the positions that have `passed` the prefilter.
    #[inline(never)]
    fn look_up(
        &self,
        text: &[u8],
        offset: usize,
        passed: &[(usize, Widths)],
        found: &mut Vec<(usize, AtomId)>,
    ) {
        let narrowest = |widths: Widths| widths.trailing_zeros() as usize + 1;
        let mut follow = |key: usize, at: usize, width: usize| {
            let mut slot = &self.slots[key];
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
        };
        // The slots are prefetched in a loop of their own, so that their cache misses overlap.
        for batch in passed.chunks(TOGETHER) {
            let mut keys = [0u32; TOGETHER];
            for (&(at, widths), key) in batch.iter().zip(&mut keys) {
                *key = self.key(word_at(text, at), narrowest(widths)) as u32;
                prefetch(&self.slots[*key as usize].word);
            }
            for (&(at, mut widths), &key) in batch.iter().zip(&keys) {
                let mut key = key as usize;
                loop {
                    follow(key, at, narrowest(widths));
                    widths &= widths - 1;
                    if widths == 0 {
                        break;
                    }
                    key = self.key(word_at(text, at), narrowest(widths));
                }
            }
        }
    }
}
