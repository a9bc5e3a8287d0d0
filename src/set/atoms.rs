//! Choosing the pieces of text, *atoms*, by which the index knows a rule.
//!
//! Every match of the rule holds one of its atoms. An atom has at most eight bytes, and case makes
//! no difference to it. The best is the one that is rarest in a sample of the text, and that the
//! fewest other rules have too.

use super::hashed::{MIN_STRIDED, TIERS};
use crate::analysis::factors::{Extractor, Factor, View, Window};
use crate::simd::prefetch;
use crate::util::Scope;
use crate::util::byte_set::ByteSet;
use ahash::HashSet;
use regex_syntax::hir::{Hir, HirKind};
use smallvec::SmallVec;
use std::hint::select_unpredictable;

pub(super) const MAX_ATOM: usize = 8;
/// A rule whose atoms would be shorter than this is better off with its own prefilter.
pub(super) const MIN_ATOM: usize = 2;
/// The most atoms that one run of byte sets may expand to: `[ab][cd]` expands to four.
const MAX_SPELLINGS: usize = 16;
const MAX_WINDOWS: usize = 1024;
/// Counting this many atoms takes a millisecond or two. They are taken from pieces of
/// [`SAMPLE_PIECE`] bytes, spread over the text.
const SAMPLED_ATOMS: usize = 1 << 17;
const SAMPLE_PIECE: usize = 256;
/// The counts of a smaller sample are scaled up to this many bytes.
const LEAST_SAMPLE: usize = 1 << 16;
/// What an atom counts for if it occurs in the sample, and if a rule has it.
const OCCURRENCE: f32 = 8.0;
const CLAIM: u16 = 2;

/// Up to eight bytes, in lower case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Atom {
    bytes: [u8; MAX_ATOM],
    len: u8,
}

impl Atom {
    /// The atom made of the first eight bytes of `text`, or of all if it has fewer.
    #[inline]
    pub(super) fn new(text: &[u8]) -> Self {
        match text.first_chunk::<MAX_ATOM>() {
            Some(bytes) => Self {
                bytes: bytes.map(|byte| byte.to_ascii_lowercase()),
                len: MAX_ATOM as u8,
            },
            None => text
                .iter()
                .fold(Self::default(), |atom, &byte| atom.then(byte)),
        }
    }

    #[inline]
    fn then(mut self, byte: u8) -> Self {
        if let Some(free) = self.bytes.get_mut(usize::from(self.len)) {
            *free = byte.to_ascii_lowercase();
            self.len += 1;
        }
        self
    }

    /// The bytes as a little-endian word, padded with zeros.
    #[inline]
    pub(super) fn word(&self) -> u64 {
        u64::from_le_bytes(self.bytes)
    }

    /// A number that sorts atoms as their bytes do.
    pub(super) fn rank(&self) -> (u64, u8) {
        (u64::from_be_bytes(self.bytes), self.len)
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes[..self.len.into()]
    }
}

/// The count of the atoms with one slot. It is never too low, since that atom would be chosen.
#[derive(Clone, Copy, Default)]
struct Tally {
    /// More bits of the hash if there is one atom, and [`SEVERAL`](Self::SEVERAL) if there are more.
    tag: u16,
    count: u16,
}

impl Tally {
    const SEVERAL: u16 = 0;
}

/// How often atoms occur, by their hashes.
pub(super) struct Census {
    tallies: Vec<Tally>,
    /// The size of the sample in bytes, or what it is scaled up to.
    sampled: f32,
    /// How much of the [usual rates](Self::rate) of short atoms is believed.
    trust_in_guess: f32,
    /// An atom that is too short for the last [tier](super::hashed::TIERS) may be hashed by only so many bytes.
    hashed_len: usize,
}

