//! Which lines of a text match, and which rules match each.

use super::index_scan::{Hit, Wanted};
use super::{RuleId, RuleSet, SetCache};
use crate::engine::nfa::PatternId;
use crate::meta::Engine;
use crate::util::Scope;
use crate::util::cp1252;
use crate::util::lines::{later_line_around, line_end, lines_around, without_ending};
use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::Range;

/// The most matches of patterns in lines that are held at once, unless they are those of one line.
const MAX_LINE_MATCHES: usize = 1 << 19;

/// A pattern that matches a line.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LineMatch {
    pub(crate) start: usize,
    /// The position after the line's ending.
    pub(crate) end: usize,
    pub(crate) pattern: PatternId,
}

impl LineMatch {
    #[inline]
    fn new(line: &Range<usize>, pattern: PatternId) -> Self {
        Self {
            start: line.start,
            end: line.end,
            pattern,
        }
    }

    #[inline]
    fn rank(&self) -> u128 {
        (self.start as u128) << u64::BITS | self.pattern.index() as u128
    }
}

/// Sorts the matches of each line by pattern. Most are already in order.
fn sort_within_lines(mut rest: &mut [LineMatch]) {
    while let Some(place) = rest
        .windows(2)
        .position(|pair| pair[0].rank() > pair[1].rank())
    {
        let start = rest[place].start;
        let first = rest[..place]
            .iter()
            .rposition(|other| other.start != start)
            .map_or(0, |before| before + 1);
        let len = rest[first..]
            .iter()
            .take_while(|other| other.start == start)
            .count();
        let (line, later) = rest[first..].split_at_mut(len);
        line.sort_unstable_by_key(|found| found.pattern);
        rest = later;
    }
}

impl RuleSet {
    /// Fills `selected` with one position within each matching line of `text`, in order.
    pub(crate) fn select_lines(
        &self,
        cache: &mut SetCache,
        text: &[u8],
        selected: &mut Vec<usize>,
    ) {
        selected.clear();
        if self.confirms_lines() {
            self.for_line_matches(cache, text, |found| {
                let lines = found.chunk_by(|one, next| one.start == next.start);
                selected.extend(lines.map(|line| line[0].start));
            });
            return;
        }
        let finds_before = cache.lookup_meter.finds;
        if self.has_lookups() && self.select_if_dense(cache, text, selected) {
            return;
        }
        self.for_indexed_lines(cache, text, Wanted::Any, |line, _| {
            selected.push(line.start)
        });
        cache.lookup_meter.record(text.len(), finds_before);
        if !selected.is_sorted_by(|earlier, later| earlier < later) {
            selected.sort();
            selected.dedup();
        }
        let mut passes = usize::from(!selected.is_empty());
        for (bundle, _) in self.bundles_for(text.len()) {
            let before = selected.len();
            self.select_in_bundle(cache, bundle, text, selected);
            passes += usize::from(selected.len() > before);
            if passes > 1 && selected.len() > before {
                selected.sort();
                selected.dedup_by(|later, earlier| {
                    memchr::memchr(b'\n', &text[*earlier..*later]).is_none()
                });
            }
        }
    }

    /// Whether the index or a bundle can select a line that still has to be confirmed.
    fn confirms_lines(&self) -> bool {
        self.can_reject && (self.bundles.len() != 1 || self.has_lookups() || !self.is_exact(0))
    }

    /// Whether the lines of the bundle are selected by its rules themselves, and not by their screens.
    /// A lone rule that needs confirming is run by its own matcher, so its lines need no second check.
    /// An engine that was asked for takes all rules at once.
    fn is_exact(&self, bundle: usize) -> bool {
        match self.bundle(bundle).members[..] {
            [only] => self.needs_confirming(only),
            _ => self.can_reject && self.config.options.engine != Engine::Auto,
        }
    }

    /// Calls `on_matches` with each matching line and each pattern that matches it, in order. Each
    /// call has all that there is for some lines.
    pub(crate) fn for_line_matches(
        &self,
        cache: &mut SetCache,
        text: &[u8],
        mut on_matches: impl FnMut(&[LineMatch]),
    ) {
        const SHRINKING: usize = 8;

        let mut found = std::mem::take(&mut cache.by_line);
        let mut start = 0;
        while start < text.len() {
            let len = cache.piece_len.unwrap_or(text.len());
            let end = line_end(text, text.len().min(start + len));
            let piece = &text[start..end];
            let is_one_line = line_end(piece, 0) == piece.len();
            let most = if is_one_line {
                usize::MAX
            } else {
                MAX_LINE_MATCHES
            };
            if self
                .patterns_by_line(cache, piece, most, &mut found)
                .is_break()
            {
                cache.piece_len = Some(len.min(piece.len()) / SHRINKING);
                continue;
            }
            if found.len() < MAX_LINE_MATCHES / SHRINKING {
                cache.piece_len = cache.piece_len.map(|len| 2 * len.min(piece.len()) + 1);
            }
            for one in found.iter_mut().filter(|_| start > 0) {
                one.start += start;
                one.end += start;
            }
            on_matches(&found);
            start = end;
        }
        cache.by_line = found;
    }

