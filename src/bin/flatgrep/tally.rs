//! Totals over all input: `--top` and `--count-rules`.

use crate::common::terminal::{bar, width};
use crate::print::{Colour, Ink, shown_matches};
use crate::query::Query;
use crate::report::Report;
use crate::search::Search;
use crate::select::contents;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

type Texts = HashMap<Box<[u8]>, u64, ahash::RandomState>;

/// What one chunk adds, once it is known to be sound.
#[derive(Debug, Default)]
pub(crate) struct Gains {
    /// Matched texts end to end, and where each ends.
    texts: Vec<u8>,
    ends: Vec<usize>,
    /// A rule's number for each unit that it matches.
    rules: Vec<usize>,
}

impl Gains {
    pub(crate) fn of_matches(
        query: &Query,
        replacement: Option<&str>,
        text: &[u8],
        selected: &[Range<usize>],
    ) -> Self {
        let (mut gains, mut searcher, mut expanded) = (Self::default(), query.scanner.searcher(), Vec::new());
        for (_, line) in selected.iter().flat_map(|unit| contents(&text[unit.clone()])) {
            shown_matches(&mut searcher, line, replacement, &mut expanded, |span, shown| {
                if !span.is_empty() {
                    gains.texts.extend_from_slice(shown);
                    gains.ends.push(gains.texts.len());
                }
            });
        }
        gains
    }

    pub(crate) fn of_rules(query: &Query, text: &[u8], selected: &[Range<usize>]) -> Self {
        let (mut gains, mut searcher, mut rules) = (Self::default(), query.scanner.searcher(), Vec::new());
        for unit in selected {
            query.rules_of(&mut searcher, &text[unit.clone()], &mut rules);
            gains.rules.extend(&rules);
        }
        gains
    }

    /// As [`of_rules`](Self::of_rules) for all matching lines, in one pass. Also counts those lines.
    pub(crate) fn of_all_rules(query: &Query, text: &[u8]) -> (Self, u64) {
        let (mut lines, mut last) = (0, None);
        let count_line = |&(line, _): &(usize, usize)| lines += u64::from(last.replace(line) != Some(line));
        let rules = query
            .scanner
            .searcher()
            .patterns_by_line(text)
            .inspect(count_line)
            .map(|(_, rule)| rule)
            .collect();
        (Self { rules, ..Self::default() }, lines)
    }
}

#[derive(Debug, Default)]
pub(crate) struct Tallies {
    /// As many tables as threads have wanted one at the same time. They are added up at the end.
    texts: Mutex<Vec<Texts>>,
    rules: Mutex<Vec<u64>>,
}

fn lock<T>(mutex: &Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Tallies {
    pub(crate) fn add(&self, gains: Gains) {
        if let Some(&highest) = gains.rules.iter().max() {
            let mut counts = lock(&self.rules);
            let len = counts.len().max(highest + 1);
            counts.resize(len, 0);
            gains.rules.into_iter().for_each(|rule| counts[rule] += 1);
        }
        if !gains.ends.is_empty() {
            // Logs are written by strangers, so the hash has a key that they cannot know.
            let keyed = || {
                Texts::with_hasher(ahash::RandomState::with_seed(std::hash::BuildHasher::hash_one(
                    &std::hash::RandomState::new(),
                    0,
                ) as usize))
            };
            let (spare, mut start) = (lock(&self.texts).pop(), 0);
            let mut table = spare.unwrap_or_else(keyed);
            for text in gains.ends.iter().map(|&end| &gains.texts[std::mem::replace(&mut start, end)..end]) {
                match table.get_mut(text) {
                    Some(count) => *count += 1,
                    None => _ = table.insert(text.into(), 1),
                }
            }
            lock(&self.texts).push(table);
        }
    }

    /// What is printed once all input has been searched.
    pub(crate) fn summary(&self, search: &Search) -> Vec<u8> {
        match search.report {
            Report::Top(most) => {
                let merge = |mut all: Texts, more: Texts| {
                    more.into_iter().for_each(|(text, count)| *all.entry(text).or_default() += count);
                    all
                };
                let mut rows: Vec<_> = lock(&self.texts)
                    .drain(..)
                    .reduce(merge)
                    .into_iter()
                    .flatten()
                    .map(|(text, count)| (std::cmp::Reverse(count), text))
                    .collect();
                if most < rows.len() {
                    rows.select_nth_unstable(most);
                    rows.truncate(most);
                }
                rows.sort_unstable();
                table(search.format.ink, rows.iter().map(|(count, text)| (count.0, &text[..])))
            }
            Report::CountRules => {
                let counts = lock(&self.rules);
                let names = search.query.scanner.names().iter().enumerate();
                table(
                    search.format.ink,
                    names.map(|(rule, name)| (counts.get(rule).copied().unwrap_or(0), name.as_bytes())),
                )
            }
            _ => Vec::new(),
        }
    }
}

/// `COUNT<TAB>TEXT`, or on a terminal with the counts aligned and a bar for each.
fn table<'a>(ink: Ink, rows: impl Iterator<Item = (u64, &'a [u8])> + Clone) -> Vec<u8> {
    let (mut out, highest) = (Vec::new(), rows.clone().map(|(count, _)| count).max().unwrap_or(0));
    let (digits, columns) = (highest.to_string().len(), (width() / 3).clamp(8, 40));
    for (count, text) in rows {
        if ink.terminal {
            out.extend_from_slice(format!("{count:>digits$} ").as_bytes());
            ink.coloured(
                &mut out,
                Colour::Number,
                bar(count as f64 / highest.max(1) as f64, columns).as_bytes(),
            );
            out.push(b' ');
        } else {
            out.extend_from_slice(format!("{count}\t").as_bytes());
        }
        ink.plain(&mut out, text);
        ink.end_line(&mut out, text, b"\n");
    }
    out
}
