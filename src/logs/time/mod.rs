//! When the lines of a log were written.
//!
//! The head of a log shows the [shape](shape) of its stamps and their [place](stamps) in a line. A
//! [`Clock`](clock::Clock) turns them into instants. A pass [reads](filter) only those that it needs,
//! and in a sorted log it [seeks](seek).

mod clock;
pub(super) mod filter;
mod histogram;
mod likeness;
mod recognize;
mod seek;
mod shape;
mod stamps;

pub(super) use clock::local_instant;
pub use histogram::{Histogram, TooManySpans};
pub(crate) use recognize::describe;
pub(super) use recognize::{MAX_SAMPLE, recognize};
pub use shape::TimeFormat;

use shape::Cursor;
use std::ops::Range;
use std::time::{Duration, SystemTime};

const NANOS: i64 = 1_000_000_000;
const DAY: i64 = 86_400;

/// Nanoseconds since 1970. Times before 1678 or after 2261 count as the first or the last.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Instant(i64);

impl Instant {
    const FIRST: Self = Self(i64::MIN);
    /// One before the end of a range that has none.
    const LAST: Self = Self(i64::MAX - 1);

    #[inline]
    pub(super) fn new(seconds: i64, nanos: u32) -> Self {
        Self(seconds.saturating_mul(NANOS).saturating_add(nanos.into()).min(Self::LAST.0))
    }

    #[inline]
    fn seconds(self) -> i64 {
        self.0.div_euclid(NANOS)
    }

    #[inline]
    fn plus_seconds(self, seconds: i64) -> Self {
        Self(self.0.saturating_add(seconds.saturating_mul(NANOS)))
    }
}

impl From<SystemTime> for Instant {
    #[inline]
    fn from(time: SystemTime) -> Self {
        let nanos = |duration: Duration| i64::try_from(duration.as_nanos()).unwrap_or(i64::MAX);
        match time.duration_since(SystemTime::UNIX_EPOCH) {
            Ok(after) => Self(nanos(after)).min(Self::LAST),
            Err(before) => Self(-nanos(before.duration()) - i64::from(nanos(before.duration()) == i64::MAX)),
        }
    }
}

impl From<Instant> for SystemTime {
    #[inline]
    fn from(Instant(nanos): Instant) -> Self {
        let distance = Duration::from_nanos(nanos.unsigned_abs());
        if nanos < 0 { Self::UNIX_EPOCH - distance } else { Self::UNIX_EPOCH + distance }
    }
}

/// What a query asks about time.
#[derive(Clone, Debug, Default)]
pub(super) struct Period {
    pub(super) since: Option<Instant>,
    pub(super) until: Option<Instant>,
    pub(super) format: Option<TimeFormat>,
    pub(super) is_sorted: bool,
    pub(super) wants_times: bool,
}

impl Period {
    pub(super) fn needs_stamps(&self) -> bool {
        self.wants_times || self.since.or(self.until).is_some()
    }

    /// Whether a log can show that no later line is in range.
    pub(super) fn has_last_line(&self) -> bool {
        self.is_sorted && self.until.is_some()
    }

    fn range(&self) -> Range<Instant> {
        self.since.unwrap_or(Instant::FIRST)..self.until.unwrap_or(Instant(i64::MAX))
    }
}

/// Why a time, a span or a [`TimeFormat`] could not be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct TimeError(String);

/// Reads a span such as `30s`, `90m`, `2h`, `3d`, `1w` or `1h30m`. A day is 24 hours.
///
/// # Errors
///
/// If it is malformed, or zero.
pub fn parse_span(text: &str) -> Result<Duration, TimeError> {
    let seconds = seconds_of(text).filter(|&seconds| seconds > 0);
    seconds
        .map(Duration::from_secs)
        .ok_or_else(|| TimeError("expected a span such as 30s, 90m, 2h, 3d or 1w".to_owned()))
}

fn seconds_of(span: &str) -> Option<u64> {
    const UNITS: [(char, u64); 5] =
        [('s', 1), ('m', 60), ('h', 3600), ('d', DAY as u64), ('w', 7 * DAY as u64)];

    let seconds = |part: &str| {
        let (digits, unit) = UNITS.iter().find_map(|&(sign, unit)| Some((part.strip_suffix(sign)?, unit)))?;
        digits.parse::<u32>().ok().filter(|_| !digits.starts_with('+')).map(|count| u64::from(count) * unit)
    };
    let mut parts = span.split_inclusive(char::is_alphabetic);
    parts.try_fold(0u64, |sum, part| sum.checked_add(seconds(part)?)).filter(|_| !span.is_empty())
}

/// Reads `2026-03-10`, with `14:05` or `14:05:30` after a space or a `T`, and perhaps `Z` or `+02:00`.
/// Without those it is local time. A [span](parse_span), such as `90m` or `90m ago`, counts back from now.
///
/// # Errors
///
/// If it is malformed, or no such day or time exists.
pub fn parse_time(text: &str) -> Result<SystemTime, TimeError> {
    let text = text.trim();
    if let Some(seconds) = seconds_of(text.strip_suffix(" ago").unwrap_or(text)) {
        let now = Instant::from(SystemTime::now());
        return Ok(now.plus_seconds(-i64::try_from(seconds).unwrap_or(i64::MAX)).into());
    }
    let stamp = Cursor::new(text.as_bytes()).given_time();
    let moment = stamp.and_then(|stamp| clock::Clock::new(Instant::default()).moment(stamp));
    let expected = "expected a time such as 2026-03-10, '2026-03-10 14:05', 2026-03-10T14:05:30+02:00, or 90m, 2h or 3d ago";
    moment.map(|moment| moment.at.into()).ok_or_else(|| TimeError(expected.to_owned()))
}
