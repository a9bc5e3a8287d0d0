//! Choosing the pieces of text, *atoms*, by which the index knows a rule.
//!
//! Every match of the rule holds one of its atoms. An atom has at most eight bytes, and case makes
//! no difference to it. The best is the one that is rarest in a sample of the text, and that the
//! fewest other rules have too.

use crate::analysis::factors::{Extractor, Factor, View, Window};
use crate::util::Scope;
use crate::util::byte_set::ByteSet;
use regex_syntax::hir::{Hir, HirKind};
use smallvec::SmallVec;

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

    #[inline]
    pub(super) fn starts_with(&self, other: &Self) -> bool {
        let beyond = u64::BITS - u8::BITS * u32::from(other.len);
        (self.len >= other.len) & ((self.word() ^ other.word()).unbounded_shl(beyond) == 0)
    }

    /// A number that sorts atoms as their bytes do.
    pub(super) fn rank(&self) -> (u64, u8) {
        (u64::from_be_bytes(self.bytes), self.len)
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes[..self.len.into()]
    }
}

/// How often atoms occur, by their hashes.
pub(super) struct Census {
    counts: Vec<u16>,
    /// The size of the sample in bytes, taken to be at least 64 KiB.
    sampled: f32,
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
        let size = (sampled * lengths.clone().count() * 2)
            .max(rules * 64)
            .next_power_of_two();
        let mut census = Self {
            counts: vec![0; size.min(1 << 21)],
            sampled: sampled.max(1 << 16) as f32,
        };
        for word in places().map(|at| Atom::new(&text[at..]).word()) {
            lengths
                .clone()
                .for_each(|len| census.count(word & u64::MAX >> (64 - 8 * len), 8));
        }
        census
    }

    /// Counts the atoms in a rule's factors. Text that several rules share is likely to be common
    /// in the haystack too.
    pub(super) fn survey(&mut self, factors: &[Factor]) {
        factors
            .iter()
            .flat_map(|factor| &factor.windows)
            .flat_map(plain_atoms)
            .for_each(|(atom, _)| self.claim(atom));
    }

    #[inline]
    fn slot(&self, word: u64) -> usize {
        ((word ^ word >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 42) as usize
            & (self.counts.len() - 1)
    }

    #[inline]
    fn count(&mut self, word: u64, weight: u16) {
        let slot = self.slot(word);
        self.counts[slot] = self.counts[slot].saturating_add(weight);
    }

    /// Counts `atom` as used by a rule, so that other rules prefer a different one.
    fn claim(&mut self, atom: Atom) {
        self.count(atom.word(), 2);
    }

    /// The estimated occurrences of `atom` per byte of text. A short atom gets a high rate even if
    /// the sample lacks it.
    #[inline]
    fn rate(&self, atom: Atom) -> f32 {
        const UNSEEN: [f32; MAX_ATOM + 1] = [1.0, 3e-2, 2e-3, 2e-4, 4e-5, 2e-5, 1e-5, 4e-6, 1e-6];
        f32::from(self.counts[self.slot(atom.word())]) / (8.0 * self.sampled)
            + UNSEEN[usize::from(atom.len)]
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
        }
        .of(hir, &cost)
    };
    // Optional parts multiply the windows and seldom improve them, so few are tried first.
    for (max_windows, wanted) in [(1, 5), (16, 4), (MAX_WINDOWS, MIN_ATOM)] {
        let mut factors = with(max_windows);
        factors.retain(|factor| shortest(factor) >= MIN_ATOM);
        if factors.iter().any(|factor| shortest(factor) >= wanted)
            && (max_windows > 1 || !has_choice(hir))
        {
            return factors;
        }
    }
    Vec::new()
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

/// The factor whose atoms are rarest, with an [`AtomSite`] for each of its windows. One of
/// `factors` must have atoms of `min_len` bytes.
pub(super) fn of_factors<'f>(
    factors: &'f [Factor],
    min_len: usize,
    census: &mut Census,
) -> (&'f Factor, Vec<AtomSite>) {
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
        (
            sites.iter().map(|stretch| stretch.0).sum::<f32>() * effort,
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
