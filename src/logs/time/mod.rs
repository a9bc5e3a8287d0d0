//! When the lines of a log were written.
//!
//! The rule is that a stamp is read in full, or the user gets a warning.
//!
//! | Step | Modules |
//! |---|---|
//! | What a stamp says | [`grammar`], or a [`format`] that is stated, gives a [`stamp`] |
//! | Which date of a line is its stamp | [`place`], [`prefix`] and [`key`] judge a line by itself; [`stamps`] chooses |
//! | What the first lines of a log add to that | [`recognize`], with [`survey`], [`layout`] and [`order`] |
//! | Which instant a stamp means | [`reader`], with [`clock`], and [`memo`] for speed |
//! | What is selected | [`filter`] reads only the stamps that it needs, and in a sorted log there is [`seek`] |
//! | What was not read for sure | [`doubt`] |

mod abbreviations;
mod clock;
pub(super) mod doubt;
pub(super) mod filter;
mod format;
mod given;
mod grammar;
mod histogram;
mod key;
mod layout;
mod log_zone;
mod memo;
mod order;
mod place;
mod prefix;
mod reader;
mod recognize;
mod seek;
mod sequence;
mod setup;
mod show;
mod stamp;
mod stamps;
mod survey;
#[cfg(test)]
mod tests;

pub(super) use clock::local_instant;
pub use format::TimeFormat;
pub use given::{parse_span, parse_time, parse_time_for_logs};
pub use histogram::{Histogram, SpanLabels, TooManySpans};
pub use log_zone::LogZone;
pub(super) use reader::Reading;
pub(crate) use recognize::describe;
pub(super) use sequence::Sequence;
pub use show::LocalTimeWriter;

use stamps::Stated;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, SystemTime};

const NANOS: i64 = 1_000_000_000;
const DAY: i64 = 86_400;

/// Nanoseconds since 1970. Times before 1678 or after 2261 count as the first or the last.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Instant(i64);

impl Instant {
    pub(super) const FIRST: Self = Self(i64::MIN);
    /// The end of a range that has no upper bound.
    pub(super) const END: Self = Self(i64::MAX);
    const LAST: Self = Self(i64::MAX - 1);

    fn now() -> Self {
        SystemTime::now().into()
    }

    fn timestamp(self) -> jiff::Timestamp {
        jiff::Timestamp::from_second(self.seconds())
            .expect("the calendar reaches further than an instant")
    }

    /// A number that is in the same order as the instants are.
    #[inline]
    pub(super) fn to_bits(self) -> u64 {
        self.0.abs_diff(i64::MIN)
    }

    #[inline]
    pub(super) fn from_bits(bits: u64) -> Self {
        Self(i64::MIN.wrapping_add_unsigned(bits))
    }

    /// One nanosecond later.
    pub(super) fn next(self) -> Self {
        Self(self.0.saturating_add(1))
    }

    pub(super) fn minus(self, span: Duration) -> Self {
        Self(
            self.0
                .saturating_sub(i64::try_from(span.as_nanos()).unwrap_or(i64::MAX)),
        )
    }

    #[inline]
    pub(super) fn new(seconds: i64, nanos: u32) -> Self {
        Self(
            seconds
                .saturating_mul(NANOS)
                .saturating_add(nanos.into())
                .min(Self::LAST.0),
        )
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
            Err(before) => {
                Self(-nanos(before.duration()) - i64::from(nanos(before.duration()) == i64::MAX))
            }
        }
    }
}

impl From<Instant> for SystemTime {
    #[inline]
    fn from(Instant(nanos): Instant) -> Self {
        let distance = Duration::from_nanos(nanos.unsigned_abs());
        if nanos < 0 {
            Self::UNIX_EPOCH - distance
        } else {
            Self::UNIX_EPOCH + distance
        }
    }
}

/// What a query asks about time.
#[derive(Clone, Debug, Default)]
pub(super) struct Period {
    pub(super) since: Option<Instant>,
    pub(super) until: Option<Instant>,
    pub(super) stated: Stated,
    pub(super) zones: Vec<LogZone>,
    pub(super) log_end: Option<Instant>,
    /// Whether this query has warned that `TZ` is not found. It does so only once.
    has_told_of_tz: Arc<AtomicBool>,
    pub(super) is_sorted: bool,
    pub(super) wants_times: bool,
}

impl Period {
    pub(super) fn needs_stamps(&self) -> bool {
        self.wants_times || self.has_range()
    }

    fn has_range(&self) -> bool {
        self.since.or(self.until).is_some()
    }

    /// A copy for a new query, which has given no warning yet.
    pub(super) fn renewed(&self) -> Self {
        Self {
            has_told_of_tz: Arc::default(),
            ..self.clone()
        }
    }

    /// Whether a log can show that no later line is in range.
    pub(super) fn has_last_line(&self) -> bool {
        self.is_sorted && self.until.is_some()
    }

    fn range(&self) -> Range<Instant> {
        self.since.unwrap_or(Instant::FIRST)..self.until.unwrap_or(Instant::END)
    }
}

/// Why a time, a span, a [`TimeFormat`] or a [`LogZone`] could not be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct TimeError(String);
