//! The ways to write a time, and reading one that starts at a known place.

use super::{DAY, Instant, TimeError};
use jiff::fmt::strtime::{self, BrokenDownTime};
use std::sync::Arc;

/// A day as it is written, perhaps without its year. It need not exist.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Day {
    pub(super) year: Option<i16>,
    pub(super) month: u8,
    pub(super) day: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stamp {
    Written {
        day: Day,
        /// Since midnight.
        seconds: u32,
        nanos: u32,
        /// Seconds ahead of UTC. Without it, the time is local.
        offset: Option<i32>,
    },
    Counted(Instant),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Iso,
    Ctime,
    MonthName,
    DayAndMonthName,
    DayFirst,
    MonthFirst,
    Logcat,
    Klog,
    Epoch,
    Stated(TimeFormat),
}

/// How stamps are written, in the notation of `strftime`, such as `%y%m%d %H%M%S`. Parse a `&str` to get one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TimeFormat(Arc<str>);

impl std::str::FromStr for TimeFormat {
    type Err = TimeError;

    fn from_str(text: &str) -> Result<Self, TimeError> {
        let refuse = |error: jiff::Error| TimeError(error.to_string());
        let example = jiff::civil::date(2026, 11, 22)
            .at(13, 44, 55, 123_000_000)
            .to_zoned_datetime(jiff::tz::TimeZone::UTC);
        let written = strtime::format(text, &example.map_err(refuse)?).map_err(refuse)?;
        BrokenDownTime::parse(text, &written).map_err(refuse)?;
        let format = Self(text.into());
        match format.read(written.as_bytes()) {
            Some(_) => Ok(format),
            None => Err(TimeError("a format needs a month and a day, or %s".to_owned())),
        }
    }
}

impl TimeFormat {
    fn read(&self, text: &[u8]) -> Option<(Stamp, usize)> {
        /// A smaller number is more likely anything else than a count of seconds.
        const EARLIEST: i64 = 100_000_000;
        /// No stamp is longer, and an error would copy all of the line.
        const MAX_LEN: usize = 128;

        if &*self.0 == "%s"
            && let counted @ Some(_) = Shape::Epoch.read(text)
        {
            return counted;
        }
        let (time, len) = BrokenDownTime::parse_prefix(&*self.0, &text[..text.len().min(MAX_LEN)]).ok()?;
        let nanos = time.subsec_nanosecond().unwrap_or(0) as u32;
        if let Some(counted) = time.timestamp() {
            let is_whole =
                !(text[..len].last()?.is_ascii_digit() && text.get(len).is_some_and(u8::is_ascii_digit));
            return (counted.as_second() >= EARLIEST && is_whole)
                .then(|| (Stamp::Counted(Instant::new(counted.as_second(), nanos)), len));
        }
        let day = match time.month().zip(time.day()) {
            Some((month, day)) => Day { year: time.year(), month: month as u8, day: day as u8 },
            None => time.to_date().ok().map(|date| Day {
                year: Some(date.year()),
                month: date.month() as u8,
                day: date.day() as u8,
            })?,
        };
        let of_day = if time.hour().is_some() { time.to_time().ok()? } else { jiff::civil::Time::midnight() };
        let seconds = (of_day.hour() as u32 * 60 + of_day.minute() as u32) * 60 + of_day.second() as u32;
        Some((
            Stamp::Written { day, seconds, nanos, offset: time.offset().map(|offset| offset.seconds()) },
            len,
        ))
    }

    /// Whether it can start right after a letter or digit.
    pub(super) fn starts_with_sign(&self) -> bool {
        self.0.starts_with(|first: char| first != '%' && first.is_ascii_punctuation())
    }
}

impl Shape {
    pub(super) const KNOWN: [Self; 9] = [
        Self::Iso,
        Self::Ctime,
        Self::MonthName,
        Self::DayAndMonthName,
        Self::DayFirst,
        Self::MonthFirst,
        Self::Logcat,
        Self::Klog,
        Self::Epoch,
    ];

