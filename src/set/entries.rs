//! What the index knows about each atom: which rules have it, and where their matches would start.

use super::atoms::{self, Atom, Census, MAX_ATOM, MIN_ATOM};
use super::narrow::narrowed_if_needed;
use super::{Indexed, RuleId, RuleSet};
use crate::analysis::factors::{Factor, pieces};
use crate::analysis::reach::{Reach, last_bytes};
use crate::engine::backtrack::Code;
use crate::simd::Masked;
use crate::simd::prefetch;
use crate::util::byte_set::ByteSet;
use crate::util::stack::BuiltOnce;
use regex_syntax::hir::{Hir, Look};
use std::sync::OnceLock;

/// An index into [`Entries::atoms`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct AtomId(pub(super) u32);

/// Where a match may start, relative to the start of the rule's word or window.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum MatchStart {
    AtWindow,
    /// At the start of the haystack, if that is at most this many bytes back. `u32::MAX` means any
    /// distance.
    AtFront(u32),
    /// As far back as the element of [`Entries::lookbacks`] with this index allows.
    Within(u32),
    /// The same, but so far back that all of a short haystack might as well be searched.
    Far(u32),
}

/// What lies between the start of a rule's match and its window.
#[derive(Debug)]
pub(super) struct Lookback {
    pub(super) reach: Reach,
    seat: Option<usize>,
    halves: OnceLock<Halves>,
}

/// A rule split at the start of its window. Either half is quicker to refute than the whole rule.
#[derive(Debug)]
pub(super) struct Halves {
    /// The bytes that can come just before the window.
    pub(super) before: ByteSet,
    pub(super) after: Code,
}

impl Lookback {
    /// `None` if the windows of `rule` start at different places in it.
    #[inline]
    pub(super) fn halves(&self, set: &RuleSet, rule: RuleId) -> Option<&Halves> {
        let seat = self.seat?;
        Some(self.halves.get_or_build(|| {
            let indexed_part = set.indexed_part(rule).hir;
            let pattern = narrowed_if_needed(&indexed_part);
            let pieces = pieces(&pattern);
            Halves {
                before: pieces[..seat]
                    .iter()
                    .fold(ByteSet::ALL, |before, piece| last_bytes(piece, before)),
                after: set.compile_code(&pieces[seat..]),
            }
        }))
    }
}

/// One atom of one rule.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub(super) rule: RuleId,
    pub(super) starts: MatchStart,
    /// The word or window starts this many bytes before the atom.
    pub(super) lead: u16,
    /// A quick test of eight more bytes of the word or window: their offset in it, a mask, and the
    /// value under that mask.
    witness: (u16, u64, u64),
}

impl Entry {
    /// For an atom `lead` bytes into a word or window of `len` bytes, each of which has to pass its
    /// `test`.
    fn new(
        rule: RuleId,
        starts: MatchStart,
        lead: usize,
        len: usize,
        test: impl Fn(usize) -> Masked,
    ) -> Self {
        let has_more_after = len.saturating_sub(lead + MAX_ATOM) >= lead;
        let at = if has_more_after {
            (lead + MAX_ATOM).min(len.saturating_sub(8))
        } else {
            lead.saturating_sub(8)
        };
        let add = |(masks, values), (mask, value): Masked| {
            (masks << 8 | u64::from(mask), values << 8 | u64::from(value))
        };
        let (mask, value) = (at..len.min(at + 8)).map(test).rfold((0, 0), add);
        Self {
            rule,
            starts,
            lead: lead as u16,
            witness: (at as u16, mask, value),
        }
    }

    /// The start of the word or window if the atom is at `at`, or `None` if a quick test rules it
    /// out. `text` starts with the haystack, and may go on after it.
    #[inline(always)]
    pub(super) fn window(&self, text: &[u8], at: usize) -> Option<usize> {
        let start = at.checked_sub(self.lead.into())?;
        let (offset, mask, value) = self.witness;
        let latest = if let MatchStart::AtFront(latest) = self.starts {
            latest
        } else {
            u32::MAX
        };
        let bytes = text.get(start + usize::from(offset)..)?.first_chunk();
        let is_witnessed = bytes.is_none_or(|&bytes| u64::from_le_bytes(bytes) & mask == value);
        (is_witnessed & (start.min(u32::MAX as usize) <= latest as usize)).then_some(start)
    }
}

