//! Choosing the pieces of text, *atoms*, by which the index knows a rule.
//!
//! Every match of the rule holds one of its atoms. An atom has at most eight bytes, and case makes
//! no difference to it. The best is the one that is rarest in a sample of the text, and that the
//! fewest other rules have too.

use super::outward::Outward;
use super::rule::Word;
use super::{RuleId, RuleSet};
use crate::byte_set::ByteSet;
use crate::plan::factors::{Extractor, Factor, Seat, View, Window, pieces};
use crate::plan::reach::Reach;
use regex_syntax::hir::{Hir, HirKind, Repetition};
use smallvec::SmallVec;
use std::sync::{Arc, OnceLock};

pub(super) const MAX_ATOM: usize = 8;
/// A rule whose atoms would be shorter than this is better off with its own filter.
pub(super) const MIN_ATOM: usize = 2;
/// How many atoms one stretch of byte sets may be spelled out to.
const MAX_SPELLINGS: usize = 16;
const MAX_WINDOWS: usize = 1024;
/// Counting this many atoms takes a millisecond or two. They come in pieces of a few lines from all over the text.
const SAMPLED_ATOMS: usize = 1 << 17;
const SAMPLE_PIECE: usize = 256;

/// Up to eight bytes, in lower case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Atom {
    bytes: [u8; MAX_ATOM],
    len: u8,
}

impl Atom {
    /// Of the first bytes of `text`.
    #[inline]
    pub(super) fn new(text: &[u8]) -> Self {
        match text.first_chunk::<MAX_ATOM>() {
            Some(bytes) => Self { bytes: bytes.map(|byte| byte.to_ascii_lowercase()), len: MAX_ATOM as u8 },
            None => text.iter().fold(Self::default(), |atom, &byte| atom.then(byte)),
        }
    }

    #[inline]
    fn then(mut self, byte: u8) -> Self {
        if let Some(free) = self.bytes.get_mut(usize::from(self.len)) {
            (*free, self.len) = (byte.to_ascii_lowercase(), self.len + 1);
        }
        self
    }

    /// Whether `text` starts with it, but for the bit of each byte that tells the cases of a letter apart.
    #[inline]
    pub(super) fn may_start(&self, text: &[u8]) -> bool {
        let word = text.first_chunk().copied().unwrap_or_else(|| Self::new(text).bytes);
        (u64::from_le_bytes(word) ^ u64::from_le_bytes(self.bytes))
            & (0xdfdf_dfdf_dfdf_dfdf >> (64 - 8 * self.len))
            == 0
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes[..self.len.into()]
    }
}

/// What the windows of one rule have in common.
#[derive(Debug)]
pub(super) struct Common {
    /// From the start of a match to any atom of the rule.
    pub(super) reach: Reach,
    seat: Option<Seat>,
    outward: OnceLock<Option<Outward>>,
}

impl Common {
    /// The check from the start of a window outwards, if the rule allows one.
    #[inline]
    pub(super) fn outward(&self, set: &RuleSet, rule: RuleId) -> Option<&Outward> {
        let build = || {
            let (essence, seat) = (set.essence(rule), self.seat?);
            let (Seat::Before(place) | Seat::Within(place)) = seat;
            let mut before: Vec<Hir> = pieces(&essence).into_iter().cloned().collect();
            let mut after = before.split_off(place);
            if let (Seat::Within(_), HirKind::Repetition(repeat)) = (seat, after[0].kind()) {
                before.push(Hir::repetition(Repetition {
                    min: 0,
                    max: repeat.max.map(|max| max - repeat.min),
                    ..repeat.clone()
                }));
                after[0] = Hir::repetition(Repetition { max: Some(repeat.min), ..repeat.clone() });
            }
            Outward::new(&before, &after, set.recipe.syntax.line_terminator)
        };
        self.outward.get_or_init(build).as_ref()
    }
}

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub(super) atom: Atom,
    pub(super) rule: RuleId,
    /// The word or window starts this many bytes before the atom.
    pub(super) lead: u32,
    /// `None` for a word.
    pub(super) common: Option<Arc<Common>>,
}

/// How often atoms occur, by their hashes.
pub(super) struct Census {
    counts: Vec<u16>,
    /// Bytes in the sample, or a number that stands in for them.
    sampled: f32,
}

impl Census {
    /// Counts the atoms of at least `min_len` bytes in a sample of `text`.
    pub(super) fn new(text: &[u8], min_len: usize, rules: usize) -> Self {
        // If all atoms are long, nearly all have the full length.
        let lengths = if min_len + 1 >= MAX_ATOM { MAX_ATOM } else { min_len }..=MAX_ATOM;
        let step =
            text.len().div_ceil(SAMPLED_ATOMS / lengths.clone().count() / SAMPLE_PIECE).max(SAMPLE_PIECE);
        let places = || {
            (0..text.len())
                .step_by(step)
                .flat_map(|start| start..(start + SAMPLE_PIECE).min(text.len().saturating_sub(MAX_ATOM)))
        };
        let sampled = text.len().div_ceil(step) * SAMPLE_PIECE;
        let size = (sampled * lengths.clone().count() * 2).max(rules * 64).next_power_of_two();
        let mut census = Self { counts: vec![0; size.min(1 << 21)], sampled: sampled.max(1 << 16) as f32 };
        for word in places().map(|at| u64::from_le_bytes(Atom::new(&text[at..]).bytes)) {
            lengths.clone().for_each(|len| census.count(word & u64::MAX >> (64 - 8 * len), 8));
        }
        census
    }

