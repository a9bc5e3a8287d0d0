//! Choosing the pieces of text, *atoms*, by which the index knows a rule.
//!
//! Every match of the rule holds one of its atoms. An atom has at most eight bytes, and case makes
//! no difference to it. The best is the one that is rarest in a sample of the text, and that the
//! fewest other rules have too.

use super::rule::Word;
use super::{RuleId, RuleSet};
use crate::byte_set::ByteSet;
use crate::plan::factors::{Extractor, Factor, View, Window};
use crate::plan::filter::Anchored;
use crate::plan::reach::Reach;
use smallvec::SmallVec;

pub(super) const MAX_ATOM: usize = 8;
/// A rule whose atoms would be shorter than this is better off with its own filter.
const MIN_ATOM: usize = 2;
/// How many atoms one stretch of byte sets may be spelled out to.
const MAX_SPELLINGS: usize = 16;
const MAX_WINDOWS: usize = 1024;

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

    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes[..self.len.into()]
    }
}

/// What to look at where an atom is found.
#[derive(Clone, Debug)]
pub(super) enum Check {
    /// The rule is a word, which starts this many bytes before the atom.
    Word {
        lead: u32,
    },
    Window(Box<WindowCheck>),
}

#[derive(Clone, Debug)]
pub(super) struct WindowCheck {
    /// Anchored where the atom starts.
    pub(super) window: Anchored,
    /// From the start of a match to any atom of the rule.
    pub(super) reach: Reach,
    /// Whatever fits the window is a match.
    pub(super) exact: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub(super) atom: Atom,
    pub(super) rule: RuleId,
    pub(super) check: Check,
}

/// How often atoms occur, by their hashes.
pub(super) struct Census {
    counts: Vec<u16>,
    /// Bytes in the sample, or a number that stands in for them.
    sampled: f32,
}

impl Census {
    pub(super) fn new(sample: &[u8], rules: usize) -> Self {
        let size = (sample.len() * 16).max(rules * 32).next_power_of_two();
        let mut census =
            Self { counts: vec![0; size.min(1 << 22)], sampled: sample.len().max(1 << 16) as f32 };
        for at in 0..sample.len().saturating_sub(MAX_ATOM) {
            let word = u64::from_le_bytes(Atom::new(&sample[at..]).bytes);
            (MIN_ATOM..=MAX_ATOM).for_each(|len| census.count(word & u64::MAX >> (64 - 8 * len), 8));
        }
        census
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
fn spellings(window: &Window) -> Vec<SmallVec<[u8; MAX_SPELLINGS]>> {
    let spell = |set: &ByteSet| {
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

/// The length of the longest atom in `window`.
fn longest_atom(window: &Window) -> usize {
    let sets = spellings(window);
    (0..sets.len())
        .map(|start| atom_len(&sets[start..]))
        .find(|&len| len == MAX_ATOM)
        .or_else(|| (0..sets.len()).map(|start| atom_len(&sets[start..])).max())
        .unwrap_or(0)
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
        let shortest = |factor: &Factor| factor.windows.iter().map(longest_atom).min().unwrap_or(MAX_ATOM);
        factors.retain(|factor| shortest(factor) >= MIN_ATOM);
        if factors.iter().any(|factor| shortest(factor) >= wanted) && (max_windows > 1 || !has_choice(&hir)) {
            return factors;
        }
    }
    Vec::new()
}

fn has_choice(hir: &regex_syntax::hir::Hir) -> bool {
    use regex_syntax::hir::HirKind;
    match hir.kind() {
        HirKind::Alternation(branches) => {
            branches.iter().all(|branch| branch.properties().minimum_len() > Some(1))
        }
        kind => kind.subs().iter().any(has_choice),
    }
}

pub(super) fn is_long_enough(word: &Word) -> bool {
    word.text.len() >= MIN_ATOM
}

/// Adds the entries for a rule with these `factors`, of which there is at least one.
pub(super) fn of_factors(rule: RuleId, factors: &[Factor], census: &mut Census, entries: &mut Vec<Entry>) {
    // For a window: the rate of its rarest stretch, and where that starts.
    let rarest = |window: &Window| {
        let sets = spellings(window);
        let starts = (0..sets.len()).filter(|&start| atom_len(&sets[start..]) >= MIN_ATOM);
        starts
            .map(|start| {
                (spell_out(&sets[start..]).into_iter().map(|atom| census.rate(atom)).sum::<f32>(), start)
            })
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or((1.0, 0))
    };
    let priced = factors.iter().map(|factor| {
        let stretches: Vec<_> = factor.windows.iter().map(rarest).collect();
        // Verifying starts as far back as a match could.
        let effort = if factor.exact {
            0.3
        } else {
            1.0 + factor.before.len.min(if factor.before.bytes.contains(b' ') { 60 } else { 10 }) as f32
                / 30.0
        };
        (stretches.iter().map(|stretch| stretch.0).sum::<f32>() * effort, factor, stretches)
    });
    let Some((_, factor, stretches)) = priced.min_by(|a, b| a.0.total_cmp(&b.0)) else { return };

    let lead = |(window, &(_, start)): (&Window, &(f32, usize))| Reach {
        bytes: window[..start].iter().fold(ByteSet::EMPTY, |bytes, &set| bytes | set),
        len: start,
    };
    let reach =
        factor.before.then(factor.windows.iter().zip(&stretches).map(lead).fold(Reach::default(), Reach::or));
    for (window, (_, start)) in factor.windows.iter().zip(stretches) {
        let check = Check::Window(Box::new(WindowCheck {
            window: Anchored::new(window, start),
            reach,
            exact: factor.exact,
        }));
        for atom in spell_out(&spellings(window)[start..]) {
            census.claim(atom);
            entries.push(Entry { atom, rule, check: check.clone() });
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
    entries.extend(atoms.into_iter().map(|atom| Entry {
        atom,
        rule,
        check: Check::Word { lead: lead as u32 },
    }));
}
