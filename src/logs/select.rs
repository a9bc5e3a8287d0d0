//! Which units of a chunk are selected: lines, or records of lines.

use super::Detail;
use super::fields::Columns;
use super::fields::fault::Fault;
use super::query::{Query, Sense};
use super::table::FieldTable;
use super::time::Instant;
use crate::scan::Scanner;
use crate::scan::numbers::count_line_ends;
use crate::scan::units::Units;
use crate::set::LineMatch;
use crate::simd::{ByteClass, Cached, Simd, append_positions};
use crate::util::byte_set::ByteSet;
use crate::util::lines::{lines_in, without_ending};
use ahash::HashMap;
use std::ops::Range;

/// If the selected units cover less than `1 / SPARSE` of a chunk, a further pattern is tried on
/// them alone.
pub(super) const SPARSE: usize = 8;

/// For each rule that matches at all, how many lines or records it matches.
pub(super) type RuleTotals = HashMap<usize, u64>;

#[derive(Debug, Default)]
pub(super) struct Selection {
    /// The range of each selected line or record, with its ending.
    pub(super) units: Vec<Range<usize>>,
    /// The matching rules of all units, concatenated, if they were asked for.
    pub(super) rules: Vec<usize>,
    /// For each unit, where its rules end in `rules`.
    pub(super) rule_ends: Vec<usize>,
    /// The rules of units that are only [counted](Query::count_rules), and are not in `units`.
    pub(super) rule_totals: RuleTotals,
    pub(super) fields: FieldTable,
    pub(super) columns: Columns,
    /// The start of each unit that could not be read, and may otherwise have been selected or had other
    /// columns.
    pub(super) faults: Vec<(usize, Fault)>,
    /// If the units are blocks of lines: where each match starts, also outside them.
    pub(super) match_starts: Vec<usize>,
    /// The time of each unit, if the query asks about time.
    pub(super) times: Vec<Instant>,
    /// How many units at the front come before the log's first stamp, whose time stands in for
    /// theirs.
    pub(super) undated: usize,
}

impl Selection {
    #[inline]
    pub(super) fn time_of(&self, unit: usize) -> Option<Instant> {
        self.times
            .get(unit)
            .copied()
            .filter(|_| unit >= self.undated)
    }

    #[inline]
    pub(super) fn rules_of(&self, unit: usize) -> &[usize] {
        debug_assert!(self.rule_ends.is_empty() || self.rule_ends.len() == self.units.len());
        let Some(&end) = self.rule_ends.get(unit) else {
            return &[];
        };
        &self.rules[unit
            .checked_sub(1)
            .map_or(0, |before| self.rule_ends[before])..end]
    }

    /// About how many bytes it holds.
    pub(super) fn memory(&self) -> usize {
        let Self {
            units,
            rules,
            rule_ends,
            fields,
            columns,
            times,
            ..
        } = self;
        let of_rules = size_of_val(&rules[..]) + size_of_val(&rule_ends[..]);
        size_of_val(&units[..])
            + of_rules
            + fields.memory()
            + columns.memory()
            + size_of_val(&times[..])
    }

    pub(super) fn truncate(&mut self, len: usize) {
        self.units.truncate(len);
        self.rule_ends.truncate(len);
        self.rules
            .truncate(self.rule_ends.last().copied().unwrap_or(0));
        self.fields.rows.truncate(len);
        self.columns.rows.truncate(len);
        self.times.truncate(len);
    }

