//! Totals over all input: `--top`, `--count-by`, `--summarize`, `--count-rules` and `--histogram`.

use crate::args::Args;
use crate::common::terminal::{bar, width};
use crate::matches::{Matches, is_shown};
use crate::report::Report;
use crate::style::{Colour, Style};
use crate::table::{Layout, Table};
use anyhow::{Result, anyhow};
use flatdfa::internal::{self, Histogram, SpanLabels};
use flatdfa::logs::{Batch, Cell, CountRow, Counts, Number, Query};
use std::ops::ControlFlow::Continue;

/// The columns of `--summarize`.
const STATISTICS: [&str; 7] = ["min", "mean", "p50", "p95", "p99", "max", "sum"];

/// The totals of one chunk, or of all so far.
#[derive(Debug, Default)]
pub(crate) struct Tally {
    counts: Counts,
    /// How many lines have the field of `--summarize`, and no number in it.
    pub(crate) non_numbers: u64,
    /// The numbers of rules, each with how many lines or records it matches.
    rules: ahash::HashMap<usize, u64>,
    times: Option<Histogram>,
}

impl Tally {
    pub(crate) fn of_matches(batch: &Batch<'_>, matches: &mut Matches<'_>) -> Self {
        let mut tally = Self::default();
        _ = batch.for_each(|unit| {
            matches.in_unit(&unit, |span, _, shown| {
                if is_shown(&span, shown) {
                    tally.counts.add([shown.into()], None);
                }
            });
            Continue(())
        });
        tally
    }

    /// The columns of `batch` are those of `--count-by`, and then any of `--summarize`.
    pub(crate) fn of_fields(batch: &Batch<'_>, args: &Args) -> Self {
        let mut tally = Self::default();
        let mut labels = args.histogram.map(SpanLabels::new);
        _ = batch.for_each(|unit| {
            let span = labels.as_mut().zip(unit.time());
            let span = span.map(|(labels, time)| labels.of(time).as_bytes().into());
            let key = unit
                .columns()
                .take(args.count_by.len())
                .map(Option::unwrap_or_default);
            let summarized = unit.columns().nth(args.count_by.len()).flatten();
            let number = summarized.and_then(|cell| Number::parse(cell.text()));
            let is_null = |cell: Cell<'_>| cell.is_json() && cell.text() == b"null";
            tally.non_numbers += u64::from(number.is_none() && !summarized.is_none_or(is_null));
            tally.counts.add(span.into_iter().chain(key), number);
            Continue(())
        });
        tally
    }

    pub(crate) fn of_rules(batch: &Batch<'_>) -> Self {
        Self {
            rules: internal::rule_totals(batch),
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
        internal::memory_of(&self.counts) + self.rules.len() * size_of::<(usize, u64)>()
    }

    pub(crate) fn add(&mut self, later: Self) {
        match (&mut self.times, later.times) {
            (Some(all), Some(more)) => all.merge(&more),
            (None, more) => self.times = more,
            _ => {}
        }
        for (rule, count) in later.rules {
            *self.rules.entry(rule).or_default() += count;
        }
        self.non_numbers += later.non_numbers;
        self.counts.merge(later.counts);
    }

    /// What is printed once all input has been searched.
    pub(crate) fn summary(
        self,
        report: Report,
        args: &Args,
        query: &Query,
        style: Style,
    ) -> Result<Vec<u8>> {
        let most = args.top.unwrap_or(usize::MAX);
        Ok(match report {
            Report::Top => {
                let has_line_ends = internal::spanning_scanner(query).is_some();
                let layout = if has_line_ends {
                    Layout::Tabs
                } else {
                    Layout::Plain
                };
                Rows::new(layout, style).of_counts(&self.counts.into_rows(most), false)
            }
            Report::CountBy => {
                let mut rows = Rows::new(args.layout(), style);
                let names = std::iter::once("count")
                    .chain(args.histogram.map(|_| "span"))
                    .chain(args.count_by.iter().map(String::as_str))
                    .chain(args.summarize.iter().flat_map(|_| STATISTICS));
                rows.table.header(names, &mut rows.out);
                rows.of_counts(&self.counts.into_rows(most), args.summarize.is_some())
            }
            Report::CountRules => {
                let names = query.scanner().names().iter().enumerate();
                let count_of = |rule| self.rules.get(&rule).copied().unwrap_or(0);
                Rows::new(Layout::Plain, style)
                    .of_texts(names.map(|(rule, name)| (count_of(rule), &**name)))
            }
            Report::Histogram(_) if let Some(times) = &self.times => {
                let hint = "hint: use a longer span, or narrow the range with --since and --until";
                let rows = times.rows().map_err(|error| anyhow!("{error}\n{hint}"))?;
                Rows::new(Layout::Plain, style)
                    .of_texts(rows.iter().map(|(count, start)| (*count, &**start)))
            }
            _ => Vec::new(),
        })
    }
}

/// Rows that start with a count. On a terminal the counts are aligned, and each has a bar.
struct Rows {
    table: Table,
    style: Style,
    has_bars: bool,
    out: Vec<u8>,
}

impl Rows {
    fn new(layout: Layout, style: Style) -> Self {
        Self {
            table: Table::new(layout, style),
            style,
            has_bars: style.terminal && layout != Layout::Csv,
            out: Vec::new(),
        }
    }

    fn of_texts<'a>(mut self, rows: impl Iterator<Item = (u64, &'a str)> + Clone) -> Vec<u8> {
        let highest = rows.clone().map(|(count, _)| count).max().unwrap_or(0);
        for (count, text) in rows {
            self.start_row(count, highest);
            self.table.push_text(text);
            self.table.end_row(&mut self.out);
        }
        self.out
    }

    fn of_counts(mut self, rows: &[CountRow], has_statistics: bool) -> Vec<u8> {
        for row in rows {
            self.start_row(row.count(), rows[0].count());
            row.key().for_each(|cell| self.table.push(cell));
            if let Some(own) = row.statistics() {
                for number in [
                    own.min, own.mean, own.p50, own.p95, own.p99, own.max, own.sum,
                ] {
                    self.table.push_text(&number.to_string());
                }
            } else if has_statistics {
                STATISTICS.iter().for_each(|_| self.table.push_text(""));
            }
            self.table.end_row(&mut self.out);
        }
        self.out
    }

    fn start_row(&mut self, count: u64, highest: u64) {
        if !self.has_bars {
            return self.table.push_text(itoa::Buffer::new().format(count));
        }
        let digits = highest.to_string().len();
        let bar = bar(
            count as f64 / highest.max(1) as f64,
            (width() / 3).clamp(8, 40),
        );
        self.out
            .extend_from_slice(format!("{count:>digits$} ").as_bytes());
        self.style
            .coloured(&mut self.out, Colour::Number, bar.as_bytes());
        self.out.push(b' ');
    }
}