    pub(super) fn name(&self) -> &str {
        match self {
            Self::Iso => "year, month and day, as in ISO 8601",
            Self::Ctime => "ctime",
            Self::MonthName => "the month's name and the day, as in syslog",
            Self::DayAndMonthName => "the day and the month's name, as in Apache's access log",
            Self::DayFirst => "day, month and year",
            Self::MonthFirst => "month, day and year",
            Self::Logcat => "Android's logcat",
            Self::Klog => "klog",
            Self::Epoch => "a count since the epoch",
            Self::Stated(format) => &format.0,
        }
    }

    /// The stamp that `text` starts with, and its length. No more than two bytes beyond that rule out a longer one.
    pub(super) fn read(&self, text: &[u8]) -> Option<(Stamp, usize)> {
        let mut cursor = Cursor::new(text);
        let stamp = match self {
            Self::Iso => cursor.iso(),
            Self::Ctime => cursor
                .name_among(&WEEKDAYS)
                .and_then(|_| cursor.sign(b" "))
                .and_then(|_| cursor.month_name(true)),
            Self::MonthName => cursor.month_name(false),
            Self::DayAndMonthName => cursor.day_and_month_name(),
            Self::DayFirst => cursor.year_last(true),
            Self::MonthFirst => cursor.year_last(false),
            Self::Logcat => cursor.logcat(),
            Self::Klog => cursor.klog(),
            Self::Epoch => cursor.epoch(),
            Self::Stated(format) => return format.read(text),
        };
        Some((stamp?, text.len() - cursor.0.len()))
    }
}

const WEEKDAYS: [&[u8; 3]; 7] = [b"mon", b"tue", b"wed", b"thu", b"fri", b"sat", b"sun"];
const MONTHS: [&[u8; 3]; 12] =
    [b"jan", b"feb", b"mar", b"apr", b"may", b"jun", b"jul", b"aug", b"sep", b"oct", b"nov", b"dec"];

/// Since midnight: seconds and nanoseconds.
type TimeOfDay = (u32, u32);

#[inline(always)]
fn written(
    [month, day]: [u32; 2],
    year: Option<u32>,
    (seconds, nanos): TimeOfDay,
    offset: Option<i32>,
) -> Option<Stamp> {
    let is_sound = (1..=12).contains(&month) && (1..=31).contains(&day);
    let day = Day { year: year.map(|year| year as i16), month: month as u8, day: day as u8 };
    is_sound.then_some(Stamp::Written { day, seconds, nanos, offset })
}