    /// Keeps the units for which `keep` is true, which is asked in order.
    pub(super) fn retain(&mut self, mut keep: impl FnMut(&Range<usize>) -> bool) {
        if self.rule_ends.is_empty() && self.columns.rows.is_empty() && self.times.is_empty() {
            return self.units.retain(keep);
        }
        fn move_up<T: Copy>(items: &mut [T], from: usize, to: usize) {
            if let Some(&item) = items.get(from) {
                items[to] = item;
            }
        }
        let mut kept = 0;
        let mut kept_rules = 0;
        let mut start = 0;
        let undated = std::mem::take(&mut self.undated);
        for place in 0..self.units.len() {
            let end = self.rule_ends.get(place).copied().unwrap_or(0);
            if keep(&self.units[place]) {
                self.rules.copy_within(start..end, kept_rules);
                kept_rules += end - start;
                self.units[kept] = self.units[place].clone();
                if let Some(rule_end) = self.rule_ends.get_mut(kept) {
                    *rule_end = kept_rules;
                }
                move_up(&mut self.fields.rows, place, kept);
                move_up(&mut self.columns.rows, place, kept);
                move_up(&mut self.times, place, kept);
                self.undated += usize::from(place < undated);
                kept += 1;
            }
            start = end;
        }
        self.truncate(kept);
    }

    pub(super) fn drop_first(&mut self, units: usize) {
        if units > 0 {
            let mut places = 0..;
            self.retain(|_| places.next() >= Some(units));
        }
    }

    /// Moves all positions on by `len`.
    pub(super) fn shift(&mut self, len: usize) {
        for unit in &mut self.units {
            *unit = len + unit.start..len + unit.end;
        }
        for (start, _) in &mut self.faults {
            *start += len;
        }
    }

    /// Drops the rules and the fields, unless they were `asked` for.
    pub(super) fn forget_unasked(&mut self, asked: Detail) {
        if !asked.fields {
            self.fields = FieldTable::default();
        }
        if !asked.fields && !asked.rules {
            self.rules.clear();
            self.rule_ends.clear();
        }
    }

    /// How many units it has, or how many matches start in them if they are blocks.
    pub(super) fn count_of_matches(&self) -> usize {
        if self.match_starts.is_empty() {
            return self.units.len();
        }
        let before = |at: usize| self.match_starts.partition_point(|&start| start < at);
        self.units
            .iter()
            .map(|unit| (before(unit.end) - before(unit.start)).max(1))
            .sum()
    }

    /// Appends the lines that are in `matches`, each with its rules.
    fn push_matches(&mut self, matches: &[LineMatch]) {
        debug_assert!(matches.is_sorted_by_key(|found| found.start));
        let mut lines = self.units.len();
        self.units.resize(lines + matches.len(), 0..0);
        self.rule_ends.resize(lines + matches.len(), 0);
        // No branch here: whether a line has a further rule is unpredictable.
        for (place, found) in matches.iter().enumerate() {
            let next_start = matches.get(place + 1).map_or(usize::MAX, |next| next.start);
            // Line ends may have vanished between two passes. See "Mapped files" in
            // docs/architecture.md.
            self.units[lines] = found.start..found.end.min(next_start);
            self.rule_ends[lines] = self.rules.len() + place + 1;
            lines += usize::from(next_start != found.start);
        }
        self.units.truncate(lines);
        self.rule_ends.truncate(lines);
        self.rules
            .extend(matches.iter().map(|found| found.pattern.index()));
    }

    /// Gives each unit the rules of those `lines` that it holds.
    fn assign_rules(&mut self, lines: &Self) {
        let mut places = (0..lines.units.len()).peekable();
        let mut own = Vec::new();
        for unit in &self.units {
            while let Some(place) = places.next_if(|&place| lines.units[place].start < unit.end) {
                if lines.units[place].start >= unit.start {
                    own.extend_from_slice(lines.rules_of(place));
                }
            }
            own.sort_unstable();
            own.dedup();
            self.rules.append(&mut own);
            self.rule_ends.push(self.rules.len());
        }
    }
}

impl Query {
    /// The selected units of `text`, which starts with one.
    pub(super) fn select(&self, text: &[u8], units: Units<'_>, detail: Detail) -> Selection {
        match &self.questions {
            Some(questions) => questions.select(self, text, units, detail),
            None => self.select_by_patterns(text, units, detail),
        }
    }

