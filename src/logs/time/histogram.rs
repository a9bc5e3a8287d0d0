//! Counting times by the span of local time that they fall in.

use super::clock::LOCAL;
use super::{DAY, Instant};
use jiff::Timestamp;
use std::collections::BTreeMap;
use std::ops::Range;
use std::time::{Duration, SystemTime};

const MAX_SPANS: i64 = 1_000_000;

/// How many times fall in each span. Spans start where the local clock shows a multiple of their
/// length: hours on the hour, days at midnight and weeks on Monday. So one in which the clocks are
/// changed can be shorter or longer.
///
/// ```
/// use flatdfa::logs::{Histogram, parse_span, parse_time};
///
/// let mut histogram = Histogram::new(parse_span("1h")?);
/// for time in ["2026-03-10 09:10", "2026-03-10 09:50", "2026-03-10 11:00"] {
///     histogram.add(parse_time(time)?);
/// }
/// assert_eq!(histogram.rows()?.iter().map(|(count, _)| *count).collect::<Vec<_>>(), [2, 0, 1]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Histogram {
    /// The length of a span. All times in this type are in seconds.
    span: i64,
    /// The counts, by the start of their span. If there are too many spans, only the first and the
    /// last are kept.
    counts: BTreeMap<i64, u64>,
    current: Current,
}

/// The span of the time that was added last.
#[derive(Clone, Debug, Default)]
struct Current {
    start: i64,
    /// Times that are known to be in the span. Around a change of the clocks, this is only part of
    /// it.
    stretch: Range<i64>,
    /// How many times have not yet been added to `counts`.
    count: u64,
}

/// A [`Histogram`] would have more than a million spans.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the histogram would have more than a million spans, from {first} to {last}")]
pub struct TooManySpans {
    first: String,
    last: String,
}

fn timestamp(seconds: i64) -> Timestamp {
    Timestamp::from_second(seconds).unwrap_or(if seconds < 0 {
        Timestamp::MIN
    } else {
        Timestamp::MAX
    })
}

fn offset_at(seconds: i64) -> i64 {
    LOCAL.to_offset(timestamp(seconds)).seconds().into()
}

fn label(seconds: i64) -> String {
    timestamp(seconds)
        .to_zoned_datetime(LOCAL.clone())
        .strftime("%Y-%m-%dT%H:%M:%S%:z")
        .to_string()
}

impl Histogram {
    /// `span` counts in whole seconds, from one to a century.
    pub fn new(span: Duration) -> Self {
        let span = span.as_secs().clamp(1, 36_525 * DAY as u64) as i64;
        Self {
            span,
            counts: BTreeMap::new(),
            current: Current::default(),
        }
    }

    /// Counts `time`.
    #[inline]
    pub fn add(&mut self, time: SystemTime) {
        let seconds = Instant::from(time).seconds();
        if !self.current.stretch.contains(&seconds) {
            self.enter(seconds);
        }
        self.current.count += 1;
    }

    fn enter(&mut self, seconds: i64) {
        let start = self.start_of(seconds);
        let change = LOCAL.following(timestamp(seconds)).next();
        let end = self.as_shown(seconds, offset_at(seconds)) + self.span;
        let end = change.map_or(end, |change| end.min(change.timestamp().as_second()));
        let first = if offset_at(start) == offset_at(seconds) && self.span <= DAY {
            start
        } else {
            seconds
        };
        let Current { start, count, .. } = std::mem::replace(
            &mut self.current,
            Current {
                start,
                stretch: first..end,
                count: 0,
            },
        );
        self.book(start, count);
    }

    fn book(&mut self, start: i64, count: u64) {
        if count > 0 {
            *self.counts.entry(start).or_default() += count;
        }
        if self.counts.len() > 2 && self.overreach().is_some() {
            self.counts = self
                .counts
                .pop_first()
                .into_iter()
                .chain(self.counts.pop_last())
                .collect();
        }
    }

    /// The starts of the first and the last span, if they are [`MAX_SPANS`] or more apart.
    fn overreach(&self) -> Option<(i64, i64)> {
        let (&first, &last) = self
            .counts
            .keys()
            .next()
            .zip(self.counts.keys().next_back())?;
        ((last - first) / self.span >= MAX_SPANS).then_some((first, last))
    }

    /// Adds the counts of `other`, which has the same span.
    pub fn merge(&mut self, other: &Self) {
        debug_assert_eq!(self.span, other.span);
        for (&start, &count) in other
            .counts
            .iter()
            .chain([(&other.current.start, &other.current.count)])
        {
            self.book(start, count);
        }
    }

    /// When a clock that is `offset` ahead last showed a multiple of the span.
    fn as_shown(&self, seconds: i64, offset: i64) -> i64 {
        /// The epoch was on a Thursday.
        const MONDAY: i64 = 4 * DAY;

        let origin = if self.span % (7 * DAY) == 0 {
            MONDAY
        } else {
            0
        };
        seconds - (seconds + offset - origin).rem_euclid(self.span)
    }

    fn start_of(&self, seconds: i64) -> i64 {
        let offset = offset_at(seconds);
        let start = self.as_shown(seconds, offset);
        // The clock showed that time under another offset, or jumped over it.
        let shifted = start + offset - offset_at(start);
        let change = || {
            LOCAL
                .following(timestamp(start))
                .next()
                .map(|change| change.timestamp().as_second())
        };
        if offset_at(shifted) == offset_at(start) {
            shifted
        } else {
            change().unwrap_or(shifted).min(seconds)
        }
    }

    /// The count of each span from the first that has one to the last, with its start in local
    /// time, as `2026-03-10T09:00:00+01:00`.
    ///
    /// # Errors
    ///
    /// If there are more than a million spans.
    pub fn rows(&self) -> Result<Vec<(u64, String)>, TooManySpans> {
        /// The smallest change of the clocks, in seconds.
        const STEP: usize = 15 * 60;

        let mut all = Self::new(Duration::from_secs(self.span as u64));
        all.merge(self);
        if let Some((first, last)) = all.overreach() {
            return Err(TooManySpans {
                first: label(first),
                last: label(last),
            });
        }
        let mut rows = Vec::new();
        let mut next = i64::MAX;
        let after = |start: i64| {
            let mut later = (start + self.span..)
                .step_by(STEP)
                .map(|seconds| self.start_of(seconds));
            later.find(|&next| next > start).expect("time goes on")
        };
        for (start, count) in all.counts {
            while next < start {
                rows.push((0, label(next)));
                next = after(next);
            }
            rows.push((count, label(start)));
            next = after(start);
        }
        Ok(rows)
    }
}

/// Names the span of a [`Histogram`] that each time falls in.
#[derive(Debug)]
pub struct SpanLabels {
    /// It counts nothing.
    spans: Histogram,
    /// That of its current span.
    label: String,
}

impl SpanLabels {
    /// For spans of this length.
    pub fn new(span: Duration) -> Self {
        Self {
            spans: Histogram::new(span),
            label: String::new(),
        }
    }

    /// The start of the span round `time`, as [`Histogram::rows`] writes it.
    #[inline]
    pub fn of(&mut self, time: SystemTime) -> &str {
        let seconds = Instant::from(time).seconds();
        if !self.spans.current.stretch.contains(&seconds) {
            let last_start = self.spans.current.start;
            self.spans.enter(seconds);
            if self.label.is_empty() || self.spans.current.start != last_start {
                self.label = label(self.spans.current.start);
            }
        }
        &self.label
    }
}