impl Census {
    /// Counts the atoms of at least `min_len` bytes in a sample of `text`.
    pub(super) fn new(text: &[u8], min_len: usize, rules: usize) -> Self {
        // If all atoms are long, nearly all have the full length.
        let lengths = if min_len + 1 >= MAX_ATOM {
            MAX_ATOM
        } else {
            min_len
        }..=MAX_ATOM;
        let step = text
            .len()
            .div_ceil(SAMPLED_ATOMS / lengths.clone().count() / SAMPLE_PIECE)
            .max(SAMPLE_PIECE);
        let places = || {
            (0..text.len()).step_by(step).flat_map(|start| {
                start..(start + SAMPLE_PIECE).min(text.len().saturating_sub(MAX_ATOM))
            })
        };
        let sampled = text.len().div_ceil(step) * SAMPLE_PIECE;
        let size = (sampled * lengths.clone().count())
            .max(rules * 32)
            .next_power_of_two();
        let mut census = Self {
            tallies: vec![Tally::default(); size.min(1 << 20)],
            sampled: sampled.max(LEAST_SAMPLE) as f32,
            hashed_len: min_len.max(TIERS[1]),
            trust_in_guess: if text.is_empty() { 1.0 } else { 0.25 },
        };
        let weight = (OCCURRENCE * census.sampled / sampled.max(SAMPLE_PIECE) as f32) as u16;
        for word in places().map(|at| Atom::new(&text[at..]).word()) {
            lengths
                .clone()
                .for_each(|len| census.count(word & u64::MAX >> (64 - 8 * len), weight));
        }
        census
    }

    /// Counts the atoms in a rule's factors. Text that several rules share is likely to be common
    /// in the haystack too.
    pub(super) fn survey(&mut self, factors: &[Factor]) {
        let mut words = SmallVec::<[u64; 64]>::new();
        for window in factors.iter().flat_map(|factor| &factor.windows) {
            let known = words.len();
            words.extend(plain_atoms(window).map(|(atom, _)| atom.word()));
            if words.len() == known {
                let plain_from = |start: usize| window[start..].iter().map_while(spelled);
                let atom_at = |start| plain_from(start).fold(Atom::default(), Atom::then);
                words.extend((0..window.len()).map(|start| atom_at(start).word()));
            }
        }
        // The windows of one factor mostly share some text.
        if factors.iter().any(|factor| factor.windows.len() > 1) {
            words.sort_unstable();
            words.dedup();
        }
        for word in words {
            self.count(word, CLAIM);
        }
    }