    /// Whether the patterns select every line, and have nothing to add to it that `detail` asks for.
    pub(super) fn selects_every_line(&self, detail: Detail) -> bool {
        let is_every_line = match (self.scanner.patterns(), self.sense) {
            ([], Sense::Forbidden) => true,
            ([only], Sense::Required) => {
                let is_bounded = self.scanner.rules().config.syntax.bounds().is_some();
                only.is_empty() && !is_bounded && !detail.rules && !detail.fields
            }
            _ => false,
        };
        is_every_line && self.units_are_lines() && self.conditions.is_empty()
    }

    /// As [`select`](Self::select), without the conditions on fields.
    pub(super) fn select_by_patterns(
        &self,
        text: &[u8],
        units: Units<'_>,
        detail: Detail,
    ) -> Selection {
        if let Some(spanning) = &self.spanning {
            return self.select_spanning(spanning, text, units, detail);
        }
        let with_rules = (detail.rules || detail.fields) && self.sense == Sense::Required;
        let is_one_rule = self.scanner.names().len() == 1 && units.record_start.is_none();
        if with_rules && detail.fields && is_one_rule && self.field_names().has_any(0) {
            return self.parse_lines(text, units);
        }
        let mut searcher = self.scanner.searcher();
        let mut matching = Selection::default();
        if with_rules {
            searcher.for_line_matches(text, |matches| matching.push_matches(matches));
        } else {
            matching.units.extend(searcher.lines(text));
        }
        drop(searcher);

        let mut selection = Selection::default();
        match (units.record_start, self.sense) {
            (None, Sense::Required) => selection = matching,
            (None, Sense::Forbidden) => selection.units = other_lines(text, &matching.units),
            (Some(scanner), sense) => {
                selection.units = records(text, &units.record_starts(scanner, text, 0..text.len()));
                keep_by_lines(&mut selection, matching.units.iter().cloned(), sense);
                if with_rules {
                    selection.assign_rules(&matching);
                }
            }
        }
        debug_assert!(
            selection
                .units
                .is_sorted_by(|unit, next| unit.end <= next.start)
        );
        debug_assert!(
            selection
                .units
                .iter()
                .all(|unit| unit.start <= unit.end && unit.end <= text.len())
        );
        self.apply_conditions(&mut selection, text);
        if with_rules && detail.fields {
            self.assign_fields(text, &mut selection);
        }
        selection
    }

    /// Keeps the units for which the further patterns hold.
    pub(super) fn apply_conditions(&self, selection: &mut Selection, text: &[u8]) {
        for (scanner, sense) in &self.conditions {
            keep(selection, scanner, *sense, text);
        }
    }

    fn assign_fields(&self, text: &[u8], selection: &mut Selection) {
        let names = self.field_names();
        let mut searcher = self.scanner.searcher();
        let mut rules_start = 0;
        let Selection {
            units,
            rules,
            rule_ends,
            fields,
            ..
        } = selection;
        for (unit, &rules_end) in units.iter().zip(&*rule_ends) {
            let own_rules = rules[rules_start..rules_end].iter().copied();
            names.add_row(&mut searcher, own_rules, &text[unit.clone()], fields);
            rules_start = rules_end;
        }
    }

    /// Whether the main patterns alone decide each line.
    fn is_plain(&self) -> bool {
        self.units_are_lines() && self.conditions.is_empty() && self.questions.is_none()
    }

    /// How many units [`select`](Self::select) would give, and the totals of their rules. `None` if
    /// that cannot be told without holding the rules of all units.
    pub(super) fn count_rules(&self, text: &[u8]) -> Option<(usize, RuleTotals)> {
        if !self.is_plain() || self.sense != Sense::Required {
            return None;
        }
        let mut count = 0;
        let mut totals = RuleTotals::default();
        self.scanner.searcher().for_line_matches(text, |matches| {
            count += matches
                .chunk_by(|one, next| one.start == next.start)
                .count();
            for found in matches {
                *totals.entry(found.pattern.index()).or_default() += 1;
            }
        });
        Some((count, totals))
    }

