//! Prefilters: finding the windows of a [`Factor`] much faster than a DFA can walk to them.

pub(crate) mod choose;
pub(crate) mod signature;

use crate::analysis::factors::{Factor, MAX_WINDOW, Window};
use crate::analysis::reach::{Lead, Reach};
use crate::analysis::sample::Sample;
use crate::simd::{BUCKETS, Literal, Simd, Teddy};
use crate::tuning::{CodePath, Tuning};
use crate::util::byte_set::{ByteSet, set_bits};
use memchr::memmem;
use std::ops::Range;

#[derive(Clone, Debug)]
pub(crate) enum Finder {
    /// Memmem for a run of literal bytes in the only window.
    Literal(Box<Literal>),
    Teddy(Teddy),
}

/// A window, and its *anchor*: the offset in it that the finder reports.
#[derive(Clone, Debug)]
pub(crate) struct ProbedWindow {
    pub(crate) window: Window,
    pub(crate) anchor: usize,
    /// For each eight bytes: the bits on which all members of each set agree, and their values.
    masks: Vec<(u64, u64)>,
    /// Whether the masks are an exact test, as for single bytes and case-insensitive ASCII letters.
    masks_suffice: bool,
}

impl ProbedWindow {
    fn new(window: &Window, anchor: usize) -> Self {
        let bytes: Vec<_> = window.iter().map(|set| set.common_bits()).collect();
        let word = |bytes: &[(u8, u8)]| {
            bytes
                .iter()
                .rfold((0, 0), |(masks, values), &(mask, value)| {
                    (masks << 8 | u64::from(mask), values << 8 | u64::from(value))
                })
        };
        let masks_suffice = window
            .iter()
            .zip(&bytes)
            .all(|(set, (mask, _))| set.len() == 1 << mask.count_zeros());
        Self {
            window: window.clone(),
            anchor,
            masks: bytes.chunks(8).map(word).collect(),
            masks_suffice,
        }
    }

    /// Whether this window can overlap `found` so that it starts no later, but its anchor comes no
    /// sooner. The finder may then report `found` although this window is the first match.
    fn can_hide_behind(&self, found: &Self) -> bool {
        let fits_from = |lead: usize| {
            self.window[lead..]
                .iter()
                .zip(&found.window)
                .all(|(own, &other)| own.overlaps(other))
        };
        self.anchor
            .checked_sub(found.anchor)
            .is_some_and(|most| (0..=most).any(fits_from))
    }

    /// Where the window lies if it fits `text` with its anchor at `at`, and starts at or after
    /// `from`.
    #[inline]
    fn fit(&self, text: &[u8], from: usize, at: usize) -> Option<Range<usize>> {
        let start = at.checked_sub(self.anchor).filter(|&start| start >= from)?;
        let span = start..start + self.window.len();
        let words = text.get(start..)?.as_chunks().0;
        if let Some(words) = words.get(..self.masks.len()) {
            if words
                .iter()
                .zip(&self.masks)
                .any(|(&word, &(mask, value))| u64::from_le_bytes(word) & mask != value)
            {
                return None;
            } else if self.masks_suffice {
                return Some(span);
            }
        }
        self.window
            .iter()
            .zip(text.get(span.clone())?)
            .all(|(set, &byte)| set.contains(byte))
            .then_some(span)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Prefilter {
    pub(crate) finder: Finder,
    pub(crate) buckets: [Vec<ProbedWindow>; BUCKETS],
    /// What can lie between the start of a match and the anchor.
    lead: Lead,
    pub(crate) or_non_ascii: bool,
    /// Whatever fits a window is a match.
    pub(crate) is_exact: bool,
    /// See [`Factor::exact_for_ascii`].
    pub(crate) is_exact_for_ascii: bool,
    /// A text that fits is also a match if only its last byte is outside ASCII, as for `key="[^"]`.
    pub(crate) ends_in_any_wide_character: bool,
    /// The first window that the finder reports is the span of the first match.
    pub(crate) gives_spans: bool,
}

/// A position at which the prefilter stopped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Candidate {
    pub(crate) at: usize,
    /// Where the window lies, or `None` if this is a byte outside ASCII.
    pub(crate) window: Option<Range<usize>>,
}

impl Prefilter {
    fn new(factor: &Factor, finder: Finder, buckets: [Vec<ProbedWindow>; BUCKETS]) -> Self {
        let to_anchor = |ProbedWindow { window, anchor, .. }: &ProbedWindow| Reach {
            bytes: window[..*anchor]
                .iter()
                .fold(ByteSet::EMPTY, |bytes, &set| bytes | set),
            len: *anchor,
        };
        let lead = factor.lead.then(
            buckets
                .iter()
                .flatten()
                .map(to_anchor)
                .fold(Reach::default(), Reach::or),
        );
        let all = || buckets.iter().flatten();
        let can_be_beaten = |found: &ProbedWindow| {
            all().any(|other| !std::ptr::eq(other, found) && other.can_hide_behind(found))
        };
        let gives_spans = factor.exact && !all().any(can_be_beaten);
        Self {
            finder,
            buckets,
            lead,
            or_non_ascii: factor.or_non_ascii,
            is_exact: factor.exact,
            is_exact_for_ascii: factor.exact_for_ascii,
            ends_in_any_wide_character: false,
            gives_spans,
        }
    }

