//! Which lines of a text match, and which rules match each.

use super::sweep::Wanted;
use super::{RuleId, RuleSet, Scratch};
use crate::dfa::hits::Scope;
use crate::legacy;
use crate::nfa::PatternId;
use crate::plan::lines::{line_around, lines_around, without_ending};
use std::ops::ControlFlow::{self, Continue};

impl RuleSet {
    /// Fills `selected` with one position within each matching line of `text`, in order.
    pub(crate) fn select_lines(&self, scratch: &mut Scratch, text: &[u8], selected: &mut Vec<usize>) {
        selected.clear();
        if self.can_reject {
            let mut found = std::mem::take(&mut scratch.by_line);
            self.patterns_by_line(scratch, text, &mut found);
            selected.extend(found.iter().map(|&(line, _)| line));
            selected.dedup();
            return scratch.by_line = found;
        }
        self.for_indexed_lines(scratch, text, Wanted::Any, |line, _| selected.push(line));
        if self.overlooks_wide_forms {
            selected.sort();
            selected.dedup();
        }
        let mut passes = usize::from(!selected.is_empty());
        for group in 0..self.groups.len() {
            let before = selected.len();
            self.select_in_group(scratch, group, text, selected);
            passes += usize::from(selected.len() > before);
            if passes > 1 && selected.len() > before {
                selected.sort();
                selected.dedup_by(|later, earlier| memchr::memchr(b'\n', &text[*earlier..*later]).is_none());
            }
        }
    }

    /// Fills `found` with the start of each matching line and each pattern that matches it, in order.
    pub(crate) fn patterns_by_line(
        &self,
        scratch: &mut Scratch,
        text: &[u8],
        found: &mut Vec<(usize, PatternId)>,
    ) {
        found.clear();
        self.for_indexed_lines(scratch, text, Wanted::All, |line, rule| {
            self.patterns_like(rule).for_each(|pattern| found.push((line, pattern)));
        });
        // This leaves the sort below one run to merge, in place of one for each line.
        if !found.is_sorted() {
            found.chunk_by_mut(|a, b| a.0 == b.0).for_each(<[_]>::sort_unstable);
        }
        let mut selected = std::mem::take(&mut scratch.selected);
        for (number, group) in self.groups.iter().enumerate() {
            selected.clear();
            self.select_in_group(scratch, number, text, &mut selected);
            for line in lines_around(text, &selected) {
                if let [only] = group.members[..] {
                    found.extend(self.patterns_like(only).map(|pattern| (line.start, pattern)));
                    continue;
                }
                let first = found.len();
                self.with_repaired(scratch, without_ending(&text[line.clone()]), |scratch, content, _| {
                    _ = self.which_in_group(scratch, number, content, 0, |rule| {
                        if !found[first..].contains(&(line.start, self.pattern_of(rule))) {
                            found.extend(self.patterns_like(rule).map(|pattern| (line.start, pattern)));
                        }
                        Continue(())
                    });
                });
            }
        }
        scratch.selected = selected;
        // They come in runs, one for the index and one for each group, in which the lines are in order.
        found.sort();
        found.dedup();
        if self.can_reject {
            self.confirm_lines(scratch, text, found);
        }
    }

    /// Calls `search` with `line` as it is to be matched, and with a map from positions there to those in `line`.
    pub(crate) fn with_repaired<R>(
        &self,
        scratch: &mut Scratch,
        line: &[u8],
        search: impl FnOnce(&mut Scratch, &[u8], &dyn Fn(usize) -> usize) -> R,
    ) -> R {
        if !self.repairs || !legacy::needs_repair(line) {
            return search(scratch, line, &|at| at);
        }
        let mut repaired = std::mem::take(&mut scratch.repaired);
        repaired.fill(line);
        let result = search(scratch, repaired.text(), &|at| repaired.stored_position(at));
        scratch.repaired = repaired;
        result
    }

    fn select_in_group(&self, scratch: &mut Scratch, group: usize, text: &[u8], selected: &mut Vec<usize>) {
        let program = self.group_program(&self.groups[group]);
        program.select_lines(
            scratch.groups[group].get_or_insert_with(|| Box::new(program.new_cache())),
            text,
            selected,
        );
    }

    /// Calls `on_match` with the start of each line that indexed rules match, and each of those rules.
    fn for_indexed_lines(
        &self,
        scratch: &mut Scratch,
        text: &[u8],
        wanted: Wanted,
        mut on_match: impl FnMut(usize, RuleId),
    ) {
        let mut search = |scratch: &mut Scratch, part: &[u8], unit: Scope, offset: usize| {
            _ = self.sweep(scratch, part, 0, unit, wanted, |hit| {
                on_match(offset + hit.unit, hit.rule);
                ControlFlow::Continue(())
            });
        };
        let mut start = 0;
        while self.repairs
            && !self.indexed.is_empty()
            && let Some(stray) = legacy::first_stray(&text[start..])
        {
            let line = line_around(text, start + stray);
            search(scratch, &text[start.min(line.start)..line.start], Scope::Lines, start);
            self.with_repaired(scratch, without_ending(&text[line.clone()]), |scratch, content, _| {
                search(scratch, content, Scope::Haystack, line.start)
            });
            start = line.end;
        }
        search(scratch, &text[start..], Scope::Lines, start);
    }
}
