//! Selecting with patterns that can match across lines.
//!
//! With records, each record is a haystack. Otherwise the whole log is one, and a unit is a *block*: the
//! lines that a match touches, with those of any match that shares one of them.

use super::Detail;
use super::query::{Query, Sense};
use super::select::{Selection, other_lines, records};
use crate::scan::Scanner;
use crate::scan::units::{Framing, Units};
use crate::util::lines::{later_line_around, line_end, without_ending};
use std::ops::Range;

/// The framing in which all of a log is one unit.
#[derive(Debug)]
pub(super) struct WholeLog;

impl Framing for WholeLog {
    fn next_start(&self, _: &[u8], _: usize, _: bool) -> Option<usize> {
        None
    }

    fn last_start(&self, _: &[u8], _: Range<usize>, _: bool) -> Option<usize> {
        None
    }

    fn is_unfinished(&self, _: &[u8]) -> bool {
        true
    }
}

impl Query {
    /// The parts of `text` that the spanning patterns are applied to.
    pub(super) fn haystacks(&self, text: &[u8]) -> Vec<Range<usize>> {
        let Some(start) = &self.record_start else {
            return std::iter::once(0..text.len()).collect();
        };
        let records = records(
            text,
            &Units::ENDLESS_LINES.record_starts(start, text, 0..text.len()),
        );
        let content =
            |record: Range<usize>| record.start..record.start + without_ending(&text[record]).len();
        records.into_iter().map(content).collect()
    }

    /// As [`select_by_patterns`](Self::select_by_patterns), for the `spanning` form of the main patterns.
    pub(super) fn select_spanning(
        &self,
        spanning: &Scanner,
        text: &[u8],
        units: Units<'_>,
        detail: Detail,
    ) -> Selection {
        let with_rules = (detail.rules || detail.fields) && self.sense == Sense::Required;
        let mut selection = Selection::default();
        // The start of each match, and its rule.
        let mut matches = Vec::new();
        if let Some(start) = units.record_start {
            let mut searcher = spanning.searcher();
            selection.units = records(text, &units.record_starts(start, text, 0..text.len()));
            selection.retain(|record| {
                searcher.is_match(without_ending(&text[record.clone()]))
                    == (self.sense == Sense::Required)
            });
        } else {
            selection.units = blocks(spanning, text, &mut matches);
            if self.sense == Sense::Forbidden {
                selection.units = other_lines(text, &selection.units);
                matches.clear();
            }
        }
        self.apply_conditions(&mut selection, text);
        if with_rules {
            self.assign_spanning_rules(spanning, text, &matches, detail, &mut selection);
        }
        selection.match_starts = matches.into_iter().map(|(start, _)| start).collect();
        selection
    }

    /// Gives each unit the rules of the `matches` that start in it, and all that match it by itself.
    fn assign_spanning_rules(
        &self,
        spanning: &Scanner,
        text: &[u8],
        mut matches: &[(usize, usize)],
        detail: Detail,
        selection: &mut Selection,
    ) {
        let names = self.field_names();
        let mut searcher = spanning.searcher();
        for unit in &selection.units {
            let haystack = match self.record_start {
                Some(_) => without_ending(&text[unit.clone()]),
                None => &text[unit.clone()],
            };
            let count =
                matches.partition_point(|&(start, _)| start < unit.end || unit.end == text.len());
            let own = matches.split_off(..count).unwrap_or_default().iter();
            let mut rules: Vec<_> = own
                .filter(|(start, _)| *start >= unit.start)
                .map(|&(_, rule)| rule)
                .collect();
            searcher.matching_patterns(haystack, |rule| rules.push(rule));
            rules.sort_unstable();
            rules.dedup();
            if detail.fields {
                names.add_row(
                    &mut searcher,
                    rules.iter().copied(),
                    haystack,
                    &mut selection.fields,
                );
            }
            selection.rules.append(&mut rules);
            selection.rule_ends.push(selection.rules.len());
        }
    }
}

/// The blocks of `text`. The start of each match is added to `matches`, with its rule.
fn blocks(spanning: &Scanner, text: &[u8], matches: &mut Vec<(usize, usize)>) -> Vec<Range<usize>> {
    let mut blocks = Vec::<Range<usize>>::new();
    spanning
        .searcher()
        .matches_across_lines(text, |span, rule| {
            // No line starts after the last line end.
            if span.start == text.len() && text.last().is_none_or(|&last| last == b'\n') {
                return;
            }
            matches.push((span.start, rule.index()));
            let first = span.start.min(text.len() - 1);
            let last = span.end.saturating_sub(1).max(first);
            let done = blocks.last().map_or(0, |block| block.end);
            match blocks.last_mut() {
                Some(_) if last < done => {}
                Some(block) if first < done => block.end = line_end(text, last),
                _ => blocks.push(later_line_around(text, done, first).start..line_end(text, last)),
            }
        });
    blocks
}
