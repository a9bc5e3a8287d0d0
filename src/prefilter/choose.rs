//! Choosing a prefilter: which factor, and which of its bytes to probe.
//!
//! Factors are ranked by the shares of their bytes in the sample. The best few are then tried on
//! the sample itself, with more and more probes, since only that shows which bytes go together.

use super::{Finder, Prefilter};
use crate::analysis::factors::{Extractor, Factor, View, Window, pieces};
use crate::analysis::reach::{Reach, has_all_wide};
use crate::analysis::sample::{Sample, together};
use crate::simd::{BUCKETS, Literal, MAX_PROBES, Simd};
use crate::tuning::{CodePath, Tuning, cost};
use crate::util::Scope;
use crate::util::byte_set::ByteSet;
use regex_syntax::hir::{Class, Hir, HirKind};

/// With more windows than this, each Teddy bucket lets nearly everything through.
const MAX_WINDOWS: usize = 64;
const TYPICAL_LINE: f32 = 120.0;
const FACTORS_TRIED: usize = 3;
/// A literal of this length is about as selective as its whole window.
const LONG_LITERAL: usize = 4;
/// How many positions of the sample guide the choice of offsets.
const WITNESSES: usize = 256;
/// Those positions are drawn from about this many that pass the first probe. Each further probe
/// leaves fewer.
const MAX_PASSING: usize = 2048;
/// A prefilter whose candidates are expected to cost more than this per byte cannot beat the DFA.
const HOPELESS: f32 = 2.0 * cost::DFA_BYTE;

/// Whether any line of ASCII that fits `window` also fits `row`, and the other way round.
fn agree_on_ascii(window: &Window, row: &Window) -> bool {
    let in_line = |set: &ByteSet| set.without(ByteSet::NON_ASCII | ByteSet::one(b'\n'));
    window.iter().map(in_line).eq(row.iter().map(in_line))
}

/// Whether the last piece of `hir` is a class that has every character outside ASCII.
fn ends_in_any_wide_character(hir: &Hir) -> bool {
    let last = pieces(hir).last().map(|piece| piece.kind());
    matches!(last, Some(HirKind::Class(Class::Unicode(class))) if has_all_wide(class))
}

/// Whether `hir` has a literal or a class that no ASCII matches.
fn names_non_ascii(hir: &Hir) -> bool {
    match hir.kind() {
        HirKind::Literal(literal) => !literal.0.is_ascii(),
        HirKind::Class(class) => ByteSet::of_class(class)
            .without(ByteSet::NON_ASCII)
            .is_empty(),
        kind => kind.subs().iter().any(names_non_ascii),
    }
}

pub(crate) struct Chooser<'a> {
    pub(crate) sample: &'a Sample,
    pub(crate) scope: Scope,
    /// That of whole matches.
    pub(crate) reach: Reach,
    /// Going back from a candidate is charged for at most this many bytes.
    pub(crate) max_back: usize,
    pub(crate) simd: Simd,
    pub(crate) tuning: Tuning,
}