    /// Takes note of the text in a rule. What several rules have is likely to be in their lines too.
    pub(super) fn survey(&mut self, factors: &[Factor]) {
        factors
            .iter()
            .flat_map(|factor| &factor.windows)
            .flat_map(plain_atoms)
            .for_each(|(atom, _)| self.claim(atom));
    }

    #[inline]
    fn slot(&self, word: u64) -> usize {
        ((word ^ word >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 42) as usize & (self.counts.len() - 1)
    }

    #[inline]
    fn count(&mut self, word: u64, weight: u16) {
        let slot = self.slot(word);
        self.counts[slot] = self.counts[slot].saturating_add(weight);
    }

    /// Takes note that a rule has chosen `atom`, so that others will sooner choose something else.
    fn claim(&mut self, atom: Atom) {
        self.count(u64::from_le_bytes(atom.bytes), 2);
    }

    /// About how often it occurs in each byte of text. Short atoms are suspect even if they were not seen.
    #[inline]
    fn rate(&self, atom: Atom) -> f32 {
        const UNSEEN: [f32; MAX_ATOM + 1] = [1.0, 3e-2, 2e-3, 2e-4, 4e-5, 2e-5, 1e-5, 4e-6, 1e-6];
        f32::from(self.counts[self.slot(u64::from_le_bytes(atom.bytes))]) / (8.0 * self.sampled)
            + UNSEEN[usize::from(atom.len)]
    }
}

/// A window's sets without their capitals, as far as they are small enough to be spelled out.
fn spellings(window: &[ByteSet]) -> Vec<SmallVec<[u8; MAX_SPELLINGS]>> {
    let spell = |set: &ByteSet| {
        if let Some(only) = set.single() {
            return SmallVec::from_elem(only.to_ascii_lowercase(), 1);
        }
        let lower: ByteSet =
            set.iter().take(2 * MAX_SPELLINGS + 1).map(|byte| byte.to_ascii_lowercase()).collect();
        if lower.len() <= MAX_SPELLINGS && set.len() <= 2 * MAX_SPELLINGS {
            lower.iter().collect()
        } else {
            SmallVec::new()
        }
    };
    window.iter().map(spell).collect()
}

/// How many of `sets` an atom can cover.
fn atom_len(sets: &[SmallVec<[u8; MAX_SPELLINGS]>]) -> usize {
    let counts = sets.iter().take(MAX_ATOM).scan(1, |count, set| {
        *count *= set.len();
        Some(*count)
    });
    counts.take_while(|count| (1..=MAX_SPELLINGS).contains(count)).count()
}

fn spell_out(sets: &[SmallVec<[u8; MAX_SPELLINGS]>]) -> SmallVec<[Atom; MAX_SPELLINGS]> {
    let mut atoms = SmallVec::<[Atom; MAX_SPELLINGS]>::from_elem(Atom::default(), 1);
    for set in &sets[..atom_len(sets)] {
        match set[..] {
            [only] => atoms.iter_mut().for_each(|atom| *atom = atom.then(only)),
            _ => atoms = atoms.iter().flat_map(|atom| set.iter().map(|&byte| atom.then(byte))).collect(),
        }
    }
    atoms
}

/// The atoms of full length in the parts of `window` that are plain text, and where each starts.
/// That is most of most rules, and needs no spelling out.
fn plain_atoms(window: &Window) -> impl Iterator<Item = (Atom, usize)> {
    let (mut word, mut run) = (0, 0);
    window.iter().enumerate().filter_map(move |(place, set)| {
        (word, run) = set
            .single()
            .map_or((0, 0), |byte| (word >> 8 | u64::from(byte.to_ascii_lowercase()) << 56, run + 1));
        (run >= MAX_ATOM)
            .then(|| (Atom { bytes: word.to_le_bytes(), len: MAX_ATOM as u8 }, place + 1 - MAX_ATOM))
    })
}

/// The length of the longest atom in `window`.
fn longest_atom(window: &Window) -> usize {
    if plain_atoms(window).next().is_some() {
        return MAX_ATOM;
    }
    let sets = spellings(window);
    let lengths = (0..sets.len()).map(|start| atom_len(&sets[start..]));
    lengths.clone().find(|&len| len == MAX_ATOM).or_else(|| lengths.max()).unwrap_or(0)
}

/// The factors of a rule in which every window has an atom.
pub(super) fn factors(set: &RuleSet, id: RuleId) -> Vec<Factor> {
    let hir = set.essence(id);
    let cost =
        |factor: &Factor| factor.windows.iter().map(|window| 0.1f32.powi(longest_atom(window) as i32)).sum();
    let with = |max_windows| Extractor { scope: set.scope, view: View::Bytes, max_windows }.of(&hir, &cost);
    // Optional parts multiply the windows and seldom improve them, so few are tried first.
    for (max_windows, wanted) in [(1, 5), (16, 4), (MAX_WINDOWS, MIN_ATOM)] {
        let mut factors = with(max_windows);
        factors.retain(|factor| shortest(factor) >= MIN_ATOM);
        if factors.iter().any(|factor| shortest(factor) >= wanted) && (max_windows > 1 || !has_choice(&hir)) {
            return factors;
        }
    }
    Vec::new()
}

fn has_choice(hir: &Hir) -> bool {
    match hir.kind() {
        HirKind::Alternation(branches) => {
            branches.iter().all(|branch| branch.properties().minimum_len() > Some(1))
        }
        kind => kind.subs().iter().any(has_choice),
    }
}

/// The length that all atoms of `factor` can have.
pub(super) fn shortest(factor: &Factor) -> usize {
    factor.windows.iter().map(longest_atom).min().unwrap_or(MAX_ATOM)
}

/// Adds the entries for a rule. One of its `factors` must have atoms of `min_len` bytes.
pub(super) fn of_factors(
    rule: RuleId,
    factors: &[Factor],
    min_len: usize,
    census: &mut Census,
    entries: &mut Vec<Entry>,
) {
    // For a window: the rate of its rarest stretch, and where that starts.
    let rarest = |window: &Window| {
        if let Some(best) = plain_atoms(window)
            .map(|(atom, start)| (census.rate(atom), start))
            .min_by(|a, b| a.0.total_cmp(&b.0))
        {
            return best;
        }
        let sets = spellings(window);
        let starts = (0..sets.len()).filter(|&start| atom_len(&sets[start..]) >= min_len);
        starts
            .map(|start| {
                (spell_out(&sets[start..]).into_iter().map(|atom| census.rate(atom)).sum::<f32>(), start)
            })
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or((f32::INFINITY, 0))
    };
    let priced = factors.iter().map(|factor| {
        let stretches: Vec<_> = factor.windows.iter().map(rarest).collect();
        // Without a seat it takes the DFA to verify, and a long way back takes time in any case.
        let effort = if factor.seat.is_none() { 4.0 } else { 1.0 }
            + if factor.before.len > 64 && factor.before.bytes.contains(b' ') { 1.0 } else { 0.0 };
        (stretches.iter().map(|stretch| stretch.0).sum::<f32>() * effort, factor, stretches)
    });
    let Some((_, factor, stretches)) = priced.min_by(|a, b| a.0.total_cmp(&b.0)) else { return };

    let lead = |(window, &(_, start)): (&Window, &(f32, usize))| Reach {
        bytes: window[..start].iter().fold(ByteSet::EMPTY, |bytes, &set| bytes | set),
        len: start,
    };
    let reach =
        factor.before.then(factor.windows.iter().zip(&stretches).map(lead).fold(Reach::default(), Reach::or));
    let common = Arc::new(Common { reach, seat: factor.seat, outward: OnceLock::new() });
    for (window, (_, start)) in factor.windows.iter().zip(stretches) {
        for atom in spell_out(&spellings(&window[start..window.len().min(start + MAX_ATOM)])) {
            census.claim(atom);
            entries.push(Entry { atom, rule, lead: start as u32, common: Some(Arc::clone(&common)) });
        }
    }
}

/// Adds the entries for a word.
pub(super) fn of_word(
    rule: RuleId,
    word: &Word,
    has_wide_forms: bool,
    census: &mut Census,
    entries: &mut Vec<Entry>,
) {
    /// Taking the first stretch that nothing else has saves looking at all of a long word.
    const GOOD_ENOUGH: f32 = 2e-6;

    let (mut best, mut lead) = (f32::INFINITY, 0);
    for start in 0..=word.text.len().saturating_sub(MAX_ATOM).min(1 << 10) {
        let rate = census.rate(Atom::new(&word.text[start..]));
        (best, lead) = if rate < best { (rate, start) } else { (best, lead) };
        if best < GOOD_ENOUGH {
            break;
        }
    }
    let mut atoms = SmallVec::<[Atom; 4]>::from_elem(Atom::new(&word.text[lead..]), 1);
    census.claim(atoms[0]);
    if has_wide_forms {
        atoms = word.text[lead..].iter().take(MAX_ATOM).fold(
            SmallVec::from_elem(Atom::default(), 1),
            |atoms, &byte| {
                let wide = match byte.to_ascii_lowercase() {
                    b'k' => "\u{212a}",
                    b's' => "ſ",
                    _ => "",
                };
                let forms = |&atom: &Atom| {
                    [
                        Some(atom.then(byte)),
                        (!wide.is_empty() && usize::from(atom.len) < MAX_ATOM)
                            .then(|| wide.bytes().fold(atom, Atom::then)),
                    ]
                };
                atoms.iter().flat_map(forms).flatten().collect()
            },
        );
    }
    entries.extend(atoms.into_iter().map(|atom| Entry { atom, rule, lead: lead as u32, common: None }));
}