#[derive(Debug, Default)]
pub(super) struct Entries {
    /// Sorted, without duplicates.
    pub(super) atoms: Vec<Atom>,
    /// The entries of atom `i` are `entries[firsts[i]..firsts[i + 1]]`.
    firsts: Vec<u32>,
    entries: Vec<Entry>,
    pub(super) lookbacks: Vec<Lookback>,
}

impl Entries {
    /// Chooses atoms that are rare in `text`, which may be empty. They have at least `min_len` bytes
    /// where the rule allows it.
    pub(super) fn new(set: &RuleSet, rules: &[&Indexed], text: &[u8], min_len: usize) -> Self {
        /// What an item needs is prefetched this many items before its turn.
        const AHEAD: usize = 8;

        let shortest = rules
            .iter()
            .map(|rule| rule.atom_len)
            .fold(min_len, usize::min);
        let mut census = Census::new(text, shortest, rules.len());
        for rule in rules {
            census.survey(&rule.factors);
        }
        let mut all = Self::default();
        let mut unsorted = Vec::with_capacity(rules.len());
        for (place, rule) in rules.iter().enumerate() {
            if let Some(later) = rules
                .get(place + AHEAD)
                .and_then(|later| set.word(later.id))
            {
                census.prefetch(&later.text);
            }
            let &&Indexed {
                id,
                ref factors,
                is_anchored,
                atom_len,
            } = rule;
            if let Some(word) = set.word(id) {
                let (atom, lead) = atoms::of_word(&word.text, &mut census);
                let test = |place: usize| (!0x20, word.text[place] & !0x20);
                unsorted.push((
                    atom,
                    Entry::new(id, MatchStart::AtWindow, lead, word.text.len(), test),
                ));
                continue;
            }
            let afresh = factors
                .is_empty()
                .then(|| set.factors(&set.indexed_part(id).hir));
            let min_len = if atom_len < min_len {
                MIN_ATOM
            } else {
                min_len
            };
            let (factor, sites) =
                atoms::of_factors(afresh.as_ref().unwrap_or(factors), min_len, &mut census);
            let starts = all.starts(factor, is_anchored);
            for (window, stretch) in factor.windows.iter().zip(sites) {
                let entry = Entry::new(id, starts, stretch.lead, window.len(), |place| {
                    window[place].common_bits()
                });
                unsorted.extend(stretch.atoms.into_iter().map(|atom| (atom, entry)));
            }
        }
        let mut order: Vec<_> = unsorted
            .iter()
            .zip(0u32..)
            .map(|((atom, _), place)| (atom.rank(), place))
            .collect();
        order.sort_unstable();
        all.entries.reserve_exact(order.len());
        for (turn, &(_, place)) in order.iter().enumerate() {
            if let Some(&(_, later)) = order.get(turn + AHEAD) {
                prefetch(&unsorted[later as usize]);
            }
            let (atom, entry) = unsorted[place as usize];
            if all.atoms.last() != Some(&atom) {
                all.atoms.push(atom);
                all.firsts.push(all.entries.len() as u32);
            }
            all.entries.push(entry);
        }
        all.firsts.push(all.entries.len() as u32);
        all
    }

    fn starts(&mut self, factor: &Factor, is_anchored: bool) -> MatchStart {
        /// Going back this many bytes or more, over nearly any byte, is slower than a forward
        /// search.
        const FAR: usize = 64;

        match factor.before {
            Reach { len, .. } if is_anchored => {
                MatchStart::AtFront(u32::try_from(len).unwrap_or(u32::MAX))
            }
            Reach { len: 0, .. } => MatchStart::AtWindow,
            reach => {
                let number = self.lookbacks.len() as u32;
                self.lookbacks.push(Lookback {
                    reach,
                    seat: factor.seat,
                    halves: OnceLock::new(),
                });
                let passes_text = ByteSet::range(b' ', b'~').without(reach.bytes).is_empty();
                if reach.len >= FAR && passes_text {
                    MatchStart::Far(number)
                } else {
                    MatchStart::Within(number)
                }
            }
        }
    }

    #[inline]
    pub(super) fn of(&self, atom: AtomId) -> &[Entry] {
        let place = atom.0 as usize;
        &self.entries[self.firsts[place] as usize..self.firsts[place + 1] as usize]
    }
}

/// Whether all matches of `hir` start where the haystack does.
pub(super) fn is_anchored(hir: &Hir) -> bool {
    hir.properties().look_set_prefix().contains(Look::Start)
}