impl Chooser<'_> {
    /// The cheapest prefilter for `patterns` in `full` view or in ASCII, with its cost for each
    /// byte.
    pub(crate) fn choose(&self, patterns: &[Hir], full: View) -> Option<(Prefilter, f32)> {
        let mut factors: Vec<(f32, Factor)> = Vec::new();
        let ascii_row = self.ascii_row(patterns);
        // A pattern that names characters outside ASCII is probably meant for a text that is full of them. A
        // prefilter for the ASCII view would stop at each.
        let expects_non_ascii = self.sample.text.is_empty() && patterns.iter().any(names_non_ascii);
        let views = [View::Ascii, full];
        for &view in &views[usize::from(expects_non_ascii)..] {
            for max_windows in [1, BUCKETS, MAX_WINDOWS] {
                if factors.iter().any(|(_, factor)| {
                    factor.exact && !factor.or_non_ascii && factor.windows.len() == 1
                }) {
                    break;
                }
                let extractor = Extractor {
                    scope: self.scope,
                    view,
                    max_windows,
                    enters_runs: false,
                };
                for mut factor in extractor.of_any(patterns, &|factor| self.estimate(factor)) {
                    factor.exact &= self.tuning.allows(CodePath::ExactPrefilter);
                    // The windows of an exact factor are the matches, so it keeps them all.
                    if !factor.exact {
                        factor.drop_extensions();
                    }
                    factor.exact_for_ascii = ascii_row.as_ref().is_some_and(|row| {
                        factor
                            .windows
                            .iter()
                            .all(|window| agree_on_ascii(window, row))
                    });
                    if factors.iter().all(|(_, known)| {
                        (&known.windows, known.before, known.or_non_ascii)
                            != (&factor.windows, factor.before, factor.or_non_ascii)
                    }) {
                        factors.push((self.estimate(&factor), factor));
                    }
                }
            }
            if factors.iter().all(|(_, factor)| !factor.or_non_ascii) {
                break;
            }
        }
        factors.sort_by(|a, b| a.0.total_cmp(&b.0));
        factors.truncate(if self.sample.text.is_empty() {
            1
        } else {
            FACTORS_TRIED
        });
        let (mut best, cost) = factors
            .iter()
            .filter_map(|(_, factor)| self.best_prefilter(factor))
            .min_by(|a, b| a.1.total_cmp(&b.1))?;
        best.ends_in_any_wide_character = best.is_exact_for_ascii
            && full == View::Cp1252Bytes
            && patterns.iter().all(ends_in_any_wide_character);
        Some((best, cost))
    }

    /// For lines and a pattern such as `key="[^"]`, which is one row of characters: the ASCII
    /// members of each.
    fn ascii_row(&self, patterns: &[Hir]) -> Option<Window> {
        let applies = self.scope == Scope::Lines && self.tuning.allows(CodePath::ExactPrefilter);
        let ([pattern], true) = (patterns, applies) else {
            return None;
        };
        let mut row = Window::new();
        for piece in pieces(pattern) {
            match piece.kind() {
                HirKind::Literal(literal) => {
                    row.extend(literal.0.iter().copied().map(ByteSet::one))
                }
                HirKind::Class(class) => row.push(ByteSet::of_class(class)),
                _ => return None,
            }
        }
        Some(row)
    }

    /// The cost of a candidate, beyond finding it.
    fn verifying(&self, factor: &Factor) -> f32 {
        /// Without a barrier in the sample, one is taken to come this far back.
        const FAR: usize = 1_000_000;

        self.verifying_after(factor, FAR)
    }

    /// The same, for a candidate that comes so many bytes after the one before.
    fn verifying_after(&self, factor: &Factor, bytes: usize) -> f32 {
        // The search goes back to a byte that cannot come before the window.
        let longest = if self.scope == Scope::Lines {
            TYPICAL_LINE / 2.0
        } else {
            bytes as f32
        };
        let distances = factor
            .lead
            .reaches()
            .map(|reach| self.sample.distance_back(reach));
        let back = distances
            .sum::<f32>()
            .min(longest.min(self.max_back as f32));
        match self.scope {
            _ if factor.exact || factor.exact_for_ascii => 0.0,
            Scope::Lines => cost::CANDIDATE + cost::VERIFY + back * cost::DFA_BYTE,
            // Most of the DFA's work on a true match has to be done on any route.
            Scope::Haystack => cost::CANDIDATE + back * cost::DFA_BYTE,
        }
    }

    /// The cost of a stop at a byte outside ASCII, which may lie anywhere in a match.
    fn non_ascii_stop(&self) -> f32 {
        let line_len = self.sample.distance_between(ByteSet::one(b'\n'));
        let back = self.sample.distance_back(&self.reach);
        match self.scope {
            Scope::Lines => cost::NON_ASCII_LINE.max(line_len * cost::INTERLEAVED_DFA_BYTE),
            Scope::Haystack => cost::CANDIDATE + back.min(self.max_back as f32) * cost::DFA_BYTE,
        }
    }

    /// A rough cost per byte for `factor`, from the frequencies of its bytes alone.
    fn estimate(&self, factor: &Factor) -> f32 {
        let chance = |window: &Window| self.sample.chance(window.iter().copied());
        // The added term is a floor: a window that someone searches for is likely to occur, however
        // long it is.
        let rate: f32 = factor
            .windows
            .iter()
            .map(|window| chance(window) + 0.001 / (window.len() + 1) as f32)
            .sum::<f32>();
        let probes = 2 + factor.windows.len().max(1).ilog2() as usize / 2;
        let foreign = if factor.or_non_ascii {
            self.sample.share(ByteSet::NON_ASCII) * cost::CANDIDATE
        } else {
            0.0
        };
        cost::teddy(probes, self.simd)
            + rate / (factor.windows.len().max(1) as f32).sqrt()
                * (cost::PASS + self.verifying(factor))
            + foreign
    }

    fn best_prefilter(&self, factor: &Factor) -> Option<(Prefilter, f32)> {
        let mut best = self
            .literal_prefilter(factor)
            .filter(|_| self.tuning.allows(CodePath::Memmem));
        // Without a sample the haystack is short, and there memmem starts up more quickly than
        // Teddy.
        let has_long_literal = |(prefilter, _): &(Prefilter, f32)| match &prefilter.finder {
            Finder::Literal(literal) => {
                literal.bytes().len() >= LONG_LITERAL.min(factor.windows[0].len())
            }
            Finder::Teddy(_) => false,
        };
        if self.sample.text.is_empty() && best.as_ref().is_some_and(has_long_literal) {
            return best;
        }
        let longest = factor.windows.iter().map(Vec::len).max().unwrap_or(1);
        let shares: Vec<Vec<f32>> = factor
            .windows
            .iter()
            .map(|window| window.iter().map(|&set| self.sample.share(set)).collect())
            .collect();
        let ranked = if let [only] = &factor.windows[..] {
            self.rank_offsets(only, &shares[0], MAX_PROBES)
        } else {
            Vec::new()
        };
        for probes in 1..=longest.min(MAX_PROBES) {
            let scan = cost::teddy(probes, self.simd);
            if best.as_ref().is_some_and(|best| best.1 <= scan) {
                break;
            }
            for (anchors, offsets) in Self::placements(&shares, &ranked, probes) {
                let probed = |(shares, anchor): (&Vec<f32>, &usize)| {
                    together(
                        offsets
                            .iter()
                            .filter_map(|offset| shares.get(anchor + offset).copied()),
                    )
                };
                let passes: f32 = shares.iter().zip(&anchors).map(probed).sum();
                if passes * cost::PASS > HOPELESS && probes < longest.min(MAX_PROBES) {
                    continue;
                }
                let prefilter = Prefilter::by_teddy(factor, &anchors, &offsets, self.simd);
                let stops = self.trial(&prefilter, factor, passes);
                if best.as_ref().is_none_or(|best| scan + stops < best.1) {
                    best = Some((prefilter, scan + stops));
                }
                if stops < scan {
                    break;
                }
            }
        }
        best
    }

    /// The ways to place so many `probes`: an anchor in each window, and the offsets from it. The
    /// windows have these `shares`, and a single one has `ranked` offsets.
    fn placements(
        shares: &[Vec<f32>],
        ranked: &[usize],
        probes: usize,
    ) -> Vec<(Vec<usize>, Vec<usize>)> {
        if let Some(chosen) = ranked.get(..probes) {
            let mut chosen = chosen.to_vec();
            chosen.sort_unstable();
            let offsets = chosen.iter().map(|offset| offset - chosen[0]);
            return vec![(vec![chosen[0]], offsets.collect())];
        }
        let at_distance = |step: usize| {
            let anchors = shares
                .iter()
                .map(|own| Self::rarest_stretch(own, probes, step));
            (
                anchors.collect(),
                (0..probes).map(|probe| probe * step).collect(),
            )
        };
        // Probes that lie far apart pass fewer short runs of a class.
        let shortest = shares.iter().map(Vec::len).min().unwrap_or(0);
        let widest = shortest.saturating_sub(1) / (probes - 1).max(1);
        let spread = Some(widest).filter(|&step| step > 1 && probes > 1);
        std::iter::once(1).chain(spread).map(at_distance).collect()
    }

    fn literal_prefilter(&self, factor: &Factor) -> Option<(Prefilter, f32)> {
        let ([window], false) = (&factor.windows[..], factor.or_non_ascii) else {
            return None;
        };
        let runs = window
            .chunk_by(|a, b| a.len() == 1 && b.len() == 1)
            .scan(0, |end, run| {
                *end += run.len();
                Some((run[0].len() == 1).then(|| *end - run.len()..*end))
            });
        let run = runs.flatten().max_by_key(|run| run.len())?;
        let run = run.start..run.end.min(run.start + Literal::MAX_LEN);
        let shares: Vec<_> = window[run.clone()]
            .iter()
            .map(|&set| self.sample.share(set))
            .collect();
        let mut ranked = self.rank_offsets(&window[run.clone()], &shares, Literal::PROBES);
        if self.two_probes_suffice(&window[run.clone()], &shares, &ranked) {
            ranked.truncate(2);
        }
        let passes = together(ranked.iter().map(|&offset| shares[offset]));
        let offsets = std::array::from_fn(|probe| ranked[probe % ranked.len()]);
        let prefilter = Prefilter::by_literal(factor, run, offsets, self.sample, self.simd);
        let cost = cost::LITERAL
            + (passes * cost::PASS + self.trial(&prefilter, factor, 0.0))
                * if factor.exact {
                    cost::LITERAL_STOP
                } else {
                    1.0
                };
        Some((prefilter, cost))
    }

    /// Whether, in the sample, a third probe for the `literal` would cost more than the stops that it saves.
    fn two_probes_suffice(&self, literal: &[ByteSet], shares: &[f32], ranked: &[usize]) -> bool {
        let text = &self.sample.text;
        let &[first, second, third] = ranked else {
            return false;
        };
        let worth = cost::LITERAL_PROBE / cost::PASS;
        let is_promising = !text.is_empty()
            && together([shares[first], shares[second]]) < worth
            && self.tuning.allows(CodePath::TwoProbes);
        let Some(byte) = literal[first].single().filter(|_| is_promising) else {
            return false;
        };
        let starts = memchr::memchr_iter(byte, text).filter_map(|at| at.checked_sub(first));
        let saved = starts.filter(|start| {
            let fits = |offset: usize| {
                text.get(start + offset)
                    .is_some_and(|&own| literal[offset].contains(own))
            };
            fits(second) && !fits(third)
        });
        let suffice = (saved.count() as f32) < worth * text.len() as f32;
        if suffice {
            self.tuning.enter(CodePath::TwoProbes);
        }
        suffice
    }

    /// The first of the `count` sets, `step` apart, that are rarest together.
    fn rarest_stretch(shares: &[f32], count: usize, step: usize) -> usize {
        let chances = shares
            .windows((count - 1) * step + 1)
            .map(|stretch| together(stretch.iter().copied().step_by(step)));
        chances
            .enumerate()
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(0, |(start, _)| start)
    }

    /// Up to `most` offsets into `window`, chosen greedily: each rules out the most positions of
    /// the sample that passed the earlier ones.
    fn rank_offsets(&self, window: &[ByteSet], shares: &[f32], most: usize) -> Vec<usize> {
        let text = &self.sample.text;
        let mut ranked = Vec::new();
        let mut passing = Vec::<usize>::new();
        let witnesses = |ranked: &[usize]| -> Vec<usize> {
            // If the first probe is a common byte, a subset of its positions is enough.
            let step = (shares[ranked[0]] * text.len() as f32) as usize / MAX_PASSING + 1;
            let end = (text.len() + 1).saturating_sub(window.len());
            if let (Some(byte), 1) = (window[ranked[0]].single(), step) {
                let probed = text.get(ranked[0]..ranked[0] + end).unwrap_or_default();
                return memchr::memchr_iter(byte, probed).collect();
            }
            let starts = (0..end).step_by(step);
            starts
                .filter(|start| {
                    ranked
                        .iter()
                        .all(|&offset| window[offset].contains(text[start + offset]))
                })
                .collect()
        };
        while ranked.len() < window.len().min(most) {
            let some = passing
                .iter()
                .step_by(passing.len().div_ceil(WITNESSES).max(1));
            let score = |offset: usize| {
                let passed = some
                    .clone()
                    .filter(|&&start| window[offset].contains(text[start + offset]))
                    .count();
                // Adjacent bytes tend to come together, also where the sample does not show it.
                let crowded = ranked
                    .iter()
                    .any(|known: &usize| known.abs_diff(offset) == 1);
                passed as f32 + shares[offset] * if crowded { 2.0 } else { 1.0 }
            };
            let free = (0..window.len()).filter(|offset| !ranked.contains(offset));
            let Some((_, best)) = free
                .map(|offset| (score(offset), offset))
                .min_by(|a, b| a.0.total_cmp(&b.0))
            else {
                break;
            };
            ranked.push(best);
            if ranked.len() == 1 {
                passing = witnesses(&ranked);
            }
            passing.retain(|start| window[best].contains(text[start + best]));
        }
        ranked
    }

    /// Runs `prefilter` on the sample, and returns what its candidates cost per byte. `passes` is
    /// the expected number of positions per byte that pass its probes.
    fn trial(&self, prefilter: &Prefilter, factor: &Factor, passes: f32) -> f32 {
        let text = &self.sample.text;
        if text.is_empty() {
            return passes * cost::PASS
                + (self.estimate(factor) - cost::teddy(2, self.simd))
                    .clamp(0.0, cost::DFA_BYTE / 2.0);
        }
        // If the prefilter is expected to stop nearly everywhere, an eighth of the sample will show
        // it.
        let text = if passes * cost::PASS > HOPELESS {
            &text[..text.len().div_ceil(8)]
        } else {
            text
        };
        let mut at = 0;
        let mut misses = 0;
        let mut spent = 0.0;
        let non_ascii_stop = if factor.or_non_ascii {
            self.non_ascii_stop()
        } else {
            0.0
        };
        while let Some(candidate) = prefilter.find(text, at, &mut misses) {
            let distance = candidate.at - at;
            at = candidate
                .window
                .as_ref()
                .map_or(candidate.at + 1, |window| window.end);
            let settles_line = factor.exact || factor.exact_for_ascii || candidate.window.is_none();
            spent += match candidate.window {
                Some(_) => cost::PASS + self.verifying_after(factor, distance),
                None => non_ascii_stop.min(cost::NON_ASCII_LINE + distance as f32 * cost::DFA_BYTE),
            };
            if self.scope == Scope::Lines && settles_line {
                at = memchr::memchr(b'\n', &text[at..]).map_or(text.len(), |end| at + end);
            }
            if spent > cost::DFA_BYTE * text.len() as f32 {
                return spent / at as f32;
            }
        }
        // The sample is small, so part of the estimate is added to what was measured.
        let unseen = self.verifying(factor) + non_ascii_stop;
        let expected = passes * cost::PASS / 2.0
            + (unseen / (8 * text.len()) as f32).min(cost::DFA_BYTE / 2.0);
        (spent + misses as f32 * cost::VAIN_PASS) / text.len() as f32 + expected
    }
}
