//! Which lines of a text match, and which rules match each.

use super::index_scan::Wanted;
use super::{RuleId, RuleSet, SetCache};
use crate::engine::nfa::PatternId;
use crate::util::Scope;
use crate::util::cp1252;
use crate::util::lines::{later_line_around, lines_around, without_ending};
use std::ops::ControlFlow::Continue;
use std::ops::Range;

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
        if self.can_reject {
            let mut found = std::mem::take(&mut cache.by_line);
            self.patterns_by_line(cache, text, &mut found);
            selected.extend(found.iter().map(|found| found.start));
            selected.dedup();
            cache.by_line = found;
            return;
        }
        self.for_indexed_lines(cache, text, Wanted::Any, |line, _| {
            selected.push(line.start)
        });
        if self.overlooks_wide_forms {
            selected.sort();
            selected.dedup();
        }
        let mut passes = usize::from(!selected.is_empty());
        for bundle in 0..self.bundles.len() {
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

    /// Fills `found` with each matching line and each pattern that matches it, in order.
    pub(crate) fn patterns_by_line(
        &self,
        cache: &mut SetCache,
        text: &[u8],
        found: &mut Vec<LineMatch>,
    ) {
        found.clear();
        self.for_indexed_lines(cache, text, Wanted::All, |line, rule| {
            self.patterns_like(rule)
                .for_each(|pattern| found.push(LineMatch::new(&line, pattern)));
        });
        // This leaves the sort below one run to merge, in place of one for each line.
        sort_within_lines(found);
        let mut selected = std::mem::take(&mut cache.selected);
        for (number, bundle) in self.bundles.iter().enumerate() {
            selected.clear();
            self.select_in_bundle(cache, number, text, &mut selected);
            for line in lines_around(text, &selected) {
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
                        _ = self.which_in_bundle(cache, number, content, 0, |rule| {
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
        }
        cache.selected = selected;
        // The matches form sorted runs, one for the index and one for each bundle.
        found.sort_by_key(LineMatch::rank);
        found.dedup_by_key(|found| found.rank());
        if self.can_reject {
            self.confirm_lines(cache, text, found);
        }
    }

    fn select_in_bundle(
        &self,
        cache: &mut SetCache,
        bundle: usize,
        text: &[u8],
        selected: &mut Vec<usize>,
    ) {
        let matcher = self.bundle_matcher(&self.bundles[bundle]);
        self.count_bundle_entry();
        matcher.select_lines(cache.bundle(bundle, matcher), text, selected);
    }

    /// Calls `on_match` with each line that indexed rules match, and each of those rules.
    fn for_indexed_lines(
        &self,
        cache: &mut SetCache,
        text: &[u8],
        wanted: Wanted,
        mut on_match: impl FnMut(Range<usize>, RuleId),
    ) {
        let mut start = 0;
        loop {
            let may_transcode = self.transcodes && !self.indexed.is_empty();
            let invalid_at = may_transcode
                .then(|| cp1252::first_invalid_byte(&text[start..]))
                .flatten();
            let to_transcode =
                invalid_at.map(|invalid_at| later_line_around(text, start, start + invalid_at));
            let end = to_transcode.as_ref().map_or(text.len(), |line| line.start);
            _ = self.scan_index(cache, &text[start..end], 0, Scope::Lines, wanted, |hit| {
                on_match(start + hit.region.start..start + hit.region.end, hit.rule);
                Continue(())
            });
            let Some(line) = to_transcode else { return };
            cp1252::with_utf8(
                self.transcodes,
                without_ending(&text[line.clone()]),
                |content, _| {
                    _ = self.scan_index(cache, content, 0, Scope::Haystack, wanted, |hit| {
                        on_match(line.clone(), hit.rule);
                        Continue(())
                    });
                },
            );
            start = line.end;
        }
    }
}