/// The text that is left. After a failure it stands anywhere, unless that was in [`optional`](Self::optional).
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    pub(super) fn new(text: &'a [u8]) -> Self {
        Self(text)
    }

    #[inline(always)]
    fn optional<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut tried = *self;
        let value = read(&mut tried)?;
        *self = tried;
        Some(value)
    }

    /// The next byte, if it is one of `signs`.
    #[inline(always)]
    fn sign<const N: usize>(&mut self, signs: &[u8; N]) -> Option<u8> {
        let (&first, rest) = self.0.split_first()?;
        for &sign in signs {
            if sign == first {
                self.0 = rest;
                return Some(first);
            }
        }
        None
    }

    #[inline(always)]
    fn digits<const N: usize>(&mut self) -> Option<u32> {
        let (digits, rest) = self.0.split_first_chunk::<N>()?;
        let values = digits.map(|digit| digit.wrapping_sub(b'0'));
        values.iter().all(|&value| value < 10).then_some(())?;
        self.0 = rest;
        Some(values.iter().fold(0, |number, &value| number * 10 + u32::from(value)))
    }

    #[inline(always)]
    fn one_or_two_digits(&mut self) -> Option<u32> {
        self.digits::<2>().or_else(|| self.digits::<1>())
    }

    #[inline(always)]
    fn no_digit(&self) -> Option<()> {
        (!self.0.first().is_some_and(u8::is_ascii_digit)).then_some(())
    }

    /// The number of the name that comes next, from 1, in any case.
    #[inline(always)]
    fn name_among(&mut self, names: &[&[u8; 3]]) -> Option<u32> {
        let (name, rest) = self.0.split_first_chunk::<3>()?;
        let name = name.map(|letter| letter | 0x20);
        self.0 = rest;
        Some(names.iter().position(|known| **known == name)? as u32 + 1)
    }

    /// The nanoseconds that some digits after a point stand for.
    #[inline(always)]
    fn fraction(&mut self) -> Option<u32> {
        let len = self.0.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let (digits, rest) = self.0.split_at(len);
        let scale = [0, 100_000_000, 10_000_000, 1_000_000, 100_000, 10_000, 1000, 100, 10, 1][len.min(9)];
        self.0 = rest;
        (len > 0).then(|| {
            scale
                * digits
                    .iter()
                    .take(9)
                    .fold(0, |number, digit| number * 10 + u32::from(digit.wrapping_sub(b'0').min(9)))
        })
    }

    /// `14:05`, with any seconds and their fraction.
    #[inline(always)]
    fn time_of_day(&mut self) -> Option<TimeOfDay> {
        let (hour, _, minute) = (self.one_or_two_digits()?, self.sign(b":")?, self.digits::<2>()?);
        let second = self.optional(|rest| rest.sign(b":").and_then(|_| rest.digits::<2>()));
        self.end_of_time(hour, minute, second)
    }

    #[inline(always)]
    fn end_of_time(&mut self, hour: u32, minute: u32, second: Option<u32>) -> Option<TimeOfDay> {
        self.no_digit()?;
        let nanos =
            second.and_then(|_| self.optional(|rest| rest.sign(b".,:").and_then(|_| rest.fraction())));
        let second = second.unwrap_or(0);
        // A leap second counts as the one before it.
        (hour < 24 && minute < 60 && second <= 60)
            .then(|| ((hour * 60 + minute) * 60 + second.min(59), nanos.unwrap_or(0)))
    }

    /// As [`time_of_day`](Self::time_of_day), and then perhaps `AM` or `PM`.
    #[inline(always)]
    fn time_of_half_day(&mut self) -> Option<TimeOfDay> {
        const HALF: u32 = DAY as u32 / 2;

        let (seconds, nanos) = self.time_of_day()?;
        let half = self.optional(|rest| {
            let (_, half, _) = (rest.sign(b" ")?, rest.sign(b"AaPp")?, rest.sign(b"Mm")?);
            (!rest.0.first().is_some_and(|&next| next.is_ascii_alphanumeric() || next == b':')
                && seconds < HALF + 3600)
                .then_some(half | 0x20)
        });
        Some((half.map_or(seconds, |half| seconds % HALF + if half == b'p' { HALF } else { 0 }), nanos))
    }

    /// After a space, a zone has to be beyond doubt: `-12` is more likely the start of the message.
    #[inline(always)]
    fn offset(&mut self) -> Option<i32> {
        self.optional(|rest| {
            let is_apart = rest.sign(b" ").is_some();
            match rest.0 {
                [b'Z', after @ ..]
                | [b'z', after @ ..]
                | [b'U', b'T', b'C', after @ ..]
                | [b'G', b'M', b'T', after @ ..] => {
                    let is_letter = rest.0.len() == after.len() + 1;
                    rest.0 = after;
                    let is_word = is_apart && after.first().is_some_and(u8::is_ascii_alphanumeric);
                    let more = if is_letter { None } else { rest.optional(|rest| rest.signed_offset(false)) };
                    (!is_word).then_some(more.unwrap_or(0))
                }
                [b'+' | b'-', ..] => rest.signed_offset(is_apart),
                _ => None,
            }
        })
    }

    fn signed_offset(&mut self, is_apart: bool) -> Option<i32> {
        let (sign, hours) = (self.sign(b"+-")?, self.digits::<2>()?);
        let minutes = self.optional(|rest| {
            rest.sign(b":");
            rest.digits::<2>()
        });
        self.no_digit()?;
        // Between dashes it is a field of its own.
        let is_sound = hours <= 14
            && minutes.map_or(!is_apart, |minutes| minutes < 60 && minutes % 15 == 0)
            && !(sign == b'-' && self.0.starts_with(b"-"));
        let seconds = (hours * 60 + minutes.unwrap_or(0)) as i32 * 60;
        is_sound.then_some(if sign == b'-' { -seconds } else { seconds })
    }

    /// With the offset that comes next, if any.
    #[inline(always)]
    fn stamp(&mut self, date: [u32; 2], year: Option<u32>, time: TimeOfDay) -> Option<Stamp> {
        written(date, year, time, self.offset())
    }

    /// The number of the month whose name comes next, short or in full.
    #[inline(always)]
    fn month(&mut self) -> Option<u32> {
        const RESTS: [&str; 12] =
            ["uary", "ruary", "ch", "il", "", "e", "y", "ust", "tember", "ober", "ember", "ember"];

        let month = self.name_among(&MONTHS)?;
        if self.0.first().is_some_and(u8::is_ascii_lowercase) {
            self.0 = self.0.strip_prefix(RESTS[month as usize - 1].as_bytes())?;
        }
        Some(month)
    }

    /// A sign between the parts of a date. JSON may have a backslash before a slash.
    #[inline(always)]
    fn date_sign<const N: usize>(&mut self, signs: &[u8; N]) -> Option<u8> {
        self.sign(b"\\");
        self.sign(signs)
    }

    /// `2026-03-10T14:05:30`, `2026/3/10 14:05:30`, `2026-Mar-10, 14:05:30`, `20260310 14:05:30` or `20260310T140530`
    #[inline(always)]
    fn iso(&mut self) -> Option<Stamp> {
        let year = Some(self.digits::<4>()?);
        let Some(sign) = self.date_sign(b"-/.") else {
            let (date, sign) = ([self.digits::<2>()?, self.digits::<2>()?], self.sign(b"T ")?);
            let time = if sign == b'T'
                && let Some(digits) = self.digits::<6>()
            {
                self.end_of_time(digits / 10_000, digits / 100 % 100, Some(digits % 100))?
            } else {
                self.time_of_day()?
            };
            return self.stamp(date, year, time);
        };
        let month = self.one_or_two_digits().or_else(|| self.month())?;
        let (_, day) = (self.date_sign(&[sign])?, self.one_or_two_digits()?);
        self.sign(b"Tt _-,\t")?;
        self.sign(b" ");
        let time = self.time_of_half_day()?;
        self.stamp([month, day], year, time)
    }

    /// `Mar 10 14:05:30`, `Mar 10 14:05:30 2026`, `Mar 10, 2026 2:05:30 PM`, and after a weekday `Mar 10 14:05:30 UTC 2026`
    #[inline(always)]
    fn month_name(&mut self, follows_weekday: bool) -> Option<Stamp> {
        let (month, _, _) = (self.month()?, self.sign(b" ")?, self.sign(b" "));
        let (day, _, _) = (self.one_or_two_digits()?, self.sign(b","), self.sign(b" ")?);
        if let Some(year) = self.optional(|rest| rest.digits::<4>().filter(|_| rest.sign(b" ").is_some())) {
            let time = self.time_of_half_day()?;
            return self.stamp([month, day], Some(year), time);
        }
        if !follows_weekday {
            // Unless it is the year, a host's name follows, which is no zone.
            let (time, year) = (self.time_of_day()?, self.optional(Self::last_year));
            return written([month, day], year, time, None);
        }
        let (time, offset) = (self.time_of_half_day()?, self.offset());
        if offset.is_none() {
            self.optional(|rest| {
                rest.sign(b" ")?;
                let len = rest.0.iter().take_while(|byte| byte.is_ascii_uppercase()).count();
                rest.0 = &rest.0[len..];
                (len > 0).then_some(())
            });
        }
        let year = self.last_year()?;
        written([month, day], Some(year), time, offset.or_else(|| self.offset()))
    }

    /// A space and a year, after the time.
    #[inline(always)]
    fn last_year(&mut self) -> Option<u32> {
        let (_, year) = (self.sign(b" ")?, self.digits::<4>()?);
        let is_word = self.0.first().is_some_and(|&next| next.is_ascii_alphanumeric() || next == b'-');
        ((1900..2200).contains(&year) && !is_word).then_some(year)
    }

    /// `10/Mar/2026:14:05:30 +0200`, `10-Mar-2026 14:05:30.123` or `10 Mar 2026 14:05:30`
    #[inline(always)]
    fn day_and_month_name(&mut self) -> Option<Stamp> {
        let (day, sign, month) = (self.one_or_two_digits()?, self.date_sign(b"/- ")?, self.month()?);
        let (_, year, _) = (self.date_sign(&[sign])?, self.digits::<4>()?, self.sign(b": ")?);
        let time = self.time_of_half_day()?;
        self.stamp([month, day], Some(year), time)
    }

    /// `10/03/2026 14:05:30`. With dots the day always comes first.
    fn year_last(&mut self, is_day_first: bool) -> Option<Stamp> {
        let (first, sign, second) =
            (self.one_or_two_digits()?, self.sign(b"/-.")?, self.one_or_two_digits()?);
        let (_, year, _, _) = (self.sign(&[sign])?, self.digits::<4>()?, self.sign(b","), self.sign(b" :-")?);
        let time = self.time_of_half_day().filter(|_| is_day_first || sign != b'.')?;
        self.stamp(if is_day_first { [second, first] } else { [first, second] }, Some(year), time)
    }

    /// `03-10 14:05:30.123`
    fn logcat(&mut self) -> Option<Stamp> {
        let (month, _, day, _) =
            (self.digits::<2>()?, self.sign(b"-")?, self.digits::<2>()?, self.sign(b" ")?);
        self.0.get(8).filter(|&&sign| sign == b'.')?;
        let time = self.time_of_day()?;
        self.stamp([month, day], None, time)
    }

    /// `I0310 14:05:30.123456`, and with the year before the month
    fn klog(&mut self) -> Option<Stamp> {
        let (_, first, second) = (self.sign(b"IWEF")?, self.digits::<4>()?, self.digits::<4>());
        let (date, _, time) = (second.unwrap_or(first), self.sign(b" ")?, self.time_of_day()?);
        self.stamp([date / 100, date % 100], second.map(|_| first), time)
    }

    /// Ten digits of seconds with any fraction, or milliseconds, microseconds or nanoseconds.
    fn epoch(&mut self) -> Option<Stamp> {
        let seconds = i64::from(self.digits::<5>()?) * 100_000 + i64::from(self.digits::<5>()?);
        let more = self.0.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let nanos = match more {
            0 => self.sign(b".").and_then(|_| self.fraction()).unwrap_or(0),
            3 | 6 | 9 => self.fraction()?,
            _ => return None,
        };
        let is_number = !self.0.first().is_some_and(u8::is_ascii_alphabetic);
        is_number.then(|| Stamp::Counted(Instant::new(seconds, nanos)))
    }

    /// All of the text, as a user writes a time.
    pub(super) fn given_time(&mut self) -> Option<Stamp> {
        let (year, _, month) = (self.digits::<4>()?, self.sign(b"-")?, self.digits::<2>()?);
        let (_, day) = (self.sign(b"-")?, self.digits::<2>()?);
        let time = self.optional(|rest| rest.sign(b"Tt ").and_then(|_| rest.time_of_day()));
        self.stamp([month, day], Some(year), time.unwrap_or_default()).filter(|_| self.0.is_empty())
    }
}