    /// How many units [`select`](Self::select) would give.
    pub(super) fn count(&self, text: &[u8], units: Units<'_>) -> usize {
        if !self.is_plain() {
            return self
                .select(text, units, Detail::default())
                .count_of_matches();
        }
        let matching = self.scanner.searcher().count(text);
        if self.sense == Sense::Required {
            return matching;
        }
        let unfinished = usize::from(text.last().is_some_and(|&last| last != b'\n'));
        (count_line_ends(text) as usize + unfinished).saturating_sub(matching)
    }
}

pub(super) fn other_lines(text: &[u8], lines: &[Range<usize>]) -> Vec<Range<usize>> {
    let mut others = Vec::new();
    let mut from = 0;
    for line in lines.iter().chain([&(text.len()..text.len())]) {
        others.extend(lines_in(text, from..line.start));
        from = line.end;
    }
    others
}

pub(super) fn records(text: &[u8], starts: &[usize]) -> Vec<Range<usize>> {
    let ends = starts.iter().copied().chain([text.len()]);
    [0].iter()
        .chain(starts)
        .zip(ends)
        .map(|(&start, end)| start..end)
        .filter(|record| !record.is_empty())
        .collect()
}

/// Keeps the units that have a line which `scanner` matches, or those that have none.
fn keep(selection: &mut Selection, scanner: &Scanner, sense: Sense, text: &[u8]) {
    let mut searcher = scanner.searcher();
    if scanner.is_across_lines() {
        selection.retain(|unit| {
            searcher.is_match(without_ending(&text[unit.clone()])) == (sense == Sense::Required)
        });
    } else if selection.units.iter().map(Range::len).sum::<usize>() < text.len() / SPARSE {
        selection
            .retain(|unit| (searcher.count(&text[unit.clone()]) > 0) == (sense == Sense::Required));
    } else {
        keep_by_lines(selection, searcher.lines(text), sense);
    }
}

pub(super) fn keep_by_lines(
    selection: &mut Selection,
    lines: impl Iterator<Item = Range<usize>>,
    sense: Sense,
) {
    let mut lines = lines.peekable();
    selection.retain(|unit| {
        while lines.next_if(|line| line.start < unit.start).is_some() {}
        lines.peek().is_some_and(|line| line.start < unit.end) == (sense == Sense::Required)
    });
}

/// As [`lines_in`], but finds line ends a block at a time. That is quicker if most lines take less
/// time to handle than a call of `memchr`.
#[inline(always)]
pub(super) fn for_each_line(text: &[u8], mut on_line: impl FnMut(Range<usize>)) {
    /// The words in one block's bitmap of line ends. Such a block stays in the first-level cache.
    const WORDS: usize = 128;

    let simd = Simd::detect();
    let class = ByteClass::new(ByteSet::one(b'\n'), simd);
    let mut bits = [0; WORDS];
    let mut ends = Vec::new();
    let mut start = 0;
    for (number, block) in text.chunks(64 * WORDS).enumerate() {
        let bits = &mut bits[..block.len() / 64];
        class.find_hits(block, bits, Cached::No);
        ends.clear();
        append_positions(bits, &mut ends, simd);
        for end in ends.iter().map(|at| number * 64 * WORDS + at + 1) {
            on_line(start..end);
            start = end;
        }
    }
    lines_in(text, start..text.len()).for_each(on_line);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::nfa::PatternId;

    #[test]
    fn line_that_lost_its_end_between_two_passes_stops_at_the_next() {
        let matches = [(0, 9, 1), (3, 6, 0), (3, 6, 2)].map(|(start, end, rule)| LineMatch {
            start,
            end,
            pattern: PatternId::new(rule),
        });
        let mut selection = Selection::default();
        selection.push_matches(&matches);
        assert_eq!(selection.units, [0..3, 3..6]);
        assert_eq!(
            [selection.rules_of(0), selection.rules_of(1)],
            [&[1][..], &[0, 2]]
        );
    }
}