    /// Fills `found` with each matching line and each pattern that matches it, in order. Breaks if
    /// that takes room for more than about `most`.
    pub(super) fn patterns_by_line(
        &self,
        cache: &mut SetCache,
        text: &[u8],
        most: usize,
        found: &mut Vec<LineMatch>,
    ) -> ControlFlow<()> {
        found.clear();
        self.for_indexed_lines(cache, text, Wanted::All, |line, rule| {
            if found.len() <= most {
                self.patterns_like(rule)
                    .for_each(|pattern| found.push(LineMatch::new(&line, pattern)));
            }
        });
        if found.len() > most {
            return Break(());
        }
        self.confirm_lines(cache, text, 0, found);
        // This leaves the sort below one run to merge, in place of one for each line.
        sort_within_lines(found);
        let mut selected = std::mem::take(&mut cache.selected);
        for (number, bundle) in self.bundles_for(text.len()) {
            selected.clear();
            self.select_in_bundle(cache, number, text, &mut selected);
            let known = found.len();
            for line in lines_around(text, &selected) {
                if found.len() > most {
                    return Break(());
                }
                if let [only] = bundle.members[..] {
                    found.extend(
                        self.patterns_like(only)
                            .map(|pattern| LineMatch::new(&line, pattern)),
                    );
                    continue;
                }
                let first = found.len();
                cp1252::with_utf8(
                    self.transcodes,
                    without_ending(&text[line.clone()]),
                    |content, _| {
                        _ = self.which_in_bundle(cache, number, content, |rule| {
                            if found[first..]
                                .iter()
                                .all(|earlier| earlier.pattern != self.pattern_of(rule))
                            {
                                found.extend(
                                    self.patterns_like(rule)
                                        .map(|pattern| LineMatch::new(&line, pattern)),
                                );
                            }
                            Continue(())
                        });
                    },
                );
            }
            if bundle.members.len() > 1 {
                self.confirm_lines(cache, text, known, found);
            }
        }
        cache.selected = selected;
        // The matches form sorted runs, one for the index and one for each bundle.
        found.sort_by_key(LineMatch::rank);
        found.dedup_by_key(|found| found.rank());
        Continue(())
    }

    fn select_in_bundle(
        &self,
        cache: &mut SetCache,
        bundle: usize,
        text: &[u8],
        selected: &mut Vec<usize>,
    ) {
        self.count_bundle_entry();
        let (matcher, own) = match self.bundle(bundle).members[..] {
            _ if !self.is_exact(bundle) => {
                let matcher = self.bundle_matcher(self.bundle(bundle));
                (matcher, cache.bundle(bundle, matcher))
            }
            [only] if self.config.options.engine == Engine::Auto => (
                self.span_matcher(only),
                cache.span_matcher(only, self.span_matcher(only)),
            ),
            _ => (self.union(), cache.union(self.union())),
        };
        matcher.select_lines(own, text, selected);
        let slow_cost = own.take_slow_cost();
        cache.count_slow_cost(slow_cost);
    }

    /// Calls `on_match` with each line and each rule that matches it, but for those of the
    /// [bundles for](Self::bundles_for) `text`.
    fn for_indexed_lines(
        &self,
        cache: &mut SetCache,
        text: &[u8],
        wanted: Wanted,
        mut on_match: impl FnMut(Range<usize>, RuleId),
    ) {
        let bit_parallel = self.in_place_of_bundles(text.len());
        let mut scan = |text: &[u8], scope, on_hit: &mut dyn FnMut(Hit)| {
            let on_hit = &mut |hit: Hit| {
                let decides_all = wanted == Wanted::Any && hit.region.len() == text.len();
                on_hit(hit);
                if decides_all { Break(()) } else { Continue(()) }
            };
            let flow = self.scan_index(cache, text, 0, scope, wanted, &mut *on_hit);
            if let Some(own) = bit_parallel.filter(|_| flow.is_continue()) {
                _ = self.scan_bit_parallel(&own.nfas, cache, text, 0, scope, on_hit);
            }
        };
        let mut start = 0;
        loop {
            let may_transcode = self.transcodes && self.has_lookups();
            let invalid_at = may_transcode
                .then(|| cp1252::first_invalid_byte(&text[start..]))
                .flatten();
            let to_transcode =
                invalid_at.map(|invalid_at| later_line_around(text, start, start + invalid_at));
            let end = to_transcode.as_ref().map_or(text.len(), |line| line.start);
            scan(&text[start..end], Scope::Lines, &mut |hit| {
                on_match(start + hit.region.start..start + hit.region.end, hit.rule);
            });
            let Some(line) = to_transcode else { return };
            cp1252::with_utf8(
                self.transcodes,
                without_ending(&text[line.clone()]),
                |content, _| {
                    scan(content, Scope::Haystack, &mut |hit| {
                        on_match(line.clone(), hit.rule);
                    });
                },
            );
            start = line.end;
        }
    }
}
