//! From a stamp to an instant: its year, its day if it has none, and its zone.
//!
//! Calendar lookups are slow. But nearly every day has one offset from midnight to midnight, so the
//! midnights of the last few days are cached.

use super::stamp::Day;
use super::{DAY, Instant, abbreviations};
use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::tz::{Offset, TimeZone};
use std::sync::LazyLock;

/// The system's zone. It is looked up once, so that it cannot change during a search.
static SYSTEM: LazyLock<Option<TimeZone>> = LazyLock::new(|| TimeZone::try_system().ok());
pub(super) static LOCAL: LazyLock<TimeZone> =
    LazyLock::new(|| SYSTEM.clone().unwrap_or(TimeZone::UTC));

/// A stamp that is only a time of day may lie this many seconds after the end of its log, since
/// clocks differ.
pub(super) const SKEW: i64 = 600;

/// What to say if `TZ` names a zone that is not found.
pub(in crate::logs) fn complaint_about_tz() -> Option<String> {
    let name = std::env::var_os("TZ").filter(|_| SYSTEM.is_none())?;
    Some(format!(
        "the zone TZ={} is not found, so UTC stands in for local time",
        name.display()
    ))
}

/// The time of a stamp.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Moment {
    pub(super) at: Instant,
    pub(super) pace: Pace,
}

/// Whether the times near a [`Moment`] can be computed from it by adding seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
// A moment is copied for each line. With padding in it, the copy stalls for a fifth of the time
// that reading a stamp takes.
#[repr(u64)]
pub(super) enum Pace {
    /// They can, throughout its day.
    Even,
    /// Perhaps not: the clocks are changed on its day, or the year or day that is assumed for it
    /// changes.
    Uneven,
    /// Its local time came twice or not at all. It is read with the offset before the change.
    InChange,
}

/// The offset that the name of a zone stands for at some local time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Meaning {
    /// Seconds ahead of UTC.
    Offset(i32),
    /// The most common of several offsets.
    Likeliest(i32),
    Unknown,
}

/// Supplies what the stamps of one log leave out: the zone, the year or the day.
#[derive(Clone, Debug)]
pub(in crate::logs) struct Calendar {
    /// The zone that is stated for the log. `None` means the local zone.
    pub(super) zone: Option<TimeZone>,
    /// When the log ended. `None` if it is still being written.
    pub(super) end: Option<Instant>,
}

/// A day, and the offset that its stamps have.
type Key = (Day, Option<i32>);

pub(super) struct Clock<'a> {
    zone: &'a TimeZone,
    is_zone_stated: bool,
    end: Instant,
    /// A cache of days with [`Pace::Even`], each with its midnight in seconds since 1970.
    days: [(Key, i64); 32],
}

/// The instant of a local time.
pub(in crate::logs) fn local_instant(
    [year, month, day]: [u16; 3],
    seconds: u32,
) -> Option<Instant> {
    let day = Day {
        year: Some(year as i16),
        month: month as u8,
        day: day as u8,
    };
    let calendar = Calendar {
        zone: None,
        end: Some(Instant::default()),
    };
    Some(
        calendar
            .clock()
            .slowly((day, None), seconds.min(DAY as u32 - 1))?
            .at,
    )
}

fn date_time(year: i16, day: Day, seconds: u32) -> Option<DateTime> {
    let [hour, minute, second] =
        [seconds / 3600, seconds / 60 % 60, seconds % 60].map(|part| part as i8);
    Some(
        Date::new(year, day.month as i8, day.day as i8)
            .ok()?
            .at(hour, minute, second, 0),
    )
}

pub(super) fn day_of(date: Date) -> Day {
    Day {
        year: Some(date.year()),
        month: date.month() as u8,
        day: date.day() as u8,
    }
}

impl Calendar {
    fn zone(&self) -> &TimeZone {
        self.zone.as_ref().unwrap_or(&LOCAL)
    }

    pub(super) fn clock(&self) -> Clock<'_> {
        Clock {
            zone: self.zone(),
            is_zone_stated: self.zone.is_some(),
            end: self.end.unwrap_or_else(Instant::now),
            days: Default::default(),
        }
    }

    /// The first instant at which the log's clock showed what it does at `time`.
    pub(super) fn first_reading(&self, time: Instant) -> Instant {
        let shown = self.zone().to_datetime(time.timestamp());
        let first = self.zone().to_timestamp(shown);
        first.map_or(time, |first| {
            time.plus_seconds(first.as_second() - time.seconds())
        })
    }
}

