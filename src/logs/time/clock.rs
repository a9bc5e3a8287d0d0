//! From a stamp to an instant: its year, and its zone.
//!
//! Calendars take long to ask. But on nearly all days the answer is the same from midnight to midnight,
//! so it is kept for the last few days that were met.

use super::shape::{Day, Stamp};
use super::{DAY, Instant};
use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::tz::{Offset, TimeZone};
use std::sync::LazyLock;

/// Asked for once, so that one search has one zone.
pub(super) static LOCAL: LazyLock<TimeZone> = LazyLock::new(TimeZone::system);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Moment {
    pub(super) at: Instant,
    /// The clocks were changed, so its local time came twice or not at all. It is taken with the offset before the change.
    pub(super) is_doubtful: bool,
}

/// A day, and the offset that its stamps have.
type Key = (Day, Option<i32>);

pub(super) struct Clock {
    /// A stamp without a year is no later than this.
    latest: Instant,
    /// Days that are the same throughout, with their midnights in seconds.
    days: [(Key, i64); 32],
}

/// The instant of a local time.
pub(in crate::logs) fn local_instant([year, month, day]: [u16; 3], seconds: u32) -> Option<Instant> {
    let day = Day { year: Some(year as i16), month: month as u8, day: day as u8 };
    Some(Clock::new(Instant::default()).slowly((day, None), seconds.min(DAY as u32 - 1))?.at)
}

/// The first instant at which the local clock showed what it does at `time`.
pub(super) fn first_reading(time: Instant) -> Instant {
    let shown = Timestamp::from_second(time.seconds()).map(|time| LOCAL.to_datetime(time));
    shown
        .and_then(|shown| LOCAL.to_timestamp(shown))
        .map_or(time, |first| time.plus_seconds(first.as_second() - time.seconds()))
}

impl Moment {
    /// In the hour that comes twice, the name of the zone in `text`, which has its stamp, tells which it is.
    #[cold]
    pub(super) fn as_named_in(self, text: &[u8]) -> Self {
        let reading = |later: bool| {
            let shown = LOCAL
                .to_ambiguous_timestamp(LOCAL.to_datetime(Timestamp::from_second(self.at.seconds()).ok()?));
            let at = if later { shown.later() } else { shown.earlier() }.ok()?;
            let mut words = text.split(|byte| !byte.is_ascii_alphabetic());
            let is_named = words.any(|word| word == LOCAL.to_offset_info(at).abbreviation().as_bytes());
            let at = self.at.plus_seconds(at.as_second() - self.at.seconds());
            (is_named && shown.is_ambiguous()).then_some(Self { at, is_doubtful: false })
        };
        reading(false).or_else(|| reading(true)).unwrap_or(self)
    }
}

impl Clock {
    /// For a log that was last changed at `modified`.
    pub(super) fn new(modified: Instant) -> Self {
        Self { latest: modified.plus_seconds(DAY), days: Default::default() }
    }

    /// `None` if there is no such day.
    #[inline]
    pub(super) fn moment(&mut self, stamp: Stamp) -> Option<Moment> {
        let (key, seconds, nanos) = match stamp {
            Stamp::Counted(at) => return Some(Moment { at, is_doubtful: false }),
            Stamp::Written { day, seconds, nanos, offset } => ((day, offset), seconds, nanos),
        };
        let place = (usize::from(key.0.day) + 7 * usize::from(key.0.month)) % self.days.len();
        if self.days[place].0 != key && !self.learn(key, place) {
            return self
                .slowly(key, seconds)
                .map(|moment| Moment { at: Instant::new(moment.at.seconds(), nanos), ..moment });
        }
        Some(Moment { at: Instant::new(self.days[place].1 + i64::from(seconds), nanos), is_doubtful: false })
    }

    /// Keeps the day at `place`, if it is the same throughout.
    #[cold]
    fn learn(&mut self, key: Key, place: usize) -> bool {
        let Some((first, last)) = self.slowly(key, 0).zip(self.slowly(key, DAY as u32 - 1)) else {
            return false;
        };
        let is_plain = first.at.plus_seconds(DAY - 1) == last.at && !first.is_doubtful && !last.is_doubtful;
        if is_plain {
            self.days[place] = (key, first.at.seconds());
        }
        is_plain
    }

    #[cold]
    fn slowly(&self, (Day { year, month, day }, offset): Key, seconds: u32) -> Option<Moment> {
        /// The longest wait for a 29th of February.
        const YEARS: i16 = 8;

        let in_year = |year: i16| {
            let [hour, minute, second] =
                [seconds / 3600, seconds / 60 % 60, seconds % 60].map(|part| part as i8);
            let written: DateTime = Date::new(year, month as i8, day as i8).ok()?.at(hour, minute, second, 0);
            let (at, is_doubtful) = match offset {
                Some(offset) => (Offset::from_seconds(offset).ok()?.to_timestamp(written), false),
                None => {
                    let local = LOCAL.to_ambiguous_timestamp(written);
                    (local.compatible(), local.is_ambiguous())
                }
            };
            // The calendar ends a day or two before the year 9999 does.
            let at = at.map_or(Instant::LAST, |at| Instant::new(at.as_second(), 0));
            Some(Moment { at, is_doubtful })
        };
        if let Some(year) = year {
            return in_year(year);
        }
        let last_year =
            Offset::UTC.to_datetime(Timestamp::from_second(self.latest.seconds()).ok()?).year() + 1;
        (last_year - YEARS - 2..=last_year).rev().filter_map(in_year).find(|moment| moment.at <= self.latest)
    }
}
