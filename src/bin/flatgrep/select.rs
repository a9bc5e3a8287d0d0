//! Which *units* of a chunk are selected: lines, or with `--record`, records.

use crate::query::Query;
use flatdfa::scan::{Scanner, Searcher};
use memchr::memchr_iter;
use std::ops::Range;

/// If units cover less than this share of a chunk, a further pattern is tried on them alone.
const SPARSE: usize = 8;

impl Query {
    /// The selected units of `text`, with their endings.
    pub(crate) fn select(&self, text: &[u8]) -> Vec<Range<usize>> {
        let mut units = match &self.record_start {
            None => self.select_lines(text),
            Some(record_start) => {
                let mut starts: Vec<_> = [0]
                    .into_iter()
                    .chain(record_start.searcher().lines(text).map(|line| line.start))
                    .chain([text.len()])
                    .collect();
                starts.dedup();
                let mut records = starts.windows(2).map(|pair| pair[0]..pair[1]).collect();
                keep(&mut records, &self.scanner, !self.invert, text);
                records
            }
        };
        self.conditions.iter().for_each(|(scanner, wanted)| keep(&mut units, scanner, *wanted, text));
        units
    }

    fn select_lines(&self, text: &[u8]) -> Vec<Range<usize>> {
        let mut searcher = self.scanner.searcher();
        let matching = searcher.lines(text);
        if !self.invert {
            return matching.collect();
        }
        let (mut selected, mut from) = (Vec::new(), 0);
        for line in matching.chain(std::iter::once(text.len()..text.len())) {
            selected.extend(lines_in(text, from..line.start));
            from = line.end;
        }
        selected
    }

    /// How many units [`select`](Self::select) would give.
    pub(crate) fn count(&self, text: &[u8]) -> usize {
        if !self.is_plain() {
            return self.select(text).len();
        }
        let matching = self.scanner.searcher().count(text);
        let unfinished = usize::from(text.last().is_some_and(|&last| last != b'\n'));
        if self.invert {
            (count_line_ends(text) as usize + unfinished).saturating_sub(matching)
        } else {
            matching
        }
    }

    /// Fills `rules` with the numbers of the main patterns that match the selected `unit`, in order.
    pub(crate) fn rules_of(&self, searcher: &mut Searcher<'_>, unit: &[u8], rules: &mut Vec<usize>) {
        rules.clear();
        match self.scanner.patterns().len() {
            _ if self.invert => {}
            1 => rules.push(0),
            _ => rules.extend(searcher.patterns_by_line(unit).map(|(_, rule)| rule)),
        }
        rules.sort_unstable();
        rules.dedup();
    }

    /// Whether the main patterns alone decide, line by line.
    pub(crate) fn is_plain(&self) -> bool {
        self.record_start.is_none() && self.conditions.is_empty()
    }

    /// The start of the first unit of `text` that starts at or after `at`, or the end.
    pub(crate) fn unit_from(&self, text: &[u8], at: usize) -> usize {
        let starts_unit = |line: &Range<usize>| {
            self.record_start
                .as_ref()
                .is_none_or(|start| start.searcher().is_match(split_ending(&text[line.clone()]).0))
        };
        at.checked_sub(1).map_or(0, |before| {
            lines_in(text, before..text.len()).skip(1).find(starts_unit).map_or(text.len(), |line| line.start)
        })
    }
}

/// Keeps those of `units` that have a line which `scanner` matches, or, unless `wanted`, those that have none.
fn keep(units: &mut Vec<Range<usize>>, scanner: &Scanner, wanted: bool, text: &[u8]) {
    let mut searcher = scanner.searcher();
    if units.iter().map(Range::len).sum::<usize>() < text.len() / SPARSE {
        return units.retain(|unit| (searcher.count(&text[unit.clone()]) > 0) == wanted);
    }
    let mut lines = searcher.lines(text).peekable();
    units.retain(|unit| {
        while lines.next_if(|line| line.start < unit.start).is_some() {}
        lines.peek().is_some_and(|line| line.start < unit.end) == wanted
    });
}

pub(crate) fn count_line_ends(text: &[u8]) -> u64 {
    memchr_iter(b'\n', text).count() as u64
}

/// The lines of `text[within]`, with their endings.
pub(crate) fn lines_in(text: &[u8], within: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let mut start = within.start;
    std::iter::from_fn(move || {
        let rest = text.get(start..within.end).filter(|rest| !rest.is_empty())?;
        let end = memchr::memchr(b'\n', rest).map_or(within.end, |end| start + end + 1);
        Some(std::mem::replace(&mut start, end)..end)
    })
}

/// Where each line of `unit` starts, and its content.
pub(crate) fn contents(unit: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    lines_in(unit, 0..unit.len()).map(|line| (line.start, split_ending(&unit[line]).0))
}

/// A line's content, and its `\n` or `\r\n` if it has one.
pub(crate) fn split_ending(line: &[u8]) -> (&[u8], &[u8]) {
    line.split_at(match line {
        [.., b'\r', b'\n'] => line.len() - 2,
        [.., b'\n'] => line.len() - 1,
        _ => line.len(),
    })
}