impl Clock<'_> {
    pub(super) fn is_zone_stated(&self) -> bool {
        self.is_zone_stated
    }

    pub(super) fn end(&self) -> Instant {
        self.end
    }

    /// The day that lies `days` days after the end of the log.
    pub(super) fn day_from_end(&self, days: i64) -> Day {
        day_of(
            self.zone
                .to_datetime(self.end.plus_seconds(days * DAY).timestamp())
                .date(),
        )
    }

    /// The moment `seconds` after the start of `day`, at `offset` or else in the log's zone. `None`
    /// if there is no such time.
    #[inline]
    pub(super) fn moment(&mut self, day: Day, seconds: u32, offset: Option<i32>) -> Option<Moment> {
        if i64::from(seconds) >= DAY {
            return None;
        }
        let key = (day, offset);
        let slot = (usize::from(day.day) + 7 * usize::from(day.month)) % self.days.len();
        if self.days[slot].0 != key && !self.learn(key, slot) {
            return self.slowly(key, seconds);
        }
        Some(Moment {
            at: Instant::new(self.days[slot].1 + i64::from(seconds), 0),
            pace: Pace::Even,
        })
    }

    /// The last moment, up to the end of the log, at which the clock showed `seconds` after
    /// midnight.
    pub(super) fn last_time_of_day(&mut self, seconds: u32, offset: Option<i32>) -> Option<Moment> {
        let latest = self.end.plus_seconds(SKEW);
        let moment = (-2..=1).rev().find_map(|days| {
            self.moment(self.day_from_end(days), seconds, offset)
                .filter(|moment| moment.at <= latest)
        })?;
        // Other minutes of the same hour can be on the other side of the log's end.
        let is_near_end = !(3600..DAY - 3600).contains(&(latest.seconds() - moment.at.seconds()));
        Some(if is_near_end && moment.pace == Pace::Even {
            Moment {
                pace: Pace::Uneven,
                ..moment
            }
        } else {
            moment
        })
    }

    /// Caches the day of `key` in `slot` if its pace is even, and returns whether it is.
    #[cold]
    fn learn(&mut self, key: Key, slot: usize) -> bool {
        let Some((first, last)) = self.slowly(key, 0).zip(self.slowly(key, DAY as u32 - 1)) else {
            return false;
        };
        let is_even = first.at.plus_seconds(DAY - 1) == last.at
            && ![first.pace, last.pace].contains(&Pace::InChange);
        if is_even {
            self.days[slot] = (key, first.at.seconds());
        }
        is_even
    }

    #[cold]
    fn slowly(&self, (day, offset): Key, seconds: u32) -> Option<Moment> {
        /// The longest gap in years between two 29ths of February.
        const YEARS: i16 = 8;

        let in_year = |year: i16| {
            let written = date_time(year, day, seconds)?;
            let (at, is_in_change) = match offset {
                Some(offset) => (
                    Offset::from_seconds(offset).ok()?.to_timestamp(written),
                    false,
                ),
                None => {
                    let local = self.zone.to_ambiguous_timestamp(written);
                    (local.compatible(), local.is_ambiguous())
                }
            };
            // The calendar ends a day or two before the year 9999 does.
            let at = at.map_or(Instant::LAST, |at| Instant::new(at.as_second(), 0));
            Some(Moment {
                at,
                pace: if is_in_change {
                    Pace::InChange
                } else {
                    Pace::Uneven
                },
            })
        };
        if let Some(year) = day.year {
            return in_year(year);
        }
        let latest = self.end.plus_seconds(DAY);
        let last_year = Offset::UTC.to_datetime(latest.timestamp()).year() + 1;
        (last_year - YEARS - 2..=last_year)
            .rev()
            .filter_map(in_year)
            .find(|moment| moment.at <= latest)
    }

    /// What the log's clock shows at `time`.
    pub(super) fn shown_at(&self, time: Instant, offset: Option<i32>) -> DateTime {
        let offset = offset.and_then(|offset| Offset::from_seconds(offset).ok());
        offset
            .unwrap_or_else(|| self.zone.to_offset(time.timestamp()))
            .to_datetime(time.timestamp())
    }

    /// What the zone `name` means at the local time `shown`. The log's own zone takes precedence.
    pub(super) fn meaning(&self, name: &[u8], shown: DateTime) -> Meaning {
        let own = self.zone.to_ambiguous_timestamp(shown);
        let own =
            [own.earlier(), own.later()].map(|at| self.zone.to_offset_info(at.unwrap_or_default()));
        if let Some(own) = own.iter().find(|own| own.abbreviation().as_bytes() == name) {
            return Meaning::Offset(own.offset().seconds());
        }
        let mut meanings = abbreviations::meanings(name);
        let stated = own[0].offset().seconds();
        if self.is_zone_stated && meanings.clone().any(|offset| offset == stated) {
            return Meaning::Offset(stated);
        }
        match (meanings.next(), meanings.next()) {
            (Some(offset), None) => Meaning::Offset(offset),
            (Some(offset), Some(_)) => Meaning::Likeliest(offset),
            (None, _) => offset_in_database(name, shown).map_or(Meaning::Unknown, Meaning::Offset),
        }
    }
}

/// The offset at the local time `shown` of the zone that the IANA database has under `name`.
fn offset_in_database(name: &[u8], shown: DateTime) -> Option<i32> {
    // A name of only letters and spaces that our table lacks is not in the database either, and a
    // miss makes jiff read the disk.
    if !name
        .iter()
        .any(|byte| !byte.is_ascii_alphabetic() && *byte != b' ')
    {
        return None;
    }
    let zone = TimeZone::get(&String::from_utf8_lossy(name).replace('\\', "")).ok()?;
    let at = zone.to_timestamp(shown).ok()?;
    let as_utc: Timestamp = Offset::UTC.to_timestamp(shown).ok()?;
    i32::try_from(as_utc.as_second() - at.as_second()).ok()
}