    /// The slot and the tag of an atom.
    #[inline]
    fn place(&self, word: u64) -> (usize, u16) {
        let hash = (word ^ word >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (
            (hash >> 44) as usize & (self.tallies.len() - 1),
            (hash >> 28) as u16,
        )
    }

    #[inline]
    fn count(&mut self, word: u64, weight: u16) {
        let (slot, tag) = self.place(word);
        let tally = &mut self.tallies[slot];
        let is_alone = (tally.tag == tag) | (tally.count == 0);
        *tally = Tally {
            tag: select_unpredictable(is_alone, tag, Tally::SEVERAL),
            count: tally.count.saturating_add(weight),
        };
    }

    /// Prefetches the tallies of the first atoms of `word`. Those of many rules exceed the cache.
    pub(super) fn prefetch(&self, word: &[u8]) {
        const ATOMS: usize = 4;

        for start in (0..=word.len().saturating_sub(MAX_ATOM)).take(ATOMS) {
            prefetch(&self.tallies[self.place(Atom::new(&word[start..]).word()).0]);
        }
    }

    /// Counts `atom` as used by a rule, so that other rules prefer a different one.
    fn claim(&mut self, atom: Atom) {
        self.count(atom.word(), CLAIM);
    }

    /// The estimated occurrences of `atom` per byte of text. A short atom gets a high rate even if
    /// the sample lacks it.
    #[inline]
    fn rate(&self, atom: Atom) -> f32 {
        const UNSEEN: [f32; MAX_ATOM + 1] = [1.0, 3e-2, 2e-3, 2e-4, 4e-5, 2e-5, 1e-5, 4e-6, 1e-6];
        /// What it costs to look up a prefix in vain, as a share of an atom that is found.
        const IN_VAIN: f32 = 0.25;

        let len = usize::from(atom.len);
        let own = self.counted(atom.word()) + UNSEEN[len] * self.trust_in_guess;
        if !(self.hashed_len + 1..MIN_STRIDED).contains(&len) {
            return own;
        }
        own + IN_VAIN * self.counted(Atom::new(&atom.bytes[..self.hashed_len]).word())
    }

    #[inline]
    fn counted(&self, word: u64) -> f32 {
        let (slot, tag) = self.place(word);
        let tally = self.tallies[slot];
        let is_counted = (tally.tag == tag) | (tally.tag == Tally::SEVERAL);
        f32::from(tally.count * u16::from(is_counted)) / (OCCURRENCE * self.sampled)
    }
}

/// The only member of `set`, ignoring ASCII case, in lower case.
fn spelled(set: &ByteSet) -> Option<u8> {
    let mut members = set.iter().map(|byte| byte.to_ascii_lowercase());
    members
        .next()
        .filter(|&first| members.all(|other| other == first))
}

/// The members of each set of `window`, in lower case. A set that is too large to expand gives an
/// empty list.
fn spellings(window: &[ByteSet]) -> Vec<SmallVec<[u8; MAX_SPELLINGS]>> {
    let spell = |set: &ByteSet| {
        if let Some(only) = spelled(set) {
            return SmallVec::from_elem(only, 1);
        }
        let lower: ByteSet = set
            .iter()
            .take(2 * MAX_SPELLINGS + 1)
            .map(|byte| byte.to_ascii_lowercase())
            .collect();
        if lower.len() <= MAX_SPELLINGS && set.len() <= 2 * MAX_SPELLINGS {
            lower.iter().collect()
        } else {
            SmallVec::new()
        }
    };
    window.iter().map(spell).collect()
}

/// How many of the leading `sets` an atom can cover, within [`MAX_SPELLINGS`].
fn atom_len(sets: &[SmallVec<[u8; MAX_SPELLINGS]>]) -> usize {
    let counts = sets.iter().take(MAX_ATOM).scan(1, |count, set| {
        *count *= set.len();
        Some(*count)
    });
    counts
        .take_while(|count| (1..=MAX_SPELLINGS).contains(count))
        .count()
}

fn spell_out(sets: &[SmallVec<[u8; MAX_SPELLINGS]>]) -> SmallVec<[Atom; MAX_SPELLINGS]> {
    let mut atoms = SmallVec::<[Atom; MAX_SPELLINGS]>::from_elem(Atom::default(), 1);
    for set in &sets[..atom_len(sets)] {
        match set[..] {
            [only] => atoms.iter_mut().for_each(|atom| *atom = atom.then(only)),
            _ => {
                atoms = atoms
                    .iter()
                    .flat_map(|atom| set.iter().map(|&byte| atom.then(byte)))
                    .collect()
            }
        }
    }
    atoms
}

/// The atoms of full length in the parts of `window` that are plain text, and where each starts.
/// Most rules are mostly plain text, which needs no expanding.
fn plain_atoms(window: &Window) -> impl Iterator<Item = (Atom, usize)> {
    let mut word = 0;
    let mut run = 0;
    window.iter().enumerate().filter_map(move |(place, set)| {
        (word, run) =
            spelled(set).map_or((0, 0), |byte| (word >> 8 | u64::from(byte) << 56, run + 1));
        (run >= MAX_ATOM).then(|| {
            (
                Atom {
                    bytes: word.to_le_bytes(),
                    len: MAX_ATOM as u8,
                },
                place + 1 - MAX_ATOM,
            )
        })
    })
}

/// The length of the longest atom in `window`.
fn longest_atom(window: &Window) -> usize {
    if plain_atoms(window).next().is_some() {
        return MAX_ATOM;
    }
    let sets = spellings(window);
    let lengths = (0..sets.len()).map(|start| atom_len(&sets[start..]));
    lengths
        .clone()
        .find(|&len| len == MAX_ATOM)
        .or_else(|| lengths.max())
        .unwrap_or(0)
}

/// The factors of a rule in which every window has an atom.
pub(super) fn factors(hir: &Hir, scope: Scope) -> Vec<Factor> {
    let cost = |factor: &Factor| {
        factor
            .windows
            .iter()
            .map(|window| 0.1f32.powi(longest_atom(window) as i32))
            .sum()
    };
    let with = |max_windows| {
        Extractor {
            scope,
            view: View::Bytes,
            max_windows,
            enters_runs: true,
        }
        .of(hir, &cost)
    };
    // Optional parts multiply the windows and seldom improve them, so few are tried first.
    let mut all = Vec::new();
    let mut known = HashSet::default();
    let fingerprint = |factor: &Factor, known: &HashSet<u64>| {
        known
            .hasher()
            .hash_one((&factor.windows, factor.before.len))
    };
    for (max_windows, wanted) in [(1, MIN_STRIDED), (16, 4), (MAX_WINDOWS, MIN_ATOM)] {
        let mut is_enough = false;
        for mut factor in with(max_windows) {
            factor.drop_extensions();
            let len = shortest(&factor);
            is_enough |= len >= wanted;
            let is_new = known.is_empty() || !known.contains(&fingerprint(&factor, &known));
            if len >= MIN_ATOM && is_new {
                all.push(factor);
            }
        }
        if is_enough && (max_windows > 1 || !has_choice(hir)) {
            break;
        }
        let fingerprints: Vec<_> = all.iter().map(|own| fingerprint(own, &known)).collect();
        known.extend(fingerprints);
    }
    all
}

fn has_choice(hir: &Hir) -> bool {
    match hir.kind() {
        HirKind::Alternation(branches) => branches
            .iter()
            .all(|branch| branch.properties().minimum_len() > Some(1)),
        kind => kind.subs().iter().any(has_choice),
    }
}

/// The length of the longest atom that every window of `factor` can supply.
pub(super) fn shortest(factor: &Factor) -> usize {
    factor
        .windows
        .iter()
        .map(longest_atom)
        .min()
        .unwrap_or(MAX_ATOM)
}

/// The atoms chosen for a window, and their offset in it.
pub(super) struct AtomSite {
    pub(super) lead: usize,
    pub(super) atoms: SmallVec<[Atom; MAX_SPELLINGS]>,
}

/// About how often the rest of `window` fits where the atom at `lead` does.
fn chance_around(window: &Window, lead: usize) -> f32 {
    let is_plain = |set: &&ByteSet| set.len() <= 2;
    let in_atom = window[lead..]
        .iter()
        .take(MAX_ATOM)
        .take_while(is_plain)
        .count();
    let others = window.iter().filter(is_plain).take(2 * MAX_ATOM).count() - in_atom;
    0.5f32.powi(others.min(MAX_ATOM) as i32)
}

/// The factor whose atoms are rarest, with an [`AtomSite`] for each of its windows. One of
/// `factors` must have atoms of `min_len` bytes.
pub(super) fn of_factors<'f>(
    factors: &'f [Factor],
    min_len: usize,
    census: &mut Census,
) -> (&'f Factor, Vec<AtomSite>) {
    /// Verifying takes this many times as long as finding an atom.
    const VERIFYING: f32 = 2.0;

    // For a window: the rate of its rarest atoms, and their offset.
    let rarest = |window: &Window| {
        let least = |a: &(f32, usize), b: &(f32, usize)| a.0.total_cmp(&b.0);
        if let Some(best) = plain_atoms(window)
            .map(|(atom, start)| (census.rate(atom), start))
            .min_by(least)
        {
            return best;
        }
        let sets = spellings(window);
        let starts = (0..sets.len()).filter(|&start| atom_len(&sets[start..]) >= min_len);
        let rate = |start| {
            spell_out(&sets[start..])
                .into_iter()
                .map(|atom| census.rate(atom))
                .sum::<f32>()
        };
        starts
            .map(|start| (rate(start), start))
            .min_by(least)
            .unwrap_or((f32::INFINITY, 0))
    };
    let priced = factors.iter().map(|factor| {
        let sites: Vec<_> = factor.windows.iter().map(rarest).collect();
        // The more places a match may start at, the longer it takes to verify.
        let effort = if factor.before.len == 0 { 1.0 } else { 1.5 };
        let cost = |(window, &(rate, lead)): (&Window, &(f32, usize))| {
            rate * effort * (1.0 + VERIFYING * chance_around(window, lead))
        };
        (
            factor.windows.iter().zip(&sites).map(cost).sum::<f32>(),
            factor,
            sites,
        )
    });
    let (_, factor, starts) = priced
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .expect("an indexed rule has a factor");
    let mut sites = Vec::with_capacity(starts.len());
    for (window, (_, lead)) in factor.windows.iter().zip(starts) {
        let atoms = spell_out(&spellings(&window[lead..window.len().min(lead + MAX_ATOM)]));
        for &atom in &atoms {
            census.claim(atom);
        }
        sites.push(AtomSite { lead, atoms });
    }
    (factor, sites)
}

/// The rarest atom of a word, and where it starts.
pub(super) fn of_word(word: &[u8], census: &mut Census) -> (Atom, usize) {
    /// An atom with a lower rate is in neither the sample nor another rule. Taking the first such
    /// atom saves looking at all of a long word.
    const GOOD_ENOUGH: f32 = 2e-6;

    let mut best = f32::INFINITY;
    let mut lead = 0;
    for start in 0..=word.len().saturating_sub(MAX_ATOM).min(1 << 10) {
        let rate = census.rate(Atom::new(&word[start..]));
        (best, lead) = if rate < best {
            (rate, start)
        } else {
            (best, lead)
        };
        if best < GOOD_ENOUGH {
            break;
        }
    }
    let atom = Atom::new(&word[lead..]);
    census.claim(atom);
    (atom, lead)
}