    /// A memmem prefilter for the literal bytes at `run` in the factor's only window. The bytes at
    /// `offsets` within that run are probed first.
    pub(crate) fn by_literal(
        factor: &Factor,
        run: Range<usize>,
        offsets: [usize; Literal::PROBES],
        sample: &Sample,
        simd: Simd,
    ) -> Self {
        let window = &factor.windows[0];
        let bytes: Vec<u8> = window[run.clone()]
            .iter()
            .filter_map(|set| set.single())
            .collect();
        let plain = memmem::FinderBuilder::new()
            .build_forward_with_ranker(sample, &bytes)
            .into_owned();
        let mut buckets: [Vec<ProbedWindow>; BUCKETS] = Default::default();
        buckets[0].push(ProbedWindow::new(window, run.start));
        Self::new(
            factor,
            Finder::Literal(Box::new(Literal::new(plain, offsets, simd))),
            buckets,
        )
    }

    /// A Teddy prefilter that probes each window at `offsets` from its anchor. Windows with the
    /// same sets at those offsets share a bucket.
    pub(crate) fn by_teddy(
        factor: &Factor,
        anchors: &[usize],
        offsets: &[usize],
        simd: Simd,
    ) -> Self {
        let mut windows: Vec<_> = (factor.windows.iter().zip(anchors))
            .map(|(window, &anchor)| {
                let probed = offsets
                    .iter()
                    .map(|offset| window.get(anchor + offset).copied().unwrap_or(ByteSet::ALL));
                (
                    probed.collect::<Vec<_>>(),
                    ProbedWindow::new(window, anchor),
                )
            })
            .collect();
        windows.sort_by(|a, b| a.0.cmp(&b.0));
        let alike: Vec<_> = windows.chunk_by(|a, b| a.0 == b.0).collect();
        let mut probes: Vec<_> = offsets
            .iter()
            .map(|&offset| (offset, [ByteSet::EMPTY; BUCKETS]))
            .collect();
        let mut buckets: [Vec<ProbedWindow>; BUCKETS] = Default::default();
        for (place, same_probes) in alike.iter().enumerate() {
            let bucket = place * BUCKETS / alike.len().max(BUCKETS);
            probes
                .iter_mut()
                .zip(&same_probes[0].0)
                .for_each(|(probe, &set)| probe.1[bucket] |= set);
            buckets[bucket].extend(same_probes.iter().map(|(_, probed)| probed.clone()));
        }
        Self::new(
            factor,
            Finder::Teddy(Teddy::new(&probes, factor.or_non_ascii, simd)),
            buckets,
        )
    }

    /// Records in the trace each [`CodePath`] that this prefilter uses.
    #[inline(always)]
    pub(crate) fn count_entry(&self, tuning: &Tuning) {
        if tuning.is_traced() {
            tuning.enter(CodePath::Prefilter);
            if matches!(self.finder, Finder::Literal(_)) {
                tuning.enter(CodePath::Memmem);
            }
            if self.is_exact || self.is_exact_for_ascii {
                tuning.enter(CodePath::ExactPrefilter);
            }
        }
    }

    /// The first candidate from `from` on. `misses` counts the positions that passed the finder but
    /// fit no window.
    #[inline(always)]
    pub(crate) fn find(&self, text: &[u8], from: usize, misses: &mut u32) -> Option<Candidate> {
        match &self.finder {
            Finder::Literal(finder) => {
                let only = &self.buckets[0][0];
                let mut at = from;
                loop {
                    at += finder.find(text.get(at..)?)?;
                    let window = if finder.bytes().len() == only.window.len() {
                        Some(at..at + only.window.len())
                    } else {
                        only.fit(text, from, at)
                    };
                    if window.is_some() {
                        return Some(Candidate { at, window });
                    }
                    *misses = misses.saturating_add(1);
                    at += 1;
                }
            }
            Finder::Teddy(teddy) => {
                let mut window = None;
                let at = teddy.find(text, from, &mut |at, buckets| {
                    if self.or_non_ascii && !text[at].is_ascii() {
                        return true;
                    }
                    window = set_bits(buckets.into()).find_map(|bucket| {
                        self.buckets[bucket]
                            .iter()
                            .find_map(|one| one.fit(text, from, at))
                    });
                    *misses = misses.saturating_add(window.is_none().into());
                    window.is_some()
                })?;
                Some(Candidate { at, window })
            }
        }
    }

    /// Whether the line of `candidate` is sure to match.
    #[inline(always)]
    pub(crate) fn decides_line(&self, text: &[u8], candidate: &Candidate) -> bool {
        let is_plain = |fit: &[u8]| match fit {
            [] | [.., b'\r'] => false,
            [front @ .., last] => {
                front.is_ascii() && (last.is_ascii() | self.ends_in_any_wide_character)
            }
        };
        candidate.window.clone().is_some_and(|window| {
            self.is_exact || self.is_exact_for_ascii && is_plain(&text[window])
        })
    }

    /// What can precede `at` in a match, given that no candidate does. `None` means anything in the
    /// pattern: a window may straddle `at` unseen, because it has a character outside ASCII.
    #[inline]
    pub(crate) fn lead_at(&self, text: &[u8], at: usize) -> Option<&Lead> {
        let is_clear = || {
            text[at..]
                .first_chunk::<MAX_WINDOW>()
                .map_or_else(|| text[at..].is_ascii(), |near| near.is_ascii())
        };
        (!self.or_non_ascii || is_clear()).then_some(&self.lead)
    }
}
