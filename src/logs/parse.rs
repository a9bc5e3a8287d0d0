//! The usual job of one pattern and its fields: many lines are parsed in lockstep.
//!
//! While most lines match, it would be a waste to select them first.

use super::select::{Ends, Selection};
use super::{Detail, Query};
use crate::backtrack::LANES;
use crate::plan::lines::{all_lines, without_ending};
use crate::scan::Searcher;
use crate::scan::units::Units;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

/// A line that fails costs as much as selecting several.
fn are_most(matching: usize, all: usize) -> bool {
    4 * matching >= 3 * all
}

impl Query {
    /// The selected lines of `text`, with the fields of the only rule.
    pub(super) fn parse_lines(&self, text: &[u8], units: Units<'_>) -> Selection {
        let (mut selection, mut done) = (Selection::default(), 0);
        if self.conditions.is_empty() && self.mostly_matches.load(Relaxed) {
            let (lines, mut searcher) = (all_lines(text), self.scanner.searcher());
            selection.reserve(lines.len(), self.field_names().most(0));
            for batch in lines.chunks(LANES) {
                let before = selection.units.len();
                self.parse_batch(&mut searcher, text, batch, &mut selection);
                done = batch[batch.len() - 1].end;
                if !are_most(selection.units.len() - before, batch.len()) {
                    break;
                }
            }
        }
        if done < text.len() {
            let mut lines = self.select(&text[done..], units, Detail::default()).units;
            let selected_bytes = lines.iter().map(Range::len).sum();
            self.mostly_matches.store(are_most(selected_bytes, text.len() - done), Relaxed);
            for line in &mut lines {
                *line = done + line.start..done + line.end;
            }
            let mut searcher = self.scanner.searcher();
            selection.reserve(lines.len(), self.field_names().most(0));
            for batch in lines.chunks(LANES) {
                self.parse_batch(&mut searcher, text, batch, &mut selection);
            }
        }
        selection
    }

    /// Adds those of `lines` that match. They have their endings, and are at most [`LANES`].
    fn parse_batch(
        &self,
        searcher: &mut Searcher<'_>,
        text: &[u8],
        lines: &[Range<usize>],
        selection: &mut Selection,
    ) {
        let (names, mut contents) = (self.field_names(), [const { 0..0 }; LANES]);
        for (content, line) in contents.iter_mut().zip(lines) {
            *content = line.start..line.start + without_ending(&text[line.clone()]).len();
        }
        let Selection { units, rules, fields, ends, .. } = selection;
        searcher.with_many(0, (text, &contents[..lines.len()]), |searcher, decided, lockstep| {
            for (lane, (line, content)) in lines.iter().zip(&contents).enumerate() {
                let first = fields.len();
                let mut is_parsed = false;
                if decided.matching >> lane & 1 != 0 {
                    let span_of = |group| lockstep.group(group, lane);
                    // No further match follows one that takes the rest of the line.
                    is_parsed = names.add(0, span_of, (fields, first)).is_break()
                        || span_of(0).is_some_and(|span| span.end == content.len());
                }
                if !is_parsed {
                    fields.truncate(first);
                    let content = &text[content.clone()];
                    if decided.failing >> lane & 1 != 0
                        || !names.find(searcher, 0, (content, 0..content.len()), (fields, first))
                    {
                        continue;
                    }
                }
                units.push(line.clone());
                rules.push(0);
                ends.push(Ends { rules: rules.len(), fields: fields.len() });
            }
        });
    }
}
