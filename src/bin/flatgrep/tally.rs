//! Totals over all input: `--top`, `--count-rules` and `--histogram`.

use crate::common::terminal::{bar, width};
use crate::print::{Matches, is_shown};
use crate::report::Report;
use crate::style::{Colour, Style};
use ahash::HashMap;
use anyhow::{Result, anyhow};
use flatdfa::internal::{Histogram, rule_totals};
use flatdfa::logs::Batch;

/// What one chunk adds.
#[derive(Debug, Default)]
pub(crate) struct ChunkTotals {
    /// Matched texts end to end, and where each ends.
    texts: Vec<u8>,
    ends: Vec<usize>,
    /// The numbers of rules, each with how many lines or records it matches.
    rules: Vec<(usize, u64)>,
    times: Option<Histogram>,
}

impl ChunkTotals {
    pub(crate) fn of_matches(batch: &Batch<'_>, matches: &mut Matches<'_>) -> Self {
        let mut totals = Self::default();
        let mut add = |span: std::ops::Range<usize>, shown: &[u8]| {
            if is_shown(&span, shown) {
                totals.texts.extend_from_slice(shown);
                totals.ends.push(totals.texts.len());
            }
        };
        _ = batch.for_each(|excerpt| {
            excerpt.for_each_line(|line| matches.for_each(line.text(), &mut add));
            std::ops::ControlFlow::Continue(())
        });
        totals
    }

    pub(crate) fn of_rules(batch: &Batch<'_>) -> Self {
        Self {
            rules: rule_totals(batch),
            ..Self::default()
        }
    }

    pub(crate) fn of_times(batch: &Batch<'_>, span: std::time::Duration) -> Self {
        let mut times = Histogram::new(span);
        for time in batch.times() {
            times.add(time);
        }
        Self {
            times: Some(times),
            ..Self::default()
        }
    }

    pub(crate) fn memory(&self) -> usize {
        self.texts.len() + size_of_val(&self.ends[..]) + size_of_val(&self.rules[..])
    }
}

#[derive(Debug)]
pub(crate) struct Tally {
    /// The count of each matched text. Logs are untrusted, so the hash is seeded anew in each run.
    texts: HashMap<Box<[u8]>, u64>,
    rules: Vec<u64>,
    times: Option<Histogram>,
}

impl Tally {
    pub(crate) fn new() -> Self {
        Self {
            texts: HashMap::default(),
            rules: Vec::new(),
            times: None,
        }
    }

    pub(crate) fn add(&mut self, totals: &ChunkTotals) {
        match (&mut self.times, &totals.times) {
            (Some(all), Some(more)) => all.merge(more),
            (None, more) => self.times.clone_from(more),
            _ => {}
        }
        for &(rule, count) in &totals.rules {
            if rule >= self.rules.len() {
                self.rules.resize(rule + 1, 0);
            }
            self.rules[rule] += count;
        }
        let mut start = 0;
        for &end in &totals.ends {
            let text = &totals.texts[start..end];
            match self.texts.get_mut(text) {
                Some(count) => *count += 1,
                None => _ = self.texts.insert(text.into(), 1),
            }
            start = end;
        }
    }

    /// What is printed once all input has been searched.
    pub(crate) fn summary(
        &self,
        report: Report,
        names: &[String],
        style: Style,
    ) -> Result<Vec<u8>> {
        Ok(match report {
            Report::Top(most) => {
                let mut rows: Vec<_> = self
                    .texts
                    .iter()
                    .map(|(text, &count)| (std::cmp::Reverse(count), text))
                    .collect();
                if most < rows.len() {
                    rows.select_nth_unstable(most);
                    rows.truncate(most);
                }
                rows.sort_unstable();
                table(style, rows.iter().map(|(count, text)| (count.0, &text[..])))
            }
            Report::CountRules => {
                let counts = self.rules.iter().copied().chain(std::iter::repeat(0));
                table(style, counts.zip(names.iter().map(String::as_bytes)))
            }
            Report::Histogram(_) if let Some(times) = &self.times => {
                let hint = "hint: use a longer span, or narrow the range with --since and --until";
                let rows = times.rows().map_err(|error| anyhow!("{error}\n{hint}"))?;
                table(
                    style,
                    rows.iter().map(|(count, start)| (*count, start.as_bytes())),
                )
            }
            _ => Vec::new(),
        })
    }
}

/// `COUNT<TAB>TEXT`, or on a terminal with the counts aligned and a bar for each.
fn table<'a>(style: Style, rows: impl Iterator<Item = (u64, &'a [u8])> + Clone) -> Vec<u8> {
    let mut out = Vec::new();
    let highest = rows.clone().map(|(count, _)| count).max().unwrap_or(0);
    let digits = highest.to_string().len();
    let columns = (width() / 3).clamp(8, 40);
    for (count, text) in rows {
        if style.terminal {
            out.extend_from_slice(format!("{count:>digits$} ").as_bytes());
            let bar = bar(count as f64 / highest.max(1) as f64, columns);
            style.coloured(&mut out, Colour::Number, bar.as_bytes());
            out.push(b' ');
        } else {
            out.extend_from_slice(format!("{count}\t").as_bytes());
        }
        style.plain(&mut out, text);
        style.end_line(&mut out, text, b"\n");
    }
    out
}
